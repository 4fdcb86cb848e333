"""What it costs to pair a treated subject with a control: their distance, and a tiny tie-break.

The distance is Rosenbaum's rank-based Mahalanobis distance (Design of Observational Studies, in the chapter on the
basic tools of multivariate matching). Each coded covariate is replaced by its ranks over the treated and the pool
together, so that an outlier cannot dominate. With r and s two subjects' ranks, and S the covariance of the ranks
scaled so that every column has the variance of untied ranks,

    distance = (r − s)ᵀ S⁺ (r − s) + 1000 · max(|difference in the propensity's logit| − caliper, 0).

The caliper is a penalty and not a ban, so every treated subject gets a match however poor the overlap.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from testtwice.controls.propensity import Coded, Propensity, fit_propensity, whitening
from testtwice.core.arrays import Floats, Ints, Texts
from testtwice.core.progress import Progress
from testtwice.core.threads import BLOCK, shared_out, summed_over_blocks
from testtwice.data.coding import CodedColumn, gaps_in

CALIPER_PENALTY = 1000.0
TIE_BREAK = 1e-6
CELLS_AT_ONCE = 1 << 15  # penalties, so that they stay in the processor's cache
IDS_AT_ONCE = 4096  # so that millions of digests are never held together


@dataclass(frozen=True, eq=False)
class Ranks:
    """Each column ranked over the treated and the pool together, with the correlations of those ranks."""

    by_subject: NDArray[np.float32]  # a row for each; centred, so halves, which single precision holds exactly
    correlation: Floats

    @classmethod
    def of(cls, coded: Coded, progress: Progress) -> "Ranks":
        """Numbers are ranked a column at a time, then laid out by subject, which is how the search reads them."""
        columns, count = coded.columns, coded.standardised.shape[1]
        numeric = [index for index, column in enumerate(columns) if not _is_indicator(column)]
        of_numbers = np.empty((len(numeric), count), np.float32)
        by_subject = np.empty((count, len(columns)), np.float32)
        ones = np.array([np.count_nonzero(values > 0) for values in coded.standardised], float)[:, None]

        def rank_number(position: int) -> None:
            column = columns[numeric[position]]
            # Standardising can round two values into one, so they are ranked as they were where there is no gap.
            values = column.observed(np.r_[column.covariate.treated, column.covariate.pool])
            of_numbers[position] = _centred_ranks(
                coded.standardised[numeric[position]] if np.isnan(values).any() else values
            )

        def fill_subjects(subjects: slice) -> Floats:
            """Gives the products of their ranks too, while those are in the cache."""
            # An indicator has two ranks, which follow from how many are 1.
            block = (coded.standardised[:, subjects] > 0).astype(float)
            block *= count / 2
            block -= ones / 2
            block[numeric] = of_numbers[:, subjects]
            by_subject[subjects] = block.T
            products: Floats = block @ block.T
            return products

        for done, _ in enumerate(shared_out(rank_number, range(len(numeric)), count)):
            progress("Ranking the covariates", done / len(numeric))
        products = summed_over_blocks(fill_subjects, count, np.zeros((len(columns),) * 2))
        sizes = np.sqrt(products.diagonal())
        return cls(by_subject, products / np.outer(sizes, sizes))

    def all_alike(self, subjects: Ints) -> bool:
        """Whether these subjects have the same value of every covariate."""
        blocks = (subjects[start : start + BLOCK] for start in range(0, len(subjects), BLOCK))
        return all((self.by_subject.take(block, axis=0) == self.by_subject[subjects[0]]).all() for block in blocks)


def _is_indicator(column: CodedColumn) -> bool:
    """A level's indicator is a number like any other once it has predictions in its gaps."""
    covariate = column.covariate
    complete = not any(gaps_in(covariate, side).any() for side in (covariate.treated, covariate.pool))
    return column.kind == "missing" or (column.kind == "level" and complete)


def _centred_ranks(values: Floats) -> Floats:
    """Less their mean, with ties averaged. SciPy's `rankdata` sorts stably, which takes several times as long."""
    _, distinct, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts + len(values)) / 2)[distinct])


@dataclass(frozen=True, eq=False)
class Distance:
    """The distance between any two subjects. They are numbered with the treated first, then the pool."""

    ranks: Ranks
    whitening: Floats
    propensity: Propensity
    caliper_width: float  # infinite without a caliper

    @classmethod
    def of(cls, coded: Coded, caliper: float, progress: Progress) -> "Distance":
        """`caliper` is in SDs of the logit."""
        ranks, count = Ranks.of(coded, progress), coded.standardised.shape[1]
        # Each column gets the variance of untied ranks, so that a rare indicator cannot dominate.
        transform = whitening(ranks.correlation * (count * (count + 1) / 12))
        propensity = fit_propensity(coded, progress)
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

    def factor(self, subjects: Ints, extra: Floats | float, first: bool) -> "Factor":
        """|a − b|² + extras is one product of [a, |a|² + extra, 1] and [−2b, 1, |b|² + extra]."""
        points = self.points(subjects)
        terms = np.ones((len(subjects), points.shape[1] + 2))
        terms[:, :-2] = points if first else -2 * points
        terms[:, -2 if first else -1] = np.einsum("ij,ij->i", points, points) + extra
        return Factor(terms, CALIPER_PENALTY * self.logit[subjects])

    def between(self, first: "Factor", second: "Factor") -> Floats:
        """The distances, penalties included, with a row for each of the first."""
        costs = first.terms @ second.terms.T
        width, logits = CALIPER_PENALTY * self.caliper_width, second.scaled_logit
        penalised = np.flatnonzero(
            (logits - first.scaled_logit.min() > width) | (first.scaled_logit.max() - logits > width)
        )
        if len(penalised):  # in a narrow block of the pool, few are
            columns = penalised if len(penalised) < len(logits) / 3 else slice(None)
            rows = max(CELLS_AT_ONCE // len(logits[columns]), 1)
            for start in range(0, len(costs), rows):
                gaps = np.subtract.outer(first.scaled_logit[start : start + rows], logits[columns])
                np.abs(gaps, out=gaps)
                gaps -= width
                costs[start : start + rows, columns] += gaps.clip(0, np.inf, out=gaps)
        return costs

    def matrix(self, treated: Ints, controls: Ints, tie_breaks: Floats | float = 0.0) -> Floats:
        """Every distance, with a row for each treated subject, plus any extra cost of each control."""
        return self.between(self.factor(treated, 0.0, first=True), self.factor(controls, tie_breaks, first=False))


@dataclass(frozen=True, eq=False)
class Factor:
    """Some subjects, ready to be one factor of the product that gives distances."""

    terms: Floats
    scaled_logit: Floats

    def part(self, run: slice) -> "Factor":
        return Factor(self.terms[run], self.scaled_logit[run])


@dataclass(frozen=True, eq=False)
class TieBreaks:
    """A tiny cost fixed by each control's id, so that neither outcomes, row order nor rounding settle a tie.

    Ids are hashed when first needed: most of a large pool never is.
    """

    ids: Texts
    hashes: NDArray[np.uint64]
    seed: int = 0  # 0 is the rule itself; others serve only to show what it decides

    @classmethod
    def of(cls, ids: Texts) -> "TieBreaks":
        return cls(ids, np.zeros(len(ids), np.uint64))

    def __call__(self, subjects: Ints) -> Floats:
        """Each one's cost: up to TIE_BREAK, in proportion to the first 8 bytes of the SHA-256 of its id."""
        bits = self.hashes.take(subjects)
        unhashed = np.flatnonzero(bits == 0)
        for start in range(0, len(unhashed), IDS_AT_ONCE):
            some = unhashed[start : start + IDS_AT_ONCE]
            digests = b"".join([hashlib.sha256(name.encode()).digest() for name in self.ids[subjects[some]].tolist()])
            self.hashes[subjects[some]] = bits[some] = np.frombuffer(digests, dtype=">u8")[::4]
        if self.seed:  # multiply, fold, multiply: each seed orders the same hashes afresh
            first, second = np.random.SeedSequence(self.seed).generate_state(2, np.uint64) | np.uint64(1)
            bits = bits * first
            bits = (bits ^ (bits >> np.uint64(32))) * second
        return bits.astype(np.float64) * (TIE_BREAK / 2.0**64)
