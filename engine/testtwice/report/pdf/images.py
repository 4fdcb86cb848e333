"""A figure as SVG or PNG, and a report's pages as pixels. PDFium is not thread-safe: call from one thread."""

import io
import re
from collections.abc import Iterable
from typing import Literal

import pypdfium2
from reportlab.graphics import renderPDF, renderSVG
from reportlab.graphics.shapes import Drawing
from reportlab.pdfgen.canvas import Canvas

from testtwice.display.shapes import Figure
from testtwice.report.pdf.figures import titled_drawing
from testtwice.report.pdf.typography import BOLD, REGULAR

FIGURE_WIDTH = 468  # a Letter page between Word's margins
DPI = 300


def figure_image(figure: Figure, kind: Literal["png", "svg"], source: str = "") -> bytes:
    """With its title and caption, and `source` after the caption."""
    drawing = titled_drawing(figure, FIGURE_WIDTH, source)
    if kind == "svg":
        return _with_common_fonts(renderSVG.drawToString(drawing)).encode()
    return png_of(drawing)


def png_of(drawing: Drawing) -> bytes:
    """At 300 dots an inch. It is compressed lightly, since that is most of the time that a Word export takes."""
    page, image = io.BytesIO(), io.BytesIO()
    canvas = Canvas(page, (drawing.width, drawing.height), initialFontName=REGULAR)  # type: ignore[arg-type]
    renderPDF.draw(drawing, canvas, 0, 0)
    canvas.save()
    with pypdfium2.PdfDocument(page.getvalue()) as document:
        document[0].render(scale=DPI / 72).to_pil().save(image, "PNG", dpi=(DPI, DPI), compress_level=1)
    return image.getvalue()


def page_sizes(pdf: bytes) -> list[tuple[float, float]]:
    """Each page's width and height, in points."""
    with pypdfium2.PdfDocument(pdf) as document:
        return [document.get_page_size(index) for index in range(len(document))]


def page_images(pdf: bytes, indexes: Iterable[int], width: int) -> dict[int, bytes]:
    """As PPM, which takes no time to write or to read."""
    images = {index: io.BytesIO() for index in indexes}
    with pypdfium2.PdfDocument(pdf) as document:
        for index, image in images.items():
            page = document[index]
            page.render(scale=(width - 0.01) / page.get_width()).to_pil().save(image, "PPM")
    return {index: image.getvalue() for index, image in images.items()}


def _with_common_fonts(svg: str) -> str:
    """Arial has the same widths, and stands in where the report's font is not installed."""
    family = "font-family: 'Liberation Sans', Arial, sans-serif"
    svg = re.sub(rf'(<\w+ [^<>]*style="[^"]*)font-family: {BOLD}', rf"\1font-weight: bold; {family}", svg)
    return re.sub(rf'(<\w+ [^<>]*style="[^"]*)font-family: {REGULAR}', rf"\1{family}", svg)
