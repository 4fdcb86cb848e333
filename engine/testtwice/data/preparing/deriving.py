"""Changing and deriving values. Each function also says what it did, in a sentence with counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from testtwice.core import dates
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Sentence
from testtwice.core.errors import refusal, unset
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.data.column import Column, folded
from testtwice.data.numerals import DecimalMark
from testtwice.data.preparing.disclosure import listed, marked
from testtwice.data.preparing.filters import about_absent
from testtwice.data.written_dates import with_dates_read
from testtwice.plan.checks import in_range
from testtwice.plan.schema import Bands, Value

SIGNIFICANT_DIGITS = 13


@dataclass(frozen=True)
class Derived:
    """A changed or new column, with the account of what was done."""

    column: Column
    done: str | Sentence
    cautions: tuple[Caution, ...] = ()


def tidied(values: Floats, sizes: Floats) -> Floats:
    """Undo binary rounding, so that 7.1 − 7.6 is −0.5 and falls on the right side of a threshold there."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (SIGNIFICANT_DIGITS - np.ceil(np.log10(sizes)))
        return np.where((scale >= 1) & (scale <= 1e22), np.round(values * scale) / scale, values) + 0.0


def recoded(column: Column, mapping: Mapping[str, Value], key: str, private: bool) -> Derived:
    """All at once, so that two levels can be swapped. An empty value, old or new, means missing."""
    if column.verbatim:
        raise refusal(key, f"{column.name} is the id, which cannot be recoded. Take it out of the recoding.")
    levels = replace(column, origin=replace(column.origin, na="text")).levels()
    positions, changes = np.arange(len(column)), []
    named = [old for old in mapping if old.strip()]
    blank = column.missing() & ~levels.among(named)
    if column.rows is not None:  # a subject who has no row has no cell to be blank
        blank &= column.rows >= 0
    for index, (old, new) in enumerate(mapping.items()):
        if (rows := levels.among([old]) if old.strip() else blank).any():
            positions[rows] = len(column) + index
            became = marked(quoted(new), private) if new != "" else "missing"
            count = counted(int(rows.sum()), "row")
            was = marked(quoted(old), private) if old.strip() else "a blank"
            changes.append(Sentence(was, " became ", became, f" in {count}"))
    new_values = Column.from_texts(np.array(list(map(plain, mapping.values())), dtype=object), DecimalMark())
    cells = _with_new_values(column, new_values).take(positions)
    result = with_dates_read(replace(cells, rows=column.rows, value_labels={}, stored_as_text=False))
    done = Sentence(f"In {column.name}, ", listed(changes, most=40) or "no value was recoded", ".")
    return Derived(result, done, tuple(about_absent("The recoding of", levels.absent(named), column, key, private)))


def _with_new_values(column: Column, new_values: Column) -> Column:
    """Dates that are recoded to plain numbers go back to being text, so that the two are never taken for each other."""
    if column.holds_dates and not np.isnan(new_values.numbers).all():
        return column.with_cells(Column.from_texts(column.texts(), DecimalMark())).followed_by(new_values)
    numbers = new_values.numbers.copy()
    for position, text in enumerate(new_values.texts()):
        if column.timing and (timed := dates.parse(text)) and timed.timing.is_date == column.holds_dates:
            numbers[position] = timed.number
    return column.followed_by(replace(new_values, numbers=numbers))


def multiplied(column: Column, factor: float, key: str) -> Derived:
    if column.holds_dates:
        raise refusal(key, f"{column.name} holds dates, which cannot be multiplied. Take its multiplier out.")
    if not in_range(factor) or factor == 0 or column.verbatim:
        raise refusal(
            key, f"The multiplier of {column.name} must be a number other than 0, on a column that is not the id."
        )
    with np.errstate(over="ignore"):
        product = column.numbers * factor
    # Text stays as it is, to be refused if its row is analysed.
    spellings = None if column.spellings is None else np.where(np.isnan(product), column.spellings, -1)
    result = column.with_cells(Column(tidied(product, np.abs(product)), spellings, column.vocabulary))
    count = counted(int((~np.isnan(product)).sum()), "row")
    return Derived(result, f"{column.name} was multiplied by {plain(factor)} in {count}.")


def _band_labels(bands: Bands) -> tuple[str, ...]:
    """The default names leave out the cut-points, which may differ between sources."""
    return bands.labels or tuple(f"band {number}" for number in range(1, len(bands.cuts) + 2))


def _band_ranges(bands: Bands) -> list[str]:
    cuts = list(map(plain, bands.cuts))
    if isinstance(bands.cuts[0], str) and "-" in cuts[0][1:]:  # dates
        return [f"before {cuts[0]}", *(f"{low} to before {high}" for low, high in pairwise(cuts)), f"from {cuts[-1]}"]
    return [f"under {cuts[0]}", *(f"{low} to under {high}" for low, high in pairwise(cuts)), f"{cuts[-1]} and over"]


def check_bands(bands: Bands, key: str) -> None:
    for field, prompt in (
        ("column", "Choose the column to cut."),
        ("name", "Give the bands a name."),
        ("cuts", "Give the cut-points."),
    ):
        if not getattr(bands, field):
            raise unset(f"{key}.{field}", prompt)
    cuts = list(map(dates.limit_as_number, bands.cuts))
    if not all(map(in_range, cuts)) or any(low >= high for low, high in pairwise(cuts)):
        raise refusal(f"{key}.cuts", "The cut-points must be numbers or dates in rising order, such as 23; 25.")
    labels = set(map(folded, _band_labels(bands))) - {""}
    if not len(labels) == len(_band_labels(bands)) == len(bands.cuts) + 1:
        count = len(bands.cuts)
        raise refusal(
            f"{key}.labels", f"{counted(count, 'cut-point')} make {count + 1} bands. Give {count + 1} different labels."
        )


def banded(column: Column, bands: Bands, key: str) -> Derived:
    numbers = column.as_numbers_or_dates(f"{key}.column", "Recode it to a number, or to missing.")
    cuts = [column.number_for(cut, f"{key}.cuts") for cut in bands.cuts]
    labels = _band_labels(bands)
    codes = np.where(np.isnan(numbers), -1, np.searchsorted(cuts, numbers, side="right"))
    cells = Column(np.full(len(codes), np.nan), codes, np.array(labels, dtype=object))
    counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:].tolist()
    parts = (
        f"{quoted(label)} ({span}: {counted(count, 'row')})"
        for label, span, count in zip(labels, _band_ranges(bands), counts, strict=True)
    )
    done = f"{bands.name} is {column.name} cut into {listing(parts, most=40)}."
    return Derived(column.with_cells(cells).named(bands.name or ""), done)
