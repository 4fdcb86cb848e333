"""The table of sources: whole reviews by clicking, within their counts of clicks, and each of its rows."""

import math

import pandas as pd
import pytest

import testtwice
from support.studies import expected_of, pdf_text
from testtwice.plan.schema import Filter, VisitWindow
from testtwice_desktop.steps.data.rows import Row
from testtwice_resources import EXAMPLES

LINES = EXAMPLES["Lines of therapy and late entry"]


def test_a_registry_with_lines_and_late_entry_reaches_its_verdict_in_45_clicks(reviewer, shared):
    files = shared / "cases/files"
    reviewer.choose_file("own files", files / "lung_trial.csv")
    reviewer.click("trial:accept")
    reviewer.choose_file("external.0.file", files / "lung_registry.csv")
    reviewer.click("external.0:accept")
    reviewer.pick("external.0.entry", "tested")
    reviewer.add_filter("population.where", "LINE", "2", "3")
    reviewer.add_filter("population.where", "ECOG", "0", "1")
    assert reviewer.table("external.0:flow")["Left out for a missing outcome"] == ["0"]
    reviewer.step("Hypothesis")
    reviewer.press("Longer is better: hazard ratio below 1")
    reviewer.step("Controls")
    reviewer.press("Weight them by propensity")
    reviewer.tick_covariates("AGE", "ECOG", "LINE", within="weighting.covariates")
    expected = expected_of("define_entry")
    assert reviewer.results.verdict == expected["verdict"]
    assert reviewer.results.combined.p_value == pytest.approx(expected["combined"]["p_value"], rel=1e-6)
    assert reviewer.clicks <= 45


def test_melanoma_reaches_a_weighted_hazard_ratio_in_22_clicks(reviewer, shared):
    reviewer.choose_file("own files", shared / "data/melanoma/e1690.csv")
    reviewer.click("trial:accept")
    reviewer.pick("trial.outcome", "failtime")
    reviewer.choose_file("external.0.file", shared / "data/melanoma/e1684.csv")
    reviewer.click("external.0:accept")
    reviewer.press("Keep only treatment = 0")
    reviewer.press("Yes: set up the event")
    reviewer.step("Outcome")
    reviewer.press("Hazard ratio")
    reviewer.press("1, and 0 is censored")
    reviewer.step("Hypothesis")
    reviewer.press("Longer is better: hazard ratio below 1")
    reviewer.step("Controls")
    reviewer.press("Weight them by propensity")
    reviewer.tick_covariates("age", "sex", "node_bin", within="weighting.covariates")
    expected = expected_of("ratio_hazard_weighted")["weighting"]["effective_size"]
    assert reviewer.results.weighting.effective_size == pytest.approx(expected)
    assert reviewer.clicks <= 22
    reviewer.step("Data")
    assert reviewer.find("trial:event").currentText() == "failcens is 1"
    reviewer.type("trial.treated_name", "Interferon")
    assert reviewer.study.plan.trial.treated_name == "Interferon"


def test_the_cdisc_pilot_reaches_a_verdict_under_mmrm_in_35_clicks(reviewer, shared):
    reviewer.choose_file("own files", shared / "data/cdisc_examples/adadas.json")
    reviewer.click("trial:accept")
    reviewer.pick("trial.treated", "Xanomeline High Dose")
    reviewer.tick_values("trial.where.1.one_of", "ACTOT")
    reviewer.click("trial.where.2:remove")
    reviewer.add_filter("trial.where", "SITEID", "701", "703", "704", "705", "708", "709", "710")
    reviewer.click("trial:accept")
    reviewer.click("external.0:same file")
    reviewer.click("external.0:accept")
    reviewer.step("Outcome")
    reviewer.click("model:accept")
    reviewer.pick("model.at", "24")
    reviewer.step("Hypothesis")
    reviewer.press("Lower is better")
    reviewer.step("Controls")
    reviewer.press("Use them all, as they are")
    assert reviewer.results.comparisons.trial.estimate == pytest.approx(
        expected_of("repeated_adam")["comparisons"]["trial"]["estimate"], rel=1e-4
    )
    assert reviewer.clicks <= 35


def test_the_first_example_has_three_rows_and_takes_16_clicks_from_its_two_files(reviewer):
    folder = LINES.parent
    reviewer.choose_file("own files", folder / "simulated_trial.csv")
    reviewer.click("trial:accept")
    reviewer.pick("trial.outcome", "hba1c_change")
    reviewer.pick("trial.treated", "New insulin")
    reviewer.choose_file("external.0.file", folder / "simulated_external.csv")
    reviewer.click("external.0:accept")
    labels = [each.label for each in reviewer.window.findChildren(Row) if each.isVisible()]
    assert sorted(labels) == ["Arms", "Eligible", "Endpoint", "Subject"]  # of which Eligible holds only its links
    reviewer.step("Outcome")
    reviewer.press("Continuous")
    reviewer.step("Hypothesis")
    reviewer.press("Lower is better")
    reviewer.step("Controls")
    reviewer.tick_covariates("age")
    assert reviewer.results.groups.external.n == reviewer.results.groups.treated.n
    assert reviewer.clicks <= 16


def test_a_criterion_is_mapped_or_unrecorded_in_its_cell_and_all_reaches_the_report(reviewer, tmp_path):
    rows = pd.read_csv(LINES.with_name("simulated_bladder_registry.csv"))
    rows.rename(columns={"ECOG": "fitness"}).to_csv(tmp_path / "registry.csv", index=False)
    reviewer.drop(LINES)
    reviewer.step("Data")
    before = reviewer.results.borrowing
    reviewer.choose_file("external.0.file", tmp_path / "registry.csv")
    assert "has no column “ECOG”" in reviewer.find("external.0.criterion.1:lacking").text()
    reviewer.pick("external.0.criterion.1", "fitness")
    assert reviewer.results.borrowing == before
    reviewer.pick("external.0.criterion.1", "Not recorded")
    assert reviewer.results.groups.external.n == rows[rows.LINE == 2].patient.nunique()
    reviewer.click("Follow-up:remedy")
    assert reviewer.study.plan.model.follow_up == math.ceil(
        pd.read_csv(reviewer.study.plan.trial.file).query("ECOG < 2").AVAL.max()
    )
    reviewer.study.edit("trial.subgroup", (Filter("AGE", min=60),))
    reviewer.settle()
    assert reviewer.find("trial.subgroup").text() == "AGE is at least 60"
    reviewer.click("subgroup:remove")
    assert reviewer.study.plan.trial.subgroup == ()
    reviewer.click("judge")
    reviewer.pick("report.judgements.region.alike", "Different")
    reviewer.type("report.judgements.region.note", "One country alone")
    reviewer.tab("sources", "Baseline")
    assert reviewer.table("baseline")["Subjects"][0] == str(reviewer.results.groups.treated.n)
    reviewer.export(tmp_path / "report.pdf")
    text = pdf_text(tmp_path / "report.pdf")
    for words in (
        "The sources side by side",
        "Not recorded",
        "Region Different One country alone",
        "Baseline characteristics",
    ):
        assert words in text


def test_choosing_a_column_of_days_proposes_windows_from_the_visits_names(reviewer, tmp_path):
    plan = testtwice.load_plan(EXAMPLES["Repeated measures"])
    rows = pd.read_csv(plan.external[0].file)
    weeks = rows.pop("week")
    rows.assign(day=7 * weeks + 1).to_csv(tmp_path / "days.csv", index=False)
    reviewer.drop(EXAMPLES["Repeated measures"])
    before = reviewer.results.borrowing.estimate
    reviewer.step("Data")
    reviewer.choose_file("external.0.file", tmp_path / "days.csv")
    reviewer.pick("external.0.day", "From the days in day")
    assert reviewer.study.plan.model.windows[-1] == VisitWindow(8, 56, 50, 63)
    assert reviewer.results.borrowing.estimate == pytest.approx(before)
