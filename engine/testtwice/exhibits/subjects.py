"""Which files were read, and who is in the analysis."""

from collections.abc import Sequence

from testtwice.exhibits import numbers
from testtwice.exhibits.shapes import Table
from testtwice.results import Flow, Group, Groups, Match

GROUP_NAMES = {"treated": "Treated", "control": "Controls", "other": "Other arms", "external": "External"}


def flow_table(flow: Sequence[Flow]) -> Table:
    """One source's groups, side by side."""
    rows = [("Rows read", *(f"{part.read:,}" for part in flow))]
    for step, left_out in enumerate(flow[0].left_out):
        rows.append((f"Left out unless {left_out.rule}", *(_less(part.left_out[step].count) for part in flow)))
    rows.append(("Left out for a missing outcome", *(_less(part.missing_outcome) for part in flow)))
    if any(part.not_matched for part in flow):
        rows.append(("In the pool, but not matched", *(_less(part.not_matched) for part in flow)))
    rows.append(("Analysed", *(f"{part.analysed:,}" for part in flow)))
    return Table(
        f"Who is analysed, from {flow[0].source}", ("Step", *(GROUP_NAMES[part.group] for part in flow)), tuple(rows)
    )


def flow_tables(flow: Sequence[Flow]) -> list[Table]:
    trial = [part for part in flow if part.group != "external"]
    return [flow_table(parts) for parts in (trial, *([part] for part in flow if part.group == "external")) if parts]


def groups_table(groups: Groups, amount: numbers.Amounts) -> Table:
    rows = ((name, f"{group.n:,}", amount(group.mean), amount(group.sd)) for name, group in groups.named().items())
    return Table("The outcome by group", ("Group", "Subjects", "Mean", "SD"), tuple(rows))


def implied(group: Group) -> str:
    """What a typed summary comes to."""
    decimals = numbers.decimals_for(group.sd, digits=4)
    return f"Mean {numbers.fixed(group.mean, decimals)}, SD {numbers.fixed(group.sd, decimals)}"


def _less(count: int) -> str:
    return f"−{count:,}" if count else "0"


def group_sizes(groups: Groups, match: Match | None) -> list[tuple[str, str]]:
    sizes = {"Treated": groups.treated.n, "Controls": groups.control.n, "External": groups.external.n}
    if match is not None:
        sizes["   of a pool of"] = match.pool_size
    return [(name, f"{size:,}") for name, size in sizes.items()]
