"""Set-ups that can be analysed, but are unlikely to be what was meant."""

import pytest

from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Summary


def of_kind(findings, kind):
    return [caution for caution in findings.cautions if caution.kind == kind]


@pytest.mark.parametrize(
    ("margin", "bound", "keys"), [(0.1, 0.05, []), (0.1, 5, ["borrowing.bias_bound"]), (1, 0, ["hypothesis.margin"])]
)
def test_a_margin_or_a_bound_of_one_or_more_on_a_rate(margin, bound, keys):
    counts = Summary(*(GroupSummary(100, events=events) for events in (30, 60, 60)))
    hypothesis = Hypothesis("higher", "non-inferiority", margin)
    plan = Plan(
        summary=counts, hypothesis=hypothesis, borrowing=Borrowing(bias_bound=bound), model=ModelSettings("continuous")
    )
    assert [caution.key for caution in of_kind(analyse(plan, hold=False), "amount-beyond-one")] == keys


def test_an_adjustment_that_extrapolates(study):
    del study.plan["matching"]
    study.plan["model"] = {"adjust": ["age"]}
    assert of_kind(study.findings(), "extrapolation") == []
    study.external["age"] = range(100, 160)
    (caution,) = of_kind(study.findings(), "extrapolation")
    assert f"{study.trial['age'].mean():.4g}, is outside the external controls' range, 100 to 159" in str(caution)
    assert "159" not in str(caution.without_subjects())


@pytest.mark.parametrize(
    ("flag", "read_as", "kinds"),
    [
        ("death", "censored", ["event-as-censoring"]),
        ("OS_EVENT", "censored", ["event-as-censoring"]),
        ("status", "censored", ["event-as-censoring"]),
        ("CNSR", "event", ["censoring-flag-as-event"]),
        ("death", "event", []),
        ("failcens", "censored", []),
        ("failcens", "event", []),
    ],
)
def test_a_flag_that_is_read_against_its_name(study, flag, read_as, kinds):
    del study.plan["matching"]
    for table in (study.trial, study.external):
        table["change"], table[flag] = table["age"], ([0, 0, 1, 1] * 15)[: len(table)]
    study.plan["model"] = {"type": "time-to-event", read_as: flag, "horizon": 60}
    assert [caution.kind for caution in study.findings().cautions if "backwards" in str(caution)] == kinds


@pytest.mark.parametrize("tables", [["trial", "external"], ["external"]])
@pytest.mark.parametrize(("key", "section"), [("covariates", "matching"), ("adjust", "model")])
def test_a_covariate_too_small_to_square_is_refused_and_a_multiplier_mends_it(study, tables, key, section):
    del study.plan["matching"]
    study.plan[section] = {key: ["age"]}
    expected = study.run().borrowing.estimate
    for name in tables:
        getattr(study, name)["age"] *= 1e-300
    study.refused(f"{section}.{key}", "age", "multiplier")
    for name in tables:
        getattr(study, name)["age"] *= 1e250
        study.plan[name]["multiply"] = {"age": 1e50}
    assert study.run().borrowing.estimate == pytest.approx(expected)


def test_an_outcome_too_small_to_square_is_refused(study):
    for table in (study.trial, study.external):
        table["change"] *= 1e-300
    study.refused("trial.outcome")
