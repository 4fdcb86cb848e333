"""Cautions that concern the analysis as a whole. Those about one stage are made where that stage is."""

from collections.abc import Iterator, Sequence

from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.dropouts import GroupShares
from testtwice.outcomes.fit import Estimates, has_small_group
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import scale_of
from testtwice.plan.checks import SMALL_GROUP
from testtwice.plan.schema import Plan
from testtwice.results.analysis import VERDICT_WORDS, Flow, Results, SingleArmTies, Ties, Verdict
from testtwice.results.design import Simulated, SingleArmError

WELL_ABOVE_ALPHA = 1.3  # times α
GROUPS = {"treated": "treated", "control": "trial controls", "external": "external controls"}
SIMULATED = Caution(
    "simulated", Severity.NOTE, "trial.file", "The data are simulated, and describe no real trial or patient."
)


def about_flow(flow: Sequence[Flow]) -> Iterator[Caution]:
    missing = [
        (part.group, part.missing_outcome, part.missing_outcome + part.analysed + part.not_matched) for part in flow
    ]
    yield from _about_shares("missing-outcomes", "Left out for a missing outcome", missing)
    imputed = [(part.group, part.imputed, part.analysed) for part in flow if part.imputed is not None]
    what = "Outcomes that were imputed, as by carrying forward (DTYPE is set)"
    yield from _about_shares("imputed-outcomes", what, imputed)


def _about_shares(kind: str, what: str, counts: Sequence[tuple[str, int, int]]) -> Iterator[Caution]:
    """Each count is a group, how many of it are concerned, and out of how many."""
    by_group = {}
    for group, name in GROUPS.items():
        if total := sum(among for each, _, among in counts if each == group):
            by_group[name] = sum(count for each, count, _ in counts if each == group), total
    shares = GroupShares(by_group)
    if not shares.concern_anyone:
        return
    headline = f"{what}: {shares}."
    if shares.uneven:
        yield Caution(kind, Severity.SERIOUS, "trial.outcome", headline, "That is uneven, and can bias the comparison.")
    else:
        yield Caution(kind, Severity.NOTE, "trial.outcome", headline)


def about_error_rate(run: Simulated | None, alpha: float) -> Iterator[Caution]:
    if run is None or run.true_rates is None:
        return
    tests = {"combined test": run.combined, "borrowing test": run.borrowing, "trial alone": run.rct_only}
    liberal = [
        f"{each.rate * 100:.3g}% for the {name}"
        for name, each in tests.items()
        if each.rate - 2 * each.monte_carlo_error > WELL_ABOVE_ALPHA * alpha
    ]
    if liberal:
        headline = (
            f"At this study's sizes and rates the type I error is well above α = {alpha * 100:.10g}%: "
            f"{listing(liberal)}."
        )
        yield Caution("liberal-tests", Severity.SERIOUS, "model.type", headline, "Read a narrow pass with caution.")


def about_single_arm_error(error: SingleArmError | None, alpha: float) -> Iterator[Caution]:
    if error is not None and error.rate - 2 * error.monte_carlo_error > WELL_ABOVE_ALPHA * alpha:
        headline = f"In a study like this one the type I error is {error.rate:.1%}, well above α = {alpha * 100:.10g}%."
        yield Caution("liberal-tests", Severity.SERIOUS, "model.type", headline, "Read a narrow pass with caution.")


def about_ties(ties: Ties | SingleArmTies | None) -> Iterator[Caution]:
    if isinstance(ties, Ties) and len(ties.verdicts) > 1:
        counts = listing(f"{VERDICT_WORDS[verdict]} in {times}" for verdict, times in ties.verdicts.items())
        detail = f"Over {ties.tie_breaks} tie-breaks the result is {counts}."
    elif isinstance(ties, SingleArmTies) and 0 < ties.significant < ties.tie_breaks:
        detail = f"The test is significant under {ties.significant} of {ties.tie_breaks} tie-breaks."
    else:
        return
    headline = "The verdict depends on which of several equally good matches is taken."
    yield Caution("verdict-depends-on-ties", Severity.GRAVE, "matching.covariates", headline, detail)


def about_small_groups(plan: Plan, estimates: Estimates) -> Iterator[Caution]:
    """Where the plan asks for the paper's normal reference, and the automatic one would differ."""
    if plan.borrowing.reference == "normal" and has_small_group(estimates.fit, "auto"):
        smallest = min(group.size for group in estimates.groups.named().values())
        if smallest < SMALL_GROUP and not has_tool(plan, Tool.OWN_DEGREES):
            yield Caution(
                "small-groups",
                Severity.SERIOUS,
                "borrowing.reference",
                f"The smallest group has {smallest:,.0f} subjects, and in small groups the normal reference that this "
                "analysis asks for rejects too often.",
                "The automatic reference allows for that. It is under Advanced in the Sensitivity step.",
            )


def about_amounts(plan: Plan, estimates: Estimates) -> Iterator[Caution]:
    """A plan holds a difference in rates as a fraction, and 10 percentage points are easily written as 10."""
    scale = scale_of(plan)
    amounts = (
        (scale.margin_key, "margin", scale.margin(plan.hypothesis)),
        (scale.bound_key, "bias bound", scale.bound(plan)),
    )
    for key, name, amount in amounts:
        if estimates.zero_one and amount >= 1:
            question = Question(
                asks=f"Is the {name} {amount:.10g} in percentage points?",
                remedy=f"Yes: {amount:.10g} points",
                edits=((key, amount / 100),),
                denial=f"No: {100 * amount:,.10g} points",
                depends_on=(key,),
            )
            yield Caution(
                "amount-beyond-one",
                Severity.GRAVE,
                key,
                f"The outcome is 0 or 1, so the {name} comes to {100 * amount:,.10g} percentage points, and no two "
                "rates differ by more than 100.",
                f"If {amount:.10g} percentage points were meant, that is {amount / 100:.10g} as a fraction.",
                question,
            )


def not_rebalanced(reason: str) -> Caution:
    headline = "The analysis could not be repeated with the covariates balanced, so the verdict ignores any imbalance."
    return Caution("not-rebalanced", Severity.SERIOUS, "model", headline, reason)


def about_correlation(results: Results) -> Iterator[Caution]:
    along = results.along_correlations
    if not along or results.comparisons is None:
        return
    assumed = f"{_printed(results.comparisons.correlation or 0.0)}, from the groups' sizes"
    ranges: dict[Verdict, list[float]] = {}
    for at in along:
        ranges.setdefault(at.verdict, []).append(at.correlation)
    if len(ranges) == 1:
        yield Caution(
            "correlation-assumed",
            Severity.NOTE,
            "reported.correlation",
            f"The correlation of the two estimates is assumed to be {assumed}.",
            f"The verdict is the same for every correlation {_span(ranges[along[0].verdict])}.",
        )
    else:
        verdicts = listing(f"{VERDICT_WORDS[verdict]} {_span(tried)}" for verdict, tried in ranges.items())
        yield Caution(
            "verdict-depends-on-correlation",
            Severity.GRAVE,
            "reported.correlation",
            f"The verdict depends on the correlation of the two estimates, which is only assumed to be {assumed}.",
            f"The result is {verdicts}. Ask the sponsor for the correlation, or for each subject's data.",
        )


def _span(correlations: Sequence[float]) -> str:
    lowest, highest = _printed(min(correlations)), _printed(max(correlations))
    return f"at {lowest}" if lowest == highest else f"from {lowest} to {highest}"


def _printed(correlation: float) -> str:
    return numbers.fixed(correlation, 2)
