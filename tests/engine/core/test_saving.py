"""Saving on drives and systems that are not at hand, each with a stand-in that behaves as its documentation says."""

import ctypes
import errno
import itertools
import multiprocessing
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import testtwice
from support.saved import editor_of, save
from testtwice.core import saving as permissions
from testtwice.core.saving import save_files
from testtwice.data.table import DiskFile
from testtwice.study.writing import SavedElsewhereError


class Status:
    """A file's status with another inode number."""

    def __init__(self, real, inode):
        self._real, self.st_ino = real, inode

    def __getattr__(self, name):
        return getattr(self._real, name)


@pytest.fixture(params=["WebDAV, where every inode is 0", "a share that numbers a file anew each time"])
def drive(request, monkeypatch):
    real, inodes = Path.stat, itertools.repeat(0) if "WebDAV" in request.param else itertools.count(1)
    monkeypatch.setattr(Path, "stat", lambda path, **options: Status(real(path, **options), next(inodes)))


def test_a_study_is_analysed_and_saved_twice_whatever_the_inodes(drive, study, tmp_path):
    editor = editor_of(study.write())
    first = save(editor, target := tmp_path / "review.ttstudy")
    editor.rename("Saved again")
    save(editor, target, storage=first)
    with pytest.raises(SavedElsewhereError):
        save(editor, target, storage=first)
    with pytest.raises(testtwice.InputError, match="is an input"):
        save(editor, tmp_path / "trial.csv")


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_another_name(tmp_path, link):
    (source := tmp_path / "trial.csv").write_text("a,b")
    link(source, tmp_path / "alias.csv")
    with pytest.raises(testtwice.InputError, match="is an input"):
        save_files({tmp_path / "alias.csv": b"x"}, [source])


def test_a_file_that_was_only_touched_is_still_read_and_one_that_changed_is_not(drive, tmp_path):
    (path := tmp_path / "trial.csv").write_text("a,b")
    file = DiskFile(path).current()
    assert file.sha256
    os.utime(path, (1, 1))
    assert file.head(3) == b"a,b"
    path.write_text("a,b,c")
    with pytest.raises(testtwice.InputError, match="changed while it was in use"):
        file.head(3)


def test_a_file_that_a_scanner_holds_for_a_moment_is_saved(tmp_path, monkeypatch):
    real, refusals = Path.replace, iter(range(3))

    def as_on_windows(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    save_files({(target := tmp_path / "table.csv"): b"later"}, [])
    assert (target.read_bytes(), list(tmp_path.iterdir())) == (b"later", [target])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_a_private_file_stays_private(tmp_path):
    (target := tmp_path / "review").touch(mode=0o600)
    save_files({target: b"later"}, [])
    assert target.stat().st_mode & 0o777 == 0o600


def test_on_windows_the_access_list_is_copied_before_anything_is_written(tmp_path, monkeypatch):
    (target := tmp_path / "review").write_bytes(b"earlier")
    lists, given = {str(target): b"the reviewer alone"}, []

    def get(name, what, buffer, room, needed):
        needed._obj.value = len(lists[name])
        if buffer is None or room.value < len(lists[name]):
            return 0
        buffer.raw = lists[name]
        return 1

    def put(name, what, buffer):
        given.append((what, buffer.raw, Path(name).stat().st_size))

    system = SimpleNamespace(GetFileSecurityW=get, SetFileSecurityW=put)
    monkeypatch.setattr(permissions, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "WinDLL", {"advapi32": system}.get, raising=False)
    save_files({target: b"later"}, [])
    assert (given, target.read_bytes()) == ([(4, b"the reviewer alone", 0)], b"later")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Nothing forks here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_reads_files_after_its_parent_has(study):
    plan = testtwice.load_plan(study.write())
    testtwice.run(plan)
    child = multiprocessing.get_context("fork").Process(target=testtwice.run, args=(plan,), daemon=True)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
