"""The one figure: each test's p-value as the bias grows, with the evidence of bias beneath it on the same axis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from testtwice.analysis.findings import Findings
from testtwice.core.arrays import Floats
from testtwice.display import numbers
from testtwice.display.axes import round_step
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
)
from testtwice.exhibits.sensitivity.bias import BiasEstimate, evidence_of_bias, in_the_figure
from testtwice.exhibits.sensitivity.tests import TEST_NAMES
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.results.analysis import TippingPoint
from testtwice.scales.effect import EffectScale

CURVE_POINTS = 200
DECADES_BELOW_ALPHA = 9
FARTHEST_EVIDENCE = 2  # times the reach of the tests: a wider interval is cut off, or it would squeeze the curves


def main_figure(findings: Findings, narrator: Narrator) -> Figure:
    results, evidence, borrows = findings.linear, in_the_figure(evidence_of_bias(findings)), findings.tests.borrows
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
            each.name,
            scale.position(each.estimate),
            *scale.span(each.interval or (each.estimate,) * 2),
            each.kind == "gap",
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
