import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import testtwice
from support.cautions import codebook_of, cohort_of, plan_of
from support.studies import SmallStudy
from testtwice.exhibits.subjects import flow_table
from testtwice.plan.files import plan_text, write_plan

SITES = ["701", "703", "704", ""] * 15


def pool_where(study, **rule):
    study.external["site"] = SITES
    study.plan["external"]["where"] = [{"column": "site", **rule}]
    return cohort_of(plan_of(study))


@pytest.mark.parametrize(
    ("rule", "kept", "told"),
    [
        ({"not_in": [701, "703"]}, {"704", ""}, "site is other than 701 or 703"),
        ({"missing": True}, {""}, "site is missing"),
        ({"missing": False}, {"701", "703", "704"}, "site is known"),
        ({"not_in": [703], "min": 702}, {"704"}, "site is at least 702 and other than 703"),
    ],
)
def test_is_not_and_is_missing(study, rule, kept, told):
    cohort = pool_where(study, **rule)
    assert {SITES[row] for row in cohort.pools[0].rows} == kept
    (left_out,) = cohort.externals[0].flow[0].left_out
    assert (left_out.rule, left_out.count) == (told, 60 - 15 * len(kept))


@settings(max_examples=10)
@given(st.lists(st.sampled_from([701, "703", 704.0]), min_size=1))
def test_in_and_not_in_part_the_rows_between_them(tmp_path_factory, values):
    study = SmallStudy(tmp_path_factory.mktemp("parts"))
    parts = [pool_where(study, **{key: values}).pools[0].rows.tolist() for key in ("in", "not_in")]
    assert sorted(parts[0] + parts[1]) == list(range(60))


def test_a_slip_in_what_is_left_out_is_cautioned(study):
    assert "names “7001”, which no row" in str(pool_where(study, not_in=[7001]).cautions()[0])


def test_is_missing_does_not_guess_at_na_among_text(study):
    study.external["region"] = ["EU", "NA", ""] * 20
    study.plan["external"]["where"] = [{"column": "region", "missing": True}]
    study.refused("external.0.where.0", "“NA”", "ambiguous")
    study.plan["external"]["reading"] = {"na": "missing"}
    assert len(cohort_of(plan_of(study)).pool_ids) == 40


def test_a_draft_with_nothing_ticked_is_kept_and_waits(study, tmp_path):
    study.plan["external"]["where"] = [{"column": "sex", "not_in": []}]
    assert study.refused("external.0.where.0", "to leave out").unset
    write_plan(plan_of(study), tmp_path / "draft.toml")
    assert testtwice.load_plan(tmp_path / "draft.toml").external[0].where[0].not_in == ()


def test_imputed_outcomes_count_as_missing_only_if_the_plan_says_so(study):
    study.trial["DTYPE"] = ["LOCF", ""] * 4 + [""] * 32
    study.put("trial", 1, "change", None)
    study.plan["model"] = {"missing_shift": {"treated": 2.0}}
    assert "imputed" not in plan_text(plan_of(study), None)
    assert "imputed_as_missing" not in study.run().to_json()
    study.plan["trial"]["imputed"] = "missing"
    results, observed = study.run(), study.trial["change"][8::2]
    treated = results.flow[0]
    assert (treated.missing_outcome, treated.imputed_as_missing, treated.analysed, treated.imputed) == (4, 3, 16, 0)
    assert results.groups.treated.estimate == pytest.approx(observed.mean() - 2 * 4 / 20)
    assert ("Imputed rows (DTYPE is set) counted as missing", "(3)", "(0)") in flow_table(results.flow[:2]).rows
    assert codebook_of(plan_of(study)).source("trial").flags_imputation


def test_an_observed_row_is_nearer_than_an_imputed_one_that_counts_as_missing(study):
    study.external = study.external[:4].assign(id=list("aabb"), day=[168, 150, 168, 150], DTYPE=["LOCF", "", "", ""])
    study.plan["external"] |= {"imputed": "missing", "nearest": {"column": "day", "target": 168}}
    assert cohort_of(plan_of(study)).pools[0].rows.tolist() == [1, 2]
