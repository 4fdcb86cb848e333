"""A document on pages: the summary on the first, then any table of contents, then the rest."""

import datetime
import functools
import io
import re
import zlib
from collections.abc import Sequence
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import inch
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageBreak, PageTemplate, Spacer, TableStyle
from reportlab.platypus.tableofcontents import TableOfContents

from testtwice.core.progress import Progress
from testtwice.core.version import VERSION
from testtwice.plan.schema import Paper
from testtwice.report.blocks import PageOne, ReportDocument
from testtwice.report.pdf.story import Story
from testtwice.report.pdf.tables import PLAIN_STYLE
from testtwice.report.pdf.typography import (
    BOLD,
    CAPTION,
    FONT_FILES,
    REGULAR,
    SMALL,
    Anchor,
    height_of,
    markup,
    paragraph,
    shortened,
    style_of,
    width_of,
    wrapped,
)

PAPERS = {"letter": LETTER, "a4": A4}
LEFT, RIGHT = 0.85 * inch, 0.65 * inch
# From the header to the footer, on any paper: the FDA asks that A4 pages can be printed on Letter.
PRINTED_HEIGHT = LETTER[1] - 2 * 0.42 * inch
RUNNING_LINE = 11
CONTENTS_FROM = 5  # pages
SUMMARY_PLOTS = (80, 190)  # the least and the greatest height


def pdf_of(document: ReportDocument, paper: Paper, progress: Progress) -> bytes:
    """A draft shows how many pages there are, and so whether they need a table of contents."""
    draft = _Pages(document, paper, progress)
    summary, plot_height = fitted_summary(document.summaries, draft.body.width, draft.body.height)

    def story(contents: Sequence[Flowable]) -> list[Flowable]:
        setter = Story(draft.body.width)
        first, rest = setter.page_one(summary.page, plot_height), setter.body([*summary.overleaf, *document.body])
        return [*first, PageBreak(), *contents, *rest] if rest else first

    draft.build(story([]))
    final = _Pages(document, paper, progress, page_count=draft.page)
    final.multiBuild(story(_contents(draft.entries) if draft.page >= CONTENTS_FROM else []))
    return final.stream.getvalue()


def fitted_summary(summaries: Sequence[PageOne], width: float, height: float) -> tuple[PageOne, float]:
    """The fullest that fits on a page, with its plot as tall as the page then allows."""

    def room_left(summary: PageOne, plot_height: float) -> float:
        return height - 0.5 - height_of(Story(width).page_one(summary.page, plot_height), width)

    least, most = SUMMARY_PLOTS
    for summary in summaries:
        if room_left(summary, least) >= 0:
            return summary, min(most + room_left(summary, most), most)
    return summaries[-1], least


def _contents(drafted: list[Any]) -> list[Flowable]:
    """Of the sections alone, since the bookmarks have the rest. The draft's entries give it its length in one pass."""
    styles: list[Any] = [style_of(CAPTION, rightIndent=34)]
    contents = TableOfContents(levelStyles=styles, dotsMinLevel=0, tableStyle=TableStyle(PLAIN_STYLE))
    contents.addEntries(drafted)
    return [paragraph("Contents", 14, BOLD, spaceAfter=4), contents, Spacer(0, 12)]


class _Pages(BaseDocTemplate):
    """Pages with a running header and footer. Each pass over them prints the page count of the pass before."""

    def __init__(self, document: ReportDocument, paper: Paper, progress: Progress, page_count: int = 0) -> None:
        self.stream = io.BytesIO()
        super().__init__(self.stream, pagesize=PAPERS[paper], initialFontName=REGULAR, invariant=True)
        self.entries: list[tuple[int, str, int, str]] = []
        self._document, self._progress = document, progress
        self._page_count = self._last_page = page_count
        paper_width, paper_height = PAPERS[paper]
        width = paper_width - LEFT - RIGHT
        self._foot = (paper_height - PRINTED_HEIGHT) / 2
        self._mark = wrapped(document.mark, width, SMALL, BOLD, most_lines=3) if document.mark else []
        self._mark_above = width_of(document.mark, SMALL, BOLD) > width / 3
        self._header_lines = 1 + len(self._mark) if self._mark_above else 1
        height = PRINTED_HEIGHT - RUNNING_LINE * (self._header_lines + 1) - 20
        self.body = Frame(LEFT, self._foot + RUNNING_LINE + 11, width, height, 0, 0, 0, 0, overlapAttachedSpace=False)
        self.addPageTemplates([PageTemplate(frames=[self.body])])

    def beforeDocument(self) -> None:
        self._page_count, self.entries = self._last_page, []

    def beforePage(self) -> None:
        self._progress("Setting the report's pages", None)
        self._last_page = self.page
        self._running_lines()

    def afterFlowable(self, flowable: Flowable) -> None:
        if isinstance(flowable, Anchor) and flowable.level == 0:
            self.entries.append((flowable.level, markup(flowable.text), self.page, flowable.key))
            self.notify("TOCEntry", self.entries[-1])

    def _running_lines(self) -> None:
        canvas, document, width = self.canv, self._document, self.body.width
        right, top = LEFT + width, self._foot + PRINTED_HEIGHT - SMALL
        canvas.saveState()
        canvas.setFont(BOLD, SMALL)
        for row, line in enumerate(self._mark):
            canvas.drawString(LEFT, top - RUNNING_LINE * row, line)
        beside = 0 if self._mark_above else width_of(document.mark, SMALL, BOLD) + 12
        canvas.setFont(REGULAR, SMALL)
        header = shortened(document.header, width - beside)
        canvas.drawRightString(right, top - RUNNING_LINE * (self._header_lines - 1), header)
        canvas.drawString(LEFT, self._foot + 2, shortened(document.footer, width - 95))
        canvas.drawRightString(right, self._foot + 2, f"page {self.page} of {self._page_count}")
        canvas.restoreState()


SYMBOLIC, NON_SYMBOLIC = 1 << 2, 1 << 5


def finished(content: bytes, title: str, author: str, date: datetime.date) -> bytes:
    """Nothing here depends on the clock, so the same report is the same bytes."""
    stream = io.BytesIO()
    with pikepdf.open(io.BytesIO(content)) as pdf:
        _embed_whole_fonts(pdf)
        facts = {
            "/Title": title,
            "/Author": author,
            "/Creator": f"TestTwice {VERSION}",
            "/CreationDate": f"D:{date.year:04}{date:%m%d}",
        }
        pdf.docinfo = pdf.make_indirect(Dictionary({key: text for key, text in facts.items() if text}))
        pdf.Root.Lang = "en"
        pdf.Root.PageMode = Name.UseOutlines
        pdf.Root.ViewerPreferences = Dictionary(DisplayDocTitle=True)
        del pdf.trailer["/ID"]
        pdf.save(
            stream,
            force_version="1.7",
            linearize=True,
            deterministic_id=True,
            stream_decode_level=pikepdf.StreamDecodeLevel.generalized,
            object_stream_mode=pikepdf.ObjectStreamMode.disable,
        )
    return stream.getvalue()


# Left to qpdf, each font is compressed three times over for every report, which is a third of the report's time.
_compressed = functools.cache(zlib.compress)


def _embed_whole_fonts(pdf: pikepdf.Pdf) -> None:
    """reportlab embeds subsets with codes of its own. Named by Unicode, the same codes reach into the whole font."""
    whole: dict[str, pikepdf.Stream] = {}
    for font in [each for each in pdf.objects if isinstance(each, Dictionary) and each.get("/Type") == Name.Font]:
        family = str(font.BaseFont).partition("+")[2]
        name = family if family in FONT_FILES else f"{family}-Regular"
        if name not in whole:
            program = FONT_FILES[name].read_bytes()
            whole[name] = pdf.make_stream(_compressed(program), Length1=len(program), Filter=Name.FlateDecode)
        descriptor = font.FontDescriptor
        font.BaseFont = descriptor.FontName = Name(f"/{family}")
        descriptor.FontFile2 = whole[name]
        descriptor.Flags = int(descriptor.Flags) & ~SYMBOLIC | NON_SYMBOLIC
        differences: list[int | Name] = []
        for code, point in re.findall(r"<(\w\w)> <(\w{4})>", font.ToUnicode.read_bytes().decode("ascii")):
            if int(point, 16) and not 32 <= int(code, 16) == int(point, 16) < 127:
                differences += [int(code, 16), Name(f"/uni{point.upper()}")]
        font.Encoding = Dictionary(
            Type=Name.Encoding, BaseEncoding=Name.WinAnsiEncoding, Differences=Array(differences)
        )
