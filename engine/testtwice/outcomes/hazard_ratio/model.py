"""The hazard ratio, as an outcome model."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from testtwice.core.errors import Problem
from testtwice.data import adam
from testtwice.outcomes.event_flag import CENSORING_ASSUMED, event_coding, flag_column, flag_problems
from testtwice.outcomes.hazard_ratio.fitting import CoxFitter
from testtwice.outcomes.protocol import Clues, Declaration, Fitter, Words
from testtwice.outcomes.restricted_mean.model import RestrictedMeanModel
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, EVENT_FLAG, Columns, OneOf
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.outcomes.twice.ratio_model import RatioModel
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.plan.suggestion import Suggestion
from testtwice.scales.ratio import RatioScale

STRATA = Columns(
    "strata",
    "Stratify by",
    "Each combination of these columns has its own baseline hazard. They are usually the strata of the randomisation.",
    "Stratification",
    when_empty="Nothing",
)
TIES = OneOf(
    "ties",
    "Tied times",
    "How events at the same time are handled. To reproduce the sponsor's number, choose as their software does.",
    "A rule for ties",
    options=(("Efron's method, the default in R", "efron"), ("Breslow's method, the default in SAS", "breslow")),
)
_METHOD = (
    "the effect is the hazard ratio from Cox's proportional hazards model, with {ties}'s method for tied times. "
    "Proportional hazards are checked by Grambsch and Therneau's test, and follow-up is measured by the reverse "
    "Kaplan–Meier curve."
)
_PROPORTIONAL = (
    "Hazards are proportional. Where they are not, a hazard ratio depends on the length of follow-up, and a "
    "difference in follow-up becomes part of the bias."
)


class HazardRatioModel(RatioModel):
    """A time to an event, compared by Cox's model. A longer time goes with a lower ratio."""

    declaration = Declaration(
        type=RestrictedMeanModel.declaration.type,
        measure="hazard-ratio",
        type_title=RestrictedMeanModel.declaration.type_title,
        measure_title="Hazard ratio",
        shape=Shape.TIME_AND_FLAG,
        inputs=frozenset({FILES.section}),
        settings=(EVENT_FLAG, STRATA, ADJUST, CATEGORICAL, TIES),
    )
    ratio = RatioScale(quantity="hazard", runs_against_outcome=True)
    errors = CoxFitter.errors

    def words(self, plan: Plan) -> Words:
        method = _METHOD.format(ties=(plan.model.ties or "efron").capitalize())
        words = self.ratio_words(plan, "Compares the hazards of the event, by Cox's model.", _event_of(plan), method)
        assumptions = CENSORING_ASSUMED, _PROPORTIONAL
        return replace(words, more="longer", less="shorter", coding=event_coding(plan.model), assumptions=assumptions)

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        return flag_problems(settings)

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return CoxFitter(table, settings)

    def outcome_columns(self, settings: ModelSettings) -> dict[str, str]:
        return flag_column(settings)

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        """ADTTE is known by its censoring flag. A reviewer who has given a horizon wants the restricted mean."""
        flag, declared = clues.column(adam.CENSORING_FLAG), self.declaration
        if flag and not plan.model.flag and clues.estimates is None and plan.model.horizon is None:
            kept = plan.model if plan.model.measure == declared.measure else ModelSettings()
            # Named as both, the flag waits for the reviewer to say which value is the event.
            settings = structs.replace(kept, type=declared.type, measure=declared.measure, censored=flag, event=flag)
            yield Suggestion(f"Hazard ratio, as is usual for ADTTE, with the flag {flag}", "model", settings)


def _event_of(plan: Plan) -> str:
    """The endpoint may name the event, or the time to it."""
    endpoint = (plan.hypothesis.endpoint or "").strip()
    if endpoint.casefold().startswith("time to "):
        return f"of {endpoint[len('time to ') :]}"
    if endpoint.isupper() or {"survival", "time", "duration"} & set(endpoint.casefold().split()):
        return f"of an event in {endpoint}"
    return f"of {endpoint or 'the event'}"
