"""A match in words, its settings and its pairs."""

from testtwice.analysis.evidence import Evidence
from testtwice.core.wording import counted, listing
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.plan.schema import Matching
from testtwice.results.analysis import Match


def match_summary(settings: Matching, match: Match, evidence: Evidence) -> str:
    if settings.sponsor is not None:
        return (
            f"The sponsor's own match is in use: {evidence.groups.external.n:,} of {match.pool_size:,} external "
            f"controls, for {evidence.groups.treated.n:,} treated subjects."
        )
    ways = {"on": settings.covariates, "exactly on": settings.exact}
    terms = [f"{way} {listing(names)}" for way, names in ways.items() if names]
    terms.append(
        f"with a propensity caliper of {numbers.typed(settings.caliper)} SD" if settings.caliper else "with no caliper"
    )
    return (
        f"Each of the {evidence.groups.treated.n:,} treated subjects is matched to "
        f"{'one' if settings.ratio == 1 else settings.ratio} of {match.pool_size:,} external controls, "
        f"{'; '.join(terms)}. The total distance, {numbers.fixed(match.total_distance or 0, 1)}, is the least possible."
    )


def matching_table(matching: Matching) -> Table:
    def names(columns: tuple[str, ...]) -> str:
        return "; ".join(columns) or "None"

    caliper = f"{numbers.typed(matching.caliper)} standard deviations of the propensity score's logit, as a penalty"
    rows = []
    if matching.sponsor is not None:
        rows.append(("Match in use", "The sponsor's own. The settings below are for the optimal match beside it"))
    rows.append(("Covariates", names(matching.covariates)))
    if matching.categorical:
        rows.append(("Treated as categories", names(matching.categorical)))
    rows += [
        ("Matched exactly on", names(matching.exact)),
        ("Distance", "Squared Mahalanobis distance between ranks"),
        ("Caliper", caliper if matching.caliper else "None"),
        ("Ratio", f"{counted(matching.ratio, 'external control')} for each treated subject, without replacement"),
        ("Assignment", "Optimal: the least total distance. Ties are broken by a hash of the id, never by an outcome"),
    ]
    return Table("The matching specification", ("Setting", "Value"), tuple(rows), text_columns=2)


def pairs_table(match: Match) -> Table:
    beyond = sum(pair.beyond_caliper for pair in match.pairs)
    return Table(
        title=f"{counted(len(match.pairs), 'pair')}, {beyond:,} beyond the caliper"
        if match.pairs
        else "A flag gives no pairs",
        header=("Treated", "External control", "Distance", "Beyond the caliper"),
        rows=tuple(
            (pair.treated, pair.external, numbers.fixed(pair.distance, 2), "yes" if pair.beyond_caliper else "")
            for pair in match.pairs
        ),
        text_columns=2,
        lists_subjects=True,
    )
