"""The report's real pages, drawn by the worker as they come into view."""

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea

from testtwice_desktop.jobs import export_tasks
from testtwice_desktop.jobs.export_tasks import Preview
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.widgets import theme

GAP = 10
WIDEST = 1100


class PagesView(QAbstractScrollArea):
    """Scrolls through a preview, and keeps only the pictures of the pages near the view."""

    moved = Signal()

    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self.setObjectName("report pages")
        self.setAccessibleName("The report's pages")
        self.setAccessibleDescription("Pictures of the pages. The export for Word has the same for a screen reader.")
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.verticalScrollBar().setSingleStep(40)
        self._jobs = jobs
        self.preview: Preview | None = None
        self.images: dict[int, QImage] = {}  # only of the pages in view, and their neighbours
        self._asked: tuple[Preview, list[int], int] | None = None
        self._whole_page = self._outdated = False
        self._pitch = 1

    @property
    def page(self) -> int:
        """The one that fills most of the view, from 1."""
        middle = self.verticalScrollBar().value() + min(self.viewport().height(), self._pitch) // 2
        return min(middle // self._pitch + 1, self.preview.pages if self.preview else 0)

    def show_preview(self, preview: Preview | None) -> None:
        """The earlier pictures stay until the new ones are in, so that typing does not make the page flash."""
        self.preview = preview
        if preview is None:
            self.images, self._asked = {}, None
            self._jobs.withdraw("report pages")
        self._fit()

    def set_outdated(self, outdated: bool) -> None:
        if outdated != self._outdated:
            self._outdated = outdated
            self.viewport().update()

    def set_whole_page(self, whole: bool) -> None:
        page, self._whole_page = self.page, whole
        self._fit()
        self.go_to(page)

    def go_to(self, page: int) -> None:
        self.verticalScrollBar().setValue((page - 1) * self._pitch)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        self._follow()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        last = self.preview.pages + 1 if self.preview else 1
        pages = {
            Qt.Key.Key_Home: 1,
            Qt.Key.Key_End: last,
            Qt.Key.Key_Left: self.page - 1,
            Qt.Key.Key_Right: self.page + 1,
        }
        if (page := pages.get(Qt.Key(event.key()))) is not None:
            self.go_to(page)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), QColor(theme.colours().line))
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            width, top = self._page_width(), GAP - self.verticalScrollBar().value()
            for index in self._in_view():
                place = QRect(
                    (self.viewport().width() - width) // 2, top + index * self._pitch, width, self._pitch - GAP
                )
                painter.fillRect(place, Qt.GlobalColor.white)
                image = self.images.get(index)
                if image is not None and image.width() == self._pixels():
                    painter.drawImage(place.topLeft(), image)  # pixel for pixel, so that it stays sharp
                elif image is not None:
                    painter.drawImage(place, image)
                if self._outdated:
                    painter.fillRect(place, QColor(255, 255, 255, 150))
            if self.hasFocus():
                painter.setPen(QPen(self.palette().text().color(), 1, Qt.PenStyle.DotLine))
                painter.drawRect(self.viewport().rect().adjusted(1, 1, -2, -2))

    def _page_width(self) -> int:
        room = self.viewport().size()
        fitting = (room.height() - 2 * GAP) / self.preview.shape if self._whole_page and self.preview else WIDEST
        return max(int(min(room.width() - 2 * GAP, fitting)), 50)

    def _pixels(self) -> int:
        return round(self._page_width() * self.devicePixelRatioF())

    def _in_view(self, beyond: int = 0) -> list[int]:
        top, pages = self.verticalScrollBar().value(), self.preview.pages if self.preview else 0
        first, last = top // self._pitch, (top + self.viewport().height()) // self._pitch
        return list(range(max(first - beyond, 0), min(last + beyond + 1, pages)))

    def _fit(self) -> None:
        bar, pages = self.verticalScrollBar(), self.preview.pages if self.preview else 0
        place = bar.value() / self._pitch
        self._pitch = round(self._page_width() * self.preview.shape) + GAP if self.preview else 1
        bar.setPageStep(self._pitch if self._whole_page else self.viewport().height() - 40)
        bar.setRange(0, max(pages * self._pitch + GAP - self.viewport().height(), 0))
        bar.setValue(round(place * self._pitch))
        self._follow()

    def _follow(self) -> None:
        self.viewport().update()
        self.moved.emit()
        if (
            self.preview is not None
            and (wanted := (self.preview, self._in_view(beyond=1), self._pixels())) != self._asked
        ):
            self._asked = wanted
            arguments = self.preview.pdf, *wanted[1:]
            self._jobs.submit(Job("report pages", export_tasks.draw_pages, arguments, self._drawn, None, self._stopped))

    def _drawn(self, pages: dict[int, bytes]) -> None:
        self.images = {index: QImage.fromData(content) for index, content in pages.items()}
        for image in self.images.values():
            image.setDevicePixelRatio(self.devicePixelRatioF())
        self.viewport().update()

    def _stopped(self) -> None:
        """Pictures of an earlier report must not pass for this one's."""
        self.images, self._asked = {}, None
        self.viewport().update()
