"""Time zero and the clock: which row a subject starts from, and their time, entry and event on the study's clock."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution, Sentence
from testtwice.core.errors import refusal
from testtwice.core.late import pd
from testtwice.core.wording import listing
from testtwice.data import adam
from testtwice.data.column import Column
from testtwice.data.preparing import filters, outcome, units
from testtwice.data.preparing.frame import Frame

UNKNOWN_END = "so that time could be an event or censored. Fill it in, recode the blank, or filter the subject out."


def index_rows(ids: Texts, order: Floats, take: str) -> tuple[Mask, int]:
    """Which rows are at their subject's time zero, and how many subjects had several to choose from.

    It sees no outcome. Rows that tie in `order` stay together, as the visits of one line of therapy do. The random one
    is number ⌊u·k⌋ of k, with u from the SHA-256 of the id, so it is the same on every machine and in any row order.
    """
    subject, names = pd.factorize(ids)
    rank = pd.Series(order).groupby(subject).rank(method="dense").to_numpy(int) - 1
    counts = np.zeros(len(names), dtype=int)
    np.maximum.at(counts, subject, rank + 1)
    chosen = counts - 1 if take == "last" else np.zeros(len(names), dtype=int)
    if take == "random":
        for each in np.flatnonzero(counts > 1).tolist():
            bits = int.from_bytes(hashlib.sha256(names[each].encode()).digest()[:8], "big")
            chosen[each] = bits * int(counts[each]) >> 64
    return rank == chosen[subject], int((counts > 1).sum())


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Of some rows of one source. Times are in `unit`, where that is known."""

    values: Floats  # NaN where missing
    unit: str | None = None
    entries: Floats | None = None  # at risk only after these times
    censored: Mask | None = None  # by the cut of follow-up, whatever the file says of an event

    def take(self, kept: Mask) -> "Outcomes":
        entries = None if self.entries is None else self.entries[kept]
        return Outcomes(self.values[kept], self.unit, entries, None if self.censored is None else self.censored[kept])

    def cut_at(self, follow_up: float) -> "Outcomes":
        """An event at that very time counts."""
        return replace(self, values=np.minimum(self.values, follow_up), censored=self.values > follow_up)

    def restarted_at(self, landmark: float) -> "Outcomes":
        entries = None if self.entries is None else self.entries - landmark
        return replace(self, values=self.values - landmark, entries=entries)


def read_outcomes(
    frame: Frame, rows: Ints, unit: str | None, cautions: list[Caution]
) -> tuple[Outcomes, list[Sentence]]:
    """With any times converted to `unit`, or else left in the source's own; and what was converted."""
    source = frame.source
    if source.start:
        return _from_dates(frame, rows, unit or "days")
    values, entries = outcome.outcomes_of(frame, rows, cautions), None
    if source.entry:
        key = f"{frame.key}.entry"
        if frame.multiplier(source.entry) != frame.multiplier(source.outcome or ""):
            raise refusal(key, f"{source.entry} and {source.outcome} are on one clock. Give them the same multiplier.")
        column = frame.column(source.entry, key).take(rows)
        if column.holds_dates:
            raise refusal(key, f"{column.name} holds dates. Choose the date of time zero too, or a column of times.")
        entries = _known_entries(column, column.as_numbers(key, "Correct it."), values, key)
    if source.unit is None:
        values, unit, done = units.in_one_unit(frame, rows, values, unit)
        if entries is not None and unit:
            entries = units.in_one_unit(frame, rows, entries, unit)[0]
        return Outcomes(values, unit, entries), done
    _refuse_other_stated_unit(frame, rows, source.unit)
    unit = unit or "days"
    done = [Sentence(f"{source.outcome} was converted from {source.unit} to {unit}.")] if unit != source.unit else []
    return _converted(values, entries, source.unit, unit), done


def _converted(times: Floats, entries: Floats | None, own: str, unit: str) -> Outcomes:
    entries = None if entries is None else units.converted_times(entries, own, unit)
    return Outcomes(units.converted_times(times, own, unit), unit, entries)


def _from_dates(frame: Frame, rows: Ints, unit: str) -> tuple[Outcomes, list[Sentence]]:
    """As in ADaM, the day of time zero is day 1. A date of entry gets no such day."""
    source, key = frame.source, frame.key
    if source.unit or source.subtract:
        message = f"With the date {source.start} as time zero, the times come from dates. Remove"
        raise refusal(f"{key}.start", f"{message} the {'unit' if source.unit else 'column that is subtracted'}.")
    (first, start), (last, end) = (_days(frame, rows, setting) for setting in ("start", "outcome"))
    if (backwards := end < start).any():
        raise refusal(
            f"{key}.start",
            f"{last.name} is before {first.name} in {last.first_place(backwards, counting=True)}. Check which is time "
            "zero and which the end, or correct the dates.",
        )
    times, entries = end - start + 1, None
    if source.entry:
        column, entered = _days(frame, rows, "entry")
        entries = _known_entries(column, entered - start, times, f"{key}.entry")
    done = Sentence(f"The time is {last.name} less {first.name}, plus one day, in {unit}.")
    return _converted(times, entries, "days", unit), [done]


def _days(frame: Frame, rows: Ints, setting: str) -> tuple[Column, Floats]:
    key = f"{frame.key}.{setting}"
    column = frame.column(getattr(frame.source, setting), key).take(rows)
    if not column.holds_dates:
        raise refusal(
            key,
            f"{column.name} in {frame.name} does not hold dates. Where time zero is a date, so are the end and any "
            "entry: choose columns of dates, written as 2024-02-29.",
        )
    return column, np.floor(column.as_numbers_or_dates(key, "Give the whole date, or empty the cell."))


def _known_entries(column: Column, entries: Floats, times: Floats, key: str) -> Floats:
    if (unknown := np.isnan(entries) & ~np.isnan(times)).any():
        raise refusal(
            key,
            f"{column.name} is missing in {column.first_place(unknown, counting=True)}, so it is not known from when "
            "that subject was at risk. Fill it in, or filter those subjects out.",
        )
    return np.where(np.isnan(times), np.nan, entries)


def _refuse_other_stated_unit(frame: Frame, rows: Ints, unit: str) -> None:
    name = frame.source.outcome or ""
    stated = units.stated_units(frame, name, rows) if frame.multiplier(name) == 1 else None
    if stated is not None and (others := sorted(set(stated.tolist()) & units.DAYS_IN.keys() - {unit})):
        message = f"{adam.UNIT} says that {name} is in {listing(others)} in {frame.name}, and not in {unit}."
        raise refusal(f"{frame.key}.unit", f"{message} Leave the unit to the file.")


def own_events(frame: Frame, rows: Ints, cautions: list[Caution]) -> Mask | None:
    """Whose time ends in an event, by the source's own rule. None if it has none."""
    rule, key = frame.source.event, f"{frame.key}.event"
    if rule is None:
        return None
    column = frame.column(rule.column or "", key)
    if rule.missing is None:
        cells = column.take(rows)
        if (blank := filters.surely_missing(cells, key, "an unknown end, or a censored time")).any():
            raise refusal(key, f"{column.name} is missing in {cells.first_place(blank, counting=True)}, {UNKNOWN_END}")
    verdicts = filters.apply(rule, column, rows, key)
    cautions += verdicts.cautions
    return verdicts.passed
