"""Missing outcomes that fare worse than the observed, around plain or adjusted means (an extension)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.outcomes.dropouts import Dropout
from testtwice.outcomes.fit import Fit


@dataclass(frozen=True)
class Shifted(Fit):
    """A `Fit` in which each arm's mean moves by its shift times its share missing."""

    observed: Fit
    dropouts: tuple[Dropout, Dropout]
    shifts: tuple[float, float]  # the missing less the observed, in the outcome's units

    @cached_property
    def estimates(self) -> Floats:
        moves = [arm.share * shift for arm, shift in zip(self.dropouts, self.shifts, strict=True)]
        return np.asarray(self.observed.estimates + np.array([*moves, 0.0]))

    @cached_property
    def covariance(self) -> Floats:
        return self.observed.covariance + np.diag(self._gained)

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        terms, degrees = self.observed.variance_terms(contrast)
        return terms + contrast**2 * self._gained, degrees

    @cached_property
    def _gained(self) -> Floats:
        return np.array([*(arm.variance(shift) for arm, shift in zip(self.dropouts, self.shifts, strict=True)), 0.0])
