"""Evidence from the trial's own file, set against external controls that were typed in as published summaries."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import structs

from testtwice.analysis import cautions
from testtwice.analysis.evidence import Evidence, Provenance
from testtwice.analysis.typed_input import from_summaries
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import Problem, raise_any
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.events import is_zero_one, require_uncensored, require_zero_one
from testtwice.data.cohort.selection import Subjects
from testtwice.design.sample import Sample
from testtwice.outcomes.groups import describe
from testtwice.outcomes.registry import model_of
from testtwice.outcomes.summaries import summary_of
from testtwice.plan.schema import GroupSummary, Plan, Summary

NOT_MADE_COMPARABLE = Caution(
    "published-comparator",
    Severity.NOTE,
    "summary.external",
    "The external controls are published summaries, so their likeness to the treated cannot be checked here.",
    "Any difference in who was studied, or in how the outcome was measured, is part of the bias.",
)


def published_evidence(cohort: Cohort, plan: Plan) -> Evidence:
    """`cohort` has the trial alone. Its arms are summarised, and then the road is that of typed summaries."""
    trial, as_counts = cohort.trial, model_of(plan.model).declaration.typed_as_counts
    arms = {name: subjects for name, subjects in trial.groups.items() if len(subjects.rows)}
    for subjects in arms.values():
        require_uncensored(subjects)
        if as_counts:
            require_zero_one(subjects)
    summary = structs.replace(summary_of(plan), **{name: _summarised(subjects) for name, subjects in arms.items()})
    raise_any(_mismatches(summary, all(is_zero_one(subjects).all() for subjects in arms.values())))
    evidence = from_summaries(summary, plan)
    provenance = Provenance(
        inputs=cohort.inputs,
        flow=trial.flow,
        preparation=cohort.preparation,
        flow_without_subjects=trial.flow_without_subjects(),
        private_settings=tuple(cohort.private_settings),
    )
    found = (
        *cautions.about_provenance(provenance),
        *trial.frame.about_reading(),
        *trial.cautions,
        *evidence.cautions,
        NOT_MADE_COMPARABLE,
    )
    sample = Sample(cohort.treated.outcomes, cohort.control.outcomes, np.empty(0)) if plan.single_arm else None
    return replace(evidence, provenance=provenance, cautions=found, sample=sample)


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
