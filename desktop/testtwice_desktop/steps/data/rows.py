"""The rows of the table of sources. Each has a label, what the study says once, a cell for each source, and a mark."""

from collections.abc import Callable
from dataclasses import replace as with_fields
from functools import partial
from typing import Any, ClassVar, get_args

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from testtwice.analysis.codebook.choices import Options
from testtwice.analysis.codebook.sources import SourceCodebook
from testtwice.analysis.codebook.suggestions import proposed_windows
from testtwice.core.wording import listing, plain
from testtwice.data.cohort.selecting import index_words
from testtwice.data.preparing.filters import describe
from testtwice.data.questions.answers import with_edits
from testtwice.exhibits.hypothesis import is_a_name
from testtwice.exhibits.sources import Likeness, event_rule, found_in, original_name
from testtwice.outcomes.endpoint import adam_name
from testtwice.outcomes.registry import has_visits, is_timed
from testtwice.plan.checks import filter_problems
from testtwice.plan.drafting import mapping_for, with_mapping, with_single_arm
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Filter, Index, Plan, TimeUnit, Value, VisitWindow
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.filters import FilterCard, Filters, FoldedFilter
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Item, Margin, column, holding, named, row, rule
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Entries, NumberEdit, Picker, TextEdit, Tick, commit_typing
from testtwice_desktop.widgets.form import EntryList, Form, columns_in, problems_under
from testtwice_desktop.widgets.icons import Icon, button_icon
from testtwice_desktop.widgets.labels import Text, caption, note

LABEL_LETTERS = 10
LINE = 30  # the height of a field, in pixels, with which words beside one are levelled
UNITS = [(f"in {unit}", unit) for unit in get_args(TimeUnit)]


def level(widget: QWidget) -> QWidget:
    """Words that stand level with the first line of fields."""
    widget.setMinimumHeight(LINE)
    return widget


def columns_of(label: str, study: Item, sources: list[Item], alike: Item, around: Margin) -> QBoxLayout:
    """One line of the table. Widths follow from the shares alone, so that all lines agree."""
    margin = holding(column(level(caption(label)), STRETCH, spacing=0))
    margin.setFixedWidth(LABEL_LETTERS * margin.fontMetrics().horizontalAdvance("n"))
    cells: list[Item] = [margin]
    for content, share in ((study, 10), *((each, 11) for each in sources), (alike, 8)):
        cell = holding(column(content, STRETCH, spacing=0))
        cell.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        cells.append((cell, share))
    return row(*cells, spacing=theme.SECTION, margin=around)


class Cell(Form):
    """Fields with no captions, since the row and the column say what they are."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study, spacing=theme.TIGHT, prompts=False)
        self._grid.setVerticalSpacing(2)

    def field(self, spoken: str, key: str, editor: QWidget, meaning: str, **binding: Any) -> "Cell":
        """Add one, which a screen reader calls `spoken`. Gives the cell."""
        whose = "" if (section := key.split(".")[0]) not in ("trial", "external") else f", in the {section} data"
        self.add("", key, editor, meaning, **binding).setAccessibleName(spoken + whose)
        return self


class Row(QWidget):
    """A subclass makes its cells in `_for_study` and `_for_source`, and puts in `_updates` what redraws the rest."""

    label: ClassVar[str]
    settings: ClassVar[tuple[str, ...]] = ()  # of a source: a question about one of them marks the row

    def __init__(self, study: StudyModel, keys: list[str], ruled: bool = True) -> None:
        super().__init__()
        self._study, self._keys, self.name = study, keys, self.label
        self._updates: list[Callable[[], None]] = []
        self._mark, self._remark = Icon("circle-check", "good"), named(f"{self.label}:alike", note())
        self._remedy = button(f"{self.label}:remedy", "", self._take_remedy, "link")
        self._remedy.setFont(theme.sized(theme.SMALL))
        self._likeness: Likeness | None = None
        alike = level(holding(row(self._mark, (self._remark, 1000), self._remedy, STRETCH, spacing=6)))
        label, around = (self.label, (0, 5, 0, 3)) if ruled else ("", (0, 0, 0, 3))
        line = columns_of(label, self._for_study(), list(map(self._for_source, keys)), alike, around)
        self.setLayout(column(*([rule()] if ruled else []), line, spacing=0))

    @property
    def _plan(self) -> Plan:
        return self._study.plan

    def applies(self) -> bool:
        return True

    def refresh(self, likeness: Likeness | None) -> None:
        self.setVisible(applies := self.applies())
        if not applies:
            return
        for update in self._updates:
            update()
        own = tuple(f"{key}.{setting}" for key in self._keys for setting in self.settings)
        if any(question.key.startswith(own) for question in self._study.questions):
            likeness = Likeness("differs", "See the question above")
        self._likeness = likeness
        self._mark.setVisible(likeness is not None)
        self._remedy.setVisible(bool(likeness and likeness.remedy))
        self._remark.say(likeness.text if likeness and not likeness.remedy else "")
        if likeness is not None:
            alike = likeness.state == "alike"
            self._mark.change_to(*(("circle-check", "good") if alike else ("circle-alert", "caution")))
            self._mark.setAccessibleName(f"{self.label}: {'alike' if alike else 'not alike'}")
            self._remedy.setText(likeness.text)

    def _for_study(self) -> Item:
        return QWidget()

    def _for_source(self, key: str) -> Item:
        raise NotImplementedError

    def _cell(self, spoken: str, key: str, editor: QWidget, meaning: str, **binding: Any) -> Cell:
        """A new cell, with its first field."""
        cell = Cell(self._study).field(spoken, key, editor, meaning, **binding)
        self._updates.append(cell.refresh)
        return cell

    def _codebook(self, key: str) -> SourceCodebook:
        return self._study.codebook.source(key)

    def _any_has(self, *settings: str) -> bool:
        return any(getattr(source, name) for source in self._plan.sources.values() for name in settings)

    def _take_remedy(self) -> None:
        if self._likeness is not None:
            self._study.change_plan(with_edits(self._plan, self._likeness.remedy))


class SubjectRow(Row):
    """Each source's id."""

    label, settings = "Subject", ("id",)

    def _for_source(self, key: str) -> Item:
        ids = columns_in(self._study, key, ("Row number", None))
        return self._cell("Subject id", f"{key}.id", ids, "With an id, a subject who appears twice is noticed.")


class ArmsRow(Row):
    """The two arms, with names where the data have only codes, and the trial's column of them."""

    label, settings = "Arms", ("arm", "treated", "control", "where")

    def _for_study(self) -> Item:
        return column(self._arm("treated", self._set_treated), self._arm("control"), spacing=theme.TIGHT)

    def _arm(self, arm: str, write: Callable[[Value | None], None] | None = None) -> Item:
        key = f"trial.{arm}"

        def options() -> Entries:
            # The plan may spell a value otherwise than the file does: "1" for 1.
            arms, written = self._arms, value_at(self._plan, key)
            same = arms.chosen.get(written)
            return [(each.label, written if each.value == same else each.value) for each in arms.values]

        def shown() -> bool:
            needed = not self._plan.single_arm or (arm == "treated" and value_at(self._plan, "trial.arm"))
            return bool(needed) or value_at(self._plan, key) is not None  # so that the problem of a stray one shows

        def takes_name() -> bool:
            written = value_at(self._plan, key)
            return (written is not None and not is_a_name(written)) or bool(value_at(self._plan, f"{key}_name"))

        meaning = f"The {arm} arm. Rows in other arms are left out."
        cell = self._cell(f"The {arm} arm", key, Picker(options), meaning, write=write, shown=shown)
        meaning = f"What to call the {arm} arm, since the data have only a code."
        cell.field(f"Name of the {arm} arm", f"{key}_name", TextEdit("Its name"), meaning, shown=takes_name)
        words = level(caption(arm.capitalize()))
        words.setFixedWidth(7 * words.fontMetrics().horizontalAdvance("n"))
        self._updates.append(lambda: words.setVisible(shown()))
        return row(column(words, STRETCH), (cell, 1), spacing=0)

    def _for_source(self, key: str) -> Item:
        if key != "trial":
            words = Text()
            self._updates.append(lambda: words.say(self._controls_in(key)))
            return level(words)
        study, meaning = self._study, "The column that names each subject's arm."
        columns = Picker(self._arm_columns, "Column of arms…")
        return self._cell("Arm column", "trial.arm", columns, meaning, write=self._set_arm).field(
            "The trial has a single arm",
            "single_arm",
            Tick("A single arm, with no controls"),
            "The treated are then compared with the external controls alone, with nothing randomised.",
            write=lambda ticked: study.change_plan(with_single_arm(study.plan, ticked)),
        )

    @property
    def _arms(self) -> Options:
        return self._codebook("trial").choices.get(value_at(self._plan, "trial.arm"), Options())

    def _arm_columns(self) -> Entries:
        everyone = [("None: everyone is treated", None)] if self._plan.single_arm else []
        return [*everyone, *self._codebook("trial").columns]

    def _controls_in(self, key: str) -> str:
        name = value_at(self._plan, "trial.arm")
        kept = [describe(each) for each in self._plan.sources[key].where if each.column == name and each.values]
        return f"Controls, where {listing(kept)}" if kept else "All are controls"

    def _set_arm(self, name: str | None) -> None:
        plan = with_value(self._plan, "trial.arm", name)
        self._study.change_plan(plan if name else with_value(plan, "trial.treated", None))

    def _set_treated(self, treated: Value | None) -> None:
        """Of two arms, the other is the control, unless one has been chosen."""
        plan, arms = with_value(self._plan, "trial.treated", treated), self._arms
        others = [choice.value for choice in arms.values if choice.value != treated]
        if arms.distinct == 2 and len(others) == 1 and not plan.single_arm and value_at(plan, "trial.control") is None:
            plan = with_value(plan, "trial.control", others[0])
        self._study.change_plan(plan)


NOT_RECORDED, MAP_VALUES = "\0not recorded", "\0map values"  # no column has such a name


class CriterionRow(Row):
    """One rule of the population: in words, which unfold into its editor, and each source's column for it."""

    label = "Eligible"
    wants_mapping = Signal()

    def __init__(self, study: StudyModel, keys: list[str], index: int) -> None:
        self._index, self._key = index, f"population.where.{index}"
        super().__init__(study, keys, ruled=not index)
        self.name = self._key

    @property
    def _column(self) -> str:
        return value_at(self._plan, f"{self._key}.column") or ""

    def _for_study(self) -> Item:
        rule = FoldedFilter(self._study, self._key, "trial")
        self._updates.append(rule.refresh)
        remove = button(f"{self._key}:remove", "", self._remove, "quiet")
        remove.setIcon(button_icon("x"))
        remove.setAccessibleName("Remove this criterion")
        return row((rule, 1), column(remove, STRETCH), spacing=theme.TIGHT, margin=(0, 3, 0, 3))

    def _for_source(self, key: str) -> Item:
        study, spoken, name = self._study, "Column of the criterion", f"{key}.criterion.{self._index}"
        if key == "trial":
            picker, meaning = columns_in(study, key), "The trial's column for this criterion. Its name is the study's."
            return self._cell(spoken, name, picker, meaning, read=lambda: self._column or None, write=self._restart)
        picker, problem = Picker(partial(self._choices_in, key)), named(f"{name}:lacking", note())
        self._updates.append(lambda: picker.setEnabled(bool(self._column)))
        self._updates.append(lambda: problem.report(problems_under(study, f"{key}.unchecked.{self._column}")))
        meaning = "This source's column for the criterion, if it recorded one."
        read, write = partial(self._chosen_in, key), partial(self._choose_in, key)
        return column(self._cell(spoken, name, picker, meaning, read=read, write=write), problem, spacing=0)

    def _choices_in(self, key: str) -> Entries:
        names = [original_name(self._plan.sources[key], name) for _, name in self._codebook(key).columns]
        mapping = [("Its values are coded otherwise…", MAP_VALUES)] if self._chosen_in(key) in names else []
        return [*((name, name) for name in names), ("Not recorded", NOT_RECORDED), *mapping]

    def _restart(self, name: str) -> None:
        if name != self._column:
            self._study.edit(self._key, Filter(name))

    def _chosen_in(self, key: str) -> str | None:
        if self._column in value_at(self._plan, f"{key}.unchecked"):
            return NOT_RECORDED
        spelt = (name for name in self._codebook(key).names if name.casefold() == self._column.casefold())
        return next((original_name(self._plan.sources[key], name) for name in spelt), None)

    def _choose_in(self, key: str, choice: str) -> None:
        source, name = value_at(self._plan, key), self._column
        before = original_name(source, name)
        if choice == MAP_VALUES:
            source = with_mapping(source, before, mapping_for(source, before))
            self.wants_mapping.emit()
        elif choice not in (NOT_RECORDED, before):
            source = with_mapping(source, before, None)
            if choice.casefold() != name.casefold():
                source = with_mapping(source, choice, with_fields(mapping_for(source, choice), name=name))
        others = tuple(each for each in source.unchecked if each != name)
        self._study.edit(key, replace(source, unchecked=(*others, name) if choice == NOT_RECORDED else others))

    def _remove(self) -> None:
        commit_typing(self)
        plan, rules = self._plan, self._plan.population.where
        kept = (*rules[: self._index], *rules[self._index + 1 :])
        for index, source in enumerate(plan.external):
            unchecked = tuple(name for name in source.unchecked if name in (each.column for each in kept))
            plan = with_value(plan, f"external.{index}.unchecked", unchecked)
        self._study.change_plan(with_value(plan, "population.where", kept))


class FiltersRow(Row):
    """Adds a criterion for all sources, and holds the filters that pick one source's own rows."""

    label = "Eligible"

    def _for_study(self) -> Item:
        def add() -> None:
            self._study.edit("population.where", (*self._plan.population.where, Filter()))

        link = button("population.where:add", "+ Add a criterion", add, "link")
        link.setToolTip("A rule of eligibility, which holds for the trial and for every external source.")
        return level(holding(row(link, STRETCH)))

    def _for_source(self, key: str) -> Item:
        filters = Filters(self._study, key)
        self._updates.append(filters.refresh)
        filters.setToolTip("A filter picks rows of this source alone, such as its parameter or its visit.")
        return level(filters)


class SubgroupRow(Row):
    """Shown only while the analysis is of a subgroup."""

    label = "Subgroup"

    def applies(self) -> bool:
        return self._any_has("subgroup")

    def _for_study(self) -> Item:
        def remove() -> None:
            self._study.change_plan(with_edits(self._plan, tuple((f"{key}.subgroup", ()) for key in self._keys)))

        return level(holding(row(button("subgroup:remove", "Analyse everyone", remove, "link"), STRETCH)))

    def _for_source(self, key: str) -> Item:
        words, problem = named(f"{key}.subgroup", Text()), note()
        self._updates.append(lambda: words.say(listing(map(describe, self._plan.sources[key].subgroup)) or "All"))
        self._updates.append(lambda: problem.report(problems_under(self._study, f"{key}.subgroup")))
        return column(level(words), problem, spacing=0)


class TimeZeroRow(Row):
    """The date from which a time counts, and which of a subject's several rows is analysed."""

    label, settings = "Time zero", ("start", "index")

    def applies(self) -> bool:
        several = any(self._codebook(key).row_orders for key in self._keys)
        return is_timed(self._plan) or several or self._any_has("start", "index")

    def _for_source(self, key: str) -> Item:
        def set_start(name: str | None) -> None:
            source = self._plan.sources[key]
            self._study.edit(key, replace(source, start=name, unit=None if name else source.unit))

        def starts() -> Entries:
            plain_start = "Randomisation" if key == "trial" and not self._plan.single_arm else "As the file gives it"
            return [(plain_start, None), *self._codebook(key).columns]

        def takes_start() -> bool:
            return is_timed(self._plan) or bool(self._plan.sources[key].start)

        meaning = "With a date here, the endpoint's column is the date of the event or of last contact."
        cell = self._cell(
            "Date of time zero", f"{key}.start", Picker(starts), meaning, write=set_start, shown=takes_start
        )
        meaning = "Which of a subject's eligible rows is analysed. Only the first is free of hindsight."
        rows = partial(self._rows_on_offer, key)
        return cell.field("Row that is time zero", f"{key}.index", Picker(rows, "Which row?"), meaning, shown=rows)

    def _rows_on_offer(self, key: str) -> Entries:
        chosen = self._plan.sources[key].index
        orders = dict.fromkeys((*self._codebook(key).row_orders, *([chosen.order] if chosen else [])))
        indexes = [Index(order, take) for take in ("first", "last", "random") for order in orders]
        offered = [(f"At {index_words(index)}", index) for index in indexes]
        return [*offered, *([("No choice of row", None)] if chosen else [])]


class EntryRow(Row):
    """From when each source's subjects were at risk."""

    label, settings = "At risk from", ("entry",)

    def applies(self) -> bool:
        return is_timed(self._plan) or self._any_has("entry")

    def _for_source(self, key: str) -> Item:
        meaning = "For patients who joined only later, as with a test, and so were sure to live until then."
        return self._cell("At risk from", f"{key}.entry", columns_in(self._study, key, ("Time zero", None)), meaning)


class EndpointRow(Row):
    """The endpoint's name and unit, and each source's column for it."""

    label, settings = "Endpoint", ("outcome", "unit", "responder", "subtract")

    def _for_study(self) -> Item:
        name = TextEdit()
        self._updates.append(lambda: name.setPlaceholderText(adam_name(self._plan) or "Name the endpoint"))
        cell = self._cell("Name of the endpoint", "hypothesis.endpoint", name, "")
        meaning = "The unit of every time in the analysis. Each source's times are converted to it."
        return cell.field(
            "Unit of time", "model.unit", Picker(self._units), meaning, shown=lambda: is_timed(self._plan)
        )

    def _for_source(self, key: str) -> Item:
        def takes_unit() -> bool:
            source, account = self._plan.sources[key], self._codebook(key).account
            known = source.start or (account and account.time_unit)
            return bool(source.unit or (is_timed(self._plan) and source.outcome and not known))

        meaning = "The endpoint: a number for each subject, or a date."
        cell = self._cell("Outcome", f"{key}.outcome", columns_in(self._study, key), meaning)
        units, meaning = Picker([("Unit not stated", None), *UNITS]), "The unit of this source's own times."
        return cell.field("Unit of the times", f"{key}.unit", units, meaning, shown=takes_unit)

    def _units(self) -> Entries:
        account = self._codebook("trial").account
        unit = None if self._plan.model.unit or not account else account.time_unit
        return [(f"in {unit}" if unit else "in the trial's unit", None), *UNITS]


ANOTHER_RULE = "another rule"


class EventRow(Row):
    """What marks an event in each source, in its own coding."""

    label, settings = "Event", ("event",)

    def applies(self) -> bool:
        return is_timed(self._plan) or self._any_has("event")

    def _for_source(self, key: str) -> Item:
        editor, problem = FilterCard(self._study, f"{key}.event", key), named(f"{key}.event:said", note())
        editor.hide()

        def update() -> None:
            own = self._plan.sources[key].event
            editor.show_if(own is not None and (not editor.isHidden() or any(filter_problems(own, key))))
            problem.report(problems_under(self._study, f"{key}.event") if editor.isHidden() else ())

        def choose(choice: Filter | str | None) -> None:
            editor.setVisible(choice == ANOTHER_RULE)
            self._study.edit(f"{key}.event", self._rule(key) or Filter() if choice == ANOTHER_RULE else choice)
            self.refresh(self._likeness)

        meaning = "Which value marks an event. Any other is a censored time. Getting it backwards reverses the result."
        rules = Picker(partial(self._rules_on_offer, key))
        cell = self._cell("Event", f"{key}:event", rules, meaning, read=partial(self._rule, key), write=choose)
        self._updates.append(update)
        return column(cell, editor, problem, spacing=2)

    def _rule(self, key: str) -> Filter | None:
        return event_rule(self._plan.sources[key], self._plan.model)

    def _rules_on_offer(self, key: str) -> Entries:
        rules = dict.fromkeys(filter(None, (self._rule(key), *self._codebook(key).event_rules)))
        offered = [(describe(each) if each.column else "A new rule", each) for each in rules]
        stray = [] if is_timed(self._plan) else [("None", None)]
        return [*offered, ("Another rule…", ANOTHER_RULE), *stray]


def _window_card(study: StudyModel, key: str) -> Form:
    """One visit's target day and range."""

    def visits() -> Entries:
        return [(each.label or plain(each.value), each.value) for each in study.codebook.source("trial").visits.values]

    form = Form(study, spacing=theme.TIGHT, columns=3, prompts=False)
    form.add("Visit", f"{key}.visit", Picker(visits), "The trial's visit that these days stand for.", wide=True)
    form.add("Day", f"{key}.target", NumberEdit(), "Each subject's record nearest this day is taken.")
    form.add("From", f"{key}.min", NumberEdit(), "The first day that may stand for the visit.")
    form.add("To", f"{key}.max", NumberEdit(), "The last day that may stand for the visit.")
    return form


class VisitsRow(Row):
    """For repeated measures: each source has the trial's visits, or days that the study's windows turn into them."""

    label, settings = "Visits", ("day",)

    def applies(self) -> bool:
        return has_visits(self._plan) or self._any_has("day")

    def _for_study(self) -> Item:
        windows = EntryList(self._study, "model.windows", "a window", VisitWindow, _window_card)
        problem = named("model.windows:problem", note())
        self._updates.append(lambda: windows.show_if(self._any_has("day") or self._plan.model.windows))
        self._updates.append(lambda: problem.report(problems_under(self._study, "model.windows")))
        return column(windows, problem, spacing=2)

    def _for_source(self, key: str) -> Item:
        def choose(name: str | None) -> None:
            plan = with_value(self._plan, f"{key}.day", name)
            visits = self._codebook("trial").visits
            windows = plan.model.windows or proposed_windows(plan.model.visit, visits)
            needed = any(source.day for source in plan.sources.values())
            self._study.change_plan(with_value(plan, "model.windows", windows if needed else ()))

        def options() -> Entries:
            days = [(f"From the days in {name}", name) for _, name in self._codebook(key).columns]
            return [(self._plan.model.visit or "A column of visits", None), *days]

        meaning = "A registry has days, and no visits. Each visit then takes the record nearest its target day."
        return self._cell("Visits", f"{key}.day", Picker(options), meaning, write=choose)


class FoundRow(Row):
    """What the data alone say of each source. It is absent where they say nothing."""

    def applies(self) -> bool:
        return any(map(self._found, self._keys))

    def _for_source(self, key: str) -> Item:
        words = named(f"{key}:{self.label}", Text())
        self._updates.append(lambda: words.say(self._found(key) or "–"))
        words.setIndent(9)
        words.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        return level(words)

    def _found(self, key: str) -> str:
        account = self._codebook(key).account
        return found_in(self._plan, account).get(self.label, "") if account else ""


class FollowUpRow(FoundRow):
    """Each source's longest follow-up, and where all are cut."""

    label = "Follow-up"

    def applies(self) -> bool:
        return is_timed(self._plan)

    def _for_study(self) -> Item:
        meaning = "Censors everyone at this time, counted from time zero. Leave it empty to use all follow-up."
        return self._cell("Cut follow-up at", "model.follow_up", NumberEdit("All of it"), meaning)


class YearsRow(FoundRow):
    """The calendar years of time zero."""

    label = "Years"

    def applies(self) -> bool:
        return len(list(filter(self._found, self._keys))) > 1


class MissingRow(FoundRow):
    """How many eligible subjects have no outcome."""

    label = "Missing"


class SeenRow(FoundRow):
    """The share with an outcome at each visit."""

    label = "Seen"


BEFORE_CRITERIA = SubjectRow, ArmsRow
AFTER_CRITERIA = (
    *(SubgroupRow, TimeZeroRow, EntryRow, EndpointRow, EventRow, VisitsRow),
    *(FollowUpRow, SeenRow, YearsRow, MissingRow),
)
