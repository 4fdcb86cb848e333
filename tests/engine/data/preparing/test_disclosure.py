"""A level of a category is not a subject's value, unless it is one subject's alone."""

import numpy as np
import pandas as pd
import pytest

from support.cautions import cohort_of, plan_of
from testtwice.core.cautions import WITHHELD
from testtwice.data.cohort.covariates import stratum_from


@pytest.fixture
def study(study):
    study.trial = study.trial.assign(
        SITEGR1=[701, 701, 703, 703] * 9 + [701, 703, 703, 718],
        seen=["2021-03-04", "2021-03-04", "2021-05-06", "2021-05-06"] * 10,
        BRTHYR=[1950, 1950, 1960, 1960] * 10,
        surname=[f"Name{number // 2}" for number in range(40)],
        weight=np.arange(40) // 2 + 60.5,
    )
    return study


@pytest.mark.parametrize(
    ("rule", "private"),
    [
        ({"column": "SITEGR1", "in": [701, 703]}, False),
        ({"column": "age", "min": 45}, False),
        ({"column": "sex", "in": ["F", "M", "Other"]}, False),
        ({"column": "SITEGR1", "in": [701, 718]}, True),
        ({"column": "SITEGR1", "in": [701, "01-701-1015"]}, True),
        ({"column": "id", "in": ["T001", "T002", "T003", "T004"]}, True),
        ({"column": "seen", "in": ["2021-03-04"]}, True),
        ({"column": "BRTHYR", "min": 1955}, True),
        ({"column": "surname", "in": ["Name0", "Name1"]}, True),
        ({"column": "weight", "in": [60.5, 61.5]}, True),
    ],
)
def test_a_filter_is_withheld_only_if_it_names_subjects(study, rule, private):
    study.plan["trial"]["where"] = [rule]
    cohort = cohort_of(plan_of(study))
    assert cohort.private_settings == ({"trial.where.0"} if private else set())
    everyone = np.arange(60)
    (whole,), (shown,) = (cohort.flow(everyone, hidden)[0].left_out for hidden in (False, True))
    assert shown.rule == (f"{rule['column']} is {WITHHELD}" if private else whole.rule)
    assert WITHHELD not in whole.rule
    assert "1015" not in " ".join(str(caution.without_subjects()) for caution in cohort.cautions())


def test_several_rows_of_one_subject_do_not_make_a_category(study):
    study.trial = pd.concat([study.trial.assign(week=week) for week in (12, 24)])
    study.plan["trial"]["where"] = [{"column": "week", "in": [24]}, {"column": "SITEGR1", "in": [701, 718]}]
    assert cohort_of(plan_of(study)).private_settings == {"trial.where.1"}


def test_a_recoding_of_one_subjects_outcome_is_withheld_but_a_code_for_missing_is_not(study):
    study.put("trial", 1, "change", 7.77)
    study.put("trial", 2, "age", 999)
    study.plan["trial"]["recode"] = {"change": {"7.77": 0.77}, "age": {"999": ""}}
    cohort = cohort_of(plan_of(study))
    assert cohort.private_settings == {"trial.recode.change"}
    assert sorted(str(sentence.without_subjects()) for sentence in cohort.preparation) == [
        "trial.csv: In age, “999” became missing in 1 row.",
        f"trial.csv: In change, {WITHHELD} became {WITHHELD} in 1 row.",
    ]


@pytest.mark.parametrize(
    ("name", "private"), [("SITEGR1", {"718"}), ("seen", {"2021-03-04", "2021-05-06"}), ("sex", set())]
)
def test_the_private_levels_of_a_covariate(study, name, private):
    study.external = study.external.assign(SITEGR1=701, seen="2021-03-04")
    columns = [group.frame.column(name, "").take(group.rows) for group in cohort_of(plan_of(study)).groups]
    assert stratum_from(name, columns, "matching.exact").private_levels == private
