"""Which values of a column could name a subject, and so are withheld from a copy that must name none.

Ids, names, dates and measurements could. A level of a category could not, unless it is one subject's alone.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from testtwice.core.arrays import Ints, Mask
from testtwice.core.cautions import Caution, Private, Sentence, Severity
from testtwice.core.wording import plain, quoted
from testtwice.data.column import Levels
from testtwice.data.name_hints import BIRTH, MISSING_CODE, NAMES_A_PERSON, PICKS_RECORDS
from testtwice.plan.schema import Value

Role = Literal["id", "arm", "outcome"]

SUBJECTS_PER_LEVEL = 5  # on average, at the least, in a column of categories
MOST_SPELLINGS_SHOWN = 5

_DATE = re.compile(r"\d{4}-\d\d|\d+[./-]\d+[./-]\d+|\d[ -]?[a-z]{3}[ -]?\d{2}|[a-z]{3,9} \d\d?, \d{4}", re.IGNORECASE)
_PARTICULAR = re.compile(r"\d{3}|\d[.,/-]\d|(\S+ ){4}")  # an id, a measurement or a remark


@dataclass(frozen=True, eq=False)
class ColumnPrivacy:
    """What one column's values give away."""

    name: str
    find_levels: Callable[[], Levels]  # these two are slow on a large file, and a range seldom needs them
    find_subjects: Callable[[], Ints | None] = lambda: None  # a number for each row's subject, unless each row is one
    role: Role | None = None

    @cached_property
    def levels(self) -> Levels:
        return self.find_levels()

    @cached_property
    def identifies(self) -> bool:
        """Whether the column is there to tell people apart, so that even a range of it names them."""
        if self.role == "id" or BIRTH.search(self.name):
            return True
        return not self._picks_records and bool(NAMES_A_PERSON.search(self.name)) and not self._holds_categories

    def is_private(self, value: Value) -> bool:
        """A value that no row has is judged by its looks, since it may be a mistyped id."""
        text = plain(value)
        if self.identifies:
            return True
        if self._picks_records or MISSING_CODE.fullmatch(text):
            return False
        dated = self.levels.timing is not None and self.levels.timing.is_date
        if dated or _DATE.search(text) or (self.role == "outcome" and any(map(str.isdigit, text))):
            return True
        position = self.levels.position_of(value)
        if position is None:
            return bool(_PARTICULAR.search(text))
        return not self._shared[position] or (not self._holds_categories and bool(_PARTICULAR.search(text)))

    def names_subjects(self, values: Iterable[Value]) -> bool:
        """Whether a filter or a recoding that lists these values must be withheld."""
        return self.identifies or any(map(self.is_private, values))

    def quoted(self, value: Value) -> str | Private:
        return marked(quoted(value), self.is_private(value))

    def about_spellings(self, key: str) -> Iterator[Caution]:
        """Says which spellings were taken for one level."""
        merged = self.levels.merged
        if not merged:
            return
        groups: list[str | Sentence] = [
            listed(map(self.quoted, spellings)) for spellings in merged[:MOST_SPELLINGS_SHOWN]
        ]
        if len(merged) > MOST_SPELLINGS_SHOWN:
            groups.append(f"and {len(merged) - MOST_SPELLINGS_SHOWN:,} more")
        opening = f"In {self.name}, values that differ only in case or spacing count as one: "
        yield Caution("spellings-merged", Severity.NOTE, key, Sentence(opening, joined("; ", groups), "."))

    @property
    def _picks_records(self) -> bool:
        return self.role == "arm" or bool(PICKS_RECORDS.fullmatch(self.name))

    @cached_property
    def _subjects(self) -> Ints:
        subjects = self.find_subjects()
        return np.arange(len(self.levels.codes)) if subjects is None else subjects

    @cached_property
    def _holds_categories(self) -> bool:
        subjects_with_a_value = np.count_nonzero(np.bincount(self._subjects[self.levels.codes >= 0]))
        return bool(len(self.levels.keys) * SUBJECTS_PER_LEVEL <= subjects_with_a_value)

    @cached_property
    def _shared(self) -> Mask:
        """For each level, whether two or more subjects have it."""
        known = self.levels.codes >= 0
        codes, subjects = self.levels.codes[known], self._subjects[known]
        one_holder = np.zeros(len(self.levels.keys), dtype=subjects.dtype)
        one_holder[codes] = subjects
        return np.bincount(codes[subjects != one_holder[codes]], minlength=len(one_holder)) > 0


def marked(text: str, private: bool) -> str | Private:
    return Private(text) if private else text


def joined(separator: str, pieces: Iterable[str | Private | Sentence]) -> Sentence:
    """As `str.join`, keeping what is private so."""
    return Sentence(*[part for piece in pieces for part in (separator, piece)][1:])


def listed(pieces: Iterable[str | Private | Sentence], conjunction: str = "and", most: int = 12) -> Sentence:
    """As `wording.listing`, keeping what is private so."""
    items = list(pieces)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    if len(items) < 2:
        return Sentence(*items)
    return Sentence(joined(", ", items[:-1]), f" {conjunction} ", items[-1])
