"""The coded columns as ranks, which the matching distance is made from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from testtwice.controls.coding import Coded
from testtwice.core.arrays import Floats, Ints
from testtwice.core.progress import Progress
from testtwice.core.threads import BLOCK, shared_out, summed_over_blocks

SAMPLED = 2000  # values, which show whether a column has few distinct ones


@dataclass(frozen=True, eq=False)
class Ranks:
    """Each column ranked over the treated and the pool together, with the correlations of those ranks."""

    by_subject: NDArray[np.float32]  # a row for each; centred, so halves, which single precision holds exactly
    correlation: Floats

    @classmethod
    def of(cls, coded: Coded, progress: Progress) -> "Ranks":
        """Numbers are ranked a column at a time, then laid out by subject, which is how the search reads them."""
        columns, count = coded.columns, coded.standardised.shape[1]
        numeric = [index for index, column in enumerate(columns) if column.filler is not None]
        of_numbers = np.empty((len(numeric), count), np.float32)
        by_subject = np.empty((count, len(columns)), np.float32)
        ones = np.array([np.count_nonzero(values > 0) for values in coded.standardised], float)[:, None]

        def rank_number(position: int) -> None:
            column = columns[numeric[position]]
            values = np.concatenate(
                [column.of(column.covariate.treated), column.of(column.covariate.pool)], dtype=float
            )
            _rank_into(of_numbers[position], values)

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


def _rank_into(ranks: NDArray[np.float32], values: Floats) -> None:
    """Centred, with ties averaged. Several times as fast as SciPy's, which sorts stably. It may reorder `values`."""
    sample = values[:: max(len(values) // SAMPLED, 1)]
    if len(np.unique(sample)) < len(sample) / 2:  # a rounded measurement: counting is quicker than sorting
        codes, distinct = pd.factorize(values, size_hint=SAMPLED)
        order, of_codes = np.argsort(distinct), np.empty(len(distinct), np.float32)
        of_codes[order] = _middles(np.r_[0, np.bincount(codes)[order].cumsum()])
        of_codes.take(codes, out=ranks, mode="clip")  # the default mode would work on a copy
        return
    order = _sort(values)
    new = np.ones(len(values) + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=new[1:-1])
    if new.all():
        ranks[order] = np.arange((1 - len(values)) / 2, len(values) / 2, dtype=np.float32)
        return
    edges = np.flatnonzero(new)
    ranks[order] = np.repeat(_middles(edges), np.diff(edges))


def _sort(values: Floats) -> Ints:
    """Sorts in place, and gives where each value came from.

    Positive numbers are in the order of their bits, and a plain sort takes a third of the time of `argsort`. So each
    value's position rides in its last bits, and any values that differed only in those are put right afterwards.
    """
    last_bits = (1 << len(values).bit_length()) - 1
    order: Ints = (values - values.min()).view(np.int64)
    order &= ~last_bits
    order |= np.arange(len(values), dtype=np.int32)
    order.sort()
    order &= last_bits
    values[:] = values.take(order)
    if (values[1:] < values[:-1]).any():
        mended = np.argsort(values, kind="stable")  # quick on what is nearly in order
        values[:], order = values.take(mended), order.take(mended)
    return order


def _middles(edges: Ints) -> NDArray[np.float32]:
    """The centred rank of each run of equal values, from where each run starts and the last one ends."""
    middles: NDArray[np.float32] = (edges[:-1] + edges[1:] - edges[-1]).astype(np.float32) / 2
    return middles
