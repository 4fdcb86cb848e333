"""Telling a column of text that holds dates or durations."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from testtwice.core import dates
from testtwice.core.cautions import Caution, Private, Sentence, Severity
from testtwice.core.dates import Timed, Timing
from testtwice.core.wording import quoted
from testtwice.data.column import Column

WORDS_TRIED = 200
FIRST_YEAR, LAST_YEAR = 1900, 2100
_LIKE_A_DATE = re.compile(r"\d\d?([-/.])\d\d?\1(\d\d|\d{4})( \d\d?:\d\d.*)?|\d\d?[- ]?[a-z]{3}[- ]?\d\d", re.I)


def with_dates_read(column: Column) -> Column:
    """The column as dates or durations, if it has no plain numbers and at least half its distinct texts are such."""
    if column.verbatim or column.timing or column.spellings is None or not np.isnan(column.numbers).all():
        return column
    if not _like_dates(_some_of(column.vocabulary.tolist())):  # most text, which is spared the slower steps
        return column
    used = np.unique(column.spellings[column.words()])
    texts: list[str] = column.vocabulary[used].tolist()
    tried = _some_of(texts)
    like_dates = _like_dates(tried)
    if not like_dates or 2 * len(like_dates) < len(tried):
        return column
    order = _order_shown(texts)
    read = [dates.parse(text, order) for text in texts]
    if 2 * read.count(None) > len(read):
        return replace(column, cautions=(*column.cautions, _unclear(column, like_dates[0])))
    timing = _timing_of([each for each in read if each])
    numbers = np.full(len(column.vocabulary) + 1, np.nan)
    numbers[used] = [each.number if each and each.timing.is_date == timing.is_date else np.nan for each in read]
    return replace(column, numbers=numbers[column.spellings], timing=timing, stored_as_text=False)


def with_years_among_dates(column: Column) -> Column:
    """A year alone is an incomplete date. Were it read as a number, the whole dates would be blamed for being none."""
    years = column.numbers[~np.isnan(column.numbers)]
    if column.timing or not len(years) or not FIRST_YEAR <= years.min() <= years.max() <= LAST_YEAR:
        return column
    if not column.words().any():
        return column
    dated = with_dates_read(replace(Column.from_texts(column.texts(), None), verbatim=False, name=column.name))
    return column.with_cells(dated) if dated.holds_dates else column


def _some_of(texts: list[str]) -> list[str]:
    return texts[:: len(texts) // WORDS_TRIED + 1]


def _like_dates(texts: list[str]) -> list[str]:
    return [text for text in texts if dates.parse(text, dates.DAY_FIRST) or _LIKE_A_DATE.fullmatch(text)]


def _order_shown(texts: list[str]) -> re.Pattern[str] | None:
    """31/01/2024 shows that the day comes first."""
    either = [text for text in texts if dates.DAY_FIRST.fullmatch(text)]
    shown = [
        order
        for order, other in ((dates.DAY_FIRST, dates.MONTH_FIRST), (dates.MONTH_FIRST, dates.DAY_FIRST))
        if any(dates.parse(text, order) and not dates.parse(text, other) for text in either)
    ]
    return shown[0] if len(shown) == 1 else None


def _timing_of(read: list[Timed]) -> Timing:
    counts = Counter(each.timing for each in read)
    if 2 * counts[Timing.DURATION] > len(read):
        return Timing.DURATION
    return Timing.DATE_TIME if counts[Timing.DATE_TIME] else Timing.DATE


def _unclear(column: Column, example: str) -> Caution:
    headline = f"{column.name} in {column.origin.file} looks like dates, but was read as text."
    remedy = ", which leaves the century or the order of day and month open. Write the dates as 2024-02-29."
    return Caution(
        "unclear-dates", Severity.SERIOUS, "", headline, Sentence("It holds ", Private(quoted(example)), remedy)
    )
