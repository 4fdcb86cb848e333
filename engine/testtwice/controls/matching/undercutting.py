"""The pass over the pool: which controls are nearer to some place than that place's price?

Places and controls are each in order of the propensity's logit, so a block of controls need be compared only with
the run of places that the caliper leaves within reach.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from testtwice.controls.matching.distance import CALIPER_PENALTY, Distance
from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.progress import Progress
from testtwice.core.threads import shared_out

BLOCKS = 48  # at the least, so that each spans little of the logit
FEWEST_CONTROLS = 128  # in a block
PLACES_A_BLOCK = 256  # at the most, whose logits lie within one block's
MOST_CELLS = 1 << 21  # of a block against every place

Rough = NDArray[np.float32]
Reading = TypeVar("Reading")


@dataclass(frozen=True, eq=False)
class Offers:
    """Controls that undercut a price."""

    controls: Ints
    margins: Floats  # the distance less the price, so negative
    bidders: Ints  # the place that would gain most

    def among(self, chosen: Mask) -> "Offers":
        return Offers(self.controls[chosen], self.margins[chosen], self.bidders[chosen])


@dataclass(frozen=True, eq=False)
class PriceCheck:
    """Compares controls with these places, at these prices."""

    distance: Distance
    places: Ints
    prices: Floats
    progress: Progress

    def offers(self, controls: Ints) -> Offers:
        """Exactly those of the controls that undercut."""
        places = self.distance.side(self.places, -self.prices, first=False)
        margins, bidders = np.zeros(len(controls)), np.zeros(len(controls), np.intp)
        for block, near in self._blocks(controls):
            self.progress("Matching", block.start / len(controls))
            costs = self.distance.between(self.distance.side(controls[block], 0.0, first=True), places.part(near))
            keenest = costs.argmin(axis=1)
            margins[block], bidders[block] = costs[np.arange(len(costs)), keenest], near.start + keenest
        return Offers(controls, margins, bidders).among(margins < 0)

    def suspects(self, controls: Ints) -> Ints:
        """Every control that undercuts, and some that do not, in a fraction of the time that `offers` takes.

        It leaves out the caliper's penalty, and multiplies in single precision, so its margins are a little too low.
        """
        suspected = np.zeros(len(controls), dtype=bool)
        for block, _, lowest in self.screened(controls, lambda block, near, margins: margins.min(axis=0)):
            suspected[block] = lowest < 0
        return controls[suspected]

    def screened(
        self, controls: Ints, read: Callable[[slice, slice, Rough], Reading]
    ) -> Iterator[tuple[slice, slice, Reading]]:
        """Each block of the controls and its run of places, with what is read from a row of margins for each place."""
        whitening, places = self.distance.whitening.astype(np.float32), self._rough_places()

        def screen(piece: tuple[slice, slice]) -> tuple[slice, slice, Reading]:
            block, near = piece
            ranks = self.distance.ranks.by_subject.take(controls[block], axis=0)
            terms = np.ones((self.distance.dimensions + 2, len(ranks)), np.float32)
            points = np.matmul(whitening.T, ranks.T, out=terms[:-2])
            terms[-2] = np.einsum("ij,ij->j", points, points)
            return block, near, read(block, near, places[near] @ terms)

        for block, near, reading in shared_out(screen, self._blocks(controls), len(controls)):
            self.progress("Matching", block.start / len(controls))
            yield block, near, reading

    def _rough_places(self) -> Rough:
        """The places' side of the product, moved in the controls' favour by more than single precision can err.

        A sum of n products errs by under n·eps of their absolute sum (Higham, Accuracy and Stability of Numerical
        Algorithms). That bounds how far a control's point b drifts, since no rank is beyond half the
        count; and the error in |a − b|² − price, whose absolute sum is at most 2|a|² + 2|b|² + price.
        """
        whitening, count = self.distance.whitening, len(self.distance.logit)
        error = (len(whitening) + 4) * float(np.finfo(np.float32).eps)
        drift = error * count / 2 * np.linalg.norm(np.abs(whitening).sum(axis=0))
        limits = (np.sqrt(np.maximum(self.prices, 0)) + drift) ** 2
        terms = self.distance.side(self.places, 0.0, first=False).terms
        terms[:, -2:] *= 1 - 2 * error
        terms[:, -1] -= limits * (1 + 2 * error)
        return terms.astype(np.float32)

    def _blocks(self, controls: Ints) -> Iterator[tuple[slice, slice]]:
        """Each block of the controls, with the run of places that it could undercut, if there are any."""
        logit = self.distance.logit
        # Beyond this, the caliper's penalty alone exceeds the price.
        reach = self.distance.caliper_width + self.prices / CALIPER_PENALTY
        lowest, highest = logit[self.places] - reach, logit[self.places] + reach
        size = max(min(len(controls) // BLOCKS, MOST_CELLS // max(len(self.places), 256)), FEWEST_CONTROLS)
        # Where the places lie thick and the pool thin, blocks are cut shorter.
        among_places = np.searchsorted(logit[controls], logit[self.places[::PLACES_A_BLOCK]])
        edges = np.unique(np.r_[np.arange(0, len(controls), size), among_places, len(controls)])
        for start, stop in pairwise(edges):
            block = slice(start, stop)
            first, last = logit[controls[block][[0, -1]]]
            near = np.flatnonzero((lowest <= last) & (highest >= first))
            if len(near):
                yield block, slice(near[0], near[-1] + 1)
