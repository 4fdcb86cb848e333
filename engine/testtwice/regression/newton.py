"""Newton's method for a generalised linear model: the one fit behind the propensity score and three of the ratios.

McCullagh and Nelder, Generalized Linear Models, second edition (1989).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.threads import summed_over_blocks

LARGEST_EXPONENT = 700.0  # beyond it, exp overflows


class Family(Protocol):
    """Some subjects' outcomes, and how they are distributed. Nothing here is multiplied by a subject weight."""

    def losses_and_scores(self, linear: Floats) -> tuple[Floats, Floats]:
        """Each subject's negative log-likelihood, up to a constant, and the log-likelihood's slope."""

    def curvature(self, linear: Floats, scores: Floats) -> Floats:
        """The loss's second derivative, which Newton's method steps by."""

    def expected_curvature(self, linear: Floats) -> Floats:
        """Its expectation under the model, which standard errors rest on."""

    def intercept(self, weights: Floats) -> float:
        """Near the fit that has no slopes."""

    def among(self, subjects: Mask) -> Self:
        """The same family, for some of the subjects."""


@dataclass(frozen=True, eq=False)
class Logistic:
    """An event or none, with the log-odds as the linear predictor."""

    events: Mask

    @cached_property
    def _signs(self) -> Floats:
        return np.where(self.events, 1.0, -1.0)

    def losses_and_scores(self, linear: Floats) -> tuple[Floats, Floats]:
        # Working with the odds against what was seen keeps a near-certain subject's small score accurate.
        against = -self._signs * linear
        odds = np.minimum(against, LARGEST_EXPONENT)
        np.exp(odds, out=odds)
        losses = np.maximum(np.log1p(odds), against, out=against)
        odds /= 1 + odds
        return losses, np.multiply(odds, self._signs, out=odds)

    def curvature(self, linear: Floats, scores: Floats) -> Floats:
        misses = np.abs(scores)
        variances: Floats = misses * (1 - misses)
        return variances

    def expected_curvature(self, linear: Floats) -> Floats:
        odds = np.exp(-np.abs(linear))
        variances: Floats = odds / (1 + odds) ** 2
        return variances

    def intercept(self, weights: Floats) -> float:
        half = weights.mean() / 2
        return float(np.log((weights[self.events].sum() + half) / (weights[~self.events].sum() + half)))

    def among(self, subjects: Mask) -> "Logistic":
        return Logistic(self.events[subjects])


@dataclass(frozen=True, eq=False)
class Counts:
    """Negative binomial counts, of variance μ + dispersion·μ², with the log of the rate as the linear predictor.

    A dispersion of 0 is Poisson's distribution.
    """

    counts: Floats
    log_exposure: Floats
    dispersion: float = 0.0

    def means(self, linear: Floats) -> Floats:
        """Each subject's expected count, over their own exposure."""
        return np.exp(np.minimum(linear + self.log_exposure, LARGEST_EXPONENT / 4))

    def losses_and_scores(self, linear: Floats) -> tuple[Floats, Floats]:
        means = self.means(linear)
        cumulant = means
        if self.dispersion:
            cumulant = (self.counts + 1 / self.dispersion) * np.log1p(self.dispersion * means)
        return cumulant - self.counts * np.log(np.maximum(means, 1e-300)), (self.counts - means) / self._excess(means)

    def curvature(self, linear: Floats, scores: Floats) -> Floats:
        means = self.means(linear)
        return means * self._excess(self.counts) / self._excess(means) ** 2

    def expected_curvature(self, linear: Floats) -> Floats:
        means = self.means(linear)
        return means / self._excess(means)

    def intercept(self, weights: Floats) -> float:
        return float(np.log((weights @ self.counts + weights.mean() / 2) / (weights @ np.exp(self.log_exposure))))

    def among(self, subjects: Mask) -> "Counts":
        return replace(self, counts=self.counts[subjects], log_exposure=self.log_exposure[subjects])

    def _excess(self, means: Floats) -> Floats:
        """The variance over the mean."""
        return 1 + self.dispersion * means


MOST_STEPS = 80


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the steps ended."""

    linear: Floats  # each subject's linear predictor
    coefficients: Floats  # the intercept, then one for each column
    converged: bool


class Newton:
    """Maximises the weighted log-likelihood, less ½·ridge·Σ slope², with the intercept free.

    `columns` has a row for each column, on comparable scales. The slopes move only within the span of `basis`.
    """

    def __init__(
        self,
        family: Family,
        columns: Floats,
        weights: Floats | None = None,
        basis: Floats | None = None,
        ridge: float = 0.0,
    ) -> None:
        self._family, self._columns, self._weights = family, columns, weights
        slopes = np.eye(len(columns)) if basis is None else basis
        self._basis = np.zeros((len(slopes) + 1, slopes.shape[1] + 1))
        self._basis[0, 0], self._basis[1:, 1:] = 1, slopes
        self._penalty = np.r_[0.0, np.full(len(columns), ridge)]

    def solve(self, start: Floats, tolerance: float = 1e-9, at_each_step: Callable[[], None] | None = None) -> Solution:
        """Step from `start` until no linear predictor moves by `tolerance`.

        Under separation the steps never shrink, and the information in some direction fades to nothing.
        """
        coefficients, linear = start, self._predict(start)
        loss, scores = self._loss(linear, coefficients)
        moved, information = np.inf, np.empty(0)
        for _ in range(MOST_STEPS):
            if at_each_step:
                at_each_step()
            if moved > 0.1:  # after a small step the information is as good as unchanged
                curvature = self._weighted(self._family.curvature(linear, scores))
                information = self._basis.T @ self._information(curvature) @ self._basis
                eigenvalues = np.linalg.eigvalsh(information)
                if eigenvalues[0] <= 1e-12 * eigenvalues[-1]:
                    break
            step = self._basis @ np.linalg.solve(information, self._basis.T @ self._gradient(scores, coefficients))
            change = self._predict(step)
            moved = np.abs(change).max()
            if moved < tolerance:
                return Solution(linear + change, coefficients + step, converged=True)
            while (tried := self._loss(linear + change, coefficients + step))[0] > loss + 1e-12 * abs(loss):
                step, change = step / 2, change / 2
            (loss, scores), linear, coefficients = tried, linear + change, coefficients + step
        # Nearly collinear columns can keep rounding noise above the tolerance.
        return Solution(linear, coefficients, converged=bool(moved < 1e-5))

    def _predict(self, coefficients: Floats) -> Floats:
        linear: Floats = coefficients[1:] @ self._columns + coefficients[0]
        return linear

    def _weighted(self, values: Floats) -> Floats:
        return values if self._weights is None else self._weights * values

    def _loss(self, linear: Floats, coefficients: Floats) -> tuple[float, Floats]:
        losses, scores = self._family.losses_and_scores(linear)
        return float(self._weighted(losses).sum() + self._penalty @ coefficients**2 / 2), scores

    def _gradient(self, scores: Floats, coefficients: Floats) -> Floats:
        weighted = self._weighted(scores)
        gradient: Floats = np.r_[weighted.sum(), self._columns @ weighted] - self._penalty * coefficients
        return gradient

    def _information(self, curvature: Floats) -> Floats:
        roots = np.sqrt(curvature)

        def of_block(block: slice) -> Floats:
            weighted = np.empty((len(self._penalty), len(roots[block])))
            weighted[0] = roots[block]
            np.multiply(self._columns[:, block], weighted[0], out=weighted[1:])
            return weighted @ weighted.T

        return summed_over_blocks(of_block, len(roots), np.diag(self._penalty))
