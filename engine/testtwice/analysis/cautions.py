"""Cautions that concern the analysis as a whole. Those about one stage are made where that stage is.

The questions here are about typed numbers that are possible, but far more likely to be slips. Each rests on two numbers
that should agree and do not, or on one that no trial would have. The limits are wide, since a question holds the
verdict. Lesser doubts are only queried at their fields (`exhibits/read_back.py`).
"""

import math
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from testtwice.core.cautions import Caution, Edits, Question, Severity
from testtwice.core.errors import InputError
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.numbers import to_digits
from testtwice.display.spread import Moments
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.dropouts import GroupShares
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, Estimates, has_small_group, std_error
from testtwice.outcomes.groups import group_from, summary_of, typed_groups
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import scale_of
from testtwice.outcomes.reported import about_lopsided, comparison_from
from testtwice.plan.checks import SMALL_GROUP
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Plan, Reported, ReportedEstimate, Summary
from testtwice.results.analysis import VERDICT_WORDS, Flow, Results, SingleArmTies, Ties, Verdict
from testtwice.results.design import Rate, SingleArmError
from testtwice.scales.effect import EffectScale, PercentagePoints
from testtwice.scales.ratio import RatioScale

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


def about_error_rate(results: Results, alpha: float) -> Iterator[Caution]:
    """Where the type I error was worked out unasked: for rates, and for a single arm."""

    def is_liberal(error: Rate | SingleArmError) -> bool:
        return error.rate - 2 * error.monte_carlo_error > WELL_ABOVE_ALPHA * alpha

    run, error, above = results.calibration, results.type_1_error, f"well above α = {numbers.percent(alpha)}"
    tests = {}
    if run is not None and run.true_rates is not None:
        tests = {"combined test": run.combined, "borrowing test": run.borrowing, "trial alone": run.rct_only}
    if liberal := [f"{each.rate * 100:.3g}% for the {name}" for name, each in tests.items() if is_liberal(each)]:
        headline = f"At this study's sizes and rates the type I error is {above}: {listing(liberal)}."
    elif error is not None and is_liberal(error):
        headline = f"In a study like this one the type I error is {error.rate:.1%}, {above}."
    else:
        return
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
    assumed = f"{numbers.fixed(results.comparisons.correlation or 0.0, 2)}, from the groups' sizes"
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
    lowest, highest = numbers.fixed(min(correlations), 2), numbers.fixed(max(correlations), 2)
    return f"at {lowest}" if lowest == highest else f"from {lowest} to {highest}"


FEWEST_JUDGED = 20  # in a smaller group, chance alone can make a spread look wrong
UNLIKE_SDS = 3.5  # the ratio of two groups' SDs
OTHER_UNITS = 30  # the same ratio, where it is too large for groups that were measured alike
FAR_APART = 3  # two means, in SDs: such groups hardly overlap
UNLIKE_VARIANCES = 1.4  # the sizes must tell the two comparisons apart by this much, for a swap to show
MARGIN_IN_PER_CENT = 10  # as a ratio
AS_TYPED = "No, it is as the report says"
SPREAD_NAMES = {"sd": "standard deviation", "se": "standard error"}
_WHOSE = {
    "summary.treated": "the treated",
    "summary.control": "the trial's controls",
    "summary.external": "the external controls",
}


def about_spreads(summary: Summary, plan: Plan) -> Iterator[Caution]:
    """`summary` has passed its checks. It may hold arms that came from a file, which the plan did not type."""
    given = typed_groups(summary)
    groups = {key: Moments.of(group_from(each, key)) for key, each in given.items() if each.events is None}
    groups = {key: group for key, group in groups.items() if group.n >= FEWEST_JUDGED and group.sd > 0}
    typed = [key for key, each in typed_groups(summary_of(plan)).items() if key in groups and each.n is not None]
    if len(groups) < 2 or not typed:
        return
    # Beside a group whose SD was typed as its standard error, every other SD would look too small: so that is first.
    for field in ("se", "sd"):
        if found := [each for key in typed for each in _about_spread(plan, key, field, groups)]:
            yield from found
            return
    sds, means = [each.sd for each in groups.values()], [each.mean for each in groups.values()]
    if max(sds) > OTHER_UNITS * min(sds):
        asks, remedy = "Is one group in other units, such as per cent beside fractions?", "give them in one unit"
        headline = f"The groups' standard deviations run from {to_digits(min(sds))} to {to_digits(max(sds))}."
        kind, edits = "spreads-in-other-units", Edits()
    elif (apart := (max(means) - min(means)) / max(sds)) > FAR_APART and all(given[key].sd for key in typed):
        asks, remedy = "Are the standard deviations really standard errors?", ""
        headline = f"The groups' means are {apart:.1f} standard deviations apart, so their subjects hardly overlap."
        kind, edits = "groups-far-apart", tuple(edit for key in typed for edit in _moving(plan, key, "sd", "se"))
    else:
        return
    question = Question(
        asks,
        "Yes, standard errors" if edits else "Yes: let me correct it",
        edits,
        AS_TYPED,
        depends_on=tuple(f"{key}.{field}" for key in typed for field in ("mean", "sd", "se")),
        by_hand=remedy,
    )
    yield Caution(kind, Severity.GRAVE, f"{typed[0]}.mean", headline, question=question)


def _about_spread(plan: Plan, key: str, field: str, groups: dict[str, Moments]) -> Iterator[Caution]:
    """Asked where a spread is unlike another group's as it was typed, and like it when it is read the other way."""
    if (spread := value_at(plan, f"{key}.{field}")) is None:
        return
    other, own = "sd" if field == "se" else "se", groups[key]
    if_other = spread * math.sqrt(own.n) if field == "sd" else spread
    widest = max(group.sd for each, group in groups.items() if each != key)
    means = [group.mean for group in groups.values()]
    likelier = field == "sd" or max(means) - min(means) < FAR_APART * widest
    if likelier and _ratio(own.sd, widest) > UNLIKE_SDS and _ratio(if_other, widest) < 2:
        whose = _WHOSE.get(key) or value_at(plan, f"{key}.name") or f"external study {int(key.split('.')[2]) + 1}"
        question = Question(
            f"Is the {SPREAD_NAMES[field]} of {numbers.typed(spread)} for {whose} really a {SPREAD_NAMES[other]}?",
            f"Yes, a {SPREAD_NAMES[other]}",
            _moving(plan, key, field, other),
            AS_TYPED,
            depends_on=(f"{key}.{field}", f"{key}.n"),
        )
        headline = (
            f"The standard deviation for {whose} comes to {to_digits(own.sd)}, and another group's to "
            f"{to_digits(widest)}. Read as a {SPREAD_NAMES[other]}, {numbers.typed(spread)} would make it "
            f"{to_digits(if_other)}."
        )
        yield Caution("spread-mistaken", Severity.GRAVE, f"{key}.{field}", headline, question=question)


def _moving(plan: Plan, key: str, field: str, other: str) -> Edits:
    return (f"{key}.{field}", None), (f"{key}.{other}", value_at(plan, f"{key}.{field}"))


def about_reported(reported: Reported, scale: EffectScale, estimates: Estimates) -> Iterator[Caution]:
    """`estimates` are those that `reported` gave."""
    comparisons, groups = estimates.comparisons, estimates.groups
    assert comparisons is not None
    fits = {"trial": (comparisons.trial, groups.control.n), "external": (comparisons.external, groups.external.n)}
    errors = {name: (fit.std_error, 1 / groups.treated.n + 1 / n) for name, (fit, n) in fits.items() if fit}
    if isinstance(scale, PercentagePoints):
        for name, (error, _) in errors.items():
            if error < 0.5 / max(groups.treated.n, fits[name][1]):  # one event would make it twice that
                yield _typed_as_fraction(getattr(reported, name), f"reported.{name}", scale)
    if "trial" not in errors:
        return
    trial, external = reported.trial, reported.external
    (trial_error, trial_share), (external_error, external_share) = errors.values()
    expected, observed = trial_share / external_share, (trial_error / external_error) ** 2
    judged = min(group.n for group in groups.in_order()) >= FEWEST_JUDGED and _ratio(expected, 1) > UNLIKE_VARIANCES
    crossed = replace(trial, estimate=external.estimate), replace(external, estimate=trial.estimate)
    if not any(_is_centred(each, scale) for each in (trial, external)) and all(
        _is_centred(each, scale) for each in crossed
    ):
        yield _swapped("Each estimate lies in the middle of the other's interval, and not of its own.", *crossed)
    elif judged and _ratio(1 / observed, expected) < math.sqrt(UNLIKE_VARIANCES):
        headline = (
            f"There are {groups.control.n:,} trial controls and {groups.external.n:,} external controls, yet the "
            "estimate against the smaller group is the more precise, by about as much as it should be the less."
        )
        yield _swapped(headline, external, trial)


def _is_centred(typed: ReportedEstimate, scale: EffectScale) -> bool:
    try:
        comparison_from(typed, "", scale, degrees=math.inf)
    except InputError:  # its interval leaves it out
        return False
    return not any(about_lopsided(typed, "", scale, ""))


def _swapped(headline: str, trial: ReportedEstimate, external: ReportedEstimate) -> Caution:
    question = Question(
        "Were the two estimates typed in each other's place?",
        "Yes, swap them",
        (("reported.trial", trial), ("reported.external", external)),
        AS_TYPED,
        depends_on=("reported.trial.estimate", "reported.external.estimate"),
    )
    return Caution("estimates-swapped", Severity.GRAVE, "reported.trial.estimate", headline, question=question)


def _typed_as_fraction(typed: ReportedEstimate, key: str, scale: EffectScale) -> Caution:
    estimate = typed.estimate or 0.0
    limits = typed.ci and (scale.shown(typed.ci[0]), scale.shown(typed.ci[1]))
    meant = replace(typed, estimate=scale.shown(estimate), ci=limits, se=typed.se and scale.shown(typed.se))
    points = scale.typed(scale.shown(estimate))
    question = Question(
        f"Is the estimate of {scale.typed(estimate)} a fraction, and so {scale.named(points)}?",
        f"Yes: {points} points",
        ((key, meant),),
        f"No: {scale.typed(estimate)} points",
        depends_on=(f"{key}.estimate",),
    )
    headline = "In percentage points, this estimate is more precise than groups of these sizes could make it."
    return Caution("estimate-as-fraction", Severity.GRAVE, f"{key}.estimate", headline, question=question)


def about_margin(plan: Plan, estimates: Estimates) -> Iterator[Caution]:
    scale = scale_of(plan)
    margin, key = scale.margin(plan.hypothesis), scale.margin_key
    if isinstance(scale, RatioScale) and (plan.hypothesis.margin_ratio or 1) >= MARGIN_IN_PER_CENT:
        typed = scale.typed(margin)
        question = Question(
            f"Is the margin of {typed} in per cent?",
            "Yes: let me correct it",
            (),
            f"No: {typed}-fold",
            depends_on=(key,),
            by_hand="give margin_ratio as a ratio, such as 1.2 for 20% more",
        )
        headline = f"The margin is a ratio, so it stands for {typed} times the controls' {scale.quantity}."
        yield Caution("margin-in-per-cent", Severity.GRAVE, key, headline, "For 20% more, it is 1.2.", question)
    # With rare events in a large trial, a margin can rightly be under a point. It is then near the standard error.
    elif isinstance(scale, PercentagePoints) and 0 < margin < 0.01:
        error = std_error(estimates.fit, EXTERNAL_CONTRAST)
        if margin < error / 4:
            typed, meant = scale.typed(margin), scale.typed(scale.shown(margin))
            question = Question(
                f"Is the margin of {typed} a fraction, and so {scale.named(meant)}?",
                f"Yes: {meant} points",
                ((key, scale.shown(margin)),),
                f"No: {typed} points",
                depends_on=(key,),
            )
            headline = (
                f"The margin is {scale.named(typed)}, which a study with a standard error of "
                f"{to_digits(scale.shown(error))} points could not tell from 0."
            )
            yield Caution("margin-as-fraction", Severity.GRAVE, key, headline, question=question)


def _ratio(first: float, second: float) -> float:
    """Of the larger to the smaller."""
    return max(first / second, second / first)
