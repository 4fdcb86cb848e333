"""The type I error of a sponsor's method and of the combined test, along the true bias."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.special import betainc, betaln, ndtr, softmax

from testtwice import paper
from testtwice.core.arrays import Floats, Mask
from testtwice.design.binomial import BinaryTests, CountGrid, null_rates
from testtwice.inference.tests import Tests
from testtwice.scales.effect import BenefitScale
from testtwice.sponsor.priors import Beta, BetaPrior

REACH = 7.5  # SDs of the gap on either side of the true bias
FINEST = 0.02  # of an SD of the gap, for a panel
FURTHEST = 1e8  # SDs of the gap: past this the error no longer changes, and panels could not be told apart
ALL_WEIGHTS = np.linspace(0, 1, 201)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def error_rates(
    variances: paper.Variances,
    least_effects: Callable[[Floats], Floats],
    true_biases: Floats,
    corners: Sequence[float] = (),
) -> Floats:
    """At each true bias. Given the gap g the estimate is normal, so its tail is averaged over g ~ N(bias, Vg).

    One Gauss–Legendre grid of gaps serves every bias, so the rule is solved once. `corners` are the gaps at which it
    jumps or bends.
    """
    gap_sd, slope = float(variances.gap) ** 0.5, float(variances.shared / variances.gap)
    residual_sd = max(float(variances.trial) - slope * float(variances.shared), 1e-12 * float(variances.trial)) ** 0.5
    width = max(min(gap_sd, 2 * residual_sd) / 3, FINEST * gap_sd)
    biases = np.clip(true_biases, -FURTHEST * gap_sd, FURTHEST * gap_sd)[:, None]

    panels_each_side = np.ceil(REACH * gap_sd / width) + 1
    edges = width * np.unique(np.round(biases / width) + np.arange(-panels_each_side, panels_each_side + 1))
    edges = np.union1d(edges, np.clip(corners, edges[0], edges[-1]))
    halves = np.diff(edges)[:, None] / 2
    near = halves[:, 0] < 0.75 * width  # the others span the space between two distant biases
    gaps, weights = (edges[:-1, None] + halves * (1 + _NODES))[near].ravel(), (halves * _WEIGHTS)[near].ravel()

    density = np.exp(-(((gaps - biases) / gap_sd) ** 2) / 2) / (gap_sd * np.sqrt(2 * np.pi))
    claims = ndtr((slope * (gaps - biases) - least_effects(gaps)) / residual_sd)
    rates: Floats = np.clip((density * claims) @ weights, 0, 1)
    return rates


def combined_error_rates(tests: Tests, bias_bound: float, true_biases: Floats) -> Floats:
    """Of the combined test in a large sample: it claims an effect when any T(w) reaches k."""
    variances = tests.fit.variances
    weights = ALL_WEIGHTS if tests.maximum.all_weights else np.unique([1.0, *(part.weight for part in tests.listed)])
    needed, borrowed = tests.combined_cutoff * paper.std_error(variances, weights), 1 - weights
    pairs = () if tests.maximum.all_weights else combinations(range(len(weights)), 2)
    corners = [(needed[one] - needed[other]) / (borrowed[one] - borrowed[other]) for one, other in pairs]

    def least_effects(excess_gaps: Floats) -> Floats:
        least: Floats = (needed[:, None] - borrowed[:, None] * excess_gaps).min(axis=0)
        return least

    return error_rates(variances, least_effects, true_biases - bias_bound, corners)


# How many counts of each group are listed. Past that they are taken at even steps.
COUNTS_FOR_A_NUMBER, COUNTS_FOR_A_CURVE = 220, 64


@dataclass(frozen=True)
class RateErrors:
    """The chance of a false claim at each true bias, for groups of these sizes."""

    sizes: tuple[int, ...]
    control_rate: float  # as observed in the trial
    null: float
    alpha: float

    @property
    def largest_bias(self) -> float:
        """At which there still are three rates as far apart as the margin and the bias."""
        return 1 - max(self.null, 0.0)

    @lru_cache(maxsize=8)  # noqa: B019 - it holds only numbers. A curve is the same at every step of a drag.
    def of_prior(self, prior: BetaPrior, biases: tuple[float, ...]) -> tuple[Floats, bool]:
        """And whether every likely count was listed."""
        most = COUNTS_FOR_A_NUMBER if len(biases) == 1 else COUNTS_FOR_A_CURVE
        if prior.external_power:
            grid = CountGrid.of(self.sizes, self._true_rates(biases), most)
        else:  # a stated prior stays fixed, and the trial's controls fare better than it by the bias
            control = sum(share * each.mean for share, each in prior.informative) + np.array(biases)
            control = np.clip(control, max(-self.null, 0.0), 1 - max(self.null, 0.0))
            rates = np.column_stack([control + self.null, control, np.zeros(len(biases))]).clip(0, 1)
            grid = CountGrid.of((*self.sizes[:2], 0), rates, COUNTS_FOR_A_NUMBER)
        return grid.chances(posterior_claims(prior, grid, self.null, self.alpha)), grid.exact

    def of_tests(self, weights: tuple[float, ...], bound: float, biases: tuple[float, ...]) -> tuple[Floats, Floats]:
        """Of the trial alone, and of the combined test."""
        grid = CountGrid.of(self.sizes, self._true_rates(biases), COUNTS_FOR_A_CURVE)
        tests = BinaryTests(np.array(self.sizes, dtype=float), BenefitScale(1, self.null), weights, self.alpha, bound)
        alone, _, combined, _ = tests.decisions(grid.cube)
        return grid.chances(alone), grid.chances(combined)

    def _true_rates(self, biases: tuple[float, ...]) -> Floats:
        return null_rates(self.control_rate, BenefitScale(1, self.null), np.minimum(biases, self.largest_bias))


MOST_PANELS = 60


def posterior_claims(prior: BetaPrior, grid: CountGrid, null: float, alpha: float) -> Mask:
    """Where on the grid the posterior probability that the effect exceeds the null value reaches 1 − α."""
    treated, control, external = grid.cube
    borrowed, trial_size = prior.external_power * external, grid.sizes[1]
    unborrowed = prior.external_power * grid.sizes[2] - borrowed
    components = [(prior.weight * share, each.a + borrowed, each.b + unborrowed) for share, each in prior.informative]
    if prior.vague is not None:
        components.append((1 - prior.weight, np.array(prior.vague.a), np.array(prior.vague.b)))

    log_shares, beyond_null = [], []
    for share, a, b in components:
        if share > 0:
            after = a + control, b + trial_size - control
            log_shares.append(np.log(share) + betaln(*after) - betaln(a, b))
            beyond_null.append(_exceeding(prior.treated, treated.ravel(), grid.sizes[0], *after, null))
    shares = softmax(np.array(np.broadcast_arrays(*log_shares)), axis=0)
    probability = sum(share * tail for share, tail in zip(shares, beyond_null, strict=True))
    claims: Mask = np.broadcast_to(probability >= 1 - alpha, [len(counts) for counts in grid.counts])
    return claims


def _exceeding(prior: Beta, events: Floats, size: int, a: Floats, b: Floats, null: float) -> Floats:
    """For each count of the treated, the chance that their rate exceeds a Beta(a, b) one by more than the null value.

    The rate is integrated over as sin²(angle), in which every beta posterior has about the same width.
    """
    centres, narrowest = np.arcsin(np.sqrt(a / (a + b))), 0.5 / np.sqrt(max(float((a + b).max()), size))
    reach = 10 * 0.5 / np.sqrt(float((a + b).min()))
    low, high = max(float(centres.min() - reach), 0.0), min(float(centres.max() + reach), np.pi / 2)
    edges = np.linspace(low, high, int(np.clip((high - low) / (3 * narrowest), 6, MOST_PANELS)) + 1)
    corner = np.arcsin(np.sqrt(-null if null < 0 else max(1 - null, 0.0)))  # where the treated's rate leaves [0, 1]
    edges = np.union1d(edges, np.clip(corner, low, high))
    halves = np.diff(edges)[:, None] / 2
    angles, weights = (edges[:-1, None] + halves * (1 + _NODES)).ravel(), (halves * _WEIGHTS).ravel()

    logs = (2 * a[..., None] - 1) * np.log(np.sin(angles)) + (2 * b[..., None] - 1) * np.log(np.cos(angles))
    masses = softmax(logs + np.log(weights), axis=-1)
    beyond = np.clip(np.cos(angles) ** 2 - null, 0, 1)[:, None]
    beyond_null: Floats = np.moveaxis(masses @ betainc(prior.b + size - events, prior.a + events, beyond), -1, 0)
    return beyond_null
