"""A generalised linear model's coefficients, with their standard errors and each subject's influence."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from testtwice.core.arrays import Floats, Mask
from testtwice.core.threads import BLOCK
from testtwice.regression.newton import Counts, Family, Newton, Solution

COLLINEAR = 1e-10  # the share of a column's variance that earlier columns must leave unexplained


class NoEstimateError(Exception):
    """The likelihood has no maximum that can be found."""


@dataclass(frozen=True, eq=False)
class Regression:
    """An entry for each column, without the intercept. It is NaN for a column that has no finite estimate."""

    coefficients: Floats
    model_errors: Floats  # standard errors from the inverse information
    influences: Floats  # a row for each column: about how far each subject moves its coefficient

    @property
    def robust_errors(self) -> Floats:
        """The sandwich standard errors."""
        errors: Floats = np.sqrt(np.einsum("ij,ij->i", self.influences, self.influences))
        return errors


def weighted_products(columns: Floats, weights: Floats) -> Floats:
    """Σ weight·x·xᵀ over the subjects, where x is a subject's entries in the columns."""
    products = np.zeros((len(columns),) * 2)
    for start in range(0, len(weights), BLOCK):
        block = columns[:, start : start + BLOCK]
        products += (block * weights[start : start + BLOCK]) @ block.T
    return products


def independent_columns(products: Floats, sizes: Floats) -> Mask:
    """Which columns add something to those before them, from their centred sums of products.

    The first column is judged last, since it is the effect of interest: if the others determine it, it has no estimate.
    `sizes` are the sums of squares against which a remainder counts as nothing.
    """
    remainder, kept = products.copy(), np.zeros(len(products), dtype=bool)
    for column in np.roll(np.arange(len(products)), -1):
        if remainder[column, column] > COLLINEAR * sizes[column]:
            kept[column] = True
            remainder -= np.outer(remainder[column], remainder[column] / remainder[column, column])
    return kept


def standardise(columns: Floats, weights: Floats) -> Floats:
    """Give each row a weighted mean of 0 and an SD of 1, in place, and return the SDs. A constant row becomes 0."""
    shares, spreads = weights / weights.sum(), np.ones(len(columns))
    for index, row in enumerate(columns):
        row -= row[0]  # so that a constant is exactly 0
        row -= row @ shares
        spreads[index] = np.sqrt(np.einsum("i,i,i", row, row, shares)) or 1.0
        row /= spreads[index]
    return spreads


def spread_out(values: Floats, kept: Mask) -> Floats:
    """Put the kept columns' rows back among all the columns, with NaN for the others."""
    if kept.all():
        return values
    every = np.full((len(kept), *values.shape[1:]), np.nan)
    every[kept] = values
    return every


CERTAIN = 1e-8  # the curvature under which a subject's outcome counts as perfectly predicted
MOST_DISPERSION = 1e6


@dataclass(frozen=True, eq=False)
class GlmFit(Regression):
    """The influences are weighted dfbeta over 1 − h, so the robust errors are HC3."""

    hc0_errors: Floats
    dispersion: float = 0.0


def fit_glm(family: Family, columns: Floats, weights: Floats) -> GlmFit:
    """Fit by maximum likelihood, with an intercept. `columns` has a row for each column, and weights are positive."""
    problem = _Problem.of(family, columns, weights)
    return problem.describe(family.among(problem.subjects), problem.solution)


def fit_negative_binomial(counts: Floats, log_exposure: Floats, columns: Floats, weights: Floats) -> GlmFit:
    """As `fit_glm`, with the dispersion by maximum likelihood too. It is 0 unless the counts are overdispersed."""
    poisson = Counts(counts, log_exposure)
    problem = _Problem.of(poisson, columns, weights)
    poisson = poisson.among(problem.subjects)
    dispersion_score = _dispersion_score(poisson.counts, problem.weights)

    def solution_at(dispersion: float) -> Solution:
        newton = Newton(replace(poisson, dispersion=dispersion), problem.columns, problem.weights)
        solution = newton.solve(problem.solution.coefficients, tolerance=1e-11)
        if not solution.converged:
            raise NoEstimateError
        return solution

    def profile_score(dispersion: float) -> float:
        return dispersion_score(dispersion, poisson.means(solution_at(dispersion).linear))

    dispersion = _root_from_zero(profile_score)
    fit = problem.describe(replace(poisson, dispersion=dispersion), solution_at(dispersion))
    return replace(fit, dispersion=dispersion)


@dataclass(frozen=True, eq=False)
class _Problem:
    """The subjects and columns among which the likelihood has a maximum, and that maximum."""

    subjects: Mask
    kept: Mask
    columns: Floats  # standardised
    spreads: Floats
    weights: Floats
    solution: Solution

    @classmethod
    def of(cls, family: Family, columns: Floats, weights: Floats) -> "_Problem":
        """A level with no event sends its coefficient to infinity, where its subjects are predicted perfectly and
        add nothing to the likelihood. The other coefficients tend to the fit without those subjects, which is made.
        """
        subjects = np.ones(len(weights), dtype=bool)
        while subjects.any():
            own, own_weights, standardised = family.among(subjects), weights[subjects], columns[:, subjects]
            spreads = standardise(standardised, own_weights)
            products = weighted_products(standardised, own_weights)
            kept = independent_columns(products, np.full(len(columns), own_weights.sum()))
            standardised = standardised[kept]
            start = np.r_[own.intercept(own_weights), np.zeros(kept.sum())]
            solution = Newton(own, standardised, own_weights).solve(start)
            if solution.converged:
                return cls(subjects, kept, standardised, spreads[kept], own_weights, solution)
            certain = own.expected_curvature(solution.linear) < CERTAIN
            if not certain.any():
                break
            subjects[np.flatnonzero(subjects)[certain]] = False
        raise NoEstimateError

    def describe(self, family: Family, solution: Solution) -> GlmFit:
        design = np.vstack([np.ones(len(self.weights)), self.columns])
        curvature = self.weights * family.expected_curvature(solution.linear)
        covariance = np.linalg.inv(weighted_products(design, curvature))
        reach = covariance @ design
        # Pregibon (1981), "Logistic regression diagnostics": the leverage h, and the one-step change (dfbeta).
        room = 1 - curvature * np.einsum("ij,ij->j", design, reach)
        dfbeta = reach[1:] * (self.weights * family.losses_and_scores(solution.linear)[1]) / self.spreads[:, None]
        influences = np.zeros((len(dfbeta), len(self.subjects)))
        influences[:, self.subjects] = np.divide(dfbeta, room, out=np.zeros_like(dfbeta), where=room > 1e-9)
        return GlmFit(
            coefficients=spread_out(solution.coefficients[1:] / self.spreads, self.kept),
            model_errors=spread_out(np.sqrt(covariance.diagonal()[1:]) / self.spreads, self.kept),
            influences=spread_out(influences, self.kept),
            hc0_errors=spread_out(np.sqrt((dfbeta**2).sum(axis=1)), self.kept),
        )


def _dispersion_score(counts: Floats, weights: Floats) -> Callable[[float, Floats], float]:
    """The log-likelihood's slope in the dispersion a, given the means (Lawless 1987).

    For a subject it is Σⱼ j/(1 + aj) over j < y, less yμ/(1 + aμ), plus μ²·(log(1 + x) − x/(1 + x))/x² at x = aμ.
    Unlike the usual form in digamma functions, this stays accurate as a nears 0.
    """
    weight_above = np.cumsum(np.bincount(counts.astype(np.intp), weights)[::-1])[::-1][1:]
    below = np.arange(len(weight_above))

    def score(dispersion: float, means: Floats) -> float:
        x = dispersion * means
        safe = np.maximum(x, 1e-4)
        bend = np.where(x < 1e-4, 1 / 2 - 2 * x / 3 + 3 * x**2 / 4, (np.log1p(safe) - safe / (1 + safe)) / safe**2)
        each = means**2 * bend - counts * means / (1 + x)
        return float(weight_above @ (below / (1 + dispersion * below)) + weights @ each)

    return score


def _root_from_zero(score: Callable[[float], float]) -> float:
    if score(0.0) <= 0:
        return 0.0
    lower, upper = 0.0, 1.0
    while score(upper) > 0:
        lower, upper = upper, 4 * upper
        if upper > MOST_DISPERSION:
            raise NoEstimateError
    return float(scipy.optimize.brentq(score, lower, upper, xtol=1e-13, rtol=1e-11))
