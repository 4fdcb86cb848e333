"""A table as CSV."""

import csv
import io

from testtwice.exhibits.shapes import Table


def table_csv(table: Table) -> bytes:
    """With a byte order mark, which Excel needs to read it as UTF-8."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_inert, table.header))
    for row in table.rows:
        texts, figures = row[: table.text_columns], row[table.text_columns :]
        writer.writerow([*map(_inert, texts), *(cell.replace(",", "").replace("−", "-") for cell in figures)])
    return stream.getvalue().encode("utf-8-sig")


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
