import zipfile

import msgspec
import pytest

from testtwice.core.progress import unwatched
from testtwice.plan.keys import with_value
from testtwice.plan.schema import GroupSummary, Plan, Summary
from testtwice.study import recovery
from testtwice.study.analyses import Study, Tracing, curve_id
from testtwice.study.disclosure import Disclosure
from testtwice.study.editing import Editor
from testtwice.study.manifest import sha256_of
from testtwice.study.reading import read_study
from testtwice.study.storage import Storage
from testtwice.study.writing import write_study

PNG = b"the figure"
GROUP = GroupSummary(curve=((0, 1), (2.5, 0.5)), at_risk=((0, 10), (2, 8)))
TRACING = Tracing(curve_id(GROUP), sha256_of(PNG), ((1, 9), (9, 9), (1, 9), (1, 1)), (0, 10, 0, 1), True, 2.5)


@pytest.fixture
def editor():
    editor = Editor(Study.of(Plan(summary=Summary())))
    editor.change_plan(Plan(summary=Summary(external=GROUP)))
    editor.keep_tracing(TRACING, PNG)
    return editor


def reopened(study, folder, disclosure=None):
    write_study(study, Storage(), folder / "a.ttstudy", disclosure, unwatched)
    return read_study(folder / "a.ttstudy", folder, unwatched)


def test_the_picture_follows_its_curve_through_undo_saving_and_a_crash(editor, tmp_path):
    assert "curve: was not set, now 2 points" in editor.study.history[0].text
    assert "10 at 0, 8 at 2" in editor.study.history[0].text
    editor.undo()
    editor.redo()
    editor.change_plan(Plan(summary=Summary(external=(GroupSummary(), GROUP))))
    recovery.keep(tmp_path / "kept.json", editor.study, Storage(), "")
    unsaved = msgspec.json.decode((tmp_path / "kept.json").read_bytes(), type=recovery.Unsaved)
    for study, storage in (reopened(editor.study, tmp_path), recovery.restore(unsaved, tmp_path, unwatched)):
        assert study.tracing_of(study.analysis.plan.summary.external[1]) == TRACING
        assert (study.pictures, storage.altered) == ({TRACING.picture: PNG}, ())


def test_a_picture_is_left_out_of_a_copy_and_once_its_curve_is_gone(editor, tmp_path):
    copy, storage = reopened(editor.study, tmp_path, Disclosure())
    assert (copy.pictures, storage.altered, copy.analysis.plan.summary.external) == ({}, (), GROUP)
    editor.change_plan(with_value(editor.study.analysis.plan, "summary.external", GroupSummary()))
    study, _ = reopened(editor.study, tmp_path)
    assert (study.pictures, study.tracings) == ({}, ())


def test_a_picture_that_was_replaced_is_reported(editor, tmp_path):
    reopened(editor.study, tmp_path)
    with zipfile.ZipFile(tmp_path / "a.ttstudy") as saved, zipfile.ZipFile(tmp_path / "b.ttstudy", "w") as other:
        for name in saved.namelist():
            other.writestr(name, b"another" if name.startswith("pictures/") else saved.read(name))
    (told,) = read_study(tmp_path / "b.ttstudy", tmp_path, unwatched)[1].altered
    assert told.startswith("A traced picture")
