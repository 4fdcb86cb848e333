"""How alike the treated and the controls are, before and after matching or weighting."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from testtwice.controls.choice import Controls
from testtwice.controls.coding import Coded
from testtwice.core.arrays import Floats, Ints
from testtwice.core.subject_weights import weighted_moments
from testtwice.data.coding import CodedColumn, columns_of
from testtwice.data.cohort.covariates import Covariate
from testtwice.results.analysis import Balance

SHRINKAGE = 0.005  # of the rebalancing, so that it has an answer even where exact balance is out of reach


def balance_of(covariates: Sequence[Covariate], rows: Ints, weights: Floats | None = None) -> tuple[Balance, ...]:
    """For these positions in the pool, with any subject weights.

    It is of the observed values, with the share missing as a row of its own. Every difference is over the SDs from
    before matching (Rosenbaum, Design of Observational Studies).
    """
    balance = []
    for covariate in covariates:
        sides = covariate.treated, covariate.pool
        for column in (*columns_of(covariate, sides), CodedColumn(covariate, "missing")):
            treated, pool = (column.observed(values) for values in sides)
            if min(np.nanmin(treated), np.nanmin(pool)) < max(np.nanmax(treated), np.nanmax(pool)):
                balance.append(_balance(column, treated, pool, rows, weights))
    return tuple(balance)


def rebalanced(coded: Coded, controls: Controls) -> Controls:
    """The same controls, weighted so as to take out what imbalance can be taken out.

    With z a control's covariates less the treated's means, over the denominators of the balance, λ minimises
    log Σ v·exp(z·λ) + 0.005·|λ|². The new weights are v·exp(z·λ), scaled to the sum of the old.
    """
    treated, pool = np.split(coded.standardised, [coded.treated_count], axis=1)
    spreads = np.sqrt((treated.var(axis=1, ddof=1) + np.array([row.var(ddof=1) for row in pool])) / 2)
    z = pool.take(controls.rows, axis=1)
    z -= treated.mean(axis=1, keepdims=True)
    z /= np.where(spreads > 1e-9, spreads, np.inf)[:, None]
    weights = np.ones(len(controls.rows)) if controls.weights is None else controls.weights
    logs, ridge = np.log(weights), 2 * SHRINKAGE * np.eye(len(z))

    def objective(tilt: Floats) -> float:
        return float(logsumexp(logs + tilt @ z) + SHRINKAGE * tilt @ tilt)

    tilt = np.zeros(len(z))
    for _ in range(200):  # Newton's method, on a function that is strictly convex
        shares = softmax(logs + tilt @ z)
        means = z @ shares
        step = np.linalg.solve((z * shares) @ z.T - np.outer(means, means) + ridge, means + ridge @ tilt)
        if np.abs(step).max(initial=0.0) < 1e-10:
            break
        before = objective(tilt)
        while objective(tilt - step) > before + 1e-12:
            step /= 2
        tilt -= step
    carrying = shares > 0
    return Controls(controls.rows[carrying], shares[carrying] * weights.sum())


def _balance(column: CodedColumn, treated: Floats, pool: Floats, rows: Ints, weights: Floats | None) -> Balance:
    covariate, control = column.covariate, column.observed(column.covariate.control)
    (treated_mean, treated_variance), (pool_mean, pool_variance) = _moments(treated), _moments(pool)
    mean, variance = (None, 0.0) if np.isnan(pool[rows]).all() else _moments(pool[rows], weights)
    control_mean = None if np.isnan(control).all() else _moments(control)[0]
    spread = math.sqrt((treated_variance + pool_variance) / 2)

    def standardised(other: float | None) -> float | None:
        return (treated_mean - other) / spread if spread and other is not None else None

    return Balance(
        covariate=column.label,
        column=covariate.name,
        proportion=column.kind != "number",
        treated_mean=treated_mean,
        control_mean=control_mean,
        pool_mean=pool_mean,
        matched_mean=mean,
        in_trial=standardised(control_mean),
        before=standardised(pool_mean),
        after=standardised(mean),
        variance_ratio_before=treated_variance / pool_variance if pool_variance else None,
        variance_ratio_after=treated_variance / variance if variance else None,
        timing=covariate.timing if column.kind == "number" else None,
    )


def _moments(values: Floats, weights: Floats | None = None) -> tuple[float, float]:
    """Of those that are known."""
    if (gaps := np.isnan(values)).any():
        values, weights = values[~gaps], None if weights is None else weights[~gaps]
    if weights is not None:
        return weighted_moments(values, weights)
    if values.min() == values.max():
        return float(values[0]), 0.0
    mean = _sum_in_any_order(values) / len(values)
    return mean, _sum_in_any_order((values - mean) ** 2) / (len(values) - 1)


def _sum_in_any_order(values: Floats) -> float:
    """Row order cannot move its last digit, and it is far quicker than sorting first.

    The values are rounded to a grid on which every partial sum is exact, and so is what the rounding left over
    (Demmel and Nguyen 2013, Fast reproducible floating-point summation).
    """
    rounded = _on_a_grid(values)
    total = float(rounded.sum())
    left_over = np.subtract(values, rounded, out=rounded)
    return total + float(_on_a_grid(left_over).sum())


def _on_a_grid(values: Floats) -> Floats:
    above_any_sum = 4 * len(values) * max(values.max(), -values.min())
    rounded: Floats = values + above_any_sum
    rounded -= above_any_sum
    return rounded
