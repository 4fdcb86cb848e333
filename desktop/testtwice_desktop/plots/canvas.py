"""A figure's marks in pyqtgraph. A rule in the role `bound` moves by mouse and by keyboard."""

import html
from functools import cached_property
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QGraphicsPolygonItem, QWidget

from testtwice.display.axes import round_step
from testtwice.display.shapes import STYLES, Area, Axis, Band, Figure, Labels, Line, Mark, Points, Rule, Ticks
from testtwice_desktop.plots.annotations import SYMBOLS, Annotator, Room, colour, pen, shading
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import column


class PlotWidget(pg.PlotWidget):  # type: ignore[misc]
    """It tells its canvas where the pointer is while the button is held, and paints the canvas's annotations."""

    def __init__(self, canvas: "Canvas") -> None:
        super().__init__(enableMenu=False)
        self._canvas = canvas
        self.held = False
        self.setAntialiasing(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setMouseTracking(False)
        plot = self.getPlotItem()
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.disableAutoRange()

    def sizeHint(self) -> QSize:
        """Modest, since a scrolling page would grant it whatever else must then go out of sight."""
        return QSize(300, 150)

    @property
    def box(self) -> QRectF:
        """The rectangle within the axes, in pixels."""
        rectangle: QRectF = self.getViewBox().sceneBoundingRect()
        return rectangle

    def pixel_at(self, x: float, y: float) -> QPointF:
        point: QPointF = self.getViewBox().mapViewToScene(QPointF(x, y))
        return point

    def drawBackground(self, painter: QPainter, exposed: Any) -> None:
        super().drawBackground(painter, exposed)
        if annotator := self._canvas.annotator(painter):
            annotator.paint_grid()

    def drawForeground(self, painter: QPainter, exposed: Any) -> None:
        if annotator := self._canvas.annotator(painter):
            annotator.paint()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.held = event.button() == Qt.MouseButton.LeftButton and self.box.contains(event.position())
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.held:
            self._canvas.point_at(self.getViewBox().mapSceneToView(event.position()).x())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.held:
            self.held = False
            self._canvas.fit_axes()


LONGEST_TICK = 190
X_PADDING = 0.008  # so that a line at either end of the axis is whole
STEPS_ALONG_AXIS = 400  # at most
KEY_STEPS = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_PageDown: -10,
    Qt.Key.Key_PageUp: 10,
    Qt.Key.Key_Down: -1,
    Qt.Key.Key_Up: 1,
    Qt.Key.Key_Home: -STEPS_ALONG_AXIS,
    Qt.Key.Key_End: STEPS_ALONG_AXIS,
}
KEYS_EXPLAINED = "The arrow keys move the bias bound; with Shift, or by Page Up and Page Down, in larger steps."


class Canvas(QWidget):
    """Items are made when the kinds of mark change, and otherwise only those that differ are moved."""

    bound_moved = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self._items: list[Any] = []
        self._axes: dict[str, object] = {}  # what each was last drawn from
        self._bound: Any = None
        self._room: Room | None = None
        self._reach = 0.0  # of the x axis as drawn
        self._colours = theme.colours()
        self.gesture = object()  # a new token at each press or focus, for `StudyModel.continuing`
        self.installEventFilter(self)

    @cached_property
    def view(self) -> Any:
        """Made when it is first needed: all the steps' plots at once would stall the window."""
        view = PlotWidget(self)
        view.setBackground(self._colours.page)
        view.viewport().installEventFilter(self)
        view.getViewBox().sigResized.connect(lambda: self._fit_y_range())
        self.setLayout(column(view, margin=1))
        return view

    def show_figure(self, figure: Figure | None) -> None:
        earlier, self.figure = self.figure, figure
        marks, before = figure.marks if figure else (), earlier.marks if earlier else ()
        if list(map(_kind, marks)) != list(map(_kind, before)):
            self.view.clear()
            self._bound, before = None, ()
            self._items = [self._add(mark) for mark in marks]
            self.setFocusPolicy(Qt.FocusPolicy.NoFocus if self._bound is None else Qt.FocusPolicy.TabFocus)
            self.view.setCursor(Qt.CursorShape.ArrowCursor if self._bound is None else Qt.CursorShape.SizeHorCursor)
        if figure is None:
            return
        self.setAccessibleName(figure.title)
        self.setAccessibleDescription(f"{figure.caption} {KEYS_EXPLAINED}" if self._bound else figure.caption)
        changed = [index for index, mark in enumerate(marks) if not before or mark != before[index]]
        same_frame = earlier and (earlier.x, earlier.y, earlier.beneath) == (figure.x, figure.y, figure.beneath)
        if not same_frame or any(self._items[index] is not self._bound for index in changed):
            self._room = Room(figure)
            self.fit_axes()
            self._fit_y_range()
            self.view.viewport().update()
        for index in changed:
            self._place(self._items[index], marks[index])

    def fit_axes(self) -> None:
        """Catch up with the figure, as when a drag has ended."""
        if self.figure is None or self._room is None:
            return
        self._show_y_axis(self.figure.y, self._room)
        if not self.view.held:  # while the bound is dragged, its axis must not move under the pointer
            self._show_x_axis(self.figure.x)
            for mark in self.figure.marks:
                if _is_bound(mark) and self._bound is not None:
                    self._place(self._bound, mark)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.FocusIn):
            self.gesture = object()
        return False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = KEY_STEPS.get(Qt.Key(event.key()))
        if steps is None or self._bound is None or self.figure is None:
            super().keyPressEvent(event)
            return
        if abs(steps) == 1 and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            steps *= 10
        step = round_step(self.figure.x.high, STEPS_ALONG_AXIS)
        self.point_at((round(self._bound.value() / step) + steps) * step)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.hasFocus():
            with QPainter(self) as painter:
                painter.setPen(QPen(QColor(self._colours.accent), 1))
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._axes = {}  # their labels are cut to the room
        self.fit_axes()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and theme.colours() != self._colours:
            self._colours = theme.colours()
            if self.layout() is not None:  # the view has been made
                self.view.setBackground(self._colours.page)
                self.view.clear()
                figure, self.figure, self._axes = self.figure, None, {}
                self.show_figure(figure)
        super().changeEvent(event)

    def point_at(self, x: float) -> None:
        """The line moves at once, so that a drag or a held key does not wait for each result."""
        if self._bound is not None:
            self._move_bound(min(max(x, 0.0), self._reach))
            self.bound_moved.emit(self._bound.value())

    def _move_bound(self, position: float) -> None:
        """Only the line's old and new places and its label are painted. The scene can forget the old place."""
        viewport, before = self.view.viewport(), self._bound.value()
        if position != before:
            viewport.update(int(self.view.pixel_at(before, 0).x()) - 4, 0, 9, self.height())
            self._bound.setValue(position)
        if self._room is not None:
            viewport.update(0, 0, self.width(), int(self.view.box.top()) + self._room.above + 1)

    def annotator(self, painter: QPainter) -> Annotator | None:
        if self.figure is None or self._room is None:
            return None
        bound = self._bound.value() if self._bound else None
        return Annotator(painter, self.figure, self._room, self.view.box, self.view.pixel_at, bound)

    def _show_x_axis(self, axis: Axis) -> None:
        if self._axes.get("bottom") != axis:
            self._axes["bottom"], self._reach = axis, axis.high
            item = self._styled_axis("bottom", axis, axis.label, self.width() - 120)
            item.setHeight(2 * self.fontMetrics().height() + 10)
            self.view.setXRange(axis.low, axis.high, padding=X_PADDING)

    def _show_y_axis(self, axis: Axis, room: Room) -> None:
        if self._axes.get("left") == (axis, vars(room)):
            return
        self._axes["left"] = axis, vars(room)
        label = "" if room.beneath else axis.label  # above named rows it is written level, as they are
        item, metrics = self._styled_axis("left", axis, label, self.height()), self.fontMetrics()
        item.setVisible(bool(axis.ticks or room.beneath))
        widest = max((min(metrics.horizontalAdvance(text), LONGEST_TICK) for _, text in axis.ticks), default=0)
        item.setWidth(max(widest + 12 + (metrics.height() + 6 if label else 0), room.left + 4))
        self.view.plotItem.layout.setContentsMargins(0 if axis.ticks else 20, 2 if room.above else 8, room.right, 2)

    def _styled_axis(self, side: str, axis: Axis, label: str, length: int) -> Any:
        item, metrics, elide = self.view.getAxis(side), self.fontMetrics(), Qt.TextElideMode.ElideMiddle
        item.enableAutoSIPrefix(False)
        item.setPen(self._colours.edge if side == "bottom" else pg.mkPen(None))
        item.setTextPen(self._colours.muted)
        item.setTicks([[(at, metrics.elidedText(text, elide, LONGEST_TICK)) for at, text in axis.ticks], []])
        item.label.setFont(theme.sized(theme.SMALL))
        # pyqtgraph reads labels as HTML.
        item.setLabel(html.escape(metrics.elidedText(label, elide, length)) or None, color=self._colours.muted)
        item.resizeEvent()  # which centres the label
        item.setStyle(tickLength=4, tickTextOffset=4, hideOverlappingLabels=False, tickFont=theme.sized(theme.SMALL))
        return item

    def _fit_y_range(self) -> None:
        """The range reaches past the axis, by the pixels that the annotations need above and beneath."""
        if self.figure is None or self._room is None:
            return
        axis, room, height = self.figure.y, self._room, max(self.view.box.height(), 1)
        per_pixel = (axis.high - axis.low) / max(height - room.above - room.beneath, 1)
        self.view.setYRange(axis.low - room.beneath * per_pixel, axis.high + room.above * per_pixel, padding=0)
        for item in self._items:
            if isinstance(item, pg.LinearRegionItem):
                item.setSpan(0, 1 - room.above / height)

    def _add(self, mark: Mark) -> Any:
        item: Any
        match mark:
            case Line():
                item = pg.PlotCurveItem(pen=pen(mark), antialias=True)
                item.setSegmentedLineMode("off")  # which would restart the dashes at every point
            case Ticks():
                item = pg.ScatterPlotItem(symbol="|", size=7, brush=colour(mark.role), pen=None)
            case Points():
                symbol, outline = SYMBOLS[STYLES[mark.role].symbol], pg.mkPen(self._colours.page)
                item = pg.ScatterPlotItem(symbol=symbol, size=12, brush=colour(mark.role), pen=outline)
            case Labels():
                item = pg.ItemGroup()
            case Band():
                item = pg.LinearRegionItem(movable=False, brush=shading(mark.role), pen=pg.mkPen(None))
            case Area():
                item = QGraphicsPolygonItem()
                item.setBrush(shading(mark.role))
                item.setPen(pg.mkPen(colour(mark.role)))
            case Rule():
                item = pg.InfiniteLine(angle=90 if mark.vertical else 0, pen=pen(mark))
                if _is_bound(mark):
                    self._bound = item
                    item.setZValue(10)
        self.view.addItem(item, ignoreBounds=True)
        return item

    def _place(self, item: Any, mark: Mark) -> None:
        match mark:
            case Line() | Points():
                item.setData(x=list(mark.x), y=list(mark.y))
            case Labels():
                self._write(item, mark)
            case Band():
                item.setRegion((mark.low, mark.high))
            case Area():
                item.setPolygon(QPolygonF(list(map(QPointF, mark.x, mark.y))))
            case Rule() if item is self._bound:
                self._move_bound(item.value() if self.view.held else mark.position)
            case Rule():
                item.setValue(mark.position)

    def _write(self, group: Any, mark: Labels) -> None:
        for child in group.childItems():
            self.view.scene().removeItem(child)
        axis = self.figure.x if self.figure else Axis("", 0, 1, ())
        for x, y, text in zip(mark.x, mark.y, mark.texts, strict=True):
            # At the ends of the axis, half of a centred text would be cut off.
            share = (x - axis.low) / (axis.high - axis.low)
            anchor = 0 if share < 0.02 else 1 if share > 0.98 else 0.5
            label = pg.TextItem(text, color=self._colours.ink, anchor=(anchor, 0.5))
            label.setPos(x, y)
            group.addItem(label)


def _is_bound(mark: Mark) -> bool:
    return isinstance(mark, Rule) and mark.role == "bound" and mark.vertical


def _kind(mark: Mark) -> tuple[object, ...]:
    return type(mark), mark.role, getattr(mark, "vertical", None), getattr(mark, "solid", None)
