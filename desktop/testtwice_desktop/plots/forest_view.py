"""A forest plot on screen: a table whose second column is drawn, so that its rows scroll and answer the keys."""

from typing import Any

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QPen, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QStyle, QStyledItemDelegate, QWidget

from testtwice.display.shapes import Forest, ForestRow, Rule, Table
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, column, named
from testtwice_desktop.widgets.table_view import AS_ZEROS, ExhibitTableModel, plain_table

PLOT = 1  # the column
PADDING, INDENT = 10, 14
LEFT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft
RIGHT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight


class _Model(ExhibitTableModel):
    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return {PLOT: Qt.AlignmentFlag.AlignCenter, self.columnCount() - 1: LEFT}.get(section, RIGHT)
        return super().headerData(section, orientation, role)


class ForestView(QWidget):
    """`opened` gives the key of a row that was double-clicked, or entered."""

    opened = Signal(int)
    selected = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.forest: Forest | None = None
        self._watched = False  # whether the rows are those that the reviewer last saw
        self._model, self.view, self._axis = _Model(self), named(name, plain_table()), _Axis(self)
        self.view.setModel(self._model)
        self.view.setItemDelegate(_RowPainter(self))
        self.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.view.horizontalHeader().setFont(theme.sized(theme.SMALL))
        self.view.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideLeft)  # the key to the points stays
        self.view.selectionModel().selectionChanged.connect(self.selected)
        self.view.activated.connect(self._open)
        self.setLayout(column((self.view, 1000), self._axis, STRETCH, spacing=0))

    @property
    def key(self) -> int | None:
        """Of the selected row."""
        rows = self.view.selectionModel().selectedRows()
        return self.forest.rows[rows[0].row()].key if rows and self.forest else None

    def show_forest(self, forest: Forest) -> None:
        before, self.forest, view = self.forest, forest, self.view
        blank, (*numbers, words) = ("",) * len(forest.columns), forest.columns
        rows = tuple((row.label, row.note or row.trial_cell, *(row.cells or blank)) for row in forest.rows)
        self._model.show(
            Table(forest.title, ("", forest.legend, *numbers, f"\N{EN SPACE}{words}"), rows, text_columns=2)
        )
        view.setAccessibleName(forest.title)
        view.clearSpans()
        for index, row in enumerate(forest.rows):
            if not row.cells:
                first = 0 if row.heading else PLOT
                view.setSpan(index, first, 1, len(rows[0]) - first)
        frame = view.horizontalHeader().sizeHint().height() + 2 * view.frameWidth()
        view.setMaximumHeight(frame + len(rows) * view.verticalHeader().defaultSectionSize())
        self._fit()
        if before and self._watched and len(forest.rows) > len(before.rows):
            self._scroll_to_added(before, forest)

    def _scroll_to_added(self, before: Forest, after: Forest) -> None:
        """They would else appear out of sight."""
        pairs = enumerate(zip(before.rows, after.rows, strict=False))
        first = next((at for at, (old, new) in pairs if old.label != new.label), len(before.rows))
        last = min(first + len(after.rows) - len(before.rows), len(after.rows)) - 1
        self.view.doItemsLayout()
        for row in (last, first):
            self.view.scrollTo(self._model.index(row, 0))

    def showEvent(self, event: QShowEvent) -> None:
        self._watched = False
        QTimer.singleShot(0, self, lambda: setattr(self, "_watched", True))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def place(self, position: float) -> float:
        """A position on the axis, in the pixels of the rows. One beyond the axis is held at its end."""
        assert self.forest is not None
        room = self.view.columnWidth(PLOT) - 2 * PADDING
        return self.view.columnViewportPosition(PLOT) + PADDING + self.forest.x.share(position) * room

    def _open(self) -> None:
        if self.key is not None:
            self.opened.emit(self.key)

    def _fit(self) -> None:
        """The numbers get their full width, the labels up to a third, and the plot the rest."""
        if self.forest is None:
            return
        measure, rows = QFontMetrics(theme.sized(bold=True)).horizontalAdvance, self.forest.rows
        room = self.width() - self.view.verticalScrollBar().sizeHint().width() - 2 * self.view.frameWidth()
        cells = [
            max(measure(name), *(measure(row.cells[at].translate(AS_ZEROS)) for row in rows if row.cells)) + 2 * PADDING
            for at, name in enumerate(self.forest.columns)
        ]
        labels = min(max(measure(row.label) for row in rows if not row.heading) + INDENT + 2 * PADDING, room // 3)
        for index, width in enumerate([labels, max(room - labels - sum(cells), 80), *cells]):
            self.view.setColumnWidth(index, width)
        self.view.viewport().update()
        self._axis.update()


class _RowPainter(QStyledItemDelegate):
    def __init__(self, owner: ForestView) -> None:
        super().__init__(owner)
        self._owner = owner

    def paint(self, painter: QPainter, option: Any, index: QModelIndex | QPersistentModelIndex) -> None:
        forest, colours, cell = self._owner.forest, theme.colours(), QRectF(option.rect)
        assert forest is not None
        row, at, last = forest.rows[index.row()], index.column(), index.column() == len(forest.columns) + 1
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected and not row.heading:
            painter.fillRect(cell, QColor(colours.accent_soft))
        elif row.stands_out:
            painter.fillRect(cell, QColor(colours.caution_soft))
        if row.heading:
            painter.setPen(QColor(colours.line))
            painter.drawLine(cell.topLeft(), cell.topRight())
        if at == PLOT and row.cells:
            self._draw_estimates(painter, cell, forest, row)
        else:
            alarmed = last and row.stands_out
            painter.setFont(theme.sized(bold=alarmed or (at == 0 and (row.heading or row.strong))))
            painter.setPen(QColor(colours.caution if alarmed else colours.muted if last or at == PLOT else colours.ink))
            indent = INDENT if at == 0 and not (row.heading or row.strong) else 0
            room = cell.adjusted(PADDING + indent - (4 if at == 0 else 0), 0, -PADDING + 4, 0)
            text = painter.fontMetrics().elidedText(index.data(), Qt.TextElideMode.ElideRight, int(room.width()))
            painter.drawText(room, LEFT if at <= PLOT or last else RIGHT, text)
        painter.restore()

    def _draw_estimates(self, painter: QPainter, cell: QRectF, forest: Forest, row: ForestRow) -> None:
        place, colours = self._owner.place, theme.colours()
        for rule in forest.marks:
            if isinstance(rule, Rule):
                dashes = Qt.PenStyle.DashLine if rule.role == "threshold" else Qt.PenStyle.SolidLine
                painter.setPen(QPen(QColor(colours.muted), 1, dashes))
                painter.drawLine(
                    QPointF(place(rule.position), cell.top()), QPointF(place(rule.position), cell.bottom())
                )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        apart = cell.height() / 6 if row.trial_alone else 0
        for marks, y, ink, fill in (
            (row.trial_alone, cell.center().y() - apart, colours.muted, colours.page),
            (row.estimate, cell.center().y() + apart, colours.accent, colours.accent),
        ):
            if marks:
                painter.setPen(QPen(QColor(ink), 1.4))
                painter.setBrush(QColor(fill))
                if len(marks) > 1:
                    painter.drawLine(QPointF(place(marks[1]), y), QPointF(place(marks[2]), y))
                painter.drawEllipse(QPointF(place(marks[0]), y), 3, 3)


class _Axis(QWidget):
    """It stays in sight while the rows scroll."""

    def __init__(self, owner: ForestView) -> None:
        super().__init__()
        self._owner = owner
        self.setFont(theme.sized(theme.SMALL))
        self.setFixedHeight(2 * self.fontMetrics().height() + 8)

    def paintEvent(self, event: QPaintEvent) -> None:
        if (forest := self._owner.forest) is None:
            return
        painter, line, place = QPainter(self), self.fontMetrics().height(), self._owner.place
        painter.translate(self._owner.view.frameWidth(), 0)
        painter.setPen(QColor(theme.colours().muted))
        left, right, free = place(forest.x.low), place(forest.x.high), 0.0
        for position, text in forest.x.ticks:
            x, half = place(position), self.fontMetrics().horizontalAdvance(text) / 2
            if x - half > free:
                painter.drawLine(QPointF(x, 0), QPointF(x, 4))
                painter.drawText(QRectF(x - 60, 5, 120, line), Qt.AlignmentFlag.AlignCenter, text)
                free = x + half + 8
        painter.drawText(QRectF(left, line + 7, right - left, line), Qt.AlignmentFlag.AlignCenter, forest.x.label)
