"""The first look at the pool: each place's few nearest controls, and how near any other control can be.

It suggests where the search should start. Most prices then turn out to be too low for any control that it has not
listed, so few places need be checked against the pool a second time.
"""

from dataclasses import dataclass

import numpy as np

from testtwice.controls.matching.distance import CALIPER_PENALTY, Distance
from testtwice.controls.matching.undercutting import PriceCheck, Rough
from testtwice.core.arrays import Floats, Ints, Mask

LISTED = 3  # controls for each place


@dataclass(frozen=True, eq=False)
class Survey:
    """A row for each place. Up to the place's ceiling, its distances are a little too low, and never too high."""

    choices: Ints  # the nearest first
    distances: Floats  # infinite where there is no choice
    floors: Floats  # no control that is not among the choices is nearer

    @classmethod
    def of(cls, check: PriceCheck, controls: Ints) -> "Survey":
        """The check's prices are the ceilings: nothing is learnt of a distance beyond them."""
        ours, theirs = (check.distance.logit[subjects].astype(np.float32) for subjects in (check.places, controls))
        rows = np.arange(len(ours))[:, None]
        choices, margins = np.zeros((len(rows), LISTED + 2), np.intp), np.full((len(rows), LISTED + 2), np.inf)
        floors = np.zeros(len(rows))

        def nearest_two(block: slice, near: slice, costs: Rough) -> tuple[Ints, Rough]:
            return _nearest_two(check.distance, costs, ours[near], theirs[block])

        for block, near, (columns, least) in check.screened(controls, nearest_two):
            floors[near] = np.minimum(floors[near], least[:, 1])  # the rest of the block is no nearer than its second
            # The block's two come in behind the choices so far, and all are put in order again.
            choices[near, LISTED:], margins[near, LISTED:] = controls[block][columns], least
            order = rows[near], margins[near].argsort(axis=1)
            choices[near], margins[near] = choices[order], margins[order]
        floors = np.minimum(floors, margins[:, LISTED - 1])
        # The check allows for the rounding of its own margins, but not for that of the penalties added to them.
        largest_logit = float(max(np.abs(ours).max(), np.abs(theirs).max()))
        rounding = 8 * np.finfo(np.float32).eps * (CALIPER_PENALTY * largest_logit + check.prices)
        ceilings = check.prices - rounding
        return cls(choices[:, :LISTED], margins[:, :LISTED] + ceilings[:, None], floors + ceilings)

    def suspects(self, prices: Floats) -> Ints:
        """The listed controls that may undercut these prices."""
        return self.choices[self.distances < prices[:, None]]

    def exposed(self, prices: Floats) -> Mask:
        """The places whose prices a control that is not listed may undercut."""
        return prices > self.floors


def _nearest_two(distance: Distance, costs: Rough, ours: Rough, theirs: Rough) -> tuple[Ints, Rough]:
    """Each row's two least columns and their costs, with the caliper's penalty for these logits. It spoils `costs`.

    A row is given its penalties only once its least is beyond the caliper, which spares most rows.
    """
    rows, spared = np.arange(len(costs)), np.ones(len(costs), dtype=bool)
    columns, least = np.empty((len(costs), 2), np.intp), np.empty((len(costs), 2), np.float32)
    for choice in range(2):
        nearest = costs.argmin(axis=1)
        beyond = spared & (np.abs(ours - theirs[nearest]) > distance.caliper_width)
        costs[beyond] = penalised = costs[beyond] + distance.penalty(np.subtract.outer(ours[beyond], theirs))
        nearest[beyond], spared[beyond] = penalised.argmin(axis=1), False
        columns[:, choice], least[:, choice] = nearest, costs[rows, nearest]
        costs[rows, nearest] = np.inf
    return columns, least
