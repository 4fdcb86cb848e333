"""Delimited text, as programs and people save it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TextIO

import numpy as np
import pandas as pd

from testtwice.data import numerals
from testtwice.data.column import Column
from testtwice.data.input_file import InputFile
from testtwice.data.limits import check_shape
from testtwice.data.numerals import DecimalMark
from testtwice.data.readers import encoding, grid
from testtwice.data.readers.grid import Row
from testtwice.data.readers.reader import Layout, Request
from testtwice.data.readers.text_scan import Scanner
from testtwice.errors import refusal
from testtwice.plan.schema import Reading
from testtwice.progress import Progress, unwatched
from testtwice.wording import quoted

# A comma loses a tie, since it is also a decimal mark.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SAMPLE_CHARACTERS = 1_000_000
SAMPLE_CELLS = 30_000
NATIVE_MISSING = ["", "NA", "."]


class DelimitedReader:
    def __init__(self, file: InputFile, reading: Reading, progress: Progress) -> None:
        self._file = file
        self._encoding = (
            encoding.chosen_encoding(reading.encoding)
            if reading.encoding
            else encoding.marked_encoding(file.head(2000)) or encoding.unmarked_encoding(file.chunks(progress))
        )
        with self._faults_explained():
            self._survey(reading, progress)

    def _survey(self, reading: Reading, progress: Progress) -> None:
        name = self._file.name
        with self._open(0, unwatched) as stream:
            text = stream.read(SAMPLE_CHARACTERS).removeprefix("\ufeff")
        lines = io.StringIO(text).readlines()[:2000]
        declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I) if lines else None
        if declared:
            lines[0] = "\n"
        self._delimiter = reading.delimiter or (declared[1] if declared else _likeliest_delimiter(lines))
        if len(self._delimiter.encode()) != 1 or self._delimiter in '"\r\n\0':
            raise refusal("", f"{quoted(self._delimiter)} cannot separate the columns of {name}. Choose another.")
        records = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        rows, ends = [], []
        for row in records:
            rows.append(row)
            ends.append(records.line_num)
        header = grid.find_header(name, rows, reading.header_row)
        check_shape(name, columns=len(rows[header]))
        self._skipped_lines = ends[header]
        sample = rows[header + 1 :][: max(SAMPLE_CELLS // len(rows[header]), 20)]
        self._scan = scan = Scanner(
            name,
            lambda: self._open(self._skipped_lines, progress),
            self._delimiter,
            rows[header],
            sample,
            self._skipped_lines + 1,
        ).scan()
        self._sample = sample[: scan.records]
        self._decimal = self._decimal_mark(reading)
        names = grid.column_names(rows[header], self._sample)
        self._positions = list(names)
        self.layout = Layout(
            names=tuple(names.values()),
            rows=len(scan.lines),
            lines=scan.lines,
            read_as=(
                f"{encoding.shown(self._encoding)} text",
                f"separated by {DELIMITERS.get(self._delimiter, quoted(self._delimiter))}",
                *({".": ["decimal point"], ",": ["decimal comma"], None: []}[self._decimal.mark]),
                *grid.surroundings(header, scan.records - len(scan.lines), len(scan.notes)),
            ),
            warnings=grid.notes_warning(name, scan.notes),
            overrides=Reading.__struct_fields__,
        )

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]:
        """Numbers are parsed natively, which is several times faster; only a column that fails is reread."""
        wanted = [Request(self._positions[position], as_text) for position, as_text in requests]
        as_text = {position for position, text in wanted if text or not self._looks_native(position)}
        with self._faults_explained():
            frame = self._parse({position for position, _ in wanted} - as_text, as_text, progress)
            # With no decimal mark known, only whole numbers are beyond doubt.
            kinds = "if" if self._decimal.mark else "i"
            failed = {
                position for position in frame if position not in as_text and frame[position].dtype.kind not in kinds
            }
            if failed:
                frame |= self._parse(set(), failed, progress)
        return [
            Column.from_texts(frame[position], None if text else self._decimal)
            if position in as_text | failed
            else Column(frame[position].astype(float, copy=False))
            for position, text in wanted
        ]

    def _parse(self, native: set[int], as_text: set[int], progress: Progress) -> dict[int, Any]:
        positions = sorted(native | as_text)
        if not self._scan.records:
            return {position: pd.Series([], dtype=object).to_numpy() for position in positions}
        with self._open(self._skipped_lines, progress) as stream:
            options: dict[str, Any] = {
                "sep": self._delimiter,
                "decimal": self._decimal.mark or ".",
                "header": 0,
                "usecols": [str(position) for position in positions],
                "index_col": False,
                "nrows": self._scan.records,
                "dtype": {str(position): object for position in as_text},
                "keep_default_na": False,
                "na_values": {str(position): NATIVE_MISSING for position in native},
                "skip_blank_lines": False,
                "skipinitialspace": True,
                "low_memory": False,
            }
            header = self._delimiter.join(map(str, range(self._scan.width))) + "\n"
            rows_at_once = max(2_000_000 // self._scan.width, 1)
            parts = list(pd.read_csv(_Prefixed(header, stream), chunksize=rows_at_once, **options))
        if sum(map(len, parts)) != self._scan.records:
            raise pd.errors.ParserError("its quotation marks do not pair up")
        kept = slice(None) if self._scan.kept is None else self._scan.kept
        return {position: _joined([part[str(position)] for part in parts])[kept] for position in positions}

    def _looks_native(self, position: int) -> bool:
        """Plain numbers, without the leading zeros that mark a code."""
        mark = self._decimal.mark or "."
        number = re.compile(rf"[-+]?(?:0|[1-9]\d{{0,14}})?(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?|NA|\.")
        cells = (row[position].strip() for row in self._sample if position < len(row))
        return mark != self._delimiter and all(map(number.fullmatch, cells))

    def _decimal_mark(self, reading: Reading) -> DecimalMark:
        if reading.decimal:
            return DecimalMark(reading.decimal, chosen=True)
        shown = numerals.marks_shown({cell.strip() for row in self._sample for cell in row})
        if len(shown) == 1:
            return DecimalMark(shown.pop())
        return DecimalMark(None if self._delimiter == ";" else ".")

    def _open(self, skipped_lines: int, progress: Progress) -> TextIO:
        stream = io.TextIOWrapper(self._file.watched(progress), self._encoding)
        try:
            for _ in islice(stream, skipped_lines):
                pass
        except BaseException:
            stream.close()
            raise
        return stream

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except UnicodeError as error:
            raise encoding.undecodable(self._file.name, self._encoding) from error
        except (csv.Error, pd.errors.ParserError) as error:
            raise refusal(
                "",
                f"{self._file.name} cannot be read as a table ({str(error).strip()}). "
                "Look for a quotation mark that is never closed, or export the file again.",
            ) from error


class _Prefixed(io.StringIO):
    """Gives pandas a header as wide as the widest row, so that it never guesses a width."""

    def __init__(self, prefix: str, rest: TextIO) -> None:
        super().__init__(prefix)
        self._rest = rest

    def read(self, size: int | None = -1) -> str:
        return super().read(size) or self._rest.read(size or -1)


def _joined(parts: list["pd.Series[Any]"]) -> Any:
    kinds = {part.dtype.kind for part in parts}
    return np.concatenate([part.to_numpy(dtype=None if kinds <= set("if") else object) for part in parts])


def _likeliest_delimiter(lines: list[str]) -> str:
    def agreeing_rows(delimiter: str) -> int:
        rows: Iterator[Row] = csv.reader(lines[: grid.ROWS_SEARCHED], delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(DELIMITERS, key=agreeing_rows)
    return best if agreeing_rows(best) else ","
