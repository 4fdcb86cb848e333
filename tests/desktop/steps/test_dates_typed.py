"""Dates are shown and typed as dates."""

import pandas as pd
import pyreadstat
from PySide6.QtCore import Qt


def test_a_date_is_viewed_filtered_and_matched_on(reviewer, study, tmp_path):
    study.trial["seen"] = pd.date_range("2020-01-08", periods=40).strftime("%d%b%Y")
    study.external["seen"] = pd.date_range("2020-01-01", periods=60).date
    pyreadstat.write_xport(study.external, tmp_path / "pool", file_format_version=5)
    study.external = (tmp_path / "pool").read_bytes()
    study.plan["matching"]["covariates"] = ["age", "seen"]
    reviewer.drop(study.write())
    reviewer.step("Data")
    reviewer.add_filter("external.0.where", "seen")
    reviewer.rows_of("External controls")
    rows = reviewer.find("external.0:rows").model()
    assert (rows.headerData(4, Qt.Orientation.Horizontal), rows.index(31, 4).data()) == ("seen\n(date)", "2020-02-01")
    reviewer.tab("sources", "Side by side")
    assert reviewer.find("external.0.where.0.max").placeholderText() == "2020-02-29"
    reviewer.type("external.0.where.0.min", "2020")
    assert "Give a date, such as" in reviewer.problem("external.0.where.0")
    reviewer.type("external.0.where.0.min", "11 Jan 2020")
    assert reviewer.study.plan.external[0].where[0].min == "2020-01-11"
    assert reviewer.results.matching.pool_size == 50
    reviewer.step("Controls")
    assert reviewer.table("balance")["seen"][:2] == ["2020-01-27", "2020-01-28"]
