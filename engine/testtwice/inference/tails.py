"""The null distribution of the larger of two correlated normal statistics."""

import math

from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

from testtwice.arrays import Floats


def normal_cutoff(alpha: float) -> float:
    return -float(ndtri(alpha))


def normal_tail(scores: Floats) -> Floats:
    return ndtr(-scores)


def maximum_tail(scores: Floats, angle: float) -> Floats:
    """P(t) = Φ̄(t) + 2·OwenT(t, tan(γ/2)), with γ = arccos ρ. Unlike 1 − Φ₂, it holds far into the tail."""
    return (ndtr(-scores) + 2 * owens_t(scores, math.tan(angle / 2))).clip(max=1.0)


def critical_value(alpha: float, angle: float) -> float:
    """The k at which P(k) = α."""

    def excess(cutoff: float) -> float:
        return float(ndtr(-cutoff) + 2 * owens_t(cutoff, math.tan(angle / 2))) - alpha

    single = normal_cutoff(alpha)
    if angle == 0 or excess(single) <= 0:
        return single
    # Bonferroni's α/2 is an upper limit; α/3 keeps rounding from closing the bracket.
    return float(brentq(excess, single, normal_cutoff(alpha / 3), xtol=1e-15))
