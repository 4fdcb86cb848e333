"""Means adjusted for covariates (ANCOVA), with robust standard errors (an extension).

The trial and the external controls each have their own regression, so no external data touches the RCT-only test.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Ints
from testtwice.core.cautions import Caution, Private, Sentence, Severity
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, listing, quoted
from testtwice.data.coding import against_first_levels, coded_sides, coded_trial, gaps_in
from testtwice.data.cohort.covariates import ADJUSTED, Covariate, about_extrapolation
from testtwice.outcomes.fit import Ancova, Estimates, WelchFit
from testtwice.outcomes.groups import Distributions, describe
from testtwice.outcomes.means.plain import MeansDescription, MeansFitter
from testtwice.outcomes.protocol import Description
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


@dataclass(frozen=True)
class _Sums:
    """Over one group's subjects: all that any contrast needs of them, flattened."""

    influence: tuple[float, ...]  # Σ u⊗u
    second: tuple[float, ...]  # Σ ℓ⊗ℓ
    fourth: tuple[float, ...]  # Σ ℓ⊗ℓ⊗ℓ⊗ℓ
    freedom: float  # the mean of 1 − h

    @classmethod
    def of(cls, influence: Floats, weights: Floats, leverage: Floats) -> "_Sums":
        used = np.flatnonzero(weights.any(axis=1))  # a subject has weights in one regression only
        pairs = (used[:, None] * 3 + used).ravel()
        squares = (weights[used, None] * weights[used]).reshape(len(pairs), -1)
        fourth = np.zeros((9, 9))
        fourth[np.ix_(pairs, pairs)] = squares @ squares.T
        sums = (influence @ influence.T, weights @ weights.T, fourth)
        first, second, third = (tuple(each.ravel().tolist()) for each in sums)
        return cls(first, second, third, float(1 - leverage.mean()))


@dataclass(frozen=True)
class Adjusted(WelchFit):
    """The `Fit` of the three means at the trial's average covariates."""

    means: tuple[float, ...]
    sums: tuple[_Sums, ...]
    classical_std_error: float
    classical_degrees: int

    @cached_property
    def estimates(self) -> Floats:
        return np.array(self.means)

    @cached_property
    def covariance(self) -> Floats:
        covariance: Floats = np.sum([group.influence for group in self.sums], axis=0).reshape(3, 3)
        return covariance

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        """v = Σ(a·u)², and ν = mean(1−h)·(Σ(a·ℓ)²)² / Σ(a·ℓ)⁴, which is n − 1 with no covariates.

        That is Satterthwaite's (1946) matching of two moments, applied within each group.
        """
        twice = np.outer(contrast, contrast).ravel()
        four_times = np.outer(twice, twice).ravel()
        terms, degrees = [], []
        for group in self.sums:
            fourth = four_times @ np.array(group.fourth)
            terms.append(max(twice @ np.array(group.influence), 0.0))
            own = group.freedom * (twice @ np.array(group.second)) ** 2 / fourth if fourth > 0 else 0.0
            degrees.append(own if own > COLLINEAR else 1.0)  # a group with none has no variance either
        return np.array(terms), np.array(degrees)


class _Regression:
    """Least squares with an intercept for each group, which is its mean where every column is 0.

    With subject weights v, every row is multiplied by √v, which gives weighted least squares.
    """

    def __init__(self, columns: Floats, outcomes: list[Floats], subject_weights: Floats | None = None) -> None:
        sizes = [len(values) for values in outcomes]
        self.groups = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
        own = [None if subject_weights is None else subject_weights[group] for group in self.groups]
        # Not np.average, which fails on the no columns that are left where every covariate is the trial's alone.
        centres = np.array(
            [
                columns[:, at].mean(axis=1) if each is None else columns[:, at] @ each / each.sum()
                for at, each in zip(self.groups, own, strict=True)
            ]
        )
        # Each group's weights average 1.
        relative = np.concatenate(
            [np.ones(size) if each is None else each / each.mean() for size, each in zip(sizes, own, strict=True)]
        )
        self._roots = np.sqrt(relative)
        within = np.concatenate(
            [columns[:, at] - centre[:, None] for at, centre in zip(self.groups, centres, strict=True)], axis=1
        )
        # Scaled by the spread over all groups, so that a column that only tells them apart comes out as null.
        scale = np.sqrt(columns.var(axis=1) * sum(sizes))
        within /= scale[:, None]
        within *= self._roots
        values, vectors = np.linalg.eigh(within @ within.T)
        kept = values > COLLINEAR
        self.confounded = bool(
            (np.abs((centres - centres[0]) / scale @ vectors[:, ~kept]) > 1e-6 / sum(sizes) ** 0.5).any()
        )
        whitening = vectors[:, kept] / np.sqrt(values[kept])
        basis, to_slopes = whitening.T @ within, whitening / scale[:, None]  # the basis is orthonormal
        levels = np.array([describe(values, each).mean for values, each in zip(outcomes, own, strict=True)])
        deviations = np.concatenate([each - level for each, level in zip(outcomes, levels, strict=True)])
        deviations *= self._roots
        along = basis @ deviations
        self.slopes = to_slopes @ along
        self.intercepts = levels - centres @ self.slopes
        self.residuals = deviations - along @ basis
        self.explains_all = bool(self.residuals @ self.residuals <= 1e-18 * (deviations @ deviations))
        self.degrees = sum(sizes) - len(sizes) - int(kept.sum())
        self.leverage = relative / np.repeat(sizes, sizes) + np.einsum("ij,ij->j", basis, basis)
        on_rows = -(centres @ to_slopes) @ basis  # ℓ/√v, as the residuals are r·√v
        for row, group, size in zip(on_rows, self.groups, sizes, strict=True):
            row[group] += self._roots[group] / size
        self.weights = on_rows * self._roots  # ℓ, such that the intercepts are Σ ℓ·Y

    def influence(self, lone_subjects_vary: bool = False) -> Floats:
        """u = ℓ·r/√(1−h): HC2 (MacKinnon and White 1985).

        The only subject of a level has h = 1 and no residual. In the trial that counts as 0. An external control like
        that can stand for much of the trial, and so takes the root mean square of the others'.
        """
        free = 1 - self.leverage
        alone = free <= COLLINEAR
        errors = self.residuals / self._roots / np.sqrt(np.where(alone, np.inf, free))
        if lone_subjects_vary and not alone.all():
            errors[alone] = np.sqrt(np.mean(errors[~alone] ** 2))
        influence: Floats = self.weights * errors
        return influence


class AdjustedFitter(MeansFitter):
    """Fits the adjusted means. The groups are still described by their plain ones."""

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        plain = super().fit(controls, progress)
        regressors = regressors_of(self.table.covariates, controls.rows)
        adjusted = adjust(*self.table.outcomes(controls), regressors, controls.weights)
        difference = adjusted.means[0] - adjusted.means[1]
        return replace(
            plain,
            fit=adjusted,
            cautions=(*plain.cautions, *self.table.about_covariates, *regressors.cautions),
            ancova=Ancova(difference, adjusted.classical_std_error, adjusted.classical_degrees, regressors.trial_only),
        )

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        distributions = Distributions.of(self.table, controls, estimates.groups)
        means = zip(estimates.groups.in_order(), estimates.fit.estimates.tolist(), strict=True)
        return MeansDescription(distributions, adjusted_means=tuple(mean for group, mean in means if group.n))

    def why_unfitted(self) -> str:
        return "Those controls cannot bear the covariates of the adjustment."


def adjust(
    treated: Floats, control: Floats, external: Floats, regressors: Regressors, subject_weights: Floats | None = None
) -> Adjusted:
    """For a single arm `control` is empty, and the centre is the treated's."""
    trial = _Regression(regressors.trial, [treated, control] if len(control) else [treated])
    pool = _Regression(regressors.external, [external], subject_weights)
    if trial.confounded:
        raise refusal(
            ADJUSTED,
            "These covariates tell each subject's arm, so their effect cannot be told from the treatment's. Take out "
            "the one that stands for the arm, such as its code or the dose.",
        )
    if trial.explains_all:
        raise refusal(
            ADJUSTED,
            "These covariates give the outcome exactly, which leaves no variance to test with. Take out the one that "
            "was measured after baseline.",
        )
    count = len(treated) + len(control)
    # The centre is itself estimated, from the trial.
    centring = (pool.slopes @ regressors.external_in_trial - trial.slopes @ regressors.trial) / count
    arms, influence, weights, estimates = len(trial.groups), np.zeros((3, count)), np.zeros((3, count)), np.zeros(3)
    influence[:arms], influence[2], weights[:arms] = trial.influence(), centring, trial.weights
    estimates[:arms], estimates[2:] = trial.intercepts, pool.intercepts
    sums = [_Sums.of(influence[:, arm], weights[:, arm], trial.leverage[arm]) for arm in trial.groups]
    in_third = np.array([[0.0], [0.0], [1.0]])
    sums.append(_Sums.of(in_third * pool.influence(lone_subjects_vary=True), in_third * pool.weights, pool.leverage))
    difference = weights[0] - weights[1]
    classical = (trial.residuals @ trial.residuals / trial.degrees * (difference @ difference)) ** 0.5
    return Adjusted(tuple(estimates.tolist()), tuple(sums), float(classical), trial.degrees)
