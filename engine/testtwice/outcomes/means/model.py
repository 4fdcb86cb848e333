"""The difference in means, as an outcome model."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from testtwice.core.wording import listing
from testtwice.data import adam
from testtwice.outcomes.dropouts import shifted
from testtwice.outcomes.endpoint import endpoint_of
from testtwice.outcomes.fit import Estimates, Fit
from testtwice.outcomes.groups import Distributions, groups_from, typed_groups
from testtwice.outcomes.means.adjusted import AdjustedFitter
from testtwice.outcomes.means.plain import (
    ZERO_ONE,
    MeansDescription,
    MeansFitter,
    about_constant_groups,
    plain_means,
    require_variance,
)
from testtwice.outcomes.protocol import Clues, Declaration, Description, Fitter, OutcomeModel, OutcomeSigns, Tool, Words
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, MISSING_SHIFT
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import FILES, SUMMARIES
from testtwice.plan.schema import MissingShift, ModelSettings, Plan, Summary
from testtwice.results.analysis import Flow

_ADJUSTED = (
    "Extension: the means are adjusted for covariates (ANCOVA). The trial and the external controls each have their "
    "own least-squares regression, read at the trial's average covariates{apart}. Standard errors are robust (HC2), "
    "and allow for that average being estimated. "
    "The bias bound is on the bias left after "
    "adjustment, which includes any curvature that the regressions miss."
)
_APART = ", so no external data touches the test of the trial alone"
_MISSING = (
    "Extension: trial subjects with no outcome are assumed to fare worse than the observed of their arm by a stated "
    "shift. The arm's estimate moves by the shift times the share missing, and its variance allows for that share "
    "being estimated. Missing outcomes among the external controls are part of their bias. This does not mend "
    "dropout that follows a covariate, unless that covariate is adjusted for."
)
_LINEAR = "The outcome is linear in the covariates. Curvature that differs between the groups adds to the bias."


def is_shifted(settings: ModelSettings) -> bool:
    return settings.missing_shift not in (None, MissingShift())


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

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        always = frozenset({Tool.ALL_WEIGHTS, Tool.T_REFERENCE})
        if settings.adjust or is_shifted(settings):
            return always
        return always | {Tool.POWER, Tool.CALIBRATION, Tool.SUBSAMPLING}

    def words(self, plan: Plan) -> Words:
        settings = plan.model
        name, ways, method = "plain means", [], []
        if is_shifted(settings):
            name = "a shift in the missing outcomes"
        if settings.adjust:
            name = "the adjusted model"
            ways.append(f"adjusted for {listing(settings.adjust, most=6)}")
            method.append(_ADJUSTED.format(apart="" if plan.single_arm else _APART))
        if is_shifted(settings):
            ways.append("with the missing outcomes shifted")
        if settings.missing_shift is not None:
            method.append(_MISSING)
        average = "On average at the same covariates" if settings.adjust else "On average"
        return Words(
            name=name,
            description="Compares means." if method else "Compares plain means.",
            estimate="adjusted mean" if settings.adjust else "mean",
            contrast=f"Treated minus control, {', '.join(ways)}" if ways else "Treated minus control",
            compared=f"{average}, the {endpoint_of(plan)}",
            method=tuple(method),
            assumptions=(_LINEAR,) if settings.adjust else (),
        )

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return (AdjustedFitter if settings.adjust else MeansFitter)(table, settings)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = groups_from(summary)
        require_variance(groups, "summary.treated")
        cautions = list(about_constant_groups(groups, "summary"))
        counted = [group.events is not None for group in typed_groups(summary).values()]
        if any(counted):
            cautions.append(ZERO_ONE)
        estimates = Estimates(groups, plain_means(groups), tuple(cautions), zero_one=all(counted))
        return estimates, MeansDescription(Distributions(groups))

    def as_tested(self, fit: Fit, plan: Plan, flow: Sequence[Flow]) -> Fit:
        return shifted(fit, plan, flow)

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
