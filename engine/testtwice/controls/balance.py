"""How alike the treated and the controls are, the cautions that this calls for, and the rebalancing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from testtwice.controls.choice import Controls, Diagnostics, Overlap, overlap_of
from testtwice.controls.propensity import Coded, Propensity
from testtwice.core.arrays import Floats, Ints, weighted_moments
from testtwice.core.cautions import WITHHELD, Caution, Private, Sentence, Severity
from testtwice.core.wording import listing
from testtwice.data.coding import CodedColumn, columns_of, gaps_in
from testtwice.data.cohort.covariates import Covariate
from testtwice.display.spread import Spread, spread_of
from testtwice.results.analysis import POOR_BALANCE, Balance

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


POOR_OVERLAP = 0.1  # of the pairs beyond the caliper, or of the treated beyond the pool
MOST_NAMED = 6
_INFLATES = "Imbalance that is left is part of the bias, and inflates the type I error unless the bias bound covers it."


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The covariates by which controls are judged, and the words for those controls."""

    covariates: Sequence[Covariate]
    coded: Coded
    propensity: Propensity
    key: str  # of the covariates in the plan
    group: str  # the controls in use, as a figure names them: "Matched"; empty for the pool as it is
    when: str  # "after matching"

    def diagnostics(
        self, controls: Controls, balance: tuple[Balance, ...], other_signs: Sequence[str] = ()
    ) -> Diagnostics:
        """`other_signs` are of poor overlap, each as a clause."""
        logit, treated = self.propensity.logit, self.coded.treated_count
        overlap = overlap_of(logit, treated, controls.rows, controls.weights, self.group)
        private = {
            f"{each.name}: {level}": f"{each.name}: {WITHHELD}"
            for each in self.covariates
            for level in each.private_levels
        }
        concerns = (*self._about_balance(balance, private), *self._about_overlap(balance, overlap, other_signs))
        spreads = {each.name: self._spreads(each, controls) for each in self.covariates if each.levels is None}
        return Diagnostics(balance, overlap, spreads, concerns, private)

    def about_covariates(self) -> Iterator[Caution]:
        used = {column.covariate.name for column in self.coded.columns}
        if constant := [each.name for each in self.covariates if each.name not in used]:
            headline = f"Left out of the covariates, as the same for every subject: {listing(constant)}."
            yield Caution("constant-covariate", Severity.NOTE, self.key, headline)
        if redundant := self.coded.redundant_covariates():
            headline = (
                f"Collinear, so that the covariates listed before determine all or part of it: {listing(redundant)}."
            )
            yield Caution("collinear-covariates", Severity.NOTE, self.key, headline, "That does no harm here.")
        if self.propensity.separated:
            yield Caution(
                "separation",
                Severity.NOTE,
                self.key,
                "The covariates tell some treated from the pool with certainty (separation), as when a level occurs "
                "on one side only.",
                "The propensity score is therefore a ridge fit.",
            )
        for covariate in self.covariates:
            if missing := sum(int(gaps_in(covariate, side).sum()) for side in (covariate.treated, covariate.pool)):
                headline = f"{covariate.name} is missing for {missing:,} of the treated and the pool."
                detail = "Each side's gaps are predicted from its other covariates, and never from the other side."
                yield Caution("covariate-missing", Severity.NOTE, self.key, headline, detail)
            yield from covariate.cautions

    def _spreads(self, covariate: Covariate, controls: Controls) -> tuple[Spread, ...]:
        groups = (
            ("Treated", covariate.treated, None),
            ("Trial controls", covariate.control, None),
            (self.group, covariate.pool[controls.rows], controls.weights),
            ("Pool", covariate.pool, None),
        )
        spreads = []
        for name, values, weights in groups:
            known = ~np.isnan(values)
            if name and known.any():
                spreads.append(spread_of(name, values[known], None if weights is None else weights[known]))
        return tuple(spreads)

    def _about_balance(self, balance: Sequence[Balance], private: Mapping[str, str]) -> Iterator[Caution]:
        poor = [row.covariate for row in balance if row.poor]
        if not poor:
            return
        named = listing(poor, most=MOST_NAMED)
        headline = Sentence(
            f"Balance is poor {self.when}: the standardised difference exceeds {POOR_BALANCE} for ",
            Private(named) if private.keys() & poor[:MOST_NAMED] else named,
            ".",
        )
        yield Caution("poor-balance", Severity.SERIOUS, self.key, headline, _INFLATES)

    def _about_overlap(
        self, balance: Sequence[Balance], overlap: Overlap, other_signs: Sequence[str]
    ) -> Iterator[Caution]:
        signs, outside, treated = list(other_signs), overlap.treated_outside, self.coded.treated_count
        if outside > POOR_OVERLAP * treated:
            signs.append(f"{outside:,} of {treated:,} treated lie beyond all the pool's propensity scores")
        if signs:
            effect = "That is what leaves the imbalance." if any(row.poor for row in balance) else _INFLATES
            detail = f"The pool holds too few people like the treated. {effect}"
            yield Caution("poor-overlap", Severity.SERIOUS, self.key, f"Overlap is poor: {listing(signs)}.", detail)
