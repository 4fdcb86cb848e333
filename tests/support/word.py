"""Reading a Word file back, with other software than wrote it."""

import io
import re
import zipfile
from xml.etree import ElementTree


def word_text(source):
    """Of every part of the file, with its pictures' alternative text and its properties."""
    with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
        names = [name for name in archive.namelist() if re.search(r"(document|header\d|footer\d|core)\.xml$", name)]
        roots = [ElementTree.fromstring(archive.read(name)) for name in names]
    parts = ["".join(each.itertext()) for root in roots for each in root.findall(".//{*}p") or root]
    return " ".join([*parts, *(each.get("descr") for root in roots for each in root.iterfind(".//{*}docPr"))])
