"""Preparation that only some sources need, each behind its own heading."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from testtwice.analysis.codebook.choices import Option, Options
from testtwice.analysis.codebook.sources import SourceCodebook
from testtwice.core.wording import plain
from testtwice.data.preparing.outcome import measure_of
from testtwice.outcomes.registry import is_timed
from testtwice.plan.drafting import ColumnMapping, mapping_for, mappings_of, with_mapping
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Bands, BaselineFile, Nearest, Responder, Source, Value
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.filters import FilterCard, Filters, LimitEdit, LimitsEdit
from testtwice_desktop.widgets.boxes import STRETCH, Expander, clear, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, Picker, TextEdit, Tick
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.file_choice import FileChoice
from testtwice_desktop.widgets.form import EntryList, Form, problems_under, removable
from testtwice_desktop.widgets.labels import Text, note

MOST_LEVELS = 40


class MappingCard(QWidget):
    """One column's new name, its factor, its codes for missing and what each level becomes."""

    def __init__(self, study: StudyModel, key: str, original: str) -> None:
        super().__init__()
        self._study, self._key, self._original = study, key, original
        self._prefix = f"{key}:map:{original}"
        self._own = Options()
        self._form = form = Form(study)
        self._name = form.add(
            "Its name in the trial",
            f"{self._prefix}:name",
            Picker(),
            read=lambda: self._mapping.name,
            write=lambda name: self._change(name=name),
        )
        form.add(
            "Multiply by",
            f"{self._prefix}:factor",
            NumberEdit("1"),
            "To convert it to the trial's units.",
            read=lambda: self._mapping.factor,
            write=lambda factor: self._change(factor=factor),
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
        return mapping_for(value_at(self._study.plan, self._key), self._original)

    def refresh(self, codebook: SourceCodebook) -> None:
        mapping = self._mapping
        self._own, theirs = codebook.mapped.get(mapping.name, (self._own, Options()))
        self._name.offer(
            [(f"{self._original}  (unchanged)", self._original), *self._study.codebook.source("trial").columns]
        )
        self._form.set_shown(f"{self._prefix}:name", self._key != "trial" or mapping.name != mapping.original)
        numbers = any(not isinstance(choice.value, str) for choice in self._own.values)
        self._form.set_shown(f"{self._prefix}:factor", numbers or mapping.factor is not None)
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
        source = value_at(self._study.plan, self._key)
        self._study.edit(self._key, with_mapping(source, self._original, replace(self._mapping, **changes)))


class Mappings(QWidget):
    """A card for each mapped column of a source, and a picker that adds another."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._cards: dict[str, MappingCard] = {}
        self._stack = column()
        self._add = named(f"{key}:map", Picker(placeholder="Add a column…"))
        self._add.setAccessibleName("Add a column to map")
        explain(self._add)
        self._add.chosen.connect(lambda name: self._set(name, ColumnMapping(name, name)))
        self.setLayout(column(self._stack, self._add))

    def refresh(self, source: Source, codebook: SourceCodebook) -> None:
        mappings = mappings_of(source)
        if [each.original for each in mappings] != list(self._cards):
            clear(self._stack)
            self._cards = {each.original: MappingCard(self._study, self._key, each.original) for each in mappings}
            for original, card in self._cards.items():
                self._stack.addWidget(
                    removable(card, f"{self._key}:map:{original}", "this mapping", partial(self._set, original, None))
                )
        for card in self._cards.values():
            card.refresh(codebook)
        mapped = {name for each in mappings for name in (each.name, each.original)}
        self._add.offer([(label, name) for label, name in codebook.columns if name not in mapped])
        self._add.show_value(None)

    def _set(self, original: str, mapping: ColumnMapping | None) -> None:
        self._study.edit(self._key, with_mapping(value_at(self._study.plan, self._key), original, mapping))


class SubjectsFile(QWidget):
    """Asks for the file, such as ADSL, that has one row for each subject."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._file = FileChoice(study, f"{key}.subjects", "the subject-level file")
        self._remove = button(
            f"{key}.subjects:remove", "Remove this file", lambda: study.edit(f"{key}.subjects", None), "link"
        )
        about = note(
            "A file with one row for each subject, such as ADSL, adds its columns and lets dropouts be counted."
        )
        self.setLayout(column(about, self._file, row(self._remove, STRETCH)))

    def refresh(self, source: Source, codebook: SourceCodebook) -> None:
        self._file.refresh()
        self._remove.setVisible(bool(source.subjects))


class NearestRow(QWidget):
    """Asks for the column, the target and the window that pick one row of each subject."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self._key = study, f"{key}.nearest"
        self._form = form = Form(study, columns=2)
        self._day = form.add(
            "Study day",
            f"{self._key}.column",
            Picker(),
            "The column of study days, such as ADY, or of dates.",
            write=self._choose_day,
            wide=True,
        )
        form.add("Target day", f"{self._key}.target", LimitEdit())
        form.add(
            "If two are equally near",
            f"{self._key}.tie",
            Picker([("Keep the later", "later"), ("Keep the earlier", "earlier")]),
        )
        form.add("Window from", f"{self._key}.min", LimitEdit("no limit"))
        form.add("Window to", f"{self._key}.max", LimitEdit("no limit"))
        self.setLayout(column(form))

    def refresh(self, source: Source, codebook: SourceCodebook) -> None:
        self._day.offer([("None: keep every row", None), *codebook.columns])
        for name in ("target", "min", "max", "tie"):
            self._form.set_shown(f"{self._key}.{name}", source.nearest is not None)
        self._form.refresh(prompts=False)

    def _choose_day(self, name: str | None) -> None:
        if name is None or value_at(self._study.plan, self._key) is None:
            self._study.edit(self._key, Nearest(name) if name else None)
        else:
            self._study.edit(f"{self._key}.column", name)


class DerivedOutcome(QWidget):
    """Asks for a column to subtract, and for any rule that makes a responder."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._form = Form(study)
        self._subtract = self._form.add(
            "Subtract, for a change from baseline",
            f"{key}.subtract",
            Picker(),
            "For a change: the outcome minus this column.",
        )
        self._form.add(
            "",
            f"{key}:responder",
            Tick("Count responders, by a rule"),
            read=lambda: value_at(study.plan, f"{key}.responder") is not None,
            write=lambda ticked: study.edit(f"{key}.responder", Responder() if ticked else None),
        )
        self._rule = FilterCard(study, f"{key}.responder")
        self.setLayout(column(self._form, self._rule))

    def refresh(self, source: Source, codebook: SourceCodebook) -> None:
        self._subtract.offer([("Nothing", None), *codebook.columns])
        self._form.refresh(prompts=False)
        self._rule.setVisible(source.responder is not None)
        if source.responder is not None:
            self._rule.refresh(codebook, measure_of(source))


class BandsCard(Form):
    """One number that is cut into categories."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study)
        self.column = self.add("Column to cut", f"{key}.column", Picker())
        self.add(
            "Cut-points", f"{key}.cuts", LimitsEdit("23; 25"), "Each cut-point is the least value of the next band."
        )
        self.add(
            "Labels", f"{key}.labels", ListEdit("Normal; Overweight; Obese"), "One more than there are cut-points."
        )
        self.add("New column's name", f"{key}.name", TextEdit("The same in every source"))


class BandsList(EntryList[BandsCard]):
    """A card for each of a source's banded columns."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, f"{key}.bands", "bands", self._next_bands, partial(BandsCard, study))

    def refresh(self, source: Source, codebook: SourceCodebook) -> None:
        for card in self.cards():
            card.column.offer(codebook.columns)
            card.refresh(prompts=False)

    def _next_bands(self) -> Bands:
        """The trial's name and labels, so that the levels agree. The cut-points are this source's own."""
        plan = self._study.plan
        made = {bands.name for bands in value_at(plan, self._key)}
        waiting = (bands for bands in value_at(plan, "trial.bands") if bands.name not in made)
        return next((Bands(bands.name, bands.column, (), bands.labels) for bands in waiting), Bands())


class BaselineCard(QWidget):
    """One covariate that is taken from a long file."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._file, self._form = (
            FileChoice(study, f"{key}.file", "a long file, such as ADLB"),
            Form(study),
        )
        self._value = self._form.add("Value", f"{key}.value", Picker())
        self._form.add("New column's name", f"{key}.name", TextEdit("The same in every source"))
        self._filters = Filters(study, f"{key}.where")
        self.setLayout(column(self._file, self._form, self._filters))

    def refresh(self) -> None:
        codebook = self._study.codebook.source(self._key)
        self._value.offer(codebook.columns)
        self._file.refresh()
        self._form.refresh(prompts=False)
        self._filters.refresh(codebook)


class Baselines(EntryList[BaselineCard]):
    """A card for each covariate that a source takes from another file."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(
            study, f"{key}.baseline", "a baseline value", self._next_baseline, partial(BaselineCard, study)
        )

    def refresh(self, source: Source, codebook: SourceCodebook) -> None:
        for card in self.cards():
            card.refresh()

    def _next_baseline(self) -> BaselineFile:
        """Most likely another parameter of the same file."""
        earlier: tuple[BaselineFile, ...] = value_at(self._study.plan, self._key)
        return BaselineFile(earlier[-1].file, earlier[-1].sheet, earlier[-1].reading) if earlier else BaselineFile()


Part = SubjectsFile | NearestRow | DerivedOutcome | Mappings | BandsList | Baselines

# Each part with its heading, and the settings of a source that show it to be in use.
PARTS: dict[str, tuple[Callable[[StudyModel, str], Part], tuple[str, ...]]] = {
    "Join a subject-level file": (SubjectsFile, ("subjects",)),
    "Keep the row nearest a day": (NearestRow, ("nearest",)),
    "Derive the outcome": (DerivedOutcome, ("subtract", "responder")),
    "Map names, levels and units": (Mappings, ("rename", "recode", "multiply")),
    "Cut a number into bands": (BandsList, ("bands",)),
    "Take a baseline value from another file": (Baselines, ("baseline",)),
}


class Preparation(QWidget):
    """A part is built when it is first unfolded. Most never are, and all at once would stall the window."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._parts: dict[str, Part] = {}
        self._places = {title: column() for title in PARTS}
        self._sections = {title: Expander(title, holding(place)) for title, place in self._places.items()}
        for title, section in self._sections.items():
            self._places[title].setContentsMargins(14, 0, 0, 8)
            section.button.setObjectName(f"{key}:{title}")
            section.button.clicked.connect(lambda: self.refresh())
        layout = column(*self._sections.values(), spacing=2)
        layout.setContentsMargins(14, 0, 0, 0)
        self.setLayout(layout)

    def refresh(self) -> bool:
        """Gives whether any part is unfolded."""
        study = self._study
        source, codebook = study.plan.sources[self._key], study.codebook.source(self._key)
        repeats = any(problem.options for problem in problems_under(study, f"{self._key}.id"))
        for title, (make, settings) in PARTS.items():
            offered = make is NearestRow and repeats and not is_timed(study.plan)
            self._sections[title].set_in_use(offered or any(getattr(source, name) for name in settings))
            if self._sections[title].button.isChecked():
                if title not in self._parts:
                    self._parts[title] = make(study, self._key)
                    self._places[title].addWidget(self._parts[title])
                self._parts[title].refresh(source, codebook)
        return any(section.button.isChecked() for section in self._sections.values())
