"""A rebuilt curve beside what was published of it, so that a slip in tracing or typing shows."""

from dataclasses import dataclass

from testtwice.core.cautions import Caution
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.outcomes.rebuilding import rebuild
from testtwice.plan.schema import GroupSummary

MEDIANS_AGREE = 0.05  # within this share of the published one


@dataclass(frozen=True)
class Check:
    """`steps` run the way that the figure does, so they rise where it shows a cumulative incidence."""

    steps: tuple[tuple[float, float], ...]
    table: Table
    cautions: tuple[Caution, ...]
    slip: str  # a sentence, if the medians differ


def check_of(group: GroupSummary, key: str, median: float | None) -> Check:
    """Raises `InputError` where the curve cannot be rebuilt."""
    rebuilt = rebuild(group, key)
    times, shares = rebuilt.steps()
    if any(caution.kind == "cumulative-incidence" for caution in rebuilt.cautions):
        shares = 1 - shares
    marks, own = [time for time, _ in group.at_risk], rebuilt.median
    published = ("–" if each is None else numbers.typed(each) for each in (median, group.events))
    found = "Not reached" if own is None else numbers.fixed(own, numbers.decimals_for(own or 1))
    table = Table(
        "The rebuilt patients beside the published numbers",
        ("", "Median", "Events", *(("" if at else "At risk at ") + numbers.typed(t) for at, t in enumerate(marks))),
        (
            ("Published", *published, *(f"{count:,}" for _, count in group.at_risk)),
            ("Rebuilt", found, f"{rebuilt.events.sum():,}", *(f"{count:,}" for count in rebuilt.at_risk(marks))),
        ),
    )
    slip = ""
    if median is not None and (own is None or not abs(own - median) <= MEDIANS_AGREE * median):
        slip = (
            f"The rebuilt median is {found.lower()}, and the published one {numbers.typed(median)}. Check the axes' "
            "marks, and that this is the right curve."
        )
    return Check(tuple(zip(times.tolist(), shares.tolist(), strict=True)), table, rebuilt.cautions, slip)
