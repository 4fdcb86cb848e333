"""The assignment with the least total distance, proven so without holding every distance.

A few likely controls are matched exactly. That gives each treated subject a price: the least it could be made
to pay, distance included, if controls were auctioned. By linear programming duality, a control left out can
improve the match only if it is nearer to some treated subject than that subject's price. So the whole pool is
checked against the prices, the controls that undercut most are let in, and this repeats until none does. This is
column generation (Bertsimas and Tsitsiklis, Introduction to Linear Optimization).

More controls only ever lower the prices, so a control that has failed the check is not looked at again. That
too is verified at the end, not assumed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.controls.matching.distance import Distance
from testtwice.controls.matching.solver import ROUNDING, cheapest_assignment, least_prices
from testtwice.controls.matching.survey import Survey
from testtwice.controls.matching.tie_breaks import TIE_BREAK, TieBreaks
from testtwice.controls.matching.undercutting import Offers, PriceCheck
from testtwice.core.arrays import Floats, Ints
from testtwice.core.progress import Progress
from testtwice.data.limits import check_memory

DENSE_CELLS = 100_000  # up to here, pruning costs more than it saves
NEWCOMERS = 2  # let in each round, for each place to fill
SAMPLED = 100  # controls for each place, from which the first guess is made
KNOCK_ONS = 3  # how far the first guess follows a chain of places that displace one another
PRICE_NOISE = 1e-9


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
class Market:
    """`places` lists each treated subject, in order of the logit, once for each control that it is to get."""

    distance: Distance
    places: Ints
    tie_breaks: TieBreaks
    progress: Progress

    def solve(self, pool: Ints, likely: Ints | None = None) -> Assignment:
        """`pool` is in order of the propensity's logit. Any `likely` controls save time, and change nothing."""
        if len(self.places) * len(pool) <= DENSE_CELLS or len(pool) <= (1 + NEWCOMERS) * len(self.places):
            return self._solve_among(pool)
        first, survey = self._start(pool, likely)
        best = self._solve_among(first)
        while True:
            lowest_prices = best.prices
            waiting = self._suspects(without(pool, best.controls), best.prices, survey)
            while len((offers := self._real_offers(waiting, best.prices)).controls):
                newcomers = self._most_wanted(offers)
                lowest_prices = np.minimum(lowest_prices, best.prices)
                best = self._solve_among(np.r_[best.controls, newcomers], best.rounds + 1)
                waiting = without(offers.controls, newcomers)
            if (best.prices <= lowest_prices + PRICE_NOISE).all():
                return best

    def at(self, prices: Floats) -> PriceCheck:
        """The means of finding the controls that undercut these prices."""
        return PriceCheck(self.distance, self.places, prices, self.progress)

    @property
    def _typical_distance(self) -> float:
        """About half the distance between two subjects taken at random, and never 0."""
        return 1.0 + self.distance.dimensions

    def _start(self, pool: Ints, likely: Ints | None) -> tuple[Ints, Survey | None]:
        """The controls to solve among first, and the survey that found them if it took in the whole pool."""
        if likely is not None:
            return np.union1d(within(pool, likely), self._nearest_in_logit(pool)), None
        stride = max(len(pool) // (SAMPLED * len(self.places)), 1)
        survey = Survey.of(self.at(np.full(len(self.places), self._typical_distance)), pool[::stride])
        return self._first_guess(pool, survey), survey if stride == 1 else None

    def _first_guess(self, pool: Ints, survey: Survey) -> Ints:
        """Each place's favourite, with some to fall back on for a place whose favourite is shared or poor."""
        choices, wanted = survey.choices, np.isfinite(survey.distances)
        _, favourite, wanted_by = np.unique(choices[:, 0], return_inverse=True, return_counts=True)
        doubtful = (wanted_by[favourite] > 1) | (survey.distances[:, 0] > self._typical_distance)
        for _ in range(KNOCK_ONS):
            doubtful |= np.isin(choices[:, 0], choices[doubtful, 1])
        wanted[~doubtful, 1:] = False
        likely = np.unique(choices[wanted])
        return np.concatenate([likely, self._nearest_in_logit(without(pool, likely))[doubtful]])

    def _suspects(self, controls: Ints, prices: Floats, survey: Survey | None) -> Ints:
        """Every one of the controls that undercuts, and some that do not, in the order given."""
        if survey is None:
            return self.at(prices).suspects(controls)
        exposed = survey.exposed(prices)
        check = PriceCheck(self.distance, self.places[exposed], prices[exposed], self.progress)
        suspects = np.concatenate([survey.suspects(prices), check.suspects(controls)])
        return within(controls, suspects)

    def _real_offers(self, controls: Ints, prices: Floats) -> Offers:
        """Those that undercut by more than rounding, even with their tie-break, which only a close call needs."""
        offers = self.at(prices).offers(controls)
        close = offers.margins > -2 * TIE_BREAK
        offers.margins[close] += self.tie_breaks(offers.controls[close])
        return offers.among(offers.margins < -ROUNDING * (prices.max() + self._typical_distance))

    def _most_wanted(self, offers: Offers) -> Ints:
        """Each place's best, then each one's second best, and so on, so that no place crowds out the others."""
        room = NEWCOMERS * len(self.places)
        if len(offers.controls) <= room:
            return offers.controls
        order = np.argsort(offers.margins)
        bidders = offers.bidders.astype(np.min_scalar_type(len(self.places)))  # small integers sort in linear time
        order = order[np.argsort(bidders[order], kind="stable")]
        bidders = offers.bidders[order]
        turns = np.arange(len(order)) - np.searchsorted(bidders, np.arange(len(self.places)))[bidders]
        return offers.controls[order[np.argpartition(turns, room)[:room]]]

    def _nearest_in_logit(self, pool: Ints) -> Ints:
        """A different control for each place, so that there is a match to improve on, however poor the overlap."""
        steps = np.arange(len(self.places))
        wanted = np.searchsorted(self.distance.logit[pool], np.sort(self.distance.logit[self.places]))
        return pool[np.minimum(np.maximum.accumulate(wanted - steps), len(pool) - len(steps)) + steps]

    def _solve_among(self, controls: Ints, rounds: int = 1) -> Assignment:
        self.progress("Matching", None)
        if (needed := 8 * len(self.places) * (2 * len(controls) + len(self.places))) > 1e8:
            check_memory(f"Matching {len(self.places):,} controls", needed)
        controls = controls[np.argsort(self.distance.logit[controls])]
        costs = self.distance.matrix(self.places, controls, self.tie_breaks(controls))
        taken = cheapest_assignment(costs, allowance=self._typical_distance)
        return Assignment(controls[taken], costs.take(taken, axis=1), rounds)


def within(subjects: Ints, others: Ints) -> Ints:
    """The subjects that are among the others, in the order given."""
    return subjects[np.isin(subjects, others, kind="table")]


def without(subjects: Ints, others: Ints) -> Ints:
    """The subjects that are not among the others, in the order given."""
    return subjects[~np.isin(subjects, others, kind="table")]
