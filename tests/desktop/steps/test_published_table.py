"""A single arm against a published comparator, weighted to the paper's baseline table by clicking."""

import pytest
from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

import testtwice
from support.studies import ROOT, expected_of, pdf_text
from testtwice.plan.files import write_plan


def test_the_weighting_is_offered_typed_and_reported(reviewer, shared, tmp_path):
    plan = testtwice.load_plan(shared / "cases/published_maic_rates.toml")
    write_plan(replace(plan, weighting=None), tmp_path / "plan.toml")
    reviewer.drop(tmp_path / "plan.toml")
    assert "were not weighted to the published baseline table" in reviewer.headline

    reviewer.step("Controls")
    reviewer.press("Weight the treated to a published table")
    reviewer.pick("weighting.published.0.column", "age")
    assert reviewer.find("weighting.published.0:own").text().startswith("In the trial: mean 3")
    reviewer.type("weighting.published.0.mean", "3.45")
    assert "age is out of reach" in reviewer.problem("weighting.published.0.mean")
    reviewer.type("weighting.published.0.mean", "34.5")
    reviewer.click("weighting.published:add")
    reviewer.pick("weighting.published.1.column", "cd4")
    reviewer.type("weighting.published.1.mean", "330")
    expected = expected_of("published_maic_rates")
    assert reviewer.results.weighting.effective_size == pytest.approx(expected["weighting"]["effective_size"])
    assert "in the published population" in reviewer.headline

    reviewer.click("weighting.published:add")
    reviewer.pick("weighting.published.2.column", "race")
    reviewer.pick("weighting.published.2:kind", "A share")
    reviewer.tick_values("weighting.published.2.one_of", "1")
    reviewer.type("weighting.published.2.share", "93%")
    published, _, weighted, *_ = reviewer.table("balance")["race: 1"]
    assert published == weighted == "93.0%"
    reviewer.type("weighting.citation", "An invented paper, table 1")
    reviewer.tab("match views", "Weights")

    reviewer.export(tmp_path / "report.pdf")
    text = pdf_text(tmp_path / "report.pdf")
    for words in ("Source for the baseline table: An invented", "The treated unweighted", "Not weighted on cd4"):
        assert words in text

    reviewer.step("Controls")
    for _ in range(3):
        reviewer.click("weighting.published.0:remove")
    assert "were not weighted" in reviewer.headline


def test_curves_take_a_horizon_and_no_covariates(reviewer, tmp_path):
    reviewer.drop(ROOT / "tests/frozen/format_1_curves.toml")
    reviewer.step("Outcome")
    assert not reviewer.window.findChild(QWidget, "model.adjust").isVisible()
    reviewer.press("Difference in restricted means")
    reviewer.type("model.horizon", "20")
    assert 13 < reviewer.results.groups.treated.estimate < 17
    reviewer.export(tmp_path / "report.pdf")
    assert "External controls (rebuilt)" in pdf_text(tmp_path / "report.pdf")
    reviewer.step("Data")
    reviewer.pick("summary.treated:spread", "Count of events")  # while the other groups still have curves
    assert reviewer.study.plan.model.type == "binary"


def test_a_time_to_an_event_asks_for_the_curve_and_then_about_its_unit(reviewer, shared):
    reviewer.drop(shared / "data/melanoma/e1690.csv")
    reviewer.click("trial:accept")
    for key, choice in {"outcome": "failtime", "treated": "1"}.items():
        reviewer.pick(f"trial.{key}", choice)
    reviewer.click("external.0:published")
    reviewer.step("Outcome")
    reviewer.press("Time to event")
    reviewer.press("Hazard ratio")
    reviewer.pick("model.event", "failcens")
    reviewer.press("1, and 0 is censored")
    reviewer.study.edit("hypothesis.better", "higher")
    reviewer.settle()
    assert "Give the Kaplan–Meier curve" in reviewer.headline

    group = testtwice.load_plan(shared / "cases/published_curve_hazard.toml").summary.external
    curve, at_risk = (tuple((12 * time, value) for time, value in each) for each in (group.curve, group.at_risk))
    reviewer.study.edit("summary.external", replace(group, curve=curve, at_risk=at_risk))
    reviewer.settle()
    reviewer.press("Yes: let me correct it")
    reviewer.pick("trial.unit", "in years")
    reviewer.press("Yes: it is in months, so convert the trial")
    expected = expected_of("published_curve_hazard")["comparisons"]["external"]["estimate"]
    assert reviewer.results.comparisons.external.estimate == pytest.approx(expected, rel=0.02)
