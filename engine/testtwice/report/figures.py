"""An exhibit's figure as vectors."""

from collections.abc import Sequence
from typing import Any

from reportlab.graphics import shapes
from reportlab.lib import colors

from testtwice.exhibits.shapes import STYLES, Area, Band, Figure, Line, Mark, Points, Role, Rule
from testtwice.report.typography import REGULAR, SMALL, shortened, width_of

LEGEND_ROW = 13
SWATCH = 20
X_AXIS_ROOM = 32
PRINT_WIDTH = 0.7  # lines look heavier on paper than on a screen
SYMBOLS = {
    "square": [(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    "diamond": [(-1.2, 0), (0, -1.2), (1.2, 0), (0, 1.2)],
    "triangle": [(-1.1, -0.9), (1.1, -0.9), (0, 1.1)],
}


def drawing_of(figure: Figure, width: float, plot_height: float) -> shapes.Drawing:
    return _Painter(figure, width, plot_height).paint()


class _Painter:
    def __init__(self, figure: Figure, width: float, plot_height: float) -> None:
        self._figure, self._width = figure, width
        self._tick_room = min(max((width_of(text) for _, text in figure.y.ticks), default=0), width * 0.4)
        self._left = self._tick_room + (24 if figure.y.label else 8)
        self._right = width - 14
        self._legend = self._legend_places()
        self._bottom = X_AXIS_ROOM + LEGEND_ROW * (1 + max((row for _, _, row in self._legend), default=-1))
        self._top = self._bottom + plot_height
        self._drawing = shapes.Drawing(width, self._top + 4)
        self._drawing.initialFontName = REGULAR  # type: ignore[attr-defined]

    def paint(self) -> shapes.Drawing:
        self._axes()
        for mark in self._figure.marks:
            self._mark(mark)
        for mark, x, row in self._legend:
            y = self._bottom - X_AXIS_ROOM - LEGEND_ROW * row - 7
            self._swatch(mark, x, y)
            self._text(x + SWATCH + 4, y - 3, shortened(mark.legend, self._width - SWATCH - 8), "start")
        return self._drawing

    def _legend_places(self) -> list[tuple[Mark, float, int]]:
        places, x, row = [], 0.0, 0
        for mark in (mark for mark in self._figure.marks if mark.legend):
            needed = SWATCH + 4 + width_of(mark.legend)
            if x and x + needed > self._width:
                x, row = 0.0, row + 1
            places.append((mark, x, row))
            x += needed + 14
        return places

    def _x(self, value: float) -> float:
        axis = self._figure.x
        share = min(max((value - axis.low) / (axis.high - axis.low), 0), 1)
        return self._left + share * (self._right - self._left)

    def _y(self, value: float) -> float:
        axis = self._figure.y
        return self._bottom + (value - axis.low) / (axis.high - axis.low) * (self._top - self._bottom)

    def _axes(self) -> None:
        x_axis, y_axis = self._figure.x, self._figure.y
        self._stroke([self._left, self._bottom, self._right, self._bottom], colors.black, 0.6)
        for value, text in x_axis.ticks:
            self._stroke([self._x(value), self._bottom, self._x(value), self._bottom - 3], colors.black, 0.6)
            self._text(self._x(value), self._bottom - 13, shortened(text, 120), "middle")
        middle = (self._left + self._right) / 2
        self._text(middle, self._bottom - 26, shortened(x_axis.label, self._right - self._left), "middle")
        for value, text in y_axis.ticks:
            self._stroke([self._left, self._y(value), self._right, self._y(value)], colors.Color(0.9, 0.9, 0.9), 0.4)
            self._text(self._left - 5, self._y(value) - 3, shortened(text, self._tick_room), "end")
        if y_axis.label:
            text = shortened(y_axis.label, self._top - self._bottom)
            label = shapes.Group(shapes.String(0, 0, text, fontName=REGULAR, fontSize=SMALL, textAnchor="middle"))
            label.translate(9, (self._top + self._bottom) / 2)
            label.rotate(90)
            self._drawing.add(label)

    def _mark(self, mark: Mark) -> None:
        match mark:
            case Line():
                self._line(mark, self._path(mark))
            case Points():
                for x, y in zip(mark.x, mark.y, strict=True):
                    self._symbol(mark.role, self._x(x), self._y(y))
            case Rule(vertical=True):
                self._line(mark, [self._x(mark.position), self._bottom, self._x(mark.position), self._top])
            case Rule():
                self._line(mark, [self._left, self._y(mark.position), self._right, self._y(mark.position)])
            case Band():
                self._shade(mark.role, _box(self._x(mark.low), self._bottom + 0.4, self._x(mark.high), self._top))
            case Area():
                self._shade(mark.role, self._path(mark))

    def _path(self, mark: Line | Area) -> list[float]:
        return [at for x, y in zip(mark.x, mark.y, strict=True) for at in (self._x(x), self._y(y))]

    def _swatch(self, mark: Mark, x: float, y: float) -> None:
        match mark:
            case Points():
                self._symbol(mark.role, x + SWATCH - 5, y)
            case Band() | Area():
                self._shade(mark.role, _box(x, y - 4, x + SWATCH, y + 4))
            case Rule(vertical=True):
                self._line(mark, [x + SWATCH - 4, y - 5, x + SWATCH - 4, y + 5])
            case _:
                self._line(mark, [x, y, x + SWATCH, y])

    def _line(self, mark: Line | Rule, path: Sequence[float]) -> None:
        style = STYLES[mark.role]
        width = style.width * PRINT_WIDTH
        dashes = () if isinstance(mark, Line) and mark.solid else style.dashes
        self._stroke(path, colors.HexColor(style.on_light), width, [dash * width for dash in dashes])

    def _stroke(self, path: Sequence[float], colour: colors.Color, width: float, dashes: Sequence[float] = ()) -> None:
        options: dict[str, Any] = {"strokeDashArray": list(dashes) or None, "strokeLineJoin": 1}
        self._drawing.add(shapes.PolyLine(list(path), strokeColor=colour, strokeWidth=width, **options))

    def _symbol(self, role: Role, x: float, y: float) -> None:
        style, size = STYLES[role], 3.4
        paint: dict[str, Any] = {
            "fillColor": colors.HexColor(style.on_light),
            "strokeColor": colors.white,
            "strokeWidth": 0.5,
        }
        if style.symbol == "circle":
            self._drawing.add(shapes.Circle(x, y, size, **paint))
        else:
            corners = [at for dx, dy in SYMBOLS[style.symbol] for at in (x + dx * size, y + dy * size)]
            self._drawing.add(shapes.Polygon(corners, **paint))

    def _shade(self, role: Role, corners: list[float]) -> None:
        tint = colors.Whiter(colors.HexColor(STYLES[role].on_light), 0.14)
        paint: dict[str, Any] = {"fillColor": tint, "strokeColor": None}
        self._drawing.add(shapes.Polygon(corners, **paint))

    def _text(self, x: float, y: float, text: str, anchor: Any) -> None:
        self._drawing.add(shapes.String(x, y, text, fontName=REGULAR, fontSize=SMALL, textAnchor=anchor))


def _box(left: float, bottom: float, right: float, top: float) -> list[float]:
    return [left, bottom, right, bottom, right, top, left, top]
