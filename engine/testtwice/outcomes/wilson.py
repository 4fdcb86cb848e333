"""A 0/1 outcome: three rates, with limits built from Wilson's (an extension)."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from testtwice.core.arrays import Floats, Numbers, effective_size, weighted_moments
from testtwice.outcomes.fit import LARGEST_SCORE, Fit


def wilson_limit(events: Numbers, size: Numbers, cutoff: Numbers) -> Numbers:
    """The lower score limit of a rate (Wilson 1927); at a negative cut-off, the upper."""
    return (events + cutoff**2 / 2 - cutoff * (events * (1 - events / size) + cutoff**2 / 4) ** 0.5) / (
        size + cutoff**2
    )


def shrunk_variance(events: Numbers, size: Numbers) -> Numbers:
    """With one event and one non-event added, so that it is never 0 (Agresti and Caffo 2000)."""
    rate = (events + 1) / (size + 2)
    return rate * (1 - rate) / (size + 2)


def size_for_limits(outcomes: Floats, weights: Floats) -> float:
    """The n that a weighted rate's limits take: its variance's own, at most Kish's (after Korn and Graubard 1998)."""
    shares, (rate, _) = weights / weights.sum(), weighted_moments(outcomes, weights)
    variance = float(shares**2 @ (outcomes - rate) ** 2)
    if variance == 0 or not 0 < rate < 1:
        return effective_size(weights)
    return min(effective_size(weights), rate * (1 - rate) / variance)


@dataclass(frozen=True)
class Rates(Fit):
    """Its confidence limits are not the estimate less so many standard errors, and allow for small groups already.

    Under subject weights the counts are those of an equally precise sample, and need not be whole.
    """

    events: tuple[float, ...]
    sizes: tuple[float, ...]  # 0 for a single arm's trial controls

    @cached_property
    def estimates(self) -> Floats:
        return np.array([events / size if size else 0.0 for events, size in zip(self.events, self.sizes, strict=True)])

    @cached_property
    def covariance(self) -> Floats:
        counts = zip(self.events, self.sizes, strict=True)
        return np.diag([shrunk_variance(events, size) if size else 0.0 for events, size in counts])

    def lower_limit(self, contrast: Floats, cutoff: float) -> float:
        """The contrast's lower confidence limit at a normal cut-off."""
        return _lower_limit(cutoff, self, tuple(contrast.tolist()))

    def score(self, contrast: Floats, thresholds: Floats) -> Floats:
        """The normal cut-off at which the lower limit meets each threshold. It takes the place of T(w)."""
        terms = tuple(contrast.tolist())
        return np.array([_score(self, terms, threshold) for threshold in thresholds.tolist()])


def _lower_limit(cutoff: float, rates: Rates, contrast: tuple[float, ...]) -> float:
    """L = est − √Σ a²(p − b)², with b the limit on the side that lowers the contrast.

    For two rates this is method 10 of Newcombe (1998); Zou and Donner (2008) extend it to any contrast.
    """
    centre, squares = 0.0, 0.0
    for term, events, size in zip(contrast, rates.events, rates.sizes, strict=True):
        if not size:
            continue
        limit = float(wilson_limit(events, size, cutoff if term > 0 else -cutoff))
        centre += term * events / size
        squares += (term * (events / size - limit)) ** 2
    return centre - math.copysign(math.sqrt(squares), cutoff)


@lru_cache(maxsize=8192)  # the curves along the bound are the same at every step of a drag
def _score(rates: Rates, contrast: tuple[float, ...], threshold: float) -> float:
    def room(cutoff: float) -> float:
        return _lower_limit(cutoff, rates, contrast) - threshold

    if abs(at_zero := room(0.0)) < 1e-15:
        return 0.0
    end = math.copysign(LARGEST_SCORE, at_zero)
    return end if room(end) * at_zero >= 0 else float(scipy.optimize.brentq(room, 0.0, end, xtol=1e-14, maxiter=300))
