"""Covariates as columns of numbers, with their gaps filled. Matching, weighting and every model use this one coder.

A gap is never filled from the other side of a comparison: a mean that the treated and the pool share would hide the
very difference that the covariate is there to remove. Each side's gaps are predicted from that side's other
covariates. Only the trial's own fit, which is randomised, takes the mean of both arms, as the sponsor's does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.errors import refusal
from testtwice.data.cohort.covariates import ADJUSTED, MISSING_LEVEL, Covariate
from testtwice.data.limits import check_memory

# With fewer on the external side, one or two of them would stand for all the treated who lack the covariate.
FEWEST_GAPS_INDICATED = 10


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A covariate that is a number, the indicator of one level of a category, or the indicator of being missing."""

    covariate: Covariate
    kind: Literal["number", "level", "missing"]
    level: int = 0

    @property
    def label(self) -> str:
        name, levels = self.covariate.name, self.covariate.levels or ()
        if self.kind == "number":
            return name
        return f"{name}: {levels[self.level] if self.kind == 'level' else MISSING_LEVEL}"

    def observed(self, values: Floats) -> Floats:
        """From any group's values of the covariate, with NaN in the gaps."""
        if self.kind == "number":
            return values
        gaps = gaps_in(self.covariate, values)
        return gaps.astype(float) if self.kind == "missing" else np.where(gaps, np.nan, values == self.level)


@dataclass(frozen=True, eq=False)
class CodedCovariates:
    """A row of `values` for each column, and an entry for each subject."""

    columns: tuple[CodedColumn, ...]
    values: Floats

    def only(self, kept: Sequence[int]) -> "CodedCovariates":
        if list(kept) == list(range(len(self.columns))):
            return self
        return CodedCovariates(tuple(self.columns[index] for index in kept), self.values[list(kept)])

    def without_constants(self) -> "CodedCovariates":
        """A covariate that one side wholly lacks goes too, since it has nothing to be filled from."""
        return self.only([index for index, row in enumerate(self.values) if row.min() < row.max()])

    def rows_of(self, covariate: Covariate) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.covariate is covariate]


def gaps_in(covariate: Covariate, values: Floats) -> Mask:
    gaps: Mask = np.isnan(values) if covariate.levels is None else values == len(covariate.levels) - 1
    return gaps


def lacked(covariate: Covariate, controls: Ints) -> bool:
    """Whether it is missing for every one of these external controls."""
    return bool(gaps_in(covariate, covariate.pool[controls]).all())


def columns_of(covariate: Covariate, groups: Sequence[Floats]) -> list[CodedColumn]:
    """A category has an indicator for each level that these groups show, or a single one if they show two."""
    if covariate.levels is None:
        return [CodedColumn(covariate, "number")]
    present = _levels_among(covariate, groups)
    return [CodedColumn(covariate, "level", level) for level in (present[1:] if len(present) <= 2 else present)]


def coded_sides(
    covariates: Sequence[Covariate], controls: Ints | slice = slice(None), both_arms: bool = False
) -> CodedCovariates:
    """The treated, or both of the trial's arms, and then these external controls. Constant columns are dropped."""
    sides = [
        (np.r_[each.treated, each.control] if both_arms else each.treated, each.pool[controls]) for each in covariates
    ]
    if not sides:
        return CodedCovariates((), np.empty((0, 0)))
    listed = [
        (column, own)
        for covariate, own in zip(covariates, sides, strict=True)
        for column in (*columns_of(covariate, own), *_indicator_of_missing(covariate, own[1]))
    ]
    first, second = map(len, sides[0])
    check_memory("Coding the covariates", 16 * (first + second) * len(listed))
    columns, values = tuple(column for column, _ in listed), np.empty((len(listed), first + second))
    for row, (column, own) in zip(values, listed, strict=True):
        row[:first], row[first:] = map(column.observed, own)
    for side in (values[:, :first], values[:, first:]):
        _fill_gaps(columns, side)
    return CodedCovariates(columns, values).without_constants()


def coded_trial(covariates: Sequence[Covariate], subjects: int) -> CodedCovariates:
    """Both arms, as a sponsor codes them: a missing number takes the mean, and a missing category is a level."""
    columns, rows = [], []
    for covariate in covariates:
        values = np.r_[covariate.treated, covariate.control]
        gaps = gaps_in(covariate, values)
        if gaps.all():
            message = f"{covariate.name} is missing for everyone in the trial. Take it out of the covariates."
            raise refusal(ADJUSTED, message)
        if covariate.levels is None:
            columns.append(CodedColumn(covariate, "number"))
            rows.append(np.where(gaps, _mean_of(values[~gaps]), values))
            continue
        for level in _levels_among(covariate, [values])[1:]:
            columns.append(CodedColumn(covariate, "level", level))
            rows.append(values == level)
        columns.append(CodedColumn(covariate, "missing"))
        rows.append(gaps)
    return CodedCovariates(tuple(columns), np.array(rows, dtype=float).reshape(len(rows), subjects)).without_constants()


def against_first_levels(coded: CodedCovariates) -> CodedCovariates:
    """For a regression, which has an intercept: each category's first indicator goes, where the others imply it."""
    kept: list[int] = []
    for covariate in dict.fromkeys(column.covariate for column in coded.columns):
        own = coded.rows_of(covariate)
        levels = [row for row in own if coded.columns[row].kind == "level"]
        # Predictions that were held within 0 and 1 need not sum to 1.
        implied = len(levels) > 1 and np.abs(coded.values[levels].sum(axis=0) - 1).max() < 1e-9
        kept += own[1:] if implied else own
    return coded.only(kept)


def _levels_among(covariate: Covariate, groups: Sequence[Floats]) -> list[int]:
    count = len(covariate.levels or ())
    subjects = np.sum([np.bincount(values.astype(np.intp), minlength=count) for values in groups], axis=0)
    return [level for level in range(count - 1) if subjects[level]]  # the last level is being missing


def _indicator_of_missing(covariate: Covariate, external: Floats) -> Iterator[CodedColumn]:
    if FEWEST_GAPS_INDICATED <= np.count_nonzero(gaps_in(covariate, external)) < len(external):
        yield CodedColumn(covariate, "missing")


def _fill_gaps(columns: Sequence[CodedColumn], side: Floats) -> None:
    """In place: first with each column's mean, and then with a prediction from the other covariates so filled."""
    gaps = {index: empty for index, row in enumerate(side) if (empty := np.isnan(row)).any() and not empty.all()}
    if not gaps:
        return
    for index, empty in gaps.items():
        side[index, empty] = _mean_of(side[index, ~empty])
    usable = [index for index, row in enumerate(side) if columns[index].kind != "missing" and row.min() < row.max()]
    scaled = side[usable]
    for row in scaled:
        row /= row.std(ddof=1)
    for index, empty in gaps.items():
        others = [columns[each].covariate is not columns[index].covariate for each in usable]
        if any(others):
            side[index, empty] = _predicted(side[index, ~empty], scaled[others], empty)


def _predicted(known: Floats, predictors: Floats, empty: Mask) -> Floats:
    """A ridge regression with a penalty of 1 for each predictor, held within the range of the known values."""
    seen, count = predictors[:, ~empty], len(predictors)
    means = seen.mean(axis=1)
    seen -= means[:, None]
    slopes = np.linalg.solve(seen @ seen.T + count * np.eye(count), seen @ known)
    # Summed a term at a time, so that subjects who are alike get the very same number, and tie when they are ranked.
    moved = sum(slope * (row[empty] - mean) for slope, row, mean in zip(slopes, predictors, means, strict=True))
    predicted: Floats = np.clip(_mean_of(known) + moved, known.min(), known.max())
    return predicted


def _mean_of(known: Floats) -> float:
    """Neither the order of the rows nor rounding may move it, or take it off a constant."""
    ordered = np.sort(known)
    return float(np.clip(ordered.mean(), ordered[0], ordered[-1]))
