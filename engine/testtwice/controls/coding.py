"""The coded covariates of the treated and the pool, standardised, as matching and weighting take them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.progress import Progress
from testtwice.core.threads import shared_out, summed_over_blocks
from testtwice.data.coding import CodedColumn, coded_sides
from testtwice.data.cohort.covariates import Covariate


@dataclass(frozen=True, eq=False)
class Coded:
    """The treated, then the pool."""

    columns: tuple[CodedColumn, ...]
    treated_count: int
    standardised: Floats  # a row for each column
    one_sided: Mask  # columns on which the treated and the pool at most touch

    @classmethod
    def of(cls, covariates: Sequence[Covariate], treated_count: int, pool_size: int, progress: Progress) -> "Coded":
        coded, count = coded_sides(covariates), treated_count + pool_size
        columns, standardised = coded.columns, coded.values.reshape(len(coded.columns), count)
        one_sided = np.zeros(len(columns), dtype=bool)

        def standardise(index: int) -> None:
            values = standardised[index]
            treated, pool = values[:treated_count], values[treated_count:]
            one_sided[index] = treated.min() >= pool.max() or treated.max() <= pool.min()
            values -= values.sum() / count
            values /= np.sqrt(np.einsum("i,i", values, values) / (count - 1))

        for done, _ in enumerate(shared_out(standardise, range(len(columns)), count)):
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
