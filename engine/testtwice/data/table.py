"""Files on disk as tables that load a column when it is first used, and the cache that keeps them."""

import hashlib
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError, Problem, refusal, unset
from testtwice.core.progress import Progress
from testtwice.core.threads import in_background
from testtwice.core.wording import nearest, quoted
from testtwice.data.column import Column, Origin
from testtwice.data.limits import check_memory, check_size
from testtwice.data.readers import open_reader
from testtwice.data.readers.reader import CHUNK, InputFile, Request
from testtwice.data.written_dates import with_dates_read
from testtwice.plan.keys import beside
from testtwice.plan.schema import DataFile
from testtwice.results.analysis import Input
from testtwice_resources import EXAMPLE_PLAN

TABLES_KEPT = 24
CELLS_KEPT = 60_000_000  # for each table, so that browsing a wide one cannot fill memory
BYTES_A_CELL = 24  # while it is loaded; an id takes several times that

Stamp = tuple[int, int, int]


@contextmanager
def _blaming(key: str, name: str) -> Iterator[None]:
    """Readers know a file, but not where the plan names it."""
    try:
        yield
    except InputError as error:
        placed = (replace(each, key=beside(key, "sheet") if each.options else key) for each in error.problems)
        raise InputError(*placed) from error
    except OSError as error:
        remedy = "Close any program that holds it, or copy it."
        raise refusal(key, f"{name} cannot be read ({error.strerror or error}). {remedy}") from error
    except MemoryError as error:
        raise refusal(key, f"{name} does not fit in this computer's memory. Ask for an extract of it.") from error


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


class DataTable:
    """One file, read in one way."""

    def __init__(self, file: InputFile, choices: DataFile, progress: Progress) -> None:
        self.file, self.choices = file, choices
        self._reader = open_reader(file, choices, progress)
        self.layout = layout = self._reader.layout
        self._origin = Origin(file.name, layout.lines, choices.reading.na)
        self._columns: dict[Request, Column] = {}
        if not layout.rows or not layout.names:
            message = f"{file.name} has no rows. Choose another file or sheet."
            raise InputError(Problem("", message, options=layout.sheets))

    def columns(self, requests: Iterable[Request], key: str, progress: Progress) -> list[Column]:
        """Those not yet loaded are read in one pass."""
        requests = list(requests)
        new = [request for request in dict.fromkeys(requests) if request not in self._columns]
        if new:
            with _blaming(key, self.file.name):
                bytes_a_row = BYTES_A_CELL * sum(1 + 4 * each.as_text for each in new)
                check_memory(self.file.name, self.layout.rows * bytes_a_row)
                loaded = self._reader.read(new, progress)
            for request, column in zip(new, loaded, strict=True):
                name = self.layout.names[request.position]
                self._columns[request] = with_dates_read(replace(column, name=name, origin=self._origin))
        for request in requests:
            self._columns[request] = self._columns.pop(request)  # the most recently used go last
        while len(self._columns) > max(CELLS_KEPT // self.layout.rows, len(requests)):
            del self._columns[next(iter(self._columns))]
        return [self._columns[request] for request in requests]

    def cautions(self, key: str, used: Iterable[Column] = ()) -> list[Caution]:
        """On how the file, and those of its columns that are used, were read. `key` names the file in the plan."""
        found = [*self.layout.cautions, *(caution for column in used for caution in column.cautions)]
        return [replace(caution, key=key) for caution in found]

    def as_input(self, key: str) -> Input:
        """Simulated data is told by its content, so that the label follows the example's under any name."""
        file, layout = self.file, self.layout
        return Input(
            key, file.name, file.sha256, layout.rows, ", ".join(layout.read_as), file.sha256 in _example_hashes()
        )


class Tables:
    """Checked against the hash, so that a changed file is read afresh and an unchanged one never twice."""

    def __init__(self) -> None:
        self._files: dict[str, DiskFile] = {}
        self._tables: dict[DataFile, DataTable] = {}

    def open(self, choices: DataFile, key: str, progress: Progress) -> DataTable:
        if not choices.file:
            raise unset(key, "Choose a data file.")
        path = Path(choices.file)
        with _blaming(key, path.name):
            file = self._files.setdefault(choices.file, DiskFile(path)).current()
            table = self._tables.get(choices)
            if table is None or table.file.sha256 != file.await_hash(progress):
                table = DataTable(file, choices, progress)
            file.await_hash(progress)
        self._tables.pop(choices, None)
        self._tables[choices] = table  # the most recently used go last
        if len(self._tables) > TABLES_KEPT:
            del self._tables[next(iter(self._tables))]
        return table


@cache
def _example_hashes() -> frozenset[str]:
    return frozenset(hashlib.sha256(path.read_bytes()).hexdigest() for path in EXAMPLE_PLAN.parent.glob("*.csv"))
