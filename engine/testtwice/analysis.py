"""The one road: plan → subjects → match → evidence → tests → results."""

from collections import Counter
from dataclasses import dataclass

from testtwice import cautions
from testtwice.design.assessment import assess
from testtwice.design_results import DesignResults
from testtwice.errors import Problem, collecting, raise_any
from testtwice.evidence import Estimates, Evidence
from testtwice.inference import sweeps
from testtwice.inference.scale import BenefitScale
from testtwice.inference.three_tests import ThreeTests, control_gap, referred
from testtwice.plan import checks
from testtwice.plan.schema import FORMAT, Plan
from testtwice.progress import Progress, unwatched
from testtwice.results import Benchmark, OwnMatch, Results, Ties, Verdict
from testtwice.workspace import Simulations, Workspace


@dataclass(frozen=True)
class Findings:
    plan: Plan
    evidence: Evidence
    tests: ThreeTests
    results: Results


@dataclass(frozen=True)
class DesignFindings:
    plan: Plan
    results: DesignResults


def analyse(plan: Plan, progress: Progress = unwatched) -> Findings | DesignFindings:
    raise_any(checks.structure_problems(plan))
    workspace, evidence, problems = Workspace(), None, list[Problem]()
    with collecting(problems):
        evidence = None if plan.design else workspace.evidence(plan, progress)
    problems += checks.hypothesis_problems(plan.hypothesis)
    raise_any([*problems, *checks.borrowing_problems(plan.borrowing, for_design=plan.design is not None)])
    simulations = workspace.simulations(plan, progress)
    raise_any(simulations.problems)
    return conclude(plan, evidence, simulations) if evidence else plan_ahead(plan, simulations)


def plan_ahead(plan: Plan, simulations: Simulations) -> DesignFindings:
    return DesignFindings(plan, assess(plan, None, simulations.design))


def conclude(plan: Plan, evidence: Evidence, simulations: Simulations) -> Findings:
    """The quick stage: moving the bound or the weight redoes only this."""
    raise_any(checks.borrowing_problems(plan.borrowing))
    bound, reference = plan.borrowing.bias_bound, plan.borrowing.reference
    in_use = Estimates(evidence.groups, evidence.fit)
    tests = _tests(plan, in_use)
    gaps = [
        (omitted, control_gap(referred(each.fit, reference), tests.scale, tests.single_cutoff))
        for omitted, each in evidence.benchmarks
    ]
    ties = _ties(plan, [in_use, *evidence.other_tie_breaks]) if evidence.other_tie_breaks else None
    small = cautions.about_small_groups(evidence.groups, reference, evidence.zero_one)
    cutoff_for_all = tests.combined_cutoff if tests.fan.solid else None
    results = Results(
        format=FORMAT,
        groups=evidence.groups,
        control_gap=tests.control_gap(),
        rct_only=tests.rct_only(),
        borrowing=tests.borrowing(bound),
        combined=tests.combined(bound),
        verdict=tests.verdict(bound),
        along_bounds=sweeps.along_bounds(tests, plan.borrowing.grid),
        along_weights=sweeps.along_weights(tests.trial.fit, tests.scale, plan.hypothesis.alpha, cutoff_for_all),
        warnings=(*cautions.about_ties(ties), *evidence.warnings, *small),
        inputs=evidence.inputs,
        flow=evidence.flow,
        preparation=evidence.preparation,
        matching=evidence.match,
        benchmarks=tuple(Benchmark(omitted, gap.estimate, gap.interval) for omitted, gap in gaps) or None,
        ties=ties,
        own_match=_own_match(plan, evidence),
        by_weight=tuple(tests.borrowing(bound, which) for which in range(len(tests.listed)))
        if len(tests.listed) > 1
        else None,
        calibration=simulations.calibration,
        subsampling=simulations.subsampling,
        design=assess(plan, evidence.groups, simulations.design) if plan.power else None,
    )
    return Findings(plan, evidence, tests, results)


def _tests(plan: Plan, estimates: Estimates) -> ThreeTests:
    control, external, weights = estimates.groups.control.n, estimates.groups.external.n, plan.borrowing.weight
    listed = (
        (control / (control + external),) if isinstance(weights, str) else tuple(dict.fromkeys(map(float, weights)))
    )
    fit, scale = referred(estimates.fit, plan.borrowing.reference), BenefitScale.of(plan.hypothesis)
    return ThreeTests.of(fit, scale, listed, plan.hypothesis.alpha, all_weights=weights == "all")


def _ties(plan: Plan, choices: list[Estimates]) -> Ties:
    verdicts, p_values, bound = Counter[Verdict](), [], plan.borrowing.bias_bound
    for choice, times in Counter(choices).items():
        with collecting([]):  # at weight 0, some choice of controls may leave no variance to test with
            tests = _tests(plan, choice)
            verdicts[tests.verdict(bound)] += times
            p_values.append(tests.combined_p_value(bound))
    means = [choice.groups.external.mean for choice in choices]
    return Ties(len(choices), (min(means), max(means)), (min(p_values), max(p_values)), dict(verdicts))


def _own_match(plan: Plan, evidence: Evidence) -> OwnMatch | None:
    if (own := evidence.own_match) is None:
        return None
    tests, bound = _tests(plan, own.estimates), plan.borrowing.bias_bound
    return OwnMatch(
        external=own.estimates.groups.external,
        control_gap=tests.control_gap(),
        borrowing=tests.borrowing(bound),
        combined=tests.combined(bound),
        verdict=tests.verdict(bound),
        shared_controls=own.shared_controls,
        matching=own.match,
    )
