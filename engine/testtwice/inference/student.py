"""The t reference for small samples (an extension), around any outcome model."""

from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.inference import tails
from testtwice.inference.plane import EXTERNAL_CONTRAST, GAP_CONTRAST, TRIAL_CONTRAST
from testtwice.outcomes.fit import Fit
from testtwice.plan.schema import Reference
from testtwice.results.analysis import Classical
from testtwice.scales.benefit import BenefitScale


@dataclass(frozen=True)
class StudentFit:
    """A `Fit` whose limits and scores are those of another, referred to Student's t where the groups are small."""

    normal: Fit
    reference: Reference = "t"

    @property
    def estimates(self) -> Floats:
        return self.normal.estimates

    @property
    def covariance(self) -> Floats:
        return self.normal.covariance

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        return self.normal.variance_terms(contrast)

    def degrees(self, contrast: Floats, reference: Reference) -> float:
        return self.normal.degrees(contrast, reference)

    def lower_limit(self, contrast: Floats, cutoff: float) -> float:
        degrees = self.degrees(contrast, self.reference)
        return self.normal.lower_limit(contrast, tails.student_cutoff(cutoff, degrees) if degrees < np.inf else cutoff)

    def score(self, contrast: Floats, thresholds: Floats) -> Floats:
        statistics, degrees = self.normal.score(contrast, thresholds), self.degrees(contrast, self.reference)
        return tails.normal_scores(statistics, degrees) if degrees < np.inf else statistics


def referred(fit: Fit, reference: Reference) -> Fit:
    """The fit as it is, where the reference comes to the normal distribution for every contrast."""
    contrasts = (TRIAL_CONTRAST, EXTERNAL_CONTRAST, GAP_CONTRAST)
    return StudentFit(fit, reference) if any(fit.degrees(each, reference) < np.inf for each in contrasts) else fit


def t_test(difference: float, std_error: float, degrees: int, scale: BenefitScale, alpha: float) -> Classical:
    """Of treated minus control, in the outcome's units."""
    statistic = np.array((scale.flip(difference) - scale.null) / std_error)
    reach = tails.student_cutoff(tails.normal_cutoff(alpha), degrees) * std_error
    p_value = float(tails.normal_tail(tails.normal_scores(statistic, degrees)))
    return Classical(difference, std_error, degrees, p_value, (difference - reach, difference + reach))
