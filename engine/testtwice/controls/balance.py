"""How alike the treated and the controls are, before and after matching or weighting."""

import math

import numpy as np

from testtwice.controls.coding import CodedColumn
from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.subject_weights import weighted_moments
from testtwice.results.analysis import Balance


def balance_of(column: CodedColumn, rows: Ints, weights: Floats | None = None) -> Balance:
    """For these positions in the pool, with any subject weights.

    Every difference is over the SDs from before matching (Rosenbaum, Design of Observational Studies).
    """
    covariate = column.covariate
    treated_mean, treated_variance = _moments(column.of(covariate.treated))
    pool_mean, pool_variance = _moments(column.of(covariate.pool))
    in_use = column.of(covariate.pool[rows])
    mean, variance = _moments(in_use) if weights is None else weighted_moments(np.asarray(in_use, float), weights)
    control_mean = _moments(column.of(covariate.control))[0] if len(covariate.control) else None
    spread = math.sqrt((treated_variance + pool_variance) / 2)

    def standardised(other: float | None) -> float | None:
        return (treated_mean - other) / spread if spread and other is not None else None

    return Balance(
        covariate=column.label,
        column=covariate.name,
        proportion=column.filler is None,
        treated_mean=treated_mean,
        control_mean=control_mean,
        pool_mean=pool_mean,
        matched_mean=mean,
        in_trial=standardised(control_mean),
        before=standardised(pool_mean),
        after=standardised(mean),
        variance_ratio_before=treated_variance / pool_variance if pool_variance else None,
        variance_ratio_after=treated_variance / variance if variance else None,
        timing=None if column.filler is None else covariate.timing,
    )


def _moments(values: Floats | Mask) -> tuple[float, float]:
    count = len(values)
    if values.dtype == bool:
        share = int(np.count_nonzero(values)) / count
        return share, share * (1 - share) * count / (count - 1)
    if values.min() == values.max():
        return float(values[0]), 0.0
    numbers = np.asarray(values, float)
    mean = _sum_in_any_order(numbers) / count
    return mean, _sum_in_any_order((numbers - mean) ** 2) / (count - 1)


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
