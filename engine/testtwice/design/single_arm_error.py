"""A single arm's real type I error, for plain means and rates (an extension).

Its one test has no trial to lean on, and with skewed outcomes or few events it can reject far more often than α. The
error is that of a study with these sizes, where the null is true and the bias is at its bound.
"""

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats
from testtwice.core.progress import Progress
from testtwice.design.binomial import DOING, BinaryTests, CountGrid
from testtwice.design.replicates import DecisionRule, Sample, batches, rate_of
from testtwice.inference.distributions import normal_scores
from testtwice.outcomes.fit import welch_degrees
from testtwice.outcomes.wilson import wilson_limit
from testtwice.results.analysis import Group, Groups
from testtwice.results.design import SingleArmError
from testtwice.scales.effect import BenefitScale

REPLICATES, SEED = 20_000, 1
MOST_RESAMPLED = 500  # the mean and the variance of a larger group are drawn as from normal outcomes
MOST_COUNTS = 1000  # of each group; beyond this they are taken at even steps
RATES_TRIED = 21


def error_of_rates(groups: Groups, scale: BenefitScale, alpha: float, bias_bound: float) -> SingleArmError | None:
    """From every pair of counts that is at all likely. None where no rates lie as far apart as the null needs."""
    treated, external, cutoff = groups.treated.n, groups.external.n, paper.z(alpha)
    apart, events = scale.flip(scale.null + bias_bound), groups.external.events or 0
    if abs(apart) > 1:
        return None
    low, high = (float(wilson_limit(events, external, side)) for side in (cutoff, -cutoff))
    plausible = np.linspace(low, high, RATES_TRIED)
    rates = np.clip(np.r_[events / external, plausible], max(0.0, -apart), min(1.0, 1 - apart))
    sizes = (treated, 1, external)  # one trial control stands in, whom the weight 0 leaves out
    grid = CountGrid.of(sizes, np.column_stack([rates + apart, np.zeros(len(rates)), rates]), MOST_COUNTS)
    tests = BinaryTests(np.array(sizes, dtype=float), scale, (0.0,), alpha, bias_bound)
    errors = grid.chances(tests.reaches(grid.cube, cutoff)[1])
    return SingleArmError(float(errors[0]), 0.0, "counted", largest=float(errors.max()))


def error_of_means(
    groups: Groups, sample: Sample | None, scale: BenefitScale, rule: DecisionRule, progress: Progress
) -> SingleArmError:
    """Each group's own outcomes are resampled, where there are any. The margin and the bound do not change it."""
    generator = np.random.default_rng(SEED)
    outcomes = (sample.treated, sample.external) if sample else (np.empty(0), np.empty(0))
    sizes = np.array([[groups.treated.n], [groups.external.n]], dtype=float)

    def drawn(group: Group, values: Floats, count: int) -> tuple[Floats, Floats]:
        """The error of the group's mean, and its variance, in each of so many studies."""
        if 0 < len(values) <= MOST_RESAMPLED:
            draws = generator.choice(np.sort(values) - np.sort(values).mean(), (count, len(values)))
            return draws.mean(axis=1), (draws - draws[:, :1]).var(axis=1, ddof=1)  # exactly 0 if constant
        spread = group.sd or 0.0
        variances = spread**2 * generator.chisquare(group.n - 1, count) / (group.n - 1)
        return generator.normal(0, spread / group.n**0.5, count), variances

    claims, draws_each = 0, 2 + sum(len(values) for values in outcomes if len(values) <= MOST_RESAMPLED)
    for count in batches(REPLICATES, draws_each, DOING, progress):
        treated, external = drawn(groups.treated, outcomes[0], count), drawn(groups.external, outcomes[1], count)
        terms = np.array([treated[1], external[1]]) / sizes
        varies = terms.any(axis=0)
        statistics = scale.sign * (treated[0] - external[0])[varies] / np.sqrt(terms[:, varies].sum(axis=0))
        scores = normal_scores(statistics, welch_degrees(terms[:, varies], sizes - 1, rule.reference))
        claims += int(np.count_nonzero(scores >= paper.z(rule.alpha)))
    found = rate_of(claims, REPLICATES)
    return SingleArmError(found.rate, found.monte_carlo_error, "resampled" if draws_each > 2 else "normal")
