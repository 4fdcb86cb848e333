import pytest
from PySide6.QtWidgets import QRadioButton

from support.studies import expected_of, pdf_text


def test_from_the_melanoma_trials_to_a_pdf_with_their_curves(reviewer, shared, tmp_path):
    reviewer.choose_file("own files", shared / "data/melanoma/e1690.csv")
    for key, label in (("outcome", "failtime"), ("arm", "treatment"), ("treated", "1"), ("control", "0")):
        reviewer.pick(f"trial.{key}", label)
    reviewer.choose_file("external.0.file", shared / "data/melanoma/e1684.csv")
    reviewer.pick("external.0.outcome", "failtime")
    reviewer.add_filter("external.0.where", "treatment", "0")
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.step("Controls")
    reviewer.press("Use them all, as they are")
    reviewer.step("Outcome")
    reviewer.press("Time to event")
    reviewer.pick("model.event", "failcens")
    reviewer.type("model.horizon", "9")
    assert "which value of failcens means an event" in reviewer.headline
    assert reviewer.study.shown.evidence is None
    reviewer.press("1, and 0 is censored")
    assert "event where failcens is 1" in reviewer.find("event coding").text()
    assert "longest horizon" in reviewer.problem("model.horizon")
    reviewer.type("model.horizon", "5")
    legends = {mark.legend for mark in reviewer.find("outcome plot").figure.marks}
    assert legends >= {"Treated", "Trial controls", "External controls", "Horizon 5"}
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_bound", "0.1")
    assert reviewer.results.combined.p_value == pytest.approx(expected_of("model_time_to_event")["combined"]["p_value"])
    reviewer.export(tmp_path / "melanoma.pdf")
    text = pdf_text(tmp_path / "melanoma.pdf")
    for words in ("Kaplan–Meier curves, with the numbers at risk", "215", "below 0.243", "where failcens is 1"):
        assert words in text


def test_adtte_is_recognised_and_nothing_is_computed_until_that_is_accepted(reviewer, study):
    for table in (study.trial, study.external):
        table["AVAL"], table["CNSR"] = table.change.abs(), (table.index % 3 == 0).astype(int)
    study.plan["trial"]["outcome"] = study.plan["external"]["outcome"] = "AVAL"
    reviewer.drop(study.write())
    reviewer.click("headline action")
    assert reviewer.study.shown.evidence is None
    reviewer.click("model:accept")
    reviewer.press("0, as in ADaM's CNSR")
    reviewer.press("Difference in restricted means")
    assert "event where CNSR is 0" in reviewer.find("event coding").text()
    reviewer.type("model.horizon", "2")
    study.plan["model"] = {"type": "time-to-event", "censored": "CNSR", "horizon": 2}
    assert reviewer.results == study.run()


def test_typed_counts_lead_to_the_binary_model_and_take_percentage_points(reviewer):
    reviewer.click("summaries")
    reviewer.pick("summary.treated:spread", "Count of events")  # the other groups follow
    for group, (events, n) in {"treated": (56, 70), "control": (48, 80), "external": (60, 100)}.items():
        reviewer.type(f"summary.{group}.n", str(n))
        reviewer.type(f"summary.{group}.events", str(events))
    reviewer.step("Outcome")
    offered = {
        each.text(): each.isChecked()
        for each in reviewer.find("model.type").findChildren(QRadioButton)
        if each.isVisible()
    }
    assert offered == {"Continuous": False, "Binary: 0 or 1": True, "Time to event": False}
    assert reviewer.table("outcome")["Treated"][:2] == ["56 of 70", "80.0%"]
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.press("Non-inferiority")
    reviewer.type("hypothesis.margin", "7")
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_bound", "2.5")
    assert (reviewer.study.plan.hypothesis.margin, reviewer.study.plan.borrowing.bias_bound) == (0.07, 0.025)
    assert reviewer.three_tests()["Trial alone"][:2] == ["20.0", "5.2 to 33.4"]  # Newcombe's own example
    assert reviewer.study.whole.history[-1].text == "Bias bound: was 0, now 2.5 percentage points."
    assert "exact type I error" in " ".join(reviewer.checks())


def test_adjustment_is_suggested_and_works_with_missing_outcomes(reviewer, study):
    for table in (study.trial, study.external):
        table["BASE"] = table.age / 10
    study.trial["change"] += 3 * (study.trial.arm == "Drug")
    study.trial.loc[:4, "change"] = None
    del study.plan["matching"]
    reviewer.drop(study.write())
    reviewer.step("Outcome")
    reviewer.click("model:accept")
    reviewer.tick_values("model.adjust", "sex")
    reviewer.press("Sensitivity to missing outcomes")
    reviewer.type("model.missing_shift.treated", "0.5")
    study.plan["model"] = {"adjust": ["BASE", "sex"], "missing_shift": {"treated": 0.5}}
    assert reviewer.results == study.run()
    reviewer.tab("model views", "Adjustment")
    classical = reviewer.results.adjustment.classical.std_error
    assert float(reviewer.table("adjustment table")["Classical"][1]) == pytest.approx(classical, abs=1e-3)
    reviewer.tab("model views", "Missing outcomes")
    assert (
        "missing treated (3 of 20) fare worse than those observed by" in reviewer.find("missing figure").figure.caption
    )
    reviewer.press("Binary: 0 or 1")
    assert "a binary outcome is 0 or 1" in reviewer.problem("model.type")
    reviewer.menu("Undo")
    assert reviewer.results == study.run()


def test_the_window_asks_how_missing_responses_count(reviewer, study):
    del study.plan["matching"]
    study.plan["model"] = {"type": "binary"}
    study.trial["change"] = [None] * 7 + [0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0] * 3
    study.external["change"] = [1, 0, 0, 0] * 14 + [None] * 4
    reviewer.drop(study.write())
    assert reviewer.headline == "The data raise one question that would change the answer."
    reviewer.press("As a poor outcome (0)")
    assert reviewer.results.groups.treated.n == 20
    assert "Missing outcomes left out" in [each.label for each in reviewer.results.variants]
    reviewer.step("Outcome")
    reviewer.tab("model views", "Missing outcomes")
    assert sum(len(mark.x) for mark in reviewer.find("missing figure").figure.marks) == 5 * 4
    for side in ("trial", "external"):
        reviewer.find(f"{side}.missing_as").findChildren(QRadioButton)[2].click()
        reviewer.settle()
    assert reviewer.results.groups.external.events == 14 + 4
    assert reviewer.results.groups.treated.events == 4 + study.trial.query("arm == 'Drug'").change.sum()


def test_an_outcome_that_is_not_0_or_1_leads_to_the_rule_for_a_response(reviewer, study):
    reviewer.drop(study.write())
    reviewer.step("Outcome")
    reviewer.press("Binary: 0 or 1")
    reviewer.click("model:responders")
    assert "are a response" in reviewer.headline
    assert all(reviewer.find(f"{key}:responder").isChecked() for key in ("trial", "external.0"))
