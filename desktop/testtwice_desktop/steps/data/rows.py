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
from testtwice_desktop.widgets.boxes import STRETCH, Item, column, holding, named, row, rule
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import NumberEdit, Picker, TextEdit, Tick, commit_typing
from testtwice_desktop.widgets.form import EntryList, Form, problems_under
from testtwice_desktop.widgets.icons import Icon, button_icon
from testtwice_desktop.widgets.labels import Text, caption, note

LABEL_LETTERS = 10
LINE = 30  # the height of a field, in pixels, with which words beside one are levelled
UNITS = [(f"in {unit}", unit) for unit in get_args(TimeUnit)]


def level(widget: QWidget) -> QWidget:
    """Words that stand level with the first line of fields."""
    widget.setMinimumHeight(LINE)
    return widget


def columns_of(label: str, study: Item, sources: list[Item], alike: Item) -> QBoxLayout:
    """One line of the table. Widths follow from the shares alone, so that all lines agree."""
    margin = holding(column(level(caption(label)), STRETCH, spacing=0))
    margin.setFixedWidth(LABEL_LETTERS * margin.fontMetrics().horizontalAdvance("n"))
    cells: list[Item] = [margin]
    for content, share in ((study, 10), *((each, 11) for each in sources), (alike, 8)):
        cell = holding(column(content, STRETCH, spacing=0))
        cell.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        cells.append((cell, share))
    return row(*cells, spacing=theme.SECTION)


class Cell(Form):
    """Fields with no captions, since the row and the column say what they are."""

    def __init__(self, study: StudyModel, columns: int = 1) -> None:
        super().__init__(study, spacing=theme.TIGHT, columns=columns)
        self._grid.setHorizontalSpacing(6)
        self._grid.setVerticalSpacing(2)


class Row(QWidget):
    """A subclass makes its cells in `_for_study` and `_for_source`, and offers their choices in `_offer`."""

    label: ClassVar[str]
    settings: ClassVar[tuple[str, ...]] = ()  # of a source: a question about one of them marks the row

    def __init__(self, study: StudyModel, keys: list[str], ruled: bool = True) -> None:
        super().__init__()
        self._study, self._keys, self.name = study, keys, self.label
        self._cells: dict[str, Cell] = {}  # by the name of each of their editors
        self._editors: dict[str, Any] = {}
        self._mark, self._remark = Icon("circle-check", "good"), named(f"{self.label}:alike", note())
        self._remedy = button(f"{self.label}:remedy", "", self._take_remedy, "link")
        self._remedy.setFont(theme.sized(theme.SMALL))
        self._likeness: Likeness | None = None
        alike = level(holding(row(self._mark, (self._remark, 1000), self._remedy, STRETCH, spacing=6)))
        line = columns_of(self.label if ruled else "", self._for_study(), list(map(self._for_source, keys)), alike)
        line.setContentsMargins(0, 5 if ruled else 0, 0, 3)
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
        for key in self._keys:
            self._offer(key, self._study.codebook.source(key))
        for cell in dict.fromkeys(self._cells.values()):
            cell.refresh(prompts=False)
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

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        pass

    def _add(self, cell: Cell, spoken: str, name: str, editor: QWidget, meaning: str, **binding: Any) -> Cell:
        self._cells[name], self._editors[name] = cell, cell.add("", name, editor, meaning, **binding)
        whose = "" if (section := name.split(".")[0]) not in ("trial", "external") else f", in the {section} data"
        editor.setAccessibleName(spoken + whose)
        return cell

    def _cell(self, spoken: str, name: str, editor: QWidget, meaning: str, **binding: Any) -> Cell:
        return self._add(Cell(self._study), spoken, name, editor, meaning, **binding)

    def _show(self, name: str, shown: object) -> None:
        self._cells[name].set_shown(name, bool(shown))

    def _any_has(self, *settings: str) -> bool:
        return any(getattr(source, name) for source in self._plan.sources.values() for name in settings)

    def _take_remedy(self) -> None:
        if self._likeness is not None:
            self._study.change_plan(with_edits(self._plan, self._likeness.remedy))


class SubjectRow(Row):
    """Each source's id."""

    label, settings = "Subject", ("id",)

    def _for_source(self, key: str) -> Item:
        return self._cell("Subject id", f"{key}.id", Picker(), "With an id, a subject who appears twice is noticed.")

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        self._editors[f"{key}.id"].offer([("Row number", None), *codebook.columns])


class ArmsRow(Row):
    """The two arms, with names where the data have only codes, and the trial's column of them."""

    label, settings = "Arms", ("arm", "treated", "control", "where")

    def _for_study(self) -> Item:
        lines: list[Item] = []
        for arm, write in (("treated", self._set_treated), ("control", None)):
            meaning = f"The {arm} arm. Rows in other arms are left out."
            cell = self._cell(f"The {arm} arm", f"trial.{arm}", Picker(), meaning, write=write)
            meaning = f"What to call the {arm} arm, since the data have only a code."
            self._add(cell, f"Name of the {arm} arm", f"trial.{arm}_name", TextEdit("Its name"), meaning)
            self._editors[arm] = words = level(caption(arm.capitalize()))
            words.setFixedWidth(7 * words.fontMetrics().horizontalAdvance("n"))
            lines.append(row(column(words, STRETCH), (cell, 1), spacing=0))
        return column(*lines, spacing=theme.TIGHT)

    def _for_source(self, key: str) -> Item:
        if key != "trial":
            self._editors[key] = Text()
            return level(self._editors[key])
        study, meaning = self._study, "The column that names each subject's arm."
        cell = Cell(study)
        self._add(cell, "Arm column", "trial.arm", Picker(placeholder="Column of arms…"), meaning, write=self._set_arm)
        return self._add(
            cell,
            "The trial has a single arm",
            "single_arm",
            Tick("A single arm, with no controls"),
            "The treated are then compared with the external controls alone, with nothing randomised.",
            write=lambda ticked: study.change_plan(with_single_arm(study.plan, ticked)),
        )

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        plan, name = self._plan, value_at(self._plan, "trial.arm")
        if key != "trial":
            kept = [describe(each) for each in plan.sources[key].where if each.column == name and each.values]
            self._editors[key].say(f"Controls, where {listing(kept)}" if kept else "All are controls")
            return
        everyone = [("None: everyone is treated", None)] if plan.single_arm else []
        self._editors["trial.arm"].offer([*everyone, *codebook.columns])
        arms = codebook.choices.get(name, Options())
        for arm, needed in (("treated", name or not plan.single_arm), ("control", not plan.single_arm)):
            # The plan may spell a value otherwise than the file does: "1" for 1.
            written = value_at(plan, f"trial.{arm}")
            same = arms.chosen.get(written)
            offered = [(each.label, written if each.value == same else each.value) for each in arms.values]
            self._editors[f"trial.{arm}"].offer(offered)
            self._show(f"trial.{arm}", needed or written is not None)  # so that the problem of a stray one shows
            self._editors[arm].setVisible(bool(needed) or written is not None)
            is_code = written is not None and not is_a_name(written)
            self._show(f"trial.{arm}_name", is_code or value_at(plan, f"trial.{arm}_name"))

    def _set_arm(self, name: str | None) -> None:
        plan = with_value(self._plan, "trial.arm", name)
        self._study.change_plan(plan if name else with_value(plan, "trial.treated", None))

    def _set_treated(self, treated: Value | None) -> None:
        """Of two arms, the other is the control, unless one has been chosen."""
        plan = with_value(self._plan, "trial.treated", treated)
        arms = self._study.codebook.source("trial").choices.get(value_at(plan, "trial.arm"), Options())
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
        self._rule = FoldedFilter(self._study, self._key)
        remove = button(f"{self._key}:remove", "", self._remove, "quiet")
        remove.setIcon(button_icon("x"))
        remove.setAccessibleName("Remove this criterion")
        layout = row((self._rule, 1), column(remove, STRETCH), spacing=theme.TIGHT)
        layout.setContentsMargins(0, 3, 0, 3)
        return layout

    def _for_source(self, key: str) -> Item:
        if key == "trial":
            meaning = "The trial's column for this criterion. Its name is the study's."
            return self._cell(
                "Column of the criterion",
                f"trial.criterion.{self._index}",
                Picker(),
                meaning,
                read=lambda: self._column or None,
                write=self._restart,
            )
        self._editors[key] = problem = named(f"{key}.criterion.{self._index}:lacking", note())
        meaning = "This source's column for the criterion, if it recorded one."
        binding = {"read": partial(self._chosen_in, key), "write": partial(self._choose_in, key)}
        return column(
            self._cell("Column of the criterion", f"{key}.criterion.{self._index}", Picker(), meaning, **binding),
            problem,
            spacing=0,
        )

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        picker, source = self._editors[f"{key}.criterion.{self._index}"], self._plan.sources[key]
        if key != "trial":
            columns = [(original_name(source, name), original_name(source, name)) for _, name in codebook.columns]
            mapping = [("Its values are coded otherwise…", MAP_VALUES)] if self._chosen_in(key) in dict(columns) else []
            picker.offer([*columns, ("Not recorded", NOT_RECORDED), *mapping])
            picker.setEnabled(bool(self._column))
            self._editors[key].report(problems_under(self._study, f"{key}.unchecked.{self._column}"))
            return
        picker.offer(codebook.columns)
        self._rule.refresh(codebook)

    def _restart(self, name: str) -> None:
        if name != self._column:
            self._study.edit(self._key, Filter(name))

    def _chosen_in(self, key: str) -> str | None:
        if self._column in value_at(self._plan, f"{key}.unchecked"):
            return NOT_RECORDED
        spelt = (name for name in self._study.codebook.source(key).names if name.casefold() == self._column.casefold())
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
        self._editors[key] = filters = Filters(self._study, f"{key}.where")
        filters.setToolTip("A filter picks rows of this source alone, such as its parameter or its visit.")
        return level(filters)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        self._editors[key].refresh(codebook)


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
        self._editors[key] = words, problem = named(f"{key}.subgroup", Text()), note()
        return column(level(words), problem, spacing=0)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        words, problem = self._editors[key]
        words.say(listing(map(describe, self._plan.sources[key].subgroup)) or "All")
        problem.report(problems_under(self._study, f"{key}.subgroup"))


class TimeZeroRow(Row):
    """The date from which a time counts, and which of a subject's several rows is analysed."""

    label, settings = "Time zero", ("start", "index")

    def applies(self) -> bool:
        several = any(self._study.codebook.source(key).row_orders for key in self._keys)
        return is_timed(self._plan) or several or self._any_has("start", "index")

    def _for_source(self, key: str) -> Item:
        def set_start(name: str | None) -> None:
            source = self._plan.sources[key]
            self._study.edit(key, replace(source, start=name, unit=None if name else source.unit))

        cell = Cell(self._study)
        meaning = "With a date here, the endpoint's column is the date of the event or of last contact."
        self._add(cell, "Date of time zero", f"{key}.start", Picker(), meaning, write=set_start)
        meaning = "Which of a subject's eligible rows is analysed. Only the first is free of hindsight."
        return self._add(cell, "Row that is time zero", f"{key}.index", Picker(placeholder="Which row?"), meaning)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        source = self._plan.sources[key]
        plain_start = "Randomisation" if key == "trial" and not self._plan.single_arm else "As the file gives it"
        self._editors[f"{key}.start"].offer([(plain_start, None), *codebook.columns])
        self._show(f"{key}.start", is_timed(self._plan) or source.start)
        orders = dict.fromkeys((*codebook.row_orders, *([source.index.order] if source.index else [])))
        indexes = [Index(order, take) for take in ("first", "last", "random") for order in orders]
        offered = [(f"At {index_words(index)}", index) for index in indexes]
        self._editors[f"{key}.index"].offer([*offered, *([("No choice of row", None)] if source.index else [])])
        self._show(f"{key}.index", orders)


class EntryRow(Row):
    """From when each source's subjects were at risk."""

    label, settings = "At risk from", ("entry",)

    def applies(self) -> bool:
        return is_timed(self._plan) or self._any_has("entry")

    def _for_source(self, key: str) -> Item:
        meaning = "For patients who joined only later, as with a test, and so were sure to live until then."
        return self._cell("At risk from", f"{key}.entry", Picker(), meaning)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        self._editors[f"{key}.entry"].offer([("Time zero", None), *codebook.columns])


class EndpointRow(Row):
    """The endpoint's name and unit, and each source's column for it."""

    label, settings = "Endpoint", ("outcome", "unit", "responder", "subtract")

    def _for_study(self) -> Item:
        cell = self._cell("Name of the endpoint", "hypothesis.endpoint", TextEdit("Name the endpoint"), "")
        meaning = "The unit of every time in the analysis. Each source's times are converted to it."
        return self._add(cell, "Unit of time", "model.unit", Picker(), meaning)

    def _for_source(self, key: str) -> Item:
        cell = self._cell("Outcome", f"{key}.outcome", Picker(), "The endpoint: a number for each subject, or a date.")
        return self._add(cell, "Unit of the times", f"{key}.unit", Picker(), "The unit of this source's own times.")

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        plan, source = self._plan, self._plan.sources[key]
        self._editors[f"{key}.outcome"].offer(codebook.columns)
        self._editors[f"{key}.unit"].offer([("Unit not stated", None), *UNITS])
        known = source.start or (codebook.account and codebook.account.time_unit)
        self._show(f"{key}.unit", source.unit or (is_timed(plan) and source.outcome and not known))
        if key == "trial":
            unit = None if plan.model.unit or not codebook.account else codebook.account.time_unit
            self._editors["model.unit"].offer([(f"in {unit}" if unit else "in the trial's unit", None), *UNITS])
            self._show("model.unit", is_timed(plan))
            self._editors["hypothesis.endpoint"].setPlaceholderText(adam_name(plan) or "Name the endpoint")


ANOTHER_RULE = "another rule"


class EventRow(Row):
    """What marks an event in each source, in its own coding."""

    label, settings = "Event", ("event",)

    def applies(self) -> bool:
        return is_timed(self._plan) or self._any_has("event")

    def _for_source(self, key: str) -> Item:
        self._editors[key] = editor = FilterCard(self._study, f"{key}.event")
        editor.hide()

        def choose(choice: Filter | str | None) -> None:
            editor.setVisible(choice == ANOTHER_RULE)
            self._study.edit(f"{key}.event", self._rule(key) or Filter() if choice == ANOTHER_RULE else choice)
            self.refresh(self._likeness)

        meaning = "Which value marks an event. Any other is a censored time. Getting it backwards reverses the result."
        cell = self._cell("Event", f"{key}:event", Picker(), meaning, read=partial(self._rule, key), write=choose)
        self._editors[f"{key}:problem"] = problem = named(f"{key}.event:said", note())
        return column(cell, editor, problem, spacing=2)

    def _rule(self, key: str) -> Filter | None:
        return event_rule(self._plan.sources[key], self._plan.model)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        own, editor = self._plan.sources[key].event, self._editors[key]
        rules = dict.fromkeys(filter(None, (self._rule(key), *codebook.event_rules)))
        offered = [(describe(each) if each.column else "A new rule", each) for each in rules]
        stray = [] if is_timed(self._plan) else [("None", None)]
        self._editors[f"{key}:event"].offer([*offered, ("Another rule…", ANOTHER_RULE), *stray])
        editor.setVisible(own is not None and (not editor.isHidden() or any(filter_problems(own, key))))
        if not editor.isHidden():
            editor.refresh(codebook)
        self._editors[f"{key}:problem"].report(problems_under(self._study, f"{key}.event") if editor.isHidden() else ())


class WindowCard(Form):
    """One visit's target day and range."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, spacing=theme.TIGHT, columns=3)
        self.visit = self.add(
            "Visit", f"{key}.visit", Picker(), "The trial's visit that these days stand for.", wide=True
        )
        self.add("Day", f"{key}.target", NumberEdit(), "Each subject's record nearest this day is taken.")
        self.add("From", f"{key}.min", NumberEdit(), "The first day that may stand for the visit.")
        self.add("To", f"{key}.max", NumberEdit(), "The last day that may stand for the visit.")


class VisitsRow(Row):
    """For repeated measures: each source has the trial's visits, or days that the study's windows turn into them."""

    label, settings = "Visits", ("day",)

    def applies(self) -> bool:
        return has_visits(self._plan) or self._any_has("day")

    def _for_study(self) -> Item:
        make: Callable[[str], WindowCard] = partial(WindowCard, self._study)
        self._windows = EntryList(self._study, "model.windows", "a window", VisitWindow, make)
        self._problem = named("model.windows:problem", note())
        return column(self._windows, self._problem, spacing=2)

    def _for_source(self, key: str) -> Item:
        def choose(name: str | None) -> None:
            plan = with_value(self._plan, f"{key}.day", name)
            visits = self._study.codebook.source("trial").visits
            windows = plan.model.windows or proposed_windows(plan.model.visit, visits)
            needed = any(source.day for source in plan.sources.values())
            self._study.change_plan(with_value(plan, "model.windows", windows if needed else ()))

        meaning = "A registry has days, and no visits. Each visit then takes the record nearest its target day."
        return self._cell("Visits", f"{key}.day", Picker(), meaning, write=choose)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        days = [(f"From the days in {name}", name) for _, name in codebook.columns]
        self._editors[f"{key}.day"].offer([(self._plan.model.visit or "A column of visits", None), *days])
        if key == "trial":
            self._windows.setVisible(self._any_has("day") or bool(self._plan.model.windows))
            self._problem.report(problems_under(self._study, "model.windows"))
            for window in self._windows.cards():
                window.visit.offer([(each.label or plain(each.value), each.value) for each in codebook.visits.values])
                window.refresh(prompts=False)


class FoundRow(Row):
    """What the data alone say of each source. It is absent where they say nothing."""

    def applies(self) -> bool:
        return any(map(self._found, self._keys))

    def _for_source(self, key: str) -> Item:
        self._editors[key] = words = named(f"{key}:{self.label}", Text())
        words.setIndent(9)
        words.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        return level(words)

    def _offer(self, key: str, codebook: SourceCodebook) -> None:
        self._editors[key].say(self._found(key) or "–")

    def _found(self, key: str) -> str:
        account = self._study.codebook.source(key).account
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
