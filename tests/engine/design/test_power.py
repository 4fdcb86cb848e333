import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import testtwice
from support.studies import ROOT, pdf_text
from testtwice.analysis.road import analyse
from testtwice.core.progress import unwatched
from testtwice.design.power import NormalOutcomes, Scenario, resized, sample_size
from testtwice.design.replicates import DecisionRule, simulate
from testtwice.exhibits.design import design_exhibits
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, Design, DesignGroup, Hypothesis, Plan, Simulation
from testtwice.report.document import report_pdf

REPLICATES = 40_000


def paper_plan(treated, effect, bound, weight=(0.25,), simulation=None):
    groups = (DesignGroup(int(treated) * share // 2, 1.0) for share in (2, 1, 3))
    design = Design(*groups, true_effect=float(effect), true_bias=0.2, simulation=simulation)
    return Plan(design=design, hypothesis=Hypothesis("higher"), borrowing=Borrowing(weight, float(bound)))


def published(shared, name):
    rows = list(csv.DictReader((shared / "reference" / f"published_{name}.csv").read_text().splitlines()))
    assert len(rows) >= 32
    return rows


def power_cells(row, simulation=None):
    """For each column of the paper's power tables: what it prints, and the results to compare."""
    fixed, oracle = (
        testtwice.run(paper_plan(row["n_treated"], row["true_effect"], row["bias_bound"], weight, simulation))
        for weight in ((0.25,), "oracle")
    )
    for column in list(row)[3:]:
        yield float(row[column]), oracle if column.endswith("oracle") else fixed, column.removesuffix("_oracle")


def monte_carlo_scores(pairs, their_replicates):
    ours, theirs = np.array(pairs).T
    rate = np.clip((ours + theirs) / 200, 0.001, 0.999)
    error = 100 * np.sqrt(rate * (1 - rate) * (1 / their_replicates + 1 / REPLICATES))
    return np.maximum(np.abs(ours - theirs) - 0.05, 0) / error  # less the paper's rounding


def test_the_papers_table_2(shared):
    for row in published(shared, "power_formula"):
        for printed, results, test in power_cells(row):
            assert 100 * getattr(results.power, test) == pytest.approx(printed, abs=0.06), (row, test)


def test_the_papers_table_s1(shared):
    simulated, misprints = [], 0
    for row in published(shared, "type1_error"):
        results = testtwice.run(paper_plan(row["n_treated"], 0, row["bias_bound"], simulation=Simulation(REPLICATES)))
        for test in list(row)[3:]:
            formula = 100 * getattr(results.type_1_error, test)
            if row["method"] == "simulated":
                simulated.append((100 * getattr(results.simulated_type_1_error, test).rate, float(row[test])))
            elif (test, row[test]) == ("borrowing", "0.1") and formula < 0.028:
                misprints += 1
            else:
                assert formula == pytest.approx(float(row[test]), abs=0.051), (row, test)
    assert misprints == 6
    assert monte_carlo_scores(simulated, 10_000).max() < 3.5


def test_the_papers_table_s2(shared):
    pairs = [
        (100 * getattr(results.simulated_power, test).rate, printed)
        for row in published(shared, "power_simulated")
        for printed, results, test in power_cells(row, Simulation(REPLICATES))
    ]
    scores = monte_carlo_scores(pairs, 3000)
    assert scores.max() < 3.5
    assert np.mean(scores**2) < 1.5


@pytest.mark.parametrize("weights", [(0.25,), (0.1, 0.4, 0.8), "all"])
def test_in_large_samples_the_combined_error_is_alpha_and_the_uncorrected_exceeds_it(weights):
    scenario = Scenario(np.array([2e4, 1e4, 3e4]), NormalOutcomes(np.array([1, 1.3, 0.8])), 0.0, 0.2, 0.2, None, 0.025)
    errors = simulate(scenario, Simulation(1_000_000, seed=5), unwatched, DecisionRule(0.0, 0.025, weights))
    assert errors.combined.rate == pytest.approx(0.025, abs=3 * errors.combined.monte_carlo_error)
    assert errors.uncorrected.rate > 0.025 + 50 * errors.uncorrected.monte_carlo_error


@pytest.mark.parametrize(("reference", "expected"), [("normal", 0.044), ("t", 0.027)])
def test_in_small_samples_the_t_reference_mends_the_error(reference, expected):
    scenario = Scenario(np.array([10.0, 5, 30]), NormalOutcomes(np.ones(3)), 0.0, 0.0, 0.0, None, 0.025)
    errors = simulate(scenario, Simulation(300_000), unwatched, DecisionRule(0.0, 0.025, "proportional", reference))
    assert errors.combined.rate == pytest.approx(expected, abs=0.0015)


scenarios = st.builds(
    Scenario,
    st.lists(st.integers(10, 300), min_size=3, max_size=3).map(lambda sizes: np.array(sizes, dtype=float)),
    st.lists(st.floats(0.5, 2), min_size=3, max_size=3).map(np.array).map(NormalOutcomes),
    effect=st.floats(0.2, 1),
    true_bias=st.floats(-0.2, 0.3),
    bias_bound=st.floats(0.3, 0.5),
    weight=st.none() | st.floats(0, 0.95),
    alpha=st.sampled_from([0.001, 0.025, 0.3]),
)


@given(scenarios)
def test_combined_power_agrees_with_scipys_bivariate_normal(scenario):
    (c, d, e), w = scenario.variances, float(scenario.weight_used)
    errors = np.sqrt([c + d, c + w**2 * d + (1 - w) ** 2 * e])
    rho = (c + w * d) / errors.prod()
    below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf
    cutoff = optimize.brentq(lambda k: 1 - below([k, k]) - scenario.alpha, 0, 5)
    means = np.array([scenario.effect, scenario.effect - (1 - w) * (scenario.bias_bound - scenario.true_bias)]) / errors
    assert scenario.power()["combined"] == pytest.approx(1 - below(cutoff - means), abs=1e-6)


@given(scenarios)
def test_no_weight_beats_the_oracle_and_at_weight_one_all_tests_are_the_same(scenario):
    best = replace(scenario, weight=scenario.oracle_weight()).power()["borrowing"]
    assert all(
        replace(scenario, weight=weight).power()["borrowing"] <= best + 1e-12 for weight in np.linspace(0, 1, 21)
    )
    alone = replace(scenario, weight=1.0).power()
    assert list(alone.values()) == pytest.approx([alone["rct_only"]] * 4)


@given(scenarios)
def test_in_a_huge_trial_power_turns_at_the_design_sensitivity(scenario):
    huge, turn = replace(scenario, sizes=scenario.sizes * 1e8), scenario.design_sensitivity()
    assert [replace(huge, bias_bound=turn + shift).power()["borrowing"] for shift in (-0.05, 0.05)] == pytest.approx(
        [1, 0], abs=1e-6
    )


@given(scenarios, st.booleans())
def test_the_sample_size_reaches_the_power_and_one_fewer_does_not(scenario, external_fixed):
    found = sample_size(scenario, 0.9, external_fixed)
    for test in ("rct_only", "combined"):
        treated = getattr(found, test).treated
        fewer, enough = resized(scenario, np.array([max(treated - 1.0, 2), treated]), external_fixed).power()[test]
        assert enough >= 0.9
        assert fewer < 0.9 or treated == 2
    assert found.controls_saved == found.rct_only.control - found.combined.control


def test_a_frozen_design_gives_the_textbook_size_and_its_own_report():
    findings = analyse(testtwice.load_plan(ROOT / "tests/frozen/format_1_design.toml"))
    results = findings.results
    assert results.sample_size.rct_only.treated == 85  # 2·(1.96 + 1.2816)²/0.5², rounded up
    assert {"rct_only", "borrowing", "combined", "uncorrected", "weight"} == set(json.loads(results.to_json())["power"])
    text = pdf_text(report_pdf(findings))
    assert f"At the assumed bias of 0.1, its power is {results.power.combined:.1%}" in text
    assert f"{results.simulated_power.combined.rate:.1%} ±" in text
    assert "Type I error against the true bias" in text


def test_each_curve_passes_through_designs_made_at_its_points():
    plan = with_value(
        paper_plan(100, -0.3, 0.3, "proportional"), "hypothesis", Hypothesis("lower", "non-inferiority", 0.1)
    )
    curves = {curve.against: curve for curve in testtwice.run(plan).curves}
    for against, key in {
        "bias_bound": "borrowing.bias_bound",
        "true_bias": "design.true_bias",
        "true_effect": "design.true_effect",
    }.items():
        curve = curves[against]
        there = testtwice.run(with_value(plan, key, curve.values[12]))
        assert (curve.power.combined[12], curve.type_1_error.borrowing[12]) == pytest.approx(
            (there.power.combined, there.type_1_error.borrowing)
        )
    assert curves["true_bias"].type_1_error.combined[-1] > 0.3  # the regulator's risk is on the plot
    assert curves["treated"].power.combined[-1] == pytest.approx(
        testtwice.run(with_value(plan, "design", paper_plan(300, -0.3, 0).design)).power.combined
    )


@pytest.mark.parametrize(
    ("key", "value", "place"),
    [
        ("borrowing.weight", "all", "borrowing.weight"),
        ("borrowing.reference", "t", "borrowing.reference"),
        ("borrowing", Borrowing("oracle", 0.1), "borrowing.weight"),
        ("design.control.sd", 0, "design.control.sd"),
        ("design.true_effect", None, "design.true_effect"),
        ("design.simulation", Simulation(10**8), "design.simulation.replicates"),
        ("calibration", Simulation(), "design"),
    ],
)
def test_a_design_that_cannot_be_worked_out_is_refused(key, value, place):
    with pytest.raises(testtwice.InputError) as caught:
        testtwice.run(with_value(paper_plan(100, 0.3, 0.3), key, value))
    assert [problem.key for problem in caught.value.problems] == [place]


def test_a_design_leads_with_what_its_bound_costs_and_is_never_good_news():
    def combined(effect, excess):
        """By SciPy's bivariate normal, for groups of 100, 50 and 150 at weight 0.25."""
        variances = 1 / 100 + 1 / 50, 1 / 100 + 0.25**2 / 50 + 0.75**2 / 150
        rho = (1 / 100 + 0.25 / 50) / np.sqrt(np.prod(variances))
        below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf
        cutoff = optimize.brentq(lambda t: below([t, t]) - 0.975, 1, 3)
        return 1 - below(cutoff - np.array([effect, effect + 0.75 * excess]) / np.sqrt(variances))

    plan = paper_plan(100, 0.3, 0.3)
    results = testtwice.run(plan)
    assert (results.unbiased.bias, results.at_bound.bias, results.beyond_bound.bias) == (0, 0.3, 0.5)
    found = results.unbiased.power, results.at_bound.type_1_error, results.beyond_bound.type_1_error
    assert found == pytest.approx((combined(0.3, -0.3), 0.025, combined(0, 0.2)), abs=1e-4)
    verdict = design_exhibits(plan, results).verdict
    assert [number.value for number in verdict.numbers] == [f"{found[0]:.1%}", "2.50%", f"{found[2]:.2%}"]

    def badge(bound, true_bias):
        varied = with_value(paper_plan(100, 0.3, bound), "design.true_bias", true_bias)
        verdict = design_exhibits(varied, testtwice.run(varied)).verdict
        return verdict.state, verdict.tone

    assert badge(0.3, 0.2) == ("At this bound, borrowing costs power", "caution")
    assert badge(0.05, 0.0) == ("At this bound, borrowing adds power", "plain")
    assert badge(0.0, 0.0) == ("No bias is allowed for", "caution")
    assert badge(0.1, 0.2) == ("The type I error is above α", "bad")
