"""Set-ups that would give a wrong number without a word: each is put right, asked about or refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import testtwice
from support.cautions import mended, plan_of, questions_of
from support.studies import numbers_of
from testtwice.data import name_hints
from testtwice.data.preparing.units import DAYS_IN, converted_times
from testtwice.data.questions.answers import answer
from testtwice.plan.keys import with_value


def kinds_asked(study):
    return [caution.kind for caution in questions_of(plan_of(study))]


def numbers(plan):
    return numbers_of(testtwice.run(plan))


def refusal_of(study):
    with pytest.raises(testtwice.InputError) as refused:
        testtwice.run(plan_of(study))
    return str(refused.value)


def tables(study):
    return study.trial, study.external


@pytest.fixture
def survival(study):
    """Months to death, under ADaM's names."""
    generator = np.random.default_rng(3)
    for table, source in zip(tables(study), ("trial", "external"), strict=True):
        table["AVAL"] = generator.exponential(12, len(table)).round(0) + 1
        table["CNSR"] = (generator.random(len(table)) < 0.3).astype(int)
        study.plan[source]["outcome"] = "AVAL"
    del study.plan["matching"]
    study.plan["model"] = {"type": "time-to-event", "measure": "hazard-ratio", "censored": "CNSR"}
    return study


@pytest.mark.parametrize("name", ["patient_id", "USUBJID", "Subject", "PatientNo", "id", "MRN", "record_id"])
def test_an_id_that_repeats_is_asked_about_where_none_is_named(study, name):
    del study.plan["external"]["id"]
    study.external = study.external.drop(columns="id").assign(**{name: np.arange(60) // 2 + 100})
    (caution,) = questions_of(plan_of(study))
    assert "only 30 different values in 60 rows" in str(caution)
    with pytest.raises(testtwice.InputError, match="left more than once"):
        testtwice.run(answer(plan_of(study), caution, remedy=True))


def test_an_id_that_only_numbers_the_rows_does_not_hide_the_patients(study):
    study.external["patient_id"] = np.arange(60) // 2
    assert kinds_asked(study) == ["rows-as-people"]


def test_other_columns_that_repeat_are_no_ids(study):
    del study.plan["external"]["id"]
    tens = np.arange(60) // 6
    study.external = study.external.assign(site_id=tens, patient_age=tens, SUBJID=tens, USUBJID=np.arange(60))
    assert kinds_asked(study) == []


@pytest.mark.parametrize(("unit", "days"), [("WEEKS", 7), ("Day", 1), ("yrs", 365.25), ("Month(s)", 30.4375)])
def test_times_are_converted_to_the_trials_unit(survival, unit, days):
    expected = testtwice.run(plan_of(survival))
    survival.trial["AVALU"], survival.external["AVALU"] = "MONTHS", unit
    survival.external["AVAL"] *= 30.4375 / days
    results = testtwice.run(plan_of(survival))
    assert results.combined == expected.combined
    assert any("AVALU" in warning for warning in results.warnings) == (days != 30.4375)


def test_times_in_several_units_within_a_source_are_converted_row_by_row(survival):
    expected = testtwice.run(plan_of(survival))
    for table in tables(survival):
        in_days = table.index % 4 == 0
        table["AVALU"] = np.where(in_days, "DAYS", "MONTHS")
        table.loc[in_days, "AVAL"] *= 30.4375
    assert testtwice.run(plan_of(survival)).combined == expected.combined


def test_a_plan_that_converts_by_a_multiplier_is_not_converted_twice_and_a_wrong_one_is_asked_about(survival):
    expected = testtwice.run(plan_of(survival))
    survival.trial["AVALU"], survival.external["AVALU"] = "MONTHS", "DAYS"
    survival.external["AVAL"] *= 30.4375
    survival.plan["external"]["multiply"] = {"AVAL": 1 / 30.4375}
    assert testtwice.run(plan_of(survival)).combined == expected.combined
    survival.plan["external"]["multiply"] = {"AVAL": 1 / 7}
    assert testtwice.run(mended(plan_of(survival), "other-units")).combined == expected.combined


@given(st.integers(1, 100_000), st.sampled_from(list(DAYS_IN)), st.sampled_from(list(DAYS_IN)))
def test_a_time_that_was_written_in_another_unit_comes_back_exactly(tenths, unit, other):
    written = tenths / 10 * DAYS_IN[unit] / DAYS_IN[other]
    assert unit == other or converted_times(np.array([written]), other, unit)[0] == tenths / 10


def test_units_in_names_are_asked_about_and_the_remedy_converts(survival):
    expected = testtwice.run(plan_of(survival))
    survival.trial = survival.trial.rename(columns={"AVAL": "os_months"})
    survival.external["OS (weeks)"] = survival.external.pop("AVAL") * 30.4375 / 7
    survival.plan["trial"]["outcome"], survival.plan["external"]["outcome"] = "os_months", "OS (weeks)"
    assert testtwice.run(mended(plan_of(survival), "other-units")).combined == expected.combined


def test_other_units_in_avalu_are_asked_about(study):
    for table, source, unit in zip(tables(study), ("trial", "external"), ("mg/dL", "mmol/L"), strict=True):
        table["CHG"], table["AVALU"], study.plan[source]["outcome"] = table["change"], unit, "CHG"
    assert "CHG is in mmol/L in external.csv, by AVALU. In the trial CHG is in mg/dL" in refusal_of(study)
    study.external["AVALU"] = "MG/DL"
    assert kinds_asked(study) == []
    study.put("external", 1, "AVALU", "g/L")
    assert kinds_asked(study) == ["several-units"]


@pytest.mark.parametrize("spread", [4, 22])
def test_pounds_beside_kilograms_are_named_even_where_no_match_is_possible(study, spread):
    generator = np.random.default_rng(0)
    for table in tables(study):
        table["weight"] = generator.normal(80, spread, len(table)).clip(40).round(1)
    study.plan["matching"]["covariates"] = ["age", "weight"]
    expected = testtwice.run(plan_of(study))
    study.external["weight"] /= 0.45359237
    assert "Pounds and kilograms" in refusal_of(study)
    assert testtwice.run(mended(plan_of(study), "other-units")).combined == expected.combined


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("weight_lbs", "lb"),
        ("Glucose (mg/dL)", "mg/dL"),
        ("Creatinine, µmol/L", "µmol/L"),
        ("osMonths", "months"),
        ("Weight at 6 months", None),
        ("chg_week24", None),
        ("first_year", None),
    ],
)
def test_the_unit_within_a_name(text, unit):
    assert name_hints.unit_within(text) == unit


def test_another_endpoint_is_asked_about_even_under_the_trials_name(survival):
    expected = numbers(plan_of(survival))
    survival.external["relapse"] = survival.external["AVAL"] / 2
    plan = plan_of(survival)
    assert numbers(mended(with_value(plan, "external.0.outcome", "relapse"), "other-endpoint")) == expected
    survival.plan["external"]["rename"] = {"relapse": "AVAL"}
    assert kinds_asked(survival) == ["other-endpoint"]


def test_a_time_between_two_dates_is_the_same_outcome_as_a_number_of_days(survival):
    expected = testtwice.run(plan_of(survival))
    survival.external["start"] = pd.Timestamp("2020-01-01")
    survival.external["end"] = survival.external["start"] + pd.to_timedelta(survival.external.pop("AVAL"), "D")
    survival.plan["external"] |= {"outcome": "end", "subtract": "start"}
    assert testtwice.run(plan_of(survival)).combined == expected.combined
    survival.trial["AVALU"] = "MONTHS"
    assert kinds_asked(survival) == ["other-units"]


def test_parameters_that_name_different_events_are_asked_about(survival):
    survival.trial["PARAMCD"], survival.external["PARAM"] = "OS", "Progression-free survival"
    assert kinds_asked(survival) == ["other-endpoint"]
    survival.external["PARAM"] = "Time to death"
    assert kinds_asked(survival) == []


def test_a_time_with_the_flag_of_another_is_asked_about(shared):
    plan = testtwice.load_plan(shared / "cases/model_time_to_event.toml")
    assert questions_of(plan) == []
    assert {each.kind for each in questions_of(with_value(plan, "model.event", "survcens"))} == {"flag-of-another-time"}


@pytest.mark.parametrize(
    ("drug", "control"),
    [("Drug", "Placebo"), ("Drug + SOC", "SOC"), ("A", "Standard of care"), (1, 0), ("Y", "N"), (54, 0), ("T", "C")],
)
def test_swapped_arms_are_asked_about_and_the_right_way_round_is_not(study, drug, control):
    study.trial["arm"] = [drug, control] * 20
    study.plan["trial"] |= {"treated": drug, "control": control}
    expected = numbers(plan_of(study))
    study.plan["trial"] |= {"treated": control, "control": drug}
    assert numbers(mended(plan_of(study), "arms-swapped")) == expected


@pytest.mark.parametrize(("yes", "no"), [("Y", "N"), ("1", "0")])
def test_a_flag_that_is_yes_or_blank_keeps_its_non_responders(study, yes, no):
    for table, source in zip(tables(study), ("trial", "external"), strict=True):
        table["flag"] = np.where(table["change"] > 1, yes, no)
        study.plan[source] |= {"outcome": "flag", "responder": {"in": [yes]}}
    expected = numbers(plan_of(study))
    study.external["flag"] = study.external["flag"].replace(no, "")
    assert numbers(mended(plan_of(study), "blank-flag")) == expected


def test_a_covariate_that_is_yes_or_blank_is_asked_about(study):
    for table in tables(study):
        table["smoker"] = np.where(table["sex"] == "M", "Y", "N")
    study.plan["matching"]["covariates"] = ["age", "smoker"]
    expected = numbers(plan_of(study))
    study.external["smoker"] = study.external["smoker"].replace("N", "")
    assert numbers(mended(plan_of(study), "blank-flag")) == expected


def test_recoding_a_blank_leaves_a_subject_with_no_row_missing(study):
    study.external[["id", "age", "sex"]].to_csv(study.folder / "subjects.csv", index=False)
    study.put("external", 1, "change", "")
    study.external = study.external[:55]
    study.plan["external"] |= {"subjects": "subjects.csv", "recode": {"change": {"": 0}}}
    results = study.run()
    assert results.flow[-1].missing_outcome == 5
    assert "a blank became “0” in 1 row" in " ".join(results.preparation)


def test_a_flag_for_death_renamed_to_the_censoring_flag_is_turned_round(survival):
    expected = numbers(plan_of(survival))
    survival.external["death"] = 1 - survival.external.pop("CNSR")
    survival.plan["external"]["rename"] = {"death": "CNSR"}
    assert numbers(mended(plan_of(survival), "event-as-censoring")) == expected


def test_a_flag_that_every_source_reads_backwards_is_turned_round_in_the_model(survival):
    expected = numbers(plan_of(survival))
    survival.plan["model"]["event"] = survival.plan["model"].pop("censored")
    assert numbers(mended(plan_of(survival), "censoring-flag-as-event")) == expected


@pytest.mark.parametrize(("lacking", "words"), [(1, "censored subjects?"), (0, "events?")])
def test_times_that_only_the_censored_or_only_the_events_lack_are_asked_about(survival, lacking, words):
    times = survival.external["AVAL"]
    survival.external["AVAL"] = times.mask((survival.external["CNSR"] == lacking) & (times.index < 40))
    assert f"lack the times of {words}" in refusal_of(survival)


def test_a_few_subjects_with_neither_time_nor_flag_are_only_counted(survival):
    survival.external.loc[:9, ["AVAL", "CNSR"]] = np.nan
    assert kinds_asked(survival) == []


def test_a_summary_of_observations_is_no_imputation(study):
    del study.plan["matching"]
    study.external["DTYPE"] = ["AVERAGE", "Minimum", "MAXIMUM", "LOCF", "WOCF", ""] * 10
    study.plan["external"]["imputed"] = "missing"
    assert study.run().groups.external.n == 40


@pytest.mark.parametrize("section", ["matching", "weighting"])
@pytest.mark.parametrize("name", ["age", "sex"])
@pytest.mark.parametrize(("table", "side"), [("trial", "the treated"), ("external", "the external controls")])
def test_a_covariate_that_one_side_wholly_lacks_is_refused(study, section, name, table, side):
    study.plan[section] = study.plan.pop("matching")
    getattr(study, table)[name] = ""
    study.refused(f"{section}.covariates", f"{name} has no value for any of {side}")


@pytest.mark.parametrize("without", [lambda table: table.assign(age=""), lambda table: table.drop(columns="age")])
def test_a_covariate_that_one_of_several_sources_lacks_is_asked_about(study, without):
    expected = testtwice.run(plan_of(study))
    other = study.external.assign(id="X" + study.external["id"], change=study.external["change"] + 0.01)
    without(other).to_csv(study.folder / "other.csv", index=False)
    study.plan["external"] = [study.plan["external"], study.plan["external"] | {"file": "other.csv"}]
    plan = plan_of(study)
    assert testtwice.run(mended(plan, "source-lacks-covariate")).combined == expected.combined
    assert testtwice.run(answer(plan, *questions_of(plan), remedy=False)).matching.pool_size == 120


def test_a_censoring_flag_of_another_column_leaves_the_outcome_alone(study):
    for table in tables(study):
        table["change"] = table["change"].abs()
    expected = numbers(plan_of(study))
    study.trial["CNSR"] = [0, 0, 1, 1] * 10
    assert kinds_asked(study) == ["time-as-measurement"]  # nothing else is there for it to be about
    study.trial["OS"] = np.arange(40) + 1
    assert numbers(plan_of(study)) == expected


def test_a_year_among_dates_is_blamed_and_can_be_recoded(study):
    study.external["diagnosed"] = pd.date_range("2019-01-01", periods=60).strftime("%Y-%m-%d")
    study.put("external", 8, "diagnosed", "2019")
    study.plan["external"]["where"] = [{"column": "diagnosed", "min": "2019-01-11"}]
    study.refused("external.0.where.0", "“2019” in row 8")
    study.plan["external"]["recode"] = {"diagnosed": {"2019": "2019-07-01"}}
    assert study.run().matching.pool_size == 51


def test_a_covariate_with_no_level_in_common_is_asked_about(study):
    study.external["sex"] = study.external["sex"].map({"F": "Female", "M": "Male"})
    assert "Is sex coded in another way in external.csv?" in refusal_of(study)
