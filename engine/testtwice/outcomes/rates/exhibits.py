"""A binary outcome in each group: events out of n."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import ndtri

from testtwice.controls.choice import Controls
from testtwice.display import numbers
from testtwice.display.axes import category_axis, linear_axis
from testtwice.display.shapes import Figure, Line, Mark, Points, Table
from testtwice.display.spread import Moments, role_of
from testtwice.outcomes.groups import Distributions
from testtwice.outcomes.protocol import ByGroup, Description, View
from testtwice.outcomes.rates.wilson import size_for_limits, wilson_limit
from testtwice.outcomes.table import AnalysisTable
from testtwice.results.analysis import Groups

Named = Sequence[tuple[str, Moments]]


@dataclass(frozen=True)
class RatesDescription(Description):
    """Each group's rate, with Wilson's interval."""

    distributions: Distributions
    weighted_size: float | None = None  # the n of the external controls' limits, under subject weights

    @classmethod
    def of(cls, table: AnalysisTable, controls: Controls, groups: Groups) -> "RatesDescription":
        size = None
        if controls.weights is not None:
            size = size_for_limits(table.outcomes(controls)[2], controls.weights)
        return cls(Distributions.of(table, controls, groups), size)

    def by_group(self, view: View) -> ByGroup:
        groups, withheld = self.distributions.moments(view), self.distributions.withholds(view)
        if self.weighted_size is not None:
            groups = [
                (name, replace(group, effective_size=self.weighted_size) if name == "External controls" else group)
                for name, group in groups
            ]
        table = rates_table(groups)
        table = replace(table, note=f"{table.note} {self.distributions.about_weights}".strip())
        return ByGroup(table, rates_figure(groups, len(groups) - len(self.distributions.groups.named())), withheld)


def rates_table(groups: Named) -> Table:
    rows = tuple(
        (
            name,
            f"{round(group.n * group.mean):,} of {group.n:,}"
            if group.effective_size is None
            else f"{group.n:,}, weighted",
            numbers.share(group.mean),
            " to ".join(map(numbers.share, _limits(group))),
        )
        for name, group in groups
    )
    return Table(
        "The outcome by group", ("Group", "Events", "Rate", "95% interval"), rows, "The intervals are Wilson's."
    )


def rates_figure(groups: Named, sources: int = 0) -> Figure:
    """The last `sources` of them are parts of the external controls, which the caption leaves out."""
    marks: list[Mark] = []
    for row, (name, group) in enumerate(groups):
        marks.append(Line(role_of(name), [100 * limit for limit in _limits(group)], [-row, -row], solid=True))
        marks.append(Points(role_of(name), [100 * group.mean], [-row]))
    rates = ", ".join(
        f"{numbers.share(group.mean)} in the {name.lower()}" for name, group in groups[: len(groups) - sources]
    )
    reach = min(115 * max(_limits(group)[1] for _, group in groups), 100)
    return Figure(
        "The rate in each group",
        f"The rate is {rates}. Each line is Wilson's 95% interval.",
        linear_axis("Per cent with the event", -0.02 * reach, 1.02 * reach),
        category_axis([name for name, _ in groups]),
        tuple(marks),
        rates_table(groups),
    )


def _limits(group: Moments) -> list[float]:
    size, cutoff = group.effective_size or group.n, float(ndtri(0.975))
    return [abs(float(wilson_limit(size * min(group.mean, 1.0), size, side))) for side in (cutoff, -cutoff)]
