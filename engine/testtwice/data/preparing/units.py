"""The units that a file states for its values, and the conversion of times from one unit to another."""

from collections import Counter

import numpy as np

from testtwice.core.arrays import Floats, Ints, Texts
from testtwice.core.cautions import Sentence
from testtwice.core.wording import counted
from testtwice.data import adam, name_hints
from testtwice.data.column import folded
from testtwice.data.preparing.deriving import tidied
from testtwice.data.preparing.frame import Frame

DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}


def converted_times(times: Floats, unit: str, to: str) -> Floats:
    """Rounded to 13 digits, so that times which are equal in any unit stay tied."""
    if unit == to:
        return times
    product = times * DAYS_IN[unit] / DAYS_IN[to]
    return tidied(product, np.abs(product))


def stated_units(frame: Frame, name: str, rows: Ints) -> Texts | None:
    """Each row's AVALU, in its usual spelling and empty where there is none. None if AVALU is not about this column."""
    names = {name.upper(), frame.original_name(name).upper()}
    if not frame.has(adam.UNIT) or names.isdisjoint(adam.IN_THAT_UNIT):
        return None
    column = frame.peek(adam.UNIT, frame.key).take(rows)
    levels = column.levels()
    spelt = [name_hints.unit_spelt(label) or folded(label) for label in levels.labels]
    units: Texts = np.array([*spelt, ""], dtype=object)[np.where(column.missing_words(), -1, levels.codes)]
    return units


def in_one_unit(
    frame: Frame, rows: Ints, outcomes: Floats, unit: str | None
) -> tuple[Floats, str | None, list[Sentence]]:
    """Outcomes that AVALU says are times, in `unit` or else in their commonest; that unit; and what was done.

    A multiplier or a responder's threshold was written for the file's own unit, so beside one nothing is converted.
    """
    source = frame.source
    name = source.outcome or ""
    units = None if source.responder or frame.multiplier(name) != 1 else stated_units(frame, name, rows)
    if units is None:
        return outcomes, None, []
    known = ~np.isnan(outcomes)
    counts = Counter(units[known].tolist())
    unstated = counts.pop("", 0)
    if not counts or not counts.keys() <= DAYS_IN.keys() or (unstated and len(counts) > 1):
        return outcomes, None, []
    unit = unit or max(sorted(counts), key=counts.__getitem__)
    converted, done = outcomes.copy(), []
    for own in sorted(counts.keys() - {unit}):
        these = known & ((units == own) | (units == ""))
        converted[these] = converted_times(outcomes[these], own, unit)
        count = counted(int(these.sum()), "row")
        done.append(Sentence(f"{name} was converted to {unit} in {count}, where {adam.UNIT} says that it is in {own}."))
    return converted, unit, done
