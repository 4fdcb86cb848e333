"""The plane in which all T(w) lie: est(w) is the trial's estimate plus (1 − w) times the control gap."""

from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Numbers

TRIAL_CONTRAST = np.array([1.0, -1.0, 0.0])
EXTERNAL_CONTRAST = np.array([1.0, 0.0, -1.0])
GAP_CONTRAST = np.array([0.0, 1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Plane:
    """The variances of those two, and their covariance. Arrays stand for many studies at once."""

    trial: Floats
    gap: Floats
    shared: Floats

    @classmethod
    def of(cls, covariance: Floats) -> "Plane":
        pairs = ((TRIAL_CONTRAST, TRIAL_CONTRAST), (GAP_CONTRAST, GAP_CONTRAST), (TRIAL_CONTRAST, GAP_CONTRAST))
        return cls(*(np.asarray(left @ covariance @ right) for left, right in pairs))

    @classmethod
    def of_independent(cls, variances: Floats) -> "Plane":
        treated, control, external = variances
        return cls(treated + control, control + external, -control)

    def std_error(self, weight: Numbers) -> Floats:
        borrowed = 1 - weight
        return np.sqrt(np.maximum(self.trial + borrowed * (2 * self.shared + borrowed * self.gap), 0))

    def angle(self, weight: Numbers) -> Floats:
        """γ = arccos of the correlation with the RCT-only test, by atan2 since ρ can round above 1."""
        gap, shared = self.gap / self.trial, self.shared / self.trial
        return np.arctan2((1 - weight) * np.sqrt(np.maximum(gap - shared**2, 0)), 1 + (1 - weight) * shared)

    def statistic(self, effect: Numbers, excess_gap: Numbers, weight: Numbers) -> Floats:
        """T(w), from the trial's estimate less θ0, and the control gap less the bias bound.

        Yi, Zhang, Du and Ye (2023), section 2.2.
        """
        return (effect + (1 - weight) * excess_gap) / self.std_error(weight)

    def largest_statistic(self, effect: Numbers, excess_gap: Numbers) -> Floats:
        """Over all weights from 0 to 1. T(w) turns once at most, so that is there or at an end."""
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = (effect * self.shared - excess_gap * self.trial) / (excess_gap * self.shared - effect * self.gap)
        inner, *ends = (self.statistic(effect, excess_gap, at) for at in (1 - np.nan_to_num(turn).clip(0, 1), 0.0, 1.0))
        return np.maximum(inner, np.maximum(ends[0], ends[1]))
