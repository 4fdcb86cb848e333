"""A report's blocks as a Word document.

Its look lies in named styles, and its fonts are the theme's, so an agency's template takes over whatever is pasted into
it. The only fields are the numbers of the captions and of the pages. All other text is written as plain runs.
"""

import datetime
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor
from docx.text.paragraph import Paragraph
from reportlab.lib import colors

from testtwice.core.progress import Progress
from testtwice.core.version import VERSION
from testtwice.core.wording import abridged
from testtwice.display.shapes import Figure, Forest, Statement, Table
from testtwice.plan.schema import Paper
from testtwice.report.blocks import (
    Block,
    Heading,
    KeyNumbers,
    Listing,
    Numbered,
    Prose,
    Remark,
    ReportDocument,
    Signatures,
    TitlePanel,
    VerdictPanel,
)
from testtwice.report.pdf.figures import USUAL_PLOT, drawing_of
from testtwice.report.pdf.forest import parts_of
from testtwice.report.pdf.images import png_of
from testtwice.report.pdf.pages import PAPERS, fitted_summary
from testtwice.report.pdf.story import TONE_COLOURS
from testtwice.report.pdf.tables import GUTTER, columns_of, in_parts, widths_of
from testtwice.report.pdf.typography import TABULAR

MARGIN = 54  # points
SLACK = 12  # on page one, since Word's fonts and line breaks are not the PDF's
KEPT_WHOLE = 12  # rows
# Each paragraph style's size, whether it is bold, the space before and after it, and whether it stays with the next.
STYLES = {
    "Normal": (10.5, False, 0, 6, False),
    "Title": (17, True, 0, 4, True),
    "Heading 1": (14, True, 14, 6, True),
    "Heading 2": (11, True, 8, 4, True),
    "Caption": (10, True, 8, 3, True),
    "Header": (9, False, 0, 0, False),
    "Footer": (9, False, 0, 0, False),
    "List Number": (10.5, False, 10, 4, False),
    "Verdict": (13, True, 2, 3, False),
    "Key Number": (16, True, 0, 0, False),
    "Table Text": (9, False, 1, 1, False),
    "Table Heading": (9, True, 1, 1, True),
    "Figure": (9, False, 0, 0, True),
    "Note": (9, False, 3, 8, False),
}
TABLE_STYLE = "Report Table"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def docx_of(document: ReportDocument, paper: Paper, date: datetime.date, progress: Progress) -> bytes:
    """Page one is in the form that fits a page, as in the PDF."""
    writer = _WordWriter(document, paper, date)
    body = document.body
    if document.summaries:
        summary, plot_height = fitted_summary(document.summaries, writer.width, writer.height - SLACK)
        writer.write(summary.page, progress, plot_height)
        body, writer.new_page = (*summary.overleaf, *body), True
    writer.write(body, progress, USUAL_PLOT)
    stream = io.BytesIO()
    writer.word.save(stream)
    return stream.getvalue()


def _legal(text: str) -> str:
    """A character that the format forbids is given by its code point, as the PDF gives one that it cannot print."""
    return _NOT_IN_XML.sub(lambda found: " " if found[0].isspace() else f"[U+{ord(found[0]):04X}]", text)


def _add(parent: Any, tag: str, **attributes: object) -> Any:
    """For what python-docx has no call for. Word insists on the order of elements, so the caller keeps to it."""
    child = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    parent.append(child)
    return child


def _add_field(paragraph: Paragraph, instruction: str, value: int) -> None:
    _add(_add(_add(paragraph._p, "fldSimple", instr=instruction), "r"), "t").text = str(value)


class _WordWriter:
    """Adds blocks in order, and counts the tables and figures."""

    def __init__(self, document: ReportDocument, paper: Paper, date: datetime.date) -> None:
        self.word = docx.Document()
        self.new_page = False  # whether the next paragraph starts one
        self._counts = Counter[str]()
        self._ids: dict[str, str] = {}  # of the styles, which python-docx is slow to find by name
        section, (width, height) = self.word.sections[0], PAPERS[paper]
        section.page_width, section.page_height = Pt(width), Pt(height)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Pt(MARGIN)
        section.header_distance = section.footer_distance = Pt(MARGIN / 2)
        self.width, self.height = width - 2 * MARGIN, height - 2 * MARGIN
        self._define_styles()
        header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
        self._fill(header, "Header", Statement(abridged(document.mark, 200), "verdict"), f"\t{document.header}")
        self._fill(footer, "Footer", f"{abridged(document.footer, 100)}\tpage ")
        _add_field(footer, "PAGE", 1)
        facts = self.word.core_properties
        facts.title, facts.author = (_legal(text)[:255] for text in (document.title, document.author))
        facts.comments, facts.last_modified_by = f"Made with TestTwice {VERSION}", facts.author
        facts.created = facts.modified = datetime.datetime.combine(date, datetime.time(12))
        for setting in self.word.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
            setting.set(qn("w:val"), "15")  # or Word opens it in the mode of Word 2010

    def _define_styles(self) -> None:
        styles = self.word.styles
        for name, (size, bold, before, after, stays) in STYLES.items():
            if name not in styles:
                styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
            font, form = styles[name].font, styles[name].paragraph_format
            font.size, font.bold = Pt(size), bold
            if font.color.rgb is not None:
                font.color.rgb = RGBColor(0, 0, 0)
            form.space_before, form.space_after, form.keep_with_next = Pt(before), Pt(after), stays
            form.line_spacing = 1
            if name in ("Header", "Footer"):
                form.tab_stops.clear_all()
                form.tab_stops.add_tab_stop(Pt(self.width), WD_TAB_ALIGNMENT.RIGHT)
        table = styles.add_style(TABLE_STYLE, WD_STYLE_TYPE.TABLE)
        table.base_style = styles["Normal Table"]
        properties = _add(table.element, "tblPr")
        borders, margins = _add(properties, "tblBorders"), _add(properties, "tblCellMar")
        for side, size, colour in (("top", 6, "000000"), ("bottom", 6, "000000"), ("insideH", 2, "C7C7C7")):
            _add(borders, side, val="single", sz=size, space=0, color=colour)
        for side in ("left", "right"):
            _add(margins, side, w=20 * GUTTER // 2, type="dxa")
        for name in (*STYLES, TABLE_STYLE, "Normal Table", "List Bullet", "List Continue", "Strong"):
            self._ids[name] = styles[name].style_id

    def write(self, blocks: Iterable[Block], progress: Progress, plot_height: float) -> None:
        for block in blocks:
            progress("Writing the Word document", None)
            match block:
                case str():
                    for line in filter(str.strip, block.splitlines()):
                        self._paragraph("Normal", line)
                case Prose():
                    parts = [*block.statements, *([Statement(block.link[0])] if block.link else [])]
                    self._paragraph("List Bullet" if block.bullet else "Normal", *_spaced(parts))
                case Numbered():
                    self._paragraph("List Number", block.text).paragraph_format.keep_with_next = bool(block.beneath)
                    for line in block.beneath:
                        self._paragraph("List Continue", line)
                case Remark():
                    self._paragraph("Note", block.text)
                case Heading():
                    title = f"Appendix. {block.title}" if block.kind == "appendix" else block.title
                    self._paragraph("Heading 2" if block.kind == "subsection" else "Heading 1", title)
                case Table():
                    self._table(block)
                case Figure():
                    self._figure(block, plot_height)
                case Listing():
                    for line in block.text.splitlines():
                        self._paragraph("Table Heading" if line.startswith("[") else "Table Text", line)
                case TitlePanel():
                    self._paragraph("Title", block.title)
                    facts = ((Statement(f"{name}: ", "verdict"), f"{value}    ") for name, value in block.facts)
                    self._paragraph("Note", *(part for fact in facts for part in fact))
                    if block.question:
                        self._paragraph("Normal", Statement("Question. ", "verdict"), block.question)
                case VerdictPanel():
                    self._verdict(block)
                case KeyNumbers():
                    self._key_numbers(block)
                case Signatures():
                    rows = tuple((role, f"\n{name}\n", "", "") for role, name in block.signers)
                    self._grid(Table("", ("Role", "Name", "Signature", "Date"), rows, text_columns=4), (2, 3, 4, 2))

    def _paragraph(self, style: str, *parts: str | Statement) -> Paragraph:
        paragraph = self._fill(self.word.add_paragraph(), style, *parts)
        if self.new_page:
            paragraph.paragraph_format.page_break_before, self.new_page = True, False
        return paragraph

    def _fill(self, paragraph: Paragraph, style: str, *parts: str | Statement) -> Paragraph:
        """Statements that are not plain are in bold."""
        paragraph._p.style = self._ids[style]
        for part in parts:
            run = paragraph.add_run(_legal(part if isinstance(part, str) else part.text))
            if isinstance(part, Statement) and part.tone != "plain":
                run._r.style = self._ids["Strong"]
        return paragraph

    def _caption(self, kind: str, title: str) -> None:
        """Word's own kind of number, which it renews when the table is pasted into a review."""
        self._counts[kind] += 1
        caption = self._paragraph("Caption", f"{kind} ")
        _add_field(caption, rf"SEQ {kind} \* ARABIC", self._counts[kind])
        caption.add_run(_legal(f". {title}"))

    def _cells(self, rows: int, shares: Sequence[float], style: str) -> Any:
        """A new table, as wide as the text of whatever page it is on."""
        table = self.word.add_table(rows, len(shares))
        table._tbl.tblStyle_val, table.autofit = self._ids[style], False
        table._tbl.tblPr.find(qn("w:tblW")).attrib.update({qn("w:type"): "pct", qn("w:w"): "5000"})
        widths = [Pt(self.width * share / sum(shares)) for share in shares]
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        for row in table._tbl.tr_lst:
            _add(row.get_or_add_trPr(), "cantSplit")
            for cell, width in zip(row.tc_lst, widths, strict=True):
                cell.width = width
        return table

    def _table(self, table: Table) -> None:
        """One too wide for the page goes on beneath itself, as in the PDF. Widths allow for a wider font."""
        self._caption("Table", table.title)
        room = self.width - GUTTER
        for at, part in enumerate(in_parts(columns_of(table, TABULAR), room)):
            if at:
                self._paragraph("Caption", f"{table.title}, continued")
            header, rows = tuple(each.header for each in part), tuple(zip(*(each.cells for each in part), strict=True))
            shown = Table("", header, rows, table.note, sum(not each.numeric for each in part), table.strong_rows)
            self._grid(shown, [width + GUTTER for width in widths_of(part, room)])
        self._note(table.note)

    def _note(self, text: str) -> None:
        if text:
            self._paragraph("Note", text)
        else:
            self._gap()

    def _grid(self, table: Table, shares: Sequence[float]) -> None:
        grid = self._cells(1 + len(table.rows), shares, TABLE_STYLE)
        _add(grid._tbl.tr_lst[0].trPr, "tblHeader")
        for at, (row, texts) in enumerate(zip(grid._tbl.tr_lst, (table.header, *table.rows), strict=True), -1):
            stays = len(table.rows) <= KEPT_WHOLE and (at < len(table.rows) - 1 or bool(table.note))
            for column, (cell, text) in enumerate(zip(row.tc_lst, texts, strict=True)):
                content = Statement(text, "verdict" if at in table.strong_rows else "plain")
                filled = self._fill(
                    Paragraph(cell.p_lst[0], grid), "Table Heading" if at < 0 else "Table Text", content
                )
                if stays:
                    filled.paragraph_format.keep_with_next = True
                if column >= table.text_columns:
                    filled.alignment = WD_ALIGN_PARAGRAPH.RIGHT

    def _gap(self) -> None:
        """Word joins two tables that have no paragraph between them."""
        self._paragraph("Table Text").paragraph_format.line_spacing = Pt(5)

    def _figure(self, figure: Figure, plot_height: float) -> None:
        self._caption("Figure", figure.title)
        parts: list[Figure] = list(parts_of(figure, self.width)) if isinstance(figure, Forest) else [figure]
        for part in parts:
            image = io.BytesIO(png_of(drawing_of(part, self.width, plot_height)))
            picture = self._paragraph("Figure").add_run().add_picture(image, Pt(self.width))
            picture._inline.attrib.update({f"dist{side}": "0" for side in "TBLR"})  # or LibreOffice indents it
            picture._inline.docPr.set("descr", _legal(_described(part)))
        self._note(figure.caption)

    def _verdict(self, panel: VerdictPanel) -> None:
        cell, colour = self._cells(1, [1], "Normal Table").cell(0, 0), TONE_COLOURS[panel.tone]
        _add(_add(cell._tc.tcPr, "tcBorders"), "left", val="single", sz=24, space=0, color=colour[1:])
        _add(cell._tc.tcPr, "shd", val="clear", fill=colors.Whiter(colors.HexColor(colour), 0.08).hexval()[2:])
        self._fill(cell.paragraphs[0], "Table Heading", panel.state).paragraph_format.space_before = Pt(5)
        if panel.large:
            self._fill(cell.add_paragraph(), "Verdict", panel.sentence)
        else:
            self._fill(cell.add_paragraph(), "Normal", Statement(panel.sentence, "verdict"))
        if panel.statements:
            self._fill(cell.add_paragraph(), "Normal", *_spaced(panel.statements))
        self._gap()

    def _key_numbers(self, block: KeyNumbers) -> None:
        cells = self._cells(1, [1] * len(block.numbers), "Normal Table").rows[0].cells
        for cell, number in zip(cells, block.numbers, strict=True):
            self._fill(cell.paragraphs[0], "Table Heading", number.caption)
            self._fill(cell.add_paragraph(), "Key Number", number.value)
            for text in filter(None, (number.detail, number.explanation)):
                self._fill(cell.add_paragraph(), "Table Text", text)
        self._gap()


def _spaced(statements: Iterable[Statement]) -> list[str | Statement]:
    parts: list[str | Statement] = []
    for each in statements:
        parts += [" ", each] if each.text else []
    return parts[1:]


def _described(figure: Figure) -> str:
    """For a screen reader. A forest's numbers are nowhere else in the report, so its rows are read out."""
    rows = figure.rows if isinstance(figure, Forest) else ()
    told = (", ".join(filter(None, (row.label, *row.cells, row.note))) + "." for row in rows)
    return " ".join((f"{figure.title}.", figure.caption, *told))
