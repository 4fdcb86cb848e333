"""An exhibit's table on the page."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from reportlab import platypus
from reportlab.lib import colors

from testtwice.display.shapes import Table
from testtwice.report.pdf.typography import (
    BOLD,
    CAPTION,
    LEADING,
    REGULAR,
    SMALL,
    TABULAR,
    Anchor,
    Piece,
    height_of,
    paragraph,
    shortened,
    width_of,
    wrapped,
)

GUTTER = 8
NARROWEST_TEXT, WIDEST_REMARK, WIDEST_HEADER_WORD = 78, 110, 140

# A number, with all from its decimal point on as a group: "* 0.041", "< 1e-300", "2.50%".
_NUMBER = re.compile(r"[*<>≤≥−+ -]*\d[\d,]*(\S{0,20})")
# Two of them: "−0.1 to 0.3", "2.50% ± 0.16", "13 (43%)".
_PAIR = re.compile(rf"{_NUMBER.pattern} (?:to |± |of |/ |\(){_NUMBER.pattern}")


class PrintedColumn:
    """The widths that a column needs and wants. `strong_rows` are the indexes of the cells in bold."""

    def __init__(
        self, header: str, cells: Sequence[str], numeric: bool, size: float, strong_rows: Sequence[int] = ()
    ) -> None:
        self.header, self.cells, self.numeric = header, cells, numeric
        self.fonts = [BOLD if row in strong_rows else REGULAR for row in range(len(cells))]
        self.right_indents = self._right_indents(size)
        numbers = words = 0.0
        for cell, font, indent in set(zip(cells, self.fonts, self.right_indents, strict=True)):
            width = max(width_of(line, size, font) for line in cell.split("\n")) + indent
            if numeric and len(cell) < 60 and (_NUMBER.fullmatch(cell) or _PAIR.fullmatch(cell)):
                numbers = max(numbers, width)
            else:
                words = max(words, width)
        header_word = max((width_of(word, size, BOLD) for word in header.split()), default=0)
        self.least = max(
            numbers,
            min(words, WIDEST_REMARK if numeric else NARROWEST_TEXT),
            min(header_word, WIDEST_HEADER_WORD),
        )
        self.for_cells = max(self.least, words)
        self.for_all = max(self.for_cells, width_of(header, size, BOLD))

    def _right_indents(self, size: float) -> list[float]:
        """What lines up the decimal points. Words, and any column with pairs of numbers, are flush right."""
        if not self.numeric or any(_PAIR.fullmatch(cell) for cell in self.cells):
            return [0.0] * len(self.cells)
        tails = [
            width_of(number[1], size, font) if (number := _NUMBER.fullmatch(cell)) else None
            for cell, font in zip(self.cells, self.fonts, strict=True)
        ]
        longest = max(filter(None, tails), default=0.0)
        return [0.0 if tail is None else longest - tail for tail in tails]


def fit_in(columns: Sequence[PrintedColumn], total: float) -> bool:
    """Whether the columns, at their narrowest, fit in this width."""
    return sum(column.least + GUTTER for column in columns) - GUTTER <= total


def in_parts(columns: Sequence[PrintedColumn], total: float) -> list[list[PrintedColumn]]:
    """A table too wide for the page goes on beneath itself, with its first column again."""
    parts = [[columns[0]]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and not fit_in([*parts[-1], column], total):
            parts.append([columns[0]])
        parts[-1].append(column)
    return parts


def widths_of(columns: Sequence[PrintedColumn], total: float) -> list[float]:
    """Numbers never wrap. Room to spare goes to cells that would, then to headers, then to all alike."""
    room = total - GUTTER * (len(columns) - 1)
    widths = _widened([column.least for column in columns], [column.for_cells for column in columns], room)
    # Headers that only just fit would read as one long line, so some room is held back to part them.
    parting = min(GUTTER * len(columns), room - sum(widths))
    widths = _widened(widths, [column.for_all for column in columns], room - parting)
    spare = room - sum(widths)
    if not any(column.numeric for column in columns):
        apart = min(GUTTER, spare / len(widths))
        return [*(width + apart for width in widths[:-1]), widths[-1] + spare - apart * (len(widths) - 1)]
    return [width + spare / len(widths) for width in widths]


def _widened(widths: Sequence[float], wanted: Sequence[float], room: float) -> list[float]:
    """The smallest needs are met first, and the others share what is left."""
    widened, spare = list(widths), room - sum(widths)
    needs = sorted((wanted[at] - widths[at], at) for at in range(len(widths)) if wanted[at] > widths[at])
    for served, (need, at) in enumerate(needs):
        given = min(need, spare / (len(needs) - served))
        widened[at] += given
        spare -= given
    return widened


PADDING = 2.2  # above and below each row
SPACE_AROUND = 8
KEPT_WHOLE = 230  # a table or a row no taller than this is never split
LINES_BESIDE_NUMBERS = 3  # a longer name gets the whole width, above its numbers
HAIRLINE = colors.Color(0.78, 0.78, 0.78)

# What every table starts from: the report's font, and text that reaches the margins.
PLAIN_STYLE: list[Any] = [
    ("FONT", (0, 0), (-1, -1), REGULAR),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    *((f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")),
]


def table_pieces(table: Table, anchor: Anchor, width: float) -> Iterator[Piece]:
    """One piece, or several where the table is too wide for the page."""
    size = TABULAR if fit_in(columns_of(table, TABULAR), width) else SMALL
    number = anchor.text.partition(".")[0]

    def continued() -> platypus.Flowable:
        return _title(shortened(f"{number}, continued. {table.title}", width, CAPTION, BOLD))

    parts = in_parts(columns_of(table, size), width)
    for part in parts:
        head = [anchor, _title(anchor.text)] if part is parts[0] else [continued()]
        foot: list[platypus.Flowable] = [platypus.Spacer(0, SPACE_AROUND)]
        if part is parts[-1] and table.note:
            foot.insert(0, paragraph(table.note, spaceBefore=3))
        grid = _Grid(part, width, size)
        whole = height_of([*head, *foot], width) + sum(grid.heights)
        start = whole if whole <= KEPT_WHOLE else height_of(head, width) + min(sum(grid.heights[:3]), KEPT_WHOLE)
        yield Piece([*head, grid.flowable(continued), *foot], start)


def _title(text: str) -> platypus.Flowable:
    return paragraph(text, CAPTION, BOLD, spaceAfter=4)


def columns_of(table: Table, size: float) -> list[PrintedColumn]:
    """Measured at this size of type."""
    return [
        PrintedColumn(header, cells, index >= table.text_columns, size, table.strong_rows)
        for index, (header, *cells) in enumerate(zip(table.header, *table.rows, strict=True))
    ]


class _TitledAgain(platypus.LongTable):
    """A table that says on each further page which it is."""

    continued: Callable[[], platypus.Flowable]

    def split(self, availWidth: float, availHeight: float) -> list[platypus.Flowable]:  # noqa: N803
        parts: list[Any] = super().split(availWidth, availHeight)
        if len(parts) < 2:
            return parts
        first, rest = parts
        rest.continued = self.continued
        return [first, platypus.PageBreak(), self.continued(), rest]


class _Grid:
    """Cells as strings that are already wrapped, which reportlab sets many times faster than paragraphs."""

    def __init__(self, columns: Sequence[PrintedColumn], width: float, size: float) -> None:
        self._columns, self._width, self._size = columns, width, size
        self._widths = widths_of(columns, width)
        self._rows: list[list[str]] = []
        self.heights: list[float] = []
        self._style = [
            *PLAIN_STYLE,
            ("FONT", (0, 0), (-1, -1), REGULAR, size, LEADING * size),
            ("FONT", (0, 0), (-1, 0), BOLD),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("TOPPADDING", (0, 0), (-1, -1), PADDING - 0.5),
            ("BOTTOMPADDING", (0, 0), (-1, -1), PADDING + 0.5),
            ("LEFTPADDING", (1, 0), (-1, -1), GUTTER),
            *(("ALIGN", (at, 0), (at, -1), "RIGHT") for at, column in enumerate(columns) if column.numeric),
            ("LINEBELOW", (0, 0), (-1, -1), 0.25, HAIRLINE),
            ("LINEABOVE", (0, 0), (-1, 0), 0.8, colors.black),
            ("LINEBELOW", (0, 0), (-1, 0), 0.5, colors.black),
            ("LINEBELOW", (0, -1), (-1, -1), 0.8, colors.black),
        ]
        headers = zip(columns, self._widths, strict=True)
        self._add([wrapped(column.header, room, size, BOLD, most_lines=10) for column, room in headers])
        for row in range(len(columns[0].cells)):
            self._add_row(row)

    def flowable(self, continued: Callable[[], platypus.Flowable]) -> platypus.Flowable:
        widths = [self._widths[0], *(width + GUTTER for width in self._widths[1:])]
        # A page never ends with the header alone, nor begins with the last row alone.
        split_range = (2, -2) if len(self._rows) > 4 else None
        table = _TitledAgain(self._rows, widths, self.heights, self._style, repeatRows=1, rowSplitRange=split_range)
        table.continued = continued
        return table

    def _add_row(self, row: int) -> None:
        columns, size, font = self._columns, self._size, self._columns[0].fonts[row]
        cells = [wrapped(each.cells[row], room, size, font) for each, room in zip(columns, self._widths, strict=True)]
        first = len(self._rows)
        if len(cells[0]) > LINES_BESIDE_NUMBERS and len(columns) > 1 and columns[1].numeric:
            name = wrapped(columns[0].cells[row], self._width, size, font)
            cells = [name, *([""] * len(name) + cell for cell in cells[1:])]
        most_lines = int(KEPT_WHOLE / (LEADING * size))
        for line in range(0, max(map(len, cells)), most_lines):
            self._add([cell[line : line + most_lines] for cell in cells])
        last = len(self._rows) - 1
        if font != REGULAR:
            self._style.append(("FONT", (0, first), (-1, last), font))
        for at, column in enumerate(columns):
            if indent := column.right_indents[row]:
                self._style.append(("RIGHTPADDING", (at, first), (at, last), indent))

    def _add(self, cells: Sequence[Sequence[str]]) -> None:
        self._rows.append(["\n".join(lines) for lines in cells])
        self.heights.append(LEADING * self._size * max(map(len, cells)) + 2 * PADDING)
