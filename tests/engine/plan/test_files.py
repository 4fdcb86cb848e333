import pytest

import testtwice
from support.studies import ROOT
from testtwice.analysis.road import analyse
from testtwice.plan.files import plan_text, read_plan, write_plan
from testtwice.plan.schema import External, Filter, GroupSummary, Plan, Summary, Trial


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"borowing": {}}, "", "Did you mean “borrowing”?"),
        ({"trial": {"where": [{"colum": "age"}]}}, "trial.where.0", "Did you mean “column”?"),
        ({"hypothesis": {"better": "up"}}, "hypothesis.better", '"higher" or "lower"'),
        ({"hypothesis": {"alpha": "0.025"}}, "hypothesis.alpha", "Give a number"),
        ({"hypothesis": {"margin": True}}, "hypothesis.margin", "Give a number"),
        ({"matching": {"covariates": "age"}}, "matching.covariates", "a list"),
        ({"borrowing": {"weight": "oracle"}}, "borrowing.weight", "for planning"),
        ({"model": {"type": "ordinal"}}, "model.type", "“time-to-event”"),
        ({"format": 2}, "", "newer TestTwice"),
        ({"summary": {}}, "summary", "not both"),
    ],
)
def test_a_key_is_never_ignored(study, change, key, words):
    study.plan |= change
    study.refused(key, words)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_opens_as_windows_editors_save_it(study, encoding):
    study.plan["title"] = "Étude"
    path = study.write()
    expected = read_plan(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert read_plan(path) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"a = ", "not a valid plan"), (b"a=" + b"[" * 5000, "not a valid plan"), (b"#" * 1_000_001, "1 MB")],
    ids=["broken", "deep", "large"],
)
def test_what_is_no_plan_is_refused(tmp_path, content, words):
    (tmp_path / "plan.toml").write_bytes(content)
    with pytest.raises(testtwice.InputError, match=words):
        read_plan(tmp_path / "plan.toml")


@pytest.mark.parametrize(
    "draft",
    [
        Plan(trial=Trial(where=(Filter(), Filter("sex", ()))), external=(External(outcome="y"),)),
        Plan(summary=Summary(control=GroupSummary(n=5, ci=(1.0, 2.0)))),
    ],
)
def test_an_unfinished_draft_is_saved_whole(tmp_path, draft):
    write_plan(draft, tmp_path / "draft.toml")
    assert read_plan(tmp_path / "draft.toml") == draft


def test_paths_are_saved_relative_to_the_plan(study):
    (study.folder / "plans").mkdir()
    write_plan(read_plan(study.write()), study.folder / "plans" / "copy.toml")
    assert 'file = "../trial.csv"' in (study.folder / "plans" / "copy.toml").read_text()


def test_a_plan_frozen_in_format_1_still_gives_its_results():
    results = testtwice.run(testtwice.load_plan(ROOT / "tests/frozen/format_1_summaries.toml"))
    # By hand: 0.33 − (0.4·0 + 0.6·0.2), less the margin and 0.6·0.05, over √(0.01 + 0.16·0.0256 + 0.36·0.16/149).
    assert results.borrowing.statistic == pytest.approx((0.21 + 0.1 - 0.03) / (0.014096 + 0.0576 / 149) ** 0.5)


def test_a_draft_that_could_not_be_opened_again_is_not_saved(tmp_path):
    with pytest.raises(testtwice.InputError, match="whole number"):
        write_plan(Plan(summary=Summary(GroupSummary(n=2.5))), tmp_path / "draft.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted((ROOT / "tests/frozen").glob("*.toml")), ids=lambda path: path.stem)
def test_every_frozen_plan_is_saved_whole(path, tmp_path):
    plan = read_plan(path)
    write_plan(plan, tmp_path / "copy.toml")
    assert plan_text(read_plan(tmp_path / "copy.toml"), tmp_path) == plan_text(plan, tmp_path)
    # Some of them leave a question open.
    assert analyse(read_plan(tmp_path / "copy.toml"), hold=False).results == analyse(plan, hold=False).results
