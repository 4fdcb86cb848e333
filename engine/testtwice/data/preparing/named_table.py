"""A table whose columns go by the names that the plan uses."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from testtwice.core.cautions import Caution
from testtwice.core.progress import Progress
from testtwice.data.column import Column, folded
from testtwice.data.names import Names
from testtwice.data.readers.reader import Request
from testtwice.data.table import Table
from testtwice.data.written_dates import with_dates_read

FIRST_YEAR, LAST_YEAR = 1900, 2100


class NamedTable:
    """A table, with any columns renamed as the plan says."""

    def __init__(
        self, table: Table, key: str, rename: Mapping[str, str], id_name: str | None, progress: Progress
    ) -> None:
        self.table, self.key, self._progress = table, key, progress
        self.name, self.rows = table.file.name, table.layout.rows
        self.originals = Names(table.layout.names, self.name)
        new_names = {position: new for old, new in rename.items() for position in self.originals.positions(old)}
        taken = set(map(folded, new_names.values()))
        # A renamed column wins over one that already had that name.
        self.hidden = [
            name
            for position, name in enumerate(table.layout.names)
            if position not in new_names and folded(name) in taken
        ]
        self.names = tuple(
            new_names.get(position, f"{name} (original)" if name in self.hidden else name)
            for position, name in enumerate(table.layout.names)
        )
        self.index = Names(self.names, self.name)
        self.labels = dict(zip(self.names, table.layout.labels, strict=False))
        self._ids = self.index.positions(id_name) if id_name else []
        self._used: dict[int, Column] = {}

    def has(self, name: str) -> bool:
        return bool(self.index.positions(name))

    def preload(self, names: Iterable[str]) -> None:
        """Read these columns in one pass. Unknown names are left for their own step to report."""
        self._columns([position for name in names for position in self.index.positions(name)])

    def column(self, name: str, key: str) -> Column:
        column = self._used[self.index.find(name, key)] = self.peek(name, key)
        return column

    def peek(self, name: str, key: str) -> Column:
        """As `column`, but without counting it as used."""
        position = self.index.find(name, key)
        return _with_years_among_dates(self._columns([position])[0]).named(self.names[position])

    def cautions(self) -> list[Caution]:
        """On how the file was read, and the columns that have been asked for so far."""
        return self.table.cautions(self.key, self._used.values())

    def _columns(self, positions: list[int]) -> list[Column]:
        requests = (Request(position, as_text=position in self._ids) for position in positions)
        return self.table.columns(requests, self.key, self._progress)


def _with_years_among_dates(column: Column) -> Column:
    """A year alone is an incomplete date. Were it read as a number, the whole dates would be blamed for being none."""
    years = column.numbers[~np.isnan(column.numbers)]
    if column.timing or not len(years) or not FIRST_YEAR <= years.min() <= years.max() <= LAST_YEAR:
        return column
    if not column.words().any():
        return column
    dated = with_dates_read(replace(Column.from_texts(column.texts(), None), verbatim=False, name=column.name))
    return column.with_cells(dated) if dated.holds_dates else column
