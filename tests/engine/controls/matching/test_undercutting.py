"""The pass over the pool, against distances taken pair by pair."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.pools import ordered_pool
from testtwice.controls.matching.undercutting import PriceCheck
from testtwice.core.progress import unwatched

TREATED, POOL = 10, 3000


@given(st.integers(0, 10**6), st.sampled_from([0, 0.2]), st.sampled_from([1e-3, 1]))
def test_neither_pass_misses_a_control_that_undercuts_by_a_hair(seed, caliper, independence):
    distance, places, pool, distances = ordered_pool(seed, TREATED, POOL, caliper, independence)
    prices = np.sort(distances, axis=1)[:, 2] + 1e-9
    margins = (distances - prices[:, None]).min(axis=0)

    check = PriceCheck(distance, places, prices, unwatched)
    offers, rough = check.offers(pool), check.suspects(pool)
    assert offers.controls.tolist() == pool[margins < 0].tolist()
    assert offers.margins == pytest.approx(margins[margins < 0], abs=1e-10)
    assert set(offers.controls) <= set(rough)
    assert len(rough) < POOL / 10
