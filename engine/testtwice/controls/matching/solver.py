"""The linear assignment problem on a matrix of costs, with a row for each place and a column for each control.

SciPy solves it by shortest augmenting paths (Crouse 2016, IEEE Transactions on Aerospace and Electronic Systems
52:1679). Its dual gives each place a *price* and each control a *premium*, such that no cost plus premium is below
the place's price, and each pair taken meets it. The paths are long when many places want the same few controls.
They are short if those controls' premiums are added to the costs beforehand, even roughly.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from testtwice.core.arrays import Floats, Ints

ROUNDING = 16 * np.finfo(float).eps
FEW_PLACES = 150  # up to here, estimating the premiums costs more than it saves
UNCROWDED = 0.7  # the share of places with a first choice of their own, from which the same holds
FEW_CONTESTED = 0.25  # the share of places up to which solving them apart saves time
CLASH_ROUNDS = 6
COARSENING = 4
PLACES_AT_ONCE = 64


def cheapest_assignment(costs: Floats, allowance: float) -> Ints:
    """The column for each row, with exactly the least total. It is quickest if rows and columns are each in order.

    Premiums are estimated from a coarser problem, as in multiscale optimal transport (Mérigot 2011, Computer
    Graphics Forum 30:1583), and lowered by `allowance`, a positive guess at their error. If every column with a
    premium is then taken, this assignment has paid all the premiums and no other can pay more, so it is also the
    cheapest without them. Otherwise they were too high, and are lowered further, if need be to nothing.
    """
    if len(costs) > FEW_PLACES and _is_crowded(costs):
        premiums = _estimated_premiums(costs, allowance) - allowance
        while (premiums > 0).any():
            taken = _solved(costs + np.maximum(premiums, 0))
            unpaid = np.delete(premiums, taken).max(initial=0.0)
            if unpaid == 0:
                return taken
            allowance *= 2
            premiums -= unpaid + allowance
    return _solved(costs)


def is_only_cheapest(costs: Floats, premiums: Floats, lead: float) -> bool:
    """Whether every other assignment of a square matrix costs more than its diagonal, by `lead` for each row changed.

    That is so if the diagonal still wins with this handicap. Every column is used, so the premiums only save time.
    """
    handicapped, own = costs + premiums, np.arange(len(costs))
    handicapped[own, own] += lead
    return np.array_equal(_solved(handicapped), own)


def least_prices(costs: Floats) -> Floats:
    """The dual prices, which SciPy does not return, of a cheapest assignment in which place i holds control i.

    A control's premium must be just enough to put off every place that would rather have it. That is a longest
    path, found by Bellman and Ford's method with sweeps in alternate directions (Yen 1970, Quarterly of Applied
    Mathematics 27:526).
    """
    own = costs.diagonal().copy()
    prices, rising = own.copy(), np.arange(len(own))
    noise, sweeps = ROUNDING * (np.abs(own).max() + 1), 0
    while len(rising):
        risen = np.zeros(len(own), dtype=bool)
        for start in range(0, len(rising), PLACES_AT_ONCE):
            some = rising[start : start + PLACES_AT_ONCE]
            bids = (prices[some, None] - costs[some]).max(axis=0) + own
            higher = bids > prices + noise
            prices[higher] = bids[higher]
            risen[some] = False
            risen |= higher
        sweeps += 1
        rising = np.flatnonzero(risen)
        if sweeps % 2:
            rising = rising[::-1]
        if sweeps % 200 == 0:  # rounding can leave a cycle that gains a few last digits for ever
            noise *= 2
    return prices


def _is_crowded(costs: Floats) -> bool:
    """Whether many rows cannot have their first choice."""
    return len(np.unique(costs.argmin(axis=1))) < UNCROWDED * len(costs)


def _estimated_premiums(costs: Floats, allowance: float) -> Floats:
    """Price every few rows among every few columns, and see how much those rows would bid for each column."""
    rows = costs[::COARSENING]
    coarse = np.ascontiguousarray(rows[:, ::COARSENING])
    prices = least_prices(coarse.take(cheapest_assignment(coarse, allowance), axis=1))
    premiums: Floats = (prices[:, None] - rows).max(axis=0)
    return premiums


def _solved(costs: Floats) -> Ints:
    """Only rows that clash are solved together. Every other row has its first choice, which nothing can better."""
    taken: Ints = costs.argmin(axis=1)
    contested = np.zeros(len(costs), dtype=bool)
    for _ in range(CLASH_ROUNDS):
        clashing = np.bincount(taken)[taken] > 1
        if not clashing.any():
            return taken
        contested |= clashing
        if contested.mean() > FEW_CONTESTED:
            break
        taken[contested] = linear_sum_assignment(costs[contested])[1]
    return np.asarray(linear_sum_assignment(costs)[1])
