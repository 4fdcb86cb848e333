"""A covariate's values in the treated, the trial's controls and the pool, as numbers or as categories, and signs
that two sources do not mean the same by it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from testtwice.core.arrays import Floats, Ints
from testtwice.core.cautions import Caution, Private, Question, Sentence, Severity
from testtwice.core.dates import Timing
from testtwice.core.errors import refusal
from testtwice.core.wording import listing, quoted
from testtwice.data.column import NA_IN_A_PLAN, Column, Comparable, Levels, merge_levels
from testtwice.data.preparing.disclosure import ColumnPrivacy, joined, listed, marked

MISSING_LEVEL = "(missing)"
CATEGORIES_IN_A_PLAN = "In a plan, list it under categorical."
MOST_LEVELS = 100
SMALLEST_SPREAD = 1e-150  # the square of anything much smaller is 0 in floating point
MATCHED, ADJUSTED, STRATIFIED = "matching.covariates", "model.adjust", "model.strata"
_QUANTITY = re.compile(r"[$€£¥]\s?-?[\d.,]+|-?[\d.,]+\s?[^\d\s.,+-][^\d\s]{0,7}")


@dataclass(frozen=True, eq=False)
class Covariate:
    """Numbers with NaN for missing; or, where there are `levels`, indices into them."""

    name: str
    treated: Floats
    control: Floats
    pool: Floats
    levels: tuple[str, ...] | None = None
    cautions: tuple[Caution, ...] = ()
    private_levels: frozenset[str] = frozenset()  # of `levels`: those that could name a subject, such as dates
    timing: Timing | None = None  # where the numbers are dates or durations


def stratum_from(name: str, columns: list[Column], key: str) -> Covariate:
    """Any number of levels will do, since none becomes a column."""
    return _categories(name, columns, key, declared=True, limited=False)


def covariate_from(name: str, columns: list[Column], categorical: bool, key: str) -> Covariate:
    """The columns are the treated's, the trial controls', and each external source's."""
    if not categorical:
        for column in columns:
            column.refuse_ambiguous_numerals(key)
    has_numbers = any((~np.isnan(column.numbers)).any() for column in columns)
    words = any(column.words().any() for column in columns)
    if not categorical and has_numbers and not words and all(column.stored_as_text for column in columns):
        coded = _categories(name, columns, key, declared=False)
        headline = f"{name} is stored as text, so its numbers are taken as categories."
        return replace(coded, cautions=(*coded.cautions, Caution("numbers-as-text", Severity.NOTE, key, headline)))
    if categorical or (words and not has_numbers):
        return _categories(name, columns, key, declared=categorical)
    timing = _shared_timing(name, columns, key)
    usual = f"a {timing}, such as {timing.example}" if timing else "numbers"
    remedy = f"Elsewhere {name} holds {usual}. Correct it, or treat the column as categories."
    numbers = [column.as_numbers_or_dates(key, remedy, CATEGORIES_IN_A_PLAN) for column in columns]
    for column, values in zip(columns, numbers, strict=True):
        _refuse_vanishing_spread(column, values, key)
    cautions = []
    if len(columns[0].value_labels.keys() & set(numbers[0].tolist())) > 2:
        used = "adjusted for" if key == ADJUSTED else "used"
        headline = f"{name} has value labels, yet is {used} as a quantity."
        detail = "If its numbers are codes, treat it as categories."
        cautions.append(Caution("codes-as-quantity", Severity.SERIOUS, key, headline, detail))
    return Covariate(name, numbers[0], numbers[1], np.concatenate(numbers[2:]), None, tuple(cautions), timing=timing)


def _refuse_vanishing_spread(column: Column, values: Floats, key: str) -> None:
    known = values[~np.isnan(values)]
    if len(known) and 0 < np.ptp(known) < SMALLEST_SPREAD:
        raise refusal(
            key,
            f"The values of {column.name} in {column.origin.file} differ by less than {SMALLEST_SPREAD:g}, which is "
            "too little to compute with. Check them, or give the column a multiplier.",
        )


def _shared_timing(name: str, columns: list[Column], key: str) -> Timing | None:
    """Each program counts its days from another year, so dates cannot be compared with bare numbers."""
    filled = [column for column in columns if not np.isnan(column.numbers).all()]
    dated = [column for column in filled if column.holds_dates]
    undated = [column for column in filled if not column.holds_dates]
    if dated and undated:
        raise refusal(
            key,
            f"{name} holds dates in {dated[0].origin.file}, but not in {undated[0].origin.file}. "
            f"Export it there as dates, such as {Timing.DATE.example}.",
        )
    return next((column.timing for column in filled if column.timing), None)


def _categories(name: str, columns: list[Column], key: str, declared: bool, limited: bool = True) -> Covariate:
    textual = any(column.words().any() for column in columns)
    parts = [column.levels(among_text=textual) for column in columns]
    levels = replace(_stacked(parts), value_labels=columns[0].value_labels)
    if limited:
        _check_levels(name, levels, key, declared)
    merged = tuple(sorted({*levels.merged, *(group for part in parts for group in part.merged)}))
    disclosure = ColumnPrivacy(name, lambda: replace(levels, merged=merged))
    cautions = list(disclosure.about_spellings(key))
    if textual:
        cautions += _check_missing_words(name, columns, levels, key)
    codes = np.where(levels.codes < 0, len(levels.labels), levels.codes).astype(float)
    treated, control, pool = np.split(codes, [len(columns[0]), len(columns[0]) + len(columns[1])])
    shown = [levels.shown(position) for position in range(len(levels.keys))]
    private = frozenset(text for text, label in zip(shown, levels.labels, strict=True) if disclosure.is_private(label))
    return Covariate(name, treated, control, pool, (*shown, MISSING_LEVEL), tuple(cautions), private)


def _stacked(parts: list[Levels]) -> Levels:
    keys: list[Comparable] = []
    labels: list[str] = []
    codes = []
    for part in parts:
        codes.append(np.where(part.codes < 0, -1, part.codes + len(keys)))
        keys += part.keys
        labels += part.labels
    return merge_levels(np.concatenate(codes), keys, labels)


def _check_levels(name: str, levels: Levels, key: str, declared: bool) -> None:
    count, subjects = len(levels.labels), len(levels.codes)
    examples = listing(map(quoted, levels.labels[:3]))
    if not declared and count > 5 and all(map(_QUANTITY.fullmatch, levels.labels)):
        raise refusal(
            key,
            f"{name} holds numbers with a unit, such as {examples}. Remove the unit in a copy of the file, "
            "or treat the column as categories.",
            plan_hint=CATEGORIES_IN_A_PLAN,
        )
    if count > MOST_LEVELS or (count > 10 and count > 0.8 * subjects):
        raise refusal(
            key,
            f"{name} has {count:,} different values among {subjects:,} subjects, such as {examples}. That is too "
            f"many to use as categories (at most {MOST_LEVELS}, and not one for each subject). Leave it out.",
        )


def _check_missing_words(name: str, columns: list[Column], levels: Levels, key: str) -> list[Caution]:
    """Missing is a level too, so an NA matters only beside another way of being missing."""
    unruled = [column.take(np.flatnonzero(column.missing_words())) for column in columns if not column.origin.na]
    found = [column for column in unruled if len(column)]
    if not found:
        return []
    words = sorted({word for column in found for word in column.texts()})
    if len(words) > 1 or (levels.codes < 0).any():
        raise refusal(
            key,
            f"{name} holds {quoted(found[0].texts()[0])} in {found[0].place(0)}, which is ambiguous among text: "
            f"it may be a missing value, like others in this column, or a level such as North America. "
            "Say which under “How the file was read”.",
            plan_hint=NA_IN_A_PLAN,
            misread_file=found[0].origin.file,
        )
    result = "adjustment" if key == ADJUSTED else "choice of controls"
    headline = f"In {name}, {quoted(words[0])} is a level of its own."
    return [Caution("na-as-level", Severity.NOTE, key, headline, f"The {result} is the same if it means missing.")]


def about_levels(
    covariate: Covariate, source: str, external: Floats, key: str, files: tuple[str, ...]
) -> Iterator[Caution]:
    """Levels that only the trial has, or only this source. If they share none, that is a question."""
    levels = covariate.levels or ()
    trial = np.r_[covariate.treated, covariate.control]
    ours, theirs = ({levels[int(code)] for code in np.unique(codes)} - {levels[-1]} for codes in (trial, external))
    sides = []
    for only, where in ((ours - theirs, "the trial"), (theirs - ours, source)):
        if only:
            shown = (marked(quoted(level), level in covariate.private_levels) for level in sorted(only))
            sides.append(Sentence(listed(shown, most=6), f" only in {where}"))
    question = None
    if len(sides) == 2 and ours.isdisjoint(theirs):
        question = Question(
            asks=f"Is {covariate.name} coded in another way in {source}?",
            remedy="Yes: let me map it",
            denial="No, they differ",
            about=covariate.name,
            files=files,
            by_hand=f"give the source a `recode` of {covariate.name} to the trial's values",
        )
    if sides:
        yield Caution(
            "level-on-one-side",
            Severity.GRAVE if question else Severity.SERIOUS,
            key,
            Sentence(f"{covariate.name} has ", joined(", and ", sides), "."),
            "If that is only another spelling, map the one to the other.",
            question,
        )


def about_extrapolation(covariate: Covariate, controls: Ints) -> Iterator[Caution]:
    """Of a number that is adjusted for, whose mean in the trial is outside the range of these rows of the pool."""
    sides = np.r_[covariate.treated, covariate.control], covariate.pool[controls]
    ours, theirs = (values[~np.isnan(values)] for values in sides)
    if covariate.levels is not None or not len(ours) or not len(theirs):
        return
    mean, low, high = np.clip(ours.mean(), ours.min(), ours.max()), theirs.min(), theirs.max()
    if low <= mean <= high:
        return

    def shown(value: float) -> str:
        return covariate.timing.rounded(value) if covariate.timing else f"{value:.4g}"

    headline = Sentence(
        f"The adjustment for {covariate.name} extrapolates: its mean in the trial, {shown(mean)}, is outside the "
        "external controls' range, ",
        Private(f"{shown(low)} to {shown(high)}"),
        ".",
    )
    detail = "The comparison rests on a straight line beyond their data. Use controls more like the trial's."
    yield Caution("extrapolation", Severity.GRAVE, ADJUSTED, headline, detail)
