"""From a journal's figure to a hazard ratio, by clicking."""

import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from scipy.optimize import minimize_scalar

from support import journal

Key, YEARS = Qt.Key, range(11)


@pytest.fixture
def arms(shared):
    """E1684's time to relapse, on interferon and then under observation."""
    patients = pd.read_csv(shared / "data/melanoma/e1684.csv")
    groups = (patients[patients.treatment == arm] for arm in (1, 0))
    return [(each.failtime.to_numpy(), each.failcens.to_numpy() == 1) for each in groups]


def hazard_ratio(treated, control):
    """By the partial likelihood, written out."""
    times, events = (np.concatenate(each) for each in zip(treated, control, strict=True))
    arm = np.arange(len(times)) < len(treated[0])
    at_risk = times >= times[events, None]
    loss = lambda b: np.log(at_risk @ np.exp(b * arm)).sum() - b * arm[events].sum()  # noqa: E731
    return np.exp(minimize_scalar(loss).x)


def begin(reviewer):
    reviewer.click("summaries")
    reviewer.press("A single arm, with no controls")
    reviewer.pick("summary.treated:spread", "Kaplan–Meier curve")


def click_at(reviewer, pixel):
    view = reviewer.find("picture")
    reviewer.qtbot.mouseClick(view, Qt.MouseButton.LeftButton, pos=view.to_screen.map(QPointF(*pixel)).toPoint())
    reviewer.settle()


def keys(reviewer, *pressed):
    for key in pressed:
        reviewer.qtbot.keyClick(reviewer.find("picture"), key)
    reviewer.settle()


def next_step(reviewer):
    return reviewer.find("prompt").text()


def mark_axes(reviewer):
    for pixel, words in zip(journal.MARKS, ("first tick", "tick of the time", "lowest", "highest"), strict=True):
        assert words in next_step(reviewer)
        click_at(reviewer, pixel)
        if "Type the number" in next_step(reviewer):
            reviewer.type(*(("mark 1", "10") if "Last time" in next_step(reviewer) else ("mark 3", "100")))


def trace(reviewer, arm):
    assert "Click on the curve" in next_step(reviewer)
    click_at(reviewer, journal.pixel(3.5, journal.survival(*arm, 3.5), 10))
    assert "numbers at risk" in next_step(reviewer) and not reviewer.find("confirm").isEnabled()
    reviewer.type("times", " ".join(map(str, YEARS)))
    reviewer.type("counts", " ".join(str(np.sum(arm[0] >= year)) for year in YEARS))


def conclude(reviewer):
    reviewer.step("Outcome")
    reviewer.press("Hazard ratio")
    reviewer.step("Hypothesis")
    reviewer.press("Longer is better: hazard ratio below 1")
    return reviewer.results.borrowing.estimate


@pytest.mark.parametrize("style", ["colour", "grey"])
def test_e1684_traced_from_a_jpeg_gives_its_hazard_ratio(reviewer, arms, tmp_path, style):
    figure = tmp_path / "figure.jpg"
    figure.write_bytes(journal.figure(arms, 10, style))
    begin(reviewer)
    for group, arm in zip(("treated", "external"), arms, strict=True):
        reviewer.click(f"summary.{group}.curve")
        if group == "treated":
            reviewer.choose_file("open figure", figure)
            mark_axes(reviewer)
        else:
            reviewer.click("same figure")
        trace(reviewer, arm)
        assert float(reviewer.table("rebuilt")["Rebuilt"][1]) == pytest.approx(arm[1].sum(), abs=3)
        reviewer.click("confirm")
    found, real = conclude(reviewer), hazard_ratio(*arms)
    assert found == pytest.approx(real, rel=0.03)


def test_a_published_comparator_and_a_time_to_an_event_lead_to_the_figure(reviewer, arms, tmp_path):
    pd.DataFrame({"years": arms[0][0], "relapse": arms[0][1].astype(int)}).to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "figure.jpg").write_bytes(journal.figure(arms, 10, "colour"))
    reviewer.drop(tmp_path / "trial.csv")
    reviewer.click("single_arm")
    reviewer.pick("trial.outcome", "years")
    reviewer.click("external.0:published")
    reviewer.step("Outcome")
    reviewer.press("Time to event")
    reviewer.press("Hazard ratio")
    reviewer.pick("model.event", "relapse")
    reviewer.press("1, and 0 is censored")
    assert "Give the Kaplan–Meier curve" in reviewer.headline
    reviewer.press("Show me")
    reviewer.click("summary.external.curve")
    reviewer.choose_file("open figure", tmp_path / "figure.jpg")
    mark_axes(reviewer)
    trace(reviewer, arms[1])
    reviewer.click("confirm")
    assert conclude(reviewer) == pytest.approx(hazard_ratio(*arms), rel=0.03)


def test_a_pasted_figure_is_corrected_by_keys_and_kept_with_the_study(reviewer, arms, tmp_path):
    begin(reviewer)
    reviewer.click("summary.treated.curve")
    QApplication.clipboard().setImage(QImage(6000, 5000, QImage.Format.Format_Mono))
    reviewer.click("paste")
    assert "The pasted picture, at 6,000 by 5,000, has more than 25 million pixels" in next_step(reviewer)
    QApplication.clipboard().setImage(QImage.fromData(journal.figure(arms, 10, "colour")))
    reviewer.click("paste")
    mark_axes(reviewer)
    trace(reviewer, arms[0])
    reviewer.type("median", "3.4")
    assert "and the published one 3.4" in next_step(reviewer)

    view = reviewer.find("picture")
    traced = view.overlay.points
    reviewer.press("Adds or moves a point")
    click_at(reviewer, traced[-1])
    keys(reviewer, Key.Key_PageUp, Key.Key_Right, Key.Key_Right)
    assert view.overlay.points[-2] == pytest.approx((traced[-2][0] + 2, traced[-2][1]), abs=0.05)
    keys(reviewer, Key.Key_Delete)
    assert len(view.overlay.points) == len(traced) - 1
    keys(reviewer, *[Key.Key_Right] * 15, Key.Key_Space)
    assert view.overlay.points[-2] == pytest.approx((traced[-2][0] + 17, traced[-2][1]), abs=0.05)
    for _ in range(4):
        reviewer.click("undo")
    assert view.overlay.points == traced

    # An axis that was misread moves the numbers, and leaves the points on the curve.
    reviewer.type("mark 1", "5")
    assert np.allclose(view.overlay.points, traced, atol=0.05)
    assert "same unit" in next_step(reviewer) and not reviewer.find("confirm").isEnabled()
    reviewer.type("mark 1", "10")
    before = view.overlay
    reviewer.click("confirm")
    reviewer.type("summary.treated.citation", "Kirkwood 1996, figure 1")

    saved = tmp_path / "review.ttstudy"
    reviewer.will_choose(saved)
    reviewer.menu("Save study")
    assert sum(name.startswith("pictures/") for name in zipfile.ZipFile(saved).namelist()) == 1
    reviewer.drop(saved)
    reviewer.step("Data")
    assert reviewer.study.storage.altered == () and not reviewer.study.editor.can_undo
    assert reviewer.study.plan.summary.treated.citation == "Kirkwood 1996, figure 1"
    reviewer.click("summary.treated.curve")
    after = reviewer.find("picture").overlay
    assert (after.marks, after.points, after.rebuilt) == (before.marks, before.points, before.rebuilt)
    assert reviewer.find("median").text() == "3.4"
    reviewer.click("confirm")
    assert not reviewer.study.modified


def test_a_page_of_a_pdf_is_chosen_zoomed_and_marked_by_keys_and_by_dragging(reviewer, arms, tmp_path):
    canvas = Canvas(str(tmp_path / "paper.pdf"), (612, 792))
    canvas.showPage()
    canvas.drawImage(ImageReader(io.BytesIO(journal.figure(arms, 10, "grey"))), 156, 294, 300, 204)
    canvas.save()
    begin(reviewer)
    reviewer.click("summary.external.curve")
    reviewer.choose_file("open figure", tmp_path / "paper.pdf")
    reviewer.pick("page", "Page 2")
    view = reviewer.find("picture")
    whole_page = view.to_screen.m11()
    keys(reviewer, *[Key.Key_Plus] * 3, Key.Key_Left, Key.Key_Space)
    assert view.to_screen.m11() == pytest.approx(whole_page * 1.5**3)
    assert view.overlay.marks[0] == pytest.approx((1274, 1650), abs=0.5)  # a pixel to the left of the page's middle

    def on_page(x, y):
        return (156 + 0.3 * x) * 3300 / 792, (294 + 0.3 * y) * 3300 / 792

    for mark in journal.MARKS[1:]:
        click_at(reviewer, on_page(*mark))
    reviewer.type("mark 1", "10")
    reviewer.type("mark 3", "100")
    start, end = (view.to_screen.map(QPointF(*each)).toPoint() for each in ((1274, 1650), on_page(*journal.MARKS[0])))
    reviewer.qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
    reviewer.qtbot.mouseMove(view, end)
    reviewer.qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=end)
    assert view.overlay.marks[0] == pytest.approx(on_page(*journal.MARKS[0]), abs=2)
    click_at(reviewer, on_page(*journal.pixel(3.5, journal.survival(*arms[1], 3.5), 10)))
    assert view.overlay.points[-1] == pytest.approx(
        on_page(*journal.pixel(9.644, journal.survival(*arms[1], 10), 10)), abs=4
    )
    reviewer.will_answer("Close")
    reviewer.click("dismiss")


def test_checkmate_opens_as_it_is_and_gives_back_its_numbers_at_risk(reviewer, shared):
    folder = shared / "data/checkmate"
    begin(reviewer)
    reviewer.click("summary.external.curve")
    reviewer.choose_file("open points", folder / "curve.csv")
    reviewer.choose_file("open at risk", folder / "at_risk.csv")
    published = [row["nrisk"] for row in csv.DictReader((folder / "at_risk.csv").read_text().splitlines())]
    assert reviewer.table("rebuilt")["Rebuilt"][2:] == published
    reviewer.type("counts", " ".join(["80", "97", *published[2:]]))
    assert "rise from 80" in next_step(reviewer)
    reviewer.will_answer("Close")
    reviewer.click("dismiss")
    assert reviewer.study.plan.summary.external.curve is None
