"""From the evidence and a hypothesis to a single arm's findings."""

import dataclasses
from collections.abc import Iterator

from msgspec.structs import replace
from scipy.optimize import brentq

from testtwice.analysis import cautions, slips
from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import SingleArmFindings
from testtwice.analysis.simulations import Simulations
from testtwice.analysis.tester import Tester, each_compared
from testtwice.core.cautions import Caution, gravest_first
from testtwice.core.errors import raise_any
from testtwice.outcomes.checks import model_problems, tool_problems
from testtwice.outcomes.dropouts import dropouts_of
from testtwice.outcomes.registry import scale_of
from testtwice.plan.schema import FORMAT, MissingShift, Plan
from testtwice.results.analysis import TippingPoint
from testtwice.results.single_arm import (
    SingleArmBenchmark,
    SingleArmGroups,
    SingleArmMissing,
    SingleArmResults,
    SingleArmTies,
)


def conclude_single_arm(plan: Plan, evidence: Evidence, simulations: Simulations) -> SingleArmFindings:
    """The one test, its cautions, and what is set beside it."""
    raise_any(model_problems(plan))
    if plan.power is not None:
        raise_any(tool_problems(plan, "power"))
    estimates, provenance = evidence.estimates, evidence.provenance
    tester = Tester(plan, provenance.flow)
    test, in_use = tester.single_arm_test(estimates), tester.single_arm_comparator("In use", estimates)
    doubts: tuple[Caution, ...] = ()
    if in_use.verdict == "depends-on-bias":
        explained, doubts = tester.explained_by_imbalance(evidence)
        in_use = dataclasses.replace(in_use, verdict="explained-by-imbalance") if explained else in_use
    ties = _ties(tester, evidence)
    ranked = gravest_first(
        [
            *cautions.about_amounts(plan, estimates),
            *slips.about_margin(plan, estimates),
            *_about_ties(ties),
            *cautions.about_single_arm_error(simulations.single_arm_error, plan.hypothesis.alpha),
            *evidence.cautions,
            *doubts,
            *cautions.about_small_groups(plan, estimates),
        ]
    )
    results = SingleArmResults(
        format=FORMAT,
        groups=SingleArmGroups(in_use.groups.treated, None, in_use.groups.external),
        control_gap=None,
        rct_only=None,
        borrowing=in_use.test,
        combined=None,
        verdict=in_use.verdict,
        along_bounds=test.along_bounds(plan.borrowing.grid, scale_of(plan)),
        warnings=tuple(map(str, ranked)),
        inputs=provenance.inputs,
        flow=provenance.flow,
        preparation=tuple(map(str, provenance.preparation)),
        matching=evidence.match,
        weighting=evidence.weighting,
        benchmarks=_benchmarks(tester, evidence),
        ties=ties,
        missing_outcomes=_missing_outcomes(plan, evidence),
        comparisons=estimates.comparisons,
        leftover_bias=tester.leftover_bias(evidence),
        type_1_error=simulations.single_arm_error,
    )
    compare = tester.single_arm_comparator
    unadjusted = each_compared([("Unadjusted", estimates.ancova.unadjusted)] if estimates.ancova else [], compare)
    return SingleArmFindings(
        plan,
        evidence,
        test,
        results,
        ranked,
        in_use,
        unadjusted=next(iter(unadjusted), None),
        other_ways=each_compared(evidence.other_ways, compare),
        each_study_alone=each_compared(evidence.each_study_alone, compare),
    )


def _benchmarks(tester: Tester, evidence: Evidence) -> tuple[SingleArmBenchmark, ...] | None:
    """The first omits nothing, and the others are measured from it."""
    benefits = [(omitted, tester.benefit_against_external(estimates)) for omitted, estimates in evidence.benchmarks]
    return tuple(SingleArmBenchmark(omitted, benefit - benefits[0][1]) for omitted, benefit in benefits) or None


def _ties(tester: Tester, evidence: Evidence) -> SingleArmTies | None:
    if not evidence.other_tie_breaks:
        return None
    choices = [("", estimates) for estimates in (evidence.estimates, *evidence.other_tie_breaks)]
    tests = [each.test for each in each_compared(choices, tester.single_arm_comparator)]
    p_values = [test.p_value for test in tests]
    return SingleArmTies(len(tests), (min(p_values), max(p_values)), sum(test.reject for test in tests))


def _about_ties(ties: SingleArmTies | None) -> Iterator[Caution]:
    if ties is not None and 0 < ties.significant < ties.tie_breaks:
        detail = f"The test is significant under {ties.significant} of {ties.tie_breaks} tie-breaks."
        yield cautions.depends_on_ties(detail)


def _missing_outcomes(plan: Plan, evidence: Evidence) -> SingleArmMissing | None:
    if plan.model.missing_shift is None:
        return None
    flow = evidence.provenance.flow
    dropout, _ = dropouts_of(flow)

    def margin(shift: float) -> float:
        tester = Tester(replace(plan, model=replace(plan.model, missing_shift=MissingShift(shift))), flow)
        test = tester.single_arm_test(evidence.estimates)
        return test.component.score(tester.bound) - test.cutoff

    if margin(0.0) < 0:
        tipping = TippingPoint("not-significant")
    elif not dropout.missing:
        tipping = TippingPoint("never")
    else:
        # At this shift the estimate has fallen to the null value, so the test fails.
        test = Tester(replace(plan, model=replace(plan.model, missing_shift=None)), flow).single_arm_test(
            evidence.estimates
        )
        farthest = (test.benefit - test.scale.null) / dropout.share
        tipping = TippingPoint("finite", float(brentq(margin, 0.0, farthest, xtol=1e-12 * farthest)))
    return SingleArmMissing(dropout.missing, dropout.subjects, tipping)
