"""The one figure: each test's p-value as the bias grows, with the evidence of bias beneath it on the same axis."""

import math
from collections.abc import Sequence

import numpy as np

from testtwice.analysis.findings import Findings
from testtwice.core.arrays import Floats
from testtwice.display import numbers
from testtwice.display.axes import round_step
from testtwice.display.shapes import Axis, Band, Figure, IntervalRow, IntervalRows, Line, Mark, Points, Role, Rule
from testtwice.exhibits.sensitivity.bias import BiasEstimate, evidence_of_bias, in_the_figure
from testtwice.exhibits.sensitivity.tests import TEST_NAMES
from testtwice.exhibits.sensitivity.verdict import Narrator, another_test_governs
from testtwice.results.analysis import TippingPoint
from testtwice.scales.effect import EffectScale

CURVE_POINTS = 200
DECADES_BELOW_ALPHA = 9
FARTHEST_EVIDENCE = 2  # times the reach of the tests: a wider interval is cut off, or it would squeeze the curves


def main_figure(findings: Findings, narrator: Narrator) -> Figure:
    scale, evidence = findings.scale, in_the_figure(evidence_of_bias(findings))
    tipping, level = findings.linear.deciding.tipping_point, math.log10(narrator.alpha)
    x = _bias_axis(scale, findings.tests.reach, findings.bound, evidence)
    curves = _curves(findings, np.linspace(0, scale.from_position(x.high), CURVE_POINTS))
    positions = np.linspace(0, x.high, CURVE_POINTS).tolist()
    heights = {role: np.log10(np.maximum(p_values, numbers.SMALLEST_P)) for role, (_, p_values) in curves.items()}
    y = _p_axis(narrator.alpha, np.array(list(heights.values())))
    # The shading is one test's. It does not speak for the claim where another governs, or imbalance explains it.
    subject = "The claim"
    if findings.linear.verdict == "explained-by-imbalance" or (
        "borrowing" in curves and another_test_governs(findings)
    ):
        subject = "The test" if findings.tests.single_arm else "The combined test"
    marks: list[Mark] = [_where_it_holds(subject, tipping, scale, x), Rule("threshold", level, vertical=False)]
    for role, (name, _) in curves.items():
        marks.append(Line(role, positions, np.maximum(heights[role], y.ticks[0][0]).tolist(), label=name))
    marks.append(Rule("bound", scale.position(findings.bound), vertical=True, label=f"Bound {narrator.bound}"))
    if tipping.value is not None:
        label = f"Tipping point {narrator.tipping(tipping.value)}"
        marks.append(Points(list(curves)[-1], [scale.position(tipping.value)], [level], label=label))
    beneath = IntervalRows("Evidence of bias", tuple(_row(each, scale) for each in evidence)) if evidence else None
    caption = _caption(findings, narrator, bool(evidence))
    return Figure("How much bias the claim can bear", caption, x, y, tuple(marks), beneath=beneath)


def _curves(findings: Findings, biases: Floats) -> dict[Role, tuple[str, Floats]]:
    """Each test's name, and its p-values at these biases. The last is the test that decides."""
    p_values = findings.tests.p_values(biases)
    if findings.tests.single_arm:
        return {"combined": ("The test", p_values["borrowing"])}
    shown = (role for role in TEST_NAMES if findings.tests.borrows or role == "rct_only")
    return {role: (TEST_NAMES[role], p_values[role]) for role in shown}


def _caption(findings: Findings, narrator: Narrator, has_evidence: bool) -> str:
    if (gap := findings.linear.control_gap) is None:
        beneath = " Beneath is how far known differences move the estimate, as a yardstick for unknown ones."
        return (
            "The curve is the test of the treated against the external controls, which is significant below α. The "
            f"bound is the most bias that the analysis allows for.{beneath if has_evidence else ''}"
        )
    curves = "The external controls have no weight, so their bias changes nothing."
    if findings.tests.borrows:
        curves = (
            "The bound is the most bias allowed for. Borrowing adds the external controls; the combined test takes the "
            "better of that and the trial alone, and pays for testing twice."
        )
    observed = narrator.amount(gap.estimate, findings.bound)
    return f"{curves} The control gap is {observed}, and bars are {narrator.level} confidence intervals (CI)."


def _row(evidence: BiasEstimate, scale: EffectScale) -> IntervalRow:
    low, high = scale.span(evidence.interval or (evidence.estimate, evidence.estimate))
    return IntervalRow(evidence.name, scale.position(evidence.estimate), low, high, strong=evidence.kind == "gap")


def _bias_axis(scale: EffectScale, reach: float, bound: float, evidence: Sequence[BiasEstimate]) -> Axis:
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
