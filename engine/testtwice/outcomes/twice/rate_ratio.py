"""The rate ratio of a count, by negative binomial regression."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution
from testtwice.display import numbers
from testtwice.display.axes import linear_axis
from testtwice.display.shapes import Table
from testtwice.outcomes.endpoint import endpoint_of
from testtwice.outcomes.groups import whose_weights
from testtwice.outcomes.protocol import ByGroup, Declaration, Description, View, Words
from testtwice.outcomes.rates import rate_intervals
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, ColumnSetting
from testtwice.outcomes.table import EXPOSURE_KEY, Shape
from testtwice.outcomes.twice.regressing import (
    FitSubjects,
    RatioModel,
    Regressed,
    RegressionFitter,
    about_uneven_follow_up,
)
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import Plan
from testtwice.regression.glm import fit_negative_binomial
from testtwice.results.analysis import Groups
from testtwice.scales.ratio import RatioScale


@dataclass(frozen=True)
class GroupRate:
    """One group's events over its exposure, with a 95% confidence interval."""

    name: str
    subjects: int
    events: int
    exposure: float
    rate: float  # with any subject weights, unlike the totals
    limits: tuple[float, float]

    @classmethod
    def of(cls, name: str, counts: Floats, exposure: Floats, weights: Floats) -> "GroupRate":
        """The interval is that of a ratio estimator (Cochran 1977), on the logarithmic scale."""
        rate = float(weights @ counts / (weights @ exposure))
        influences = weights * (counts - rate * exposure) / (weights @ counts)
        factor = math.exp(float(ndtri(0.975)) * math.sqrt(influences @ influences))
        return cls(name, len(counts), int(counts.sum()), float(exposure.sum()), rate, (rate / factor, rate * factor))


@dataclass(frozen=True)
class CountsDescription(Description):
    """Each group's rate, with the dispersion of both fits."""

    groups: tuple[GroupRate, ...]
    exposure: str | None  # its column
    trial_dispersion: float | None
    external_dispersion: float
    weighted: str  # whose rate is, if any

    def unlike_sas(self, view: View) -> str:
        """With no covariate and equal exposure, or with no overdispersion, the two informations are the same."""
        if not (self.trial_dispersion and (self.exposure or view.plan.model.adjust)):
            return ""
        return (
            "The trial's standard error is from the expected information, as in R's glm.nb. SAS's PROC GENMOD uses "
            "the observed information, so it gives the same ratio with a slightly different standard error."
        )

    def by_group(self, view: View) -> ByGroup:
        rates = ", ".join(f"{self._amount(group.rate)} in the {group.name.lower()}" for group in self.groups)
        reach = 1.1 * max(group.limits[1] for group in self.groups)
        table, axis = self._table(), linear_axis(self._rate_label, -0.02 * reach, reach)
        rows = [(group.name, group.rate, group.limits) for group in self.groups]
        return ByGroup(table, rate_intervals(rows, f"The rate is {rates}. Each line is a 95% interval.", axis, table))

    @property
    def _rate_label(self) -> str:
        return f"Events per unit of exposure ({self.exposure})" if self.exposure else "Events per subject"

    @property
    def _amount(self) -> numbers.Amounts:
        return numbers.Amounts(numbers.decimals_for(min(group.rate for group in self.groups)))

    def _table(self) -> Table:
        amount, total = self._amount, numbers.Amounts(numbers.decimals_for(self.groups[0].exposure))
        rows = tuple(
            (
                group.name,
                f"{group.subjects:,}",
                f"{group.events:,}",
                total(group.exposure),
                amount(group.rate),
                amount.interval(group.limits),
            )
            for group in self.groups
        )
        notes = [f"{self._rate_label}, not adjusted, with intervals that allow for overdispersion."]
        if self.weighted:
            notes.append(f"{self.weighted} rate is weighted, and their totals are not.")
        dispersions = f"{self.external_dispersion:.3g} against the external controls"
        if self.trial_dispersion is not None:
            dispersions = f"{self.trial_dispersion:.3g} in the trial, and {dispersions}"
        notes.append(f"The negative binomial dispersion, which is 0 for Poisson counts, is {dispersions}.")
        header = "Group", "Subjects", "Events", "Exposure", "Rate", "95% interval"
        return Table("The outcome by group", header, rows, " ".join(notes))


class NegativeBinomialFitter(RegressionFitter[float]):
    """Each fit's detail is its dispersion."""

    measure = "rate ratio"
    alternative = "the mean counts, as a continuous outcome,"
    collapsible = True

    @property
    def _exposure(self) -> Floats:
        assert self.table.exposure is not None
        return self.table.exposure

    def regress(self, design: FitSubjects) -> Regressed[float]:
        counts, exposure = self.events[design.subjects], self._exposure[design.subjects]
        fit = fit_negative_binomial(counts, np.log(exposure), design.columns(), design.weights)
        return Regressed(fit, fit.model_errors, fit.dispersion)

    def about_groups(self, controls: Controls) -> Iterator[Caution]:
        means = {
            name: float(np.average(self._exposure[subjects], weights=weights))
            for name, (subjects, weights) in self.table.named(controls).items()
        }
        return about_uneven_follow_up(
            "Mean exposure",
            means,
            EXPOSURE_KEY,
            "Check that its units are the same in every file. If rates change with time, the difference in exposure "
            "is part of the bias.",
        )

    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        rates = tuple(
            GroupRate.of(name, self.events[subjects], self._exposure[subjects], weights)
            for name, (subjects, weights) in self.table.named(controls).items()
        )
        dispersions = self.trial_fit.details if self.trial_fit else None, self.external_fit(controls).details
        return CountsDescription(rates, self.settings.exposure, *dispersions, weighted=whose_weights(groups))


EXPOSURE = ColumnSetting(
    "exposure",
    "Exposure",
    "The time over which each subject's events were counted, such as years at risk, in the same units in every file.",
    "An exposure",
    when_empty="The same for everyone",
)
_METHOD = (
    "the effect is the rate ratio from a negative binomial regression of each subject's count of events, offset by "
    "the logarithm of any exposure. The dispersion is estimated by maximum likelihood, and may be 0."
)
_ASSUMED = "Events are defined and recorded alike in every group, and a subject's rate does not change with exposure."


class RateRatioModel(RatioModel):
    """A count of events over an exposure, compared by negative binomial regression."""

    declaration = Declaration(
        type="count",
        measure="rate-ratio",
        type_title="Count of events",
        measure_title="Rate ratio",
        shape=Shape.COUNT,
        inputs=frozenset({FILES.section}),
        settings=(EXPOSURE, ADJUST, CATEGORICAL),
    )
    ratio = RatioScale(quantity="rate")
    fitter_type = NegativeBinomialFitter

    def words(self, plan: Plan) -> Words:
        description = "Compares rates of events that recur, such as exacerbations a year, by their ratio."
        named = plan.hypothesis.endpoint or (plan.trial and plan.trial.outcome)
        words = self.ratio_words(plan, description, f"of {endpoint_of(plan) if named else 'events'}", _METHOD)
        return replace(words, assumptions=(_ASSUMED,))
