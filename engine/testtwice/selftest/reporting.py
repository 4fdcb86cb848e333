"""A report, written and read back."""

import io
from collections.abc import Iterator

import docx
import pypdfium2

from testtwice.report.document import context_of, report_pdf, word_report
from testtwice.selftest.published import example_at
from testtwice.selftest.record import KnownAnswer

PRINTED = {
    "The verdict": "Significant on the randomised data alone",
    "The trial's own statistic and p-value": "4.80 < 0.0001",
    "The borrowing statistic and p-value": "5.08 < 0.0001",
    "The tipping point": "0.62",
    "A Greek letter": "α",
}


def report() -> Iterator[KnownAnswer]:
    """That the PDF prints the known numbers, that no page is blank, and that a Word file can be written."""
    with pypdfium2.PdfDocument(report_pdf(example_at(0))) as document:
        text = " ".join(word for page in document for word in page.get_textpage().get_text_range().split())
        inked = sum(bool(page.render(grayscale=True).to_numpy().min() < 128) for page in document)
        pages = len(document)
    for what, words in PRINTED.items():
        yield KnownAnswer(f"{what}, as printed", words, words if words in text else "no such text")
    yield KnownAnswer("Pages that can be drawn and are not blank", pages, inked)
    word = docx.Document(io.BytesIO(word_report(context_of(example_at(0)))[0]))
    cells, verdict = (cell.text for table in word.tables for cell in table.rows[0].cells), PRINTED["The verdict"]
    yield KnownAnswer("The verdict, in Word", verdict, verdict if verdict in " ".join(cells) else "no such text")
