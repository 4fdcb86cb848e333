"""All that the data say, before any hypothesis. It holds no table, so it passes between processes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from testtwice import cautions
from testtwice.arrays import Ints
from testtwice.data.cohort import Cohort
from testtwice.data.covariates import Covariate
from testtwice.data.sponsor import Chosen
from testtwice.errors import Problem, collecting, raise_any, refusal
from testtwice.matching.optimal import Matcher
from testtwice.matching.overlap import Overlap, overlap_of
from testtwice.outcomes.fit import Fit
from testtwice.outcomes.means import Means, describe
from testtwice.outcomes.sample import Sample
from testtwice.outcomes.spread import Spread, spread_of
from testtwice.outcomes.summaries import group_from
from testtwice.plan.checks import LARGEST_NUMBER
from testtwice.plan.schema import Summary
from testtwice.progress import Progress
from testtwice.results import Flow, Groups, Input, Match

OTHER_TIE_BREAKS = 20


@dataclass(frozen=True)
class Estimates:
    """From one choice of external controls."""

    groups: Groups
    fit: Fit


@dataclass(frozen=True)
class OwnMatchEvidence:
    estimates: Estimates
    match: Match
    shared_controls: int


@dataclass(frozen=True)
class Evidence:
    groups: Groups
    fit: Fit
    warnings: tuple[str, ...]
    zero_one: bool
    inputs: tuple[Input, ...] = ()
    flow: tuple[Flow, ...] = ()
    preparation: tuple[str, ...] = ()
    spreads: tuple[Spread, ...] = ()
    match: Match | None = None
    overlap: Overlap | None = None
    covariate_spreads: dict[str, tuple[Spread, ...]] = field(default_factory=dict)
    sample: Sample | None = None  # the one part that grows with the data, and so stays in the worker
    own_match: OwnMatchEvidence | None = None  # where the sponsor's is in use
    # These two take many more matches, so the window gets them after the rest.
    benchmarks: tuple[tuple[tuple[str, ...], Estimates], ...] = ()
    other_tie_breaks: tuple[Estimates, ...] = ()


def from_summaries(summary: Summary) -> Evidence:
    problems: list[Problem] = []
    typed = {name: getattr(summary, name) for name in summary.__struct_fields__}
    described = []
    for name, group in typed.items():
        with collecting(problems):
            described.append(group_from(group, f"summary.{name}"))
    raise_any(problems)
    groups = Groups(*described)
    counts = any(group.events is not None for group in typed.values())
    warnings = (*cautions.about_groups(groups), *[cautions.ZERO_ONE] * counts)
    return Evidence(
        groups, _means(groups, "summary.treated"), warnings, all(group.events is not None for group in typed.values())
    )


def from_subjects(cohort: Cohort, controls: Ints | None = None) -> Evidence:
    """With these of the pool, or all of it."""
    controls = np.arange(len(cohort.pool_outcomes)) if controls is None else controls
    estimates, flow = _estimates(cohort, controls), cohort.flow(controls)
    outcomes = (cohort.treated.outcomes, cohort.control.outcomes, cohort.pool_outcomes[controls])
    zero_one = all(np.isin(values, (0, 1)).all() for values in outcomes)
    warnings = [
        *[cautions.SIMULATED] * any(file.simulated for file in cohort.inputs),
        *cautions.about_missing_outcomes(flow),
        *cautions.about_imputed_outcomes(flow),
        *cohort.warnings(),
        *cautions.about_groups(estimates.groups),
        *[cautions.ZERO_ONE] * zero_one,
    ]
    spreads = list(map(spread_of, estimates.groups.named(), outcomes))
    if len(cohort.pools) > 1:
        parts = zip(cohort.externals, cohort.pools, cohort.by_source(controls), strict=True)
        spreads += [spread_of(f"from {part.name}", pool.outcomes[taken]) for part, pool, taken in parts if len(taken)]
    unique = tuple(dict.fromkeys(warnings))
    return Evidence(
        estimates.groups,
        estimates.fit,
        unique,
        zero_one,
        cohort.inputs,
        flow,
        cohort.preparation,
        tuple(spreads),
        sample=Sample(*outcomes),
    )


def from_match(cohort: Cohort, matcher: Matcher, sponsors: Chosen | None) -> Evidence:
    chosen = sponsors or Chosen(matcher.controls, matcher.pairs())
    evidence, match = from_subjects(cohort, chosen.controls), matcher.describe(chosen.controls, chosen.pairs)
    overlap = overlap_of(matcher.distance.logit, len(cohort.treated.ids), chosen.controls)
    warnings = [*evidence.warnings, *chosen.warnings, *cautions.about_match(match, overlap, len(cohort.treated.ids))]
    warnings += [*cautions.about_caliper(match), *cautions.about_covariates(matcher)]
    own_match, problems = None, list[Problem]()
    if sponsors is not None:
        with collecting(problems):  # the sponsor may have matched a pool too small for a full match
            shared = len(np.intersect1d(matcher.controls, sponsors.controls))
            own = matcher.describe(matcher.controls, matcher.pairs())
            own_match = OwnMatchEvidence(_estimates(cohort, matcher.controls), own, shared)
        warnings += [f"There is no optimal match to set beside the sponsor's. {each.message}" for each in problems]
    pairs = (chosen.pairs[0], cohort.pool_outcomes[chosen.pairs[1]]) if chosen.pairs and len(chosen.pairs[0]) else None
    return replace(
        evidence,
        sample=evidence.sample and replace(evidence.sample, pairs=pairs),
        warnings=tuple(dict.fromkeys(warnings)),
        match=match,
        overlap=overlap,
        covariate_spreads={
            each.name: _spreads(each, chosen.controls) for each in matcher.covariates if each.levels is None
        },
        own_match=own_match,
    )


def benchmarks(
    cohort: Cohort, matcher: Matcher, omissions: Sequence[tuple[str, ...]], progress: Progress
) -> tuple[tuple[tuple[str, ...], Estimates], ...]:
    if not omissions:
        return ()
    rematched = [matcher.controls, *matcher.each_without(omissions, progress)]
    return tuple(
        (omitted, _estimates(cohort, controls)) for omitted, controls in zip([(), *omissions], rematched, strict=True)
    )


def other_tie_breaks(cohort: Cohort, matcher: Matcher, progress: Progress) -> tuple[Estimates, ...]:
    return tuple(
        _estimates(cohort, controls) for controls in matcher.equally_good(range(1, OTHER_TIE_BREAKS + 1), progress)
    )


def _estimates(cohort: Cohort, controls: Ints) -> Estimates:
    """The one place where subjects' outcomes meet an outcome model."""
    groups = Groups(*map(describe, (cohort.treated.outcomes, cohort.control.outcomes, cohort.pool_outcomes[controls])))
    return Estimates(groups, _means(groups, "trial.outcome"))


def _means(groups: Groups, key: str) -> Means:
    if max(groups.treated.sd, groups.control.sd) < 1 / LARGEST_NUMBER:
        raise refusal(
            key,
            "The outcome has no variance: it is constant within both arms of the trial, so no test can be made. "
            "Check that the right outcome was given.",
        )
    return Means(groups)


def _spreads(covariate: Covariate, controls: Ints) -> tuple[Spread, ...]:
    groups = {
        "Treated": covariate.treated,
        "Trial controls": covariate.control,
        "Matched": covariate.pool[controls],
        "Pool": covariate.pool,
    }
    return tuple(spread_of(name, known) for name, values in groups.items() if len(known := values[~np.isnan(values)]))
