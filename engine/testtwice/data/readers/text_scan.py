"""Checking every row of a delimited file, since pandas pads short rows and cuts long ones without a word."""

import csv
import re
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np

from testtwice.arrays import Ints
from testtwice.data.input_file import CHUNK
from testtwice.data.limits import check_shape
from testtwice.data.readers import grid
from testtwice.data.readers.grid import Row
from testtwice.errors import InputError, refusal

LONGEST_LINE = 10_000_000
MOST_NOTES = 100


@dataclass(frozen=True, eq=False)
class Scan:
    records: int  # below the header, up to the last subject
    kept: Ints | None  # which of those are not empty; None for all
    lines: Sequence[int] | Ints
    width: int
    notes: tuple[Row, ...] = ()


@dataclass(frozen=True)
class Scanner:
    name: str
    open_body: Callable[[], TextIO]
    delimiter: str
    header: Row
    sample: Sequence[Row]
    first_line: int

    def scan(self) -> Scan:
        return self._rectangle() or self._row_by_row()

    def _rectangle(self) -> Scan | None:
        """The usual file, at the speed of memory: with all but delimiters gone, every line is the same."""
        width, delimiter = len(self.header), self.delimiter.encode()
        line = delimiter * (width - 1) + b"\n"
        content = bytes(set(range(256)) - set(delimiter + b'"\n'))
        empty_row = re.compile(b'\n[ \t"\x1a' + re.escape(delimiter) + b"]*\n")
        rows, full_lines, chunk, regular = 0, 0, b"", True
        with self.open_body() as stream:
            while text := stream.read(CHUNK):
                rest = stream.readline(LONGEST_LINE)
                if len(rest) == LONGEST_LINE or "\0" in text or "\0" in rest:
                    raise refusal("", f"{self.name} is damaged, or is not a table of text. Export it again.")
                chunk = b"".join([b"\n", text.encode(), rest.encode(), b"" if (rest or text)[-1] == "\n" else b"\n"])
                skeleton = chunk.translate(None, content)
                if b'"' in skeleton:
                    skeleton = re.sub(rb'"[^"\n]*"', b"", skeleton.replace(b'""', b""))
                count = skeleton.count(b"\n") - 1
                regular = regular and skeleton == b"\n" + line * count and not empty_row.search(chunk)
                rows += count
                full_lines += skeleton.count(line) - (width == 1)
                check_shape(self.name, full_lines)
        last = self._records([chunk[:-1].rpartition(b"\n")[2].decode()])
        if not regular or (rows and grid.count_notes(list(last), self.sample, width)):
            return None
        return Scan(rows, None, range(self.first_line, self.first_line + rows), width)

    def _row_by_row(self) -> Scan:
        kept, lines = array("q"), array("q")
        recent: deque[tuple[int, int, Row]] = deque()  # held back, since the last rows may be notes
        width = len(self.header)

        def accept(record: int, line: int, row: Row) -> None:
            if len(row) != len(self.header):
                self._check_width(row, line)
            kept.append(record)
            lines.append(line)
            if len(kept) % 4096 == 0:
                check_shape(self.name, len(kept))

        with self.open_body() as stream:
            reader, before = self._records(stream), 0
            for record, row in enumerate(reader):
                line, spans, before = self.first_line + before, reader.line_num - before, reader.line_num
                if spans > 1 and any("\n" in cell and cell.count(self.delimiter) >= width - 1 for cell in row):
                    raise self._fault(line, "opens a quotation mark that swallows the rows below it")
                width = max(width, len(row))
                if "".join(row).strip().strip("\x1a"):
                    recent.append((record, line, row))
                    if len(recent) > MOST_NOTES:
                        accept(*recent.popleft())
        tail = list(recent)
        subjects = len(tail) - grid.count_notes([row for *_, row in tail], self.sample, len(grid.filled(self.header)))
        for entry in tail[:subjects]:
            accept(*entry)
        check_shape(self.name, len(kept), width)
        notes = tuple(row for *_, row in tail[subjects:])
        return Scan(kept[-1] + 1 if kept else 0, np.array(kept), np.array(lines), width, notes)

    def _check_width(self, row: Row, line: int) -> None:
        named = grid.filled(self.header)[-1] + 1
        if len(row) < named or "".join(row[len(self.header) :]).strip():
            cause = "is cut short" if len(row) < named else "may hold a delimiter outside quotation marks"
            raise self._fault(line, f"has {len(row)} fields where the header has {named}, so it {cause}")

    def _fault(self, line: int, fault: str) -> InputError:
        return refusal("", f"Line {line} of {self.name} {fault}. Correct the line, or export the file again.")

    def _records(self, lines: TextIO | list[str]) -> Any:
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
