"""The simulations that a plan asks for, each run again only when what it depends on has changed."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

from testtwice.analysis.evidence import Evidence
from testtwice.core.cache import StageCache
from testtwice.core.errors import Problem, collecting, raise_any
from testtwice.core.progress import Progress
from testtwice.design import binomial
from testtwice.design.assumptions import scenario_of
from testtwice.design.binomial import LargestError, largest_error
from testtwice.design.real_tests import real_test, simulation_of
from testtwice.design.replicates import DecisionRule, calibrate, subsample
from testtwice.design.single_arm_error import error_of_means, error_of_rates
from testtwice.outcomes.checks import has_single_arm_error, has_tool, testing_problems, tool_problems
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import model_for, scale_of
from testtwice.plan import checks
from testtwice.plan.checks import simulation_problems
from testtwice.plan.schema import Design, Plan, Simulation
from testtwice.results.analysis import Groups
from testtwice.results.design import Simulated, SingleArmError, Subsampled

S = TypeVar("S", bound=Simulation)
T = TypeVar("T")


@dataclass(frozen=True)
class Simulations:
    """Those that the plan asks for; and why any could not be run."""

    calibration: Simulated | None = None
    subsampling: Subsampled | None = None
    design: tuple[Simulated, Simulated] | None = None  # with the assumed effect, and under the null
    problems: tuple[Problem, ...] = ()
    largest_error: LargestError | None = None  # beside a calibration that is exact
    single_arm_error: SingleArmError | None = None


def needs_simulations(plan: Plan) -> bool:
    asked = plan.calibration or plan.subsampling or simulation_of(plan)
    return bool(asked) or has_tool(plan, Tool.BINOMIAL_ERROR_RATE) or has_single_arm_error(plan)


class Simulator:
    """Runs a plan's simulations through the cache, and collects their problems."""

    def __init__(self, plan: Plan, cache: StageCache, evidence_inputs: Hashable, progress: Progress) -> None:
        self._plan, self._cache, self._inputs, self._progress = plan, cache, evidence_inputs, progress
        self._problems: list[Problem] = []

    def of_design(self) -> Simulations:
        design = self._design("design", self._plan.design, None)
        return Simulations(design=design, problems=tuple(self._problems))

    def of_study(self, evidence: Evidence) -> Simulations:
        plan, borrowing, progress = self._plan, self._plan.borrowing, self._progress
        raise_any([*checks.borrowing_problems(borrowing), *testing_problems(plan)])
        benefit, bound = scale_of(plan).benefit(plan.hypothesis), scale_of(plan).bound(plan)
        rule = DecisionRule(benefit.null, plan.hypothesis.alpha, borrowing.weight, borrowing.reference)
        groups, exact = evidence.groups, has_tool(plan, Tool.BINOMIAL_ERROR_RATE)

        def error_rate(settings: Simulation) -> Simulated | None:
            if exact:
                return binomial.error_rate(groups, benefit, rule, bound, settings, progress)
            zero_one = evidence.estimates.zero_one
            return calibrate(groups, evidence.sample, zero_one, benefit, rule, bound, settings, progress)

        design = self._design("power", plan.power, groups)
        asked = plan.calibration or (binomial.DEFAULT_SIMULATION if exact else None)
        calibration = self._run("calibration", asked, borrowing, error_rate)
        subsampling = self._run(
            "subsampling",
            plan.subsampling,
            rule,
            lambda settings: subsample(evidence.sample, benefit, rule, settings, progress),
        )
        largest = None
        if exact and calibration is not None:
            inputs = self._cache.inputs_of("calibration")
            largest = self._cache.get("largest error", inputs, lambda: largest_error(groups, benefit, rule, bound))
        single_arm = None
        if has_single_arm_error(plan) and Tool.BINOMIAL_ERROR_RATE in model_for(plan).tools(plan.model):
            single_arm = error_of_rates(groups, benefit, rule.alpha, bound)
        elif has_single_arm_error(plan):
            single_arm = self._cache.get(
                "single arm's error",
                (self._inputs, benefit.sign, rule.alpha, rule.reference),
                lambda: error_of_means(groups, evidence.sample, benefit, rule, progress),
            )
        return Simulations(calibration, subsampling, design, tuple(self._problems), largest, single_arm)

    def _design(
        self, section: str, design: Design | None, observed: Groups | None
    ) -> tuple[Simulated, Simulated] | None:
        plan = self._plan

        def both(settings: Simulation) -> tuple[Simulated, Simulated]:
            scenario = scenario_of(plan, observed)
            power, error = (
                real_test(each, plan.borrowing.reference, settings, self._progress)
                for each in (scenario, scenario.under_the_null)
            )
            return power, error

        return self._run(f"{section}.simulation", simulation_of(plan), (design, plan.borrowing, plan.model), both)

    def _run(self, key: str, settings: S | None, depends_on: object, compute: Callable[[S], T]) -> T | None:
        """A problem with one simulation is noted, and leaves the others to run."""
        if settings is None:
            return None
        with collecting(self._problems):
            raise_any(simulation_problems(settings, key))
            if self._plan.design is None:  # a design's own checks say which models it takes
                raise_any(tool_problems(self._plan, key.partition(".")[0]))
            inputs = self._inputs, repr((self._plan.hypothesis, settings, depends_on))
            return self._cache.get(key, inputs, lambda: compute(settings))
        return None
