"""What the data say about the size of the bias, and the cautions that follow from setting that against the tests.

A randomised trial's control gap estimates the bias. All the rest is a yardstick: how far a known difference moves the
estimate, to compare with the tipping point.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.analysis.findings import Findings
from testtwice.analysis.variants import SOURCES
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.axes import axis_around, category_axis, round_step
from testtwice.display.shapes import (
    Axis,
    Band,
    Figure,
    IntervalRow,
    IntervalRows,
    Line,
    Mark,
    Points,
    Role,
    Rule,
    Table,
)
from testtwice.exhibits.sensitivity.tests import TEST_NAMES
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, estimate
from testtwice.results.analysis import Benchmark, Interval, Results, ThreeTests, TippingPoint
from testtwice.scales.effect import EffectScale

CLOSE_TO_TIPPING = 0.8  # a gap of this share of the tipping point
BENCHMARKS_BENEATH, MOST_DRAWN = 3, 30  # the largest go beneath the main figure, and their own plot has the rest
YARDSTICK = "Benchmarks are noisy: a yardstick for the bias, not a bound on it."


@dataclass(frozen=True)
class BiasEstimate:
    """One piece of evidence, on the linear scale."""

    name: str  # of its row in a figure
    estimate: float
    interval: Interval | None = None
    cause: str = ""  # for a yardstick, what moves the estimate, as a sentence begins
    strong: bool = False


def evidence_of_bias(findings: Findings) -> list[BiasEstimate]:
    """The control gap, the leftover bias, and then the largest of the others."""
    results, found = findings.linear, []
    if gap := results.control_gap:
        found.append(BiasEstimate("Observed control gap", gap.estimate, gap.interval, strong=True))
    if results.leftover_bias is not None:
        found.append(BiasEstimate("Leftover imbalance", results.leftover_bias))
    without = "Gap without" if gap else "Without"
    others = [
        BiasEstimate(f"{without} {_omission(each)}", each.bias, each.interval, f"Leaving out {_omission(each)}")
        for each in _largest_benchmarks(results)
    ]
    if (apart := sources_apart(findings)) is not None:
        others.append(BiasEstimate("Between the sources", apart, cause="Taking one source or another"))
    return found + sorted(others, key=lambda each: -each.estimate)[:BENCHMARKS_BENEATH]


def sources_apart(findings: Findings) -> float | None:
    """How far the estimates against each external source alone differ."""
    fits = [each.tests.fit for each in findings.variants if each.variant.group == SOURCES and each.tests]
    estimates = [estimate(fit, EXTERNAL_CONTRAST) for fit in fits]
    return max(estimates) - min(estimates) if len(estimates) > 1 else None


def all_cautions(findings: Findings, narrator: Narrator) -> tuple[Caution, ...]:
    """With the analysis's own, which alone are among the results' warnings. Evidence of bias comes first."""
    three, key = findings.linear.three_tests, findings.scale.bound_key
    robust, borrows = findings.linear.verdict == "robust", findings.tests.borrows
    # Where no bias could change the verdict, a doubt about the bound is only a note.
    matters = borrows and not robust if three else findings.linear.borrowing.reject
    severity = Severity.SERIOUS if matters else Severity.NOTE
    if three:
        cautions = [*_large_gap(three, narrator, severity), *_disagreement(three, narrator), *findings.cautions]
    else:
        cautions = [*_beyond_tipping_point(findings, narrator), *findings.cautions]
    if findings.bound == 0 and borrows:
        assuming = "the borrowing and combined p-values" if three else "the p-value and its interval"
        headline = f"The bias bound is {narrator.bound}, so {assuming} assume no bias at all."
        cautions.append(Caution("no-bias-assumed", severity, key, headline))
    if robust:
        headline = "Only bias in the external controls is assessed here. Other biases are not."
        cautions.append(Caution("other-biases", Severity.NOTE, "borrowing", headline))
    return gravest_first(cautions)


def notes_on_bias(findings: Findings, narrator: Narrator) -> Iterator[str]:
    results = findings.linear
    tips = "finite" in (results.borrowing.tipping_point.kind, results.deciding.tipping_point.kind)
    yield benchmark_sentence(findings, narrator)
    if results.three_tests is None:
        if tips:
            yield "Worse external controls raise the tipping point one for one, so a large one alone is no comfort."
        return
    if tips:
        yield (
            "Worse external controls raise the tipping point and the control gap alike, one for one, so a large "
            "tipping point alone is no comfort."
        )
    if tips or results.benchmarks:
        yield "Choosing the bound from the control gap, after seeing it, forfeits the guarantee on the type I error."
    if findings.plan.hypothesis.prespecified == "none":
        yield "The sponsor pre-specified none of these three tests, so each is a sensitivity analysis."


def benchmark_sentence(findings: Findings, narrator: Narrator) -> str:
    ranked, tipping = _largest_benchmarks(findings.linear), findings.linear.deciding.tipping_point.value
    if not ranked:
        return ""
    worst, amount, several = ranked[0], narrator.amount, len(ranked) > 1
    without = f"Choosing the external controls without {_omission(worst)}"
    if worst.interval is not None:
        sentences = [
            f"{without} gives a control gap of {amount(worst.bias)} ({narrator.level} confidence interval "
            f"{amount.interval(worst.interval)}){', the largest of any benchmark' if several else ''}."
        ]
        if tipping is not None:
            sentences.append(f"The combined test's tipping point is {narrator.tipping(tipping)}.")
    elif worst.bias <= 0:
        sentences = ["Leaving a covariate out never moves the estimate in the treatment's favour."]
    else:
        moved, most = narrator.scale.named(amount(worst.bias)), ", the most of any benchmark" if several else ""
        sentences = [f"{without} moves the estimate in the treatment's favour by {moved}{most}."]
    sentences.append(YARDSTICK)
    if {name for each in ranked for name in each.omitted} & set(findings.plan.model.adjust):
        sentences.append(
            "A covariate that is adjusted for stays in the model, so its benchmark understates its importance."
        )
    return " ".join(sentences)


def benchmarks_table(findings: Findings, narrator: Narrator) -> Table | None:
    listed, amount = findings.linear.benchmarks, narrator.amount
    if not listed:
        return None
    ranked = _largest_benchmarks(findings.linear)
    if listed[0].interval is None:
        title = "Benchmarks: how far the estimate moves when a covariate is left out"
        rows = tuple((listing(each.omitted, most=100), amount(each.bias)) for each in ranked)
        return Table(title, ("Left out", "In the treatment's favour"), rows, YARDSTICK)
    whose = " They are from the optimal match, not the sponsor's." if findings.linear.own_match else ""
    return Table(
        title="Benchmarks: the control gap when a covariate is left out",
        header=("Left out", "Control gap", f"{narrator.level} interval"),
        rows=tuple(
            (listing(each.omitted, most=100) or "Nothing", amount(each.bias), amount.interval(each.interval))
            for each in (listed[0], *ranked)
        ),
        note=f"How much worse the external controls fare than the trial's. {YARDSTICK}{whose}",
    )


def benchmarks_plot(findings: Findings, narrator: Narrator) -> Figure | None:
    """All of them, beside the bound and the tipping point."""
    results, scale, gaps = findings.linear, narrator.scale, findings.linear.three_tests is not None
    if not results.benchmarks:
        return None
    drawn = [*results.benchmarks[: 1 if gaps else 0], *_largest_benchmarks(results)[:MOST_DRAWN]]
    positions, bound = [scale.position(each.bias) for each in drawn], scale.position(findings.bound)
    lines = [
        Line("context", scale.span(each.interval), [-row, -row], solid=True)
        for row, each in enumerate(drawn)
        if each.interval
    ]
    marks: list[Mark] = [
        *lines,
        Points("threshold", positions, [-row for row in range(len(drawn))], "Control gap" if gaps else "Benchmark"),
        Rule("bound", bound, vertical=True, legend=f"Bias bound {narrator.bound}"),
    ]
    reach = [0.0, bound, *positions, *(limit for line in lines for limit in line.x)]
    if (tipping := results.deciding.tipping_point.value) is not None:
        reach.append(scale.position(tipping))
        whose = "The combined test's tipping point," if gaps else "Tipping point"
        marks.append(Rule("combined", reach[-1], vertical=True, legend=f"{whose} {narrator.tipping(tipping)}"))
    around = axis_around("", reach)
    return Figure(
        "Benchmarks for the bias",
        benchmark_sentence(findings, narrator),
        scale.axis(scale.label("Bias"), around.low, around.high),
        category_axis([f"Without {_omission(each)}" if each.omitted else "With all covariates" for each in drawn]),
        tuple(marks),
        benchmarks_table(findings, narrator),
    )


def _omission(benchmark: Benchmark) -> str:
    return listing(benchmark.omitted, most=4)


def _largest_benchmarks(results: Results) -> list[Benchmark]:
    return sorted((each for each in results.benchmarks or () if each.omitted), key=lambda each: -each.bias)


def _beyond_tipping_point(findings: Findings, narrator: Narrator) -> Iterator[Caution]:
    tipping = findings.linear.borrowing.tipping_point.value
    largest = next((each for each in evidence_of_bias(findings) if each.cause), None)
    if tipping is not None and largest and largest.estimate > tipping:
        moved = narrator.scale.named(narrator.amount(largest.estimate, tipping))
        yield Caution(
            "bias-beyond-tipping-point",
            Severity.SERIOUS,
            narrator.scale.bound_key,
            f"{largest.cause} moves the estimate by {moved}, which is more than the tipping point of "
            f"{narrator.tipping(tipping)}.",
            "An unmeasured difference of like importance would overturn the claim.",
        )


def _large_gap(three: ThreeTests, narrator: Narrator, severity: Severity) -> Iterator[Caution]:
    gap, bound = three.control_gap.estimate, narrator.bias_bound
    tipping = three.combined.tipping_point.value
    allowing = "" if bound else ", which allows for no bias"
    relations = [f"more than the bias bound of {narrator.bound}{allowing}"] if gap > bound else []
    printed = narrator.amount(gap, beside=bound)
    if tipping is not None and gap > CLOSE_TO_TIPPING * tipping:
        limit = narrator.tipping(tipping)
        if narrator.amount(gap) == narrator.amount(tipping):
            relation = "about the same as"
        else:
            relation = "more than" if gap > tipping else "close to"
        relations.append(f"{relation} the combined test's tipping point of {limit}")
    if relations:
        headline = (
            f"The external controls already fare worse than the trial's by {narrator.scale.named(printed)}: "
            f"{', and '.join(relations)}."
        )
        yield Caution("large-gap", severity, narrator.scale.bound_key, headline)


def _disagreement(three: ThreeTests, narrator: Narrator) -> Iterator[Caution]:
    interval, estimate = three.combined.interval, three.rct_only.estimate
    if interval is not None and interval[0] <= estimate <= interval[1]:
        return
    way = "worse, which flatters" if three.control_gap.estimate > 0 else "better, which counts against"
    headline = f"The two control groups disagree: the external controls fare {way} the treatment."
    if interval is None:
        detail = "That is why the combined interval is empty."
    else:
        detail = (
            "That is why the combined interval leaves out the trial's own estimate. Its narrowness is not precision."
        )
    yield Caution("controls-disagree", Severity.SERIOUS, narrator.scale.bound_key, headline, detail)


CURVE_POINTS = 200
DECADES_BELOW_ALPHA = 9
FARTHEST_EVIDENCE = 2  # times the reach of the tests: a wider interval is cut off, or it would squeeze the curves


def main_figure(findings: Findings, narrator: Narrator) -> Figure:
    results, evidence, borrows = findings.linear, evidence_of_bias(findings), findings.tests.borrows
    x = bias_axis(findings.scale, findings.tests.reach, findings.bound, evidence)
    p_values, subject = findings.tests.p_values(biases_along(x, findings.scale)), "The claim"
    curves = {role: (name, p_values[role]) for role, name in TEST_NAMES.items() if role in p_values}
    if results.control_gap is None:
        curves = {"combined": ("The test", p_values["borrowing"])}
        caption = (
            "The curve is the test of the treated against the external controls, which is significant below α. The "
            "bound is the most bias that the analysis allows for."
        )
        if evidence:
            caption += " Beneath is how far known differences move the estimate, as a yardstick for unknown ones."
    else:
        caption = (
            "The bound is the most bias allowed for. Borrowing adds the external controls; the combined test takes the "
            "better of that and the trial alone, and pays for testing twice."
        )
        if not borrows:
            curves = {"rct_only": curves["rct_only"]}
            caption = "The external controls have no weight, so their bias changes nothing."
        observed = narrator.amount(results.control_gap.estimate, findings.bound)
        caption += f" The control gap is {observed}, and bars are {narrator.level} confidence intervals (CI)."
        # The shading is the combined test's, so it speaks for the claim only where no other test governs.
        if borrows and findings.plan.hypothesis.prespecified in ("rct-only", "borrowing", "sponsor-method"):
            subject = "The combined test"
    return bias_figure(narrator, x, curves, results.deciding.tipping_point, evidence, caption, subject)


def bias_axis(scale: EffectScale, reach: float, bound: float, evidence: Sequence[BiasEstimate]) -> Axis:
    """From no bias to past `reach` and the evidence. It stays the same wherever the bound is within that."""
    estimates = [each.estimate for each in evidence]
    limits = [min(each.interval[1], FARTHEST_EVIDENCE * reach) for each in evidence if each.interval]
    highest = max([reach, *limits, *(1.1 * estimate for estimate in estimates)])
    # An estimate below no bias is shown too, unless it lies farther off than the rest of the axis is long.
    lowest = max(min([0.0, *(1.15 * estimate for estimate in estimates)]), -highest)
    low, high = scale.span((lowest, highest))
    high = _rounded_up(high, high - low)
    if (needed := scale.position(bound)) > high * (1 + 1e-9):
        high = _rounded_up(needed, needed - low)
    return scale.axis(scale.label("Bias: how much worse the external controls could fare"), low, high)


def biases_along(axis: Axis, scale: EffectScale) -> Floats:
    """Where the curves are to be worked out, on the linear scale."""
    return np.linspace(0, scale.from_position(axis.high), CURVE_POINTS)


def bias_figure(
    narrator: Narrator,
    x: Axis,
    curves: Mapping[Role, tuple[str, Floats]],
    tipping: TippingPoint,
    evidence: Sequence[BiasEstimate],
    caption: str,
    subject: str = "The claim",
) -> Figure:
    """`curves` holds each test's name and its p-values at `biases_along`. The last is the one that `tipping` is of.

    `subject` is what the figure says holds or fails.
    """
    scale, level = narrator.scale, math.log10(narrator.alpha)
    positions = np.linspace(0, x.high, CURVE_POINTS).tolist()
    heights = {role: np.log10(np.maximum(p_values, numbers.SMALLEST_P)) for role, (_, p_values) in curves.items()}
    y = _p_axis(narrator.alpha, np.array(list(heights.values())))
    marks: list[Mark] = [_where_it_holds(subject, tipping, scale, x), Rule("threshold", level, vertical=False)]
    for role, (name, _) in curves.items():
        marks.append(Line(role, positions, np.maximum(heights[role], y.ticks[0][0]).tolist(), label=name))
    marks.append(Rule("bound", scale.position(narrator.bias_bound), vertical=True, label=f"Bound {narrator.bound}"))
    if tipping.value is not None:
        label = f"Tipping point {narrator.tipping(tipping.value)}"
        marks.append(Points(list(curves)[-1], [scale.position(tipping.value)], [level], label=label))
    rows = tuple(
        IntervalRow(
            each.name, scale.position(each.estimate), *scale.span(each.interval or (each.estimate,) * 2), each.strong
        )
        for each in evidence
    )
    beneath = IntervalRows("Evidence of bias", rows) if rows else None
    return Figure("How much bias the claim can bear", caption, x, y, tuple(marks), beneath=beneath)


def _rounded_up(position: float, length: float) -> float:
    step = round_step(length)
    return math.ceil(position / step - 1e-9) * step


def _where_it_holds(subject: str, tipping: TippingPoint, scale: EffectScale, x: Axis) -> Band:
    if tipping.value is not None:
        # Each label stands alone, since a narrow band has no room for its own.
        edge = scale.position(tipping.value)
        return Band("combined", 0, edge, label=f"{subject} holds", label_beyond=f"{subject} fails")
    if tipping.kind == "never":
        return Band("combined", 0, x.high, label=f"{subject} holds at any bias")
    return Band("combined", 0, 0, label_beyond=f"{subject} fails, even with no bias")


def _p_axis(alpha: float, heights: Floats) -> Axis:
    """In powers of ten: deep enough for the weakest test at no bias, but not so deep as to squeeze the crossings."""
    level, smallest, weakest = math.log10(alpha), heights.min(), heights[:, 0].max()
    top = min(max(heights.max(), level) + 0.4, 0.0)
    wanted = max(smallest, min(weakest - 1, level - 3), level - DECADES_BELOW_ALPHA)
    low = math.floor(min(wanted, level - 0.3))
    every = math.ceil(-low / 5)
    ticks = {float(power): f"{10.0**power:g}".replace("e-0", "e-") for power in range(low, math.floor(top) + 1, every)}
    if smallest < low:
        ticks[low] = f"≤ {ticks[low]}"
    ticks = {at: text for at, text in ticks.items() if at == low or abs(at - level) > -low / 10}
    ticks[level] = f"α = {numbers.typed(alpha)}"
    high = max(top - low * 0.03, heights.max() - low * 0.12)  # the band's labels need a line above the curves
    return Axis("One-sided p-value", low * 1.06, float(high), tuple(sorted(ticks.items())))
