"""The one coder of covariates, against a plain reading of its rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testtwice.controls.balance import balance_of
from testtwice.controls.weights import Weigher
from testtwice.data.coding import coded_sides, coded_trial
from testtwice.data.cohort.covariates import Covariate

NOBODY = np.empty(0)


def two_covariates(seed, treated_gaps, pool_gaps):
    """A marker that follows age, and is higher in the pool."""
    generator = np.random.default_rng(seed)
    ages = [generator.normal(60, 10, size) for size in (40, 90)]
    markers = [age / 10 + generator.normal(shift, 1, len(age)) for age, shift in zip(ages, (0, 5), strict=True)]
    markers[0][:treated_gaps] = markers[1][:pool_gaps] = np.nan
    return [Covariate(name, sides[0], NOBODY, sides[1]) for name, sides in (("marker", markers), ("age", ages))]


def filled_by_hand(marker, age):
    """With one predictor, the ridge slope is Σzx / (Σz² + 1)."""
    known = ~np.isnan(marker)
    z = (age - age[known].mean()) / age.std(ddof=1)
    predicted = marker[known].mean() + z * (z[known] @ marker[known]) / (z[known] @ z[known] + 1)
    return np.where(known, marker, predicted.clip(marker[known].min(), marker[known].max()))


@given(st.integers(0, 1000), st.integers(0, 30), st.integers(0, 30))
def test_each_side_is_filled_from_itself_and_ten_external_gaps_gain_an_indicator(seed, treated_gaps, pool_gaps):
    marker, age = two_covariates(seed, treated_gaps, pool_gaps)
    coded = coded_sides([marker, age])
    expected = np.r_[filled_by_hand(marker.treated, age.treated), filled_by_hand(marker.pool, age.pool)]
    assert coded.values[0] == pytest.approx(expected)
    indicated = ["marker: (missing)"] if pool_gaps >= 10 else []
    assert [column.label for column in coded.columns] == ["marker", *indicated, "age"]


def test_the_pool_never_reaches_the_gaps_of_the_treated():
    marker, age = two_covariates(1, 12, 0)
    moved = Covariate("marker", marker.treated, NOBODY, marker.pool + 100)
    assert (coded_sides([moved, age]).values[0, :40] == coded_sides([marker, age]).values[0, :40]).all()


def test_a_missing_category_is_a_gap_in_each_indicator_and_a_level_only_in_the_trials_own_fit():
    stage = Covariate(
        "stage", np.array([0.0, 0, 1, 3]), np.array([2.0, 2]), np.array([0.0, 1, 2]), (*"ABC", "(missing)")
    )
    assert coded_sides([stage]).values[:, 3] == pytest.approx([2 / 3, 1 / 3, 0])
    assert [column.label for column in coded_trial([stage], 6).columns] == ["stage: B", "stage: C", "stage: (missing)"]


def test_balancing_gives_no_weight_to_those_who_lack_what_all_the_treated_have():
    generator = np.random.default_rng(3)
    treated, pool = generator.normal(0.2, 1, 30), generator.normal(0, 1, 80)
    pool[:12] = np.nan
    weights = Weigher([Covariate("x", treated, NOBODY, pool)], 30, 80).to_balance()
    assert not weights[:12].any()
    assert np.average(pool[12:], weights=weights[12:]) == pytest.approx(treated.mean())


def test_balance_is_of_the_observed_values_with_the_share_missing_as_a_row():
    marker, _ = two_covariates(2, 8, 3)
    values, missing = balance_of([marker], np.arange(90))
    assert (values.treated_mean, values.pool_mean) == pytest.approx(
        (np.nanmean(marker.treated), np.nanmean(marker.pool))
    )
    assert (missing.covariate, missing.treated_mean, missing.pool_mean) == (
        "marker: (missing)",
        0.2,
        pytest.approx(1 / 30),
    )
