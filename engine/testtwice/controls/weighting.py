"""Weighting as a way of choosing controls: by propensity, to exact balance, as the sponsor did, or not at all.

`Rebalanced` follows any way of choosing them with the weights that take out the imbalance which it leaves.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import structs

from testtwice.controls.balance import Diagnosis, balance_of, rebalanced
from testtwice.controls.choice import (
    Baseline,
    Choice,
    Controls,
    ControlsMethod,
    ControlsWords,
    WeightBin,
    WholePool,
    require_effective_size,
)
from testtwice.controls.propensity import Coded, fit_propensity
from testtwice.controls.weights import Weigher, capped
from testtwice.core.arrays import Floats, Mask, effective_size
from testtwice.core.cache import StageCache
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import Problem, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, plain
from testtwice.plan.checks import weighting_problems
from testtwice.plan.keys import fingerprint
from testtwice.plan.schema import Matching, Weighting
from testtwice.results.analysis import Balance, Weighted

UNWEIGHTED = ControlsWords(
    title="As they are",
    label="",
    method=("Every external control is used as it is. The covariates only show how far they differ from the treated.",),
    limitations=("The external controls were not made comparable, so any imbalance is part of their bias.",),
)
_BLIND = (
    "The weighting never reads the outcome's own column, and is blind to the outcome so long as every covariate was "
    "known at baseline."
)
_FIXED = (
    "The treated all weigh 1. The effective size is Kish's: the square of the weights' sum, over the sum of their "
    "squares. Standard errors are robust, and count the weights as fixed. That makes a test conservative while the "
    "effective size is large, though an interval for the external controls' own outcome can be too narrow."
)
_BENCHMARKS = (
    "A benchmark repeats the weighting without one covariate, or a group of them. It shows how much bias an "
    "unmeasured covariate of like importance could bring."
)


def _words(title: str, how: str, settings: Weighting) -> ControlsWords:
    if settings.cap != 1:
        how += f" Weights above their {plain(settings.cap)} quantile are set to it, which gives up some balance."
    if settings.without_heaviest:
        afresh = "" if settings.column else ", and the rest are weighted afresh"
        how += f" The five heaviest controls, with any that tie with them, are then left out{afresh}."
    paragraph = f"Extension: {how} {_FIXED}"
    return ControlsWords(
        title=title,
        label="weighted",
        method=(paragraph, _BENCHMARKS) if settings.benchmarks else (paragraph,),
        limitations=("Weighting balances only the covariates that were measured and chosen.",),
    )


HEAVIEST = 5
# Below either, simulated error rates rise: see docs/controls.md.
SMALL_EFFECTIVE_SIZE, SMALL_SHARE_OF_POOL = 50, 0.25
BIN_EDGES = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, np.inf)  # in multiples of the average weight


def described(weights: Floats, pool_size: int, capped: int, balance: tuple[Balance, ...]) -> Weighted:
    ordered = np.sort(weights)
    total = float(ordered.sum())
    heaviest = float(ordered[-HEAVIEST:].sum()) / total
    return Weighted(pool_size, effective_size(weights), total, heaviest, capped, balance)


def binned(weights: Floats) -> tuple[WeightBin, ...]:
    bins = np.searchsorted(BIN_EDGES, (weights / weights.mean()).round(12), side="right") - 1
    subjects = np.bincount(bins, minlength=len(BIN_EDGES) - 1)
    shares = np.bincount(bins, weights / weights.sum(), minlength=len(BIN_EDGES) - 1)
    return tuple(map(WeightBin, BIN_EDGES, BIN_EDGES[1:], subjects.tolist(), shares.tolist()))


def about_effective_size(weighted: Weighted, key: str, of_treated: bool = False) -> Iterator[Caution]:
    size, pool = weighted.effective_size, weighted.pool_size
    among, who = (f"{pool:,} treated", "subjects") if of_treated else (f"a pool of {pool:,}", "controls")
    if size < SMALL_EFFECTIVE_SIZE or size < SMALL_SHARE_OF_POOL * pool:
        yield Caution(
            "small-effective-size",
            Severity.SERIOUS,
            key,
            f"The weights leave an effective size of {size:,.1f}, from {among}, and the heaviest five "
            f"{who} carry {weighted.heaviest_five_share:.0%} of the weight.",
            f"Under {SMALL_EFFECTIVE_SIZE}, or under a quarter of the {'treated' if of_treated else 'pool'}, a few "
            "subjects carry the result, and the type I error can rise well above α.",
        )


def about_zero_weights(count: int, key: str) -> Iterator[Caution]:
    if count:
        yield Caution(
            "zero-weights", Severity.NOTE, key, f"Left out for a weight of 0: {counted(count, 'external control')}."
        )


COVARIATES, COLUMN = "weighting.covariates", "weighting.column"


class _Weighting(ControlsMethod):
    """What every way under [weighting] shares: its covariates, coded once."""

    def __init__(self, settings: Weighting) -> None:
        self._settings = settings

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {COVARIATES: self._settings.covariates}

    @property
    def fingerprint(self) -> bytes:
        return fingerprint("weighting", structs.replace(self._settings, benchmarks=False))

    def problems(self) -> Iterator[Problem]:
        return weighting_problems(self._settings)

    def coded(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Coded | None:
        return self._weigher(baseline, cache, progress).coded if self._settings.covariates else None

    def _weigher(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Weigher:
        settings = self._settings

        def prepare() -> Weigher:
            progress("Preparing the covariates", None)
            covariates, _ = baseline.covariates(settings)
            return Weigher(covariates, len(baseline.treated_ids), len(baseline.pool_ids), progress)

        return cache.get("weigher", (baseline.fingerprint, settings.covariates, settings.categorical), prepare)

    def _diagnosed(self, controls: Controls, weigher: Weigher, when: str, progress: Progress) -> Choice:
        group = self.words.label.capitalize()
        diagnosis = Diagnosis(weigher.covariates, weigher.coded, weigher.propensity(progress), COVARIATES, group, when)
        balance = balance_of(weigher.covariates, controls.rows, controls.weights)
        diagnostics = diagnosis.diagnostics(controls, balance)
        cautions = (*diagnostics.concerns, *diagnosis.about_covariates())
        return Choice(controls, diagnostics, cautions)


class Unweighted(_Weighting):
    """Every control as it is, with the balance shown."""

    words = UNWEIGHTED

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return WholePool().controls(baseline, cache, progress)

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        controls, weigher = self.controls(baseline, cache, progress), self._weigher(baseline, cache, progress)
        choice = self._diagnosed(controls, weigher, "with the controls as they are", progress)
        assert choice.diagnostics is not None
        alike = described(np.ones(len(controls.rows)), len(controls.rows), 0, choice.diagnostics.balance)
        return replace(choice, diagnostics=replace(choice.diagnostics, weighting=alike))


class _SubjectWeights(_Weighting):
    key = COVARIATES  # the setting that the weights follow from

    @abstractmethod
    def _computed(self, weigher: Weigher, progress: Progress) -> Floats:
        """Before any cap."""

    def _uncapped(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Floats:
        weigher = self._weigher(baseline, cache, progress)
        stage = f"{self._settings.method} weights"
        weights = cache.get(stage, cache.inputs_of("weigher"), lambda: self._computed(weigher, progress))
        if not self._settings.without_heaviest:
            return weights

        def afresh() -> Floats:
            kept, again = _all_but_heaviest(weights), np.zeros(len(weights))
            covariates = [replace(each, pool=each.pool[kept]) for each in weigher.covariates]
            again[kept] = self._computed(
                Weigher(covariates, len(baseline.treated_ids), int(kept.sum()), progress), progress
            )
            return again

        return cache.get(f"{stage} afresh", cache.inputs_of("weigher"), afresh)

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        controls = self._carrying(self._uncapped(baseline, cache, progress))
        require_effective_size(controls, self.key)
        return controls

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        controls, uncapped = self.controls(baseline, cache, progress), self._uncapped(baseline, cache, progress)
        choice = self._diagnosed(controls, self._weigher(baseline, cache, progress), "after weighting", progress)
        assert choice.diagnostics is not None and controls.weights is not None
        weights, diagnostics = controls.weights, choice.diagnostics
        weighted = described(weights, len(uncapped), int((uncapped > weights.max()).sum()), diagnostics.balance)
        small = tuple(about_effective_size(weighted, self.key))
        concerns = (*small, *diagnostics.concerns)
        return replace(
            choice,
            diagnostics=replace(diagnostics, weighting=weighted, weight_bins=binned(weights), concerns=concerns),
            cautions=(*small, *choice.cautions, *about_zero_weights(len(uncapped) - len(weights), self.key)),
        )

    def _carrying(self, uncapped: Floats) -> Controls:
        weights = capped(uncapped, self._settings.cap)
        rows = np.flatnonzero(weights)
        return Controls(rows, weights[rows])


class PropensityWeights(_SubjectWeights):
    """Each control weighs its odds of being treated."""

    @property
    def words(self) -> ControlsWords:
        how = (
            "each external control is weighted by its odds of being treated, from a logistic regression of the treated "
            "against the pool on the covariates."
        )
        return _words("Propensity weights", f"{how} {_BLIND}", self._settings)

    def _computed(self, weigher: Weigher, progress: Progress) -> Floats:
        return weigher.by_propensity(progress)


class BalancingWeights(_SubjectWeights):
    """The most even weights that give the pool the treated's means."""

    @property
    def words(self) -> ControlsWords:
        how = (
            "the external controls have the most even weights under which each covariate's mean equals the treated's "
            "(entropy balancing)."
        )
        return _words("Balancing weights", f"{how} {_BLIND}", self._settings)

    def _computed(self, weigher: Weigher, progress: Progress) -> Floats:
        return weigher.to_balance(progress)


class SponsorsWeights(PropensityWeights):
    """A column of the external data, as it is."""

    key = COLUMN

    @property
    def words(self) -> ControlsWords:
        how = (
            f"the external controls carry the sponsor's own weights, from the column {self._settings.column}, and "
            "those with a weight of 0 are left out. Whether the sponsor saw any outcome in making them cannot be "
            "checked here."
        )
        if self._settings.benchmarks:
            how += " The benchmarks come from propensity weights on the covariates."
        return _words("The sponsor's weights", how, self._settings)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return super().columns | {COLUMN: (self._settings.column,) if self._settings.column else ()}

    def _uncapped(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Floats:
        weights = baseline.sponsors_weights(self._settings.column or "")
        return weights * _all_but_heaviest(weights) if self._settings.without_heaviest else weights


def _all_but_heaviest(weights: Floats) -> Mask:
    """Any who tie with the fifth heaviest go too, so that the order of the rows plays no part."""
    kept: Mask = weights < np.sort(weights)[-HEAVIEST:][0]
    if np.count_nonzero(weights[kept]) < 2:
        raise refusal("weighting.without_heaviest", "Without the heaviest controls, too few are left. Keep them in.")
    return kept


HOW = (
    "Extension: those controls are then weighted further, as evenly as possible, to take out the imbalance in the "
    "covariates' means that is left. Standard errors are robust, and count the weights as fixed."
)


class Rebalanced(ControlsMethod):
    """It is the analysis from which the leftover bias comes."""

    def __init__(self, first: ControlsMethod, settings: Matching | Weighting) -> None:
        self._first, self._settings = first, settings

    @property
    def words(self) -> ControlsWords:
        first = self._first.words
        return ControlsWords(
            f"{first.title}, then rebalanced", first.label or "weighted", (*first.method, HOW), first.limitations
        )

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return self._first.columns

    @property
    def fingerprint(self) -> bytes:
        return b"rebalanced" + self._first.fingerprint

    def problems(self) -> Iterator[Problem]:
        yield from self._first.problems()
        if not self._settings.covariates:
            yield Problem(f"{self._settings.section}.covariates", "Choose the covariates to rebalance on.", unset=True)

    def coded(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Coded | None:
        return self._first.coded(baseline, cache, progress)

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        controls, coded = self._first.controls(baseline, cache, progress), self.coded(baseline, cache, progress)
        return rebalanced(coded, controls) if coded else controls

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        first, controls = self._first.choose(baseline, cache, progress), self.controls(baseline, cache, progress)
        before, coded = first.diagnostics, self.coded(baseline, cache, progress)
        key = f"{self._settings.section}.covariates"
        assert before is not None and coded is not None and controls.weights is not None
        covariates, _ = baseline.covariates(self._settings)
        judge = Diagnosis(
            covariates, coded, fit_propensity(coded, progress), key, self.words.label.capitalize(), "after rebalancing"
        )
        after = judge.diagnostics(controls, balance_of(covariates, controls.rows, controls.weights))
        weighted = described(controls.weights, len(baseline.pool_ids), 0, after.balance)
        match = before.match and structs.replace(before.match, balance=after.balance)
        # A match uses a part of the pool on purpose, so its effective size is held against the matched.
        used = structs.replace(weighted, pool_size=len(controls.rows))
        concerns = (*about_effective_size(used, key), *after.concerns)
        others = (caution for caution in first.cautions if caution not in before.concerns)
        diagnostics = replace(
            after, concerns=concerns, match=match, weighting=weighted, weight_bins=binned(controls.weights)
        )
        return Choice(controls, diagnostics, (*concerns, *others), first.inputs)
