"""Survival at a time: the Kaplan–Meier estimate at a horizon, compared as a rate."""

from dataclasses import dataclass, replace

from testtwice.controls.choice import Controls
from testtwice.core.progress import Progress
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import in_three
from testtwice.outcomes.kaplan_meier import SurvivalCurve, curves_figure, curves_of
from testtwice.outcomes.protocol import (
    FEWEST_DETAILED,
    ByGroup,
    Description,
    Fitter,
    OutcomeSigns,
    Tool,
    View,
    Words,
)
from testtwice.outcomes.restricted_mean import CurvesFitter, RestrictedMeanModel, about_weights, horizon_words
from testtwice.outcomes.table import AnalysisTable
from testtwice.outcomes.wilson import Rates
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.results.analysis import Groups
from testtwice.scales.effect import EffectScale, PercentagePoints


@dataclass(frozen=True)
class SurvivalRatesDescription(Description):
    """Each group's curve, and where it stands at the horizon."""

    groups: Groups
    rates: tuple[float, ...]
    horizon: float  # from any landmark, as the curves are
    curves: tuple[SurvivalCurve, ...]

    def by_group(self, view: View) -> ByGroup:
        named, horizon = self.groups.named(), horizon_words(view.plan.model)
        table = Table(
            "The outcome by group",
            ("Group", "Subjects", "Events by the horizon", "At risk there", "Without the event"),
            tuple(
                (name, *(f"{count:,}" for count in (group.n, group.events, curve.at_horizon)), numbers.share(rate))
                for (name, group), curve, rate in zip(named.items(), self.curves, self.rates, strict=True)
            ),
            f"The share without the event is the Kaplan–Meier estimate at {horizon}.{about_weights(self.groups)}",
        )
        if not view.small_groups and min(group.n for group in named.values()) < FEWEST_DETAILED:
            return ByGroup(table, None, withheld=True)
        shares = ", ".join(f"{row[-1]} in the {row[0].lower()}" for row in table.rows)
        caption = f"At {horizon}, the share without the event is {shares}.{about_weights(self.groups)}"
        curves = dict(zip(named, self.curves, strict=True))
        return ByGroup(table, curves_figure(curves, view.label, caption, self.horizon))


class _SurvivalRateFitter(CurvesFitter):
    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        curves, horizon = self.curves(controls)
        rates, sizes = zip(*(curve.rate(horizon) for curve in curves), strict=True)
        events = [rate * size for rate, size in zip(rates, sizes, strict=True)]
        return Estimates(self.groups(curves, horizon, controls), Rates(in_three(events, 0.0), in_three(sizes, 0.0)))

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        curves, horizon = self.curves(controls)
        rates = tuple(curve.rate(horizon)[0] for curve in curves)
        return SurvivalRatesDescription(estimates.groups, rates, horizon, curves_of(curves, horizon))


_METHOD = (
    "Extension: each group's estimate is its Kaplan–Meier share without the event at the horizon. The shares are "
    "compared as rates, by limits built from Wilson's. Each takes for its size the smaller of the group's effective "
    "size and the size that the estimate's variance implies. No curve is extended past its follow-up."
)


class SurvivalRateModel(RestrictedMeanModel):
    """It has the restricted mean's settings and curves, and the binary model's scale."""

    declaration = replace(
        RestrictedMeanModel.declaration, measure="survival", measure_title="Difference in survival at a time"
    )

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
            method=(_METHOD,),
        )

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return _SurvivalRateFitter(table, settings)

    def why_suited(self, signs: OutcomeSigns) -> str:
        return ""
