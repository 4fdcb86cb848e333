"""Two extensions of the paper's null distribution: Student's t for small groups, and several weights at once."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import ndtr, ndtri, owens_t, stdtr, stdtrit

from testtwice import paper
from testtwice.core.arrays import Floats, Numbers
from testtwice.outcomes.fit import LARGEST_SCORE


def normal_scores(statistics: Floats, degrees: Numbers) -> Floats:
    """The normal scores with the same tails as these values of Student's t."""
    if np.isinf(degrees).all():
        return statistics
    scores: Floats = np.sign(statistics) * np.minimum(-ndtri(stdtr(degrees, -np.abs(statistics))), LARGEST_SCORE)
    return scores


def student_cutoff(cutoff: float, degrees: float) -> float:
    """The value of Student's t with the same tail as this normal cut-off."""
    return -float(stdtrit(degrees, float(ndtr(-cutoff)))) if degrees < np.inf else cutoff


@dataclass(frozen=True, eq=False)
class Maximum:
    """The null distribution of the largest of T1 and the statistics at several weights.

    Each statistic is a direction in one plane, at the paper's angle γ from T1, so no integration is needed.
    `angles` has them along its first axis. With one angle this is the paper's distribution, and at the angle 0 the
    normal one.
    """

    angles: Floats
    all_weights: bool = False  # every angle up to the largest

    def tail(self, scores: Floats) -> Floats:
        """Φ̄(t) + 2·Σ OwenT(t, tan(g/2)), over the gaps g between neighbouring angles.

        For all weights it is Hotelling's (1939) formula for a tube about an arc. At or below 0, only the two outermost
        statistics count.
        """
        widest = self.angles.max(axis=0)
        of_two = paper.p_value(scores, widest)
        if self.all_weights:
            extra = widest / (2 * np.pi) * np.exp(-(scores**2) / 2)
        elif len(self.angles) > 1:
            gaps = np.diff(np.sort(self.angles, axis=0), axis=0, prepend=0)
            extra = 2 * sum(owens_t(scores, np.tan(gap / 2)) for gap in gaps)
        else:
            return of_two
        return np.where(scores > 0, np.minimum(ndtr(-scores) + extra, 1.0), of_two)

    def normal_scores(self, scores: Floats) -> Floats:
        """Those of a single test with the same p-values."""
        single: Floats = np.clip(-ndtri(self.tail(scores)), -LARGEST_SCORE, LARGEST_SCORE)
        return single

    def critical_value(self, alpha: float) -> float:
        if len(self.angles) == 1 and not self.all_weights:
            return float(paper.critical_value(alpha, float(self.angles[0])))

        def excess(cutoff: float) -> float:
            return float(self.tail(np.array(cutoff))) - alpha

        single = paper.z(alpha)
        if self.angles.max() == 0 or excess(single) <= 0:
            return single
        # The length of a normal vector in the plane exceeds every statistic, which bounds the critical value.
        return float(scipy.optimize.brentq(excess, single, np.sqrt(-2 * np.log(alpha)) + 0.1, xtol=1e-15))


def largest_over_all_weights(means: paper.Means, variances: paper.Variances, null: float, bound: Numbers) -> Floats:
    """T(w) turns once at most between 0 and 1, so its largest value is there or at an end."""
    effect, excess_gap = means.Y1 - means.Y0 - null, np.asarray(means.Y0 - means.Ye - bound)
    trial, gap, shared = variances.trial, variances.gap, variances.shared
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = (effect * shared - excess_gap * trial) / (excess_gap * shared - effect * gap)
    inner, *ends = (paper.T(means, variances, w, null, bound) for w in (1 - np.nan_to_num(turn).clip(0, 1), 0.0, 1.0))
    return np.maximum(inner, np.maximum(ends[0], ends[1]))
