"""Labelled editors, each bound to a plan key, with its problems beneath it, or else its number in words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QAbstractButton, QComboBox, QFrame, QGridLayout, QLineEdit, QSizePolicy, QWidget

from testtwice.analysis.findings import DesignFindings
from testtwice.core.errors import Problem
from testtwice.exhibits.read_back import NOTHING, is_read_back, one_per_cent, read_back
from testtwice.outcomes.registry import scale_of
from testtwice.plan.keys import value_at
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, card, clear, column, holding, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, NumericEdit, Picker, commit_typing, text_from
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.icons import button_icon
from testtwice_desktop.widgets.labels import Text, caption, note, without_mnemonics

E = TypeVar("E", bound=QWidget)
ROWS_A_LINE = 4  # of the grid, for each line of fields: a gap, the captions, the editors and their problems


def problems_under(study: StudyModel, key: str) -> list[Problem]:
    """Those with this plan key, or with any key beneath it."""
    return [problem for problem in study.problems if f"{problem.key}.".startswith(f"{key}.")]


def bind(study: StudyModel, editor: Any, write: Callable[[Any], None]) -> None:
    """Write what the editor chooses, with each bout of typing as one step of undo."""

    def write_within_gesture(value: Any) -> None:
        with study.continuing(getattr(editor, "gesture", None)):
            write(value)

    editor.chosen.connect(write_within_gesture)


@dataclass
class _Field:
    caption: Text
    editor: Any
    problem: Text
    read: Callable[[], Any]
    wide: bool
    said_back: bool
    shown: bool = True


class Form(QWidget):
    """Fields with their captions above them, in one column or several.

    An editor has `show_value` and `chosen`. Its object name is its key.
    """

    def __init__(self, study: StudyModel, spacing: int = theme.GAP, columns: int = 1) -> None:
        super().__init__()
        self._study, self._columns, self._spacing, self._cells_used = study, columns, spacing, 0
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(theme.GAP)
        self._grid.setVerticalSpacing(theme.TIGHT)
        for index in range(columns):
            self._grid.setColumnStretch(index, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._prompts = True
        self._amounts: dict[str, str] = {}
        self._fields: dict[str, _Field] = {}

    def add(
        self,
        label: str,
        key: str,
        editor: E,
        explanation: str = "",
        read: Callable[[], Any] | None = None,
        write: Callable[[Any], None] | None = None,
        wide: bool = False,
    ) -> E:
        """Bind an editor to a plan key, or to `read` and `write`. A wide one takes a whole row of several columns."""
        above, problem = caption(without_mnemonics(label)), note()
        above.setAlignment(Qt.AlignmentFlag.AlignBottom)
        above.setBuddy(editor)
        problem.setAlignment(Qt.AlignmentFlag.AlignTop)
        editor.setObjectName(key)
        editor.setAccessibleName(label or (editor.text() if isinstance(editor, QAbstractButton) else ""))
        problem.setObjectName(f"{key}:problem")
        explain(editor, explanation)
        above.setToolTip(editor.toolTip())
        bind(self._study, editor, write or (lambda value: self._study.edit(key, value)))
        read = read or (lambda: value_at(self._study.plan, key))
        self._fields[key] = field = _Field(above, editor, problem, read, wide, is_read_back(key))
        self._place(field)
        self._keep_room(field)  # only now: shown with no parent, the label would be a window
        if isinstance(editor, NumericEdit):
            editor.one_per_cent = lambda: one_per_cent(self._study.plan, key)
            # One unclear text after another is no change to the plan, and so brings no refresh.
            editor.chosen.connect(lambda: self._annotate(key, field))
        return editor

    def add_amount(self, label: str, key: str, editor: E, explanation: str = "") -> E:
        """One or more amounts of the outcome, which for rates are typed in percentage points."""
        study = self._study

        def converted(value: Any, way: Callable[[float], float]) -> Any:
            return tuple(map(way, value)) if isinstance(value, tuple) else None if value is None else way(value)

        def read() -> Any:
            return converted(value_at(study.plan, key), scale_of(study.plan).as_typed)

        def write(value: Any) -> None:
            study.edit(key, converted(value, scale_of(study.plan).from_typed))

        self._amounts[key] = label
        return self.add(label, key, editor, explanation, read, write)

    def set_shown(self, key: str, shown: bool) -> None:
        field = self._fields[key]
        if shown != field.shown:
            field.shown = shown
            field.caption.setHidden(not (shown and field.caption.text()))
            field.editor.setHidden(not shown)
            self._keep_room(field)
            self._lay_out()

    def set_caption(self, key: str, label: str) -> None:
        self._fields[key].caption.setText(without_mnemonics(label))

    def refresh(self, prompts: bool = True) -> None:
        """Without prompts, an empty field is left to speak for itself."""
        for key, label in self._amounts.items():
            self.set_caption(key, scale_of(self._study.plan).label(label))
        self._prompts = prompts
        for key, field in self._fields.items():
            field.editor.show_value(field.read())
            self._annotate(key, field)

    def _annotate(self, key: str, field: _Field) -> None:
        """Beneath a field goes the first of these: why its text is unclear, its problems, its number in words."""
        problems = [each for each in problems_under(self._study, key) if self._prompts or not each.unset]
        editor = field.editor
        if isinstance(editor, NumericEdit) and editor.isModified() and (unclear := editor.why_unclear()):
            field.problem.say(unclear, "alarm")
        elif problems or not (field.said_back and field.shown):
            field.problem.report(problems)
        else:
            # A bound that is dragged has its label in the figure, and the drag has no time for more.
            dragged = key.startswith("borrowing.") and not editor.isModified()
            words = NOTHING if dragged else read_back(self._study.plan, key)
            field.problem.say(words.text, "alarm" if words.tone == "alarm" else "muted")

    def _keep_room(self, field: _Field) -> None:
        """So that the form does not jump as a number's words come and go."""
        if field.said_back:
            field.problem.keep_room(lines=min(self._columns, 2) if field.shown else 0)

    def _lay_out(self) -> None:
        """Fields that are hidden go last, where they leave no hole among the columns."""
        for field in self._fields.values():
            for part in (field.caption, field.editor, field.problem):
                self._grid.removeWidget(part)
        for index in range(self._grid.rowCount()):
            self._grid.setRowMinimumHeight(index, 0)
        self._cells_used = 0
        for field in sorted(self._fields.values(), key=lambda field: not field.shown):
            self._place(field)

    def _place(self, field: _Field) -> None:
        """Captions share a row of the grid, and editors the next, so one caption that wraps leaves a pair level."""
        span = self._columns if field.wide or not field.shown else 1
        self._cells_used += -self._cells_used % span
        line, place = divmod(self._cells_used, self._columns)
        gap = line * ROWS_A_LINE
        if line and field.shown:
            self._grid.setRowMinimumHeight(gap, self._spacing - theme.TIGHT)
        self._grid.addWidget(field.caption, gap + 1, place, 1, span)
        self._grid.addWidget(field.editor, gap + 2, place, 1, span)
        self._grid.addWidget(field.problem, gap + 3, place, 1, span)
        self._cells_used += span


class ScaledField:
    """Two fields of a form. The other scale's shows only while a plan from a file has it set, so it can be cleared."""

    def __init__(self, study: StudyModel, form: Form, label: str, explanations: dict[str, str]) -> None:
        """`explanations` is by plan key: the difference's, and then the ratio's."""
        self._study, self._form, self._label = study, form, label
        self._keys = difference, ratio = tuple(explanations)
        form.add(
            label,
            difference,
            NumberEdit("0", blank=0.0),
            explanations[difference],
            read=lambda: self._shown(difference),
            write=lambda shown: self._store(difference, shown),
        )
        form.add(f"{label}, as a ratio", ratio, NumberEdit("1"), explanations[ratio])

    def refresh(self) -> None:
        difference, _ = self._keys
        label = scale_of(self._study.plan).label(self._label) if self._in_use(difference) else self._label
        self._form.set_caption(difference, label)
        for key in self._keys:
            self._form.set_shown(key, self._in_use(key) or bool(problems_under(self._study, key)))

    def _in_use(self, key: str) -> bool:
        scale = scale_of(self._study.plan)
        return key in (scale.margin_key, scale.bound_key)

    def _shown(self, key: str) -> float:
        stored: float = value_at(self._study.plan, key)
        return scale_of(self._study.plan).shown(stored) if self._in_use(key) else stored

    def _store(self, key: str, shown: float) -> None:
        self._study.edit(key, scale_of(self._study.plan).from_shown(shown) if self._in_use(key) else shown)


BOUND_EXPLAINED = "How much worse the external controls could fare than randomised controls would have."


class WeightForm(Form):
    """By size, or any of `besides_proportional`, which maps a label to its way."""

    def __init__(self, study: StudyModel, besides_proportional: dict[str, str]) -> None:
        super().__init__(study)
        self._way, self._others = Picker(), besides_proportional
        self.add(
            "Weight on trial controls",
            "borrowing:weighting",
            self._way,
            "The share of the control mean that comes from the trial's own controls. Choose it before seeing the "
            "results.",
            read=lambda: weight if isinstance(weight := study.plan.borrowing.weight, str) else "chosen",
            write=lambda way: study.edit("borrowing.weight", (self._weights() or (0.5,)) if way == "chosen" else way),
        )
        explanation = "From 0 (external controls alone) to 1 (no borrowing). Put a semicolon between several."
        self.add(
            "Weights, from 0 to 1", "borrowing.weight", ListEdit("", numbers=True), explanation, read=self._weights
        )

    def refresh(self, prompts: bool = True) -> None:
        weight = self._study.plan.borrowing.weight
        in_use = self._weights() if weight == "proportional" else ()
        by_size = f"By size ({text_from(in_use[0])})" if in_use else "By size"
        self._way.offer([(by_size, "proportional"), *self._others.items()])
        self.set_shown("borrowing.weight", not isinstance(weight, str))
        super().refresh(prompts)

    def _weights(self) -> tuple[float, ...]:
        weight, findings = self._study.plan.borrowing.weight, self._study.shown.findings
        if not isinstance(weight, str):
            return weight
        if findings is None:
            return ()
        in_use = findings.results.power if isinstance(findings, DesignFindings) else findings.linear.borrowing
        return (round(in_use.weight, 3),)


Card = TypeVar("Card", bound=QWidget)


class EntryList(QWidget, Generic[Card]):
    """`new_entry` gives what the Add link appends, and `make_card` the editor for an entry's plan key."""

    def __init__(
        self, study: StudyModel, key: str, noun: str, new_entry: Callable[[], object], make_card: Callable[[str], Card]
    ) -> None:
        super().__init__()
        self._study, self._key, self._noun, self._make_card = study, key, noun, make_card
        self._cards: list[Card] = []
        self._stack = column()
        self._holder = holding(self._stack)
        self._adding = False

        def append() -> None:
            self._adding = True
            study.edit(key, (*value_at(study.plan, key), new_entry()))

        add = button(f"{key}:add", f"+ Add {noun}", append, "link")
        self.setLayout(column(self._holder, row(add, STRETCH), spacing=4))

    def cards(self) -> list[Card]:
        """One for each entry that the plan now has."""
        count = len(value_at(self._study.plan, self._key) or ())
        if count != len(self._cards):
            clear(self._stack)
            self._cards = [self._add_card(index) for index in range(count)]
            if self._adding and self._cards:
                focus_soon(self._cards[-1])
            self._adding = False
        self._holder.setVisible(count > 0)
        return self._cards

    def _add_card(self, index: int) -> Card:
        entry = self._make_card(f"{self._key}.{index}")
        self._stack.addWidget(removable(entry, f"{self._key}.{index}", self._noun, lambda: self._remove(index)))
        return entry

    def _remove(self, index: int) -> None:
        commit_typing(self)
        entries = value_at(self._study.plan, self._key)
        self._study.edit(self._key, (*entries[:index], *entries[index + 1 :]))


def focus_soon(entry: QWidget) -> None:
    """On a new entry's first field, once it shows. What is typed next would else go to whatever had the focus."""

    def focus() -> None:
        fields = (each for each in entry.findChildren(QWidget) if isinstance(each, QComboBox | QLineEdit))
        if field := next((each for each in fields if each.isVisible()), None):
            field.setFocus()

    QTimer.singleShot(0, entry, focus)


def removable(content: QWidget, key: str, noun: str, on_remove: Callable[[], None]) -> QFrame:
    """A card with a cross in its corner."""
    remove = button(f"{key}:remove", "", on_remove, "quiet")
    remove.setIcon(button_icon("x"))
    remove.setAccessibleName(f"Remove {noun}")
    remove.setToolTip("Remove")
    return card(row((content, 1), column(remove, STRETCH), spacing=6), margin=8)
