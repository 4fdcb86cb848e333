"""Weighting as a way of choosing controls: by propensity, to exact balance, as the sponsor did, or not at all."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import structs

from testtwice.controls.balance import balance_of
from testtwice.controls.choice import Baseline, Choice, Controls, ControlsMethod, ControlsWords, require_effective_size
from testtwice.controls.coding import Coded
from testtwice.controls.diagnosis import Diagnosis
from testtwice.controls.weighting import words
from testtwice.controls.weighting.diagnostics import about_effective_size, about_zero_weights, binned, described
from testtwice.controls.weighting.weigher import Weigher, capped
from testtwice.controls.whole_pool import WholePool
from testtwice.core.arrays import Floats
from testtwice.core.cache import StageCache
from testtwice.core.errors import Problem
from testtwice.core.progress import Progress
from testtwice.plan.checks import weighting_problems
from testtwice.plan.keys import fingerprint
from testtwice.plan.schema import Weighting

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

    words = words.UNWEIGHTED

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
        return cache.get(stage, cache.inputs_of("weigher"), lambda: self._computed(weigher, progress))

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
        return words.by_propensity(self._settings)

    def _computed(self, weigher: Weigher, progress: Progress) -> Floats:
        return weigher.by_propensity(progress)


class BalancingWeights(_SubjectWeights):
    """The most even weights that give the pool the treated's means."""

    @property
    def words(self) -> ControlsWords:
        return words.to_balance(self._settings)

    def _computed(self, weigher: Weigher, progress: Progress) -> Floats:
        return weigher.to_balance(progress)


class SponsorsWeights(PropensityWeights):
    """A column of the external data, as it is."""

    key = COLUMN

    @property
    def words(self) -> ControlsWords:
        return words.sponsors(self._settings)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return super().columns | {COLUMN: (self._settings.column,) if self._settings.column else ()}

    def _uncapped(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Floats:
        return baseline.sponsors_weights(self._settings.column or "")
