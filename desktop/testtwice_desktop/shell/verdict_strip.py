"""The verdict above every step, as a state, a sentence and three numbers; or what is lacking before there is one."""

import html
from collections.abc import Sequence

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QFontMetrics, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from testtwice.core.errors import Problem
from testtwice.display.shapes import KeyNumber, Statement
from testtwice.exhibits.study.progress import questions_sentence
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.shell.step_order import STEPS, owner_of
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, column, holding, named, row, rule
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import why_unclear
from testtwice_desktop.widgets.labels import Mood, Pill, Text, caption, tooltip

NO_VERDICT = "No verdict yet"
USUAL_LINES = 6  # of plain text: room for the state, the sentence and one line of statements
# Within the Data step, the same words could be about any of the groups.
PLACES = {
    "trial": "Trial",
    "external.0": "External controls",
    "external": "Another external source",
    "reported.trial": "Against the trial's controls",
    "reported.external": "Against the external controls",
    "reported.sizes.treated": "Treated",
    "reported.sizes.control": "Trial controls",
    "reported.sizes.external": "External controls",
    "summary.treated": "Treated",
    "summary.control": "Trial controls",
    "summary.external": "External controls",
}


class VerdictStrip(QWidget):
    """It keeps its height as the words change, so that nothing beneath it moves under the mouse."""

    wanted = Signal(str)  # the field for this plan key

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study = study
        self._problem: Problem | None = None
        self._state, self._standing = named("verdict state", Pill()), named("standing", Pill())
        self._sentence = named("headline", _Sentence())
        self._numbers = [named(f"key number {index}", _Number()) for index in range(3)]
        self._action = button("headline action", "", self._act)
        words = column(row(self._state, self._standing, STRETCH), (self._sentence, 1), spacing=6)
        self._statements = named("statements", Text())
        self._statements.setTextFormat(Qt.TextFormat.RichText)
        self._shown = holding(
            column(
                row((words, 1), *self._numbers, spacing=theme.SECTION), self._statements, STRETCH, spacing=theme.TIGHT
            )
        )
        self.setLayout(row((self._shown, 1), self._action, spacing=theme.SECTION))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def refresh(self) -> None:
        study, verdict = self._study, self._study.shown.verdict
        exploratory = study.whole.standing(study.whole.analysis) == "exploratory"
        if exploratory and verdict is not None:
            verdict = verdict.ungoverned or verdict
        # With a verdict to show, what is wrong lies in an optional check, whose own step says so.
        self._problem = problem = None if verdict and not study.outdated else self._first_problem()
        asking = bool(study.questions) and (problem is None or problem.unset)
        if study.lacks_verdict or (problem and not problem.key):
            reason = problem.message if problem and not study.lacks_verdict else "The analysis was stopped."
            self._problem = None
            self._show("Stopped", "bad", reason, action="Try again")
        elif asking:
            self._show(NO_VERDICT, "open", questions_sentence(len(study.questions)))
        elif problem is not None:
            unclear = why_unclear(self.window(), problem.key)
            waiting = problem.unset and not unclear
            sentence = f"{self._place_of(problem)}: {unclear or problem.message}"
            self._show(
                NO_VERDICT if waiting else "Needs attention", "open" if waiting else "bad", sentence, action="Show me"
            )
        elif verdict is None:
            self._show(NO_VERDICT, "open", "Working…")
        else:
            self._show(verdict.state, verdict.tone, verdict.sentence, verdict.numbers, verdict.statements)
        self._shown.setMinimumHeight(0 if asking else USUAL_LINES * self.fontMetrics().height())
        self._shown.setDisabled(study.outdated and self._action.isHidden() and not asking)
        self._standing.say("Exploratory" if exploratory else "")

    def _first_problem(self) -> Problem | None:
        """A fault before a choice that is still to be made, and each in the order of the steps."""
        plan = self._study.plan
        return min(
            self._study.problems,
            key=lambda problem: (problem.unset, STEPS.index(owner_of(plan, problem.key))),
            default=None,
        )

    def _place_of(self, problem: Problem) -> str:
        places = (name for start, name in PLACES.items() if problem.key.startswith(start))
        return next(places, owner_of(self._study.plan, problem.key).title)

    def _show(
        self,
        state: str,
        mood: Mood,
        sentence: str,
        numbers: Sequence[KeyNumber] = (),
        statements: Sequence[Statement] = (),
        action: str = "",
    ) -> None:
        self._state.say(state, mood)
        self._sentence.write(sentence)
        self._statements.say(" ".join(_marked_up(each) for each in statements if not each.detail))
        for index, view in enumerate(self._numbers):
            view.show_number(numbers[index] if index < len(numbers) else None)
        self._action.setText(action)
        self._action.setVisible(bool(action))

    def _act(self) -> None:
        if self._problem is None:
            self._study.recompute()
        else:
            self.wanted.emit(self._problem.key)


def _marked_up(statement: Statement) -> str:
    text = html.escape(statement.text).replace(" = ", "&nbsp;=&nbsp;")
    return text if statement.tone == "plain" else f'<span style="font-weight: 600">{text}</span>'


class _Sentence(Text):
    """Two lines of large type. A longer sentence is set smaller before it takes more room."""

    SCALES = (theme.VERDICT, 1.16, theme.HEADING, 1.0)

    def __init__(self) -> None:
        super().__init__(" ", scale=theme.VERDICT, bold=True)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._room = 3 * QFontMetrics(theme.sized(bold=True)).lineSpacing() + 1

    def write(self, sentence: str) -> None:
        sentence = sentence.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
        if sentence != self.text():
            self.setText(sentence)
            self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        for scale in self.SCALES:
            font = theme.sized(scale, bold=True)
            needed = QFontMetrics(font).boundingRect(
                QRect(0, 0, self.width(), 0), Qt.TextFlag.TextWordWrap, self.text()
            )
            if needed.height() <= self._room:
                break
        if font != self.font():
            self.setFont(font)


class _Number(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._number: KeyNumber | None = None
        self._labels = caption(" "), Text(" ", scale=theme.FIGURE, bold=True), caption(" ")
        for label in self._labels:
            label.setWordWrap(False)
            label.setMinimumWidth(0)
        self.setLayout(row(rule(vertical=True), (column(*self._labels, STRETCH, spacing=1), 1), spacing=theme.SECTION))
        self.hide()

    def show_number(self, number: KeyNumber | None) -> None:
        if number == self._number:
            return
        self._number = number
        self.setVisible(number is not None)
        if number is not None:
            for label, text in zip(self._labels, (number.caption, number.value, number.detail), strict=True):
                label.setText(text)
            widest = max(label.fontMetrics().horizontalAdvance(label.text()) for label in self._labels)
            self.setFixedWidth(widest + theme.SECTION + 4)
            self.setToolTip(tooltip(number.explanation))
            self.setAccessibleName(f"{number.caption}: {number.value}, {number.detail}")
            self.setAccessibleDescription(number.explanation)
