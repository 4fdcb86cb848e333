"""The odds ratio and the risk ratio of a 0/1 outcome, from each subject's data or from counts."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from msgspec import structs

from testtwice.controls.choice import Controls
from testtwice.core.cautions import Caution
from testtwice.core.errors import refusal
from testtwice.outcomes.endpoint import event_name
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import Distributions, counts_from
from testtwice.outcomes.protocol import Description, Fitter, Words
from testtwice.outcomes.rates import RatesDescription, RatesModel
from testtwice.outcomes.settings import ADJUST, CATEGORICAL
from testtwice.outcomes.table import AnalysisTable
from testtwice.outcomes.twice.fit import from_comparisons, ratio_degrees
from testtwice.outcomes.twice.ratio_model import RatioDescription, RatioModel, StandardErrors
from testtwice.outcomes.twice.regressing import (
    FitSubjects,
    Regressed,
    RegressionFitter,
    about_few_events,
    require_events,
)
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.regression.glm import fit_glm
from testtwice.regression.newton import Counts, Logistic
from testtwice.results.analysis import Comparison, Comparisons, Group, Groups
from testtwice.scales.ratio import RatioScale

ALTERNATIVE = "the difference in rates"
# From a group's events and size: its log odds or log risk, and the usual variance of that.
GroupTerm = Callable[[int, int], tuple[float, float]]


class ZeroOneFitter(RegressionFitter[None]):
    """Describes the groups by their rates."""

    alternative = ALTERNATIVE

    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        return RatesDescription.of(self.table, controls, groups)


def typed_counts(summary: Summary) -> Groups:
    """Each group with its events."""
    return Groups(
        *(
            structs.replace(group, events=round(group.n * (group.mean or 0.0))) if group.n else group
            for group in counts_from(summary).in_order()
        )
    )


def ratio_from_counts(
    groups: Groups, term: GroupTerm, model: RatioModel, by_rarer_outcome: bool = False
) -> tuple[Estimates, Description]:
    """What the regressions give when there is no covariate, in closed form.

    Every subject of a group then has the leverage 1/n, so its HC3 variance is the usual one times (n/(n−1))². The
    treated's influences are proportional in the two fits, so r² is the product of the treated's two shares.

    `by_rarer_outcome` is for a model that few non-events leave as unreliable as few events do.
    """

    def compare(controls: Group, robust: bool) -> tuple[Comparison, float]:
        pair = groups.treated, controls
        (ours, theirs), variances = zip(*(term(group.events or 0, group.n) for group in pair), strict=True)
        hc3 = [variance * (group.n / (group.n - 1)) ** 2 for variance, group in zip(variances, pair, strict=True)]
        return Comparison(ours - theirs, math.sqrt(sum(hc3 if robust else variances))), hc3[1] / sum(hc3)

    external, external_share = compare(groups.external, robust=True)
    comparisons, control_share = Comparisons(None, external, None), 0.0
    fits = {"against the external controls": groups.external}
    if groups.control.n:
        trial, control_share = compare(groups.control, robust=False)
        comparisons = Comparisons(trial, external, math.sqrt((1 - control_share) * (1 - external_share)))
        fits = {"against the trial's controls": groups.control} | fits
    cautions = list[Caution]()
    for name, controls in fits.items():
        events = (groups.treated.events or 0) + (controls.events or 0)
        if by_rarer_outcome:
            events = min(events, groups.treated.n + controls.n - events)
        cautions += about_few_events(events, 1, name)
    measure, errors = model.declaration.measure_title, model.errors.sentence(single_arm=not groups.control.n)
    description = RatioDescription(RatesDescription(Distributions(groups)), comparisons, measure, errors)
    degrees = ratio_degrees(groups, external_share)
    return from_comparisons(groups, comparisons, (control_share, external_share), degrees, cautions), description


_LOGISTIC = "the effect is the odds ratio from a logistic regression."


class OddsRatioModel(RatioModel):
    """A 0/1 outcome, compared by logistic regression, or from typed counts."""

    declaration = replace(
        RatesModel.declaration, measure="odds-ratio", measure_title="Odds ratio", settings=(ADJUST, CATEGORICAL)
    )
    ratio = RatioScale(quantity="odds")

    def words(self, plan: Plan) -> Words:
        return self.ratio_words(
            plan, "Compares the odds of the event, by logistic regression.", f"of {event_name(plan)}", _LOGISTIC
        )

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return _LogisticFitter(table, settings)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = typed_counts(summary)
        _require_both_outcomes(groups)
        return ratio_from_counts(groups, _log_odds, self, by_rarer_outcome=True)


class _LogisticFitter(ZeroOneFitter):
    measure = "odds ratio"
    collapsible = False

    def regress(self, design: FitSubjects) -> Regressed[None]:
        fit = fit_glm(Logistic(self.events[design.subjects] > 0), design.columns(), design.weights)
        return Regressed(fit, fit.model_errors, None)

    def check_groups(self, groups: Groups) -> None:
        _require_both_outcomes(groups)

    def informative_events(self, design: FitSubjects) -> int:
        """The rarer of the two outcomes limits a logistic regression."""
        events = super().informative_events(design)
        return min(events, len(design.subjects) - events)


def _log_odds(events: int, size: int) -> tuple[float, float]:
    """With Woolf's (1955) variance."""
    return math.log(events / (size - events)), 1 / events + 1 / (size - events)


def _require_both_outcomes(groups: Groups) -> None:
    require_events(groups, _LogisticFitter.measure, ALTERNATIVE)
    for name, group in groups.named().items():
        if group.events == group.n:
            raise refusal(
                "model.measure",
                f"Everyone among the {name.lower()} has the event, so the odds ratio is 0 or infinite. Check how "
                f"events are coded, or compare {ALTERNATIVE} instead.",
            )


FEWEST_WITHOUT_EVENT = 5
_POISSON = "the effect is the risk ratio from Zou's modified Poisson regression of the 0/1 outcome."


class RiskRatioModel(RatioModel):
    """A 0/1 outcome, compared by modified Poisson regression, or from typed counts."""

    declaration = replace(
        RatesModel.declaration, measure="risk-ratio", measure_title="Risk ratio", settings=(ADJUST, CATEGORICAL)
    )
    ratio = RatioScale(quantity="risk")
    errors = StandardErrors(trial="robust (HC0)")

    def words(self, plan: Plan) -> Words:
        description = "Compares the share with the event, by modified Poisson regression."
        words = self.ratio_words(plan, description, f"of {event_name(plan)}", _POISSON)
        if plan.hypothesis.better == "higher":  # nobody runs the risk of a response
            return replace(words, compared=f"The chance of {event_name(plan)}")
        return words

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return _PoissonFitter(table, settings)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = typed_counts(summary)
        _require_variation(groups)
        return ratio_from_counts(groups, _log_risk, self)


class _PoissonFitter(ZeroOneFitter):
    measure = "risk ratio"
    collapsible = True
    errors = RiskRatioModel.errors

    def regress(self, design: FitSubjects) -> Regressed[None]:
        # Zou (2004): a 0/1 outcome varies less than a Poisson count, so the model's own errors would be too large.
        events = self.events[design.subjects]
        fit = fit_glm(Counts(events, np.zeros(len(events))), design.columns(), design.weights)
        return Regressed(fit, fit.hc0_errors, None)

    def check_groups(self, groups: Groups) -> None:
        _require_variation(groups)


def _log_risk(events: int, size: int) -> tuple[float, float]:
    """With the variance of Katz and others (1978)."""
    return math.log(events / size), 1 / events - 1 / size


def _require_variation(groups: Groups) -> None:
    require_events(groups, _PoissonFitter.measure, ALTERNATIVE)
    for name, group in groups.named().items():
        if (without := group.n - (group.events or 0)) < FEWEST_WITHOUT_EVENT:
            raise refusal(
                "model.measure",
                f"Among the {name.lower()}, {without} of {group.n:,} are without the event. With fewer than "
                f"{FEWEST_WITHOUT_EVENT}, the standard error of a risk ratio collapses, and its p-value is far too "
                f"small. Compare {ALTERNATIVE} instead.",
            )
