"""An exhibit's table on screen, with its title and note."""

from dataclasses import replace
from functools import cache
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QKeySequence, QResizeEvent, QShortcut
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QSizePolicy, QTableView, QWidget

from testtwice.display.numbers import Abridged, in_full
from testtwice.display.shapes import Table
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, column, holding, row
from testtwice_desktop.widgets.export_button import ExportButton
from testtwice_desktop.widgets.labels import Text, note, tooltip

ROOT = QModelIndex()
NO_TABLE = Table("", (), ())
# Qt asks each cell for seven roles whenever it is painted, and looking up one of Qt's names is slow.
DISPLAY, FONT = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.FontRole
ALIGNMENT, TOOLTIP = Qt.ItemDataRole.TextAlignmentRole, Qt.ItemDataRole.ToolTipRole
ROLES = frozenset((DISPLAY, FONT, ALIGNMENT, TOOLTIP))


@cache
def alignment(numeric: bool) -> Qt.AlignmentFlag:
    return Qt.AlignmentFlag.AlignVCenter | (Qt.AlignmentFlag.AlignRight if numeric else Qt.AlignmentFlag.AlignLeft)


def wrapped(header: str) -> str:
    """A heading on two lines."""
    return header.replace(" ", "\n", 1)


def _layout_of(table: Table) -> object:
    """Without the corner's heading, which may name the bound, and so changes at each step of a drag."""
    return len(table.rows), len(table.header), table.header[1:]


class ExhibitTableModel(QAbstractTableModel):
    """A table of the same layout as the last one changes only its cells."""

    table = NO_TABLE
    _wrap = False

    def wrap_headers(self, wrap: bool) -> None:
        if wrap != self._wrap:
            self._wrap = wrap
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, self.columnCount() - 1)

    def show(self, table: Table) -> None:
        before = self.table
        if table.rows and _layout_of(table) == _layout_of(before):
            self.table = table  # the selection and the scrolling stay
            if table.header != before.header:
                self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, 0)
            self.dataChanged.emit(self.index(0, 0), self.index(len(table.rows) - 1, len(table.header) - 1))
            return
        self.beginResetModel()
        self.table = table
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | QPersistentModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.rows)

    def columnCount(self, parent: QModelIndex | QPersistentModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.header)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        horizontal = role in ROLES and orientation == Qt.Orientation.Horizontal and section < len(self.table.header)
        return (
            self._cell((wrapped if self._wrap else str)(self.table.header[section]), section, role)
            if horizontal
            else None
        )

    def data(self, index: QModelIndex | QPersistentModelIndex, role: int = DISPLAY) -> Any:
        if role not in ROLES:
            return None
        if role == FONT:
            return theme.sized(bold=True) if index.row() in self.table.strong_rows else None
        return self._cell(self.table.rows[index.row()][index.column()], index.column(), role)

    def _cell(self, text: str, column: int, role: int) -> Any:
        if role == DISPLAY:
            return str(text)  # Qt knows no subclass of it
        if role == ALIGNMENT:
            return alignment(column >= self.table.text_columns)
        if role == TOOLTIP and (column < self.table.text_columns or isinstance(text, Abridged)):
            return tooltip(in_full(text))
        return None


ROWS_MEASURED = 200
AS_ZEROS = str.maketrans("123456789", "0" * 9)  # so that columns stay still while a drag changes their digits
FEWEST_ROWS = 4  # in view, where room is short


class _Table(QTableView):
    def sizeHint(self) -> QSize:
        """One whose height is limited asks for all of it, and scrolls if it gets less."""
        hint = super().sizeHint()
        return QSize(hint.width(), self.maximumHeight()) if self.minimumHeight() else hint


def plain_table() -> QTableView:
    """A view with the product's look: no grid, and no row numbers."""
    view = _Table()
    view.setShowGrid(False)
    view.setWordWrap(False)
    view.setTabKeyNavigation(False)
    view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
    view.horizontalHeader().setHighlightSections(False)
    view.verticalHeader().hide()
    view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 10)
    return view


class TableView(QWidget):
    """Fits its columns to the room, and is hidden while it has no table."""

    def __init__(
        self, name: str, most_rows: int = 0, bare: bool = False, wrap: bool = False, titled: bool = True
    ) -> None:
        """With `most_rows`, it is just as tall as its rows, up to that many. A bare one has only its cells.

        With `wrap`, long texts take several lines. One that is not `titled` leaves its `tools` to be placed elsewhere.
        """
        super().__init__()
        self.setObjectName(name)
        self._most_rows = most_rows
        self.model = ExhibitTableModel(self)
        self.view = plain_table()
        self.view.setModel(self.model)
        self.view.horizontalHeader().setFont(theme.sized(theme.SMALL))
        self.view.setWordWrap(wrap)
        self.view.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        if wrap:
            self.view.verticalScrollBar().valueChanged.connect(self._fit_rows)
        self._title, self._note = Text(bold=True), note()
        self._export = ExportButton(name, lambda: self.model.table, figure=False)
        self._export.offer_on(self.view)
        copy = QShortcut(QKeySequence.StandardKey.Copy, self.view, context=Qt.ShortcutContext.WidgetShortcut)
        copy.activated.connect(lambda: self._export.copy_table(self._selection()))
        self.tools = holding(row(self._export))
        head = holding(row((self._title, 1000), STRETCH, self.tools))
        self.setLayout(column(head, (self.view, 1), self._note, spacing=theme.TIGHT))
        head.setHidden(bare or not titled)
        self._bare = bare
        if most_rows:
            self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
            head.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.hide()

    def show_table(self, table: Table | None) -> None:
        self.setHidden(table is None)
        table = table or NO_TABLE
        if table != self.model.table:
            self.model.show(table)
            self._title.say(table.title)
            self._note.say("" if self._bare else table.note)
            self.view.setAccessibleName(table.title)
            self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _selection(self) -> Table:
        """The rows and columns that are selected; with one cell or none, the whole table."""
        table, selection = self.model.table, self.view.selectionModel().selection()
        ranges = [selection.at(index) for index in range(selection.count())]
        rows = sorted({at for each in ranges for at in range(each.top(), each.bottom() + 1)})
        columns = sorted({at for each in ranges for at in range(each.left(), each.right() + 1)})
        if len(rows) * len(columns) <= 1:
            return table
        header, *cells = (
            tuple(line[at] for at in columns) for line in (table.header, *(table.rows[at] for at in rows))
        )
        return replace(
            table, header=header, rows=tuple(cells), text_columns=sum(at < table.text_columns for at in columns)
        )

    def _fit(self) -> None:
        """Numbers get their full width; text gives way when room is short, and all share any to spare."""
        table, measure, view = self.model.table, self.fontMetrics().horizontalAdvance, self.view
        columns = zip(table.header, *table.rows[:ROWS_MEASURED], strict=True)
        needs = [
            (max((measure(cell.translate(AS_ZEROS)) for cell in cells), default=0), name) for name, *cells in columns
        ]
        wrap = sum(max(width, measure(header)) + 18 for width, header in needs) > self.width()
        self.model.wrap_headers(wrap)
        widths = [
            max(width, *map(measure, (wrapped(header) if wrap else header).split("\n"))) + (14 if wrap else 18)
            for width, header in needs
        ]
        if not widths:
            return
        scrolls = not self._most_rows or len(table.rows) > min(self._most_rows, FEWEST_ROWS)
        room = self.width() - 2 * view.frameWidth() - (view.verticalScrollBar().sizeHint().width() if scrolls else 0)
        if view.wordWrap():
            widths = _shared_out(widths, room)
        if (spare := room - sum(widths)) < 0:
            widths[0] = max(widths[0] + spare, min(widths[0], 130))
        for position, width in enumerate(widths):
            view.setColumnWidth(position, width + max(spare, 0) // len(widths))
        if view.wordWrap():
            self._fit_rows()
        if self._most_rows:
            rows = min(len(table.rows), self._most_rows) * view.verticalHeader().defaultSectionSize()
            bar = view.horizontalScrollBar().sizeHint().height() if sum(widths) > room else 0
            frame = view.horizontalHeader().sizeHint().height() + bar + 2 * view.frameWidth()
            view.setMaximumHeight(frame + rows)
            view.setMinimumHeight(frame + min(rows, FEWEST_ROWS * view.verticalHeader().defaultSectionSize()))

    def _fit_rows(self) -> None:
        """Only those in view, since a history may have thousands."""
        view = self.view
        index = max(view.rowAt(0), 0)
        while index < self.model.rowCount() and view.rowViewportPosition(index) < self.height():
            view.setRowHeight(index, max(view.sizeHintForRow(index) + 4, view.verticalHeader().defaultSectionSize()))
            index += 1


def _shared_out(widths: list[int], room: int) -> list[int]:
    """The widest columns give way, down to one common width."""
    limit = next((limit for limit in range(room, 130, -10) if sum(min(each, limit) for each in widths) <= room), 130)
    return [min(each, limit) for each in widths]
