"""Repeated measures, and imputed values as missing, by clicking."""

import pytest
from PySide6.QtCore import Qt

from support.reviewer import LEFT
from support.studies import expected_of, pdf_text
from support.visits import LongStudy, from_r
from testtwice import cli

TRIAL_SITES = ("701", "703", "704", "705", "708", "709", "710")


def choose_adas_cog(reviewer, shared):
    """Every visit of the CDISC pilot's ADAS-Cog, where the other sites' placebo patients play the external controls."""
    data = shared / "data/cdisc_examples/adadas.json"
    reviewer.choose_file("own files", data)
    for key, label in (("id", "USUBJID"), ("outcome", "CHG"), ("arm", "TRTP")):
        reviewer.pick(f"trial.{key}", label)
    reviewer.pick("trial.treated", "Xanomeline High Dose")
    reviewer.pick("trial.control", "Placebo")
    filters = (("EFFFL", "Y"), ("PARAMCD", "ACTOT"), ("ANL01FL", "Y"))
    for column, *values in (*filters, ("SITEID", *TRIAL_SITES)):
        reviewer.add_filter("trial.where", column, *values)
    assert "Analyse them as repeated measures" in reviewer.headline
    reviewer.choose_file("external.0.file", data)
    reviewer.pick("external.0.id", "USUBJID")
    reviewer.pick("external.0.outcome", "CHG")
    others = ("702", "706", "707", "711", "713", "714", "715", "716", "717", "718")
    for column, *values in (*filters, ("TRTP", "Placebo"), ("SITEID", *others)):
        reviewer.add_filter("external.0.where", column, *values)
    reviewer.step("Hypothesis")
    reviewer.press("Lower is better")
    reviewer.press("Non-inferiority")
    reviewer.type("hypothesis.margin", "3")
    reviewer.step("Controls")
    reviewer.press("Use them all, as they are")


def visits_shown(reviewer):
    view = reviewer.find("model.visits").list
    items = map(view.item, range(view.count()))
    return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]


def test_from_adas_cog_to_an_mmrm_report(reviewer, shared, tmp_path):
    choose_adas_cog(reviewer, shared)
    reviewer.step("Outcome")
    reviewer.press("Repeated measures")
    reviewer.click("model:accept")
    assert visits_shown(reviewer) == ["8  (Week 8)", "16  (Week 16)", "24  (Week 24)"]
    reviewer.pick("model.at", "24")
    case = expected_of("repeated_adam")
    assert reviewer.results.combined.p_value == pytest.approx(case["combined"]["p_value"])
    assert reviewer.find("model:imputed").isChecked()
    assert reviewer.table("outcome")["Treated"][:2] == ["51", "25"]

    reviewer.tab("model views", "By visit")
    by_visit = reviewer.table("visits table")
    assert by_visit["Week 24"][2:5] == ["−0.79 (1.28)", "−3.33 to 1.74", "83.7"]
    reviewer.tab("model views", "Dropout")
    assert reviewer.table("dropout table 2")["Analysed"] == ["51", "55", "24"]

    reviewer.export(tmp_path / "mmrm.pdf")

    text = pdf_text(tmp_path / "mmrm.pdf")
    assert " ".join(["Week 24", *by_visit["Week 24"]]) in text
    for whose in ("the trial", "the external controls"):
        assert f"adadas.json ({whose}): Counted as missing" in text
    for words in ("missing at random", "BASE by visit", "Kenward and Roger", "Patterns of dropout", "numbers seen"):
        assert words in text


def test_the_mmrm_s_dropouts_are_challenged_unasked_and_can_be_shifted(reviewer, tmp_path):
    reviewer.drop(LongStudy(tmp_path).write())
    reviewer.step("Challenges")
    (jump,) = (each.results for each in reviewer.results.variants if each.label == "Jump to reference")
    assert "Jump to reference" in [row.label for row in reviewer.find("challenges").figure.rows]
    reviewer.step("Outcome")
    reviewer.press("Jump to reference")
    assert reviewer.results.combined == jump.combined
    reviewer.tab("model views", "Dropout")

    reviewer.press("Missing at random")
    reviewer.press("Sensitivity to missing outcomes")
    reviewer.tab("model views", "Missing outcomes")
    assert "missing treated (21 of 100)" in reviewer.find("missing figure").figure.caption
    tipping = float(reviewer.table("missing table")["Treated"][-1])
    for shift, holds in ((tipping - 0.01, True), (tipping + 0.01, False)):
        reviewer.type("model.missing_shift.treated", f"{shift:.2f}")
        assert reviewer.results.combined.reject is holds


def test_visits_are_unticked_and_put_in_order_by_the_reviewer(reviewer, qtbot, tmp_path):
    study = LongStudy(tmp_path)
    study.rename_visits("Week 1", "Week 2", "Day 28", "Week 6", "End")
    study.plan["model"]["covariance"] = "toeplitz"
    reviewer.drop(study.write())
    reviewer.step("Outcome")
    assert visits_shown(reviewer) == ["Week 1", "Week 2", "Week 6", "Day 28", "End"]
    assert any("do not settle their order" in check for check in reviewer.checks())

    view = reviewer.find("model.visits").list
    qtbot.mouseClick(view.viewport(), LEFT, pos=view.visualItemRect(view.item(3)).center())
    reviewer.click("visits:earlier")
    assert visits_shown(reviewer) == ["Week 1", "Week 2", "Day 28", "Week 6", "End"]
    assert reviewer.results.rct_only.std_error == pytest.approx(from_r("toeplitz", "difference").std_error[8])

    view.setCurrentRow(4)
    qtbot.keyClick(view, Qt.Key.Key_Space)
    reviewer.settle()
    assert "no outcome where week is “End”" in reviewer.problem("model.at")
    assert reviewer.study.plan.model.adjust == ("baseline_score", "sex")
    reviewer.pick("model.at", "Week 6")
    assert reviewer.table("outcome")["Treated"][:2] == ["100", "81"]

    reviewer.will_choose(tmp_path / "review.ttstudy")
    reviewer.menu("Save study")
    assert cli.verify_command([str(tmp_path / "review.ttstudy")]) == 0


def test_ticking_several_visits_offers_repeated_measures(reviewer, tmp_path):
    study = LongStudy(tmp_path)
    del study.plan["model"]
    for source in ("trial", "external"):
        study.plan[source]["where"] = [{"column": "week", "in": [4, 8]}]
    reviewer.drop(study.write())
    reviewer.step("Data")
    assert reviewer.find("verdict state").text() == "No verdict yet"
    assert "Subjects have several visits" in reviewer.headline
    reviewer.press("Show me")
    assert reviewer.window.focusWidget() is reviewer.find("trial:accept")
    reviewer.click("trial:accept")
    reviewer.step("Outcome")
    reviewer.pick("model.at", "8")
    study.plan["model"] = {"type": "repeated", "visit": "week", "at": 8}
    assert reviewer.results.rct_only == study.run().rct_only


def test_show_me_leads_to_the_values_that_a_filter_lacks(reviewer, tmp_path):
    reviewer.drop(LongStudy(tmp_path).write())
    reviewer.step("Data")
    reviewer.add_filter("trial.where", "week")
    reviewer.pick("trial.where.0.mode", "is one of")
    reviewer.step("Hypothesis")
    reviewer.press("Show me")
    assert reviewer.window.focusWidget() is reviewer.find("trial.where.0.one_of")
