"""From the start screen to a verdict and a PDF."""

import hashlib
import json
import subprocess
import sys

import pytest
from PySide6.QtCore import Qt

from support.reviewer import LEFT
from support.studies import expected_of, pdf_text


def test_clicking_through_opt_reaches_the_independent_numbers_and_prints_them(reviewer, shared, tmp_path):
    data = shared / "data/opt/opt.csv"
    reviewer.choose_file("own files", data)
    for key, choice in {"id": "PID", "outcome": "V5.PD.avg", "arm": "Group", "treated": "T", "control": "C"}.items():
        reviewer.pick(f"trial.{key}", choice)
    reviewer.add_filter("trial.where", "Clinic", "KY")
    assert reviewer.table("trial:flow")["Analysed"] == ["89", "91"]
    reviewer.click("headline action")
    reviewer.choose_file("external.0.file", data)
    reviewer.pick("external.0.id", "PID")
    reviewer.pick("external.0.outcome", "V5.PD.avg")
    reviewer.add_filter("external.0.where", "Clinic", "MN", "MS", "NY")
    reviewer.add_filter("external.0.where", "Group", "C")
    reviewer.step("Outcome")
    reviewer.press("Continuous")
    reviewer.step("Controls")
    reviewer.tick_covariates("Age", "Education", "BMI", "BL.PD.avg", "BL.CAL.avg", "BL..BOP")
    assert "BMI: (missing)" in reviewer.table("balance")  # matching needs no hypothesis
    assert "higher or a lower outcome is better" in reviewer.headline  # and the direction has no default
    reviewer.step("Hypothesis")
    reviewer.press("Lower is better")

    expected = expected_of("core_opt_matched")
    assert reviewer.results.combined.p_value == pytest.approx(expected["combined"]["p_value"], rel=1e-6, abs=0)
    reviewer.step("Sensitivity")
    on_screen = reviewer.three_tests()
    assert on_screen["Borrowing"] == ["−0.523", "−0.620 to −0.427", "10.67", "< 0.0001", "< 0.0001", "Yes", "0.864"]

    reviewer.step("Report")
    reviewer.tab("report settings", "Sections")
    reviewer.press("Audit")
    reviewer.export(tmp_path / "report.pdf")
    text = pdf_text(tmp_path / "report.pdf")
    for name, cells in on_screen.items():
        assert " ".join([name, *cells]) in text
    assert f"{expected['control_gap']['estimate']:.3f}" in text
    assert hashlib.sha256(data.read_bytes()).hexdigest() in text

    reviewer.will_choose(tmp_path / "clicked.toml")
    reviewer.menu("Save plan as…")
    command = [sys.executable, "-m", "testtwice_desktop", "run", tmp_path / "clicked.toml", "--json", "-"]
    assert json.loads(subprocess.check_output(command)) == json.loads(reviewer.results.to_json())


def test_the_example_depends_on_the_bias_and_is_labelled_simulated(reviewer, tmp_path):
    reviewer.click("example")
    assert reviewer.results.verdict == "depends-on-bias"
    assert "only if their bias is below 0.245 points" in reviewer.headline
    assert reviewer.find("simulated").text() == "Simulated data"
    reviewer.step("Report")
    reviewer.type("title", "Any other title")
    reviewer.export(tmp_path / "example.pdf")
    assert "Simulated data. Any other title" in pdf_text(tmp_path / "example.pdf")


def test_dragging_the_bound_past_the_tipping_point_updates_everything(reviewer, qtbot):
    reviewer.click("example")
    reviewer.drag_bound(0.1, 0.15, 0.25, 0.35)
    reviewer.settle()
    assert float(reviewer.find("borrowing.bias_bound").text()) == pytest.approx(0.35, abs=0.004)
    assert reviewer.three_tests()["Combined"][5] == "No"

    qtbot.keyClick(reviewer.find("p-values:canvas"), Qt.Key.Key_Home)
    reviewer.settle()
    assert reviewer.study.plan.borrowing.bias_bound == 0
    assert "assume no bias at all" in " ".join(reviewer.checks())
    reviewer.tab("views", "Intervals")
    lines = [mark.x for mark in reviewer.find("intervals").figure.marks if getattr(mark, "solid", False)]
    assert lines[2] == reviewer.results.combined.interval


def test_summaries_in_every_form_show_the_sd_that_they_imply(reviewer):
    reviewer.click("summaries")
    reviewer.pick("summary.control:spread", "Mean and standard error")
    reviewer.pick("summary.external:spread", "Mean and confidence interval")
    typed = {
        "treated": {"n": "100", "mean": "0.33", "sd": "1"},
        "control": {"n": "49", "mean": "0", "se": "0.16"},
        "external": {"n": "25", "mean": "-0.05", "ci:lower": "-0.4627797", "ci": "0.3627797"},  # t(24) = 2.0638986
    }
    for group, fields in typed.items():
        for field, text in fields.items():
            reviewer.type(f"summary.{group}.{field}", text)
    assert reviewer.find("summary.control:implied").text() == "Mean 0.000, SD 1.120"
    assert reviewer.find("summary.external:implied").text() == "Mean −0.050, SD 1.000"
    reviewer.pick("summary.treated:spread", "Count of events")
    reviewer.type("summary.treated.events", "10")
    assert reviewer.find("summary.treated:implied").text() == "Mean 0.1000, SD 0.3015"
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.step("Sensitivity")
    reviewer.pick("borrowing:weighting", "Chosen, one or several")
    reviewer.type("borrowing.weight", "0.25")
    assert reviewer.results.borrowing.estimate == pytest.approx(0.1 + 0.75 * 0.05)


def test_dropped_files_fill_the_trial_and_the_pool_and_show_their_rows(reviewer, study):
    study.write()
    reviewer.drop(study.folder / "external.csv", study.folder / "trial.csv")
    assert reviewer.find("trial.file").text().strip() == "trial.csv"
    reviewer.rows_of("External controls")
    model = reviewer.find("external.0:rows").model()
    reviewer.qtbot.waitUntil(lambda: model.index(59, 0).data() == "E060")
    assert (model.rowCount(), model.columnCount()) == (60, 4)


def test_a_saved_plan_reopens_from_the_recent_files(reviewer, study, tmp_path):
    reviewer.drop(study.write())
    reviewer.type("borrowing.bias_bound", "0.123456789")
    assert reviewer.window.isWindowModified()
    before = reviewer.results
    (tmp_path / "elsewhere").mkdir()
    reviewer.will_choose(tmp_path / "elsewhere" / "mine")
    reviewer.menu("Save plan as…")
    reviewer.will_answer("Discard")
    reviewer.menu("Close")
    recent = reviewer.find("recent")
    assert recent.item(0).text().startswith("mine.toml")
    reviewer.qtbot.mouseClick(recent.viewport(), LEFT, pos=recent.visualItemRect(recent.item(0)).center())
    reviewer.settle()
    assert reviewer.results == before
    assert reviewer.find("borrowing.bias_bound").text() == "0.123456789"
