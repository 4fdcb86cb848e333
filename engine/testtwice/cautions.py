"""Warnings about data that can be analysed, but whose results could mislead."""

from collections.abc import Iterator, Sequence

from testtwice.results import POOR_BALANCE, Flow, Groups, Match
from testtwice.wording import listing

UNEVEN_SHARES = 0.05

SIMULATED = "The data are simulated, and describe no real trial or patient."
ZERO_ONE = (
    "The outcome is 0 or 1, so the estimates are risk differences. These tests are liberal when events are "
    "few: with groups of 50, 25 and 75 and a 10% rate, the combined test's type I error is 5%, not 2.5%."
)


def about_groups(groups: Groups) -> Iterator[str]:
    for name, group in groups.named().items():
        if group.sd == 0:
            yield (
                f"{name}: the outcome does not vary (SD 0), so the tests take this group's mean as known "
                "exactly, which overstates their precision."
            )


def about_missing_outcomes(flow: Sequence[Flow]) -> Iterator[str]:
    names = {"treated": "treated", "control": "trial controls", "external": "external controls"}
    missing = {group: sum(part.missing_outcome for part in flow if part.group == group) for group in names}
    known = {group: sum(part.analysed + part.not_matched for part in flow if part.group == group) for group in names}
    if not any(missing.values()):
        return
    shares = {group: missing[group] / (missing[group] + known[group]) for group in names}
    counts = listing(f"{missing[group]:,} {name} ({shares[group]:.0%})" for group, name in names.items())
    uneven = max(shares.values()) - min(shares.values()) > UNEVEN_SHARES
    yield (f"Left out for a missing outcome: {counts}." + " That is uneven, and can bias the comparison." * uneven)


def about_balance(match: Match) -> Iterator[str]:
    poor = [row.covariate for row in match.balance if row.poor]
    if poor:
        yield (
            f"Balance is poor after matching: the standardised difference exceeds {POOR_BALANCE} for "
            f"{listing(poor, most=6)}. Imbalance that matching leaves is part of the bias, and inflates the "
            "type I error unless the bias bound covers it."
        )
