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
    counts = [
        (part.group, part.missing_outcome, part.missing_outcome + part.analysed + part.not_matched) for part in flow
    ]
    return _about_shares("Left out for a missing outcome", counts)


def about_imputed_outcomes(flow: Sequence[Flow]) -> Iterator[str]:
    counts = [(part.group, part.imputed, part.analysed) for part in flow if part.imputed is not None]
    return _about_shares("Outcomes that were imputed, as by carrying forward (DTYPE is set)", counts)


def _about_shares(what: str, counts: Sequence[tuple[str, int, int]]) -> Iterator[str]:
    """Each count is a group, how many of it are concerned, and out of how many."""
    shares, phrases = [], []
    for group, name in (("treated", "treated"), ("control", "trial controls"), ("external", "external controls")):
        if total := sum(among for each, _, among in counts if each == group):
            count = sum(count for each, count, _ in counts if each == group)
            shares.append(count / total)
            phrases.append(f"{count:,} of {total:,} {name} ({shares[-1]:.0%})")
    if any(shares):
        uneven = max(shares) - min(shares) > UNEVEN_SHARES
        yield f"{what}: {listing(phrases)}." + " That is uneven, and can bias the comparison." * uneven


def about_balance(match: Match) -> Iterator[str]:
    poor = [row.covariate for row in match.balance if row.poor]
    if poor:
        yield (
            f"Balance is poor after matching: the standardised difference exceeds {POOR_BALANCE} for "
            f"{listing(poor, most=6)}. Imbalance that matching leaves is part of the bias, and inflates the "
            "type I error unless the bias bound covers it."
        )
