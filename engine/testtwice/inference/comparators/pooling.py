"""Test-then-pool (Viele and others 2014): the control groups are pooled unless a test tells them apart."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from testtwice import paper
from testtwice.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class PoolingRule:
    """It allows for no bias, and uses the normal reference. Everything is on the benefit scale."""

    variances: paper.Variances
    weight: float  # on the trial's controls once they are pooled, which is in proportion to size
    level: float

    @property
    def widest_gap(self) -> float:
        return paper.z(self.level / 2) * float(np.sqrt(self.variances.gap))

    def pools(self, gap: float) -> bool:
        return abs(gap) < self.widest_gap

    def p_value(self, effect: float, gap: float) -> float:
        """`effect` is the trial's estimate less the null value."""
        return float(
            ndtr(-paper.T(paper.Means.apart(effect, gap), self.variances, self.weight if self.pools(gap) else 1.0))
        )

    def least_effects(self, gaps: Floats, alpha: float) -> Floats:
        """At each gap, how far the trial's estimate must exceed the null value for a claim."""
        weights = np.where(np.abs(gaps) < self.widest_gap, self.weight, 1.0)
        least: Floats = paper.z(alpha) * paper.std_error(self.variances, weights) - (1 - weights) * gaps
        return least
