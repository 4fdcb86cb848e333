"""All that the Sensitivity step shows of a single arm."""

from collections.abc import Iterator
from dataclasses import replace

from testtwice.analysis.findings import SingleArmFindings
from testtwice.core.grids import round_step
from testtwice.display import numbers
from testtwice.display.shapes import Figure, Line, Points, Table
from testtwice.exhibits.controls.alternatives import Row, alternatives, dependence_notes
from testtwice.exhibits.outcome import models
from testtwice.exhibits.power.simulations import single_arm_error_note
from testtwice.exhibits.sensitivity.bias_figure import BiasEstimate, bias_axis, bias_figure, biases_along
from testtwice.exhibits.sensitivity.intervals import against_the_claim, cells_of
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.exhibits.sensitivity.sensitivity import BENCHMARKS_DRAWN, Sensitivity
from testtwice.exhibits.sensitivity.sweeps import starred, starred_note
from testtwice.exhibits.single_arm import evidence
from testtwice.exhibits.single_arm.model_sections import model_sections
from testtwice.exhibits.single_arm.verdict import single_arm_verdict
from testtwice.inference.student import StudentFit

TEST = "Against external controls"
WIDENED = "The interval is widened by the bound."


def single_arm_sensitivity(findings: SingleArmFindings) -> Sensitivity:
    amount = findings.scale.amounts(findings.linear.borrowing.std_error)
    narrator = Narrator(findings.scale, amount, findings.bound, findings.plan.hypothesis.alpha)
    grid = _grid(findings, narrator)
    figure = replace(_the_figure(findings, narrator), table=grid)
    return Sensitivity(
        verdict=single_arm_verdict(findings, narrator, tuple(filter(None, _notes(findings, narrator)))),
        p_values=figure,
        summary=_test_table(findings, narrator, in_full=False),
        tests=_test_table(findings, narrator, in_full=True),
        intervals=_interval(findings, narrator),
        benchmarks=evidence.benchmarks_table(findings, narrator),
        benchmarks_plot=evidence.benchmarks_plot(findings, narrator),
        grid=grid,
        bound_step=round_step(figure.x.high, most_steps=400),
        model_sections=tuple(model_sections(findings, narrator)),
        alternatives=alternatives(findings, narrator, *_choices(findings)),
    )


def _choices(findings: SingleArmFindings) -> tuple[Row, list[Row], list[Row]]:
    """The external controls in use, the other ways of choosing them, and each published study."""
    row = Row.of_single_arm
    return row(findings.in_use), list(map(row, findings.other_ways)), list(map(row, findings.each_study_alone))


def _notes(findings: SingleArmFindings, narrator: Narrator) -> Iterator[str]:
    """An empty one is nothing to say."""
    yield from dependence_notes(*_choices(findings))
    results = findings.linear
    yield evidence.benchmark_sentence(findings, narrator)
    if results.borrowing.tipping_point.value is not None:
        yield "Worse external controls raise the tipping point one for one, so a large one alone is no comfort."
    yield models.advice(findings.plan, findings.evidence)
    yield single_arm_error_note(results.type_1_error, narrator.alpha)
    if results.ties is not None:
        moves = numbers.p_range(*results.ties.p_value, narrator.alpha)
        yield (
            f"Equally good matches exist. Over {results.ties.tie_breaks} ways of breaking ties, including the one in "
            f"use, the one-sided p-value {moves}."
        )


def _the_figure(findings: SingleArmFindings, narrator: Narrator) -> Figure:
    rows = [
        BiasEstimate(each.name, each.size, (each.size, each.size))
        for each in evidence.evidence_of_bias(findings)[:BENCHMARKS_DRAWN]
    ]
    if (leftover := findings.linear.leftover_bias) is not None:
        rows.insert(0, BiasEstimate("Leftover imbalance", leftover, (leftover, leftover)))
    x = bias_axis(findings.scale, findings.test.reach, findings.bound, rows)
    p_values = findings.test.p_values(biases_along(x, findings.scale))
    caption = (
        "The curve is the test of the treated against the external controls, which is significant below α. The bound "
        "is the most bias that the analysis allows for."
    )
    if rows:
        caption += " Beneath is how far known differences move the estimate, as a yardstick for unknown ones."
    tipping = findings.linear.borrowing.tipping_point
    return bias_figure(narrator, x, {"combined": ("The test", p_values)}, tipping, rows, caption)


def _test_table(findings: SingleArmFindings, narrator: Narrator, in_full: bool) -> Table:
    test, benefit = findings.linear.borrowing, findings.test.scale
    corner = "Test" if in_full else f"At a bound of {narrator.bound}"
    cells = {corner: TEST} | cells_of(test, benefit, narrator, in_full)
    sentences = [f"{findings.words.contrast}; {'lower' if benefit.flipped else 'higher'} is better.", WIDENED]
    if in_full:
        error = replace(narrator.amount, decimals=narrator.amount.decimals + 1).std_error(test.std_error)
        sentences.append(f"{findings.scale.std_error_heading}: {error}.")
        if isinstance(findings.test.component.fit, StudentFit):
            sentences.append("The test uses Student's t.")
    title = f"The test at a bias bound of {narrator.bound}"
    return Table(title, tuple(cells), (tuple(cells.values()),), " ".join(sentences), strong_rows=(0,))


def _interval(findings: SingleArmFindings, narrator: Narrator) -> Figure:
    test, scale = findings.linear.borrowing, findings.scale
    marks = (
        Line("combined", scale.span(test.interval), [0, 0], solid=True),
        Points("combined", [scale.position(test.estimate)], [0]),
    )
    here = "it does" if test.reject else "it does not"
    return against_the_claim(
        findings.plan,
        f"The {narrator.level} confidence interval at a bias bound of {narrator.bound}",
        f"The test is significant when its whole interval lies in the shaded range, and here {here}. {WIDENED}",
        [TEST],
        marks,
    )


def _grid(findings: SingleArmFindings, narrator: Narrator) -> Table:
    rows = tuple(
        (findings.scale.typed(at.bias_bound), starred(at.borrowing, narrator.alpha))
        for at in findings.linear.along_bounds
    )
    note = starred_note(findings.scale, narrator.alpha)
    return Table("The p-value along the bias bound", ("Bias bound", "One-sided p"), rows, note)
