"""Labels that show text as text, in the few tones that the window uses."""

import html
from collections.abc import Iterable
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QSizePolicy

from testtwice.core.errors import Problem
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.theme import set_look

Tone = Literal["plain", "muted", "alarm"]
Mood = Literal["plain", "open", "good", "caution", "bad"]


def without_mnemonics(text: str) -> str:
    """For a button or a caption, where Qt would take an ampersand for a shortcut."""
    return text.replace("&", "&&")


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so users' text is escaped and marked as such."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


class Text(QLabel):
    """Wraps, can be copied, and takes no room while it is empty."""

    def __init__(self, text: str = "", tone: Tone = "plain", scale: float = 1.0, bold: bool = False) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(40)  # so that one long word cannot widen the window
        self.setFont(theme.sized(scale, bold))
        set_look(self, tone=tone)
        self._keeps_room = False
        if not text:
            self.hide()

    def keep_room(self, lines: int) -> None:
        """For so many lines, even while it is empty."""
        self._keeps_room = lines > 0
        self.setMinimumHeight(lines * self.fontMetrics().lineSpacing() + (2 if lines else 0))
        self.say(self.text())

    def say(self, text: str, tone: Tone | None = None) -> None:
        self.setText(text)
        self.setHidden(not (text or self._keeps_room))
        if tone is not None:
            set_look(self, tone=tone)

    def report(self, problems: Iterable[Problem]) -> None:
        """A choice still to be made is a prompt, not an alarm."""
        problems = list(problems)
        tone: Tone = "muted" if all(problem.unset for problem in problems) else "alarm"
        self.say("\n".join(problem.message for problem in problems), tone)


class Pill(QLabel):
    """A state, in a few words on a coloured ground."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(theme.sized(theme.SMALL, bold=True))
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        set_look(self, look="pill", mood="open")
        self.hide()

    def say(self, text: str, mood: Mood = "open") -> None:
        self.setText(text)
        self.setHidden(not text)
        set_look(self, mood=mood)


def heading(text: str) -> Text:
    label = Text(text, scale=theme.HEADING, bold=True)
    label.setWordWrap(False)
    label.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
    return label


def caption(text: str) -> Text:
    """The small grey words above a field or a number."""
    label = Text(text, "muted", theme.SMALL)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
    return label


def note(text: str = "") -> Text:
    """The small grey words beneath a field, a table or a figure."""
    return Text(text, "muted", theme.SMALL)
