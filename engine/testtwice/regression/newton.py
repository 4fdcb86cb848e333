"""Newton's method for a generalised linear model: the one fit behind the propensity score and three of the ratios."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.threads import summed_over_blocks
from testtwice.regression.families import Family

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
