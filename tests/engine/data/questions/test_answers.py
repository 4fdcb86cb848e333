import tomllib
from contextlib import suppress

import pytest

import testtwice
from support.cautions import mended, plan_of, questions_of
from support.studies import ROOT, expected_of, numbers_of
from testtwice.analysis.road import analyse, finish
from testtwice.analysis.simulations import Simulations
from testtwice.core.cautions import Severity
from testtwice.core.errors import InputError
from testtwice.data.questions.answers import answer
from testtwice.plan.files import plan_text, write_plan
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Hypothesis, ModelSettings, Summary
from testtwice.study.settings import changes

KIND = "treated-in-pool"
# None of these may be raised by an analysis that is set up rightly.
SET_UP_KINDS = {
    KIND,
    "time-as-measurement",
    "covariate-is-outcome",
    "code-for-missing",
    "outcome-derived-differently",
    "outcome-level-on-one-side",
    "source-twice",
    "event-as-censoring",
    "amount-beyond-one",
    "extrapolation",
}


@pytest.fixture
def plan(study):
    study.external["arm"] = ["Drug"] * 10 + ["Placebo"] * 50
    for table in (study.trial, study.external):
        table["group"] = table["arm"]
    return plan_of(study)


def denied(plan):
    return answer(plan, *questions_of(plan), remedy=False)


def found(plan, kind):
    return [caution for caution in analyse(plan, hold=False).cautions if caution.kind == kind]


def refusal_of(plan):
    with pytest.raises(InputError) as refused:
        testtwice.run(plan)
    return str(refused.value)


def test_an_open_question_stops_a_run_with_its_evidence_and_lines_that_settle_it(study, plan):
    del study.plan["matching"]
    message = refusal_of(plan)
    assert "10 of the pool's 60 rows" in message
    lines = tomllib.loads("\n".join(line for line in message.splitlines() if line.startswith("    ")))
    assert lines == {"external": {"where": [{"column": "arm", "in": ["Placebo"]}]}, "answers": [{"kind": KIND}]}
    study.plan["answers"] = lines["answers"]
    results = testtwice.run(plan_of(study))
    assert results.groups.external.n == 60
    assert any("answered “All are controls”" in warning for warning in results.warnings)
    del study.plan["answers"]
    study.plan["external"] |= lines["external"]
    assert testtwice.run(plan_of(study)).groups.external.n == 50


@pytest.mark.parametrize("written", [{"kind": "source-twice"}, {"kind": KIND, "about": "group"}, {}])
def test_an_answer_to_something_else_settles_nothing(study, plan, written):
    study.plan["answers"] = [written]
    assert KIND in refusal_of(plan_of(study))


def test_a_question_about_typed_numbers_holds_the_verdict_too():
    counts = (testtwice.GroupSummary(n=100, events=events) for events in (30, 60, 60))
    hypothesis = Hypothesis("higher", "non-inferiority", margin=10)
    plan = testtwice.Plan(summary=Summary(*counts), hypothesis=hypothesis, model=ModelSettings("continuous"))
    assert "[hypothesis]\n    margin = 0.1\n" in refusal_of(plan)
    (asked,) = finish(plan, None, Simulations()).questions
    assert testtwice.run(answer(plan, asked, remedy=True)).verdict == "not-significant"
    meant = answer(plan, asked, remedy=False)
    assert "answered “No: 1,000 points”" in " ".join(testtwice.run(meant).warnings)
    assert "Is the margin 20" in refusal_of(with_value(meant, "hypothesis.margin", 20))


def test_a_check_that_cannot_be_made_is_asked_about_and_the_others_are_still_made(study, plan):
    study.put("trial", 1, "change", -999)
    study.write()
    pool = study.folder / "external.csv"
    pool.write_text(pool.read_text().replace("group", "arm", 1))
    message = refusal_of(plan)
    assert "The check of who is in the pool could not be made" in message
    assert "code-for-missing" in message


def test_a_stored_analysis_is_computed_with_the_caution_and_is_written_as_before(plan):
    assert [caution.severity for caution in found(plan, KIND)] == [Severity.GRAVE]
    assert "answers" not in plan_text(plan, None)


def test_a_denial_changes_no_number_and_leaves_a_note(plan, tmp_path):
    write_plan(denied(plan), tmp_path / "answered.toml")
    answered = testtwice.load_plan(tmp_path / "answered.toml")
    assert questions_of(answered) == []
    (note,) = found(answered, KIND)
    assert note.severity == Severity.NOTE
    assert "10 of the pool's 60 rows" in str(note.headline)
    assert "the reviewer answered “All are controls”" in str(note.without_subjects().headline)
    assert numbers_of(analyse(answered).results) == numbers_of(analyse(plan, hold=False).results)


def test_an_answer_reads_well_in_the_history(plan):
    assert changes(plan, denied(plan)) == (
        "Asked “Does the external file hold treated patients too?”, the reviewer answered “All are controls”."
    )


def test_an_answer_outlasts_other_edits_and_lapses_with_its_column_or_file(study, plan):
    answered = denied(plan)
    assert questions_of(with_value(answered, "trial.outcome", "age"), KIND) == []
    assert len(questions_of(with_value(answered, "trial.arm", "group"), KIND)) == 1
    study.put("external", 60, "arm", "Drug")
    study.write()
    (again,) = questions_of(answered, KIND)
    assert len(answer(answered, again, remedy=False).answers) == 1


def test_a_remedy_is_noted_and_settles_nothing_once_undone(plan):
    plan = mended(plan, KIND)
    assert "answered “Keep only arm = Placebo”" in str(found(plan, "remedy-taken")[0])
    undone = with_value(plan, "external.0.where", ())
    assert len(questions_of(undone, KIND)) == 1
    assert found(undone, "remedy-taken") == []


def test_an_answer_written_by_hand_about_no_setting_is_ignored(study):
    study.plan["answers"] = [{"mended": True, "given": {key: "x"}} for key in ("nothing.here", "trial", "trial.7")]
    assert found(plan_of(study), "remedy-taken") == []


def raised_by(path):
    return {caution.kind for caution in analyse(testtwice.load_plan(path)).cautions} & SET_UP_KINDS


@pytest.mark.parametrize("path", sorted(ROOT.glob("resources/*/example/*.toml")), ids=lambda path: path.stem)
def test_no_example_raises_a_doubt_about_its_set_up(path):
    assert raised_by(path) == set()


def test_no_core_case_raises_a_doubt_about_its_set_up(shared):
    raised = {path.stem: raised_by(path) for path in (shared / "cases").glob("core_*.toml")}
    assert len(raised) > 10
    assert {name: kinds for name, kinds in raised.items() if kinds} == {}


def test_no_case_whose_answer_is_numbers_raises_a_question(shared):
    asked = {}
    for path in (shared / "cases").glob("*.toml"):
        expected = expected_of(path.stem)
        with suppress(InputError):  # a case that this version cannot yet read
            if not expected.keys() & {"refused", "or_refused"}:
                plan = testtwice.load_plan(path)
                typed = not input_of(plan).has_subjects
                found = finish(plan, None, Simulations()).questions if typed else questions_of(plan)
                asked[path.stem] = [str(caution) for caution in found]
    assert len(asked) > 100
    assert {name: found for name, found in asked.items() if found} == {}


def test_every_question_of_a_faulty_case_takes_either_answer(shared):
    kinds = set()
    for path in (*shared.glob("cases/fault_*.toml"), *shared.glob("cases/misread_*.toml")):
        plan = testtwice.load_plan(path)
        for caution in questions_of(plan) if input_of(plan).has_subjects else ():
            kinds.add(caution.kind)
            for remedy in {False, bool(caution.question.edits)}:
                left = questions_of(answer(plan, caution, remedy), caution.kind)
                assert caution.key not in [each.key for each in left], path.stem
    assert len(kinds) >= 10


def test_a_frozen_answer_still_holds():
    plan = testtwice.load_plan(ROOT / "tests/frozen/format_1_answers.toml")
    assert questions_of(plan) == []
    assert [caution.severity for caution in found(plan, "subjects-on-both-sides")] == [Severity.NOTE]
