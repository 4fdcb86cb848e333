"""The pages of docs/, in a window of their own."""

import re
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QBrush, QImage, QTextBlock, QTextCursor, QTextDocument, QTextFormat, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from testtwice_desktop.widgets.boxes import column, named, row
from testtwice_desktop.widgets.labels import note
from testtwice_resources import MANUAL

PAGES = (
    "tutorial",
    "choosing",
    "window",
    "glossary",
    "data",
    "files",
    "published",
    "models",
    "controls",
    "sponsor",
    "verdict",
    "challenges",
    "dropouts",
    "study",
    "report",
    "planning",
    "method",
    "r",
    "install",
    "plan",
    "results",
)
LETTERS_WIDE = 92
CONTENTS_WIDE = 38  # letters, in which the longest title fits


def show_manual(window: QWidget, place: str) -> None:
    """Open the window's one manual at a place such as `window.md#hypothesis`."""
    manual = window.findChild(Manual) or Manual(window)
    manual.show()
    manual.clear_search()
    manual.go_to(place)
    manual.activateWindow()


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        """Only the manual's own pictures, and no wider than its text."""
        image, ratio = QImage(str(MANUAL / "images" / QUrl(name).fileName())), self.devicePixelRatioF()
        width = min(round((self.viewport().width() - 60) * ratio), image.width())
        image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(ratio)
        return image


class Manual(QDialog):
    """A list of the pages, which a search narrows, beside the page on show."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("TestTwice manual")
        self._texts = {name: (MANUAL / f"{name}.md").read_text(encoding="utf-8") for name in PAGES}
        self._search = named("manual search", QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True))
        self._contents, self._page = named("manual pages", QListWidget()), named("manual text", _Page())
        self._none_found = named("manual none found", note())
        for widget, name in ((self._search, "Search the manual"), (self._contents, "Pages"), (self._page, "Page")):
            widget.setAccessibleName(name)
        self._contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self._texts.values()])
        self._contents.setSpacing(3)
        self._contents.currentRowChanged.connect(self._show_page)
        self._search.textChanged.connect(self._narrow)
        self._search.returnPressed.connect(lambda: self._page.find(self._search.text()))
        self._page.setOpenLinks(False)
        self._page.anchorClicked.connect(lambda url: self.go_to(url.toString()) if url.isRelative() else None)
        letter = self.fontMetrics().horizontalAdvance("n")
        self._contents.setFixedWidth(CONTENTS_WIDE * letter)
        self._contents.setWordWrap(True)
        self._contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._search.setFixedWidth(CONTENTS_WIDE * letter)
        self.setLayout(row(column(self._search, self._none_found, self._contents), (self._page, 1), margin=10))
        room = self.screen().availableSize()
        self.resize(
            min((LETTERS_WIDE + CONTENTS_WIDE + 6) * letter, room.width()), min(90 * letter, room.height() - 60)
        )

    def clear_search(self) -> None:
        self._search.clear()

    def go_to(self, place: str) -> None:
        """A page's file name, and after # any heading in it."""
        file, _, heading = place.partition("#")
        if Path(file).stem in PAGES:
            self._contents.setCurrentRow(PAGES.index(Path(file).stem))
        document = self._page.document()
        wanted = (block for block in _blocks(document) if block.blockFormat().headingLevel())
        block = next((each for each in wanted if _anchor(each.text()) == heading), document.begin())
        self._page.verticalScrollBar().setValue(int(document.documentLayout().blockBoundingRect(block).top()) - 16)

    def _show_page(self, index: int) -> None:
        document = self._page.document()
        self._page.setMarkdown(self._texts[PAGES[index]])
        document.setDocumentMargin(16)
        _set_in_style(document, self.palette().alternateBase())
        self._page.find(self._search.text())

    def _narrow(self, words: str) -> None:
        found = [index for index, text in enumerate(self._texts.values()) if words.casefold() in text.casefold()]
        for index in range(len(PAGES)):
            self._contents.setRowHidden(index, index not in found)
        self._none_found.say("" if found else "No page has these words.")
        if found and self._contents.currentRow() not in found:
            self._contents.setCurrentRow(found[0])
        self._page.moveCursor(QTextCursor.MoveOperation.Start)
        self._page.find(words)


def _anchor(heading: str) -> str:
    """As a Markdown link names it: without punctuation."""
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def _blocks(document: QTextDocument) -> list[QTextBlock]:
    return [document.findBlockByNumber(number) for number in range(document.blockCount())]


def _set_in_style(document: QTextDocument, shade: QBrush) -> None:
    """Qt sets Markdown with no room above headings or inside tables, leaves quotations plain, and never wraps code."""
    for block in _blocks(document):
        style = block.blockFormat()
        if style.headingLevel() > 1:
            style.setTopMargin(18)
            style.setBottomMargin(6)
        elif style.hasProperty(QTextFormat.Property.BlockQuoteLevel) or style.nonBreakableLines():
            style.setBackground(shade)
            style.setNonBreakableLines(False)
        else:
            continue
        QTextCursor(block).setBlockFormat(style)
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            grid = table.format()
            grid.setCellPadding(4)
            grid.setBorderCollapse(True)
            grid.setTopMargin(6)
            grid.setBottomMargin(8)
            table.setFormat(grid)
