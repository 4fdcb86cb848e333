"""What a regression gives, and how its columns are made fit to estimate."""

from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.threads import BLOCK

COLLINEAR = 1e-10  # the share of a column's variance that earlier columns must leave unexplained


class NoEstimateError(Exception):
    """The likelihood has no maximum that can be found."""


@dataclass(frozen=True, eq=False)
class Regression:
    """An entry for each column, without the intercept. It is NaN for a column that has no finite estimate."""

    coefficients: Floats
    model_errors: Floats  # standard errors from the inverse information
    influences: Floats  # a row for each column: about how far each subject moves its coefficient

    @property
    def robust_errors(self) -> Floats:
        """The sandwich standard errors."""
        errors: Floats = np.sqrt(np.einsum("ij,ij->i", self.influences, self.influences))
        return errors


def weighted_products(columns: Floats, weights: Floats) -> Floats:
    """Σ weight·x·xᵀ over the subjects, where x is a subject's entries in the columns."""
    products = np.zeros((len(columns),) * 2)
    for start in range(0, len(weights), BLOCK):
        block = columns[:, start : start + BLOCK]
        products += (block * weights[start : start + BLOCK]) @ block.T
    return products


def independent_columns(products: Floats, sizes: Floats) -> Mask:
    """Which columns add something to those before them, from their centred sums of products.

    The first column is judged last, since it is the effect of interest: if the others determine it, it has no estimate.
    `sizes` are the sums of squares against which a remainder counts as nothing.
    """
    remainder, kept = products.copy(), np.zeros(len(products), dtype=bool)
    for column in np.roll(np.arange(len(products)), -1):
        if remainder[column, column] > COLLINEAR * sizes[column]:
            kept[column] = True
            remainder -= np.outer(remainder[column], remainder[column] / remainder[column, column])
    return kept


def standardise(columns: Floats, weights: Floats) -> Floats:
    """Give each row a weighted mean of 0 and an SD of 1, in place, and return the SDs. A constant row becomes 0."""
    shares, spreads = weights / weights.sum(), np.ones(len(columns))
    for index, row in enumerate(columns):
        row -= row[0]  # so that a constant is exactly 0
        row -= row @ shares
        spreads[index] = np.sqrt(np.einsum("i,i,i", row, row, shares)) or 1.0
        row /= spreads[index]
    return spreads


def spread_out(values: Floats, kept: Mask) -> Floats:
    """Put the kept columns' rows back among all the columns, with NaN for the others."""
    if kept.all():
        return values
    every = np.full((len(kept), *values.shape[1:]), np.nan)
    every[kept] = values
    return every
