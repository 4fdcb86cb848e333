"""The paper's model: three independent means."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.arrays import Floats
from testtwice.outcomes.fit import estimate, std_error
from testtwice.results import Group, Groups


def describe(outcomes: Floats) -> Group:
    ordered = np.sort(outcomes)  # so that row order cannot move even the last digit
    if ordered[0] == ordered[-1]:  # rounding would give a constant a tiny SD
        return Group(len(ordered), float(ordered[0]), 0.0)
    return Group(len(ordered), float(ordered.mean()), float(ordered.std(ddof=1)))


@dataclass(frozen=True)
class Means:
    groups: Groups

    @cached_property
    def estimates(self) -> Floats:
        return np.array([group.mean for group in self.groups.named().values()])

    @cached_property
    def covariance(self) -> Floats:
        return np.diag([group.sd**2 / group.n for group in self.groups.named().values()])

    def lower_limit(self, contrast: Floats, cutoff: float) -> float:
        return estimate(self, contrast) - cutoff * std_error(self, contrast)

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        sizes = np.array([group.n for group in self.groups.named().values()], dtype=float)
        return contrast**2 * self.covariance.diagonal(), sizes

    def score(self, contrast: Floats, thresholds: Floats) -> Floats:
        return (estimate(self, contrast) - thresholds) / std_error(self, contrast)
