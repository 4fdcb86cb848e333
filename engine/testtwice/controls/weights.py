"""Subject weights from covariates: the odds of being treated, or entropy balancing.

Hainmueller (2012), Political Analysis 20(1), 25–46. The weights are proportional to exp(x·λ), where λ minimises
the convex dual f(λ) = log Σ exp((x − t)·λ), and t holds the treated's means.
"""

from collections.abc import Sequence

import numpy as np

from testtwice.controls.propensity import Coded, Propensity, fit_propensity
from testtwice.core.arrays import Floats, Mask
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress, unwatched
from testtwice.core.threads import BLOCK
from testtwice.core.wording import listing
from testtwice.data.coding import CodedColumn, gaps_in
from testtwice.data.cohort.covariates import Covariate

MOST_STEPS = 100
NEGLIGIBLE = 1e-10  # of a variance, where the columns are standardised
SETTLED = 1e-8  # a change in the logarithm of a weight
SMALL_STEP = 0.02  # likewise; after one, the Hessian is as good as unchanged
LONGEST_STEP = 50.0  # likewise


def balancing_shares(pool: Floats, target: Floats, kept: Mask, progress: Progress) -> Floats | None:
    """Each control's share of the whole weight; or None where no positive weights reach the target.

    `pool` has a row for each standardised column, and `target` the treated's mean of each. Only `kept` ones count.
    """
    size = pool.shape[1]
    shares = np.full(size, 1 / size)
    gap, spread = _moments(pool, target, shares)
    basis = _directions(gap, spread, kept)
    if basis is None:
        return None
    if not basis.size:
        return shares
    exponents, dual, moved = np.zeros(size), float(np.log(size)), np.inf
    for _ in range(MOST_STEPS):
        progress("Balancing the means", None)
        curvature = basis.T @ spread @ basis
        # With the target on the pool's very edge, the weights close in on that edge and lose all spread across it.
        if np.linalg.eigvalsh(curvature)[0] < NEGLIGIBLE:
            return None
        step = -basis @ np.linalg.solve(curvature, basis.T @ gap)
        change = step @ pool - step @ target
        moved = float(np.abs(change).max())
        change *= min(1.0, LONGEST_STEP / max(float(change.max()), 1.0))
        while (tried := _tilted(exponents + change))[0] > dual + 1e-12:
            change /= 2
        exponents, (dual, shares) = exponents + change, tried
        # f < 0 puts every control on one side of a plane through the target, so no average of them can reach it.
        if dual < 0:
            return None
        if moved < SETTLED:
            break
        if moved > SMALL_STEP:
            gap, spread = _moments(pool, target, shares)
        else:
            gap = pool @ shares - target
    # Nearly collinear columns can keep rounding noise above the tolerance.
    return shares if moved < 1e-5 else None


def _tilted(exponents: Floats) -> tuple[float, Floats]:
    """log Σ exp, and each term's share of the sum."""
    largest = exponents.max()
    shares = np.exp(exponents - largest)
    total = shares.sum()
    shares /= total
    return float(largest + np.log(total)), shares


def _moments(pool: Floats, target: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The dual's gradient and Hessian: the weighted means less the target, and the weighted covariance."""
    gap, products, roots = np.zeros(len(pool)), np.zeros((len(pool), len(pool))), np.sqrt(shares)
    for start in range(0, len(shares), BLOCK):  # in one pass, about the target, which the means come near
        own = roots[start : start + BLOCK]
        block = pool[:, start : start + BLOCK] - target[:, None]
        block *= own
        gap += block @ own
        products += block @ block.T
    return gap, products - np.outer(gap, gap)


def _directions(gap: Floats, covariance: Floats, kept: Mask) -> Floats | None:
    """Those in which the pool varies, each scaled to a variance of 1; or None if the target is off them all."""
    variances, vectors = np.linalg.eigh(covariance[np.ix_(kept, kept)])
    varies = variances > NEGLIGIBLE
    if np.abs(gap[kept] @ vectors[:, ~varies]).max(initial=0.0) > 1e-7:
        return None
    basis = np.zeros((len(kept), int(varies.sum())))
    basis[kept] = vectors[:, varies] / np.sqrt(variances[varies])
    return basis


KEY = "weighting.covariates"
OTHER_WAYS = "or weight by propensity, which does not demand exact balance"


def out_of_reach(columns: Sequence[CodedColumn], pool: Floats, target: Floats, progress: Progress) -> InputError:
    """The refusal for columns that no positive weights can balance."""
    each = zip(columns, pool, target.tolist(), strict=True)
    if reasons := {column: reason for column, values, mean in each if (reason := _why_alone(column, values, mean))}:
        named = listing(dict.fromkeys(column.covariate.name for column in reasons))
        return refusal(
            KEY,
            f"Exact balance is out of reach for {named}. {' '.join(list(reasons.values())[:4])} Filter both groups to "
            f"the same kinds of subject, leave out what cannot be balanced, {OTHER_WAYS}.",
        )
    # Drop each covariate without which the rest still fail: the deletion filter of Chinneck and Dravnieks (1991).
    names = list(dict.fromkeys(column.covariate.name for column in columns))
    for name in list(reversed(names)):
        others = [other for other in names if other != name]
        if balancing_shares(pool, target, np.isin([each.covariate.name for each in columns], others), progress) is None:
            names = others
    return refusal(
        KEY,
        f"Exact balance is out of reach for {listing(names, most=len(names))} together: the pool holds no mixture of "
        f"people with all the treated's means at once. Leave one of them out, {OTHER_WAYS}.",
    )


def pool_and_target(coded: Coded) -> tuple[Floats, Floats]:
    """The pool's standardised columns, and the treated's mean of each."""
    treated, pool = np.split(coded.standardised, [coded.treated_count], axis=1)
    return pool, treated.mean(axis=1)


def _why_alone(column: CodedColumn, pool: Floats, target: float) -> str:
    """A weighted mean lies strictly between the least and the greatest value. No subject's value is quoted."""
    below, above = target <= pool.min() + 1e-12, target >= pool.max() - 1e-12
    if below == above:
        return ""
    if column.kind == "number":
        return f"The treated's mean of {column.label} is at or {'below' if below else 'above'} every value in the pool."
    if pool.min() == pool.max():
        return f"{'Every' if below else 'No'} external control has “{column.label}”, unlike the treated."
    return f"{'No' if below else 'Every'} treated subject has “{column.label}”, unlike the pool."


class Weigher:
    """Gives a weight to each of the pool. It is handed covariates, and no outcome."""

    def __init__(
        self, covariates: Sequence[Covariate], treated_count: int, pool_size: int, progress: Progress = unwatched
    ) -> None:
        self.covariates = covariates
        self.coded = Coded.of(covariates, treated_count, pool_size, progress)
        self._propensity: Propensity | None = None

    def propensity(self, progress: Progress) -> Propensity:
        if self._propensity is None:
            self._propensity = fit_propensity(self.coded, progress)
        return self._propensity

    def by_propensity(self, progress: Progress = unwatched) -> Floats:
        """Each control's odds of being treated, which aim the pool at the treated (Hirano and Imbens 2001)."""
        return np.exp(self.propensity(progress).logit[self.coded.treated_count :])

    def to_balance(self, progress: Progress = unwatched) -> Floats:
        """Weights under which every column has the treated's mean. They sum to the number of treated."""
        coded = self.coded
        pool, target = pool_and_target(coded)
        # Those who lack a covariate that all the treated have can only be balanced by a weight of 0.
        usable = np.ones(pool.shape[1], dtype=bool)
        for column in coded.columns:
            if column.kind == "missing" and not gaps_in(column.covariate, column.covariate.treated).any():
                usable &= ~gaps_in(column.covariate, column.covariate.pool)
        pool = pool if usable.all() or not usable.any() else pool[:, usable]
        shares = balancing_shares(pool, target, np.ones(len(pool), dtype=bool), progress)
        if shares is None:
            raise out_of_reach(coded.columns, pool, target, progress)
        weights = np.zeros(len(usable))
        weights[usable] = shares * coded.treated_count
        return weights


def capped(weights: Floats, cap: float) -> Floats:
    """Weights above their `cap` quantile are set to it. A cap of 1 changes nothing."""
    if cap == 1:
        return weights
    lowered: Floats = np.minimum(weights, np.quantile(weights, cap))
    return lowered
