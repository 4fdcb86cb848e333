"""Defaults that once made false claims. Each expected number is worked out here, apart from the engine."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import testtwice
from support.studies import simulated_subjects
from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.analysis.simulations import Simulations
from testtwice.exhibits.presentation import present
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.outcomes.kaplan_meier import tied_times
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Summary

HIGHER = Hypothesis("higher")


def verdict_of(findings):
    return present(findings.plan, findings.evidence, Simulations()).verdict


def means(*groups, **settings):
    return testtwice.analyse_summaries(*(GroupSummary(*group) for group in groups), better="higher", **settings)


def test_small_groups_take_welchs_test_unasked():
    results = means((12, 1.0, 1.3), (6, 0.0, 0.9), (25, -0.1, 1.1))
    welch = stats.ttest_ind_from_stats(1.0, 1.3, 12, 0.0, 0.9, 6, equal_var=False, alternative="greater")
    assert results.rct_only.p_value == pytest.approx(welch.pvalue)


def test_fifty_a_group_is_exactly_the_papers_test():
    groups = (50, 0.5, 1.3), (50, 0.0, 0.9), (50, -0.1, 1.1)
    assert means(*groups) == means(*groups, reference="normal")
    assert means(groups[0], (49, 0.0, 0.9), groups[2]) != means(
        groups[0], (49, 0.0, 0.9), groups[2], reference="normal"
    )


def test_a_zero_one_outcome_takes_the_binary_model_unless_the_plan_names_another(study):
    for table in (study.trial, study.external):
        table["change"] = (table["change"] > 1).astype(int)
    unnamed = study.run()
    study.plan["model"] = {"type": "binary"}
    assert unnamed == study.run()
    study.plan["model"] = {"type": "continuous"}
    assert unnamed.rct_only.interval != study.run().rct_only.interval
    study.plan["model"] = {"adjust": ["age"]}
    study.refused("model.adjust", "ratio", 'type = "continuous"')


@pytest.mark.parametrize(("events", "refused"), [(8, True), (7, False)])
def test_a_risk_ratio_needs_five_in_each_group_without_the_event(events, refused):
    summary = Summary(GroupSummary(12, events=events), external=GroupSummary(500, events=425))
    plan = Plan(
        summary=summary, single_arm=True, hypothesis=HIGHER, model=ModelSettings("binary", measure="risk-ratio")
    )
    if refused:
        with pytest.raises(testtwice.InputError, match="difference in rates"):
            testtwice.run(plan)
    else:
        assert testtwice.run(plan).borrowing.estimate == pytest.approx(7 / 12 / 0.85)


def test_non_inferiority_that_is_shown_is_not_called_harm():
    summary = Summary(GroupSummary(3000, -0.95, 1.0), GroupSummary(3000, -1.02, 1.05), GroupSummary(200, -1.02, 1.1))
    shown = verdict_of(analyse(Plan(summary=summary, hypothesis=Hypothesis("lower", "non-inferiority", 0.3))))
    assert shown.state == "Non-inferior, though worse than the control"
    assert "harm" not in " ".join(each.text for each in shown.headline)
    lost = verdict_of(analyse(Plan(summary=summary, hypothesis=Hypothesis("lower", "non-inferiority", 0.05))))
    assert lost.state == "The trial points to harm"


def test_a_single_arms_rates_come_with_their_exact_type_i_error():
    summary = Summary(GroupSummary(30, events=3), external=GroupSummary(1000, events=30))
    results = testtwice.run(Plan(summary=summary, single_arm=True, hypothesis=HIGHER))
    treated, external = np.arange(31)[:, None], np.arange(1001)

    def wilson(events, size, z):
        return (events + z * z / 2 - z * np.sqrt(events * (1 - events / size) + z * z / 4)) / (size + z * z)

    z = stats.norm.ppf(0.975)
    reach = np.hypot(treated / 30 - wilson(treated, 30, z), external / 1000 - wilson(external, 1000, -z))
    chances = stats.binom.pmf(treated, 30, 0.03) * stats.binom.pmf(external, 1000, 0.03)
    exact = chances[treated / 30 - external / 1000 >= reach].sum()
    assert results.type_1_error.rate == pytest.approx(exact, rel=1e-5)
    assert any(f"type I error is {exact:.1%}" in warning for warning in results.warnings)


def test_a_single_arms_means_come_with_a_type_i_error_that_shows_their_skew(study):
    study.plan["single_arm"] = True
    del study.plan["matching"], study.plan["trial"]["control"]
    study.trial["change"] = -np.exp(1.5 * stats.norm.ppf((np.arange(40) // 2 + 0.5) / 20))
    skewed = study.run().type_1_error
    summary = Summary(GroupSummary(20, 0.0, 3.0), external=GroupSummary(60, 0.0, 2.0))
    normal = testtwice.run(Plan(summary=summary, single_arm=True, hypothesis=HIGHER)).type_1_error
    assert normal.rate == pytest.approx(0.025, abs=0.004)
    assert (skewed.how, skewed.rate > 0.05) == ("resampled", True)


@pytest.mark.parametrize("single_arm", [False, True])
def test_a_claim_that_rests_on_leftover_imbalance_is_not_shown(study, single_arm):
    """The pool is older, age is all that moves the outcome, and the controls are used as they are."""
    study.trial = simulated_subjects(200, "T", 1).assign(arm=["Drug", "Placebo"] * 100)
    study.external = simulated_subjects(400, "E", 2)
    study.external["age"] += 9
    for table in (study.trial, study.external):
        table["change"] -= 0.15 * table["age"]
    del study.plan["matching"]
    study.plan["weighting"] = {"covariates": ["age"], "method": "none"}
    if single_arm:
        study.plan["single_arm"] = True
        del study.plan["trial"]["control"]
    findings = study.findings()

    treated, pool = study.trial.age[study.trial.arm == "Drug"], study.external.age
    z = (pool - treated.mean()) / np.sqrt((treated.var() + pool.var()) / 2)
    tilt = optimize.minimize_scalar(lambda each: np.log(np.exp(each * z).sum()) + 0.005 * each**2, tol=1e-12).x
    leftover = np.average(study.external.change, weights=np.exp(tilt * z)) - study.external.change.mean()
    assert findings.results.leftover_bias == pytest.approx(leftover, rel=1e-6)
    assert (findings.results.borrowing.reject, findings.results.verdict) == (True, "explained-by-imbalance")
    shown = verdict_of(findings)
    assert (shown.state, shown.tone) == ("Explained by imbalance", "bad")
    assert "balanced with the treated on age" in shown.sentence
    band = sensitivity(findings).p_values.marks[0]
    assert band.label == ("The test holds" if single_arm else "The combined test holds")


def test_an_external_control_who_is_alone_in_a_level_still_brings_variance(study):
    """Half of the trial is at a site where the pool has one subject, who so carries half of the external estimate."""
    study.trial["site"] = ["A", "A", "B", "B"] * 10
    study.external["site"] = ["B"] + ["A"] * 59
    del study.plan["matching"]
    study.plan |= {"model": {"adjust": ["site"]}}
    variance = study.findings().evidence.estimates.fit.covariance[2, 2]
    others = study.external.change[1:]
    assert variance >= 0.5**2 * others.var() + 0.5**2 * others.var() / 59 - 1e-9


def test_times_that_differ_by_rounding_alone_are_tied():
    times = np.array([0.3, 0.1 + 0.2, 0.31, 5.0, 5.0 + 1e-12])
    assert pd.factorize(tied_times(times))[0].tolist() == [0, 0, 1, 2, 2]


def test_all_weights_at_once_are_refused_in_small_groups_unless_the_normal_reference_is_asked_for():
    summary = Summary(GroupSummary(12, 1.0, 1.3), GroupSummary(6, 0.0, 0.9), GroupSummary(25, -0.1, 1.1))
    with pytest.raises(testtwice.InputError, match="large groups"):
        testtwice.run(Plan(summary=summary, hypothesis=HIGHER, borrowing=Borrowing("all")))
    results = testtwice.run(Plan(summary=summary, hypothesis=HIGHER, borrowing=Borrowing("all", reference="normal")))
    assert any("rejects too often" in warning for warning in results.warnings)
