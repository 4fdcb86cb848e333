"""The paper's model of three independent means, with any subject weights or shift of the missing outcomes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.display.shapes import Figure, Table
from testtwice.display.spread import BOXES, box_plot
from testtwice.outcomes.fit import Estimates, Fit
from testtwice.outcomes.groups import Distributions, describe_groups
from testtwice.outcomes.protocol import ByGroup, Description, Fitter, View
from testtwice.outcomes.table import EXTERNAL, AnalysisTable
from testtwice.plan.checks import LARGEST_NUMBER
from testtwice.results.analysis import Groups


@dataclass(frozen=True)
class MeansDescription(Description):
    """Each group's mean, SD and box plot, with any adjusted mean."""

    distributions: Distributions
    adjusted_means: tuple[float, ...] = ()

    def by_group(self, view: View) -> ByGroup:
        return ByGroup(self._table(view), self._figure(view), self.distributions.withholds(view))

    def _table(self, view: View) -> Table:
        amount, header = view.amount, ("Group", "Subjects", "Mean", "SD")
        rows = [
            (name, f"{group.n:,}", amount(group.mean), amount(group.sd) if group.n > 1 else "–")
            for name, group in self.distributions.moments(view)
        ]
        weighted = self.distributions.about_weights
        if not self.adjusted_means:
            return Table("The outcome by group", header, tuple(rows), weighted)
        return Table(
            "The outcome by group",
            (*header, "Adjusted mean"),
            tuple((*row, mean) for row, mean in zip_longest(rows, map(amount, self.adjusted_means), fillvalue="–")),
            f"An adjusted mean is the group's at the trial's average covariates (an extension). {weighted}".strip(),
        )

    def _figure(self, view: View) -> Figure | None:
        spreads = self.distributions.spreads(view)
        if not spreads:
            return None
        groups = self.distributions.of_groups
        means = ", ".join(f"{view.amount(each.group.mean)} in the {each.name.lower()}" for each in groups)
        return box_plot("The outcome's distribution", f"The mean is {means}. {BOXES}", view.label, spreads)


ZERO_ONE = Caution(
    "means-of-zero-one",
    Severity.SERIOUS,
    "model.type",
    "The outcome is 0 or 1, so the estimates are risk differences, and these tests are liberal when events are few.",
    "With groups of 50, 25 and 75 and a 10% rate, the combined test's type I error is 5%, not 2.5%. The binary model "
    "(an extension) does better.",
)


@dataclass(frozen=True)
class PlainMeans(Fit):
    """Each mean has the variance S²/n (Yi, Zhang, Du and Ye 2023, section 2)."""

    groups: Groups

    @cached_property
    def estimates(self) -> Floats:
        return np.array([group.mean or 0.0 for group in self.groups.in_order()])

    @cached_property
    def covariance(self) -> Floats:
        return np.diag(self._variances())

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        return contrast**2 * self.covariance.diagonal(), np.array(self._sizes()) - 1

    def _variances(self) -> list[float]:
        return [group.sd**2 / group.n if group.sd else 0.0 for group in self.groups.in_order()]

    def _sizes(self) -> list[float]:
        return [float(group.n) for group in self.groups.in_order()]


@dataclass(frozen=True)
class WeightedMeans(PlainMeans):
    """One group's mean is weighted. It is the adjusted model with no covariates, where ℓ = h = the weight's share."""

    weighted: int  # that group's place
    weighted_variance: float
    weighted_degrees: float

    @classmethod
    def of(cls, groups: Groups, outcomes: Floats, weights: Floats, at: int = EXTERNAL) -> "WeightedMeans":
        shares = weights / weights.sum()
        squares, residuals = shares**2, outcomes - (groups.in_order()[at].mean or 0.0)
        variance = squares @ (residuals**2 / (1 - shares))  # HC2 (MacKinnon and White 1985)
        degrees = np.mean(1 - shares) * squares.sum() ** 2 / (squares @ squares)  # Satterthwaite (1946)
        return cls(groups, at, float(variance), float(degrees))

    def _variances(self) -> list[float]:
        return [self.weighted_variance if at == self.weighted else own for at, own in enumerate(super()._variances())]

    def _sizes(self) -> list[float]:
        return [self.weighted_degrees + 1 if at == self.weighted else own for at, own in enumerate(super()._sizes())]


class MeansFitter(Fitter):
    """Takes each group's plain mean, with any subject weights."""

    def __init__(self, table: AnalysisTable) -> None:
        self._table = table

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        groups = describe_groups(self._table, controls)
        require_variance(groups, "trial.outcome")
        zero_one = all(np.isin(values, (0, 1)).all() for values in self._table.outcomes(controls))
        cautions = list(about_constant_groups(groups, "trial.outcome"))
        if zero_one:
            cautions.append(ZERO_ONE)
        fit = PlainMeans(groups)
        if controls.weighted_group is not None:
            at, weights = controls.weighted_group
            fit = WeightedMeans.of(groups, self._table.outcomes(controls)[at], weights, at)
        return Estimates(groups, fit, tuple(cautions), zero_one)

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        return MeansDescription(Distributions.of(self._table, controls, estimates.groups))


def require_variance(groups: Groups, key: str) -> None:
    compared, where = groups.control, "within both arms of the trial"
    if not groups.control.n:
        compared, where = groups.external, "among the treated and among the external controls"
    if max(groups.treated.sd or 0, compared.sd or 0) < 1 / LARGEST_NUMBER:
        raise refusal(
            key,
            f"The outcome has no variance: it is constant {where}, so no test can be made. "
            "Check that the right outcome was given.",
        )


def about_constant_groups(groups: Groups, key: str) -> Iterator[Caution]:
    for name, group in groups.named().items():
        if group.sd == 0:
            headline = f"{name}: the outcome does not vary (SD 0)."
            detail = "The tests take this group's mean as known exactly, which overstates their precision."
            yield Caution("constant-outcome", Severity.SERIOUS, key, headline, detail)
