"""What every step of a review has in common."""

import textwrap
from collections.abc import Sequence
from typing import ClassVar

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QScrollArea, QWidget

from testtwice.core.errors import Problem
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Item, clear, column, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.labels import Text, tooltip, without_mnemonics
from testtwice_desktop.widgets.theme import set_look

SETTINGS_LETTERS = 43


class Step(QWidget):
    """It is built when it is first shown, so what the sidebar needs of it belongs to the class."""

    title: ClassVar[str]
    manual: ClassVar[str]  # its page, and any heading there
    sections: ClassVar[tuple[str, ...]] = ()  # the parts of the plan that it edits
    needs_data: ClassVar[bool] = False
    leads_on: ClassVar[bool] = False  # whether a "Next" button stands beneath it

    wanted = Signal(str)  # another step, by its title
    field_wanted = Signal(str)  # by its plan key
    turned = Signal()  # to another of its own parts, so that `part_ahead` may have changed

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self.study = study

    @classmethod
    def applies(cls, plan: Plan) -> bool:
        return not cls.needs_data or input_of(plan).observed

    @classmethod
    def owns(cls, plan: Plan, key: str) -> bool:
        """Whether the setting with this plan key is made here."""
        return cls.applies(plan) and key.partition(".")[0] in cls.sections

    @property
    def problems(self) -> list[Problem]:
        return [problem for problem in self.study.problems if self.owns(self.study.plan, problem.key)]

    @property
    def part_ahead(self) -> str:
        """The title of a part of this step that "Next" should visit before it leaves, if there is one."""
        return ""

    def advance(self) -> None:
        """Go to `part_ahead`."""

    def refresh(self) -> None:
        """Draw the study as it now is. Called only while the step is showing."""
        raise NotImplementedError

    def reveal(self, key: str) -> None:
        """Bring the field for this plan key into view."""

    def field_names(self, key: str) -> list[str]:
        """Those of the widgets at which this plan key could be mended, the best first."""
        return list(filter(None, (key, f"{key}:add", key.rpartition(".")[0])))


def settings_panel(*items: Item, letters: int = SETTINGS_LETTERS) -> QScrollArea:
    """The column of settings that stands beside a step's results."""
    return scrolling(column(*items, STRETCH, spacing=theme.SECTION), width_in_letters=letters)


NARROWEST, NARROW = 88, 107  # in letters
LINES_IF_WIDE, LINES_IF_NARROW = 38, 60  # sentences and legends wrap where it is narrow


class StepScrollArea(QScrollArea):
    """Gives its content all the room there is, and never less than a step needs."""

    def __init__(self, content: QWidget) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWidget(content)
        for part in (content, self.viewport()):
            set_look(part, look="clear")
        self._content = content

    def resizeEvent(self, event: QResizeEvent) -> None:
        letter, line = self.fontMetrics().horizontalAdvance("n"), self.fontMetrics().height()
        lines = LINES_IF_NARROW if self.width() < NARROW * letter else LINES_IF_WIDE
        self._content.setFixedSize(self.viewport().size().expandedTo(QSize(NARROWEST * letter, lines * line)))
        super().resizeEvent(event)


TICK_LETTERS = 27  # to a line: a tick cannot wrap its own text, and a value that is cut off would mislead
MOST_SHOWN = 10


class Suggestions(QFrame):
    """A tick for each suggestion. One that is declined is not offered again until another study is opened."""

    def __init__(self, study: StudyModel, key: str, title: str) -> None:
        super().__init__()
        self._study = study
        self._ticks: list[tuple[Suggestion, QCheckBox]] = []
        self._answered: set[str] = set()
        self._all: Sequence[Suggestion] = ()
        study.opened.connect(self._ask_again)
        self._list = column(spacing=2)
        self._use = button(f"{key}:accept", "Use these", lambda: self._answer(accept=True), "primary")
        decline = button(f"{key}:decline", "No, thanks", lambda: self._answer(accept=False))
        self.setObjectName(f"{key}:suggestions")
        set_look(self, look="bar", mood="open")
        self.setLayout(column(Text(title, bold=True), self._list, row(self._use, decline, STRETCH), margin=12))

    def show_suggestions(self, suggestions: Sequence[Suggestion]) -> None:
        self._all = suggestions
        offered = [each for each in suggestions if each.text not in self._answered][:MOST_SHOWN]
        if offered != [suggestion for suggestion, _ in self._ticks]:
            clear(self._list)
            self._ticks = [
                (each, QCheckBox(without_mnemonics(textwrap.fill(each.text, TICK_LETTERS)))) for each in offered
            ]
            for suggestion, tick in self._ticks:
                tick.setChecked(True)
                tick.setToolTip(tooltip(suggestion.text))
                tick.setMinimumWidth(1)
                self._list.addWidget(tick)
        self._use.setDisabled(self._study.outdated)  # they were made for the plan as it was
        self.setVisible(bool(offered))

    def _ask_again(self) -> None:
        self._answered = set()

    def _answer(self, accept: bool) -> None:
        accepted = [suggestion for suggestion, tick in self._ticks if accept and tick.isChecked()]
        self._answered |= {suggestion.text for suggestion, _ in self._ticks if suggestion not in accepted}
        self._study.accept(accepted)
        self.show_suggestions([each for each in self._all if each not in accepted])
