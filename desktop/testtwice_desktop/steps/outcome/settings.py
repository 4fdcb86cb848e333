"""A model's settings as a form, made from what the model declares."""

from collections.abc import Callable
from functools import singledispatchmethod

from msgspec.structs import replace
from PySide6.QtCore import QSignalBlocker, Qt, Signal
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
from testtwice_desktop.widgets.editors import NumberEdit, Picker, Radios, Tick
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.lists import ValuesPicker

MOST_ROWS = 6


class VisitListEditor(QWidget):
    """An editor of a tuple of visits. An empty one stands for all that are on offer, in the offer's order."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._offered = Options()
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

    def offer(self, choices: Options) -> None:
        self._offered = choices

    def show_value(self, visits: tuple[Value, ...]) -> None:
        """A visit that the plan has but the data lack is listed too, so that it can be unticked."""
        labels = {choice.value: choice.label for choice in self._offered.values}
        self._used = [self._offered.chosen.get(visit, visit) for visit in visits] or list(labels)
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
            state = Qt.CheckState.Checked if visit in self._used else Qt.CheckState.Unchecked
            self.list.item(index).setCheckState(state)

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
    """Each kind of setting has a method that adds its editors, and notes how they are kept up to date."""

    def __init__(self, study: StudyModel, declaration: Declaration) -> None:
        super().__init__(study)
        self.declaration = declaration
        self._updates: list[Callable[[], None]] = []
        for setting in declaration.settings:
            self._add_setting(setting)

    @property
    def _settings(self) -> ModelSettings:
        return self._study.plan.model

    def refresh(self, prompts: bool = True) -> None:
        for update in self._updates:
            update()
        for setting in self.declaration.settings:
            if isinstance(setting, ColumnsSetting) and not setting.among:
                in_use = bool(getattr(self._settings, setting.name))
                self.set_shown(setting.key, in_use or input_can_bear(setting, self._study.plan))
        super().refresh(prompts)

    @singledispatchmethod
    def _add_setting(self, setting: Setting) -> None:
        raise NotImplementedError(f"The window has no editor for {type(setting).__name__}.")

    @_add_setting.register
    def _add_number(self, setting: Number) -> None:
        self.add(setting.label, setting.key, NumberEdit(), setting.meaning)

    @_add_setting.register
    def _leave_to_the_data_step(self, setting: OfSources) -> None:
        pass

    @_add_setting.register
    def _add_one_of(self, setting: OneOf) -> None:
        first = setting.options[0][1]
        self.add(
            setting.label,
            setting.key,
            Radios(setting.options),
            setting.meaning,
            read=lambda: getattr(self._settings, setting.name) or first,
        )

    @_add_setting.register
    def _add_column(self, setting: ColumnSetting) -> None:
        none = [(setting.when_empty, "")] if setting.when_empty else []
        picker = self.add(
            setting.label,
            setting.key,
            Picker(),
            setting.meaning,
            read=lambda: getattr(self._settings, setting.name) or ("" if none else None),
            write=lambda name: self._change(**{setting.name: name or None}),
        )
        self._updates.append(lambda: picker.offer([*none, *self._study.codebook.source("trial").columns]))

    @_add_setting.register
    def _add_columns(self, setting: ColumnsSetting) -> None:
        picker = ValuesPicker(setting.when_empty)
        self.add(setting.label, setting.key, picker, setting.meaning, write=lambda names: self._choose(setting, names))

        def update() -> None:
            offered = getattr(self._settings, setting.among) if setting.among else self._free_columns()
            titled = self._study.codebook.source("trial").titled
            picker.offer(Options(tuple(Option(name, titled(name), 0) for name in offered)))
            self.set_shown(setting.key, not setting.among or bool(offered or getattr(self._settings, setting.name)))

        self._updates.append(update)

    @_add_setting.register
    def _add_event_flag(self, setting: EventFlag) -> None:
        def choose_flag(name: str) -> None:
            if name != self._settings.flag:  # which value is an event is never guessed: a new flag waits for the answer
                self._change(censored=name, event=name)

        def choose_event_value(value: int) -> None:
            flag = self._settings.flag
            self._change(censored=None if value else flag, event=flag if value else None)

        def event_value() -> int | None:
            censored, event = bool(self._settings.censored), bool(self._settings.event)
            return None if censored == event else int(event)

        flag = self.add(
            setting.label, "model.event", Picker(), setting.meaning, lambda: self._settings.flag, choose_flag
        )
        values = Radios([("1, and 0 is censored", 1), ("0, as in ADaM's CNSR", 0)])
        meaning = "Which value of the flag means an event. Getting it backwards reverses the result."
        self.add("An event is", "model.censored", values, meaning, event_value, choose_event_value)

        def update() -> None:
            flag.offer(self._study.codebook.source("trial").columns)
            needed = not all(source.event for source in self._study.plan.sources_in_use.values())
            self.set_shown("model.event", needed)
            self.set_shown("model.censored", needed and self._settings.flag is not None)

        self._updates.append(update)

    @_add_setting.register
    def _add_shifts(self, setting: Shifts) -> None:
        self.add(
            "",
            "model:missing",
            Tick(setting.label),
            setting.meaning,
            read=lambda: self._settings.missing_shift is not None,
            write=lambda ticked: self._change(missing_shift=MissingShift() if ticked else None),
        )
        meaning = "How much worse this arm's missing are assumed to fare than its observed. Below 0, they fare better."
        for arm, label in SHIFTS.items():
            self.add(label, f"{setting.key}.{arm}", NumberEdit("0", blank=0.0), meaning)

        def update() -> None:
            for arm in SHIFTS:
                self.set_shown(f"{setting.key}.{arm}", self._settings.missing_shift is not None)

        self._updates.append(update)

    @_add_setting.register
    def _add_visit_column(self, setting: VisitColumn) -> None:
        def choose(name: str) -> None:
            if name != self._settings.visit:
                self._change(visit=name, visits=(), at=None)

        picker = self.add(setting.label, setting.key, Picker(), setting.meaning, write=choose)
        self._updates.append(lambda: picker.offer(self._study.codebook.source("trial").columns))

    @_add_setting.register
    def _add_visit_list(self, setting: VisitList) -> None:
        editor = self.add(setting.label, setting.key, VisitListEditor(), setting.meaning)

        def update() -> None:
            editor.offer(self._visits)
            self.set_shown(setting.key, bool(self._visits.values or self._settings.visits))

        self._updates.append(update)

    @_add_setting.register
    def _add_tested_visit(self, setting: TestedVisit) -> None:
        def tested() -> Value | None:
            visit = self._settings.at
            return None if visit is None else self._visits.chosen.get(visit, visit)

        picker = self.add(setting.label, setting.key, Picker(), setting.meaning, tested)

        def update() -> None:
            listed = [self._visits.chosen.get(visit, visit) for visit in self._settings.visits]
            picker.offer(
                [(each.label, each.value) for each in self._visits.values if each.value in listed or not listed]
            )
            self.set_shown(setting.key, bool(self._settings.visit))

        self._updates.append(update)

    @property
    def _visits(self) -> Options:
        return self._study.codebook.source("trial").visits

    def _free_columns(self) -> list[str]:
        trial = self._study.plan.trial
        roles = (trial.outcome, trial.arm, trial.id, self._settings.visit) if trial else ()
        return [name for _, name in self._study.codebook.source("trial").columns if name not in roles]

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
