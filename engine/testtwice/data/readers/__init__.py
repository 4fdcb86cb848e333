"""A reader for each format, chosen by the file's content and never by its name."""

import re
from dataclasses import replace

from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.progress import Progress
from testtwice.data.readers import compressed, encoding
from testtwice.data.readers.dataset_json import DatasetJsonReader
from testtwice.data.readers.delimited import DelimitedReader
from testtwice.data.readers.reader import InputFile, Reader
from testtwice.data.readers.transport import TransportReader
from testtwice.plan.schema import DataFile

HEAD = 512
SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
FORMATS = {
    "transport": rb"HEADER RECORD\*{7}LIB",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "json": rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[\[{])',
    "SAS": re.escape(SAS_MAGIC),
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
}
_ASK = "Ask for the data as CSV or a SAS transport file."
UNREADABLE = {
    rb"\*\*COMPRESSED\*\*": "is a SAS CPORT file, which only SAS can open. Ask the sponsor for a transport file "
    "made with the XPORT engine (PROC COPY, not PROC CPORT), or for Dataset-JSON.",
    re.escape(SAS_MAGIC[:15] + b"\x63"): "is a SAS catalog, which holds formats and no data. Choose the data set.",
    rb"%PDF": f"is a PDF document. {_ASK}",
    rb"PAR1|ARROW1|RD[AX][23]\n|X\n\x00\x00\x00": f"is a Parquet, Arrow or R file, which is not read. {_ASK}",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|\x1f\x8b\x08": "is a compressed archive. Unpack it first.",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": "is a web page or XML. Save it from Excel as .xlsx.",
}


def open_reader(file: InputFile, choices: DataFile, progress: Progress) -> Reader:
    head = file.head(HEAD)
    compression = compressed.compression_of(head)
    kind = _format_of(file.name, compressed.head_of(file, HEAD) if compression else head)
    if compression:
        file = compressed.decompressed(file, kind == "text", progress)
    reader = _reader_for(kind, file, choices, progress)
    if choices.sheet is not None and not reader.layout.sheets:
        raise InputError(Problem("", f"{file.name} has no sheets. Take the sheet out of the plan.", options=("",)))
    if compression:
        reader.layout = replace(reader.layout, read_as=(f"{compression}-compressed", *reader.layout.read_as))
    return reader


def _format_of(name: str, head: bytes) -> str:
    for kind, magic in FORMATS.items():
        if re.match(magic, head):
            return kind
    for magic, explanation in UNREADABLE.items():
        if re.match(magic, head):
            raise refusal("", f"{name} {explanation}")
    if b"\0" in head and not encoding.detected(head).startswith(("utf-16", "utf-32")):
        raise refusal("", f"{name} is damaged, or in a format that TestTwice does not read. {_ASK}")
    return "text"


def _reader_for(kind: str, file: InputFile, choices: DataFile, progress: Progress) -> Reader:
    if kind == "text":
        return DelimitedReader(file, choices.reading, progress)
    if kind == "transport":
        return TransportReader(file, choices, progress)
    if kind == "json":
        return DatasetJsonReader(file, choices, progress)
    # These two load native libraries, so only when they are needed.
    if kind == "workbook":
        from testtwice.data.readers.workbook import WorkbookReader

        return WorkbookReader(file, choices, progress)
    from testtwice.data.readers.statistical import StatisticalReader

    return StatisticalReader(file, choices, kind, progress)
