"""A file's rows, as they were read."""

from collections import OrderedDict
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal

from testtwice.analysis.codebook.sources import FileCodebook
from testtwice.core.errors import InputError
from testtwice.core.wording import counted
from testtwice.data.browsing import PAGE_COLUMNS, PAGE_ROWS, FileView, Page, Profile
from testtwice_desktop.jobs import tasks
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets.boxes import column, holding, row
from testtwice_desktop.widgets.editors import Picker, TextEdit
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import Panel
from testtwice_desktop.widgets.labels import Text, tooltip
from testtwice_desktop.widgets.table_view import ROOT, alignment, plain_table

LONGEST_LABEL = 16
PAGES_KEPT = 60
PAGES_AWAITED = 6  # dragging the scroll bar passes thousands of pages that nobody will read


class FileTableModel(QAbstractTableModel):
    """Asks for a page of cells when one of them is first painted, and keeps the latest pages."""

    first_page_arrived = Signal(int, int)  # for these columns: the first, and how many
    refused = Signal(str)

    def __init__(self, jobs: JobRunner, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._file: FileCodebook | None = None
        self.view: FileView | None = None
        self._names: tuple[str, ...] = ()
        self._rows = 0
        self._pages: OrderedDict[tuple[int, int], Page | None] = OrderedDict()
        self._profiles: dict[int, Profile] = {}
        self._awaited: list[tuple[int, int]] = []

    def show(self, file: FileCodebook | None, search: str) -> None:
        if file != self._file:
            self.beginResetModel()
            self._file, self._profiles = file, {}
            self._names, self._rows = (file.names, file.input.rows) if file else ((), 0)
            self._look(file.view if file else None)
            self.endResetModel()
        if self.view is not None and self.view.search != search:
            self._look(replace(self.view, search=search))
            self._page((0, 0))  # with no row on show, nothing else would ask for it
        # A page that was cancelled gets another try.
        for place in [place for place, page in self._pages.items() if page is None]:
            del self._pages[place]

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if self.view is not None:
            descending = order == Qt.SortOrder.DescendingOrder
            self._look(replace(self.view, sort_by=column if column >= 0 else None, descending=descending))
            self._redraw()

    def _look(self, view: FileView | None) -> None:
        self._forget_awaited(keep=0)
        self._pages.clear()
        self.view = view

    def rowCount(self, parent: QModelIndex | QPersistentModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else self._rows

    def columnCount(self, parent: QModelIndex | QPersistentModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self._names)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole) or self._file is None:
            return None
        if orientation == Qt.Orientation.Vertical:
            row_page, row = divmod(section, PAGE_ROWS)
            pages = (page for place, page in self._pages.items() if page and place[0] == row_page)
            return next((str(page.row_numbers[row]) for page in pages if row < len(page.row_numbers)), "")
        profile, labels = self._profiles.get(section), self._file.labels
        kind = profile.kind if profile else ""
        missing = f", {profile.missing:,} missing" if profile and profile.missing else ""
        label = [labels[section]] if any(labels) else []
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip("\n".join([self._names[section], *label, kind + missing]))
        short = [text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…" for text in label]
        return "\n".join([self._names[section], *short, f"({kind}{missing})" if profile else ""])

    def data(self, index: QModelIndex | QPersistentModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.TextAlignmentRole):
            return None
        (row_page, row), (column_page, column) = (divmod(index.row(), PAGE_ROWS), divmod(index.column(), PAGE_COLUMNS))
        page = self._page((row_page, column_page))
        if page is None or column >= len(page.cells) or row >= len(page.row_numbers):
            return None
        return (
            page.cells[column][row] if role == Qt.ItemDataRole.DisplayRole else alignment(page.profiles[column].numeric)
        )

    def _page(self, place: tuple[int, int]) -> Page | None:
        if place in self._pages:
            self._pages.move_to_end(place)
            return self._pages[place]
        if place not in self._awaited and self.view is not None:
            self._awaited.append(place)
            arrive = partial(self._arrive, place)
            lane, arguments, refuse = (id(self), place), (self.view, *place), partial(self._refuse, place)
            self._jobs.submit(Job(lane, tasks.browse, arguments, arrive, refuse, arrive, stop_when_outdated=False))
            self._forget_awaited(keep=PAGES_AWAITED)
        return None

    def _forget_awaited(self, keep: int) -> None:
        while len(self._awaited) > keep:
            self._jobs.withdraw((id(self), self._awaited.pop(0)))

    def _refuse(self, place: tuple[int, int], error: InputError) -> None:
        self._arrive(place)
        self.refused.emit(error.messages)

    def _arrive(self, place: tuple[int, int], page: Page | None = None) -> None:
        self._awaited.remove(place)
        self._pages[place] = page
        if len(self._pages) > PAGES_KEPT:
            self._pages.popitem(last=False)
        if page is None:
            return
        self._resize(page.total)
        first = place[1] * PAGE_COLUMNS
        if first not in self._profiles:
            self._profiles |= dict(enumerate(page.profiles, first))
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, first, first + len(page.cells) - 1)
            self.first_page_arrived.emit(first, len(page.cells))
        self._redraw()

    def _resize(self, rows: int) -> None:
        """Not by a reset, which would lose the columns' widths."""
        if rows < self._rows:
            self.beginRemoveRows(ROOT, rows, self._rows - 1)
            self._rows = rows
            self.endRemoveRows()
        elif rows > self._rows:
            self.beginInsertRows(ROOT, self._rows, rows - 1)
            self._rows = rows
            self.endInsertRows()

    def _redraw(self) -> None:
        if self._rows:
            self.dataChanged.emit(self.index(0, 0), self.index(self._rows - 1, len(self._names) - 1))


class FileViewer(Panel):
    """A table to sort and search, of any one of a source's files."""

    def __init__(self, study: StudyModel, key: str, invitation: str) -> None:
        super().__init__(study, key)
        self._showing = f"{key}.file"
        self._file: FileCodebook | None = None
        self._model = FileTableModel(study.jobs, self)
        self._table = described(f"{key}:rows", "The file's rows", plain_table())
        self._table.setModel(self._model)
        self._table.setShowGrid(True)
        self._table.verticalHeader().show()
        header = self._table.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        self._table.setSortingEnabled(True)
        self._model.first_page_arrived.connect(self._fit_columns)
        self._model.dataChanged.connect(self._follow_rows)
        self._model.rowsRemoved.connect(self._follow_rows)
        self._files = described(f"{key}:showing", "File to show", Picker())
        self._files.chosen.connect(self._show_file)
        self._search = described(f"{key}:search", "Find in any column", TextEdit("Find in any column"))
        self._search.setClearButtonEnabled(True)
        self._search.chosen.connect(self.refresh)
        self._about = Text(tone="muted")
        self._model.refused.connect(lambda message: self._about.say(message, "alarm"))
        self._invitation = Text(invitation, tone="muted")
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._invitation.setStyleSheet("QLabel { border: 2px dashed palette(mid); border-radius: 8px; }")
        self._rows = holding(column(row((self._files, 1), (self._search, 1)), (self._table, 1), self._about, spacing=4))
        self.setLayout(column(self._invitation, self._rows))

    def refresh(self) -> None:
        files = {key: file for key, file in self._study.codebook.files.items() if key.startswith(f"{self._key}.")}
        if self._showing not in files:
            self._showing = f"{self._key}.file"
        self._files.offer([(file.input.name, key) for key, file in files.items()])
        self._files.show_value(self._showing if files else None)
        self._files.setVisible(len(files) > 1)
        self._invitation.setHidden(bool(files))
        self._rows.setVisible(bool(files))
        if (file := files.get(self._showing)) != self._file:
            self._file = file
            self._search.clear()
            self._table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            digits = len(str(file.input.rows)) if file else 1
            self._table.verticalHeader().setFixedWidth(self.fontMetrics().horizontalAdvance("0" * digits) + 14)
        self._model.show(file, self._search.value() or "")
        self._follow_rows()

    def let_go(self) -> None:
        """No page may arrive for a view that is gone."""
        self._model.show(None, "")

    def _show_file(self, key: str) -> None:
        self._showing = key
        self.refresh()

    def _follow_rows(self) -> None:
        self._table.verticalHeader().viewport().update()
        if self._file is not None:
            file, shown = self._file.input, self._model.rowCount()
            rows = counted(file.rows, "row") if shown == file.rows else f"{shown:,} of {counted(file.rows, 'row')}"
            about = f"{rows} and {counted(len(self._file.names), 'column')}; {file.read_as}."
            self._about.say(f"Simulated data: {about}" if file.simulated else about, "muted")

    def _fit_columns(self, first: int, count: int) -> None:
        for position in range(first, first + count):
            heading = self._model.headerData(position, Qt.Orientation.Horizontal).split("\n")
            texts = [
                *heading,
                *(self._model.index(row, position).data() or "" for row in range(min(self._model.rowCount(), 12))),
            ]
            self._table.setColumnWidth(position, min(max(map(self.fontMetrics().horizontalAdvance, texts)) + 30, 260))
