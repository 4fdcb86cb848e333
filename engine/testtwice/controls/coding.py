"""Covariates to columns of numbers, which matching and weighting share."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.progress import Progress
from testtwice.core.threads import shared_out, summed_over_blocks
from testtwice.data.cohort.covariates import MISSING_LEVEL, Covariate
from testtwice.data.column import folded
from testtwice.data.limits import check_memory


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A number, with `filler` where it is missing; or the indicator of a level, or of being missing."""

    covariate: Covariate
    label: str
    filler: float | None = None
    level: float = np.nan

    def of(self, values: Floats) -> Floats | Mask:
        if self.filler is None:
            return np.isnan(values) if np.isnan(self.level) else values == self.level
        missing = np.isnan(values)
        return np.where(missing, self.filler, values) if missing.any() else values


@dataclass(frozen=True, eq=False)
class Coded:
    """The treated, then the pool. Made once, and shared by every benchmark that omits some of the columns."""

    columns: list[CodedColumn]
    treated_count: int
    standardised: Floats  # a row for each column
    one_sided: Mask  # columns on which the treated and the pool at most touch

    @classmethod
    def of(cls, covariates: Sequence[Covariate], treated_count: int, pool_size: int, progress: Progress) -> "Coded":
        columns = [column for covariate in covariates for column in _columns_of(covariate)]
        count = treated_count + pool_size
        check_memory("Choosing the controls", 16 * count * len(columns))
        standardised, one_sided = np.empty((len(columns), count)), np.zeros(len(columns), dtype=bool)

        def fill_column(index: int) -> None:
            column, values = columns[index], standardised[index]
            treated, pool = values[:treated_count], values[treated_count:]
            treated[:], pool[:] = column.of(column.covariate.treated), column.of(column.covariate.pool)
            one_sided[index] = treated.min() >= pool.max() or treated.max() <= pool.min()
            values -= values.sum() / count
            values /= np.sqrt(np.einsum("i,i", values, values) / (count - 1))

        for done, _ in enumerate(shared_out(fill_column, range(len(columns)), count)):
            progress("Coding the covariates", done / len(columns))
        return cls(columns, treated_count, standardised, one_sided)

    @cached_property
    def correlation(self) -> Floats:
        width, count = self.standardised.shape

        def products(block: slice) -> Floats:
            values = self.standardised[:, block]
            return values @ values.T

        correlation: Floats = summed_over_blocks(products, count, np.zeros((width, width))) / (count - 1)
        return correlation

    def without(self, names: Collection[str]) -> Mask:
        """The columns that are left when these covariates are omitted."""
        omitted = set(map(folded, names))
        return np.array([folded(column.covariate.name) not in omitted for column in self.columns], dtype=bool)

    def redundant_covariates(self) -> list[str]:
        """Those that add fewer dimensions than they have. The indicators of three or more levels always lose one."""
        names = np.array([column.covariate.name for column in self.columns])
        redundant, rank = [], 0
        for name in dict.fromkeys(names.tolist()):
            own = np.flatnonzero(names == name)
            alone, so_far = (_rank(self.correlation[start : own[-1] + 1, start : own[-1] + 1]) for start in (own[0], 0))
            if so_far < rank + alone:
                redundant.append(name)
            rank = so_far
        return redundant


def _rank(correlation: Floats) -> int:
    return int(np.linalg.matrix_rank(correlation, rtol=1e-10, hermitian=True))


def _columns_of(covariate: Covariate) -> Iterator[CodedColumn]:
    """Constant columns are dropped."""
    name, groups = covariate.name, (covariate.treated, covariate.pool)
    if covariate.levels is None:
        values = np.concatenate(groups)
        missing = np.isnan(values)
        known = np.sort(values[~missing]) if missing.any() else values  # row order must not move the mean's last digit
        if len(known) and np.ptp(known) > 0:
            yield CodedColumn(covariate, name, filler=float(known.mean()))
        if 0 < len(known) < len(values):
            yield CodedColumn(covariate, f"{name}: {MISSING_LEVEL}")
        return
    present = [level for level in range(len(covariate.levels)) if any((values == level).any() for values in groups)]
    for level in present[1:] if len(present) <= 2 else present:
        yield CodedColumn(covariate, f"{name}: {covariate.levels[level]}", level=float(level))
