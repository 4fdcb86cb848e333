"""One MMRM on plain arrays: the treated against one group of controls.

The robust variance, the sum of the subjects' squared influences, is the cluster jackknife of Mancl and DeRouen (2001),
Biometrics 57, 126–134. The model's own is that of Kenward and Roger (1997), Biometrics 53, 983–997, in the notation of
`reml.py`. The covariance is linear in its parameters, so their second-derivative term is 0.
"""

from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.progress import Progress, unwatched
from testtwice.outcomes.repeated import reml
from testtwice.outcomes.repeated.reml import Likelihood, Patterns, Structure, basis_of, condense, parameter_of_each_pair

COLLINEAR = 1e-10
ESTIMABLE = 1e-6


class FixedEffects:
    """Each subject-level column has one slope, or a slope for each visit.

    The coefficients are recombined so that the design is orthonormal over the outcomes seen. That drops what the
    data cannot tell apart, such as a level that nobody has at some visit, and makes the columns' units irrelevant.
    """

    def __init__(self, by_visit: Mask, columns: Floats, seen: Mask) -> None:
        """`columns` and `seen` have a row for each subject, or for each row that stands for several."""
        visits = seen.shape[1]
        slopes = [np.eye(visits) if varies else np.ones((visits, 1)) for varies in by_visit]
        owner = np.repeat(np.arange(len(slopes)), [each.shape[1] for each in slopes])
        # columns × visits × coefficients
        self._plain = np.hstack(slopes) * np.equal.outer(np.arange(len(slopes)), owner)[:, None, :]
        design = np.tensordot(columns, self._plain, 1)[seen]
        products = design.T @ design
        sizes = np.sqrt(products.diagonal())
        sizes = np.where(sizes > COLLINEAR * sizes.max(), sizes, sizes.max())
        values, vectors = np.linalg.eigh(products / sizes / sizes[:, None])
        kept = values > COLLINEAR
        self._sizes, self._unidentified = sizes, vectors[:, ~kept]
        self._recombined = self._plain @ (vectors[:, kept] / np.sqrt(values[kept]) / sizes[:, None])
        self.count = int(kept.sum())

    def design(self, columns: Floats) -> Floats:
        """The design matrix Xᵢ of each row of `columns`: rows × visits × coefficients."""
        return np.tensordot(columns, self._recombined, 1)

    def estimable(self, columns: Floats) -> Mask:
        """At which visits the data determine the mean of a subject with these columns, or a difference of two."""
        scaled = np.tensordot(columns, self._plain, 1) / self._sizes
        beyond_reach = np.linalg.norm(scaled @ self._unidentified, axis=-1)
        estimable: Mask = beyond_reach <= ESTIMABLE * np.linalg.norm(scaled, axis=-1)
        return estimable


CELLS_AT_ONCE = 250_000
# A subject who alone has some level of a covariate makes I − Hᵢ singular, in a direction in which the residual is 0.
RIDGE = 1e-11


def kenward_roger(fitted: Likelihood, contrasts: Floats) -> tuple[Floats, Floats]:
    """The standard error and the degrees of freedom of each row of `contrasts`, taken one at a time."""
    unadjusted, slopes = fitted.coefficient_covariance, fitted.information_slopes
    parameter_covariance = np.linalg.inv(fitted.observed_information)  # their W

    # Σ Wₖₗ·Qₖₗ, where Qₖₗ = Σ XᵢᵀWᵢ·Vₖ·Wᵢ·Vₗ·WᵢXᵢ
    basis, design = fitted.observations.basis, fitted.weighted_design
    of_entries = (basis.T @ parameter_covariance @ basis).reshape((fitted.visits,) * 4)
    middles = np.tensordot(fitted.pattern_precisions, of_entries, axes=([1, 2], [1, 2]))
    summed_q = np.tensordot(design, middles[fitted.observations.pattern] @ design, axes=([0, 1], [0, 1]))

    # Φ + 2Φ·{Σ Wₖₗ·(Qₖₗ − PₖΦPₗ)}·Φ
    inflation = summed_q - (slopes @ unadjusted @ np.tensordot(parameter_covariance, slopes, 1)).sum(axis=0)
    adjusted = unadjusted + 2 * unadjusted @ inflation @ unadjusted

    # For a single contrast c their degrees reduce to Satterthwaite's: 2(cᵀΦc)² over the variance of cᵀΦc.
    spread = contrasts @ unadjusted
    variances, gradients = np.einsum("cp,cp->c", spread, contrasts), np.einsum("kcp,cp->ck", spread @ slopes, spread)
    degrees = 2 * variances**2 / np.einsum("ck,ck->c", gradients @ parameter_covariance, gradients)
    return np.sqrt(np.einsum("cp,cp->c", contrasts @ adjusted, contrasts)), degrees


MOST_CELLS = 30_000_000  # of the largest array in a fit
INTERCEPT, TREATMENT = 0, 1  # the first two subject-level columns


@dataclass(frozen=True, eq=False)
class Measurements:
    """A row for each subject, who was seen at least once and has a weight above 0."""

    outcomes: Floats  # subjects × visits, with NaN where there is none
    treated: Mask
    covariates: Floats  # subjects × coded columns
    by_visit: Mask  # which of those columns have a slope for each visit
    weights: Floats  # each divides the subject's covariance


@dataclass(frozen=True, eq=False)
class ByVisit:
    """An estimate for each visit. It is NaN where the data do not determine it."""

    estimates: Floats
    std_errors: Floats
    degrees_of_freedom: Floats

    def at(self, visit: int) -> tuple[float, float, float]:
        return float(self.estimates[visit]), float(self.std_errors[visit]), float(self.degrees_of_freedom[visit])


@dataclass(frozen=True, eq=False)
class LeastSquaresMeans:
    """Each group's least-squares means, and treated minus control."""

    treated: ByVisit
    control: ByVisit
    difference: ByVisit


class TooLargeError(Exception):
    """The fit would need an array of more than `MOST_CELLS`."""


class TooFewSubjectsError(Exception):
    """The fixed effects leave too few outcomes over to estimate the covariance."""


@dataclass(frozen=True)
class NeverTogetherError(Exception):
    """Nobody was seen at both of two visits, and the structure has no other way to learn their covariance."""

    first: int
    second: int


class Mmrm:
    """Visit, treatment by visit and the covariates, fitted by REML. Building one fits it."""

    def __init__(
        self, data: Measurements, structure: Structure, progress: Progress = unwatched, doing: str = "Fitting"
    ) -> None:
        self._progress, self._doing = progress, doing
        self._treated, self._weights = data.treated, data.weights
        # A visit that nobody here has is not fitted, but keeps its place in the order.
        self._used: Mask = (~np.isnan(data.outcomes)).sum(axis=0) > 0
        outcomes = data.outcomes[:, self._used]
        self._levels = np.nanmean(outcomes, axis=0)  # taken off, so that large outcomes lose no precision
        self._outcomes = outcomes - self._levels
        self._columns = np.column_stack([np.ones(len(outcomes)), data.treated, _standardised(data.covariates)])
        self._effects, observations = self._observe(np.r_[True, True, data.by_visit], structure)
        self._fitted = reml.maximise(observations, progress, doing)

    @property
    def covariance(self) -> Floats:
        """Of every visit, with NaN for one at which nobody was seen."""
        whole = np.full((len(self._used),) * 2, np.nan)
        whole[np.ix_(self._used, self._used)] = self._fitted.covariance
        return whole

    def model_based(self) -> LeastSquaresMeans:
        """With Kenward and Roger's inference. The means are at the average covariates of all the fit's subjects."""
        targets = self._targets(self._columns)
        return self._by_visit(targets, *kenward_roger(self._fitted, self._contrasts(targets)))

    def robust(self) -> LeastSquaresMeans:
        """With the jackknife, and Welch's degrees of freedom. The means are at the treated's average covariates."""
        targets = self._targets(self._columns[self._treated])
        squares = self._influences(self._contrasts(targets)) ** 2
        visit_of_contrast = np.nonzero(self._effects.estimable(targets))[1]
        groups = self._treated, ~self._treated
        shares = np.array([squares[group].sum(axis=0) for group in groups])
        degrees = np.array([self._effective_sizes(group)[visit_of_contrast] - 1 for group in groups])
        with np.errstate(divide="ignore", invalid="ignore"):  # one subject alone has no degrees of freedom
            welch = shares.sum(axis=0) ** 2 / np.where(degrees >= 0, shares**2 / degrees, 0).sum(axis=0)
        return self._by_visit(targets, np.sqrt(shares.sum(axis=0)), welch)

    def influences(self, visit: int) -> Floats:
        """Each subject's on the difference at a visit. The root of their sum of squares is its robust error."""
        differences = self._effects.design(self._targets(self._columns)[-1])
        return self._influences(differences[[int(self._used[:visit].sum())]])[:, 0]

    def _observe(self, by_visit: Mask, structure: Structure) -> tuple[FixedEffects, reml.Observations]:
        patterns = Patterns.of(~np.isnan(self._outcomes))
        positions = np.flatnonzero(self._used)
        parameters = parameter_of_each_pair(structure, positions)
        never_together = ~np.isin(parameters, parameters[patterns.seen.T @ patterns.seen])
        if never_together.any():
            raise NeverTogetherError(*positions[np.argwhere(never_together)[0]].tolist())

        columns, outcomes, pattern = condense(patterns, self._columns, self._outcomes, self._weights)
        cells_of_a_row = len(positions) * int(np.where(by_visit, len(positions), 1).sum())  # visits × coefficients
        if cells_of_a_row * max(len(pattern), cells_of_a_row) > MOST_CELLS:
            raise TooLargeError
        effects = FixedEffects(by_visit, columns, patterns.seen[pattern])
        if (patterns.sizes @ patterns.seen).sum() - effects.count <= parameters.max() + 1:
            raise TooFewSubjectsError
        return effects, reml.Observations(patterns, pattern, effects.design(columns), outcomes, basis_of(parameters))

    def _targets(self, averaged: Floats) -> Floats:
        """The columns of an average subject when treated, and when not, and their difference."""
        treated, control = averaged.mean(axis=0), averaged.mean(axis=0)
        treated[TREATMENT], control[TREATMENT] = 1, 0
        return np.array([treated, control, treated - control])

    def _contrasts(self, targets: Floats) -> Floats:
        """A row for each target and visit that the data determine."""
        return self._effects.design(targets)[self._effects.estimable(targets)]

    def _by_visit(self, targets: Floats, std_errors: Floats, degrees: Floats) -> LeastSquaresMeans:
        target, visit = np.nonzero(self._effects.estimable(targets))
        levels = targets[target, INTERCEPT] * self._levels[visit]
        estimates = self._contrasts(targets) @ self._fitted.coefficients + levels
        found = np.full((len(targets), len(self._used), 3), np.nan)
        found[target, np.flatnonzero(self._used)[visit]] = np.column_stack([estimates, std_errors, degrees])
        return LeastSquaresMeans(*(ByVisit(*numbers.T) for numbers in found))

    def _influences(self, contrasts: Floats) -> Floats:
        """Subjects × contrasts: cᵀΦXᵢᵀWᵢ·(I − Hᵢ)⁻¹rᵢ, where Hᵢ = XᵢΦXᵢᵀWᵢ and Wᵢ includes the subject's weight."""
        fitted, (subjects, visits) = self._fitted, self._outcomes.shape
        found = np.empty((subjects, len(contrasts)))
        at_once = max(CELLS_AT_ONCE // (visits * self._effects.count), 1)
        for start in range(0, subjects, at_once):
            self._progress(self._doing, start / subjects)
            block = slice(start, start + at_once)
            design = self._effects.design(self._columns[block])
            precisions = fitted.pattern_precisions[fitted.observations.patterns.of_subject[block]]
            weighted_design = self._weights[block, None, None] * precisions @ design
            pull = np.tensordot(weighted_design, fitted.coefficient_covariance, 1)  # WᵢXᵢΦ: 0 at a missed visit
            unexplained = (1 + RIDGE) * np.eye(visits) - design @ pull.transpose(0, 2, 1)
            residuals = np.nan_to_num(self._outcomes[block] - design @ fitted.coefficients)
            left_out_residuals = np.linalg.solve(unexplained, residuals[:, :, None])[:, :, 0]
            found[block] = np.einsum("ivp,iv->ip", pull, left_out_residuals) @ contrasts.T
        return found

    def _effective_sizes(self, group: Mask) -> Floats:
        """Kish's, of those of a group who were seen at each visit. It is 0 where nobody was."""
        weights, seen = self._weights[group], ~np.isnan(self._outcomes[group])
        sizes: Floats = (weights @ seen) ** 2 / np.where(seen.any(axis=0), weights**2 @ seen, 1)
        return sizes


def _standardised(covariates: Floats) -> Floats:
    """Centred, and scaled to a range of 1. A constant column becomes exactly 0."""
    ranges = np.ptp(covariates, axis=0)
    scaled: Floats = (covariates - covariates.mean(axis=0)) / np.where(ranges > 0, ranges, np.inf)
    return scaled
