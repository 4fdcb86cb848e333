import hashlib
import json
import shutil
import tempfile
import zipfile

import pytest

import testtwice
from support.saved import alter, computed, editor_of, in_json, members, rewrite, save
from support.studies import ROOT, pdf_text
from testtwice.cli import run_command, verify_command
from testtwice.core.progress import unwatched
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Filter
from testtwice.study import manifest
from testtwice.study.reading import read_study
from testtwice.study.writing import SavedElsewhereError


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Gives the exit code and all that was printed, and checks that no temporary file is left."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    def run(function, *arguments):
        code = function(list(map(str, arguments)))
        assert not list(scratch.iterdir())
        return code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def saved(locked, tmp_path):
    save(locked, tmp_path / "review.ttstudy")
    return tmp_path / "review.ttstudy"


def test_it_reopens_elsewhere_after_its_inputs_are_gone(study, locked, saved, command, tmp_path):
    expected, inputs = study.run().to_json(), [tmp_path / "trial.csv", tmp_path / "external.csv"]
    held = members(saved)
    for path in inputs:
        content = path.read_bytes()
        assert held[f"inputs/{hashlib.sha256(content).hexdigest()[:16]}/{path.name}"] == content
        path.unlink()
    (elsewhere := tmp_path / "années après").mkdir()
    moved = shutil.move(saved, elsewhere / "renamed by mail.zip")
    assert command(run_command, moved, "--json", "-") == (0, expected)
    assert command(verify_command, moved)[0] == 0
    code, printed = command(run_command, moved, "--analysis", "Variation 1")
    assert (code, printed.startswith("Analysis: “Variation 1” (exploratory)")) == (0, True)
    assert "bias bound of 0.3" in printed
    opened, _ = read_study(moved, elsewhere, unwatched)
    assert opened.history == locked.study.history
    assert [(each.name, each.locked, each.notes) for each in opened.analyses] == [
        ("Analysis 1", True, ""),
        ("Variation 1", False, "Étude α <b>"),
    ]


def test_unzipped_it_runs_without_knowing_the_format(study, saved, tmp_path):
    with zipfile.ZipFile(saved) as archive:
        archive.extractall(tmp_path / "out")
    results = testtwice.run(testtwice.load_plan(tmp_path / "out/analyses/1/plan.toml"))
    assert json.loads(results.to_json()) == json.loads((tmp_path / "out/analyses/1/results.json").read_bytes())


def test_saving_again_keeps_an_input_that_has_gone_or_changed(locked, tmp_path, command):
    storage = save(locked, tmp_path / "a.ttstudy")
    (tmp_path / "trial.csv").unlink()
    (tmp_path / "external.csv").write_text("changed")
    save(locked, tmp_path / "a.ttstudy", storage=storage)
    assert command(verify_command, tmp_path / "a.ttstudy")[0] == 0


def scaled(factor):
    return in_json(lambda results: results["rct_only"].update(estimate=results["rct_only"]["estimate"] * factor))


ALTERATIONS = {
    "a number": ("1/results.json", scaled(1 + 1e-8), "The results of “Analysis 1”", "rct_only.estimate"),
    "a verdict": ("1/results.json", in_json(lambda r: r.update(verdict="rct-only")), "results.json", "verdict is"),
    "a count": ("2/results.json", in_json(lambda r: r["groups"]["control"].update(n=21)), "“Variation 1”", "control.n"),
    "a pair": (
        "1/results.json",
        in_json(lambda r: r["matching"]["pairs"][3].update(external="E999")),
        "results.json",
        "pairs[3].external",
    ),
    "a plan": ("2/plan.toml", lambda text: text.replace(b"0.3", b"0.1"), "The plan of “Variation 1”", "borrowing"),
    "an input": ("trial.csv", lambda text: text.replace(b"Drug", b"Placebo", 1), "The input trial.csv", "treated.n"),
}


@pytest.mark.parametrize("cover_up", [False, True])
@pytest.mark.parametrize("what", ALTERATIONS)
def test_verify_names_what_was_altered(saved, command, what, cover_up):
    ending, change, by_hash, by_recomputing = ALTERATIONS[what]
    alter(saved, ending, change, cover_up)
    code, printed = command(verify_command, saved)
    assert code == 1
    assert by_recomputing in printed
    if not cover_up:
        assert any(by_hash in line and "changed after" in line for line in printed.splitlines())
        assert command(run_command, saved)[0] == 2


def test_an_altered_history_is_named(saved, command):
    alter(saved, "history.json", in_json(list.pop))
    code, printed = command(verify_command, saved)
    assert (code, "The history" in printed) == (1, True)


def test_a_number_within_1e_9_agrees(saved, command):
    alter(saved, "1/results.json", scaled(1 + 1e-10), cover_up=True)
    assert command(verify_command, saved)[0] == 0


def test_running_warns_where_the_stored_results_differ(saved, command):
    alter(saved, "2/results.json", scaled(2), cover_up=True)
    code, printed = command(run_command, saved, "--analysis", "Variation 1")
    assert (code, "differ from those that the study holds" in printed) == (0, True)


def in_manifest(change):
    return lambda path: alter(path, "study.json", in_json(change))


DAMAGE = {
    "newer TestTwice": in_manifest(lambda listing: listing.update(format=4, analyses="unknown")),
    "is damaged": lambda path: path.write_bytes(path.read_bytes()[:-200]),
    "no study": lambda path: path.write_bytes(b""),
    "lacks analyses/2/plan.toml": lambda path: rewrite(
        path, {name: content for name, content in members(path).items() if name != "analyses/2/plan.toml"}
    ),
    "a path for a name": in_manifest(lambda listing: listing["inputs"][0].update(name="../../escaped.csv")),
    "no valid hash": in_manifest(lambda listing: listing["inputs"][0].update(sha256="../" * 5)),
    "two primary": in_manifest(lambda listing: listing["analyses"][1].update(primary=True)),
    "which is the limit": lambda path: alter(path, "history.json", lambda _: b" " * (manifest.LARGEST_TEXT + 1)),
    "cannot be read": lambda path: alter(path, "1/plan.toml", lambda text: text + b"[["),
    "cannot be opened": lambda path: path.unlink(),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_damaged_study_is_refused(saved, command, words):
    DAMAGE[words](saved)
    for function in (run_command, verify_command):
        code, printed = command(function, saved)
        assert (code, words in printed) == (2, True), printed


def test_inputs_past_the_limit_are_neither_saved_nor_opened(locked, saved, command, monkeypatch, tmp_path):
    monkeypatch.setattr(manifest, "LARGEST_INPUT", 100)
    assert command(verify_command, saved)[0] == 2
    with pytest.raises(testtwice.InputError, match="limit"):
        save(locked, tmp_path / "large.ttstudy")
    assert not (tmp_path / "large.ttstudy").exists()


def test_a_path_in_a_plan_is_never_followed_and_no_member_escapes(saved, command, tmp_path):
    (name,) = [name for name in members(saved) if name.endswith("trial.csv")]
    outside = (tmp_path / "trial.csv").as_posix().encode()
    alter(saved, "2/plan.toml", lambda text: text.replace(f"../../{name}".encode(), outside), cover_up=True)
    rewrite(saved, members(saved) | {"../../escaped.txt": b"x", "../escaped.txt": b"x"})
    code, printed = command(run_command, saved, "--analysis", "Variation 1")
    assert (code, "does not hold trial.csv" in printed) == (2, True)
    assert not list(tmp_path.rglob("escaped.txt"))


def test_without_patient_data_it_names_nobody_and_finds_its_files_again(study, command, tmp_path):
    study.put("trial", 3, "change", 7.654321)
    editor = editor_of(study.write())
    plan = with_value(editor.study.analysis.plan, "trial.where", (Filter("id", tuple(study.trial.id[:36])),))
    editor.change_plan(with_value(plan, "report.bound_reason", "As for E017."))
    editor.set_notes("T003 is an outlier.")
    ids, expected = {*study.trial.id, *study.external.id}, testtwice.run(plan).to_json()
    save(computed(editor), bare := tmp_path / "bare.ttstudy", patient_data=False)
    everything = b" ".join(members(bare).values()).decode()
    assert [word for word in (*ids, "7.654321") if word in everything] == []
    assert hashlib.sha256((tmp_path / "trial.csv").read_bytes()).hexdigest() in everything

    code, printed = command(verify_command, bare)  # though the files lie beside it
    assert (code, "--data" in printed) == (2, True)
    (moved := tmp_path / "archive" / "2026").mkdir(parents=True)
    for name, new in (("trial.csv", "adeff.csv"), ("external.csv", "rwd.csv")):
        (tmp_path / name).rename(moved / new)
    assert command(verify_command, bare, "--data", moved.parent)[0] == 0
    assert command(run_command, bare, "--data", moved.parent, "--json", "-") == (0, expected)


def test_a_second_writer_is_noticed(locked, tmp_path):
    target = tmp_path / "shared.ttstudy"
    first = save(locked, target)
    locked.rename("Theirs")
    save(locked, target, storage=first)
    theirs = target.read_bytes()
    with pytest.raises(SavedElsewhereError):
        save(locked, target, storage=first)
    assert target.read_bytes() == theirs


def test_on_other_files_a_locked_analysis_is_exploratory(saved, command, tmp_path):
    shutil.copy(tmp_path / "external.csv", tmp_path / "other.csv")
    assert command(run_command, saved, "--external", tmp_path / "other.csv", "--pdf", tmp_path / "r.pdf")[0] == 0
    assert "“Analysis 1, on other files” (exploratory)" in pdf_text(tmp_path / "r.pdf")


def test_the_same_study_and_date_give_the_same_bytes_whatever_was_exported(locked, saved, command, tmp_path):
    locked.change_plan(with_value(locked.study.analysis.plan, "report.leave_out", ()))
    save(locked, saved)
    locked.note_export("the report", tmp_path / "first.pdf", locked.study.analysis)
    save(locked, tmp_path / "later.ttstudy")
    for source, name, date in ((saved, "a", "01"), (tmp_path / "later.ttstudy", "b", "01"), (saved, "c", "02")):
        assert command(run_command, source, "--pdf", tmp_path / name, "--date", f"2030-01-{date}")[0] == 0
    first, second, another_day = ((tmp_path / name).read_bytes() for name in "abc")
    assert first == second != another_day
    assert "Bias bound: was 0, now 0.3." in pdf_text(first)


@pytest.mark.parametrize("name", ["format_1.ttstudy", "format_1_no_data.ttstudy"])
def test_the_frozen_studies_open_whole_and_verify(name, command, tmp_path):
    frozen = ROOT / "tests" / "frozen"
    code, printed = command(verify_command, frozen / name, "--data", frozen / "review")
    assert code == 0, printed
    assert printed.count("are equal") == 3
    opened, _ = read_study(frozen / name, tmp_path, unwatched)
    assert [(each.name, each.locked) for each in opened.analyses] == [
        ("Sponsor's", True),
        ("Variation 1", False),
        ("Adjusted", False),
    ]
    assert (opened.analyses[2].notes, len(opened.history)) == ("Baseline age predicts the outcome.", 7)


@pytest.mark.parametrize(
    ("name", "subject"), [("format_2.ttstudy", "T003"), ("format_2_no_data.ttstudy", "(withheld)")]
)
def test_the_frozen_studies_of_format_2_open_whole_and_verify(name, subject, command, tmp_path):
    frozen = ROOT / "tests" / "frozen"
    code, printed = command(verify_command, frozen / name, "--data", frozen / "review")
    assert (code, printed.count("are equal"), "could not be checked" in printed) == (0, 3, False), printed
    opened, _ = read_study(frozen / name, tmp_path, unwatched)
    assert [each.name for each in opened.analyses] == ["Sponsor's", "Variation 1", "Adjusted"]
    assert (opened.primary, opened.title_block.author, opened.title_block.paper) == (0, "A reviewer", "a4")
    assert (opened.conclusion, len(opened.history)) == ("The trial does not support the claim.", 12)
    assert opened.analyses[2].notes == f"Baseline age predicts the outcome, except in {subject}."
