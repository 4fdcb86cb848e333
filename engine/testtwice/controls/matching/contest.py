"""The part of an optimal assignment that another tie-break could change, which alone is solved again."""

from dataclasses import dataclass

import numpy as np

from testtwice.controls.matching.assignment import Assignment, Market, within, without
from testtwice.controls.matching.distance import Distance
from testtwice.controls.matching.tie_breaks import TIE_BREAK, TieBreaks
from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.progress import Progress

CONTROLS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Contest:
    """The places that have an equally good alternative, and the controls that they could be given."""

    distance: Distance
    places: Ints
    pool: Ints  # in order of the logit
    crowds: list[slice]  # runs of the pool that are all alike, and outnumber the places
    settled: Ints  # the controls of all other places

    @classmethod
    def of(cls, market: Market, pool: Ints, best: Assignment) -> "Contest":
        """Follow every chain of equally good swaps that begins at a control left out.

        By complementary slackness, a pair is in some optimal assignment only if its cost and premium meet the price.
        """
        distance, limits = market.distance, best.prices + 10 * TIE_BREAK
        check = market.at(limits)
        rivals = check.offers(check.suspects(without(pool, best.controls))).controls
        premiums = best.prices - distance.of_pairs(market.places, best.controls)
        drawn_in = np.zeros(len(market.places), dtype=bool)
        tempted = _tempted(market, limits, rivals, np.zeros(len(rivals)))
        while tempted.any():  # a place that swaps frees its own control, which may tempt others
            drawn_in |= tempted
            tempted = _tempted(market, limits, best.controls[tempted], premiums[tempted]) & ~drawn_in
        places = market.places[drawn_in]
        contested = within(pool, np.r_[rivals, best.controls[drawn_in]])
        return cls(distance, places, contested, _crowds(distance, contested, len(places)), best.controls[~drawn_in])

    def controls_under(self, tie_breaks: TieBreaks, progress: Progress) -> Ints:
        """All the controls, settled or not, that the optimal assignment takes under another tie-break."""
        if not len(self.places):
            return self.settled
        # Of controls that are all alike, only those with the lowest tie-breaks can be taken.
        hopeful, count = np.ones(len(self.pool), dtype=bool), len(self.places)
        for crowd in self.crowds:
            progress("Matching", None)
            hopeful[crowd] = False
            hopeful[crowd.start + np.argpartition(tie_breaks(self.pool[crowd]), count)[:count]] = True
        winners = Market(self.distance, self.places, tie_breaks, progress).solve(self.pool[hopeful]).controls
        return np.concatenate([self.settled, winners])


def _tempted(market: Market, limits: Floats, controls: Ints, premiums: Floats) -> Mask:
    """The places to which some of these controls, premium included, costs less than the limit."""
    tempted = np.zeros(len(market.places), dtype=bool)
    for start in range(0, len(controls), CONTROLS_AT_ONCE):
        market.progress("Looking for ties", None)
        some = slice(start, start + CONTROLS_AT_ONCE)
        tempted |= market.distance.matrix(market.places, controls[some], premiums[some]).min(axis=1) < limits
        if tempted.all():
            break
    return tempted


def _crowds(distance: Distance, pool: Ints, places: int) -> list[slice]:
    """Controls with the same covariates have the same logit, so they lie together. Their ranks confirm it."""
    edges = np.r_[0, np.flatnonzero(np.diff(distance.logit[pool])) + 1, len(pool)]
    runs = (slice(edges[run], edges[run + 1]) for run in np.flatnonzero(np.diff(edges) > places))
    return [run for run in runs if distance.ranks.all_alike(pool[run])]
