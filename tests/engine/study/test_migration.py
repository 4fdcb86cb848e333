"""Studies of earlier releases: the frozen ones, and those altered as their release could have written them."""

import shutil

import pytest

import testtwice
from support.saved import alter, computed, in_json, members, rewrite, save, verified
from support.studies import ROOT
from testtwice.analysis.verification import CORRECTIONS, corrections_since
from testtwice.cli import run_command
from testtwice.core.progress import unwatched
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Plan, Summary, Trial
from testtwice.study.editing import Editor
from testtwice.study.reading import read_study


@pytest.fixture
def old(tmp_path):
    return shutil.copy(ROOT / "tests/frozen/format_1.ttstudy", tmp_path / "old.ttstudy")


def swap(listing):
    listing["analyses"][0]["primary"], listing["analyses"][1]["primary"] = False, True


def add_entries(path, *entries):
    added = [
        {"time": "2026-01-01T00:00:00+00:00", "user": "u", "analysis": name, "text": text} for name, text in entries
    ]
    alter(path, "history.json", in_json(lambda history: history.extend(added)), cover_up=True)


def test_title_blocks_that_differed_become_the_primarys_and_nothing_is_lost(old, tmp_path):
    for member, author, paper in (("1/plan.toml", b"First", b"letter"), ("3/plan.toml", b"Third", b"a4")):
        block = b'paper = "%s"\nauthor = "%s"\nbound_reason = "%s reason"' % (paper, author, author)
        alter(old, member, lambda text, block=block: text.replace(b'paper = "letter"', block), cover_up=True)
    study, storage = read_study(old, tmp_path, unwatched)
    assert not storage.altered
    assert [(each.plan.report.author, each.plan.report.paper) for each in study.analyses] == [("First", "letter")] * 3
    assert [each.plan.report.bound_reason for each in study.analyses] == ["First reason", None, "Third reason"]
    assert study.history[-1].analysis == "Adjusted"
    assert "was Third, now First" in study.history[-1].text
    assert "was a4, now letter" in study.history[-1].text

    save(Editor(study), new := tmp_path / "new.ttstudy", storage=storage)
    again, storage = read_study(new, tmp_path, unwatched)
    assert (again, storage.format, storage.altered) == (study, 3, ())


def test_verify_says_what_format_1_cannot_show_even_once_it_is_saved_again(old, tmp_path):
    printed = str(verified(old))
    assert "no hash of names and notes" in printed
    assert "did not record what was locked" in printed
    study, storage = read_study(old, tmp_path, unwatched)
    save(Editor(study), old, storage=storage)
    found = verified(old)
    assert found.differences == ()
    assert "no hash of names and notes" not in str(found)
    assert "did not record what was locked" in str(found)


def test_a_swapped_primary_is_found_from_the_history(old):
    alter(old, "study.json", in_json(swap))
    assert "“Variation 1” is marked as primary, but is not the analysis" in verified(old).differences[0]


def test_a_primary_without_results_does_not_pass(old):
    alter(old, "study.json", in_json(lambda listing: listing["analyses"][0].update(results=None)))
    assert "“Sponsor's” is the primary analysis, but has no results." in verified(old).differences


@pytest.mark.parametrize("name", ["format_1", "format_2", "today"])
@pytest.mark.parametrize("member_too", [False, True])
def test_a_study_whose_exploratory_results_were_removed_does_not_pass(locked, tmp_path, name, member_too):
    if name == "today":
        save(locked, path := tmp_path / "review.ttstudy")
    else:
        path = shutil.copy(ROOT / f"tests/frozen/{name}.ttstudy", tmp_path / "review.ttstudy")
    alter(path, "study.json", in_json(lambda listing: listing["analyses"][1].update(results=None)))
    if member_too:
        rewrite(path, {member: held for member, held in members(path).items() if member != "analyses/2/results.json"})
    assert any("results" in each and "recomputed" not in each for each in verified(path).differences)


def test_an_analysis_that_was_saved_before_its_results_were_in_passes(locked, tmp_path):
    locked.change_plan(with_value(locked.study.analysis.plan, "borrowing.bias_bound", 0.4))
    save(locked, path := tmp_path / "review.ttstudy")
    assert verified(path).differences == ()


def test_a_lock_is_followed_through_changes_of_name(old, tmp_path):
    add_entries(
        old,
        ("Final", "Renamed from “Sponsor's”."),
        ("Mistyped", "Renamed from “Final”."),
        ("Mistyped", "Undone: Renamed from “Final”."),
        ("Sponsor's", "Renamed from “Variation 1”."),
    )

    def rename(listing):
        listing["analyses"][0]["name"], listing["analyses"][1]["name"] = "Final", "Sponsor's"

    alter(old, "study.json", in_json(rename))
    assert read_study(old, tmp_path, unwatched)[1].altered == ()
    alter(old, "study.json", in_json(swap))
    assert read_study(old, tmp_path, unwatched)[1].altered != ()


def test_results_that_a_correction_changes_still_open_and_the_correction_is_named(old, tmp_path):
    alter(old, "2/results.json", in_json(lambda results: results["groups"]["treated"].update(n=23)), cover_up=True)
    study, storage = read_study(old, tmp_path, unwatched)
    assert (study.analyses[1].recorded.brief.groups.treated.n, storage.altered) == (23, ())
    (cause,) = verified(old).causes
    assert cause.startswith("“Variation 1” was computed by TestTwice 0.1.0. A correction")
    assert "Summary rows" in cause
    assert "wrong columns" not in cause


def test_corrected_results_replace_none_and_are_taken_by_a_duplicate(old, tmp_path):
    alter(old, "3/results.json", in_json(lambda results: results["groups"]["treated"].update(n=23)), cover_up=True)
    editor = computed(Editor(read_study(old, tmp_path, unwatched)[0]))
    editor.unlock("To lock the adjusted one")
    with pytest.raises(testtwice.InputError, match="lock the duplicate"):
        editor.lock(None)
    editor.duplicate("Corrected")
    computed(editor).lock(None)
    assert [each.recorded.brief.groups.treated.n for each in editor.study.analyses[2:]] == [23, 18]


def test_only_later_corrections_that_could_touch_the_plan_are_named():
    transport = Plan(trial=Trial(file="adeff.XPT"))
    assert "wrong columns" in corrections_since("0.1.0", transport, None)[0]
    assert (
        corrections_since("0.2.0", transport, None) == corrections_since("0.1.0", Plan(summary=Summary()), None) == []
    )


def test_the_changelog_lists_every_correction():
    manual = " ".join((ROOT / "CHANGELOG.md").read_text(encoding="utf-8").split())
    assert [each.sentence for each in CORRECTIONS if each.sentence not in manual] == []


CORRECTED = ROOT / "tests/frozen/format_2_corrected.ttstudy"  # saved by 0.2.0, from simulated data


def test_a_study_of_0_2_opens_with_its_own_results_defaults_and_encoding(tmp_path):
    study, storage = read_study(CORRECTED, tmp_path, unwatched)
    assert storage.altered == ()
    for number, analysis in enumerate(study.analyses, 1):
        assert analysis.recorded.json == members(CORRECTED)[f"analyses/{number}/results.json"]
        assert (analysis.plan.borrowing.reference, analysis.plan.external[0].reading.encoding) == ("normal", "cp1252")
    assert study.analyses[4].plan.model.type == "continuous"  # of an outcome of 0 and 1
    assert "read as they were when the study was saved" in study.history[-1].text
    save(Editor(study), again := tmp_path / "again.ttstudy", storage=storage)
    assert read_study(again, tmp_path, unwatched)[0] == study


def test_verify_passes_an_open_question_and_names_the_correction_of_each_other_result():
    found = verified(CORRECTED)
    assert {each.partition(":")[0] for each in found.differences} == {"“Gaps”", "“Risk ratio”"}
    assert "“Open question” has a question open" in str(found)
    gaps, risk_ratio = (cause.split("\n- ")[1:] for cause in found.causes)
    assert [cause[:19] for cause in (*gaps, *risk_ratio)] == ["Gaps in a covariate", "A risk ratio was gi"]


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [("Open question", 0, "Warning."), ("Gaps", 0, "Gaps in a covariate"), ("Risk ratio", 2, "A risk ratio was given")],
)
def test_running_a_study_of_0_2_is_not_stopped_by_a_question_and_names_a_correction(capsys, name, code, words):
    assert run_command([str(CORRECTED), "--analysis", name]) == code
    assert words in "".join(capsys.readouterr())
