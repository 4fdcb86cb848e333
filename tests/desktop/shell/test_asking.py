"""A new review asks before it answers, and a whole one takes few clicks."""

import json

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QFrame

from support.studies import expected_of, pdf_text

TRIAL_SITES = ("701", "703", "704", "705", "708", "709", "710")
POOL_QUESTION, TIME_QUESTION = "Does the external file hold treated patients too?", "Is failtime a time to an event?"


def asked(reviewer):
    """The questions whose cards are showing."""
    cards = [each for each in reviewer.window.findChildren(QFrame) if each.objectName().startswith("question:")]
    return [card.findChild(QAbstractButton).accessibleDescription() for card in cards if card.isVisible()]


def has_no_verdict(reviewer):
    recorded = [analysis.recorded for analysis in reviewer.study.whole.analyses]
    state = reviewer.find("verdict state").text()
    return state == "No verdict yet" and not reviewer.study.reportable and not any(recorded)


@pytest.fixture
def melanoma(reviewer, shared):
    """Every prompt is followed, and the outcome is called continuous, but no question is answered."""
    folder = shared / "data/melanoma"
    reviewer.choose_file("own files", folder / "e1690.csv")
    for key, label in (("outcome", "failtime"), ("arm", "treatment"), ("treated", "1"), ("control", "0")):
        reviewer.pick(f"trial.{key}", label)
    reviewer.click("headline action")
    reviewer.choose_file("external.0.file", folder / "e1684.csv")
    reviewer.pick("external.0.outcome", "failtime")
    for choice in ("Continuous", "Higher is better", "Use them all, as they are"):
        reviewer.click("next")
        reviewer.press(choice)
    reviewer.click("next")
    return reviewer


def test_the_melanoma_files_get_no_verdict_until_their_questions_are_answered(melanoma, shared, tmp_path):
    reviewer = melanoma
    assert reviewer.headline == "The data raise two questions that would change the answer."
    assert asked(reviewer) == [POOL_QUESTION, TIME_QUESTION]
    assert [reviewer.standing(step) for step in ("Data", "Outcome")] == ["has a question; 1 question"] * 2
    assert has_no_verdict(reviewer)

    reviewer.press("Keep only treatment = 0")
    assert (asked(reviewer), has_no_verdict(reviewer)) == ([TIME_QUESTION], True)
    reviewer.press("Yes: set up the event")
    reviewer.type("model.horizon", "5")
    assert "which value of failcens means an event" in reviewer.headline  # never taken from the flag's name
    assert has_no_verdict(reviewer)
    reviewer.press("1, and 0 is censored")
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_bound", "0.1")

    expected = expected_of("model_time_to_event")
    assert reviewer.results.groups.external.n == 128
    assert reviewer.results.combined.p_value == pytest.approx(expected["combined"]["p_value"])
    assert any("Keep only treatment = 0" in entry.text for entry in reviewer.study.whole.history)
    reviewer.export(tmp_path / "melanoma.pdf")
    assert "the reviewer answered “Keep only treatment = 0”" in pdf_text(tmp_path / "melanoma.pdf")


def test_a_reviewer_who_says_so_gets_the_verdict_and_undo_asks_again(melanoma):
    reviewer = melanoma
    reviewer.press("All are controls")
    reviewer.press("No, a measurement")
    assert reviewer.results.groups.external.n == 262
    assert sum("the reviewer answered" in check for check in reviewer.checks()) == 2
    reviewer.menu("Undo")
    assert (asked(reviewer), has_no_verdict(reviewer)) == ([TIME_QUESTION], True)


def test_neither_another_analysis_nor_saving_gets_round_a_question(melanoma, tmp_path):
    reviewer = melanoma
    reviewer.step("Analyses")
    reviewer.click("duplicate")
    reviewer.step("Hypothesis")
    reviewer.press("Lower is better")
    assert has_no_verdict(reviewer)
    reviewer.will_choose(tmp_path / "draft.ttstudy")
    reviewer.menu("Save study")
    reviewer.menu("Close")
    reviewer.drop(tmp_path / "draft.ttstudy")
    assert (asked(reviewer), has_no_verdict(reviewer)) == ([POOL_QUESTION, TIME_QUESTION], True)


def test_a_plan_that_is_opened_has_no_verdict_while_a_question_is_open(reviewer, study):
    study.external["arm"] = ["Drug", "Placebo"] * 30
    del study.plan["matching"]
    reviewer.drop(study.write())
    assert (asked(reviewer), has_no_verdict(reviewer)) == ([POOL_QUESTION], True)
    assert reviewer.standing("Data").startswith("has a question")
    reviewer.study.edit("borrowing.bias_bound", 0.1)  # an edit does not get round it
    reviewer.settle()
    assert has_no_verdict(reviewer)
    reviewer.press("Keep only arm = Placebo")
    reviewer.step("Data")
    assert reviewer.results.groups.external.n == 30
    assert reviewer.find("external.0.where.0:edit").text().startswith("arm is")


def test_a_question_about_typed_numbers_holds_the_verdict_too(reviewer, tmp_path):
    groups = zip(("treated", "control", "external"), (30, 60, 60), strict=True)
    summary = "".join(f"{group} = {{ n = 100, events = {events} }}\n" for group, events in groups)
    hypothesis = 'better = "higher"\nkind = "non-inferiority"\nmargin = 0.1\n[model]\ntype = "continuous"\n'
    (tmp_path / "typed.toml").write_text(f"format = 1\n[summary]\n{summary}[hypothesis]\n{hypothesis}")
    reviewer.drop(tmp_path / "typed.toml")
    for answer, margin in (("Yes: 10 points", 0.1), ("No: 1,000 points", 10)):
        reviewer.study.edit("hypothesis.margin", 10.0)
        reviewer.step("Hypothesis")
        assert (asked(reviewer), has_no_verdict(reviewer)) == (["Is the margin 10 in percentage points?"], True)
        reviewer.press(answer)
        assert (asked(reviewer), reviewer.study.plan.hypothesis.margin) == ([], margin)
        assert reviewer.study.reportable


def test_the_kind_of_outcome_and_the_use_of_the_pool_are_choices(reviewer, study):
    study.write()
    reviewer.drop(study.folder / "trial.csv", study.folder / "external.csv")
    for key, label in (("outcome", "change"), ("arm", "arm"), ("treated", "Drug"), ("control", "Placebo")):
        reviewer.pick(f"trial.{key}", label)
    reviewer.click("external.0:accept")
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    assert reviewer.standing("Data") == "done; 20 treated, 20 controls"
    reviewer.click("headline action")
    assert reviewer.find("model description").text().startswith("The data suggest: Continuous")
    reviewer.press("Continuous")
    assert len(reviewer.table("outcome")) == 3  # the groups can be looked at meanwhile
    assert (reviewer.standing("Controls"), has_no_verdict(reviewer)) == ("to do; Not set", True)

    reviewer.click("headline action")
    covariates = reviewer.find("matching.covariates")
    place = covariates.list.mapTo(reviewer.window, QPoint())
    reviewer.tick_covariates("age")
    assert covariates.list.mapTo(reviewer.window, QPoint()) == place  # nothing moves under the mouse
    assert [each.omitted for each in reviewer.results.benchmarks] == [(), ("age",)]  # on, since the study is small
    reviewer.qtbot.keyClicks(covariates.search, "SE")
    assert [covariates.list.isRowHidden(row) for row in range(2)] == [True, False]
    reviewer.press("Use them all, as they are")
    assert (reviewer.results.matching, reviewer.results.groups.external.n) == (None, 60)


def split_by_site(source, folder, in_trial):
    """The pilot is one trial, so some of its sites stand for another study, with files of their own."""
    folder.mkdir()
    for name in ("adsl.json", "adadas.json"):
        dataset = json.loads((source / name).read_bytes())
        names = [column["name"] for column in dataset["columns"]]
        rows = [row for row in dataset["rows"] if (row[names.index("SITEID")] in TRIAL_SITES) == in_trial]
        (folder / name).write_text(json.dumps(dataset | {"rows": rows, "records": len(rows)}))
    return pd.DataFrame(rows, columns=names)


def test_the_cdisc_pilot_reaches_a_locked_ancova_and_a_pdf_in_35_clicks(reviewer, shared, tmp_path):
    trial = split_by_site(shared / "data/cdisc_examples", tmp_path / "trial", in_trial=True)
    split_by_site(shared / "data/cdisc_examples", tmp_path / "external", in_trial=False)
    reviewer.choose_file("own files", tmp_path / "trial/adadas.json")
    reviewer.click("trial:accept")
    reviewer.pick("trial.treated", "Xanomeline High Dose")
    reviewer.tick_values("trial.where.1.one_of", "ACTOT")
    reviewer.tick_values("trial.where.2.one_of", "Week 24")
    reviewer.choose_file("external.0.file", tmp_path / "external/adadas.json")
    reviewer.click("external.0:accept")
    reviewer.tick_values("external.0.where.4.one_of", "Placebo")
    reviewer.click("next")
    reviewer.press("Continuous")
    reviewer.click("model:accept")  # the baseline score as a covariate, and Student's t
    reviewer.click("next")
    reviewer.press("Lower is better")
    reviewer.click("next")
    reviewer.press("Use them all, as they are")
    reviewer.step("Analyses")
    reviewer.click("lock")
    reviewer.click("confirm")
    reviewer.export(tmp_path / "pilot.pdf")
    assert reviewer.clicks <= 35

    rows = trial.query("ITTFL == 'Y' and PARAMCD == 'ACTOT' and AVISIT == 'Week 24' and ANL01FL == 'Y'")
    rows = rows[rows.TRTP != "Xanomeline Low Dose"].dropna(subset="CHG")
    design = np.column_stack([rows.TRTP != "Placebo", np.ones(len(rows)), rows.BASE]).astype(float)
    effect = np.linalg.lstsq(design, rows.CHG.astype(float))[0][0]
    assert reviewer.results.rct_only.estimate == pytest.approx(effect)
    assert reviewer.study.whole.analysis.locked
    assert (reviewer.standing("Analyses"), reviewer.standing("Report")) == ("done; 1 primary", "done; Exported")
    assert "primary analysis" in pdf_text(tmp_path / "pilot.pdf")
