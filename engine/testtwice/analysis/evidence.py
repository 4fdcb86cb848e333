"""The evidence: all that the data say before any hypothesis, from files, published summaries or typed numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs

from testtwice.analysis import cautions
from testtwice.analysis.baseline import BaselineTable, baseline_of
from testtwice.analysis.confounding import MeasuredTrait
from testtwice.analysis.dropouts import Censoring
from testtwice.controls.choice import Choice, Controls, Diagnostics, require_effective_size
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.errors import InputError, Problem, collecting, raise_any, unset
from testtwice.core.progress import Progress, unwatched
from testtwice.core.wording import plain
from testtwice.data import adam
from testtwice.data.coding import gaps_in, lacked
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.events import is_zero_one, require_uncensored, require_zero_one
from testtwice.data.cohort.selection import Selection, SourceAccount, Subjects
from testtwice.data.column import folded
from testtwice.design.replicates import Sample
from testtwice.outcomes.checks import model_problems
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import describe, summary_of, with_effective_size
from testtwice.outcomes.protocol import Description, Fitter
from testtwice.outcomes.published import about_time_axes, with_rebuilt, with_stand_ins
from testtwice.outcomes.registry import is_timed, model_of
from testtwice.outcomes.reported import ReportedDescription, at_other_correlations, reported_estimates
from testtwice.outcomes.table import AnalysisTable, tabulate
from testtwice.plan.keys import with_value
from testtwice.plan.schema import NOT_CHOSEN, Filter, GroupSummary, Plan, Summary
from testtwice.results.analysis import Flow, Groups, Input, Match, Weighted

if TYPE_CHECKING:
    from testtwice.analysis.variants import Variant

SpeltOut = tuple[tuple[str, str, str], ...]  # a column of codes in capitals, one of its codes, and that code's words


def spelt_out_in(trial: Selection) -> SpeltOut:
    """For each code that a filter keeps alone, and for each visit of long data."""
    frame, found = trial.frame, list[tuple[str, str, str]]()
    for rule in frame.source.where:
        column = (rule.column or "").upper()
        if column in adam.SPELT_OUT and frame.has(adam.SPELT_OUT[column]) and rule.one_of and len(rule.one_of) == 1:
            with collecting([]):  # a column that cannot be read leaves the code as it is
                words = frame.peek(adam.SPELT_OUT[column]).take(trial.rows).levels().labels
                if len(words) == 1:
                    found.append((column, plain(rule.one_of[0]), words[0]))
    if (schedule := trial.schedule) and frame.has(adam.VISIT_NAME) and schedule.column.upper() == adam.VISIT_NUMBER:
        found += [(adam.VISIT_NUMBER, *visit) for visit in zip(schedule.values, schedule.labels, strict=True)]
    return tuple(found)


def in_words(plan: Plan, spelt_out: SpeltOut) -> Plan:
    """With words in place of those codes. It is for writing sentences from, and not for running."""
    words_for = {(column, code): words for column, code, words in spelt_out}
    for index, rule in enumerate(plan.trial.where if plan.trial else ()):
        column = (rule.column or "").upper()
        if rule.one_of and len(rule.one_of) == 1 and (words := words_for.get((column, plain(rule.one_of[0])))):
            plan = with_value(plan, f"trial.where.{index}", Filter(adam.SPELT_OUT[column], (words,)))
    if plan.model.at is not None and (words := words_for.get(((plan.model.visit or "").upper(), plain(plan.model.at)))):
        plan = with_value(plan, "model.at", words)
    return plan


MANY_GAPS = 0.1  # of the treated
NOT_MADE_COMPARABLE = Caution(
    "published-comparator",
    Severity.NOTE,
    "summary.external",
    "The external controls come from a publication, so their likeness to the treated cannot be checked here.",
    "Any difference in who was studied, or in how the outcome was measured, is part of the bias.",
)


@dataclass(frozen=True)
class Gap:
    """A covariate that over a tenth of the treated lack."""

    covariate: str
    lacking: int
    treated: int
    recorded_in: tuple[str, ...]  # the plan keys of the sources that have it


@dataclass(frozen=True)
class CovariateGaps:
    """What is missing of the columns that the model adjusts for or stratifies by."""

    in_trial: int = 0  # subjects who lack any
    lacked_outside: tuple[str, ...] = ()  # columns that no external control in use has


@dataclass(frozen=True)
class Provenance:
    """Where the subjects came from. Typed numbers have none."""

    inputs: tuple[Input, ...] = ()
    flow: tuple[Flow, ...] = ()
    preparation: tuple[Sentence, ...] = ()
    flow_without_subjects: tuple[Flow, ...] = ()
    private_settings: tuple[str, ...] = ()  # keys of the filters and recodings whose values name subjects
    spelt_out: SpeltOut = ()
    gaps: tuple[Gap, ...] = ()
    sources: tuple[SourceAccount, ...] = ()  # of the trial, and then of each external source in use

    @classmethod
    def of(cls, cohort: Cohort, choice: Choice) -> "Provenance":
        return cls(
            inputs=(*cohort.inputs, *choice.inputs),
            flow=cohort.flow(choice.controls.rows),
            preparation=cohort.preparation,
            flow_without_subjects=cohort.flow(choice.controls.rows, without_subjects=True),
            private_settings=tuple(cohort.private_settings),
            spelt_out=spelt_out_in(cohort.trial),
            sources=tuple(each.account for each in cohort.selections),
        )


@dataclass(frozen=True)
class Fitted:
    """All that the tests need of an analysis, or of a variant of it."""

    estimates: Estimates
    rebalanced: Estimates | None = None  # with the imbalance that the controls leave taken out
    flow: tuple[Flow, ...] = ()


@dataclass(frozen=True)
class OptimalMatchMade:
    """What is shown of the optimal match beside the sponsor's own."""

    diagnostics: Diagnostics
    shared_controls: int


@dataclass(frozen=True)
class VariantFit:
    """A variant that was taken down the road: its fit, or why there is none."""

    variant: "Variant"
    fitted: Fitted | None
    reason: str = ""
    detail: str = ""  # the refusal's own words, which may hold a subject's value
    optimal_match: OptimalMatchMade | None = None
    pending: bool = False  # its turn has not come yet


@dataclass(frozen=True)
class Evidence:
    """The fitted model, where its subjects came from, and its variants."""

    estimates: Estimates
    description: Description
    cautions: tuple[Caution, ...]
    provenance: Provenance = Provenance()
    diagnostics: Diagnostics | None = None
    rebalanced: Estimates | None = None
    sample: Sample | None = None  # the one part that grows with the data, and so stays in the worker
    covariate_gaps: CovariateGaps = CovariateGaps()
    baseline: BaselineTable | None = None
    censoring: Censoring | None = None
    # These take many more fits, so the window gets them after the rest.
    variants: tuple[VariantFit, ...] = ()
    variant_problems: tuple[Problem, ...] = ()  # with the reviewer's own challenges, which leave the verdict standing
    traits: tuple[MeasuredTrait, ...] = ()
    other_tie_breaks: tuple[Estimates, ...] = ()
    other_correlations: tuple[Estimates, ...] = ()  # where that of two reported estimates is only assumed

    @property
    def fitted(self) -> Fitted:
        return Fitted(self.estimates, self.rebalanced, self.provenance.flow)

    @property
    def groups(self) -> Groups:
        return self.estimates.groups

    @property
    def match(self) -> Match | None:
        return self.diagnostics.match if self.diagnostics else None

    @property
    def weighting(self) -> Weighted | None:
        return self.diagnostics.weighting if self.diagnostics else None

    def without_subjects(self) -> "Evidence":
        return replace(self, diagnostics=self.diagnostics and self.diagnostics.without_subjects())


def fit_to(fitter: Fitter, controls: Controls, progress: Progress) -> Estimates:
    """Under any model, the external controls are worth their effective size."""
    require_effective_size(controls, "weighting")
    estimates = fitter.fit(controls, progress)
    return replace(estimates, groups=with_effective_size(estimates.groups, controls))


def fit_rebalanced(fitter: Fitter, rebalanced: Controls | None, progress: Progress) -> Estimates | None:
    """None where there are no covariates, or the model cannot be fitted under those weights."""
    try:
        return fit_to(fitter, rebalanced, progress) if rebalanced else None
    except InputError:
        return None


def evidence_from_files(
    plan: Plan,
    cohort: Cohort,
    table: AnalysisTable,
    choice: Choice,
    rebalanced: Controls | None,
    fitter: Fitter,
    progress: Progress,
) -> Evidence:
    controls = choice.controls
    estimates, balanced = fit_to(fitter, controls, progress), fit_rebalanced(fitter, rebalanced, progress)
    gaps = tuple(_gaps(plan, cohort))
    provenance = replace(Provenance.of(cohort, choice), gaps=gaps)
    found = [*_about(provenance), *cohort.cautions(), *fitter.about_groups(controls)]
    found += *estimates.cautions, *choice.cautions
    if rebalanced and not balanced:
        found.append(cautions.not_rebalanced(fitter.why_unfitted()))
    pairs = None
    if controls.pairs is not None and len(controls.pairs[0]):
        pairs = controls.pairs[0], table.outcome[table.trial_size + controls.pairs[1]]
    sample, description = Sample(*table.outcomes(controls), pairs), fitter.describe(controls, estimates)
    missing = [gaps_in(each, np.r_[each.treated, each.control]) for each in (*table.covariates, *table.strata)]
    outside = tuple(each.name for each in (*table.covariates, *table.strata) if lacked(each, controls.rows))
    in_model = CovariateGaps(int(np.any(missing, axis=0).sum()), outside)
    alike, exact = cohort.covariates(plan.comparability) if plan.comparability else ([], [])
    baseline = baseline_of(table, (*alike, *exact), controls)
    censoring = None if table.event is None else Censoring.of(table, controls, plan.model)
    found += censoring.cautions(found) if censoring else ()
    return Evidence(
        estimates,
        description,
        tuple(found),
        provenance,
        choice.diagnostics,
        balanced,
        sample,
        in_model,
        baseline,
        censoring,
    )


def beside_published(
    plan: Plan, trial: AnalysisTable | None, controls: Controls
) -> tuple[AnalysisTable, Controls, list[Caution]]:
    """The table with the published groups' rows too, and the controls with all of those rows in use."""
    table, found = (with_stand_ins(trial, plan), []) if trial and not is_timed(plan) else with_rebuilt(trial, plan)
    return table, replace(controls, rows=np.arange(len(table.ids) - table.trial_size)), found


def _fitted_to_rows(plan: Plan, trial: AnalysisTable | None, controls: Controls) -> Evidence:
    table, controls, found = beside_published(plan, trial, controls)
    fitter = model_of(plan.model).fitter(table, plan.model)
    estimates = fit_to(fitter, controls, unwatched)
    censoring = None if table.event is None else Censoring.of(table, controls, plan.model)
    found += *fitter.about_groups(controls), *estimates.cautions
    found += censoring.cautions(found) if censoring else ()
    return Evidence(estimates, fitter.describe(controls, estimates), tuple(found), censoring=censoring)


def _summary_with(plan: Plan, trial: Selection) -> Summary:
    """The trial's arms as summaries, beside the published ones."""
    arms = {name: subjects for name, subjects in trial.groups.items() if len(subjects.rows)}
    for subjects in arms.values():
        require_uncensored(subjects)
        if model_of(plan.model).declaration.typed_as_counts:
            require_zero_one(subjects)
    summary = structs.replace(summary_of(plan), **{name: _summarised(subjects) for name, subjects in arms.items()})
    raise_any(_mismatches(summary, all(is_zero_one(subjects).all() for subjects in arms.values())))
    return summary


def evidence_from_published(plan: Plan, cohort: Cohort, choice: Choice) -> Evidence:
    """`cohort` has the trial alone. Curves and weights need rows; otherwise the road is that of typed summaries."""
    trial, model, slipped = cohort.trial, model_of(plan.model), tuple[Caution, ...]()
    if not is_timed(plan):
        summary = _summary_with(plan, trial)
        estimates, description = model.from_summaries(summary, plan.model)  # which also checks the typed numbers
        sample = Sample(cohort.treated.outcomes, cohort.control.outcomes, np.empty(0)) if plan.single_arm else None
        evidence = Evidence(estimates, description, estimates.cautions, sample=sample)
        slipped = tuple(cautions.about_spreads(summary, plan))
    if is_timed(plan) or plan.targets:
        evidence = _fitted_to_rows(plan, tabulate(cohort, model.declaration.shape, plan.model), choice.controls)
    provenance = Provenance.of(cohort, choice)
    found = (
        *_about(provenance),
        *trial.frame.about_reading(),
        *trial.cautions,
        *slipped,
        *evidence.cautions,
        *(choice.cautions if plan.targets else [NOT_MADE_COMPARABLE]),
    )
    return replace(evidence, cautions=found, provenance=provenance, diagnostics=choice.diagnostics)


def evidence_from_typed(plan: Plan) -> Evidence:
    """It needs no file, so it belongs to the quick stage."""
    if plan.reported and plan.model.type == NOT_CHOSEN:  # it is asked for beside the estimates
        raise unset("reported", "Choose what the report estimates.")
    raise_any(model_problems(plan))
    model = model_of(plan.model)
    if plan.reported is None and is_timed(plan):
        evidence = _fitted_to_rows(plan, None, Controls(np.arange(0)))
        return replace(evidence, cautions=(*about_time_axes(plan, None), *evidence.cautions))
    if plan.reported is None:
        estimates, description = model.from_summaries(summary_of(plan), plan.model)
        return Evidence(estimates, description, (*cautions.about_spreads(summary_of(plan), plan), *estimates.cautions))
    estimates = reported_estimates(plan.reported, model.scale(plan), bool(plan.single_arm), plan.borrowing.reference)
    assert estimates.comparisons is not None
    description = ReportedDescription(estimates.groups, estimates.comparisons, model.declaration.measure_title)
    others = at_other_correlations(estimates) if plan.reported.correlation is None else ()
    found = *cautions.about_reported(plan.reported, model.scale(plan), estimates), *estimates.cautions
    return Evidence(estimates, description, found, other_correlations=others)


def _gaps(plan: Plan, cohort: Cohort) -> Iterator[Gap]:
    compared = plan.comparability.covariates if plan.comparability else ()
    for name in {folded(name): name for name in (*compared, *plan.model.adjust)}.values():
        missing = cohort.treated.column(name, "").missing()
        if missing.mean() > MANY_GAPS:
            sources = tuple(
                part.frame.key
                for part in cohort.selections
                if part.frame.has(name) and not part.frame.column(name, "").take(part.rows).missing().all()
            )
            yield Gap(name, int(missing.sum()), len(missing), sources)


def _about(provenance: Provenance) -> Iterator[Caution]:
    if any(file.simulated for file in provenance.inputs):
        yield cautions.SIMULATED
    yield from cautions.about_flow(provenance.flow)
    for gap in provenance.gaps:
        yield Caution(
            "many-gaps",
            Severity.SERIOUS,
            "trial.file",
            f"{gap.covariate} is missing for {gap.lacking:,} of {gap.treated:,} treated subjects.",
            "Their values are predicted, which cannot help if the missing value itself decides who lacks it. The "
            "analysis of those who have it is among the challenges.",
        )


def _mismatches(summary: Summary, zero_one: bool) -> Iterator[Problem]:
    """Published summaries that cannot be of the same outcome as the trial's."""
    for key, study in summary.externals.items():
        if study.events is not None and not zero_one:
            message = (
                "This is a count of events, but the trial's outcome is not 0 or 1. Give a mean, or say which of the "
                "trial's values are a response."
            )
            yield Problem(f"{key}.events", message)
        elif study.mean is not None and zero_one and not 0 <= study.mean <= 1:
            message = "The trial's outcome is 0 or 1, so a mean must lie between them. Give the count of events."
            yield Problem(f"{key}.mean", message)


def _summarised(subjects: Subjects) -> GroupSummary:
    if is_zero_one(subjects).all():
        return GroupSummary(len(subjects.outcomes), events=int(subjects.outcomes.sum()))
    group = describe(subjects.outcomes)
    return GroupSummary(group.n, group.mean, group.sd)
