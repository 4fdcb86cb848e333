"""Preparation that only some sources need, each behind its own heading."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from testtwice.analysis.codebook.choices import Option, Options
from testtwice.core.wording import plain
from testtwice.outcomes.registry import is_timed
from testtwice.plan.drafting import ColumnMapping, mapping_for, mappings_of, with_mapping
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Bands, BaselineFile, Nearest, Responder, Value
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.filters import FilterCard, Filters, LimitEdit, LimitsEdit
from testtwice_desktop.widgets.boxes import STRETCH, Expander, clear, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, Picker, TextEdit
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import EntryList, FileChoice, Form, Panel, columns_in, problems_under, removable
from testtwice_desktop.widgets.labels import Text, note

MOST_LEVELS = 40


class MappingCard(Panel):
    """One column's new name, its factor, its codes for missing and what each level becomes."""

    def __init__(self, study: StudyModel, key: str, original: str) -> None:
        super().__init__(study, key)
        self._original = original
        self._prefix = f"{key}:map:{original}"
        self._own = Options()
        self._form = form = Form(study)
        form.add(
            "Its name in the trial",
            f"{self._prefix}:name",
            columns_in(study, "trial", (f"{original}  (unchanged)", original)),
            read=lambda: self._mapping.name,
            write=lambda name: self._change(name=name),
            shown=lambda: key != "trial" or self._mapping.name != self._mapping.original,
        )
        form.add(
            "Multiply by",
            f"{self._prefix}:factor",
            NumberEdit("1"),
            "To convert it to the trial's units.",
            read=lambda: self._mapping.factor,
            write=lambda factor: self._change(factor=factor),
            shown=lambda: self._has_numbers() or self._mapping.factor is not None,
        )
        form.add(
            "Codes for a missing value",
            f"{self._prefix}:missing",
            ListEdit("Codes, such as 999; -99"),
            read=lambda: tuple(old for old, new in self._mapping.recode.items() if new == ""),
            write=self._set_missing,
        )
        self._levels: Form | None = None
        self._listed: object = None
        self._level_box, self._problem = column(), named(f"{self._prefix}:problem", Text())
        self.setLayout(column(Text(original, bold=True), form, self._level_box, self._problem, spacing=6))

    @property
    def _mapping(self) -> ColumnMapping:
        return mapping_for(value_at(self._plan, self._key), self._original)

    def _has_numbers(self) -> bool:
        return any(not isinstance(choice.value, str) for choice in self._own.values)

    def refresh(self) -> None:
        mapping, codebook = self._mapping, self._study.codebook.source(self._key)
        self._own, theirs = codebook.mapped.get(mapping.name, (self._own, Options()))
        self._form.refresh()
        self._list_levels(theirs)
        keys = (f"rename.{mapping.original}", f"recode.{mapping.name}", f"multiply.{mapping.name}")
        self._problem.report(problem for key in keys for problem in problems_under(self._study, f"{self._key}.{key}"))

    def _list_levels(self, theirs: Options) -> None:
        """Of a column of many numbers, only the words among them and what is recoded already."""
        own = self._own
        recoded = {own.chosen.get(old, old) for old, new in self._mapping.recode.items() if new != ""}
        levels = [
            each for each in own.values if own.distinct <= 12 or isinstance(each.value, str) or each.value in recoded
        ][:MOST_LEVELS]
        if (own.blanks and own.distinct <= 12) or "" in self._mapping.recode:
            levels.append(Option("", "A blank", own.blanks))
        targets = (
            [(each.label, each.value) for each in theirs.values]
            if 0 < theirs.distinct <= MOST_LEVELS and not theirs.suits_range
            else None
        )
        if (levels, targets) != self._listed:
            self._listed = levels, targets
            clear(self._level_box)
            self._levels = Form(self._study, columns=2)
            for level in levels:
                editor = Picker([("Unchanged", None), *targets, ("Missing", "")]) if targets else TextEdit("Unchanged")
                self._levels.add(
                    f"{level.label[:16]} becomes",
                    f"{self._prefix}:level:{plain(level.value)}",
                    editor,
                    f"What “{level.label}” is called in the trial's data.",
                    read=partial(self._target_of, level.value, as_text=not targets),
                    write=partial(self._recode, level.value),
                ).setAccessibleName(f"Level {level.label} becomes")
            self._level_box.addWidget(self._levels)
        if self._levels is not None:
            self._levels.refresh()

    def _spelling(self, value: Value) -> str:
        """The plan may spell a level otherwise than the file does."""
        return next((old for old in self._mapping.recode if self._own.chosen.get(old) == value), plain(value))

    def _target_of(self, value: Value, as_text: bool) -> Value | None:
        target = self._mapping.recode.get(self._spelling(value))
        return (plain(target) or None) if as_text and target is not None else target

    def _recode(self, value: Value, target: Value | None) -> None:
        old = self._spelling(value)
        others = {other: new for other, new in self._mapping.recode.items() if other != old}
        self._change(recode=others if target is None else others | {old: target})

    def _set_missing(self, codes: tuple[str, ...]) -> None:
        kept = {old: new for old, new in self._mapping.recode.items() if new != ""}
        self._change(recode=kept | dict.fromkeys(codes, ""))

    def _change(self, **changes: Any) -> None:
        source = value_at(self._plan, self._key)
        self._study.edit(self._key, with_mapping(source, self._original, replace(self._mapping, **changes)))


class Mappings(Panel):
    """A card for each mapped column of a source, and a picker that adds another."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._cards: dict[str, MappingCard] = {}
        self._stack = column()
        self._add = described(f"{key}:map", "Add a column to map", Picker(placeholder="Add a column…"))
        self._add.chosen.connect(lambda name: self._set(name, ColumnMapping(name, name)))
        self.setLayout(column(self._stack, self._add))

    def refresh(self) -> None:
        mappings, codebook = mappings_of(self._plan.sources[self._key]), self._study.codebook.source(self._key)
        if [each.original for each in mappings] != list(self._cards):
            clear(self._stack)
            self._cards = {each.original: MappingCard(self._study, self._key, each.original) for each in mappings}
            for original, card in self._cards.items():
                self._stack.addWidget(
                    removable(card, f"{self._key}:map:{original}", "this mapping", partial(self._set, original, None))
                )
        for card in self._cards.values():
            card.refresh()
        mapped = {name for each in mappings for name in (each.name, each.original)}
        self._add.offer([(label, name) for label, name in codebook.columns if name not in mapped])
        self._add.show_value(None)

    def _set(self, original: str, mapping: ColumnMapping | None) -> None:
        self._study.edit(self._key, with_mapping(value_at(self._plan, self._key), original, mapping))


class SubjectsFile(Panel):
    """Asks for the file, such as ADSL, that has one row for each subject."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._file = FileChoice(study, f"{key}.subjects", "the subject-level file")
        self._remove = button(
            f"{key}.subjects:remove", "Remove this file", lambda: study.edit(f"{key}.subjects", None), "link"
        )
        about = note(
            "A file with one row for each subject, such as ADSL, adds its columns and lets dropouts be counted."
        )
        self.setLayout(column(about, self._file, row(self._remove, STRETCH)))

    def refresh(self) -> None:
        self._file.refresh()
        self._remove.setVisible(bool(self._plan.sources[self._key].subjects))


def nearest_row(study: StudyModel, source: str) -> Form:
    """Asks for the column, the target and the window that pick one row of each subject."""
    form, key = Form(study, columns=2, prompts=False), f"{source}.nearest"

    def in_use() -> bool:
        return value_at(study.plan, key) is not None

    def choose_day(name: str | None) -> None:
        if name is None or not in_use():
            study.edit(key, Nearest(name) if name else None)
        else:
            study.edit(f"{key}.column", name)

    days = columns_in(study, source, ("None: keep every row", None))
    explanation = "The column of study days, such as ADY, or of dates."
    form.add("Study day", f"{key}.column", days, explanation, write=choose_day, wide=True)
    form.add("Target day", f"{key}.target", LimitEdit(), shown=in_use)
    ties = Picker([("Keep the later", "later"), ("Keep the earlier", "earlier")])
    form.add("If two are equally near", f"{key}.tie", ties, shown=in_use)
    form.add("Window from", f"{key}.min", LimitEdit("no limit"), shown=in_use)
    form.add("Window to", f"{key}.max", LimitEdit("no limit"), shown=in_use)
    return form


class DerivedOutcome(Panel):
    """Asks for a column to subtract, and for any rule that makes a responder."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._form = Form(study, prompts=False)
        self._form.add(
            "Subtract, for a change from baseline",
            f"{key}.subtract",
            columns_in(study, key, ("Nothing", None)),
            "For a change: the outcome minus this column.",
        )
        self._form.add_tick(
            "Count responders, by a rule",
            f"{key}:responder",
            read=lambda: value_at(study.plan, f"{key}.responder") is not None,
            write=lambda ticked: study.edit(f"{key}.responder", Responder() if ticked else None),
        )
        self._rule = FilterCard(study, f"{key}.responder", key)
        self.setLayout(column(self._form, self._rule))

    def refresh(self) -> None:
        self._form.refresh()
        self._rule.show_if(self._plan.sources[self._key].responder is not None)


def bands_list(study: StudyModel, source: str) -> EntryList:
    """A card for each number of a source that is cut into categories."""

    def next_bands() -> Bands:
        """The trial's name and labels, so that the levels agree. The cut-points are this source's own."""
        made = {bands.name for bands in study.plan.sources[source].bands}
        waiting = (bands for bands in study.plan.sources["trial"].bands if bands.name not in made)
        return next((Bands(bands.name, bands.column, (), bands.labels) for bands in waiting), Bands())

    return EntryList(study, f"{source}.bands", "bands", next_bands, partial(_bands_card, source=source))


def _bands_card(study: StudyModel, key: str, source: str) -> Form:
    form = Form(study, prompts=False)
    form.add("Column to cut", f"{key}.column", columns_in(study, source))
    form.add("Cut-points", f"{key}.cuts", LimitsEdit("23; 25"), "Each cut-point is the least value of the next band.")
    form.add("Labels", f"{key}.labels", ListEdit("Normal; Overweight; Obese"), "One more than there are cut-points.")
    form.add("New column's name", f"{key}.name", TextEdit("The same in every source"))
    return form


class BaselineCard(Panel):
    """One covariate that is taken from a long file."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study)
        form = Form(study, prompts=False)
        form.add("Value", f"{key}.value", columns_in(study, key))
        form.add("New column's name", f"{key}.name", TextEdit("The same in every source"))
        self._parts = FileChoice(study, f"{key}.file", "a long file, such as ADLB"), form, Filters(study, key)
        self.setLayout(column(*self._parts))

    def refresh(self) -> None:
        for part in self._parts:
            part.refresh()


def baselines_list(study: StudyModel, source: str) -> EntryList:
    """A card for each covariate that a source takes from another file."""

    def next_baseline() -> BaselineFile:
        """Most likely another parameter of the same file."""
        earlier = study.plan.sources[source].baseline
        return BaselineFile(earlier[-1].file, earlier[-1].sheet, earlier[-1].reading) if earlier else BaselineFile()

    return EntryList(study, f"{source}.baseline", "a baseline value", next_baseline, BaselineCard)


# Each part with its heading, and the settings of a source that show it to be in use.
PARTS: dict[str, tuple[Callable[[StudyModel, str], Panel], tuple[str, ...]]] = {
    "Join a subject-level file": (SubjectsFile, ("subjects",)),
    "Keep the row nearest a day": (nearest_row, ("nearest",)),
    "Derive the outcome": (DerivedOutcome, ("subtract", "responder")),
    "Map names, levels and units": (Mappings, ("rename", "recode", "multiply")),
    "Cut a number into bands": (bands_list, ("bands",)),
    "Take a baseline value from another file": (baselines_list, ("baseline",)),
}


class Preparation(Panel):
    """A part is built when it is first unfolded. Most never are, and all at once would stall the window."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._parts: dict[str, Panel] = {}
        self._places = {title: column(margin=(14, 0, 0, 8)) for title in PARTS}
        self._sections = {title: Expander(title, holding(self._places[title]), f"{key}:{title}") for title in PARTS}
        for section in self._sections.values():
            section.button.clicked.connect(self.refresh)
        self.setLayout(column(*self._sections.values(), spacing=2, margin=(14, 0, 0, 0)))

    @property
    def unfolded(self) -> bool:
        return any(section.button.isChecked() for section in self._sections.values())

    def refresh(self) -> None:
        study, source = self._study, self._plan.sources[self._key]
        repeats = any(problem.options for problem in problems_under(study, f"{self._key}.id"))
        for title, (make, settings) in PARTS.items():
            offered = make is nearest_row and repeats and not is_timed(study.plan)
            self._sections[title].set_in_use(offered or any(getattr(source, name) for name in settings))
            if self._sections[title].button.isChecked():
                if title not in self._parts:
                    self._parts[title] = make(study, self._key)
                    self._places[title].addWidget(self._parts[title])
                self._parts[title].refresh()
