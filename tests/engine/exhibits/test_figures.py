import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import testtwice
from support.studies import summary_findings
from testtwice.analysis.road import analyse
from testtwice.display.shapes import Band, Labels, Line, Points
from testtwice.exhibits.hypothesis import restate
from testtwice.exhibits.sensitivity.model_sections import missing_exhibits
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Hypothesis, MissingShift
from testtwice_resources import EXAMPLES


@pytest.mark.parametrize(
    ("better", "kind", "margin", "claim", "words"),
    [
        ("higher", "superiority", 0, "> 0", "is higher (better)"),
        ("lower", "superiority", 0, "< 0", "is lower (better)"),
        ("higher", "superiority", 2, "> 2", "more than 2 mm higher"),
        ("lower", "superiority", 2, "< −2", "more than 2 mm lower"),
        ("higher", "non-inferiority", 2, "> −2", "less than 2 mm lower"),
        ("lower", "non-inferiority", 2, "< 2", "less than 2 mm higher"),
    ],
)
def test_the_claim_is_restated_in_the_outcomes_own_units(better, kind, margin, claim, words):
    findings = summary_findings(0.1, better=better, kind=kind, margin=margin, units="mm")
    restated = restate(findings.plan)
    assert restated.alternative.endswith(f"treated − control {claim}.")
    assert restated.null.endswith(f"treated − control {claim.replace('>', '≤').replace('<', '≥')}.")
    assert words in restated.alternative
    assert ("sign is flipped once" in restated.sign) == (better == "lower")
    null = float(claim[2:].replace("−", "-"))
    for figure in (restated.number_line, sensitivity(findings).intervals):
        (band,) = [mark for mark in figure.marks if isinstance(mark, Band)]
        assert (band.low, band.high) == ((null, figure.x.high) if better == "higher" else (figure.x.low, null))


@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(0, 5), st.sampled_from([1e-9, 0.025, 0.4]))
def test_curves_stay_on_the_plot_and_cross_alpha_at_the_marked_tipping_points(treated, external, bound, alpha):
    figure = sensitivity(summary_findings(treated, external, bound=bound, alpha=alpha)).p_values
    curves = {mark.role: mark for mark in figure.marks if isinstance(mark, Line)}
    assert len(curves) == 3
    assert figure.x.high >= bound * (1 - 1e-8)
    assert all(figure.y.low <= y <= figure.y.high for curve in curves.values() for y in curve.y)
    for point in (mark for mark in figure.marks if isinstance(mark, Points)):
        curve = curves[point.role]
        assert np.interp(point.x[0], curve.x, curve.y) == pytest.approx(math.log10(alpha), abs=0.1)


@given(st.floats(-1, 1), st.floats(-1, 1), st.sampled_from(["higher", "lower"]))
def test_the_shading_is_where_the_combined_test_is_significant_and_the_gap_lies_on_its_axis(treated, external, better):
    findings = summary_findings(treated, external, better=better)
    figure, gap = sensitivity(findings).p_values, findings.results.control_gap
    (band,) = [mark for mark in figure.marks if isinstance(mark, Band)]
    for bound in np.linspace(0, figure.x.high, 5)[1:-1]:
        significant = summary_findings(treated, external, better=better, bound=float(bound)).results.combined.reject
        assert (band.low <= bound <= band.high) == significant
    (row,) = figure.beneath.rows
    assert (row.estimate, row.low, row.high) == (gap.estimate, *gap.interval)
    assert row.estimate <= figure.x.high


def test_only_the_bound_moves_while_it_is_dragged():
    still = sensitivity(summary_findings(0.33, -0.05)).p_values
    for bound in np.linspace(0, still.x.high, 5)[1:]:
        moved = sensitivity(summary_findings(0.33, -0.05, bound=float(bound))).p_values
        changed = [after for before, after in zip(still.marks, moved.marks, strict=True) if before != after]
        assert ([(mark.role, mark.position) for mark in changed], moved.x, moved.y) == (
            [("bound", bound)],
            still.x,
            still.y,
        )


@pytest.mark.parametrize(("better", "is_blank"), [("lower", False), ("higher", True)])
def test_a_map_of_shifts_with_nothing_to_shade_says_so(better, is_blank):
    plan = with_value(testtwice.load_plan(EXAMPLES["Repeated measures"]), "model.missing_shift", MissingShift())
    plan = with_value(plan, "hypothesis", Hypothesis(better, kind="non-inferiority", margin=0.5))
    findings = analyse(plan)
    bias_axis = sensitivity(findings).p_values.x
    marks = missing_exhibits(findings, Narrator.of(findings), bias_axis)[-3].marks
    assert any(isinstance(mark, Labels) for mark in marks) == is_blank
