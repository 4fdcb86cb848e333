"""What calamine does not tell about an .xlsx file: how large it will be, and which cells hold errors."""

import posixpath
import re
import zipfile
from xml.etree import ElementTree

from testtwice.data.input_file import CHUNK
from testtwice.data.limits import check_memory, check_shape, check_size

BYTES_A_CELL = 80
_FILLED = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(
    rb'<(?:\w+:)?c\s(?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>'
    rb"(?:<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>))?<(?:\w+:)?v>([^<]*)"
)


def check_archive(name: str, archive: zipfile.ZipFile) -> None:
    check_size(name, sum(entry.file_size for entry in archive.infolist()))
    check_memory(name, 3 * sum(entry.file_size for entry in archive.infolist() if "worksheets/" not in entry.filename))


def checked_errors(name: str, archive: zipfile.ZipFile, sheet: str) -> dict[tuple[int, int], str]:
    """The error cells, by row and column from 0. calamine would give #DIV/0! as an empty cell."""
    rows = columns = 0
    errors: dict[tuple[int, int], str] = {}
    carried = b""
    with archive.open(_part_of(archive, sheet)) as stream:
        while chunk := stream.read(CHUNK):
            text = carried + chunk
            if filled := _FILLED.findall(text):
                rows = max(rows, max(int(row) for _, row in filled))
                columns = max(columns, *map(_column_number, {letters for letters, _ in filled}))
            if b't="e"' in text:
                found = _ERROR.findall(text)
                errors |= {(int(row) - 1, _column_number(letters) - 1): value.decode() for letters, row, value in found}
            carried = text[-20_000:]
    check_shape(name, rows, columns)
    check_memory(name, rows * columns * BYTES_A_CELL)  # calamine fills the whole rectangle
    return errors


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


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
