import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from support.ratios import FROM_R, ROWS, SUBJECTS, columns_of, regions_of, times_and_events
from testtwice.outcomes.hazard_ratio.cox import drift_tests, fit_cox
from testtwice.outcomes.hazard_ratio.exhibits import log_rank, median_follow_up, median_time
from testtwice.outcomes.kaplan_meier import KaplanMeier


def fitted(rows, ties, *covariates, stratified=False):
    strata = regions_of(rows) if stratified else None
    return fit_cox(*times_and_events(rows), columns_of(rows, *covariates), rows.weight.to_numpy(float), strata, ties)


@pytest.mark.parametrize("comparison", ROWS)
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_fit_and_its_check_of_proportionality_agree_with_r(ties, comparison):
    rows, expected = ROWS[comparison], FROM_R[ties][comparison]
    fit = fitted(rows, ties, "age", "stage", stratified=ties == "efron")
    for name in ("coefficients", "model_errors", "robust_errors"):
        assert getattr(fit, name) == pytest.approx(expected[name], rel=1e-8), name
    assert fit.influences[0] == pytest.approx(expected["influences"], abs=1e-10)
    terms = [np.array(columns) for columns in ([0], [1], [2, 3], [0, 1, 2, 3])]
    tests = drift_tests(fit, *times_and_events(rows), terms)
    assert [test.chi_squared for test in tests] == pytest.approx(expected["cox.zph"]["chisq"], rel=1e-7)
    assert [test.p_value for test in tests] == pytest.approx(expected["cox.zph"]["p"], rel=1e-7)


@pytest.mark.parametrize("comparison", ROWS)
def test_a_level_with_no_event_leaves_the_other_estimates_at_their_limits(comparison):
    rows, expected = ROWS[comparison], FROM_R["cox_quiet_site"][comparison]
    fit = fitted(rows, "efron", "age", "site")
    assert np.isnan(fit.coefficients[2]) and expected["coefficients"][2] < -15
    for name in ("coefficients", "model_errors", "robust_errors"):
        assert getattr(fit, name)[:2] == pytest.approx(expected[name][:2], rel=1e-7), name
    treatment, site = drift_tests(fit, *times_and_events(rows), [np.array([0]), np.array([2])])
    assert site is None and treatment.chi_squared == pytest.approx(expected["cox.zph"]["chisq"][0], rel=1e-5)


def test_an_effect_that_runs_to_infinity_has_no_estimate():
    rows = ROWS["trial"].assign(time=lambda rows: rows.time + 100 * rows.treated)
    assert np.isnan(fitted(rows, "efron", "age").coefficients[0])


def test_a_covariate_that_the_strata_determine_changes_nothing():
    fit = fitted(ROWS["external"], "efron", "age", "stage", "region", stratified=True)
    assert fit.coefficients[:4] == pytest.approx(FROM_R["efron"]["external"]["coefficients"], rel=1e-8)
    assert np.isnan(fit.coefficients[4:]).all()


def slow_log_likelihood(effect, times, events, treated, weights, strata, ties):
    total, risks = 0.0, weights * np.exp(effect * treated)
    for stratum, time in set(zip(strata[events], times[events], strict=True)):
        at_risk = (strata == stratum) & (times >= time)
        failed = at_risk & events & (times == time)
        total += effect * weights[failed] @ treated[failed]
        for place in range(failed.sum()):
            left = place / failed.sum() if ties == "efron" else 0
            total -= weights[failed].mean() * np.log(risks[at_risk].sum() - left * risks[failed].sum())
    return total


@given(st.integers(0, 10_000), st.integers(8, 30), st.sampled_from(["efron", "breslow"]))
def test_small_tied_studies_reach_the_maximum_of_the_likelihood_as_defined(seed, count, ties):
    generator = np.random.default_rng(seed)
    times, events = generator.integers(0, 5, count).astype(float), generator.random(count) < 0.7
    treated, weights = np.arange(count) % 2.0, generator.uniform(0.2, 2, count)
    strata = generator.integers(0, 3, count)
    assume(events.sum() > 4)
    # Some event must have both arms at risk in its stratum, or the likelihood is flat.
    assume(any(np.ptp(treated[(strata == strata[at]) & (times >= times[at])]) for at in np.flatnonzero(events)))
    fit = fit_cox(times, events, treated[None], weights, strata, ties)
    assume(np.isfinite(fit.coefficients[0]))
    below, at, above = (
        slow_log_likelihood(fit.coefficients[0] + step, times, events, treated, weights, strata, ties)
        for step in (-1e-3, 0, 1e-3)
    )
    assert (above - below) / 2e-3 == pytest.approx(0, abs=1e-5)
    assert (2 * at - above - below) / 1e-6 == pytest.approx(fit.model_errors[0] ** -2, rel=1e-4)


@pytest.mark.parametrize("name", ["log_rank", "stratified_log_rank"])
def test_the_log_rank_test_agrees_with_r(name):
    rows = ROWS["trial"]
    strata = regions_of(rows) if name == "stratified_log_rank" else None
    test = log_rank(*times_and_events(rows), rows.treated.to_numpy(bool), strata)
    assert (test.statistic**2, test.expected) == pytest.approx((FROM_R[name]["chisq"], FROM_R[name]["expected"]))
    assert test.statistic < 0


@pytest.mark.parametrize("group", ["treated", "control", "external"])
def test_medians_and_follow_up_agree_with_r(group):
    rows, expected = SUBJECTS[SUBJECTS.group == group], FROM_R["medians"][group]
    curve = KaplanMeier(*times_and_events(rows), rows.weight.to_numpy(float))
    median = median_time(curve)
    assert [median.time, *median.log_limits] == expected["log"]
    assert [median.time, *median.log_log_limits] == expected["log_log"]
    assert median_follow_up(curve) == expected["follow_up"]


def test_a_median_is_the_middle_of_a_stretch_at_a_half_or_is_not_reached():
    times, ones = np.array([1.0, 2.0, 5.0, 9.0]), np.ones(4)
    assert median_time(KaplanMeier(times, ones > 0)).time == 3.5
    assert median_time(KaplanMeier(times, times == 1)).time is None
