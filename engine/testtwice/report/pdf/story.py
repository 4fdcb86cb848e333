"""Blocks to things that flow down a page, with their sections, tables and figures numbered."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from string import ascii_uppercase
from typing import Any

from reportlab import platypus
from reportlab.lib import colors
from reportlab.platypus import CondPageBreak, Flowable, Paragraph, Preformatted, Spacer

from testtwice.display.shapes import Figure, Forest, KeyNumber, Statement, Table
from testtwice.report.blocks import (
    Block,
    Heading,
    KeyNumbers,
    Listing,
    Prose,
    Remark,
    Signatures,
    TitlePanel,
    VerdictPanel,
)
from testtwice.report.pdf.figures import USUAL_PLOT, drawing_of
from testtwice.report.pdf.forest import parts_of
from testtwice.report.pdf.tables import HAIRLINE, PLAIN_STYLE, SPACE_AROUND, table_pieces
from testtwice.report.pdf.typography import (
    BOLD,
    CAPTION,
    LINK_BLUE,
    NARRATIVE,
    REGULAR,
    SMALL,
    TABULAR,
    Anchor,
    Piece,
    markup,
    paragraph,
    shortened,
    style_of,
    unbroken,
    width_of,
    wrapped,
)

# The answer's state is in words too, so nothing is lost in greyscale.
TONE_COLOURS = {"good": "#007a5a", "caution": "#b87900", "bad": "#b3261e", "plain": "#0065a0"}
ANSWER_SIZE, NUMBER_SIZES, TITLE_SIZES = 13, (18, 16, 13), (17, 15, 13)


def title_block(block: TitlePanel, width: float) -> Flowable:
    """The title, as large as fits on a line, over its facts and a rule."""
    size = _largest_that_fits([block.title], width, TITLE_SIZES)
    # A fact that a line can hold stays on one, with its name.
    facts = [
        f"{markup(f'{name}:', bold=True)}&nbsp;{markup(value).replace(' ', '&nbsp;' if len(value) < 90 else ' ')}"
        for name, value in block.facts
    ]
    content = [
        paragraph(block.title, size, BOLD, spaceAfter=4),
        Paragraph("&nbsp;&nbsp;&nbsp; ".join(facts), style_of(TABULAR, leading=13)),
    ]
    if block.question:
        question = f"{markup('Question:', bold=True)} {markup(block.question)}"
        content.append(Paragraph(question, style_of(TABULAR, leading=12, spaceBefore=1)))
    rule: list[Any] = [("BOTTOMPADDING", (0, 0), (0, 0), 6), ("LINEBELOW", (0, 0), (0, 0), 0.8, colors.black)]
    return platypus.Table([[content]], [width], style=PLAIN_STYLE + rule, spaceAfter=8)


def answer_panel(answer: VerdictPanel, width: float) -> Flowable:
    """The verdict, on a tint of its tone."""
    colour = colors.HexColor(TONE_COLOURS[answer.tone])
    content = [
        paragraph(answer.state, CAPTION, BOLD, spaceAfter=3),
        paragraph(answer.sentence, ANSWER_SIZE if answer.large and len(answer.sentence) < 200 else CAPTION, BOLD),
    ]
    if answer.statements:
        text = " ".join(markup(each.text, bold=each.tone != "plain") for each in answer.statements)
        content.append(Paragraph(text, style_of(CAPTION, spaceBefore=4)))
    style: list[Any] = [
        ("BACKGROUND", (0, 0), (0, 0), colors.Whiter(colour, 0.08)),
        ("LINEBEFORE", (0, 0), (0, 0), 3, colour, "butt"),
        ("LEFTPADDING", (0, 0), (0, 0), 13),
        ("RIGHTPADDING", (0, 0), (0, 0), 10),
        ("TOPPADDING", (0, 0), (0, 0), 6),
        ("BOTTOMPADDING", (0, 0), (0, 0), 8),
    ]
    return platypus.Table([[content]], [width], style=PLAIN_STYLE + style, spaceBefore=2, spaceAfter=6)


def key_numbers(numbers: Sequence[KeyNumber], width: float) -> Flowable:
    """A column for each, with all the values at one size."""
    column, gutter = width / len(numbers), 10
    # The first has an interval and a p-value beneath it.
    widths = [1.2 * column, 0.95 * column, 0.85 * column] if len(numbers) == 3 else [column] * len(numbers)
    size = _largest_that_fits([number.value for number in numbers], min(widths) - 2 * gutter, NUMBER_SIZES)
    rows = [
        [paragraph(number.caption, CAPTION, BOLD) for number in numbers],
        [paragraph(number.value, size, BOLD) for number in numbers],
        [paragraph(number.detail) for number in numbers],
        [paragraph(number.explanation) for number in numbers],
    ]
    style: list[Any] = [
        ("LINEBEFORE", (1, 0), (-1, -1), 0.5, HAIRLINE),
        ("LEFTPADDING", (1, 0), (-1, -1), gutter),
        ("RIGHTPADDING", (0, 0), (-2, -1), gutter),
        ("BOTTOMPADDING", (0, 1), (-1, 1), 1),
        ("TOPPADDING", (0, -1), (-1, -1), 4),
    ]
    return platypus.Table(rows, widths, style=PLAIN_STYLE + style, spaceAfter=5)


def signature_lines(signatures: Signatures, width: float) -> Flowable:
    """A row for each signer: name, signature and date."""
    gap = 14
    widths = [0.38 * width - gap, gap, 0.42 * width - gap, gap, 0.2 * width]
    rows: list[list[str]] = []
    style: list[Any] = [("FONTSIZE", (0, 0), (-1, -1), SMALL), ("BOTTOMPADDING", (0, 0), (-1, -1), 1)]
    for role, name in signatures.signers:
        row = len(rows)
        rows += [[shortened(name, widths[0], CAPTION), "", "", "", ""], [f"{role}'s name", "", "Signature", "", "Date"]]
        style += [("VALIGN", (0, row), (0, row), "BOTTOM"), ("FONTSIZE", (0, row), (0, row), CAPTION)]
        style += [("LINEBELOW", (at, row), (at, row), 0.5, colors.black) for at in (0, 2, 4)]
    return platypus.Table(rows, widths, [26, 14] * len(signatures.signers), PLAIN_STYLE + style)


def _largest_that_fits(texts: Sequence[str], width: float, sizes: Sequence[int]) -> int:
    return next((size for size in sizes if all(width_of(text, size, BOLD) <= width for text in texts)), sizes[-1])


PARAGRAPH_START = 4 * NARRATIVE  # two lines and a little more
TALLEST_START = 600  # what asks for more than a page holds would leave one blank


class Story:
    """Sets blocks in order, and keeps count. Page one is set closer than the rest, and never breaks."""

    def __init__(self, width: float) -> None:
        self._width = width
        self._plot_height: float = USUAL_PLOT
        self._on_page_one = False
        self._counts = Counter[str]()
        self._section, self._level = "", 0

    def page_one(self, blocks: Iterable[Block], plot_height: float) -> list[Flowable]:
        """The summary, with its plot at this height."""
        self._plot_height, self._on_page_one = plot_height, True
        return [flowable for block in blocks for piece in self._set(block) for flowable in piece.flowables]

    def body(self, blocks: Iterable[Block]) -> list[Flowable]:
        """A heading moves to the next page with the start of what it heads."""
        self._plot_height, self._on_page_one = USUAL_PLOT, False
        story: list[Flowable] = []
        together: list[Piece] = []
        for block in blocks:
            for piece in self._set(block):
                together.append(piece)
                if not isinstance(block, Heading | Remark):
                    story += _starting_together(together)
                    together = []
        return story + _starting_together(together)

    def _set(self, block: Block) -> Iterator[Piece]:
        width = self._width
        match block:
            case str():
                yield from (self._prose(Prose((Statement(line),))) for line in block.splitlines() if line.strip())
            case Prose():
                yield self._prose(block)
            case Remark():
                yield unbroken([paragraph(block.text, SMALL if self._on_page_one else CAPTION, spaceAfter=5)], width)
            case Heading():
                yield self._heading(block)
            case Table():
                yield from table_pieces(block, self._numbered("Table", block.title, SPACE_AROUND), width)
            case Figure():
                yield from self._figure(block)
            case Listing():
                yield from self._listing(block)
            case TitlePanel():
                yield unbroken([Anchor("summary", 0, "Summary", 0), title_block(block, width)], width)
            case VerdictPanel():
                yield unbroken([answer_panel(block, width)], width)
            case KeyNumbers():
                yield unbroken([key_numbers(block.numbers, width)], width)
            case Signatures():
                yield unbroken([signature_lines(block, width)], width)

    def _prose(self, prose: Prose) -> Piece:
        parts = [markup(each.text, bold=each.tone != "plain") for each in prose.statements if each.text]
        if prose.link:
            words, title = prose.link
            parts.append(f'<a href="#{_key_of(title)}" color="{LINK_BLUE}">{markup(words)}</a>')
        size, leading, space = (CAPTION, 12.2, 4) if self._on_page_one else (NARRATIVE, 13.6, 6)
        indent, space = (12, space - 3) if prose.bullet else (0, space)
        style = style_of(size, leading=leading, spaceAfter=space, leftIndent=indent)
        return Piece([Paragraph(" ".join(parts), style, bulletText="•" if prose.bullet else None)], PARAGRAPH_START)

    def _heading(self, heading: Heading) -> Piece:
        self._counts[heading.kind] += 1
        count = self._counts[heading.kind]
        if heading.kind == "subsection":
            anchor = Anchor(f"section-{self._section}-{count}", 1, f"{self._section}.{count} {heading.title}", 7)
            title = paragraph(anchor.text, NARRATIVE, BOLD, spaceAfter=4)
        else:
            self._counts["subsection"] = 0
            self._section = str(count) if heading.kind == "section" else ascii_uppercase[count - 1]
            number = self._section if heading.kind == "section" else f"Appendix {self._section}"
            anchor = Anchor(_key_of(heading.title), 0, f"{number}. {heading.title}", 14)
            title = paragraph(anchor.text, 14, BOLD, spaceAfter=6)
        self._level = anchor.level
        return unbroken([anchor, title], self._width)

    def _numbered(self, kind: str, title: str, space_before: float) -> Anchor:
        self._counts[kind] += 1
        count = self._counts[kind]
        return Anchor(f"{kind}-{count}", self._level + 1, f"{kind} {count}. {title}", space_before)

    def _figure(self, figure: Figure) -> Iterator[Piece]:
        """A long forest runs over pages, with its caption after the last part."""
        size, before, after = (SMALL, 4, 4) if self._on_page_one else (CAPTION, 8, 9)
        anchor = self._numbered("Figure", figure.title, before)
        caption = paragraph(figure.caption, size, spaceBefore=3, spaceAfter=after)
        parts: list[Figure] = list(parts_of(figure, self._width)) if isinstance(figure, Forest) else [figure]
        for at, part in enumerate(parts):
            title = paragraph(f"{anchor.text} (continued)" if at else anchor.text, CAPTION, BOLD, spaceAfter=2)
            start = Spacer(0, 8) if at else anchor
            drawing = drawing_of(part, self._width, self._plot_height)
            yield unbroken([start, title, drawing, *([caption] if part is parts[-1] else [])], self._width)

    def _listing(self, listing: Listing) -> Iterator[Piece]:
        """A table of TOML at a time. A line that does not fit goes on, indented."""
        for table in listing.text.split("\n\n"):
            parts: list[Flowable] = []
            for line in table.splitlines():
                font = BOLD if line.startswith("[") else REGULAR
                for row, text in enumerate(wrapped(line, self._width - 24, TABULAR, font)):
                    parts.append(Preformatted(text, style_of(TABULAR, font, leftIndent=24 if row else 0)))
            yield Piece([*parts, Spacer(0, 5)], 3 * TABULAR)


def _starting_together(pieces: list[Piece]) -> list[Flowable]:
    if not pieces:
        return []
    needed = min(sum(piece.start_height for piece in pieces), TALLEST_START)
    return [CondPageBreak(needed), *(flowable for piece in pieces for flowable in piece.flowables)]


def _key_of(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())
