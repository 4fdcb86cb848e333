"""Challenging the claim: every variant as a row of one forest, and how strong an unmeasured confounder must be.

The comparison of a study's analyses is drawn as the same forest, by `forest_of`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from testtwice.analysis.confounding import bias_of, named_biases, share_that_brings
from testtwice.analysis.findings import Findings, VariantFindings
from testtwice.analysis.variants import Variant, by_column
from testtwice.core.wording import counted, listing
from testtwice.display import numbers
from testtwice.display.axes import axis_around, linear_axis
from testtwice.display.shapes import Area, Axis, Figure, Forest, ForestRow, Line, Mark, Points, Role, Rule, Table
from testtwice.exhibits.controls import standardised
from testtwice.exhibits.sensitivity.bias import sources_apart
from testtwice.exhibits.sensitivity.verdict import Narrator, another_test_governs
from testtwice.outcomes.registry import model_of
from testtwice.results.analysis import SHOWING_THE_CLAIM, Conclusion, Interval, Match, Verdict
from testtwice.scales.effect import BenefitScale, EffectScale
from testtwice.study.recorded import Brief

SHORT_VERDICTS: dict[Verdict, str] = {
    "robust": "Holds on the trial alone",
    "depends-on-bias": "Depends on bias",
    "explained-by-imbalance": "Explained by imbalance",
    "rct-only": "Lost to testing twice",
    "not-significant": "Not significant",
}
SIGN_OF_DIFFERENCE = 0.1  # the level of a test of heterogeneity, which has little power
USUAL_SHARE = 0.2  # of the trial who have the trait on the map, until the reviewer names one
ASSUMED = "These are the reviewer's assumptions, and not findings."


@dataclass(frozen=True)
class Confounding:
    """What it would take for something that nobody recorded to overturn the claim."""

    finding: str
    named: Table | None
    map: Figure | None


@dataclass(frozen=True)
class ChallengeExhibits:
    """The forest's rows name their variants by position in `Findings.variants`."""

    finding: str
    forest: Forest | None
    confounding: Confounding


def challenge_exhibits(findings: Findings) -> ChallengeExhibits:
    narrator = Narrator.of(findings)
    finding = " ".join((what_changes_the_verdict(findings), *_remarks(findings, narrator))).strip()
    confounding = Confounding(
        _e_value_sentence(findings, narrator), _named_table(findings, narrator), _map(findings, narrator)
    )
    return ChallengeExhibits(finding, _forest(findings, narrator), confounding)


def changing_the_verdict(findings: Findings) -> list[VariantFindings]:
    return [each for each in findings.variants if each.verdict not in (None, findings.linear.verdict)]


def what_changes_the_verdict(findings: Findings) -> str:
    """It names each choice, and never counts them. Empty where there is nothing to say yet."""
    judged = [each for each in findings.variants if each.variant.judged]
    result = "the combined test's result" if another_test_governs(findings) else "the verdict"
    if changed := changing_the_verdict(findings):
        outcomes = (
            f"“{each.variant.label}” ({SHORT_VERDICTS[each.verdict].lower()})" for each in changed if each.verdict
        )
        sentence = f"{result[0].upper()}{result[1:]} changes under {listing(outcomes, most=5)}."
        verdicts = {findings.linear.verdict, *(each.verdict for each in changed)}
        if another_test_governs(findings) or verdicts & SHOWING_THE_CLAIM:
            return sentence
        return f"{sentence} The claim is not shown there either."
    if not any(each.verdict for each in judged) or any(each.fit.pending for each in judged):
        return ""
    which = "" if all(each.verdict for each in judged) else " that could be run"
    return f"At this bias bound, no other choice{which} changes {result}."


def _remarks(findings: Findings, narrator: Narrator) -> Iterator[str]:
    if (apart := sources_apart(findings)) is not None:
        yield (
            f"The external sources differ from one another by up to {narrator.in_units(apart)}, "
            "which is the plainest evidence of how large a bias can be."
        )
    if (own := findings.linear.own_match) and (theirs := findings.linear.matching):
        ours, sponsors = (_largest_imbalance(match) for match in (own.matching, theirs))
        yield (
            f"The optimal match shares {counted(own.shared_controls, 'control')} with the sponsor's. Its largest "
            f"standardised difference is {ours}, against the sponsor's {sponsors}."
        )


def _largest_imbalance(match: Match) -> str:
    differences = [row.after for row in match.balance]
    return standardised(None if None in differences else max((abs(each or 0) for each in differences), default=0.0))


def _forest(findings: Findings, narrator: Narrator) -> Forest | None:
    """A benchmark is among the evidence of bias, and is here only to say why it could not be run."""
    listed = [
        (at, each)
        for at, each in enumerate(findings.variants)
        if each.variant.kind != "benchmark" or not (each.conclusion or each.fit.pending)
    ]
    if not listed:
        return None
    rows = [replace(_row("As analysed", findings.linear, narrator, judged=True), strong=True)]
    for _, members in groupby(listed, key=lambda pair: (pair[1].variant.kind, pair[1].variant.group)):
        group = list(members)
        rows.append(ForestRow(_heading(findings, group[0][1].variant), heading=True))
        for index, each in group:
            variant, found = each.variant, each.conclusion
            if found is None:
                rows.append(ForestRow(variant.label, note=each.fit.detail or each.fit.reason))
            else:
                changes = variant.judged and found.verdict != findings.linear.verdict
                rows.append(
                    replace(_row(variant.label, found, narrator, variant.judged), stands_out=changes, key=index)
                )
    single_arm = findings.tests.single_arm
    caption = f"Each row is the whole analysis again, with one change, at the bias bound of {narrator.bound}."
    if not single_arm:
        caption += " The filled point is the estimate with borrowing. Its interval is the combined test's."
    if any(each.variant.kind in ("subgroup", "split") for _, each in listed):
        caption += " Subgroups and parts of the pool are descriptive, and have no verdict."
    columns = (f"{'Estimate' if single_arm else 'Combined'}, {narrator.level} CI", "Tipping point", "Verdict")
    measure = model_of(findings.plan.model).declaration.measure_title
    return forest_of("Challenges to the claim", caption, measure, findings.scale, findings.tests.scale, columns, rows)


def _row(label: str, found: Conclusion, narrator: Narrator, judged: bool) -> ForestRow:
    tipping = found.deciding.tipping_point
    tipping_cell = "" if tipping.kind == "not-significant" else narrator.tipping_cell(tipping)
    verdict = SHORT_VERDICTS[found.verdict] if judged else ""
    return estimates_row(label, found, narrator.scale, narrator.amount, (tipping_cell, verdict))


def estimates_row(
    label: str, found: Conclusion | Brief, scale: EffectScale, amount: numbers.Amounts, further: tuple[str, ...]
) -> ForestRow:
    """The estimate with borrowing in the deciding test's interval, and the trial's own. `further` cells follow."""

    def in_words(estimate: float, interval: Interval | None) -> str:
        return f"{amount(estimate)} ({amount.interval(interval)})"

    estimate, interval, alone = found.borrowing.estimate or 0.0, found.deciding.interval, found.rct_only
    row = ForestRow(label, (in_words(estimate, interval), *further), drawn(scale, estimate, interval))
    if alone is None or alone.estimate is None:
        return row
    own = alone.estimate, alone.interval
    return replace(row, trial_alone=drawn(scale, *own), trial_cell=in_words(*own))


def _heading(findings: Findings, variant: Variant) -> str:
    tested = by_column(findings.variants, variant.kind) or () if variant.kind in ("subgroup", "split") else ()
    if (column := next((each for each in tested if each.column == variant.group), None)) is None:
        return variant.group
    what, sign = variant.group, "interaction"
    if variant.kind == "split":
        what, sign = f"The pool by {variant.group}", "a difference"
    if variant.unplaced:
        what += f" (missing for {variant.unplaced:,})"
    if column.p_value is None:
        return what
    found = "a sign" if column.p_value < SIGN_OF_DIFFERENCE else "no sign"
    return f"{what}: {found} of {sign} ({numbers.p_equals(column.p_value, SIGN_OF_DIFFERENCE)})"


def _e_value_sentence(findings: Findings, narrator: Narrator) -> str:
    tipping, e_value = findings.linear.deciding.tipping_point, findings.linear.e_value
    if tipping.kind == "never":
        return "The claim holds on the trial alone, so no confounder among the external controls can overturn it."
    if tipping.value is None:
        return "The claim fails even with no bias, so no confounder is needed to overturn it."
    limit, lead, claim = narrator.limit(tipping.value), "", "the claim"
    if not findings.linear.shows_claim:
        test = "The test" if findings.tests.single_arm else "The combined test"
        lead = (
            f"{test} would be significant if there were no bias at all, but as it stands it does not show the claim. "
        )
        claim = "even that result"
    if e_value is None:
        return f"{lead}A confounder overturns {claim} if it brings a bias of over {limit}. This measure has no E-value."
    times = numbers.fixed(e_value, 2)
    return (
        f"{lead}To overturn {claim}, something that nobody recorded would have to be {times} times as common among "
        f"the external controls, and also make a poor outcome {times} times as likely. One of the two can be weaker "
        f"only if the other is stronger. That is the E-value of the tipping point."
    )


def _named_table(findings: Findings, narrator: Narrator) -> Table | None:
    scale, tipping = findings.scale, findings.linear.deciding.tipping_point

    def outcome(bias: float) -> str:
        holds = tipping.kind == "never" or (tipping.value is not None and bias <= tipping.value)
        return "Significant" if holds else "Not significant"

    rows = tuple(
        (
            each.name or "",
            numbers.percent(each.trial or 0.0),
            numbers.percent(each.external or 0.0),
            scale.typed(scale.from_stored(each.effect or 0.0)),
            narrator.amount(bias, tipping.value),
            outcome(bias),
        )
        for each, bias in named_biases(findings.plan, findings.tests.scale)
    )
    header = ("Confounder", "In the trial", "Among external controls", "Fare worse by", "Bias", "With that bias")
    return Table("Named confounders", header, rows, ASSUMED) if rows else None


def _map(findings: Findings, narrator: Narrator) -> Figure | None:
    scale, benefit, tipping = findings.scale, findings.tests.scale, findings.linear.deciding.tipping_point.value
    if not tipping:
        return None
    named = list(named_biases(findings.plan, benefit))
    share = min(named[0][0].trial or 0.0, 0.95) if named else USUAL_SHARE
    traits: dict[Role, list[tuple[str, float, float]]] = {
        "bound": [(each.name or "", scale.from_stored(each.effect or 0.0), bias) for each, bias in named],
        "context": list(_measured(findings)),
    }
    largest = max([3 * tipping / (1 - share), *(1.15 * effect for each in traits.values() for _, effect, _ in each)])
    y = scale.axis(scale.label("Its effect"), -0.08 * scale.position(largest), scale.position(largest))
    effects = np.linspace(largest / 400, largest, 400)
    shares = 100 * share_that_brings(tipping, effects, share, scale, benefit)
    edge = [
        (at, scale.position(effect)) for at, effect in zip(shares.tolist(), effects.tolist(), strict=True) if at <= 100
    ]
    marks: list[Mark] = []
    if edge:
        across, up = (list(each) for each in zip((100.0, edge[0][1]), *edge, strict=True))
        marks += [
            Area("borrowing", [*across, 100], [*up, y.high], "The claim fails"),
            Line("borrowing", across, up, solid=True),
        ]
    for role, listed in traits.items():
        legend = "Named confounder" if role == "bound" else "Measured covariate"
        placed = [each for each in listed if each[1] > 0]
        for index, (name, effect, bias) in enumerate(placed):
            at = float(np.clip(100 * share_that_brings(bias, effect, share, scale, benefit), 100 * share - 5, 100))
            marks.append(
                Points(role, [at], [scale.position(effect)], "" if index else legend, label=name, label_beside=True)
            )
    caption = f"For a trait that {numbers.percent(share)} of the trial have, by how much worse it makes them fare."
    if traits["context"]:
        caption += (
            " For scale, each measured covariate is cut in two. Its height is its own effect in the pool, and it is "
            "as far right as its imbalance before matching or weighting would put it."
        )
    left = 10 * math.floor(10 * share - 0.5) if share > 0.05 else 0
    x = linear_axis("Per cent of the external controls who have the trait", left, 102)
    return Figure("Where an unmeasured confounder would overturn the claim", caption, x, y, tuple(marks))


def _measured(findings: Findings) -> Iterator[tuple[str, float, float]]:
    """Each one's effect and bias, as if its imbalance ran in the treatment's favour."""
    scale, benefit = findings.scale, findings.tests.scale
    for each in findings.evidence.traits:
        effect = benefit.flip(each.effect)
        shares = sorted((each.trial, each.external) if effect > 0 else (1 - each.trial, 1 - each.external))
        yield each.name, abs(effect), float(bias_of(abs(effect), shares[0], shares[1], scale, benefit))


FARTHEST = 2.5  # times the usual reach of the intervals: a wilder one is cut off, or it would squeeze the rest


def drawn(scale: EffectScale, estimate: float, interval: Interval | None) -> tuple[float, ...]:
    """The positions of an estimate and then of its limits, which an empty interval lacks."""
    return scale.position(estimate), *(scale.span(interval) if interval else ())


def forest_of(
    title: str,
    caption: str,
    measure: str,
    scale: EffectScale,
    benefit: BenefitScale | None,
    columns: tuple[str, ...],
    rows: Sequence[ForestRow],
) -> Forest:
    """`columns` head the rows' cells. `benefit` is None where the rows do not share a direction and a margin."""
    null = scale.position(benefit.null_in_units) if benefit else 0.0
    marks = [each for row in rows for each in (row.estimate, row.trial_alone) if each]
    centre = float(np.median([each[0] for each in marks]))
    reach = FARTHEST * float(np.median([max(abs(at - centre) for at in each) for each in marks]))
    shown = [float(np.clip(at, centre - reach, centre + reach)) for each in marks for at in each]
    around = axis_around("", [0.0, null, *shown])
    label = "" if benefit is None else "← Treatment better" if benefit.flipped else "Treatment better →"
    rules: tuple[Mark, ...] = (Rule("context", 0.0, vertical=True), Rule("threshold", null, vertical=True))
    randomised = any(row.trial_alone for row in rows)
    lines = tuple(
        (row.label, *([row.trial_cell] if randomised else []), *(row.cells or (row.note, *[""] * len(columns[1:]))))
        for row in rows
    )
    header = ("", *(["Trial alone"] if randomised else []), *columns)
    strong = tuple(index for index, row in enumerate(rows) if row.heading or row.strong)
    return Forest(
        title,
        caption,
        scale.axis(label, around.low, around.high),
        Axis("", 0, 1, ()),
        rules if null else rules[:1],
        Table(title, header, lines, caption, strong_rows=strong),
        legend=f"{measure}: ○ trial alone  ● combined" if randomised else measure,
        columns=columns,
        rows=tuple(rows),
    )
