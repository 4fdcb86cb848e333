"""A published figure with a trace over it, which can be zoomed, and edited by mouse or keys under a magnifier."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QTransform, QWheelEvent
from PySide6.QtWidgets import QWidget

from testtwice_desktop.widgets import theme

Pixel = tuple[float, float]
GRIP, MAGNIFIER, MAGNIFIED, MOST_ZOOM = 7, 150, 4, 20
Key = Qt.Key
ARROWS = {Key.Key_Left: (-1, 0), Key.Key_Right: (1, 0), Key.Key_Up: (0, -1), Key.Key_Down: (0, 1)}
ZOOMS = {Key.Key_Plus: 1.5, Key.Key_Equal: 1.5, Key.Key_Minus: 1 / 1.5}
# A figure is on white in either theme, and these are colours that journals seldom use.
MARK, POINT, REBUILT = QColor("#007a78"), QColor("#d6009e"), QColor(255, 170, 0, 130)


@dataclass(frozen=True)
class Overlay:
    """In the picture's pixels. The marks and then the points are the handles, which are known by their place."""

    marks: Sequence[Pixel] = ()
    labels: Sequence[str] = ()
    points: Sequence[Pixel] = ()
    rebuilt: Sequence[Pixel] = ()
    editable: bool = False  # whether the points can be taken hold of

    @property
    def handles(self) -> list[Pixel]:
        return [*self.marks, *(self.points if self.editable else ())]


class PictureView(QWidget):
    """It changes nothing itself, and says what the reviewer did."""

    clicked = Signal(object)
    grasped = Signal()  # a handle is about to be moved
    moved = Signal(int, object)
    removed = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("picture")
        self.setAccessibleName("The figure")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(420, 240)
        self.overlay = Overlay()
        self.show_image(QImage())

    def show_image(self, image: QImage) -> None:
        self._image, self._zoom, self._reduced = image, 1.0, QImage()
        self._centre = self._pointer = QRectF(image.rect()).center()
        self._pressed: QPointF | None = None
        self._dragged = False
        self.selected: int | None = None
        self.update()

    def show_overlay(self, overlay: Overlay) -> None:
        if len(overlay.handles) != len(self.overlay.handles):
            self.selected = None
        self.overlay = overlay
        self.update()

    @property
    def to_screen(self) -> QTransform:
        fitting = min(self.width() / max(self._image.width(), 1), self.height() / max(self._image.height(), 1))
        return _centred(self._centre, QRectF(self.rect()).center(), fitting * self._zoom)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._dragged = event.position(), False
            self._point_at(self.to_screen.inverted()[0].map(event.position()))
            self.selected = self._handle_at_pointer()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        here = self.to_screen.inverted()[0].map(event.position())
        if self._pressed is not None and (self._dragged or (event.position() - self._pressed).manhattanLength() > 3):
            if self.selected is None:
                self._centre += self._pointer - here
                here = self._pointer
            else:
                self._move(self.selected, here, afresh=not self._dragged)
            self._dragged = True
        self._point_at(here)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and not self._dragged:
            self._click()
        self._pressed = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._point_at(self.to_screen.inverted()[0].map(event.position()))
        self._zoom_by(1.25 ** (event.angleDelta().y() / 120))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, handles = Key(event.key()), self.overlay.handles
        if key in ARROWS:
            step = QPointF(*ARROWS[key]) * (10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
            if self.selected is not None:
                self._pointer = QPointF(*handles[self.selected])
                self._move(self.selected, self._pointer + step, afresh=not event.isAutoRepeat())
            self._point_at(self._pointer + step)
        elif key in (Key.Key_Space, Key.Key_Return, Key.Key_Enter):
            if self.selected is None:
                self.selected = self._handle_at_pointer()
                self._click()
            else:
                self.selected = None
        elif key in (Key.Key_PageDown, Key.Key_PageUp) and handles:
            turn = 0 if self.selected is None else 1 if key == Key.Key_PageDown else -1
            self.selected = ((self._nearest() if self.selected is None else self.selected) + turn) % len(handles)
            self._point_at(QPointF(*handles[self.selected]))
        elif key in (Key.Key_Delete, Key.Key_Backspace) and self.selected is not None:
            self.removed.emit(self.selected)
        elif key in ZOOMS:
            self._zoom_by(ZOOMS[key])
        else:
            super().keyPressEvent(event)
        if not QRectF(self.rect()).contains(self.to_screen.map(self._pointer)):
            self._centre = self._pointer
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, whole = theme.colours(), QRectF(self.rect())
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(whole, QColor(colours.panel))
            if self._image.isNull():
                painter.setPen(QColor(colours.muted))
                painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, "The figure shows here.")
                return
            # Painting reduces an image coarsely, and a page's thin lines would vanish.
            width = round(self._image.width() * min(self.to_screen.m11() * self.devicePixelRatioF(), 1))
            if self._reduced.width() != width:
                self._reduced = self._image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            self._draw(painter, self._reduced, self.to_screen)
            painter.setPen(QColor(colours.accent if self.hasFocus() else colours.edge))
            painter.drawRect(whole.adjusted(0.5, 0.5, -0.5, -0.5))
            if self.underMouse() or self.hasFocus():
                glass = QRectF(whole.right() - MAGNIFIER - 8, 8, MAGNIFIER, MAGNIFIER)
                if glass.adjusted(-30, -30, 30, 30).contains(self.to_screen.map(self._pointer)):
                    glass.moveLeft(8)
                _cross(painter, self.to_screen.map(self._pointer), 9)
                painter.setClipRect(glass)
                painter.fillRect(glass, QColor(colours.panel))
                self._draw(
                    painter, self._image, _centred(self._pointer, glass.center(), MAGNIFIED * self.to_screen.m11())
                )
                _cross(painter, glass.center(), MAGNIFIER)
                painter.drawRect(glass.adjusted(0.5, 0.5, -0.5, -0.5))

    def _draw(self, painter: QPainter, image: QImage, view: QTransform) -> None:
        page = view.mapRect(QRectF(self._image.rect()))
        painter.drawImage(page, image)
        overlay = self.overlay
        marks, points, rebuilt = (
            [view.map(QPointF(*each)) for each in part] for part in (overlay.marks, overlay.points, overlay.rebuilt)
        )
        for steps, pen in ((rebuilt, QPen(REBUILT, 8)), (points, QPen(POINT, 1))):
            painter.setPen(pen)
            painter.drawPolyline([each for a, b in pairwise(steps) for each in (a, QPointF(b.x(), a.y()), b)])
        for index, (mark, label) in enumerate(zip(marks, overlay.labels, strict=False)):
            painter.setPen(QPen(MARK, 1, Qt.PenStyle.DashLine))
            if index < 2:
                painter.drawLine(QLineF(mark.x(), page.top(), mark.x(), mark.y()))
            else:
                painter.drawLine(QLineF(mark.x(), mark.y(), page.right(), mark.y()))
            painter.drawText(mark + QPointF(8, -8 if index != 2 else -24), label)
        for index, handle in enumerate([*marks, *points]):
            painter.setPen(QPen(MARK, 2) if index < len(marks) else QPen(POINT, 1.5))
            radius = GRIP if index == self.selected else 4 if index < len(marks) else 1.6 if overlay.editable else 0.5
            painter.drawEllipse(handle, radius, radius)

    def _point_at(self, place: QPointF) -> None:
        self._pointer = QPointF(*self._within(place))
        self.update()

    def _within(self, place: QPointF) -> Pixel:
        return min(max(place.x(), 0), self._image.width()), min(max(place.y(), 0), self._image.height())

    def _nearest(self) -> int:
        distances = [math.dist(each, self._within(self._pointer)) for each in self.overlay.handles]
        return distances.index(min(distances))

    def _handle_at_pointer(self) -> int | None:
        """None until all four marks are placed, since two of them are often one corner."""
        if len(self.overlay.marks) < 4:
            return None
        distance = math.dist(self.overlay.handles[self._nearest()], self._within(self._pointer))
        return self._nearest() if distance * self.to_screen.m11() <= GRIP else None

    def _click(self) -> None:
        if self.selected is None and not self._image.isNull():
            self.clicked.emit(self._within(self._pointer))

    def _move(self, handle: int, to: QPointF, afresh: bool) -> None:
        if afresh:
            self.grasped.emit()
        self.moved.emit(handle, self._within(to))

    def _zoom_by(self, factor: float) -> None:
        zoom = min(max(self._zoom * factor, 1), MOST_ZOOM)
        about = self._pointer + (self._centre - self._pointer) * (self._zoom / zoom)
        self._zoom, self._centre = zoom, about if zoom > 1 else QRectF(self._image.rect()).center()


def _centred(place: QPointF, on: QPointF, scale: float) -> QTransform:
    return QTransform(scale, 0, 0, scale, on.x() - scale * place.x(), on.y() - scale * place.y())


def _cross(painter: QPainter, at: QPointF, arm: float) -> None:
    painter.setPen(QPen(MARK, 1))
    painter.drawLines([QLineF(at - each, at + each) for each in (QPointF(arm, 0), QPointF(0, arm))])
