"""Saving from the window neither replaces what was locked nor adds patient data unasked."""

import msgspec

from support.saved import computed, editor_of, members, save, verified
from support.studies import ROOT
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import CancelledError, unwatched
from testtwice.study import recovery
from testtwice_desktop.shell import file_actions
from testtwice_desktop.widgets import dialogs


def holds_data(path):
    return any(name.startswith("inputs/") for name in members(path))


def test_a_copy_whose_files_were_found_gains_them_only_if_asked(reviewer, study, tmp_path, monkeypatch):
    save(editor_of(study.write()), bare := tmp_path / "review-no-data.ttstudy", patient_data=False)
    reviewer.drop(bare)
    reviewer.choose_file("find data", tmp_path)
    monkeypatch.setattr(dialogs, "choose_target", lambda window, title, kinds, proposed: tmp_path / proposed.name)
    asked = reviewer.will_answer("Save without patient data", "Save with patient data")
    reviewer.menu("Save study as…")
    assert (holds_data(bare), b"T001" in b"".join(members(bare).values())) == (False, False)
    reviewer.menu("Save study as…")
    assert (holds_data(bare), holds_data(whole := tmp_path / "review-with-data.ttstudy")) == (False, True)
    assert all("copy without patient data" in question for question in asked)
    assert b"T001" in members(whole)["analyses/1/results.json"]
    assert verified(whole).differences == ()


def test_recovering_after_a_data_file_changed_shows_and_saves_what_was_locked(reviewer, study, tmp_path):
    editor, locked = editor_of(study.write()), study.run()
    editor.lock("combined")
    storage = save(computed(editor), saved := tmp_path / "review.ttstudy")
    before = members(saved)
    editor.set_notes("Typed before the crash")
    recovery.keep(kept := tmp_path / "unsaved.json", editor.study, storage, "review")
    study.external["change"] += 1
    study.write()

    reviewer.drop(study.write())
    assert reviewer.window.view.file_actions.recover(
        kept, msgspec.json.decode(kept.read_bytes(), type=recovery.Unsaved)
    )
    reviewer.settle()
    assert reviewer.results == locked
    reviewer.menu("Save study")
    after = members(saved)
    assert b"Typed before the crash" in after["study.json"]
    assert [name for name in before if before[name] != after.get(name)] == ["study.json", "history.json"]


def test_a_study_of_0_2_shows_its_saved_results_and_names_each_correction(reviewer):
    reviewer.drop(ROOT / "tests/frozen/format_2_corrected.ttstudy")
    assert (reviewer.results.verdict, reviewer.study.questions, reviewer.study.disagreement) == ("robust", (), "")
    reviewer.step("Analyses")
    saved = reviewer.table("comparison")
    for index, words in ((1, "Gaps in a covariate"), (2, "A risk ratio was given")):
        reviewer.study.change(lambda editor, index=index: editor.select(index))
        reviewer.settle()
        notice = reviewer.find("notice").text()
        assert (words in notice, "TestTwice 0.2.0" in notice) == (True, True)
        assert reviewer.table("comparison") == saved
    reviewer.study.change(lambda editor: editor.select(3))
    reviewer.settle()
    assert (reviewer.results.groups.external.n, reviewer.study.disagreement) == (40, "")  # of a town in Windows-1250


def test_an_export_whose_worker_is_ended_leaves_no_patient_data(reviewer, study, tmp_path, monkeypatch):
    def ended(window, jobs, doing, task, plan, target, folder, in_worker):
        folders.append(folder)
        task(Workspace(), plan, target, folder, unwatched)
        assert b"T001" in next(folder.iterdir()).read_bytes()
        raise CancelledError

    folders = []
    reviewer.drop(study.write())
    monkeypatch.setattr(file_actions, "run_waiting", ended)
    reviewer.will_choose(tmp_path / "out.xpt")
    reviewer.window.view.file_actions.export_analysed_data(".xpt")
    assert [path.exists() for path in (*folders, tmp_path / "out.xpt")] == [False, False]


def test_an_exported_table_withholds_an_id_that_was_typed(reviewer, study, tmp_path):
    reviewer.drop(study.write())
    reviewer.step("Analyses")
    reviewer.type("analysis name", "Without T005")
    reviewer.export_from("comparison", "Export as CSV…", tmp_path / "table.csv")
    assert "Without (withheld)" in (tmp_path / "table.csv").read_text(encoding="utf-8")
