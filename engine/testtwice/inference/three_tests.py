"""Testing twice: on the trial alone, with borrowing, and the better of the two at its exact price."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import asdict

from testtwice.arrays import Floats
from testtwice.errors import refusal
from testtwice.inference import tails
from testtwice.inference.component import GAP_CONTRAST, Component, two_sided_limits
from testtwice.inference.scale import BenefitScale
from testtwice.outcomes.fit import Fit, estimate
from testtwice.results import BorrowingTest, CombinedTest, ControlGap, SingleTest, Verdict


def control_gap(fit: Fit, scale: BenefitScale, cutoff: float) -> ControlGap:
    contrast = scale.sign * GAP_CONTRAST
    return ControlGap(estimate(fit, contrast) + 0.0, two_sided_limits(fit, contrast, cutoff))


@dataclass(frozen=True)
class PValues:
    rct_only: Floats
    borrowing: Floats
    combined: Floats


@dataclass(frozen=True)
class ThreeTests:
    trial: Component
    borrowed: Component
    single_cutoff: float  # z
    combined_cutoff: float  # k

    @classmethod
    def of(cls, fit: Fit, scale: BenefitScale, weight: float, alpha: float) -> "ThreeTests":
        trial, borrowed = Component(fit, scale, 1.0), Component(fit, scale, weight)
        if borrowed.std_error == 0:
            raise refusal(
                "borrowing.weight",
                "There is no variance at this weight: the outcome is constant among the treated and among "
                "the external controls. Choose a weight above 0.",
            )
        return cls(trial, borrowed, tails.normal_cutoff(alpha), tails.critical_value(alpha, borrowed.angle))

    @property
    def scale(self) -> BenefitScale:
        return self.trial.scale

    def p_values(self, bias_bounds: Floats) -> PValues:
        alone, borrowing = self.trial.scores(bias_bounds), self.borrowed.scores(bias_bounds)
        combined = tails.maximum_tail(np.maximum(alone, borrowing), self.borrowed.angle)
        return PValues(tails.normal_tail(alone), tails.normal_tail(borrowing), combined)

    def combined_p_value(self, bias_bound: float) -> float:
        return float(self.p_values(np.array([bias_bound])).combined[0])

    def rct_only(self) -> SingleTest:
        return self._single(self.trial, 0.0)

    def borrowing(self, bias_bound: float) -> BorrowingTest:
        test = self._single(self.borrowed, bias_bound)
        return BorrowingTest(
            **asdict(test),
            weight=self.borrowed.weight,
            tipping_point=self.borrowed.tipping_point(self.single_cutoff),
        )

    def combined(self, bias_bound: float) -> CombinedTest:
        cutoff, parts = self.combined_cutoff, (self.trial, self.borrowed)
        statistic = max(part.score(bias_bound) for part in parts)
        lowers, uppers = zip(*(part.interval(cutoff, bias_bound) for part in parts), strict=True)
        lower, upper = max(lowers), min(uppers)
        alone = self.trial.tipping_point(cutoff)
        return CombinedTest(
            statistic=statistic,
            critical_value=cutoff,
            p_value=self.combined_p_value(bias_bound),
            reject=statistic >= cutoff,
            interval=self.scale.flip_interval((lower, upper)) if lower <= upper else None,
            tipping_point=alone if alone.kind == "never" else self.borrowed.tipping_point(cutoff),
            correlation=math.cos(self.borrowed.angle),
        )

    def verdict(self, bias_bound: float) -> Verdict:
        alone = self.trial.score(bias_bound)
        if alone >= self.combined_cutoff:
            return "robust"
        if self.borrowed.score(bias_bound) >= self.combined_cutoff:
            return "depends-on-bias"
        return "rct-only" if alone >= self.single_cutoff else "not-significant"

    def control_gap(self) -> ControlGap:
        return control_gap(self.trial.fit, self.scale, self.single_cutoff)

    def _single(self, part: Component, bias_bound: float) -> SingleTest:
        score = part.score(bias_bound)
        return SingleTest(
            estimate=self.scale.flip(estimate(part.fit, part.contrast)),
            std_error=part.std_error,
            statistic=score,
            p_value=float(tails.normal_tail(np.array([score]))[0]),
            reject=score >= self.single_cutoff,
            interval=self.scale.flip_interval(part.interval(self.single_cutoff, bias_bound)),
        )
