"""A family of claims, a new data cut, and acknowledged cautions."""

from dataclasses import replace
from pathlib import Path

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from support.saved import alter, compute, computed, editor_of, in_json, members, save, verified
from support.studies import ROOT
from testtwice.analysis.disclosing import disclosure_of, recorded_of
from testtwice.analysis.road import analyse
from testtwice.core.cautions import Caution, Private, Question, Sentence, Severity
from testtwice.core.errors import InputError
from testtwice.core.progress import unwatched
from testtwice.data.table import Tables
from testtwice.exhibits.study.comparison import claim_holds, compare
from testtwice.exhibits.study.review import review_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, External, Filter, GroupSummary, Hypothesis, Plan, Summary, Trial
from testtwice.study import recovery
from testtwice.study.analyses import Study
from testtwice.study.claims import Endpoint, Member, adjusted_p_values, claims_of, endpoint_filter, proposed
from testtwice.study.editing import Editor
from testtwice.study.reading import read_study
from testtwice.study.storage import Storage, hash_of


@pytest.mark.parametrize(
    ("p_values", "holm", "in_sequence"),
    [  # R: p.adjust(p, "holm") and cummax(p)
        ([0.01, 0.04, 0.03, 0.005], [0.03, 0.06, 0.06, 0.02], [0.01, 0.04, 0.04, 0.04]),
        ([0.02, 0.02, 0.5, 1, 0.0001, 0.3], [0.1, 0.1, 1, 1, 0.0006, 0.9], [0.02, 0.02, 0.5, 1, 1, 1]),
        ([0.6, 0.7], [1, 1], [0.6, 0.7]),
    ],
)
def test_adjusted_p_values_are_those_of_r(p_values, holm, in_sequence):
    assert adjusted_p_values(p_values, "holm") == pytest.approx(holm, rel=1e-12)
    assert adjusted_p_values(p_values, "fixed-sequence") == in_sequence


@given(st.lists(st.floats(0, 1), min_size=1, max_size=6))
def test_holms_method_is_the_closure_of_bonferronis(p_values):
    count = len(p_values)
    subsets = [[at for at in range(count) if bits >> at & 1] for bits in range(1, 2**count)]
    closed = [
        max(min(1, len(subset) * min(p_values[at] for at in subset)) for subset in subsets if own in subset)
        for own in range(count)
    ]
    assert adjusted_p_values(p_values, "holm") == pytest.approx(closed)


def typed(effect, external=0.0, **hypothesis):
    """The trial's own standard error is 0.2."""
    groups = GroupSummary(50, effect, 1.0), GroupSummary(50, 0.0, 1.0), GroupSummary(500, external, 1.0)
    return Plan(summary=Summary(*groups), hypothesis=Hypothesis("higher", **hypothesis))


def family_of(*plans, multiplicity="fixed-sequence"):
    editor = Editor(Study.of(plans[0]))
    named = [Member(f"Claim {at}", plan, None if at else 0) for at, plan in enumerate(plans)]
    editor.set_family(named, multiplicity)
    return computed(editor)


def outcomes(editor):
    return [claim.outcome for claim in claims_of(editor.study).values()]


def test_a_claim_is_judged_with_those_before_it():
    editor = family_of(typed(1), typed(0.37), typed(1.1), typed(0.05), typed(1.2))
    assert outcomes(editor) == ["trial-alone", "depends-on-bias", "earlier-depends-on-bias", "fails", "lost-to-family"]
    editor.select(4)
    review = review_of(editor.study)
    assert review.claims.summary.startswith("3 of the 5 claims hold, tested in a fixed sequence")
    assert "this one is not shown" in str(review.cautions[0])
    editor.select(0)
    assert "holds in 2 of them" in review_of(editor.study).others


def test_under_holm_a_claim_may_need_the_external_controls_that_alone_would_not():
    editor = family_of(typed(0.48), typed(0), typed(0.01), typed(0.02), multiplicity="holm")
    first = editor.study.analyses[0].brief
    assert first.verdict == "robust" and 4 * first.rct_only.p_value > 0.025
    assert outcomes(editor)[0] == "depends-on-bias"
    assert claims_of(editor.study)[0].adjusted_p_value == pytest.approx(4 * first.combined.p_value)


def test_each_claim_brings_the_p_value_of_the_test_that_governs_it():
    editor = family_of(typed(0.37, prespecified="rct-only"), typed(1))
    assert claims_of(editor.study)[0].adjusted_p_value == pytest.approx(0.0322, abs=2e-3)  # z = 1.85
    assert outcomes(editor) == ["fails", "lost-to-family"]


def test_what_imbalance_explains_is_not_shown_and_counts_as_1():
    study = family_of(typed(0.37), typed(1)).study
    first = study.analyses[0]
    assert claim_holds(first)
    brief = structs.replace(first.brief, verdict="explained-by-imbalance")
    study = study.replacing(0, replace(first, recorded=replace(first.recorded, brief=brief)))
    assert claim_holds(study.analyses[0]) is False
    assert [(each.adjusted_p_value, each.holds) for each in claims_of(study).values()] == [(1, False)] * 2


def test_a_family_has_one_alpha():
    with pytest.raises(InputError, match=r"“Claim 0” has 0.025 and “Claim 1” has 0.05"):
        family_of(typed(1), typed(1, alpha=0.05))
    editor = family_of(typed(1), typed(1.1))
    editor.change_plan(typed(1, alpha=0.05))
    shown = review_of(computed(editor).study).claims
    assert "A family has one α" in shown.summary
    assert {row[1] for row in shown.table.rows} == {"Not yet judged"}


def test_no_claim_is_judged_while_another_lacks_results_and_a_copy_is_no_claim():
    editor = family_of(typed(1), typed(1.1))
    editor.duplicate("Aside")
    assert editor.study.family == [0, 1]
    editor.select(0)
    editor.change_plan(typed(0.9))
    assert claims_of(editor.study) == {}
    for _ in range(3):
        editor.undo()
    assert (len(editor.study.analyses), editor.study.family) == (1, [])


def test_another_endpoint_takes_over_no_direction_bound_or_margin():
    pain, arms = Filter("PARAMCD", ("PAIN",)), Filter("arm", ("High", "Placebo"))
    plan = Plan(
        trial=Trial(arm="arm", treated="High", control="Placebo", treated_name="80 mg", where=(arms, pain)),
        external=(External(where=(pain,)),),
        hypothesis=Hypothesis("lower", "non-inferiority", margin=2.0, units="mm"),
        borrowing=Borrowing(bias_bound=3.0),
    )
    endpoints = [Endpoint("PAIN", "Pain", None), Endpoint("WALK", "Walking", "higher")]
    made = proposed(Study.of(plan), [("High", "High"), ("Low", "Low")], endpoints)
    assert [each.name for each in made] == ["Pain, High", "Pain, Low", "Walking, High", "Walking, Low"]
    assert [each.place for each in made] == [0, None, None, None]
    assert (made[1].plan.hypothesis, made[1].plan.borrowing) == (plan.hypothesis, plan.borrowing)
    assert [each.plan.trial.treated_name for each in made] == ["80 mg", None] * 2
    last, walk = made[3].plan, Filter("PARAMCD", ("WALK",))
    assert (last.trial.where, last.external[0].where) == ((Filter("arm", ("Low", "Placebo")), walk), (walk,))
    assert (last.hypothesis, last.borrowing) == (
        Hypothesis("higher", "non-inferiority", endpoint="Walking"),
        Borrowing(),
    )
    assert endpoint_filter(with_value(plan, "external.0.where", ())) is None


def new_cut(editor, name, path, change=lambda lines: lines[:-1]):
    """The dataset of that name is replaced by a copy without its last subject."""
    dataset = next(each for each in reversed(editor.study.datasets) if each.name == name)
    path.write_bytes(b"".join(change(Path(dataset.uses[0][1]).read_bytes().splitlines(keepends=True))))
    editor.replace_datasets({dataset: (str(path), hash_of(path, unwatched))})


@pytest.fixture
def family(locked):
    locked.set_family([Member(each.name, each.plan, at) for at, each in enumerate(locked.study.analyses)], "holm")
    return locked


def test_a_new_cut_moves_all_but_the_primary_whose_twin_takes_its_place(family, tmp_path):
    before = family.study
    assert [(each.name, len(each.uses)) for each in before.datasets] == [("trial.csv", 2), ("external.csv", 2)]
    new_cut(family, "trial.csv", tmp_path / "cut2.csv")
    assert [each.brief is None for each in family.study.analyses] == [False, True, True]
    study = computed(family).study
    assert (study.analyses[0].plan, study.analyses[0].recorded) == (
        before.analyses[0].plan,
        before.analyses[0].recorded,
    )
    assert (study.family, study.analyses[2].name) == ([2, 1], "Analysis 1, new data")
    assert compare(study).results.rows[0][0] == "Analysis 1 (primary, earlier data)"
    changed = review_of(study).new_cut
    assert changed.summary.startswith("trial.csv was replaced by cut2.csv.")
    assert [sum(map(int, row[3].split(" / ")[:2])) for row in changed.table.rows] == [40, 39, 40, 39]
    family.undo()
    assert (family.study.analyses, family.study.cuts) == (before.analyses, ())
    family.redo()
    new_cut(family, "external.csv", tmp_path / "pool2.csv")
    assert [(each.plan.trial.file[-8:], each.plan.external[0].file[-9:]) for each in family.study.analyses[1:]] == [
        ("cut2.csv", "pool2.csv")
    ] * 2


def test_the_same_content_is_no_new_cut(family, tmp_path):
    with pytest.raises(InputError, match="same content"):
        new_cut(family, "trial.csv", tmp_path / "same.csv", lambda lines: lines)


def test_a_file_that_changes_on_disk_leaves_no_row_stale_unawares(family, study):
    family.duplicate("Third")
    study.put("trial", 1, "change", 1.25)
    study.write()
    compute(family, 2)
    assert family.study.analyses[1].recorded is None
    assert [family.study.is_on_earlier_data(each) for each in family.study.analyses] == [True, False, False]
    assert "(earlier data)" in review_of(family.study).claims.table.rows[0][0]


def test_settings_that_changed_after_a_cut_are_not_taken_for_the_datas_doing(family, tmp_path):
    new_cut(family, "trial.csv", tmp_path / "cut2.csv")
    family.change_plan(with_value(family.study.analysis.plan, "borrowing.bias_bound", 0.4))
    assert "The settings of “Variation 1” have changed too" in review_of(computed(family).study).new_cut.summary


ODD = Caution("odd", Severity.SERIOUS, "trial.file", Sentence("One subject, ", Private("T007"), ", is odd."), "By 3.")


def test_an_acknowledgement_needs_a_reason_and_lapses_when_the_caution_changes(locked):
    for caution, reason in ((ODD, " "), (replace(ODD, question=Question("?", "Yes", (), "No")), "Fine")):
        with pytest.raises(InputError, match="needs a reason"):
            locked.acknowledge(caution, reason)
    locked.acknowledge(ODD, "Checked")
    review = review_of(locked.study)
    assert review.acknowledged([ODD]).rows == (("One subject, T007, is odd. By 3.", "Checked"),)
    assert review.acknowledged([replace(ODD, detail="By 30.")]) is None
    locked.withdraw_acknowledgement(ODD)
    assert review_of(locked.study).reason_for(ODD) is None
    locked.undo()
    assert review_of(locked.study).reason_for(ODD) == "Checked"


@pytest.fixture
def whole(family, tmp_path):
    new_cut(family, "trial.csv", tmp_path / "without T004.csv")
    family.acknowledge(ODD, "T003 was checked")
    return computed(family)


def test_all_of_it_is_saved_recovered_and_verified(whole, tmp_path):
    save(whole, path := tmp_path / "review.ttstudy")
    (folder := tmp_path / "unpacked").mkdir()
    assert read_study(path, folder, unwatched)[0].record == whole.study.record
    recovery.keep(kept := tmp_path / "kept" / "unsaved.json", whole.study, Storage(), "")
    unsaved = msgspec.json.decode(kept.read_bytes(), type=recovery.Unsaved)
    assert recovery.restore(unsaved, folder, unwatched)[0].record == whole.study.record
    found = verified(path)
    assert found.differences == ()
    assert "by Holm's method, give the same adjusted p-values" in str(found)
    assert "“Analysis 1” is on data that a newer cut has replaced" in str(found)
    alter(path, "2/results.json", in_json(lambda results: results["combined"].update(p_value=1e-12)), cover_up=True)
    assert "another adjusted p-value or verdict for" in verified(path).differences[-1]
    alter(path, "review.json", in_json(lambda record: record.update(multiplicity="fixed-sequence")))
    assert "The family of claims, the data cuts" in verified(path).differences[0]


def test_none_of_it_names_a_subject_in_a_copy_or_a_report(whole, tmp_path):
    save(whole, path := tmp_path / "copy.ttstudy", patient_data=False)
    review = review_of(whole.study, disclosure_of(whole.study, Tables(), unwatched))
    assert review.reason_for(ODD) == "(withheld) was checked"
    for text in (b"".join(members(path).values()).decode(), repr(review)):
        assert not any(subject in text for subject in ("T003", "T004", "T007"))
    assert review.claims == review_of(whole.study).claims
    assert verified(path, tmp_path).differences == ()


@pytest.mark.parametrize("key", ["population.where", "trial.subgroup"])
def test_subjects_in_the_populations_rules_or_a_subgroups_are_sealed_too(key, study, tmp_path):
    editor = editor_of(study.write())
    editor.change_plan(with_value(editor.study.analysis.plan, key, (Filter("id", not_in=("T003",)),)))
    save(computed(editor), path := tmp_path / "copy.ttstudy", patient_data=False)
    assert b"T003" not in b"".join(members(path).values())
    assert verified(path, tmp_path).differences == ()


@pytest.mark.parametrize("name", ["format_3.ttstudy", "format_3_no_data.ttstudy"])
def test_the_frozen_studies_of_format_3_open_whole(name, tmp_path):
    study, storage = read_study(ROOT / "tests/frozen" / name, tmp_path, unwatched)
    assert (storage.altered, study.family, study.multiplicity, len(study.cuts)) == ((), [2, 1], "holm", 1)
    review = review_of(study)
    assert review.claims.table.rows and review.new_cut.table.rows
    assert review.acknowledged(()).rows[0][1] == "Kept to show what the first submission gave."
    assert [each.plan.borrowing.bias_bound for each in study.analyses] == [0, 0.2, 0]
    if storage.patient_data:
        again = claims_of(study, [recorded_of(analyse(each.plan, hold=False)).brief for each in study.analyses])
        for at, claim in claims_of(study).items():
            assert (claim.adjusted_p_value, claim.outcome) == (
                pytest.approx(again[at].adjusted_p_value),
                again[at].outcome,
            )
