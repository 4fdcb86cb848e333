import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy import integrate, stats

import testtwice
from support.studies import ROOT, pdf_text
from testtwice.analysis.road import analyse, finish
from testtwice.analysis.simulations import Simulations
from testtwice.design.assumptions import scenario_of, without_strays
from testtwice.design.real_tests import cox_tests, drawn_times
from testtwice.design.replicates import DecisionRule
from testtwice.exhibits.design import design_exhibits
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, DesignGroup, External, GroupSummary, Plan, Simulation, Summary, Trial
from testtwice.report.document import report_pdf

RATES, HAZARDS = (
    testtwice.load_plan(ROOT / f"tests/frozen/format_1_design_{name}.toml") for name in ("rates", "hazard_ratio")
)
Z = stats.norm.isf(0.025)
GROUPS = ("treated", "control", "external")


def edited(plan, **edits):
    for key, value in edits.items():
        plan = with_value(plan, key.replace("__", "."), value)
    return plan


def sized(plan, *sizes):
    return edited(plan, **{f"design__{name}": DesignGroup(n) for name, n in zip(GROUPS, sizes, strict=True)})


def by_formula(plan):
    return finish(plan, None, Simulations()).findings.results


def test_rates_where_lower_is_better_by_hand():
    results, w = by_formula(RATES), 45 / 165
    c, d, e = 0.2 * 0.8 / 90, 0.4 * 0.6 / 45, 0.42 * 0.58 / 120
    assert results.assumed.rates == (0.2, 0.4, 0.42)
    assert results.power.rct_only == pytest.approx(stats.norm.cdf(0.2 / (c + d) ** 0.5 - Z))
    error = (c + w**2 * d + (1 - w) ** 2 * e) ** 0.5
    assert results.power.borrowing == pytest.approx(stats.norm.cdf((0.2 - (1 - w) * 0.02) / error - Z))


def test_events_are_the_integral_over_the_times_of_entry():
    def share(ratio):
        return integrate.quad(lambda entry: 1 - 0.5 ** (ratio * (30 - entry) / 12), 0, 18)[0] / 18

    results, events = by_formula(HAZARDS), (120 * share(0.6), 60 * share(1), 150)
    assert results.assumed.events == pytest.approx(events)
    error = (1 / events[0] + 1 / events[1]) ** 0.5
    assert results.power.rct_only == pytest.approx(stats.norm.cdf(-math.log(0.6) / error - Z))
    assert (results.unbiased.bias, results.assumed.true_bias, results.at_bound.bias) == (1, 1.05, 1.15)
    scenario = scenario_of(HAZARDS, None)
    drawn = drawn_times(scenario, scenario.outcomes, 2000, np.random.default_rng(1))
    assert [group.failed.sum(axis=1).mean() for group in drawn] == pytest.approx(events, rel=0.01)


def test_the_events_needed_are_schoenfelds():
    groups = {f"design__{name}": DesignGroup(100, events=50) for name in GROUPS}
    needed = by_formula(edited(HAZARDS, **groups)).sample_size.rct_only
    assert needed.events == math.ceil(4 * (Z + stats.norm.ppf(0.8)) ** 2 / math.log(0.6) ** 2) == 121


@pytest.mark.parametrize(("better", "effect"), [("higher", 0.5), ("lower", 2)])
def test_simulated_trials_have_the_scores_that_an_analysis_of_their_files_gives(better, effect, tmp_path):
    plan = edited(sized(HAZARDS, 30, 15, 25), hypothesis__better=better, design__true_effect=effect)
    plan = edited(plan, hypothesis__kind="non-inferiority", hypothesis__margin_ratio=1.2 if effect < 1 else 0.8)
    scenario = scenario_of(plan, None)
    benefit, weight = scenario.outcomes.benefit, float(scenario.weight_used)
    groups = list(drawn_times(scenario, scenario.outcomes, 3, np.random.default_rng(2)))
    tests = cox_tests(groups, benefit.sign, DecisionRule(benefit.null, 0.025, (weight,), "auto"))
    for trial in range(3):
        treated, control, external = (
            pd.DataFrame({"time": group.times[trial], "died": group.failed[trial].astype(int), "arm": name})
            for group, name in zip(groups, GROUPS, strict=True)
        )
        pd.concat([treated, control]).to_csv(tmp_path / "trial.csv", index=False)
        external.to_csv(tmp_path / "external.csv", index=False)
        review = Plan(
            trial=Trial(
                file=str(tmp_path / "trial.csv"), outcome="time", arm="arm", treated="treated", control="control"
            ),
            external=(External(file=str(tmp_path / "external.csv"), outcome="time"),),
            hypothesis=plan.hypothesis,
            borrowing=plan.borrowing,
            model=replace(plan.model, event="died"),
        )
        results = analyse(review, hold=False, variants=False).results
        scores = tests.alone, tests.scores(weight, scenario.bias_bound)
        found = *(stats.norm.sf(each[trial]) for each in scores), tests.maximum.tail(np.maximum(*scores))[trial]
        assert found == pytest.approx(
            (results.rct_only.p_value, results.borrowing.p_value, results.combined.p_value), rel=1e-5
        )


def test_the_real_power_for_rates_sums_the_analysis_of_every_result():
    plan = edited(sized(RATES, 5, 3, 4), design__control_rate=0.7, design__true_effect=-0.6)
    total = 0.0
    for counts in np.ndindex(6, 4, 5):
        groups = [GroupSummary(n=n, events=count) for n, count in zip((5, 3, 4), counts, strict=True)]
        review = replace(plan, design=None, summary=Summary(*groups))
        findings = finish(review, None, Simulations()).findings
        total += findings.results.combined.reject * stats.binom.pmf(counts, (5, 3, 4), (0.1, 0.7, 0.72)).prod()
    assert testtwice.run(plan).simulated_power.combined.rate == pytest.approx(total)


@pytest.mark.parametrize(("better", "effect"), [("higher", 0.75), ("lower", 1 / 0.75)])
def test_in_a_large_trial_cox_agrees_with_the_formula_in_either_direction(better, effect):
    plan = edited(sized(HAZARDS, 200, 200, 300), hypothesis__better=better, design__true_effect=effect)
    results = testtwice.run(edited(plan, design__true_bias=1.3, design__simulation=Simulation(1500)))
    for real, formula in (
        (results.simulated_power, results.power),
        (results.simulated_type_1_error, results.type_1_error),
    ):
        assert real.combined.rate == pytest.approx(formula.combined, abs=3.5 * real.combined.monte_carlo_error)


def test_a_formula_that_flatters_is_flagged():
    plan = edited(sized(RATES, 40, 10, 10), design__control_rate=0.03, design__true_effect=0.25, design__true_bias=0.0)
    results = testtwice.run(edited(plan, hypothesis__better="higher", borrowing__bias_bound=0.0))
    assert any("real combined test has" in warning for warning in results.warnings)
    assert not testtwice.run(RATES).warnings


def test_trials_with_no_estimate_reject_nothing():
    groups = {f"design__{name}": DesignGroup(2, events=1) for name in GROUPS}
    results = testtwice.run(edited(HAZARDS, **groups, design__true_effect=1e-6))
    assert results.simulated_power.rct_only.rate < 0.01 < results.power.rct_only


@settings(max_examples=15)
@given(st.floats(0.01, 0.99), st.floats(0, 1), st.floats(0, 0.5), st.sampled_from(["higher", "lower"]))
def test_no_rate_leaves_its_range_and_the_error_within_the_bound_is_at_most_alpha(control, treated, bound, better):
    plan = edited(RATES, design__control_rate=control, design__true_effect=treated - control, design__true_bias=0.0)
    plan = edited(plan, hypothesis__better=better, borrowing__bias_bound=bound)
    results, room = by_formula(plan), control if better == "higher" else 1 - control
    assert results.at_bound.type_1_error <= 0.025 + 1e-9
    curves = {curve.against: curve for curve in results.curves}
    assert max(*curves["true_bias"].values, results.beyond_bound.bias) <= room + 1e-9
    assert all(-1e-9 <= control + effect <= 1 + 1e-9 for effect in curves["true_effect"].values)
    assert ("the most that" in design_exhibits(plan, results).headline[2].text) == (results.beyond_bound.bias <= bound)


@pytest.mark.parametrize(
    ("plan", "edits", "key"),
    [
        (RATES, {"design__control_rate": 40.0}, "design.control_rate"),
        (RATES, {"design__true_effect": -0.5}, "design.true_effect"),
        (RATES, {"design__true_bias": 0.7}, "design.true_bias"),
        (RATES, {"hypothesis__margin": 0.5}, "hypothesis.margin"),
        (RATES, {"design__treated__sd": 1.0}, "design.treated.sd"),
        (RATES, {"model__measure": "odds-ratio", "borrowing": Borrowing()}, "model.type"),
        (HAZARDS, {"model__measure": None, "borrowing": Borrowing()}, "model.type"),
        (HAZARDS, {"model__adjust": ("age",)}, "model.adjust"),
        (HAZARDS, {"borrowing": Borrowing()}, "borrowing.bias_ratio"),
        (HAZARDS, {"design__true_effect": -0.4}, "design.true_effect"),
        (HAZARDS, {"design__external__events": 201.0}, "design.external.events"),
        (HAZARDS, {"design__accrual": None}, "design.accrual"),
        (HAZARDS, {"design__median_survival": 3650.0}, "design.median_survival"),
    ],
)
def test_an_assumption_that_cannot_hold_is_refused_at_its_key(plan, edits, key):
    with pytest.raises(testtwice.InputError) as refused:
        testtwice.run(edited(plan, **edits))
    assert [problem.key for problem in refused.value.problems] == [key]


def test_what_belongs_to_another_outcome_can_be_cleared():
    cluttered = edited(HAZARDS, design__control_rate=0.2, model__adjust=("age",), borrowing__bias_bound=0.1)
    assert without_strays(cluttered) == HAZARDS


def test_the_report_speaks_in_ratios():
    text = pdf_text(report_pdf(analyse(HAZARDS)))
    for words in ("True hazard ratio: 0.6", "at the bias bound of 1.15", "Real test", "one over its events"):
        assert words in text
