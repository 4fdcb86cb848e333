"""The warm start and the prices around SciPy's solver, against that solver alone and trying every assignment."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from testtwice.controls.matching import assignment

seeds = st.integers(0, 10**6)


def crowded_costs(seed, spare):
    """Every row prefers the last columns."""
    generator = np.random.default_rng(seed)
    return 10 * generator.random((40, 40 + spare)) + np.sort(generator.exponential(100, 40 + spare))[::-1]


@given(seeds, st.integers(0, 60), st.sampled_from([0.01, 10, 1e6]))
def test_estimated_premiums_never_change_the_assignment(monkeypatch, seed, spare, allowance):
    monkeypatch.setattr(assignment, "FEW_PLACES", 4)
    costs = crowded_costs(seed, spare)
    assert assignment.cheapest_assignment(costs, allowance).tolist() == linear_sum_assignment(costs)[1].tolist()


def test_premiums_that_are_far_too_high_are_lowered(monkeypatch):
    costs, asked = crowded_costs(0, 30), []
    monkeypatch.setattr(assignment, "FEW_PLACES", 4)
    monkeypatch.setattr(assignment, "_estimated_premiums", lambda *_: asked.append(True) or np.linspace(0, 1e4, 70))
    assert assignment.cheapest_assignment(costs, 1.0).tolist() == linear_sum_assignment(costs)[1].tolist()
    assert asked


@given(seeds)
def test_the_least_prices_put_off_every_place_and_leave_some_control_without_a_premium(seed):
    costs = crowded_costs(seed, 0)
    costs = costs[:, linear_sum_assignment(costs)[1]]
    prices = assignment.least_prices(costs)
    premiums = prices - costs.diagonal()
    assert (costs + premiums).min(axis=1) == pytest.approx(prices)
    assert premiums.min() == pytest.approx(0)


@given(seeds)
def test_an_assignment_is_the_only_cheapest_just_where_trying_them_all_says_so(seed):
    generator = np.random.default_rng(seed)
    costs = generator.integers(0, 5, (4, 4)).astype(float)
    totals = {taken: costs[range(4), taken].sum() for taken in permutations(range(4))}
    for taken, total in totals.items():
        alone = sum(other <= total for other in totals.values()) == 1
        assert assignment.is_only_cheapest(costs[:, taken], 100 * generator.random(4), 1e-7) == alone
