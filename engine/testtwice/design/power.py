"""Power by formula, for many designs at once, and the smallest trial that reaches a target."""

from dataclasses import dataclass, replace

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Numbers
from testtwice.results.design import SampleSize, Sizes

TESTS = ("rct_only", "borrowing", "combined", "uncorrected")


@dataclass(frozen=True, eq=False)
class Scenario:
    """An assumed truth and a design, from which power follows by formula. Arrays give many at once."""

    sizes: Floats  # treated, trial controls and external controls, along the first axis
    sds: Floats
    effect: Numbers  # θ* − θ0
    true_bias: Numbers
    bias_bound: Numbers
    weight: float | None  # None: proportional
    alpha: float

    @property
    def variances(self) -> Floats:
        return (self.sds**2 / self.sizes.T).T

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
            return Sizes(sizes[0], sizes[1], 0 if test == "rct_only" else sizes[2], float(power[first]))
        treated = np.unique(np.linspace(treated[first - 1], treated[first], 120).round())
