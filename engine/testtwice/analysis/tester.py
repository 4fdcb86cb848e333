"""A plan's hypothesis and borrowing, to be applied to the estimates in use and to any others alike."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeVar

from msgspec.structs import replace

from testtwice.analysis.cautions import not_rebalanced
from testtwice.analysis.evidence import Evidence
from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError, collecting, refusal
from testtwice.inference import tails
from testtwice.inference.comparators.comparator import Comparator, SingleArmComparator
from testtwice.inference.component import Component
from testtwice.inference.plane import EXTERNAL_CONTRAST, TRIAL_CONTRAST
from testtwice.inference.shifts import ShiftedTests
from testtwice.inference.single_arm import SingleArmTest
from testtwice.inference.student import referred
from testtwice.inference.three_tests import ThreeTests, control_gap
from testtwice.outcomes.dropouts import dropouts_of
from testtwice.outcomes.fit import Estimates, Fit, estimate
from testtwice.outcomes.registry import model_of
from testtwice.plan.schema import Plan
from testtwice.results.analysis import ControlGap, Flow, Groups

C = TypeVar("C")
FLATTERS = 1e-9  # a leftover bias above this is in the treatment's favour
_HALF_BORROWED = (TRIAL_CONTRAST + EXTERNAL_CONTRAST) / 2


class Tester:
    """Turns any `Estimates` into tests, under the plan's hypothesis, weight and bound."""

    def __init__(self, plan: Plan, flow: Sequence[Flow]) -> None:
        self.plan, self._flow, self._model = plan, flow, model_of(plan.model)
        scale = self._model.scale(plan)
        self.benefit, self.bound, self.alpha = scale.benefit(plan.hypothesis), scale.bound(plan), plan.hypothesis.alpha
        self._all_weights = plan.borrowing.weight == "all"

    def tests(self, estimates: Estimates) -> ThreeTests:
        weights = self._weights(estimates)
        return ThreeTests.of(self._fit(estimates), self.benefit, weights, self.alpha, self._all_weights)

    def single_arm_test(self, estimates: Estimates) -> SingleArmTest:
        return SingleArmTest.of(self._fit(estimates), self.benefit, self.alpha)

    def comparator(self, name: str, estimates: Estimates) -> Comparator:
        return Comparator.of(name, self.groups(estimates), self.tests(estimates), self.bound)

    def single_arm_comparator(self, name: str, estimates: Estimates) -> SingleArmComparator:
        test = self.single_arm_test(estimates)
        return SingleArmComparator(name, self.groups(estimates), test.result(self.bound), test.verdict(self.bound))

    def benefit_against_external(self, estimates: Estimates) -> float:
        """est(0), on the benefit scale."""
        component = Component(self._fit(estimates), self.benefit, 0.0)
        return estimate(component.fit, component.contrast)

    def leftover_bias(self, evidence: Evidence) -> float | None:
        """How far est(0) falls once the controls are rebalanced, before any shift for missing outcomes."""
        if evidence.rebalanced is None:
            return None
        in_use, rebalanced = (
            estimate(each.fit, EXTERNAL_CONTRAST) for each in (evidence.estimates, evidence.rebalanced)
        )
        return self.benefit.flip(in_use - rebalanced)

    def explained_by_imbalance(self, evidence: Evidence) -> tuple[bool, tuple[Caution, ...]]:
        """For a claim that depends on the bias: whether it fails once the imbalance that flatters it is taken out."""
        if evidence.rebalanced is None or (self.leftover_bias(evidence) or 0.0) <= FLATTERS:
            return False, ()
        try:
            tests = (self.single_arm_test if self.plan.single_arm else self.tests)(evidence.rebalanced)
        except InputError as error:
            return False, (not_rebalanced(error.messages),)
        return tests.verdict(self.bound) not in ("robust", "depends-on-bias"), ()

    def control_gap(self, estimates: Estimates) -> ControlGap:
        return control_gap(self._fit(estimates), self.benefit, tails.normal_cutoff(self.alpha))

    def groups(self, estimates: Estimates) -> Groups:
        """Each with the estimate that is tested, where the model has one for each."""
        if estimates.comparisons is not None:
            return estimates.groups
        pairs = zip(estimates.groups.in_order(), self._fit(estimates).estimates.tolist(), strict=True)
        return Groups(*(replace(group, estimate=estimate) for group, estimate in pairs))

    def shifted(self, estimates: Estimates) -> ShiftedTests:
        weights: tuple[float, ...] | Literal["all"] = "all" if self._all_weights else self._weights(estimates)
        dropouts, reference = dropouts_of(self._flow), "normal" if self._all_weights else self.plan.borrowing.reference
        return ShiftedTests(estimates.fit, dropouts, self.benefit, weights, self.alpha, reference)

    def _fit(self, estimates: Estimates) -> Fit:
        fit = self._model.as_tested(estimates.fit, self.plan, self._flow)
        reference = self.plan.borrowing.reference
        if not self._all_weights:
            return referred(fit, reference)
        if any(fit.degrees(contrast, reference) < math.inf for contrast in (TRIAL_CONTRAST, _HALF_BORROWED)):
            raise refusal(
                "borrowing.weight",
                "All weights at once need large groups, since that test has no allowance for small ones. Give one "
                "weight, or a list of them.",
                plan_hint='Or give reference = "normal", which rejects too often in small groups.',
            )
        return fit

    def _weights(self, estimates: Estimates) -> tuple[float, ...]:
        """On the trial's controls. Under all weights at once, the borrowing test is shown at the proportional one."""
        planned = self.plan.borrowing.weight
        if isinstance(planned, str):
            control, external = estimates.groups.control.n, estimates.groups.external.size
            return (control / (control + external),)
        return tuple(dict.fromkeys(map(float, planned)))


def each_compared(named: Iterable[tuple[str, Estimates]], compare: Callable[[str, Estimates], C]) -> tuple[C, ...]:
    """Any that leaves no variance to test with is left out."""
    compared = []
    for name, estimates in named:
        with collecting([]):
            compared.append(compare(name, estimates))
    return tuple(compared)
