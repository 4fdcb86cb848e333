import csv
import json
import re
from xml.etree import ElementTree

import pytest
import tomli_w
from PySide6.QtGui import QImage, QTextDocument, QTextTable
from PySide6.QtWidgets import QApplication, QFileDialog

from support.studies import pdf_text
from support.word import word_text
from testtwice.cli import run_command
from testtwice_resources import EXAMPLE_PLAN


def agrees(printed, value):
    """To the digits that are printed."""
    if printed == "< 0.0001":
        return value < 0.0001
    digits, _, exponent = printed.replace("−", "-").rstrip("%").partition("e")
    step = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return abs(float(f"{digits}e{exponent or 0}") - value) <= step / 2 * 1.0001


def three_ways(reviewer, plan, tmp_path):
    """The JSON and the PDF's text, with the plan left open in the window."""
    if isinstance(plan, dict):
        (path := tmp_path / "plan.toml").write_text(tomli_w.dumps(plan))
        plan = path
    assert run_command([str(plan), "--json", str(tmp_path / "results.json")]) == 0
    reviewer.drop(plan)
    reviewer.export(tmp_path / "report.pdf")
    return json.loads((tmp_path / "results.json").read_bytes()), pdf_text(tmp_path / "report.pdf")


def summaries(treated, external):
    means = {"treated": (100, treated), "control": (50, 0.0), "external": (150, external)}
    groups = {name: {"n": n, "mean": -mean, "sd": 1.0} for name, (n, mean) in means.items()}
    return {"summary": groups, "hypothesis": {"better": "lower"}, "borrowing": {"bias_bound": 0.02}}


@pytest.mark.parametrize(
    ("verdict", "plan"),
    [
        ("robust", summaries(0.9, 0.0)),
        ("depends-on-bias", summaries(0.3, -0.05)),
        ("rct-only", summaries(0.35, 0.3)),
        ("not-significant", summaries(0.1, 0.0)),
        ("depends-on-bias", EXAMPLE_PLAN),
    ],
)
def test_the_pdf_the_window_and_the_json_have_the_same_numbers(reviewer, tmp_path, verdict, plan):
    results, text = three_ways(reviewer, plan, tmp_path)
    reviewer.step("Sensitivity")
    assert results["verdict"] == verdict
    assert reviewer.headline in text.replace("\xa0", " ")
    for (name, cells), key in zip(reviewer.three_tests().items(), ("rct_only", "borrowing", "combined"), strict=True):
        assert " ".join((name, *cells)) in text
        test, (estimate, interval, statistic, p, _, significant, tipping) = results[key], cells
        pairs = [(statistic, test["statistic"]), (p, test["p_value"])]
        pairs += zip(interval.split(" to "), test["interval"], strict=True)
        pairs += [(estimate, test.get("estimate")), (tipping, test.get("tipping_point", {}).get("value"))]
        assert [pair for pair in pairs if pair[1] is not None and not agrees(*pair)] == []
        assert (significant == "Yes") == test["reject"]


def test_so_has_a_design(reviewer, tmp_path):
    groups = {name: {"n": n, "sd": 1} for name, n in (("treated", 100), ("control", 50), ("external", 150))}
    results, text = three_ways(
        reviewer, {"design": groups | {"true_effect": 0.3}, "hypothesis": {"better": "higher"}}, tmp_path
    )
    reviewer.step("Design")
    for (name, cells), key in zip(reviewer.table("power").items(), ("rct_only", "borrowing", "combined"), strict=False):
        assert " ".join((name, *cells)) in text
        assert agrees(cells[0], 100 * results["power"][key])


def test_the_title_block_the_sections_and_the_real_pages(reviewer, study, tmp_path, monkeypatch):
    reviewer.drop(study.write())
    reviewer.step("Report")
    pages = reviewer.find("report pages")
    assert pages.preview.pages > 4
    for key, text in (("application", "NDA 12/34"), ("study", "Trial <7>"), ("mark", "Confidential")):
        reviewer.type(f"report.{key}", text)
    reviewer.pick("report.paper", "A4")
    reviewer.tab("report settings", "Estimand")
    reviewer.qtbot.keyClicks(reviewer.find("report.estimand.population"), "Adults & teenagers")
    reviewer.tab("report settings", "Sections")
    reviewer.press("Signatures")
    reviewer.press("Audit")
    reviewer.export(tmp_path / "full.pdf")
    text = pdf_text(tmp_path / "full.pdf")
    assert [words in text for words in ("Trial <7>", "Adults & teenagers", "SHA-256", "Signatures")] == [
        True,
        True,
        True,
        False,
    ]
    assert text.count("Confidential NDA 12/34") == pages.preview.pages
    assert (tmp_path / "full.pdf").read_bytes() == pages.preview.pdf
    reviewer.press("The one-page summary")
    assert (pages.preview.pages, list(pages.images)) == (1, [0])
    assert pages.images[0].height() / pages.images[0].width() == pytest.approx(297 / 210, abs=0.01)
    offered = []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *arguments: offered.append(arguments[2]) or ("", ""))
    reviewer.click("export")
    assert re.search(r"[/\\]nda-12-34-trial-7-sensitivity-summary\.pdf$", offered[0])


def test_word_and_the_questions_for_the_sponsor_are_exported_and_an_edit_is_kept(reviewer, study, tmp_path):
    study.trial.loc[[0, 2, 4], "change"] = None
    reviewer.drop(study.write())
    reviewer.step("Report")
    reviewer.choose_file("export word", tmp_path / "report")
    assert "Treated (Drug)" in word_text(tmp_path / "report.docx")
    reviewer.tab("report settings", "Questions")
    wording = reviewer.find("report.request")
    draft = wording.toPlainText()
    assert "3 of 20 treated" in draft and reviewer.study.plan.report.request is None
    reviewer.qtbot.keyClicks(wording, "About T005: ")
    reviewer.choose_file("export request", tmp_path / "request.docx")
    assert "About (withheld): Provide" in word_text(tmp_path / "request.docx")
    assert reviewer.study.plan.report.request == f"About T005: {draft}"
    reviewer.click("draft again")
    assert wording.toPlainText() == draft
    reviewer.menu("Undo")
    assert wording.toPlainText() == f"About T005: {draft}"


def test_tables_and_figures_leave_the_window_with_text_as_text(reviewer, study, tmp_path):
    name = "=1+1 <b>α"
    study.trial, study.external = (table.rename(columns={"age": name}) for table in (study.trial, study.external))
    study.plan["matching"]["covariates"] = [name]
    reviewer.drop(study.write())
    reviewer.step("Controls")
    reviewer.export_from("balance", "Export as CSV…", tmp_path / "balance.csv")
    _, row = csv.reader((tmp_path / "balance.csv").read_text("utf-8-sig").splitlines())
    assert (row[0], agrees(row[1], study.trial[name][::2].mean())) == (f"'{name}", True)
    reviewer.export_from("balance", "Copy the table")
    (pasted := QTextDocument()).setHtml(QApplication.clipboard().mimeData().html())
    (table,) = [frame for frame in pasted.rootFrame().childFrames() if isinstance(frame, QTextTable)]
    assert (table.rows(), table.columns(), table.cellAt(1, 0).firstCursorPosition().block().text()) == (
        2,
        len(row),
        name,
    )
    QApplication.clipboard().clear()
    reviewer.tab("match views", "Balance plot")
    reviewer.export_from("love plot", "Export as SVG…", tmp_path / "love.svg")
    assert name in [text.text for text in ElementTree.parse(tmp_path / "love.svg").iterfind(".//{*}text")]
    reviewer.export_from("love plot", "Export as PNG…", tmp_path / "love.png")
    assert QImage(str(tmp_path / "love.png")).width() > 2000
    assert [entry.export for entry in reviewer.study.whole.history] == [True] * 3


def test_the_report_leads_with_the_primary_whichever_analysis_is_on_screen(reviewer, study, tmp_path):
    study.trial["change"] += 2 * (study.trial.arm == "Drug")
    reviewer.drop(study.write())
    reviewer.step("Analyses")
    reviewer.click("lock")
    reviewer.pick("lock prespecified", "The combined test")
    reviewer.click("confirm")
    primary = reviewer.results
    reviewer.step("Hypothesis")
    reviewer.type("hypothesis.alpha", "1e-9")
    assert (primary.verdict, reviewer.results.verdict) == ("robust", "not-significant")

    reviewer.step("Report")
    assert "leads with the primary analysis, “Analysis 1”" in reviewer.find("report leads with").text()
    reviewer.type("report.product", "Examplumab")
    reviewer.qtbot.keyClicks(reviewer.find("conclusion"), "The effect is <real>.")
    reviewer.export(tmp_path / "report.pdf")
    first_page = pdf_text(tmp_path / "report.pdf").partition("Contents")[0]
    for words in (
        "Examplumab",
        "“Analysis 1” (primary)",
        "Significant on the randomised data alone",
        "The reviewer's conclusion. The effect is <real>.",
        "1 exploratory analysis: “Variation 1”. There the claim fails",
    ):
        assert words in first_page
    assert (tmp_path / "report.pdf").read_bytes() == reviewer.find("report pages").preview.pdf
    assert (reviewer.study.whole.analysis.name, reviewer.study.whole.history[-1].analysis) == (
        "Variation 1",
        "Analysis 1",
    )
    assert reviewer.standing("Report") == "done; Exported"
    reviewer.qtbot.keyClicks(reviewer.find("conclusion"), " Probably.")
    reviewer.qtbot.waitUntil(lambda: reviewer.standing("Report") == "to do; Changed since its export")

    reviewer.tab("report settings", "Estimand")
    reviewer.click("open primary")
    assert reviewer.find("report.estimand.population").isVisible()
    assert reviewer.study.whole.analysis.locked


def test_a_primary_whose_file_has_changed_is_not_reported_from_another_analysis(reviewer, study):
    reviewer.drop(study.write())
    reviewer.step("Analyses")
    reviewer.click("lock")
    reviewer.pick("lock prespecified", "The combined test")
    reviewer.click("confirm")
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_bound", "0.5")
    study.trial["change"] += 1
    study.write()
    reviewer.step("Report")
    assert "trial.csv has changed since" in reviewer.find("report problem").text()
    assert not reviewer.find("export").isEnabled()
