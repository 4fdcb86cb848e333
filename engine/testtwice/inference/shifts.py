"""The tests at many shifts of the missing outcomes at once, and the shift at which each fails (an extension)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Numbers
from testtwice.inference.many_studies import ManyTests
from testtwice.inference.tests import Component
from testtwice.outcomes.dropouts import Dropout
from testtwice.outcomes.fit import Fit, has_small_group
from testtwice.plan.schema import MissingShift, Reference
from testtwice.results.analysis import MissingArm, MissingOutcomes, TippingPoint
from testtwice.scales.effect import BenefitScale

# In standard errors of the trial's estimate. Past the last, a test that still holds never tips.
_MOVES = np.r_[0.0, np.geomspace(0.05, 1e9, 70)]


@dataclass(frozen=True, eq=False)
class Margins:
    """How far each test is from failing, in normal scores. It rejects at 0 and above."""

    rct_only: Floats
    robust: Floats  # the trial alone, after the correction for testing twice
    combined: Floats


@dataclass(frozen=True)
class ShiftedTests:
    """Shifts say how much worse the missing fare, so they are on the benefit scale."""

    observed: Fit
    dropouts: tuple[Dropout, Dropout]
    scale: BenefitScale
    weights: tuple[float, ...] | Literal["all"]
    alpha: float
    reference: Reference

    def margins(self, treated: Numbers, control: Numbers, bias_bound: Numbers) -> Margins:
        treated, control, bias_bound = np.broadcast_arrays(treated, control, bias_bound)
        (ours, theirs), base = self.dropouts, self.observed.variances
        gained = np.array([ours.variance(treated), theirs.variance(control), np.zeros_like(treated)])
        variances = replace(base, V1=base.V1 + gained[0], V0=base.V0 + gained[1])
        seen = Component(self.observed, self.scale, 1.0).means
        means = paper.Means(seen.Y1 - ours.share * treated, seen.Y0 - theirs.share * control, seen.Ye)

        def degrees(weight: Numbers) -> Floats:
            return self.observed.degrees_gaining(self._contrast(float(weight)), self.reference, gained)

        weights = () if self.weights == "all" else self.weights
        student = degrees if has_small_group(self.observed, self.reference) else None
        tests = ManyTests(means, variances, self.scale.null, weights, self.weights == "all", self.alpha, student)
        robust, combined = (tests.maximum.normal_scores(scores) for scores in (tests.alone, tests.largest(bias_bound)))
        return Margins(*(scores - tests.single_cutoff for scores in (tests.alone, robust, combined)))

    def tipping_shifts(self, planned: MissingShift, bias_bound: float) -> MissingOutcomes:
        """It tells against the claim if the missing treated fare worse, or the missing controls better."""
        return MissingOutcomes(
            *(
                MissingArm(
                    dropout.missing,
                    dropout.subjects,
                    *(self._tipping(arm, test, planned, bias_bound) for test in ("rct_only", "combined")),
                )
                for arm, dropout in enumerate(self.dropouts)
            )
        )

    def _tipping(self, arm: int, test: str, planned: MissingShift, bias_bound: float) -> TippingPoint:
        def margin(shifts: Floats) -> Floats:
            treated, control = (planned.treated, shifts) if arm else (shifts, planned.control)
            margins: Floats = getattr(self.margins(treated, control, bias_bound), test)
            return margins

        share, std_error = self.dropouts[arm].share, float(self.observed.variances.trial) ** 0.5
        shifts = _MOVES * ((1, -1)[arm] * std_error / share if share else 0.0)
        margins = margin(shifts)
        if margins[0] < 0 or (margins >= 0).all():
            return TippingPoint("not-significant" if margins[0] < 0 else "never")
        for _ in range(3):  # each round narrows it sixty-fold, and the error of the last straight line is its square
            fails = int((margins < 0).argmax())
            shifts = np.linspace(shifts[fails - 1], shifts[fails], 61)
            margins = margin(shifts)
        return TippingPoint("finite", float(first_crossings(shifts, margins[None])[0]) + 0.0)

    def _contrast(self, weight: float) -> Floats:
        return Component(self.observed, self.scale, weight).contrast


def first_crossings(along: Floats, margins: Floats) -> Floats:
    """For each row, where it first falls below 0: the first of `along` if at once, and the last if never."""
    failing, rows = margins < 0, np.arange(len(margins))
    after = np.maximum(failing.argmax(axis=1), 1)
    held, lost = margins[rows, after - 1], margins[rows, after]
    between = along[after - 1] + (along[after] - along[after - 1]) * held / np.where(held > lost, held - lost, 1.0)
    crossings: Floats = np.select([failing[:, 0], failing.any(axis=1)], [along[0], between], along[-1])
    return crossings
