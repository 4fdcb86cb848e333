"""The optimal match, and rematching to probe it. It is given ids and covariates, and no outcome.

The subjects are split into exact strata. Within each, the controls are those with the least total distance from the
treated, and none is used twice (Rosenbaum 1989, Journal of the American Statistical Association 84:1024). `distance`
defines that distance, and `assignment` finds the least total.

Two kinds of rematch show how much rests on the match. A benchmark matches again without some covariates. Another
tie-break gives another match that is exactly as good, where there is one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from testtwice.controls.balance import balance_of
from testtwice.controls.matching.assignment import Assignment, AssignmentProblem, is_only_cheapest, within, without
from testtwice.controls.matching.distance import TIE_BREAK, Distance, TieBreaks
from testtwice.controls.propensity import Coded
from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.errors import refusal
from testtwice.core.late import pd
from testtwice.core.progress import Progress, unwatched
from testtwice.core.threads import one_core_for_each_product
from testtwice.core.wording import counted, listing
from testtwice.data.cohort.covariates import Covariate
from testtwice.results.analysis import Match, Pair

PAIRING_DECIMALS = 6
CLEAR_LEAD = 1.1e-6  # more than rounding to those decimals can close between two distances
CONTROLS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Stratum:
    """One exact stratum, solved. Without exact matching there is only one."""

    problem: AssignmentProblem
    pool: Ints
    best: Assignment


class Matcher:
    """The optimal match of one set of subjects. Controls go in and out as positions in the pool."""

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
        self._ratio, self._progress = ratio, progress
        self._treated_count = len(treated_ids)
        self._ids = np.concatenate([treated_ids, pool_ids])
        self._tie_breaks = TieBreaks.of(self._ids)
        self.coded = Coded.of(covariates, len(treated_ids), len(pool_ids), progress)
        self.distance = Distance.of(self.coded, caliper, progress)

    @cached_property
    def controls(self) -> Ints:
        """Those that the optimal match takes, in the pool's order."""
        return self._positions([stratum.best.controls for stratum in self.strata])

    @cached_property
    @one_core_for_each_product()
    def strata(self) -> list[Stratum]:
        count, logit = self._treated_count, self.distance.logit
        treated, pool = np.argsort(logit[:count]), np.argsort(logit[count:]) + count
        strata = []
        for ours, theirs in _exact_strata(self.exact, treated, pool, self._ratio):
            problem = AssignmentProblem(self.distance, np.repeat(ours, self._ratio), self._tie_breaks, self._progress)
            strata.append(Stratum(problem, theirs, problem.solve(theirs)))
        return strata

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
            balance=balance_of(self.covariates, controls),
        )

    def equally_good(self, seeds: Sequence[int], progress: Progress) -> Iterator[Ints]:
        """The match under each other tie-break; or nothing, where no control left out is as good as one taken."""
        tied_parts = [TiedPart.of(stratum.problem, stratum.pool, stratum.best) for stratum in self.strata]
        if any(len(part.places) for part in tied_parts):
            for done, seed in enumerate(seeds):
                watch = _as_part(progress, "Trying other tie-breaks", done / len(seeds))
                tie_breaks = replace(self._tie_breaks, seed=seed)
                yield self._positions([part.controls_under(tie_breaks, watch) for part in tied_parts])

    def _paired(self, stratum: Stratum) -> tuple[Ints, Ints]:
        """What SciPy gives in the order of ids, on rounded distances, so that the pairs ignore row order too.

        That solve is as slow as a dense match, and is spared where the pairs in hand are the only best ones.
        """
        places, best = stratum.problem.places, stratum.best
        rows = np.argsort(self._ids[places])
        if is_only_cheapest(best.costs, best.premiums, lead=CLEAR_LEAD):
            return places[rows], best.controls[rows]
        controls = best.controls[np.argsort(self._ids[best.controls])]
        costs = self.distance.matrix(places[rows], controls)
        costs.round(PAIRING_DECIMALS, out=costs)
        return places[rows], controls[scipy.optimize.linear_sum_assignment(costs)[1]]

    def _positions(self, controls: list[Ints]) -> Ints:
        return np.sort(np.concatenate(controls)) - self._treated_count


def _as_part(progress: Progress, doing: str, fraction: float) -> Progress:
    """A step within a longer one can be cancelled, but reports the longer one's progress."""
    return lambda *_: progress(doing, fraction)


def _exact_strata(exact: Sequence[Covariate], treated: Ints, pool: Ints, ratio: int) -> list[tuple[Ints, Ints]]:
    """The treated and the pool of each stratum that has any treated, each in the order given."""
    codes = np.zeros(len(treated) + len(pool), np.intp)
    for covariate in exact:
        levels = np.r_[covariate.treated, covariate.pool].astype(np.intp)
        codes = pd.factorize(codes * len(covariate.levels or ()) + levels)[0]
    wanted = np.unique(codes[treated])
    groups = []
    for subjects in (treated, pool):
        ordered = subjects[np.argsort(codes[subjects], kind="stable")] if exact else subjects
        starts, ends = (np.searchsorted(codes[ordered], wanted + offset) for offset in (0, 1))
        groups.append([ordered[start:end] for start, end in zip(starts, ends, strict=True)])
    strata = list(zip(*groups, strict=True))
    if short := [(ours, theirs) for ours, theirs in strata if len(theirs) < ratio * len(ours)]:
        each = "a match" if ratio == 1 else f"{ratio} matches"
        remedy = "Loosen the external filters"
        if ratio > 1:
            remedy += ", lower the number of controls for each"
        if len(pool) < ratio * len(treated):
            raise refusal(
                "matching.ratio" if len(pool) >= len(treated) else "matching.covariates",
                f"The pool of {counted(len(pool), 'external control')} is too small to give each of the "
                f"{len(treated):,} treated {each}. {remedy}, or weight the controls instead, which uses them all.",
            )
        counts = [
            f"{_stratum_name(exact, ours[0])} ({len(ours):,} treated, {len(theirs):,} in the pool)"
            for ours, theirs in short
        ]
        raise refusal(
            "matching.exact",
            f"There are too few external controls to give each treated subject {each} where {listing(counts, most=5)}. "
            f"{remedy}, or match on it without requiring an exact match.",
        )
    return strata


def _stratum_name(exact: Sequence[Covariate], subject: int) -> str:
    return " and ".join(f"{each.name} is {(each.levels or ())[int(each.treated[subject])]}" for each in exact)


@dataclass(frozen=True, eq=False)
class TiedPart:
    """The part of an optimal match that another tie-break could change, which alone is solved again.

    That is the places that have an equally good alternative, and the controls that they could be given.
    """

    distance: Distance
    places: Ints
    pool: Ints  # in order of the logit
    identical_runs: list[slice]  # runs of the pool that are all alike, and outnumber the places
    settled: Ints  # the controls of all other places

    @classmethod
    def of(cls, problem: AssignmentProblem, pool: Ints, best: Assignment) -> "TiedPart":
        """Follow every chain of equally good swaps that begins at a control left out.

        By complementary slackness, a pair is in some optimal assignment only if its cost and premium meet the price.
        """
        distance, limits = problem.distance, best.prices + 10 * TIE_BREAK
        rivals = problem.candidates(without(pool, best.controls), limits).controls
        premiums = best.prices - distance.of_pairs(problem.places, best.controls)
        drawn_in = np.zeros(len(problem.places), dtype=bool)
        swapping = _places_tied_with(problem, limits, rivals, np.zeros(len(rivals)))
        while swapping.any():  # a place that swaps frees its own control, which others may take
            drawn_in |= swapping
            swapping = _places_tied_with(problem, limits, best.controls[swapping], premiums[swapping]) & ~drawn_in
        places = problem.places[drawn_in]
        tied = within(pool, np.r_[rivals, best.controls[drawn_in]])
        return cls(distance, places, tied, _identical_runs(distance, tied, len(places)), best.controls[~drawn_in])

    def controls_under(self, tie_breaks: TieBreaks, progress: Progress) -> Ints:
        """All the controls, settled or not, that the optimal assignment takes under another tie-break."""
        if not len(self.places):
            return self.settled
        # Of controls that are all alike, only those with the lowest tie-breaks can be taken.
        hopeful, count = np.ones(len(self.pool), dtype=bool), len(self.places)
        for run in self.identical_runs:
            progress("Matching", None)
            hopeful[run] = False
            hopeful[run.start + np.argpartition(tie_breaks(self.pool[run]), count)[:count]] = True
        winners = AssignmentProblem(self.distance, self.places, tie_breaks, progress).solve(self.pool[hopeful]).controls
        return np.concatenate([self.settled, winners])


def _places_tied_with(problem: AssignmentProblem, limits: Floats, controls: Ints, premiums: Floats) -> Mask:
    """The places to which some of these controls, premium included, costs less than the limit."""
    swapping = np.zeros(len(problem.places), dtype=bool)
    for start in range(0, len(controls), CONTROLS_AT_ONCE):
        problem.progress("Looking for ties", None)
        some = slice(start, start + CONTROLS_AT_ONCE)
        swapping |= problem.distance.matrix(problem.places, controls[some], premiums[some]).min(axis=1) < limits
        if swapping.all():
            break
    return swapping


def _identical_runs(distance: Distance, pool: Ints, places: int) -> list[slice]:
    """Controls with the same covariates have the same logit, so they lie together. Their ranks confirm it."""
    edges = np.r_[0, np.flatnonzero(np.diff(distance.logit[pool])) + 1, len(pool)]
    runs = (slice(edges[run], edges[run + 1]) for run in np.flatnonzero(np.diff(edges) > places))
    return [run for run in runs if distance.ranks.all_alike(pool[run])]
