"""Stands in while a draft has no model, or names one that does not exist. It refuses to be fitted."""

from collections.abc import Iterator, Sequence

from testtwice.core.errors import InputError, Problem
from testtwice.core.wording import quoted, suggestion
from testtwice.outcomes.protocol import Declaration, Fitter, OutcomeModel, Tool, Words
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.plan.schema import NOT_CHOSEN, ModelSettings, Plan
from testtwice.scales.effect import EffectScale


class UnknownModel(OutcomeModel):
    """Its problems say which types and measures there are."""

    def __init__(self, known: Sequence[Declaration]) -> None:
        self._known = known

    @property
    def declaration(self) -> Declaration:
        inputs = frozenset(section for each in self._known for section in each.inputs)
        return Declaration(NOT_CHOSEN, "", "", "", Shape.ONE_VALUE, inputs, settings=())

    def scale(self, plan: Plan) -> EffectScale:
        return EffectScale(plan.hypothesis.units)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset(Tool) - {Tool.BINOMIAL_ERROR_RATE}  # none is ruled out yet

    def words(self, plan: Plan) -> Words:
        return Words(
            name="no model yet",
            description="",
            estimate="estimate",
            contrast=EffectScale.contrast,
            compared="The outcome",
            more="higher",
            less="lower",
            coding="",
            method=(),
            assumptions=(),
        )

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        kind = settings.type or self._known[0].type
        if kind == NOT_CHOSEN:
            yield Problem("model.type", "Choose the kind of outcome.", unset=True)
        elif measures := [each.measure for each in self._known if each.type == kind]:
            remedy = suggestion(settings.measure or "", measures)
            message = f"A {kind} outcome has no measure {quoted(settings.measure or '')}. {remedy}"
            yield Problem("model.measure", message)
        else:
            types = list(dict.fromkeys(each.type for each in self._known))
            remedy = suggestion(kind, types)
            yield Problem("model.type", f"There is no kind of outcome {quoted(kind)}. {remedy}")

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        raise InputError(*self.problems(settings))
