"""The one road: plan → subjects → match → evidence → tests → results."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from msgspec import structs

from testtwice import cautions
from testtwice import evidence as gathering
from testtwice.data import sponsor
from testtwice.data.browsing import Browser
from testtwice.data.cohort import Cohort
from testtwice.data.frame import Frame
from testtwice.data.selection import Selection, select
from testtwice.data.table import Table, Tables
from testtwice.design.assessment import assess, scenario_of
from testtwice.design.calibration import calibrate
from testtwice.design.replicates import Rule
from testtwice.design.simulation import simulate
from testtwice.design.subsampling import subsample
from testtwice.design_results import DesignResults, Simulated, Subsampled
from testtwice.errors import Problem, collecting, raise_any
from testtwice.evidence import Estimates, Evidence
from testtwice.inference import sweeps
from testtwice.inference.scale import BenefitScale
from testtwice.inference.three_tests import ThreeTests, control_gap, referred
from testtwice.matching.optimal import Matcher
from testtwice.plan import checks
from testtwice.plan.benchmarks import omissions_of
from testtwice.plan.keys import data_file_at, fingerprint
from testtwice.plan.schema import FORMAT, Matching, Plan, Simulation
from testtwice.progress import Progress, unwatched
from testtwice.results import Benchmark, OwnMatch, Results, Ties, Verdict

T = TypeVar("T")
SPONSOR_FILE = "matching.sponsor.file"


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


@dataclass(frozen=True)
class Simulations:
    """Those that the plan asks for; and why any could not be run."""

    calibration: Simulated | None = None
    subsampling: Subsampled | None = None
    design: tuple[Simulated, Simulated] | None = None  # with the assumed effect, and under the null
    problems: tuple[Problem, ...] = ()


class Workspace:
    """The slow stages, each redone only when its own inputs change."""

    def __init__(self) -> None:
        self.tables = Tables()
        self.browser = Browser(self.tables)
        self._stages: dict[str, tuple[Hashable, Any]] = {}

    def frame(self, plan: Plan, key: str, progress: Progress) -> Frame:
        frame = Frame(plan.sources[key], key, self.tables, progress)
        return self._stage(f"{key} frame", _inputs_of(frame), lambda: frame)

    def selection(self, plan: Plan, key: str, progress: Progress) -> Selection:
        frame = self.frame(plan, key, progress)
        covariates = (*plan.matching.covariates, *plan.matching.exact) if plan.matching else ()
        return self._stage(key, _inputs_of(frame), lambda: select(frame, covariates))

    def sponsors_pairs(self, plan: Plan, progress: Progress) -> Table | None:
        theirs = plan.matching.sponsor if plan.matching else None
        if theirs is None or theirs.flag is not None:
            return None
        return self.tables.open(data_file_at(plan, SPONSOR_FILE), SPONSOR_FILE, progress)

    def evidence(self, plan: Plan, progress: Progress, probe: bool = True) -> Evidence:
        """Without `probe`, the benchmarks and the other tie-breaks are left for later."""
        raise_any(checks.structure_problems(plan))
        if plan.summary is not None:
            return gathering.from_summaries(plan.summary)
        cohort, inputs = self._cohort(plan, progress)
        settings = plan.matching
        if settings is None:
            return self._stage("evidence", inputs, lambda: gathering.from_subjects(cohort))
        raise_any(checks.matching_problems(settings))
        inputs += fingerprint(structs.replace(settings, benchmarks=False, sponsor=None))
        matcher = self._stage("matcher", inputs, lambda: _matcher(cohort, settings, progress))
        pairs = self.sponsors_pairs(plan, progress)
        their_inputs = fingerprint(settings.sponsor, pairs.file.sha256 if pairs else None)
        evidence = self._stage(
            "evidence", inputs + their_inputs, lambda: _matched(cohort, matcher, settings, pairs, progress)
        )
        if not probe:
            return evidence
        omissions = omissions_of(settings)
        marks = self._stage(
            "benchmarks",
            inputs + fingerprint(omissions),
            lambda: gathering.benchmarks(cohort, matcher, omissions, progress),
        )
        ties = (
            ()
            if settings.sponsor
            else self._stage("ties", inputs, lambda: gathering.other_tie_breaks(cohort, matcher, progress))
        )
        return replace(evidence, benchmarks=marks, other_tie_breaks=ties)

    def simulations(self, plan: Plan, progress: Progress) -> Simulations:
        evidence = None if plan.design else self.evidence(plan, progress, probe=False)
        inputs = self._stages["evidence"][0] if plan.uses_files else repr(plan.summary)
        hypothesis, borrowing, design = plan.hypothesis, plan.borrowing, plan.design or plan.power
        problems: list[Problem] = []

        def staged(key: str, settings: Simulation | None, depends_on: object, compute: Callable[[Any], T]) -> T | None:
            with collecting(problems):
                raise_any(checks.simulation_problems(settings, key))
                if settings is not None:
                    return self._stage(
                        key, (inputs, repr((hypothesis, settings, depends_on))), lambda: compute(settings)
                    )
            return None

        def check_design(settings: Simulation) -> tuple[Simulated, Simulated]:
            scenario = scenario_of(plan, evidence.groups if evidence else None)
            return simulate(scenario, settings, progress), simulate(scenario.under_the_null, settings, progress)

        key = "design.simulation" if plan.design else "power.simulation"
        checked = staged(key, design.simulation if design else None, (design, borrowing), check_design)
        if evidence is None:
            return Simulations(design=checked, problems=tuple(problems))
        raise_any(checks.borrowing_problems(borrowing))
        scale = BenefitScale.of(hypothesis)
        rule = Rule(scale.null, hypothesis.alpha, borrowing.weight, borrowing.reference)
        study = evidence.groups, evidence.sample, evidence.zero_one, scale, rule, borrowing.bias_bound
        calibration = staged(
            "calibration", plan.calibration, borrowing, lambda settings: calibrate(*study, settings, progress)
        )
        subsampling = staged(
            "subsampling",
            plan.subsampling,
            rule,
            lambda settings: subsample(evidence.sample, scale, rule, settings, progress),
        )
        return Simulations(calibration, subsampling, checked, tuple(problems))

    def _cohort(self, plan: Plan, progress: Progress) -> tuple[Cohort, bytes]:
        problems: list[Problem] = []
        selections = []
        for key in plan.sources_in_use:
            with collecting(problems):
                selections.append(self.selection(plan, key, progress))
        raise_any(problems)
        inputs = b"".join(_inputs_of(selection.frame) for selection in selections)
        return self._stage("cohort", inputs, lambda: Cohort(selections[0], tuple(selections[1:]))), inputs

    def _stage(self, name: str, inputs: Hashable, compute: Callable[[], T]) -> T:
        if name not in self._stages or self._stages[name][0] != inputs:
            self._stages.pop(name, None)  # its memory is freed before the new one takes as much
            self._stages[name] = inputs, compute()
        result: T = self._stages[name][1]
        return result


def _inputs_of(frame: Frame) -> bytes:
    return fingerprint(frame.source, frame.inputs, frame.problems)


def _matcher(cohort: Cohort, settings: Matching, progress: Progress) -> Matcher:
    progress("Preparing the covariates", None)
    covariates, exact = cohort.covariates(settings)
    return Matcher(cohort.treated.ids, cohort.pool_ids, covariates, exact, settings.caliper, settings.ratio, progress)


def _matched(cohort: Cohort, matcher: Matcher, settings: Matching, pairs: Table | None, progress: Progress) -> Evidence:
    if settings.sponsor is None:
        return gathering.from_match(cohort, matcher, None)
    if pairs is None:
        return gathering.from_match(cohort, matcher, sponsor.from_flag(cohort, settings.sponsor.flag or ""))
    evidence = gathering.from_match(cohort, matcher, sponsor.from_pairs(cohort, settings.sponsor, pairs, progress))
    inputs = (*evidence.inputs, pairs.as_input(SPONSOR_FILE))
    return replace(evidence, inputs=inputs, warnings=(*evidence.warnings, *pairs.layout.warnings))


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
