"""An input as readers see it: a name, a hash and a way to open the bytes."""

import hashlib
import io
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.core.threads import in_background
from testtwice.core.wording import nearest, quoted
from testtwice.data.limits import check_size
from testtwice_resources import EXAMPLE_PLAN

CHUNK = 1 << 20

Stamp = tuple[int, int, int]


@dataclass(frozen=True)
class InputFile:
    """A file on disk, or what a compressed one holds."""

    name: str
    digest: Future[str]  # worked out on another core while the file is first read
    size: int
    open: Callable[[], BinaryIO]

    @property
    def sha256(self) -> str:
        return self.digest.result()

    def await_hash(self, progress: Progress) -> str:
        while not wait([self.digest], timeout=0.1).done:
            progress(f"Reading {self.name}", None)
        return self.sha256

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def watched(self, progress: Progress) -> BinaryIO:
        """The bytes, reporting how far they have been read, which lets a library's read be cancelled."""
        return io.BufferedReader(_Watched(self, progress), buffer_size=1 << 20)

    @property
    def simulated(self) -> bool:
        """Told from the content, so that the label follows the example's data under any name."""
        return self.sha256 in _example_hashes()


class _Watched(io.RawIOBase):
    def __init__(self, file: InputFile, progress: Progress) -> None:
        self._file, self._progress = file, progress
        self._stream: Any = io.BytesIO()  # something to close, should opening fail
        self._stream = file.open()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return int(self._stream.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        self._progress(f"Reading {self._file.name}", self._stream.tell() / max(self._file.size, 1))
        return int(self._stream.readinto(buffer))

    def close(self) -> None:
        self._stream.close()
        super().close()


def _stamp_of(path: Path) -> Stamp:
    """Changes when the file does. Its inode number is no part of it, since some shares give a new one each time."""
    if not path.is_file():
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        close = nearest(path.name, siblings[:5000], cutoff=0.75)
        remedy = f"Did you mean {quoted(close)}?" if close else "Check its name and folder."
        raise refusal("", f"There is no file {path.name} in {path.parent}. {remedy}")
    status = path.stat()
    return status.st_ctime_ns, status.st_size, status.st_mtime_ns


class DiskFile:
    """A path whose content is hashed again whenever it may have changed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: tuple[Stamp, Future[str]] | None = None

    def current(self) -> InputFile:
        stamp, name = _stamp_of(self._path), self._path.name
        size = stamp[1]
        check_size(name, size)
        if self._known is None or self._known[0] != stamp or (self._known[1].done() and self._known[1].exception()):
            self._known = stamp, in_background(self._hash)
        return InputFile(name, self._known[1], size, partial(self._open, self._known[1]))

    def _hash(self) -> str:
        digest = hashlib.sha256()
        with self._path.open("rb") as stream:
            while chunk := stream.read(4 * CHUNK):
                digest.update(chunk)
        return digest.hexdigest()

    def _open(self, digest: Future[str]) -> BinaryIO:
        latest = self.current().digest  # hashed again if it was so much as touched
        if latest is not digest and latest.result() != digest.result():
            raise refusal("", f"{self._path.name} changed while it was in use. Choose it again.")
        return self._path.open("rb")


@cache
def _example_hashes() -> frozenset[str]:
    return frozenset(hashlib.sha256(path.read_bytes()).hexdigest() for path in EXAMPLE_PLAN.parent.glob("*.csv"))
