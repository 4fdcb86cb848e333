"""A covariate's means and spreads, against exact arithmetic."""

import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testtwice.controls.balance import balance_of
from testtwice.data.cohort.covariates import Covariate


def balance(treated, pool):
    return balance_of([Covariate("x", treated, treated[:0], pool, None)], np.arange(len(pool)))[0]


@given(st.integers(0, 10**6), st.sampled_from([1e-30, 1, 1e30]), st.sampled_from([0, 1e6]))
def test_balance_is_right_to_the_last_digits_whatever_the_order_of_the_rows(seed, unit, centre):
    generator = np.random.default_rng(seed)
    treated, pool = (unit * (centre + generator.lognormal(sigma=3, size=size)) for size in (30, 500))

    found = balance(treated, pool)
    assert found == balance(generator.permutation(treated), generator.permutation(pool))
    assert found.pool_mean == pytest.approx(math.fsum(pool) / len(pool), rel=1e-15, abs=0)
    assert found.variance_ratio_before == pytest.approx(
        statistics.variance(treated.tolist()) / statistics.variance(pool.tolist()), rel=1e-13, abs=0
    )
