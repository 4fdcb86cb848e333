"""Pages of a table, sorted and searched, for a viewer that never holds the whole."""

import math
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Ints, Mask
from testtwice.core.progress import Progress
from testtwice.data import numerals
from testtwice.data.column import Column, folded
from testtwice.data.readers.reader import Request
from testtwice.data.table import DataTable, Tables
from testtwice.plan.schema import DataFile

PAGE_ROWS, PAGE_COLUMNS = 200, 24


@dataclass(frozen=True)
class FileView:
    """A file, in the order and under the search that the viewer asks for."""

    file: DataFile
    sha256: str
    sort_by: int | None = None
    descending: bool = False
    search: str = ""


@dataclass(frozen=True)
class Profile:
    """What a column's heading says of it."""

    kind: str  # "text", "number", or a word for dates or durations
    missing: int

    @property
    def numeric(self) -> bool:
        return self.kind != "text"


@dataclass(frozen=True)
class Page:
    """The few rows and columns that cross to the window at once."""

    total: int  # rows in the view
    row_numbers: list[int]
    cells: list[list[str]]  # by column
    profiles: list[Profile]


class Browser:
    """Cuts pages, and keeps the order of the latest view so that scrolling does not sort again."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._order: dict[FileView, Ints] = {}
        self._profiles: dict[tuple[DataFile, str, int], Profile] = {}

    def page(self, view: FileView, row_page: int, column_page: int, progress: Progress) -> Page:
        table = self._tables.open(view.file, "", progress)
        if view not in self._order:
            self._order = {view: _rows_in(table, view, progress)}
        rows = self._order[view][row_page * PAGE_ROWS :][:PAGE_ROWS]
        positions = range(len(table.layout.names))[column_page * PAGE_COLUMNS :][:PAGE_COLUMNS]
        columns = table.columns(map(Request, positions), "", progress)
        profiles = []
        for position, column in zip(positions, columns, strict=True):
            key = view.file, view.sha256, position
            if key not in self._profiles:
                self._profiles[key] = Profile(_kind_of(column), int(column.missing().sum()))
            profiles.append(self._profiles[key])
        return Page(
            len(self._order[view]), (rows + 1).tolist(), [_shown(column.take(rows)) for column in columns], profiles
        )


def _kind_of(column: Column) -> str:
    if column.timing:
        return column.timing.value
    return "text" if column.stored_as_text or column.words().any() else "number"


def _shown(column: Column) -> list[str]:
    """A date is shown as it was understood, however the file writes it, and a code with its label."""
    shown = []
    for text, number in zip(column.texts().tolist(), column.numbers.tolist(), strict=True):
        is_number = not math.isnan(number)
        meaning = column.value_labels.get(number if is_number else folded(text))
        cell = column.text_of(number) if is_number and column.timing else text
        shown.append(f"{cell} = {meaning}" if meaning and cell else cell)
    return shown


def _rows_in(table: DataTable, view: FileView, progress: Progress) -> Ints:
    rows = np.arange(table.layout.rows)
    if view.search:
        found, positions = np.zeros(len(rows), dtype=bool), range(len(table.layout.names))
        for first in positions[::PAGE_COLUMNS]:
            for column in table.columns(map(Request, positions[first:][:PAGE_COLUMNS]), "", progress):
                progress("Searching", first / len(positions))
                found |= _holds(column, view.search.casefold())
        rows = rows[found]
    if view.sort_by is not None:
        progress("Sorting", None)
        column = table.columns([Request(view.sort_by)], "", progress)[0].take(rows)
        keys = column.numbers
        if column.words().any():
            codes = column.levels().codes
            keys = np.where(codes < 0, np.nan, codes)
        rows = rows[np.argsort(-keys if view.descending else keys, kind="stable")]  # missing last, either way
    return rows


def _holds(column: Column, wanted: str) -> Mask:
    """Text, dates and labels match in part; a number must be equal."""
    codes = {code for code, meaning in column.value_labels.items() if wanted in meaning.casefold()}
    numbers = [numerals.parse(wanted), *(code for code in codes if not isinstance(code, str))]
    if column.timing:
        known = np.unique(column.numbers[~np.isnan(column.numbers)]).tolist()
        numbers += [each for each in known if wanted in column.text_of(each).casefold()]
    found = np.isin(column.numbers, numbers)
    if column.spellings is not None:
        matches = [wanted in text.casefold() or (bool(codes) and folded(text) in codes) for text in column.vocabulary]
        found |= np.array([*matches, False])[column.spellings]
    return found
