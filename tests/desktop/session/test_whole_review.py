"""Several claims, a new data cut and acknowledged cautions, through the widgets."""

import json

import pytest
from PySide6.QtCore import Qt

import testtwice
from support.word import word_text
from testtwice.study.claims import claims_of

ROWS = '{ column = "PARAMCD", in = ["ACTOT"] }, { column = "ANL01FL", in = ["Y"] }, { column = "AVISITN", in = [24] }'
SITES = '["701", "703", "704", "705", "710"]'  # they stand for the trial, and the others' placebo arm for the pool
PLAN = f"""format = 1
[hypothesis]
better = "lower"
[trial]
file = "adadas.json"
id = "USUBJID"
outcome = "CHG"
arm = "TRTP"
treated = "Xanomeline High Dose"
control = "Placebo"
where = [{ROWS}, {{ column = "SITEGR1", in = {SITES} }}]
[external]
file = "adadas.json"
id = "USUBJID"
outcome = "CHG"
where = [{ROWS}, {{ column = "SITEGR1", not_in = {SITES} }}, {{ column = "TRTP", in = ["Placebo"] }}]
"""


def test_the_pilots_doses_and_endpoints_are_one_family_and_move_to_a_new_cut(reviewer, shared, tmp_path):
    data = json.loads((shared / "data/cdisc_examples/adadas.json").read_text())
    (tmp_path / "adadas.json").write_text(json.dumps(data))
    (plan := tmp_path / "plan.toml").write_text(PLAN)
    reviewer.drop(plan)
    first = reviewer.results
    reviewer.step("Analyses")
    reviewer.click("lock")
    reviewer.click("confirm")
    reviewer.click("several claims")
    reviewer.tick_values("doses", "Xanomeline Low Dose")
    reviewer.tick_values("endpoints", "ACITM01")
    reviewer.press("Holm's method")
    reviewer.find("family").setCurrentRow(2)
    reviewer.click("claim up")
    reviewer.click("confirm")
    assert reviewer.find("refusal").text() == "Say which way is better for each new endpoint."
    reviewer.pick("better ACITM01", "Lower is better")
    reviewer.click("confirm")
    table, analyses = reviewer.table("claims"), reviewer.study.whole.analyses
    assert list(table) == [
        "1. Adas-Cog(11) Subscore, Xanomeline High Dose",
        "2. Word Recall Task, Xanomeline High Dose",
        "3. Adas-Cog(11) Subscore, Xanomeline Low Dose",
        "4. Word Recall Task, Xanomeline Low Dose",
    ]
    by_hand = PLAN.replace("High", "Low").replace("ACTOT", "ACITM01")
    (other := tmp_path / "other.toml").write_text(by_hand)
    assert analyses[3].brief.combined.p_value == testtwice.run(testtwice.load_plan(other)).combined.p_value
    smallest = min(each.brief.combined.p_value for each in analyses)
    adjusted = [each.adjusted_p_value for each in claims_of(reviewer.study.whole).values()]
    assert min(adjusted) == pytest.approx(min(4 * smallest, 1))

    at = {column["name"]: place for place, column in enumerate(data["columns"])}
    data["rows"] = [row for row in data["rows"] if row[at["SITEGR1"]] != "705"]
    for row in data["rows"]:
        if row[at["TRTP"]] == "Xanomeline High Dose" and row[at["CHG"]] is not None:
            row[at["CHG"]] -= 4
    data["records"] = len(data["rows"])
    (cut := tmp_path / "adadas_cut2.json").write_text(json.dumps(data))
    reviewer.menu("Replace a dataset…")
    reviewer.choose_file("replace adadas.json", cut)
    reviewer.click("confirm")
    assert "The verdict changes for 2 analyses" in reviewer.find("new data:summary").text()
    other.write_text(PLAN.replace("adadas.json", cut.name))
    assert reviewer.results.combined == testtwice.run(testtwice.load_plan(other)).combined != first.combined
    reviewer.tab("study views", "Claims")
    assert [row[0].startswith("Holds") for row in reviewer.table("claims").values()] == [True, True, False, False]
    reviewer.tab("study views", "Compare")
    assert "Adas-Cog(11) Subscore, Xanomeline High Dose (primary, earlier data)" in reviewer.table("comparison")
    reviewer.will_choose(tmp_path / "review.ttstudy")
    reviewer.menu("Save study as…")
    reviewer.menu("Verify the study")
    assert reviewer.told().startswith("review.ttstudy agrees")
    reviewer.menu("Undo")
    assert (reviewer.results, reviewer.table("claims")) == (first, table)
    reviewer.menu("Redo")
    reviewer.will_choose(tmp_path / "review.docx")
    reviewer.menu("Export for Word…")
    text = word_text(tmp_path / "review.docx")
    expected = ("2 of the 4 claims hold", "a newer cut has replaced", "What the new data changed", "Word Recall Task")
    assert [words for words in expected if words not in text] == []


def test_a_family_is_made_of_analyses_that_the_study_has_and_reordered(reviewer, study):
    reviewer.drop(study.write())
    reviewer.step("Analyses")
    reviewer.click("duplicate")
    reviewer.study.edit("hypothesis.alpha", 0.05)
    reviewer.settle()
    reviewer.click("several claims")
    listed = reviewer.find("family")
    listed.setCurrentRow(1)
    reviewer.qtbot.keyClick(listed, " ")
    reviewer.click("claim up")
    reviewer.click("confirm")
    assert reviewer.find("refusal").text().startswith("A family has one α")
    reviewer.study.edit("hypothesis.alpha", 0.025)
    reviewer.press("Cancel")
    reviewer.click("several claims")
    listed = reviewer.find("family")
    listed.setCurrentRow(1)
    reviewer.qtbot.keyClick(listed, " ")
    reviewer.click("claim up")
    reviewer.click("confirm")
    assert list(reviewer.table("claims")) == ["1. Analysis 1", "2. Copy 1"]
    view = reviewer.find("claims").view
    view.setCurrentIndex(view.model().index(0, 0))
    reviewer.qtbot.keyClick(view, Qt.Key.Key_Return)
    assert reviewer.find("analysis name").text() == "Analysis 1"
    reviewer.click("several claims")
    reviewer.click("end family")
    assert reviewer.study.whole.family == []


def test_rereading_brings_every_analysis_up_to_a_changed_file(reviewer, study):
    reviewer.drop(study.write())
    reviewer.step("Analyses")
    reviewer.click("duplicate")
    study.put("trial", 1, "change", 1.25)
    study.write()
    reviewer.menu("Reread the files")
    assert [each.brief.rct_only.estimate for each in reviewer.study.whole.analyses] == [
        study.run().rct_only.estimate
    ] * 2
    assert reviewer.find("new data:summary").text().startswith("trial.csv was replaced by a new version.")


def test_an_acknowledged_caution_leaves_the_bar_and_keeps_its_reason(reviewer, study):
    reviewer.drop(study.write())
    headline, cautions = reviewer.find("gravest caution").text(), reviewer.study.shown.verdict.cautions
    reviewer.click("acknowledge")
    assert not reviewer.find("confirm").isEnabled()
    reviewer.qtbot.keyClicks(reviewer.find("acknowledge reason"), "<b>Expected</b> here")
    reviewer.click("confirm")
    assert reviewer.find("gravest caution").text() != headline
    assert "1 acknowledged" in reviewer.find("all checks").text()
    assert reviewer.study.review.acknowledged(cautions).rows == ((str(cautions[0]), "<b>Expected</b> here"),)
    last = len(reviewer.checks()) - 1
    reviewer.click("all checks")
    assert reviewer.find(f"check {last}:reason").text() == "Acknowledged: <b>Expected</b> here"
    reviewer.click(f"check {last}:withdraw")
    assert reviewer.find("gravest caution").text() == headline
