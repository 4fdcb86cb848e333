"""Kaplan–Meier curves up to a horizon, compared by the areas under them (restricted means) or by where they stand."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import Problem, refusal, unset
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, plain
from testtwice.data import adam
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.outcomes.endpoint import CENSORING_ASSUMED, event_coding, has_event_rule
from testtwice.outcomes.fit import Estimates, Independent
from testtwice.outcomes.groups import in_three, whose_weights, with_effective_size
from testtwice.outcomes.kaplan_meier import (
    FEWEST_AT_START,
    WEIGHTED,
    KaplanMeier,
    SurvivalCurve,
    curves_figure,
    curves_of,
)
from testtwice.outcomes.protocol import (
    ByGroup,
    Clues,
    Declaration,
    Description,
    Fitter,
    OutcomeModel,
    OutcomeSigns,
    Tool,
    View,
    Words,
)
from testtwice.outcomes.settings import CLOCK, EVENT_FLAG, Number
from testtwice.outcomes.table import Shape
from testtwice.outcomes.wilson import Rates
from testtwice.plan.checks import in_range
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import FILES, SUMMARIES
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.results.analysis import NO_CONTROLS, Group, Groups
from testtwice.scales.effect import EffectScale, PercentagePoints

FEW_EVENTS = 10


@dataclass(frozen=True)
class CurvesDescription(Description):
    """Each group's curve, with a table of what is read from it at the horizon."""

    groups: Groups
    horizon: float  # from any landmark, as the curves are
    curves: tuple[SurvivalCurve, ...]
    readings: tuple[tuple[float, float], ...]  # each curve's area or rate, as `KaplanMeier` gives it

    @abstractmethod
    def table_and_caption(self, view: View, horizon: str) -> tuple[Table, str]: ...

    def by_group(self, view: View) -> ByGroup:
        table, caption = self.table_and_caption(view, horizon_words(view.plan.model))
        weighted = f" {whose} {WEIGHTED}" if (whose := whose_weights(self.groups)) else ""
        table, named = replace(table, note=table.note + weighted), self.groups.named()
        if not all(view.may_detail(group.n) for group in named.values()):
            return ByGroup(table, None, withheld=True)
        curves = dict(zip(named, self.curves, strict=True))
        return ByGroup(table, curves_figure(curves, view.label, caption + weighted, self.horizon))


class RestrictedMeansDescription(CurvesDescription):
    """The area under each curve, up to the horizon."""

    def table_and_caption(self, view: View, horizon: str) -> tuple[Table, str]:
        parts = zip(self.groups.named().items(), self.curves, self.readings, strict=True)
        rows = tuple(
            (
                name,
                *(f"{count:,}" for count in (group.n, curve.events, group.events, curve.at_horizon)),
                view.amount(area),
                view.amount(math.sqrt(variance)),
            )
            for (name, group), curve, (area, variance) in parts
        )
        header = "Group", "Subjects", "Events", "By the horizon", "At risk there", "Restricted mean", "Std. error"
        note = (
            f"The restricted mean is the area under the curve up to {horizon}: the average time without the event in "
            "that span."
        )
        means = ", ".join(f"{mean} in the {name.lower()}" for name, *_, mean, _ in rows)
        caption = f"Up to {horizon}, the mean time without the event is {means}."
        return Table("The outcome by group", header, rows, note), caption


class CurvesFitter(Fitter):
    """For a measure of the curves up to a horizon."""

    def curves(self, controls: Controls) -> tuple[list[KaplanMeier], float]:
        """Each group's, and the horizon on their clock, which starts at any landmark."""
        curves = {f"the {name.lower()}": curve for name, curve in self.table.curves(controls).items()}
        landmark = self.settings.landmark or 0.0
        _require_enough_at_the_start(curves, landmark)
        return list(curves.values()), _supported(self.settings.horizon, curves, landmark)

    def groups(self, curves: list[KaplanMeier], horizon: float, controls: Controls) -> Groups:
        each = [Group(curve.size, events=curve.events_by(horizon)) for curve in curves]
        return with_effective_size(Groups(*in_three(each, NO_CONTROLS)), controls)

    def why_unfitted(self) -> str:
        too_few = "" if self.table.entry is None else ", or too few of them are at risk from the start"
        return f"The follow-up of those controls ends before the horizon{too_few}."


class RestrictedMeanFitter(CurvesFitter):
    """Takes the area under each curve."""

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        curves, horizon = self.curves(controls)
        areas, variances = zip(*(curve.area(horizon) for curve in curves), strict=True)
        if max(variances[:2]) == 0:
            where = "either group" if self.table.single_arm else "either arm of the trial"
            raise refusal(
                "model.horizon",
                f"Up to {horizon_words(self.settings)} the times do not vary in {where}, as when "
                "there is no event, so no test can be made. Check which value means an event, or choose a longer "
                "horizon.",
            )
        groups = self.groups(curves, horizon, controls)
        sizes = tuple(group.size for group in groups.in_order())
        fit = Independent(in_three(areas, 0.0), in_three(variances, 0.0), sizes)
        return Estimates(groups, fit, tuple(_about_few_events(groups)))

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        curves, horizon = self.curves(controls)
        areas = tuple(curve.area(horizon) for curve in curves)
        return RestrictedMeansDescription(estimates.groups, horizon, curves_of(curves, horizon), areas)


def _require_enough_at_the_start(curves: dict[str, KaplanMeier], landmark: float) -> None:
    name = next((name for name, curve in curves.items() if not curve.starts_from_enough(np.zeros(1))[0]), None)
    if name is None:
        return
    entries = np.unique(np.concatenate([curve.late_entries for curve in curves.values()])) + landmark
    scale = 10.0 ** (2 - np.floor(np.log10(entries)))
    tried = np.unique(np.ceil(entries * scale) / scale)  # rounded up, so that the one that is named does do
    enough = np.all([curve.starts_from_enough(tried - landmark) for curve in curves.values()], axis=0)
    remedy = f"The earliest landmark that would do is {tried[enough][0]:g}." if enough.any() else "No landmark helps."
    raise refusal(
        "model.landmark",
        f"Only {curves[name].at_risk(np.zeros(1))[0]:,} of {curves[name].size:,} among {name} are at risk from the "
        f"start, and a curve needs a fifth of its group, and at least {FEWEST_AT_START}. {remedy} A hazard ratio "
        "needs none.",
    )


def _supported(horizon: float | None, curves: dict[str, KaplanMeier], landmark: float) -> float:
    longest, name = min((curve.longest_horizon, name) for name, curve in curves.items())
    every = "all three groups" if len(curves) == 3 else "both groups"
    limit = round(longest + landmark, 9) if landmark else longest
    most = f"The longest horizon that {every} support is {plain(limit)}." if longest < math.inf else ""
    if horizon is None:
        asked = "Give the horizon: the time up to which the curves are compared, in the same units as the times."
        raise unset("model.horizon", f"{asked} {most}".strip())
    if horizon > limit:
        raise refusal(
            "model.horizon",
            f"The horizon of {plain(horizon)} is past the follow-up of {name}, and a curve is never extended. {most}",
        )
    return min(float(horizon - landmark), longest)


def horizon_words(settings: ModelSettings, units: str | None = None) -> str:
    """Such as "the horizon of 18 months (16 after the landmark)"."""
    if settings.horizon is None:
        return "the horizon"
    after = f" ({numbers.typed(settings.horizon - settings.landmark)} after the landmark)" if settings.landmark else ""
    return f"the horizon of {EffectScale(settings.unit or units).named(numbers.typed(settings.horizon))}{after}"


def _about_few_events(groups: Groups) -> Iterator[Caution]:
    counts = [(group.events or 0, f"the {name.lower()}") for name, group in groups.named().items()]
    if few := [f"{events} among {name}" for events, name in counts if events < FEW_EVENTS]:
        yield Caution(
            "few-events",
            Severity.SERIOUS,
            "model.horizon",
            f"Events before the horizon are few: {listing(few)}.",
            "A test then rejects too often: at α = 2.5% the type I error can reach 4 or 5%.",
        )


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
        inputs=frozenset({FILES.section, SUMMARIES.section}),
        settings=(EVENT_FLAG, HORIZON, *CLOCK),
    )
    fitter_type: type[CurvesFitter] = RestrictedMeanFitter

    def scale(self, plan: Plan) -> EffectScale:
        return EffectScale(plan.model.unit or plan.hypothesis.units)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.ALL_WEIGHTS, Tool.T_REFERENCE})

    def words(self, plan: Plan) -> Words:
        horizon = horizon_words(plan.model, plan.hypothesis.units)
        return Words(
            name="the time-to-event model",
            description="Compares the mean time without the event, up to a horizon.",
            estimate="restricted mean",
            contrast=f"Treated minus control, in mean time up to {horizon}",
            compared=f"On average up to {horizon}, the {plan.hypothesis.endpoint or 'time to the event'}",
            more="longer",
            less="shorter",
            coding=event_coding(plan),
            method=(_METHOD,),
            assumptions=(CENSORING_ASSUMED,),
        )

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        if settings.horizon is not None and not in_range(settings.horizon, 1e-50):
            yield Problem(HORIZON.key, "The horizon must be a number above 0, in the same units as the times.")
        elif settings.horizon is not None and settings.horizon <= (settings.landmark or 0):
            yield Problem(HORIZON.key, "The horizon counts from time zero, so it must be later than the landmark.")

    def why_suited(self, signs: OutcomeSigns) -> str:
        return f"{signs.name} has the flag {signs.event_flag} beside it" if signs.event_flag else ""

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        flag = clues.column(adam.CENSORING_FLAG)
        waiting = not has_event_rule(plan) and clues.estimates is None and plan.model.horizon is not None
        if flag and waiting and self.declaration is RestrictedMeanModel.declaration:
            # Named as both, the flag waits for the reviewer to say which value is the event.
            timed = ModelSettings(self.declaration.type, horizon=plan.model.horizon, censored=flag, event=flag)
            yield Suggestion(f"Time to event, with the flag {flag}", "model", timed)


class SurvivalRatesDescription(CurvesDescription):
    """Where each curve stands at the horizon."""

    def table_and_caption(self, view: View, horizon: str) -> tuple[Table, str]:
        parts = zip(self.groups.named().items(), self.curves, self.readings, strict=True)
        rows = tuple(
            (name, *(f"{count:,}" for count in (group.n, group.events, curve.at_horizon)), numbers.share(rate))
            for (name, group), curve, (rate, _) in parts
        )
        header = "Group", "Subjects", "Events by the horizon", "At risk there", "Without the event"
        note = f"The share without the event is the Kaplan–Meier estimate at {horizon}."
        shares = ", ".join(f"{share} in the {name.lower()}" for name, *_, share in rows)
        caption = f"At {horizon}, the share without the event is {shares}."
        return Table("The outcome by group", header, rows, note), caption


class _SurvivalRateFitter(CurvesFitter):
    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        curves, horizon = self.curves(controls)
        rates, sizes = zip(*(curve.rate(horizon) for curve in curves), strict=True)
        events = [rate * size for rate, size in zip(rates, sizes, strict=True)]
        return Estimates(self.groups(curves, horizon, controls), Rates(in_three(events, 0.0), in_three(sizes, 0.0)))

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        curves, horizon = self.curves(controls)
        rates = tuple(curve.rate(horizon) for curve in curves)
        return SurvivalRatesDescription(estimates.groups, horizon, curves_of(curves, horizon), rates)


_SURVIVAL_METHOD = (
    "Extension: each group's estimate is its Kaplan–Meier share without the event at the horizon. The shares are "
    "compared as rates, by limits built from Wilson's. Each takes for its size the smaller of the group's effective "
    "size and the size that the estimate's variance implies. No curve is extended past its follow-up."
)


class SurvivalRateModel(RestrictedMeanModel):
    """It has the restricted mean's settings and curves, and the binary model's scale."""

    declaration = replace(
        RestrictedMeanModel.declaration, measure="survival", measure_title="Difference in survival at a time"
    )
    fitter_type = _SurvivalRateFitter

    def scale(self, plan: Plan) -> EffectScale:
        return PercentagePoints()

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset()

    def words(self, plan: Plan) -> Words:
        horizon = horizon_words(plan.model)
        return replace(
            super().words(plan),
            name="the model for survival at a time",
            description="Compares the shares without the event at a horizon, in percentage points.",
            estimate="share without the event (%)",
            contrast=f"Treated minus control, in percentage points without the event at {horizon}",
            compared=f"The share without the event at {horizon}",
            more="higher",
            less="lower",
            method=(_SURVIVAL_METHOD,),
        )

    def why_suited(self, signs: OutcomeSigns) -> str:
        return ""
