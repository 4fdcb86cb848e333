"""Weighting, a single arm and published comparators, by clicking."""

import pandas as pd
import pyreadstat
import pytest

from support.studies import expected_of, pdf_text
from testtwice.cli import verify_command
from testtwice.exhibits.study.comparison import compare
from testtwice_resources import EXAMPLE_PLAN

THREE_TESTS_WORDS = ("three tests", "combined", "trial alone", "control gap", "trial controls", "testing twice")


def test_from_the_melanoma_files_to_a_weighted_pdf(reviewer, shared, tmp_path):
    reviewer.drop(shared / "data/melanoma/e1690.csv", shared / "data/melanoma/e1684.csv")
    reviewer.click("trial:accept")
    assert reviewer.find("trial.arm").currentText() == "treatment"
    for key, choice in {"outcome": "failtime", "treated": "1"}.items():
        reviewer.pick(f"trial.{key}", choice)
    assert reviewer.find("trial.control").currentText() == "0"  # the other of two arms
    reviewer.add_filter("external.0.where", "treatment", "0")
    reviewer.pick("external.0.outcome", "failtime")
    reviewer.step("Outcome")
    reviewer.press("Time to event")
    reviewer.pick("model.event", "failcens")
    reviewer.press("1, and 0 is censored")
    reviewer.type("model.horizon", "5")
    reviewer.step("Hypothesis")
    reviewer.press("Longer is better")
    assert "too few external controls to match" in reviewer.headline

    reviewer.step("Controls")
    assert "failcens" not in reviewer.study.codebook.covariates and "age" in reviewer.study.codebook.covariates
    reviewer.press("Use them all, as they are")
    reviewer.tick_covariates("age", "sex", "node_bin", within="weighting.covariates")
    treated, _, pool, _, difference, _ = reviewer.table("balance")["node_bin"]
    assert (float(treated), float(pool)) == pytest.approx((0.74, 0.89), abs=0.005) and difference.startswith("*")
    reviewer.press("Match them to the treated")
    reviewer.click("weight instead")
    expected = expected_of("weighting_restricted_mean")
    assert reviewer.results.weighting.effective_size == pytest.approx(expected["weighting"]["effective_size"])
    assert reviewer.results.combined.p_value == pytest.approx(expected["combined"]["p_value"])
    assert "effective size 104" in reviewer.standing("Controls")
    reviewer.tab("match views", "Weights")
    assert reviewer.table("subject weights table")["Effective size"] == ["104.3"]
    reviewer.step("Challenges")
    ways = {row.label: row for row in reviewer.find("challenges").figure.rows}
    verdicts = [ways[label].cells[-1] for label in ("As analysed", "Balancing weights", "Controls as they are")]
    assert verdicts == ["Not significant"] * 2 + ["Explained by imbalance"]
    assert "“Controls as they are” (explained by imbalance)" in reviewer.find("challenges finding").text()
    assert "too small" in ways["Matched controls"].note

    reviewer.export(tmp_path / "melanoma.pdf")
    text = pdf_text(tmp_path / "melanoma.pdf")
    for words in ("effective size of 104.3", "odds of being treated", "Love plot", "The distribution of the weights"):
        assert words in text
    assert ways["Controls as they are"].cells[0] in text


def test_from_lalondes_treated_alone_to_a_pdf(reviewer, shared, tmp_path):
    both_arms = pd.read_csv(shared / "data/lalonde/nsw_dw.csv")
    both_arms[both_arms["treat"] == 1].to_csv(tmp_path / "trial.csv", index=False)
    reviewer.drop(tmp_path / "trial.csv", shared / "data/lalonde/psid_controls.csv")
    reviewer.click("trial:accept")  # the offer of a single arm
    assert reviewer.find("single_arm").isChecked()
    reviewer.pick("trial.outcome", "re78")
    reviewer.click("external.0:accept")
    reviewer.step("Outcome")
    reviewer.press("Continuous")
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.step("Controls")
    reviewer.press("Weight them to exact balance")
    covariates = ("age", "education", "black", "hispanic", "married", "nodegree", "re74", "re75")
    reviewer.tick_covariates(*covariates, within="weighting.covariates")
    expected = expected_of("weighting_balancing")["groups"]
    assert reviewer.results.borrowing.estimate == pytest.approx(
        expected["treated"]["estimate"] - expected["external"]["estimate"]
    )
    assert "No randomised comparison anchors this result" in reviewer.headline
    assert "185 treated, single arm" in reviewer.standing("Data")

    reviewer.step("Sensitivity")
    assert reviewer.table("summary")["Against external controls"][3] == "Yes"
    reviewer.type("borrowing.bias_bound", "1000")
    assert reviewer.results.verdict == "not-significant"
    assert "it needs a bias below" in reviewer.headline
    reviewer.export(tmp_path / "lalonde.pdf")
    text = pdf_text(tmp_path / "lalonde.pdf")
    assert "No randomised comparison anchors this result" in text and "Without re75" in text
    assert [words for words in THREE_TESTS_WORDS if words in text.lower()] == []


def test_every_way_keeps_the_covariates_and_shows_the_balance(reviewer, study):
    study.external["theirs"] = [0, 1, 2.5] * 20
    study.external["faulty"] = -1
    reviewer.drop(study.write())
    reviewer.step("Controls")
    del study.plan["matching"]
    ways = {
        "Weight them by propensity": {},
        "Weight them to exact balance": {"method": "balancing"},
        "Use them all, as they are": {"method": "none"},
    }
    for label, settings in ways.items():
        reviewer.press(label)
        study.plan["weighting"] = {"covariates": ["age", "sex"]} | settings
        assert reviewer.results == study.run()
        assert list(reviewer.table("balance")) == ["age", "sex: M"]

    reviewer.press("Use the sponsor's own weights")
    reviewer.pick("weighting.column", "faulty")
    assert "faulty is negative" in reviewer.problem("weighting.column")
    assert reviewer.study.plan.weighting.covariates == ("age", "sex")
    reviewer.pick("weighting.column", "theirs")
    assert reviewer.results.groups.external.n == 40

    reviewer.press("Weight them by propensity")
    reviewer.press("Advanced")
    reviewer.pick("weighting.cap", "At the 95th percentile")
    assert reviewer.results.weighting.capped == 3
    reviewer.tab("match views", "Overlap")
    assert [mark.legend for mark in reviewer.find("overlap").figure.marks] == ["Treated", "Pool", "Weighted"]


def test_the_trials_file_against_two_published_studies(reviewer, study, tmp_path):
    study.write()
    reviewer.drop(tmp_path / "trial.csv")
    for key, choice in {"outcome": "change", "arm": "arm", "treated": "Drug", "control": "Placebo"}.items():
        reviewer.pick(f"trial.{key}", choice)
    reviewer.click("external.0:published")
    for field, text in {"n": "100", "mean": "0.2", "sd": "2"}.items():
        reviewer.type(f"summary.external.{field}", text)
    reviewer.click("summary.external:add")
    for field, text in {"name": "Older", "n": "300", "mean": "-0.6", "sd": "2"}.items():
        reviewer.type(f"summary.external.1.{field}", text)
    reviewer.step("Outcome")
    reviewer.press("Continuous")
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    assert reviewer.results.groups.external.mean == pytest.approx(-0.4)
    reviewer.step("Challenges")
    labels = [row.label for row in reviewer.find("challenges").figure.rows]
    assert labels == ["As analysed", "Each source alone", "Study 1", "Older"]
    alone = [each.conclusion.groups.external.mean for each in reviewer.study.findings.variants]
    assert alone == pytest.approx([0.2, -0.6])
    reviewer.step("Data")
    reviewer.click("summary.external.0:remove")
    assert reviewer.results.groups.external.n == 300
    reviewer.click("summary:files")
    reviewer.choose_file("external.0.file", tmp_path / "external.csv")
    assert reviewer.study.plan.summary is None and reviewer.study.plan.trial.outcome == "change"


def test_a_single_arm_from_summaries(reviewer):
    reviewer.menu("New from summaries")
    reviewer.press("A single arm, with no controls")
    for group, (n, events) in {"treated": ("70", "56"), "external": ("80", "48")}.items():
        reviewer.pick(f"summary.{group}:spread", "Count of events")
        reviewer.type(f"summary.{group}.n", n)
        reviewer.type(f"summary.{group}.events", events)
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    assert reviewer.results.borrowing.interval == pytest.approx((0.0524, 0.3339), abs=5e-5)  # Newcombe (1998)
    assert "below 5.2 percentage points" in reviewer.headline


def test_the_analysed_data_is_exported_in_both_formats(reviewer, study, tmp_path):
    reviewer.drop(study.write())
    for choice, name in (("As CSV…", "out.csv"), ("As a SAS transport file…", "out.xpt")):
        reviewer.will_choose(tmp_path / name)
        reviewer.menu(choice)
    for table in (pd.read_csv(tmp_path / "out.csv"), pyreadstat.read_xport(tmp_path / "out.xpt")[0]):
        external = table[table["GROUP"] == "external"]
        assert external["OUTCOME"].mean() == pytest.approx(reviewer.results.groups.external.mean)


def test_a_single_arm_is_saved_as_a_study_compared_and_verified(reviewer, tmp_path):
    reviewer.drop(EXAMPLE_PLAN.with_name("single_arm.toml"))
    weighted = reviewer.results
    reviewer.will_choose(tmp_path / "single.ttstudy")
    reviewer.menu("Save study as…")
    assert verify_command([str(tmp_path / "single.ttstudy")]) == 0
    reviewer.drop(tmp_path / "single.ttstudy")
    assert reviewer.results == weighted
    table = compare(reviewer.study.whole).results
    assert (
        dict(zip(table.header, table.rows[0], strict=True))["Tipping point"]
        == f"{weighted.borrowing.tipping_point.value:.1f}"
    )
