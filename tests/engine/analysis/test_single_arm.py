"""A single arm, and published comparators."""

import json

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

import testtwice
from support.sponsors import METHODS, of_means
from support.studies import ROOT, pdf_text
from testtwice.analysis.road import analyse
from testtwice.core.cautions import Severity
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.plan.drafting import with_single_arm
from testtwice.plan.schema import Borrowing
from testtwice.report.document import report_pdf
from testtwice.report.text import readable_summary
from testtwice.study.analyses import Study
from testtwice_resources import EXAMPLES

OF_THREE_TESTS = (
    "three tests",
    "combined",
    "trial alone",
    "control gap",
    "trial controls",
    "testing twice",
    "both fits",
)


@pytest.fixture
def single(study):
    study.plan["single_arm"] = True
    del study.plan["trial"]["control"], study.plan["matching"]
    study.external["change"] -= 2
    return study


def treated_of(study):
    return study.trial.loc[study.trial["arm"] == "Drug", "change"]


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_one_test_is_welchs_and_its_tipping_point_the_limit(single, better):
    sign = 1 if better == "higher" else -1
    for table in (single.trial, single.external):
        table["change"] *= sign
    single.plan |= {"hypothesis": {"better": better}, "borrowing": {"reference": "t", "bias_bound": 0.3}}
    results = single.run()
    welch = stats.ttest_ind(sign * treated_of(single) - 0.3, sign * single.external["change"], equal_var=False)
    assert results.borrowing.p_value == pytest.approx(welch.pvalue / 2)
    assert results.borrowing.tipping_point.value == pytest.approx(welch.confidence_interval().low + 0.3)
    assert results.borrowing.estimate == pytest.approx(treated_of(single).mean() - single.external["change"].mean())
    stored = json.loads(results.to_json())
    assert [stored[key] for key in ("rct_only", "combined", "control_gap")] == [None] * 3
    assert (stored["groups"]["control"], stored["borrowing"]["weight"]) == (None, 0)


def test_a_benchmark_is_the_rise_in_benefit_when_a_covariate_is_left_out(single):
    single.external["change"] += 0.1 * (single.external["age"] - 60)
    single.external["age"] += 6
    single.plan |= {"weighting": {"covariates": ["age", "sex"], "benchmarks": True}, "hypothesis": {"better": "lower"}}
    with_both = single.run()
    single.plan["weighting"] = {"covariates": ["sex"]}
    rise = with_both.borrowing.estimate - single.run().borrowing.estimate  # lower is better
    assert [each.bias for each in with_both.benchmarks[:2]] == pytest.approx([0, rise]) and rise > 0


def test_the_claim_fails_at_the_tipping_shift_of_the_missing(single):
    for row in (1, 3, 5):
        single.put("trial", row, "change", None)
    single.plan |= {"model": {"missing_shift": {}}, "borrowing": {"bias_bound": 0.2}}
    missing = single.run().missing_outcomes
    assert (missing.missing, missing.subjects) == (3, 20)
    single.plan["model"] = {"missing_shift": {"treated": missing.tipping_point.value}}
    assert single.run().borrowing.p_value == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("section", "settings", "key"),
    [
        ("trial", {"control": "Placebo"}, "trial.control"),
        ("borrowing", {"weight": 0.5}, "borrowing.weight"),
        ("hypothesis", {"prespecified": "combined"}, "hypothesis.prespecified"),
        ("model", {"missing_shift": {"control": 1}}, "model.missing_shift.control"),
        ("calibration", {}, "calibration"),
        ("power", {"true_effect": 1}, "power"),
    ],
)
def test_what_needs_a_control_arm_is_refused(single, section, settings, key):
    single.plan[section] = single.plan.get(section, {}) | settings
    single.refused(key, "single")


def test_taking_both_arms_for_treated_is_a_grave_caution(single):
    del single.plan["trial"]["arm"], single.plan["trial"]["treated"]
    findings = single.findings()
    assert findings.results.groups.treated.n == 40 and findings.cautions[0].kind == "several-arms-as-one"
    single.plan["trial"]["where"] = [{"column": "arm", "in": ["Drug"]}]
    assert "several-arms-as-one" not in [caution.kind for caution in single.findings().cautions]


@pytest.mark.parametrize(
    ("shift", "bound", "state", "words"),
    [
        (0, 0.1, "Depends on unverified bias", "only if their bias is below"),
        (0, 9, "The claim is not shown", "not shown at the bias bound of 9: it needs a bias below"),
        (2, 0, "The claim is not shown", "even with no bias"),
        (6, 0, "The claim is not shown", "lies on the side of harm"),
    ],
)
def test_every_headline_says_that_nothing_randomised_anchors_it(single, shift, bound, state, words):
    single.external["change"] += shift
    single.plan["borrowing"] = {"bias_bound": bound}
    verdict = sensitivity(single.findings()).verdict
    headline = " ".join(statement.text for statement in verdict.headline)
    assert verdict.state == state and words in headline and "No randomised comparison anchors" in headline


@pytest.mark.parametrize("example", EXAMPLES)
def test_no_example_as_a_single_arm_speaks_of_three_tests(example):
    plan = with_single_arm(testtwice.load_plan(EXAMPLES[example]), True)
    if plan.trial is None:
        pytest.skip("It has no files.")
    plan = replace(plan, report=type(plan.report)())
    findings = analyse(plan)
    text = f"{readable_summary(findings)} {pdf_text(report_pdf(findings, Study.of(plan)))}".lower()
    text = " ".join(text.replace("testing for treatment effect twice", "").split())
    assert [words for words in OF_THREE_TESTS if words in text] == []


def test_published_studies_are_pooled_as_their_stacked_rows_would_be(study):
    del study.plan["matching"]
    study.external.loc[40:, "change"] -= 1.5
    from_rows = study.run()
    parts = np.split(study.external["change"].to_numpy(), [40])
    typed = [{"n": len(part), "mean": float(part.mean()), "sd": float(part.std(ddof=1))} for part in parts]
    del study.plan["external"]
    study.plan["summary"] = {"external": typed}
    findings = study.findings()
    assert findings.results.combined.p_value == pytest.approx(from_rows.combined.p_value)
    assert findings.results.groups.external.sd == pytest.approx(from_rows.groups.external.sd)
    gaps = [from_rows.groups.control.mean - part.mean() for part in parts]
    assert [each.conclusion.control_gap.estimate for each in findings.variants] == pytest.approx(gaps)

    study.plan["model"] = {"adjust": ["age"]}
    study.refused("model.adjust", "needs each subject's data")
    del study.plan["model"]
    typed[1]["sd"] = -1
    study.refused("summary.external.1.sd", "0 or more")


def test_a_published_summary_of_another_kind_of_outcome_is_refused(single):
    del single.plan["external"]
    single.plan["summary"] = {"external": {"n": 100, "events": 20}}
    single.refused("summary.external.events", "the trial's outcome is not 0 or 1")
    single.trial["change"] = (single.trial["change"] > 1).astype(int)
    single.plan["summary"] = {"external": {"n": 100, "mean": 20, "sd": 40}}  # a percentage
    single.refused("summary.external.mean", "Give the count of events")


def test_studies_that_differ_by_more_than_the_tipping_point_are_cautioned(single):
    del single.plan["external"]
    single.plan["summary"] = {"external": [{"n": 200, "mean": mean, "sd": 2} for mean in (0.5, -2.5)]}
    caution = sensitivity(single.findings()).verdict.cautions[0]
    assert caution.kind == "bias-beyond-tipping-point" and "moves the estimate by 3.0" in caution.headline


def test_the_frozen_published_plan_still_runs():
    results = testtwice.run(testtwice.load_plan(ROOT / "tests/frozen/format_1_published.toml"))
    assert (results.groups.external.n, results.groups.external.mean) == (400, pytest.approx(-0.4))


def test_a_trial_that_becomes_a_single_arm_loses_the_sponsors_method():
    plan = with_single_arm(of_means(METHODS["power"], prespecified="sponsor-method"), True)
    assert testtwice.run(plan) == testtwice.run(with_single_arm(of_means(None), True))


def test_no_bias_in_a_ratio_is_called_a_bound_of_1():
    plan = with_single_arm(testtwice.load_plan(ROOT / "tests/frozen/format_1_reported.toml"), True)
    cautions = sensitivity(analyse(replace(plan, borrowing=Borrowing()))).verdict.cautions
    assert any(str(caution).startswith("The bias bound is 1, so") for caution in cautions)


@pytest.mark.parametrize(
    ("shift", "bound", "severities"), [(0, 0, [Severity.SERIOUS]), (2, 0, [Severity.NOTE]), (0, 0.1, [])]
)
def test_a_claim_that_allows_for_no_bias_is_cautioned(single, shift, bound, severities):
    single.external["change"] += shift
    single.plan["borrowing"] = {"bias_bound": bound}
    verdict = sensitivity(single.findings()).verdict
    assert [each.severity for each in verdict.cautions if each.kind == "no-bias-assumed"] == severities
    assert (verdict.numbers[1].value == "Fails at 0") == bool(shift)
