"""How the external controls were made comparable: the match or the weights, the balance and the overlap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from testtwice.analysis.evidence import Evidence
from testtwice.controls.choice import Diagnostics, Overlap, WeightBin
from testtwice.controls.registry import controls_of
from testtwice.core.wording import counted, listing
from testtwice.display import numbers
from testtwice.display.axes import axis_around, category_axis, linear_axis
from testtwice.display.shapes import Band, Figure, Line, Mark, Points, Role, Rule, Section, Table
from testtwice.display.spread import BOXES, box_plot
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Matching, Plan, Target, Weighting
from testtwice.results.analysis import POOR_BALANCE, Balance, Groups, Match, Weighted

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
            shown[name] = row.timing.rounded(mean) if row.timing and mean is not None else _or_dash(mean, decimals)
        if has_trial_controls:
            shown["SMD in trial"] = "–" if row.control_mean is None else standardised(row.in_trial)
        after = f"* {standardised(row.after)}" if row.poor else standardised(row.after)
        if not group:
            return shown | {"SMD": after, "VR": _or_dash(row.variance_ratio_before)}
        return shown | {
            "SMD before": standardised(row.before),
            "SMD after": after,
            "VR before": _or_dash(row.variance_ratio_before),
            "VR after": _or_dash(row.variance_ratio_after),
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


def _or_dash(value: float | None, decimals: int = 2) -> str:
    return "–" if value is None else numbers.fixed(value, decimals)


def _size(difference: float | None) -> float:
    return float("inf") if difference is None else abs(difference)


def least_balanced_first(balance: Sequence[Balance]) -> list[Balance]:
    return sorted(balance, key=lambda row: -_size(row.after))


def love_plot(balance: Sequence[Balance], group: str, against: str = "external") -> Figure:
    worst = least_balanced_first(balance)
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
        x=axis_around(f"Treated minus {against}, in standard deviations", reach),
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
    amount = numbers.Amounts(numbers.decimals_for(overlap.edges[1] - overlap.edges[0], digits=2))
    bins = zip(pairwise(overlap.edges), *overlap.shares.values(), strict=True)
    rows = tuple((amount.interval(edges), *map(numbers.share, shares)) for edges, *shares in bins)
    outside = f"The range of the whole pool leaves out {overlap.treated_outside or 'none'} of the treated."
    return Figure(
        title="Overlap of the propensity score",
        caption=f"The {f'{group.lower()} controls' if group else 'pool'} should follow the treated. {outside}",
        table=Table("Each group's share of subjects, by propensity score", ("Logit", *overlap.shares), rows, "", 0),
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
    groups: dict[Role, tuple[str, list[float | None]]] = {
        "combined": ("Treated", [level.treated_mean for level in levels]),
        "rct_only": ("Trial controls", [level.control_mean for level in levels]),
        "borrowing": (group, [level.matched_mean for level in levels]),
        "context": ("Pool", [level.pool_mean for level in levels]),
    }
    marks = []
    for order, (role, (name, shares)) in enumerate(groups.items()):
        if name and None not in shares:
            heights = [0.24 - 0.16 * order - at for at in range(len(levels))]
            marks.append(Points(role, [100 * (share or 0.0) for share in shares], heights, name))
    x, y = linear_axis("Per cent of group", -2, 102), category_axis([level.covariate for level in levels])
    return Figure(row.column, "The share of each group at each level.", x, y, tuple(marks))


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


_HOW = {"propensity": "by their odds of being treated", "balancing": "so that their means equal the treated's"}
_METHODS = {
    "propensity": "The odds of being treated, from an unpenalised logistic regression",
    "balancing": "Entropy balancing of the means, summing to the number of treated",
}


def weights_summary(settings: Weighting, weighted: Weighted, groups: Groups) -> str:
    used = counted(groups.external.n, "external control")
    if settings.column is None:
        how = f"The {used} are weighted {_HOW[settings.method]}, on {listing(settings.covariates)}."
    else:
        how = f"The sponsor's own weights are in use, for {used} of {weighted.pool_size:,}."
    return (
        f"{how} Their effective size is {weighted.effective_size:,.1f}: that many equally weighted controls would be "
        "as precise."
    )


def weighting_table(settings: Weighting) -> Table:
    if settings.column is None:
        rows = [("Weights", _METHODS[settings.method]), ("Covariates", "; ".join(settings.covariates))]
        rows.append(("Cap", "None" if settings.cap == 1 else f"The weights' {numbers.typed(settings.cap)} quantile"))
    else:
        rows = [("Weights", f"The sponsor's own, in the column {settings.column}")]
        rows.append(("Covariates checked for balance", "; ".join(settings.covariates) or "None"))
    if settings.categorical:
        rows.append(("Treated as categories", "; ".join(settings.categorical)))
    return Table("The weighting specification", ("Setting", "Value"), tuple(rows), text_columns=2)


def weights_section(weighted: Weighted, bins: Sequence[WeightBin], groups: Groups) -> Section:
    sides, noun = [("External controls", groups.external.n), ("Treated subjects", groups.treated.n)], "control"
    if groups.treated.effective_size is not None:
        sides, noun = sides[::-1], "treated subject"
    (who, count), (others, unweighted) = sides
    rows = [
        (f"{who} with a weight above 0", f"{count:,} of {weighted.pool_size:,}"),
        ("Effective size", f"{weighted.effective_size:,.1f}"),
        ("Share of the weight on the heaviest five", numbers.share(weighted.heaviest_five_share)),
        ("Sum of the weights", numbers.to_digits(weighted.sum_of_weights, 4)),
        (f"{others}, who each weigh 1", f"{unweighted:,}"),
    ]
    if weighted.capped:
        rows.append(("Weights cut to the cap", f"{weighted.capped:,}"))
    table = Table("How even the weights are", ("Quantity", "Value"), tuple(rows))
    return Section("subject weights", "The weights", (_distribution(bins, count, noun), table))


def _distribution(bins: Sequence[WeightBin], count: int, noun: str) -> Figure:
    """In bands, so that no one subject's weight is shown."""
    occupied = [index for index, each in enumerate(bins) if each.subjects]
    shown = list(reversed(bins[occupied[0] : occupied[-1] + 1]))
    series: dict[Role, tuple[str, float, list[float]]] = {
        "rct_only": (f"Share of the {noun}s", 0.14, [100 * each.subjects / count for each in shown]),
        "combined": ("Share of the weight", -0.14, [100 * each.share for each in shown]),
    }
    marks: list[Mark] = []
    for role, (legend, offset, shares) in series.items():
        heights = [offset - row for row in range(len(shown))]
        marks += [Line(role, [0, share], [y, y], solid=True) for share, y in zip(shares, heights, strict=True)]
        marks.append(Points(role, shares, heights, legend))
    heavy = [each for each in bins if each.low >= 2]
    caption = f"No {noun} has twice the average weight."
    if subjects := sum(each.subjects for each in heavy):
        caption = (
            f"{noun.capitalize()}s with twice the average weight or more are {numbers.share(subjects / count)} of "
            f"those in use, and carry {numbers.share(sum(each.share for each in heavy))} of the weight."
        )
    title = "The distribution of the weights"
    rows = tuple((_band(each), f"{each.subjects:,}", numbers.share(each.share)) for each in shown)
    return Figure(
        title,
        f"Each row is a band of weights, in multiples of the average. {caption}",
        linear_axis("Per cent", 0, 1.08 * max(max(shares) for *_, shares in series.values())),
        category_axis(list(map(_band, shown))),
        tuple(marks),
        Table(title, ("Weight", f"{noun.capitalize()}s", "Share of the weight"), rows),
    )


def _band(band: WeightBin) -> str:
    if math.isinf(band.high):
        return f"{band.low:g} times or more"
    return f"{band.low:g} to {band.high:g} times" if band.low else f"Under {band.high:g} times"


AS_THEY_ARE = "Every external control is used as it is, with no matching or weighting."
IN_THAT_POPULATION = "The result is the effect in the published population, not in the trial's."


@dataclass(frozen=True)
class BalanceExhibits:
    """How alike the groups are on the covariates."""

    table: Table
    love_plot: Figure
    overlap: Figure | None = None  # a published table has neither
    distributions: tuple[Figure, ...] = ()  # for each row of the table


@dataclass(frozen=True)
class ControlsExhibits:
    """What the Controls step and the report show of the way in use."""

    title: str
    summary: str
    balance: BalanceExhibits | None  # None where no covariate varies
    specification: Table | None = None
    pairs: Table | None = None
    weights: Section | None = None


def _of_published_table(weighted: Weighted, diagnostics: Diagnostics, groups: Groups) -> ControlsExhibits:
    def cells(row: Balance) -> tuple[str, ...]:
        means = row.pool_mean, row.treated_mean, row.matched_mean or 0.0
        decimals = numbers.decimals_for(max(map(abs, means)), 4)
        shown = (numbers.share(each) if row.proportion else numbers.fixed(each, decimals) for each in means)
        return row.covariate, *shown, standardised(row.before), standardised(row.after)

    table = Table(
        "Balance with the published table",
        ("Target", "Published", "Treated", "Treated, weighted", "SMD before", "SMD after"),
        tuple(map(cells, diagnostics.balance)),
        "A median is met when half the weight lies above it. SMD is the standardised difference: the treated's number "
        "less the published one, in the treated's standard deviations.",
    )
    names = listing(dict.fromkeys(row.column for row in diagnostics.balance))
    return ControlsExhibits(
        "Weighting",
        f"The {groups.treated.n:,} treated are weighted to the published table, on {names}. Their effective size is "
        f"{weighted.effective_size:,.1f}, and the heaviest five carry {numbers.share(weighted.heaviest_five_share)} of "
        f"the weight. {IN_THAT_POPULATION}",
        BalanceExhibits(table, love_plot(diagnostics.balance, "Weighted", "published")),
        weights=weights_section(weighted, diagnostics.weight_bins, groups),
    )


def beside_target(own: Target | None) -> str:
    """The treated's own numbers, for typing the published ones against."""
    if own is None:
        return ""
    if own.share is not None:
        return f"In the trial: {numbers.share(own.share)}"
    decimals = numbers.decimals_for(own.sd or 1.0)
    mean, sd, median = (numbers.fixed(each or 0.0, decimals) for each in (own.mean, own.sd, own.median))
    return f"In the trial: mean {mean}, SD {sd}, median {median}"


def controls_exhibits(plan: Plan, evidence: Evidence) -> ControlsExhibits | None:
    """None where there are no covariates, and so nothing to show."""
    diagnostics, group = evidence.diagnostics, controls_of(plan).words.label.capitalize()
    if diagnostics is None:
        return None
    if plan.targets and diagnostics.weighting is not None:
        return _of_published_table(diagnostics.weighting, diagnostics, evidence.groups)
    alike = None
    if rows := diagnostics.balance:
        alike = BalanceExhibits(
            balance_table(rows, group),
            love_plot(rows, group),
            overlap_plot(diagnostics.overlap, group) if diagnostics.overlap else None,
            tuple(distribution(row, diagnostics, group) for row in rows),
        )
    rebalanced = value_at(plan.comparability, "rebalance")
    further = " Further weights then take out the imbalance that is left." if rebalanced else ""
    match, weighted = diagnostics.match, diagnostics.weighting if plan.has_subject_weights else None
    weights = weights_section(weighted, diagnostics.weight_bins, evidence.groups) if weighted else None
    if plan.matching and match:
        summary = match_summary(plan.matching, match, evidence) + further
        return ControlsExhibits("Matching", summary, alike, matching_table(plan.matching), pairs_table(match), weights)
    if plan.weighting and weighted:
        summary = weights_summary(plan.weighting, weighted, evidence.groups) + further
        return ControlsExhibits("Weighting", summary, alike, weighting_table(plan.weighting), weights=weights)
    return ControlsExhibits("The pool as it is", AS_THEY_ARE, alike, weights=weights)
