"""An outcome model that the sponsor has fitted already. It keeps its scale and its words for the outcome."""

from collections.abc import Iterator
from dataclasses import replace

from testtwice.core.errors import Problem, refusal
from testtwice.outcomes.protocol import Declaration, Fitter, OutcomeModel, Tool, Words
from testtwice.outcomes.table import AnalysisTable
from testtwice.plan.inputs import REPORTED
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.scales.effect import EffectScale

_METHOD = (
    "Extension: the effect is the sponsor's own {measure}, and no model was fitted here. A confidence interval is "
    "taken to be symmetric, on the logarithmic scale for a ratio, and its width gives the standard error."
)
_COMBINED = (
    "The estimate with borrowing is the weighted mean of the two reported estimates, on that scale. They are "
    "correlated, since they share the treated. Unless the correlation is typed, it is taken as √(n₀/(n₁+n₀) · "
    "nₑ/(n₁+nₑ)) from the sizes of the treated (n₁), the trial's controls (n₀) and the external controls (nₑ)."
)
_ASSUMED = "The reported estimates are right, and come from the same model, endpoint and treated subjects."


class AsReported(OutcomeModel):
    """Wraps the model that a report names. It is never fitted here."""

    def __init__(self, model: OutcomeModel) -> None:
        self._model = model

    @property
    def declaration(self) -> Declaration:
        return replace(self._model.declaration, inputs=frozenset({REPORTED.section}), typed_as_counts=False)

    def scale(self, plan: Plan) -> EffectScale:
        return self._model.scale(plan)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.ALL_WEIGHTS})

    def words(self, plan: Plan) -> Words:
        own, scale, measure = self._model.words(plan), self.scale(plan), self.declaration.measure_title.lower()
        method = _METHOD.format(measure=measure)
        return replace(
            own,
            name="the model of reported estimates",
            description=f"Takes the sponsor's {measure} as it is reported. An extension of the paper.",
            contrast=f"{scale.label(scale.contrast)}, as the sponsor reports it",
            coding="",
            method=(method,) if plan.single_arm else (method, _COMBINED),
            assumptions=(_ASSUMED, *own.assumptions),
        )

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        return iter(())

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        raise refusal(REPORTED.section, "Give reported estimates or files, not both.")
