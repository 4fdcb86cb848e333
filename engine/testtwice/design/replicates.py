"""The tests in many simulated studies: of a design, resampled from a study's own data, or subsampled from it.

Resampling checks a study's type I error. Subsampling shows how the tests would fare in a smaller trial drawn from this
one, as in the paper's section 5.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Ints, Numbers
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.design.power import TESTS, NormalOutcomes, Scenario
from testtwice.display.axes import round_grid
from testtwice.inference.many_studies import ManyTests
from testtwice.outcomes.fit import sizes_of, under, welch_degrees
from testtwice.plan.checks import check_draws
from testtwice.plan.schema import Reference, Simulation, Subsampling
from testtwice.results.analysis import Groups
from testtwice.results.design import Rate, Simulated, Subsampled, SubsampledAtBound
from testtwice.scales.effect import BenefitScale

DRAWS_AT_ONCE = 400_000


@dataclass(frozen=True)
class DecisionRule:
    """What decides a claim: the null value, α, the weights on the trial's controls, and the reference."""

    null: float
    alpha: float
    weights: tuple[float, ...] | str  # or "proportional", or "all"
    reference: Reference = "normal"


def many_tests(rule: DecisionRule, sizes: Floats, means: Floats, variances: Floats) -> ManyTests:
    """In many studies of plain means. Each array has the three groups along its first axis."""
    terms = np.where(variances[0] + variances[1] > 0, variances / sizes, np.nan)

    def degrees(weight: Numbers) -> Floats:
        shares = np.array([terms[0], weight**2 * terms[1], (1 - weight) ** 2 * terms[2]])
        return welch_degrees(shares, sizes - 1, rule.reference)

    return ManyTests(
        means=paper.Means(*means),
        variances=paper.Variances(*terms),
        null=rule.null,
        weights=[paper.proportional_weight(sizes[1], sizes[2])] if isinstance(rule.weights, str) else rule.weights,
        all_weights=rule.weights == "all",
        alpha=rule.alpha,
        degrees=degrees if np.isfinite(under(rule.reference, sizes - 1)).any() and rule.weights != "all" else None,
    )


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


def tally(studies: Iterator[ManyTests], bias_bound: float, settings: Simulation) -> Simulated:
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


@dataclass(frozen=True, eq=False)
class Sample:
    """Each group's outcomes, and the pairs if the controls were matched."""

    treated: Floats
    control: Floats
    external: Floats
    pairs: tuple[Ints, Floats] | None = None  # for each pair: which of the treated, and its control's outcome


def simulate(
    scenario: Scenario, settings: Simulation, progress: Progress, rule: DecisionRule | None = None
) -> Simulated:
    """A normal sample's mean and variance are drawn directly, so the cost does not grow with the groups."""
    rule = rule or DecisionRule(0.0, scenario.alpha, (float(scenario.weight_used),))
    generator = np.random.default_rng(settings.seed)
    assert isinstance(scenario.outcomes, NormalOutcomes)
    sizes, sds = scenario.sizes[:, None], scenario.outcomes.sds[:, None]
    centres = np.array([[scenario.effect], [0.0], [-scenario.true_bias]])

    def studies() -> Iterator[ManyTests]:
        for count in batches(settings.replicates, 6, "Simulating", progress):
            means = centres + sds / np.sqrt(sizes) * generator.standard_normal((3, count))
            yield many_tests(rule, sizes, means, sds**2 * generator.chisquare(sizes - 1, (3, count)) / (sizes - 1))

    return tally(studies(), float(scenario.bias_bound), settings)


def calibrate(
    groups: Groups,
    sample: Sample | None,
    zero_one: bool,
    scale: BenefitScale,
    rule: DecisionRule,
    bias_bound: float,
    settings: Simulation,
    progress: Progress,
) -> Simulated:
    """How often each test rejects in studies like this one, with the null true and the bias at its bound."""
    generator = np.random.default_rng(settings.seed)
    sizes = sizes_of(groups)[:, None]
    shifts = np.array([[scale.null], [0.0], [-bias_bound]])

    def drawn(rates: Floats) -> Iterator[ManyTests]:
        for count in batches(settings.replicates, 3, "Calibrating", progress):
            shares = generator.binomial(sizes.astype(int), rates, (3, count)) / sizes
            yield many_tests(rule, sizes, scale.sign * shares, shares * (1 - shares) * sizes / (sizes - 1))

    def resampled(residuals: list[Floats]) -> Iterator[ManyTests]:
        for count in batches(settings.replicates, int(sizes.sum()), "Calibrating", progress):
            draws = [values[generator.integers(len(values), size=(count, len(values)))] for values in residuals]
            variances = np.array([(each - each[:, :1]).var(axis=1, ddof=1) for each in draws])  # exactly 0 if constant
            yield many_tests(rule, sizes, shifts + np.array([each.mean(axis=1) for each in draws]), variances)

    if zero_one:
        rates = (groups.control.mean or 0.0) + scale.sign * shifts
        if not ((rates > -1e-12) & (rates < 1 + 1e-12)).all():
            raise refusal(
                "calibration",
                f"With the null true and the bias at its bound, the treated would have a rate of {rates[0, 0]:.3g} and "
                f"the external controls {rates[2, 0]:.3g}. Rates lie from 0 to 1: lower the margin or the bound, or "
                "leave the check out.",
            )
        return tally(drawn(rates.clip(0, 1)), bias_bound, settings)
    if sample is None:
        raise refusal(
            "calibration",
            "The calibration check resamples subjects, and means and SDs hold none. Give files, or leave it out.",
        )
    check_draws(settings.replicates, int(sizes.sum()), "calibration.replicates")
    ordered = map(np.sort, (sample.treated, sample.control, sample.external))  # so that row order changes nothing
    return tally(resampled([scale.sign * (values - values.mean()) for values in ordered]), bias_bound, settings)


MOST_REDRAWS = 200


def subsample(
    sample: Sample | None, scale: BenefitScale, rule: DecisionRule, settings: Subsampling, progress: Progress
) -> Subsampled:
    """How often each test rejects, along the bounds, in smaller trials drawn from this one."""
    if sample is None or sample.pairs is None:
        raise refusal(
            "subsampling",
            "Subsampling takes the external controls that are matched to the treated it draws, so it needs pairs. "
            "Summaries, an unmatched pool and a sponsor's flag have none. Match on covariates, or leave it out.",
        )
    check_draws(settings.replicates, settings.size, "subsampling.replicates")
    drawer = _Drawer(sample, sample.pairs, scale, settings)
    bounds = settings.bounds or round_grid(2.5 * drawer.typical_error, most_steps=12)
    counts, alone, at_risk = np.zeros((len(bounds), 4), dtype=int), 0, 0
    for count in batches(settings.replicates, settings.size, "Subsampling", progress):
        studies = many_tests(rule, *drawer.draw(count))
        passed = studies.decisions(0.0)["rct_only"]
        marginal = passed & ~studies.reach_critical_value(studies.alone)  # so that bias matters
        alone, at_risk = alone + int(passed.sum()), at_risk + int(marginal.sum())
        for row, bound in zip(counts, bounds, strict=True):
            decided = studies.decisions(bound)
            combined = decided["combined"]
            row += [
                np.count_nonzero(each)
                for each in (decided["borrowing"], combined, combined & ~passed, combined & marginal)
            ]
    total, failed = settings.replicates, settings.replicates - alone
    along = (
        SubsampledAtBound(
            bound,
            rate_of(borrowing, total),
            rate_of(combined, total),
            rate_of(rescued, failed) if failed else None,
            rate_of(kept, at_risk) if at_risk else None,
        )
        for bound, (borrowing, combined, rescued, kept) in zip(bounds, counts.tolist(), strict=True)
    )
    return Subsampled(
        total,
        settings.seed,
        settings.size,
        settings.treated_share,
        rate_of(alone, total),
        rate_of(at_risk, total),
        tuple(along),
    )


class _Drawer:
    """Each trial subject carries what it adds to each group's count, sum and sum of squares."""

    def __init__(self, sample: Sample, pairs: tuple[Ints, Floats], scale: BenefitScale, settings: Subsampling) -> None:
        self._settings, self._generator = settings, np.random.default_rng(settings.seed)
        self._treated, self._controls = len(sample.treated), len(sample.control)
        groups = [scale.sign * values for values in (sample.treated, sample.control, pairs[1])]
        owners = (np.arange(self._treated), self._treated + np.arange(self._controls), pairs[0])
        self._centres = np.array([[np.median(values)] for values in groups])
        adds = np.array(
            [
                np.bincount(owner, (values - centre) ** power, minlength=self._treated + self._controls)
                for power in range(3)
                for owner, values, centre in zip(owners, groups, self._centres, strict=True)
            ]
        ).T
        arms = (adds[: self._treated], adds[self._treated :])
        self._adds = np.concatenate([arm[np.lexsort(arm.T)] for arm in arms])  # so that row order changes nothing
        shares = (settings.treated_share, 1 - settings.treated_share)
        self.typical_error = float(
            sum(values.var(ddof=1) / (settings.size * share) for values, share in zip(groups, shares, strict=False))
            ** 0.5
        )

    def draw(self, count: int) -> tuple[Floats, Floats, Floats]:
        totals = np.empty((0, 9))
        for _ in range(MOST_REDRAWS):
            shape = count - len(totals), self._settings.size
            treated = self._generator.random(shape) < self._settings.treated_share
            subjects = self._generator.integers(
                np.where(treated, 0, self._treated), np.where(treated, self._treated, len(self._adds))
            )
            drawn = self._adds[subjects].sum(axis=1)
            totals = np.r_[totals, drawn[drawn[:, :3].min(axis=1) >= 2]]
            if len(totals) == count:
                sizes, sums, squares = totals.T.reshape(3, 3, count)
                spread = squares - sums**2 / sizes
                return sizes, self._centres + sums / sizes, np.where(spread > 1e-12 * squares, spread, 0) / (sizes - 1)
        raise refusal(
            "subsampling.size", "Subsamples this small seldom have two subjects in each group. Make them larger."
        )
