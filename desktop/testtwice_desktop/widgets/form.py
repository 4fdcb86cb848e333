"""Forms of editors that are bound to plan keys, with lists of entries and the choice of a file made from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QFrame,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from testtwice.analysis.findings import DesignFindings
from testtwice.core.errors import Problem
from testtwice.exhibits.read_back import NOTHING, is_read_back, one_per_cent, read_back
from testtwice.outcomes.registry import scale_of
from testtwice.plan.keys import beside, value_at
from testtwice.plan.schema import Plan, Reading
from testtwice.scales.effect import EffectScale
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, W, card, clear, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.dialogs import DATA_FILES, choose_file
from testtwice_desktop.widgets.editors import (
    Entries,
    ListEdit,
    NumberEdit,
    NumericEdit,
    Picker,
    Tick,
    commit_typing,
    text_from,
)
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.icons import button_icon
from testtwice_desktop.widgets.labels import Text, caption, note, tooltip, without_mnemonics
from testtwice_desktop.widgets.theme import set_look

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


class Panel(QWidget):
    """A part of a step. `key` is the plan key of what it edits, where the same part serves several."""

    def __init__(self, study: StudyModel, key: str = "") -> None:
        super().__init__()
        self._study, self._key = study, key

    @property
    def _plan(self) -> Plan:
        return self._study.plan

    def refresh(self) -> None:
        """Draw the study as it now is."""
        raise NotImplementedError

    def show_if(self, wanted: object) -> None:
        """Show it up to date, or else hide it."""
        self.setVisible(bool(wanted))
        if wanted:
            self.refresh()


def columns_in(study: StudyModel, source: str, *first: tuple[str, object]) -> Picker:
    """A picker of one of a source's columns, which are listed after any other choices that are given."""
    return Picker(lambda: [*first, *study.codebook.source(source).columns])


def _converted(amounts: Any, way: Callable[[float], float]) -> Any:
    return tuple(map(way, amounts)) if isinstance(amounts, tuple) else None if amounts is None else way(amounts)


@dataclass
class _Field:
    caption: Text
    editor: Any
    problem: Text
    read: Callable[[], Any]
    wide: bool
    said_back: bool
    wanted: Callable[[], object]
    relabel: Callable[[str], str] | None
    label: str
    shown: bool = True


class Form(Panel):
    """Fields with their captions above them, in one column or several.

    An editor has `show_value` and `chosen`. Its object name is its key. Without `prompts`, an empty field is left to
    speak for itself.
    """

    def __init__(self, study: StudyModel, spacing: int = theme.GAP, columns: int = 1, prompts: bool = True) -> None:
        super().__init__(study)
        self._columns, self._spacing, self._prompts, self._cells_used = columns, spacing, prompts, 0
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(theme.GAP)
        self._grid.setVerticalSpacing(theme.TIGHT)
        for index in range(columns):
            self._grid.setColumnStretch(index, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._fields: dict[str, _Field] = {}

    def add(
        self,
        label: str,
        key: str,
        editor: W,
        explanation: str = "",
        read: Callable[[], Any] | None = None,
        write: Callable[[Any], None] | None = None,
        wide: bool = False,
        shown: Callable[[], object] = lambda: True,
        scale: Callable[[Plan], EffectScale] | None = None,
        relabel: Callable[[str], str] | None = None,
    ) -> W:
        """Bind an editor to a plan key, or to `read` and `write`. A wide one takes a whole row of several columns.

        Each refresh asks whether the field is `shown`, and what `relabel` makes of its label. An amount has a `scale`,
        which says how it is typed: rates are stored as fractions, and typed in percentage points.
        """
        read = read or (lambda: value_at(self._plan, key))
        write = write or partial(self._study.edit, key)
        if scale is not None:
            read, write = self._as_typed(scale, read, write)
        spoken = label or (editor.text() if isinstance(editor, QAbstractButton) else "")
        bind(self._study, described(key, spoken, editor, explanation), write)
        above, problem = caption(without_mnemonics(label)), named(f"{key}:problem", note())
        above.setAlignment(Qt.AlignmentFlag.AlignBottom)
        above.setBuddy(editor)
        above.setToolTip(editor.toolTip())
        problem.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._fields[key] = field = _Field(above, editor, problem, read, wide, is_read_back(key), shown, relabel, label)
        self._place(field)
        self._keep_room(field)  # only now: shown with no parent, the label would be a window
        if isinstance(editor, NumericEdit):
            editor.one_per_cent = lambda: one_per_cent(self._plan, key)
            # One unclear text after another is no change to the plan, and so brings no refresh.
            editor.chosen.connect(lambda: self._annotate(key, field))
        return editor

    def add_tick(self, text: str, key: str, explanation: str = "", **binding: Any) -> None:
        """A tick has its own words, and so needs no caption. It takes a whole row."""
        self.add("", key, Tick(text), explanation, wide=True, **binding)

    def add_amount(self, label: str, key: str, editor: W, explanation: str = "") -> W:
        """One or more amounts of the outcome, whose caption names their units."""
        return self.add(label, key, editor, explanation, scale=scale_of, relabel=self._with_units)

    def add_difference_or_ratio(self, label: str, explanations: dict[str, str]) -> None:
        """A margin or a bound. `explanations` is by plan key: the difference's, and then the ratio's.

        The other scale's field shows only while a plan from a file has it set, so that it can be cleared.
        """
        difference, ratio = explanations

        def in_use(key: str) -> bool:
            return key in (scale_of(self._plan).margin_key, scale_of(self._plan).bound_key)

        self.add(
            label,
            difference,
            NumberEdit("0", blank=0.0),
            explanations[difference],
            shown=lambda: in_use(difference) or problems_under(self._study, difference),
            scale=scale_of,
            relabel=lambda label: self._with_units(label) if in_use(difference) else label,
        )
        self.add(
            f"{label}, as a ratio",
            ratio,
            NumberEdit("1"),
            explanations[ratio],
            shown=lambda: in_use(ratio) or problems_under(self._study, ratio),
        )

    def refresh(self) -> None:
        if toggled := [field for field in self._fields.values() if bool(field.wanted()) != field.shown]:
            for field in toggled:
                field.shown = not field.shown
                field.caption.setHidden(not (field.shown and field.label))
                field.editor.setHidden(not field.shown)
                self._keep_room(field)
            self._lay_out()
        for key, field in self._fields.items():
            if field.relabel:
                field.caption.setText(without_mnemonics(field.relabel(field.label)))
            field.editor.show_value(field.read())
            self._annotate(key, field)

    def _with_units(self, label: str) -> str:
        return scale_of(self._plan).label(label)

    def _as_typed(
        self, scale: Callable[[Plan], EffectScale], read: Callable[[], Any], write: Callable[[Any], None]
    ) -> tuple[Callable[[], Any], Callable[[Any], None]]:
        return (
            lambda: _converted(read(), scale(self._plan).as_typed),
            lambda typed: write(_converted(typed, scale(self._plan).from_typed)),
        )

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
            words = NOTHING if dragged else read_back(self._plan, key)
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


BOUND_EXPLAINED = "How much worse the external controls could fare than randomised controls would have."


class WeightForm(Form):
    """By size, or any of `besides_proportional`, which maps a label to its way."""

    def __init__(self, study: StudyModel, besides_proportional: dict[str, str]) -> None:
        super().__init__(study)
        self.add(
            "Weight on trial controls",
            "borrowing:weighting",
            Picker(lambda: [(self._by_size(), "proportional"), *besides_proportional.items()]),
            "The share of the control mean that comes from the trial's own controls. Choose it before seeing the "
            "results.",
            read=lambda: weight if isinstance(weight := study.plan.borrowing.weight, str) else "chosen",
            write=lambda way: study.edit("borrowing.weight", (self._weights() or (0.5,)) if way == "chosen" else way),
        )
        self.add(
            "Weights, from 0 to 1",
            "borrowing.weight",
            ListEdit("", numbers=True),
            "From 0 (external controls alone) to 1 (no borrowing). Put a semicolon between several.",
            read=self._weights,
            shown=lambda: not isinstance(study.plan.borrowing.weight, str),
        )

    def _by_size(self) -> str:
        in_use = self._weights() if self._plan.borrowing.weight == "proportional" else ()
        return f"By size ({text_from(in_use[0])})" if in_use else "By size"

    def _weights(self) -> tuple[float, ...]:
        weight, findings = self._plan.borrowing.weight, self._study.shown.findings
        if not isinstance(weight, str):
            return weight
        if findings is None:
            return ()
        in_use = findings.results.power if isinstance(findings, DesignFindings) else findings.linear.borrowing
        return (round(in_use.weight, 3),)


class EntryList(Panel):
    """A card for each entry under a plan key.

    `new_entry` gives what the Add link appends, and `make_card` the editor for an entry's own key.
    """

    def __init__(
        self,
        study: StudyModel,
        key: str,
        noun: str,
        new_entry: Callable[[], object],
        make_card: Callable[[StudyModel, str], Panel],
    ) -> None:
        super().__init__(study, key)
        self._noun, self._make_card = noun, make_card
        self._cards: list[Panel] = []
        self._stack = column()
        self._holder = holding(self._stack)
        self._adding = False

        def append() -> None:
            self._adding = True
            study.edit(key, (*value_at(study.plan, key), new_entry()))

        add = button(f"{key}:add", f"+ Add {noun}", append, "link")
        self.setLayout(column(self._holder, row(add, STRETCH), spacing=4))

    def refresh(self) -> None:
        count = len(value_at(self._plan, self._key) or ())
        if count != len(self._cards):
            clear(self._stack)
            self._cards = [self._add_card(index) for index in range(count)]
            if self._adding and self._cards:
                focus_soon(self._cards[-1])
            self._adding = False
        self._holder.setVisible(count > 0)
        for entry in self._cards:
            entry.refresh()

    def _add_card(self, index: int) -> Panel:
        entry = self._make_card(self._study, f"{self._key}.{index}")
        self._stack.addWidget(removable(entry, f"{self._key}.{index}", self._noun, lambda: self._remove(index)))
        return entry

    def _remove(self, index: int) -> None:
        commit_typing(self)
        entries = value_at(self._plan, self._key)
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


class FilePicker(QPushButton):
    """An editor of a file's path. `title` is the dialog's."""

    chosen = Signal(object)

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title
        self.setIcon(button_icon("folder-open"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_look(self, look="field")
        self.clicked.connect(self._choose)

    def show_value(self, path: str | None) -> None:
        name = self.fontMetrics().elidedText(Path(path or "").name, Qt.TextElideMode.ElideMiddle, 190)
        self.setText(f" {without_mnemonics(name) or 'Choose a file…'}")  # Qt leaves no room after an icon
        self.setToolTip(tooltip(path or ""))

    def _choose(self) -> None:
        if path := choose_file(self, self._title, DATA_FILES):
            self.chosen.emit(path)


ENCODINGS = {
    "UTF-8": "utf-8",
    "UTF-16": "utf-16",
    "Western (Windows-1252)": "windows-1252",
    "Western (Mac)": "mac-roman",
    "Central European (Windows-1250)": "windows-1250",
    "Cyrillic (Windows-1251)": "windows-1251",
    "Greek (Windows-1253)": "windows-1253",
    "Turkish (Windows-1254)": "windows-1254",
    "Japanese (Shift JIS)": "cp932",
    "Chinese (GB 18030)": "gb18030",
    "Chinese (Big5)": "big5",
    "Korean": "cp949",
}
READING: dict[str, tuple[str, Entries]] = {
    "encoding": ("Encoding", list(ENCODINGS.items())),
    "delimiter": ("Separator", [("Comma", ","), ("Semicolon", ";"), ("Tab", "\t"), ("Bar", "|"), ("Space", " ")]),
    "decimal": ("Decimal mark", [("Point: 1,234.5", "."), ("Comma: 1.234,5", ",")]),
    "header_row": ("Row of column names", [(f"Row {number}", number) for number in range(1, 51)]),
    "na": ("NA among text", [("Is a missing value", "missing"), ("Is a level, such as a region", "text")]),
}


class FileChoice(Panel):
    """For the file at this plan key. How it was read unfolds by itself when a problem points there."""

    def __init__(self, study: StudyModel, key: str, whose: str, brief: bool = False) -> None:
        """A `brief` one has no caption, and tells how the file was read only where that is in question."""
        super().__init__(study, key)
        self._brief = brief
        self._sheet_key, self._reading_key = beside(key, "sheet"), beside(key, "reading")
        self._form, self._overrides = Form(study, prompts=False), Form(study, columns=2)
        picker = FilePicker(f"Choose {whose}")
        self._form.add("" if brief else "File", key, picker, write=lambda path: study.choose_file(key, path))
        picker.setAccessibleName(f"File of {whose}")
        self._form.add(
            "Sheet",
            self._sheet_key,
            Picker(self._sheets),
            "A workbook's sheet, or a transport file's member.",
            shown=lambda: len(self._sheets()) > 1 or value_at(study.plan, self._sheet_key) is not None,
        )
        for name, (label, options) in READING.items():
            choice = Picker([("Automatic", None), *options])
            self._overrides.add(label, f"{self._reading_key}.{name}", choice, shown=partial(self._can_set, name))
        self._read_as = note()
        reading = holding(column(self._read_as, self._overrides))
        self._reading = Expander("How the file was read", reading, self._reading_key)
        self.setLayout(column(self._form, self._reading, spacing=2))

    def refresh(self) -> None:
        plan, file = self._plan, self._study.codebook.files.get(self._key)
        self._form.refresh()
        pointed_to = file is not None and any(each.misread_file == file.input.name for each in self._study.problems)
        in_use = pointed_to or value_at(plan, self._reading_key) != Reading()
        in_question = in_use or bool(problems_under(self._study, self._key))
        self._reading.setVisible(bool(value_at(plan, self._key)) and (in_question or not self._brief))
        self._reading.set_in_use(in_use)
        self._read_as.say(f"{file.input.read_as}." if file else "")
        self._overrides.refresh()

    def _sheets(self) -> Entries:
        file = self._study.codebook.files.get(self._key)
        offered = [option for problem in problems_under(self._study, self._sheet_key) for option in problem.options]
        return [(sheet or "None", sheet or None) for sheet in offered or (file.sheets if file else ())]

    def _can_set(self, setting: str) -> bool:
        file = self._study.codebook.files.get(self._key)
        return file is None or setting in file.overrides
