import numpy as np
import pandas as pd
import pytest
from msgspec.structs import astuple

import testtwice
from support.studies import ROOT, numbers_of, pdf_text
from testtwice.analysis.road import analyse
from testtwice.plan.files import read_plan
from testtwice.report.document import report_pdf


def save(study, name, table):
    table.to_csv(study.folder / name, index=False)
    return name


def warned(results, *words):
    return any(all(word in warning for word in words) for warning in results.warnings)


@pytest.fixture
def adam(study):
    """ADSL of 40, and two visits each; but T001 has no row, T003 no week 24, and T002 is not in the population."""
    wide = study.trial
    adsl = wide[["id", "age", "sex"]].assign(TRT01P=wide["arm"], ITTFL=["Y", "N"] + ["Y"] * 38)
    visits = [wide[["id", "change"]].assign(TRTP=wide["arm"], AVISITN=week, DTYPE="") for week in (8, 24)]
    visits[0]["change"] = 99.5
    visits[1].loc[[4, 6, 8, 10], "DTYPE"] = "LOCF"
    study.wide, study.trial = wide, pd.concat([visits[0][1:], visits[1].drop([0, 2])])
    study.plan["trial"] |= {
        "subjects": save(study, "adsl.csv", adsl),
        "arm": "TRTP",
        "where": [{"column": "AVISITN", "in": [24]}, {"column": "ITTFL", "in": ["Y"]}],
    }
    return study


def test_with_a_subject_level_file_a_dropout_counts_as_missing(adam):
    results = adam.run()
    treated, control, _ = results.flow
    assert (treated.unit, treated.rows_read, treated.read, treated.missing_outcome, treated.analysed) == (
        "subjects",
        37,
        20,
        2,
        18,
    )
    assert [(step.count, step.rows) for step in treated.left_out] == [(0, 19), (0, 0)]
    assert [(step.count, step.rows) for step in control.left_out] == [(0, 20), (1, 1)]
    assert (control.missing_outcome, control.analysed, treated.imputed, control.imputed) == (0, 19, 4, 0)
    assert results.groups.treated.mean == pytest.approx(adam.wide["change"][4::2].mean())
    assert warned(results, "missing outcome", "2 of 20 treated", "uneven")
    assert warned(results, "imputed", "4 of 18 treated (22%)", "uneven")
    assert "Of those, imputed (DTYPE is set) 4 (22%) 0 (0%)" in pdf_text(report_pdf(adam.findings()))


def test_a_population_flag_that_only_the_file_has_leaves_out_and_does_not_count_as_missing(adam):
    adam.trial["PPFL"] = np.where(adam.trial["id"] == "T005", "N", "Y")
    adam.plan["trial"]["where"].append({"column": "PPFL", "in": ["Y"]})
    treated = adam.run().flow[0]
    assert (treated.left_out[-1].count, treated.missing_outcome, treated.analysed) == (1, 2, 17)


def test_the_file_wins_a_shared_column(adam):
    adam.trial["age"] = 50
    assert adam.run().matching.balance[0].treated_mean == 50


def test_rows_of_unlisted_subjects_are_counted_and_ids_that_never_meet_are_refused(adam):
    adam.trial["id"] = adam.trial["id"].replace({"T040": "T999"})
    results = adam.run()
    assert (results.flow[1].read, results.flow[1].left_out[0].count, results.flow[1].missing_outcome) == (21, 1, 1)
    assert warned(results, "not being in adsl.csv")
    adam.trial["id"] = "x" + adam.trial["id"]
    adam.refused("trial.subjects", "no id in common")


def test_several_rows_left_are_told_apart(adam):
    del adam.plan["trial"]["where"][0]
    assert adam.refused("trial.id", "“T004”", "differ in AVISITN and change").options == ("AVISITN", "change")


@pytest.mark.parametrize(("tie", "expected"), [("later", [3, 5, 8]), ("earlier", [2, 5, 8])])
def test_the_row_nearest_a_day_within_a_window(study, tie, expected):
    rows = [
        ("a", 100, 1),
        ("a", 160, 2),
        ("a", 176, 3),
        ("b", 168, None),
        ("b", 196, 5),
        ("c", 197, 6),
        ("d", 140, 8),
        ("d", None, 9),
    ]
    study.external = pd.DataFrame(rows, columns=["id", "day", "change"])
    study.plan["external"]["nearest"] = {"column": "day", "target": 168, "min": 140, "max": 196, "tie": tie}
    del study.plan["matching"]
    results = study.run()
    assert (results.groups.external.n, results.groups.external.mean) == (3, pytest.approx(np.mean(expected)))
    assert [step.rows for step in results.flow[2].left_out] == [3, 2]
    assert (results.flow[2].read, results.flow[2].missing_outcome) == (4, 1)  # c has no row in the window
    study.external.loc[8] = ("d", 140, 7)
    study.refused("external.0.id", "“d”", "differ in change")


def test_a_baseline_value_comes_from_a_long_file(study):
    study.external.loc[59, "age"] = np.nan
    expected = numbers_of(study.run())
    ages = study.external[["id", "age"]][:59].rename(columns={"age": "AVAL"}).assign(PARAMCD="AGE", ABLFL="Y")
    others = [ages.assign(AVAL=1, ABLFL=""), ages.assign(AVAL="<5", PARAMCD="ALT")]
    where = [{"column": "PARAMCD", "in": ["AGE"]}, {"column": "ABLFL", "in": ["Y"]}]
    file = save(study, "adlb.csv", pd.concat([*others, ages[::-1]]))
    study.plan["external"]["baseline"] = [{"name": "age", "file": file, "value": "AVAL", "where": where}]
    study.refused("external.0.baseline.0.name", "already")
    del study.external["age"]
    results = study.run()
    assert numbers_of(results) == expected
    assert "found for 59 subjects of 60" in results.preparation[0]
    assert [file.name for file in results.inputs] == ["trial.csv", "external.csv", "adlb.csv"]
    where.pop()
    study.refused("external.0.baseline.0.value", "differ in ABLFL and AVAL")


def test_several_sources_each_with_its_own_names_levels_and_units_make_one_pool(study):
    expected = numbers_of(study.run())
    other = study.external[25:].rename(columns={"id": "patient", "age": "months", "sex": "gender"})
    other = other.assign(months=other["months"] * 10, gender=other["gender"].map({"F": 2, "M": 1}))
    study.external = study.external[:25]
    second = {
        "name": "Claims",
        "file": save(study, "claims.csv", other),
        "id": "patient",
        "outcome": "change",
        "rename": {"months": "age", "gender": "sex"},
        "recode": {"sex": {"1": "M", "2": "F"}},
        "multiply": {"age": 0.1},
    }
    study.plan["external"] = [study.plan["external"], second]
    findings = study.findings()
    assert numbers_of(findings.results) == expected
    assert [(part.source, part.read) for part in findings.results.flow[2:]] == [("external.csv", 25), ("Claims", 35)]
    assert sum(spread.group.n for spread in findings.evidence.description.distributions.of_sources) == 20
    assert "Claims: age was multiplied by 0.1 in 35 rows." in findings.results.preparation
    second["include"] = False
    assert study.run().matching.pool_size == 25


def test_an_id_in_two_sources_is_two_people_with_a_warning(study):
    study.plan["external"] = [
        study.plan["external"],
        study.plan["external"] | {"file": save(study, "b.csv", study.external[:5])},
    ]
    results = study.run()
    assert results.matching.pool_size == 65
    assert len({pair.external for pair in results.matching.pairs}) == 20
    assert warned(results, "more than one external source: 5 ids")


def test_one_stacked_file_works_but_its_source_column_is_never_matched_on(study):
    expected = numbers_of(study.run())
    study.trial = pd.concat([study.trial.assign(source="trial"), study.external.assign(source="registry")])
    study.plan["external"] |= {"file": "trial.csv", "where": [{"column": "source", "in": ["registry"]}]}
    assert numbers_of(study.run()) == expected
    study.plan["matching"]["covariates"].append("source")
    study.refused("matching.covariates", "which source")


def test_recoding_is_simultaneous_counted_and_can_make_a_value_missing(study):
    study.put("external", 1, "age", "")
    expected = numbers_of(study.run())
    study.external["sex"] = study.external["sex"].map({"F": "M", "M": "F"})
    study.put("external", 1, "age", 999)
    assert warned(study.run(), "age is 999 for 1 subject", "code for missing")
    study.plan["external"]["recode"] = {"sex": {"F": "M", "M": "F", "U": ""}, "age": {"999": ""}}
    results = study.run()
    assert numbers_of(results) == expected
    assert "external.csv: In age, “999” became missing in 1 row." in results.preparation
    assert warned(results, "“U”, which no row")


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"rename": {"yeers": "age"}}, "external.0.rename.yeers"),
        ({"recode": {"sx": {"a": "b"}}}, "external.0.recode.sx"),
        ({"recode": {"id": {"E001": "b"}}}, "external.0.recode.id"),
        ({"multiply": {"age": 0}}, "external.0.multiply.age"),
        ({"subtract": "change"}, "external.0.subtract"),
        ({"responder": {"min": 2, "max": 1}}, "external.0.responder"),
        ({"sheet": "Week 24"}, "external.0.sheet"),
        ({"nearest": {"column": "age", "target": 5, "min": 50}}, "external.0.nearest.target"),
        ({"bands": [{"name": "b", "column": "age", "cuts": [60, 50]}]}, "external.0.bands.0.cuts"),
        ({"bands": [{"name": "b", "column": "age", "cuts": [60], "labels": ["one"]}]}, "external.0.bands.0.labels"),
        ({"bands": [{"name": "b", "column": "b", "cuts": [60]}]}, "external.0.bands.0.column"),
    ],
)
def test_a_faulty_preparation_is_refused_at_its_key(study, change, key):
    study.plan["external"] |= change
    study.refused(key)


def test_doubtful_data_are_warned_of_and_plain_data_are_not(study):
    doubts = ("other units", "only in", "code for missing", "both in")
    assert not any(warned(study.run(), doubt) for doubt in doubts)
    study.external["age"] *= 12
    study.external["sex"] = study.external["sex"].replace({"F": "Female"})
    study.put("trial", 2, "change", -99)
    study.put("external", 1, "id", "T001")
    results = study.run()
    assert warned(results, "age may be in other units")
    assert warned(results, "“F” only in the trial", "“Female” only in external.csv")
    assert warned(results, "change is -99")
    assert warned(results, "both in the trial", "1 subject by id")


def test_a_difference_that_lands_on_the_threshold_is_a_response(study):
    assert 7.8 - 8.3 < -0.5 < 7.7 - 8.2  # in binary, neither is −0.5
    del study.plan["matching"]
    study.external = pd.DataFrame(
        {"id": list("abcde"), "change": [7.8, 7.7, 7.9, 5, None], "base": [8.3, 8.2, 8.3, None, 8]}
    )
    study.plan["external"]["subtract"] = "base"
    assert study.run().groups.external.mean == pytest.approx(-1.4 / 3)
    study.plan["external"]["responder"] = {"max": -0.5}
    results = study.run()
    assert (results.groups.external.mean, results.flow[2].missing_outcome) == (pytest.approx(2 / 3), 2)
    assert warned(results, "responder in", "but not in")


def test_a_text_level_makes_a_responder_and_na_there_is_asked_about(study):
    del study.plan["matching"]
    study.external["change"] = ["CR", "PR", "PD", "", "NA"] * 12
    study.plan["external"]["responder"] = {"in": ["CR", "PR"]}
    study.refused("external.0.outcome", "ambiguous")
    study.plan["external"]["reading"] = {"na": "missing"}
    group = study.run().groups.external
    assert (group.n, group.mean) == (36, pytest.approx(2 / 3))


def test_bands_of_the_outcome_are_no_covariate(study):
    for source in ("trial", "external"):
        study.plan[source]["bands"] = [{"name": "did well", "column": "change", "cuts": [1]}]
    study.plan["matching"]["covariates"] = ["did well"]
    study.refused("matching.covariates", "is the outcome")


def test_a_frozen_plan_with_every_kind_of_preparation_still_runs():
    plan = read_plan(ROOT / "tests/frozen/format_1_files.toml")
    groups = analyse(plan, hold=False).results.groups
    # By hand from the four small files: the treated change by −1 and 0, so one of two responds.
    assert [(group.n, group.mean) for group in astuple(groups)] == [(2, 0.5), (2, 0.0), (2, 0.5)]


def test_a_frozen_plan_with_dates_for_limits_still_runs():
    groups = testtwice.run(read_plan(ROOT / "tests/frozen/format_1_dates.toml")).groups
    # By hand: every row that a date should leave out has the value 50.
    assert [(group.n, group.mean) for group in astuple(groups)] == [(2, 2.0), (2, 0.5), (2, 0.5)]


def test_ids_that_lost_their_leading_zeros_in_one_file_are_joined_by_number(study):
    study.trial["id"] = [f"{number:03}" for number in range(81, 121)]
    expected = numbers_of(study.run())
    study.trial[["id", "age"]].assign(id=range(81, 121)).to_csv(study.folder / "adsl.csv", index=False)
    study.trial = study.trial.drop(columns="age")
    study.plan["trial"]["subjects"] = "adsl.csv"
    results = study.run()
    assert numbers_of(results) == expected
    assert any("19 subjects with and without leading zeros" in warning for warning in results.warnings)
