"""CDISC Dataset-JSON 1.1, as one document or with a row on each line."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import msgspec

from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.data.column import Column
from testtwice.data.limits import DEEPEST_JSON, check_memory, check_shape
from testtwice.data.numerals import DecimalMark
from testtwice.data.readers import cells, encoding
from testtwice.data.readers.reader import CHUNK, InputFile, Layout, Request, damaged
from testtwice.plan.schema import DataFile

LONGEST_FIRST_LINE = 20_000_000
ROWS_AT_ONCE = 20_000
BYTES_A_CELL = 60
Row = list[str | int | float | bool | None]


class JsonColumn(msgspec.Struct, rename="camel"):
    """A column's metadata."""

    name: str
    label: str | None = None
    data_type: str = "string"


class JsonHeader(msgspec.Struct):
    """The metadata that precede the rows."""

    columns: list[JsonColumn]
    records: int


class DatasetJsonReader:
    """The `Reader` of Dataset-JSON."""

    def __init__(self, file: InputFile, choices: DataFile, progress: Progress) -> None:
        self._file = file
        self._decoding = encoding.decoding_of_file(file, choices.reading.encoding, progress)
        with self._faults_explained():
            first_line = self._utf8(file.head(LONGEST_FIRST_LINE).partition(b"\n")[0])
            try:
                members = _members(first_line)
            except msgspec.DecodeError:
                members = None
            self._by_line = members is not None and "rows" not in members
            self._header = self._describe(members or _members(self._whole(progress)))
            rows = sum(map(len, self._batches(progress)))
        if rows != self._header.records:
            raise damaged(file.name, f"it holds {rows:,} rows where its header promises {self._header.records:,}")
        variables = self._header.columns
        self.layout = Layout(
            names=tuple(variable.name for variable in variables),
            labels=tuple(variable.label or "" for variable in variables),
            rows=rows,
            read_as=(
                "Dataset-JSON, a row to a line" if self._by_line else "Dataset-JSON",
                f"{encoding.shown(self._decoding.encoding)} text",
            ),
            cautions=self._decoding.cautions(file.name),
        )

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]:
        variables, decoder = self._header.columns, msgspec.json.Decoder(Row)
        check_memory(self._file.name, self.layout.rows * len(requests) * BYTES_A_CELL)
        values: list[list[Any]] = [[] for _ in requests]
        with self._faults_explained():
            for batch in self._batches(progress):
                rows = list(map(decoder.decode, batch))
                for number, row in enumerate(rows, len(values[0]) + 1):
                    if len(row) != len(variables):
                        raise damaged(
                            self._file.name, f"row {number} has {len(row)} values for {len(variables)} columns"
                        )
                for column, (position, _) in zip(values, requests, strict=True):
                    column += [row[position] for row in rows]
                progress(f"Reading {self._file.name}", len(values[0]) / self.layout.rows)
            return [
                _column(column, variables[position].data_type, as_text)
                for column, (position, as_text) in zip(values, requests, strict=True)
            ]

    def _batches(self, progress: Progress) -> Iterator[Sequence[Any]]:
        """The rows, still as JSON."""
        if self._by_line:
            with self._file.watched(progress) as stream:
                stream.readline()
                while lines := stream.readlines(CHUNK):
                    yield [self._utf8(line) for line in lines if not line.isspace()]
            return
        listed = _members(self._whole(progress)).get("rows", b"[]")
        rows = msgspec.json.decode(listed, type=list[msgspec.Raw])
        for first in range(0, len(rows), ROWS_AT_ONCE):
            yield rows[first : first + ROWS_AT_ONCE]

    def _whole(self, progress: Progress) -> bytes:
        check_memory(self._file.name, 2 * self._file.size)
        with self._file.watched(progress) as stream:
            return self._utf8(stream.read(self._file.size))

    def _utf8(self, content: bytes) -> bytes:
        if self._decoding != encoding.Decoding("utf-8"):
            content = content.decode(self._decoding.encoding, self._decoding.errors).encode()
        return content.removeprefix(codecs.BOM_UTF8)

    def _describe(self, members: dict[str, msgspec.Raw]) -> JsonHeader:
        described = {name: msgspec.json.decode(value) for name, value in members.items() if name != "rows"}
        if _depth(described) > DEEPEST_JSON:
            raise self._too_deep()
        try:
            header = msgspec.convert(described, JsonHeader)
        except msgspec.ValidationError as error:
            older = "clinicalData" in described or "referenceData" in described
            cause = "is Dataset-JSON 1.0" if older else f"is JSON, but not Dataset-JSON 1.1 ({error})"
            raise refusal("", f"{self._file.name} {cause}. Ask for version 1.1, a transport file or CSV.") from error
        check_shape(self._file.name, header.records, len(header.columns))
        return header

    def _too_deep(self) -> InputError:
        return refusal(
            "", f"{self._file.name} is nested deeper than {DEEPEST_JSON} levels, the limit. Ask for a new export."
        )

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except RecursionError as error:
            raise self._too_deep() from error
        except UnicodeError as error:
            raise encoding.undecodable(self._file.name, self._decoding.encoding) from error
        except (msgspec.DecodeError, OverflowError) as error:
            raise damaged(self._file.name, f"its JSON is not a valid table ({error})") from error


def _members(document: bytes) -> dict[str, msgspec.Raw]:
    return msgspec.json.decode(document, type=dict[str, msgspec.Raw])


def _column(values: list[Any], data_type: str, as_text: bool) -> Column:
    """A declared type of number is not trusted: the CDISC pilot's integers hold fractions."""
    if data_type == "time":  # which may leave out its seconds
        values = [f"{value}:00" if re.fullmatch(r"\d\d:\d\d", str(value)) else value for value in values]
    # The specification fixes the marks of a number written as text: a point for decimals, a comma for thousands.
    decimal = DecimalMark(".", chosen=data_type in ("decimal", "integer", "float", "double"))
    return cells.column_of(values, as_text, decimal, stored_as_text=data_type == "string")


def _depth(node: Any) -> int:
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else None
    return 0 if children is None else 1 + max(map(_depth, children), default=0)
