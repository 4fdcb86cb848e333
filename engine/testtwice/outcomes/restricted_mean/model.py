"""The difference in restricted means, as an outcome model."""

from collections.abc import Iterator

from testtwice.core.errors import Problem
from testtwice.data import adam
from testtwice.outcomes.event_flag import CENSORING_ASSUMED, event_coding, flag_column, flag_problems
from testtwice.outcomes.protocol import Clues, Declaration, Fitter, OutcomeModel, OutcomeSigns, Tool, Words
from testtwice.outcomes.restricted_mean.fitting import RestrictedMeanFitter
from testtwice.outcomes.settings import EVENT_FLAG, Number
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.plan.checks import in_range
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.plan.suggestion import Suggestion
from testtwice.scales.effect import EffectScale

HORIZON = Number(
    "horizon", "Horizon", "The time up to which the curves are compared, in the same units as the times.", "A horizon"
)
_METHOD = (
    "Extension: each group's estimate is its restricted mean, the area under its Kaplan–Meier curve up to the "
    "horizon, with a Greenwood-type variance. The margin and the bias bound are in units of time. It does not assume "
    "proportional hazards; it assumes that censoring is unrelated to the event, and that time starts at the same "
    "point of the disease in the trial and outside it. No curve is extended past its follow-up."
)


class RestrictedMeanModel(OutcomeModel):
    """A time to an event, compared by the mean time without it up to a horizon."""

    declaration = Declaration(
        type="time-to-event",
        measure="difference",
        type_title="Time to event",
        measure_title="Difference in restricted means",
        shape=Shape.TIME_AND_FLAG,
        inputs=frozenset({FILES.section}),
        settings=(EVENT_FLAG, HORIZON),
    )

    def scale(self, plan: Plan) -> EffectScale:
        return EffectScale(plan.hypothesis.units)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.ALL_WEIGHTS, Tool.T_REFERENCE})

    def words(self, plan: Plan) -> Words:
        scale, horizon = self.scale(plan), "the horizon"
        if plan.model.horizon is not None:
            horizon += f" of {scale.named(scale.typed(plan.model.horizon))}"
        return Words(
            name="the time-to-event model",
            description="Compares the mean time without the event, up to a horizon. An extension of the paper.",
            estimate="restricted mean",
            contrast=f"Treated minus control, in mean time up to {horizon}",
            compared=f"On average up to {horizon}, the {plan.hypothesis.endpoint or 'time to the event'}",
            more="longer",
            less="shorter",
            coding=event_coding(plan.model),
            method=(_METHOD,),
            assumptions=(CENSORING_ASSUMED,),
        )

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        yield from flag_problems(settings)
        if settings.horizon is not None and not in_range(settings.horizon, 1e-50):
            yield Problem(HORIZON.key, "The horizon must be a number above 0, in the same units as the times.")

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return RestrictedMeanFitter(table, settings)

    def outcome_columns(self, settings: ModelSettings) -> dict[str, str]:
        return flag_column(settings)

    def why_suited(self, signs: OutcomeSigns) -> str:
        return f"{signs.name} has the flag {signs.event_flag} beside it" if signs.event_flag else ""

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        flag = clues.column(adam.CENSORING_FLAG)
        if flag and not plan.model.flag and clues.estimates is None and plan.model.horizon is not None:
            # Named as both, the flag waits for the reviewer to say which value is the event.
            timed = ModelSettings(self.declaration.type, horizon=plan.model.horizon, censored=flag, event=flag)
            yield Suggestion(f"Time to event, with the flag {flag}", "model", timed)
