"""A figure's words, legend and interval rows, which are placed in pixels, and its styles in Qt's terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QGuiApplication, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from testtwice.display.axes import spread_apart
from testtwice.display.shapes import (
    STYLES,
    Area,
    Band,
    Figure,
    IntervalRow,
    IntervalRows,
    Labels,
    Line,
    Mark,
    Points,
    Role,
    Rule,
)
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.theme import is_dark

SYMBOLS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "t1", "wedge": "t", "cross": "+"}
HATCHINGS = {
    (0,): Qt.BrushStyle.HorPattern,
    (45,): Qt.BrushStyle.BDiagPattern,
    (90,): Qt.BrushStyle.VerPattern,
    (135,): Qt.BrushStyle.FDiagPattern,
    (45, 135): Qt.BrushStyle.DiagCrossPattern,
}


def colour(role: Role, opacity: int = 255) -> QColor:
    shade = QColor(STYLES[role].on_dark if is_dark() else STYLES[role].on_light)
    shade.setAlpha(opacity)
    return shade


def shading(role: Role) -> QBrush:
    hatching = STYLES[role].hatching
    return QBrush(colour(role, opacity=130), HATCHINGS[hatching]) if hatching else QBrush(colour(role, opacity=30))


def pen(mark: Line | Rule) -> QPen:
    style = STYLES[mark.role]
    result = QPen(colour(mark.role), style.width * QGuiApplication.primaryScreen().devicePixelRatio())
    result.setCosmetic(True)  # so its width is in the screen's own pixels
    result.setCapStyle(Qt.PenCapStyle.FlatCap)
    solid = mark.solid if isinstance(mark, Line) else bool(mark.label)  # a rule with a label needs no dashes to name it
    if style.dashes and not solid:
        result.setDashPattern(list(style.dashes))
    return result


LONGEST_NAME = 190
PADDING = 8
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class Room:
    """The pixels that a figure's annotations need on each side of its curves."""

    def __init__(self, figure: Figure) -> None:
        metrics = QFontMetrics(theme.sized(theme.SMALL, bold=True))
        self.row = metrics.height() + 5
        rows = figure.beneath.rows if figure.beneath else ()
        curves = [mark.label for mark in figure.marks if isinstance(mark, Line) and mark.label]
        names = [*(row.name for row in rows), figure.y.label] if rows else []
        self.above = self.row + 4 if any(isinstance(mark, Rule) and mark.label for mark in figure.marks) else 0
        self.beneath = self.row * (len(rows) + 1) + PADDING if rows else 0
        self.right = max(map(metrics.horizontalAdvance, curves), default=PADDING) + 2 * PADDING
        self.left = min(max(map(metrics.horizontalAdvance, names), default=0), LONGEST_NAME) + PADDING


@dataclass(frozen=True)
class Annotator:
    """Paints one figure's annotations once."""

    painter: QPainter
    figure: Figure
    room: Room
    box: QRectF  # the plot's rectangle
    at: Callable[[float, float], QPointF]  # the pixel of a point in the figure's units
    bound: float | None  # where the bound's line now is, which during a drag is ahead of the figure

    def paint_grid(self) -> None:
        """A hairline at each tick of a numeric y axis, behind the marks."""
        if self.figure.y.label:
            self.painter.setPen(QPen(QColor(theme.colours().line), 1))
            rows_of_text = {y for mark in self.figure.marks if isinstance(mark, Labels) for y in mark.y}
            for position in {position for position, _ in self.figure.y.ticks} - rows_of_text:
                y = int(self.at(0, position).y()) + 0.5
                self.painter.drawLine(QLineF(self.box.left(), y, self.box.right(), y))

    def paint(self) -> None:
        self._label_curves([mark for mark in self.figure.marks if isinstance(mark, Line) and mark.label])
        if self.figure.beneath and self.figure.beneath.rows:
            self._paint_rows(self.figure.beneath)
        for mark in self.figure.marks:
            if isinstance(mark, Band):
                self._label_band(mark)
            elif isinstance(mark, Points) and mark.label and mark.x:
                self._label_point(mark)
            elif isinstance(mark, Rule) and mark.label and mark.vertical:
                self._label_rule(mark, self.bound if mark.role == "bound" and self.bound is not None else mark.position)

    def _write(
        self, text: str, left: float, right: float, y: float, ink: QColor | str, side: Qt.AlignmentFlag, bold: bool
    ) -> None:
        self.painter.setFont(theme.sized(theme.SMALL, bold))
        self.painter.setPen(QColor(ink))
        text = self.painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(right - left) + 1)
        self.painter.drawText(QRectF(left, y - self.room.row / 2, right - left + 1, self.room.row), side, text)

    def _write_in_plot(self, text: str, left: float, y: float, ink: QColor | str) -> None:
        """The bound's line is broken where it would strike through the words."""
        right = left + self._width(text)
        if self.bound is not None and left - 2 < (x := self.at(self.bound, 0).x()) < right + 2:
            gap = QRectF(round(x) - 2, round(y - self.room.row / 2) + 2, 4, self.room.row - 4)
            self.painter.fillRect(gap, QColor(theme.colours().page))
            for band in self.figure.marks:
                if isinstance(band, Band) and band.low < self.bound < band.high:
                    self.painter.fillRect(gap, shading(band.role))
        self._write(text, left, right, y, ink, LEFT, bold=True)

    def _width(self, text: str) -> int:
        return QFontMetrics(theme.sized(theme.SMALL, bold=True)).horizontalAdvance(text) + 1

    def _label_curves(self, curves: list[Line]) -> None:
        box, room = self.box, self.room
        ends = [self.at(curve.x[-1], curve.y[-1]).y() for curve in curves]
        places = spread_apart(ends, room.row - 5, box.top() + room.row / 2, box.bottom() - room.beneath)
        for curve, y in zip(curves, places, strict=True):
            left = box.right() + PADDING / 2
            self._write(curve.label, left, box.right() + room.right, y, colour(curve.role), LEFT, bold=True)

    def _label_band(self, band: Band) -> None:
        box, y = self.box, self.box.top() + self.room.above + self.room.row / 2 + 2
        low, high = (min(max(self.at(x, 0).x(), box.left()), box.right()) for x in (band.low, band.high))
        if band.label and self._width(band.label) + 2 * PADDING < high - low:
            # With no edge to point to, it goes to the low end, where the rising curves leave room.
            endless = band.high >= self.figure.x.high
            left = low + PADDING if endless else high - PADDING - self._width(band.label)
            self._write_in_plot(band.label, left, y, colour(band.role))
        if band.label_beyond and self._width(band.label_beyond) + PADDING < box.right() - high:
            self._write_in_plot(band.label_beyond, high + PADDING, y, theme.colours().muted)

    def _label_point(self, points: Points) -> None:
        point, width = self.at(points.x[0], points.y[0]), self._width(points.label)
        left = point.x() + PADDING if point.x() + PADDING + width < self.box.right() else point.x() - PADDING - width
        y = point.y() + (0 if points.label_beside else self.room.row * 0.85)
        self._write_in_plot(points.label, left, y, colour(points.role))

    def _label_rule(self, rule: Rule, position: float) -> None:
        text = f"‹ {rule.label} ›" if rule.role == "bound" else rule.label
        width, height = self._width(text) + 3 * PADDING, self.room.row
        pill = QRectF(
            max(self.at(position, 0).x() - width / 2, self.box.left() - PADDING), self.box.top(), width, height
        )
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(colour(rule.role))
        self.painter.drawRoundedRect(pill, height / 2, height / 2)
        centred = Qt.AlignmentFlag.AlignCenter
        self._write(text, pill.left(), pill.right(), pill.center().y(), theme.colours().page, centred, bold=True)

    def _paint_rows(self, beneath: IntervalRows) -> None:
        box, room, colours = self.box, self.room, theme.colours()
        top = int(box.bottom() - room.beneath + PADDING / 2) + 0.5
        self.painter.setPen(QPen(QColor(colours.line), 1))
        self.painter.drawLine(QLineF(0, top, box.right(), top))
        names_end = box.left() - PADDING
        self._write(self.figure.y.label, 0, names_end, box.top() + room.row / 2, colours.muted, LEFT, bold=False)
        self._write(beneath.title, 0, box.right(), top + room.row / 2 + 2, colours.muted, LEFT, bold=False)
        for index, row in enumerate(beneath.rows, 1):
            y = top + room.row * (index + 0.5)
            self._write(row.name, 0, names_end, y, colours.ink, LEFT, row.strong)
            self._paint_interval(row, y)

    def _paint_interval(self, row: IntervalRow, y: float) -> None:
        painter, axis = self.painter, self.figure.x
        ink = QColor(theme.colours().ink if row.strong else theme.colours().muted)
        low, high = (self.at(min(max(x, axis.low), axis.high), 0).x() for x in (row.low, row.high))
        painter.setPen(QPen(ink, 2 if row.strong else 1.3))
        painter.drawLine(QLineF(low, y, high, y))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(ink)
        for cut_off, tip, way in ((row.low < axis.low, low, -1), (row.high > axis.high, high, 1)):
            if cut_off:
                base = tip - 5 * way
                painter.drawPolygon([QPointF(tip + 3 * way, y), QPointF(base, y - 4), QPointF(base, y + 4)])
        if axis.low <= row.estimate <= axis.high:
            radius = 5 if row.strong else 4
            painter.drawEllipse(QPointF(self.at(row.estimate, 0).x(), y), radius, radius)


SWATCH, GAP, MARGIN = 26, 16, 10


class Legend(QWidget):
    """Swatches and names, on as many lines as the width needs."""

    def __init__(self) -> None:
        super().__init__()
        self._marks: list[Mark] = []
        self.setFont(theme.sized(theme.SMALL))

    def show_marks(self, marks: tuple[Mark, ...]) -> None:
        """Those that are labelled in the plot need no entry."""
        self._marks = [
            mark for mark in marks if mark.legend and not isinstance(mark, Labels) and not getattr(mark, "label", "")
        ]
        self.setVisible(bool(self._marks))
        self._fit()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for mark, x, y in self._places():
                self._swatch(painter, mark, x, y)
                painter.setPen(QColor(theme.colours().ink))
                painter.drawText(QRectF(x + SWATCH + 5, y - 20, 4000, 40), Qt.AlignmentFlag.AlignVCenter, mark.legend)

    def _fit(self) -> None:
        self.setFixedHeight(max((y + self.fontMetrics().height() for _, _, y in self._places()), default=0))

    def _places(self) -> Iterator[tuple[Mark, int, int]]:
        metrics = self.fontMetrics()
        x, y = MARGIN, metrics.height() // 2 + 2
        for mark in self._marks:
            needed = SWATCH + 5 + metrics.horizontalAdvance(mark.legend)
            if x > MARGIN and x + needed > self.width():
                x, y = MARGIN, y + metrics.height() + 4
            yield mark, x, y
            x += needed + GAP

    def _swatch(self, painter: QPainter, mark: Mark, x: int, y: int) -> None:
        if isinstance(mark, Points):
            painter.save()
            painter.translate(x + SWATCH - 6, y)
            symbol = SYMBOLS[STYLES[mark.role].symbol]
            drawSymbol(painter, symbol, 12, QPen(Qt.PenStyle.NoPen), QBrush(colour(mark.role)))
            painter.restore()
        elif isinstance(mark, Band | Area):
            painter.fillRect(x, y - 6, SWATCH, 12, shading(mark.role))
        elif isinstance(mark, Rule) and mark.vertical and not STYLES[mark.role].dashes:  # dashes need the length
            painter.setPen(pen(mark))
            painter.drawLine(QPointF(x + SWATCH - 4, y - 8), QPointF(x + SWATCH - 4, y + 8))
        elif isinstance(mark, Line | Rule):
            painter.setPen(pen(mark))
            painter.drawLine(QPointF(x, y), QPointF(x + SWATCH, y))
