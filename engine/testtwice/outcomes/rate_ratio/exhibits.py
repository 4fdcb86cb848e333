"""Counts of events in each group, and their rates."""

import math
from dataclasses import dataclass

from scipy.special import ndtri

from testtwice.core.arrays import Floats
from testtwice.display import numbers
from testtwice.display.axes import category_axis, linear_axis
from testtwice.display.shapes import Figure, Line, Mark, Points, Table
from testtwice.display.spread import role_of
from testtwice.outcomes.protocol import ByGroup, Description, View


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
    weighted: bool

    def unlike_sas(self, view: View) -> str:
        """With no covariate and equal exposure, or with no overdispersion, the two informations are the same."""
        if not (self.trial_dispersion and (self.exposure or view.plan.model.adjust)):
            return ""
        return (
            "The trial's standard error is from the expected information, as in R's glm.nb. SAS's PROC GENMOD uses "
            "the observed information, so it gives the same ratio with a slightly different standard error."
        )

    def by_group(self, view: View) -> ByGroup:
        table = self._table()
        return ByGroup(table, self._figure(table))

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
            notes.append("The external controls' rate is weighted, and their totals are not.")
        dispersions = f"{self.external_dispersion:.3g} against the external controls"
        if self.trial_dispersion is not None:
            dispersions = f"{self.trial_dispersion:.3g} in the trial, and {dispersions}"
        notes.append(f"The negative binomial dispersion, which is 0 for Poisson counts, is {dispersions}.")
        header = "Group", "Subjects", "Events", "Exposure", "Rate", "95% interval"
        return Table("The outcome by group", header, rows, " ".join(notes))

    def _figure(self, table: Table) -> Figure:
        marks: list[Mark] = []
        for row, group in enumerate(self.groups):
            marks.append(Line(role_of(group.name), group.limits, [-row, -row], solid=True))
            marks.append(Points(role_of(group.name), [group.rate], [-row]))
        rates = ", ".join(f"{self._amount(group.rate)} in the {group.name.lower()}" for group in self.groups)
        reach = 1.1 * max(group.limits[1] for group in self.groups)
        return Figure(
            "The rate in each group",
            f"The rate is {rates}. Each line is a 95% interval.",
            linear_axis(self._rate_label, -0.02 * reach, reach),
            category_axis([group.name for group in self.groups]),
            tuple(marks),
            table,
        )
