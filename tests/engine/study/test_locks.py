"""A locked analysis keeps its inputs and results, and `verify` notices when it has not."""

import contextlib
import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import msgspec
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import testtwice
from support.saved import alter, compute, computed, editor_of, in_json, members, save, verified
from support.studies import SmallStudy
from testtwice.core.progress import unwatched
from testtwice.core.temporary_files import remove
from testtwice.plan.keys import with_value
from testtwice.study import manifest, recovery
from testtwice.study.editing import Editor
from testtwice.study.reading import read_study
from testtwice.study.storage import Storage


def after_a_crash(editor, storage, folder):
    """The study and its storage, as the next start recovers them."""
    recovery.keep(file := folder / "unsaved.json", editor.study, storage, "A review")
    unsaved = msgspec.json.decode(file.read_bytes(), type=recovery.Unsaved)
    remove(file)
    study, storage = recovery.restore(unsaved, Path(tempfile.mkdtemp(dir=folder)), unwatched)
    return Editor(study, saved=False), storage


def numbers_in(results):
    document = json.loads(results)
    return [document[key] for key in ("verdict", "groups", "rct_only", "borrowing", "combined", "along_bounds")]


class Review(RuleBasedStateMachine):
    """A reviewer at work, with crashes, and with data files that change or go."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.small = SmallStudy(self.folder)
        del self.small.plan["matching"]
        self.editor, self.storage = editor_of(self.small.write()), Storage()
        self.contents = {(self.folder / "trial.csv").read_bytes()}  # that the trial's file has ever had
        self.locked_results = self.locked_content = None
        self.input_was_saved = False

    def teardown(self):
        shutil.rmtree(self.folder)

    @initialize(lock=st.booleans(), save=st.booleans())
    def begin(self, lock, save):
        if lock:
            self.lock()
        if save:
            self.save("a.ttstudy")

    @rule()
    def compute(self):
        for index in range(len(self.editor.study.analyses)):
            with contextlib.suppress(testtwice.InputError):
                compute(self.editor, index)

    @rule(key=st.sampled_from(["borrowing.bias_bound", "hypothesis.units", "title"]), number=st.integers(0, 3))
    def edit(self, key, number):
        value = number / 10 if key == "borrowing.bias_bound" else str(number)
        self.editor.change_plan(with_value(self.editor.study.analysis.plan, key, value))
        self.editor.set_notes(f"Note {number}")

    @rule(number=st.integers(0, 3))
    def select_and_undo(self, number):
        self.editor.select(number % len(self.editor.study.analyses))
        self.editor.undo()

    @precondition(lambda self: self.editor.study.primary is None and self.editor.study.analysis.recorded)
    @rule()
    def lock(self):
        self.editor.lock("none")
        self.locked_results = self.editor.study.analysis.recorded.json
        sha256 = json.loads(self.locked_results)["inputs"][0]["sha256"]
        (self.locked_content,) = [each for each in self.contents if manifest.sha256_of(each) == sha256]
        self.input_was_saved = False

    @precondition(lambda self: self.locked_results and len(self.editor.study.history) > 6)
    @rule()
    def unlock(self):
        self.editor.unlock("To try another")
        self.locked_results = None

    @rule(outcome=st.sampled_from([None, 0, 99]))
    def change_or_remove_the_file(self, outcome):
        if outcome is None:
            (self.folder / "trial.csv").unlink(missing_ok=True)
        else:
            self.small.put("trial", 1, "change", outcome)
            self.small.write()
            self.contents.add((self.folder / "trial.csv").read_bytes())

    @rule(name=st.sampled_from(["a.ttstudy", "b.ttstudy"]))
    def save(self, name):
        self.storage = save(self.editor, self.folder / name, storage=self.storage)
        if self.locked_results:
            held, trial = members(self.folder / name), self.folder / "trial.csv"
            results = held[manifest.analysis_member(self.editor.study.primary, manifest.RESULTS)]
            assert numbers_in(results) == numbers_in(self.locked_results)
            self.input_was_saved |= trial.exists() and trial.read_bytes() == self.locked_content
            assert self.locked_content in held.values() or not self.input_was_saved

    @rule()
    def crash_and_recover(self):
        self.editor, self.storage = after_a_crash(self.editor, self.storage, self.folder)

    @precondition(lambda self: self.storage.path)
    @rule()
    def save_and_reopen(self):
        path = Path(self.storage.path)
        self.save(path.name)
        study, self.storage = read_study(path, Path(tempfile.mkdtemp(dir=self.folder)), unwatched)
        self.editor = Editor(study)
        assert not self.storage.altered

    @invariant()
    def the_primary_is_as_it_was_locked(self):
        study = self.editor.study
        assert (study.primary is None) == (self.locked_results is None)
        if self.locked_results:
            primary = study.analyses[study.primary]
            assert numbers_in(primary.recorded.json) == numbers_in(self.locked_results)
            assert primary.hashes[primary.plan.trial.file] == manifest.sha256_of(self.locked_content)


TestReview = Review.TestCase
# Shrinking a failure would take minutes.
TestReview.settings = settings(max_examples=25, stateful_step_count=15, phases=[Phase.generate])


def test_recovery_after_the_data_changed_keeps_the_locked_input_and_results(study, locked, tmp_path):
    storage = save(locked, saved := tmp_path / "review.ttstudy")
    before, expected = members(saved), study.run()
    locked.set_notes("Written before the crash")
    study.external["change"] += 1
    study.write()
    recovered, storage = after_a_crash(locked, storage, tmp_path)
    assert testtwice.run(recovered.study.analyses[0].plan) == expected
    save(computed(recovered), saved, storage=storage)
    after = members(saved)
    for name in before:
        if name.startswith(("inputs/", "analyses/1/")):
            assert after[name] == before[name]
    assert (recovered.study.analysis.notes, recovered.study.conclusion) == (
        "Written before the crash",
        "The claim is fragile.",
    )
    assert verified(saved).differences == ()


def test_a_lock_that_was_never_saved_keeps_its_results_through_a_crash(study, locked, tmp_path):
    study.external["change"] += 1
    study.write()
    recovered, storage = after_a_crash(locked, Storage(), tmp_path)
    save(computed(recovered), saved := tmp_path / "review.ttstudy", storage=storage)
    assert numbers_in(members(saved)["analyses/1/results.json"]) == numbers_in(locked.study.analyses[0].recorded.json)
    with pytest.raises(testtwice.InputError, match=r"does not hold external\.csv"):
        verified(saved)


def test_a_lock_without_its_results_is_not_saved(locked, tmp_path):
    storage = save(locked, saved := tmp_path / "review.ttstudy")
    earlier = saved.read_bytes()
    locked.study = locked.study.replacing(0, replace(locked.study.analyses[0], recorded=None))
    with pytest.raises(testtwice.InputError, match="has no results"):
        save(locked, saved, storage=storage)
    assert saved.read_bytes() == earlier


def test_a_study_and_its_copy_without_data_never_become_each_other(locked, tmp_path):
    for patient_data, words in ((True, "is the open study"), (False, "stays one")):
        storage = save(locked, saved := tmp_path / f"{patient_data}.ttstudy", patient_data)
        with pytest.raises(testtwice.InputError, match=words):
            save(locked, saved, not patient_data, storage=storage)


def swap(listing):
    for analysis in listing["analyses"]:
        analysis["primary"] = not analysis["primary"]


def with_its_hash_mended(change):
    def changed(listing):
        change(listing)
        analyses = msgspec.convert(listing["analyses"], tuple[manifest.StoredAnalysis, ...])
        listing["names_sha256"] = manifest.names_sha256(
            analyses, listing["saved_at"], listing["saved_by"], listing["format"]
        )

    return changed


ALTERATIONS = {
    "The notes of “Variation 1”": lambda listing: listing["analyses"][1].update(notes="Rewritten"),
    "The conclusion": lambda listing: listing.update(conclusion="The claim is robust."),
    "The analyses' names": lambda listing: listing["analyses"][1].update(name="Pre-specified"),
    "who saved": lambda listing: listing.update(saved_by="another"),
    "the choice of the primary": swap,
    "is not the analysis that the history says was locked": with_its_hash_mended(swap),
    "none is primary": with_its_hash_mended(lambda listing: listing["analyses"][0].update(primary=False)),
    "has no results": lambda listing: listing["analyses"][0].update(results=None),
    "The notes of “Analysis 1”": lambda listing: listing["analyses"][0].pop("notes_sha256"),
}


@pytest.mark.parametrize("words", ALTERATIONS)
def test_verify_names_what_was_altered_in_the_listing(locked, tmp_path, words):
    save(locked, saved := tmp_path / "review.ttstudy")
    alter(saved, "study.json", in_json(ALTERATIONS[words]))
    assert any(words in each for each in verified(saved).differences)


def test_a_mark_of_primary_needs_a_lock_in_the_history(locked, tmp_path):
    locked.unlock("Wrong margin")
    save(locked, saved := tmp_path / "review.ttstudy")
    assert verified(saved).differences == ()
    alter(
        saved, "study.json", in_json(with_its_hash_mended(lambda listing: listing["analyses"][0].update(primary=True)))
    )
    assert verified(saved).differences == ("“Analysis 1” is marked as primary, but the history holds no lock of it.",)
