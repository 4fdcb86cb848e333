"""The likelihoods of generalised linear models, as functions of each subject's linear predictor.

McCullagh and Nelder, Generalized Linear Models, second edition (1989).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from testtwice.core.arrays import Floats, Mask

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
