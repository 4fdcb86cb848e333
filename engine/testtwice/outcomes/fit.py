"""All that inference may ask of an outcome model."""

from typing import Protocol

from testtwice.arrays import Floats


class Fit(Protocol):
    """Treated, trial controls and external controls, in the outcome's own units.

    A contrast is three coefficients on those estimates, and carries the direction's sign.
    """

    def __hash__(self) -> int:
        """A fit is an immutable value, so that what follows from it can be cached."""

    @property
    def estimates(self) -> Floats: ...

    @property
    def covariance(self) -> Floats: ...

    def lower_limit(self, contrast: Floats, cutoff: float) -> float:
        """The contrast's lower confidence limit at a normal cut-off."""

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        """Each group's part of the contrast's variance, and its effective size, for the t reference."""

    def score(self, contrast: Floats, thresholds: Floats) -> Floats:
        """The normal cut-off at which the lower limit meets each threshold."""


def estimate(fit: Fit, contrast: Floats) -> float:
    return float(contrast @ fit.estimates)


def std_error(fit: Fit, contrast: Floats) -> float:
    return float((contrast @ fit.covariance @ contrast) ** 0.5)
