"""A model's settings as a form, made from what the model declares."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from testtwice.analysis.codebook.choices import Option, Options
from testtwice.core.wording import plain
from testtwice.outcomes.checks import input_can_bear
from testtwice.outcomes.protocol import Declaration
from testtwice.outcomes.settings import (
    ColumnSetting,
    ColumnsSetting,
    EventFlag,
    Number,
    OfSources,
    OneOf,
    Setting,
    Shifts,
    TestedVisit,
    VisitColumn,
    VisitList,
)
from testtwice.plan.schema import MissingShift, ModelSettings, Value
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, column, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Entries, NumberEdit, Picker, Radios
from testtwice_desktop.widgets.form import Form, columns_in
from testtwice_desktop.widgets.lists import ValuesPicker, check_state

MOST_ROWS = 6


class VisitListEditor(QWidget):
    """An editor of a tuple of visits. An empty one stands for all that are on offer, in the offer's order."""

    chosen = Signal(object)

    def __init__(self, offer: Callable[[], Options]) -> None:
        super().__init__()
        self._offer = offer
        self._used: list[Value] = []
        self._listed: list[Value] = []
        self.list = QListWidget()
        self.list.setAccessibleName("Visits")
        self.list.itemChanged.connect(self._toggle)  # a click on the box ticks, and one on the text picks for moving
        self.list.currentRowChanged.connect(self._enable_moves)
        self._earlier = button("visits:earlier", "Move up", lambda: self._move(-1), "link")
        self._later = button("visits:later", "Move down", lambda: self._move(+1), "link")
        self.setFocusProxy(self.list)
        self.setLayout(column(self.list, row(self._earlier, self._later, STRETCH), spacing=theme.TIGHT))

    def show_value(self, visits: tuple[Value, ...]) -> None:
        """A visit that the plan has but the data lack is listed too, so that it can be unticked."""
        offered = self._offer()
        labels = {choice.value: choice.label for choice in offered.values}
        self._used = [offered.chosen.get(visit, visit) for visit in visits] or list(labels)
        listed = self._with_unused(list(labels))
        with QSignalBlocker(self.list):
            self._fill(listed, [labels.get(visit) or plain(visit) for visit in listed])
        rows = min(max(len(listed), 1), MOST_ROWS)
        line = max(self.list.sizeHintForRow(0), self.fontMetrics().height())
        self.list.setFixedHeight(rows * line + 2 * self.list.frameWidth() + theme.TIGHT)
        self._enable_moves()

    def _fill(self, listed: list[Value], texts: list[str]) -> None:
        current, self._listed = self._current(), listed
        if texts != [self.list.item(index).text() for index in range(self.list.count())]:
            self.list.clear()
            self.list.addItems(texts)
            self.list.setCurrentRow(listed.index(current) if current in listed else -1)
        for index, visit in enumerate(listed):
            self.list.item(index).setCheckState(check_state(visit in self._used))

    def _with_unused(self, offered: list[Value]) -> list[Value]:
        """An unticked visit keeps its row, so that nothing moves under the pointer."""
        listed = list(self._used)
        for index, visit in enumerate(offered):
            if visit not in self._used:
                listed.insert(index, visit)
        return listed

    def _current(self) -> Value | None:
        index = self.list.currentRow()
        return self._listed[index] if 0 <= index < len(self._listed) else None

    def _toggle(self, item: QListWidgetItem) -> None:
        toggled = self._listed[self.list.row(item)]
        used = [visit for visit in self._listed if (visit in self._used) != (visit == toggled)]
        if used:
            self.chosen.emit(tuple(used))
        else:  # none at all would mean every visit
            self.show_value(tuple(self._used))

    def _place(self) -> int | None:
        """Of the current visit, among those in use."""
        current = self._current()
        return self._used.index(current) if current is not None and current in self._used else None

    def _enable_moves(self) -> None:
        place = self._place()
        self._earlier.setEnabled(place is not None and place > 0)
        self._later.setEnabled(place is not None and place < len(self._used) - 1)

    def _move(self, step: int) -> None:
        place, used = self._place(), list(self._used)
        if place is not None:
            used.insert(place + step, used.pop(place))
            self.chosen.emit(tuple(used))


SHIFTS = {"treated": "Missing treated fare worse by", "control": "Missing controls fare worse by"}


class ModelForm(Form):
    """The editors for each kind of setting that a model may declare."""

    def __init__(self, study: StudyModel, declaration: Declaration) -> None:
        super().__init__(study)
        self.declaration = declaration
        for setting in declaration.settings:
            self._add_setting(setting)

    @property
    def _settings(self) -> ModelSettings:
        return self._plan.model

    def _add_setting(self, setting: Setting) -> None:
        def add(editor: QWidget, **binding: Any) -> None:
            self.add(setting.label, setting.key, editor, setting.meaning, **binding)

        match setting:
            case Number():
                add(NumberEdit())
            case OneOf(options=options):
                add(Radios(options), read=lambda: getattr(self._settings, setting.name) or options[0][1])
            case ColumnSetting(when_empty=when_empty):
                add(
                    columns_in(self._study, "trial", *([(when_empty, "")] if when_empty else [])),
                    read=lambda: getattr(self._settings, setting.name) or ("" if when_empty else None),
                    write=lambda name: self._change(**{setting.name: name or None}),
                )
            case ColumnsSetting():
                picker = ValuesPicker(partial(self._columns_for, setting), setting.when_empty)
                add(picker, write=partial(self._choose, setting), shown=partial(self._takes_columns, setting))
            case VisitColumn():
                add(columns_in(self._study, "trial"), write=self._choose_visit_column)
            case VisitList():
                add(VisitListEditor(lambda: self._visits), shown=lambda: self._visits.values or self._settings.visits)
            case TestedVisit():
                add(Picker(self._visits_in_use), read=self._tested_visit, shown=lambda: self._settings.visit)
            case EventFlag():
                self._add_event_flag(setting)
            case Shifts():
                self._add_shifts(setting)
            case OfSources():
                pass  # the Data step has it
            case _:
                raise NotImplementedError(f"The window has no editor for {type(setting).__name__}.")

    def _add_event_flag(self, setting: EventFlag) -> None:
        def needed() -> bool:
            return not all(source.event for source in self._plan.sources_in_use.values())

        def choose_flag(name: str) -> None:
            if name != self._settings.flag:  # which value is an event is never guessed: a new flag waits for the answer
                self._change(censored=name, event=name)

        def choose_event_value(value: int) -> None:
            flag = self._settings.flag
            self._change(censored=None if value else flag, event=flag if value else None)

        def event_value() -> int | None:
            censored, event = bool(self._settings.censored), bool(self._settings.event)
            return None if censored == event else int(event)

        flags = columns_in(self._study, "trial")
        self.add(
            setting.label, "model.event", flags, setting.meaning, lambda: self._settings.flag, choose_flag, shown=needed
        )
        self.add(
            "An event is",
            "model.censored",
            Radios([("1, and 0 is censored", 1), ("0, as in ADaM's CNSR", 0)]),
            "Which value of the flag means an event. Getting it backwards reverses the result.",
            read=event_value,
            write=choose_event_value,
            shown=lambda: needed() and self._settings.flag is not None,
        )

    def _add_shifts(self, setting: Shifts) -> None:
        def shifted() -> bool:
            return self._settings.missing_shift is not None

        def shift(ticked: bool) -> None:
            self._change(missing_shift=MissingShift() if ticked else None)

        self.add_tick(setting.label, "model:missing", setting.meaning, read=shifted, write=shift)
        meaning = "How much worse this arm's missing are assumed to fare than its observed. Below 0, they fare better."
        for arm, label in SHIFTS.items():
            self.add(label, f"{setting.key}.{arm}", NumberEdit("0", blank=0.0), meaning, shown=shifted)

    @property
    def _visits(self) -> Options:
        return self._study.codebook.source("trial").visits

    def _choose_visit_column(self, name: str) -> None:
        if name != self._settings.visit:
            self._change(visit=name, visits=(), at=None)

    def _visits_in_use(self) -> Entries:
        listed = [self._visits.chosen.get(visit, visit) for visit in self._settings.visits]
        return [(each.label, each.value) for each in self._visits.values if each.value in listed or not listed]

    def _tested_visit(self) -> Value | None:
        visit = self._settings.at
        return None if visit is None else self._visits.chosen.get(visit, visit)

    def _columns_for(self, setting: ColumnsSetting) -> Options:
        """Those that another setting lists, or else all that have no other role."""
        trial, codebook = self._plan.trial, self._study.codebook.source("trial")
        roles = (trial.outcome, trial.arm, trial.id, self._settings.visit) if trial else ()
        free = [name for _, name in codebook.columns if name not in roles]
        offered = getattr(self._settings, setting.among) if setting.among else free
        return Options(tuple(Option(name, codebook.titled(name), 0) for name in offered))

    def _takes_columns(self, setting: ColumnsSetting) -> bool:
        possible = getattr(self._settings, setting.among) if setting.among else input_can_bear(setting, self._plan)
        return bool(possible or getattr(self._settings, setting.name))

    def _choose(self, setting: ColumnsSetting, names: tuple[str, ...]) -> None:
        """A column that is taken out also leaves the settings that choose among these."""
        subsets = {
            other.name: tuple(name for name in getattr(self._settings, other.name) if name in names)
            for other in self.declaration.settings
            if isinstance(other, ColumnsSetting) and other.among == setting.name
        }
        self._change(**{setting.name: names}, **subsets)

    def _change(self, **fields: object) -> None:
        self._study.edit("model", replace(self._settings, **fields))
