"""The tests' decisions in many simulated studies at once. Everything is on the benefit scale."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Mask, Numbers
from testtwice.core.progress import Progress
from testtwice.design.power import TESTS
from testtwice.inference.many_studies import ManyTests
from testtwice.outcomes.fit import under, welch_degrees
from testtwice.plan.schema import Reference, Simulation
from testtwice.results.design import Rate, Simulated

DRAWS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Rule:
    """What decides a claim: the null value, α, the weights on the trial's controls, and the reference."""

    null: float
    alpha: float
    weights: tuple[float, ...] | str  # or "proportional", or "all"
    reference: Reference = "normal"


class Replicates:
    """Each array has the three groups along its first axis. A study with no variance rejects nothing."""

    def __init__(self, rule: Rule, sizes: Floats, means: Floats, variances: Floats) -> None:
        terms = np.where(variances[0] + variances[1] > 0, variances / sizes, np.nan)

        def degrees(weight: Numbers) -> Floats:
            shares = np.array([terms[0], weight**2 * terms[1], (1 - weight) ** 2 * terms[2]])
            return welch_degrees(shares, sizes - 1, rule.reference)

        self._tests = ManyTests(
            means=paper.Means(*means),
            variances=paper.Variances(*terms),
            null=rule.null,
            weights=[paper.proportional_weight(sizes[1], sizes[2])] if isinstance(rule.weights, str) else rule.weights,
            all_weights=rule.weights == "all",
            alpha=rule.alpha,
            degrees=degrees if np.isfinite(under(rule.reference, sizes - 1)).any() and rule.weights != "all" else None,
        )

    def decisions(self, bias_bound: float) -> dict[str, Mask]:
        """For each test by name, whether it rejects in each study."""
        tests, largest = self._tests, self._tests.largest(bias_bound)
        return {
            "rct_only": tests.alone >= tests.single_cutoff,
            "borrowing": tests.scores(tests.weights[0], bias_bound) >= tests.single_cutoff,
            "combined": tests.reach_critical_value(largest),
            "uncorrected": largest >= tests.single_cutoff,
        }

    def robust(self) -> Mask:
        """In which studies the trial alone reaches the combined test's critical value, so that no bias matters."""
        return self._tests.reach_critical_value(self._tests.alone)


def batches(replicates: int, draws_each: int, doing: str, progress: Progress) -> Iterator[int]:
    """Their sizes depend on the plan alone, so a seed gives the same result on any machine."""
    at_once = max(DRAWS_AT_ONCE // draws_each, 1)
    for done in range(0, replicates, at_once):
        progress(doing, done / replicates)
        yield min(at_once, replicates - done)


def rate_of(count: int, among: int) -> Rate:
    """A simulated share, with its Monte Carlo standard error."""
    share = count / among
    return Rate(share, (share * (1 - share) / among) ** 0.5)


def tally(studies: Iterator[Replicates], bias_bound: float, settings: Simulation) -> Simulated:
    """How often each test rejects, over all the batches."""
    counts = np.zeros(len(TESTS), dtype=int)
    for batch in studies:
        counts += [np.count_nonzero(passed) for passed in batch.decisions(bias_bound).values()]
    return simulated(
        [rate_of(count, settings.replicates) for count in counts.tolist()], settings.replicates, settings.seed
    )


def simulated(rates: list[Rate], replicates: int, seed: int, true_rates: tuple[float, ...] | None = None) -> Simulated:
    """From the tests' rates, in the order of `TESTS`."""
    return Simulated(replicates, seed, **dict(zip(TESTS, rates, strict=True)), true_rates=true_rates)
