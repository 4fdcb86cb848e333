"""Covariates as the columns of the adjusted model's two regressions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Ints
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import refusal
from testtwice.core.sentences import Private, Sentence
from testtwice.core.wording import counted, listing, quoted
from testtwice.data.coding import against_first_levels, coded_sides, coded_trial, gaps_in
from testtwice.data.cohort.covariates import ADJUSTED, Covariate
from testtwice.data.cohort.plausibility import about_extrapolation
from testtwice.outcomes.twice.coding import about_constant, about_gaps, check_size

SUBJECTS_PER_COLUMN = 5
COLLINEAR = 1e-10


@dataclass(frozen=True, eq=False)
class Regressors:
    """A row for each column, centred at its mean in the trial."""

    trial: Floats
    external: Floats
    external_in_trial: Floats  # the external regression's columns, for the trial's subjects
    trial_only: tuple[str, ...]
    cautions: tuple[Caution, ...]


def regressors_of(covariates: Sequence[Covariate], controls: Ints) -> Regressors:
    subjects, arms = len(covariates[0].treated) + len(covariates[0].control), 2 if len(covariates[0].control) else 1
    check_size(covariates, subjects + len(controls))
    own = coded_trial(covariates, subjects)
    sides = against_first_levels(coded_sides(covariates, controls, both_arms=True))
    ours, theirs = np.split(sides.values - sides.values[:, :subjects].mean(axis=1, keepdims=True), [subjects], axis=1)

    left_out = {each: reason for each in covariates if (reason := _why_left_out(each, controls))}
    # A column that is constant among the external controls has no slope there.
    shared = {
        each: [row for row in sides.rows_of(each) if np.ptp(theirs[row]) > 0]
        for each in covariates
        if each not in left_out
    }
    cautions = [
        *_bearing("in the trial", subjects, len(own.columns), intercepts=arms),
        *_bearing("among the external controls", len(controls), sum(map(len, shared.values())), intercepts=1),
    ]
    kept, following = _estimable(shared, ours, theirs)
    left_out |= dict.fromkeys(following, "among them it follows from the covariates listed before it")
    for each in covariates:
        if not own.rows_of(each):
            cautions.append(about_constant(each.name))
        cautions += about_gaps(each, controls[:0] if each in left_out else controls)
        if each in left_out:
            because = Sentence(f"The external controls are not adjusted for {each.name}, because ", left_out[each], ".")
            cautions.append(Caution("adjusted-in-trial-only", Severity.SERIOUS, ADJUSTED, because))
        else:
            cautions += about_extrapolation(each, controls)
    trial, trial_only = own.values, tuple(each.name for each in covariates if each in left_out)
    return Regressors(trial - trial.mean(axis=1, keepdims=True), theirs[kept], ours[kept], trial_only, tuple(cautions))


def _why_left_out(covariate: Covariate, controls: Ints) -> str | Sentence:
    """Empty where the external controls can be adjusted for it."""
    sides = np.r_[covariate.treated, covariate.control], covariate.pool[controls]
    ours, theirs = (values[~gaps_in(covariate, values)] for values in sides)
    if not len(theirs):
        return "they lack it"
    if np.ptp(theirs) == 0:
        return "it is the same for all of them"
    if covariate.levels is None or not len(absent := np.setdiff1d(ours, theirs)):
        return ""
    lacking = [covariate.levels[int(level)] for level in absent]
    named = listing(map(quoted, lacking), "or", most=6)
    return Sentence("none of them has ", Private(named) if covariate.private_levels & set(lacking) else named)


def _bearing(group: str, subjects: int, columns: int, intercepts: int) -> list[Caution]:
    load = f"The covariates make {counted(columns, 'coded column')}, for {subjects:,} subjects {group}"
    if columns + intercepts >= subjects:
        raise refusal(
            ADJUSTED,
            f"{load}, who can bear at most {subjects - intercepts - 1:,}. Adjust for fewer covariates.",
        )
    if columns * SUBJECTS_PER_COLUMN > subjects:
        detail = f"With under {SUBJECTS_PER_COLUMN} subjects for each column, the adjustment is unstable."
        return [Caution("many-covariates", Severity.SERIOUS, ADJUSTED, f"{load}.", detail)]
    return []


def _estimable(shared: dict[Covariate, list[int]], ours: Floats, theirs: Floats) -> tuple[list[int], list[Covariate]]:
    """The rows to keep, and the covariates that go: of those collinear among the external controls only, the later."""
    offset = theirs.mean(axis=1, keepdims=True)
    centred, seen_from_there = theirs - offset, ours - offset
    own, trial = centred @ centred.T, seen_from_there @ seen_from_there.T
    kept, following = list[int](), []
    for covariate, rows in shared.items():
        at = np.ix_(tried := [*kept, *rows], tried)
        if rank_of(own[at]) == len(tried) or rank_of(own[at]) >= rank_of(own[at] + trial[at]):
            kept = tried
        else:
            following.append(covariate)
    return kept, following


def rank_of(products: Floats) -> int:
    """Of the columns that have these sums of products, whatever their units."""
    sizes = np.sqrt(products.diagonal())
    sizes = np.where(sizes > 0, sizes, 1.0)
    return int((np.linalg.eigvalsh(products / sizes / sizes[:, None]) > COLLINEAR).sum())
