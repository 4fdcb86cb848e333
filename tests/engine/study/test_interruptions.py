"""Whatever stops a save, the earlier file stays whole."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import testtwice
from support.saved import editor_of, save
from support.studies import ROOT
from testtwice.core.progress import unwatched
from testtwice.core.saving import save_files
from testtwice.study.reading import read_study


@pytest.fixture
def editor(study):
    return editor_of(study.write())


@pytest.fixture
def target(editor, tmp_path):
    (tmp_path / "saved").mkdir()
    save(editor, tmp_path / "saved" / "review.ttstudy")
    return tmp_path / "saved" / "review.ttstudy"


def interrupted(target, how, at):
    script = ROOT / "tests/support/interrupted_save.py"
    return subprocess.run(
        [sys.executable, script, target, target.parents[1], how, str(at)], capture_output=True, text=True
    )


def name_in(target, folder):
    study, storage = read_study(target, folder, unwatched)
    assert not storage.altered
    return study.analysis.name


def test_a_kill_at_any_point_leaves_the_earlier_study_or_the_new_one(target, editor, tmp_path):
    earlier = target.read_bytes()
    calls, found, debris = int(interrupted(target, "kill", 0).stdout), [], 0
    for at in sorted({*range(1, calls, calls // 20), *range(calls - 8, calls + 1)}):
        target.write_bytes(earlier)
        assert interrupted(target, "kill", at).returncode != 0
        found.append(name_in(target, tmp_path))
        debris += len(list(target.parent.iterdir())) > 1
    assert (found[0], found[-1], found) == ("Analysis 1", "Saved again", sorted(found))
    assert debris > 10  # so these kills fell within the writing
    save(editor, target)
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a process's files")
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 0.99])
def test_running_out_of_room_at_any_point_is_told(target, share):
    earlier = target.read_bytes()
    stopped = interrupted(target, "limit", int(share * len(earlier)))
    assert "Free some space" in stopped.stderr
    assert "The earlier file is unchanged" in stopped.stderr
    assert (target.read_bytes(), list(target.parent.iterdir())) == (earlier, [target])


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", disk]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("no small disk can be mounted here")
    yield disk
    subprocess.run(["umount", disk], check=True)


def test_a_disk_that_is_really_full_or_read_only(editor, small_disk, tmp_path):
    save(editor, target := small_disk / "review.ttstudy")
    editor.rename("Saved again")
    with pytest.raises(OSError, match="No space"):
        (small_disk / "filler").write_bytes(bytes(100_000))
    with pytest.raises(testtwice.InputError, match="Free some space"):
        save(editor, target)
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    with pytest.raises(testtwice.InputError, match="Choose another folder"):
        save(editor, target)
    assert name_in(target, tmp_path) == "Analysis 1"


def test_a_file_that_another_program_holds_is_told(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (target := tmp_path / "table.csv").write_bytes(b"earlier")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(testtwice.InputError, match="close the program that has the file open"):
        save_files({target: b"later"}, [])
    assert (target.read_bytes(), list(tmp_path.iterdir())) == (b"earlier", [target])
