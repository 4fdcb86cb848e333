"""One source's columns, by the names that the plan uses."""

from collections.abc import Iterable

from testtwice.data.column import Column
from testtwice.data.names import Names
from testtwice.data.readers.reader import Request
from testtwice.data.table import Tables
from testtwice.errors import InputError, Problem
from testtwice.plan.schema import Source
from testtwice.progress import Progress


class Frame:
    def __init__(self, source: Source, key: str, tables: Tables, progress: Progress) -> None:
        if not source.file:
            raise InputError(Problem(f"{key}.file", "Choose a data file.", unset=True))
        self.source, self.key, self._progress = source, key, progress
        self._table = tables.open(source.file, source.reading, f"{key}.file", progress)
        self.name = self._table.file.name
        self.names = self._table.layout.names
        self._index = Names(self.names, self.name)
        self.rows = self._table.layout.rows
        self.inputs = (self._table.as_input(f"{key}.file"),)
        self.warnings = self._table.layout.warnings

    def has(self, name: str) -> bool:
        return bool(self._index.positions(name))

    def same_column(self, name: str | None, other: str | None) -> bool:
        found = self._index.positions(name) if name else []
        return bool(found and other) and found == self._index.positions(other or "")

    def role_of(self, name: str) -> str | None:
        """Why this column cannot be a covariate, if so."""
        roles = {"outcome": self.source.outcome, "id": self.source.id, "arm": getattr(self.source, "arm", None)}
        return next((role for role, column in roles.items() if self.same_column(name, column)), None)

    def preload(self, names: Iterable[str | None]) -> None:
        """Read these columns in one pass. Unknown names are left for their own step to report."""
        requests = [self._request(position) for name in names if name for position in self._index.positions(name)]
        self._table.columns(requests, f"{self.key}.file", self._progress)

    def column(self, name: str, key: str) -> Column:
        request = self._request(self._index.find(name, key))
        return self._table.columns([request], f"{self.key}.file", self._progress)[0]

    def _request(self, position: int) -> Request:
        return Request(position, as_text=self.same_column(self.source.id, self.names[position]))
