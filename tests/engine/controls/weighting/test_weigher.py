import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from support.weighted_by_hand import single_arm_p_values
from support.weighted_trials import ALPHA, false_claims, fits_of_one_trial, limit_of, reference_of
from testtwice import InputError
from testtwice.controls.weights import Weigher
from testtwice.data.cohort.covariates import Covariate
from testtwice.inference.tests import Tests
from testtwice.scales.effect import BenefitScale

SEEDS = st.integers(0, 2**32 - 1)


def weigher_of(treated, pool, names="abcdefg"):
    """From a row for each covariate."""
    covariates = [
        Covariate(name, ours, ours[:0], theirs) for name, ours, theirs in zip(names, treated, pool, strict=False)
    ]
    return Weigher(covariates, treated.shape[1], pool.shape[1])


def mixed_covariates(seed):
    """Normal, skewed and yes-or-no, with the treated anywhere from amid the pool to well outside it."""
    generator = np.random.default_rng(seed)
    count = generator.integers(1, 7)
    values = generator.normal(size=(count, 20 + generator.integers(5, 120)))
    values[:, :20] += generator.uniform(0, 1.5)
    for row in values:
        row[:] = (row, np.exp(row), row > 0.8)[generator.integers(3)]
    return values[:, :20], values[:, 20:]


def can_be_balanced(treated, pool):
    """By a linear programme: whether the least of the weights can be above 0."""
    size, equations = pool.shape[1], np.vstack([pool, np.ones(pool.shape[1])])
    best = linprog(
        np.r_[np.zeros(size), -1], A_eq=np.c_[equations, equations.sum(axis=1)], b_eq=np.r_[treated.mean(axis=1), 1]
    )
    return best.status == 0 and -best.fun > 1e-10


@settings(max_examples=80, deadline=None, derandomize=True)
@given(SEEDS)
def test_balancing_leaves_no_mean_difference_and_is_refused_only_where_no_weights_could(seed):
    treated, pool = mixed_covariates(seed)
    if not can_be_balanced(treated, pool):
        with pytest.raises(InputError, match="out of reach"):
            weigher_of(treated, pool).to_balance()
        return
    weights = weigher_of(treated, pool).to_balance()
    assert weights.sum() == pytest.approx(20)
    assert pool @ weights / 20 == pytest.approx(treated.mean(axis=1), abs=1e-9)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(SEEDS)
def test_row_order_and_units_change_no_weight(seed):
    generator = np.random.default_rng(seed)
    treated, pool = generator.normal(0.3, 1, (3, 30)), generator.normal(0, 1, (3, 90))
    order = generator.permutation(90)
    other = weigher_of(1e6 * treated[:, ::-1] + 5, 1e6 * pool[:, order] + 5)
    for method in (Weigher.by_propensity, Weigher.to_balance):
        assert method(other) == pytest.approx(method(weigher_of(treated, pool))[order], rel=1e-7)


def test_covariates_that_fail_only_together_are_named_and_no_others():
    generator = np.random.default_rng(0)
    pool, treated = generator.normal(size=(3, 300)), generator.normal(size=(3, 40))
    pool[2] = pool[0] + generator.normal(0, 0.05, 300)
    treated[0] += 1
    treated[2] -= 1
    with pytest.raises(InputError, match="out of reach for height and reach together") as caught:
        weigher_of(treated, pool, ("height", "shoes", "reach")).to_balance()
    assert "shoes" not in str(caught.value)


def test_with_no_covariates_the_weights_are_equal():
    for method in (Weigher.by_propensity, Weigher.to_balance):
        assert np.ptp(method(Weigher([], 30, 90))) == pytest.approx(0, abs=1e-12)


def test_the_weigher_is_handed_no_outcome():
    assert list(inspect.signature(Weigher).parameters) == ["covariates", "treated_count", "pool_size", "progress"]


def test_weights_hold_the_error_rate_against_a_shifted_pool():
    """Unweighted, most would reject."""
    for (model, test, _), rate in false_claims((40, 20, 120), shift=0.5, replicates=200, seed=1).items():
        limit = limit_of(model, test, 0.5)
        assert rate <= limit + 3 * (limit * (1 - limit) / 200) ** 0.5, (model, test)


def test_where_a_few_controls_carry_the_result_each_p_value_is_still_that_of_the_formulas():
    for seed in range(30):
        _, fits = fits_of_one_trial(np.random.default_rng(seed), (40, 20, 120), shift=1.0)
        for model, (expected,) in single_arm_p_values(np.random.default_rng(seed), 1, (40, 20, 120), 1.0).items():
            found = Tests.of_single_arm(fits[model][1], BenefitScale(1, 0.0), ALPHA, reference_of(model)).p_value(0.0)
            assert found == pytest.approx(expected, abs=1e-9), (model, seed)
