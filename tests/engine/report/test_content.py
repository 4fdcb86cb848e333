import datetime
import io
import re

import numpy as np
import pandas as pd
import pikepdf
import pypdfium2
import pytest

import testtwice
from support.pdfs import outline
from support.studies import ROOT, pdf_text, summary_findings
from testtwice.analysis.road import analyse
from testtwice.core.version import VERSION
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.plan.files import parse_plan, plan_bytes
from testtwice.plan.keys import with_value
from testtwice.report.document import report_pdf
from testtwice_resources import EXAMPLE_PLAN


@pytest.mark.parametrize(
    "study", [{"treated": 0.6}, {"treated": 0.3, "external": -1.5}, {"treated": 0.38, "bound": 0.3}, {"treated": -0.4}]
)
def test_the_report_says_all_that_the_window_does(study):
    findings = summary_findings(**study)
    text, shown = pdf_text(report_pdf(findings)).replace("\ufffe", "-"), sensitivity(findings)
    verdict = shown.verdict
    said = (verdict.state, *(each.text for each in verdict.headline), *map(str, verdict.cautions), *verdict.notes)
    for words in (*said, *(number.explanation for number in verdict.numbers), *map(" ".join, shown.tests.rows)):
        assert words.replace(" ", "") in text.replace(" ", "")
    assert "Journal of Causal Inference" in text
    assert f"TestTwice {VERSION}" in text


def test_no_table_or_figure_is_printed_twice_and_the_population_is_named_once(study):
    study.plan["matching"]["benchmarks"] = True
    content = report_pdf(study.findings())
    with pikepdf.open(io.BytesIO(content)) as pdf, pdf.open_outline() as tree:
        titles = [mark.title.partition(". ")[2] for _, mark in outline(tree.root) if mark.title[:3] in ("Tab", "Fig")]
    assert len(set(titles)) == len(titles) > 12
    assert "The hypothesis" not in titles
    text = pdf_text(content)
    assert text.count("Population: 20 treated, 20 trial controls and 20 external controls (matched).") == 1
    assert "Intervals that borrow are widened by the bound." in text


def sections_of(pdf):
    with pikepdf.open(io.BytesIO(pdf)) as opened, opened.open_outline() as tree:
        return [mark.title.rpartition(". ")[2] for mark in tree.root], len(opened.pages)


def test_results_come_first_and_a_simple_analysis_takes_about_five_pages():
    plan = with_value(testtwice.load_plan(EXAMPLE_PLAN), "matching", None)
    sections, pages = sections_of(report_pdf(analyse(plan, hold=False)))
    assert sections == [
        *("Summary", "Results", "Challenges to the claim", "The sources side by side", "Who is analysed"),
        *("Baseline", "Cautions and notes", "Method", "Signatures"),
    ]
    assert pages <= 6


@pytest.mark.parametrize(
    ("leave_out", "printed"),
    [(None, [False] * 4), ([], [True] * 4), (["signatures"], [True] * 4), (["history"], [True, True, True, False])],
)
def test_the_audit_is_optional_and_a_plan_that_lists_what_to_leave_out_gets_all_the_rest(study, leave_out, printed):
    study.plan["report"] = {} if leave_out is None else {"leave_out": leave_out}
    plan = testtwice.load_plan(study.write())
    assert parse_plan(plan_bytes(plan), "The plan").report == plan.report
    text = pdf_text(report_pdf(analyse(plan, hold=False)))
    assert [words in text for words in ("What the tests rest on", "[hypothesis]", "SHA-256", "History")] == printed


def test_dtype_is_spoken_of_only_where_a_file_has_it(study):
    assert "DTYPE" not in pdf_text(report_pdf(study.findings()))
    study.trial["DTYPE"] = ["LOCF"] * 6 + [None] * 34
    assert "DTYPE" in pdf_text(report_pdf(study.findings()))


def test_figures_are_vectors_and_no_subject_is_named(study):
    content = report_pdf(study.findings())
    kinds = {item.type for page in pypdfium2.PdfDocument(content) for item in page.get_objects()}
    assert pypdfium2.raw.FPDF_PAGEOBJ_PATH in kinds
    assert pypdfium2.raw.FPDF_PAGEOBJ_IMAGE not in kinds
    assert "T001" not in pdf_text(content)


def test_users_text_stays_text(study):
    name = "<b>Größe & β</b>"
    for table in (study.trial, study.external):
        table[name] = table["age"] % 7
    study.plan |= {"title": f"{name} 試", "matching": {"covariates": [name]}}
    study.plan["hypothesis"]["units"] = "<i>µg"
    text = pdf_text(report_pdf(study.findings()))
    assert text.count(name) >= 3
    assert "[U+8A66]" in text
    assert "in <i>" in text


def test_many_long_names_still_give_a_report(study):
    names = [f"{index} " + "a very long name " * 12 for index in range(60)]
    for seed, table in enumerate(("trial", "external")):
        frame = getattr(study, table)
        extra = pd.DataFrame(np.random.default_rng(seed).normal(1e7, 1e6, (len(frame), 60)), columns=names)
        setattr(study, table, pd.concat([frame, extra], axis=1))
    study.plan |= {"title": "T" * 900, "matching": {"covariates": names, "benchmarks": [names[0], names]}}
    assert "59 a very long name" in pdf_text(report_pdf(study.findings()))


def test_the_sample_report_says_what_the_example_gives_today():
    sample = pdf_text(ROOT / "docs" / "sample-report.pdf")
    date = datetime.date.fromisoformat(re.search(r"Date: (\S+)", sample)[1])
    fresh = pdf_text(report_pdf(analyse(testtwice.load_plan(EXAMPLE_PLAN)), date=date))
    versions = "The analysis was made with"  # which differ from one machine to the next
    assert versions in sample
    assert fresh.partition(versions)[0] == sample.partition(versions)[0]
