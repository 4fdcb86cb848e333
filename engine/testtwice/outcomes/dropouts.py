"""How many of each arm have no outcome, and a fit that is moved by an assumption about them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.core.arrays import Floats, Numbers
from testtwice.core.wording import listing
from testtwice.outcomes.fit import Fit, std_error
from testtwice.plan.schema import Plan, Reference
from testtwice.results.analysis import Flow
from testtwice.scales.effect import BenefitScale

UNEVEN_SHARES = 0.05


@dataclass(frozen=True)
class Dropout:
    """In one arm of the trial."""

    missing: int
    subjects: int

    @property
    def share(self) -> float:
        return self.missing / self.subjects

    def variance(self, shift: Numbers) -> Numbers:
        """What the arm's estimate gains, since the share is itself estimated: δ²·f(1−f)/(n−1).

        This is the delta adjustment of a pattern-mixture model (Little 1993), with the binomial variance of f.
        """
        return shift**2 * (self.share * (1 - self.share) / (self.subjects - 1))


_NO_ARM = Dropout(missing=0, subjects=2)  # for a single arm's controls: it moves nothing


def dropouts_of(flow: Sequence[Flow], fit: Fit) -> tuple[Dropout, Dropout]:
    """Those who were left out for having no outcome, with any who are analysed by their earlier ones."""
    unseen = dict(zip(("treated", "control"), fit.unseen, strict=True))
    arms = {
        part.group: Dropout(part.missing_outcome + unseen[part.group], part.missing_outcome + part.analysed)
        for part in flow
        if part.group in unseen
    }
    return arms["treated"], arms.get("control", _NO_ARM)


@dataclass(frozen=True)
class Moved(Fit):
    """A `Fit` whose treated and trial controls are each moved, and each gain some variance."""

    observed: Fit
    moves: tuple[float, float]  # in the outcome's units
    gained: tuple[float, float]

    @classmethod
    def by_shifts(cls, fit: Fit, dropouts: tuple[Dropout, Dropout], shifts: tuple[float, float]) -> "Moved":
        """A shift is the missing less the observed, and moves its arm by that times the share missing."""
        (treated, control), (ours, theirs) = dropouts, shifts
        gained = float(treated.variance(ours)), float(control.variance(theirs))
        return cls(fit, (treated.share * ours, control.share * theirs), gained)

    @cached_property
    def estimates(self) -> Floats:
        return np.asarray(self.observed.estimates + np.array([*self.moves, 0.0]))

    @cached_property
    def covariance(self) -> Floats:
        return self.observed.covariance + np.diag([*self.gained, 0.0])

    def degrees(self, contrast: Floats, reference: Reference) -> float:
        """The observed fit knows best what the gains do to its degrees of freedom."""
        if not std_error(self, contrast):
            return math.inf
        return float(self.observed.degrees_gaining(contrast, reference, np.array([*self.gained, 0.0])))


def shifted(fit: Fit, plan: Plan, flow: Sequence[Flow]) -> Fit:
    """By the plan's shifts, which say how much worse the missing fare."""
    if (shift := plan.model.missing_shift) is None:
        return fit
    benefit = BenefitScale.of(plan.hypothesis)
    return Moved.by_shifts(fit, dropouts_of(flow, fit), (benefit.flip(-shift.treated), benefit.flip(-shift.control)))


@dataclass(frozen=True)
class GroupShares:
    """How many of each group something concerns, such as a missing outcome."""

    counts: Mapping[str, tuple[int, int]]  # by the group's name: how many, and out of how many

    @property
    def concern_anyone(self) -> bool:
        return any(count for count, _ in self.counts.values())

    @property
    def uneven(self) -> bool:
        shares = [count / total for count, total in self.counts.values()]
        return max(shares) - min(shares) > UNEVEN_SHARES

    def __str__(self) -> str:
        return listing(
            f"{count:,} of {total:,} {name} ({count / total:.0%})" for name, (count, total) in self.counts.items()
        )
