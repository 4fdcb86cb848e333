"""The first screen. It imports nothing heavy, so that it shows at once."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QRect, QSettings, QSize, Qt, Signal
from PySide6.QtGui import QIcon, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QGridLayout,
    QLabel,
    QLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, clear, column, holding, row, scrolling
from testtwice_desktop.widgets.icons import button_icon, paint_icon
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.theme import set_look
from testtwice_resources import ICON

MOST_RECENT, IN_VIEW = 8, 4  # files that are remembered, and that show without scrolling
PADDING, ICON_SIZE = 14, 22


class Door(NamedTuple):
    """A way in. The main window knows what to do by its name."""

    name: str
    icon: str
    title: str
    description: str


CHOICES = {
    "Start a review": (
        Door(
            "own files",
            "table-2",
            "Analyse the sponsor's datasets",
            "Choose the trial's file to begin, or drop it here with the external controls' file.",
        ),
        Door(
            "summaries",
            "keyboard",
            "Type in summaries",
            "Give each group's mean and spread or its count of events, or trace its survival curve, from a paper.",
        ),
        Door(
            "reported",
            "file-text",
            "Type in the reported estimates",
            "Give the sponsor's hazard ratios or other estimates, with their confidence intervals.",
        ),
        Door(
            "open",
            "folder-open",
            "Open a study or a plan",
            "Carry on with a review that was saved, or verify a colleague's.",
        ),
    ),
    "Advise on a protocol": (
        Door(
            "design",
            "ruler",
            "Plan a trial",
            "Find the power, the type I error and the sample size for a mean, a response rate or survival, before "
            "there are any data.",
        ),
    ),
    "See how it works": (
        Door(
            "example",
            "compass",
            "Explore a simulated trial",
            "A diabetes trial whose verdict depends on the bias, with its data and a short tour.",
        ),
        Door(
            "paper",
            "book-open",
            "The paper's example",
            "The worked example of the method's paper, from summaries that give its printed results.",
        ),
    ),
}


def recent_files() -> list[str]:
    stored = QSettings().value("recent") or []
    return [stored] if isinstance(stored, str) else [str(path) for path in stored] if isinstance(stored, list) else []


def remember(path: Path) -> None:
    newest = str(path.absolute())
    QSettings().setValue("recent", [newest, *(other for other in recent_files() if other != newest)][:MOST_RECENT])


class StartScreen(QWidget):
    """The ways in, and the files that were opened last."""

    chosen = Signal(str)  # a choice's name
    recent_chosen = Signal(Path)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._recent = column()
        self._history = holding(column(caption("Recent"), self._recent, spacing=theme.TIGHT))

        logo = QLabel()
        logo.setPixmap(QIcon(str(ICON)).pixmap(56))
        question = Text("How biased could the external controls be before the claim fails?", "muted", theme.VERDICT)
        name = Text("TestTwice", scale=theme.FIGURE, bold=True)
        title = row(logo, (column(name, question, spacing=2), 1), spacing=theme.SECTION)
        groups = [self._group(heading, choices) for heading, choices in CHOICES.items()]
        privacy = note("Everything stays on this computer, and your files are never changed.")
        page = holding(column(STRETCH, title, *groups, self._history, privacy, STRETCH, spacing=theme.MARGIN))
        page.setMaximumWidth(108 * self.fontMetrics().horizontalAdvance("n"))
        self.setLayout(row(scrolling(row(STRETCH, (page, 1000), STRETCH), margin=theme.SECTION, parent=self)))
        self.refresh()

    def refresh(self) -> None:
        clear(self._recent)
        if paths := recent_files():
            files = RecentList(list(map(Path, paths)))
            files.chosen.connect(self.recent_chosen)
            self._recent.addWidget(files)
        self._history.setVisible(bool(paths))

    def _group(self, heading: str, choices: tuple[Door, ...]) -> QLayout:
        grid = QGridLayout()
        grid.setSpacing(theme.GAP)
        odd = len(choices) % 2  # then the first takes a whole row
        for index, choice in enumerate(choices):
            button = _ChoiceButton(choice)
            button.clicked.connect(lambda _=False, name=choice.name: self.chosen.emit(name))
            if odd and index == 0:
                grid.addWidget(button, 0, 0, 1, 2)
            else:
                grid.addWidget(button, *divmod(index + odd, 2))
        return column(caption(heading), grid)


class _ChoiceButton(QPushButton):
    """It paints its own words: laying out wrapped labels for them would delay the first window."""

    def __init__(self, choice: Door) -> None:
        super().__init__()
        self.setObjectName(choice.name)
        self.setAccessibleName(choice.title)
        self.setAccessibleDescription(choice.description)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_look(self, look="choice")
        self._choice = choice

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        colours, inside = theme.colours(), self.rect().adjusted(PADDING, PADDING, -PADDING, 0)
        words = inside.adjusted(ICON_SIZE + theme.GAP, 0, 0, 0)
        with QPainter(self) as painter:
            paint_icon(painter, QRect(inside.topLeft(), QSize(ICON_SIZE, ICON_SIZE)), self._choice.icon, "accent")
            for text, font, colour in (
                (self._choice.title, theme.sized(theme.HEADING, bold=True), colours.ink),
                (self._choice.description, theme.sized(), colours.muted),
            ):
                painter.setFont(font)
                painter.setPen(colour)
                words.setTop(painter.drawText(words, Qt.TextFlag.TextWordWrap, text).bottom() + theme.TIGHT + 1)

    def sizeHint(self) -> QSize:
        return QSize(0, 3 * self.fontMetrics().lineSpacing() + 38)


class RecentList(QListWidget):
    """One click chooses a file."""

    chosen = Signal(Path)

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__()
        self._paths = paths
        self.setObjectName("recent")
        self.setAccessibleName("Recent files")
        self.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setIconSize(QSize(16, 16))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        set_look(self, look="bare")
        for path in paths:
            QListWidgetItem(button_icon("file-text"), f"{path.name}   in {path.parent}", self)
        for signal in (self.itemClicked, self.itemActivated):
            signal.connect(self._choose)

    def sizeHint(self) -> QSize:
        return QSize(0, min(self.count(), IN_VIEW) * self.sizeHintForRow(0))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def _choose(self, item: QListWidgetItem) -> None:
        if self.isVisible():  # some styles send a click as both signals
            self.chosen.emit(self._paths[self.row(item)])
