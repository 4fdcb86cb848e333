"""The difference in restricted means: the areas under the Kaplan–Meier curves up to a horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, plain
from testtwice.data import adam
from testtwice.display import numbers
from testtwice.display.shapes import Figure, Table
from testtwice.outcomes.endpoint import CENSORING_ASSUMED, event_coding, flag_column, flag_problems
from testtwice.outcomes.fit import Estimates, Fit
from testtwice.outcomes.groups import in_three, with_effective_size
from testtwice.outcomes.kaplan_meier import WEIGHTED, KaplanMeier, SurvivalCurve, curves_figure, curves_of
from testtwice.outcomes.protocol import (
    FEWEST_DETAILED,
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
from testtwice.outcomes.settings import EVENT_FLAG, Number
from testtwice.outcomes.table import CONTROL, TREATED, AnalysisTable, Shape
from testtwice.plan.checks import in_range
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.results.analysis import NO_CONTROLS, Group, Groups
from testtwice.scales.effect import EffectScale


@dataclass(frozen=True)
class RestrictedMeansDescription(Description):
    """Each group's curve, and the area under it up to the horizon."""

    groups: Groups
    areas: tuple[float, ...]
    variances: tuple[float, ...]
    horizon: float
    curves: tuple[SurvivalCurve, ...]

    def by_group(self, view: View) -> ByGroup:
        withheld = not view.small_groups and min(group.n for group in self.groups.named().values()) < FEWEST_DETAILED
        figure = None if withheld else _curves_figure(self, view.label, view.amount)
        return ByGroup(_means_table(self, view.amount), figure, withheld)


def _means_table(fit: RestrictedMeansDescription, amount: numbers.Amounts) -> Table:
    parts = zip(fit.groups.named().items(), fit.curves, fit.areas, fit.variances, strict=True)
    return Table(
        "The outcome by group",
        ("Group", "Subjects", "Events", "By the horizon", "At risk there", "Restricted mean", "Std. error"),
        tuple(
            (
                name,
                *(f"{count:,}" for count in (group.n, curve.events, group.events, curve.at_horizon)),
                amount(area),
                amount(math.sqrt(variance)),
            )
            for (name, group), curve, area, variance in parts
        ),
        f"The restricted mean is the area under the curve up to the horizon of {numbers.typed(fit.horizon)}: the "
        f"average time without the event in that span.{_about_weights(fit.groups)}",
    )


def _curves_figure(fit: RestrictedMeansDescription, label: str, amount: numbers.Amounts) -> Figure:
    curves, horizon = dict(zip(fit.groups.named(), fit.curves, strict=True)), numbers.typed(fit.horizon)
    means = ", ".join(f"{amount(area)} in the {name.lower()}" for name, area in zip(curves, fit.areas, strict=True))
    caption = f"Up to the horizon of {horizon}, the mean time without the event is {means}.{_about_weights(fit.groups)}"
    return curves_figure(curves, label, caption, fit.horizon)


def _about_weights(groups: Groups) -> str:
    return "" if groups.external.effective_size is None else f" {WEIGHTED}"


FEW_EVENTS = 10


@dataclass(frozen=True)
class RestrictedMeans(Fit):
    """The `Fit` of three independent areas."""

    areas: tuple[float, ...]
    area_variances: tuple[float, ...]
    sizes: tuple[float, ...]

    @cached_property
    def estimates(self) -> Floats:
        return np.array(self.areas)

    @cached_property
    def covariance(self) -> Floats:
        return np.diag(self.area_variances)

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        return contrast**2 * self.covariance.diagonal(), np.array(self.sizes, dtype=float) - 1


class RestrictedMeanFitter(Fitter):
    """The trial's curves are made once, and the external one for each choice of controls."""

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        assert table.event is not None
        arms = {"the treated": table.rows_of(TREATED), "the trial controls": table.rows_of(CONTROL)}
        self._arms = {
            name: KaplanMeier(table.outcome[rows], table.event[rows]) for name, rows in arms.items() if len(rows)
        }
        self._pool_times, self._pool_events = table.outcome[table.trial_size :], table.event[table.trial_size :]
        self._settings = settings

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        curves = self._curves(controls)
        horizon = _supported(self._settings.horizon, curves)
        areas, variances = zip(*(curve.area(horizon) for curve in curves.values()), strict=True)
        if max(variances[:2]) == 0:
            where = "either arm of the trial" if len(self._arms) > 1 else "either group"
            raise refusal(
                "model.horizon",
                f"Up to the horizon of {plain(horizon)} the times do not vary in {where}, as when "
                "there is no event, so no test can be made. Check which value means an event, or choose a longer "
                "horizon.",
            )
        each = [Group(curve.size, events=curve.events_by(horizon)) for curve in curves.values()]
        groups = with_effective_size(Groups(*in_three(each, NO_CONTROLS)), controls)
        sizes = tuple(group.size for group in groups.in_order())
        fit = RestrictedMeans(in_three(areas, 0.0), in_three(variances, 0.0), sizes)
        return Estimates(groups, fit, tuple(_about_few_events(groups)))

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        curves = self._curves(controls)
        horizon = _supported(self._settings.horizon, curves)
        areas, variances = zip(*(curve.area(horizon) for curve in curves.values()), strict=True)
        return RestrictedMeansDescription(
            groups=estimates.groups,
            areas=areas,
            variances=variances,
            horizon=horizon,
            curves=curves_of(list(curves.values()), horizon),
        )

    def why_unfitted(self) -> str:
        return "The follow-up of those controls ends before the horizon."

    def _curves(self, controls: Controls) -> dict[str, KaplanMeier]:
        external = KaplanMeier(self._pool_times[controls.rows], self._pool_events[controls.rows], controls.weights)
        return self._arms | {"the external controls": external}


def _supported(horizon: float | None, curves: dict[str, KaplanMeier]) -> float:
    longest, name = min((curve.longest_horizon, name) for name, curve in curves.items())
    every = "all three groups" if len(curves) == 3 else "both groups"
    most = f"The longest horizon that {every} support is {plain(longest)}." if longest < math.inf else ""
    if horizon is None:
        asked = "Give the horizon: the time up to which the curves are compared, in the same units as the times."
        raise InputError(Problem("model.horizon", f"{asked} {most}".strip(), unset=True))
    if horizon > longest:
        raise refusal(
            "model.horizon",
            f"The horizon of {plain(horizon)} is past the follow-up of {name}, and a curve is never extended. {most}",
        )
    return float(horizon)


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
