import pandas as pd
import pytest

from support.cautions import cohort_of, mended, plan_of, questions_of
from testtwice.data.questions.answers import answer
from testtwice.plan.schema import Filter

TREATED, SHARED = "treated-in-pool", "subjects-on-both-sides"


def stack(study):
    study.trial = pd.concat([study.trial, study.external.assign(arm="Registry")])
    study.plan["external"]["file"] = "trial.csv"


@pytest.mark.parametrize("column", ["arm", "TRT01P", "treatment_group", "cohort"])
def test_treated_patients_in_the_pool_are_found_before_there_is_a_hypothesis(study, column):
    study.external[column] = ["Drug"] * 25 + ["Placebo"] * 30 + ["Low dose"] * 5
    del study.plan["hypothesis"], study.plan["matching"]
    (caution,) = questions_of(plan_of(study))
    assert "25 of the pool's 60 rows" in str(caution.headline)
    assert caution.question.remedy == f"Keep only {column} = Placebo"
    assert len(cohort_of(mended(plan_of(study), TREATED)).pool_ids) == 30


def test_a_pool_without_the_control_arm_loses_just_the_treated(study):
    study.external["arm"] = ["Drug"] * 25 + ["Usual care"] * 30 + [""] * 5
    assert len(cohort_of(mended(plan_of(study), TREATED)).pool_ids) == 35


def test_a_filter_on_the_wrong_arm_is_replaced(study):
    study.external["arm"] = ["Drug"] * 25 + ["Placebo"] * 35
    study.plan["external"]["where"] = [{"column": "arm", "in": ["Drug"]}]
    assert mended(plan_of(study), TREATED).external[0].where == (Filter("arm", ("Placebo",)),)


def test_other_columns_of_ones_and_zeros_are_not_taken_for_arms(study):
    study.trial["arm"] = [1, 0] * 20
    study.plan["trial"] |= {"treated": 1, "control": 0}
    study.external = study.external.assign(prior_therapy=1, group=1, smoker=1)
    assert questions_of(plan_of(study)) == []


@pytest.mark.parametrize("kind", [TREATED, SHARED])
@pytest.mark.parametrize("with_ids", [True, False])
def test_either_remedy_mends_a_stacked_file_with_no_filter(study, kind, with_ids):
    stack(study)
    if not with_ids:
        del study.plan["trial"]["id"], study.plan["external"]["id"]
    assert [caution.kind for caution in questions_of(plan_of(study))] == [TREATED, SHARED]
    plan = mended(plan_of(study), kind)
    assert questions_of(plan) == []
    assert cohort_of(plan).pool_outcomes.tolist() == study.external["change"].tolist()


def test_two_remedies_taken_from_one_codebook_both_hold(study):
    study.external["arm"] = ["Drug"] * 10 + ["Placebo"] * 50
    study.external.loc[57:, "id"] = ["T001", "T002", "T003"]
    plan = plan_of(study)
    for caution in questions_of(plan):
        plan = answer(plan, caution, remedy=True)
    cohort = cohort_of(plan)
    assert cohort.pool_ids.tolist() == study.external["id"][10:57].tolist()
    assert cohort.private_settings == {"external.0.where.1"}
    assert "T001" not in repr(plan.answers)


def test_where_no_filter_would_leave_a_pool_the_reviewer_is_given_an_empty_one(study):
    study.external = study.external[:40].assign(id=study.trial["id"])
    plan = plan_of(study)
    (caution,) = questions_of(plan, SHARED)
    assert (caution.question.remedy, caution.question.denial) == ("Add a filter", "They are different people")
    assert answer(plan, caution, remedy=True).external[0].where == (Filter(),)
