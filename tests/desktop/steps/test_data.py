"""Sponsors' files, prepared by clicking alone."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtWidgets import QApplication, QCheckBox, QWidget

from support.reviewer import LEFT
from support.studies import pdf_text
from testtwice.cli import run_command


def summary(group):
    return group.n, round(group.mean, 6), round(group.sd, 6)


def test_the_known_adas_cog_summaries(reviewer, shared, tmp_path):
    data = shared / "data/cdisc_examples/adadas.json"
    reviewer.choose_file("own files", data)
    offered = [tick.text().replace("\n", " ") for tick in reviewer.find("trial:suggestions").findChildren(QCheckBox)]
    assert {"Outcome: CHG", "Subject-level file: adsl.json", "Control: Placebo", "Keep ANL01FL = Y"} <= set(offered)
    assert reviewer.study.plan.trial.outcome is None  # nothing is chosen unasked
    reviewer.click("trial:accept")
    assert reviewer.find("trial.outcome").currentText() == "CHG  (Change from Baseline)"
    reviewer.pick("trial.treated", "Xanomeline High Dose")
    reviewer.click("trial.where.0:edit")
    reviewer.pick("trial.where.0.column", "EFFFL")
    reviewer.tick_values("trial.where.0.one_of", "Y")
    reviewer.tick_values("trial.where.1.one_of", "ACTOT")
    reviewer.tick_values("trial.where.2.one_of", "Week 24")
    flow = reviewer.table("trial:flow")
    assert flow["Subjects"] == ["84", "86", "84"]
    assert flow["Of those, imputed (DTYPE is set)"] == ["33 (45%)", "14 (18%)", "–"]

    reviewer.choose_file("external.0.file", data.with_suffix(".dsjc"))
    reviewer.click("external.0:accept")
    reviewer.tick_values("external.0.where.4.one_of", "Xanomeline Low Dose")
    reviewer.step("Outcome")
    reviewer.press("Continuous")
    reviewer.step("Controls")
    reviewer.press("Use them all, as they are")
    reviewer.step("Hypothesis")
    reviewer.press("Lower is better")
    groups = reviewer.results.groups
    assert list(map(summary, (groups.treated, groups.control, groups.external))) == [
        (74, 1.470488, 4.262385),
        (79, 2.544740, 5.803899),
        (81, 1.995317, 5.552786),
    ]
    reviewer.step("Outcome")
    assert reviewer.table("outcome")["Treated"] == ["74", "1.47", "4.26"]
    assert len(reviewer.find("outcome plot").figure.y.ticks) == 3
    reviewer.export(tmp_path / "adas.pdf")
    assert "Analysed 74 79 0" in pdf_text(tmp_path / "adas.pdf")


def test_the_papers_bmi_bands(reviewer, study):
    study.trial["bmi"] = np.repeat([22.9, 23, 24.9, 25, 31], 8)
    study.external["bmi"] = np.repeat([24.9, 25, 29.9, 30, 35, 40], 10)
    reviewer.drop(study.write())
    reviewer.step("Data")
    reviewer.click("prepare")
    for key, cuts in (("trial", "23; 25"), ("external.0", "25; 30")):
        reviewer.click(f"{key}:Cut a number into bands")
        reviewer.click(f"{key}.bands:add")
        reviewer.type(f"{key}.bands.0.cuts", cuts)
        if key == "trial":  # the other source is offered the same column, labels and name
            reviewer.pick("trial.bands.0.column", "bmi")
            reviewer.type("trial.bands.0.labels", "Normal; Overweight; Obese")
            reviewer.type("trial.bands.0.name", "Build")
        reviewer.add_filter(f"{key}.where", "Build", "Overweight", "Obese")
    assert "“Overweight” (25 to under 30: 20 rows)" in reviewer.find("external.0:done").text()
    reviewer.step("Controls")
    reviewer.tick_covariates("Build")
    assert (reviewer.results.groups.treated.n, reviewer.results.matching.pool_size) == (16, 50)
    assert reviewer.table("balance")["Build: Overweight"][:3] == ["0.500", "0.500", "0.400"]


def test_a_second_source_is_mapped_thinned_and_derived(reviewer, study, tmp_path):
    rows = [(name, day, 5 + day, 2, code, 480) for name, code in (("a", 1), ("b", 2), ("c", 2)) for day in (10, 20, 40)]
    registry = pd.DataFrame(rows, columns=["who", "day", "score", "start", "gender", "months"])
    registry.loc[registry["who"] == "c", "months"] = 9999
    registry.to_csv(tmp_path / "registry.csv", index=False)
    del study.plan["matching"]
    reviewer.drop(study.write())
    reviewer.step("Data")
    reviewer.click("external:add")
    key = "external.1"
    reviewer.choose_file(f"{key}.file", tmp_path / "registry.csv")
    reviewer.pick(f"{key}.id", "who")
    reviewer.pick(f"{key}.outcome", "score")
    assert "differ in day and score" in reviewer.problem(f"{key}.id")
    reviewer.pick(f"{key}.nearest.column", "day")  # offered unfolded
    reviewer.type(f"{key}.nearest.target", "1 Jun 2021")
    assert "“2021-06-01” cannot be compared with day" in reviewer.problem(f"{key}.nearest.target")
    reviewer.type(f"{key}.nearest.target", "24")
    reviewer.click(f"{key}:Derive the outcome")
    reviewer.pick(f"{key}.subtract", "start")
    reviewer.click(f"{key}:accept")  # gender is sex
    reviewer.pick(f"{key}:map:gender:level:1", "M")
    reviewer.pick(f"{key}:map:gender:level:2", "F")
    reviewer.pick(f"{key}:map", "months")
    reviewer.type(f"{key}:map:months:missing", "9999")
    reviewer.type(f"{key}:map:months:factor", "0.1")
    reviewer.pick(f"{key}:map:months:name", "age")
    source = reviewer.study.plan.external[1]
    assert (source.rename, source.multiply) == ({"gender": "sex", "months": "age"}, {"age": 0.1})
    assert source.recode == {"sex": {"1": "M", "2": "F"}, "age": {"9999": ""}}
    assert reviewer.results.groups.external.mean == pytest.approx((study.external["change"].sum() + 3 * 23) / 63)

    reviewer.press("Count responders, by a rule")
    reviewer.type(f"{key}.responder.min", "23")
    reviewer.step("Outcome")
    assert reviewer.table("outcome")["from registry.csv"][:2] == ["3", "1.00"]
    reviewer.step("Data")
    reviewer.click(f"{key}.include")
    assert reviewer.results.groups.external.n == 60
    reviewer.click("external.0:remove")
    reviewer.click("external.0.include")
    reviewer.press("No, it means the same")  # a responder there, and none in the trial
    assert reviewer.results.groups.external.n == 3


def test_a_baseline_value_from_a_long_file(reviewer, study, tmp_path):
    labs = study.trial[["id", "age"]].rename(columns={"age": "AVAL"}).assign(PARAMCD="AGE", ABLFL="Y")
    pd.concat([labs, labs.assign(PARAMCD="ALT"), labs.assign(ABLFL="")]).to_csv(tmp_path / "adlb.csv", index=False)
    expected = study.run().groups
    del study.trial["age"]
    reviewer.drop(study.write())
    reviewer.step("Data")
    reviewer.click("prepare")
    reviewer.click("trial:Take a baseline value from another file")
    reviewer.click("trial.baseline:add")
    reviewer.choose_file("trial.baseline.0.file", tmp_path / "adlb.csv")
    reviewer.click("trial:accept")
    reviewer.tick_values("trial.baseline.0.where.0.one_of", "AGE")
    reviewer.type("trial.baseline.0.name", "age")
    assert reviewer.results.groups == expected
    reviewer.rows_of("Trial")
    reviewer.pick("trial:showing", "adlb.csv")
    assert reviewer.find("trial:rows").model().rowCount() == 120


def test_an_ambiguous_file_unfolds_the_choice_that_settles_it(reviewer, study):
    study.external["change"] = ["1,234", "2,500"] * 30
    reviewer.drop(study.write())
    reviewer.click("headline action")
    reviewer.pick("external.0.reading.decimal", "Comma: 1.234,5")
    assert reviewer.study.plan.external[0].reading.decimal == ","
    assert 1.234 < reviewer.results.groups.external.mean < 2.5


def test_the_viewer_picks_a_sheet_sorts_searches_and_shows_labels(reviewer, shared, qtbot):
    reviewer.choose_file("own files", shared / "data/formats/readxl/deaths.xlsx")
    reviewer.pick("trial.sheet", "arts")
    reviewer.rows_of("Trial")
    view = reviewer.find("trial:rows")
    model, header = view.model(), view.horizontalHeader()
    qtbot.waitUntil(lambda: model.index(0, 0).data() == "David Bowie")
    for oldest_or_youngest in ("53", "99"):
        qtbot.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(2) + 15, 8))
        qtbot.waitUntil(lambda age=oldest_or_youngest: model.index(0, 2).data() == age)
    for text, rows in (("MUSIC", 4), ("nobody", 0), ("bowie", 1)):
        reviewer.type("trial:search", text)
        assert model.rowCount() == rows
    assert model.headerData(0, Qt.Orientation.Vertical) == "1"

    reviewer.choose_file("trial.file", shared / "data/formats/pyreadstat/sample_missing.sav")
    qtbot.waitUntil(lambda: model.index(0, 4).data() == "1 = Male")
    assert model.headerData(1, Qt.Orientation.Horizontal) == "mynum\nnumeric\n(number, 2 missing)"


def test_no_part_of_the_window_flashes_up_as_a_window_of_its_own(reviewer, study):
    strays = []

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Show and isinstance(watched, QWidget) and watched.isWindow():
                strays.append(watched.metaObject().className())
            return False

    study.plan["external"] |= {"where": [{"column": "age", "min": 1}], "recode": {"sex": {"M": "M"}}}
    watcher = Watcher()
    QApplication.instance().installEventFilter(watcher)
    reviewer.drop(study.write())
    for title in ("Outcome", "Hypothesis", "Controls", "Report", "Analyses", "Power", "Data"):
        reviewer.step(title)
    QApplication.instance().removeEventFilter(watcher)
    assert strays == []


def test_plan_keys_are_told_on_the_command_line_and_not_in_the_window(reviewer, study, capsys):
    study.put("external", 7, "age", ">89")
    assert run_command([str(study.write())]) == 2
    assert "treat the column as categories. In a plan, list it under categorical." in capsys.readouterr().err
    reviewer.drop(study.write())
    assert reviewer.headline.endswith("treat the column as categories.")
