import csv

import pandas as pd
import pytest

from support.reviewer import LEFT
from support.studies import expected_of, pdf_text

COVARIATES = ("age", "education", "black", "hispanic", "married", "nodegree", "re74", "re75")


def test_lalonde_against_cps_with_benchmarks_reaches_the_pdf(reviewer, shared, tmp_path):
    reviewer.drop(shared / "data/lalonde/nsw_dw.dta", shared / "data/lalonde/cps_controls.dta")
    for key, choice in {"outcome": "re78", "arm": "treat", "treated": "1", "control": "0"}.items():
        reviewer.pick(f"trial.{key}", choice)
    reviewer.click("external.0:accept")
    reviewer.step("Outcome")
    reviewer.press("Continuous")
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.step("Controls")
    reviewer.tick_covariates(*COVARIATES)
    expected = expected_of("import_stata")
    assert reviewer.results.matching.total_distance == pytest.approx(expected["matching"]["total_distance"])
    assert reviewer.results.groups.external.mean == pytest.approx(expected["groups"]["external"]["mean"])
    balance = reviewer.table("balance")
    reviewer.step("Sensitivity")
    reviewer.press("Advanced")
    reviewer.press("Benchmark each covariate")  # too large a pool for them to be on already
    reviewer.tab("views", "Evidence of bias")
    benchmarks = reviewer.table("evidence of bias")
    assert set(benchmarks) == {
        "Observed control gap",
        "Leftover imbalance",
        *(f"Gap without {name}" for name in COVARIATES),
    }

    reviewer.export(tmp_path / "lalonde.pdf")
    text = pdf_text(tmp_path / "lalonde.pdf")
    for name, cells in (*benchmarks.items(), *balance.items()):
        assert " ".join([name, *cells]) in text
    for words in ("15,992", "Love plot", "Overlap of the propensity score", "Equally good matches exist"):
        assert words in text


def test_every_setting_of_a_match_and_every_view_of_it(reviewer, study, qtbot, tmp_path):
    study.external = pd.concat([study.external, study.external.assign(id="=" + study.external["id"])])
    reviewer.drop(study.write())
    reviewer.step("Controls")
    reviewer.press("Advanced")
    reviewer.tick_values("matching.exact", "sex")
    reviewer.type("matching.ratio", "9")
    assert "too small" in reviewer.problem("matching.ratio")
    assert reviewer.standing("Outcome") == "to do; Difference in means"
    reviewer.type("matching.ratio", "2")
    reviewer.type("matching.caliper", "0.01")
    reviewer.tick_values("matching.benchmarks", "age")
    reviewer.click("matching.benchmarks:add")
    reviewer.tick_values("matching.benchmarks:group:0", "age", "sex")
    study.plan["matching"] |= {"exact": ["sex"], "ratio": 2, "caliper": 0.01, "benchmarks": ["age", ["age", "sex"]]}
    assert reviewer.results == study.run()

    table = reviewer.find("balance").view
    for row, ticks in ((0, ["Treated", "Trial controls", "Matched", "Pool"]), (1, ["sex: M"])):
        qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(row, 0)).center())
        assert [name for _, name in reviewer.find("distribution").figure.y.ticks] == ticks
    reviewer.tab("match views", "Balance plot")
    assert sorted(reviewer.find("love plot").figure.marks[-1].x) == sorted(
        row.after for row in reviewer.results.matching.balance
    )
    reviewer.tab("match views", "Overlap")
    assert [sum(mark.y) / 2 for mark in reviewer.find("overlap").figure.marks] == pytest.approx([100] * 3)
    reviewer.tab("match views", "Pairs")
    reviewer.export_from("pairs", "Export as CSV…", tmp_path / "pairs.csv")
    _, *rows = csv.reader((tmp_path / "pairs.csv").read_text("utf-8-sig").splitlines())
    pairs = reviewer.results.matching.pairs
    assert [(row[0], row[1].removeprefix("'"), row[3] == "yes") for row in rows] == [
        (pair.treated, pair.external, pair.beyond_caliper) for pair in pairs
    ]
    assert any(pair.beyond_caliper for pair in pairs)

    reviewer.tick_covariates("age")  # its benchmarks go with it
    assert [each.omitted for each in reviewer.results.benchmarks] == [(), ("sex",)]


def test_the_sponsors_match_as_pairs_and_as_a_flag(reviewer, study, tmp_path):
    study.external["chosen"] = [0] * 40 + [1] * 20
    pd.DataFrame({"a": study.trial["id"][::2].to_numpy(), "b": study.external["id"][:20]}).to_csv(
        tmp_path / "p.csv", index=False
    )
    reviewer.drop(study.write())
    own = reviewer.results.groups.external
    reviewer.step("Controls")
    reviewer.press("Use the sponsor's own match")
    reviewer.choose_file("matching.sponsor.file", tmp_path / "p.csv")
    reviewer.pick("matching.sponsor.treated", "a")
    reviewer.pick("matching.sponsor.external", "a")
    assert "is not in the pool" in reviewer.problem("matching.sponsor.external")
    reviewer.pick("matching.sponsor.external", "b")
    assert reviewer.results.groups.external.mean == pytest.approx(study.external["change"][:20].mean())
    assert reviewer.study.findings.variant("Controls", "The optimal match").conclusion.groups.external == own
    reviewer.pick("matching.sponsor:kind", "A flag column")
    reviewer.pick("matching.sponsor.flag", "chosen")
    assert reviewer.results.groups.external.mean == pytest.approx(study.external["change"][40:].mean())
