"""Restricted maximum likelihood (REML) for a covariance that is linear in its parameters.

The derivatives are those of Harville (1977), JASA 72, 320–338. For subject i, Xᵢ is the design, Wᵢ the inverse
covariance and rᵢ the residuals; Φ = (Σ XᵢᵀWᵢXᵢ)⁻¹, and Vₖ is the covariance's derivative by its k-th parameter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.progress import Progress


@dataclass(frozen=True, eq=False)
class Patterns:
    """The distinct patterns of visits seen."""

    seen: Mask  # patterns × visits
    sizes: Ints
    of_subject: Ints

    @classmethod
    def of(cls, seen: Mask) -> "Patterns":
        """Given subjects × visits, with at most 62 visits."""
        codes = seen @ (1 << np.arange(seen.shape[1]))
        _, first, of_subject, sizes = np.unique(codes, return_index=True, return_inverse=True, return_counts=True)
        return cls(seen[first], sizes, of_subject)

    def precisions(self, covariance: Floats) -> tuple[Floats, float]:
        """Each pattern's inverse covariance, with 0 at the visits it lacks, and the subjects' sum of log |Σᵢ|."""
        both_seen = self.seen[:, :, None] & self.seen[:, None, :]
        padded = np.where(both_seen, covariance, np.eye(len(covariance)))
        return np.linalg.inv(padded) * both_seen, float(self.sizes @ np.linalg.slogdet(padded)[1])


def condense(patterns: Patterns, columns: Floats, outcomes: Floats, weights: Floats) -> tuple[Floats, Floats, Ints]:
    """A few rows for each pattern, with the same sums of squares and products as its weighted subjects.

    The likelihood depends on the subjects only through those sums and the size of each pattern, so those of a large
    pattern give way to the R of their QR decomposition. Each row has its columns, its outcomes, with 0 at a visit that
    the pattern lacks, and its pattern.
    """
    rows = np.hstack([columns, np.nan_to_num(outcomes)]) * np.sqrt(weights)[:, None]
    large = patterns.sizes > rows.shape[1]
    as_they_are = ~large[patterns.of_subject]
    blocks, owners = [rows[as_they_are]], [patterns.of_subject[as_they_are]]
    in_order, ends = np.argsort(patterns.of_subject, kind="stable"), np.cumsum(patterns.sizes)
    for pattern in np.flatnonzero(large):
        members = in_order[ends[pattern] - patterns.sizes[pattern] : ends[pattern]]
        blocks.append(np.linalg.qr(rows[members], mode="r"))
        owners.append(np.full(rows.shape[1], pattern))
    condensed, count = np.vstack(blocks), columns.shape[1]
    return condensed[:, :count], condensed[:, count:], np.concatenate(owners)


MOST_STEPS = 100
MOST_HALVINGS = 30
# These three are of the Newton decrement: the squared length of a step, in standard errors of the parameters.
NEAR = 1.0  # from here on, Newton's method is safe and faster than Fisher scoring
BELOW_ROUNDING = 1e-6  # a step this short may gain less than the likelihood's rounding error
CONVERGED = 1e-16
SINGULAR = 1e-9  # the least eigenvalue of a usable correlation matrix


class NotConvergedError(Exception):
    """The likelihood has no maximum at a positive definite covariance, or none was found."""


class ExactFitError(Exception):
    """The fixed effects give every outcome exactly, which leaves no variance to estimate."""


@dataclass(frozen=True, eq=False)
class Observations:
    """What the likelihood is of. A row is a subject, or stands for several with one pattern of visits."""

    patterns: Patterns
    pattern: Ints  # of each row
    design: Floats  # rows × visits × coefficients
    outcomes: Floats  # rows × visits
    basis: Floats  # the Vₖ, flattened


class Likelihood:
    """The restricted likelihood at one value of the covariance parameters, with the fixed effects that go with it."""

    def __init__(self, observations: Observations, parameters: Floats) -> None:
        self.observations, self.parameters = observations, parameters
        rows, self.visits, count = observations.design.shape
        self.covariance = (parameters @ observations.basis).reshape(self.visits, self.visits)
        self.pattern_precisions, log_determinants = observations.patterns.precisions(self.covariance)
        self.precisions = self.pattern_precisions[observations.pattern]
        self.weighted_design = self.precisions @ observations.design  # WᵢXᵢ
        stacked = self.weighted_design.reshape(rows * self.visits, count)
        information = stacked.T @ observations.design.reshape(rows * self.visits, count)
        self.coefficient_covariance = np.linalg.inv(information)  # Φ
        self.coefficients = self.coefficient_covariance @ (observations.outcomes.ravel() @ stacked)
        residuals = observations.outcomes - observations.design @ self.coefficients
        self.weighted_residuals = (self.precisions @ residuals[:, :, None])[:, :, 0]  # Wᵢrᵢ
        self.residual_squares = float(np.vdot(residuals, self.weighted_residuals))
        # −2 log L, less a constant
        self.deviance = log_determinants + float(np.linalg.slogdet(information)[1]) + self.residual_squares

    @cached_property
    def score(self) -> Floats:
        """The gradient of log L: ½ Σ tr(Vₖ·(WᵢrᵢrᵢᵀWᵢ + WᵢXᵢΦXᵢᵀWᵢ − Wᵢ))."""
        expected = np.tensordot(self.observations.patterns.sizes, self.pattern_precisions, 1)
        found = self.weighted_residuals.T @ self.weighted_residuals + self._leverages.sum(axis=0)
        score: Floats = self.observations.basis @ (found - expected).ravel() / 2
        return score

    @cached_property
    def information_slopes(self) -> Floats:
        """Pₖ = Σ XᵢᵀWᵢVₖWᵢXᵢ, which is how fast Φ⁻¹ falls with each parameter."""
        rows, visits, count = self.weighted_design.shape
        flat = self.weighted_design.reshape(rows, visits * count)
        by_pair = (flat.T @ flat).reshape(visits, count, visits, count).transpose(0, 2, 1, 3)
        return (self.observations.basis @ by_pair.reshape(visits**2, -1)).reshape(-1, count, count)

    @cached_property
    def expected_information(self) -> Floats:
        """½ tr(P·Vₖ·P·Vₗ), where P = W − WXΦXᵀW over all subjects."""
        sizes = self.observations.patterns.sizes[:, None, None]
        relative = self.coefficient_covariance @ self.information_slopes
        count = len(relative)
        information: Floats = (
            self._traces(sizes * self.pattern_precisions, self.pattern_precisions)
            - 2 * self._traces(self._leverages, self.precisions)
            + relative.reshape(count, -1) @ relative.transpose(0, 2, 1).reshape(count, -1).T
        )
        return information / 2

    @cached_property
    def observed_information(self) -> Floats:
        """yᵀP·Vₖ·P·Vₗ·P·y, less the expected information."""
        residuals = self.weighted_residuals
        by_pair = residuals.T @ self.weighted_design.reshape(len(residuals), -1)
        through_coefficients = self.observations.basis @ by_pair.reshape(self.visits**2, -1)
        information: Floats = (
            self._traces(residuals[:, :, None] * residuals[:, None, :], self.precisions)
            - through_coefficients @ self.coefficient_covariance @ through_coefficients.T
            - self.expected_information
        )
        return information

    @cached_property
    def _leverages(self) -> Floats:
        """WᵢXᵢΦXᵢᵀWᵢ for each row."""
        spread = np.tensordot(self.weighted_design, self.coefficient_covariance, 1)
        return spread @ self.weighted_design.transpose(0, 2, 1)

    def _traces(self, first: Floats, second: Floats) -> Floats:
        """Σᵢ tr(Aᵢ·Vₖ·Bᵢ·Vₗ) for every k and l, given the symmetric Aᵢ and Bᵢ."""
        visits, basis = self.visits, self.observations.basis
        products = first.reshape(len(first), -1).T @ second.reshape(len(second), -1)
        kronecker = products.reshape(visits, visits, visits, visits).transpose(0, 2, 1, 3)
        return basis @ kronecker.reshape(visits**2, visits**2) @ basis.T


def maximise(observations: Observations, progress: Progress, doing: str) -> Likelihood:
    """Fisher scoring from independent visits, then Newton's method. It raises `NotConvergedError` if they fail."""
    try:
        current = _independent_visits(observations)
        for _ in range(MOST_STEPS):
            progress(doing, None)
            step = _next_step(current)
            decrement = float(step @ current.score)
            if decrement < CONVERGED:
                np.linalg.cholesky(current.observed_information)  # a saddle point fails this
                return current
            current = _take(step, current, trusted=decrement < BELOW_ROUNDING)
    except np.linalg.LinAlgError as error:
        raise NotConvergedError from error
    raise NotConvergedError


def _independent_visits(observations: Observations) -> Likelihood:
    _, visits, count = observations.design.shape
    is_variance = (observations.basis @ np.eye(visits).ravel() > 0).astype(float)
    squares = Likelihood(observations, is_variance).residual_squares
    if squares <= 1e-20 * np.vdot(observations.outcomes, observations.outcomes):
        raise ExactFitError
    outcomes_seen = observations.patterns.sizes @ observations.patterns.seen.sum(axis=1)
    return Likelihood(observations, is_variance * squares / (outcomes_seen - count))


def _next_step(current: Likelihood) -> Floats:
    scoring = _solve(current.expected_information, current.score)
    if scoring @ current.score > NEAR:
        return scoring
    try:
        return _solve(current.observed_information, current.score)
    except np.linalg.LinAlgError:
        return scoring


def _solve(information: Floats, score: Floats) -> Floats:
    return np.asarray(
        scipy.linalg.cho_solve(scipy.linalg.cho_factor(information, check_finite=False), score, check_finite=False),
        dtype=float,
    )


def _take(step: Floats, current: Likelihood, trusted: bool) -> Likelihood:
    """Halve the step until the covariance is positive definite and the likelihood rises."""
    observations = current.observations
    for halvings in range(MOST_HALVINGS):
        parameters = current.parameters + step / 2**halvings
        if _is_positive_definite((parameters @ observations.basis).reshape(current.covariance.shape)):
            tried = Likelihood(observations, parameters)
            if trusted or tried.deviance < current.deviance:
                return tried
    raise NotConvergedError


def _is_positive_definite(covariance: Floats) -> bool:
    if not (covariance.diagonal() > 0).all():
        return False
    deviations = np.sqrt(covariance.diagonal())
    return bool(np.linalg.eigvalsh(covariance / deviations / deviations[:, None])[0] > SINGULAR)


Structure = Literal["unstructured", "toeplitz", "compound-symmetry"]


def parameter_of_each_pair(structure: Structure, positions: Ints) -> Ints:
    """Which parameter is the covariance of each two visits, given their positions in the order of visits."""
    earlier, later = np.minimum.outer(positions, positions), np.maximum.outer(positions, positions)
    if structure == "unstructured":
        kind = earlier * (positions.max() + 1) + later
    elif structure == "toeplitz":
        kind = later - earlier
    else:
        kind = np.minimum(later - earlier, 1)
    return np.unique(kind, return_inverse=True)[1].reshape(kind.shape)


def basis_of(parameters: Ints) -> Floats:
    """The matrices Vₖ, each flattened to a row: 1 where the covariance is parameter k, and 0 elsewhere."""
    return np.equal.outer(np.arange(parameters.max() + 1), parameters.ravel()).astype(float)
