"""The FDA's Portable Document Format Specifications, version 4.1, on real reports."""

import datetime
import functools
import re

import numpy as np
import pandas as pd
import pikepdf
import pytest

import testtwice
from support.pdfs import outline, overlaps, text_styles, tool, words_by_page
from support.saved import computed, editor_of
from support.studies import SmallStudy, pdf_text, summary_findings
from testtwice.analysis.road import analyse
from testtwice.plan.keys import with_value
from testtwice.plan.schema import (
    Design,
    DesignGroup,
    Hypothesis,
    MissingShift,
    ModelSettings,
    Plan,
    Report,
    Simulation,
    Subsampling,
)
from testtwice.report.document import context_of, pdf_report, report_pdf
from testtwice.report.pdf.typography import FONT_FILES
from testtwice_resources import EXAMPLE_PLAN, EXAMPLES

HOSTILE = '<b>Ünï & "αβγ"</b> </para> =1+1 %s {x} \\'
DATE = datetime.date(2030, 1, 2)


def changed(plan, **changes):
    for key, value in changes.items():
        plan = with_value(plan, key.replace("__", "."), value)
    return plan


def everything(_):
    editor = editor_of(EXAMPLE_PLAN)
    editor.lock("combined")
    editor.change_plan(
        changed(
            editor.study.analysis.plan,
            matching__benchmarks=True,
            borrowing__weight=(0.3, 0.5, 0.7),
            calibration=Simulation(200),
            subsampling=Subsampling(100),
            power=Design(true_effect=0.1),
            report=Report(
                "A. Reviewer", "NDA 000000", "Insulin", "S-1", "Draft", leave_out=(), paper="a4", show_subjects=True
            ),
        )
    )
    return editor.study.analysis.plan, computed(editor).study


def hostile(folder):
    study, generator = SmallStudy(folder), np.random.default_rng(0)
    names = [f"{HOSTILE} {'W' * 60} {'long label ' * 20}"[:196] + f" {index:03}" for index in range(100)]
    for table, count in (("trial", 300), ("external", 400)):
        frame = pd.DataFrame(generator.normal(1e6, 1e5, (count, 101)).round(), columns=[*names, "change"])
        setattr(study, table, frame.assign(id=range(count), arm=[names[0], names[1]] * (count // 2)))
    study.plan["trial"] |= {"treated": names[0], "control": names[1]}
    study.plan["matching"] = {"covariates": names, "benchmarks": names[:4]}
    study.plan["hypothesis"] |= {"endpoint": names[2], "units": names[3]}
    typed = dict.fromkeys(("author", "application", "product", "study", "mark", "bound_reason"), names[4])
    study.plan |= {"title": names[5], "report": typed | {"leave_out": [], "estimand": {"treatment": names[6] * 9}}}
    editor = editor_of(study.write())
    for name in names[:5]:
        editor.duplicate(name)
    editor.change_plan(changed(editor.study.analysis.plan, matching__covariates=tuple(names[:99])))
    editor.set_conclusion(f"{HOSTILE} {'A long conclusion. ' * 200}")
    editor.set_notes(f"{HOSTILE}\n{'x' * 500} 漢字")
    return editor.study.analysis.plan, computed(editor).study


def missing(folder):
    study = SmallStudy(folder)
    study.trial["change"] += 3 * (study.trial.arm == "Drug")
    study.trial.loc[:5, "change"] = None
    model = ModelSettings(adjust=("age",), missing_shift=MissingShift(0.5, 0))
    return changed(testtwice.load_plan(study.write()), model=model), None


def design(_):
    groups = (DesignGroup(n, 1.0) for n in (100, 50, 150))
    return Plan(hypothesis=Hypothesis("higher"), design=Design(*groups, 0.3, 0.1)), None


KINDS = {
    "everything": everything,
    "hostile": hostile,
    "missing": missing,
    "design": design,
    "summaries": lambda _: (changed(summary_findings(0.3).plan, report__leave_out=()), None),
    "binary": lambda _: (testtwice.load_plan(EXAMPLES["A binary response"]), None),
    "time to event": lambda _: (testtwice.load_plan(EXAMPLES["A time to event"]), None),
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    @functools.cache
    def make(kind, summary_only=False):
        folder = tmp_path_factory.mktemp(kind)
        plan, study = KINDS[kind](folder)
        report = pdf_report(
            context_of(analyse(changed(plan, report__summary_only=summary_only), hold=False), study, DATE)
        )
        (folder / "report.pdf").write_bytes(report.pdf)
        return folder / "report.pdf"

    return make


@pytest.fixture(params=KINDS)
def path(request, made):
    return made(request.param)


@pytest.fixture
def pdf(path):
    with pikepdf.open(path) as opened:
        yield opened


def test_it_is_sound_plain_and_fast_on_the_web(path, pdf):
    assert "No syntax or stream encoding errors" in tool("qpdf", "--check", path)
    assert ("1.4" <= pdf.pdf_version <= "1.7", pdf.is_linearized, pdf.is_encrypted) == (True, True, False)
    keys = {key for each in pdf.objects if isinstance(each, pikepdf.Dictionary) for key in each}
    assert not keys & {"/JS", "/JavaScript", "/AA", "/OpenAction", "/EmbeddedFiles", "/AcroForm", "/URI"}
    assert {str(note.Subtype) for page in pdf.pages for note in page.get("/Annots", [])} <= {"/Link"}
    assert (bool(str(pdf.docinfo.Title)), pdf.Root.Lang, pdf.Root.PageMode) == (True, "en", "/UseOutlines")
    assert len(tool("pdfimages", "-list", path).splitlines()) == 2  # its header alone: figures are vectors


def test_every_font_is_embedded_whole(path, pdf):
    listed = [line.split() for line in tool("pdffonts", path).splitlines()[2:]]
    assert {tuple(font[-5:-2]) for font in listed} == {("yes", "no", "yes")}  # embedded, no subset, searchable
    embedded = {
        font.FontDescriptor.FontFile2.read_bytes() for page in pdf.pages for font in page.Resources.Font.values()
    }
    assert embedded == {file.read_bytes() for file in FONT_FILES.values()}


def test_text_is_black_or_navy_and_never_under_9_points(pdf):
    styles = {style for page in pdf.pages for style in text_styles(page)}
    assert {tuple(round(float(part), 2) for part in colour) for _, colour in styles} <= {(0, 0, 0), (0.1, 0.24, 0.45)}
    assert {size for size, _ in styles if size <= 12} == {9, 9.5, 10, 11}


def test_nothing_leaves_the_margins_or_overlaps_and_pages_are_numbered(path):
    pages = words_by_page(path)
    for number, (width, height, words) in enumerate(pages, 1):
        _, lefts, tops, rights, bottoms = zip(*words, strict=True)
        assert min(lefts) >= 54, number
        assert min(min(tops), width - max(rights), height - max(bottoms)) >= 27, number
        assert not overlaps(words), number
        assert f"page {number} of {len(pages)}" in " ".join(word[0] for word in words)


def test_the_contents_lead_to_every_section_and_the_bookmarks_to_every_heading_table_and_figure(path, pdf):
    texts = [" ".join(page.split()) for page in tool("pdftotext", "-raw", path, "-").split("\f")]
    places = {page.objgen: index for index, page in enumerate(pdf.pages)}
    with pdf.open_outline() as tree:
        marks, sections = list(outline(tree.root)), list(tree.root)
    assert max(depth for depth, _ in marks) <= 4
    assert (marks[0][1].title, places[marks[0][1].destination[0].objgen]) == ("Summary", 0)
    for _, mark in marks[1:]:
        assert "".join(mark.title.split())[:25] in texts[places[mark.destination[0].objgen]].replace(" ", "")
        assert (mark.destination[1], mark.destination[4]) in (("/XYZ", None), ("/XYZ", 0))  # the reader's own zoom
    numbered = set(re.findall(r"(?:Table|Figure) \d+\.(?= [A-Z0-9])", " ".join(texts)))
    assert numbered == {" ".join(mark.title.split()[:2]) for _, mark in marks if mark.title.startswith(("Tab", "Fig"))}
    links = [note.Dest for page in pdf.pages[1:] for note in page.get("/Annots", [])]
    # An entry's words and its page number are each a link.
    assert _distinct(links) == _distinct(mark.destination for mark in sections)


def _distinct(destinations):
    return list(dict.fromkeys((place[0].objgen, *place[1:]) for place in destinations))


def test_on_a4_the_print_stays_within_a_letter_page(made):
    for _, height, words in words_by_page(made("everything")):
        _, _, tops, _, bottoms = zip(*words, strict=True)
        assert (round(height), max(bottoms) - min(tops) <= 11 * 72 - 2 * 27) == (842, True)


@pytest.mark.parametrize("kind", ["everything", "hostile", "design"])
def test_the_summary_is_one_page(made, kind):
    ((width, _, words),) = words_by_page(made(kind, summary_only=True))
    assert not overlaps(words)
    assert round(width) == (595 if kind == "everything" else 612)


def test_a_short_report_has_no_contents_and_still_has_its_warnings():
    left_out = ("data", "results", "method", "plan", "inputs", "history", "signatures")
    text = pdf_text(report_pdf(analyse(changed(summary_findings(0.3).plan, report__leave_out=left_out))))
    assert [words in text for words in ("Contents", "Limitations", "Estimand", "Cautions")] == [
        False,
        False,
        True,
        True,
    ]


def test_hostile_text_is_printed_as_typed_and_long_tables_repeat_their_header(made):
    text = pdf_text(made("hostile"))
    assert HOSTILE in text
    assert "[U+6F22][U+5B57]" in text
    assert "none of the report's fonts" in text
    assert len(re.findall(r"continued\. Balance before and after matching.*?Covariate", text)) > 2


def test_decimals_line_up(made):
    words = next(
        words for _, _, words in words_by_page(made("summaries")) if any(word[0] == "Correlation" for word in words)
    )
    top = next(word[2] for word in words if word[0] == "Quantity")
    values = [word for word in words if re.fullmatch(r"\d\.\d{3,}", word[0]) and top < word[2] < top + 115]
    assert (len(values), len({len(word[0]) for word in values}) > 1) == (7, True)
    assert len({round(word[1], 1) for word in values}) == 1  # each has one digit before its point


@pytest.mark.parametrize(
    ("kind", "phrases"),
    [
        ("binary", ["bias bound (Δ₀) is 3 percentage points", "Newcombe", "exact type I error", " of 120"]),
        ("time to event", ["Kaplan–Meier curves", "At risk", "where progressed is 1", "Greenwood"]),
        (
            "missing",
            ["beside the classical one", "HC2", "over both arms' shifts", "The trial alone fails if the missing"],
        ),
        ("everything", ["assay sensitivity", "ICH E9(R1)", "Calibration", "Subsampling", "SIM-T", "(exploratory)"]),
    ],
)
def test_each_kind_of_analysis_has_its_own_parts(made, kind, phrases):
    text = pdf_text(made(kind))
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert ("SIM-" in text) == (kind == "everything")
