"""From a cohort, a choice of controls and a model to the evidence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from testtwice.analysis import cautions
from testtwice.analysis.evidence import CovariateGaps, Evidence, OptimalMatchEvidence, Provenance
from testtwice.analysis.other_ways import OtherWay
from testtwice.analysis.spelling_out import spelt_out_in
from testtwice.controls.choice import Choice, Controls, OtherChoices
from testtwice.controls.matching.method import no_optimal_match
from testtwice.controls.weighting.method import LEAST_EFFECTIVE_SIZE
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.subject_weights import effective_size
from testtwice.core.wording import listing
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.covariates import Covariate
from testtwice.design.sample import Sample
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import outcomes_of, with_effective_size
from testtwice.outcomes.protocol import Fitter
from testtwice.outcomes.twice.coding import is_missing, lacked


def gather(cohort: Cohort, choice: Choice, fitter: Fitter, progress: Progress) -> Evidence:
    controls = choice.controls
    estimates = _fitted(fitter, controls, progress)
    provenance = Provenance(
        inputs=(*cohort.inputs, *choice.inputs),
        flow=cohort.flow(controls.rows),
        preparation=cohort.preparation,
        flow_without_subjects=cohort.flow(controls.rows, without_subjects=True),
        private_settings=tuple(cohort.private_settings),
        spelt_out=spelt_out_in(cohort.trial),
    )
    found = [*cautions.about_provenance(provenance), *cohort.cautions(), *estimates.cautions, *choice.cautions]
    try:
        optimal_match = _optimal_match(choice, fitter, progress)
    except InputError:
        optimal_match = None
        found.append(no_optimal_match(fitter.why_unfitted()))
    rebalanced = None
    if choice.rebalanced is not None:
        try:
            rebalanced = _fitted(fitter, choice.rebalanced, progress)
        except InputError:
            found.append(cautions.not_rebalanced(fitter.why_unfitted()))
    return Evidence(
        rebalanced=rebalanced,
        estimates=estimates,
        description=fitter.describe(controls, estimates),
        cautions=tuple(found),
        provenance=provenance,
        covariate_gaps=_covariate_gaps(fitter.covariates, controls),
        diagnostics=choice.diagnostics,
        optimal_match=optimal_match,
        sample=_sample(cohort, controls),
    )


def with_other_choices(evidence: Evidence, others: OtherChoices, fitter: Fitter, progress: Progress) -> Evidence:
    """The model may not fit other controls, as when their follow-up ends before the horizon. That is only a note."""
    found, benchmarks, tie_breaks = list(evidence.cautions), [], []

    def note(headline: str) -> None:
        found.append(Caution("unfitted-controls", Severity.NOTE, "model", headline, fitter.why_unfitted()))

    for omitted, controls in others.benchmarks:
        try:
            benchmarks.append((omitted, _fitted(fitter, controls, progress)))
        except InputError:
            if not omitted:  # the others would have nothing to be set against
                note("There are no benchmarks.")
                break
            note(f"There is no benchmark for omitting {listing(omitted)}.")
    for controls in others.tie_breaks:
        try:
            tie_breaks.append(fitter.fit(controls, progress))
        except InputError:
            note("Some equally good matches could not be checked.")
    return replace(evidence, cautions=tuple(found), benchmarks=tuple(benchmarks), other_tie_breaks=tuple(tie_breaks))


def with_other_ways(evidence: Evidence, ways: Sequence[OtherWay], fitter: Fitter, progress: Progress) -> Evidence:
    fitted, lacking = [], []
    for way in ways:
        if way.controls is None:
            lacking.append((way.title, way.why_not))
            continue
        try:
            fitted.append((way.title, _fitted(fitter, way.controls, progress)))
        except InputError:
            lacking.append((way.title, fitter.why_unfitted()))
    return replace(evidence, other_ways=tuple(fitted), ways_not_applying=tuple(lacking))


def _fitted(fitter: Fitter, controls: Controls, progress: Progress) -> Estimates:
    """Under any model, the external controls are worth their effective size."""
    if controls.weights is not None and effective_size(controls.weights) < LEAST_EFFECTIVE_SIZE:
        raise refusal("weighting", "Nearly all the weight falls on one external control.")
    estimates = fitter.fit(controls, progress)
    return replace(estimates, groups=with_effective_size(estimates.groups, controls))


def _covariate_gaps(covariates: Sequence[Covariate], controls: Controls) -> CovariateGaps:
    missing = [is_missing(each, np.r_[each.treated, each.control]) for each in covariates]
    return CovariateGaps(
        int(np.any(missing, axis=0).sum()),
        tuple(each.name for each in covariates if lacked(each, controls.rows)),
    )


def _optimal_match(choice: Choice, fitter: Fitter, progress: Progress) -> OptimalMatchEvidence | None:
    optimal = choice.optimal
    if optimal is None or optimal.diagnostics is None or optimal.diagnostics.match is None:
        return None
    shared = len(np.intersect1d(optimal.controls.rows, choice.controls.rows))
    return OptimalMatchEvidence(fitter.fit(optimal.controls, progress), optimal.diagnostics.match, shared)


def _sample(cohort: Cohort, controls: Controls) -> Sample:
    pairs = None
    if controls.pairs is not None and len(controls.pairs[0]):
        pairs = controls.pairs[0], cohort.pool_outcomes[controls.pairs[1]]
    return Sample(*outcomes_of(cohort, controls), pairs)
