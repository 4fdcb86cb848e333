"""A column of cells, each a number, a text or missing, and how cells are compared."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from testtwice.core import dates
from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution
from testtwice.core.dates import Timing
from testtwice.core.errors import refusal
from testtwice.core.late import pd
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.data import numerals
from testtwice.data.numerals import MISSING_WORDS, DecimalMark
from testtwice.plan.checks import LARGEST_NUMBER
from testtwice.plan.schema import Limit, Value

Comparable = float | str

UNCALCULATED = "(formula never calculated)"  # stands in the cell, so that it is taken neither for 0 nor for missing
NA_IN_A_PLAN = 'In a plan, give reading = { na = "missing" } or "text".'
CALCULATE = "Open the workbook in Excel, let it calculate, and save it."

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufeff"))


@lru_cache(maxsize=4096)  # every look-up of a column folds its name
def folded(text: str) -> str:
    if not text.isascii():  # full-width letters, accents typed apart, and characters of no width
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    return " ".join(text.split()).casefold()


def comparable(value: Value) -> Comparable:
    """Equal for values that a person would call equal: 1, 1.0 and "1"; "Male" and " male"."""
    text = plain(value).strip()
    number = numerals.parse(text) if "," not in text else np.nan
    return folded(text) if np.isnan(number) else number


@dataclass(frozen=True, eq=False)
class Origin:
    """Where cells came from, for messages."""

    file: str = ""
    lines: Sequence[int] | Ints | None = None  # each row's line in a text file or a sheet
    na: str | None = None  # the reviewer's ruling on NA among text

    def place(self, row: int) -> str:
        if row < 0:
            return f"a subject with no row in {self.file}"
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {row + 1}{line} of {self.file}"


@dataclass(frozen=True, eq=False)
class Levels:
    """A column as categories, in sorted order."""

    codes: Ints  # −1 where missing
    keys: tuple[Comparable, ...]
    labels: tuple[str, ...]
    merged: tuple[tuple[str, ...], ...]  # spellings that differ only in case or spacing
    value_labels: Mapping[Comparable, str] = field(default_factory=dict)
    timing: Timing | None = None
    spelt_dates: Mapping[str, float] = field(default_factory=dict)  # as the file writes them, folded

    def among(self, values: Sequence[Value]) -> Mask:
        wanted = np.zeros(len(self.keys) + 1, dtype=bool)
        wanted[[position for position in map(self.position_of, values) if position is not None]] = True
        return wanted[self.codes]

    def position_of(self, value: Value) -> int | None:
        """A value is looked for as a number, then as text (as ids are), then as a date, then as a code's label."""
        text = folded(plain(value))
        coded = (code for code, label in self.value_labels.items() if folded(label) == text)
        timed = dates.parse(plain(value)) if self.timing else None
        dated = timed.number if timed else self.spelt_dates.get(text)
        keys = (comparable(value), text, dated, *coded)
        return next((self._positions[key] for key in keys if key is not None and key in self._positions), None)

    def absent(self, values: Sequence[Value]) -> list[Value]:
        return [value for value in values if self.position_of(value) is None]

    def shown(self, position: int) -> str:
        meaning = self.value_labels.get(self.keys[position])
        return f"{self.labels[position]} = {meaning}" if meaning else self.labels[position]

    def listed(self) -> str:
        return listing((quoted(self.shown(position)) for position in range(min(len(self.keys), 1000))), "or")

    @cached_property
    def _positions(self) -> dict[Comparable, int]:
        return {key: position for position, key in enumerate(self.keys)}


@dataclass(frozen=True, eq=False)
class Column:
    """The same for every file format, so that nothing after the readers asks which it was."""

    numbers: Floats  # NaN where the cell is text or missing
    spellings: Ints | None = None  # into `vocabulary`; −1, or None throughout, where a cell has no text
    vocabulary: Texts = field(default_factory=lambda: np.array([], dtype=object))
    name: str = ""
    origin: Origin = Origin()
    rows: Ints | None = None  # each cell's row in its file, where that is not its position here
    verbatim: bool = False  # ids: even digits are text
    stored_as_text: bool = False  # by a format that has types
    value_labels: Mapping[Comparable, str] = field(default_factory=dict)
    timing: Timing | None = None  # where the numbers are dates, in days, or durations, in seconds
    cautions: tuple[Caution, ...] = ()  # on how it was read, which matter only if it is used

    @classmethod
    def from_texts(cls, texts: Texts, decimal: DecimalMark | None) -> "Column":
        """Without a decimal mark nothing is taken for a number, as befits ids."""
        codes, distinct = (np.arange(len(texts)), texts) if decimal is None else pd.factorize(texts)
        vocabulary = np.fromiter(map(str.strip, distinct), dtype=object, count=len(distinct))
        spellings = codes if all(vocabulary) else np.where((vocabulary == "")[codes], -1, codes)
        if decimal is None:
            return cls(no_numbers(len(texts)), spellings, vocabulary, verbatim=True)
        numbers = numerals.parse_column(vocabulary.tolist(), decimal)
        return cls(np.append(numbers, np.nan)[spellings], spellings, vocabulary)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, positions: Ints) -> "Column":
        return replace(
            self,
            numbers=self.numbers[positions],
            spellings=None if self.spellings is None else self.spellings[positions],
            rows=positions if self.rows is None else self.rows[positions],
        )

    def take_or_missing(self, positions: Ints) -> "Column":
        """Position −1 gives a missing cell."""
        return self.followed_by(Column(np.array([np.nan]))).take(positions)

    def followed_by(self, other: "Column") -> "Column":
        """The other's cells belong to no row of this column's file."""
        spellings = None
        if self.spellings is not None or other.spellings is not None:
            theirs = other._spellings()
            spellings = np.r_[self._spellings(), np.where(theirs < 0, -1, theirs + len(self.vocabulary))]
        return replace(
            self,
            numbers=np.r_[self.numbers, other.numbers],
            spellings=spellings,
            vocabulary=np.concatenate([self.vocabulary, other.vocabulary]),
            rows=np.r_[np.arange(len(self)) if self.rows is None else self.rows, np.full(len(other), -1)],
        )

    def _spellings(self) -> Ints:
        return np.full(len(self), -1) if self.spellings is None else self.spellings

    def named(self, name: str) -> "Column":
        return replace(self, name=name)

    def with_cells(self, cells: "Column") -> "Column":
        """Other values for the same rows."""
        return replace(cells, name=self.name, origin=self.origin, rows=self.rows)

    def place(self, position: int) -> str:
        return self.origin.place(position if self.rows is None else int(self.rows[position]))

    def first_place(self, faulty: Mask, counting: bool = False) -> str:
        """Of the first faulty cell, for a refusal, with the count of them if that is wanted."""
        count = f" ({counted(int(faulty.sum()), 'such row')})" if counting else ""
        return self.place(int(faulty.argmax())) + count

    def first_holding(self, faulty: Mask) -> str:
        """The first faulty cell's value and place, as a refusal begins."""
        value = self.take(np.array([faulty.argmax()])).texts()[0]
        return f"{self.name} holds {quoted(value)} in {self.first_place(faulty)}"

    def texts(self) -> Texts:
        """Each cell as it is shown, and empty where missing."""
        spellings = self._spellings()
        texts: Texts = np.append(self.vocabulary, "")[spellings]
        bare = (spellings < 0) & ~np.isnan(self.numbers)
        texts[bare] = list(map(self.text_of, self.numbers[bare].tolist()))
        return texts

    def text_of(self, number: float) -> str:
        """One of this column's numbers, as it is shown."""
        return self.timing.text(number) if self.timing else plain(number)

    @property
    def holds_dates(self) -> bool:
        return self.timing is not None and self.timing.is_date

    def missing(self) -> Mask:
        """Empty cells; and NA, among numbers or where the reviewer has ruled it missing."""
        return np.isnan(self.numbers) & ~self._text_cells()

    def _text_cells(self, among_text: bool = False) -> Mask:
        """The words, and any NA that counts as one."""
        words = self.words()
        na_is_text = self.origin.na == "text" or (self.origin.na is None and (among_text or words.any()))
        return words | self.missing_words() if na_is_text else words

    def missing_words(self) -> Mask:
        """Cells such as NA, which stand for a missing number."""
        if self.spellings is None:
            return np.zeros(len(self), dtype=bool)
        listed = [len(word) < 7 and word.casefold() in MISSING_WORDS for word in self.vocabulary]
        return np.array([*listed, False])[self.spellings]

    def words(self) -> Mask:
        """Cells that are neither a number nor a missing one."""
        if self.spellings is None:
            return np.zeros(len(self), dtype=bool)
        return (self.spellings >= 0) & np.isnan(self.numbers) & ~self.missing_words()

    def as_numbers(self, key: str, remedy: str) -> Floats:
        """The numbers, NaN where missing. Text is refused: `<0.5` is not a missing value. So are dates."""
        if self.holds_dates:
            raise refusal(key, f"{self.name} in {self.origin.file} holds dates. Choose a column of numbers.")
        return self.as_numbers_or_dates(key, remedy)

    def as_numbers_or_dates(self, key: str, remedy: str, plan_hint: str = "") -> Floats:
        """As `as_numbers`, for where only order and distance matter, so that a count of days will do."""
        self.refuse_ambiguous_numerals(key)
        words = self.words()
        uncalculated = words & np.append(self.vocabulary == UNCALCULATED, False)[self._spellings()]
        for faulty, fault, cure, hint in (
            (uncalculated, "has no value", CALCULATE, ""),
            (words, f"is not a {self.timing or 'number'}", remedy, plan_hint),
            (np.abs(self.numbers) > LARGEST_NUMBER, "is infinite or out of range", "Correct it, or empty it.", ""),
        ):
            if faulty.any():
                raise refusal(key, f"{self.first_holding(faulty)}, which {fault}{_and_more(faulty)}. {cure}", hint)
        return self.numbers

    def number_for(self, limit: Limit, key: str) -> float:
        """A limit or a cut-point on this column's scale. A bare number is no date: 2019 would be a day in 1975."""
        timed = dates.parse(limit) if isinstance(limit, str) else None
        if timed and self.timing and timed.timing.is_date == self.timing.is_date:
            return timed.number
        if not isinstance(limit, str) and not self.holds_dates:
            return limit
        wanted = f"a {self.timing}, such as {self.timing.example}" if self.timing else "a number"
        raise refusal(key, f"{quoted(limit)} cannot be compared with {self.name}. Give {wanted}.")

    def refuse_ambiguous_numerals(self, key: str) -> None:
        words = self.words()
        if self.spellings is None or self.verbatim or self.timing or not words.any():
            return
        distinct = self.vocabulary[np.unique(self.spellings[words])]
        if all(map(numerals.is_numeral, distinct)):
            raise refusal(
                key,
                f"{self.first_holding(words)}, which is ambiguous: its mark could be a decimal mark or a "
                "thousands separator. Choose the decimal mark under “How the file was read”, "
                "and see that the column keeps to it.",
                plan_hint='In a plan, give reading = { decimal = "," } or ".".',
                misread_file=self.origin.file,
            )

    def levels(self, among_text: bool = False) -> Levels:
        """NA is missing among numbers, and a level among text unless the reviewer has ruled otherwise."""
        codes, numbers = pd.factorize(self.numbers)
        keys: list[Comparable] = [number + 0.0 for number in numbers.tolist()]
        labels = list(map(self.text_of, numbers.tolist()))
        if self.spellings is not None:
            words = self._text_cells(among_text)
            word_codes, used = pd.factorize(self.spellings[words])
            codes[words] = len(keys) + word_codes
            labels += self.vocabulary[used].tolist()
            keys += map(folded, self.vocabulary[used])
        levels = merge_levels(codes, keys, labels)
        return replace(levels, value_labels=self.value_labels, timing=self.timing, spelt_dates=self._spelt_dates())

    def _spelt_dates(self) -> dict[str, float]:
        if self.timing is None or self.spellings is None:
            return {}
        spelt, first = np.unique(self.spellings, return_index=True)
        pairs = zip(spelt.tolist(), self.numbers[first].tolist(), strict=True)
        return {folded(self.vocabulary[spelling]): number for spelling, number in pairs if spelling >= 0}


def merge_levels(codes: Ints, keys: Sequence[Comparable], labels: Sequence[str]) -> Levels:
    """Make one level of those with the same key. Nothing about the result depends on their order."""
    spellings: dict[Comparable, set[str]] = {}
    for key, label in zip(keys, labels, strict=True):
        spellings.setdefault(key, set()).add(label)
    ordered = sorted(spellings, key=lambda key: (isinstance(key, str), key))
    position = {key: index for index, key in enumerate(ordered)}
    return Levels(
        codes=np.array([*(position[key] for key in keys), -1])[codes],
        keys=tuple(ordered),
        labels=tuple(min(spellings[key]) for key in ordered),
        merged=tuple(tuple(sorted(spellings[key])) for key in ordered if len(spellings[key]) > 1),
    )


def no_numbers(count: int) -> Floats:
    return np.broadcast_to(np.nan, count)  # takes no memory


def _and_more(faulty: Mask) -> str:
    others = int(faulty.sum()) - 1
    return f" (so too in {counted(others, 'other row')})" if others else ""
