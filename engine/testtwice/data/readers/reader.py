"""What every format's reader is given, and what it provides."""

import io
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple, Protocol

from testtwice.core.arrays import Ints
from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, quoted
from testtwice.data.column import Column, folded

CHUNK = 1 << 20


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
        return io.BufferedReader(_Watched(self.open(), self, progress), buffer_size=CHUNK)


class Relay(io.RawIOBase):
    """A stream that passes on what it reads from another, and closes that with itself."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._source.close()
        super().close()


class _Watched(Relay):
    def __init__(self, source: BinaryIO, file: InputFile, progress: Progress) -> None:
        super().__init__(source)
        self._file, self._progress = file, progress

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return int(self._source.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        self._progress(f"Reading {self._file.name}", self._source.tell() / max(self._file.size, 1))
        return int(self._source.readinto(buffer))


@dataclass(frozen=True, eq=False)
class Layout:
    """What is known of a table before any column is loaded."""

    names: tuple[str, ...]
    rows: int
    read_as: tuple[str, ...]  # how it was read, in phrases
    lines: Sequence[int] | Ints | None = None
    cautions: tuple[Caution, ...] = ()  # without a key, since a reader does not know where the plan names its file
    labels: tuple[str, ...] = ()  # one for each name, or none at all
    sheets: tuple[str, ...] = ()  # of a workbook, or the members of a transport file
    overrides: tuple[str, ...] = ("encoding", "na")  # which settings of `Reading` this format heeds


class Request(NamedTuple):
    """A column to load. With `as_text`, as for ids, digits keep their spelling."""

    position: int
    as_text: bool = False


class Reader(Protocol):
    """Knows a file's layout once it is made, and loads only the columns that are asked for."""

    layout: Layout

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]: ...


def choose_sheet(name: str, chosen: str | None, usable: Sequence[str], every: Sequence[str], noun: str) -> str:
    """Never a guess between two that hold data."""
    if chosen is not None:
        if alike := [sheet for sheet in every if folded(sheet) == folded(chosen)]:
            return chosen if chosen in alike else alike[0]
    elif len(usable) <= 1 and every:
        return (usable or every)[0]
    fault = f"has no {noun} {quoted(chosen)}" if chosen is not None else f"has {len(every)} {noun}s"
    message = f"{name} {fault}. Choose one: {listing(map(quoted, every), 'or', most=30)}."
    raise InputError(Problem("", message, unset=chosen is None, options=tuple(every)))


def damaged(name: str, fault: str) -> InputError:
    return refusal("", f"{name} is damaged or cut short: {fault}. Copy it again, or ask for a new export.")
