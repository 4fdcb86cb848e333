import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import norm

import testtwice
from testtwice.analysis.road import analyse
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.outcomes.registry import MODELS
from testtwice.plan.keys import with_value
from testtwice.plan.schema import (
    Borrowing,
    Hypothesis,
    ModelSettings,
    Plan,
    Reported,
    ReportedEstimate,
    ReportedSizes,
    Simulation,
    Summary,
)

HAZARDS = Plan(
    reported=Reported(
        ReportedEstimate(0.74, ci=(0.53, 1.03)), ReportedEstimate(0.62, ci=(0.48, 0.8)), ReportedSizes(140, 70, 210)
    ),
    model=ModelSettings("time-to-event", measure="hazard-ratio"),
    hypothesis=Hypothesis("higher"),
    borrowing=Borrowing(bias_ratio=1.1),
)


def changed(plan=HAZARDS, **values):
    for key, value in values.items():
        plan = with_value(plan, key.replace("__", "."), value)
    return plan


def kinds(plan):
    return {caution.kind for caution in analyse(plan, hold=False).cautions}


def test_the_borrowing_test_follows_from_the_intervals_and_the_sizes():
    s1, se = (math.log(ratio) / 2 / norm.ppf(0.975) for ratio in (1.03 / 0.53, 0.8 / 0.48))
    r, w = math.sqrt(70 / 210 * 210 / 350), 70 / 280
    estimate = w * math.log(0.74) + (1 - w) * math.log(0.62)
    std_error = math.sqrt((w * s1) ** 2 + ((1 - w) * se) ** 2 + 2 * w * (1 - w) * r * s1 * se)
    results = analyse(HAZARDS).results
    assert results.comparisons.correlation == pytest.approx(r)
    assert results.borrowing.p_value == pytest.approx(norm.cdf((estimate + (1 - w) * math.log(1.1)) / std_error))
    assert results.control_gap.estimate == pytest.approx(0.74 / 0.62)


@pytest.mark.parametrize("declaration", [model.declaration for model in MODELS], ids=lambda each: each.measure_title)
def test_every_measure_can_be_reported(declaration):
    plan = changed(
        model=ModelSettings(declaration.type, measure=declaration.measure), borrowing=Borrowing(weight="all")
    )
    findings = analyse(changed(plan, reported__trial__ci=(0.56, 0.98)))
    assert findings.results.rct_only.estimate == pytest.approx(0.74)
    assert "as the sponsor reports it" in sensitivity(findings).tests.note


def test_a_single_arm_needs_only_the_external_estimate():
    only = Reported(external=ReportedEstimate(0.62, se=0.13), sizes=ReportedSizes(140, external=210))
    results = analyse(changed(reported=only, single_arm=True)).results
    assert results.borrowing.tipping_point.value == pytest.approx(1 / 0.62 / math.exp(norm.ppf(0.975) * 0.13))
    with pytest.raises(testtwice.InputError, match="no trial controls"):
        analyse(changed(single_arm=True))


def test_an_assumed_correlation_is_said_and_varied():
    results = analyse(HAZARDS).results
    assert any("assumed to be 0.45" in each and "from 0.25 to 0.65" in each for each in results.warnings)
    edge = results.along_correlations[-1]
    typed = analyse(changed(reported__correlation=edge.correlation)).results
    assert (edge.p_value, edge.tipping_point) == (typed.combined.p_value, typed.combined.tipping_point)
    assert typed.along_correlations is None and not typed.warnings
    assert "verdict-depends-on-correlation" in kinds(
        changed(borrowing__bias_ratio=results.combined.tipping_point.value)
    )


@pytest.mark.parametrize(
    ("key", "value", "problem_key", "words"),
    [
        ("reported.trial.estimate", 1.74, "reported.trial.ci", "leaves out its estimate of 1.74"),
        ("reported.trial.estimate", -0.3, "reported.trial.estimate", "above 0"),
        ("reported.trial.estimate", math.nan, "reported.trial.estimate", "above 0"),
        ("reported.trial.estimate", None, "reported.trial.estimate", "Give the estimate"),
        ("reported.trial.ci", (1.03, 0.53), "reported.trial.ci", "lower limit first"),
        ("reported.trial.ci", (0.74, 0.74), "reported.trial.ci", "lower limit first"),
        ("reported.trial.ci", (0, 1.03), "reported.trial.ci", "above 0"),
        ("reported.trial.ci", None, "reported.trial.ci", "both limits"),
        ("reported.trial.ci_level", 95, "reported.trial.ci_level", "0.95"),
        ("reported.external.se", 0.1, "reported.external.se", "not both"),
        ("reported.external", ReportedEstimate(0.6, se=0), "reported.external.se", "above 0"),
        ("reported.sizes.control", 1, "reported.sizes.control", "at least two"),
        ("reported.correlation", 1.0, "reported.correlation", "0.999"),
        ("model.strata", ("site",), "model.strata", "each subject's data"),
        ("borrowing.reference", "t", "borrowing.reference", "normal"),
        ("calibration", Simulation(), "calibration", "reported estimates"),
        ("summary", Summary(), "reported", "not both"),
    ],
)
def test_bad_input_is_refused_at_its_key(key, value, problem_key, words):
    with pytest.raises(testtwice.InputError) as caught:
        analyse(with_value(HAZARDS, key, value))
    assert [words in problem.message for problem in caught.value.problems if problem.key == problem_key] == [True]


def test_a_difference_in_rates_that_was_typed_in_points_is_refused():
    plan = changed(model=ModelSettings("binary"), borrowing=Borrowing(), reported__trial=ReportedEstimate(12, se=5))
    with pytest.raises(testtwice.InputError, match="fraction"):
        analyse(plan)


@pytest.mark.parametrize("slip", [(0.35, 1.03), (0.53, 1.3), (0.053, 1.03)])
def test_a_typing_slip_makes_a_lopsided_interval(slip):
    assert "lopsided-interval" in kinds(changed(reported__trial__ci=slip))


@given(st.floats(-2, 1.5), st.floats(0.03, 0.8), st.integers(1, 3))
def test_rounding_alone_never_makes_one(logarithm, std_error, decimals):
    lower, estimate, upper = (round(math.exp(logarithm + z * std_error), decimals) for z in (-1.96, 0, 1.96))
    assume(0 < lower < upper)
    typed = ReportedEstimate(estimate, ci=(lower, upper))
    assert "lopsided-interval" not in kinds(changed(reported__trial=typed, reported__correlation=0.4))
