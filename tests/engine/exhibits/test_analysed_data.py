import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import testtwice
from testtwice.analysis.analysed_data import Variable, as_csv, as_transport
from testtwice.analysis.workspace import Workspace
from testtwice.cli import run_command
from testtwice.core.progress import unwatched
from testtwice_resources import EXAMPLES


def exported(study, name):
    assert run_command([str(study.write()), "--subjects", str(study.folder / name)]) == 0
    if name.endswith(".xpt"):
        return pyreadstat.read_xport(study.folder / name)[0]
    return pd.read_csv(study.folder / name, dtype={"ID": str})


@pytest.mark.parametrize("name", ["out.csv", "out.xpt"])
def test_the_weighted_result_can_be_worked_out_again_from_the_file(study, name):
    study.plan["weighting"] = study.plan.pop("matching")
    study.put("external", 2, "change", None)
    table, results = exported(study, name), study.run()
    assert table["GROUP"].value_counts().to_dict() == {"external": 59, "treated": 20, "control": 20}
    external = table[table["GROUP"] == "external"]
    assert np.average(external["OUTCOME"], weights=external["WEIGHT"]) == pytest.approx(
        results.groups.external.estimate, rel=1e-14
    )
    assert (table.loc[table["GROUP"] != "external", "WEIGHT"] == 1).all() and table["PAIR"].isna().all()
    source = pd.concat([study.trial, study.external]).set_index("id").loc[table["ID"]]
    table.columns = table.columns.str.lower()
    assert table[["age", "sex"]].to_numpy().tolist() == source[["age", "sex"]].to_numpy().tolist()


def test_a_match_gives_its_sets_and_a_time_its_event(study):
    for table in (study.trial, study.external):
        table["change"], table["CNSR"] = table["change"].abs(), (table["age"] % 3 == 0) * 2
    study.plan["matching"]["ratio"] = 2
    study.plan["model"] = {"type": "time-to-event", "censored": "CNSR", "horizon": 2}
    table = exported(study, "out.csv")
    treated, external = (table[table["GROUP"] == group] for group in ("treated", "external"))
    pairs = treated.merge(external, on="PAIR")[["ID_x", "ID_y"]].itertuples(index=False, name=None)
    assert sorted(pairs) == [(pair.treated, pair.external) for pair in study.run().matching.pairs]
    assert len(external) == 40 and (table["EVENT"] == (table["age"] % 3 > 0)).all()


def test_names_are_kept_apart_and_text_stays_text(study):
    names = ["weight", "baseline score 1", "baseline score 2", "été"]
    for table in (study.trial, study.external):
        table[names] = np.random.default_rng(len(table)).normal(size=(len(table), 4))
    study.put("trial", 1, "id", "=1+1")
    study.plan["matching"]["covariates"] = names
    table = exported(study, "out.csv")
    assert table["ID"][0] == "'=1+1" and list(table)[4:] == ["weight_2", *names[1:], "PAIR", "WEIGHT"]
    assert list(exported(study, "out.xpt"))[4:] == ["WEIGHT_2", "BASELINE", "BASELI_2", "ETE", "PAIR", "WEIGHT"]
    _, about = pyreadstat.read_xport(study.folder / "out.xpt")
    assert about.column_labels[4:8] == names


@pytest.mark.parametrize(
    ("name", "words"), [("out.xpt", "more than 200 bytes"), ("out.txt", ".csv or .xpt"), ("trial.csv", "is an input")]
)
def test_what_cannot_be_written_whole_is_refused(study, capsys, name, words):
    study.put("trial", 1, "id", "é" * 101)
    plan = study.write()
    before = {path: path.read_bytes() for path in study.folder.iterdir()}
    assert run_command([str(plan), "--subjects", str(study.folder / name)]) == 2
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in study.folder.iterdir()} == before


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_with_files_exports_its_analysed_subjects(example):
    plan, workspace = testtwice.load_plan(EXAMPLES[example]), Workspace()
    if plan.trial is None:
        with pytest.raises(testtwice.InputError, match="none to export"):
            workspace.analysed_data(plan, unwatched)
        return
    table = pd.read_csv(io.BytesIO(as_csv(workspace.analysed_data(plan, unwatched))))
    groups = workspace.evidence(plan, unwatched, variants=False).groups
    assert table.groupby("GROUP", sort=False).size().tolist() == [group.n for group in groups.named().values()]
    assert {*plan.model.adjust, *plan.model.strata, *filter(None, [plan.model.exposure])} <= set(table)
    assert table.filter(regex=r"^(OUTCOME|VISIT\d)$").notna().any(axis=1).all()


def test_a_label_is_cut_between_characters(study):
    name = "x" + "é" * 30
    study.trial[name], study.external[name] = study.trial.age, study.external.age
    study.plan["matching"] = {"covariates": [name]}
    exported(study, "out.xpt")
    assert "x" + "é" * 19 in pyreadstat.read_xport(study.folder / "out.xpt", encoding="utf-8")[1].column_labels


@pytest.mark.parametrize("number", [9e74, -9e74, 1e-78, 0.0, 1e75, -7e75, 1e-80])
def test_a_number_survives_a_transport_file_or_is_refused(tmp_path, number):
    variables = (Variable("X", "A number", np.array([number, np.nan])),)
    if number in (1e75, -7e75, 1e-80):
        with pytest.raises(testtwice.InputError, match="Export a CSV file"):
            as_transport(variables, tmp_path)
    else:
        assert pyreadstat.read_xport(io.BytesIO(as_transport(variables, tmp_path)))[0].X[0] == number


@pytest.mark.skipif(sys.platform == "win32", reason="It has no limit on a file's size to stand for a full disk")
@pytest.mark.parametrize("room", [0, 1000, 4000])
def test_a_full_disk_under_a_transport_file_is_a_message_and_leaves_nothing(study, room):
    (scratch := study.folder / "scratch").mkdir()
    script = (
        "import resource, sys, tempfile; from testtwice.cli import run_command; tempfile.tempdir = sys.argv[1];"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); sys.exit(run_command(sys.argv[2:]))"
    )
    arguments = [scratch, study.write(), "--subjects", study.folder / "out.xpt"]
    ran = subprocess.run([sys.executable, "-B", "-c", script, *arguments], capture_output=True, text=True, check=False)
    assert (ran.returncode, "Free some space" in ran.stderr) == (2, True), ran.stderr
    assert [*scratch.iterdir(), *study.folder.glob("*.xpt")] == []
