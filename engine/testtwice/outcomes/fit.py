"""What an outcome model gives, and all that inference may ask of it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Numbers
from testtwice.core.cautions import Caution
from testtwice.plan.schema import Reference
from testtwice.results.analysis import Comparisons, Groups

LARGEST_SCORE = 37.0  # whose tail is near the least number there is
LARGE_GROUP = 48.5  # degrees of freedom: from fifty subjects on, the automatic reference is the paper's normal one


TRIAL_CONTRAST = np.array([1.0, -1.0, 0.0])
EXTERNAL_CONTRAST = np.array([1.0, 0.0, -1.0])
GAP_CONTRAST = np.array([0.0, 1.0, -1.0])


class Fit(ABC):
    """Three estimates with their covariance: the treated, the trial's controls and the external controls.

    This is all that the tests know of an outcome model. The estimates are in the outcome's own units. A contrast is
    three coefficients on them, and carries the direction's sign. A fit is an immutable value, so that what follows from
    it can be cached.
    """

    @cached_property
    @abstractmethod
    def estimates(self) -> Floats: ...

    @cached_property
    @abstractmethod
    def covariance(self) -> Floats: ...

    @cached_property
    def variances(self) -> paper.Variances:
        return paper.Variances.of(self.covariance)

    def degrees(self, contrast: Floats, reference: Reference) -> float:
        """Those of freedom of the contrast under that reference. The normal distribution has infinitely many."""
        return math.inf

    def degrees_gaining(self, contrast: Floats, reference: Reference, gained: Floats) -> Floats:
        """The same, once each group's variance has gained so much. `gained` has the groups along its first axis."""
        return np.full(gained.shape[1:], self.degrees(contrast, reference))

    @property
    def unseen(self) -> tuple[int, int]:
        """How many of the treated and of the trial's controls are analysed, but lack the outcome that is tested."""
        return 0, 0


class WelchFit(Fit):
    """One whose variance is a sum over the groups, from which Welch's degrees of freedom follow."""

    @abstractmethod
    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        """Each group's part of the contrast's variance, and the group's degrees of freedom."""

    def degrees(self, contrast: Floats, reference: Reference) -> float:
        terms, degrees = self.variance_terms(contrast)
        return float(welch_degrees(terms, degrees, reference)) if terms.any() else math.inf

    def degrees_gaining(self, contrast: Floats, reference: Reference, gained: Floats) -> Floats:
        terms, degrees, squares = (
            each.reshape(3, *[1] * (gained.ndim - 1)) for each in (*self.variance_terms(contrast), contrast**2)
        )
        return welch_degrees(terms + squares * gained, degrees, reference)


@dataclass(frozen=True)
class Independent(WelchFit):
    """Three estimates that each rest on their own group alone, as plain and restricted means do."""

    values: tuple[float, ...]
    own_variances: tuple[float, ...]
    sizes: tuple[float, ...]  # each is one more than the group's degrees of freedom

    @cached_property
    def estimates(self) -> Floats:
        return np.array(self.values)

    @cached_property
    def covariance(self) -> Floats:
        return np.diag(self.own_variances)

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        return contrast**2 * self.covariance.diagonal(), np.array(self.sizes, dtype=float) - 1


@dataclass(frozen=True)
class Estimates:
    """A model's findings from one choice of external controls."""

    groups: Groups
    fit: Fit
    cautions: tuple[Caution, ...] = field(default=(), compare=False)
    zero_one: bool = False  # every outcome is 0 or 1
    ancova: "Ancova | None" = field(default=None, compare=False)
    comparisons: Comparisons | None = None  # where the model is fitted twice; its groups then have no estimates
    control_parts: tuple[float, float] | None = None  # and each control group's part of its comparison's variance

    @property
    def control_variances(self) -> tuple[float, float]:
        """The variance that the trial's controls bring, and that the external controls bring."""
        _, control, external = self.fit.covariance.diagonal().tolist()
        return self.control_parts or (control, external)

    @property
    def against_external(self) -> float:
        """The number that a choice of external controls decides: their estimate, or the comparison with them."""
        return self.comparisons.external.estimate if self.comparisons else float(self.fit.estimates[2])


@dataclass(frozen=True)
class Ancova:
    """What is set beside adjusted means: the trial's classical ANCOVA, as a sponsor reports it."""

    difference: float
    std_error: float
    degrees: int
    trial_only: tuple[str, ...]  # covariates that stay out of the external controls' regression


def estimate(fit: Fit, contrast: Floats) -> float:
    return float(contrast @ fit.estimates)


def std_error(fit: Fit, contrast: Floats) -> float:
    return math.sqrt(max(float(contrast @ fit.covariance @ contrast), 0.0))


def under(reference: Reference, degrees: Numbers) -> Floats:
    """A group's degrees of freedom as that reference counts them."""
    return np.where(
        np.less(degrees, {"normal": -math.inf, "auto": LARGE_GROUP, "t": math.inf}[reference]), degrees, np.inf
    )


def welch_degrees(terms: Floats, degrees: Floats, reference: Reference) -> Floats:
    """Welch's (1947) and Satterthwaite's (1946), from each group's share of a variance, along the first axis."""
    with np.errstate(divide="ignore"):
        combined: Floats = 1 / ((terms / terms.sum(axis=0)) ** 2 / under(reference, degrees)).sum(axis=0)
    return combined


def has_small_group(fit: Fit, reference: Reference) -> bool:
    """Whether the reference comes to Student's t, in the trial's own test or in one that borrows."""
    return any(fit.degrees(TRIAL_CONTRAST + share * GAP_CONTRAST, reference) < math.inf for share in (0.0, 0.5))


def sizes_of(groups: Groups) -> Floats:
    return np.array([group.n for group in groups.named().values()], dtype=float)
