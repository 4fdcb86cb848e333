"""The report for Word, and the request to the sponsor."""

import io
import re
import subprocess
import sys
import zipfile

import docx
import pytest
from PIL import Image

import testtwice
from support.saved import editor_of
from support.studies import pdf_text, summary_findings
from support.word import word_text
from testtwice.analysis.road import analyse
from testtwice.cli import run_command
from testtwice.exhibits import request
from testtwice.plan.keys import with_value
from testtwice.report.document import context_of, word_report, word_request
from testtwice_resources import EXAMPLE_PLAN

HOSTILE = '<w:fldSimple w:instr="DDE x"/> & {HYPERLINK "http://example.org"} 漢字'


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("word")
    assert run_command([str(EXAMPLE_PLAN), "--pdf", str(folder / "r.pdf"), "--docx", str(folder / "r.docx")]) == 0
    return docx.Document(folder / "r.docx"), pdf_text(folder / "r.pdf").replace("\ufffe", "-")


def test_it_has_the_pdfs_headings_captions_and_cells(written):
    word, pdf = written
    texts = {}
    for paragraph in word.paragraphs:
        texts.setdefault(paragraph.style.name, []).append("".join(paragraph._p.xpath(".//w:t/text()")))
    assert texts["Heading 1"][:2] == ["Results", "Challenges to the claim"]
    assert [each.split(". ")[0] for each in texts["Caption"]] == re.findall(r"((?:Table|Figure) \d+)\. [A-Z]", pdf)
    assert [each for each in (*texts["Caption"], *texts["Heading 2"]) if each not in pdf] == []
    (tests,) = [table for table in word.tables if table.cell(0, 0).text == "Test"]
    assert [" ".join(cell.text for cell in row.cells) in pdf for row in tests.rows[1:]] == [True] * 3


def test_captions_count_themselves_headers_repeat_and_no_text_fixes_its_font(written):
    word, _ = written
    body = word.element.body
    fields = body.xpath(".//w:fldSimple/@w:instr")
    assert set(fields) == {r"SEQ Table \* ARABIC", r"SEQ Figure \* ARABIC"}
    assert len(body.xpath(".//w:tr[1]/w:trPr/w:tblHeader")) == fields.count(r"SEQ Table \* ARABIC") + 1  # signatures
    assert body.xpath(".//w:rFonts | .//w:sz") == []
    assert {word.styles[name].font.name for name in ("Normal", "Heading 1", "Caption", "Table Text")} == {None}


def test_figures_have_300_dots_an_inch_and_alternative_text(written):
    word, _ = written
    assert len(word.inline_shapes) > 4
    for shape in word.inline_shapes:
        image = word.part.related_parts[shape._inline.xpath(".//a:blip/@r:embed")[0]]
        assert Image.open(io.BytesIO(image.blob)).width / shape.width.inches == pytest.approx(300, abs=0.5)
        assert len(shape._inline.docPr.get("descr")) > 40


def test_users_text_stays_text_in_both_files(study):
    study.plan |= {"title": HOSTILE * 9, "report": {"mark": HOSTILE, "request": f"{HOSTILE}\nbell\x07"}}
    editor = editor_of(study.write())
    editor.set_conclusion(f"{HOSTILE} bell\x07")
    context = context_of(study.findings(), editor.study)
    for content in (word_report(context)[0], word_request(context)):
        assert HOSTILE in word_text(content) and "bell[U+0007]" in word_text(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = b"".join(archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels")))
        assert set(re.findall(rb'<w:fldSimple w:instr="(\w+)', parts)) <= {b"SEQ", b"PAGE"}
        assert not re.search(rb'<w:hyperlink|<w:instrText|TargetMode="External"', parts)


@pytest.mark.parametrize("shown", [False, True])
def test_both_files_withhold_the_subjects_that_the_pdf_does(study, shown):
    study.plan |= {"title": "About T005", "report": {"request": "Why did T007 leave?", "show_subjects": shown}}
    study.plan["hypothesis"]["units"] = "T009"  # which reaches a figure's alternative text
    context = context_of(study.findings())
    report, asked = word_text(word_report(context)[0]), word_text(word_request(context))
    assert [bool(re.search(r"T0\d\d", text)) for text in (report, asked)] == [shown, shown]
    assert ("Why did (withheld) leave?" in asked) != shown


def test_the_request_invents_nothing(tmp_path, capsys):
    assert request.draft_request(summary_findings(0.3)) == ""
    assert run_command([str(EXAMPLE_PLAN), "--request", str(tmp_path / "request.docx")]) == 2
    assert "nothing to ask" in capsys.readouterr().err and not list(tmp_path.iterdir())


def items_of(findings):
    return {ask: " ".join(rest) for ask, *rest in map(str.splitlines, request.draft_request(findings).split("\n\n"))}


def test_each_question_has_its_evidence(study, tmp_path):
    study.trial.loc[[0, 2, 4], "change"] = None
    study.trial.loc[[6, 8, 10, 12], "age"] = None
    study.trial["ecog"] = 0
    study.plan["population"] = {"where": [{"column": "ecog", "max": 1}]}
    study.plan["external"]["unchecked"] = ["ecog"]
    study.plan["hypothesis"] |= {"prespecified": "rct-only", "alpha": 1e-6}
    study.plan["report"] = {"judgements": {"region": {"alike": "unknown", "note": "For our eyes only"}}}
    items = items_of(findings := study.findings())
    assert list(items) == [request.CRITERIA, request.GAPS, request.DROPOUTS, request.NUMBERS, request.LIKENESS]
    assert "ecog" in items[request.CRITERIA]
    assert "age is missing for 4 of 17 treated" in items[request.GAPS]
    assert "3 of 20 treated" in items[request.DROPOUTS]
    assert "not significant" in items[request.NUMBERS]
    content = word_request(context_of(findings))
    numbered = [each.text for each in docx.Document(io.BytesIO(content)).paragraphs if each.style.name == "List Number"]
    assert numbered == list(items) and "For our eyes only" not in word_text(content)


def test_time_zero_is_asked_about_where_patients_were_eligible_more_than_once():
    findings = analyse(testtwice.load_plan(EXAMPLE_PLAN.with_name("registry.toml")), hold=False)
    assert "eligible more than once" in items_of(findings)[request.TIME_ZERO]


def test_a_test_that_only_the_reviewers_bound_overturns_is_not_called_unreproduced():
    plan = with_value(summary_findings(0.3, bound=0.5).plan, "hypothesis.prespecified", "combined")
    findings = analyse(plan, hold=False)
    assert not findings.results.combined.reject and findings.results.combined.tipping_point.value
    assert request.draft_request(findings) == ""


def test_two_options_may_not_name_one_file(tmp_path, capsys):
    assert run_command([str(EXAMPLE_PLAN), "--docx", str(tmp_path / "a"), "--request", str(tmp_path / "a")]) == 2
    assert "--docx and --request both name" in capsys.readouterr().err


def test_the_pdf_does_not_load_the_word_library():
    script = "import sys, testtwice.cli, testtwice.report.document; sys.exit('docx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
