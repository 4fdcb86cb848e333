"""One fit on plain arrays, against R, classical formulas and refitting."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.visits import DEPRESSION, STRUCTURES, from_r, simulated_measurements
from testtwice.core.progress import CancelledError
from testtwice.outcomes.repeated.mmrm import Measurements, Mmrm, NeverTogetherError, TooFewSubjectsError
from testtwice.outcomes.repeated.reml import ExactFitError, NotConvergedError

seeds = st.integers(0, 10_000)


def example_without(group):
    rows = pd.read_csv(DEPRESSION).query("group != @group")
    subjects = rows.groupby("subject").first()
    return Measurements(
        outcomes=rows.pivot_table("score_change", "subject", "week").to_numpy(float),
        treated=(subjects.group == "New drug").to_numpy(),
        covariates=np.column_stack([subjects.baseline_score, subjects.sex == "Male"]).astype(float),
        by_visit=np.array([True, False]),
        weights=np.where(subjects.group == "Earlier placebo", np.exp(-0.03 * (subjects.age - 43)), 1),
    )


def numbers_of(found):
    return np.column_stack([found.estimates, found.std_errors, found.degrees_of_freedom])


@pytest.mark.parametrize("structure", STRUCTURES)
def test_means_and_differences_are_those_of_r(structure):
    fit = Mmrm(example_without("Earlier placebo"), structure)
    for quantity, found in vars(fit.model_based()).items():
        expected = from_r(structure, quantity)[["estimate", "std_error", "degrees_of_freedom"]].to_numpy()
        assert numbers_of(found) == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_weighted_jackknife_is_that_of_r(structure):
    fit, expected = Mmrm(example_without("Placebo"), structure), from_r(structure, "weighted jackknife")
    assert fit.model_based().difference.estimates == pytest.approx(expected.estimate.to_numpy(), rel=1e-6)
    errors = [np.linalg.norm(fit.influences(visit)) for visit in range(5)]
    assert errors == pytest.approx(expected.std_error.to_numpy(), rel=1e-6)
    assert fit.robust().difference.std_errors == pytest.approx(errors)


@settings(max_examples=25)
@given(seeds, st.integers(1, 5), st.integers(14, 60))
def test_complete_data_with_every_slope_by_visit_give_the_ancova_at_each_visit(seed, visits, subjects):
    data = replace(simulated_measurements(seed, subjects, visits, dropout=0, gaps=0), by_visit=np.array([True, True]))
    design = np.column_stack([np.ones(subjects), data.treated, data.covariates])
    coefficients, squares, *_ = np.linalg.lstsq(design, data.outcomes)
    errors = np.sqrt(squares / (subjects - 4) * np.linalg.inv(design.T @ design)[1, 1])
    expected = np.column_stack([coefficients[1], errors, np.full(visits, subjects - 4)])
    assert numbers_of(Mmrm(data, "unstructured").model_based().difference) == pytest.approx(expected, rel=1e-7)


def difference_by_generalised_least_squares(data, covariance, subjects):
    """At the last visit, one subject at a time."""
    visits, information, moments = len(covariance), 0, 0
    for subject in subjects:
        seen, (first, *others) = ~np.isnan(data.outcomes[subject]), data.covariates[subject]
        by_visit = np.kron([data.treated[subject], 1, first], np.eye(visits))
        design = np.hstack([by_visit, np.tile(others, (visits, 1))])[seen]
        weighted = design.T @ np.linalg.inv(covariance[np.ix_(seen, seen)]) * data.weights[subject]
        information, moments = information + weighted @ design, moments + weighted @ data.outcomes[subject, seen]
    return np.linalg.lstsq(information, moments, rcond=1e-12)[0][visits - 1]


@settings(max_examples=6)
@given(seeds, st.sampled_from(STRUCTURES))
def test_an_influence_is_the_change_on_leaving_the_subject_out(seed, structure):
    data = simulated_measurements(seed, weighted=True)
    everyone = np.arange(40)
    data = replace(data, covariates=np.c_[data.covariates, everyone == 3], by_visit=np.array([True, False, False]))
    fit = Mmrm(data, structure)
    whole = difference_by_generalised_least_squares(data, fit.covariance, everyone)
    without = [difference_by_generalised_least_squares(data, fit.covariance, np.delete(everyone, i)) for i in range(5)]
    assert fit.model_based().difference.estimates[-1] == pytest.approx(whole)
    assert fit.influences(2)[:5] == pytest.approx(whole - np.array(without), abs=1e-8)


@settings(max_examples=15)
@given(seeds, st.sampled_from(STRUCTURES), st.sampled_from([1e-6, 1.0, 1e7]))
def test_units_and_a_repeated_covariate_change_nothing(seed, structure, unit):
    data = simulated_measurements(seed)
    changed = replace(
        data,
        outcomes=(data.outcomes + 1e4) * unit,
        covariates=np.c_[data.covariates / unit + 5 / unit, data.covariates[:, 0], np.full(40, 0.1)],
        by_visit=np.array([True, False, False, True]),
    )
    expected = numbers_of(Mmrm(data, structure).model_based().difference) * [unit, unit, 1]
    assert numbers_of(Mmrm(changed, structure).model_based().difference) == pytest.approx(expected, rel=1e-6)


def test_a_visit_that_one_group_lacks_has_no_difference():
    data = simulated_measurements(1)
    data.outcomes[~data.treated, 1] = np.nan
    fit = Mmrm(data, "unstructured")
    assert np.isnan(fit.model_based().difference.estimates).tolist() == [False, True, False]
    assert np.isfinite(fit.model_based().treated.estimates).all()


def test_a_visit_that_nobody_has_still_counts_in_a_toeplitz_lag():
    """Visits 1, 2 and 4 have lags of 1, 2 and 3, so no two covariances are tied."""
    data = simulated_measurements(2, subjects=80, visits=4)
    data.outcomes[:, 2] = np.nan
    covariance = Mmrm(data, "toeplitz").covariance
    assert len({covariance[0, 1], covariance[1, 3], covariance[0, 3]}) == 3
    assert np.isfinite(covariance[0]).tolist() == [True, True, False, True]


def test_two_visits_never_seen_together_stop_only_a_structure_that_needs_them():
    data = simulated_measurements(3, subjects=80, dropout=0, gaps=0)
    data.outcomes[:40, 1] = data.outcomes[40:, 2] = np.nan
    with pytest.raises(NeverTogetherError) as caught:
        Mmrm(data, "unstructured")
    assert (caught.value.first, caught.value.second) == (1, 2)
    assert np.isfinite(Mmrm(data, "toeplitz").model_based().difference.std_errors).all()


def test_data_that_cannot_be_fitted_say_why():
    data = simulated_measurements(4, dropout=0, gaps=0)
    with pytest.raises(NotConvergedError):
        Mmrm(replace(data, outcomes=data.outcomes[:, [0, 1, 1]]), "unstructured")
    with pytest.raises(ExactFitError):
        Mmrm(replace(data, outcomes=np.outer(data.covariates[:, 0], [1, 2, 3])), "unstructured")
    with pytest.raises(TooFewSubjectsError):
        Mmrm(simulated_measurements(4, subjects=6, visits=6, dropout=0, gaps=0), "unstructured")


def test_a_fit_can_be_cancelled_between_steps():
    heard = []

    def cancel_at_the_second_step(doing, fraction):
        heard.append(doing)
        if len(heard) == 2:
            raise CancelledError

    with pytest.raises(CancelledError):
        Mmrm(simulated_measurements(5), "unstructured", cancel_at_the_second_step, "Fitting the trial")
    assert heard == ["Fitting the trial"] * 2
