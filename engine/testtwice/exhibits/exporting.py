"""A table for a spreadsheet or a word processor, and names for exported files."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Sequence

from testtwice.core.wording import inert
from testtwice.display import numbers
from testtwice.display.numbers import in_full
from testtwice.display.shapes import Area, Axis, Band, Figure, Line, Points, Rule, Table
from testtwice.plan.schema import Plan
from testtwice.scales.ratio import Ratios, ratio_of

LONGEST_STEM = 60  # a submission's file names have at most 64 characters
_NUMBER = re.compile(r"[−-]?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?(e[-+]?\d+)?%?", re.ASCII)


def table_csv(table: Table) -> bytes:
    """With a byte order mark, which Excel needs to read it as UTF-8."""
    return _delimited(table, csv.excel).encode("utf-8-sig", errors="replace")


def table_for_clipboard(table: Table, source: str = "") -> tuple[str, str]:
    """As text with tabs, and as the HTML that Word pastes as a table."""

    def cell(tag: str, text: str, column: int) -> str:
        numeric, text = column >= table.text_columns, in_full(text)
        # Excel pastes the HTML too, and its text format keeps "=1+1" and "001" as they are.
        as_text = "" if numeric and _NUMBER.fullmatch(text) else "; mso-number-format: '\\@'"
        return f'<{tag} style="text-align: {"right" if numeric else "left"}{as_text}">{_escaped(text)}</{tag}>'

    def line(tag: str, row: tuple[str, ...]) -> str:
        return f"<tr>{''.join(cell(tag, text, column) for column, text in enumerate(row))}</tr>"

    note = f"{table.note} {source}".strip()
    markup = (
        f'<html><head><meta charset="utf-8"></head><body><p><b>{_escaped(inert(table.title))}</b></p>'
        '<table border="1" cellspacing="0" cellpadding="3" style="border-collapse: collapse">'
        f"<thead>{line('th', table.header)}</thead><tbody>{''.join(line('td', row) for row in table.rows)}</tbody>"
        f"</table>{f'<p>{_escaped(inert(note))}</p>' if note else ''}</body></html>"
    )
    return _delimited(table, csv.excel_tab), markup


def file_name(words: str, suffix: str, otherwise: str) -> str:
    """In lower case, with only letters, digits and hyphens."""
    unaccented = "".join(each for each in unicodedata.normalize("NFKD", words) if not unicodedata.combining(each))
    stem = re.sub(r"[^a-z0-9]+", "-", unaccented.casefold().replace("'", "")).strip("-")
    if len(stem) > LONGEST_STEM:
        stem = stem[: LONGEST_STEM + 1].rpartition("-")[0] or stem[:LONGEST_STEM]
    reserved = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem)  # by Windows
    return f"{otherwise if reserved or not stem else stem}.{suffix}"


def report_name(plan: Plan, suffix: str = "pdf") -> str:
    report = plan.report
    named = " ".join(filter(None, (report.application, report.study)))
    words = f"{named} sensitivity" if named else plan.title or ""
    return file_name(f"{words[:50]} summary" if report.summary_only else words, suffix, "report")


def request_name(plan: Plan) -> str:
    return file_name(f"{(plan.report.application or '')[:36]} information request", "docx", "request")


def _delimited(table: Table, dialect: type[csv.Dialect]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, dialect)
    writer.writerow(map(inert, table.header))
    for cells in table.rows:
        row = list(map(in_full, cells))
        writer.writerow([*map(inert, row[: table.text_columns]), *map(_as_number, row[table.text_columns :])])
    return stream.getvalue()


def _as_number(text: str) -> str:
    """An interval keeps its true minus sign: with a hyphen, a spreadsheet would take it for a formula."""
    return text.replace(",", "").replace("−", "-") if _NUMBER.fullmatch(text) else inert(text)


def _escaped(text: str) -> str:
    return html.escape(text).replace("\n", "<br>")


def table_of(figure: Figure) -> Table:
    if figure.table is not None:
        return figure.table
    series = [mark for mark in figure.marks if isinstance(mark, Line | Points | Area)]
    if not series:
        return _landmarks(figure)
    if not figure.y.label:
        return _by_category(figure, series)
    if all(list(mark.x) == list(series[0].x) for mark in series):
        return _side_by_side(figure, series)
    x, y = amounts_on(figure.x), amounts_on(figure.y)
    rows = tuple((mark.legend, x(at), y(height)) for mark in series for at, height in zip(mark.x, mark.y, strict=True))
    return Table(figure.title, ("Series", figure.x.label, figure.y.label), rows, figure.caption)


def amounts_on(axis: Axis) -> numbers.Amounts:
    """A printer of positions, to the decimals that the axis's length calls for."""
    if axis.of_ratios:
        return Ratios(max(2, numbers.decimals_for((axis.high - axis.low) / 5, digits=1)))
    return numbers.Amounts(numbers.decimals_for((axis.high - axis.low) / 5))


def _side_by_side(figure: Figure, series: Sequence[Line | Points | Area]) -> Table:
    x, y = amounts_on(figure.x), amounts_on(figure.y)
    rows = tuple((x(at), *(y(mark.y[index]) for mark in series)) for index, at in enumerate(series[0].x))
    header = (figure.x.label, *(mark.legend or figure.y.label for mark in series))
    return Table(figure.title, header, rows, f"{figure.y.label}. {figure.caption}", text_columns=0)


def _by_category(figure: Figure, series: Sequence[Line | Points | Area]) -> Table:
    """Points and intervals, each on the row of the tick that is nearest."""
    amount, ticks = amounts_on(figure.x), sorted(figure.y.ticks, reverse=True)
    null = next((mark.position for mark in figure.marks if isinstance(mark, Rule) and mark.role == "threshold"), None)
    columns: dict[str, dict[int, str]] = {}

    def row_at(y: float) -> int:
        return min(range(len(ticks)), key=lambda row: abs(ticks[row][0] - y))

    for mark in sorted(series, key=lambda mark: not isinstance(mark, Points)):
        if isinstance(mark, Points):
            cells = {row_at(y): amount(x, null) for x, y in zip(mark.x, mark.y, strict=True)}
            columns.setdefault(mark.legend or "Estimate", {}).update(cells)
        elif len(mark.x):
            name = f"{mark.legend}: interval" if mark.legend else "Interval"
            columns.setdefault(name, {})[row_at(mark.y[0])] = amount.interval((min(mark.x), max(mark.x)), null)
    rows = tuple((name, *(cells.get(row, "–") for cells in columns.values())) for row, (_, name) in enumerate(ticks))
    return Table(figure.title, ("", *columns), rows, f"{figure.x.label}. {figure.caption}")


def _landmarks(figure: Figure) -> Table:
    """A number line."""

    def typed(position: float) -> str:
        return numbers.typed(ratio_of(position) if figure.x.of_ratios else position)

    def place(mark: Band | Rule) -> str:
        if isinstance(mark, Rule):
            return typed(mark.position)
        if mark.high >= figure.x.high:
            return f"above {typed(mark.low)}"
        below = f"below {typed(mark.high)}"
        return below if mark.low <= figure.x.low else f"above {typed(mark.low)} and {below}"

    rows = tuple((mark.legend, place(mark)) for mark in figure.marks if isinstance(mark, Band | Rule) and mark.legend)
    return Table(figure.title, ("", figure.x.label), rows, figure.caption)
