import pytest

from support.cautions import cautions_of

DIFFERENT, ONE_SIDE = "outcome-derived-differently", "outcome-level-on-one-side"


def visit(number):
    return {"where": [{"column": "AVISITN", "in": [number]}]}


@pytest.fixture
def adam(study):
    for table in (study.trial, study.external):
        table[["CHG", "AVAL", "BASE"]] = table[["change", "age", "age"]].to_numpy()
        table["AVISITN"] = ([12, 12, 24, 24] * 15)[: len(table)]
        table["best"] = (["CR", "PR", "SD", "PD"] * 15)[: len(table)]
    return study


@pytest.mark.parametrize(
    ("trial", "external", "words"),
    [
        ({"responder": {"max": 1}}, {}, "made a responder in trial.csv, but not in external.csv"),
        ({"responder": {"max": 1}}, {"responder": {"min": 1}}, "1 where change is at least 1"),
        ({"outcome": "AVAL", "subtract": "BASE"}, {"outcome": "AVAL"}, "AVAL minus BASE in the trial, and AVAL in"),
        ({"outcome": "AVAL", "subtract": "BASE"}, {"outcome": "BASE", "subtract": "AVAL"}, "BASE minus AVAL in"),
        ({"outcome": "CHG"}, {"outcome": "AVAL"}, "CHG in the trial, and AVAL in external.csv"),
        (visit(24), visit(12), "AVISITN is 24 in the trial, and 12 in external.csv"),
        (
            {"outcome": "sex", "recode": {"sex": {"F": 1, "M": 0}}},
            {"outcome": "sex", "recode": {"sex": {"F": 0, "M": 1}}},
            "recoded differently",
        ),
    ],
)
def test_an_outcome_that_is_derived_differently(adam, trial, external, words):
    adam.plan["trial"] |= trial
    adam.plan["external"] |= external
    (caution,) = cautions_of(adam, DIFFERENT)
    assert words in str(caution)
    assert caution.key.startswith("external.0.")


@pytest.mark.parametrize(
    ("trial", "external"),
    [
        ({"outcome": "CHG"}, {"outcome": "AVAL", "subtract": "BASE"}),
        ({"outcome": "CHG"}, {"outcome": "change"}),
        (
            {"outcome": "best", "responder": {"in": ["CR", "PR"]}},
            {"outcome": "best", "responder": {"in": ["pr", "CR"]}},
        ),
        (visit(24), visit("24")),
    ],
)
def test_the_same_outcome_by_another_road_raises_nothing(adam, trial, external):
    adam.plan["trial"] |= trial
    adam.plan["external"] |= external
    assert cautions_of(adam, DIFFERENT) + cautions_of(adam, ONE_SIDE) == []


def test_a_response_spelt_otherwise_in_the_pool(adam):
    adam.external["best"] = adam.external["best"].replace({"PR": "Partial"})
    for source in ("trial", "external"):
        adam.plan[source] |= {"outcome": "best", "responder": {"in": ["CR", "PR"]}}
    (caution,) = cautions_of(adam, ONE_SIDE)
    assert "“PR” only in the trial, and “Partial” only in external.csv" in str(caution.without_subjects())


def test_an_outcome_coded_0_and_1_on_one_side_and_1_and_2_on_the_other(study):
    study.trial["change"], study.external["change"] = [0, 1] * 20, [1, 2] * 30
    assert "“0” only in the trial, and “2” only in" in str(cautions_of(study, ONE_SIDE)[0])
    study.external["change"] = 0
    assert cautions_of(study, ONE_SIDE) == []


def test_one_source_stacked_twice(study):
    pool = study.plan["external"]
    study.plan["external"] = [pool, {"file": "external.csv", "outcome": "change"}]
    assert "60 rows of external.csv twice" in str(cautions_of(study, "source-twice")[0])
    study.external[::-1].drop(columns="id").to_csv(study.folder / "copy.csv", index=False)
    study.plan["external"] = [pool, {"file": "copy.csv", "outcome": "change"}]
    assert "external.csv and copy.csv have the very same 60" in str(cautions_of(study, "source-twice")[0])
    study.plan["external"] = [pool | {"where": [{"column": "sex", "in": [sex]}]} for sex in "FM"]
    assert cautions_of(study, "source-twice") == []
