"""Analyses on the ratio scale, in a study and in a report."""

import json
import math

import pytest

import testtwice
from support.ratios import ratio_study
from support.saved import editor_of, members, save, verified
from support.studies import ROOT, pdf_text
from testtwice.analysis.road import analyse
from testtwice.exhibits.study.comparison import compare
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, ModelSettings
from testtwice.report.document import report_pdf
from testtwice.study.analyses import Analysis, Study
from testtwice.study.recorded import Recorded
from testtwice.study.settings import changes


@pytest.fixture
def hazards(tmp_path):
    return testtwice.load_plan(ratio_study(tmp_path, "efron").write())


def analysis(name, plan):
    return Analysis(name=name, plan=plan, recorded=Recorded.of(analyse(plan).results))


def test_analyses_are_compared_as_ratios_and_a_difference_is_kept_off_their_axis(hazards):
    in_months = with_value(hazards, "model", ModelSettings("time-to-event", event="event", horizon=12))
    analyses = analysis("Cox", hazards), analysis("Months", with_value(in_months, "borrowing", Borrowing()))
    shown, results = compare(Study(analyses=analyses)), analyse(hazards).results
    assert {f"{results.rct_only.estimate:.2f}", "1.1"} <= set(shown.results.rows[0])
    cox, months = shown.forest.rows
    drawn = [cox.trial_alone[0], cox.estimate[0]]
    assert drawn == pytest.approx([math.log(test.estimate) for test in (results.rct_only, results.borrowing)])
    assert shown.forest.x.of_ratios and "not drawn" in months.note
    assert len(shown.results.rows) == 2


@pytest.mark.parametrize("name", ["hazard_ratio", "rate_ratio", "reported"])
def test_a_study_is_saved_with_its_ratios_and_verifies(name, tmp_path):
    frozen = ROOT / "tests/frozen"
    editor = editor_of(frozen / f"format_1_{name}.toml")
    save(editor, whole := tmp_path / "whole.ttstudy")
    save(editor, bare := tmp_path / "bare.ttstudy", patient_data=False)
    assert verified(whole).differences == verified(bare, frozen).differences == ()
    stored = json.loads(members(bare)["analyses/1/results.json"])
    assert 0 < stored["comparisons"]["trial"]["estimate"] == stored["rct_only"]["estimate"] < 1


def test_the_history_gives_a_bound_as_the_ratio_that_was_typed(hazards):
    moved = with_value(hazards, "borrowing.bias_ratio", 1.25)
    assert changes(hazards, moved) == "Bias bound, as a ratio: was 1.1, now 1.25."


def test_a_single_arms_report_speaks_of_one_fit(tmp_path):
    study = ratio_study(tmp_path, "efron")
    study.plan["single_arm"] = True
    del study.plan["trial"]["control"]
    plan = testtwice.load_plan(study.write())
    text = pdf_text(report_pdf(analyse(plan)))
    assert f"Against the external controls {analyse(plan).results.borrowing.estimate:.2f}" in text
    for words in ("fitted twice", "the model's own", "log-rank"):
        assert words not in text
