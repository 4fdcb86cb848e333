"""What a director reads, and what it gives up when the page is crowded."""

from dataclasses import replace

import numpy as np
import pypdfium2
import pytest

import testtwice
from support.saved import computed, editor_of, save
from support.studies import pdf_text, summary_findings
from support.visits import LongStudy
from testtwice.analysis.road import analyse
from testtwice.cli import run_command
from testtwice.core.cautions import Caution, Severity
from testtwice.data.questions.answers import answer
from testtwice.exhibits.hypothesis import question
from testtwice.plan.keys import with_value
from testtwice.plan.schema import External, Filter, Hypothesis, ModelSettings, Plan, Trial, Weighting
from testtwice.plan.sponsor_method import SponsorMethod
from testtwice.report.blocks import texts_in
from testtwice.report.content.account import account_of
from testtwice.report.document import report_pdf
from testtwice.study.analyses import Study
from testtwice.study.claims import Member
from testtwice.study.editing import Editor
from testtwice_resources import EXAMPLE_PLAN

BACKWARDS = "If this is backwards, so is the result."


def concluding(findings, conclusion):
    return Study(Study.of(findings.plan).analyses, conclusion=conclusion)


def pages_of(pdf):
    with pypdfium2.PdfDocument(pdf) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def test_it_has_the_question_the_answer_three_numbers_the_figure_the_caution_and_the_conclusion():
    findings = analyse(testtwice.load_plan(EXAMPLE_PLAN))
    first = pages_of(report_pdf(findings, concluding(findings, "I am <not> persuaded.")))[0]
    in_order = [
        "Is “New insulin” non-inferior to “Standard insulin”, with a margin of 0.4 points",
        "The endpoint is change in HbA1c, and lower is better.",
        "The reviewer's conclusion. I am <not> persuaded.",
        "shown only with the external controls, and only if their bias is below 0.245 points.",
        "0.188 0.245 0.234",
        "95% CI −0.034 to 0.410; one-sided p = 0.030",
        "Treated (New insulin) 159 −1.067 0.958 Trial controls (Standard insulin) 150 −1.255 1.025",
        "Figure 1.",
        "The claim holds",
        "No estimate among the evidence of bias reaches the tipping point.",
        "Caution. The external controls already fare worse",
    ]
    places = [first.index(words) for words in in_order]
    assert places == sorted(places)


@pytest.mark.parametrize("governs", ["sponsor-method", "rct-only", "borrowing"])
def test_a_sponsors_headline_never_stands_beside_the_combined_tests_tipping_point(governs):
    plan = with_value(summary_findings(0.3).plan, "hypothesis.prespecified", governs)
    plan = with_value(plan, "sponsor_method", SponsorMethod("robust-mixture", weight=0.8))
    findings = analyse(plan, hold=False)
    theirs, ours, numbers, _ = account_of(findings).answer
    assert "pre-specified" in theirs.state and "governs" in theirs.sentence
    assert numbers.numbers[1].value not in " ".join(texts_in(theirs))
    assert numbers.numbers[1].value in ours.sentence and "by the combined test" in ours.state
    exploratory, *_ = blocks = account_of(findings, exploratory=True).answer
    assert exploratory.state == "Depends on unverified bias" and "governs" not in " ".join(texts_in(blocks[:2]))


def test_an_acknowledged_caution_stays_on_page_one_and_its_reason_is_printed():
    editor, findings = editor_of(EXAMPLE_PLAN), analyse(testtwice.load_plan(EXAMPLE_PLAN))
    editor.acknowledge(account_of(findings).cautions[0], "The protocol foresaw it.")
    first, *rest = pages_of(report_pdf(findings, editor.study))
    assert "already fare worse" in first and "The reviewer acknowledges it" in first
    assert "The protocol foresaw it." in " ".join(rest)


def test_a_claim_that_its_family_overturns_says_so_before_its_verdict_and_the_claims_come_first(capsys, tmp_path):
    weak, strong = (summary_findings(effect).plan for effect in (0.0, 0.9))
    editor = Editor(Study.of(weak))
    editor.set_family([Member("Pain", weak, 0), Member("Walking", strong, None)], "fixed-sequence")
    save(computed(editor), file := tmp_path / "family.ttstudy")
    assert run_command([str(file), "--analysis", "Walking", "--pdf", str(tmp_path / "family.pdf")]) == 0
    first, second, *_ = pages_of(tmp_path / "family.pdf")
    assert first.index("None of the 2 claims holds") < first.index("this one is not shown") < first.index("Significant")
    assert second.index("Table 2. The claims") < second.index("Walking. Not shown, given the other claims. ")
    assert run_command([str(file), "--analysis", "Walking"]) == 0
    assert "this one is not shown" in capsys.readouterr().out


def test_arms_that_are_only_codes_are_named_by_their_column(study):
    study.plan["trial"] |= {"treated": 1, "control": 0}
    assert question(testtwice.load_plan(study.write())).startswith(
        "Is the treatment (where arm is 1) superior to its control (where arm is 0), and how biased"
    )
    assert question(summary_findings(0.1, better="lower").plan).endswith("A lower outcome is better.")


def test_an_adam_endpoint_with_no_name_is_known_by_its_parameter_and_visit(study):
    picks = {"PARAMCD": "ACTOT", "EFFFL": "Y", "AVISIT": "Week 24"}
    study.plan["trial"] |= {
        "outcome": "CHG",
        "where": [{"column": name, "in": [value]} for name, value in picks.items()],
    }
    assert question(testtwice.load_plan(study.write())).endswith(
        "The endpoint is change from baseline in ACTOT at Week 24, and higher is better."
    )
    study.plan["trial"]["outcome"] = "score"
    assert "The endpoint is score for ACTOT at Week 24, and" in question(testtwice.load_plan(study.write()))


def test_an_adam_files_own_words_stand_for_its_codes(study):
    records = {"PARAMCD": "ACTOT", "PARAM": "ADAS-Cog total", "AVISITN": 24, "AVISIT": "Week 24"}
    study.trial = study.trial.rename(columns={"change": "CHG"}).assign(**records)
    study.plan["trial"] |= {
        "outcome": "CHG",
        "where": [{"column": name, "in": [records[name]]} for name in ("PARAMCD", "AVISITN")],
    }
    assert "is change from baseline in ADAS-Cog total at Week 24, and" in question_on_page_one(study)
    study.trial = study.trial.drop(columns=["PARAM", "AVISIT"])
    assert "is change from baseline in ACTOT at analysis visit 24, and" in question_on_page_one(study)


def test_the_tested_visit_of_a_mixed_model_is_named_in_the_files_words(tmp_path):
    study = LongStudy(tmp_path)
    for table in (study.trial, study.external):
        table["AVISITN"], table["AVISIT"] = table.week, "Week " + table.week.astype(str)
    study.plan["model"]["visit"] = "AVISITN"
    assert "The endpoint is change at Week 8, and" in question_on_page_one(study)


def question_on_page_one(study):
    return account_of(analyse(testtwice.load_plan(study.write()))).question


@pytest.fixture
def event_read_backwards(study):
    for seed, table in enumerate((study.trial, study.external)):
        generator = np.random.default_rng(seed)
        table["change"] = generator.exponential(10, len(table)).round(1) + 0.1
        table["CNSR"] = generator.choice([0, 1], len(table), p=[0.7, 0.3])
    study.trial.loc[0:8:2, "change"] = None
    study.external["age"] += 25
    study.plan["model"] = {"type": "time-to-event", "event": "CNSR", "horizon": 10}
    study.plan["report"] = {"summary_only": True}
    return study.findings()


def test_among_seven_warnings_the_one_page_report_keeps_that_the_event_may_be_backwards(event_read_backwards):
    assert len(event_read_backwards.results.warnings) >= 7
    (page,) = pages_of(report_pdf(event_read_backwards))
    assert BACKWARDS in page


def test_a_grave_caution_outlasts_the_figure_the_conclusion_and_any_lighter_caution(event_read_backwards):
    lighter = (
        Caution("wordy", Severity.SERIOUS, "", f"Caution {count} goes on" + " and on" * 40) for count in range(20)
    )
    crowded = replace(event_read_backwards, cautions=(*lighter, *event_read_backwards.cautions))
    (page,) = pages_of(report_pdf(crowded, concluding(crowded, "It is long. " * 300)))
    assert BACKWARDS in page
    assert "more cautions: see the full report." in page
    assert "For the rest, see the full report." in page


def test_what_page_one_has_no_room_for_is_printed_overleaf():
    grave = (Caution("wordy", Severity.GRAVE, "", f"Warning {count} goes on" + " and on" * 20) for count in range(6))
    findings, conclusion = replace(summary_findings(0.3), cautions=tuple(grave)), "It is long. " * 300 + "The end."
    first, *rest = pages_of(report_pdf(findings, concluding(findings, conclusion)))
    assert [words in first for words in ("Warning 5", "One-sided p-value", "The end.")] == [True, False, False]
    assert all(words in " ".join(rest) for words in ("Evidence of bias", "The end."))


@pytest.mark.parametrize("remedy", [True, False])
def test_the_reviewers_answer_is_printed_and_a_warning_that_was_waved_away_stays_on_page_one(study, remedy):
    study.external["arm"] = ["Drug", "Placebo", "Placebo"] * 20
    findings = study.findings()
    (caution,) = [each for each in findings.cautions if each.question]
    plan = answer(findings.plan, caution, remedy)
    first, *rest = pages_of(report_pdf(analyse(plan)))
    said = str(plan.answers[0])
    assert (said in first, said in " ".join(rest)) == (not remedy, True)


@pytest.fixture
def saved_with_a_variation_open(study, tmp_path):
    study.trial["change"] += 3 * (study.trial.arm == "Drug")
    editor = editor_of(study.write())
    editor.rename("As planned")
    editor.lock("combined")
    editor.change_plan(with_value(editor.study.analysis.plan, "hypothesis.margin", 9.0))
    editor.set_conclusion("The effect is real.")
    save(computed(editor), tmp_path / "review.testtwice")
    return tmp_path / "review.testtwice"


def test_a_studys_report_leads_with_the_primary_and_lists_the_others(saved_with_a_variation_open, tmp_path):
    assert run_command([str(saved_with_a_variation_open), "--pdf", str(tmp_path / "report.pdf")]) == 0
    first = pages_of(tmp_path / "report.pdf")[0]
    for words in (
        "“As planned” (primary)",
        "Significant on the randomised data alone",
        "The effect is real.",
        "The study also has 1 exploratory analysis: “Variation 1”. There the claim fails",
    ):
        assert words in first
    assert "Variation 1 (exploratory)" in pdf_text(tmp_path / "report.pdf")


def test_another_analysis_that_is_asked_for_by_name_still_tells_of_the_primary(saved_with_a_variation_open, tmp_path):
    arguments = [str(saved_with_a_variation_open), "--analysis", "Variation 1", "--pdf", str(tmp_path / "other.pdf")]
    assert run_command(arguments) == 0
    said = "This analysis is exploratory. The primary analysis is “As planned”, where the claim holds"
    first = pages_of(tmp_path / "other.pdf")[0]
    assert said in first and "governs" not in first


def test_the_figure_outlasts_the_explanations_of_the_large_numbers(shared):
    data = shared / "data" / "melanoma"
    plan = Plan(
        trial=Trial(str(data / "e1690.csv"), outcome="failtime", arm="treatment", treated=1, control=0),
        external=(External(str(data / "e1684.csv"), outcome="failtime", where=(Filter("treatment", (0,)),)),),
        weighting=Weighting(covariates=("age", "sex", "node_bin"), benchmarks=True),
        model=ModelSettings("time-to-event", measure="hazard-ratio", event="failcens"),
        hypothesis=Hypothesis("higher", prespecified="sponsor-method"),
        sponsor_method=SponsorMethod("robust-mixture", weight=0.8),
    )
    first = pages_of(report_pdf(analyse(plan)))[0]
    assert "Figure 1." in first and first.count("Caution.") == 4
