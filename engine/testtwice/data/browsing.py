"""Pages of a table, for a viewer that never holds the whole."""

from dataclasses import dataclass

import numpy as np

from testtwice.data.column import Column
from testtwice.data.readers.reader import Request
from testtwice.data.table import Tables
from testtwice.plan.schema import Reading
from testtwice.progress import Progress

PAGE_ROWS, PAGE_COLUMNS = 200, 24


@dataclass(frozen=True)
class View:
    path: str
    reading: Reading
    sha256: str


@dataclass(frozen=True)
class Page:
    row_numbers: list[int]
    cells: list[list[str]]  # by column
    numeric: list[bool]


def page_of(tables: Tables, view: View, row_page: int, column_page: int, progress: Progress) -> Page:
    table = tables.open(view.path, view.reading, "", progress)
    positions = range(len(table.layout.names))[column_page * PAGE_COLUMNS :][:PAGE_COLUMNS]
    rows = np.arange(row_page * PAGE_ROWS, min((row_page + 1) * PAGE_ROWS, table.layout.rows))
    columns: list[Column] = [column.take(rows) for column in table.columns(map(Request, positions), "", progress)]
    return Page(
        (rows + 1).tolist(),
        [column.texts().tolist() for column in columns],
        [not column.words().any() for column in columns],
    )
