import hashlib
from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from support.slow_matching import is_separated, slow_distances
from support.studies import SmallStudy, numbers_of
from testtwice.data.covariates import Covariate
from testtwice.matching.optimal import match
from testtwice.matching.propensity import fit_propensity
from testtwice.plan.schema import Matching

seeds = st.integers(0, 10_000)


def matched(columns, treated_count, **settings):
    ids = np.array([f"S{index}" for index in range(len(columns))], dtype=object)
    covariates = [
        Covariate(f"x{index}", values[:treated_count], values[:2], values[treated_count:])
        for index, values in enumerate(columns.T)
    ]
    return match(ids[:treated_count], ids[treated_count:], covariates, Matching(**settings))


@given(seeds, st.sampled_from([0, 0.2]))
def test_the_total_is_the_least_of_all_possible_matches(seed, caliper):
    columns = np.random.default_rng(seed).integers(0, 6, (11, 2)).astype(float)
    distances = slow_distances(columns, 4, caliper)
    assume(np.isfinite(distances).all())
    least = min(distances[range(4), chosen].sum() for chosen in permutations(range(7), 4))
    assert matched(columns, 4, caliper=caliper).match.total_distance == pytest.approx(least, rel=1e-5, abs=1e-4)


@given(seeds, st.integers(12, 80), st.floats(0, 3))
def test_separation_is_found_just_where_a_linear_programme_finds_it(seed, count, shift):
    generator = np.random.default_rng(seed)
    numbers = generator.normal(size=(count, 2)) + shift * (np.arange(count) < 6)[:, None]
    rare = (np.arange(count) == count - 1) | (generator.random(count) < 0.15)
    columns = np.column_stack([numbers, rare, numbers.sum(axis=1)])  # the last is collinear
    assert fit_propensity(columns, 6).separated == is_separated(columns, 6)


def test_among_equally_good_controls_the_hash_of_the_id_decides(study):
    study.trial["age"] = study.external["age"] = 50
    study.plan["matching"]["covariates"] = ["age"]
    results = study.run()
    expected = sorted(study.external["id"], key=lambda name: hashlib.sha256(name.encode()).digest())[:20]
    assert {pair.external for pair in results.matching.pairs} == set(expected)
    assert any("the same for every subject: age" in warning for warning in results.warnings)


@given(seeds)
def test_with_ids_row_order_changes_nothing(tmp_path, seed):
    study = SmallStudy(tmp_path, seed)
    for table in (study.trial, study.external):
        table["age"] = (table["age"] // 10).where(table.index % 9 > 0)  # heavy ties, and some missing
    before = study.run()
    study.trial, study.external = (table.sample(frac=1, random_state=seed) for table in (study.trial, study.external))
    after = study.run()
    assert numbers_of(after) == numbers_of(before)
    assert after.matching.balance == before.matching.balance


def test_outcome_values_do_not_move_the_match(study):
    before = study.run().matching
    study.external["change"] = study.external["change"].to_numpy()[::-1]
    assert study.run().matching == before


def test_balance_shares_its_denominator_and_has_a_row_for_each_coded_column(study):
    study.put("external", 2, "age", "")
    study.put("external", 3, "sex", " ")
    results = study.run()
    rows = {row.covariate: row for row in results.matching.balance}
    assert list(rows) == ["age", "age: (missing)", "sex: F", "sex: M", "sex: (missing)"]
    treated, pool = study.trial.query("arm == 'Drug'")["sex"] == "M", study.external.set_index("id")["sex"] == "M"
    spread = np.sqrt((treated.var() + pool.var()) / 2)
    chosen = pool[[pair.external for pair in results.matching.pairs]]
    assert rows["sex: M"].before == pytest.approx((treated.mean() - pool.mean()) / spread)
    assert rows["sex: M"].after == pytest.approx((treated.mean() - chosen.mean()) / spread)
    assert any("separation" in warning for warning in results.warnings)


def test_a_covariate_that_tells_the_groups_apart_wholly_has_no_finite_difference(study):
    study.trial["region"], study.external["region"] = "Asia", "Europe"
    study.plan["matching"]["covariates"].append("region")
    results = study.run()
    assert results.matching.balance[-1].after is None
    assert any("Balance is poor" in warning and "region" in warning for warning in results.warnings)
