"""From the evidence and a hypothesis to the findings. This is the quick stage, which moving the bound redoes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Literal

import scipy
from msgspec import structs

from testtwice import paper
from testtwice.analysis import cautions
from testtwice.analysis.confounding import e_value, named_biases
from testtwice.analysis.dropouts import about_rule
from testtwice.analysis.evidence import Evidence, Fitted, VariantFit
from testtwice.analysis.findings import Findings, VariantFindings
from testtwice.analysis.simulations import Simulations
from testtwice.analysis.variants import MODEL, UNADJUSTED
from testtwice.core.cautions import gravest_first
from testtwice.core.errors import InputError, raise_any, refusal
from testtwice.inference.shifts import ShiftedTests
from testtwice.inference.tests import Tests, t_test
from testtwice.outcomes.checks import model_problems
from testtwice.outcomes.dropouts import dropouts_of
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, Estimates, estimate, has_small_group
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import FORMAT, MissingShift, Plan, Reference
from testtwice.results.analysis import (
    Adjustment,
    AnalysedGroups,
    AtCorrelation,
    Benchmark,
    Conclusion,
    Flow,
    NamedBias,
    OwnMatch,
    Results,
    SingleArmMissing,
    SingleArmTies,
    Ties,
    TippingPoint,
    Verdict,
)

FLATTERS = 1e-9  # a leftover bias above this is in the treatment's favour


class Tester:
    """A plan's hypothesis, weight and bound, to be applied to the analysis's own fit and to any other alike."""

    def __init__(self, plan: Plan, flow: tuple[Flow, ...]) -> None:
        self.plan, self._flow, self._model = plan, flow, model_of(plan.model)
        scale = self._model.scale(plan)
        self.benefit, self.bound, self.alpha = scale.benefit(plan.hypothesis), scale.bound(plan), plan.hypothesis.alpha
        self._all_weights = plan.borrowing.weight == "all"
        self._reference: Reference = "normal" if self._all_weights else plan.borrowing.reference

    def tests(self, estimates: Estimates) -> Tests:
        fit = self._model.as_tested(estimates.fit, self.plan, self._flow)
        if self.plan.single_arm:
            return Tests.of_single_arm(fit, self.benefit, self.alpha, self._reference)
        if self._all_weights and has_small_group(fit, self.plan.borrowing.reference):
            raise refusal(
                "borrowing.weight",
                "All weights at once need large groups, since that test has no allowance for small ones. Give one "
                "weight, or a list of them.",
                plan_hint='Or give reference = "normal", which rejects too often in small groups.',
            )
        return Tests.of(fit, self.benefit, self._weights(estimates), self.alpha, self._reference, self._all_weights)

    def verdict(self, fitted: Fitted, tests: Tests) -> Verdict:
        verdict = tests.verdict(self.bound)
        if verdict == "depends-on-bias" and self._explained_by_imbalance(fitted):
            return "explained-by-imbalance"
        return verdict

    def conclusion(self, fitted: Fitted, tests: Tests) -> Conclusion:
        bound, groups = self.bound, list(fitted.estimates.groups.in_order())
        if fitted.estimates.comparisons is None:  # each group then has the estimate that is tested
            pairs = zip(groups, tests.fit.estimates.tolist(), strict=True)
            groups = [structs.replace(group, estimate=estimate) for group, estimate in pairs]
        verdict = self.verdict(fitted, tests)
        if tests.single_arm:
            analysed = AnalysedGroups(groups[0], None, groups[2])
            return Conclusion(analysed, None, None, tests.borrowing(bound), None, verdict)
        tested = tests.control_gap(), tests.rct_only(), tests.borrowing(bound), tests.combined(bound)
        return Conclusion(AnalysedGroups(*groups), *tested, verdict)

    def leftover_bias(self, fitted: Fitted) -> float | None:
        """How far est(0) falls once the controls are rebalanced, before any shift for missing outcomes."""
        if fitted.rebalanced is None:
            return None
        in_use, rebalanced = (estimate(each.fit, EXTERNAL_CONTRAST) for each in (fitted.estimates, fitted.rebalanced))
        return self.benefit.flip(in_use - rebalanced)

    def why_not_rebalanced(self, fitted: Fitted) -> str:
        """Empty unless the rebalanced fit is there, and cannot be tested."""
        try:
            if fitted.rebalanced is not None:
                self.tests(fitted.rebalanced)
        except InputError as error:
            return error.messages
        return ""

    def shifted(self, estimates: Estimates) -> ShiftedTests:
        weights: tuple[float, ...] | Literal["all"] = "all" if self._all_weights else self._weights(estimates)
        return ShiftedTests(
            estimates.fit, dropouts_of(self._flow, estimates.fit), self.benefit, weights, self.alpha, self._reference
        )

    def _explained_by_imbalance(self, fitted: Fitted) -> bool:
        """Whether the claim fails once the imbalance that flatters it is taken out."""
        if fitted.rebalanced is None or (self.leftover_bias(fitted) or 0.0) <= FLATTERS:
            return False
        return not (self.why_not_rebalanced(fitted) or self.tests(fitted.rebalanced).rejects(self.bound))

    def _weights(self, estimates: Estimates) -> tuple[float, ...]:
        """On the trial's controls. Under all weights at once, the borrowing test is shown at the proportional one."""
        if isinstance(planned := self.plan.borrowing.weight, str):
            return (float(paper.proportional_weight(estimates.groups.control.n, estimates.groups.external.size)),)
        return tuple(dict.fromkeys(map(float, planned)))


def conclude(plan: Plan, evidence: Evidence, simulations: Simulations) -> Findings:
    """The tests, then what is set beside them, then the cautions."""
    raise_any(model_problems(plan))
    provenance, scale = evidence.provenance, scale_of(plan)
    tester = Tester(plan, provenance.flow)
    tests, bound = tester.tests(evidence.estimates), tester.bound
    variants = tuple(_tested(plan, each) for each in evidence.variants)
    grid = tuple(map(scale.from_stored, plan.borrowing.grid)) or scale.round_bounds(tests.reach, most_steps=12)
    own = tester.conclusion(evidence.fitted, tests)
    named = tuple(NamedBias(each.name or "", bias) for each, bias in named_biases(plan, tester.benefit))
    results = Results(
        **structs.asdict(own),
        format=FORMAT,
        along_bounds=tests.along_bounds(grid),
        warnings=(),
        inputs=provenance.inputs,
        flow=provenance.flow,
        preparation=tuple(map(str, provenance.preparation)),
        along_weights=None if tests.single_arm else tests.along_weights(tester.alpha),
        by_weight=tuple(tests.borrowing(bound, at) for at in range(len(tests.listed))) if tests.listed[1:] else None,
        matching=evidence.match,
        weighting=evidence.weighting,
        comparisons=evidence.estimates.comparisons,
        leftover_bias=tester.leftover_bias(evidence.fitted),
        confounders=named or None,
        e_value=e_value(own.deciding.tipping_point.value, evidence.estimates, scale, tester.benefit),
        benchmarks=_benchmarks(variants) or None,
        own_match=_own_match(variants),
        ties=_ties(tester, evidence),
        along_correlations=tuple(_along_correlations(tester, evidence)) or None,
        calibration=simulations.calibration,
        subsampling=simulations.subsampling,
        type_1_error=simulations.single_arm_error,
    )
    findings = Findings(plan, evidence, tests, results, variants=variants, largest_error=simulations.largest_error)
    findings = _with_missing_outcomes(_with_adjustment(findings, tester), tester)
    doubt = results.verdict == "depends-on-bias" and tester.why_not_rebalanced(evidence.fitted)
    found = [
        *cautions.about_amounts(plan, evidence.estimates),
        *cautions.about_margin(plan, evidence.estimates),
        *cautions.about_ties(results.ties),
        *cautions.about_error_rate(results, tester.alpha),
        *cautions.about_correlation(results),
        *evidence.cautions,
        *about_rule(plan, provenance.flow),
        *([cautions.not_rebalanced(doubt)] if doubt else []),
        *cautions.about_small_groups(plan, evidence.estimates),
    ]
    return findings.with_cautions(gravest_first(found))


def _tested(plan: Plan, fit: VariantFit) -> VariantFindings:
    if fit.fitted is None:
        return VariantFindings(fit)
    try:
        tester = Tester(fit.variant.applied_to(plan), fit.fitted.flow)
        tests = tester.tests(fit.fitted.estimates)
        verdict = tester.verdict(fit.fitted, tests) if fit.variant.judged else None
        return VariantFindings(fit, tests, verdict, partial(tester.conclusion, fit.fitted, tests))
    except InputError as error:
        return VariantFindings(replace(fit, reason=error.messages))


def _benchmarks(variants: tuple[VariantFindings, ...]) -> tuple[Benchmark, ...]:
    """A randomised trial's is its control gap. A single arm's is how far the estimate rises from the first one's."""
    made = [(each.variant.omits, each.tests) for each in variants if each.variant.omits is not None and each.tests]
    if not made or made[0][0]:  # the others would have nothing to be set against
        return ()
    first = made[0][1].listed[0].estimate
    return tuple(
        Benchmark(omitted, tests.listed[0].estimate - first)
        if tests.single_arm
        else Benchmark(omitted, *structs.astuple(tests.control_gap()))
        for omitted, tests in made
    )


def _own_match(variants: tuple[VariantFindings, ...]) -> OwnMatch | None:
    for each in variants:
        made = each.fit.optimal_match
        found = each.conclusion if made else None
        if made and made.diagnostics.match and found and found.control_gap and found.combined:
            tested = found.control_gap, found.borrowing, found.combined, found.verdict
            return OwnMatch(found.groups.external, *tested, made.shared_controls, made.diagnostics.match)
    return None


def _ties(tester: Tester, evidence: Evidence) -> Ties | SingleArmTies | None:
    if not evidence.other_tie_breaks:
        return None
    choices = [evidence.estimates, *evidence.other_tie_breaks]
    verdicts, p_values = Counter[Verdict](), []
    for choice, times in Counter(choices).items():
        try:
            tests = tester.tests(choice)
        except InputError:  # those controls leave no variance to test with, and so show no claim
            verdicts["not-significant"] += times
            continue
        verdicts[tests.verdict(tester.bound)] += times
        p_values.append(tests.p_value(tester.bound))
    if tester.plan.single_arm:
        return SingleArmTies(len(choices), (min(p_values), max(p_values)), verdicts["depends-on-bias"])
    means = [choice.against_external for choice in choices]
    return Ties(len(choices), (min(means), max(means)), (min(p_values), max(p_values)), dict(verdicts))


def _along_correlations(tester: Tester, evidence: Evidence) -> Iterator[AtCorrelation]:
    for estimates in evidence.other_correlations:
        assert estimates.comparisons is not None and estimates.comparisons.correlation is not None
        tests, bound = tester.tests(estimates), tester.bound
        yield AtCorrelation(
            estimates.comparisons.correlation, tests.p_value(bound), tests.tipping_point(), tests.verdict(bound)
        )


def _with_adjustment(findings: Findings, tester: Tester) -> Findings:
    ancova = findings.evidence.estimates.ancova
    if ancova is None or findings.tests.single_arm:
        return findings
    plain = findings.variant(MODEL, UNADJUSTED)
    classical = t_test(ancova.difference, ancova.std_error, ancova.degrees, tester.benefit, tester.alpha)
    return findings.adding(adjustment=Adjustment(ancova.trial_only, classical, plain.conclusion if plain else None))


def _with_missing_outcomes(findings: Findings, tester: Tester) -> Findings:
    if (planned := findings.plan.model.missing_shift) is None:
        return findings
    if findings.tests.single_arm:
        return findings.adding(missing_outcomes=_tipping_shift_of_single_arm(findings))
    shifted = tester.shifted(findings.evidence.estimates)
    return replace(findings.adding(missing_outcomes=shifted.tipping_shifts(planned, tester.bound)), shifted=shifted)


def _tipping_shift_of_single_arm(findings: Findings) -> SingleArmMissing:
    flow = findings.evidence.provenance.flow
    dropout, _ = dropouts_of(flow, findings.evidence.estimates.fit)

    def tests_at(shift: float) -> Tests:
        plan = with_value(findings.plan, "model.missing_shift", MissingShift(shift))
        return Tester(plan, flow).tests(findings.evidence.estimates)

    def margin(shift: float) -> float:
        return tests_at(shift).largest_score(findings.bound) - findings.tests.single_cutoff

    if margin(0.0) < 0:
        tipping = TippingPoint("not-significant")
    elif not dropout.missing:
        tipping = TippingPoint("never")
    else:  # at the farthest shift the estimate has fallen to the null value, so the test fails
        farthest = (tests_at(0.0).listed[0].estimate - findings.tests.scale.null) / dropout.share
        tipping = TippingPoint("finite", float(scipy.optimize.brentq(margin, 0.0, farthest, xtol=1e-12 * farthest)))
    return SingleArmMissing(dropout.missing, dropout.subjects, tipping)
