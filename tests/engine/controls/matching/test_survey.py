"""The first look at the pool, against distances taken pair by pair."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.pools import ordered_pool
from testtwice.controls.matching.survey import Survey
from testtwice.controls.matching.undercutting import PriceCheck
from testtwice.core.progress import unwatched

TREATED, POOL = 30, 1500


def surveyed(seed, caliper, ceiling, shift=0, independence=1):
    """The survey, and each place's true distance from every subject, which is infinite for the treated."""
    distance, places, pool, from_pool = ordered_pool(seed, TREATED, POOL, caliper, independence, shift)
    distances = np.full((TREATED, TREATED + POOL), np.inf)
    distances[:, pool] = from_pool
    return Survey.of(PriceCheck(distance, places, np.full(TREATED, ceiling), unwatched), pool), distances


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 0.002, 0.2]),
    st.sampled_from([0.2, 5.0]),
    st.sampled_from([0, 2]),
    st.sampled_from([1e-3, 1]),
)
def test_a_control_that_undercuts_by_a_hair_is_a_suspect_or_its_place_is_exposed(
    seed, caliper, ceiling, shift, independence
):
    survey, distances = surveyed(seed, caliper, ceiling, shift, independence)
    for prices in np.sort(distances, axis=1).T[:5] + 1e-9:
        undercutting = (distances < prices[:, None])[~survey.exposed(prices)].any(axis=0)
        assert set(np.flatnonzero(undercutting)) <= set(survey.suspects(prices))


@pytest.mark.parametrize("caliper", [0, 0.2])
def test_it_finds_each_places_two_nearest_and_leaves_few_places_exposed(caliper):
    survey, distances = surveyed(0, caliper, ceiling=5.0)
    nearest = np.sort(distances, axis=1)
    assert survey.choices[:, :2].tolist() == np.argsort(distances, axis=1)[:, :2].tolist()
    assert survey.distances[:, :2] == pytest.approx(nearest[:, :2], abs=0.01)
    assert survey.exposed(nearest[:, 0]).mean() < 0.2
