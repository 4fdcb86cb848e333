import numpy as np
import pytest

from support.studies import numbers_of


def test_every_row_is_accounted_for(study):
    study.trial.loc[:3, "arm"] = "Low dose"
    study.trial["age"] = np.arange(40)
    study.put("trial", 39, "change", "")
    study.put("trial", 11, "age", "")
    study.plan["trial"]["where"] = [{"column": "age", "min": 8, "max": 38}]
    flow = {part.group: part for part in study.run().flow}
    counts = {
        group: (
            part.read,
            [step.count for step in part.left_out],
            part.missing_outcome,
            part.not_matched,
            part.analysed,
        )
        for group, part in flow.items()
    }
    assert counts == {
        "treated": (18, [0, 3], 1, 0, 14),
        "control": (18, [0, 3], 0, 0, 15),
        "other": (4, [4, 0], 0, 0, 0),
        "external": (60, [], 0, 46, 14),
    }


@pytest.mark.parametrize("written", [1, 1.0, "1", " 1.0 "])
def test_values_are_compared_as_a_person_would(study, written):
    expected = numbers_of(study.run())
    study.trial["arm"] = ["1.0 ", "0", " 1", "0.0"] * 10
    study.plan["trial"] |= {"treated": written, "control": 0}
    assert numbers_of(study.run()) == expected


def test_ids_are_text(study):
    study.external["id"] = ["1", "01", "001", *map(str, range(4, 61))]
    study.plan["external"]["where"] = [{"column": "id", "in": ["001", 4, 5]}]
    del study.plan["matching"]
    assert study.run().groups.external.mean == pytest.approx(study.external["change"][2:5].mean())


def test_without_ids_a_subject_is_its_row_number_before_any_filter(study):
    study.external["id"] = range(1, 61)
    study.plan["external"]["where"] = [{"column": "age", "min": 50}]
    expected = numbers_of(study.run())
    del study.plan["external"]["id"]
    assert numbers_of(study.run()) == expected


def test_text_in_rows_that_are_filtered_out_does_no_harm(study):
    study.external["visit"] = ["screening"] + ["final"] * 59
    study.put("external", 1, "change", "not done")
    study.plan["external"]["where"] = [{"column": "visit", "in": ["final", "finl"]}]
    results = study.run()
    assert results.matching.pool_size == 59
    assert any("“finl”, which no row" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("table", "column", "value", "key", "words"),
    [
        ("trial", "change", "<0.5", "trial.outcome", ("“<0.5”", "row 7 (line 8) of trial.csv")),
        ("external", "change", "inf", "external.0.outcome", ("infinite", "row 7")),
        ("external", "change", "1e200", "external.0.outcome", ("out of range",)),
        ("external", "age", ">89", "matching.covariates", ("“>89”", "external.csv", "categorical")),
        ("trial", "age", "-Infinity", "matching.covariates", ("infinite",)),
        ("trial", "id", "T002", "trial.id", ("“T002”", "row 2", "row 7")),
        ("trial", "id", " ", "trial.id", ("is empty in row 7",)),
    ],
)
def test_a_bad_cell_is_refused_with_its_value_and_row(study, table, column, value, key, words):
    study.put(table, 7, column, value)
    study.refused(key, *words)


@pytest.mark.parametrize(
    ("section", "change", "key", "words"),
    [
        ("trial", {"file": "trail.csv"}, "trial.file", ("Did you mean “trial.csv”?",)),
        ("trial", {"outcome": "chnage"}, "trial.outcome", ("Did you mean “change”?",)),
        ("trial", {"arm": "xyz"}, "trial.arm", ("“id”, “age”",)),
        ("trial", {"treated": "Active"}, "trial.treated", ("“Drug” or “Placebo”",)),
        ("trial", {"control": " drug"}, "trial.control", ("two different arms",)),
        ("trial", {"where": [{"column": "arm", "in": ["Drug"]}]}, "trial.where.0", ("nobody in the control arm",)),
        ("trial", {"where": [{"column": "age", "min": 9, "max": 1}]}, "trial.where.0", ("Swap",)),
        ("trial", {"where": [{"column": "sex", "min": 1}]}, "trial.where.0", ("not a number",)),
        ("trial", {"where": [{"column": "id", "in": ["T001", "T002", "T004"]}]}, "trial.treated", ("at least two",)),
        ("external", {"where": [{"column": "age", "max": 45}]}, "matching.covariates", ("too small", "20 treated")),
        ("matching", {"covariates": ["age", "Change"]}, "matching.covariates", ("is the outcome",)),
        ("matching", {"covariates": ["age", "AGE"]}, "matching.covariates", ("twice",)),
        ("matching", {"categorical": ["site"]}, "matching.categorical", ("not a covariate",)),
        ("matching", {"caliper": -1}, "matching.caliper", ("0 or more",)),
        ("hypothesis", {"alpha": 2.5}, "hypothesis.alpha", ("one-sided",)),
        ("hypothesis", {"margin": float("nan")}, "hypothesis.margin", ("0 or more",)),
    ],
)
def test_a_bad_choice_is_refused_at_its_key(study, section, change, key, words):
    study.plan[section] |= change
    study.refused(key, *words)


def test_times_that_come_with_cnsr_are_never_averaged(study):
    study.external["CNSR"], study.external["AVAL"] = [0, 1] * 30, range(-1, 59)
    study.plan["external"]["outcome"] = "AVAL"
    study.refused("model.type", "CNSR", "never be averaged")


def test_a_constant_outcome_is_refused_even_where_rounding_would_give_it_an_sd(study):
    study.trial["change"] = 0.1
    study.refused("trial.outcome", "no variance")


def test_a_zero_one_outcome_warns_that_the_tests_are_liberal(study):
    for table in (study.trial, study.external):
        table["change"] = (table["change"] > 1).astype(int)
    study.plan["model"] = {"type": "continuous"}
    assert any("liberal" in warning for warning in study.run().warnings)


def test_subjects_in_both_trial_and_pool_are_warned_of(study):
    study.plan["external"] = {"file": "trial.csv", "outcome": "change"}
    assert any("Found both in the trial" in warning and "40 subjects" in warning for warning in study.run().warnings)


def test_a_mistyped_arm_is_pointed_out_and_an_unseen_difference_is_none(study):
    study.put("trial", 1, "arm", "Drug.")
    study.put("trial", 3, "arm", "Ｄｒｕｇ\u200b")
    results = study.run()
    assert results.groups.treated.n == 19
    assert any("“Drug.”. Is that a slip?" in warning for warning in results.warnings)


def test_the_flow_gives_a_long_filter_in_full(study):
    study.plan["external"]["where"] = [{"column": "age", "in": list(range(40, 80))}]
    assert study.run().flow[2].left_out[0].rule.endswith("77, 78 or 79")
