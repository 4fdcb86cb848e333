import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QPushButton

import testtwice
from support import worker_tasks
from support.saved import alter, editor_of, in_json, members, save
from support.studies import pdf_text
from testtwice.cli import run_command
from testtwice.study import writing
from testtwice_desktop.jobs.runner import Job


@pytest.fixture
def opened(reviewer, study):
    reviewer.drop(study.write())
    return reviewer


def history(reviewer):
    return [entry.text for entry in reviewer.study.whole.history]


def save_as(reviewer, path):
    reviewer.will_choose(path)
    reviewer.menu("Save study as…")
    assert not reviewer.window.isWindowModified()


def test_from_a_lock_to_a_study_that_verifies_elsewhere(opened, tmp_path):
    reviewer, primary = opened, opened.results
    reviewer.step("Analyses")
    reviewer.type("analysis name", "Sponsor's")
    reviewer.click("lock")
    reviewer.pick("lock prespecified", "Borrowing")
    reviewer.click("confirm")
    assert reviewer.find("analysis").currentText() == "Sponsor's (primary)"
    assert "pre-specified the borrowing test" in reviewer.headline
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_bound", "0.5")
    explored = reviewer.results
    assert reviewer.find("standing").text() == "Exploratory"
    assert "governs" not in reviewer.headline and "primary analysis rests on the borrowing test" in reviewer.headline
    reviewer.step("Analyses")
    reviewer.qtbot.keyClicks(reviewer.find("analysis notes"), "A <b>wider</b> bound")
    assert list(reviewer.table("comparison")) == ["Sponsor's (primary)", "Variation 1 (exploratory)"]
    reviewer.tab("study views", "Settings")
    assert reviewer.table("differences") == {"Bias bound": ["0", "0.5"]}
    reviewer.step("Report")
    reviewer.tab("report settings", "Sections")
    reviewer.press("Audit")
    reviewer.export(tmp_path / "window.pdf")
    for words in ("“Sponsor's” (primary)", "A <b>wider</b> bound", "Comparison of analyses", "not a signature"):
        assert words in pdf_text(tmp_path / "window.pdf")
    save_as(reviewer, saved := tmp_path / "review.ttstudy")
    assert history(reviewer)[-1] == "Exported the report as window.pdf."

    reviewer.menu("Close")
    for name in ("trial.csv", "external.csv"):
        (tmp_path / name).unlink()
    reviewer.drop(saved)
    assert reviewer.results == explored
    assert reviewer.standing("Report") == "done; Exported"
    assert not reviewer.window.isWindowModified()
    reviewer.pick("analysis", "Sponsor's (primary)")
    assert reviewer.results == primary
    reviewer.menu("Verify the study")
    assert reviewer.told().startswith("review.ttstudy agrees")
    assert run_command([str(saved), "--pdf", str(tmp_path / "command.pdf")]) == 0
    assert (tmp_path / "command.pdf").read_bytes() == (tmp_path / "window.pdf").read_bytes()

    reviewer.click("unlock")
    assert not reviewer.find("confirm").isEnabled()
    reviewer.qtbot.keyClicks(reviewer.find("unlock reason"), "Wrong margin")
    reviewer.click("confirm")
    assert history(reviewer)[-1] == "Unlocked. Reason: Wrong margin"
    unpacked = Path(reviewer.study.storage.folder)
    reviewer.will_answer("Save both", "Discard")
    reviewer.will_choose(tmp_path / "plan again.toml")
    reviewer.menu("Save plan as…")
    reviewer.menu("Close")
    assert not unpacked.exists()
    assert testtwice.run(testtwice.load_plan(tmp_path / "plan again.toml")) == primary


def test_a_drag_is_one_entry_and_undo_works_from_within_a_field(opened):
    bot = opened.qtbot
    opened.drag_bound(0.05, 0.1, 0.15, 0.2)
    opened.settle()
    dragged = opened.study.plan.borrowing.bias_bound
    assert history(opened) == [f"Bias bound: was 0, now {dragged:g}."]
    opened.type("borrowing.bias_bound", "0.123")
    opened.window.activateWindow()
    bot.waitUntil(opened.window.isActiveWindow)
    (field := opened.find("borrowing.bias_bound")).setFocus()
    for expected in (dragged, 0):
        bot.keyClick(field, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        opened.settle()
        assert opened.study.findings.plan.borrowing.bias_bound == expected
    opened.menu("Redo")
    assert field.text() == f"{dragged:g}"


def test_unsaved_changes_are_asked_about(opened, tmp_path):
    opened.type("borrowing.bias_bound", "0.2")
    asked = opened.will_answer("Cancel", "Save", "Save")
    assert not opened.window.close()
    opened.will_choose(tmp_path / "no such folder" / "review.ttstudy")
    opened.menu("Close")
    assert "was not saved" in opened.told()
    assert opened.study.plan.borrowing.bias_bound == 0.2
    opened.will_choose(tmp_path / "review.ttstudy")
    opened.menu("Close")
    assert asked == ["Save the changes to plan.toml first?"] * 3
    assert opened.find("recent").item(0).text().startswith("review.ttstudy")


def test_saving_in_mid_job_waits_for_every_analysiss_results(opened, tmp_path):
    opened.step("Analyses")
    opened.click("duplicate")
    opened.study.edit("matching.covariates", ("age",))
    opened.study.change(lambda editor: editor.select(0))
    save_as(opened, tmp_path / "review.ttstudy")
    assert sum(name.endswith("results.json") for name in members(tmp_path / "review.ttstudy")) == 2


def test_another_windows_save_is_not_overwritten_unawares(opened, study, tmp_path):
    save_as(opened, shared := tmp_path / "review.ttstudy")
    (other := editor_of(study.write())).rename("Theirs")
    save(other, shared)
    opened.type("borrowing.bias_bound", "0.2")
    asked = opened.will_answer("Cancel", "Replace it")
    opened.menu("Save study")
    assert "saved by another window" in asked[0]
    assert b"Theirs" in members(shared)["study.json"]
    opened.menu("Save study")
    assert b"Theirs" not in members(shared)["study.json"]


def test_a_copy_without_patient_data_shows_its_results_and_finds_its_files(opened, tmp_path):
    expected = opened.results
    opened.step("Analyses")
    opened.qtbot.keyClicks(opened.find("analysis notes"), "T003 is odd in 2024")
    opened.will_choose(bare := tmp_path / "bare.ttstudy")
    opened.menu("Save a copy without patient data…")
    assert b"(withheld) is odd in 2024" in members(bare)["study.json"]
    opened.will_answer("Discard")
    opened.drop(bare)
    assert opened.study.findings is None
    assert "saved without external.csv and trial.csv" in opened.find("notice").text()
    assert opened.table("comparison")["Analysis 1"][1] == "20 / 20 / 20"
    opened.choose_file("find data", tmp_path / "settings")
    assert "No file in" in opened.told()
    opened.choose_file("find data", tmp_path)
    assert opened.results == expected


def test_an_altered_study_says_so(reviewer, study, tmp_path):
    save(editor_of(study.write()), saved := tmp_path / "review.ttstudy")
    alter(saved, "results.json", in_json(lambda results: results["combined"].update(p_value=1e-9)))
    reviewer.drop(saved)
    assert "changed after the study was saved. These results differ" in reviewer.find("notice").text()
    assert reviewer.results == study.run()
    reviewer.menu("Verify the study")
    assert "combined.p_value is 1e-09 in the study" in reviewer.told()


def test_a_locked_analysis_shows_no_results_from_a_changed_file(opened, study):
    opened.step("Analyses")
    opened.click("lock")
    opened.click("confirm")
    study.put("trial", 1, "change", 1.25)
    study.write()
    opened.menu("Reread the files")
    assert "trial.csv has changed since" in opened.headline
    assert opened.study.findings is None
    opened.click("duplicate")
    assert opened.results == study.run()


CRASH = """
import os, sys
from pathlib import Path
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from testtwice_desktop.shell.main_window import MainWindow

application, window = QApplication([]), MainWindow()
window.open_files([Path(sys.argv[1])])
window.view.study.edit("borrowing.bias_bound", 0.25)
watch = QTimer(interval=20)
watch.timeout.connect(lambda: any(Path(os.environ["TESTTWICE_RECOVERY"]).glob("unsaved*")) and os._exit(9))
watch.start()
application.exec()
"""


def test_after_a_crash_the_next_start_offers_the_work_back(reviewer, study, tmp_path):
    save(editor_of(study.write()), saved := tmp_path / "review.ttstudy")
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"XDG_CONFIG_HOME": str(scratch), "TMPDIR": str(scratch)}
    assert subprocess.run([sys.executable, "-c", CRASH, saved], env=environment, timeout=120).returncode == 9
    (kept,) = (tmp_path / "recovery").glob("unsaved*")
    assert not any(subject in kept.read_text() for subject in study.trial.id)
    assert os.name == "nt" or kept.parent.stat().st_mode & 0o077 == 0
    asked = reviewer.will_answer("Recover it")
    reviewer.window.start(None)
    reviewer.settle()
    study.plan["borrowing"] = {"bias_bound": 0.25}
    assert "review.ttstudy" in asked[0]
    assert (reviewer.results, reviewer.window.isWindowModified()) == (study.run(), True)
    reviewer.menu("Save study")
    assert not list((tmp_path / "recovery").iterdir())


def test_a_report_that_waits_for_results_is_never_another_analysiss(opened, tmp_path):
    opened.step("Analyses")
    opened.click("duplicate")
    opened.will_choose(tmp_path / "report.pdf")
    opened.study.edit("matching.covariates", ("age",))
    opened.window.view.export_report("pdf")
    opened.study.change(lambda editor: editor.select(0))
    opened.settle()
    assert (opened.find("export status").text(), (tmp_path / "report.pdf").exists()) == (
        "No report was written.",
        False,
    )


def click_the_way_out(reviewer):
    def click():
        for button in reviewer.window.findChildren(QPushButton, "give up"):
            if button.isVisible():
                timer.stop()
                button.click()

    timer = QTimer(reviewer.window, interval=20)
    timer.timeout.connect(click)
    timer.start()


def test_a_slow_save_can_be_cancelled_and_slow_results_left_out(opened, tmp_path, monkeypatch):
    def endless(source, target, doing, size, progress):
        while True:
            progress(doing, 0.5)
            time.sleep(0.01)

    save_as(opened, saved := tmp_path / "review.ttstudy")
    earlier = saved.read_bytes()
    opened.type("borrowing.bias_bound", "0.2")
    with monkeypatch.context() as patch:
        patch.setattr(writing, "pour", endless)
        click_the_way_out(opened)
        opened.menu("Save study")
    assert (saved.read_bytes(), opened.window.isWindowModified()) == (earlier, True)
    opened.window.jobs.submit(Job("in the way", worker_tasks.polite, (), print))
    opened.study.edit("matching.covariates", ("age",))
    click_the_way_out(opened)
    assert opened.window.view.file_actions.save()
    assert not any(name.endswith("results.json") for name in members(saved))


def test_only_a_report_of_the_study_as_it_stands_counts_as_exported(opened, tmp_path):
    opened.step("Sensitivity")
    opened.export_from("p-values", "Export as CSV…", tmp_path / "before.csv")
    assert opened.standing("Report") == "to do; Not exported yet"
    record = opened.study.export_recorder("the report", tmp_path / "late.pdf", opened.study.whole.analysis)
    opened.type("borrowing.bias_bound", "0.5")  # while the report is being written
    record()
    assert opened.standing("Report") == "to do; Not exported yet"
    opened.export(tmp_path / "report.pdf")
    opened.step("Sensitivity")
    opened.export_from("p-values", "Export as CSV…", tmp_path / "after.csv")
    assert opened.standing("Report") == "done; Exported"
