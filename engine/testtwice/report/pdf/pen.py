"""Draws lines, shapes and text on a sheet, in the styles of the roles."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal

from reportlab.graphics import shapes
from reportlab.lib import colors

from testtwice.display.shapes import STYLES, Role
from testtwice.report.pdf.typography import REGULAR, SMALL

LINE = 10.5  # of text
HATCH_GAP = 5
PRINT_WIDTH = 0.7  # lines look heavier on paper than on a screen
_ARM = 0.38
SYMBOLS = {
    "square": [(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    "diamond": [(-1.2, 0), (0, -1.2), (1.2, 0), (0, 1.2)],
    "triangle": [(-1.1, -0.9), (1.1, -0.9), (0, 1.1)],
    "wedge": [(-1.1, 0.9), (1.1, 0.9), (0, -1.1)],
    "cross": [
        (x * cos - y * sin, x * sin + y * cos)
        for cos, sin in ((1, 0), (0, 1), (-1, 0), (0, -1))
        for x, y in ((1.2, -_ARM), (1.2, _ARM), (_ARM, _ARM))
    ],
}


class Pen:
    """Text is always black, as the FDA recommends."""

    def __init__(self, width: float, height: float) -> None:
        self.drawing = shapes.Drawing(width, height)
        self.drawing.initialFontName = REGULAR  # type: ignore[attr-defined]

    def line(self, role: Role, path: Sequence[float], solid: bool = False) -> None:
        """In the role's colour, width and dashes. A path is x and y in turn."""
        style = STYLES[role]
        width = style.width * PRINT_WIDTH
        dashes = [] if solid else [dash * width for dash in style.dashes]
        self.stroke(path, colors.HexColor(style.on_light), width, dashes)

    def stroke(self, path: Sequence[float], colour: colors.Color, width: float, dashes: Sequence[float] = ()) -> None:
        """A line in a colour of its own."""
        options: dict[str, Any] = {"strokeDashArray": list(dashes) or None, "strokeLineJoin": 1}
        if len(path) >= 4:
            self.drawing.add(shapes.PolyLine(list(path), strokeColor=colour, strokeWidth=width, **options))

    def fill(self, corners: Sequence[float], colour: colors.Color, outline: colors.Color | None = None) -> None:
        """A polygon of one colour."""
        paint: dict[str, Any] = {"fillColor": colour, "strokeColor": outline, "strokeWidth": 0.5}
        self.drawing.add(shapes.Polygon(list(corners), **paint))

    def dot(self, x: float, y: float, radius: float, colour: colors.Color) -> None:
        """With a white rim, so that it stands out from a line beneath it."""
        paint: dict[str, Any] = {"fillColor": colour, "strokeColor": colors.white, "strokeWidth": 0.5}
        self.drawing.add(shapes.Circle(x, y, radius, **paint))

    def symbol(self, role: Role, x: float, y: float) -> None:
        """The role's marker, centred here."""
        style, size = STYLES[role], 3.4
        colour = colors.HexColor(style.on_light)
        if style.symbol == "circle":
            self.dot(x, y, size, colour)
        else:
            corners = [at for dx, dy in SYMBOLS[style.symbol] for at in (x + dx * size, y + dy * size)]
            self.fill(corners, colour, colors.white)

    def shade(self, role: Role, corners: Sequence[float], outlined: bool) -> None:
        """A polygon in a tint of the role's colour, hatched if the role is."""
        if len(corners) < 6:
            return
        style = STYLES[role]
        colour = colors.HexColor(style.on_light)
        outline = colors.Whiter(colour, 0.6) if outlined else None
        self.fill(corners, colors.Whiter(colour, 0.08 if style.hatching else 0.14), outline)
        for angle in style.hatching:
            for segment in _hatching(corners, angle):
                self.stroke(segment, colors.Whiter(colour, 0.45), 0.4)

    def text(
        self,
        x: float,
        y: float,
        lines: Sequence[str],
        anchor: Literal["start", "middle", "end"] = "start",
        font: str = REGULAR,
    ) -> None:
        """`y` is the first line's baseline."""
        for row, line in enumerate(lines):
            self.drawing.add(shapes.String(x, y - LINE * row, line, fontName=font, fontSize=SMALL, textAnchor=anchor))

    def upright_text(self, x: float, y: float, line: str) -> None:
        """Centred here, and read from the foot up."""
        label = shapes.Group(shapes.String(0, 0, line, fontName=REGULAR, fontSize=SMALL, textAnchor="middle"))
        label.translate(x, y)
        label.rotate(90)
        self.drawing.add(label)


def box(left: float, bottom: float, right: float, top: float) -> list[float]:
    """A rectangle's corners, as x and y in turn."""
    return [left, bottom, right, bottom, right, top, left, top]


def _hatching(corners: Sequence[float], degrees: int) -> Iterator[list[float]]:
    """Parallel strokes, cut where they cross the polygon's edges."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turned = [(x * cos + y * sin, y * cos - x * sin) for x, y in zip(corners[::2], corners[1::2], strict=True)]
    levels = [across / HATCH_GAP for _, across in turned]
    for step in range(math.ceil(min(levels)), math.floor(max(levels)) + 1):
        level = step * HATCH_GAP
        crossings = sorted(
            a + (level - b) / (d - b) * (c - a)
            for (a, b), (c, d) in pairwise([*turned, turned[0]])
            if (b <= level) != (d <= level)
        )
        for ends in zip(crossings[::2], crossings[1::2], strict=True):
            yield [at for along in ends for at in (along * cos - level * sin, along * sin + level * cos)]
