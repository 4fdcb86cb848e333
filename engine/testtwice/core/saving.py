"""Writing files so that a failure leaves the earlier ones whole, and no input is ever replaced."""

import ctypes
import errno
import filecmp
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from testtwice.core.errors import refusal
from testtwice.core.temporary_files import claim, remove, sweep, temporary_name

DACL_SECURITY_INFORMATION = 4  # the list of who may do what


def copy_permissions(source: Path, target: Path) -> None:
    """May raise `OSError` where there is no such source, or the drive keeps no permissions."""
    if sys.platform == "win32":
        # There `copymode` copies only the read-only mark.
        system, size = ctypes.WinDLL("advapi32"), ctypes.c_uint32()
        system.GetFileSecurityW(str(source), DACL_SECURITY_INFORMATION, None, 0, ctypes.byref(size))
        descriptor = ctypes.create_string_buffer(size.value)
        if system.GetFileSecurityW(str(source), DACL_SECURITY_INFORMATION, descriptor, size, ctypes.byref(size)):
            system.SetFileSecurityW(str(target), DACL_SECURITY_INFORMATION, descriptor)
    else:
        shutil.copymode(source, target)


STAGED = ".testtwice-"
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds, between tries to move a file into place

Content = bytes | Callable[[BinaryIO], None]


def save_files(contents: Mapping[Path, Content], inputs: Iterable[Path]) -> None:
    """Write each file beside its target first, and move them into place only when all are written.

    `inputs` are the files that were read. A study reads its own copy of each, so the original is known by its content.
    """
    protected = list(inputs)
    staged: dict[Path, Path] = {}
    try:
        for target, content in contents.items():
            target = Path(os.path.realpath(target))  # a link keeps pointing at the file
            _check(target, protected)
            sweep(target.parent, STAGED, shared=True)
            staged[target] = target.with_name(temporary_name(STAGED, ".tmp"))
            claim(staged[target])
            with staged[target].open("xb") as stream:
                with suppress(OSError):
                    copy_permissions(target, staged[target])
                if isinstance(content, bytes):
                    stream.write(content)
                else:
                    content(stream)
                stream.flush()
                os.fsync(stream.fileno())
        for target, temporary in staged.items():
            _move_into_place(temporary, target)
    except OSError as error:
        earlier = " The earlier file is unchanged." if os.path.isfile(target) else ""  # noqa: PTH113
        raise refusal("", f"{target} cannot be written ({error.strerror}). {_remedy(error)}{earlier}") from error
    finally:
        for temporary in staged.values():
            remove(temporary)


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file that exists.

    Inode numbers alone cannot say: they are all 0 on WebDAV, and change from one look to the next on some shares.
    """
    try:
        one, other = first.stat(), second.stat()
    except OSError:
        return False
    first_name, second_name = os.path.realpath(first), os.path.realpath(second)
    if first_name == second_name:
        return True
    if (one.st_size, one.st_mtime_ns) != (other.st_size, other.st_mtime_ns):
        return False
    linked = one.st_ino != 0 and os.path.samestat(one, other)
    return linked or first_name.casefold() == second_name.casefold()


def _move_into_place(temporary: Path, target: Path) -> None:
    """On Windows a virus scanner or an indexer holds a new file for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    temporary.replace(target)


def _check(target: Path, protected: list[Path]) -> None:
    if not target.exists():
        return
    if not target.is_file():
        raise refusal("", f"{target} is a folder or a device. Give the name of a file.")
    if any(same_file(target, path) or _same_content(target, path) for path in protected):
        raise refusal("", f"{target} is an input of this analysis. Save under another name.")
    if not target.stat().st_mode & 0o222:
        raise refusal("", f"{target} is read-only, and is unchanged. Save under another name.")


def _same_content(target: Path, source: Path) -> bool:
    with suppress(OSError):
        return target.stat().st_size > 0 and filecmp.cmp(target, source, shallow=False)
    return False


def _remedy(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space, or choose another disk."
    return "Choose another folder, or close the program that has the file open."
