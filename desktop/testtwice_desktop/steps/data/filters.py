"""The rules that a row must meet."""

from enum import Enum
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from testtwice.analysis.codebook.choices import Options
from testtwice.core import dates
from testtwice.data.preparing.filters import describe
from testtwice.data.preparing.outcome import measure_of
from testtwice.plan.checks import filter_problems
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Filter, Limit, Responder
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets.boxes import column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, Picker, number_from, text_from
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import EntryList, Panel, bind, problems_under
from testtwice_desktop.widgets.labels import Text, tooltip, without_mnemonics
from testtwice_desktop.widgets.lists import ValuesPicker


class LimitEdit(NumberEdit):
    """One limit, or none."""

    def value(self) -> Any:
        return _limit_from(self.text()) if self.text().strip() else None

    def _normal(self, value: Any) -> Any:
        return value if isinstance(value, str) else super()._normal(value)

    def _text_of(self, value: Any) -> str:
        return "" if value is None else _text_from(value)


class LimitsEdit(ListEdit):
    """Several limits, with semicolons between them."""

    def value(self) -> Any:
        return tuple(map(_limit_from, super().value()))

    def _text_of(self, value: Any) -> str:
        return "; ".join(map(_text_from, value or ()))


def _limit_from(text: str) -> Limit:
    """The plan keeps a date as ISO text, however it was typed."""
    timed = dates.parse(text)
    return number_from(text) if timed is None else timed.timing.text(timed.number)


def _text_from(limit: Limit) -> str:
    return limit if isinstance(limit, str) else text_from(limit)


class Mode(Enum):
    """What a filter asks of its column, in the words of its picker."""

    ONE_OF = "is one of"
    NOT_IN = "is not"
    RANGE = "is between"
    MISSING = "is missing"
    PRESENT = "is not missing"


RESPONDER_MODES = (Mode.ONE_OF, Mode.RANGE)
UNTOLD_MODES = (Mode.ONE_OF, Mode.RANGE)  # a rule with nothing filled in yet could be either


class FilterCard(Panel):
    """A filter of a `source`'s rows; or a responder's rule, which is a filter whose column is the outcome."""

    def __init__(self, study: StudyModel, key: str, source: str) -> None:
        super().__init__(study, key)
        self.setObjectName(key)
        self._source, self._of_responders = source, key.endswith(".responder")
        self._chosen_mode: Mode | None = None
        self._column = Picker(lambda: study.codebook.source(source).columns, "Column…")
        self._column.setDisabled(self._of_responders)
        self._mode = Picker([(each.value, each) for each in (RESPONDER_MODES if self._of_responders else Mode)])
        self._kept = ValuesPicker(self._choices)
        self._left_out = ValuesPicker(self._choices, "Choose values to leave out…")
        self._least, self._greatest = LimitEdit(), LimitEdit()
        self._problem = named(f"{key}:problem", Text())
        described(f"{key}.column", "Filter column", self._column).chosen.connect(self._choose_column)
        described(f"{key}.mode", "Filter mode", self._mode).chosen.connect(self._choose_mode)
        for name, spoken, editor in (
            ("one_of", "values", self._kept),
            ("not_in", "values to leave out", self._left_out),
            ("min", "least value", self._least),
            ("max", "greatest value", self._greatest),
        ):
            bind(study, described(f"{key}.{name}", f"Filter {spoken}", editor), partial(study.edit, f"{key}.{name}"))
        study.switched.connect(self._forget_mode)
        self._range = holding(row((self._least, 1), QLabel("and"), (self._greatest, 1)))
        fields = self._column, self._mode, self._kept, self._left_out, self._range
        self.setLayout(column(*fields, self._problem, spacing=4))

    @property
    def _rule(self) -> Filter:
        rule: Filter | Responder = value_at(self._plan, self._key)
        if isinstance(rule, Filter):
            return rule
        return Filter(measure_of(self._plan.sources[self._source]), rule.one_of, rule.min, rule.max)

    def _choices(self) -> Options:
        return self._study.codebook.source(self._source).choices.get(self._rule.column or "", Options())

    def refresh(self) -> None:
        rule, choices = self._rule, self._choices()
        mode = self._mode_to_show(rule, choices)
        self._column.show_value(rule.column)
        self._mode.show_value(mode)
        # A plan written by hand may ask several things in one rule, and then each of them shows.
        for picker, values, own_mode in (
            (self._kept, rule.one_of, Mode.ONE_OF),
            (self._left_out, rule.not_in, Mode.NOT_IN),
        ):
            shown = rule.column is not None and (mode is own_mode or values is not None)
            picker.setVisible(shown)
            if shown:
                picker.show_value(values)
        self._range.setVisible(rule.column is not None and (mode is Mode.RANGE or _has_limits(rule)))
        for editor, limit, end in zip(
            (self._least, self._greatest), (rule.min, rule.max), choices.span or ("", ""), strict=True
        ):
            editor.show_value(limit)
            editor.setPlaceholderText(end or "no limit")
        # "Show me" leads to the card, and so to its first field that may be unset.
        unset = (each for each in (self._kept, self._left_out) if not each.isHidden())
        self.setFocusProxy(self._column if rule.column is None else next(unset, self._least))
        problems = dict.fromkeys(problems_under(self._study, self._key))  # every source reports the population's
        self._problem.report(problem for problem in problems if not problem.unset)

    def _mode_to_show(self, rule: Filter, choices: Options) -> Mode:
        if mode := _mode_of(rule):
            self._chosen_mode = mode
            return mode
        if self._chosen_mode is not None and self._chosen_mode in UNTOLD_MODES:
            return self._chosen_mode
        is_a_difference = self._of_responders and not choices.values
        return Mode.RANGE if choices.suits_range or is_a_difference else Mode.ONE_OF

    def _forget_mode(self) -> None:
        self._chosen_mode = None

    def _choose_column(self, name: str) -> None:
        if name != self._rule.column:
            mode = _mode_of(self._rule)
            self._restart(name, None if mode in UNTOLD_MODES else mode)

    def _choose_mode(self, mode: Mode) -> None:
        if mode is not self._chosen_mode:
            self._restart(self._rule.column, mode)

    def _restart(self, name: str | None, mode: Mode | None) -> None:
        self._chosen_mode = mode
        self._study.edit(self._key, Responder() if self._of_responders else _new_rule(name, mode))
        self.refresh()


def _has_limits(rule: Filter) -> bool:
    return rule.min is not None or rule.max is not None


def _mode_of(rule: Filter) -> Mode | None:
    if rule.missing is not None:
        return Mode.MISSING if rule.missing else Mode.PRESENT
    if _has_limits(rule):
        return Mode.RANGE
    if rule.not_in is not None:
        return Mode.NOT_IN
    return None if rule.one_of is None else Mode.ONE_OF


def _new_rule(name: str | None, mode: Mode | None) -> Filter:
    if mode in (Mode.MISSING, Mode.PRESENT):
        return Filter(name, missing=mode is Mode.MISSING)
    return Filter(name, not_in=()) if mode is Mode.NOT_IN else Filter(name)


class FoldedFilter(Panel):
    """A filter in words, which unfold into its editor. One that is unfinished or faulty unfolds by itself."""

    def __init__(self, study: StudyModel, key: str, source: str) -> None:
        super().__init__(study, key)
        self._words, self._card = "", FilterCard(study, key, source)
        self._card.hide()
        self._link = button(f"{key}:edit", "", lambda: self._card.setVisible(self._card.isHidden()), "link")
        self._link.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setLayout(column(self._link, self._card, spacing=4))

    def refresh(self) -> None:
        rule = value_at(self._plan, self._key)
        unfinished = any(filter_problems(rule, self._key))
        self._words = f"{rule.column or 'A new rule'}…" if unfinished else describe(rule)
        self._link.setToolTip(tooltip(f"{self._words}\nClick to change it."))
        self._fit_words()
        self._card.refresh()
        if unfinished or problems_under(self._study, self._key):
            self._card.show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_words()

    def _fit_words(self) -> None:
        words = self.fontMetrics().elidedText(self._words, Qt.TextElideMode.ElideRight, self.width() - 4)
        self._link.setText(without_mnemonics(words))


class Filters(EntryList):
    """A card for each of a source's own filters."""

    def __init__(self, study: StudyModel, source: str) -> None:
        super().__init__(study, f"{source}.where", "a filter", Filter, partial(FoldedFilter, source=source))

    def _add_card(self, index: int) -> Panel:
        card = super()._add_card(index)
        if (frame := card.parentWidget()) and (layout := frame.layout()):
            layout.setContentsMargins(8, 3, 6, 3)  # so that a folded one is as high as a field
        return card
