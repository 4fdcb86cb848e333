"""Reports and pictures, written and read back."""

import io
from collections.abc import Iterator

import docx
import pypdfium2
from PIL import Image, ImageDraw

from testtwice.data.tracing import Axes, picture_of, trace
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
    """That the PDF prints the known numbers, that no page is blank, and that the Word file has them too."""
    with pypdfium2.PdfDocument(report_pdf(example_at(0))) as document:
        text = " ".join(word for page in document for word in page.get_textpage().get_text_range().split())
        inked = sum(bool(page.render(grayscale=True).to_numpy().min() < 128) for page in document)
        pages = len(document)
    for what, words in PRINTED.items():
        yield KnownAnswer(f"{what}, as printed", words, words if words in text else "no such text")
    yield KnownAnswer("Pages that can be drawn and are not blank", pages, inked)
    word = docx.Document(io.BytesIO(word_report(context_of(example_at(0)))[0]))
    cells = (cell.text for table in word.tables for row in table.rows for cell in row.cells)
    text = " ".join(" ".join([*cells, *(paragraph.text for paragraph in word.paragraphs)]).split())
    for what, words in PRINTED.items():
        yield KnownAnswer(f"{what}, in Word", words, words if words in text else "no such text")


def pictures() -> Iterator[KnownAnswer]:
    """A curve that falls to 0.7 at time 4 and to 0.4 at time 8, opened and traced as the digitiser does it."""
    axes, figure = Axes(origin=(20, 220), unit=(20, -200)), Image.new("RGB", (300, 240), "white")
    corners = (0, 1), (4, 1), (4, 0.7), (8, 0.7), (8, 0.4), (12, 0.4)
    ImageDraw.Draw(figure).line([axes.pixel(corner) for corner in corners], "blue", width=3)
    for kind in ("PNG", "JPEG"):
        figure.save(file := io.BytesIO(), kind)
        points = trace(picture_of(file.getvalue(), kind)[0], axes, [axes.pixel((10, 0.4))])
        for time, drawn in ((6, 0.7), (10, 0.4)):
            found = min(share for since, share in points if since <= time)
            yield KnownAnswer(f"{kind}: survival at time {time}", drawn, found, 0.01)
