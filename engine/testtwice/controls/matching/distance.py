"""Rosenbaum's rank-based Mahalanobis distance, with a penalty beyond the propensity caliper.

Both are from Rosenbaum's Design of Observational Studies, in the chapter on the basic tools of multivariate matching.
"""

from dataclasses import dataclass

import numpy as np

from testtwice.controls.coding import Coded
from testtwice.controls.matching.ranks import Ranks
from testtwice.controls.propensity import Propensity, fit_propensity, whitening
from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.progress import Progress

CALIPER_PENALTY = 1000.0
CELLS_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False)
class Distance:
    """Subjects are numbered with the treated first, then the pool."""

    ranks: Ranks
    whitening: Floats
    propensity: Propensity
    caliper_width: float  # infinite without a caliper

    @classmethod
    def of(
        cls, coded: Coded, ranks: Ranks, kept: Mask, caliper: float, start: Floats | None, progress: Progress
    ) -> "Distance":
        """On the kept columns. `caliper` is in SDs of the logit, and `start` is any nearby propensity fit."""
        count = len(ranks.by_subject)
        # Each column gets the variance of untied ranks, so that a rare indicator cannot dominate.
        transform = whitening(ranks.correlation * (count * (count + 1) / 12), kept)
        propensity = fit_propensity(coded, kept, start, progress)
        return cls(ranks, transform, propensity, caliper * float(propensity.logit.std(ddof=1)) if caliper else np.inf)

    @property
    def logit(self) -> Floats:
        return self.propensity.logit

    @property
    def dimensions(self) -> int:
        return int(self.whitening.shape[1])

    def points(self, subjects: Ints) -> Floats:
        """Mahalanobis distances between subjects are Euclidean between these."""
        points: Floats = self.ranks.by_subject.take(subjects, axis=0).astype(float) @ self.whitening
        return points

    def penalty(self, logit_gaps: Floats) -> Floats:
        """Nothing within the caliper, and rising in a straight line beyond it."""
        beyond = np.abs(logit_gaps)
        beyond -= self.caliper_width
        beyond.clip(0, np.inf, out=beyond)
        beyond *= CALIPER_PENALTY
        return beyond

    def of_pairs(self, treated: Ints, controls: Ints) -> Floats:
        """The distance of each treated subject from the control in the same position, penalty included."""
        squares: Floats = ((self.points(treated) - self.points(controls)) ** 2).sum(axis=1)
        return squares + self.penalty(self.logit[treated] - self.logit[controls])

    def side(self, subjects: Ints, extra: Floats | float, first: bool) -> "Side":
        """|a − b|² + extras is one product of [a, |a|² + extra, 1] and [−2b, 1, |b|² + extra]."""
        points = self.points(subjects)
        terms = np.ones((len(subjects), points.shape[1] + 2))
        terms[:, :-2] = points if first else -2 * points
        terms[:, -2 if first else -1] = np.einsum("ij,ij->i", points, points) + extra
        return Side(terms, CALIPER_PENALTY * self.logit[subjects])

    def between(self, first: "Side", second: "Side") -> Floats:
        """A row for each of the first."""
        costs = first.terms @ second.terms.T
        width, logits = CALIPER_PENALTY * self.caliper_width, second.scaled_logit
        exposed = np.flatnonzero(
            (logits - first.scaled_logit.min() > width) | (first.scaled_logit.max() - logits > width)
        )
        if len(exposed):  # in a narrow block of the pool, few are
            columns = exposed if len(exposed) < len(logits) / 3 else slice(None)
            rows = max(CELLS_AT_ONCE // len(logits[columns]), 1)
            for start in range(0, len(costs), rows):
                gaps = np.subtract.outer(first.scaled_logit[start : start + rows], logits[columns])
                np.abs(gaps, out=gaps)
                gaps -= width
                costs[start : start + rows, columns] += gaps.clip(0, np.inf, out=gaps)
        return costs

    def matrix(self, treated: Ints, controls: Ints, tie_breaks: Floats | float = 0.0) -> Floats:
        """Every distance, with a row for each treated subject, plus any extra cost of each control."""
        return self.between(self.side(treated, 0.0, first=True), self.side(controls, tie_breaks, first=False))


@dataclass(frozen=True, eq=False)
class Side:
    """Some subjects, ready to be one factor of the product that gives distances."""

    terms: Floats
    scaled_logit: Floats

    def part(self, run: slice) -> "Side":
        return Side(self.terms[run], self.scaled_logit[run])
