import numpy as np
import pytest
from scipy.stats import rankdata

from support.studies import matcher_of


@pytest.mark.parametrize("decimals", [0, 1, 3, 12])
def test_ranks_are_scipys_however_many_are_tied(decimals):
    columns = np.random.default_rng(0).normal(size=(9000, 2)).round(decimals)  # rounding leaves both 0 and -0
    ranks = matcher_of(columns, 10).distance.ranks
    assert np.array_equal(ranks.by_subject, rankdata(columns, axis=0) - 9001 / 2)


@pytest.mark.parametrize("outlier", [0, -1e15, 1e15])
def test_values_that_differ_only_in_their_last_digits_keep_their_order(outlier):
    generator = np.random.default_rng(0)
    columns = generator.normal(size=(9000, 2))
    columns[:, 0] = generator.choice([-3.0, 0.0, 7.0], 9000) + generator.integers(0, 4000, 9000) * 2.0**-50
    columns[-1, 0] = outlier
    ranks = matcher_of(columns, 10).distance.ranks
    assert np.array_equal(ranks.by_subject, rankdata(columns, axis=0) - 9001 / 2)
