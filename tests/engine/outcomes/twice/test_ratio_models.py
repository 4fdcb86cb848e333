"""The four ratios, from files to results."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import astuple, replace
from scipy.stats import norm

import testtwice
from support.ratio_errors import HIGHEST, error_rates, within_monte_carlo_error
from support.ratios import FROM_R, MODELS, kinds_of_caution, ratio_study
from support.sponsors import of_counts
from support.studies import assert_nothing_refitted
from testtwice.analysis.road import analyse
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import unwatched
from testtwice.exhibits.outcome import by_group, model_sections
from testtwice.outcomes.checks import with_model
from testtwice.plan.keys import with_value
from testtwice.plan.schema import GroupSummary, Reported, ReportedEstimate, ReportedSizes, Summary

TREATED = 70


def numbers_of(results):
    tests = results.rct_only, results.borrowing, results.combined
    return [*(test.p_value for test in tests), *results.control_gap.interval, results.combined.critical_value]


@pytest.mark.parametrize("model", MODELS)
def test_the_borrowing_test_is_what_rs_two_fits_give(tmp_path, model):
    trial, external = FROM_R[model]["trial"], FROM_R[model]["external"]
    ours, theirs = np.array(trial["influences"]), np.array(external["influences"])
    r = ours[:TREATED] @ theirs[:TREATED] / math.sqrt((ours @ ours) * (theirs @ theirs))
    first, second = trial["coefficients"][0], external["coefficients"][0]
    s1, se = trial["hc0_errors" if model == "risk" else "model_errors"][0], external["robust_errors"][0]
    estimate, std_error = 0.4 * first + 0.6 * second, math.sqrt(0.16 * s1**2 + 0.36 * se**2 + 0.48 * r * s1 * se)

    study = ratio_study(tmp_path, model)
    study.plan["borrowing"] |= {"weight": 0.4, "reference": "normal"}
    results = study.run()
    assert (results.rct_only.estimate, results.rct_only.std_error) == pytest.approx((math.exp(first), s1), rel=1e-6)
    both = results.comparisons
    assert (both.external.estimate, both.correlation) == pytest.approx((math.exp(second), r), rel=1e-6)
    assert results.borrowing.estimate == pytest.approx(math.exp(estimate), rel=1e-6)
    # In each plan a ratio below 1 is benefit, so external controls who fare worse lower it.
    assert results.borrowing.p_value == pytest.approx(norm.cdf((estimate + 0.6 * math.log(1.1)) / std_error), rel=1e-5)
    assert results.control_gap.estimate == pytest.approx(math.exp(first - second), rel=1e-6)
    assert results.groups.treated.estimate is None


@pytest.mark.parametrize("model", MODELS)
def test_a_single_arm_has_only_the_external_comparison(tmp_path, model):
    study, expected = ratio_study(tmp_path, model), FROM_R[model]["external"]
    study.plan["single_arm"] = True
    del study.plan["trial"]["control"]
    findings = study.findings()
    results = findings.results
    assert results.comparisons.trial is None
    assert results.borrowing.estimate == pytest.approx(math.exp(expected["coefficients"][0]), rel=1e-6)
    assert results.borrowing.std_error == pytest.approx(expected["robust_errors"][0], rel=1e-6)
    assert len(by_group(findings.plan, findings.evidence).table.rows) == 2
    assert len(model_sections(findings.plan, findings.evidence)[0].parts[0].rows) == 1


@pytest.mark.parametrize("model", ["efron", "odds", "risk", "rate"])
def test_a_benchmark_is_the_control_gap_after_matching_without_its_covariate(tmp_path, model):
    study = ratio_study(tmp_path, model, weighted=False)
    study.plan["matching"] = {"covariates": ["age", "stage"], "benchmarks": ["stage"]}
    study.plan["borrowing"]["weight"] = "all"
    findings = study.findings()
    pickle.dumps(findings.evidence)
    study.plan["matching"] = {"covariates": ["age"]}
    gap, benchmark = study.run().control_gap, findings.results.benchmarks[1]
    assert (benchmark.bias, *benchmark.interval) == pytest.approx((gap.estimate, *gap.interval))


def test_at_its_tipping_point_the_combined_test_is_just_significant(tmp_path):
    study = ratio_study(tmp_path, "efron")
    margin = study.run().rct_only.interval[1]  # which the trial alone only just rules out
    kind = "superiority" if margin < 1 else "non-inferiority"
    study.plan["hypothesis"] |= {"kind": kind, "margin_ratio": margin}
    study.plan["borrowing"] = {}
    tipping = study.run().combined.tipping_point.value
    study.plan["borrowing"] = {"bias_ratio": tipping, "grid": [1, tipping]}
    results = study.run()
    assert tipping > 1 and results.combined.p_value == pytest.approx(0.025)
    assert (results.along_bounds[1].bias_bound, results.along_bounds[1].combined) == pytest.approx((tipping, 0.025))


@settings(max_examples=6)
@given(st.sampled_from(["efron", "breslow"]), st.floats(0.2, 3), st.floats(0, 100))
def test_an_increasing_transformation_of_time_changes_nothing(tmp_path, model, power, delay):
    study = ratio_study(tmp_path, model)
    before = study.run()
    for table in (study.trial, study.external):
        table["time"] = delay + np.log1p(table.time) ** power
    after = study.run()
    assert (after.comparisons, numbers_of(after)) == (before.comparisons, numbers_of(before))


@settings(max_examples=6)
@given(st.floats(1.01, 3), st.floats(1, 2))
def test_swapping_0_and_1_and_the_direction_inverts_the_odds_ratio_and_keeps_the_p_values(tmp_path, margin, bound):
    study = ratio_study(tmp_path, "odds")
    study.plan["borrowing"]["bias_ratio"] = bound
    study.plan["hypothesis"] = {"better": "lower", "kind": "non-inferiority", "margin_ratio": margin}
    before = study.run()
    for table in (study.trial, study.external):
        table["response"] = 1 - table.response
    study.plan["hypothesis"] |= {"better": "higher", "margin_ratio": 1 / margin}
    after = study.run()
    assert numbers_of(after) == pytest.approx(numbers_of(before), rel=1e-7)
    assert after.borrowing.estimate == pytest.approx(1 / before.borrowing.estimate)
    assert after.rct_only.interval == pytest.approx([1 / limit for limit in reversed(before.rct_only.interval)])


@settings(max_examples=10)
@given(st.sampled_from(sorted(MODELS)), st.floats(0, 1), st.floats(1, 2))
def test_typing_a_fits_own_estimates_and_correlation_gives_the_same_tests(tmp_path, model, weight, bound):
    study = ratio_study(tmp_path, model)
    study.plan["borrowing"] = {"weight": weight, "bias_ratio": bound, "reference": "normal"}
    findings = study.findings()
    plan, both = findings.plan, findings.results.comparisons
    estimates = (ReportedEstimate(each.estimate, se=each.std_error) for each in (both.trial, both.external))
    typed = testtwice.Plan(
        reported=Reported(*estimates, ReportedSizes(70, 40, 90), both.correlation),
        model=type(plan.model)(plan.model.type, measure=plan.model.measure),
        hypothesis=plan.hypothesis,
        borrowing=plan.borrowing,
    )
    assert numbers_of(analyse(typed).results) == pytest.approx(numbers_of(findings.results), rel=1e-9)


@pytest.mark.parametrize("model", ["odds", "risk"])
def test_typed_counts_give_what_their_rows_give(tmp_path, model):
    study = ratio_study(tmp_path, model, weighted=False)
    del study.plan["model"]["adjust"]
    rows = study.findings()
    counts = Summary(*(GroupSummary(each.n, events=each.events) for each in astuple(rows.results.groups)))
    typed = analyse(replace(rows.plan, trial=None, external=(), summary=counts))
    assert numbers_of(typed.results) == pytest.approx(numbers_of(rows.results), rel=1e-7)
    assert typed.evidence.estimates.control_variances == pytest.approx(rows.evidence.estimates.control_variances)


def test_moving_the_bound_or_the_margin_refits_nothing(tmp_path):
    plan, workspace = testtwice.load_plan(ratio_study(tmp_path, "efron").write()), Workspace()
    first = workspace.evidence(plan, unwatched)
    moved = with_value(with_value(plan, "borrowing.bias_ratio", 1.3), "hypothesis.margin_ratio", 0.9)
    assert_nothing_refitted(first, workspace.evidence(moved, unwatched))
    assert workspace.evidence(with_value(plan, "model.ties", "breslow"), unwatched).estimates != first.estimates


def test_a_missing_number_takes_the_trials_mean_in_its_own_fit_and_the_treateds_against_the_pool(tmp_path):
    study = ratio_study(tmp_path, "odds")
    study.plan["model"]["adjust"] = ["age"]  # with nothing to predict it from
    fills = study.trial.age[1:].mean(), study.trial.age[1:TREATED].mean()
    study.put("trial", 1, "age", None)
    findings = study.findings()
    assert sum("age is missing for 1 trial subject" in warning for warning in findings.results.warnings) == 1
    for name, fill in zip(("trial", "external"), fills, strict=True):
        study.put("trial", 1, "age", fill)
        filled = getattr(study.run().comparisons, name)
        assert getattr(findings.results.comparisons, name).estimate == pytest.approx(filled.estimate, rel=1e-9)


@pytest.mark.parametrize(("column", "setting"), [("age", "adjust"), ("stage", "adjust"), ("region", "strata")])
def test_what_the_external_controls_lack_stays_out_of_their_fit_alone(tmp_path, column, setting):
    study = ratio_study(tmp_path, "efron")
    study.external = study.external.drop(columns=column)
    lacking = study.run()
    assert any(f"lack {column}" in each and "no longer conditional" in each for each in lacking.warnings)
    assert lacking.comparisons.trial.estimate == pytest.approx(math.exp(FROM_R["efron"]["trial"]["coefficients"][0]))
    study.plan["model"][setting] = [name for name in study.plan["model"][setting] if name != column]
    assert lacking.comparisons.external == study.run().comparisons.external


@pytest.mark.parametrize("model", ["breslow", "odds", "risk", "rate"])
def test_a_level_with_no_event_is_analysed_and_has_no_estimate_of_its_own(tmp_path, model):
    study = ratio_study(tmp_path, model)
    study.plan["model"]["adjust"] = ["age", "site"]
    study.plan["borrowing"]["reference"] = "normal"  # the degrees of freedom count the small site's subjects too
    findings = study.findings()
    coefficients = {each.name: each for each in model_sections(findings.plan, findings.evidence)}["coefficients"].parts[
        0
    ]
    assert coefficients.rows[-1][:2] == ("site: small against large", "no estimate")
    study.plan["model"]["adjust"] = ["age"]
    study.plan["trial"]["where"] = study.plan["external"]["where"] = [{"column": "site", "in": ["large"]}]
    study.plan["borrowing"]["weight"] = findings.results.borrowing.weight
    assert numbers_of(findings.results) == pytest.approx(numbers_of(study.run()), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "column", "pointer"),
    [
        ("efron", "event", "difference in restricted means"),
        ("odds", "response", "difference in rates"),
        ("risk", "response", "difference in rates"),
        ("rate", "attacks", "mean counts"),
    ],
)
def test_a_group_with_no_event_is_refused(tmp_path, model, column, pointer):
    study = ratio_study(tmp_path, model)
    study.external[column] = 0
    study.refused("model.measure", "no event among the external controls", pointer)


def test_an_estimate_that_runs_off_to_infinity_is_refused(tmp_path):
    study = ratio_study(tmp_path, "breslow")
    del study.plan["model"]["adjust"]
    study.trial.loc[study.trial.group == "treated", "time"] += 100
    study.refused("model.measure", "against the trial's controls has no finite estimate", "restricted means")
    study = ratio_study(tmp_path, "odds")
    study.external["response"] = 1
    study.refused("model.measure", "Everyone among the external controls has the event")


@pytest.mark.parametrize(("model", "setting"), [("efron", "strata"), ("efron", "adjust"), ("rate", "adjust")])
def test_a_column_that_tells_the_groups_apart_is_refused(tmp_path, model, setting):
    study = ratio_study(tmp_path, model)
    study.external["region"] = "east"
    study.plan["model"] = {key: value for key, value in study.plan["model"].items() if key not in ("adjust", "strata")}
    study.plan["model"][setting] = ["region"]
    study.refused(f"model.{setting}", "against the external controls", "tell the two groups apart")


def test_a_fit_that_does_not_converge_is_refused(tmp_path):
    study = ratio_study(tmp_path, "odds")
    study.trial["response"] = (study.trial.age > 60).astype(int)
    study.refused("model.adjust", "does not converge")


@pytest.mark.parametrize(("model", "column"), [("efron", "event"), ("rate", "years")])
def test_a_part_of_the_outcome_is_no_covariate(tmp_path, model, column):
    study = ratio_study(tmp_path, model, weighted=False)
    study.plan["matching"] = {"covariates": [column]}
    study.refused("matching.covariates", column)


def test_the_event_flag_is_no_covariate_or_stratum_of_the_model(tmp_path):
    for setting in ("adjust", "strata"):
        study = ratio_study(tmp_path, "efron")
        study.plan["model"][setting] = ["event"]
        study.refused(f"model.{setting}", "event flag")


@pytest.mark.parametrize(
    ("column", "value", "key", "words"),
    [
        ("attacks", -1, "external.0.outcome", "whole number"),
        ("attacks", 1.5, "external.0.outcome", "“1.5”"),
        ("attacks", 1e9, "external.0.outcome", "1,000,000"),
        ("years", 0, "model.exposure", "above 0"),
        ("years", -0.5, "model.exposure", "above 0"),
        ("years", None, "model.exposure", "missing"),
    ],
)
def test_a_bad_count_or_exposure_is_refused_with_its_place(tmp_path, column, value, key, words):
    study = ratio_study(tmp_path, "rate")
    study.put("external", 3, column, value)
    study.refused(key, words, column, "row 3")


def test_a_setting_of_another_measure_is_refused(tmp_path):
    study = ratio_study(tmp_path, "efron")
    study.plan["model"]["horizon"] = 12
    study.refused("model.horizon", "restricted means", "hazard ratio")
    study.plan["model"]["measure"] = "hazard ratio"
    study.refused("model.measure", "“hazard-ratio”")


def test_few_events_for_the_coefficients_are_cautioned(tmp_path):
    study = ratio_study(tmp_path, "efron")
    assert "few-events-per-coefficient" not in kinds_of_caution(study)
    study.trial.loc[study.trial.time > 5, "event"] = 0
    assert study.trial.event.sum() < 40 and "few-events-per-coefficient" in kinds_of_caution(study)


@pytest.mark.parametrize(("model", "column"), [("efron", "time"), ("rate", "years")])
def test_uneven_follow_up_is_cautioned(tmp_path, model, column):
    study = ratio_study(tmp_path, model)
    study.external[column] *= 1.3
    assert "uneven-follow-up" not in kinds_of_caution(study)
    study.external[column] *= 3
    assert "uneven-follow-up" in kinds_of_caution(study)


def test_hazards_that_cross_are_cautioned_with_a_pointer_to_the_restricted_mean(tmp_path):
    study = ratio_study(tmp_path, "breslow")
    study.trial["event"] = 1
    study.trial["time"] = np.r_[np.linspace(0, 1, TREATED) ** 4 * 60, np.linspace(6, 12, 40)]
    (caution,) = (each for each in study.findings().cautions if "trial's controls changes over time" in str(each))
    assert "restricted means" in str(caution)


@pytest.mark.parametrize("measure", HIGHEST)
def test_the_type_1_error_is_near_alpha(measure):
    rates = error_rates(measure, replicates=300)
    assert within_monte_carlo_error(measure, rates, replicates=300) and rates.sum() > 0


def test_few_non_events_in_typed_counts_unsettle_an_odds_ratio_and_rule_out_a_risk_ratio():
    plan = of_counts(None, events=(58, 36, 150), sizes=(60, 40, 200), bound=0.0)
    warnings = testtwice.run(with_model(plan, "binary", "odds-ratio")).warnings
    assert any("trial's controls rests on 6 events" in warning for warning in warnings)
    with pytest.raises(testtwice.InputError, match="2 of 60 are without the event"):
        testtwice.run(with_model(plan, "binary", "risk-ratio"))
