"""How a group's values are distributed, without any one subject's value; and that as a box plot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, effective_size, weighted_moments
from testtwice.core.dates import Timing
from testtwice.display import numbers
from testtwice.display.axes import axis_around, category_axis, timed_axis
from testtwice.display.shapes import Figure, Line, Mark, Points, Role, Table
from testtwice.results.analysis import Group

PERCENTILES = (5, 25, 50, 75, 95)
BOX = 0.24
BOXES = "Each box spans the middle half, with the median; whiskers reach the 5th and 95th percentiles."


@dataclass(frozen=True)
class Moments:
    """A group's size, mean and standard deviation."""

    n: int
    mean: float
    sd: float
    effective_size: float | None = None  # under subject weights

    @classmethod
    def of(cls, group: Group) -> "Moments":
        return cls(group.n, group.mean or 0.0, group.sd or 0.0, group.effective_size)

    @classmethod
    def of_values(cls, values: Floats, weights: Floats | None = None) -> "Moments":
        if weights is not None:
            mean, variance = weighted_moments(values, weights)
            return cls(len(values), mean, variance**0.5, effective_size(weights))
        ordered = np.sort(values)  # so that row order cannot move even the last digit
        if ordered[0] == ordered[-1]:  # rounding would give a constant a tiny SD
            return cls(len(ordered), float(ordered[0]), 0.0)
        return cls(len(ordered), float(ordered.mean()), float(ordered.std(ddof=1)))


@dataclass(frozen=True)
class Spread:
    """How one group's values are distributed, as a box plot needs it."""

    name: str
    group: Moments
    percentiles: tuple[float, ...]


def spread_of(name: str, values: Floats, weights: Floats | None = None) -> Spread:
    if weights is None:
        percentiles = np.percentile(values, PERCENTILES)
    else:
        percentiles = np.percentile(values, PERCENTILES, weights=weights, method="inverted_cdf")
    return Spread(name, Moments.of_values(values, weights), tuple(percentiles.tolist()))


def role_of(group: str) -> Role:
    """The style that a group has in every figure. Any other name is of external controls."""
    roles: dict[str, Role] = {"Treated": "combined", "Trial controls": "rct_only", "Pool": "context"}
    return roles.get(group, "borrowing")


def box_plot(title: str, caption: str, label: str, spreads: Sequence[Spread], timing: Timing | None = None) -> Figure:
    marks: list[Mark] = []
    for row, spread in enumerate(spreads):
        low, left, median, right, high = spread.percentiles
        # One stroke: whisker, upper edge, median, and round the rest of the box to the other whisker.
        x = (low, left, left, median, median, median, right, right, high, right, right, left, left)
        y = (0, 0, BOX, BOX, -BOX, BOX, BOX, 0, 0, 0, -BOX, -BOX, 0)
        marks.append(Line(role_of(spread.name), x, [offset - row for offset in y], solid=True))
    means = [spread.group.mean for spread in spreads]
    marks.append(Points("threshold", means, [-row for row in range(len(spreads))], "Mean"))
    reach = [*means, *(value for spread in spreads for value in spread.percentiles)]
    values = timed_axis(label, reach, timing) if timing else axis_around(label, reach)
    groups = category_axis([spread.name for spread in spreads])
    return Figure(title, caption, values, groups, tuple(marks), _spreads_table(title, spreads, timing))


def _spreads_table(title: str, spreads: Sequence[Spread], timing: Timing | None) -> Table:
    widest = max(each.percentiles[-1] - each.percentiles[0] for each in spreads)
    amount: Callable[[float], str] = timing.rounded if timing else numbers.Amounts(numbers.decimals_for(widest))
    header = ("Group", "Subjects", "Mean", *("Median" if at == 50 else f"{at}th percentile" for at in PERCENTILES))
    rows = tuple(
        (each.name, f"{each.group.n:,}", amount(each.group.mean), *map(amount, each.percentiles)) for each in spreads
    )
    return Table(title, header, rows)
