"""The match and its balance."""

from testtwice.exhibits import numbers
from testtwice.exhibits.shapes import Table
from testtwice.plan.schema import Matching
from testtwice.results import POOR_BALANCE, Balance, Match
from testtwice.wording import listing

UNMATCHED = "There is no matching: every external control is used as it is."


def matching_summary(settings: Matching, match: Match) -> str:
    caliper = f"a propensity caliper of {numbers.typed(settings.caliper)} SD" if settings.caliper else "no caliper"
    return (
        f"Each of the {len(match.pairs):,} treated subjects is matched to one of {match.pool_size:,} external "
        f"controls, on {listing(settings.covariates, most=100)}, with {caliper}. The total distance, "
        f"{numbers.fixed(match.total_distance, 1)}, is the least possible."
    )


def balance_table(match: Match) -> Table:
    return Table(
        title="Balance before and after matching",
        header=("Covariate", "Treated", "Pool", "Matched", "Difference before", "Difference after"),
        rows=tuple(map(_row, match.balance)),
        note="Means, or proportions for a level. Differences are treated minus external, in SDs from before "
        f"matching; * marks one still above {POOR_BALANCE}.",
    )


def _row(row: Balance) -> tuple[str, ...]:
    means = (row.treated_mean, row.pool_mean, row.matched_mean)
    decimals = numbers.decimals_for(max(map(abs, means)))
    before, after = ("infinite" if value is None else numbers.fixed(value, 2) for value in (row.before, row.after))
    return row.covariate, *(numbers.fixed(mean, decimals) for mean in means), before, "* " * row.poor + after
