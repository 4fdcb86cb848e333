"""A data file as a Qt table, fetched from the worker a page at a time."""

from collections import OrderedDict
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal

from testtwice.data.browsing import PAGE_COLUMNS, PAGE_ROWS, Page, View
from testtwice_desktop.models import tasks
from testtwice_desktop.models.exhibit_table import ROOT, alignment
from testtwice_desktop.models.jobs import Job, JobRunner

PAGES_KEPT = 60
PAGES_AWAITED = 6  # dragging the scroll bar passes thousands of pages that nobody will read


class FileTableModel(QAbstractTableModel):
    first_page_arrived = Signal(int, int)  # for these columns: the first, and how many

    def __init__(self, jobs: JobRunner, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._view: View | None = None
        self._names: tuple[str, ...] = ()
        self._rows = 0
        self._pages: OrderedDict[tuple[int, int], Page | None] = OrderedDict()
        self._seen_columns: set[int] = set()
        self._awaited: list[tuple[int, int]] = []

    def show(self, view: View | None, names: tuple[str, ...], rows: int) -> None:
        if (view, names, rows) != (self._view, self._names, self._rows):
            self.beginResetModel()
            self._forget_awaited(keep=0)
            self._pages.clear()
            self._seen_columns.clear()
            self._view, self._names, self._rows = view, names, rows
            self.endResetModel()
        # A page that was cancelled gets another try.
        for place in [place for place, page in self._pages.items() if page is None]:
            del self._pages[place]

    def rowCount(self, parent: QModelIndex | QPersistentModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else self._rows

    def columnCount(self, parent: QModelIndex | QPersistentModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self._names)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return self._names[section] if orientation == Qt.Orientation.Horizontal else section + 1

    def data(self, index: QModelIndex | QPersistentModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.TextAlignmentRole):
            return None
        (row_page, row), (column_page, column) = (divmod(index.row(), PAGE_ROWS), divmod(index.column(), PAGE_COLUMNS))
        page = self._page((row_page, column_page))
        if page is None or column >= len(page.cells) or row >= len(page.row_numbers):
            return None
        return page.cells[column][row] if role == Qt.ItemDataRole.DisplayRole else alignment(page.numeric[column])

    def _page(self, place: tuple[int, int]) -> Page | None:
        if place in self._pages:
            self._pages.move_to_end(place)
            return self._pages[place]
        if place not in self._awaited and self._view is not None:
            self._awaited.append(place)
            arrive = partial(self._arrive, place)
            arguments = (self._view, *place)
            self._jobs.submit(
                Job((id(self), place), tasks.browse, arguments, arrive, None, arrive, stop_when_outdated=False)
            )
            self._forget_awaited(keep=PAGES_AWAITED)
        return None

    def _forget_awaited(self, keep: int) -> None:
        while len(self._awaited) > keep:
            self._jobs.withdraw((id(self), self._awaited.pop(0)))

    def _arrive(self, place: tuple[int, int], page: Page | None = None) -> None:
        self._awaited.remove(place)
        self._pages[place] = page
        if len(self._pages) > PAGES_KEPT:
            self._pages.popitem(last=False)
        self.dataChanged.emit(self.index(0, 0), self.index(self._rows - 1, len(self._names) - 1))
        if page is not None and place[1] not in self._seen_columns:
            self._seen_columns.add(place[1])
            self.first_page_arrived.emit(place[1] * PAGE_COLUMNS, len(page.cells))
