"""Making a column's name, levels and units agree with the trial's."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from testtwice.analysis.codebook.choices import Choice, Choices
from testtwice.analysis.codebook.sources import SourceCodebook
from testtwice.core.wording import plain
from testtwice.plan.keys import value_at
from testtwice.plan.mapping import ColumnMapping, mapping_for, mappings_of, with_mapping
from testtwice.plan.schema import Source, Value
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets.boxes import clear, column, named
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, Picker, TextEdit
from testtwice_desktop.widgets.entry_list import removable
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.form import Form, problems_under
from testtwice_desktop.widgets.labels import Text

MOST_LEVELS = 40


class MappingCard(QWidget):
    """One column's new name, its factor, its codes for missing and what each level becomes."""

    def __init__(self, study: StudyModel, key: str, original: str) -> None:
        super().__init__()
        self._study, self._key, self._original = study, key, original
        self._prefix = f"{key}:map:{original}"
        self._own = Choices()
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
        self._own, theirs = codebook.mapped.get(mapping.name, (self._own, Choices()))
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

    def _list_levels(self, theirs: Choices) -> None:
        """Of a column of many numbers, only the words among them and what is recoded already."""
        own = self._own
        recoded = {own.chosen.get(old, old) for old, new in self._mapping.recode.items() if new != ""}
        levels = [
            each for each in own.values if own.distinct <= 12 or isinstance(each.value, str) or each.value in recoded
        ][:MOST_LEVELS]
        if (own.blanks and own.distinct <= 12) or "" in self._mapping.recode:
            levels.append(Choice("", "A blank", own.blanks))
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
