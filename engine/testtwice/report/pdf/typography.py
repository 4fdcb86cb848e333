"""The report's fonts, and how users' text is kept as text."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph

from testtwice.core.wording import listing
from testtwice_resources import FONTS

REGULAR, BOLD = "LiberationSans-Regular", "LiberationSans-Bold"
FONT_FILES = {name: FONTS / f"{name}.ttf" for name in (REGULAR, BOLD)}
SMALL, TABULAR, CAPTION, NARRATIVE = 9, 9.5, 10, 11

_FONTS = {name: TTFont(name, str(path)) for name, path in FONT_FILES.items()}
for _font in _FONTS.values():
    pdfmetrics.registerFont(_font)

# Soft hyphens and the like come along with pasted text, and show nothing there either.
_UNSEEN = dict.fromkeys((0x00AD, 0x200B, 0x2060, 0xFEFF))


@cache
def _can_print(character: str) -> bool:
    # The fonts have Hebrew, but it would be set from left to right.
    usable = unicodedata.category(character)[0] != "C" and unicodedata.bidirectional(character) not in ("R", "AL")
    return usable and all(ord(character) in font.face.charToGlyph for font in _FONTS.values())


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_UNSEEN)


def printable(text: str) -> str:
    """A character that the font lacks is given by its code point, never as a silent box."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(
        character if _can_print(character) else " " if character.isspace() else f"[U+{ord(character):04X}]"
        for character in _composed(text)
    )


def font_warnings(texts: Iterable[str]) -> tuple[str, ...]:
    """A warning if the texts hold characters that the fonts lack, and otherwise none."""
    used = set(_composed(" ".join(texts)))
    lacking = sorted(character for character in used if not _can_print(character) and not character.isspace())
    if not lacking:
        return ()
    codes = listing((f"U+{ord(character):04X}" for character in lacking), most=6)
    return (
        f"Some characters are in none of the report's fonts, and are printed as their Unicode numbers in square "
        f"brackets: {codes}. To avoid that, write those words in Latin, Greek or Cyrillic letters.",
    )


def width_of(text: str, size: float = SMALL, font: str = REGULAR) -> float:
    """In points, as it will be printed."""
    return float(_FONTS[font].stringWidth(printable(text), size))


def wrapped(text: str, width: float, size: float = SMALL, font: str = REGULAR, most_lines: int = 0) -> list[str]:
    """Printable lines, none wider than `width`. Past `most_lines` the middle goes, since names differ at their ends."""
    lines = [line for part in text.split("\n") for line in _lines(printable(part), width, size, font)]
    if not most_lines or len(lines) <= most_lines:
        return lines
    text = printable(text)

    def cut_to(length: int) -> list[str]:
        end = text[len(text) - length // 3 :]
        return _lines(f"{text[: length - len(end)].rstrip()}…{end.lstrip()}", width, size, font)

    longest = bisect(range(min(len(text), 300 * most_lines)), most_lines, key=lambda length: len(cut_to(length)))
    return cut_to(max(longest - 1, 0))[:most_lines]


def _lines(text: str, width: float, size: float, font: str) -> list[str]:
    measure, width = _FONTS[font].stringWidth, width + 1e-6
    if measure(text, size) <= width:
        return [text]
    lines, used = [""], 0.0
    for word in re.findall(r"[^ ]+ *| +", text):
        needed = measure(word.rstrip(" "), size)
        # A word that no line can hold is broken anywhere.
        for piece in word if needed > width else [word]:
            if lines[-1] and used + measure(piece.rstrip(" "), size) > width and piece != " ":
                lines, used = [*lines, ""], 0.0
            lines[-1] += piece
            used += measure(piece, size)
    return [line.rstrip(" ") for line in lines]


def shortened(text: str, width: float, size: float = SMALL, font: str = REGULAR) -> str:
    """For a single line that cannot wrap; the full text stands elsewhere in the report."""
    return wrapped(text, width, size, font, most_lines=1)[0]


LEADING = 1.2  # of the type's size
LINK_BLUE = "#1a3e72"


class Anchor(Flowable):
    """The place that a bookmark, and any line of the contents, leads to. It takes no room, but for the space above."""

    def __init__(self, key: str, level: int, text: str, space_before: float) -> None:
        super().__init__()
        self.key, self.level, self.text, self.spaceBefore = key, level, text, space_before

    def draw(self) -> None:
        # With no zoom given, the reader's own is kept.
        top = round(self.canv.absolutePosition(0, 0)[1] + 8)
        self.canv.bookmarkPage(self.key, fit="XYZ", top=top)
        self.canv.addOutlineEntry(printable(self.text), self.key, self.level)


@dataclass(frozen=True)
class Piece:
    """A block as it is set, with the height of its start: the part that a page break must not cut."""

    flowables: Sequence[Flowable]
    start_height: float


def style_of(size: float, font: str = REGULAR, **options: Any) -> ParagraphStyle:
    """Every font is named, since one of reportlab's defaults would be listed in the PDF and not embedded."""
    settings: dict[str, Any] = {"leading": LEADING * size, "allowWidows": 0} | options
    return ParagraphStyle("text", fontName=font, fontSize=size, bulletFontName=REGULAR, bulletFontSize=size, **settings)


def markup(text: str, bold: bool = False) -> str:
    """Text that reportlab prints as it is, whatever it holds."""
    escaped = re.sub(r"\b([pα]) (=|&lt;|&gt;) ", r"\1&nbsp;\2&nbsp;", escape(printable(text)))
    return f'<font name="{BOLD}">{escaped}</font>' if bold else escaped


def paragraph(text: str, size: float = SMALL, font: str = REGULAR, **options: Any) -> Paragraph:
    """The options are those of reportlab's `ParagraphStyle`."""
    return Paragraph(markup(text), style_of(size, font, **options))


def height_of(flowables: Sequence[Flowable], width: float) -> float:
    """One beneath the other on a page without end, with the space around each."""
    return sum(each.getSpaceBefore() + each.wrap(width, 1e9)[1] + each.getSpaceAfter() for each in flowables)


def unbroken(flowables: Sequence[Flowable], width: float) -> Piece:
    """A piece that stays on one page."""
    return Piece(flowables, height_of(flowables, width))
