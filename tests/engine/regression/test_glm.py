import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.ratios import FROM_R, ROWS, columns_of
from testtwice.regression.glm import NoEstimateError, fit_glm, fit_negative_binomial
from testtwice.regression.newton import Counts, Logistic


def fitted(model, rows, columns):
    weights, no_exposure = rows.weight.to_numpy(float), np.zeros(len(rows))
    if model == "odds":
        return fit_glm(Logistic(rows.response.to_numpy(bool)), columns, weights)
    if model == "risk":
        return fit_glm(Counts(rows.response.to_numpy(float), no_exposure), columns, weights)
    if model == "rate":
        return fit_negative_binomial(rows.attacks.to_numpy(float), np.log(rows.years.to_numpy()), columns, weights)
    return fit_negative_binomial(rows.doses.to_numpy(float), no_exposure, columns, weights)


@pytest.mark.parametrize("comparison", ROWS)
@pytest.mark.parametrize("model", ["odds", "risk", "rate", "underdispersed"])
def test_fits_agree_with_r(model, comparison):
    rows, expected = ROWS[comparison], FROM_R[model][comparison]
    fit = fitted(model, rows, columns_of(rows, "age", "stage"))
    for name in ("coefficients", "model_errors", "hc0_errors", "robust_errors", "dispersion"):
        assert getattr(fit, name) == pytest.approx(expected[name], rel=1e-6), name
    assert fit.influences[0] == pytest.approx(expected["influences"], abs=1e-8)


@pytest.mark.parametrize("comparison", ROWS)
def test_a_level_with_no_event_leaves_the_other_estimates_at_their_limits(comparison):
    rows, expected = ROWS[comparison], FROM_R["odds_quiet_site"][comparison]
    fit = fitted("odds", rows, columns_of(rows, "age", "site"))
    assert np.isnan(fit.coefficients[2]) and expected["coefficients"][2] < -20
    for name in ("coefficients", "model_errors", "robust_errors"):
        assert getattr(fit, name)[:2] == pytest.approx(expected[name][:2], rel=1e-6), name


@pytest.mark.parametrize("model", ["odds", "risk", "rate"])
def test_a_repeated_or_constant_column_changes_nothing(model):
    rows = ROWS["external"]
    columns = columns_of(rows, "age", "stage")
    fit = fitted(model, rows, np.vstack([columns, 3 * columns[1] + 0.1, np.full(len(rows), 0.1)]))
    assert fit.coefficients[:4] == pytest.approx(FROM_R[model]["external"]["coefficients"], rel=1e-6)
    assert np.isnan(fit.coefficients[4:]).all()


@pytest.mark.parametrize("model", ["odds", "risk", "rate"])
def test_an_effect_that_a_covariate_determines_has_no_estimate(model):
    rows = ROWS["trial"]
    columns = columns_of(rows, "age")
    assert np.isnan(fitted(model, rows, np.vstack([columns, 1 - columns[0]])).coefficients[0])


@pytest.mark.parametrize("model", ["odds", "risk", "rate"])
def test_an_effect_that_runs_to_infinity_has_no_estimate(model):
    rows = ROWS["trial"].assign(response=lambda r: r.response * r.treated, attacks=lambda r: r.attacks * r.treated)
    assert np.isnan(fitted(model, rows, columns_of(rows, "age")).coefficients[0])


def test_outcomes_that_are_all_predicted_perfectly_have_no_fit():
    rows = ROWS["trial"].assign(response=lambda r: r.age > 60)
    with pytest.raises(NoEstimateError):
        fitted("odds", rows, columns_of(rows, "age"))


@given(st.sampled_from(["odds", "risk", "rate"]), st.floats(-6, 6), st.floats(-1e6, 1e6))
def test_a_covariates_units_and_origin_do_not_move_the_effect(model, power, origin):
    rows = ROWS["external"]
    columns = columns_of(rows, "age", "stage")
    columns[1] = (columns[1] + origin) * 10**power
    fit, expected = fitted(model, rows, columns), FROM_R[model]["external"]
    assert fit.coefficients[0] == pytest.approx(expected["coefficients"][0], rel=1e-6)
    assert fit.robust_errors[0] == pytest.approx(expected["robust_errors"][0], rel=1e-6)
