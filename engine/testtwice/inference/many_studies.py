"""The tests' decisions in many studies at once, for simulations and maps. Everything is on the benefit scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Mask, Numbers
from testtwice.inference.distributions import Maximum, largest_over_all_weights, normal_scores


@dataclass(frozen=True, eq=False)
class ManyTests:
    """Scores are normal scores. They are NaN for a study with no variance, which therefore rejects nothing."""

    means: paper.Means
    variances: paper.Variances
    null: float
    weights: Sequence[Numbers]  # the borrowing test is at the first
    all_weights: bool
    alpha: float
    degrees: Callable[[Numbers], Floats] | None  # where some group is small: those of freedom, at a weight

    @cached_property
    def single_cutoff(self) -> float:
        return paper.z(self.alpha)

    @cached_property
    def maximum(self) -> Maximum:
        spanned = [0.0] if self.all_weights else self.weights
        return Maximum(np.array([paper.gamma(self.variances, weight) for weight in spanned]), self.all_weights)

    @cached_property
    def alone(self) -> Floats:
        return self.scores(1.0, 0.0)

    def scores(self, weight: Numbers, bound: Numbers) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            statistics = paper.T(self.means, self.variances, weight, self.null, bound)
            statistics = np.where(np.isfinite(statistics), statistics, np.nan)
            return statistics if self.degrees is None else normal_scores(statistics, self.degrees(weight))

    def largest(self, bound: Numbers) -> Floats:
        """The combined test's statistic."""
        if not self.all_weights:
            scores: Floats = np.max([self.alone, *(self.scores(each, bound) for each in self.weights)], axis=0)
            return scores
        with np.errstate(divide="ignore", invalid="ignore"):
            largest = largest_over_all_weights(self.means, self.variances, self.null, bound)
            return np.where(paper.std_error(self.variances, 0.0) > 0, largest, np.nan)

    def reach_critical_value(self, scores: Floats) -> Mask:
        """A score reaches the critical value just when its p-value is within α, so none needs to be solved for."""
        passed = scores >= self.single_cutoff
        passed[passed] = Maximum(self.maximum.angles[:, passed], self.all_weights).tail(scores[passed]) <= self.alpha
        return passed

    def decisions(self, bias_bound: float) -> dict[str, Mask]:
        """For each test by name, whether it rejects in each study."""
        largest = self.largest(bias_bound)
        return {
            "rct_only": self.alone >= self.single_cutoff,
            "borrowing": self.scores(self.weights[0], bias_bound) >= self.single_cutoff,
            "combined": self.reach_critical_value(largest),
            "uncorrected": largest >= self.single_cutoff,
        }
