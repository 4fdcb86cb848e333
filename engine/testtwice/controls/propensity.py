"""The standardised covariates of the treated and the pool, and the propensity score that is fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.progress import Progress
from testtwice.core.threads import shared_out, summed_over_blocks
from testtwice.data.coding import CodedColumn, coded_sides
from testtwice.data.cohort.covariates import Covariate
from testtwice.regression.newton import Logistic, Newton, Solution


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


NEGLIGIBLE = 1e-10  # of the largest eigenvalue
PILOT_CONTROLS = 4000


@dataclass(frozen=True, eq=False)
class Propensity:
    """The fitted logit of being treated, for the treated and then the pool."""

    logit: Floats
    separated: bool  # no maximum-likelihood fit exists, so the ridge fit stands in


def whitening(covariance: Floats) -> Floats:
    """The W for which W·Wᵀ is the pseudo-inverse."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    real = eigenvalues > NEGLIGIBLE * eigenvalues.max(initial=0.0)
    result: Floats = eigenvectors[:, real] / np.sqrt(eigenvalues[real])
    return result


def fit_propensity(coded: Coded, progress: Progress) -> Propensity:
    """The logistic regression of being treated on the coded covariates (Rosenbaum and Rubin 1983)."""
    columns, treated = coded.standardised, coded.treated_count
    each_alone, pool_size = np.eye(len(columns)), columns.shape[1] - treated

    def solve(sample: Floats, basis: Floats, ridge: float, near: Floats, tolerance: float = 1e-9) -> Solution:
        family = Logistic(np.arange(sample.shape[1]) < treated)
        newton = Newton(family, sample, basis=basis, ridge=ridge)
        return newton.solve(near, tolerance, lambda: progress("Fitting the propensity score", None))

    start = np.r_[np.log(treated / pool_size), np.zeros(len(columns))]
    if (stride := pool_size // PILOT_CONTROLS) > 1:  # a fit to part of a large pool saves steps on the whole
        pilot = np.hstack([columns[:, :treated], columns[:, treated::stride]])
        start[0] += np.log(stride)
        start = solve(pilot, each_alone, ridge=1.0, near=start, tolerance=0.05).coefficients
        start[0] -= np.log(stride)
    if not coded.one_sided.any():
        # Collinear columns leave the linear predictor as it is, but would look like separation.
        basis = whitening(coded.correlation)
        nearest = np.r_[start[0], basis @ basis.T @ coded.correlation @ start[1:]]
        fitted = solve(columns, basis, ridge=0.0, near=nearest)
        if fitted.converged:
            return Propensity(fitted.linear, separated=False)
    fitted = solve(columns, each_alone, ridge=1.0, near=start)
    return Propensity(fitted.linear, separated=True)
