"""A quantity that is in other units in the pool than in the trial, by what the files say or by its values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.wording import listing
from testtwice.data import adam, name_hints
from testtwice.data.cohort.selection import Selection, hashes_of
from testtwice.data.preparing.units import DAYS_IN, stated_units
from testtwice.data.questions.answers import Multiply
from testtwice.data.questions.codes import suspected_codes

POUND = 0.45359237
SIZES = (DAYS_IN, {"kg": 1.0, "lb": POUND, "g": 0.001}, {"cm": 1.0, "inches": 2.54, "m": 100.0}, {"g/L": 1, "g/dL": 10})
NEAR_ENOUGH = 0.03  # a multiplier may take a month for 30 days
FAR_APART = 1.8  # kilograms to pounds, 2.2, is the least of the common conversions
OTHER_SPREAD = 8
FEWEST_VALUES = 5


@dataclass(frozen=True)
class _Quantity:
    """One source's values of the outcome, or of a covariate."""

    selection: Selection
    columns: tuple[str, ...]  # a difference has two
    values: Floats
    units: tuple[str, ...]  # as the file gives them
    shown_by: str

    @property
    def name(self) -> str:
        return self.columns[0]

    @property
    def multiplier(self) -> float:
        return self.selection.frame.multiplier(self.name)


def about_outcome(trial: Selection, externals: tuple[Selection, ...]) -> Iterator[Caution]:
    ours, *others = (_outcome(each) for each in (trial, *externals))
    for each in (ours, *others):
        yield from _about_mixture(each)
    for theirs in others:
        # Thresholds that differ may be the same in two units, and are asked about as they are.
        if trial.frame.source.responder == theirs.selection.frame.source.responder:
            yield from _compared(ours, theirs)


def about_covariate(name: str, trial: Selection, externals: tuple[Selection, ...]) -> Iterator[Caution]:
    if ours := _covariate(trial, name):
        for theirs in filter(None, (_covariate(each, name) for each in externals)):
            yield from _compared(ours, theirs)


def _outcome(selection: Selection) -> _Quantity:
    frame, source = selection.frame, selection.frame.source
    columns = tuple(filter(None, (source.outcome, source.subtract)))
    if selection.time_unit:
        shown_by = "its dates" if source.start else "the unit given for it" if source.unit else adam.UNIT
        return _Quantity(selection, columns, selection.outcomes, (selection.time_unit,), shown_by)
    if frame.peek(columns[0]).holds_dates:
        return _Quantity(selection, columns, selection.outcomes, ("days",), "its dates")
    return _Quantity(selection, columns, selection.outcomes, *_units_of(selection, columns[0]))


def _covariate(selection: Selection, name: str) -> _Quantity | None:
    """None for categories, and for dates, which have no other units."""
    frame = selection.frame
    if not frame.has(name) or frame.role_of(name):
        return None
    column = frame.peek(name).take(selection.rows)
    if column.holds_dates or column.stored_as_text or column.words().any():
        return None
    return _Quantity(selection, (name,), column.numbers, *_units_of(selection, name))


def _units_of(selection: Selection, name: str) -> tuple[tuple[str, ...], str]:
    """And what shows them."""
    frame = selection.frame
    stated = stated_units(frame, name, selection.rows)
    if stated is not None and (units := sorted(set(stated.tolist()) - {""})):
        return tuple(units), adam.UNIT
    original = frame.original_name(name)
    texts = [(original, f"the name {original}"), (frame.label(name), "its label")]
    if original.upper() in adam.IN_THAT_UNIT:
        texts += ((text, "its parameter") for text in selection.parameters)
    for text, shown_by in texts:
        if unit := name_hints.unit_within(text):
            return (unit,), shown_by
    return (), ""


def _about_mixture(quantity: _Quantity) -> Iterator[Caution]:
    if len(quantity.units) > 1:
        frame = quantity.selection.frame
        question = Question(
            asks=f"Is {quantity.name} in several units in {quantity.selection.name}?",
            denial="No, they are the same",
            about=quantity.name,
            files=frame.hashes,
            by_hand=f"filter on {adam.UNIT}, or convert the values in a copy of the file",
        )
        headline = f"In the rows that are analysed, {adam.UNIT} is {listing(quantity.units, 'or', most=5)}."
        yield Caution("several-units", Severity.GRAVE, f"{frame.key}.where", headline, question=question)


def _compared(ours: _Quantity, theirs: _Quantity) -> Iterator[Caution]:
    if len(ours.units) == len(theirs.units) == 1 and ours.units != theirs.units:
        (to,), (unit,) = ours.units, theirs.units
        factor = next((sizes[unit] / sizes[to] for sizes in SIZES if unit in sizes and to in sizes), None)
        given = theirs.multiplier / ours.multiplier
        if given == 1 if factor is None else abs(given / factor - 1) > NEAR_ENOUGH:
            headline = (
                f"{theirs.name} is in {unit} in {theirs.selection.name}, by {theirs.shown_by}. In the trial "
                f"{ours.name} is in {to}, by {ours.shown_by}."
            )
            yield _caution(ours, theirs, headline, factor and factor * ours.multiplier, to)
            return
    yield from _compared_by_values(ours, theirs)


def _compared_by_values(ours: _Quantity, theirs: _Quantity) -> Iterator[Caution]:
    groups = [each.values[np.isfinite(each.values)] for each in (ours, theirs)]
    groups = [values[~np.isin(values, suspected_codes(values))] for values in groups]
    if min(map(len, groups)) < FEWEST_VALUES:
        return
    in_trial, in_pool = (np.percentile(values, [10, 50, 90]) for values in groups)
    small, large = sorted((in_trial, in_pool), key=lambda deciles: deciles[1])
    narrow, wide = sorted(deciles[2] - deciles[0] for deciles in (small, large))
    apart = small[0] > 0 and small[2] < large[0] and large[1] >= FAR_APART * small[1]
    # Adults' weights vary so much that the heaviest in kilograms overlap the lightest in pounds.
    pounds = small[0] > 35 and small[2] < 160 and bool((np.abs(large * POUND / small - 1) < 0.2).all())
    if apart or pounds or 0 < OTHER_SPREAD * narrow <= wide:
        headline = (
            f"{theirs.name} may be in other units in {theirs.selection.name}: most values run from {in_pool[0]:.4g} to "
            f"{in_pool[2]:.4g} there, and from {in_trial[0]:.4g} to {in_trial[2]:.4g} in the trial."
        )
        if pounds:
            factor, to = (POUND, "kg") if in_pool is large else (1 / POUND, "lb")
            yield _caution(ours, theirs, f"{headline} Pounds and kilograms differ so.", factor * theirs.multiplier, to)
        else:
            yield _caution(ours, theirs, headline, None, "")


def _caution(ours: _Quantity, theirs: _Quantity, headline: str, factor: float | None, to: str) -> Caution:
    """With no `factor`, the reviewer must give one."""
    frame = theirs.selection.frame
    if frame.peek(theirs.name).holds_dates or ours.multiplier != 1 or frame.source.unit:
        factor = None
    question = Question(
        asks=f"Is {theirs.name} in other units in {theirs.selection.name}?",
        remedy=f"Yes: convert it to {to}" if factor else "Yes: let me convert it",
        edits=tuple((f"{frame.key}.multiply", Multiply(name, factor)) for name in theirs.columns) if factor else (),
        denial="No, the same units",
        about=theirs.name,
        files=hashes_of(ours.selection, theirs.selection),
        by_hand="" if factor else f'give the source a multiplier, as in multiply = {{ "{theirs.name}" = 2.5 }}',
    )
    detail = "If the units differ, give it a multiplier."
    return Caution("other-units", Severity.GRAVE, f"{frame.key}.multiply.{theirs.name}", headline, detail, question)
