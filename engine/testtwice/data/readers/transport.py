"""SAS transport files, version 5 or 8, whose 80-byte header records describe their members and variables.

Read here, since pyreadstat runs several members together and reads a cut file short, and pandas turns 0
into 5e-79. The rows have a fixed width, so NumPy slices them directly.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity
from testtwice.core.late import pd
from testtwice.core.progress import Progress
from testtwice.core.wording import counted
from testtwice.data.column import Column
from testtwice.data.limits import check_shape
from testtwice.data.readers import cells, encoding
from testtwice.data.readers.reader import CHUNK, InputFile, Layout, Request, choose_sheet, damaged
from testtwice.plan.schema import DataFile

Bytes = NDArray[np.uint8]

_MISSING_MARKS = np.isin(np.arange(256), list(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ"))

RECORD = 80
HEADER = b"HEADER RECORD*******"
MEMBER_MARKS = (HEADER + b"MEMBER  HEADER RECORD!!!!!!!", HEADER + b"MEMBV8  HEADER RECORD!!!!!!!")
ROWS_COMPARED = 1000
# Type, length, name, label and format. The position that follows is no guide: SAS gives it as if numbers came first.
_DESCRIPTION = struct.Struct(">h2xh2x8s40s8s")


@dataclass(frozen=True)
class Namestr:
    """A column, and the bytes of each row that hold it."""

    name: bytes
    label: bytes
    format: str
    numeric: bool
    start: int
    length: int


@dataclass(frozen=True)
class TransportMember:
    """One dataset of the file, and where its rows lie."""

    name: str
    version: int
    variables: tuple[Namestr, ...]
    start: int  # of its rows
    row_length: int
    rows: int
    cautions: tuple[Caution, ...] = ()


class TransportReader:
    """The `Reader` of one member of a transport file."""

    def __init__(self, file: InputFile, choices: DataFile, progress: Progress) -> None:
        self._file = file
        self._encoding = encoding.codec_of(choices.reading.encoding)
        members = {member.name: member for member in _members_of(file, progress)}
        self._member = member = members[choose_sheet(file.name, choices.sheet, list(members), list(members), "member")]
        self.layout = Layout(
            names=tuple(self._decoded([variable.name for variable in member.variables])),
            labels=tuple(self._decoded([variable.label for variable in member.variables])),
            rows=member.rows,
            sheets=tuple(members),
            read_as=(
                f"SAS transport version {member.version}",
                f"member {member.name}",
                *([f"{encoding.shown(self._encoding)} text"] if self._encoding else []),
            ),
            cautions=member.cautions,
        )

    def read(self, requests: Sequence[Request], progress: Progress) -> list[Column]:
        member = self._member
        variables = [member.variables[position] for position, _ in requests]
        parts: list[list[NDArray[np.generic]]] = [[] for _ in variables]
        distinct: list[dict[bytes, int]] = [{} for _ in variables]
        at_once = max(8 * CHUNK // member.row_length, 1)
        with self._file.watched(progress) as stream:
            stream.seek(member.start)
            for first in range(0, member.rows, at_once):
                count = min(at_once, member.rows - first)
                block = np.frombuffer(stream.read(count * member.row_length), np.uint8).reshape(count, -1)
                for variable, part, seen in zip(variables, parts, distinct, strict=True):
                    field = block[:, variable.start : variable.start + variable.length]
                    part.append(_from_ibm(field) if variable.numeric else _interned(field, seen))
        return [
            self._column(request, np.concatenate(part), list(seen))
            for request, part, seen in zip(requests, parts, distinct, strict=True)
        ]

    def _column(self, request: Request, values: NDArray[np.generic], distinct: list[bytes]) -> Column:
        """The values are numbers, or else positions among the distinct texts."""
        variable = self._member.variables[request.position]
        if variable.numeric:
            clock = cells.clock_of("SAS", variable.format)
            return cells.column_of_numbers(values.astype(float, copy=False), request.as_text, clock)
        texts, decoding = encoding.decoded(distinct, self._encoding, self._file.name)
        cautions = decoding.cautions(f"{self.layout.names[request.position]} in {self._file.name}")
        return cells.column_of_codes(values.astype(np.intp), texts, request.as_text, cautions)

    def _decoded(self, texts: list[bytes]) -> list[str]:
        """The format does not record its encoding."""
        return encoding.decoded(texts, self._encoding, self._file.name)[0]


def _from_ibm(field: Bytes) -> Floats:
    """IBM floating point: a sign, a power of 16 offset by 64, and a 56-bit fraction, perhaps cut short."""
    padded = np.zeros((len(field), 8), np.uint8)
    padded[:, : field.shape[1]] = field
    lead = padded[:, 0]
    fraction = (padded.view(">u8")[:, 0] & np.uint64(2**56 - 1)).astype(np.int64)
    power = 4 * ((lead & 127).astype(np.int32) - 64) - 56
    size = np.ldexp(fraction.astype(float), power)
    if field.shape[1] < 8:
        size = cells.from_truncated(size, np.ldexp(256.0 ** (8 - field.shape[1]), power))
    return np.where((fraction == 0) & _MISSING_MARKS[lead], np.nan, np.where(lead > 127, -size, size) + 0.0)


def _interned(field: Bytes, seen: dict[bytes, int]) -> NDArray[np.intp]:
    codes, texts = pd.factorize(np.ascontiguousarray(field).view(f"S{field.shape[1]}")[:, 0].astype(object))
    return np.array([seen.setdefault(text.rstrip(), len(seen)) for text in texts], dtype=np.intp)[codes]


def _members_of(file: InputFile, progress: Progress) -> list[TransportMember]:
    if file.size % RECORD:
        raise damaged(file.name, "its length is not a whole number of 80-byte records")
    starts = _member_starts(file, progress)
    if not starts:
        raise damaged(file.name, "it holds no data set")
    with file.open() as stream:
        try:
            return [_member(file.name, stream, start, end) for start, end in pairwise([*starts, file.size])]
        except (ValueError, struct.error, IndexError) as error:
            raise damaged(file.name, "its header records are incomplete") from error


def _member_starts(file: InputFile, progress: Progress) -> list[int]:
    """Nothing in a header says where a member ends, so the next one must be looked for."""
    starts, offset = [], 0
    with file.watched(progress) as stream:
        while chunk := stream.read(RECORD * 50_000):
            at = chunk.find(HEADER)
            while at >= 0:
                if at % RECORD == 0 and chunk.startswith(MEMBER_MARKS, at):
                    starts.append(offset + at)
                at = chunk.find(HEADER, at + 1)
            offset += len(chunk)
    return starts


def _member(name: str, stream: BinaryIO, start: int, end: int) -> TransportMember:
    stream.seek(start)
    opening, _, identity, _, listing = (stream.read(RECORD) for _ in range(5))
    version = 8 if opening.startswith(MEMBER_MARKS[1]) else 5
    count, size = int(listing[48:58]), int(opening[74:78])
    check_shape(name, columns=count)
    if count < 0 or size not in (136, 140):
        raise ValueError
    descriptions = stream.read(-(-count * size // RECORD) * RECORD)
    variables, length = list[Namestr](), 0
    for at in range(0, count * size, size):
        variables.append(_variable(descriptions[at : at + size], version, start=length))
        length += variables[-1].length
    record = stream.read(RECORD)
    if record.startswith(HEADER + b"LABELV"):
        _read_long_labels(stream, record, variables)
        record = stream.read(RECORD)
    if not record.startswith(HEADER + b"OBS"):
        raise ValueError
    rows_start = stream.tell()
    stated = int(record[48:63]) if version == 8 and record[48:63].strip().isdigit() else 0
    rows = _count_rows(name, stream, rows_start, end, length, stated)
    title = identity[8 : 40 if version == 8 else 16].decode("latin-1").strip(" \0")
    member = TransportMember(title, version, tuple(variables), rows_start, length, rows)
    return member if stated or not rows else _without_zero_padding(name, stream, member, end)


def _variable(description: bytes, version: int, start: int) -> Namestr:
    kind, length, name, label, format_name = _DESCRIPTION.unpack_from(description)
    if kind not in (1, 2) or length < 1 or (kind == 1 and length > 8):
        raise ValueError
    long_name = description[88:120].strip(b" \0") if version == 8 else b""
    format_name = format_name.decode("latin-1").strip(" \0").upper()
    return Namestr(long_name or name.strip(b" \0"), label.strip(b" \0"), format_name, kind == 1, start, length)


def _read_long_labels(stream: BinaryIO, record: bytes, variables: list[Namestr]) -> None:
    lengths = struct.Struct(">3H" if record.startswith(HEADER + b"LABELV8") else ">5H")
    for _ in range(int(record[48:63].split()[0])):
        number, *sizes = lengths.unpack(stream.read(lengths.size))
        _, label, *_ = (stream.read(size) for size in sizes)
        variables[number - 1] = replace(variables[number - 1], label=label.strip(b" \0"))
    stream.read(-stream.tell() % RECORD)


def _count_rows(name: str, stream: BinaryIO, start: int, end: int, length: int, stated: int) -> int:
    """The last record is filled up with blanks, which short rows must not be read from."""
    if end < start:
        raise ValueError
    if not length:
        return 0
    rows, spare = divmod(end - start, length)
    stream.seek(max(end - RECORD, start))
    last = stream.read(min(RECORD, end - start))
    blanks = len(last) - len(last.rstrip(b" "))
    if spare >= RECORD or (spare > blanks and last[-spare:].strip(b"\0")):
        raise damaged(name, "it ends in the middle of a row")
    fewest = rows - max(min(blanks, RECORD - 1) - spare, 0) // length
    if stated and not fewest <= stated <= rows:
        raise damaged(name, f"it holds {rows:,} rows where its header promises {stated:,}")
    check_shape(name, rows)
    return stated or fewest


def _without_zero_padding(name: str, stream: BinaryIO, member: TransportMember, end: int) -> TransportMember:
    """Some programs fill the last record with zero bytes. Text is never stored so, but the number 0 is."""
    length = member.row_length
    stream.seek(end - RECORD)
    zeros = min(RECORD - len(stream.read(RECORD).rstrip(b"\0")), RECORD - 1)
    spare = end - member.start - member.rows * length
    zero_rows = max(zeros - spare, 0) // length
    if not zero_rows:
        return member
    rows = member.rows - zero_rows
    if not all(variable.numeric for variable in member.variables):
        return replace(member, rows=rows)
    stream.seek(member.start)
    earlier = [stream.read(length) for _ in range(min(rows, ROWS_COMPARED))]
    each_can_be_zero = all(
        any(not row[each.start : each.start + each.length].strip(b"\0") for row in earlier) for each in member.variables
    )
    is_one_number = zero_rows == len(member.variables) == 1
    are_padding = spare > 0 or not (each_can_be_zero or is_one_number)
    rows, taken = (rows, "taken for padding") if are_padding else (member.rows, "read as data")
    headline = f"{name} ends in {counted(zero_rows, 'row')} of nothing but zeros, {taken}."
    detail = f"The format cannot tell such a row from padding. Check that the file should have {rows:,} rows."
    return replace(member, rows=rows, cautions=(Caution("zero-rows", Severity.NOTE, "", headline, detail),))
