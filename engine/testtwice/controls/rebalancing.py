"""Any way of choosing controls, followed by the weights that take out the imbalance which it leaves."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from testtwice.controls.balance import Diagnosis, balance_of, rebalanced
from testtwice.controls.choice import Baseline, Choice, Controls, ControlsMethod, ControlsWords
from testtwice.controls.propensity import Coded, fit_propensity
from testtwice.controls.weighting import about_effective_size, binned, described
from testtwice.core.cache import StageCache
from testtwice.core.errors import Problem
from testtwice.core.progress import Progress
from testtwice.plan.schema import Matching, Weighting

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
