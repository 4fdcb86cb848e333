"""The difference at a visit, from a mixed model for repeated measures, as an outcome model."""

from collections.abc import Iterator

from testtwice.core.errors import Problem
from testtwice.outcomes.protocol import Clues, Declaration, Fitter, FurtherAnalysis, OutcomeModel, Tool, Words
from testtwice.outcomes.repeated import suggestions
from testtwice.outcomes.repeated.fitting import RepeatedFitter
from testtwice.outcomes.repeated.settings import AT, BY_VISIT, COVARIANCE, VISIT, VISITS
from testtwice.outcomes.repeated.words import repeated_words
from testtwice.outcomes.settings import ADJUST, CATEGORICAL
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.plan.suggestion import Suggestion
from testtwice.scales.effect import EffectScale


class RepeatedModel(OutcomeModel):
    """A continuous outcome at several visits, compared at one of them."""

    declaration = Declaration(
        type="repeated",
        measure="difference",
        type_title="Repeated measures",
        measure_title="Difference at a visit, by MMRM",
        shape=Shape.VALUE_AT_EACH_VISIT,
        inputs=frozenset({FILES.section}),
        settings=(VISIT, VISITS, AT, ADJUST, BY_VISIT, CATEGORICAL, COVARIANCE),
    )

    def scale(self, plan: Plan) -> EffectScale:
        return EffectScale(plan.hypothesis.units)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.T_REFERENCE, Tool.OWN_DEGREES})

    def words(self, plan: Plan) -> Words:
        return repeated_words(plan)

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        """The visit's column is asked for where the rows are read."""
        if settings.visit and settings.at is None:
            yield Problem(AT.key, "Choose the visit to test.", unset=True)

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return RepeatedFitter(table, settings)

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        if plan.model.type == self.declaration.type:
            yield from suggestions.for_draft(plan, clues)

    def further_analysis(self, plan: Plan) -> FurtherAnalysis | None:
        return suggestions.shift_analysis(plan)
