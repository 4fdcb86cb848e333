"""Which rows are kept: those that meet a `where` rule, and each subject's row nearest a target day."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from testtwice.core import dates
from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.dates import Timing, limit_as_number
from testtwice.core.errors import InputError, refusal, unset
from testtwice.core.late import pd
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.data import adam
from testtwice.data.column import NA_IN_A_PLAN, Column
from testtwice.data.numerals import DecimalMark
from testtwice.data.preparing.disclosure import ColumnPrivacy, marked
from testtwice.plan.checks import in_range
from testtwice.plan.schema import Filter, Nearest, Value

A_HAIR, A_CLEAR_GAP = 1e-6, 1e-3  # as shares of a limit


@dataclass(frozen=True)
class Verdicts:
    """Whether each row passes one rule."""

    passed: Mask
    cautions: list[Caution]
    rule: Sentence  # what a kept row satisfies
    private: bool  # whether the rule names subjects


def describe(rule: Filter) -> str:
    """What a kept row satisfies."""
    return f"{rule.column} is {_condition(rule)}"


def _condition(rule: Filter) -> str:
    parts = [] if rule.one_of is None else [listing(map(plain, rule.one_of), "or", most=100)]
    if rule.min is not None and rule.max is not None:
        parts.append(f"from {plain(rule.min)} to {plain(rule.max)}")
    elif rule.min is not None:
        parts.append(f"at least {plain(rule.min)}")
    elif rule.max is not None:
        parts.append(f"at most {plain(rule.max)}")
    if rule.not_in is not None:
        parts.append(f"other than {listing(map(plain, rule.not_in), 'or', most=100)}")
    if rule.missing is not None:
        parts.append("missing" if rule.missing else "known")
    return " and ".join(parts) or "known"


def apply(rule: Filter, whole: Column, rows: Ints, key: str, disclosure: ColumnPrivacy | None = None) -> Verdicts:
    """A missing value fails `in` and a range, and passes `not_in`. Only the rows still in play must hold numbers."""
    disclosure = disclosure or ColumnPrivacy(whole.name, whole.levels)
    passed, cautions = np.ones(len(rows), dtype=bool), list[Caution]()
    limited = rule.min is not None or rule.max is not None
    private = (bool(rule.values) or limited) and disclosure.names_subjects(rule.values)
    if rule.one_of is not None:
        passed &= disclosure.levels.among(rule.one_of)[rows]
    if rule.not_in is not None:
        passed &= ~disclosure.levels.among(rule.not_in)[rows]
    if rule.values:
        cautions += disclosure.about_spellings(key)
        if absent := disclosure.levels.absent(rule.values):
            whole.refuse_ambiguous_numerals(key)
            cautions += about_absent("The rule on", absent, whole, key, private)
    if rule.missing is not None:
        passed &= surely_missing(whole, key, "a missing value, or a level such as North America")[rows] == rule.missing
    if limited or (not rule.values and rule.missing is None):
        numbers = whole.take(rows)
        if numbers.verbatim:  # ids are held as text, yet a range of them is meaningful
            numbers = numbers.with_cells(Column.from_texts(numbers.texts(), DecimalMark()))
        passed &= _in_range(rule, numbers, key)
        if not private:
            cautions += _about_near_misses(rule, numbers, key)
    return Verdicts(passed, cautions, Sentence(f"{rule.column} is ", marked(_condition(rule), private)), private)


def surely_missing(column: Column, key: str, meanings: str) -> Mask:
    """An NA among text is refused until the reviewer has said which of these meanings it has."""
    if column.name.upper() == adam.IMPUTATION:
        return names_no_imputation(column)
    missing = column.missing()
    if column.origin.na is None and (doubtful := column.missing_words() & ~missing).any():
        raise refusal(
            key,
            f"{column.first_holding(doubtful)}, which is ambiguous: {meanings}. "
            "Say whether NA is missing under “How the file was read”.",
            plan_hint=NA_IN_A_PLAN,
            misread_file=column.origin.file,
        )
    return missing


def names_no_imputation(kinds: Column) -> Mask:
    """Where ADaM leaves DTYPE empty, R writes NA or <NA>, and Python None."""
    return kinds.missing() | kinds.missing_words() | kinds.levels().among(["<NA>", "None"])


def _about_near_misses(rule: Filter, column: Column, key: str) -> Iterator[Caution]:
    """Another program's rounding can leave a value a hair beyond a limit that it was meant to equal."""
    for limit, outwards in ((rule.min, -1), (rule.max, 1)):
        if limit is None or isinstance(limit, str):
            continue
        beyond = outwards * (column.numbers - limit) / (abs(limit) or 1)
        near = (beyond > 0) & (beyond < A_HAIR)
        if near.any() and not ((beyond >= A_HAIR) & (beyond < A_CLEAR_GAP)).any():
            headline = (
                f"In {counted(int(near.sum()), 'row')} of {column.origin.file}, {column.name} misses the limit "
                f"{plain(limit)} by less than a millionth."
            )
            detail = (
                "That looks like a rounding error in the file. If those rows should count, widen the limit a little."
            )
            yield Caution("limit-narrowly-missed", Severity.SERIOUS, key, headline, detail)


def about_absent(setting: str, absent: list[Value], column: Column, key: str, private: bool) -> Iterator[Caution]:
    if absent:
        named = marked(listing(map(quoted, absent)), private)
        headline = Sentence(f"{setting} {column.name} names ", named, f", which no row of {column.origin.file} has.")
        yield Caution("value-in-no-row", Severity.SERIOUS, key, headline)


def _in_range(rule: Filter, column: Column, key: str) -> Mask:
    numbers = column.as_numbers_or_dates(key, "Correct it, or choose values in place of a range.")
    low = -np.inf if rule.min is None else column.number_for(rule.min, key)
    high = np.inf if rule.max is None else column.number_for(rule.max, key)
    last = dates.parse(rule.max) if isinstance(rule.max, str) else None
    if last and last.timing is Timing.DATE:  # the whole of that day counts
        return (numbers >= low) & (numbers < high + 1)
    return (numbers >= low) & (numbers <= high)


def leaves_nobody(rule: Filter, tested: Column, group: str, key: str) -> InputError:
    return refusal(
        key,
        f"The filter “{describe(rule)}” leaves nobody in {group}, of {counted(len(tested), 'row')}. "
        f"{_values_there(tested)} Loosen the filter, or remove it.",
    )


def _values_there(column: Column) -> str:
    """What a filter that left nobody could have kept."""
    levels = column.levels()
    if not levels.labels:
        return f"{column.name} is empty in all of those rows."
    if len(levels.labels) > 8 and not column.words().any():
        return f"There {column.name} runs from {levels.labels[0]} to {levels.labels[-1]}."
    return f"There {column.name} is {levels.listed()}."


def window_of(nearest: Nearest, key: str) -> Filter:
    if not nearest.column:
        raise unset(f"{key}.column", "Choose the column that holds the day.")
    if nearest.target is None:
        raise unset(f"{key}.target", "Give the target day.")
    low = -math.inf if nearest.min is None else limit_as_number(nearest.min)
    high = math.inf if nearest.max is None else limit_as_number(nearest.max)
    target = limit_as_number(nearest.target)
    if not (in_range(target) and low <= target <= high):
        raise refusal(f"{key}.target", "The target must be a number or a date within the window. Check all three.")
    return Filter(nearest.column, min=nearest.min, max=nearest.max)


def is_nearest(ids: Texts, days: Floats, has_outcome: Mask, tie: str = "later") -> Mask:
    """`days` count from the target.

    A row without an outcome is taken only for want of another. Two on the same day both stay, to be refused.
    """
    best = first_of_each(pd.factorize(ids)[0], ~has_outcome, np.abs(days), -days if tie == "later" else days)
    return np.asarray((days == days[best]) & (has_outcome == has_outcome[best]), dtype=bool)


def first_of_each(subjects: Ints, *keys: Floats | Ints | Mask) -> Ints:
    """For each row, the position of its subject's first, once they are sorted by the keys. Subjects count from 0."""
    order = np.lexsort((*reversed(keys), subjects))
    return order[np.unique(subjects[order], return_index=True)[1]][subjects]
