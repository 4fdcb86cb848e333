"""The assignment of controls with the least total distance, proven so without holding every distance.

A *place* is a treated subject's need for one control, so matching two to one gives each subject two places. To fill
every place with a different control at the least total cost is the linear assignment problem. Its dual gives each
place a *price*, and each control a *premium*, which is 0 for a control that is left out. An assignment is the
cheapest exactly when there are prices and premiums such that

    cost of the pair + the control's premium ≥ the place's price

for every pair, with equality for the pairs that are taken. So a control that is left out can improve the match only
if its *reduced cost*, its distance less the price, is negative for some place.

The search uses this as column generation does (Bertsimas and Tsitsiklis, Introduction to Linear Optimization):

1. Solve the problem exactly among a few likely controls, and work out the prices.
2. Pass over the pool, a block at a time, for the controls with a negative reduced cost.
3. Let the most promising of them in, solve again, and repeat until there are none. The prices are then the proof.

More controls only ever lower the prices, so a control that has failed the check is not looked at again. That too is
verified at the end, not assumed. Time and memory are linear in the pool.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from testtwice.controls.matching.distance import CALIPER_PENALTY, TIE_BREAK, Distance, TieBreaks
from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.progress import Progress
from testtwice.core.threads import shared_out
from testtwice.data.limits import check_memory

ROUNDING = 16 * np.finfo(float).eps
PRICE_NOISE = 1e-9

# The search. These settings, and those below, change its speed and never its result.
DENSE_CELLS = 100_000  # up to here, pruning costs more than it saves
SAMPLED = 25  # controls for each place, from which the first guess is made
NEWCOMERS = 2  # let in each round, for each place to fill

# A pass over the pool.
BLOCKS = 48  # at the least, so that each spans little of the logit
FEWEST_CONTROLS = 128  # in a block
PLACES_A_BLOCK = 256  # at the most, whose logits lie within one block's
MOST_CELLS = 1 << 20  # of a block against every place

# The solver among a few controls.
FEW_PLACES = 150  # up to here, a warm start costs more than it saves
UNCROWDED = 0.7  # the share of places with a first choice of their own, from which the same holds
COARSENING = 4
PLACES_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Assignment:
    """The cheapest assignment among some controls."""

    controls: Ints  # for each place
    costs: Floats  # of each place with each of those controls
    rounds: int = 1

    @cached_property
    def prices(self) -> Floats:
        """The least that each place could be made to pay: its control's cost and premium."""
        return least_prices(self.costs)

    @property
    def premiums(self) -> Floats:
        """What each control commands because other places want it too."""
        return self.prices - self.costs.diagonal()


@dataclass(frozen=True, eq=False)
class Candidates:
    """Controls that are nearer to some place than that place's price."""

    controls: Ints
    reduced_costs: Floats  # the least of each control's, so negative
    places: Ints  # the position of the place that gives it

    def among(self, chosen: Mask) -> "Candidates":
        return Candidates(self.controls[chosen], self.reduced_costs[chosen], self.places[chosen])

    def most_promising(self, room: int) -> Ints:
        """Each place's best, then each one's second best, and so on, so that no place crowds out the others."""
        if len(self.controls) <= room:
            return self.controls
        order = np.argsort(self.reduced_costs)
        places = self.places.astype(np.min_scalar_type(self.places.max()))  # small integers sort in linear time
        order = order[np.argsort(places[order], kind="stable")]
        counts = np.bincount(self.places)
        turns = np.arange(len(order)) - np.repeat(counts.cumsum() - counts, counts)
        return self.controls[order[np.argpartition(turns, room)[:room]]]


@dataclass(frozen=True, eq=False)
class AssignmentProblem:
    """The places to fill, and what a control costs in each.

    Places and controls are always given in order of the propensity's logit. A block of controls then need be compared
    only with the run of places that the caliper leaves within reach.
    """

    distance: Distance
    places: Ints  # each treated subject, once for each control that it is to get
    tie_breaks: TieBreaks
    progress: Progress

    def solve(self, pool: Ints, likely: Ints | None = None) -> Assignment:
        """The cheapest assignment in the whole pool. Any `likely` controls save time, and change nothing."""
        if len(self.places) * len(pool) <= DENSE_CELLS or len(pool) <= (1 + NEWCOMERS) * len(self.places):
            return self._solve_among(pool)
        likely = self._first_guess(pool) if likely is None else within(pool, likely)
        best = self._solve_among(np.union1d(likely, self._nearest_in_logit(pool)))
        while True:
            lowest_prices, waiting = best.prices, without(pool, best.controls)
            while len((improving := self._improving(waiting, best.prices)).controls):
                newcomers = improving.most_promising(NEWCOMERS * len(self.places))
                lowest_prices = np.minimum(lowest_prices, best.prices)
                best = self._solve_among(np.r_[best.controls, newcomers], best.rounds + 1)
                waiting = without(improving.controls, newcomers)
            if (best.prices <= lowest_prices + PRICE_NOISE).all():
                return best

    def candidates(self, controls: Ints, prices: Floats) -> Candidates:
        """The pass over the pool: those of the controls with a negative reduced cost at these prices."""
        least, keenest = np.zeros(len(controls)), np.zeros(len(controls), np.intp)
        places = self.distance.factor(self.places, -prices, first=False)

        def price_block(piece: tuple[slice, slice]) -> slice:
            block, near = piece
            costs = self.distance.between(self.distance.factor(controls[block], 0.0, first=True), places.part(near))
            columns = costs.argmin(axis=1)
            least[block], keenest[block] = costs[np.arange(len(costs)), columns], near.start + columns
            return block

        for block in shared_out(price_block, self._blocks(controls, prices), len(controls)):
            self.progress("Matching", block.start / len(controls))
        return Candidates(controls, least, keenest).among(least < 0)

    @property
    def _typical_distance(self) -> float:
        """About half the distance between two subjects taken at random, and never 0."""
        return 1.0 + self.distance.dimensions

    def _improving(self, controls: Ints, prices: Floats) -> Candidates:
        """The candidates that gain more than rounding, even with their tie-break, which only a close call needs."""
        found = self.candidates(controls, prices)
        close = found.reduced_costs > -2 * TIE_BREAK
        found.reduced_costs[close] += self.tie_breaks(found.controls[close])
        return found.among(found.reduced_costs < -ROUNDING * (prices.max() + self._typical_distance))

    def _first_guess(self, pool: Ints) -> Ints:
        """The nearest few to each place in a sample of the pool, which are the candidates if all prices are alike."""
        sample = pool[:: max(len(pool) // (SAMPLED * len(self.places)), 1)]
        near = self.candidates(sample, np.full(len(self.places), self._typical_distance))
        return near.most_promising(NEWCOMERS * len(self.places))

    def _nearest_in_logit(self, pool: Ints) -> Ints:
        """A different control for each place, so that there is a match to improve on, however poor the overlap."""
        steps = np.arange(len(self.places))
        wanted = np.searchsorted(self.distance.logit[pool], np.sort(self.distance.logit[self.places]))
        return pool[np.minimum(np.maximum.accumulate(wanted - steps), len(pool) - len(steps)) + steps]

    def _solve_among(self, controls: Ints, rounds: int = 1) -> Assignment:
        self.progress("Matching", None)
        needed = 8 * len(self.places) * (2 * len(controls) + len(self.places))
        check_memory(f"Matching {len(self.places):,} controls", needed)
        controls = controls[np.argsort(self.distance.logit[controls])]
        costs = self.distance.matrix(self.places, controls, self.tie_breaks(controls))
        taken = cheapest_assignment(costs, allowance=self._typical_distance)
        return Assignment(controls[taken], costs.take(taken, axis=1), rounds)

    def _blocks(self, controls: Ints, prices: Floats) -> Iterator[tuple[slice, slice]]:
        """Each block of the controls, with the run of places within its reach, if there are any."""
        logit = self.distance.logit
        # Beyond this, the caliper's penalty alone exceeds the price.
        reach = self.distance.caliper_width + prices / CALIPER_PENALTY
        lowest, highest = logit[self.places] - reach, logit[self.places] + reach
        size = max(min(len(controls) // BLOCKS, MOST_CELLS // max(len(self.places), 256)), FEWEST_CONTROLS)
        # Where the places lie thick and the pool thin, blocks are cut shorter.
        among_places = np.searchsorted(logit[controls], logit[self.places[::PLACES_A_BLOCK]])
        edges = np.unique(np.r_[np.arange(0, len(controls), size), among_places, len(controls)])
        for start, stop in pairwise(edges):
            block = slice(start, stop)
            first, last = logit[controls[block][[0, -1]]]
            near = np.flatnonzero((lowest <= last) & (highest >= first))
            if len(near):
                yield block, slice(near[0], near[-1] + 1)


def within(subjects: Ints, others: Ints) -> Ints:
    """The subjects that are among the others, in the order given."""
    return subjects[np.isin(subjects, others, kind="table")]


def without(subjects: Ints, others: Ints) -> Ints:
    """The subjects that are not among the others, in the order given."""
    return subjects[~np.isin(subjects, others, kind="table")]


def cheapest_assignment(costs: Floats, allowance: float) -> Ints:
    """The column for each row, with exactly the least total. It is quickest if rows and columns are each in order.

    SciPy solves this by shortest augmenting paths (Crouse 2016, IEEE Transactions on Aerospace and Electronic Systems
    52:1679). Under poor overlap many rows want the same few columns, and the paths are long. They are short if those
    columns' premiums are added to the costs beforehand, even roughly. That is the warm start.

    Premiums are estimated from a coarser problem, as in multiscale optimal transport (Mérigot 2011, Computer
    Graphics Forum 30:1583), and lowered by `allowance`, a positive guess at their error. If every column with a
    premium is then taken, this assignment has paid all the premiums and no other can pay more, so it is also the
    cheapest without them. Otherwise they were too high, and are lowered further, if need be to nothing.
    """
    if len(costs) > FEW_PLACES and _is_crowded(costs):
        premiums = _estimated_premiums(costs, allowance) - allowance
        while (premiums > 0).any():
            taken = _scipys_assignment(costs + np.maximum(premiums, 0))
            unpaid = np.delete(premiums, taken).max(initial=0.0)
            if unpaid == 0:
                return taken
            allowance *= 2
            premiums -= unpaid + allowance
    return _scipys_assignment(costs)


def is_only_cheapest(costs: Floats, premiums: Floats, lead: float) -> bool:
    """Whether every other assignment of a square matrix costs more than its diagonal, by `lead` for each row changed.

    That is so if the diagonal still wins with this handicap. Every column is used, so the premiums only save time.
    """
    handicapped, own = costs + premiums, np.arange(len(costs))
    handicapped[own, own] += lead
    return np.array_equal(_scipys_assignment(handicapped), own)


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


def _scipys_assignment(costs: Floats) -> Ints:
    return np.asarray(scipy.optimize.linear_sum_assignment(costs)[1])
