"""A forest plot on paper. A long one is cut into parts, each with its own headings and axis."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from reportlab.graphics import shapes
from reportlab.lib import colors

from testtwice.display.shapes import STYLES, Forest, ForestRow, Rule
from testtwice.report.pdf.pen import LINE, Pen, box
from testtwice.report.pdf.typography import BOLD, REGULAR, printable, shortened, width_of, wrapped

ROW, HEAD, FOOT, GUTTER, INDENT = 15, 16, 30, 8, 8
LABEL_SHARE = 0.27  # of the width
TALLEST = 540
QUIET, HAIRLINE, HIGHLIGHT = colors.Color(0.38, 0.38, 0.38), colors.Color(0.8, 0.8, 0.8), colors.HexColor("#fdf2da")
COMBINED = colors.HexColor(STYLES["combined"].on_light)


def parts_of(forest: Forest, width: float) -> Iterator[Forest]:
    """Each fits a page. A group's heading is never left at the foot of one, and is repeated at the top of the next."""
    rows, height, heading = list[ForestRow](), 0.0, None
    for row in forest.rows:
        if height + _height(row, width) + (2 * ROW if row.heading else 0) > TALLEST:
            yield replace(forest, rows=tuple(rows))
            rows = [heading] if heading and not row.heading else []
            height = len(rows) * ROW
        heading = row if row.heading else heading
        rows.append(row)
        height += _height(row, width)
    yield replace(forest, rows=tuple(rows))


def forest_drawing(forest: Forest, width: float) -> shapes.Drawing:
    heights = [_height(row, width) for row in forest.rows]
    pen = Pen(width, HEAD + sum(heights) + FOOT)
    widths = [
        max(width_of(name), *(width_of(row.cells[at], font=BOLD) for row in forest.rows if row.cells), 0) + GUTTER
        for at, name in enumerate(forest.columns)
    ]
    left, right, top = LABEL_SHARE * width + GUTTER, width - sum(widths), FOOT + sum(heights)

    def place(position: float) -> float:
        return left + forest.x.share(position) * (right - left)

    def write_cells(cells: tuple[str, ...], baseline: float, font: str = REGULAR) -> None:
        """The last column holds words, and the others numbers."""
        for at, cell in enumerate(cells[:-1]):
            pen.text(right + sum(widths[: at + 1]), baseline, [printable(cell)], "end")
        pen.text(width - widths[-1] + GUTTER, baseline, [printable(cells[-1])], font=font)

    pen.text(right, top + 5, [shortened(forest.legend, right)], "end")
    write_cells(forest.columns, top + 5)
    for row, height in zip(forest.rows, heights, strict=True):
        baseline, bottom = top - 10.5, top - height
        if row.heading:
            pen.stroke([0, top, width, top], HAIRLINE, 0.5)
            pen.text(0, baseline, _lines(row, width)[0], font=BOLD)
        else:
            if row.stands_out:
                pen.fill(box(0, bottom, width, top), HIGHLIGHT)
            label, note = _lines(row, width)
            pen.text(0 if row.strong else INDENT, baseline, label, font=BOLD if row.strong else REGULAR)
            pen.text(left, baseline, note)
        if row.cells:
            write_cells(row.cells, baseline, BOLD if row.stands_out else REGULAR)
            for rule in forest.marks:
                if isinstance(rule, Rule):
                    x = place(rule.position)
                    pen.stroke([x, top, x, bottom], QUIET, 0.6, (2, 2) if rule.role == "threshold" else ())
            _draw_estimates(pen, row, place, top - ROW / 2)
        top = bottom
    _draw_axis(pen, forest, place, left, right)
    return pen.drawing


def _draw_estimates(pen: Pen, row: ForestRow, place: Callable[[float], float], middle: float) -> None:
    apart = 3 if row.trial_alone else 0
    for positions, y, colour, fill in (
        (row.trial_alone, middle + apart, QUIET, colors.white),
        (row.estimate, middle - apart, COMBINED, COMBINED),
    ):
        if positions:
            x, *limits = map(place, positions)
            pen.stroke([at for limit in limits for at in (limit, y)], colour, 0.9)
            pen.drawing.add(shapes.Circle(x, y, 2.1, fillColor=fill, strokeColor=colour, strokeWidth=0.8))


def _draw_axis(pen: Pen, forest: Forest, place: Callable[[float], float], left: float, right: float) -> None:
    pen.stroke([left, FOOT, right, FOOT], QUIET, 0.6)
    free = 0.0
    for position, text in forest.x.ticks:
        x, half = place(position), width_of(text) / 2
        if x - half > free:
            pen.stroke([x, FOOT, x, FOOT - 3], QUIET, 0.6)
            pen.text(x, FOOT - 12, [text], "middle")
            free = x + half + 3
    pen.text((left + right) / 2, FOOT - 24, [forest.x.label], "middle")


def _lines(row: ForestRow, width: float) -> tuple[list[str], list[str]]:
    """Of the row's label, and of its note."""
    if row.heading:
        return wrapped(row.label, width, font=BOLD, most_lines=2), []
    label = wrapped(row.label, LABEL_SHARE * width - INDENT, font=BOLD if row.strong else REGULAR, most_lines=3)
    return label, wrapped(row.note, (1 - LABEL_SHARE) * width - GUTTER, most_lines=4) if row.note else []


def _height(row: ForestRow, width: float) -> float:
    return ROW + LINE * (max(1, *map(len, _lines(row, width))) - 1)
