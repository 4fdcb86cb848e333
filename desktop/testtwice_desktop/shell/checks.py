"""The questions and the cautions under the verdict, and the one list of them all."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QFrame, QLayout, QWidget

from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.wording import counted
from testtwice.exhibits.study.progress import tally
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.shell.step_order import owner_of
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, card, clear, column, named, row, rule, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.icons import Icon
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.study_dialogs import ask_to_acknowledge
from testtwice_desktop.widgets.theme import set_look

MOST_SHOWN = 2  # so that the step beneath keeps its room
BUTTON_LETTERS = 21


class Questions(QWidget):
    """The first few open questions, as cards above the step."""

    wanted = Signal(str)  # the setting that a remedy has just changed

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study = study
        self._shown: tuple[Caution, ...] = ()
        self._cards, self._more = column(spacing=8), note()
        self.setLayout(column(self._cards, self._more, spacing=theme.TIGHT))
        self.hide()

    def refresh(self) -> None:
        questions = self._study.questions
        if questions[:MOST_SHOWN] != self._shown:
            self._shown = questions[:MOST_SHOWN]
            clear(self._cards)
            for caution in self._shown:
                if caution.question is not None:
                    self._cards.addWidget(self._card(caution, caution.question))
        waiting = len(questions) - len(self._shown)
        self._more.say(f"After these: {counted(waiting, 'more question')}." if waiting else "")
        self.setDisabled(self._study.outdated)  # they were asked of the plan as it was
        self.setVisible(bool(questions))

    def _card(self, caution: Caution, question: Question) -> QFrame:
        asks = Text(question.asks, scale=theme.HEADING, bold=True)
        words = column(asks, Text(str(caution.headline), tone="muted"), spacing=theme.TIGHT)
        mark = column(Icon("circle-question-mark", size=20), STRETCH)
        layout = row(
            mark, (words, 1), answer_buttons(self._study, caution, question, self.wanted.emit), spacing=theme.GAP
        )
        return named(f"question:{caution.kind}", card(layout, margin=theme.GAP))


def answer_buttons(study: StudyModel, caution: Caution, question: Question, show: Callable[[str], None]) -> QBoxLayout:
    """The remedy and the denial. Either goes into the plan, the history and the report. `show` goes to a setting."""

    def mend() -> None:
        study.answer(caution, remedy=True)
        show(caution.key)

    remedy = button(f"{caution.kind}:remedy", question.remedy, mend, "primary")
    denial = button(f"{caution.kind}:denial", question.denial, lambda: study.answer(caution, remedy=False))
    for each in (remedy, denial):
        each.setAccessibleDescription(question.asks)
        width = each.fontMetrics().horizontalAdvance
        each.setMinimumWidth(max(BUTTON_LETTERS * width("n"), width(each.text()) + 2 * theme.SECTION + 4))
    return row(remedy, denial)


# Each severity's icon and colour, and its name for those who cannot see them.
MARKS = {
    Severity.GRAVE: ("circle-x", "bad", "Warning"),
    Severity.SERIOUS: ("circle-alert", "caution", "Caution"),
    Severity.NOTE: ("info", "muted", "Note"),
}
LIST_LETTERS = 104


def _can_be_acknowledged(caution: Caution) -> bool:
    return caution.question is None and caution.severity is not Severity.NOTE


class CautionBar(QFrame):
    """It keeps its room while it has nothing to say, so that the step beneath it does not move."""

    wanted = Signal(str)  # the field for this plan key

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study = study
        self._icon, self._text = Icon("info"), named("gravest caution", Text(" "))
        self._all = button("all checks", "", self._open_list, "link")
        self._acknowledge = button(
            "acknowledge", "Acknowledge…", lambda: ask_to_acknowledge(self.window(), study, study.cautions[0]), "link"
        )
        set_look(self, look="bar")
        layout = row(self._icon, (self._text, 1), self._acknowledge, self._all, spacing=10)
        layout.setContentsMargins(10, 3, theme.GAP, 3)
        self.setLayout(layout)
        self._text.setMinimumHeight(2 * self.fontMetrics().height())

    def refresh(self) -> None:
        study, cautions, acknowledged = self._study, self._study.cautions, len(self._study.acknowledged)
        if cautions and cautions[0].severity is not Severity.NOTE:
            icon, colour, _ = MARKS[cautions[0].severity]
            self._text.say(str(cautions[0].headline), "plain")
        else:
            icon, colour = "info", "muted"
            checked = study.shown.findings is not None
            calm = "Every caution has been acknowledged." if acknowledged else "The checks raise no caution."
            self._text.say(calm if checked else " ", "muted")
        self._icon.change_to(icon, colour)
        empty = not cautions and study.shown.findings is None
        self._icon.setHidden(empty)
        set_look(self, look="" if empty else "bar", mood=colour)
        self._acknowledge.setVisible(bool(cautions) and _can_be_acknowledged(cautions[0]))
        self._acknowledge.setDisabled(study.outdated)
        counts = tally(cautions, len(study.notes), acknowledged)
        self._all.setText(f"All checks ({counts})")
        self._all.setVisible(bool(counts))
        self._text.setDisabled(study.outdated)
        self.setHidden(bool(study.questions))

    def _open_list(self) -> None:
        checks = ChecksList(self._study, self)
        checks.wanted.connect(self.wanted)
        checks.open_beneath(self)


class ChecksList(QFrame):
    """Every caution, gravest first, each with the way to its setting. It closes as a menu does."""

    wanted = Signal(str)

    def __init__(self, study: StudyModel, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self._study, self._window = study, parent.window()
        self.setObjectName("checks")
        self.setAccessibleName("All checks")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        set_look(self, look="popup")
        entries = column(spacing=10)
        notes = [Caution("note", Severity.NOTE, "", text) for text in study.notes]
        unacknowledged = [(caution, "") for caution in (*study.cautions, *notes)]
        for index, (caution, reason) in enumerate((*unacknowledged, *study.acknowledged)):
            if index:
                entries.addWidget(rule())
            entries.addLayout(self._entry(caution, reason, index))
        entries.addStretch()
        self._area = scrolling(entries, margin=theme.SECTION)
        self._area.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._area.setAccessibleName("All checks")
        self._entries = entries
        self.setLayout(column(self._area, margin=1))
        self._plan = study.plan
        study.changed.connect(self._close_if_outdated)

    def open_beneath(self, bar: QWidget) -> None:
        self.ensurePolished()
        width = min(LIST_LETTERS * self.fontMetrics().horizontalAdvance("n"), bar.width())
        room = bar.window().height() - bar.mapTo(bar.window(), QPoint(0, bar.height())).y() - theme.MARGIN
        self.resize(width, min(self._entries.heightForWidth(width - theme.SECTION) + theme.TIGHT, room))
        self.move(bar.mapToGlobal(QPoint(bar.width() - width, bar.height() + theme.TIGHT)))
        self.show()
        self._area.setFocus()

    def _entry(self, caution: Caution, reason: str, index: int) -> QLayout:
        icon, colour, spoken = ("circle-check", "muted", "Acknowledged") if reason else MARKS[caution.severity]
        headline = named(f"check {index}", Text(str(caution.headline), bold=colour != "muted"))
        headline.setAccessibleName(f"{spoken}: {caution.headline}")
        words = column(headline, Text(str(caution.detail), tone="muted"), spacing=theme.TIGHT)
        if caution.question is not None:
            words.addWidget(Text(caution.question.asks))
            words.addLayout(row(answer_buttons(self._study, caution, caution.question, self._go_to), STRETCH))
        if reason:
            words.addWidget(named(f"check {index}:reason", Text(f"Acknowledged: {reason}")))
        words.addStretch()
        links = column(spacing=0)
        entry = row(column(Icon(icon, colour), STRETCH), (words, 1), spacing=10)
        if caution.key:
            step = owner_of(self._study.plan, caution.key).title
            link = button(f"check {index}:go", f"Go to {step}", partial(self._go_to, caution.key), "link")
            links.addWidget(link)
        if reason:
            links.addWidget(button(f"check {index}:withdraw", "Withdraw", partial(self._withdraw, caution), "link"))
        elif _can_be_acknowledged(caution) and not self._study.outdated:
            links.addWidget(button(f"check {index}:acknowledge", "Acknowledge…", partial(self._ask, caution), "link"))
        links.addStretch()
        entry.addLayout(links)
        return entry

    def _ask(self, caution: Caution) -> None:
        self.close()
        ask_to_acknowledge(self._window, self._study, caution)

    def _withdraw(self, caution: Caution) -> None:
        self.close()
        self._study.change(lambda editor: editor.withdraw_acknowledgement(caution))

    def _go_to(self, key: str) -> None:
        self.close()
        self.wanted.emit(key)

    def _close_if_outdated(self) -> None:
        if self._study.plan is not self._plan:
            self.close()
