"""Two comparisons that share the treated, as a `Fit`. This carries the paper's test over to any regression.

With θ1 from the trial and θe against the external controls, est(w) = w·θ1 + (1−w)·θe. That is the paper's contrast
of the three numbers (0, −θ1, −θe), so weights, intervals and tipping points follow unchanged.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.core.arrays import Floats, effective_size
from testtwice.core.cautions import Caution
from testtwice.outcomes.fit import Estimates, Fit, welch_degrees
from testtwice.plan.schema import Reference
from testtwice.results.analysis import Comparison, Comparisons, Groups


@dataclass(frozen=True)
class FittedTwice(Fit):
    """A ratio is held as its logarithm. For a single arm, the trial's entries are 0 and no contrast uses them."""

    comparisons: Comparisons
    automatic_degrees: tuple[float, float]  # of the two comparisons, where the model states none of its own

    @cached_property
    def estimates(self) -> Floats:
        trial, external = self.comparisons.trial, self.comparisons.external
        return np.array([0.0, -trial.estimate if trial else 0.0, -external.estimate])

    @cached_property
    def covariance(self) -> Floats:
        trial = self.comparisons.trial.std_error if self.comparisons.trial else 0.0
        external = self.comparisons.external.std_error
        shared = (self.comparisons.correlation or 0.0) * trial * external
        return np.array([[0.0, 0.0, 0.0], [0.0, trial**2, shared], [0.0, shared, external**2]])

    def degrees(self, contrast: Floats, reference: Reference) -> float:
        """1/ν = w/ν1 + (1−w)/νe, and the control gap has those of w = ½. A model's own hold under any reference."""
        shares = np.abs(contrast[1:]) / np.abs(contrast[1:]).sum()
        own = [each and each.degrees_of_freedom for each in (self.comparisons.trial, self.comparisons.external)]
        others = self.automatic_degrees if reference == "auto" else (math.inf, math.inf)
        inverse = sum(share / (stated or other) for share, stated, other in zip(shares, own, others, strict=True))
        return float(1 / inverse) if inverse else math.inf


@dataclass(frozen=True, eq=False)
class Compared:
    """One of the two fits: the treatment's effect, and how far each subject moves it."""

    comparison: Comparison
    treated_influences: Floats  # every treated subject's, in the same order in both fits
    control_influences: Floats

    @property
    def total(self) -> float:
        """The sum of all the squared influences, which is the robust variance."""
        return float(self.treated_influences @ self.treated_influences) + self.of_controls

    @property
    def of_controls(self) -> float:
        return float(self.control_influences @ self.control_influences)


def from_influences(
    groups: Groups,
    trial: Compared | None,
    external: Compared,
    weights: Floats | None,
    cautions: Iterable[Caution],
    treated_weights: Floats | None = None,
) -> Estimates:
    """The two estimates are correlated through the treated: r = Σ u1·ue / √(Σu1² · Σue²). A single arm has no trial.

    The trial's comparison keeps the sponsor's normal reference. The robust one has Welch's degrees of freedom, where
    each side has ν = (Σv²)² / Σv⁴ − 1, which is n − 1 without weights, and at least 2.
    """
    correlation, control_share, external_share = None, 0.0, external.of_controls / external.total
    if trial is not None:
        shared = float(trial.treated_influences @ external.treated_influences)
        correlation, control_share = shared / math.sqrt(trial.total * external.total), trial.of_controls / trial.total
    comparisons = Comparisons(trial.comparison if trial else None, external.comparison, correlation)
    sizes = [
        group.n if own is None else effective_size((own / own.max()) ** 2)
        for group, own in ((groups.treated, treated_weights), (groups.external, weights))
    ]
    sides = np.maximum(np.array(sizes) - 1, 2)
    degrees = math.inf, float(welch_degrees(np.array([1 - external_share, external_share]), sides, "auto"))
    return from_comparisons(groups, comparisons, (control_share, external_share), degrees, cautions)


def from_comparisons(
    groups: Groups,
    comparisons: Comparisons,
    control_shares: tuple[float, float],
    automatic_degrees: tuple[float, float],
    cautions: Iterable[Caution] = (),
) -> Estimates:
    """`control_shares` says how much of each comparison's variance is its controls', and not the treated's."""
    fit = FittedTwice(comparisons, automatic_degrees)
    control, external = (fit.covariance.diagonal()[1:] * control_shares).tolist()
    return Estimates(groups, fit, tuple(cautions), comparisons=comparisons, control_parts=(control, external))
