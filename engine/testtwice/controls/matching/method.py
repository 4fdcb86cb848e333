"""Matching as a way of choosing controls: the optimal match, or the sponsor's own with the optimal one beside it."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from testtwice.controls.balance import POOR_OVERLAP, Diagnosis
from testtwice.controls.choice import Baseline, Choice, Controls, ControlsMethod, ControlsWords
from testtwice.controls.matching.optimal import Matcher
from testtwice.controls.propensity import Coded
from testtwice.core.cache import StageCache
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import Problem
from testtwice.core.progress import Progress
from testtwice.data.cohort.covariates import MATCHED
from testtwice.plan.checks import matching_problems
from testtwice.plan.keys import fingerprint
from testtwice.plan.schema import Matching

OTHER_TIE_BREAKS = 20
_MATCHING = (
    "External controls were matched to the treated without replacement, on the chosen covariates alone, "
    "by minimising the total rank-based Mahalanobis distance, with a penalty for pairs beyond any propensity "
    "caliper. The tests treat matched controls as independent of the treated, which is conservative while "
    "balance is good. The match never reads the outcome's own column, and is blind to the outcome so long as every "
    "covariate was known at baseline."
)
_SPONSOR = "The results rest on the sponsor's own match. The optimal match set beside it was made as follows."
_BENCHMARKS = (
    "A benchmark repeats the match without one covariate, or a group of them. It shows how much bias an unmeasured "
    "covariate of like importance could bring."
)


class OptimalMatch(ControlsMethod):
    """The controls with the least total distance from the treated."""

    def __init__(self, settings: Matching) -> None:
        self._settings = settings

    @property
    def words(self) -> ControlsWords:
        return ControlsWords(
            title="Matched",
            label="matched",
            method=(_MATCHING, _BENCHMARKS) if self._settings.benchmarks else (_MATCHING,),
            limitations=("Matching balances only the covariates that were measured and chosen.",),
        )

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {"matching.covariates": self._settings.covariates, "matching.exact": self._settings.exact}

    @property
    def fingerprint(self) -> bytes:
        return fingerprint(structs.replace(self._settings, benchmarks=False))

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return Controls(self._matcher(baseline, cache, progress).controls)

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        matcher = self._matcher(baseline, cache, progress)
        return cache.get("match", cache.inputs_of("matcher"), lambda: _optimal(matcher))

    def problems(self) -> Iterator[Problem]:
        return matching_problems(self._settings)

    def coded(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Coded | None:
        return self._matcher(baseline, cache, progress).coded if self._settings.covariates else None

    def equally_good(self, baseline: Baseline, cache: StageCache, progress: Progress) -> list[Controls]:
        matcher, seeds = self._matcher(baseline, cache, progress), range(1, OTHER_TIE_BREAKS + 1)
        return cache.get(
            "ties", cache.inputs_of("matcher"), lambda: list(map(Controls, matcher.equally_good(seeds, progress)))
        )

    def _matcher(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Matcher:
        settings = self._settings

        def prepare() -> Matcher:
            progress("Preparing the covariates", None)
            covariates, exact = baseline.covariates(settings)
            ids = baseline.treated_ids, baseline.pool_ids
            return Matcher(*ids, covariates, exact, settings.caliper, settings.ratio, progress)

        inputs = baseline.fingerprint, fingerprint(structs.replace(settings, benchmarks=False, sponsor=None))
        return cache.get("matcher", inputs, prepare)


class SponsorsMatch(OptimalMatch):
    """The controls that the sponsor chose. The optimal match is a variant beside them."""

    @property
    def words(self) -> ControlsWords:
        optimal = super().words
        return replace(optimal, title="The sponsor's match", method=(_SPONSOR, *optimal.method))

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return baseline.sponsors_match().controls

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        matcher = self._matcher(baseline, cache, progress)
        return _diagnosed(baseline.sponsors_match(), matcher)

    def equally_good(self, baseline: Baseline, cache: StageCache, progress: Progress) -> list[Controls]:
        return []


def _optimal(matcher: Matcher) -> Choice:
    return _diagnosed(Choice(Controls(matcher.controls, pairs=matcher.pairs())), matcher)


def _diagnosed(choice: Choice, matcher: Matcher) -> Choice:
    """Any choice of controls, with its pairs, balance and overlap, and the cautions that they call for."""
    match = matcher.describe(choice.controls.rows, choice.controls.pairs)
    propensity = matcher.distance.propensity
    diagnosis = Diagnosis(matcher.covariates, matcher.coded, propensity, MATCHED, "Matched", "after matching")
    beyond, pairs, signs = sum(pair.beyond_caliper for pair in match.pairs), len(match.pairs), []
    if beyond > POOR_OVERLAP * pairs:
        signs.append(f"{beyond:,} of {pairs:,} pairs lie beyond the propensity caliper")
    diagnostics = replace(diagnosis.diagnostics(choice.controls, match.balance, signs), match=match)
    cautions = (
        *choice.cautions,
        *diagnostics.concerns,
        *_about_caliper(beyond, pairs),
        *diagnosis.about_covariates(),
        *(caution for covariate in matcher.exact for caution in covariate.cautions),
    )
    return replace(choice, diagnostics=diagnostics, cautions=cautions)


def _about_caliper(beyond: int, pairs: int) -> Iterator[Caution]:
    if beyond:
        yield Caution(
            "beyond-caliper",
            Severity.NOTE,
            "matching.caliper",
            f"Pairs beyond the propensity caliper: {beyond:,} of {pairs:,}.",
            "They are kept, so that no treated subject is lost.",
        )
