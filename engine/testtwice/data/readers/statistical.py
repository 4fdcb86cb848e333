"""SAS, Stata and SPSS data sets, through pyreadstat."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from testtwice.core.errors import InputError
from testtwice.core.progress import CancelledError, Progress
from testtwice.data.column import Column, comparable
from testtwice.data.limits import check_memory, check_shape
from testtwice.data.readers import cells, encoding
from testtwice.data.readers.encoding import Decoding
from testtwice.data.readers.reader import InputFile, Layout, Request, damaged
from testtwice.plan.schema import DataFile

FORMATS: dict[str, Any] = {"SAS": pyreadstat.read_sas7bdat, "Stata": pyreadstat.read_dta, "SPSS": pyreadstat.read_sav}
BYTES_A_CELL = 60  # pyreadstat makes a Python object of each
BYTE_FOR_BYTE = "latin1"
# The library's converter holds a letter back in case an accent follows, and hands it to the next text.
HELD_BACK = {"WINDOWS-1255", "WINDOWS-1258", "CP1255", "CP1258"}


class _UndecodableError(Exception):
    """The library could not convert some text."""


class StatisticalReader:
    """Where the library cannot convert the text, it passes the bytes on, and each column is decoded here."""

    def __init__(self, file: InputFile, choices: DataFile, kind: str, progress: Progress) -> None:
        self._file, self._kind = file, kind
        self._chosen = encoding.codec_of(choices.reading.encoding)
        self._declared: str | None = None
        self._as_bytes = False
        if file.head(11) == b"<stata_dta>":
            with file.open() as stream:
                stream.seek(max(file.size - 100, 0))
                if b"</stata_dta>" not in stream.read():
                    raise damaged(file.name, "its closing mark is missing")
        try:
            self._about = self._call(progress, metadataonly=True)[1]
            self._declared = self._about.file_encoding
        except _UndecodableError:
            self._take_bytes(progress)
        if (self._declared or "").upper() in HELD_BACK:
            self._take_bytes(progress)
        promised, width = self._about.number_rows, len(self._about.column_names)
        check_shape(file.name, promised or 0, width)
        if not width:
            raise damaged(file.name, "it has no variables")
        check_memory(file.name, (promised or 0) * BYTES_A_CELL)
        # Only reading to the end shows that the file is whole, and how many rows were not deleted.
        rows = len(self._values([0], progress)[0])
        if promised is not None and rows != promised:
            raise damaged(file.name, f"it holds {rows:,} rows where its header promises {promised:,}")
        text = self._chosen or self._declared
        self.layout = Layout(
            names=tuple(self._decoded(self._about.column_names)[0]),
            labels=tuple(self._decoded([label or "" for label in self._about.column_labels])[0]),
            rows=rows,
            read_as=(
                f"{kind} data set",
                *([f"{encoding.shown(text)} text"] if text else []),
                "values that it declares missing are missing",
            ),
        )

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]:
        check_memory(self._file.name, self.layout.rows * len(requests) * BYTES_A_CELL)
        loaded = self._values([position for position, _ in requests], progress)
        return [self._column(request, values) for request, values in zip(requests, loaded, strict=True)]

    def _column(self, request: Request, values: Sequence[Any]) -> Column:
        name, stored_name = self.layout.names[request.position], self._about.column_names[request.position]
        if len(values) != self.layout.rows:
            raise damaged(self._file.name, f"its variable {name} is incomplete")
        if self._about.readstat_variable_types[stored_name] == "string":
            codes, distinct = pd.factorize(np.array([value or "" for value in values], dtype=object))
            texts, decoding = self._decoded(distinct.tolist())
            column = cells.column_of_codes(
                codes, texts, request.as_text, decoding.cautions(f"{name} in {self._file.name}")
            )
        else:
            column = self._numeric_column(stored_name, values, request.as_text)
        labels = self._about.variable_value_labels.get(stored_name, {})
        meanings = self._decoded(list(labels.values()))[0]
        coded = (self._decoded([code])[0][0] if isinstance(code, str) else code for code in labels)
        return replace(column, value_labels=dict(zip(map(comparable, coded), meanings, strict=True)))

    def _numeric_column(self, name: str, values: Sequence[Any], as_text: bool) -> Column:
        numbers, length = np.array(values, dtype=float), self._about.variable_storage_width[name]
        if self._about.readstat_variable_types[name] == "float":
            numbers = cells.from_single(numbers)
        elif self._kind == "SAS" and 0 < length < 8:
            numbers = cells.from_short_double(numbers, length)
        clock = cells.clock_of(self._kind, self._about.original_variable_types[name])
        return cells.column_of_numbers(numbers, as_text, clock)

    def _decoded(self, texts: list[str]) -> tuple[list[str], Decoding]:
        if not self._as_bytes:
            return texts, Decoding("utf-8")
        stored = [text.encode(BYTE_FOR_BYTE) for text in texts]
        if self._declared and not self._chosen:
            with contextlib.suppress(InputError):  # a file may misstate its encoding
                return encoding.decoded(stored, encoding.codec_of(self._declared), self._file.name)
        return encoding.decoded(stored, self._chosen, self._file.name)

    def _values(self, positions: list[int], progress: Progress) -> list[Sequence[Any]]:
        names = [self._about.column_names[position] for position in positions]
        try:
            values = self._call(progress, usecols=list(set(names)))[0]
        except _UndecodableError:
            self._take_bytes(progress)
            return self._values(positions, progress)
        return [values.get(name, ()) for name in names]

    def _take_bytes(self, progress: Progress) -> None:
        self._as_bytes = True
        self._about = self._call(progress, metadataonly=True)[1]

    def _call(self, progress: Progress, **options: Any) -> tuple[Any, Any]:
        interruptions: list[BaseException] = []

        def watching(doing: str, fraction: float | None) -> None:
            # The native reader turns any exception into a failure to read.
            try:
                progress(doing, fraction)
            except CancelledError as error:
                interruptions.append(error)
                raise

        try:
            with self._file.watched(watching) as stream:
                result: tuple[Any, Any] = FORMATS[self._kind](
                    stream,
                    output_format="dict",
                    encoding=BYTE_FOR_BYTE if self._as_bytes else self._chosen,
                    disable_datetime_conversion=True,  # which wraps a duration at 24 hours, and fails on one far date
                    **options,
                )
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file raises all kinds
            if interruptions:
                raise interruptions[0] from None
            of_text = isinstance(error, UnicodeError) or "encoding" in str(error) or "character set" in str(error)
            if of_text and not self._as_bytes:
                raise _UndecodableError from error
            raise damaged(self._file.name, f"it cannot be read as a {self._kind} data set ({error})") from error
        return result
