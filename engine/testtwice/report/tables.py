"""An exhibit's table on the page."""

from reportlab.lib import colors
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, TableStyle
from reportlab.platypus import Table as PageTable

from testtwice.exhibits.shapes import Table
from testtwice.report import typography
from testtwice.report.typography import BOLD, CAPTION, CELLS, NOTE, REGULAR, paragraph

LONG_CELL = 500  # characters, from which a cell may have to run over a page
PADDING = 4
ROWS_KEPT_TOGETHER = 12


def table_flowables(table: Table, number: int, width: float) -> list[Flowable]:
    cells = [
        [paragraph(text, CELLS[index == 0, column >= table.text_columns]) for column, text in enumerate(row)]
        for index, row in enumerate([table.header, *table.rows])
    ]
    grid = PageTable(
        cells,
        colWidths=_widths(table, width),
        repeatRows=1,
        hAlign="LEFT",
        splitInRow=int(any(len(row[0]) > LONG_CELL for row in table.rows)),
    )
    grid.setStyle(
        TableStyle(
            [
                ("FONT", (0, 0), (-1, -1), REGULAR),
                ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
                ("VALIGN", (0, 1), (-1, -1), "TOP"),
                ("LEFTPADDING", (0, 0), (-1, -1), PADDING),
                ("RIGHTPADDING", (0, 0), (-1, -1), PADDING),
                ("TOPPADDING", (0, 0), (-1, -1), 2),
                ("BOTTOMPADDING", (0, 0), (-1, -1), 3),
                ("LINEABOVE", (0, 0), (-1, 0), 0.8, colors.black),
                ("LINEBELOW", (0, 0), (-1, 0), 0.4, colors.black),
                ("LINEBELOW", (0, -1), (-1, -1), 0.8, colors.black),
            ]
        )
    )
    parts = [paragraph(f"Table {number}. {table.title}", CAPTION), grid, paragraph(table.note or " ", NOTE)]
    if len(table.rows) <= ROWS_KEPT_TOGETHER:
        return [KeepTogether(parts)]
    return [CondPageBreak(110), *parts]


def _widths(table: Table, total: float) -> list[float]:
    """Numbers never wrap; their headers may; text takes what is left."""
    size = CELLS[False, False].fontSize
    least, ample = [], []
    for header, *cells in zip(table.header, *table.rows, strict=True):
        content = max((typography.width_of(cell, size) for cell in cells), default=0)
        word = max((typography.width_of(part, size, BOLD) for part in header.split()), default=0)
        least.append(max(content, word) + 2 * PADDING + 1)
        ample.append(max(content, typography.width_of(header, size, BOLD)) + 2 * PADDING + 1)
    if sum(ample) <= total:
        return [width + (total - sum(ample)) / len(ample) for width in ample]
    if sum(least) <= total:
        return [width + (total - sum(least)) / len(least) for width in least]
    texts = table.text_columns
    room = max(total - sum(least[texts:]), total / 5)
    shares = [min(width, room) for width in least[:texts]]
    widths = [room * share / sum(shares) for share in shares] + least[texts:]
    return [width * total / sum(widths) for width in widths]
