"""An exhibit's figure as vectors: where its axes, marks, labels and legend go."""

import math
import re
from collections.abc import Callable
from itertools import groupby, pairwise

from reportlab.graphics import shapes
from reportlab.lib import colors

from testtwice.display.axes import spread_apart
from testtwice.display.shapes import (
    STYLES,
    Area,
    Band,
    Figure,
    Forest,
    IntervalRow,
    Labels,
    Line,
    Mark,
    Points,
    Rule,
    Ticks,
)
from testtwice.report.pdf.forest import forest_drawing
from testtwice.report.pdf.pen import LINE, Pen, box
from testtwice.report.pdf.typography import BOLD, REGULAR, SMALL, shortened, width_of, wrapped

SWATCH = 22
USUAL_PLOT, TALLEST_PLOT, CATEGORY_ROW = 150, 480, 15
INTERVAL_ROW = 13
LEADER = 10  # from a curve's end to its label
GRID_GREY, QUIET_GREY = colors.Color(0.87, 0.87, 0.87), colors.Color(0.42, 0.42, 0.42)
LabelledTicks = list[tuple[float, list[str]]]  # each with its lines of text


def drawing_of(figure: Figure, width: float, plot_height: float = USUAL_PLOT) -> shapes.Drawing:
    """The plot is taller than asked where its labels need that, and one of named rows is as tall as they are."""
    return forest_drawing(figure, width) if isinstance(figure, Forest) else _Painter(figure, width, plot_height).paint()


def titled_drawing(figure: Figure, width: float, source: str = "", margin: float = 14) -> shapes.Drawing:
    """With its title and caption, to stand alone."""
    plot = drawing_of(figure, width, 1.4 * USUAL_PLOT)
    title, caption = wrapped(figure.title, width, 11, BOLD), wrapped(f"{figure.caption} {source}".strip(), width)
    under = margin + LINE * len(caption) + 6
    pen = Pen(width + 2 * margin, under + plot.height + 14 * len(title) + 6 + margin)
    sheet = pen.drawing
    pen.fill(box(0, 0, sheet.width, sheet.height), colors.white)
    for row, line in enumerate(title):
        sheet.add(shapes.String(margin, sheet.height - margin - 10 - 14 * row, line, fontName=BOLD, fontSize=11))
    placed = shapes.Group(*plot.contents)
    placed.translate(margin, under)
    sheet.add(placed)
    pen.text(margin, under - 13, caption)
    return sheet


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[≤−\d.,e%+ -]+", text) is not None


class _Painter:
    """From the foot up: the legend, the x axis, any rows of intervals, the plot, and the labels of its rules."""

    def __init__(self, figure: Figure, width: float, plot_height: float) -> None:
        self._figure, self._width = figure, width
        self._point_labels: list[tuple[float, float, float]] = []  # the left, right and baseline of each
        tick_room = min(
            max((width_of(text) for _, text in figure.y.ticks), default=0), width * (0.27 if figure.y.label else 0.45)
        )
        height, y_ticks = self._rows(plot_height, tick_room)
        self._y_label = wrapped(figure.y.label, height, most_lines=2) if figure.y.label else []
        self._ticks_left = tick_room + 8 + (LINE * len(self._y_label) + 4 if self._y_label else 0)
        self._interval_rows = figure.beneath.rows if figure.beneath else ()
        name_room = max((width_of(row.name, SMALL, _font_of(row)) + 8 for row in self._interval_rows), default=0)
        self._left = max(self._ticks_left, min(name_room, 0.3 * width))
        self._named_curves = [mark for mark in figure.marks if isinstance(mark, Line) and mark.label and len(mark.x)]
        label_room = max((LEADER + 3 + width_of(each.label, SMALL, BOLD) for each in self._named_curves), default=14)
        self._right = width - min(label_room, 0.25 * width)
        self._x_label = wrapped(figure.x.label, self._right - self._left, most_lines=3)
        self._legend, self._legend_top = self._legend_places()
        self._floor = self._legend_top + 21 + LINE * len(self._x_label)
        self._bottom = self._floor + (INTERVAL_ROW * (len(self._interval_rows) + 1) + 6 if figure.beneath else 0)
        self._top = self._bottom + height
        self._y_ticks = _spaced(y_ticks, self._y, lambda lines: LINE * len(lines) - 1)
        # A band's labels have a line of their own above the curves, and a rule's another above that.
        self._ceiling = self._top
        if any(isinstance(mark, Band) and (mark.label or mark.label_beyond) for mark in figure.marks):
            self._ceiling += LINE + 4
        rule_labelled = any(isinstance(mark, Rule) and mark.label for mark in figure.marks)
        self._pen = Pen(width, self._ceiling + (LINE + 3 if rule_labelled else 5))

    def paint(self) -> shapes.Drawing:
        marks = self._figure.marks
        for mark in marks:
            self._shading(mark)
        self._axes()
        for mark in marks:
            self._mark(mark)
        self._intervals()
        self._curve_labels()
        for mark in marks:
            self._label(mark)
        for mark, lines, x, drop in self._legend:
            y = self._legend_top - drop - 7
            self._swatch(mark, x, y)
            self._pen.text(x + SWATCH + 4, y - 3, lines)
        return self._pen.drawing

    def _rows(self, asked: float, tick_room: float) -> tuple[float, LabelledTicks]:
        """The plot's height, and its ticks on as many lines as that leaves room for."""
        axis = self._figure.y
        if not axis.ticks:
            return (asked if axis.label else 26), []
        names = [(at, text) for at, text in axis.ticks if not (axis.label and _is_number(text))]
        places = sorted({at for at, _ in names})
        closest = min((above - below for below, above in pairwise(places)), default=1.0 if not axis.label else math.inf)
        rows = max((axis.high - axis.low) / closest, 1)
        wanted = max((len(wrapped(text, tick_room, most_lines=4)) for _, text in names), default=1)
        lines = 1 if axis.label else max(min(wanted, int((TALLEST_PLOT / rows - 2) / LINE)), 1)
        pitch = LINE if axis.label else max(LINE * lines + 4, CATEGORY_ROW, min(100 / rows, 28))
        height = min(max(rows * pitch, asked if axis.label else 0), TALLEST_PLOT)
        return height, [(at, wrapped(text, tick_room, most_lines=lines)) for at, text in axis.ticks]

    def _legend_places(self) -> tuple[list[tuple[Mark, list[str], float, float]], float]:
        places: list[tuple[Mark, list[str], float, float]] = []
        x = drop = row_height = 0.0
        for mark in (mark for mark in self._figure.marks if mark.legend):
            lines = wrapped(mark.legend, self._width - SWATCH - 4, most_lines=2)
            needed = SWATCH + 4 + max(map(width_of, lines))
            if x and x + needed > self._width:
                x, drop, row_height = 0.0, drop + row_height, 0.0
            places.append((mark, lines, x, drop))
            x, row_height = x + needed + 12, max(row_height, LINE * len(lines) + 2.5)
        return places, drop + row_height

    def _x(self, value: float) -> float:
        return self._left + self._figure.x.share(value) * (self._right - self._left)

    def _y(self, value: float) -> float:
        return self._bottom + self._figure.y.share(value) * (self._top - self._bottom)

    def _centred(self, x: float, text: str) -> float:
        """As near as the drawing's edges allow."""
        return min(max(x, width_of(text) / 2), self._width - width_of(text) / 2)

    def _axes(self) -> None:
        pen, floor = self._pen, self._floor
        pen.stroke([self._left, floor, self._right, floor], colors.black, 0.6)
        ticks = [(at, wrapped(text, 120, most_lines=1)) for at, text in self._figure.x.ticks]
        for value, _ in ticks:
            pen.stroke([self._x(value), floor, self._x(value), floor - 3], colors.black, 0.6)
        centres = {at: self._centred(self._x(at), lines[0]) for at, lines in ticks}
        for value, lines in _spaced(ticks, centres.__getitem__, lambda lines: width_of(lines[0]) + 5):
            pen.text(centres[value], floor - 13, lines, "middle")
        pen.text((self._left + self._right) / 2, floor - 26, self._x_label, "middle")
        labelled = {y for mark in self._figure.marks if isinstance(mark, Labels) for y in mark.y}
        for value, lines in self._y_ticks:
            y = self._y(value)
            if value not in labelled:
                pen.stroke([self._left, y, self._right, y], GRID_GREY, 0.4)
            pen.text(self._left - 5, y - 3 + LINE * (len(lines) - 1) / 2, lines, "end")
        for row, line in enumerate(self._y_label):
            pen.upright_text(self._left - self._ticks_left + 9 + LINE * row, (self._top + self._bottom) / 2, line)

    def _shading(self, mark: Mark) -> None:
        if isinstance(mark, Band):
            corners = box(self._x(mark.low), self._floor, self._x(mark.high), self._ceiling)
            self._pen.shade(mark.role, corners, outlined=False)
        elif isinstance(mark, Area):
            self._pen.shade(mark.role, self._path(mark), outlined=True)

    def _mark(self, mark: Mark) -> None:
        pen = self._pen
        match mark:
            case Line():
                pen.line(mark.role, self._path(mark), mark.solid)
            case Ticks():
                for x, y in zip(map(self._x, mark.x), map(self._y, mark.y), strict=True):
                    pen.stroke([x, y - 2.5, x, y + 2.5], colors.HexColor(STYLES[mark.role].on_light), 0.5)
            case Points():
                for x, y in zip(mark.x, mark.y, strict=True):
                    pen.symbol(mark.role, self._x(x), self._y(y))
            case Labels():
                self._labels(mark)
            case Rule(vertical=True):
                pen.line(mark.role, [self._x(mark.position), self._floor, self._x(mark.position), self._ceiling])
            case Rule():
                pen.line(mark.role, [self._left, self._y(mark.position), self._right, self._y(mark.position)])

    def _label(self, mark: Mark) -> None:
        match mark:
            case Rule(vertical=True) if mark.label:
                label = shortened(mark.label, self._width / 2, SMALL, BOLD)
                self._pen.text(self._centred(self._x(mark.position), label), self._ceiling + 3, [label], "middle", BOLD)
            case Points() if mark.label and len(mark.x):
                self._point_label(mark)
            case Band():
                low, high = self._x(mark.low), self._x(mark.high)
                inside = high - 4 - width_of(mark.label, SMALL, BOLD)
                if mark.label and inside >= low:
                    self._on_ground(inside, self._ceiling - LINE, mark.label)
                if mark.label_beyond and high + 4 + width_of(mark.label_beyond, SMALL, BOLD) <= self._width:
                    self._on_ground(high + 4, self._ceiling - LINE, mark.label_beyond)

    def _point_label(self, mark: Points) -> None:
        label = shortened(mark.label, 0.45 * (self._right - self._left), SMALL, BOLD)
        x, room = self._x(mark.x[0]), width_of(label, SMALL, BOLD)
        left = x + 5 if x + 5 + room <= self._right else x - 5 - room
        # Beside or beneath its point, unless that is the axis's place or another label's.
        rises = (-3, -14, 8, -25, 19) if mark.label_beside else (-14, 6, -25, 17, 28)
        places = (self._y(mark.y[0]) + rise for rise in rises)
        for baseline in (at for at in places if self._bottom + 3 <= at <= self._ceiling - 4):
            if all(abs(baseline - y) >= LINE or left > x2 or left + room < x1 for x1, x2, y in self._point_labels):
                self._point_labels.append((left, left + room, baseline))
                self._on_ground(left, baseline, label)
                return

    def _on_ground(self, left: float, baseline: float, label: str) -> None:
        """In bold, on a patch of the plot's own ground, so that no line runs through it."""
        label = shortened(label, self._width - left, SMALL, BOLD)
        right = left + width_of(label, SMALL, BOLD)
        bottom, top = baseline - 2.5, baseline + 8
        self._pen.fill(box(left - 1, bottom, right + 1, top), colors.white)
        for band in (mark for mark in self._figure.marks if isinstance(mark, Band)):
            low, high = max(self._x(band.low), left - 1.3), min(self._x(band.high), right + 1.3)
            if low < high:
                self._pen.shade(band.role, box(low, bottom - 0.3, high, top + 0.3), outlined=False)
        self._pen.text(left, baseline, [label], font=BOLD)

    def _curve_labels(self) -> None:
        ends = [self._y(curve.y[-1]) for curve in self._named_curves]
        places = spread_apart(ends, LINE, self._bottom + 3, self._ceiling - 3)
        left = self._right + LEADER + 3
        for curve, end, place in zip(self._named_curves, ends, places, strict=True):
            colour = colors.HexColor(STYLES[curve.role].on_light)
            self._pen.stroke([self._right + 2, end, self._right + LEADER, place], colour, 0.6)
            self._pen.text(left, place - 3, [shortened(curve.label, self._width - left, SMALL, BOLD)], font=BOLD)

    def _intervals(self) -> None:
        if self._figure.beneath is None:
            return
        pen, axis = self._pen, self._figure.x
        pen.stroke([0, self._bottom - 2, self._right, self._bottom - 2], QUIET_GREY, 0.4)
        pen.text(0, self._bottom - INTERVAL_ROW, [shortened(self._figure.beneath.title, self._left - 4)])
        for index, row in enumerate(self._interval_rows):
            y = self._bottom - INTERVAL_ROW * (index + 2) + 3
            colour, font = colors.black if row.strong else QUIET_GREY, _font_of(row)
            pen.text(0, y - 3, [shortened(row.name, self._left - 6, SMALL, font)], font=font)
            pen.stroke([self._x(row.low), y, self._x(row.high), y], colour, 1.2 if row.strong else 0.8)
            if axis.low <= row.estimate <= axis.high:
                pen.dot(self._x(row.estimate), y, 3.2 if row.strong else 2.7, colour)
            if row.low < axis.low:
                pen.fill([self._left - 1, y, self._left + 4, y + 2.5, self._left + 4, y - 2.5], colour)
            if row.high > axis.high:
                pen.fill([self._right + 1, y, self._right - 4, y + 2.5, self._right - 4, y - 2.5], colour)

    def _labels(self, mark: Labels) -> None:
        for x, y, text in zip(mark.x, mark.y, mark.texts, strict=True):
            lines = wrapped(text, self._right - self._left, most_lines=1)
            clear_of_ticks = max(self._x(x), self._left + width_of(lines[0]) / 2)
            self._pen.text(self._centred(clear_of_ticks, lines[0]), self._y(y) - 3, lines, "middle")

    def _path(self, mark: Line | Area) -> list[float]:
        """Without the points that a printer could not tell from the one before."""
        points = ((round(self._x(x), 1), round(self._y(y), 1)) for x, y in zip(mark.x, mark.y, strict=True))
        return [at for point, _ in groupby(points) for at in point]

    def _swatch(self, mark: Mark, x: float, y: float) -> None:
        match mark:
            case Points():
                self._pen.symbol(mark.role, x + SWATCH - 5, y)
            case Band() | Area():
                self._pen.shade(mark.role, box(x, y - 4, x + SWATCH, y + 4), outlined=isinstance(mark, Area))
            case Rule(vertical=True) if not STYLES[mark.role].dashes:  # dashes need the length
                self._pen.line(mark.role, [x + SWATCH - 4, y - 5, x + SWATCH - 4, y + 5])
            case Rule():
                self._pen.line(mark.role, [x, y, x + SWATCH, y])
            case Line():
                self._pen.line(mark.role, [x, y, x + SWATCH, y], mark.solid)


def _font_of(row: IntervalRow) -> str:
    return BOLD if row.strong else REGULAR


def _spaced(ticks: LabelledTicks, place: Callable[[float], float], size: Callable[[list[str]], float]) -> LabelledTicks:
    """Those that do not run into each other. Plain numbers give way to names."""
    kept: LabelledTicks = []
    for at, lines in sorted(ticks, key=lambda tick: _is_number(tick[1][0])):
        if all(abs(place(at) - place(other)) >= (size(lines) + size(theirs)) / 2 for other, theirs in kept):
            kept.append((at, lines))
    return sorted(kept)
