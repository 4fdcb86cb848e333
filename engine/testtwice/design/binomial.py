"""The binary model's type I error in this very study, from every outcome that it could have had (an extension).

Events are those of benefit. Each rule decides once on the whole grid, and each true bias only weighs the grid anew.

At the observed rate alone it can mislead: with no events among the controls, no trial could reject, and it reads 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax, xlog1py, xlogy

from testtwice import paper
from testtwice.core.arrays import Floats, Mask, Numbers
from testtwice.core.progress import Progress
from testtwice.design.replicates import DRAWS_AT_ONCE, DecisionRule, batches, rate_of, simulated
from testtwice.inference.distributions import Maximum
from testtwice.outcomes.fit import sizes_of
from testtwice.outcomes.wilson import shrunk_variance, wilson_limit
from testtwice.plan.schema import Simulation
from testtwice.results.analysis import Groups
from testtwice.results.design import Rate, Simulated
from testtwice.scales.effect import BenefitScale

MOST_OUTCOMES = 20_000_000  # past this many triples of counts, the rate is simulated
DEFAULT_SIMULATION = Simulation(replicates=200_000)
NEGLIGIBLE = 1e-12  # of α: a count less likely than this is left out
DOING = "Working out how often each test is significant"


def null_rates(control_rates: Numbers, scale: BenefitScale, biases: Numbers) -> Floats:
    """A row of the three groups' rates for each control rate or for each bias, with the null true.

    The controls keep their rate, or the nearest that can be.
    """
    shifts = scale.sign * np.column_stack(np.broadcast_arrays(scale.null, 0.0, -np.atleast_1d(biases)))
    control = np.clip(control_rates, -shifts.min(axis=1), 1 - shifts.max(axis=1))
    rates: Floats = np.clip(control[:, None] + shifts, 0, 1)
    return rates + 0.0


def null_rates_at(control_rates: Floats, scale: BenefitScale, bias_bound: float) -> Floats | None:
    """With the bias at its bound. None where no rates lie as far apart as the margin and the bound."""
    if np.ptp([scale.null, 0.0, -bias_bound]) > 1:
        return None
    return null_rates(control_rates, scale, bias_bound)


def error_rate(
    groups: Groups, scale: BenefitScale, rule: DecisionRule, bias_bound: float, settings: Simulation, progress: Progress
) -> Simulated | None:
    """None where no rates lie as far apart as the margin and the bound."""
    if (at_observed := null_rates_at(np.array([groups.control.mean or 0.0]), scale, bias_bound)) is None:
        return None
    tests = BinaryTests.of(sizes_of(groups), scale, rule, bias_bound)
    return rejection_rates(tests, at_observed[0], settings, progress)


def rejection_rates(tests: "BinaryTests", rates: Floats, settings: Simulation, progress: Progress) -> Simulated:
    """At these true rates: over every likely count of events, or by simulation where those are too many."""
    sizes = tests.sizes
    likely = [_likely_counts(size, rate, NEGLIGIBLE * tests.alpha) for size, rate in zip(sizes, rates, strict=True)]
    true_rates = tuple(rates.tolist())
    if np.prod([float(len(counts)) for counts, _ in likely]) <= MOST_OUTCOMES:
        exact = np.sum([tests.decisions(events) @ chances for events, chances in _outcomes(likely, progress)], axis=0)
        return simulated([Rate(rate, 0.0) for rate in exact.tolist()], 0, settings.seed, true_rates)
    generator, total = np.random.default_rng(settings.seed), settings.replicates
    draws = (
        generator.binomial(sizes.astype(int)[:, None], rates[:, None], (3, count)).astype(float)
        for count in batches(total, 3, DOING, progress)
    )
    rejected = np.sum([tests.decisions(list(events)).sum(axis=1) for events in draws], axis=0)
    return simulated([rate_of(count, total) for count in rejected.tolist()], total, settings.seed, true_rates)


def binomial_chances(counts: Floats, size: float, rates: Numbers) -> Floats:
    """Of these counts of events, along the last axis, scaled to sum to 1 since the unlikely ones are not listed."""
    logs = xlogy(counts, rates) + xlog1py(size - counts, -rates) - gammaln(counts + 1) - gammaln(size - counts + 1)
    return softmax(logs, axis=-1)


def _likely_counts(size: float, rate: float, least: float) -> tuple[Floats, Floats]:
    reach = 12 * (size * rate * (1 - rate)) ** 0.5 + 40
    counts = np.arange(max(int(size * rate - reach), 0), min(int(size * rate + reach), size) + 1, dtype=float)
    chances = binomial_chances(counts, size, rate)
    return counts[chances >= least], chances[chances >= least]


def _outcomes(likely: list[tuple[Floats, Floats]], progress: Progress) -> Iterator[tuple[list[Floats], Floats]]:
    """Slabs of the cube of counts, each group's along its own axis, with the chance of each cell."""
    (treated, first), (control, second), (external, third) = likely
    at_once = max(DRAWS_AT_ONCE // (len(control) * len(external)), 1)
    for start in range(0, len(treated), at_once):
        progress(DOING, start / len(treated))
        rows = slice(start, start + at_once)
        yield (
            [treated[rows, None, None], control[:, None], external],
            (first[rows, None, None] * second[:, None] * third).ravel(),
        )


@dataclass(frozen=True, eq=False)
class BinaryTests:
    """The decisions at many triples of counts at once. The groups' arrays broadcast against each other."""

    sizes: Floats
    scale: BenefitScale
    weights: tuple[float, ...]
    alpha: float
    bias_bound: float

    @classmethod
    def of(cls, sizes: Floats, scale: BenefitScale, rule: DecisionRule, bias_bound: float) -> "BinaryTests":
        """A weight that the rule only names is taken as the proportional one."""
        weights = (
            (float(paper.proportional_weight(sizes[1], sizes[2])),) if isinstance(rule.weights, str) else rule.weights
        )
        return cls(sizes, scale, weights, rule.alpha, bias_bound)

    def decisions(self, events: list[Floats]) -> Mask:
        """A row each for RCT only, borrowing, combined and uncorrected."""
        single, largest = paper.z(self.alpha), (-2 * np.log(self.alpha)) ** 0.5  # k lies between
        passed = self.reaches(events, single)
        uncorrected, combined = passed.any(axis=0), np.asarray(self.reaches(events, largest).any(axis=0))
        doubtful = uncorrected & ~combined
        combined[doubtful] = self._past_k(
            np.array([np.broadcast_to(counts, doubtful.shape)[doubtful] for counts in events]), single, largest
        )
        return np.array([passed[0], passed[1], combined, uncorrected]).reshape(4, -1)

    def _past_k(self, events: Floats, low: float, high: float) -> Mask:
        """Both T and k lie between the ends. Halve that until a cut-off falls between the two."""
        variances = paper.Variances(*np.asarray(shrunk_variance(events, self.sizes[:, None])))
        angles = np.array([paper.gamma(variances, weight) for weight in self.weights])
        left = np.arange(events.shape[1])
        rejected, cutoffs, step = np.ones(len(left), dtype=bool), np.full(len(left), (low + high) / 2), (high - low) / 4
        while len(left) and step > 1e-14:
            reached = self.reaches(list(events[:, left]), cutoffs).any(axis=0)
            enough = Maximum(angles[:, left]).tail(cutoffs) <= self.alpha
            rejected[left[~reached & ~enough]] = False
            undecided = reached != enough
            left, cutoffs, step = left[undecided], (cutoffs + np.where(reached, step, -step))[undecided], step / 2
        return rejected

    def reaches(self, events: list[Floats], cutoff: Numbers) -> Mask:
        """Whether each weight's lower limit clears its threshold, with the trial alone first."""
        sign = self.scale.sign
        rates = [counts / size for counts, size in zip(events, self.sizes, strict=True)]
        squares = [
            (rate - wilson_limit(counts, size, side * cutoff)) ** 2
            for rate, counts, size, side in zip(rates, events, self.sizes, (sign, -sign, -sign), strict=True)
        ]
        reached = []
        for weight in (1.0, *self.weights):
            borrowed = 1 - weight
            threshold = self.scale.null + borrowed * self.bias_bound
            room = sign * rates[0] - (sign * (weight * rates[1] + borrowed * rates[2]) + threshold)
            reached.append(room >= np.sqrt(squares[0] + (weight**2 * squares[1] + borrowed**2 * squares[2])))
        return np.array(reached)


REACH = 5.5  # SDs of a count


@dataclass(frozen=True, eq=False)
class CountGrid:
    """The counts of events to list for each group, wide enough for every row of true rates."""

    sizes: tuple[int, ...]  # treated, trial controls, external controls
    rates: Floats  # a row for each true bias, and a column for each group
    counts: tuple[Floats, ...]
    exact: bool  # False where a large group's counts are taken at even steps

    @classmethod
    def of(cls, sizes: tuple[int, ...], rates: Floats, most_counts: int) -> "CountGrid":
        """With at most `most_counts` for each group."""
        counts, exact = [], True
        for size, own in zip(sizes, rates.T, strict=True):
            reach = REACH * np.sqrt(size * own * (1 - own)) + 4
            first, last = max(int((size * own - reach).min()), 0), min(int((size * own + reach).max()), size)
            step = (last - first) // most_counts + 1
            counts.append(np.arange(first, last + 1, step, dtype=float))
            exact = exact and step == 1
        return cls(sizes, rates, tuple(counts), exact)

    @property
    def cube(self) -> list[Floats]:
        """Each group's counts along an axis of its own."""
        return [self.counts[0][:, None, None], self.counts[1][:, None], self.counts[2]]

    def chances(self, claims: Mask) -> Floats:
        """Of a claim, at each true bias."""
        treated, control, external = (self._binomial(group) for group in range(3))
        cube = claims.reshape([len(counts) for counts in self.counts]).astype(float)
        chances: Floats = np.einsum("tcb,bt,bc->b", cube @ external.T, treated, control)
        return chances

    def _binomial(self, group: int) -> Floats:
        rates = np.clip(self.rates[:, group, None], 1e-15, 1 - 1e-15)
        return binomial_chances(self.counts[group], self.sizes[group], rates)


RATES_TRIED = 41
MOST_COUNTS = 100  # of each group; beyond this they are taken at even steps


@dataclass(frozen=True)
class LargestError:
    """Of the combined test."""

    rate: float
    control_rate: float  # at which it is reached
    interval: tuple[float, float]  # Wilson's for the control rate, at the level 1 − 2α
    exact: bool


def largest_error(groups: Groups, scale: BenefitScale, rule: DecisionRule, bias_bound: float) -> LargestError | None:
    """None where no rates lie as far apart as the margin and the bound."""
    sizes, cutoff = sizes_of(groups), paper.z(rule.alpha)
    events = round((groups.control.mean or 0.0) * sizes[1])
    low, high = (float(np.clip(wilson_limit(events, sizes[1], side), 0, 1)) for side in (cutoff, -cutoff))
    rates = null_rates_at(np.linspace(low, high, RATES_TRIED), scale, bias_bound)
    if rates is None:
        return None
    grid = CountGrid.of(tuple(map(int, sizes)), rates, MOST_COUNTS)
    _, _, combined, _ = BinaryTests.of(sizes, scale, rule, bias_bound).decisions(grid.cube)
    errors = grid.chances(combined)
    worst = int(errors.argmax())
    return LargestError(float(errors[worst]), float(rates[worst, 1]), (low, high), grid.exact)
