"""The tests at the planned bound, as tables and as intervals, and along other bounds, weights and tie-breaks."""

import math
from dataclasses import replace

from testtwice.analysis.findings import Findings
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.axes import axis_around, category_axis, linear_axis
from testtwice.display.shapes import Area, Axis, Band, Figure, Line, Mark, Points, Role, Rule, Table
from testtwice.exhibits.exporting import amounts_on
from testtwice.exhibits.hypothesis import claim_of
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.results.analysis import (
    VERDICT_WORDS,
    BorrowingTest,
    CombinedTest,
    Results,
    SingleArmTies,
    SingleTest,
    TippingPoint,
)
from testtwice.scales.effect import BenefitScale

Test = SingleTest | CombinedTest
TEST_NAMES: dict[Role, str] = {"rct_only": "Trial alone", "borrowing": "Borrowing", "combined": "Combined"}
ONLY_TEST = "Against external controls"
WIDENED = "Intervals that borrow are widened by the bound."
AFTER_THE_FACT = "Picking the best weight after seeing the results is valid only under “all weights”."


def short_table(findings: Findings, narrator: Narrator) -> Table:
    """Without the columns that only a statistician needs."""
    note = f"{findings.words.contrast}; {'lower' if findings.tests.scale.flipped else 'higher'} is better."
    table = _table(findings, narrator, f"At a bound of {narrator.bound}", f"{note} {_widened(findings)}", in_full=False)
    if findings.tests.borrows:
        return table
    # With all the weight on the trial's controls, the three tests are one.
    return replace(table, title="The test of the trial alone", rows=table.rows[:1], note=note, strong_rows=(0,))


def full_table(findings: Findings, narrator: Narrator) -> Table:
    results, tests, amount = findings.linear, findings.tests, narrator.amount
    sentences = [f"{findings.words.contrast}."]
    if tests.single_arm:
        error = replace(amount, decimals=amount.decimals + 1).std_error(results.borrowing.std_error)
        sentences.append(f"{findings.scale.std_error_heading}: {error}.")
    elif results.by_weight:
        sentences.append("Each borrowing test is named by its weight on trial controls.")
    else:
        weight = numbers.fixed(results.borrowing.weight, 3)
        sentences.append(f"The borrowing test puts a weight of {weight} on trial controls.")
    if tests.maximum.all_weights:
        sentences.append("The combined test takes every weight from 0 to 1.")
    if tests.uses_t:
        several = "The tests use Student's t, and the combined statistic is a normal score."
        sentences.append("The test uses Student's t." if tests.single_arm else several)
    if tests.borrows:
        sentences.append(_widened(findings))
    if gap := results.control_gap:
        sentences.append(
            f"The observed control gap is {amount(gap.estimate, findings.bound)} ({narrator.level} confidence "
            f"interval {amount.interval(gap.interval, findings.bound)})."
        )
    return _table(findings, narrator, "Test", " ".join(sentences), in_full=True)


def _tests(results: Results) -> dict[Role, tuple[str, Test]]:
    """A single arm's only test is drawn as the combined one is, since it decides."""
    if (three := results.three_tests) is None:
        return {"combined": (ONLY_TEST, results.borrowing)}
    tests: tuple[Test, ...] = three.rct_only, results.borrowing, three.combined
    return {role: (name, test) for (role, name), test in zip(TEST_NAMES.items(), tests, strict=True)}


def _widened(findings: Findings) -> str:
    return "The interval is widened by the bound." if findings.tests.single_arm else WIDENED


def _table(findings: Findings, narrator: Narrator, corner: str, note: str, in_full: bool) -> Table:
    tests = list(_tests(findings.linear).values())
    if findings.linear.by_weight:
        tests[1:2] = [(f"Borrowing, {numbers.typed(test.weight)}", test) for test in findings.linear.by_weight]
    rows = [{corner: name} | cells_of(test, findings.tests.scale, narrator, in_full) for name, test in tests]
    last = len(rows) - 1
    governing = min({"rct-only": 0, "borrowing": 1}.get(findings.plan.hypothesis.prespecified or "", last), last)
    title = f"{'The three tests' if last else 'The test'} at a bias bound of {narrator.bound}"
    return Table(title, tuple(rows[0]), tuple(tuple(row.values()) for row in rows), note, strong_rows=(governing,))


def cells_of(test: Test, benefit: BenefitScale, narrator: Narrator, in_full: bool) -> dict[str, str]:
    """A test as a row of a table, by heading."""
    amount, alpha = narrator.amount, narrator.alpha
    cells = {
        "Estimate": amount(test.estimate) if isinstance(test, SingleTest) else "–",
        f"{narrator.level} interval": amount.interval(test.interval, beside=benefit.null_in_units),
    }
    if in_full:
        cells["Statistic"] = numbers.fixed(test.statistic, 2)
    cells["One-sided p"] = numbers.p_value(test.p_value, alpha)
    if in_full:
        # An empty interval is significant in both directions at once, so no two-sided p-value makes sense.
        cells["Two-sided p"] = "–" if test.interval is None else numbers.p_value(test.two_sided_p_value, 2 * alpha)
    cells["Significant"] = "Yes" if test.reject else "No"
    tipping = test.tipping_point if isinstance(test, BorrowingTest | CombinedTest) else None
    cells["Tipping point"] = "–" if tipping is None else narrator.tipping_cell(tipping)
    return cells


def interval_figure(findings: Findings, narrator: Narrator) -> Figure:
    """Estimates and intervals, a row for each test, over the shaded range in which the claim holds."""
    tests, scale, benefit = _tests(findings.linear), findings.scale, findings.tests.scale
    marks: list[Line | Points] = []
    for row, (role, (_, test)) in enumerate(tests.items()):
        if test.interval:
            marks.append(Line(role, scale.span(test.interval), [-row, -row], solid=True))
        if isinstance(test, SingleTest):
            marks.append(Points(role, [scale.position(test.estimate)], [-row]))
    null = scale.position(benefit.null_in_units)
    around = axis_around("", [null, 0.0, *(at for mark in marks for at in mark.x)])
    x = scale.axis(scale.label(scale.contrast), around.low, around.high)
    far = benefit.flip_interval((x.low, x.high))[1]
    backdrop: list[Mark] = [
        Band("combined", *benefit.flip_interval((benefit.flip(null), far)), f"The claim: {claim_of(findings.plan)}"),
        Rule("threshold", null, vertical=True, legend=f"Its limit, {scale.typed(benefit.null_in_units)}"),
    ]
    if null != 0:
        backdrop.append(Rule("context", 0.0, vertical=True, legend="No difference"))
    passing = [name for name, test in tests.values() if test.reject]
    sentences = [
        "A test is significant when its whole interval lies in the shaded range.",
        f"Significant here: {listing(passing)}." if passing else "None is significant here.",
        _widened(findings) if findings.tests.borrows else "",
    ]
    names = category_axis([name if test.interval else f"{name} (empty)" for name, test in tests.values()])
    title = f"{narrator.level} confidence intervals at a bias bound of {narrator.bound}"
    return Figure(title, " ".join(sentences).strip(), x, names, (*backdrop, *marks))


def price_sentence(findings: Findings) -> str:
    combined, single = findings.linear.combined, findings.tests.single_cutoff
    if combined is None:
        return ""
    if combined.critical_value == single:
        return "With no weight on the external controls there is just one test, and no price for testing twice."
    return (
        f"The price of testing twice is a critical value of {combined.critical_value:.3f} in place of {single:.3f}. "
        f"That costs at most {100 * combined.most_power_lost:.1f} percentage points of power, compared with having "
        "picked the better test in advance."
    )


def grid_table(findings: Findings) -> Table:
    alpha, scale = findings.plan.hypothesis.alpha, findings.scale
    rows = tuple(
        (
            scale.typed(at.bias_bound),
            *(starred(p, alpha) for p in (at.rct_only, at.borrowing, at.combined) if p is not None),
        )
        for at in findings.linear.along_bounds
    )
    names = ("One-sided p",) if findings.tests.single_arm else TEST_NAMES.values()
    units = f" Bounds are in {scale.units}." if scale.own_units and scale.units else ""
    note = f"* Significant at α = {numbers.typed(alpha)}.{units}"
    return Table("One-sided p-values along the bias bound", ("Bias bound", *names), rows, note)


def starred(p_value: float, alpha: float) -> str:
    printed = numbers.p_value(p_value, alpha)
    return numbers.Abridged.of(f"* {printed}", f"* {numbers.in_full(printed)}") if p_value <= alpha else printed


def weight_map(findings: Findings, bias_axis: Axis) -> Figure:
    results, scale, along = findings.linear, findings.scale, findings.linear.along_weights or ()
    x = scale.axis(bias_axis.label, 0, bias_axis.high)

    def reach(point: TippingPoint) -> float:
        return x.high if point.kind == "never" else min(scale.position(point.value or 0.0), x.high)

    def cell(point: TippingPoint) -> str:
        return amounts_on(x).tipping(TippingPoint(point.kind, point.value and scale.position(point.value)))

    weights = [at.weight for at in along]
    combined, borrowing = [reach(at.combined) for at in along], [reach(at.borrowing) for at in along]
    planned = [part.weight for part in findings.tests.listed]
    marks: list[Mark] = [
        Area("combined", [0, *combined, 0], [weights[0], *weights, weights[-1]], "The combined test is significant"),
        Line("borrowing", borrowing, weights, "The borrowing test is significant to the left"),
        Points("bound", [scale.position(findings.bound)] * len(planned), planned, "As planned"),
    ]
    alone = "everywhere" if results.leading.reject else "nowhere"
    how = f"Each weight is shown as if it alone had been planned. {AFTER_THE_FACT}"
    if findings.tests.maximum.all_weights:
        how = "All weights are combined, so the test is significant wherever any of them is."
    return Figure(
        title="Where each test is significant, over weight and bias bound",
        caption=f"The trial alone is significant {alone} on this map. {how}",
        x=x,
        y=linear_axis("Weight on trial controls", -0.03, 1.03),
        marks=tuple(marks),
        table=Table(
            "The tipping point at each weight",
            ("Weight on trial controls", "Borrowing", "Combined"),
            tuple((numbers.fixed(at.weight, 3), cell(at.borrowing), cell(at.combined)) for at in along),
            "A test is significant at any bias bound below its tipping point.",
            text_columns=0,
        ),
    )


def ties_sentence(findings: Findings, narrator: Narrator) -> str:
    ties, alpha = findings.linear.ties, findings.plan.hypothesis.alpha
    if ties is None:
        return ""
    if isinstance(ties, SingleArmTies):
        return (
            f"Equally good matches exist. Over {ties.tie_breaks} ways of breaking ties, including the one in use, the "
            f"one-sided p-value {numbers.p_range(*ties.p_value, alpha)}."
        )
    lead = (
        "Equally good matches exist, so others were tried. "
        f"Over {ties.tie_breaks} ways of breaking ties, including the one in use,"
    )
    name = f"the external {findings.words.estimate}"
    if findings.linear.comparisons is not None:
        name = "the estimate against the external controls"
    if math.isclose(*ties.external_mean, rel_tol=1e-12):
        return f"{lead} {name} does not move."
    verdicts = listing(f"{VERDICT_WORDS[verdict]} in {times}" for verdict, times in ties.verdicts.items())
    outcome = "The verdict stays the same" if len(ties.verdicts) == 1 else f"The result is {verdicts}"
    return (
        f"{lead} {name} runs from {narrator.amount.interval(ties.external_mean)}, and the combined "
        f"test's one-sided p-value {numbers.p_range(*ties.combined_p_value, alpha)}. {outcome}. "
        "The match in use is unchanged."
    )
