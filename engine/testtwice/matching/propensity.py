"""The propensity score's linear predictor, by Newton's method."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from testtwice.arrays import Floats

NEGLIGIBLE = 1e-10  # of the largest eigenvalue
MOST_STEPS = 60


@dataclass(frozen=True)
class Propensity:
    logit: Floats
    separated: bool  # no maximum-likelihood fit exists, so the ridge fit stands in


def whitening(covariance: Floats) -> Floats:
    """The W for which W·Wᵀ is the pseudo-inverse."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    kept = eigenvalues > NEGLIGIBLE * eigenvalues.max(initial=0.0)
    return np.asarray(eigenvectors[:, kept] / np.sqrt(eigenvalues[kept]), dtype=float)


def fit_propensity(columns: Floats, treated_count: int) -> Propensity:
    """`columns` has a row for each subject, the treated first."""
    standardised = (columns - columns.mean(axis=0)) / columns.std(axis=0, ddof=1)
    # Collinear columns leave the linear predictor as it is, but would look like separation.
    independent = standardised @ whitening(standardised.T @ standardised / len(columns))
    logit, converged = _newton(independent, treated_count, ridge=0.0)
    if converged:
        return Propensity(logit, separated=False)
    return Propensity(_newton(standardised, treated_count, ridge=1.0)[0], separated=True)


def _newton(columns: Floats, treated_count: int, ridge: float) -> tuple[Floats, bool]:
    """Under separation the steps never shrink, and the information in some direction fades to nothing."""
    design = np.column_stack([np.ones(len(columns)), columns])
    side = np.where(np.arange(len(design)) < treated_count, 1.0, -1.0)
    penalty = np.r_[0.0, np.full(columns.shape[1], ridge)]

    def loss(coefficients: Floats) -> float:
        return float(np.logaddexp(0, -side * (design @ coefficients)).sum() + penalty @ coefficients**2 / 2)

    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(treated_count / (len(design) - treated_count))
    for _ in range(MOST_STEPS):
        logit = design @ coefficients
        miss = expit(-side * logit)
        information = (design.T * (miss * (1 - miss))) @ design + np.diag(penalty)
        eigenvalues = np.linalg.eigvalsh(information)
        if eigenvalues[0] <= 1e-12 * eigenvalues[-1]:
            break
        step = np.linalg.solve(information, design.T @ (side * miss) - penalty * coefficients)
        if np.abs(design @ step).max() < 1e-7:
            return design @ (coefficients + step), True
        ceiling = loss(coefficients) * (1 + 1e-12)
        while loss(coefficients + step) > ceiling:
            step /= 2
        coefficients = coefficients + step
    return design @ coefficients, False
