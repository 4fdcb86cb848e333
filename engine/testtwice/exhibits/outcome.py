"""The outcome in each group, and in each external source."""

from collections.abc import Sequence

from testtwice.evidence import Evidence
from testtwice.exhibits.axes import axis_around, category_axis
from testtwice.exhibits.numbers import Amounts
from testtwice.exhibits.shapes import Figure, Line, Mark, Points, Role, Table
from testtwice.inference.plane import TRIAL_CONTRAST
from testtwice.outcomes.fit import std_error
from testtwice.outcomes.spread import Spread

BOX = 0.24
BOXES = "Each box spans the middle half, with the median; whiskers reach the 5th and 95th percentiles."


def amounts_for(evidence: Evidence) -> Amounts:
    return Amounts.for_std_error(std_error(evidence.fit, TRIAL_CONTRAST))


def outcome_table(evidence: Evidence) -> Table:
    amount = amounts_for(evidence)
    groups = [(spread.name, spread.group) for spread in evidence.spreads] or evidence.groups.named().items()
    rows = tuple(
        (name, f"{group.n:,}", amount(group.mean), amount(group.sd) if group.n > 1 else "–") for name, group in groups
    )
    return Table("The outcome by group", ("Group", "Subjects", "Mean", "SD"), rows)


def outcome_figure(evidence: Evidence, label: str) -> Figure | None:
    if not evidence.spreads:
        return None
    amount = amounts_for(evidence)
    means = ", ".join(f"{amount(group.mean)} in the {name.lower()}" for name, group in evidence.groups.named().items())
    return box_plot("The outcome's distribution", f"The mean is {means}. {BOXES}", label, evidence.spreads)


def box_plot(title: str, caption: str, label: str, spreads: Sequence[Spread]) -> Figure:
    roles: dict[str, Role] = {"Treated": "combined", "Trial controls": "rct_only", "Pool": "context"}
    marks: list[Mark] = []
    for row, spread in enumerate(spreads):
        low, left, median, right, high = spread.percentiles
        # One stroke: whisker, upper edge, median, and round the rest of the box to the other whisker.
        x = (low, left, left, median, median, median, right, right, high, right, right, left, left)
        y = (0, 0, BOX, BOX, -BOX, BOX, BOX, 0, 0, 0, -BOX, -BOX, 0)
        marks.append(Line(roles.get(spread.name, "borrowing"), x, [offset - row for offset in y], solid=True))
    means = [spread.group.mean for spread in spreads]
    marks.append(Points("threshold", means, [-row for row in range(len(spreads))], "Mean"))
    reach = [*means, *(value for spread in spreads for value in spread.percentiles)]
    return Figure(
        title, caption, axis_around(label, reach), category_axis([spread.name for spread in spreads]), tuple(marks)
    )
