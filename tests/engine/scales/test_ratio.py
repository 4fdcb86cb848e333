import dataclasses
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import testtwice
from testtwice.analysis.road import analyse
from testtwice.exhibits.exporting import table_of
from testtwice.exhibits.hypothesis import directions, restate
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.outcomes.checks import with_model, without_old_amounts
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Reported, ReportedEstimate, ReportedSizes
from testtwice.plan.sponsor_method import SponsorMethod
from testtwice.scales.ratio import RatioScale

HAZARD = ModelSettings("time-to-event", measure="hazard-ratio")
ODDS = ModelSettings("binary", measure="odds-ratio")


def plan_of(model, better, trial=0.8, external=0.6, **hypothesis):
    estimates = ReportedEstimate(trial, se=0.15), ReportedEstimate(external, se=0.12)
    return Plan(
        reported=Reported(*estimates, ReportedSizes(140, 70, 210), correlation=0.4),
        model=model,
        hypothesis=Hypothesis(better, **{"endpoint": "relapse"} | hypothesis),
        borrowing=Borrowing(bias_ratio=1.1),
    )


@pytest.mark.parametrize(
    ("model", "better", "kind", "margin", "said"),
    [
        (
            HAZARD,
            "higher",
            "non-inferiority",
            1.25,
            "non-inferior if the hazard of relapse is less than 1.25 times the",
        ),
        (HAZARD, "lower", "non-inferiority", 0.8, "non-inferior if the hazard of relapse is more than 0.8 times the"),
        (HAZARD, "higher", "superiority", None, "superior if the hazard of relapse is less than the control's"),
        (ODDS, "higher", "superiority", 1.2, "superior if the odds of relapse are more than 1.2 times the control's"),
        (ODDS, "lower", "non-inferiority", 2, "non-inferior if the odds of relapse are less than 2 times the"),
    ],
)
def test_the_hypothesis_is_said_back_and_a_margin_on_the_other_side_is_refused(model, better, kind, margin, said):
    restated = restate(plan_of(model, better, kind=kind, margin_ratio=margin))
    side = "below" if "less than" in said else "above"
    assert said in restated.alternative and f"is {side} 1." in restated.sign
    assert directions(plan_of(model, better))[better == "lower"].endswith(f"{side} 1")
    assert table_of(restated.number_line).rows[0][1] == f"{side} {margin or 1}"
    if margin:
        with pytest.raises(testtwice.InputError, match=f"margin_ratio: .* is {side} 1, so"):
            analyse(plan_of(model, better, kind=kind, margin_ratio=1 / margin))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("hypothesis.margin", 0.2),
        ("hypothesis.margin_ratio", 0),
        ("hypothesis.margin_ratio", math.nan),
        ("borrowing.bias_bound", 0.1),
        ("borrowing.bias_ratio", 0.9),
        ("borrowing.bias_ratio", -1),
        ("borrowing.bias_ratio", math.inf),
        ("borrowing.grid", (0, 0.1)),
    ],
)
def test_an_amount_that_is_no_ratio_is_refused(key, value):
    with pytest.raises(testtwice.InputError) as caught:
        analyse(with_value(plan_of(HAZARD, "higher"), key, value))
    assert [problem.key for problem in caught.value.problems] == [key]


@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_a_ratio_is_refused_as_the_bound_of_a_difference(kind):
    with pytest.raises(testtwice.InputError, match="Give bias_bound in place of bias_ratio"):
        analyse(plan_of(ModelSettings(kind), "higher"))


def test_a_bias_reads_the_same_whichever_way_the_ratio_runs():
    falling = sensitivity(analyse(plan_of(HAZARD, "higher")))
    rising = sensitivity(analyse(plan_of(ODDS, "higher", 1 / 0.8, 1 / 0.6)))
    # Only the effect's own estimate, which is the first number, is turned over.
    alone, *about_bias = rising.verdict.numbers
    assert (falling.verdict.numbers[0].value, alone.value) == ("0.80", "1.25")
    assert falling.verdict == dataclasses.replace(rising.verdict, numbers=(falling.verdict.numbers[0], *about_bias))
    assert falling.grid == rising.grid
    assert falling.verdict.numbers[2].value == "1.33"
    assert (falling.tests.rows[0][1], rising.tests.rows[0][1]) == ("0.80", "1.25")


def test_figures_and_their_tables_show_ratios_and_never_logarithms():
    findings = analyse(plan_of(HAZARD, "higher"))
    shown = sensitivity(findings)
    for figure in (shown.p_values, shown.intervals, shown.weight_map):
        assert len(figure.x.ticks) > 2
        assert [float(text) for _, text in figure.x.ticks] == pytest.approx([math.exp(at) for at, _ in figure.x.ticks])
    assert table_of(shown.intervals).rows[0][1:] == ("0.80", "0.60 to 1.07")
    assert [row[0] for row in shown.grid.rows[:3]] == ["1", "1.05", "1.1"]
    at_zero = findings.results.along_weights[0].borrowing.value
    assert float(table_of(shown.weight_map).rows[0][1]) == pytest.approx(at_zero, abs=0.005)


@given(st.floats(-40, 40), st.floats(1e-4, 60))
def test_any_range_gets_a_few_round_ticks(low, length):
    ticks = RatioScale().axis("", low, low + length).ticks
    assert 2 <= len(ticks) <= 9
    assert all(low - 1e-8 <= at <= low + length + 1e-8 for at, _ in ticks)


@given(st.floats(1e-4, 12))
def test_round_bounds_run_from_no_bias_past_the_reach(reach):
    bounds = RatioScale().round_bounds(reach, most_steps=12)
    assert bounds[0] == 0 and bounds[-1] >= reach - 1e-8 and 3 <= len(bounds) <= 14


@given(st.decimals("0.001", "1000", places=3))
def test_a_typed_ratio_is_shown_as_it_was_typed(typed):
    scale = RatioScale()
    assert scale.shown(scale.from_stored(float(typed))) == float(typed)


def test_changing_the_measure_carries_no_margin_or_bound_over():
    before = with_value(plan_of(HAZARD, "higher", margin_ratio=0.9), "borrowing.grid", (1.0, 1.2))
    for kind, measure in (("binary", "odds-ratio"), ("time-to-event", "difference")):
        after = without_old_amounts(before, with_model(before, kind, measure))
        assert (after.hypothesis.margin_ratio, after.borrowing) == (None, Borrowing())
        assert after.reported == before.reported
    adjusted = with_value(before, "model.ties", "breslow")
    assert without_old_amounts(before, adjusted) == adjusted
    in_months = Plan(
        model=ModelSettings("time-to-event"), hypothesis=Hypothesis(margin=2), borrowing=Borrowing((0.5,), 1)
    )
    after = without_old_amounts(in_months, with_model(in_months, "time-to-event", "hazard-ratio"))
    assert (after.hypothesis.margin, after.borrowing) == (0, Borrowing((0.5,)))


def test_changing_the_scale_carries_no_priors_sd_over():
    mixture = SponsorMethod("robust-mixture", weight=0.8, bias_sd=2.0, vague_sd=30.0)
    in_months = Plan(model=ModelSettings("time-to-event"), sponsor_method=mixture)
    after = without_old_amounts(in_months, with_model(in_months, "time-to-event", "hazard-ratio"))
    assert after.sponsor_method == SponsorMethod("robust-mixture", weight=0.8)
