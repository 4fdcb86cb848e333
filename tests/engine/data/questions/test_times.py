import pytest

from support.cautions import codebook_of, mended, plan_of, questions_of
from testtwice.analysis.road import analyse
from testtwice.core.errors import InputError

KIND = "time-as-measurement"


def with_time(study, time, *flags):
    for source, table in (("trial", study.trial), ("external", study.external)):
        table[time] = table["change"].abs()
        for flag in flags:
            table[flag] = ([0, 1, 1] * 20)[: len(table)]
        study.plan[source]["outcome"] = time
    return plan_of(study)


@pytest.mark.parametrize(
    ("time", "flags", "found"),
    [
        ("survtime", ["failcens", "survcens"], "survcens"),
        ("failtime", ["survcens", "failcens"], "failcens"),
        ("time", ["status"], "status"),
        ("OS_MONTHS", ["PFS_STATUS", "OS_STATUS"], "OS_STATUS"),
        ("followUpDays", ["died"], "died"),
    ],
)
def test_a_time_with_its_flag_is_asked_about_and_the_events_value_is_not_guessed(study, time, flags, found):
    plan = with_time(study, time, *flags)
    assert found in str(questions_of(plan, KIND)[0].headline)
    assert codebook_of(plan).outcome_kind.value == "time-to-event"
    plan = mended(plan, KIND)
    assert plan.model.flag == found
    with pytest.raises(InputError) as waiting:
        analyse(plan)
    assert all(problem.unset for problem in waiting.value.problems)


@pytest.mark.parametrize(("outcome", "flag"), [("days", "marital_status"), ("weight", "died"), ("time", "smoker")])
def test_a_measurement_is_not_asked_about(study, outcome, flag):
    plan = with_time(study, outcome, flag)
    assert questions_of(plan) == []
    assert codebook_of(plan).outcome_kind.value == "continuous"


def test_the_kind_of_outcome_is_suggested_from_its_values(study):
    study.trial["change"] = [0, 1, 1, 0] * 10
    assert codebook_of(plan_of(study)).outcome_kind.value == "binary"
    study.trial["change"] = range(40)
    assert codebook_of(with_time(study, "AVAL", "CNSR")).outcome_kind.value == "time-to-event"
    del study.plan["trial"]["outcome"]
    assert codebook_of(plan_of(study)).outcome_kind is None
