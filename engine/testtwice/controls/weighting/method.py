"""Weighting as a way of choosing controls: by propensity, to exact balance, as the sponsor did, or not at all."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from msgspec import structs

from testtwice.controls.balance import balance_of
from testtwice.controls.choice import Baseline, Choice, Controls, ControlsMethod, ControlsWords, OtherChoices
from testtwice.controls.diagnosis import Diagnosis
from testtwice.controls.weighting import words
from testtwice.controls.weighting.diagnostics import about_effective_size, about_zero_weights, binned, described
from testtwice.controls.weighting.weigher import Weigher, capped
from testtwice.controls.whole_pool import WholePool
from testtwice.core.arrays import Floats
from testtwice.core.cache import StageCache
from testtwice.core.errors import raise_any, refusal
from testtwice.core.progress import Progress
from testtwice.core.subject_weights import effective_size
from testtwice.plan.benchmarks import omissions_of
from testtwice.plan.checks import weighting_problems
from testtwice.plan.keys import fingerprint
from testtwice.plan.schema import Weighting

COVARIATES, COLUMN = "weighting.covariates", "weighting.column"
LEAST_EFFECTIVE_SIZE = 2 - 1e-9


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

    def _weigher(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Weigher:
        settings = self._settings
        raise_any(weighting_problems(settings))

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
        return Choice(controls, diagnostics, cautions, rebalanced=diagnosis.rebalanced(controls))


class Unweighted(_Weighting):
    """Every control as it is, with the balance shown."""

    words = words.UNWEIGHTED

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return WholePool().controls(baseline, cache, progress)

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        controls, weigher = self.controls(baseline, cache, progress), self._weigher(baseline, cache, progress)
        choice = self._diagnosed(controls, weigher, "with the controls as they are", progress)
        assert choice.diagnostics is not None
        alike = described(np.ones(len(controls.rows)), len(controls.rows), 0, choice.diagnostics.balance)
        return replace(choice, diagnostics=replace(choice.diagnostics, weighting=alike))

    def other_choices(self, baseline: Baseline, cache: StageCache, progress: Progress) -> OtherChoices:
        raise_any(weighting_problems(self._settings))
        return OtherChoices()


class _SubjectWeights(_Weighting):
    key = COVARIATES  # the setting that the weights follow from

    @abstractmethod
    def _computed(self, weigher: Weigher, omitted: Collection[str], progress: Progress) -> Floats:
        """From the covariates less those omitted, before any cap."""

    def _uncapped(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Floats:
        weigher = self._weigher(baseline, cache, progress)
        stage = f"{self._settings.method} weights"
        return cache.get(stage, cache.inputs_of("weigher"), lambda: self._computed(weigher, (), progress))

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        controls = self._carrying(self._uncapped(baseline, cache, progress))
        if controls.weights is not None and effective_size(controls.weights) < LEAST_EFFECTIVE_SIZE:
            raise refusal(
                self.key,
                "Nearly all the weight falls on one external control: the effective size is under 2, which leaves "
                "no variance to test with. The pool holds too few people like the treated for these weights.",
            )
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

    def other_choices(self, baseline: Baseline, cache: StageCache, progress: Progress) -> OtherChoices:
        weigher, omissions = self._weigher(baseline, cache, progress), omissions_of(self._settings)
        if not omissions:
            return OtherChoices()

        def reweight() -> OtherChoices:
            benchmarks = []
            for done, omitted in enumerate(((), *omissions)):
                progress("Reweighting for the benchmarks", done / (len(omissions) + 1))
                benchmarks.append((omitted, self._carrying(self._computed(weigher, omitted, progress))))
            return OtherChoices(benchmarks)

        return cache.get("benchmarks", (baseline.fingerprint, self.fingerprint, omissions), reweight)

    def _carrying(self, uncapped: Floats) -> Controls:
        weights = capped(uncapped, self._settings.cap)
        rows = np.flatnonzero(weights)
        return Controls(rows, weights[rows])


class PropensityWeights(_SubjectWeights):
    """Each control weighs its odds of being treated."""

    @property
    def words(self) -> ControlsWords:
        return words.by_propensity(self._settings)

    def _computed(self, weigher: Weigher, omitted: Collection[str], progress: Progress) -> Floats:
        return weigher.by_propensity(omitted, progress)


class BalancingWeights(_SubjectWeights):
    """The most even weights that give the pool the treated's means."""

    @property
    def words(self) -> ControlsWords:
        return words.to_balance(self._settings)

    def _computed(self, weigher: Weigher, omitted: Collection[str], progress: Progress) -> Floats:
        return weigher.to_balance(omitted, progress)


class SponsorsWeights(PropensityWeights):
    """They cannot be made again without a covariate, so their benchmarks come from propensity weights."""

    key = COLUMN

    @property
    def words(self) -> ControlsWords:
        return words.sponsors(self._settings)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return super().columns | {COLUMN: (self._settings.column,) if self._settings.column else ()}

    def _uncapped(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Floats:
        raise_any(weighting_problems(self._settings))
        return baseline.sponsors_weights(self._settings.column or "")
