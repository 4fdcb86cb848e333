"""The type I error of any rule that claims an effect once the trial's estimate is large enough for the observed gap."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from testtwice import paper
from testtwice.core.arrays import Floats
from testtwice.inference.tests import Tests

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
