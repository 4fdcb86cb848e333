"""Rosenbaum's rank-based Mahalanobis distance, with a penalty beyond the propensity caliper."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

from testtwice.arrays import Floats, Ints
from testtwice.matching.propensity import fit_propensity, whitening

CALIPER_PENALTY = 1000.0


@dataclass(frozen=True)
class Distance:
    """Subjects are numbered with the treated first, then the pool."""

    points: Floats  # whitened ranks: Mahalanobis distances between subjects are Euclidean here
    logit: Floats
    caliper_width: float  # infinite without a caliper
    separated: bool

    @classmethod
    def of(cls, columns: Floats, treated_count: int, caliper: float) -> "Distance":
        count = len(columns)
        ranks = rankdata(columns, axis=0) - (count + 1) / 2
        # Each column gets the variance of untied ranks, so that a rare indicator cannot dominate.
        scaled = ranks / np.sqrt((ranks**2).sum(axis=0))
        points = ranks @ whitening(scaled.T @ scaled * (count * (count + 1) / 12))
        propensity = fit_propensity(columns, treated_count)
        width = caliper * float(propensity.logit.std(ddof=1)) if caliper else np.inf
        return cls(points, propensity.logit, width, propensity.separated)

    def beyond_caliper(self, treated: Ints, controls: Ints) -> Floats:
        return np.maximum(np.abs(self.logit[treated] - self.logit[controls]) - self.caliper_width, 0)

    def matrix(self, treated: Ints, controls: Ints) -> Floats:
        distances = cdist(self.points[treated], self.points[controls], "sqeuclidean")
        return distances + CALIPER_PENALTY * self.beyond_caliper(treated[:, None], controls)
