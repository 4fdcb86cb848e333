"""Tables that load a column when it is first used, and the cache that keeps them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from testtwice.data.column import Column, Origin
from testtwice.data.input_file import DiskFile, InputFile
from testtwice.data.readers import open_reader
from testtwice.data.readers.reader import Request
from testtwice.errors import InputError, refusal
from testtwice.plan.schema import Reading
from testtwice.progress import Progress
from testtwice.results import Input

TABLES_KEPT = 12


@contextmanager
def _blaming(key: str, name: str) -> Iterator[None]:
    """Readers know a file, but not where the plan names it."""
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(problem, key=problem.key or key) for problem in error.problems)) from error
    except OSError as error:
        raise refusal(
            key, f"{name} cannot be read ({error.strerror or error}). Close any program that holds it, or copy it."
        ) from error
    except MemoryError as error:
        raise refusal(key, f"{name} does not fit in this computer's memory. Ask for an extract of it.") from error


class Table:
    def __init__(self, file: InputFile, reading: Reading, progress: Progress) -> None:
        self.file = file
        self._reader = open_reader(file, reading, progress)
        self.layout = self._reader.layout
        self._origin = Origin(file.name, self.layout.lines, reading.na)
        self._columns: dict[Request, Column] = {}
        if not self.layout.rows:
            raise refusal("", f"{file.name} has column names but no rows. Choose another file or sheet.")

    def columns(self, requests: Iterable[Request], key: str, progress: Progress) -> list[Column]:
        """Those not yet loaded are read in one pass."""
        requests = list(requests)
        new = [request for request in dict.fromkeys(requests) if request not in self._columns]
        if new:
            with _blaming(key, self.file.name):
                loaded = self._reader.read(new, progress)
            for request, column in zip(new, loaded, strict=True):
                name = self.layout.names[request.position]
                self._columns[request] = replace(column, name=name, origin=self._origin)
        return [self._columns[request] for request in requests]

    def as_input(self, key: str) -> Input:
        file = self.file
        return Input(key, file.name, file.sha256, self.layout.rows, ", ".join(self.layout.read_as), file.simulated)


class Tables:
    """Keyed on the hash, so that a changed file is read afresh and an unchanged one never twice."""

    def __init__(self) -> None:
        self._files: dict[str, DiskFile] = {}
        self._tables: dict[tuple[str, str, Reading], Table] = {}

    def open(self, path: str, reading: Reading, key: str, progress: Progress) -> Table:
        with _blaming(key, Path(path).name):
            file = self._files.setdefault(path, DiskFile(Path(path))).current(progress)
            identity = path, file.sha256, reading
            table = self._tables.pop(identity, None) or Table(file, reading, progress)
        self._tables[identity] = table
        if len(self._tables) > TABLES_KEPT:
            del self._tables[next(iter(self._tables))]
        return table
