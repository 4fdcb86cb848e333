"""Stored values to columns: typed cells, the dates of SAS, SPSS and Stata, and numbers kept in few bytes.

Those programs store a date or a duration as a number, which the variable's format explains. A number in few bytes is
read as the shortest decimal that would be stored so: 7.1, and not 7.0999999. Otherwise a value at an inclusive
threshold would fall on the wrong side of it. Whole numbers stay as they are stored.
"""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from testtwice.core.arrays import Floats, Ints
from testtwice.core.cautions import Caution
from testtwice.core.dates import EPOCH, FIRST_DAY, LAST_DAY, SECONDS_A_DAY, Timing
from testtwice.core.wording import plain
from testtwice.data.column import Column, no_numbers
from testtwice.data.numerals import DecimalMark

POINT = DecimalMark()
_NUMBERS = {int, float, type(None)}
MOST_DECIMALS = 22  # up to here a power of ten is exact


class Clock(NamedTuple):
    """The unit in which a format stores time, and the moment from which it counts."""

    timing: Timing
    milliseconds: int  # in each stored unit
    start: datetime.datetime = EPOCH


_SECOND, _DAY = 1000, 1000 * SECONDS_A_DAY
_1960, _GREGORIAN = datetime.datetime(1960, 1, 1), datetime.datetime(1582, 10, 14)
_WIDTH = r"\d*\.?\d*"
_SAS_DATE_TIMES = r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX)|NLDATM[LMS]?|EURDFDT|[EBI]S?8601D[TNZX]"
_SAS_DATES = (
    r"DATE|NLDATE[LMSW]?|(WEEK|WORD)DAT[EX]|MONYY|YYMON|JULIAN|EURDF(DD|DE|MY|WDX|WKX)|[EBI]S?8601DA"
    r"|(YYMMDD|DDMMYY|MMDDYY|YYMM|MMYY|YYQR?)[BCDNPS]?"
)
_CLOCKS = {
    "SAS": {
        rf"({_SAS_DATE_TIMES}){_WIDTH}": Clock(Timing.DATE_TIME, _SECOND, _1960),
        rf"({_SAS_DATES}){_WIDTH}": Clock(Timing.DATE, _DAY, _1960),
        rf"(TIME|TIMEAMPM|TOD|HHMM|[EBI]S?8601TM){_WIDTH}": Clock(Timing.DURATION, _SECOND),
    },
    "SPSS": {
        rf"(DATETIME|YMDHMS){_WIDTH}": Clock(Timing.DATE_TIME, _SECOND, _GREGORIAN),
        rf"([AEJS]?DATE|QYR|MOYR|WKYR){_WIDTH}": Clock(Timing.DATE, _SECOND, _GREGORIAN),
        rf"[DM]?TIME{_WIDTH}": Clock(Timing.DURATION, _SECOND),
    },
    # Stata's counts of weeks, months and quarters stay the plain numbers that they are.
    "Stata": {
        r"%-?TC[+_]?H[HMSAP:._]*": Clock(Timing.DURATION, 1),
        r"%-?TC.*": Clock(Timing.DATE_TIME, 1, _1960),
        r"%-?T?D.*": Clock(Timing.DATE, _DAY, _1960),
    },
}


def text_of(value: Any) -> str:
    """A date or a duration becomes ISO text, which the table reads as it does in a text file."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return Timing.DURATION.text(value.total_seconds())
    return str(value) if type(value) is int or not isinstance(value, int | float) else plain(value)


def column_of(
    values: Sequence[Any], as_text: bool, decimal: DecimalMark = POINT, stored_as_text: bool = False
) -> Column:
    kinds = set(map(type, values))
    if kinds <= _NUMBERS and not as_text:
        return Column(np.array(values, dtype=float))
    if as_text or not kinds & {int, float}:
        texts = np.array(values if kinds == {str} else list(map(text_of, values)), dtype=object)
        return replace(Column.from_texts(texts, None if as_text else decimal), stored_as_text=stored_as_text)
    # True numbers keep their value, whatever decimal mark the text beside them has.
    numbers = np.array([value if type(value) in _NUMBERS else None for value in values], dtype=float)
    column = column_of(["" if type(value) in _NUMBERS else value for value in values], False, decimal)
    return replace(column, numbers=np.where(np.isnan(numbers), column.numbers, numbers))


def column_of_codes(codes: Ints, distinct: Sequence[str], as_text: bool, cautions: tuple[Caution, ...]) -> Column:
    """Stored text, as each row's position among the distinct texts."""
    column = column_of(distinct, as_text, stored_as_text=True)
    numbers = no_numbers(len(codes)) if np.isnan(column.numbers).all() else column.numbers[codes]
    spellings = None if column.spellings is None else column.spellings[codes]
    return replace(column, numbers=numbers, spellings=spellings, cautions=cautions)


def column_of_numbers(numbers: Floats, as_text: bool, clock: Clock | None) -> Column:
    """With a clock, the numbers stand for dates or durations."""
    column = Column(numbers) if clock is None else _timed_column(numbers, clock)
    return Column.from_texts(column.texts(), None) if as_text else column


def clock_of(program: str, variable_format: str | None) -> Clock | None:
    """None for a format of plain numbers."""
    formats = _CLOCKS[program].items()
    return next((clock for pattern, clock in formats if re.fullmatch(pattern, variable_format or "", re.I)), None)


def _timed_column(stored: Floats, clock: Clock) -> Column:
    """An impossible date becomes text, to be refused only if its row is analysed."""
    if clock.timing is Timing.DURATION:
        return Column(stored / (_SECOND / clock.milliseconds), timing=clock.timing)
    with np.errstate(over="ignore"):
        days = (np.round(stored * clock.milliseconds) + (clock.start - EPOCH).days * _DAY) / _DAY
    if clock.timing is Timing.DATE:
        days = np.floor(days)
    impossible = (days < FIRST_DAY) | (days >= LAST_DAY + 1)
    if not impossible.any():
        return Column(days, timing=clock.timing)
    if (impossible | np.isnan(days)).all():  # the format is wrong, and these are no dates at all
        return Column(stored)
    distinct, codes = np.unique(stored[impossible], return_inverse=True)
    spellings = np.full(len(days), -1)
    spellings[impossible] = codes
    vocabulary = np.array([f"impossible date {plain(number)}" for number in distinct.tolist()], dtype=object)
    return Column(np.where(impossible, np.nan, days), spellings, vocabulary, timing=clock.timing)


def from_single(values: Floats) -> Floats:
    """From single precision, which is Stata's default."""
    distinct, positions = np.unique(values, return_inverse=True)
    # NumPy writes the fewest digits that tell a number apart.
    shortest = distinct.astype(np.float32).astype(str).astype(float)
    return np.where(distinct == np.round(distinct), distinct, shortest)[positions]


def from_truncated(values: Floats, steps: Floats) -> Floats:
    """SAS stores a short number by dropping its last bytes, so the true size lies less than one step above it."""
    sizes = np.abs(values)
    result, unsettled = sizes.copy(), np.flatnonzero(sizes > np.floor(sizes))
    for decimals in range(1, MOST_DECIMALS + 1):
        size, scale = sizes[unsettled], 10.0**decimals
        candidate = np.ceil(size * scale) / scale
        fits = (size <= candidate) & (candidate < size + steps[unsettled])
        result[unsettled[fits]] = candidate[fits]
        unsettled = unsettled[~fits]
    return np.copysign(result, values)


def from_short_double(values: Floats, length: int) -> Floats:
    """From the first bytes of an IEEE double, as a SAS data set keeps them."""
    return from_truncated(values, np.spacing(np.abs(values)) * 256.0 ** (8 - length))
