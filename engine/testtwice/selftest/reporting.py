"""A report, written and read back."""

from collections.abc import Iterator

import pypdfium2

from testtwice.report.document import report_pdf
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
    """That the PDF prints the known numbers, and that no page is blank."""
    with pypdfium2.PdfDocument(report_pdf(example_at(0))) as document:
        text = " ".join(word for page in document for word in page.get_textpage().get_text_range().split())
        inked = sum(bool(page.render(grayscale=True).to_numpy().min() < 128) for page in document)
        pages = len(document)
    for what, words in PRINTED.items():
        yield KnownAnswer(f"{what}, as printed", words, words if words in text else "no such text")
    yield KnownAnswer("Pages that can be drawn and are not blank", pages, inked)
