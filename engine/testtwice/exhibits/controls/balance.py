"""How alike the treated and the external controls are: the balance table, the Love plot and the overlap."""

from collections.abc import Sequence

from testtwice.controls.choice import Diagnostics
from testtwice.controls.overlap import Overlap
from testtwice.core.wording import counted
from testtwice.display import numbers
from testtwice.display.axes import axis_around, category_axis, linear_axis
from testtwice.display.shapes import Band, Figure, Line, Mark, Points, Role, Rule, Table
from testtwice.display.spread import BOXES, box_plot
from testtwice.exhibits.figure_tables import overlap_table
from testtwice.results.analysis import POOR_BALANCE, Balance

LOVE_PLOT_ROWS = 24
# By what the controls in use are called. The pool as it is has no name, and no before and after.
DONE_BY = {"Matched": "matching", "Weighted": "weighting"}


def standardised(value: float | None) -> str:
    return "∞" if value is None else numbers.fixed(value, 2)


def balance_table(balance: Sequence[Balance], group: str) -> Table:
    """`group` names the controls in use, and is empty for the pool as it is."""
    has_trial_controls = any(row.control_mean is not None for row in balance)

    def cells(row: Balance) -> dict[str, str]:
        means = {"Treated": row.treated_mean, "Trial controls": row.control_mean, "Pool": row.pool_mean}
        if not has_trial_controls:
            del means["Trial controls"]
        if group:
            means[group] = row.matched_mean
        decimals = 3 if row.proportion else numbers.decimals_for(max(abs(mean or 0) for mean in means.values()))
        shown = {"Covariate": row.covariate}
        for name, mean in means.items():
            if mean is None:
                shown[name] = "–"
            else:
                shown[name] = row.timing.rounded(mean) if row.timing else numbers.fixed(mean, decimals)
        if has_trial_controls:
            shown["SMD in trial"] = "–" if row.control_mean is None else standardised(row.in_trial)
        after = f"* {standardised(row.after)}" if row.poor else standardised(row.after)
        if not group:
            return shown | {"SMD": after, "VR": _ratio(row.variance_ratio_before)}
        return shown | {
            "SMD before": standardised(row.before),
            "SMD after": after,
            "VR before": _ratio(row.variance_ratio_before),
            "VR after": _ratio(row.variance_ratio_after),
        }

    rows = list(map(cells, balance))
    units = f"standard deviations from before {DONE_BY[group]}" if group else "standard deviations"
    return Table(
        title=f"Balance before and after {DONE_BY[group]}" if group else "Balance of the treated and the pool",
        header=tuple(rows[0]),
        rows=tuple(tuple(row.values()) for row in rows),
        note="Means, or proportions for a level, among those who have a value. SMD is the standardised mean "
        "difference: treated minus control, in "
        f"{units}. A star marks one left above {POOR_BALANCE}. VR is the variance ratio: the treated's over the "
        "external controls'.",
    )


def _ratio(ratio: float | None) -> str:
    return "–" if ratio is None else numbers.fixed(ratio, 2)


def _size(difference: float | None) -> float:
    return float("inf") if difference is None else abs(difference)


def love_plot(balance: Sequence[Balance], group: str) -> Figure:
    worst = sorted(balance, key=lambda row: -_size(row.after))
    rows = sorted(worst[:LOVE_PLOT_ROWS], key=lambda row: -_size(row.before))
    marks: list[Mark] = [
        Band("combined", -POOR_BALANCE, POOR_BALANCE, f"Within {POOR_BALANCE}"),
        Rule("context", 0.0, vertical=True),
    ]
    reach = [-0.2, 0.2]
    stages: dict[str, Role] = {"before": "borrowing", "after": "combined"} if group else {"after": "combined"}
    for stage, role in stages.items():
        points = [(value, -index) for index, row in enumerate(rows) if (value := getattr(row, stage)) is not None]
        legend = f"{stage.capitalize()} {DONE_BY[group]}" if group else "The pool as it is"
        marks.append(Points(role, [x for x, _ in points], [y for _, y in points], legend))
        reach += [x for x, _ in points]
    shown = f" These are the {len(rows)} least balanced of {len(balance)}." if len(rows) < len(balance) else ""
    when = f"After {DONE_BY[group]}" if group else "In the pool as it is"
    return Figure(
        title="Standardised mean differences (Love plot)",
        caption=f"{when}, {sum(row.poor for row in balance)} of {counted(len(balance), 'difference')} exceed "
        f"{POOR_BALANCE}. The largest is {standardised(worst[0].after)}, for {worst[0].covariate}.{shown}",
        x=axis_around("Treated minus external, in standard deviations", reach),
        y=category_axis([f"{row.covariate} (∞)" if row.after is None else row.covariate for row in rows]),
        marks=tuple(marks),
    )


def overlap_plot(overlap: Overlap, group: str) -> Figure:
    roles: dict[str, Role] = {"Treated": "combined", "Pool": "rct_only", group: "borrowing"}
    x = [edge for edge in overlap.edges for _ in range(2)]
    marks = tuple(
        Line(roles[name], x, [0, *(100 * share for share in shares for _ in range(2)), 0], name)
        for name, shares in overlap.shares.items()
    )
    outside = f"The range of the whole pool leaves out {overlap.treated_outside or 'none'} of the treated."
    return Figure(
        title="Overlap of the propensity score",
        caption=f"The {f'{group.lower()} controls' if group else 'pool'} should follow the treated. {outside}",
        table=overlap_table(overlap),
        x=axis_around("Logit of the propensity to be treated", overlap.edges),
        y=linear_axis("Per cent of group", 0, 1.08 * max(max(mark.y) for mark in marks)),
        marks=marks,
    )


def distribution(row: Balance, diagnostics: Diagnostics, group: str) -> Figure:
    if not row.proportion:
        return box_plot(row.column, BOXES, row.column, diagnostics.spreads[row.column], row.timing)
    levels = [other for other in diagnostics.balance if other.column == row.column and other.proportion]
    first = levels.index(row) // 8 * 8  # as many as can be read
    levels = levels[first : first + 8]
    groups: dict[str, tuple[Role, str]] = {
        "treated_mean": ("combined", "Treated"),
        "control_mean": ("rct_only", "Trial controls"),
        "matched_mean": ("borrowing", group),
        "pool_mean": ("context", "Pool"),
    }
    marks = tuple(
        Points(
            role,
            [100 * getattr(level, mean) for level in levels],
            [0.24 - 0.16 * order - at for at in range(len(levels))],
            name,
        )
        for order, (mean, (role, name)) in enumerate(groups.items())
        if name and all(getattr(level, mean) is not None for level in levels)
    )
    x = linear_axis("Per cent of group", -2, 102)
    return Figure(
        row.column,
        "The share of each group at each level.",
        x,
        category_axis([level.covariate for level in levels]),
        marks,
    )
