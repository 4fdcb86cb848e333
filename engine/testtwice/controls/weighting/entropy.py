"""Entropy balancing: the most even weights under which the pool's means are the treated's.

Hainmueller (2012), Political Analysis 20(1), 25–46. The weights are proportional to exp(x·λ), where λ minimises
the convex dual f(λ) = log Σ exp((x − t)·λ), and t holds the treated's means.
"""

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.progress import Progress
from testtwice.core.threads import BLOCK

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
