"""The pruned search against a dense solver."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from support.slow_matching import slow_distances, slow_logit
from support.studies import matcher_of
from testtwice.controls.matching import assignment, optimal
from testtwice.core.progress import CancelledError, unwatched

TREATED, POOL = 18, 700


@pytest.fixture(autouse=True)
def always_prune(monkeypatch):
    monkeypatch.setattr(assignment, "DENSE_CELLS", 0)
    monkeypatch.setattr(assignment, "SAMPLED", 4)  # a poor first guess
    monkeypatch.setattr(optimal, "CONTROLS_AT_ONCE", 50)
    monkeypatch.setattr(assignment, "FEWEST_CONTROLS", 50)
    monkeypatch.setattr(assignment, "FEW_PLACES", 4)
    monkeypatch.setattr("testtwice.controls.propensity.PILOT_CONTROLS", 200)


def problem(seed, shift, coarseness, stratified):
    generator = np.random.default_rng(seed)
    columns = generator.normal(size=(TREATED + POOL, 3))
    columns[:TREATED] = columns[:TREATED] / 2 + shift  # crowded, so that they compete for the same controls
    return (columns / coarseness).round(), generator.integers(0, 2, len(columns)) if stratified else None


def dense_controls(distances, strata, ratio, tie_breaks=None):
    if tie_breaks is None:
        digests = (hashlib.sha256(f"S{TREATED + index}".encode()).digest() for index in range(POOL))
        tie_breaks = np.array([int.from_bytes(digest[:8]) / 2**64 * 1e-6 for digest in digests])
    if strata is not None:
        distances = np.where(strata[:TREATED, None] == strata[TREATED:], distances, np.inf)
    distances = np.repeat(distances, ratio, axis=0)
    rows, taken = linear_sum_assignment(distances + tie_breaks)
    return sorted(taken), distances[rows, taken].sum()


def all_distances(matcher):
    """Pair by pair, not by the matrix product that the search uses."""
    treated, controls = np.divmod(np.arange(TREATED * POOL), POOL)
    return matcher.distance.of_pairs(treated, TREATED + controls).reshape(TREATED, POOL)


problems = st.tuples(
    st.integers(0, 10**6), st.sampled_from([0, 0.7, 2]), st.sampled_from([0.001, 0.4, 1.5]), st.booleans()
)
choices = st.fixed_dictionaries({"ratio": st.integers(1, 3), "caliper": st.sampled_from([0, 0.05, 0.2])})


def test_the_pruned_search_finds_the_dense_solvers_total_and_controls():
    rounds = []

    @settings(max_examples=200)
    @given(problems, choices)
    def check(shape, chosen):
        columns, strata = problem(*shape)
        matcher = matcher_of(columns, TREATED, strata, **chosen)
        controls, total = dense_controls(all_distances(matcher), strata, chosen["ratio"])
        assert matcher.controls.tolist() == controls
        assert matcher.describe(matcher.controls, matcher.pairs()).total_distance == pytest.approx(
            total, rel=1e-9, abs=1e-4
        )
        rounds.append(max(stratum.best.rounds for stratum in matcher.strata))

    check()
    assert sum(count > 1 for count in rounds) > 50  # the first guess was wrong, and had to be repaired
    assert max(rounds) >= 3


@pytest.mark.parametrize("seed", range(5))
def test_a_favourite_that_the_first_guess_leaves_out_is_let_in(monkeypatch, seed):
    def second_choices(posed, pool):
        return pool[posed.distance.matrix(posed.places, pool).argsort(axis=1)[:, 1]]

    monkeypatch.setattr(assignment.AssignmentProblem, "_first_guess", second_choices)
    matcher = matcher_of(problem(seed, 0, 0.001, False)[0], TREATED)
    assert matcher.controls.tolist() == dense_controls(all_distances(matcher), None, 1)[0]


@given(st.integers(0, 10**6), st.sampled_from([0, 0.002, 0.2]), st.sampled_from([0, 2]), st.sampled_from([1e-3, 1]))
def test_a_pass_over_the_pool_finds_just_the_controls_that_undercut_even_by_a_hair(seed, caliper, shift, independence):
    columns = np.random.default_rng(seed).normal(size=(TREATED + POOL, 4))
    columns[:TREATED] += shift
    columns[:, 3] = columns[:, 2] + independence * columns[:, 3]  # near collinearity magnifies rounding
    matcher = matcher_of(columns, TREATED, caliper=caliper)
    posed, pool = matcher.strata[0].problem, matcher.strata[0].pool
    distances = all_distances(matcher)[np.ix_(posed.places, pool - TREATED)]
    prices = np.sort(distances, axis=1)[:, 2] + 1e-9
    least = (distances - prices[:, None]).min(axis=0)

    found = posed.candidates(pool, prices)
    assert found.controls.tolist() == pool[least < 0].tolist()
    assert found.reduced_costs == pytest.approx(least[least < 0], abs=1e-10)


@settings(max_examples=25)
@given(problems)
def test_the_distance_is_the_one_written_out_slowly(shape):
    columns = problem(*shape)[0]
    matcher = matcher_of(columns, TREATED)
    assert matcher.distance.logit == pytest.approx(slow_logit(columns, TREATED), rel=1e-4, abs=1e-4)
    assert all_distances(matcher_of(columns, TREATED, caliper=0)) == pytest.approx(slow_distances(columns, TREATED, 0))


@given(choices)
def test_a_match_on_no_covariates_is_decided_by_the_tie_breaks(chosen):
    """As for the benchmark that leaves them all out."""
    without_all = matcher_of(np.empty((TREATED + POOL, 0)), TREATED, **chosen).controls
    assert without_all.tolist() == dense_controls(np.zeros((TREATED, POOL)), None, chosen["ratio"])[0]


@given(problems, choices)
def test_other_tie_breaks_give_what_a_dense_solver_gives_with_them(shape, chosen):
    columns, strata = problem(*shape)
    matcher = matcher_of(columns, TREATED, strata, **chosen)
    in_use = matcher.controls.tolist()
    others = [controls.tolist() for controls in matcher.equally_good([1, 2], unwatched)] or [in_use] * 2
    for seed, controls in zip([1, 2], others, strict=True):
        tie_breaks = replace(matcher.strata[0].problem.tie_breaks, seed=seed)(TREATED + np.arange(POOL))
        assert controls == dense_controls(all_distances(matcher), strata, chosen["ratio"], tie_breaks)[0]
    assert matcher.controls.tolist() == in_use


@given(problems, choices)
def test_the_pairs_are_scipys_on_rounded_distances_in_the_order_of_ids(shape, chosen):
    matcher = matcher_of(problem(*shape)[0], TREATED, **chosen)
    places = np.repeat(sorted(range(TREATED), key=str), chosen["ratio"])
    controls = np.array(sorted(TREATED + matcher.controls, key=str))
    partners = controls[linear_sum_assignment(matcher.distance.matrix(places, controls).round(6))[1]] - TREATED
    assert [each.tolist() for each in matcher.pairs()] == [places.tolist(), partners.tolist()]


def test_another_tie_break_solves_among_only_a_few_of_each_crowd(monkeypatch):
    matcher = matcher_of(np.arange(TREATED + POOL)[:, None] % 4.0, TREATED)
    assert len(matcher.controls) == TREATED
    sizes, solve = [], assignment.AssignmentProblem.solve
    monkeypatch.setattr(
        assignment.AssignmentProblem, "solve", lambda posed, pool: sizes.append(len(pool)) or solve(posed, pool)
    )
    assert len(list(matcher.equally_good([1], unwatched))) == 1
    assert max(sizes) <= 4 * TREATED


def test_every_stage_reports_progress_and_can_be_cancelled():
    columns, stages = problem(0, 0.7, 0.001, False)[0], []
    assert len(matcher_of(columns, TREATED, progress=lambda doing, _: stages.append(doing)).controls) == TREATED
    assert list(dict.fromkeys(stages)) == [
        "Coding the covariates",
        "Ranking the covariates",
        "Fitting the propensity score",
        "Matching",
    ]
    for stage in dict.fromkeys(stages):

        def cancel(doing, _, stage=stage):
            if doing == stage:
                raise CancelledError

        with pytest.raises(CancelledError):
            matcher_of(columns, TREATED, progress=cancel).pairs()
