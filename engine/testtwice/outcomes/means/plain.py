"""The paper's model of three independent means, with any subject weights or shift of the missing outcomes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.display.shapes import Figure, Table
from testtwice.display.spread import BOXES, box_plot
from testtwice.outcomes.fit import Estimates, Independent
from testtwice.outcomes.groups import Distributions, describe_groups
from testtwice.outcomes.protocol import ByGroup, Description, Fitter, View
from testtwice.outcomes.table import EXTERNAL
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


def plain_means(groups: Groups) -> Independent:
    """Each mean has the variance S²/n (Yi, Zhang, Du and Ye 2023, section 2)."""
    each = [(group.mean or 0.0, group.sd**2 / group.n if group.sd else 0.0, group.n) for group in groups.in_order()]
    return Independent(*zip(*each, strict=True))


def weighted_means(groups: Groups, outcomes: Floats, weights: Floats, at: int = EXTERNAL) -> Independent:
    """One group's mean is weighted. It is the adjusted model with no covariates, where ℓ = h = the weight's share."""
    plain, shares = plain_means(groups), weights / weights.sum()
    squares, residuals = shares**2, outcomes - plain.values[at]
    variances, sizes = list(plain.own_variances), list(plain.sizes)
    variances[at] = float(squares @ (residuals**2 / (1 - shares)))  # HC2 (MacKinnon and White 1985)
    sizes[at] = float(np.mean(1 - shares) * squares.sum() ** 2 / (squares @ squares)) + 1  # Satterthwaite (1946)
    return Independent(plain.values, tuple(variances), tuple(sizes))


class MeansFitter(Fitter):
    """Takes each group's plain mean, with any subject weights."""

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        groups = describe_groups(self.table, controls)
        require_variance(groups, "trial.outcome")
        zero_one = all(np.isin(values, (0, 1)).all() for values in self.table.outcomes(controls))
        cautions = list(about_constant_groups(groups, "trial.outcome"))
        if zero_one:
            cautions.append(ZERO_ONE)
        fit = plain_means(groups)
        if controls.weighted_group is not None:
            at, weights = controls.weighted_group
            fit = weighted_means(groups, self.table.outcomes(controls)[at], weights, at)
        return Estimates(groups, fit, tuple(cautions), zero_one)

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        return MeansDescription(Distributions.of(self.table, controls, estimates.groups))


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
