"""The t reference for small samples (an extension), around any outcome model."""

from dataclasses import dataclass

from testtwice.arrays import Floats
from testtwice.inference import tails
from testtwice.inference.plane import welch_degrees
from testtwice.outcomes.fit import Fit, std_error


@dataclass(frozen=True)
class StudentFit:
    normal: Fit

    @property
    def estimates(self) -> Floats:
        return self.normal.estimates

    @property
    def covariance(self) -> Floats:
        return self.normal.covariance

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        return self.normal.variance_terms(contrast)

    def lower_limit(self, contrast: Floats, cutoff: float) -> float:
        # The gap between two constant groups has no variance, and so no degrees of freedom.
        widened = tails.student_cutoff(cutoff, self._degrees(contrast)) if std_error(self, contrast) else cutoff
        return self.normal.lower_limit(contrast, widened)

    def score(self, contrast: Floats, thresholds: Floats) -> Floats:
        return tails.normal_scores(self.normal.score(contrast, thresholds), self._degrees(contrast))

    def _degrees(self, contrast: Floats) -> float:
        return float(welch_degrees(*self.variance_terms(contrast)))
