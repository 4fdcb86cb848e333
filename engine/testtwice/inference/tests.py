"""The tests of one fit: on the trial alone, with borrowing, and the better of the two at its exact price.

This carries the paper's decision rule (`paper.py`) over to any outcome model, to small groups and to several weights.
A single arm is the same with no test of the trial alone: it has T(0) only, and nothing to pay for. Everything is on the
benefit scale, but for estimates and intervals, which are flipped back on their way into the results.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce

import numpy as np
import scipy
from msgspec.structs import asdict
from scipy.special import ndtr

from testtwice import paper
from testtwice.core.arrays import Floats
from testtwice.core.errors import refusal
from testtwice.inference.distributions import Maximum, largest_over_all_weights, normal_scores, student_cutoff
from testtwice.outcomes.fit import GAP_CONTRAST, Fit, estimate, std_error
from testtwice.outcomes.wilson import Rates
from testtwice.plan.schema import Reference
from testtwice.results.analysis import (
    AtBound,
    AtWeight,
    BorrowingTest,
    Classical,
    CombinedTest,
    ControlGap,
    Interval,
    SingleTest,
    TippingPoint,
    Verdict,
)
from testtwice.scales.effect import BenefitScale

WEIGHTS_MAPPED = tuple(step / 40 for step in range(41))


def confidence_limits(fit: Fit, contrast: Floats, cutoff: float, reference: Reference) -> Interval:
    """Of any contrast of the three estimates, at a normal cut-off."""
    if isinstance(fit, Rates):
        return fit.lower_limit(contrast, cutoff) + 0.0, 0.0 - fit.lower_limit(-contrast, cutoff)
    reach = student_cutoff(cutoff, fit.degrees(contrast, reference)) * std_error(fit, contrast)
    return estimate(fit, contrast) - reach + 0.0, estimate(fit, contrast) + reach + 0.0


@dataclass(frozen=True)
class Component:
    """The test at one weight on the trial's controls, T(w). At weight 1 it is the test of the trial alone."""

    fit: Fit
    scale: BenefitScale
    weight: float
    reference: Reference = "normal"

    @cached_property
    def contrast(self) -> Floats:
        return np.array([self.scale.flip(term) for term in (1.0, -self.weight, self.weight - 1.0)])

    @cached_property
    def means(self) -> paper.Means:
        return paper.Means(*map(self.scale.flip, self.fit.estimates.tolist()))

    @property
    def estimate(self) -> float:
        return float(paper.estimate(self.means, self.weight))

    @cached_property
    def std_error(self) -> float:
        return float(paper.std_error(self.fit.variances, self.weight))

    @cached_property
    def degrees(self) -> float:
        return self.fit.degrees(self.contrast, self.reference)

    @cached_property
    def opposite(self) -> "Component":
        """The one-sided test of the same null value in the other direction."""
        return replace(self, scale=self.scale.opposite)

    def statistics(self, bounds: Floats) -> Floats:
        if isinstance(self.fit, Rates):
            return self.fit.score(self.contrast, self.scale.null + (1 - self.weight) * bounds)
        return paper.T(self.means, self.fit.variances, self.weight, self.scale.null, bounds)

    def scores(self, bounds: Floats) -> Floats:
        """The statistics as normal scores, which they are already unless a group is small."""
        return normal_scores(self.statistics(bounds), self.degrees)

    def score(self, bound: float) -> float:
        return _score(self, bound if self.weight != 1 else 0.0)  # no bias reaches the trial alone

    def interval(self, cutoff: float, bound: float) -> Interval:
        lower, upper = _limits(self, cutoff)
        allowance = (1 - self.weight) * bound
        return lower - allowance, upper + allowance

    def bias_borne(self, cutoff: float) -> float:
        """The bound at which the score falls to the cut-off; negative if it never reaches it."""
        lower, _ = _limits(self, cutoff)
        if self.weight == 1:
            return math.copysign(math.inf, lower - self.scale.null)
        return paper.tipping_point(lower, self.weight, self.scale.null)

    def tipping_point(self, cutoff: float) -> TippingPoint:
        if self.score(0.0) < cutoff:
            return TippingPoint("not-significant")
        if self.weight == 1:
            return TippingPoint("never")
        return TippingPoint("finite", max(self.bias_borne(cutoff), 0.0))


@dataclass(frozen=True)
class Tests:
    """All the tests of one fit, ready to be read at any bias bound."""

    trial: Component  # which a single arm never tests
    listed: tuple[Component, ...]  # the borrowing test is the first
    maximum: Maximum
    single_cutoff: float  # z
    combined_cutoff: float  # which for a single arm is z too
    single_arm: bool = False

    @classmethod
    @lru_cache(maxsize=512)  # each tie-break and each variant asks again at every step of a drag
    def of(
        cls,
        fit: Fit,
        scale: BenefitScale,
        weights: tuple[float, ...],
        alpha: float,
        reference: Reference = "normal",
        all_weights: bool = False,
    ) -> "Tests":
        spanned = np.array((0.0,) if all_weights else weights)
        if not paper.std_error(fit.variances, spanned).all():
            raise refusal(
                "borrowing.weight",
                "There is no variance at this weight: the outcome is constant among the treated and among "
                "the external controls. Choose a weight above 0.",
            )
        trial, listed = Component(fit, scale, 1.0, reference), (Component(fit, scale, w, reference) for w in weights)
        maximum = Maximum(paper.gamma(fit.variances, spanned), all_weights)
        return cls(trial, tuple(listed), maximum, paper.z(alpha), maximum.critical_value(alpha))

    @classmethod
    def of_single_arm(cls, fit: Fit, scale: BenefitScale, alpha: float, reference: Reference = "normal") -> "Tests":
        only = Component(fit, scale, 0.0, reference)
        if only.std_error == 0:
            raise refusal(
                "trial.outcome",
                "The outcome does not vary among the treated or among the external controls, so no test can be made. "
                "Check that the right outcome was given.",
            )
        return cls(replace(only, weight=1.0), (only,), _ONE_STATISTIC, paper.z(alpha), paper.z(alpha), True)

    @property
    def fit(self) -> Fit:
        return self.trial.fit

    @property
    def scale(self) -> BenefitScale:
        return self.trial.scale

    @property
    def components(self) -> tuple[Component, ...]:
        """Those that are combined. The first sets the scale of what is shown."""
        return self.listed if self.single_arm else (self.trial, *self.listed)

    @property
    def borrows(self) -> bool:
        """Whether any test gives the external controls any weight."""
        return self.maximum.all_weights or any(part.weight < 1 for part in self.listed)

    @property
    def uses_t(self) -> bool:
        return any(part.degrees < math.inf for part in self.components)

    @property
    def reach(self) -> float:
        """A bias past every tipping point."""
        points = (self.listed[0].tipping_point(self.single_cutoff), self.tipping_point())
        return max(1.4 * max(point.value or 0 for point in points), 3 * self.components[0].std_error)

    def rct_only(self) -> SingleTest:
        return _single_test(self.trial, self.single_cutoff, 0.0)

    def borrowing(self, bound: float, which: int = 0) -> BorrowingTest:
        part, cutoff = self.listed[which], self.single_cutoff
        test = asdict(_single_test(part, cutoff, bound))
        return BorrowingTest(**test, weight=part.weight, tipping_point=part.tipping_point(cutoff))

    def combined(self, bound: float) -> CombinedTest:
        cutoff, p_value, one_weight = self.combined_cutoff, self.p_value(bound), len(self.listed) == 1
        lower = self._greatest(lambda part: part.interval(cutoff, bound)[0])
        upper = -self._greatest(lambda part: -part.interval(cutoff, bound)[1])
        opposite = replace(self, trial=self.trial.opposite, listed=tuple(part.opposite for part in self.listed))
        return CombinedTest(
            statistic=self.largest_score(bound),
            critical_value=cutoff,
            p_value=p_value,
            two_sided_p_value=_two_sided(p_value, opposite.p_value(bound)),
            reject=self.rejects(bound),
            interval=self.scale.flip_interval((lower, upper)) if lower <= upper else None,
            tipping_point=self.tipping_point(),
            most_power_lost=paper.most_power_lost(self.single_cutoff, cutoff),
            correlation=math.cos(self.maximum.angles[0]) if one_weight and not self.maximum.all_weights else None,
        )

    def control_gap(self) -> ControlGap:
        contrast = self.scale.sign * GAP_CONTRAST
        limits = confidence_limits(self.fit, contrast, self.single_cutoff, self.trial.reference)
        return ControlGap(estimate(self.fit, contrast) + 0.0, limits)

    def largest_score(self, bound: float) -> float:
        if self.maximum.all_weights:
            return float(self._largest_over_all_weights(np.array([bound]))[0])
        return max(part.score(bound) for part in self.components)

    def rejects(self, bound: float) -> bool:
        """These three are of the test that decides: the combined one, or a single arm's only one."""
        return bool(paper.rejects(self.components[0].score(bound), self.largest_score(bound), self.combined_cutoff))

    def p_value(self, bound: float) -> float:
        return float(self.maximum.tail(np.array([self.largest_score(bound)]))[0])

    def tipping_point(self) -> TippingPoint:
        cutoff = self.combined_cutoff
        if not self.single_arm and self.trial.score(0.0) >= cutoff:
            return TippingPoint("never")
        if not self.rejects(0.0):
            return TippingPoint("not-significant")
        return TippingPoint("finite", max(self._greatest(lambda part: part.bias_borne(cutoff)), 0.0))

    def verdict(self, bound: float) -> Verdict:
        """As far as this fit can tell. Whether imbalance explains a claim takes another."""
        alone = -math.inf if self.single_arm else self.trial.score(bound)
        if alone >= self.combined_cutoff:
            return "robust"
        if self.rejects(bound):
            return "depends-on-bias"
        return "rct-only" if alone >= self.single_cutoff else "not-significant"

    def p_values(self, bounds: Floats) -> dict[str, Floats]:
        """Along the bounds, for each test that there is, by its key in the results."""
        scores = [_scores_along(part, tuple(bounds.tolist())) for part in self.components]
        if self.single_arm:
            return {"borrowing": ndtr(-scores[0])}
        largest = self._largest_over_all_weights(bounds) if self.maximum.all_weights else reduce(np.maximum, scores)
        return {"rct_only": ndtr(-scores[0]), "borrowing": ndtr(-scores[1]), "combined": self.maximum.tail(largest)}

    def along_bounds(self, bounds: tuple[float, ...]) -> tuple[AtBound, ...]:
        p_values = self.p_values(np.array(bounds, dtype=float))
        return tuple(
            AtBound(bound, **{test: float(each[index]) for test, each in p_values.items()})
            for index, bound in enumerate(bounds)
        )

    def along_weights(self, alpha: float) -> tuple[AtWeight, ...]:
        """As if each were the one weight planned; or, under all weights at once, at that test's own cut-off."""
        return _along_weights(self.trial, alpha, self.combined_cutoff if self.maximum.all_weights else None)

    def _largest_over_all_weights(self, bounds: Floats) -> Floats:
        return largest_over_all_weights(self.trial.means, self.fit.variances, self.scale.null, bounds)

    def _greatest(self, of: Callable[[Component], float]) -> float:
        """Over the weights combined. Limits and tipping points have one peak in the weight."""
        if not self.maximum.all_weights:
            return max(map(of, self.components))

        def at(weight: float) -> float:
            return of(replace(self.trial, weight=float(weight)))

        peak = scipy.optimize.minimize_scalar(
            lambda weight: -at(weight), bounds=(0, 1), method="bounded", options={"xatol": 1e-9}
        )
        return max(at(0.0), at(peak.x), at(1.0))


def t_test(difference: float, std_error: float, degrees: int, scale: BenefitScale, alpha: float) -> Classical:
    """Of treated minus control, in the outcome's units."""
    statistic = np.array((scale.flip(difference) - scale.null) / std_error)
    reach = student_cutoff(paper.z(alpha), degrees) * std_error
    p_value = float(ndtr(-normal_scores(statistic, degrees)))
    return Classical(difference, std_error, degrees, p_value, (difference - reach, difference + reach))


def _two_sided(one_way: float, other_way: float) -> float:
    return min(2 * min(one_way, other_way), 1.0)


_ONE_STATISTIC = Maximum(np.zeros(1))

# What follows is cached, because each step of a drag asks again for all that the bound leaves as it was.


@lru_cache(maxsize=2048)
def _score(part: Component, bound: float) -> float:
    return float(part.scores(np.array([bound]))[0])


@lru_cache(maxsize=16)
def _scores_along(part: Component, bounds: tuple[float, ...]) -> Floats:
    return part.scores(np.array(bounds))


@lru_cache(maxsize=2048)
def _limits(part: Component, cutoff: float) -> Interval:
    return confidence_limits(part.fit, part.contrast, cutoff, part.reference)


@lru_cache(maxsize=512)
def _single_test(part: Component, cutoff: float, bound: float) -> SingleTest:
    score = part.score(bound)
    p_value, opposite = ndtr([-score, -part.opposite.score(bound)]).tolist()
    return SingleTest(
        estimate=part.scale.flip(part.estimate),
        std_error=part.std_error,
        statistic=float(part.statistics(np.array([bound]))[0]),
        p_value=p_value,
        two_sided_p_value=_two_sided(p_value, opposite),
        reject=score >= cutoff,
        interval=part.scale.flip_interval(part.interval(cutoff, bound)),
    )


@lru_cache(maxsize=4)
def _along_weights(trial: Component, alpha: float, cutoff_for_all: float | None) -> tuple[AtWeight, ...]:
    parts = [part for weight in WEIGHTS_MAPPED if (part := replace(trial, weight=weight)).std_error]
    cutoffs = paper.critical_value(alpha, paper.gamma(trial.fit.variances, np.array([part.weight for part in parts])))
    found = []
    for part, own_cutoff in zip(parts, cutoffs.tolist(), strict=True):
        alone = trial.tipping_point(cutoff := cutoff_for_all or own_cutoff)
        combined = alone if alone.kind == "never" else part.tipping_point(cutoff)
        found.append(AtWeight(part.weight, part.tipping_point(paper.z(alpha)), combined))
    return tuple(found)
