"""Temporary files and folders, and finding those that a crash has left.

A process claims each of its own by locking a small file beside it. The system releases that lock when the process
ends, however it ends, so no clock is consulted: on macOS a process's start time shifts after sleep.
"""

import os
import platform
import re
import secrets
import shutil
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from testtwice.core.late import psutil

LOCK = ".lock-"  # before the name of what is claimed

_claims: dict[Path, BinaryIO] = {}


def temporary_name(prefix: str, ending: str = "") -> str:
    """A new name that tells this computer and this process."""
    return f"{prefix}{_computer_tag()}-{os.getpid()}-{secrets.token_hex(8)}{ending}"


def claim(path: Path) -> None:
    """Mark a path as in use, before anything is put there. On a drive that has no locks, its name alone does so."""
    if path in _claims:
        return
    try:
        _claims[path] = _lock_file(path).open("ab")
        _lock(_claims[path])
    except OSError:
        _release(path)


def remove(path: Path) -> None:
    """Remove a temporary file or folder, and then its claim. What cannot be removed now is left for a later sweep."""
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
    _release(path)


def orphans(folder: Path, prefix: str, shared: bool = False) -> list[Path]:
    """What was made by a process that has ended. In a `shared` folder, only what this computer made counts."""
    computer = _computer_tag() if shared else "[0-9a-f]{8}"
    pattern = re.compile(rf"{re.escape(prefix)}{computer}-(\d{{1,9}})-.+")
    try:
        names = {path.name.removeprefix(LOCK) for path in folder.glob(f"*{prefix}*")}
    except OSError:
        return []
    found = filter(None, map(pattern.fullmatch, sorted(names)))
    return [folder / name[0] for name in found if _is_abandoned(folder / name[0], int(name[1]))]


def sweep(folder: Path, prefix: str, shared: bool = False) -> None:
    """Remove the orphans."""
    for path in orphans(folder, prefix, shared):
        remove(path)


def _computer_tag() -> str:
    return f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"


def _lock_file(path: Path) -> Path:
    return path.with_name(LOCK + path.name)


def _lock(stream: BinaryIO) -> None:
    """Until the stream is closed. Raises `OSError` if another holds the lock, or the drive has none."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(path: Path) -> None:
    with suppress(OSError):
        if stream := _claims.pop(path, None):
            stream.close()
        _lock_file(path).unlink()


def _is_abandoned(path: Path, pid: int) -> bool:
    if path in _claims:
        return False
    try:
        with _lock_file(path).open("r+b") as stream:
            _lock(stream)
    except FileNotFoundError:
        return not psutil.pid_exists(pid)
    except OSError:
        return False
    return True
