"""Would the verdict be the same with one thing changed? Every variant is a row of one table and one forest."""

from collections.abc import Iterator, Sequence

from testtwice.analysis.findings import Findings, VariantFindings
from testtwice.core.wording import counted, listing
from testtwice.display.axes import axis_around, category_axis
from testtwice.display.shapes import Figure, Line, Points, Role, Rule, Section, Table
from testtwice.exhibits.controls import standardised
from testtwice.exhibits.sensitivity.bias import sources_apart
from testtwice.exhibits.sensitivity.tests import TEST_NAMES
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.results.analysis import VERDICT_WORDS, Conclusion, Interval, Match

AS_ANALYSED = "As analysed"
Row = tuple[str, Conclusion]


def variants_section(findings: Findings, narrator: Narrator) -> Section | None:
    listed = [each for each in findings.variants if each.variant.omits != ()]
    if not listed:
        return None
    rows = [
        (AS_ANALYSED, findings.linear),
        *((each.variant.label, each.conclusion) for each in listed if each.conclusion),
    ]
    judged = {AS_ANALYSED, *(each.variant.label for each in listed if each.variant.judged)}
    table = _table(rows, judged, narrator)
    parts = " ".join(_sentences(findings, listed, narrator)), _forest(rows, narrator, table), table
    return Section("variants", "Other choices", parts)


def what_changes_the_verdict(findings: Findings) -> str:
    changed = [
        f"{verdict_words(each.conclusion)} under “{each.variant.label}”"
        for each in findings.variants
        if each.variant.judged and each.conclusion and each.conclusion.verdict != findings.linear.verdict
    ]
    if not changed:
        return ""
    # Not "the verdict": another test, which the sponsor pre-specified, may govern that.
    result = "The test's result" if findings.tests.single_arm else "The combined test's result"
    return f"{result} is {verdict_words(findings.linear)} as analysed, but {listing(changed, most=5)}."


def verdict_words(conclusion: Conclusion) -> str:
    if conclusion.three_tests is None and conclusion.shows_claim:
        return "significant"
    return VERDICT_WORDS[conclusion.verdict]


def _sentences(findings: Findings, listed: Sequence[VariantFindings], narrator: Narrator) -> Iterator[str]:
    failed = [each for each in listed if each.conclusion is None]
    if changes := what_changes_the_verdict(findings):
        yield changes
    elif any(each.variant.judged and each.conclusion for each in listed):
        which = " that could be run" if failed else ""
        yield f"At this bias bound, none of the other choices{which} changes the result."
    if (apart := sources_apart(findings)) is not None:
        yield (
            f"The external sources differ from one another by up to {narrator.scale.named(narrator.amount(apart))}, "
            "which is the plainest evidence of how large a bias can be."
        )
    if (own := findings.linear.own_match) and (theirs := findings.linear.matching):
        ours, sponsors = (_largest_imbalance(match) for match in (own.matching, theirs))
        yield (
            f"The optimal match shares {counted(own.shared_controls, 'control')} with the sponsor's. Its largest "
            f"standardised difference is {ours}, against the sponsor's {sponsors}."
        )
    for each in failed:
        yield f"“{each.variant.label}” could not be run. {each.result.reason}"


def _largest_imbalance(match: Match) -> str:
    differences = [row.after for row in match.balance]
    return standardised(None if None in differences else max((abs(each or 0) for each in differences), default=0.0))


def _table(rows: Sequence[Row], judged: set[str], narrator: Narrator) -> Table:
    amount, lines = narrator.amount, []
    for name, found in rows:
        cells = {"Choice": name, "Controls": f"{found.groups.external.size:,.0f}"}
        cells["Estimate"] = amount(found.borrowing.estimate)
        cells[f"{narrator.level} interval"] = amount.interval(found.deciding.interval)
        if found.control_gap is not None:
            cells["Control gap"] = amount(found.control_gap.estimate)
        cells["Tipping point"] = narrator.tipping_cell(found.deciding.tipping_point)
        cells["Result"] = verdict_words(found) if name in judged else "–"
        lines.append(cells)
    note = f"Results are at the bias bound of {narrator.bound}, by which the intervals are widened."
    if rows[0][1].three_tests:
        note += " The estimate is the borrowing test's, and the interval and tipping point are the combined test's."
    cells_by_row = tuple(tuple(line.values()) for line in lines)
    return Table("The result under each choice", tuple(lines[0]), cells_by_row, note, strong_rows=(0,))


def _forest(rows: Sequence[Row], narrator: Narrator, table: Table) -> Figure:
    scale, marks = narrator.scale, list[Line | Points]()
    for index, (_, found) in enumerate(rows):
        drawn: dict[Role, tuple[float, Interval | None, float]] = {
            "combined": (found.borrowing.estimate, found.deciding.interval, -index - (0.15 if found.rct_only else 0))
        }
        if found.rct_only:
            drawn["rct_only"] = found.rct_only.estimate, found.rct_only.interval, 0.15 - index
        for role, (estimate, interval, height) in drawn.items():
            legend = "" if index else TEST_NAMES[role] if found.rct_only else "Estimate"
            marks += [Line(role, scale.span(interval), [height, height], solid=True)] if interval else []
            marks.append(Points(role, [scale.position(estimate)], [height], legend))
    around = axis_around("", [0.0, *(at for mark in marks for at in mark.x)])
    return Figure(
        "The estimate under each choice",
        f"The lines are {narrator.level} confidence intervals.",
        scale.axis(scale.label(scale.contrast), around.low, around.high),
        category_axis([name for name, _ in rows]),
        (Rule("context", 0.0, vertical=True), *marks),
        table,
    )
