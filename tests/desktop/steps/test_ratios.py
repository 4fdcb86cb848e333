"""Ratios and reported estimates, by clicking."""

import math

import pytest

from support.ratios import FROM_R, ratio_study
from support.studies import expected_of, pdf_text
from testtwice.display.shapes import Ticks


def test_from_the_melanoma_files_to_a_pdf_with_the_hazard_ratio(reviewer, shared, tmp_path):
    reviewer.choose_file("own files", shared / "data/melanoma/e1690.csv")
    for key, label in (("outcome", "failtime"), ("arm", "treatment"), ("treated", "1"), ("control", "0")):
        reviewer.pick(f"trial.{key}", label)
    reviewer.choose_file("external.0.file", shared / "data/melanoma/e1684.csv")
    reviewer.pick("external.0.outcome", "failtime")
    reviewer.add_filter("external.0.where", "treatment", "0")
    reviewer.step("Outcome")
    reviewer.press("Time to event")
    reviewer.press("Hazard ratio")
    reviewer.pick("model.event", "failcens")
    reviewer.press("1, and 0 is censored")
    assert any(isinstance(mark, Ticks) and len(mark.x) for mark in reviewer.find("outcome plot").figure.marks)
    reviewer.step("Hypothesis")
    reviewer.press("Longer is better: hazard ratio below 1")
    reviewer.type("hypothesis.endpoint", "relapse")
    reviewer.step("Controls")
    reviewer.press("Use them all, as they are")
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_ratio", "1.1")
    expected = expected_of("ratio_hazard")
    assert reviewer.results.combined.p_value == pytest.approx(expected["combined"]["p_value"])
    reviewer.export(tmp_path / "melanoma.pdf")
    text = pdf_text(tmp_path / "melanoma.pdf")
    for words in ("Against the trial's controls 0.79 0.61 to 1.01", "hazard of relapse", "log-rank", "p = 0.031"):
        assert words in text


def test_a_ratios_settings_are_chosen_and_its_bound_is_dragged_as_a_ratio(reviewer, tmp_path):
    reviewer.drop(ratio_study(tmp_path, "efron").write())
    reviewer.step("Outcome")
    reviewer.tick_values("model.strata", "region")
    reviewer.press("Breslow's method, the default in SAS")
    assert reviewer.results.rct_only.estimate == pytest.approx(math.exp(FROM_R["breslow"]["trial"]["coefficients"][0]))
    reviewer.step("Sensitivity")
    reviewer.drag_bound(math.log(1.1), math.log(1.4))
    reviewer.settle()
    bound = reviewer.study.plan.borrowing.bias_ratio
    assert bound == pytest.approx(1.4, abs=0.01) and bound == round(bound, 3)
    reviewer.type("borrowing.bias_ratio", "0.8")
    assert "from 1" in reviewer.problem("borrowing.bias_ratio")


def test_adtte_is_recognised_and_the_hazard_ratio_is_suggested(reviewer, tmp_path):
    study = ratio_study(tmp_path, "efron")
    for table in (study.trial, study.external):
        table["AVAL"], table["CNSR"] = table.pop("time"), 1 - table.pop("event")
        del table["years"]  # with another time in the file, it would be asked whose flag CNSR is
    study.plan["trial"]["outcome"] = study.plan["external"]["outcome"] = "AVAL"
    del study.plan["model"], study.plan["borrowing"]
    reviewer.drop(study.write())
    reviewer.step("Outcome")
    reviewer.click("model:accept")
    assert reviewer.study.plan.model.measure == "hazard-ratio" and reviewer.study.shown.evidence is None
    reviewer.press("0, as in ADaM's CNSR")
    reviewer.tick_values("model.adjust", "age", "stage")
    reviewer.tick_values("model.strata", "region")
    assert reviewer.results.rct_only.estimate == pytest.approx(math.exp(FROM_R["efron"]["trial"]["coefficients"][0]))


def test_a_margin_on_the_wrong_side_keeps_the_rest_and_another_measure_clears_it(reviewer, tmp_path):
    reviewer.drop(ratio_study(tmp_path, "odds").write())
    reviewer.step("Hypothesis")
    reviewer.press("Non-inferiority")
    reviewer.type("hypothesis.margin_ratio", "0.8")
    assert "Did you mean 1.25?" in reviewer.problem("hypothesis.margin_ratio")
    reviewer.type("hypothesis.margin_ratio", "1.25")
    assert reviewer.results.verdict
    reviewer.step("Outcome")
    reviewer.press("Risk ratio")
    plan = reviewer.study.plan
    assert (plan.hypothesis.margin_ratio, plan.borrowing.bias_ratio, plan.model.adjust) == (
        None,
        None,
        ("age", "stage"),
    )


def test_from_the_start_screen_to_a_verdict_on_reported_estimates(reviewer, tmp_path):
    reviewer.click("reported")
    reviewer.pick("reported:measure", "Hazard ratio")
    typed = {
        "sizes.treated": "140",
        "trial.estimate": "1.74",
        "trial.ci:lower": "0.53",
        "trial.ci": "1.03",
        "sizes.control": "70",
        "external.estimate": "0.62",
        "sizes.external": "210",
    }
    for key, text in typed.items():
        reviewer.type(f"reported.{key}", text)
    assert "leaves out its estimate" in reviewer.problem("reported.trial.ci")
    reviewer.type("reported.trial.estimate", "0.74")
    reviewer.pick("reported.external:spread", "Standard error")
    reviewer.type("reported.external.se", "0.13")
    reviewer.step("Hypothesis")
    reviewer.press("Longer is better: hazard ratio below 1")
    assert reviewer.clicks <= 18
    assert reviewer.results.rct_only.p_value == pytest.approx(0.03783298)
    assert reviewer.results.verdict == "depends-on-bias"
    reviewer.export(tmp_path / "reported.pdf")
    assert "The verdict is the same for every correlation from 0.25 to 0.65" in pdf_text(tmp_path / "reported.pdf")


def test_a_reported_difference_in_rates_is_typed_in_points_whenever_the_measure_is_chosen(reviewer):
    reviewer.click("reported")
    reviewer.type("reported.trial.estimate", "12")
    reviewer.pick("reported:measure", "Difference in rates")
    reviewer.type("reported.external.estimate", "15")
    reported = reviewer.study.plan.reported
    assert (reported.trial.estimate, reported.external.estimate) == (0.12, 0.15)
    assert reviewer.find("reported.trial.estimate").text() == "12"
