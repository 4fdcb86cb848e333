"""From the evidence and a hypothesis to the findings."""

from collections import Counter
from dataclasses import replace

from msgspec import structs

from testtwice.analysis import cautions, slips
from testtwice.analysis.correlations import about_correlation, along_correlations
from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import DesignFindings, Findings
from testtwice.analysis.simulations import Simulations
from testtwice.analysis.sponsor.assessment import SponsorAssessor
from testtwice.analysis.tester import Tester, each_compared
from testtwice.core.cautions import gravest_first
from testtwice.core.errors import InputError, collecting, raise_any
from testtwice.design.assessment import assess
from testtwice.inference import sweeps
from testtwice.inference.comparators.comparator import Comparator
from testtwice.inference.student import t_test
from testtwice.outcomes.checks import model_problems
from testtwice.outcomes.registry import scale_of
from testtwice.plan.schema import FORMAT, Plan
from testtwice.results.analysis import Adjustment, Benchmark, OwnMatch, Results, Ties, Unadjusted, Verdict


def plan_ahead(plan: Plan, simulations: Simulations) -> DesignFindings:
    return DesignFindings(plan, *assess(plan, None, simulations.design))


def conclude(plan: Plan, evidence: Evidence, simulations: Simulations) -> Findings:
    """The tests, then their cautions, then what is set beside them."""
    raise_any(model_problems(plan))
    tester = Tester(plan, evidence.provenance.flow)
    findings = _tested(tester, evidence)
    findings = _with_rematches(findings, tester)
    findings = _with_adjustment(findings, tester)
    findings = _with_optimal_match(findings, tester)
    findings = _with_missing_outcomes(findings, tester)
    findings = replace(
        findings,
        other_ways=each_compared(evidence.other_ways, tester.comparator),
        each_study_alone=each_compared(evidence.each_study_alone, tester.comparator),
    )
    findings = _adding(findings, along_correlations=along_correlations(tester, evidence.other_correlations) or None)
    findings = _adding(findings, calibration=simulations.calibration, subsampling=simulations.subsampling)
    findings = replace(findings, largest_error=simulations.largest_error)
    return _with_cautions(findings)


def with_sponsors_method(findings: Findings) -> Findings:
    if (method := findings.plan.sponsor_method) is None:
        return findings
    sponsor = SponsorAssessor(findings.plan, method, findings.evidence.estimates, findings.tests).assess()
    return replace(_adding(findings, sponsor_method=sponsor.result), sponsor=sponsor)


def with_power(findings: Findings, simulations: Simulations) -> Findings:
    if findings.plan.power is None:
        return findings
    design, about_it = assess(findings.plan, findings.evidence.groups, simulations.design)
    return replace(_adding(findings, design=design), power_cautions=about_it)


def _tested(tester: Tester, evidence: Evidence) -> Findings:
    plan, provenance = tester.plan, evidence.provenance
    tests = tester.tests(evidence.estimates)
    in_use = Comparator.of("In use", tester.groups(evidence.estimates), tests, tester.bound)
    if in_use.verdict == "depends-on-bias":
        explained, doubts = tester.explained_by_imbalance(evidence)
        evidence = replace(evidence, cautions=(*evidence.cautions, *doubts))
        in_use = replace(in_use, verdict="explained-by-imbalance") if explained else in_use
    cutoff_for_all = tests.combined_cutoff if tests.fan.solid else None
    by_weight = None
    if len(tests.listed) > 1:
        by_weight = tuple(tests.borrowing(tester.bound, which) for which in range(len(tests.listed)))
    results = Results(
        format=FORMAT,
        groups=in_use.groups,
        control_gap=in_use.control_gap,
        rct_only=in_use.rct_only,
        borrowing=in_use.borrowing,
        combined=in_use.combined,
        verdict=in_use.verdict,
        by_weight=by_weight,
        along_bounds=sweeps.along_bounds(tests, plan.borrowing.grid, scale_of(plan)),
        along_weights=sweeps.along_weights(tests.trial.fit, tests.scale, plan.hypothesis.alpha, cutoff_for_all),
        warnings=(),
        inputs=provenance.inputs,
        flow=provenance.flow,
        preparation=tuple(map(str, provenance.preparation)),
        matching=evidence.match,
        comparisons=evidence.estimates.comparisons,
        weighting=evidence.weighting,
        leftover_bias=tester.leftover_bias(evidence),
    )
    return Findings(plan, evidence, tests, results, cautions=(), in_use=in_use)


def _adding(findings: Findings, **keys: object) -> Findings:
    return replace(findings, linear=structs.replace(findings.linear, **keys))


def _with_rematches(findings: Findings, tester: Tester) -> Findings:
    evidence = findings.evidence
    gaps = [(omitted, tester.control_gap(estimates)) for omitted, estimates in evidence.benchmarks]
    benchmarks = tuple(Benchmark(omitted, gap.estimate, gap.interval) for omitted, gap in gaps)
    ties = _ties(tester, evidence) if evidence.other_tie_breaks else None
    return _adding(findings, benchmarks=benchmarks or None, ties=ties)


def _ties(tester: Tester, evidence: Evidence) -> Ties:
    choices = [evidence.estimates, *evidence.other_tie_breaks]
    verdicts, p_values = Counter[Verdict](), []
    for choice, times in Counter(choices).items():
        with collecting([]):  # at weight 0, some choice of controls may leave no variance to test with
            tests = tester.tests(choice)
            verdicts[tests.verdict(tester.bound)] += times
            p_values.append(tests.combined_p_value(tester.bound))
    means = [choice.against_external for choice in choices]
    return Ties(len(choices), (min(means), max(means)), (min(p_values), max(p_values)), dict(verdicts))


def _with_adjustment(findings: Findings, tester: Tester) -> Findings:
    ancova = findings.evidence.estimates.ancova
    if ancova is None:
        return findings
    try:
        plain = tester.comparator("Unadjusted", ancova.unadjusted)
    except InputError:  # plain means may have no variance at a weight in use
        plain = None
    unadjusted = None
    if plain is not None:
        unadjusted = Unadjusted(plain.control_gap, plain.rct_only, plain.borrowing, plain.combined, plain.verdict)
    classical = t_test(ancova.difference, ancova.std_error, ancova.degrees, tester.benefit, tester.alpha)
    return replace(_adding(findings, adjustment=Adjustment(ancova.trial_only, classical, unadjusted)), unadjusted=plain)


def _with_optimal_match(findings: Findings, tester: Tester) -> Findings:
    optimal = findings.evidence.optimal_match
    if optimal is None:
        return findings
    beside = tester.comparator("Optimal", optimal.estimates)
    own_match = OwnMatch(
        external=beside.groups.external,
        control_gap=beside.control_gap,
        borrowing=beside.borrowing,
        combined=beside.combined,
        verdict=beside.verdict,
        shared_controls=optimal.shared_controls,
        matching=optimal.match,
    )
    return replace(_adding(findings, own_match=own_match), optimal_match=beside)


def _with_missing_outcomes(findings: Findings, tester: Tester) -> Findings:
    planned = findings.plan.model.missing_shift
    if planned is None:
        return findings
    shifted = tester.shifted(findings.evidence.estimates)
    return replace(_adding(findings, missing_outcomes=shifted.tipping_shifts(planned, tester.bound)), shifted=shifted)


def _with_cautions(findings: Findings) -> Findings:
    plan, evidence = findings.plan, findings.evidence
    ranked = gravest_first(
        [
            *cautions.about_amounts(plan, evidence.estimates),
            *slips.about_margin(plan, evidence.estimates),
            *cautions.about_ties(findings.linear.ties),
            *cautions.about_error_rate(findings.linear.calibration, plan.hypothesis.alpha),
            *about_correlation(findings.linear),
            *evidence.cautions,
            *cautions.about_small_groups(plan, evidence.estimates),
        ]
    )
    return replace(_adding(findings, warnings=tuple(map(str, ranked))), cautions=ranked)
