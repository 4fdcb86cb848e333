"""The test at one weight on the trial's controls: T(w). At weight 1 it is the RCT-only test."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.arrays import Floats
from testtwice.inference.scale import BenefitScale
from testtwice.outcomes.fit import Fit, std_error
from testtwice.results import Interval, TippingPoint

TRIAL_CONTRAST = np.array([1.0, -1.0, 0.0])
GAP_CONTRAST = np.array([0.0, 1.0, -1.0])


def two_sided_limits(fit: Fit, contrast: Floats, cutoff: float) -> Interval:
    return fit.lower_limit(contrast, cutoff) + 0.0, 0.0 - fit.lower_limit(-contrast, cutoff)


@dataclass(frozen=True)
class Component:
    """Everything here is on the benefit scale."""

    fit: Fit
    scale: BenefitScale
    weight: float

    @cached_property
    def contrast(self) -> Floats:
        return np.array([self.scale.flip(term) for term in (1.0, -self.weight, self.weight - 1.0)])

    @property
    def std_error(self) -> float:
        return std_error(self.fit, self.contrast)

    @cached_property
    def angle(self) -> float:
        """γ = arccos of the correlation with the RCT-only test, by atan2 since ρ can round above 1."""
        covariance = self.fit.covariance / self.fit.covariance.trace()
        trial = TRIAL_CONTRAST @ covariance @ TRIAL_CONTRAST
        gap = GAP_CONTRAST @ covariance @ GAP_CONTRAST
        shared = TRIAL_CONTRAST @ covariance @ GAP_CONTRAST
        borrowed = 1 - self.weight
        return math.atan2(borrowed * math.sqrt(max(trial * gap - shared**2, 0)), trial + borrowed * shared)

    def scores(self, bias_bounds: Floats) -> Floats:
        return self.fit.score(self.contrast, self.scale.null + (1 - self.weight) * bias_bounds)

    def score(self, bias_bound: float) -> float:
        return float(self.scores(np.array([bias_bound]))[0])

    def interval(self, cutoff: float, bias_bound: float) -> Interval:
        lower, upper = two_sided_limits(self.fit, self.contrast, cutoff)
        allowance = (1 - self.weight) * bias_bound
        return lower - allowance, upper + allowance

    def tipping_point(self, cutoff: float) -> TippingPoint:
        if self.score(0.0) < cutoff:
            return TippingPoint("not-significant")
        if self.weight == 1:
            return TippingPoint("never")
        room = self.fit.lower_limit(self.contrast, cutoff) - self.scale.null
        return TippingPoint("finite", max(room, 0.0) / (1 - self.weight))
