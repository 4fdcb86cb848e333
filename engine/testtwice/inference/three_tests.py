"""Testing twice: on the trial alone, with borrowing, and the better of the two at its exact price.

This is the decision rule: Yi, Zhang, Du and Ye (2023), sections 2.2 and 3.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
from msgspec.structs import asdict
from scipy.optimize import minimize_scalar

from testtwice.core.arrays import Floats
from testtwice.core.errors import refusal
from testtwice.inference import tails
from testtwice.inference.component import Component, two_sided_limits
from testtwice.inference.plane import GAP_CONTRAST, Plane
from testtwice.outcomes.fit import Fit, estimate
from testtwice.results.analysis import BorrowingTest, CombinedTest, ControlGap, SingleTest, TippingPoint, Verdict
from testtwice.scales.benefit import BenefitScale


@lru_cache(maxsize=64)  # it does not change as the bound is moved
def control_gap(fit: Fit, scale: BenefitScale, cutoff: float) -> ControlGap:
    contrast = scale.sign * GAP_CONTRAST
    return ControlGap(estimate(fit, contrast) + 0.0, two_sided_limits(fit, contrast, cutoff))


@dataclass(frozen=True)
class PValues:
    """Each test's one-sided p-value at several bias bounds."""

    rct_only: Floats
    borrowing: Floats
    combined: Floats


@dataclass(frozen=True)
class ThreeTests:
    """The three tests of one fit, ready to be read at any bias bound."""

    trial: Component
    listed: tuple[Component, ...]  # the borrowing test is the first
    fan: tails.Fan  # solid where every weight from 0 to 1 is combined
    single_cutoff: float  # z
    combined_cutoff: float  # k

    @classmethod
    @lru_cache(maxsize=64)  # each tie-break and each comparator asks again at every step of a drag
    def of(
        cls, fit: Fit, scale: BenefitScale, weights: tuple[float, ...], alpha: float, all_weights: bool = False
    ) -> "ThreeTests":
        spanned = (0.0,) if all_weights else weights
        if any(Component(fit, scale, weight).std_error == 0 for weight in spanned):
            raise refusal(
                "borrowing.weight",
                "There is no variance at this weight: the outcome is constant among the treated and among "
                "the external controls. Choose a weight above 0.",
            )
        fan = tails.Fan(Plane.of(fit.covariance).angle(np.array(spanned)), solid=all_weights)
        listed = tuple(Component(fit, scale, weight) for weight in weights)
        return cls(Component(fit, scale, 1.0), listed, fan, tails.normal_cutoff(alpha), fan.critical_value(alpha))

    @property
    def scale(self) -> BenefitScale:
        return self.trial.scale

    def p_values(self, bias_bounds: Floats) -> PValues:
        bounds = tuple(bias_bounds.tolist())
        scores = [_scores_along(part, bounds) for part in (self.trial, *self.listed)]
        largest = self._largest_of_all_weights(bias_bounds) if self.fan.solid else reduce(np.maximum, scores)
        return PValues(tails.normal_tail(scores[0]), tails.normal_tail(scores[1]), self.fan.tail(largest))

    def combined_p_value(self, bias_bound: float) -> float:
        return float(self.fan.tail(np.array([self._largest_score(bias_bound)]))[0])

    def rct_only(self) -> SingleTest:
        return single_test(self.trial, self.single_cutoff, 0.0)

    def borrowing(self, bias_bound: float, which: int = 0) -> BorrowingTest:
        return borrowing_test(self.listed[which], self.single_cutoff, bias_bound)

    def combined(self, bias_bound: float) -> CombinedTest:
        cutoff, p_value = self.combined_cutoff, self.combined_p_value(bias_bound)
        statistic = self._largest_score(bias_bound)
        lower = self._greatest(lambda part: part.interval(cutoff, bias_bound)[0])
        upper = -self._greatest(lambda part: -part.interval(cutoff, bias_bound)[1])
        opposite = replace(self, trial=self.trial.opposite, listed=tuple(part.opposite for part in self.listed))
        return CombinedTest(
            statistic=statistic,
            critical_value=cutoff,
            p_value=p_value,
            two_sided_p_value=_two_sided(p_value, opposite.combined_p_value(bias_bound)),
            reject=statistic >= cutoff,
            interval=self.scale.flip_interval((lower, upper)) if lower <= upper else None,
            tipping_point=self.combined_tipping_point(),
            most_power_lost=tails.most_power_lost(self.single_cutoff, cutoff),
            correlation=None if self.fan.solid or len(self.listed) > 1 else float(np.cos(self.fan.angles[0])),
        )

    def combined_tipping_point(self) -> TippingPoint:
        cutoff = self.combined_cutoff
        if self.trial.score(0.0) >= cutoff:
            return TippingPoint("never")
        if self._largest_score(0.0) < cutoff:
            return TippingPoint("not-significant")
        return TippingPoint("finite", max(self._greatest(lambda part: part.bias_borne(cutoff)), 0.0))

    def verdict(self, bias_bound: float) -> Verdict:
        alone = self.trial.score(bias_bound)
        if alone >= self.combined_cutoff:
            return "robust"
        if self._largest_score(bias_bound) >= self.combined_cutoff:
            return "depends-on-bias"
        return "rct-only" if alone >= self.single_cutoff else "not-significant"

    def control_gap(self) -> ControlGap:
        return control_gap(self.trial.fit, self.scale, self.single_cutoff)

    def _largest_score(self, bias_bound: float) -> float:
        if self.fan.solid:
            return float(self._largest_of_all_weights(np.array([bias_bound]))[0])
        return max(part.score(bias_bound) for part in (self.trial, *self.listed))

    def _largest_of_all_weights(self, bias_bounds: Floats) -> Floats:
        fit = self.trial.fit
        effect, gap = (
            estimate(fit, self.trial.contrast) - self.scale.null,
            estimate(fit, self.scale.sign * GAP_CONTRAST),
        )
        return Plane.of(fit.covariance).largest_statistic(effect, gap - bias_bounds)

    def _greatest(self, of: Callable[[Component], float]) -> float:
        """Over the weights combined. Limits and tipping points have one peak in the weight."""
        if not self.fan.solid:
            return max(map(of, (self.trial, *self.listed)))

        def at(weight: float) -> float:
            return of(replace(self.trial, weight=float(weight)))

        peak = minimize_scalar(lambda weight: -at(weight), bounds=(0, 1), method="bounded", options={"xatol": 1e-9})
        return max(at(0.0), at(peak.x), at(1.0))


@lru_cache(maxsize=64)  # the trial's own does not change as the bound is moved
def single_test(part: Component, cutoff: float, bias_bound: float) -> SingleTest:
    """One component as a test of its own."""
    score = part.score(bias_bound)
    p_value, opposite = tails.normal_tail(np.array([score, part.opposite.score(bias_bound)])).tolist()
    return SingleTest(
        estimate=part.scale.flip(estimate(part.fit, part.contrast)),
        std_error=part.std_error,
        statistic=part.statistic(bias_bound),
        p_value=p_value,
        two_sided_p_value=_two_sided(p_value, opposite),
        reject=score >= cutoff,
        interval=part.scale.flip_interval(part.interval(cutoff, bias_bound)),
    )


def borrowing_test(part: Component, cutoff: float, bias_bound: float) -> BorrowingTest:
    """The same, with its weight and its tipping point."""
    test = single_test(part, cutoff, bias_bound)
    return BorrowingTest(**asdict(test), weight=part.weight, tipping_point=part.tipping_point(cutoff))


@lru_cache(maxsize=16)  # the curves stay as they are while the bound is moved along them
def _scores_along(part: Component, bias_bounds: tuple[float, ...]) -> Floats:
    return part.scores(np.array(bias_bounds))


def _two_sided(one_way: float, other_way: float) -> float:
    return min(2 * min(one_way, other_way), 1.0)
