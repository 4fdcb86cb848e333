"""The table in a sheet of an Excel workbook.

calamine gives the cells. A scan of the file adds what it does not tell: the sheet's size, its errors and hidden rows,
negative times, and formulas without a value.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import xlrd
from python_calamine import CalamineWorkbook, SheetTypeEnum

from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, listing
from testtwice.data.column import CALCULATE, UNCALCULATED, Column
from testtwice.data.limits import check_memory, check_shape, check_size
from testtwice.data.numerals import DecimalMark, mark_shown
from testtwice.data.readers import cells, grid
from testtwice.data.readers.grid import MOST_NOTES, NoteFinder, Row, SummaryRuns, set_aside_cautions
from testtwice.data.readers.reader import CHUNK, InputFile, Layout, Request, choose_sheet
from testtwice.plan.schema import DataFile

Place = tuple[int, int]  # a cell's row and column, from 0

SAMPLE_ROWS = 1000
DAY_ZEROS = (datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1))  # a workbook counts from either
LONGEST_CLOCK_TIME = datetime.timedelta(days=59)  # Excel's calendar has a 29 February 1900, which never was
BYTES_A_CELL = 80
OVERLAP = 20_000  # so that no cell is missed where two chunks meet
_CELL = rb'<(?:\w+:)?c\s%b[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>'
_FILLED = re.compile(_CELL % b"")
_UP_TO_VALUE = rb"(?:<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>))?<(?:\w+:)?v>"  # past any formula
_ERROR = re.compile(_CELL % rb'(?=[^>]*\bt="e")' + _UP_TO_VALUE + rb"([^<]*)<")
_FORMULA = re.compile(
    _CELL % rb'(?=[^>]*\b(t="(?:str|inlineStr)")|)'
    + rb"\s*<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*)<|<(?:\w+:)?v\s*/>|</(?:\w+:)?c>)"
)
_NEGATIVE = re.compile(_CELL % b"" + _UP_TO_VALUE + rb"(-[\d.Ee-]+)<")
_HIDDEN = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*\b(?:hidden="(?:1|true)"|ht="0"))[^>]*?\br="(\d+)\"""")
_RANGE_IN_A_COLUMN = re.compile(rb"\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+")
_TOTAL_OF_A_TABLE = re.compile(rb"SUBTOTAL\(\d+,[\w.]*\[[^@#\[]*\]\)")  # as Excel writes its Total Row
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


@dataclass(eq=False)
class Sheet:
    """One sheet's rows, and those of its cells and rows that are not what they seem."""

    name: str
    every_name: tuple[str, ...]  # of the workbook's sheets
    rows: list[list[Any]] = field(default_factory=list)
    errors: dict[Place, str] = field(default_factory=dict)  # calamine gives #DIV/0! as an empty cell
    negatives: dict[Place, float] = field(default_factory=dict)  # and a negative time as one of the day before
    uncalculated: set[Place] = field(default_factory=set)
    zero_columns: set[int] = field(default_factory=set)  # of formulas that all give 0, perhaps for the same reason
    hidden_rows: set[int] = field(default_factory=set)
    summary_rows: set[int] = field(default_factory=set)  # with a formula over a range of its own column
    merged: set[Place] = field(default_factory=set)  # below the top of a merged cell, and given its value


class WorkbookReader:
    """A sheet can only be parsed whole, so its cells are kept."""

    def __init__(self, file: InputFile, choices: DataFile, progress: Progress) -> None:
        progress(f"Reading {file.name}", None)
        sheet = _load_sheet(file, choices.sheet)
        self._file_name, self._zero_columns, rows = file.name, sheet.zero_columns, sheet.rows
        name = f"Sheet {sheet.name} of {file.name}" if len(sheet.every_name) > 1 else file.name
        check_shape(name, len(rows), len(rows[0]) if rows else 0)
        top = _as_texts(rows[: grid.ROWS_SEARCHED])
        header = grid.find_header(name, top, choices.reading.header_row)
        kept, set_aside = _subjects_and_notes(sheet, header, top[header])
        self._rows = [rows[index] for index in kept]
        names = grid.column_names(top[header], _as_texts(self._rows[:SAMPLE_ROWS]))
        self._positions = list(names)
        shown = mark_shown(cell.strip() for row in self._rows[:SAMPLE_ROWS] for cell in row if isinstance(cell, str))
        self._decimal = DecimalMark(choices.reading.decimal or shown or ".", chosen=bool(choices.reading.decimal))
        empty = kept[-1] - header - len(kept) - sum(index < kept[-1] for index in set_aside) if kept else 0
        merged = len({row for row, _ in sheet.merged}.intersection(kept))
        self.layout = Layout(
            names=tuple(names.values()),
            rows=len(kept),
            lines=np.array(kept) + 1,
            sheets=sheet.every_name,
            read_as=(
                "Excel workbook",
                f"sheet {sheet.name}",
                *grid.surroundings(header, empty, len(set_aside)),
                *([f"{counted(merged, 'row')} given the value of a cell merged from above"] if merged else []),
            ),
            cautions=(
                *set_aside_cautions(file.name, _as_texts([rows[index] for index in set_aside])),
                *_hidden_row_cautions(file.name, sorted(sheet.hidden_rows.intersection(kept))),
            ),
            overrides=("decimal", "header_row", "na"),
        )

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]:
        columns = []
        for position, as_text in requests:
            at = self._positions[position]
            values = _with_long_times([None if row[at] == "" else row[at] for row in self._rows])
            column = cells.column_of(values, as_text, self._decimal)
            columns.append(replace(column, cautions=self._formula_cautions(position, values)))
        return columns

    def _formula_cautions(self, position: int, values: list[Any]) -> tuple[Caution, ...]:
        place = f"{self.layout.names[position]} in {self._file_name}"
        if count := values.count(UNCALCULATED):
            headline = f"{place} holds {counted(count, 'formula')} that Excel has never calculated."
        elif self._positions[position] in self._zero_columns:
            headline = f"Every formula of {place} gives 0, as if it had never been calculated."
        else:
            return ()
        return (Caution("uncalculated-formulas", Severity.GRAVE, "", headline, CALCULATE),)


def _subjects_and_notes(sheet: Sheet, header: int, names: Row) -> tuple[list[int], list[int]]:
    """The rows below the header that are subjects, and those that are notes or summaries."""
    rows = sheet.rows
    filled = [
        index for index in range(header + 1, len(rows)) if any(cell != "" and str(cell).strip() for cell in rows[index])
    ]
    notes = NoteFinder(_as_texts([rows[index] for index in filled[:SAMPLE_ROWS]]), len(grid.filled(names)))
    # A formula over its own column is a summary even without a label, unless it is how every row is made.
    aside = sheet.summary_rows.intersection(filled)
    if len(aside) > min(MOST_NOTES, len(filled) / 2):
        aside = set()
    others = [index for index in filled if index not in aside]
    last = len(others) - notes.count_at_end(_as_texts([rows[index] for index in others[-MOST_NOTES:]]))
    aside.update(others[last:])
    if notes.has_ids:
        aside.update(index for index in others if notes.is_summary(_as_texts([rows[index][: notes.ids_end]])[0]))
    runs = SummaryRuns(notes)
    for number, index in enumerate(others[:last]):
        first_cell = next(cell for cell in rows[index] if cell != "")
        if isinstance(first_cell, str) and index not in aside and runs.heeds(first_cell):
            runs.show(number, _as_texts([rows[index]])[0])
    aside.update(others[number] for number in runs.found())
    return [index for index in others if index not in aside], sorted(aside)


def _hidden_row_cautions(name: str, hidden: list[int]) -> list[Caution]:
    if not hidden:
        return []
    lines = listing((str(index + 1) for index in hidden), most=8)
    headline = f"{name} has {counted(len(hidden), 'hidden row')}, read like any other."
    detail = (
        f"Excel hides {'row' if len(hidden) == 1 else 'rows'} {lines}, by a filter or by hand. "
        "If the hidden rows are meant to be left out, add a filter here that does so."
    )
    return [Caution("hidden-rows", Severity.SERIOUS, "", headline, detail)]


def _with_long_times(values: list[Any]) -> list[Any]:
    """In a cell formatted as a time of day, 34 hours comes as ten o'clock on the day after the workbook's day 0."""
    if {datetime.time, datetime.datetime}.isdisjoint(map(type, values)):
        return values
    moments = {
        each: datetime.datetime.fromisoformat(each.isoformat()) for each in values if isinstance(each, datetime.date)
    }
    for zero in DAY_ZEROS:
        if all(zero < moment < zero + LONGEST_CLOCK_TIME for moment in moments.values()):
            return [moments[value] - zero if value in moments else value for value in values]
    return values


def _as_texts(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    return [list(map(cells.text_of, row)) for row in rows]


def _load_sheet(file: InputFile, chosen: str | None) -> Sheet:
    """The chosen sheet, or the only one that holds anything."""
    check_memory(file.name, 4 * file.size)
    try:
        return _load(file, chosen)
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        if isinstance(error, OverflowError) or "TimeDelta" in str(error):
            raise refusal(
                "",
                f"{file.name} has a cell that is formatted as a date or a duration, and holds millions of years. "
                "Excel shows it as ####. Empty that cell in a copy, or save the sheet as CSV.",
            ) from error
        raise refusal(
            "",
            f"{file.name} cannot be read as a workbook ({error}). It may be damaged, cut short or protected by a "
            "password. Open it in Excel, and save a copy without a password.",
        ) from error


def _load(file: InputFile, chosen: str | None) -> Sheet:
    with file.open() as stream:
        archive = zipfile.ZipFile(stream) if file.head(2) == b"PK" else None
        if archive:
            _check_archive(file.name, archive)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        names = tuple(each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet)
        candidates = [choose_sheet(file.name, chosen, names, names, "sheet")] if chosen is not None else names
        sheets = {name: Sheet(name, names) for name in candidates}
        if archive:
            for sheet in sheets.values():
                _scan_xlsx(file.name, archive, sheet)
        loaded = {name: book.get_sheet_by_name(name) for name in candidates}
        filled = [name for name in loaded if loaded[name].height]
        sheet = sheets[choose_sheet(file.name, chosen, filled, names, "sheet")]
        sheet.rows = loaded[sheet.name].to_python(skip_empty_area=False)
        if not archive:
            _scan_xls(file.head(file.size), sheet)
        elif any(datetime.time in map(type, row) for row in sheet.rows):
            found = (cell for text in _chunks(archive, sheet.name) for cell in _NEGATIVE.findall(text))
            sheet.negatives = {_place(letters, row): float(value) for letters, row, value in found}
    for (row, column), days in sheet.negatives.items():
        if isinstance(sheet.rows[row][column], datetime.time):
            sheet.rows[row][column] = datetime.timedelta(milliseconds=round(days * 86_400_000))
    _write_into(sheet.rows, sheet.errors | dict.fromkeys(sheet.uncalculated, UNCALCULATED))
    sheet.merged = _fill_merged_cells(sheet.rows, loaded[sheet.name].merged_cell_ranges or [])
    return sheet


def _check_archive(name: str, archive: zipfile.ZipFile) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise refusal("", f"{name} is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx.")
    check_size(name, sum(entry.file_size for entry in archive.infolist()))
    check_memory(name, 3 * sum(entry.file_size for entry in archive.infolist() if "worksheets/" not in entry.filename))


def _write_into(rows: list[list[Any]], texts: dict[tuple[int, int], str]) -> None:
    """A formula without a value may lie outside the rectangle that calamine gives."""
    width = max(len(rows[0]) if rows else 0, max((column + 1 for _, column in texts), default=0))
    rows += [[] for _ in range(len(rows), max((row + 1 for row, _ in texts), default=0))]
    for values in rows:
        values += [""] * (width - len(values))
    for (row, column), text in texts.items():
        rows[row][column] = text


def _fill_merged_cells(rows: list[list[Any]], ranges: Sequence[tuple[Place, Place]]) -> set[Place]:
    """A cell merged down a column is stored in its first row alone, and is the value of each row beside it.

    A row with nothing of its own stays empty, or a subject who takes up two rows would count twice.
    """
    below = {
        (row, column): rows[top][column]
        for (top, column), (bottom, _) in ranges
        for row in range(top + 1, min(bottom + 1, len(rows)))
        if column < len(rows[top]) and rows[top][column] != ""
    }
    for row, column in below:
        rows[row][column] = ""  # some programs leave an older value under the merged cell
    merged = {(row, column) for row, column in below if any(str(cell).strip() for cell in rows[row])}
    for row, column in merged:
        rows[row][column] = below[row, column]
    return merged


def _scan_xlsx(name: str, archive: zipfile.ZipFile, sheet: Sheet) -> None:
    """Refuses a sheet that is too large to load."""
    rows = columns = 0
    zeros: defaultdict[int, set[Place]] = defaultdict(set)
    calculated_columns = set()
    for text in _chunks(archive, sheet.name):
        if filled := _FILLED.findall(text):
            rows = max(rows, max(int(row) for _, row in filled))
            columns = max(columns, *map(_column_number, {letters for letters, _ in filled}))
        if b't="e"' in text:
            sheet.errors |= {_place(letters, row): value.decode() for letters, row, value in _ERROR.findall(text)}
        sheet.hidden_rows.update(int(row) - 1 for row in _HIDDEN.findall(text))
        for is_text, letters, row, formula, value in _FORMULA.findall(text) if re.search(rb"[<:]f\b", text) else ():
            place = _place(letters, row)
            over_own_column = letters in _RANGE_IN_A_COLUMN.findall(formula) and b"!" not in formula
            if over_own_column or _TOTAL_OF_A_TABLE.fullmatch(formula):
                sheet.summary_rows.add(place[0])
            elif not value and not is_text:
                sheet.uncalculated.add(place)
            elif value == b"0":
                zeros[place[1]].add(place)
            elif value:
                calculated_columns.add(place[1])
    check_shape(name, rows, columns)
    check_memory(name, rows * columns * BYTES_A_CELL)  # calamine fills the whole rectangle
    # A program that writes formulas, and cannot work them out, stores 0 and asks Excel to calculate on opening.
    only_zeros = zeros.keys() - calculated_columns
    if _TO_BE_CALCULATED.search(archive.read("xl/workbook.xml")):
        sheet.uncalculated.update(*(zeros[column] for column in only_zeros))
    else:
        sheet.zero_columns = {column for column in only_zeros if len(zeros[column]) > 1}


def _chunks(archive: zipfile.ZipFile, sheet: str) -> Iterator[bytes]:
    text = b""
    with archive.open(_part_of(archive, sheet)) as stream:
        while chunk := stream.read(CHUNK):
            text = text[-OVERLAP:] + chunk
            yield text


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    entry = next(
        element
        for element in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        if element.get("name") == sheet
    )
    relation = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.get("Target", "") for link in links if link.get("Id") == relation)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, _column_number(letters) - 1


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _scan_xls(content: bytes, sheet: Sheet) -> None:
    # Without a log of its own, xlrd prints remarks among the results on standard output.
    with xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()) as book:
        stored = book.sheet_by_name(sheet.name)
        sheet.hidden_rows = {row for row, about in stored.rowinfo_map.items() if about.hidden}
        for row in range(stored.nrows):
            for column, kind in enumerate(stored.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    sheet.errors[row, column] = xlrd.error_text_from_code.get(stored.cell_value(row, column), "#ERROR!")
                elif kind == xlrd.XL_CELL_DATE and stored.cell_value(row, column) < 0:
                    sheet.negatives[row, column] = stored.cell_value(row, column)
