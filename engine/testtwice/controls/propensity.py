"""The propensity score's linear predictor."""

from dataclasses import dataclass

import numpy as np

from testtwice.controls.coding import Coded
from testtwice.core.arrays import Floats
from testtwice.core.progress import Progress
from testtwice.regression.families import Logistic
from testtwice.regression.newton import Newton, Solution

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
