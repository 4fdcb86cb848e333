import io

import numpy as np
import pytest
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from support import journal
from testtwice.core.errors import InputError
from testtwice.data.tracing import Axes, at_risk_in, at_risk_typed, picture_of, points_in, text_in, trace

AXES = Axes.through(journal.MARKS, (0, 10, 0, 100))


def crossing(seed):
    random = np.random.default_rng(seed)
    times, ends = (random.weibull(0.6, 120) * 6, random.weibull(2, 120) * 5), random.uniform(3, 9.9, (2, 120))
    return [(np.minimum(each, end), each < end) for each, end in zip(times, ends, strict=True)]


def assert_follows(points, arm, rising=False):
    """To within a pixel and a half on average, and to its end."""
    times, shares = np.transpose(points)
    grid = np.linspace(0, arm[0].max(), 500, endpoint=False)
    traced = shares[np.searchsorted(times, grid, side="right") - 1]
    assert np.abs((1 - traced if rising else traced) - journal.survival(*arm, grid)).mean() < 0.003
    assert times[-1] == pytest.approx(arm[0].max(), abs=0.1)


@pytest.mark.parametrize(
    ("seed", "style", "width", "rising", "clicks"),
    [
        (1, "colour", 1.3, False, [5.4]),
        (2, "colour", 2, False, [1.5]),
        (3, "grey", 2, False, [6.5]),
        (4, "grey", 4, False, [1.5]),
        (5, "colour", 2, True, [6.5]),
        (6, "dashed", 2, False, [1.5, 6.5]),  # two curves of one colour need a click on each side of their crossing
    ],
)
def test_a_curve_is_followed_through_marks_grid_lines_and_a_crossing_curve(seed, style, width, rising, clicks):
    arms = crossing(seed)
    png, _ = picture_of(journal.figure(arms, 10, style, width, rising), "figure.jpg")
    for arm in arms:
        shares = journal.survival(*arm, np.array(clicks))
        pixels = [journal.pixel(t, 1 - s if rising else s, 10) for t, s in zip(clicks, shares, strict=True)]
        assert_follows(trace(png, AXES, [(x + 1, y - 1) for x, y in pixels]), arm, rising)


def test_a_curve_whose_last_patient_has_the_event_falls_to_nothing():
    arm = np.arange(1.0, 9), np.ones(8, bool)
    png, _ = picture_of(journal.figure([arm], 10, "grey"), "figure.jpg")
    points = trace(png, AXES, [journal.pixel(2.5, 0.75, 10)])
    assert_follows(points, arm)
    assert points[-1][1] == 0


def test_a_figure_is_traced_on_its_page_of_a_pdf():
    arms, pdf = crossing(2), io.BytesIO()
    canvas = Canvas(pdf, (612, 792))
    canvas.showPage()
    canvas.drawImage(ImageReader(io.BytesIO(journal.figure(arms, 10, "grey"))), 50, 500, 300, 204)
    for line in range(40):
        canvas.drawString(370, 720 - 14 * line, "The text of the other column runs on.")
    canvas.save()
    png, pages = picture_of(pdf.getvalue(), "paper.pdf", page=2)
    assert pages == 2

    def on_page(x, y):
        return (50 + 0.3 * x) * 3300 / 792, (88 + 0.3 * y) * 3300 / 792

    axes = Axes.through([on_page(*mark) for mark in journal.MARKS], (0, 10, 0, 1))
    click = on_page(*journal.pixel(1.5, journal.survival(*arms[0], 1.5), 10))
    assert_follows(trace(png, axes, [click]), arms[0])


def test_a_very_large_figure_gives_the_same_curve():
    arms, large = crossing(2), io.BytesIO()
    Image.open(io.BytesIO(journal.figure(arms, 10, "colour"))).resize((4000, 2720)).save(large, "BMP")
    axes = Axes.through(4 * np.array(journal.MARKS), (0, 10, 0, 1))
    click = axes.pixel((1.5, journal.survival(*arms[1], 1.5)))
    assert_follows(trace(picture_of(large.getvalue(), "large.bmp")[0], axes, [click]), arms[1])


def test_a_click_on_no_curve_is_refused():
    png, _ = picture_of(journal.figure(crossing(1), 10, "colour"), "figure.jpg")
    for click, words in (
        ((150, 515), "no line at that click"),
        ((500, 650), "outside the axes"),
        ((740, 70), "No curve"),
    ):
        with pytest.raises(InputError, match=words):
            trace(png, AXES, [click])


@pytest.mark.parametrize(
    ("values", "words"),
    [((10, 0, 0, 1), "time axis"), ((0, 10, 50, 1), "survival axis"), ((0, float("nan"), 0, 1), "Times must")],
)
def test_axes_that_cannot_be_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        Axes.through(journal.MARKS, values)


def test_an_axis_need_not_start_at_zero():
    axes = Axes.through([(100, 0), (500, 0), (0, 400), (0, 100)], (6, 30, 40, 100))
    assert axes.point((300, 250)) == (18, 0.7)


def test_a_picture_that_is_too_large_or_damaged_is_refused_by_name():
    large = io.BytesIO()
    Image.new("1", (6000, 5000)).save(large, "PNG")
    with pytest.raises(InputError, match=r"scan\.png, at 6,000 by 5,000, has more than 25 million pixels"):
        picture_of(large.getvalue(), "scan.png")
    for content in (b"", b"%PDF-1.7 cut short", journal.figure([], 10, "grey")[:3000]):
        with pytest.raises(InputError, match="figure is damaged"):
            picture_of(content, "figure")


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1.5,0.75\n",
        "0, 1\r\n1.5, 0.75",
        "T,S\n0.00E+00,1.00E+00\n1.50E+00,7.50E-01",
        "0;1\n1,5;0,75",
        "0; 1\n1,5; 0,75",
        "0 1\n1,5 0,75",
        "Months\tOverall survival\n0\t100%\n1.5\t75%\n\t\n",
        "survival,time\n100,0\n75,1.5",
        '"","time","surv"\n"1",0,1\n"2",1.5,0.75',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_points_read_the_same_however_they_were_saved(text, encoding):
    assert points_in(text_in(text.encode(encoding), "a.csv"), "a.csv") == ((0, 1), (1.5, 0.75))


@pytest.mark.parametrize(
    ("text", "words"), [("0,1\n1,x", "the line “1,x”"), ("1,0,1\n2,3,0.5", "over two columns"), ("", "has 0")]
)
def test_points_that_are_unclear_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        points_in(text, "a.csv")


@pytest.mark.parametrize(
    ("times", "counts"),
    [("0 1.5 3", "1024 80 7"), ("Months 0 1,5 3", "Placebo 1,024 (0) 80 (12) 7 (60)"), ("0, 1·5, 3", "1024,80,7")],
)
def test_numbers_at_risk_are_taken_as_a_figure_prints_them(times, counts):
    assert at_risk_typed(times, counts) == ((0, 1024), (1.5, 80), (3, 7))


def test_numbers_at_risk_that_are_unclear_are_refused():
    for counts, words in (("80 70", "3 times and 2 numbers"), ("80 7.5 3", "no count"), ("80 7O 3", "no number")):
        with pytest.raises(InputError, match=words):
            at_risk_typed("0 3 6", counts)
    assert at_risk_in("interval,trisk,nrisk,Arm\n1,0,80,Arm A\n2,3,79,Arm A", "a.csv") == ((0, 80), (3, 79))
