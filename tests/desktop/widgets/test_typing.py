"""What typing into a field does."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QEvent, QLocale, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QAction, QImage, QKeyEvent
from PySide6.QtWidgets import QApplication

from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, number_from, text_from


@pytest.fixture(params=[QLocale.Language.English, QLocale.Language.German], ids=["point", "comma"])
def marks(request):
    """The system's decimal mark, and the other one."""
    before = QLocale()
    QLocale.setDefault(QLocale(request.param))
    yield (".", ",") if request.param == QLocale.Language.English else (",", ".")
    QLocale.setDefault(before)


def test_a_number_is_understood_where_it_can_mean_one_thing(marks):
    clear = {"0,78": 0.78, "0.785": 0.785, "0,785": 0.785, "0·78": 0.78, "–1,5": -1.5, "1,234.5": 1234.5}
    clear |= {"1.234,5": 1234.5, "1,000,000": 1e6, "1 000": 1000, "1\u202f000,5": 1000.5, f"1{marks[0]}250": 1.25}
    assert {text: number_from(text) for text in clear} == clear
    assert number_from(f"1{marks[1]}000", whole=True) == 1000
    assert number_from("2.5 %", one_per_cent=lambda: 0.01) == 0.025
    assert all(math.isnan(number_from(text)) for text in ("1,2,3", "1.000.5", "1 5", "%", "nan", "1,00,000"))


def test_what_could_mean_two_things_is_refused_with_its_cause(marks, qtbot):
    own, other = marks
    for editor, text, cause in (
        (NumberEdit(), f"1{other}250", f"could be 1250 or 1{own}25."),
        (NumberEdit(whole=True), f"1{own}000", "could be 1000 or 1."),
        (NumberEdit(whole=True), "18%", "this is a count"),
        (NumberEdit(), "18%", "takes no percentage"),
    ):
        editor.setText(text)
        assert math.isnan(editor.value()) and cause in editor.why_unclear()
    editor = ListEdit("", numbers=True)
    editor.setText("5,10")
    assert editor.value() == (5.1,) if own == "," else "semicolons" in editor.why_unclear()


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_that_a_field_shows_is_read_back_the_same(number):
    assert number_from(text_from(number)) == number


def test_typed_summaries_are_understood_said_back_and_queried(reviewer):
    reviewer.click("summaries")
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.type("hypothesis.alpha", "5%")
    beneath = reviewer.find("hypothesis.endpoint")
    place = beneath.pos()
    assert "For two-sided 5%, type 0.025" in reviewer.problem("hypothesis.alpha")
    reviewer.type("hypothesis.alpha", "0,025")
    assert reviewer.problem("hypothesis.alpha") == "One-sided 2.5%, which matches two-sided 5%."
    assert beneath.pos() == place
    reviewer.step("Data")
    for group, typed in {"treated": "100 0,3 1", "control": "100 0 1", "external": "1,000 1,250 0.03"}.items():
        for field, text in zip(("n", "mean", "sd"), typed.split(), strict=True):
            reviewer.type(f"summary.{group}.{field}", text)
    assert reviewer.problem("summary.external.mean") == "1,250 could be 1250 or 1.25. Type the one that you mean."
    assert "could be 1250 or 1.25" in reviewer.headline
    reviewer.type("summary.external.mean", "0")
    assert reviewer.problem("summary.external.sd") == "Most lie between −0.060 and 0.060."
    assert reviewer.study.shown.verdict is None
    reviewer.click("spread-mistaken:remedy")
    assert reviewer.results.groups.external.sd == pytest.approx(0.03 * math.sqrt(1000))
    assert reviewer.find("summary.external.se").text() == "0.03"


def test_no_field_takes_a_key_from_the_menus(reviewer):
    """Only a real keyboard layout binds Ctrl+E in a field, so this is surest with TESTTWICE_TEST_PLATFORM=xcb."""
    reviewer.click("example")
    actions = reviewer.window.menuBar().findChildren(QAction)
    keys = [each[0] for action in actions for each in action.shortcuts()]
    assert Qt.Key.Key_E in [each.key() for each in keys]
    undoing = Qt.Key.Key_Z, Qt.Key.Key_Y  # a paragraph has its own undo
    for name, own in (("borrowing.bias_bound", ()), ("report.bound_reason", undoing)):
        for each in (each for each in keys if each.key() not in own):
            asked = QKeyEvent(QEvent.Type.ShortcutOverride, each.key(), each.keyboardModifiers())
            asked.ignore()
            QApplication.sendEvent(reviewer.find(name), asked)
            assert not asked.isAccepted(), (name, each.key())


def test_nothing_of_an_old_bound_stays_on_the_screen(reviewer, qtbot):
    reviewer.click("example")
    canvas, window = reviewer.find("p-values").canvas, reviewer.window

    def as_if_painted_afresh():
        """Along the foot of the plot: a dotted curve can differ by a pixel when only part of it is painted."""
        place = QRect(canvas.mapTo(window, QPoint(0, int(canvas.box.bottom()) - 7)), QSize(canvas.width(), 4))
        on_screen, afresh = (
            picture.copy(place).toImage().convertToFormat(QImage.Format.Format_RGB32)
            for picture in (window.screen().grabWindow(window.winId()), window.grab())
        )
        return on_screen == afresh

    for bound in ("0.12", "0.15", "0.18", "0.3"):
        reviewer.type("borrowing.bias_bound", bound)
        qtbot.waitUntil(as_if_painted_afresh)
    reviewer.drag_bound(0.1, 0.15, 0.35)
    reviewer.settle()
    qtbot.waitUntil(as_if_painted_afresh)
