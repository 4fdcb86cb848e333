"""Challenges, against the same analyses set up by hand and against published figures."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import testtwice
from support.pdfs import overlaps, words_by_page
from support.studies import pdf_text, summary_findings
from testtwice.analysis.confounding import bias_of, share_that_brings
from testtwice.analysis.variants import heterogeneity
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import unwatched
from testtwice.exhibits.challenges import challenge_exhibits
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.report.document import report_pdf
from testtwice.scales.effect import BenefitScale
from testtwice.scales.ratio import RatioScale


@pytest.fixture
def weighted(study):
    del study.plan["matching"]
    study.plan["weighting"] = {"covariates": ["age", "sex"]}
    return study


@pytest.fixture
def survival(weighted):
    generator = np.random.default_rng(3)
    for table, longest in ((weighted.trial, 9.87), (weighted.external, 30.0)):
        table["change"] = np.minimum(generator.exponential(8, len(table)) + 0.5, longest)
        table["died"] = (table["change"] < longest).astype(int)
    weighted.plan["model"] = {"type": "time-to-event", "measure": "hazard-ratio", "event": "died"}
    return weighted


def row(results, label):
    (found,) = (each for each in results.variants if each.label == label)
    return found


def p_values(results):
    return pytest.approx([results.rct_only.p_value, results.borrowing.p_value, results.combined.p_value])


def test_a_subgroup_is_the_analysis_of_files_that_hold_only_that_level(study):
    study.plan["challenges"] = {"subgroups": ["sex"]}
    women = study.run().subgroups[0].levels[0]
    del study.plan["challenges"]
    study.trial, study.external = (table[table.sex == "F"] for table in (study.trial, study.external))
    assert women.level == "F"
    assert [women.rct_only.p_value, women.borrowing.p_value, women.combined.p_value] == p_values(study.run())


def test_two_levels_differ_by_the_usual_z_test():
    assert heterogeneity([1.0, 2.5], [0.25, 0.36]) == pytest.approx(2 * stats.norm.sf(1.5 / math.sqrt(0.61)))


def test_leaving_out_the_heaviest_is_deleting_them_from_the_file(weighted):
    weighted.external["age"] += np.linspace(0, 0.5, 60)  # so that no two weights tie
    left_out = row(weighted.run(), "Without the heaviest controls").results
    both = pd.concat([weighted.trial[weighted.trial.arm == "Drug"], weighted.external])
    x, treated = np.c_[np.ones(80), both.age, both.sex == "M"].astype(float), np.arange(80) < 20
    slopes = np.zeros(3)
    for _ in range(25):
        p = 1 / (1 + np.exp(-x @ slopes))
        slopes += np.linalg.solve(x.T * (p * (1 - p)) @ x, x.T @ (treated - p))
    weighted.external = weighted.external.iloc[np.sort(np.argsort(x[20:] @ slopes)[:-5])]
    assert [left_out.rct_only.p_value, left_out.borrowing.p_value, left_out.combined.p_value] == p_values(
        weighted.run()
    )


def test_the_rebalanced_row_differs_by_the_leftover_bias_and_runs_as_a_plan(study):
    results = study.run()
    rebalanced = row(results, "With the leftover imbalance removed").results
    assert results.control_gap.estimate - rebalanced.control_gap.estimate == pytest.approx(results.leftover_bias)
    study.plan["matching"]["rebalance"] = True
    findings = study.findings()
    assert findings.results.combined == rebalanced.combined
    assert "weighted further" in pdf_text(report_pdf(findings))


def test_the_cut_and_a_landmark_are_the_times_changed_by_hand(survival):
    survival.plan["challenges"] = {"landmarks": [2]}
    results, tables = survival.run(), (survival.trial, survival.external)
    del survival.plan["challenges"]
    by_hand = {
        "Follow-up cut at 9.8": lambda table: table.assign(
            died=table.died * (table.change <= 9.8), change=table.change.clip(upper=9.8)
        ),
        "Landmark at 2": lambda table: table[table.change > 2].assign(change=lambda kept: kept.change - 2),
    }
    for label, change in by_hand.items():
        survival.trial, survival.external = map(change, tables)
        found = row(results, label).results
        assert [found.rct_only.p_value, found.borrowing.p_value, found.combined.p_value] == p_values(survival.run())


def test_ratios_are_stored_as_ratios_though_the_first_row_cannot_be_run(survival):
    survival.plan["model"]["follow_up"] = 5
    survival.plan["challenges"] = {"landmarks": [50]}
    results = survival.run()
    assert results.variants[0].results is None and results.variants[0].reason
    assert row(results, "Controls as they are").results.rct_only.estimate == results.rct_only.estimate


def test_a_level_too_small_is_a_row_that_says_why(weighted):
    weighted.trial["site"], weighted.external["site"] = ["rare"] * 2 + ["usual"] * 38, ["rare", "usual"] * 30
    weighted.plan["challenges"] = {"subgroups": ["site"]}
    results = weighted.run()
    assert row(results, "rare").reason
    assert ([each.level for each in results.subgroups[0].levels], results.subgroups[0].p_value) == (["usual"], None)


@pytest.mark.parametrize(
    ("challenges", "key", "words"),
    [
        ({"subgroups": ["age"]}, "subgroups", ["age", "bands"]),
        ({"subgroups": ["centre"]}, "subgroups", ["external.csv", "centre"]),
        ({"split_external": ["change"]}, "split_external", ["change", "outcome"]),
        ({"landmarks": list(range(1, 202))}, "landmarks", ["200"]),
        (
            {"confounders": [{"name": "Frailty", "trial": 20, "external": 0.3, "effect": 1}]},
            "confounders.0.trial",
            ["Frailty"],
        ),
    ],
)
def test_bad_challenges_are_refused_by_name(study, challenges, key, words):
    study.trial["centre"] = ["A", "A", "B", "B"] * 10
    study.plan["challenges"] = challenges
    study.refused(f"challenges.{key}", *words)


def test_rows_arrive_in_turn_and_come_to_the_same(weighted):
    plan, workspace = testtwice.load_plan(weighted.write()), Workspace()
    waiting = []
    while not waiting or waiting[-1]:
        fits = workspace.evidence(plan, unwatched, patience=1e-4).variants
        waiting.append(sum(each.pending for each in fits))
    assert len(waiting) > 2 and waiting == sorted(waiting, reverse=True)
    whole = Workspace().evidence(plan, unwatched).variants
    assert [each.fitted.estimates.against_external for each in fits] == [
        each.fitted.estimates.against_external for each in whole
    ]


def test_sixty_rows_run_over_pages_and_a_level_that_names_a_subject_is_withheld(weighted, tmp_path):
    weighted.external = pd.concat(
        [weighted.external.assign(id=lambda table, copy=copy: table.id + copy) for copy in "abcd"]
    )
    weighted.external["clinic"] = [f"Clinic {number % 40}" for number in range(239)] + ["Dr Quist's"]
    weighted.external["ward"] = [f"Ward {number % 15}" for number in range(240)]
    weighted.plan["challenges"] = {"split_external": ["clinic", "ward"]}
    findings = weighted.findings()
    assert len(sensitivity(findings).challenges.forest.rows) > 60
    (tmp_path / "long.pdf").write_bytes(report_pdf(findings))
    text = pdf_text(tmp_path / "long.pdf")
    assert "Challenges to the claim (continued)" in text and "Ward 14" in text and "Clinic 39" in text
    assert "Quist" not in text and "Quist" not in findings.without_subjects().results.to_json()
    assert not any(overlaps(words) for _, _, words in words_by_page(tmp_path / "long.pdf"))


@given(st.floats(1.05, 10), st.floats(0, 1), st.floats(0, 1), st.sampled_from([1, -1]))
def test_a_confounder_s_bias_is_the_ratio_of_the_two_mixtures_risks(effect, trial, external, sign):
    scale, benefit = RatioScale(), BenefitScale(sign, 0.0)
    with_trait = 0.05 * effect if sign < 0 else 0.05 / effect  # the event is bad where lower is better
    inside, outside = (share * with_trait + (1 - share) * 0.05 for share in (trial, external))
    bias = bias_of(math.log(effect), trial, external, scale, benefit)
    assert math.exp(bias) == pytest.approx(outside / inside if sign < 0 else inside / outside)
    assert share_that_brings(bias, math.log(effect), trial, scale, benefit) == pytest.approx(external, abs=1e-9)


def test_a_measured_covariate_is_marked_by_its_own_effect_in_the_pool(weighted):
    by_sex = weighted.external.groupby("sex").change.mean()
    (sex,) = (each for each in weighted.findings().evidence.traits if each.name == "sex")
    having = "F" if sex.external == pytest.approx((weighted.external.sex == "F").mean()) else "M"
    assert sex.effect == pytest.approx(by_sex.drop(having).item() - by_sex[having])


@pytest.mark.parametrize(("bound", "shown"), [(0.0, True), (1.0, False)])
def test_no_confounder_is_said_to_overturn_a_claim_that_is_not_shown(bound, shown):
    findings = summary_findings(0.33, bound=bound)
    assert findings.results.combined.reject == shown
    finding = challenge_exhibits(findings).confounding.finding
    assert finding.startswith("To overturn the claim") == shown
    assert ("does not show the claim" in finding) != shown


def test_a_change_from_one_failure_to_another_is_not_left_to_read_as_a_success(weighted):
    weighted.external["age"] += 9
    for table in (weighted.trial, weighted.external):
        table["change"] -= 0.15 * table["age"]
    weighted.plan["weighting"] = {"covariates": ["age"]}
    findings = weighted.findings()
    verdicts = {findings.results.verdict, *(each.verdict for each in findings.variants if each.verdict)}
    assert verdicts == {"not-significant", "explained-by-imbalance"}
    assert "The claim is not shown there either." in challenge_exhibits(findings).finding
