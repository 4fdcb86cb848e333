"""A note stands under a table where it applies, and only there."""

import numpy as np
import pandas as pd
import pytest

from testtwice.exhibits.outcome import by_group, model_sections
from testtwice.exhibits.sensitivity.sensitivity import sensitivity

HAZARD = {"type": "time-to-event", "measure": "hazard-ratio", "event": "died"}


def groups_note(study):
    findings = study.findings()
    return by_group(findings.plan, findings.evidence).table.note


def comparisons_note(study):
    findings = study.findings()
    return model_sections(findings.plan, findings.evidence)[0].parts[0].note


@pytest.fixture
def timed(study):
    del study.plan["matching"]
    for table in (study.trial, study.external):
        table["change"], table["died"] = np.arange(1, len(table) + 1), 1
    study.plan["model"] = dict(HAZARD)
    return study


def test_sas_gives_no_median_for_a_curve_that_ends_at_one_half(timed):
    assert "one half" not in groups_note(timed)  # each curve rests at a half, but then falls
    timed.trial.loc[(timed.trial.arm == "Drug") & (timed.trial.change > 20), "died"] = 0
    assert "The curve of the treated ends at exactly one half" in groups_note(timed)


@pytest.mark.parametrize("column", ["age", "sex"])
@pytest.mark.parametrize("model", [{}, HAZARD])
def test_sas_drops_those_who_lack_a_covariate(timed, model, column):
    timed.plan["model"] = model | {"adjust": ["age", "sex"]}
    if not model:
        timed.trial, timed.external = timed.trial.drop(columns="died"), timed.external.drop(columns="died")
    assert "leave such subjects out" not in groups_note(timed)
    for row in (1, 2, 5):
        timed.put("trial", row, column, None)
    assert "missing for 3 subjects of the trial" in groups_note(timed)


def test_sas_has_another_standard_error_for_an_adjusted_rate_ratio(study):
    del study.plan["matching"]
    for table in (study.trial, study.external):
        table["change"] = np.random.default_rng(0).negative_binomial(1, 0.2, len(table))
    study.plan["model"] = {"type": "count"}
    assert "GENMOD" not in comparisons_note(study)
    study.plan["model"]["adjust"] = ["age"]
    assert "GENMOD" in comparisons_note(study)


def test_a_single_arm_names_only_the_strata_and_covariates_that_its_model_has(timed):
    timed.plan |= {"single_arm": True, "model": HAZARD | {"adjust": ["age"], "strata": ["sex"]}}
    del timed.plan["trial"]["control"]
    assert "adjusted for age, stratified by sex" in sensitivity(timed.findings()).tests.note
    timed.external = timed.external.drop(columns=["age", "sex"])
    assert sensitivity(timed.findings()).tests.note.startswith("The hazard ratio, treated over control. ")


def test_satterthwaites_method_differs_only_once_a_visit_is_missed(study):
    del study.plan["matching"]
    noise = np.random.default_rng(0).normal
    for name in ("trial", "external"):
        table = getattr(study, name).merge(pd.DataFrame({"week": [4, 8]}), how="cross")
        setattr(study, name, table.assign(change=table.change + noise(size=len(table))))
    study.plan["model"] = {"type": "repeated", "visit": "week", "at": 8}
    assert "Satterthwaite" not in comparisons_note(study)
    study.trial = study.trial.drop(index=1)
    assert "Satterthwaite" in comparisons_note(study)
