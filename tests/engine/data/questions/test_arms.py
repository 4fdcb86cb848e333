"""An arm that is spelt with a slip."""

import pytest

import testtwice
from testtwice.data.questions.answers import answer


def test_a_stray_full_stop_in_an_arm_is_asked_about_and_the_remedy_gives_the_clean_result(study):
    clean = study.run()
    study.put("trial", 1, "arm", "Drug.")
    plan = testtwice.load_plan(study.write())
    with pytest.raises(testtwice.InputError, match=r"Is “Drug\.” the arm “Drug”"):
        testtwice.run(plan)
    (asked,) = (each for each in study.findings().cautions if each.question)
    assert testtwice.run(answer(plan, asked, True)).combined == clean.combined
