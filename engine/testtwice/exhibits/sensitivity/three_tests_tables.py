"""The three tests at the planned bound: as a short table, as a full one, and as intervals."""

from dataclasses import replace

from testtwice.analysis.findings import Findings
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.shapes import Figure, Line, Points, Role, Table
from testtwice.exhibits.sensitivity.intervals import Test, against_the_claim, cells_of
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.exhibits.sensitivity.three_tests_cautions import borrows
from testtwice.inference.student import StudentFit

TEST_NAMES: dict[Role, str] = {"rct_only": "Trial alone", "borrowing": "Borrowing", "combined": "Combined"}
WIDENED = "Intervals that borrow are widened by the bound."


def short_table(findings: Findings, narrator: Narrator) -> Table:
    """Without the columns that only a statistician needs."""
    note = f"{findings.words.contrast}; {'lower' if findings.tests.scale.flipped else 'higher'} is better."
    table = _table(findings, narrator, f"At a bound of {narrator.bound}", f"{note} {WIDENED}", in_full=False)
    if borrows(findings):
        return table
    # With all the weight on the trial's controls, the three tests are one.
    return replace(table, title="The test of the trial alone", rows=table.rows[:1], note=note, strong_rows=(0,))


def full_table(findings: Findings, narrator: Narrator) -> Table:
    results = findings.linear
    if results.by_weight:
        sentences = [f"{findings.words.contrast}. Each borrowing test is named by its weight on trial controls."]
    else:
        weight = numbers.fixed(results.borrowing.weight, 3)
        sentences = [f"{findings.words.contrast}. The borrowing test puts a weight of {weight} on trial controls."]
    if findings.tests.fan.solid:
        sentences.append("The combined test takes every weight from 0 to 1.")
    if isinstance(findings.tests.trial.fit, StudentFit):
        sentences.append(
            "The tests allow for small groups by Student's t, and the combined statistic is a normal score."
        )
    if borrows(findings):
        sentences.append(WIDENED)
    gap = results.control_gap
    sentences.append(
        f"The observed control gap is {narrator.amount(gap.estimate, findings.bound)} ({narrator.level} confidence "
        f"interval {narrator.amount.interval(gap.interval, findings.bound)})."
    )
    return _table(findings, narrator, "Test", " ".join(sentences), in_full=True)


def _table(findings: Findings, narrator: Narrator, corner: str, note: str, in_full: bool) -> Table:
    results = findings.linear
    by_weight = [(f"Borrowing, {numbers.typed(test.weight)}", test) for test in results.by_weight or ()]
    tests: list[tuple[str, Test]] = [
        (TEST_NAMES["rct_only"], results.rct_only),
        *(by_weight or [(TEST_NAMES["borrowing"], results.borrowing)]),
        (TEST_NAMES["combined"], results.combined),
    ]
    rows = [{corner: name} | cells_of(test, findings.tests.scale, narrator, in_full) for name, test in tests]
    governing = {"rct-only": 0, "borrowing": 1}.get(findings.plan.hypothesis.prespecified or "", len(rows) - 1)
    return Table(
        f"The three tests at a bias bound of {narrator.bound}",
        tuple(rows[0]),
        tuple(tuple(row.values()) for row in rows),
        note,
        strong_rows=(governing,),
    )


def interval_figure(findings: Findings, narrator: Narrator) -> Figure:
    results, scale, names = findings.linear, findings.scale, []
    marks: list[Line | Points] = []
    for row, (role, name) in enumerate(TEST_NAMES.items()):
        test = getattr(results, role)
        names.append(name if test.interval else f"{name} (empty)")
        if test.interval:
            marks.append(Line(role, scale.span(test.interval), [-row, -row], solid=True))
        if role != "combined":
            marks.append(Points(role, [scale.position(test.estimate)], [-row]))
    passing = [name for role, name in TEST_NAMES.items() if getattr(results, role).reject]
    sentences = [
        "A test is significant when its whole interval lies in the shaded range.",
        f"Significant here: {listing(passing)}." if passing else "None is significant here.",
    ]
    if borrows(findings):
        sentences.append(WIDENED)
    title = f"{narrator.level} confidence intervals at a bias bound of {narrator.bound}"
    return against_the_claim(findings.plan, title, " ".join(sentences), names, marks)
