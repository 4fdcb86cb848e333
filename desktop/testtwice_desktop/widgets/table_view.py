"""An exhibit's table on screen, with its title and note."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QWidget

from testtwice.exhibits.shapes import Table
from testtwice_desktop.models.exhibit_table import NO_TABLE, ExhibitTableModel, wrapped
from testtwice_desktop.widgets.boxes import column
from testtwice_desktop.widgets.labels import Text

ROWS_MEASURED = 200


def plain_table() -> QTableView:
    view = QTableView()
    view.setShowGrid(False)
    view.setWordWrap(False)
    view.setAlternatingRowColors(True)
    view.setTabKeyNavigation(False)
    view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
    view.horizontalHeader().setHighlightSections(False)
    view.verticalHeader().hide()
    view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 8)
    return view


class TableView(QWidget):
    def __init__(self, name: str, most_rows: int = 0) -> None:
        """With `most_rows`, it is just as tall as its rows, up to that many."""
        super().__init__()
        self.setObjectName(name)
        self._most_rows = most_rows
        self.model = ExhibitTableModel(self)
        self.view = plain_table()
        self.view.setModel(self.model)
        self._title, self._note = Text(bold=True), Text(tone="muted")
        self.setLayout(column(self._title, (self.view, 1), self._note, spacing=4))
        self.hide()

    def show_table(self, table: Table | None) -> None:
        self.setHidden(table is None)
        table = table or NO_TABLE
        if table != self.model.table:
            self.model.show(table)
            self._title.say(table.title)
            self._note.say(table.note)
            self.view.setAccessibleName(table.title)
            self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Numbers get their full width; text gives way when room is short, and all share any to spare."""
        table, measure, view = self.model.table, self.fontMetrics().horizontalAdvance, self.view
        columns = zip(table.header, *table.rows[:ROWS_MEASURED], strict=True)
        needs = [(max(map(measure, cells), default=0), header) for header, *cells in columns]
        wrap = sum(max(width, measure(header)) + 18 for width, header in needs) > self.width()
        self.model.wrap_headers(wrap)
        widths = [
            max(width, *map(measure, (wrapped(header) if wrap else header).split("\n"))) + (12 if wrap else 18)
            for width, header in needs
        ]
        if not widths:
            return
        scrolls = not self._most_rows or len(table.rows) > self._most_rows
        room = self.width() - 2 * view.frameWidth() - scrolls * view.verticalScrollBar().sizeHint().width()
        if (spare := room - sum(widths)) < 0:
            widths[0] = max(widths[0] + spare, min(widths[0], 130))
        for position, width in enumerate(widths):
            view.setColumnWidth(position, width + max(spare, 0) // len(widths))
        if self._most_rows:
            view.setVerticalScrollBarPolicy(
                Qt.ScrollBarPolicy.ScrollBarAsNeeded if scrolls else Qt.ScrollBarPolicy.ScrollBarAlwaysOff
            )
            rows = min(len(table.rows), self._most_rows) * view.verticalHeader().defaultSectionSize()
            bar = (sum(widths) > room) * view.horizontalScrollBar().sizeHint().height()
            view.setFixedHeight(view.horizontalHeader().sizeHint().height() + rows + bar + 2 * view.frameWidth())
