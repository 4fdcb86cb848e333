import hashlib
import inspect
from collections import Counter
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from support.slow_matching import is_separated, slow_distances
from support.studies import SmallStudy, matcher_of, numbers_of
from testtwice.controls.matching.optimal import Matcher

seeds = st.integers(0, 10_000)


@given(seeds, st.sampled_from([0, 0.2]))
def test_the_total_is_the_least_of_all_possible_matches(seed, caliper):
    columns = np.random.default_rng(seed).integers(0, 6, (11, 2)).astype(float)
    distances = slow_distances(columns, 4, caliper)
    assume(np.isfinite(distances).all())
    least = min(distances[range(4), chosen].sum() for chosen in permutations(range(7), 4))
    matcher = matcher_of(columns, 4, caliper=caliper)
    assert matcher.describe(matcher.controls, matcher.pairs()).total_distance == pytest.approx(
        least, rel=1e-5, abs=1e-4
    )


@given(seeds, st.integers(12, 80), st.floats(0, 3))
def test_separation_is_found_just_where_a_linear_programme_finds_it(seed, count, shift):
    generator = np.random.default_rng(seed)
    numbers = generator.normal(size=(count, 2)) + shift * (np.arange(count) < 6)[:, None]
    rare = (np.arange(count) == count - 1) | (generator.random(count) < 0.15)
    columns = np.column_stack([numbers, rare, numbers.sum(axis=1)])  # the last is collinear
    assert matcher_of(columns, 6).distance.propensity.separated == is_separated(columns, 6)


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
    assert list(rows) == ["age", "age: (missing)", "sex: M", "sex: (missing)"]
    treated, pool = study.trial.query("arm == 'Drug'")["sex"] == "M", study.external.set_index("id")["sex"] == "M"
    pool = pool.drop("E003")  # balance is of the observed values
    spread = np.sqrt((treated.var() + pool.var()) / 2)
    chosen = pool[pool.index.isin([pair.external for pair in results.matching.pairs])]
    assert rows["sex: M"].before == pytest.approx((treated.mean() - pool.mean()) / spread)
    assert rows["sex: M"].after == pytest.approx((treated.mean() - chosen.mean()) / spread)
    assert any("sex is missing for 1 " in warning for warning in results.warnings)


def test_a_covariate_that_tells_the_groups_apart_wholly_has_no_finite_difference(study):
    study.trial["region"], study.external["region"] = "Asia", "Europe"
    study.plan["matching"]["covariates"].append("region")
    results = study.run()
    assert results.matching.balance[-1].after is None
    assert any("Balance is poor" in warning and "region" in warning for warning in results.warnings)


def test_the_matcher_is_given_no_outcome():
    parameters = list(inspect.signature(Matcher).parameters)
    assert parameters == ["treated_ids", "pool_ids", "covariates", "exact", "caliper", "ratio", "progress"]


def test_strata_and_ratios_hold_in_every_pair(study):
    study.external = pd.concat([study.external, study.external.assign(id="X" + study.external["id"])])
    study.plan["matching"] = {"covariates": ["age"], "exact": ["sex"], "ratio": 2}
    results, sex = study.run(), pd.concat([study.trial, study.external]).set_index("id")["sex"]
    assert len({pair.external for pair in results.matching.pairs}) == results.groups.external.n == 40
    assert set(Counter(pair.treated for pair in results.matching.pairs).values()) == {2}
    assert all(sex[pair.treated] == sex[pair.external] for pair in results.matching.pairs)
    assert [row.covariate for row in results.matching.balance] == ["age"]


def test_an_infeasible_stratum_is_named_with_its_counts(study):
    study.trial["sex"], study.external["sex"] = ["F"] * 10 + ["M"] * 26 + [""] * 4, ["F"] * 3 + ["M"] * 57
    study.plan["matching"]["exact"] = ["sex"]
    study.refused(
        "matching.exact", "sex is F (5 treated, 3 in the pool)", "sex is (missing) (2 treated, 0 in the pool)"
    )


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"ratio": 4}, "matching.ratio", "20 treated 4 matches"),
        ({"ratio": 0}, "matching.ratio", "whole number"),
        ({"exact": ["change"]}, "matching.exact", "is the outcome"),
        ({"covariates": ["note"]}, "matching.covariates", "one for each subject"),
        ({"benchmarks": ["agee"]}, "matching.benchmarks", "Did you mean “age”?"),
    ],
)
def test_settings_that_cannot_work_are_refused(study, change, key, words):
    study.trial["note"], study.external["note"] = "n" + study.trial["id"], "n" + study.external["id"]
    study.plan["matching"] |= change
    study.refused(key, words)


def test_a_collinear_covariate_is_named_and_changes_nothing(study):
    before = study.run()
    for table in (study.trial, study.external):
        table["months"] = 12 * table["age"]
    study.plan["matching"]["covariates"].append("months")
    after = study.run()
    assert after.groups == before.groups
    assert [": months." in warning for warning in after.warnings if "Collinear" in warning] == [True]
    assert not any("Collinear" in warning or "separation" in warning for warning in before.warnings)


def test_the_balance_table_has_the_trials_controls_and_variance_ratios(study):
    match = study.run().matching
    treated, control = (study.trial.query(f"arm == '{arm}'")["age"] for arm in ("Drug", "Placebo"))
    pool = study.external.set_index("id")["age"]
    chosen, row = pool[[pair.external for pair in match.pairs]], match.balance[0]
    assert (row.control_mean, row.variance_ratio_before, row.variance_ratio_after, row.in_trial) == pytest.approx(
        (
            control.mean(),
            treated.var() / pool.var(),
            treated.var() / chosen.var(),
            (treated.mean() - control.mean()) / np.sqrt((treated.var() + pool.var()) / 2),
        )
    )


def test_poor_overlap_is_said_in_words(study):
    study.external["age"] += 25
    told = " ".join(study.run().warnings)
    assert "Overlap is poor" in told
    assert "inflates the type I error" in told
