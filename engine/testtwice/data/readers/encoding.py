"""Bytes to text, with a caution where the encoding is a guess or a character was cut."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from testtwice.core.cautions import Caution, Private, Sentence, Severity
from testtwice.core.errors import InputError, refusal
from testtwice.core.late import chardet
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, quoted
from testtwice.data.readers.reader import CHUNK, InputFile

# Among more candidates than these, chardet misreads short text such as "µmol/L".
CANDIDATES = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"),
)
MOST_SHOWN = 6
MOST_CHUNKS = 32  # of a file that chardet is given
_SHOWN = {"cp932": "Shift JIS"} | {f"cp{page}": f"Windows-{page}" for page in range(1250, 1259)}
# In text decoded with "surrogateescape", which turns each byte that is not UTF-8 into one of \udc80 to \udcff.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_CUT_CHARACTER = re.compile('[\udcc2-\udcf4][\udc80-\udcbf]{0,2}(?![^\\s,;|"\0])')
_CELL = re.compile(r'[^\r\n\t,;|"]+')


@dataclass(frozen=True)
class Decoding:
    """How bytes become text."""

    encoding: str
    guessed: bool = False
    cut: bool = False  # some cells end in part of a character, as when a program cuts text to a count of bytes
    sample: tuple[str, ...] = ()  # cells that show the guess, or the cut

    @property
    def errors(self) -> str:
        return "replace" if self.cut else "strict"

    def cautions(self, place: str) -> tuple[Caution, ...]:
        """`place` names the file, or a column of it."""
        sample = Private(listing(map(quoted, self.sample)))
        if self.guessed:
            headline = f"The text encoding of {place} is a guess: {shown(self.encoding)}."
            remedy = "If its letters look wrong, choose the encoding under “How the file was read”."
            detail = Sentence("Its text includes ", sample, f". {remedy}")
            return (Caution("guessed-encoding", Severity.NOTE, "", headline, detail),)
        if self.cut:
            headline = f"Some text in {place} was cut off in the middle of a character."
            detail = Sentence("One value reads as ", sample, ", and does not equal its whole spelling.")
            return (Caution("cut-character", Severity.NOTE, "", headline, detail),)
        return ()


def shown(encoding: str) -> str:
    return _SHOWN.get(encoding, encoding.upper())


def codec_of(name: str | None) -> str | None:
    """Python's name for an encoding that the reviewer chose or the file declares, if there is one."""
    try:
        b"text".decode(name or "ascii", "ignore")
    except (LookupError, ValueError) as error:
        raise refusal("", f"{quoted(name or '')} is not a text encoding. Try utf-8 or windows-1252.") from error
    return codecs.lookup(name).name if name else None


def detected(content: bytes) -> str:
    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=CANDIDATES, compat_names=False)
    name = found["encoding"]
    return "utf-8" if name in (None, "ascii", "utf-8-sig") else codecs.lookup(str(name)).name


def decoding_of(content: bytes, known: str | None) -> Decoding:
    """In the known encoding if there is one, and otherwise in the one that chardet finds."""
    if known in (None, "utf-8") and (cell := _cut_cell(content)):
        return Decoding("utf-8", cut=True, sample=(cell,))
    name = known or detected(content)
    if known or name.startswith("utf"):
        return Decoding(name)
    return Decoding(name, guessed=True, sample=_cells_with_new_letters(content.decode(name, "replace")))


def decoding_of_file(file: InputFile, chosen: str | None, progress: Progress) -> Decoding:
    """A file may be larger than memory, so later chunks of plain ASCII, which tell nothing, are left out."""
    with file.watched(progress) as stream:
        chunks = enumerate(iter(lambda: stream.read(CHUNK), b""))
        telling = list(islice((chunk for number, chunk in chunks if not number or not chunk.isascii()), MOST_CHUNKS))
        if len(telling) == MOST_CHUNKS:
            telling.append(stream.readline(CHUNK))  # so as not to end inside a character
    return decoding_of(b"".join(telling), codec_of(chosen))


def decoded(cells: Sequence[bytes], known: str | None, file_name: str) -> tuple[list[str], Decoding]:
    """The cells of one column, in a format that keeps its text as bytes."""
    decoding = decoding_of(b"\n".join(cells) + b"\n", known)
    try:
        return [cell.decode(decoding.encoding, decoding.errors).strip(" \0") for cell in cells], decoding
    except UnicodeError as error:
        raise undecodable(file_name, decoding.encoding) from error


def undecodable(name: str, encoding: str) -> InputError:
    return refusal(
        "",
        f"{name} is not valid {shown(encoding)} text. Choose its encoding under “How the file was read”.",
        plan_hint='In a plan, give reading = { encoding = "…" }.',
        misread_file=name,
    )


def _cells_with_new_letters(text: str) -> tuple[str, ...]:
    """One cell is too few, since two encodings may agree on the ü of Zürich and differ on the ã of São Paulo."""
    seen, sample = set(map(chr, range(128))), list[str]()
    for cell in (cell for line in text.splitlines() if not seen.issuperset(line) for cell in _CELL.findall(line)):
        if not seen.issuperset(cell):
            seen.update(cell)
            sample.append(cell.strip())
    return tuple(sample[:MOST_SHOWN])


def _cut_cell(content: bytes) -> str:
    """The first cell that ends in part of a character, if the content is sound UTF-8 but for such cells.

    "Café" in Windows-1252 looks like one too, so there must be whole characters elsewhere.
    """
    text = content.decode(errors="surrogateescape")
    if text.isascii() or not _STRAY_BYTES.search(text):
        return ""
    whole = _CUT_CHARACTER.sub("", text)
    if whole.isascii() or _STRAY_BYTES.search(whole):
        return ""
    cell = next(cell[0] for cell in _CELL.finditer(text) if _STRAY_BYTES.search(cell[0]))
    return _STRAY_BYTES.sub("\ufffd", cell.strip())
