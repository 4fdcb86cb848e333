"""The optimal match, and rematching to probe it. It is given ids and covariates, and no outcome."""

import math
import threading
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from testtwice.controls.balance import balance_of
from testtwice.controls.coding import Coded
from testtwice.controls.matching.assignment import Assignment, Market
from testtwice.controls.matching.contest import Contest
from testtwice.controls.matching.distance import Distance
from testtwice.controls.matching.ranks import Ranks
from testtwice.controls.matching.solver import is_only_cheapest
from testtwice.controls.matching.strata import strata_of
from testtwice.controls.matching.tie_breaks import TieBreaks
from testtwice.core.arrays import Floats, Ints, Texts
from testtwice.core.progress import CancelledError, Progress, unwatched
from testtwice.core.threads import THREADS, one_core_for_each_product
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.column import folded
from testtwice.results.analysis import Match, Pair

PAIRING_DECIMALS = 6
CLEAR_LEAD = 1.1e-6  # more than rounding to those decimals can close between two distances


@dataclass(frozen=True, eq=False)
class Stratum:
    """One exact stratum, solved. Without exact matching there is only one."""

    market: Market
    pool: Ints
    best: Assignment


class Matcher:
    """Controls go in and out as positions in the pool."""

    @one_core_for_each_product()
    def __init__(
        self,
        treated_ids: Texts,
        pool_ids: Texts,
        covariates: Sequence[Covariate],
        exact: Sequence[Covariate] = (),
        caliper: float = 0.2,
        ratio: int = 1,
        progress: Progress = unwatched,
    ) -> None:
        self.covariates, self.exact = covariates, exact
        self._caliper, self._ratio, self._progress = caliper, ratio, progress
        self._treated_count = len(treated_ids)
        self._ids = np.concatenate([treated_ids, pool_ids])
        self._tie_breaks = TieBreaks.of(self._ids)
        self.coded = Coded.of(covariates, len(treated_ids), len(pool_ids), progress)
        self._ranks = Ranks.of(self.coded, progress)
        self.distance = self._distance_without((), None, progress)

    @cached_property
    def controls(self) -> Ints:
        """Those that the optimal match takes, in the pool's order."""
        return self._positions([stratum.best.controls for stratum in self.strata])

    @cached_property
    @one_core_for_each_product()
    def strata(self) -> list[Stratum]:
        return self._solve(self.distance, self.exact, self._progress)

    @one_core_for_each_product()
    def pairs(self) -> tuple[Ints, Ints]:
        """Each place's treated subject and control, by stratum and then in the order of the treated ids."""
        treated, controls = zip(*map(self._paired, self.strata), strict=True)
        return np.concatenate(treated), np.concatenate(controls) - self._treated_count

    @one_core_for_each_product()
    def describe(self, controls: Ints, pairs: tuple[Ints, Ints] | None) -> Match:
        """Any choice of controls, with its pairs if it has any."""
        treated, partners = pairs or (controls[:0], controls[:0])
        partners = partners + self._treated_count
        distances = self.distance.of_pairs(treated, partners).tolist()
        beyond = (self.distance.penalty(self.distance.logit[treated] - self.distance.logit[partners]) > 0).tolist()
        listed = map(Pair, self._ids[treated], self._ids[partners], distances, beyond)
        return Match(
            pool_size=len(self._ids) - self._treated_count,
            total_distance=math.fsum(distances) if pairs else None,
            pairs=tuple(sorted(listed, key=lambda pair: (pair.treated, pair.external))),
            balance=tuple(balance_of(column, controls) for column in self.coded.columns),
        )

    def each_without(self, omissions: Sequence[Collection[str]], progress: Progress) -> Iterator[Ints]:
        """Rematch, with some covariates out of the distance, the propensity score and the strata."""
        abandoned, likely = threading.Event(), self.controls + self._treated_count

        def watch(doing: str, fraction: float | None) -> None:
            if abandoned.is_set():
                raise CancelledError

        def rematch(names: Collection[str]) -> Ints:
            omitted = set(map(folded, names))
            distance = self._distance_without(omitted, self.distance.propensity.coefficients, watch)
            exact = [covariate for covariate in self.exact if folded(covariate.name) not in omitted]
            return self._positions([stratum.best.controls for stratum in self._solve(distance, exact, watch, likely)])

        with one_core_for_each_product(), ThreadPoolExecutor(THREADS) as threads:
            try:
                for done, future in enumerate([threads.submit(rematch, names) for names in omissions]):
                    while True:
                        progress("Rematching for the benchmarks", done / len(omissions))
                        if wait([future], timeout=0.1).done:
                            break
                    yield future.result()
            finally:
                abandoned.set()

    def equally_good(self, seeds: Sequence[int], progress: Progress) -> Iterator[Ints]:
        """The match under each other tie-break; or nothing, where no control left out is as good as one taken."""
        contests = [Contest.of(stratum.market, stratum.pool, stratum.best) for stratum in self.strata]
        if any(len(contest.places) for contest in contests):
            for done, seed in enumerate(seeds):
                watch = _as_part(progress, "Trying other tie-breaks", done / len(seeds))
                tie_breaks = replace(self._tie_breaks, seed=seed)
                yield self._positions([contest.controls_under(tie_breaks, watch) for contest in contests])

    def _paired(self, stratum: Stratum) -> tuple[Ints, Ints]:
        """What SciPy gives in the order of ids, on rounded distances, so that the pairs ignore row order too.

        That solve is as slow as a dense match, and is spared where the pairs in hand are the only best ones.
        """
        places, best = stratum.market.places, stratum.best
        rows = np.argsort(self._ids[places])
        if is_only_cheapest(best.costs, best.premiums, lead=CLEAR_LEAD):
            return places[rows], best.controls[rows]
        controls = best.controls[np.argsort(self._ids[best.controls])]
        costs = self.distance.matrix(places[rows], controls)
        costs.round(PAIRING_DECIMALS, out=costs)
        return places[rows], controls[linear_sum_assignment(costs)[1]]

    def _distance_without(self, omitted: Collection[str], start: Floats | None, progress: Progress) -> Distance:
        return Distance.of(self.coded, self._ranks, self.coded.without(omitted), self._caliper, start, progress)

    def _solve(
        self, distance: Distance, exact: Sequence[Covariate], progress: Progress, likely: Ints | None = None
    ) -> list[Stratum]:
        count = self._treated_count
        treated, pool = np.argsort(distance.logit[:count]), np.argsort(distance.logit[count:]) + count
        strata = []
        for ours, theirs in strata_of(exact, treated, pool, self._ratio):
            market = Market(distance, np.repeat(ours, self._ratio), self._tie_breaks, progress)
            strata.append(Stratum(market, theirs, market.solve(theirs, likely)))
        return strata

    def _positions(self, controls: list[Ints]) -> Ints:
        return np.sort(np.concatenate(controls)) - self._treated_count


def _as_part(progress: Progress, doing: str, fraction: float) -> Progress:
    """A step within a longer one can be cancelled, but reports the longer one's progress."""
    return lambda *_: progress(doing, fraction)
