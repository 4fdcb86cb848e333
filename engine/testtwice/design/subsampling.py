"""How the tests would fare in a smaller trial drawn from this one, as in the paper's section 5."""

import numpy as np

from testtwice.core.arrays import Floats, Ints
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.design.replicates import DecisionRule, Replicates, Sample, batches, rate_of
from testtwice.display.axes import round_grid
from testtwice.plan.checks import check_draws
from testtwice.plan.schema import Subsampling
from testtwice.results.design import Subsampled, SubsampledAtBound
from testtwice.scales.effect import BenefitScale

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
        studies = Replicates(rule, *drawer.draw(count))
        passed = studies.decisions(0.0)["rct_only"]
        marginal = passed & ~studies.robust()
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
