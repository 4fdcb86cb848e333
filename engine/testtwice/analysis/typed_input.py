"""Evidence from numbers that were typed in. It needs no file, so it belongs to the quick stage."""

from msgspec.structs import replace

from testtwice.analysis import slips
from testtwice.analysis.evidence import Evidence
from testtwice.core.errors import InputError, Problem, collecting, raise_any
from testtwice.outcomes.checks import model_problems
from testtwice.outcomes.registry import model_of
from testtwice.outcomes.reported.estimates import ReportedDescription, at_other_correlations, reported_estimates
from testtwice.outcomes.summaries import summary_of
from testtwice.plan.schema import NOT_CHOSEN, Plan, Reported, Summary


def typed_evidence(plan: Plan) -> Evidence:
    if plan.reported and plan.model.type == NOT_CHOSEN:  # it is asked for beside the estimates
        raise InputError(Problem("reported", "Choose what the report estimates.", unset=True))
    raise_any(model_problems(plan))
    return _from_report(plan.reported, plan) if plan.reported else from_summaries(summary_of(plan), plan)


def _from_report(reported: Reported, plan: Plan) -> Evidence:
    model = model_of(plan.model)
    estimates = reported_estimates(reported, model.scale(plan), bool(plan.single_arm), plan.borrowing.reference)
    assert estimates.comparisons is not None
    description = ReportedDescription(estimates.groups, estimates.comparisons, model.declaration.measure_title)
    others = at_other_correlations(estimates) if reported.correlation is None else ()
    cautions = *slips.about_reported(reported, model.scale(plan), estimates), *estimates.cautions
    return Evidence(estimates, description, cautions, other_correlations=others)


def from_summaries(summary: Summary, plan: Plan) -> Evidence:
    model = model_of(plan.model)
    estimates, description = model.from_summaries(summary, plan.model)
    alone = []
    for number, study in enumerate(summary.externals.values(), 1):
        if len(summary.externals) > 1:
            with collecting([]):  # a ratio cannot be had against a study with no events
                own, _ = model.from_summaries(replace(summary, external=study), plan.model)
                alone.append((study.name or f"Study {number}", own))
    cautions = *slips.about_spreads(summary, plan), *estimates.cautions
    return Evidence(estimates, description, cautions, each_study_alone=tuple(alone))
