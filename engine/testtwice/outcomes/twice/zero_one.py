"""The odds ratio and the risk ratio of a 0/1 outcome, from each subject's data or from counts."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.cautions import Caution
from testtwice.core.errors import refusal
from testtwice.outcomes.endpoint import event_name
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import Distributions, counts_from
from testtwice.outcomes.protocol import Description, Words
from testtwice.outcomes.rates import RatesDescription, RatesModel
from testtwice.outcomes.settings import ADJUST, CATEGORICAL
from testtwice.outcomes.twice.exhibits import EXTERNAL, TRIAL, RatioDescription
from testtwice.outcomes.twice.fit import Compared, from_influences
from testtwice.outcomes.twice.regressing import FitSubjects, RatioModel, Regressed, RegressionFitter, StandardErrors
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.regression.glm import fit_glm
from testtwice.regression.newton import Counts, Logistic
from testtwice.results.analysis import Comparison, Group, Groups
from testtwice.scales.ratio import RatioScale

FEWEST_WITHOUT_EVENT = 5


class ZeroOneFitter(RegressionFitter[None]):
    """Describes the groups by their rates. With no covariate its fit has a closed form, which serves typed counts."""

    alternative = "the difference in rates"

    @staticmethod
    @abstractmethod
    def term(events: int, size: int) -> tuple[float, float]:
        """A group's log odds or log risk, and the usual variance of that."""

    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        return RatesDescription.of(self.table, controls, groups)

    @classmethod
    def from_counts(cls, groups: Groups) -> tuple[Estimates, Description]:
        """Every subject of a group has the leverage 1/n, so its HC3 variance is the usual one times (n/(n−1))².

        The treated's influences are proportional in the two fits, so one influence can stand for a whole group's.
        """
        cls.check_groups(groups)
        cautions = list[Caution]()

        def compare(controls: Group, name: str) -> Compared:
            pair = groups.treated, controls
            events, subjects = sum(group.events or 0 for group in pair), sum(group.n for group in pair)
            cautions.extend(cls.about_few_events(events, subjects, 1, name.lower()))
            (ours, theirs), variances = zip(*(cls.term(group.events or 0, group.n) for group in pair), strict=True)
            hc3 = [variance * (group.n / (group.n - 1)) ** 2 for variance, group in zip(variances, pair, strict=True)]
            comparison = Comparison(ours - theirs, math.sqrt(sum(variances if name == TRIAL else hc3)))
            return Compared(comparison, np.sqrt(hc3[:1]), np.sqrt(hc3[1:]))

        trial = compare(groups.control, TRIAL) if groups.control.n else None
        estimates = from_influences(groups, trial, compare(groups.external, EXTERNAL), None, cautions)
        assert estimates.comparisons is not None
        rates, errors = RatesDescription(Distributions(groups)), cls.errors.sentence(single_arm=trial is None)
        return estimates, RatioDescription(rates, estimates.comparisons, cls.measure.capitalize(), errors)


class LogisticFitter(ZeroOneFitter):
    """For the odds ratio."""

    measure = "odds ratio"
    collapsible = False
    limited_by_rarer_outcome = True

    def regress(self, design: FitSubjects) -> Regressed[None]:
        fit = fit_glm(Logistic(self.events[design.subjects] > 0), design.columns(), design.weights)
        return Regressed(fit, fit.model_errors, None)

    @staticmethod
    def term(events: int, size: int) -> tuple[float, float]:
        """With Woolf's (1955) variance."""
        return math.log(events / (size - events)), 1 / events + 1 / (size - events)

    @classmethod
    def check_groups(cls, groups: Groups) -> None:
        super().check_groups(groups)
        for name, group in groups.named().items():
            if group.events == group.n:
                raise refusal(
                    "model.measure",
                    f"Everyone among the {name.lower()} has the event, so the odds ratio is 0 or infinite. Check how "
                    f"events are coded, or compare {cls.alternative} instead.",
                )


class PoissonFitter(ZeroOneFitter):
    """For the risk ratio."""

    measure = "risk ratio"
    collapsible = True
    errors = StandardErrors(trial="robust (HC0)")

    def regress(self, design: FitSubjects) -> Regressed[None]:
        # Zou (2004): a 0/1 outcome varies less than a Poisson count, so the model's own errors would be too large.
        events = self.events[design.subjects]
        fit = fit_glm(Counts(events, np.zeros(len(events))), design.columns(), design.weights)
        return Regressed(fit, fit.hc0_errors, None)

    @staticmethod
    def term(events: int, size: int) -> tuple[float, float]:
        """With the variance of Katz and others (1978)."""
        return math.log(events / size), 1 / events - 1 / size

    @classmethod
    def check_groups(cls, groups: Groups) -> None:
        super().check_groups(groups)
        for name, group in groups.named().items():
            if (without := group.n - (group.events or 0)) < FEWEST_WITHOUT_EVENT:
                raise refusal(
                    "model.measure",
                    f"Among the {name.lower()}, {without} of {group.n:,} are without the event. With fewer than "
                    f"{FEWEST_WITHOUT_EVENT}, the standard error of a risk ratio collapses, and its p-value is far too "
                    f"small. Compare {cls.alternative} instead.",
                )


_LOGISTIC = "the effect is the odds ratio from a logistic regression."
_POISSON = "the effect is the risk ratio from Zou's modified Poisson regression of the 0/1 outcome."


class OddsRatioModel(RatioModel):
    """A 0/1 outcome, compared by logistic regression, or from typed counts."""

    declaration = replace(
        RatesModel.declaration, measure="odds-ratio", measure_title="Odds ratio", settings=(ADJUST, CATEGORICAL)
    )
    ratio = RatioScale(quantity="odds")
    fitter_type = LogisticFitter

    def words(self, plan: Plan) -> Words:
        description = "Compares the odds of the event, by logistic regression."
        return self.ratio_words(plan, description, f"of {event_name(plan)}", _LOGISTIC)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        return LogisticFitter.from_counts(counts_from(summary))


class RiskRatioModel(RatioModel):
    """A 0/1 outcome, compared by modified Poisson regression, or from typed counts."""

    declaration = replace(OddsRatioModel.declaration, measure="risk-ratio", measure_title="Risk ratio")
    ratio = RatioScale(quantity="risk")
    fitter_type = PoissonFitter

    def words(self, plan: Plan) -> Words:
        description = "Compares the share with the event, by modified Poisson regression."
        words = self.ratio_words(plan, description, f"of {event_name(plan)}", _POISSON)
        if plan.hypothesis.better == "higher":  # nobody runs the risk of a response
            return replace(words, compared=f"The chance of {event_name(plan)}")
        return words

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        return PoissonFitter.from_counts(counts_from(summary))
