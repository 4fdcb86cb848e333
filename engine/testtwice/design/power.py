"""Power by formula, for many designs at once, and the smallest trial that reaches a target."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from testtwice import paper
from testtwice.core.arrays import Floats, Numbers
from testtwice.results.design import SampleSize, Sizes
from testtwice.scales.effect import BenefitScale

TESTS = ("rct_only", "borrowing", "combined", "uncorrected")


class AssumedOutcomes(ABC):
    """How the outcomes are assumed to vary, which is all that the paper's formulas need to know of their kind.

    Here, as in a `Scenario`, the effect is θ* − θ0 and the bias is Δ*, both on the benefit scale. Whatever is given
    for each group is in the order treated, trial controls, external controls.
    """

    @abstractmethod
    def subject_variances(self, effect: Numbers, bias: Numbers) -> Sequence[Numbers]:
        """Each group's variance, times its size."""

    @property
    def largest_effect(self) -> float:
        return math.inf

    @property
    def largest_bias(self) -> float:
        return math.inf


@dataclass(frozen=True, eq=False)
class NormalOutcomes(AssumedOutcomes):
    """The paper's own case."""

    sds: Floats

    def subject_variances(self, effect: Numbers, bias: Numbers) -> Sequence[Numbers]:
        return list(self.sds**2)


def _from_controls(benefit: BenefitScale, effect: Numbers, bias: Numbers) -> list[Numbers]:
    """How far each group lies from the trial's controls, in the outcome's own direction."""
    return [benefit.sign * (effect + benefit.null), 0.0, -benefit.sign * bias]


NEARLY_NEVER = 1e-12  # a chance of 0 would leave a variance of 0, or no events to divide by


@dataclass(frozen=True)
class BinaryOutcomes(AssumedOutcomes):
    """A rate's variance is p(1 − p)/n, so it follows the effect and the bias."""

    benefit: BenefitScale
    control_rate: float

    def rates(self, effect: Numbers, bias: Numbers) -> list[Numbers]:
        return [self.control_rate + shift for shift in _from_controls(self.benefit, effect, bias)]

    def subject_variances(self, effect: Numbers, bias: Numbers) -> Sequence[Numbers]:
        return [np.maximum(rate * (1 - rate), NEARLY_NEVER) for rate in self.rates(effect, bias)]

    @property
    def largest_effect(self) -> float:
        return 1 - self.largest_bias - self.benefit.null

    @property
    def largest_bias(self) -> float:
        return round(1 - self.control_rate, 12) if self.benefit.flipped else self.control_rate


@dataclass(frozen=True)
class EventTimes(AssumedOutcomes):
    """Exponential times. A group's log hazard has a variance of one over its events.

    Events that are stated stay as they are, whatever the effect and the bias. The others follow from the hazard, for
    subjects who enter evenly during the accrual, and are all followed until the same day.
    """

    benefit: BenefitScale
    stated_shares: tuple[float | None, ...]  # of each group's subjects, who have an event
    median: float  # among the trial's controls
    accrual: float
    follow_up: float  # after the last subject has entered

    def hazards(self, effect: Numbers, bias: Numbers) -> list[Numbers]:
        return [math.log(2) / self.median * np.exp(shift) for shift in _from_controls(self.benefit, effect, bias)]

    def event_shares(self, effect: Numbers, bias: Numbers) -> list[Numbers]:
        return [
            stated or np.maximum(1 - np.exp(-hazard * self.follow_up) * exprel(-hazard * self.accrual), NEARLY_NEVER)
            for stated, hazard in zip(self.stated_shares, self.hazards(effect, bias), strict=True)
        ]

    def subject_variances(self, effect: Numbers, bias: Numbers) -> Sequence[Numbers]:
        return [1 / share for share in self.event_shares(effect, bias)]


@dataclass(frozen=True, eq=False)
class Scenario:
    """An assumed truth and a design, from which power follows by formula. Arrays give many at once."""

    sizes: Floats  # treated, trial controls and external controls, along the first axis
    outcomes: AssumedOutcomes
    effect: Numbers  # θ* − θ0
    true_bias: Numbers
    bias_bound: Numbers
    weight: float | None  # None: proportional
    alpha: float

    @property
    def variances(self) -> Floats:
        each = zip(self.outcomes.subject_variances(self.effect, self.true_bias), self.sizes, strict=True)
        return np.array(np.broadcast_arrays(*(variance / size for variance, size in each)))

    @property
    def events(self) -> Floats | None:
        """Those that each group is expected to have, where the outcome is a time."""
        return 1 / self.variances if isinstance(self.outcomes, EventTimes) else None

    @property
    def weight_used(self) -> Floats:
        return np.asarray(
            paper.proportional_weight(self.sizes[1], self.sizes[2]) if self.weight is None else self.weight
        )

    @property
    def under_the_null(self) -> "Scenario":
        return replace(self, effect=0.0)

    @property
    def _truth(self) -> tuple[paper.Means, paper.Variances]:
        """With the null value at 0."""
        return paper.Means.apart(self.effect, self.true_bias), paper.Variances(*self.variances)

    def power(self) -> dict[str, Floats]:
        (means, variances), weight, alpha = self._truth, self.weight_used, self.alpha
        cutoffs = paper.critical_value(alpha, paper.gamma(variances, weight)), paper.z(alpha)
        powers = np.broadcast_arrays(
            *(paper.power(means, variances, each, 0.0, self.bias_bound, alpha) for each in (1.0, weight)),
            *(paper.combined_power(means, variances, weight, 0.0, self.bias_bound, cutoff) for cutoff in cutoffs),
        )
        return {test: np.clip(power, 0, 1) for test, power in zip(TESTS, powers, strict=True)}

    def oracle_weight(self) -> float | None:
        return paper.oracle_weight(*self._truth, 0.0, float(self.bias_bound))

    def design_sensitivity(self) -> float | None:
        return paper.design_sensitivity(self._truth[0], float(self.weight_used), 0.0) if self.weight_used < 1 else None


MOST_TREATED = 1_000_000


def resized(scenario: Scenario, treated: Floats, external_fixed: bool) -> Scenario:
    """The other groups keep their ratio to the treated, rounded up."""
    sizes = np.maximum(np.ceil(np.outer(scenario.sizes, treated) / scenario.sizes[0] - 1e-9), 2)
    if external_fixed:
        sizes[2] = scenario.sizes[2]
    return replace(scenario, sizes=sizes)


def sample_size(scenario: Scenario, target: float, external_fixed: bool) -> SampleSize:
    """The smallest trial in which each test has the target power, and the controls that combining saves."""
    alone, borrowing, combined = (
        _smallest(scenario, test, target, external_fixed) for test in ("rct_only", "borrowing", "combined")
    )
    return SampleSize(
        target, alone, borrowing, combined, alone.control - combined.control if alone and combined else None
    )


def _smallest(scenario: Scenario, test: str, target: float, external_fixed: bool) -> Sizes | None:
    """By ever finer grids, since power need not rise with size: a bound that is too large wears it down."""
    treated = np.unique(np.geomspace(2, MOST_TREATED, 120).round())
    while True:
        trial = resized(scenario, treated, external_fixed)
        power = trial.power()[test]
        if not (power >= target).any():
            return None
        first = int((power >= target).argmax())
        if first == 0 or treated[first] - treated[first - 1] == 1:
            sizes = trial.sizes[:, first].astype(int).tolist()
            events = None if trial.events is None else math.ceil(trial.events[:2, first].sum() - 1e-9)
            return Sizes(sizes[0], sizes[1], 0 if test == "rct_only" else sizes[2], float(power[first]), events)
        treated = np.unique(np.linspace(treated[first - 1], treated[first], 120).round())
