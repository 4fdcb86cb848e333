"""The difference in means, as an outcome model."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from testtwice.core.errors import Problem
from testtwice.core.wording import listing
from testtwice.data import adam
from testtwice.outcomes.dropouts import dropouts_of
from testtwice.outcomes.fit import Estimates, Fit
from testtwice.outcomes.groups import Distributions
from testtwice.outcomes.means.adjusted import AdjustedFitter
from testtwice.outcomes.means.exhibits import MeansDescription
from testtwice.outcomes.means.missing import Shifted
from testtwice.outcomes.means.plain import ZERO_ONE, Means, MeansFitter, about_constant_groups, require_variance
from testtwice.outcomes.means.words import is_shifted, means_words
from testtwice.outcomes.protocol import Clues, Declaration, Description, Fitter, OutcomeModel, OutcomeSigns, Tool, Words
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, Shifts
from testtwice.outcomes.summaries import groups_from, typed_groups
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.plan.inputs import FILES, SUMMARIES
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.plan.suggestion import Suggestion
from testtwice.results.analysis import Flow
from testtwice.scales.effect import EffectScale

MISSING_SHIFT = Shifts(
    "missing_shift",
    "Sensitivity to missing outcomes",
    "Shows how much worse those with no outcome could fare before the claim fails.",
    "A missing shift",
)


class MeansModel(OutcomeModel):
    """A continuous outcome, compared by its means. With no setting, it is the paper's model."""

    declaration = Declaration(
        type="continuous",
        measure="difference",
        type_title="Continuous",
        measure_title="Difference in means",
        shape=Shape.ONE_VALUE,
        inputs=frozenset({FILES.section, SUMMARIES.section}),
        settings=(ADJUST, CATEGORICAL, MISSING_SHIFT),
    )

    def scale(self, plan: Plan) -> EffectScale:
        return EffectScale(plan.hypothesis.units)

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        always = frozenset({Tool.ALL_WEIGHTS, Tool.T_REFERENCE})
        if settings.adjust or is_shifted(settings):
            return always
        return always | {Tool.POWER, Tool.CALIBRATION, Tool.SUBSAMPLING}

    def words(self, plan: Plan) -> Words:
        return means_words(plan)

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        return iter(())

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return AdjustedFitter(table) if settings.adjust else MeansFitter(table)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = groups_from(summary)
        require_variance(groups, "summary.treated")
        cautions = list(about_constant_groups(groups, "summary"))
        counted = [group.events is not None for group in typed_groups(summary).values()]
        if any(counted):
            cautions.append(ZERO_ONE)
        estimates = Estimates(groups, Means(groups), tuple(cautions), zero_one=all(counted))
        return estimates, MeansDescription(Distributions(groups))

    def as_tested(self, fit: Fit, plan: Plan, flow: Sequence[Flow]) -> Fit:
        shift = plan.model.missing_shift
        if shift is None:
            return fit
        benefit = self.scale(plan).benefit(plan.hypothesis)
        return Shifted(fit, dropouts_of(flow), (benefit.flip(-shift.treated), benefit.flip(-shift.control)))

    def why_suited(self, signs: OutcomeSigns) -> str:
        return "" if signs.zero_one or signs.event_flag else f"{signs.name} looks like a measurement"

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        settings = plan.model
        if settings.type not in (None, self.declaration.type) or clues.estimates is None or clues.estimates.zero_one:
            return
        names = _unadjusted(settings, list(dict.fromkeys((*clues.unbalanced, *clues.weighted_on))))
        baseline = clues.column(adam.BASELINE)
        if baseline and baseline not in (plan.trial and plan.trial.outcome, *settings.adjust, *names):
            names.insert(0, baseline)
        if names:
            codes = [name for name in clues.categorical if name in names]
            adjusted = replace(settings, adjust=(*settings.adjust, *names), categorical=(*settings.categorical, *codes))
            yield Suggestion(f"Adjust for {listing(names, most=2)}", "model", adjusted)

    def advice(self, plan: Plan, clues: Clues) -> str:
        names = _unadjusted(plan.model, clues.unbalanced)
        if names:
            return (
                f"Adjusting for {listing(names, most=6)} would take out the imbalance that is left, "
                "which can otherwise multiply the type I error."
            )
        if clues.weighted_on and not plan.model.adjust:
            return (
                "Consider adjusting for the covariates as well as weighting on them. The estimate is then right if "
                "either the weights or the regression is, and the intervals allow for the covariates."
            )
        return ""


def _unadjusted(settings: ModelSettings, names: Sequence[str]) -> list[str]:
    adjusted = {name.casefold() for name in settings.adjust}
    return [name for name in names if name.casefold() not in adjusted]
