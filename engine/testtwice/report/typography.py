"""The report's fonts and paragraph styles, and how users' text is kept as text."""

from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from testtwice_resources import FONTS

REGULAR, BOLD = "LiberationSans-Regular", "LiberationSans-Bold"
SMALL = 9

_FONTS = {name: TTFont(name, str(FONTS / f"{name}.ttf")) for name in (REGULAR, BOLD)}
for _font in _FONTS.values():
    pdfmetrics.registerFont(_font)


def _style(name: str, size: float, font: str = REGULAR, **options: Any) -> ParagraphStyle:
    return ParagraphStyle(name, fontName=font, bulletFontName=font, fontSize=size, leading=size * 1.3, **options)


TITLE = _style("title", 18, BOLD, spaceAfter=4)
HEADING = _style("heading", 14, BOLD, spaceBefore=14, spaceAfter=6, keepWithNext=True)
BODY = _style("body", 12, spaceAfter=6)
EMPHASIS = _style("emphasis", 12, BOLD, spaceAfter=6)
BULLET = _style("bullet", 12, spaceAfter=4, leftIndent=14, bulletIndent=2)
CAPTION = _style("caption", 10, BOLD, spaceBefore=8, spaceAfter=4)
NOTE = _style("note", SMALL, spaceBefore=3, spaceAfter=8)
CELLS = {
    (bold, right): _style("cell", 9.5, BOLD if bold else REGULAR, **({"alignment": TA_RIGHT} if right else {}))
    for bold in (False, True)
    for right in (False, True)
}


@cache
def _has_glyph(character: str) -> bool:
    return all(ord(character) in font.face.charToGlyph for font in _FONTS.values())


def printable(text: str) -> str:
    """A character that the font lacks is given by its code point, never as a silent box."""
    return "".join(
        character if _has_glyph(character) else " " if character.isspace() else f"[U+{ord(character):04X}]"
        for character in text
    )


def paragraph(text: str, style: ParagraphStyle = BODY) -> Paragraph:
    return Paragraph(escape(printable(text)), style, bulletText="•" if style is BULLET else None)


def width_of(text: str, size: float = SMALL, font: str = REGULAR) -> float:
    return float(pdfmetrics.stringWidth(printable(text), font, size))


def shortened(text: str, width: float) -> str:
    """For a single line that cannot wrap; the full text stands elsewhere in the report."""
    text = printable(text)[:400]
    while text and width_of(text) > width:
        text = text[:-2] + "…" if len(text) > 1 else ""
    return text
