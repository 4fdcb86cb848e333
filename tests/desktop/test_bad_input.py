"""Bad input is named beside its field, and costs the reviewer nothing."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox

from testtwice_desktop.session import pipeline
from testtwice_desktop.shell.application import survive_errors


def test_each_fault_shows_beside_its_field_and_the_other_choices_stay(reviewer, study):
    study.put("trial", 5, "age", ">89")
    reviewer.drop(study.write())
    reviewer.click("headline action")
    assert "“>89” in row 5" in reviewer.problem("matching.covariates")
    reviewer.press("Advanced")
    reviewer.tick_values("matching.categorical", "age")
    good = reviewer.results

    reviewer.step("Data")
    reviewer.pick("trial.control", "Drug")
    assert "two different arms" in reviewer.problem("trial.control")
    assert reviewer.study.findings is None
    reviewer.pick("trial.control", "Placebo")
    reviewer.pick("trial.outcome", "sex")
    assert "not a number" in reviewer.problem("trial.outcome")
    reviewer.pick("trial.outcome", "change")

    reviewer.add_filter("external.0.where", "age")
    reviewer.type("external.0.where.0.min", "200")
    assert "leaves nobody" in reviewer.problem("external.0.where.0")
    reviewer.click("external.0.where.0:remove")

    reviewer.step("Hypothesis")
    for text in ("0.7", "abc", "0,0,25"):
        reviewer.type("hypothesis.alpha", text)
        assert "such as 0.025" in reviewer.problem("hypothesis.alpha")
        assert reviewer.find("hypothesis.alpha").text() == text
    reviewer.type("hypothesis.alpha", "0.025")
    assert reviewer.results == good


def test_a_file_that_has_moved_is_chosen_again_without_losing_the_columns(reviewer, study):
    plan = study.write()
    moved = (study.folder / "trial.csv").rename(study.folder / "moved.csv")
    reviewer.drop(plan)
    reviewer.click("headline action")
    assert "There is no file trial.csv" in reviewer.problem("trial.file")
    assert reviewer.find("trial.treated").currentText() == "Drug"
    reviewer.choose_file("trial.file", moved)
    assert reviewer.results.groups.treated.n == 20


def test_a_corrected_file_is_read_afresh(reviewer, study):
    study.put("trial", 3, "change", "<0.5")
    reviewer.drop(study.write())
    assert "“<0.5”" in reviewer.headline  # as text, not as the start of a tag
    study.put("trial", 3, "change", "")
    study.write()
    reviewer.menu("Reread the files")
    assert reviewer.results.groups.treated.n == 19


def test_a_plan_with_a_misspelt_key_is_named_and_the_open_study_is_kept(reviewer, study):
    reviewer.click("example")
    before = reviewer.results
    study.plan["borrowing"] = {"bias_bond": 0.2}
    reviewer.drop(study.write())
    box = reviewer.window.findChild(QMessageBox)
    assert "Did you mean “bias_bound”?" in box.text()
    box.close()
    assert reviewer.results == before


def test_an_unexpected_error_offers_its_details_and_the_application_lives_on(reviewer, monkeypatch):
    reviewer.click("example")
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "present", lambda *_, **__: 1 / 0)
        reviewer.type("borrowing.bias_bound", "0.2")
    reviewer.press("Copy details")
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    assert reviewer.study.findings is None
    reviewer.click("headline action")
    assert reviewer.study.findings.plan.borrowing.bias_bound == 0.2


def test_an_error_on_the_windows_own_thread_gets_the_same_dialog(reviewer, monkeypatch, qtbot):
    monkeypatch.setattr("sys.excepthook", None)
    survive_errors(reviewer.window)
    reviewer.find("summaries").clicked.connect(lambda: {}["absent"])
    qtbot.mouseClick(reviewer.find("summaries"), Qt.MouseButton.LeftButton)
    box = reviewer.find("unexpected")
    assert "KeyError" in box.detailedText()
    box.close()


def test_a_report_never_replaces_an_input(reviewer, study):
    plan = study.write()
    source = (study.folder / "trial.csv").rename(study.folder / "trial.pdf")
    plan.write_text(plan.read_text().replace("trial.csv", "trial.pdf"))
    content = source.read_bytes()
    reviewer.drop(plan)
    reviewer.step("Report")
    reviewer.choose_file("export", source)
    assert "is an input" in reviewer.find("export status").text()
    assert source.read_bytes() == content


def test_unsaved_changes_are_not_lost_without_a_question(reviewer, monkeypatch):
    reviewer.click("example")
    reviewer.type("borrowing.bias_bound", "0.2")
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Cancel)
    reviewer.menu("New from summaries")
    assert not reviewer.window.close()
    assert reviewer.study.plan.borrowing.bias_bound == 0.2


def test_the_analysed_data_can_be_exported_only_where_there_are_some(reviewer):
    (menu,) = [each for each in reviewer.window.findChildren(QMenu) if each.title().startswith("Export the analysed")]
    assert not menu.menuAction().isEnabled()
    reviewer.click("example")
    assert menu.menuAction().isEnabled()
