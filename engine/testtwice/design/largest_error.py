"""The binary model's largest type I error over the control rates that the trial leaves plausible (an extension).

At the observed rate alone it can mislead: with no events among the controls, no trial could reject, and it reads 0.
"""

from dataclasses import dataclass

import numpy as np

from testtwice import paper
from testtwice.design.binomial import BinaryTests, null_rates_at
from testtwice.design.count_grid import CountGrid
from testtwice.design.replicates import Rule
from testtwice.outcomes.fit import sizes_of
from testtwice.outcomes.rates.wilson import wilson_limit
from testtwice.results.analysis import Groups
from testtwice.scales.benefit import BenefitScale

RATES_TRIED = 41
MOST_COUNTS = 100  # of each group; beyond this they are taken at even steps


@dataclass(frozen=True)
class LargestError:
    """Of the combined test."""

    rate: float
    control_rate: float  # at which it is reached
    interval: tuple[float, float]  # Wilson's for the control rate, at the level 1 − 2α
    exact: bool


def largest_error(groups: Groups, scale: BenefitScale, rule: Rule, bias_bound: float) -> LargestError | None:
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
