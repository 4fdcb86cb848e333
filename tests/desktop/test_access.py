"""Names, explanations, tab order, contrast and size, on every screen of several studies."""

import functools
import itertools
import re

import pytest
from PySide6.QtCore import QEvent, QLocale, QObject, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QLabel,
    QRadioButton,
    QScrollArea,
    QTabWidget,
    QWidget,
)

from support.studies import ROOT
from testtwice_desktop.plots.figure_view import FigureView
from testtwice_desktop.shell.main_window import MainWindow
from testtwice_desktop.widgets import theme as themes
from testtwice_desktop.widgets.boxes import Expander
from testtwice_resources import EXAMPLES

FROZEN = ROOT / "tests" / "frozen"
PLANS = [*sorted(FROZEN.glob("*.toml")), FROZEN / "format_1.ttstudy", EXAMPLES["A time to event"]]
Role = QPalette.ColorRole
DEEPEST_LAYOUT = 20


def showing(parent, kind=QWidget):
    return [widget for widget in parent.findChildren(kind) if widget.isVisible()]


def screens(reviewer):
    """Every step and every tab in it, with all that folds unfolded."""

    def within(page):
        while folded := [each.button for each in showing(page, Expander) if not each.button.isChecked()]:
            folded[0].click()
        reviewer.settle()
        for _ in range(DEEPEST_LAYOUT):  # a change of size climbs one widget in each pass of the event loop
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        tabs = next(iter(showing(page, QTabWidget)), None)
        if tabs is None:
            yield
        for index in filter(tabs.isTabVisible, range(tabs.count())) if tabs else ():
            tabs.setCurrentIndex(index)
            yield from within(tabs.currentWidget())

    steps = reviewer.find("steps")
    for item in [item for item in map(steps.item, range(steps.count())) if not item.isHidden()]:
        reviewer.step(item.text())
        for _ in within(reviewer.window.view.step):
            yield item.text()


def controls(window):
    def takes_tab(widget):
        return widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value and not widget.focusProxy()

    return [
        widget for widget in showing(window) if widget.isEnabled() and takes_tab(widget) and widget.window() is window
    ]


def spoken(widget):
    return widget.accessibleName() or (widget.text() if isinstance(widget, QAbstractButton) else "")


def tabbing(reviewer):
    window, order = reviewer.window, []
    reviewer.find("analysis").setFocus()
    while window.focusWidget() not in order:
        order.append(window.focusWidget())
        reviewer.qtbot.keyClick(order[-1], Qt.Key.Key_Tab)
    return order


def box(widget):
    return widget.rect().translated(widget.mapTo(widget.window(), QPoint()))


def goes_backwards(one, other):
    """Up the same column, or leftwards along the same line."""
    a, b = box(one), box(other)
    same_column = b.left() < a.right() and a.left() < b.right()
    return (b.bottom() < a.top() and same_column) or (b.right() < a.left() and a.top() < b.center().y() < a.bottom())


def panel_of(widget):
    while widget is not None and not isinstance(widget, QScrollArea):
        widget = widget.parentWidget()
    return widget


@pytest.mark.parametrize("plan", PLANS, ids=lambda path: path.name)
def test_every_control_is_named_explained_in_tab_order_and_deaf_to_the_wheel(reviewer, plan):
    reviewer.window.resize(1366, 700)  # what a task bar and a title bar leave of 768
    reviewer.drop(plan)
    before, faults = reviewer.study.whole.history, set()
    for step in screens(reviewer):
        window, order = reviewer.window, tabbing(reviewer)
        for widget in controls(window):
            label = f"{step}: {type(widget).__name__} {widget.objectName()}"
            faults |= {f"unnamed, {label}"} if not re.search(r"\w\w", spoken(widget)) else set()
            faults |= (
                {f"not reached, {label}"} if widget not in order and not isinstance(widget, QRadioButton) else set()
            )
            wheel = QWheelEvent(
                QPointF(4, 4),
                QPointF(4, 4),
                QPoint(),
                QPoint(0, -120),
                Qt.MouseButton.NoButton,
                Qt.KeyboardModifier.NoModifier,
                Qt.ScrollPhase.NoScrollPhase,
                False,
            )
            if hasattr(widget, "chosen"):
                QApplication.sendEvent(widget, wheel)
        editors = [widget for widget in showing(window) if hasattr(widget, "chosen")]
        faults |= {f"unexplained, {each.objectName()}" for each in editors if not each.accessibleDescription()}
        faults |= {
            f"out of order, {step}: {spoken(one)} to {spoken(other)}"
            for one, other in itertools.pairwise(order)
            if goes_backwards(one, other) and panel_of(one) is panel_of(other)
        }
        for view in showing(window, FigureView):
            if view.figure is not None:
                reviewer.click(f"{view.objectName()}:show table")
                assert len(reviewer.table(f"{view.objectName()}:as table")) > 0
                reviewer.click(f"{view.objectName()}:show table")
        assert (window.width(), window.height()) == (1366, 700), step
    assert not faults
    assert reviewer.study.whole.history == before


def contrast(ink, paper):
    """WCAG 2's ratio, with any transparency blended in."""

    def luminance(channels):
        linear = [each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    *over, alpha = ink.getRgbF()
    under = paper.getRgbF()[:3]
    blended = [alpha * top + (1 - alpha) * bottom for top, bottom in zip(over, under, strict=True)]
    dark, light = sorted(map(luminance, (blended, under)))
    return light / dark


@pytest.fixture(params=["light", "dark"])
def theme(request, qapp):
    before = qapp.palette()
    if request.param == "dark":
        qapp.setPalette(QPalette(QColor("#3a3a3a"), QColor("#323232")))
    yield
    qapp.setPalette(before)


def test_text_has_a_contrast_of_4_5(theme, reviewer):
    assert contrast(QColor("#777777"), QColor("white")) == pytest.approx(4.48, abs=0.01)
    reviewer.click("example")
    reviewer.type("borrowing.bias_bound", "0")  # so that the verdict has an alarm in it
    for _ in screens(reviewer):
        picture = reviewer.window.grab().toImage()
        for label in filter(QLabel.isEnabled, showing(reviewer.window, QLabel)):
            palette = label.palette()
            inks = [palette.color(label.foregroundRole()), *map(QColor, re.findall(r"color: (#\w+)", label.text()))]
            if not label.visibleRegion().isEmpty():
                paper = picture.pixelColor(box(label).topRight() + label.visibleRegion().boundingRect().topLeft())
                assert min(contrast(ink, paper) for ink in inks) >= 4.5, label.text()
    assert contrast(QApplication.palette().color(Role.Link), QColor(themes.colours().page)) >= 4.5


@pytest.mark.parametrize("colours", [themes.LIGHT, themes.DARK], ids=["light", "dark"])
def test_every_ink_of_the_theme_has_a_contrast_of_4_5_on_its_grounds(colours):
    grounds = ("page", "panel", "accent_soft", "caution_soft", "bad_soft")
    pairs = [("on_fill", "fill"), *itertools.product(("ink", "muted", "accent"), grounds)]
    pairs += [(ink, paper) for ink in ("good", "caution", "bad") for paper in ("page", "panel", f"{ink}_soft")]
    for ink, paper in pairs:
        assert contrast(QColor(getattr(colours, ink)), QColor(getattr(colours, paper))) >= 4.5, (ink, paper)


def test_the_theme_gives_way_to_the_systems_high_contrast(reviewer, request, qapp, monkeypatch):
    request.addfinalizer(functools.partial(qapp.setPalette, qapp.palette()))
    reviewer.click("paper")
    palette = QPalette(QColor("black"), QColor("black"))
    palette.setColor(Role.WindowText, QColor("yellow"))
    qapp.setPalette(palette)
    monkeypatch.setattr(themes, "wants_high_contrast", lambda: True)
    QApplication.sendEvent(reviewer.window, QEvent(QEvent.Type.ThemeChange))
    reviewer.qtbot.wait(50)
    assert {label.palette().color(label.foregroundRole()).name() for label in showing(reviewer.window, QLabel)} == {
        "#ffff00"
    }
    corner = box(reviewer.find("steps")).bottomLeft()
    assert reviewer.window.grab().toImage().pixelColor(corner) == QColor("black")


def test_the_plots_bound_moves_by_keyboard_as_one_entry(reviewer):
    reviewer.click("example")
    for key in (Qt.Key.Key_Home, Qt.Key.Key_PageUp, Qt.Key.Key_Right):
        reviewer.qtbot.keyClick(reviewer.find("p-values:canvas"), key)
        reviewer.settle()
    assert [entry.text for entry in reviewer.study.whole.history] == [
        "Bias bound: was 0.1, now 0.022."
    ]  # 11 steps of 0.002


@pytest.mark.parametrize(("typed", "value"), [("0,0001234", 0.0001234), ("1000000,25", 1000000.25), ("0.5", 0.5)])
def test_numbers_take_the_users_decimal_mark_and_are_never_rounded(reviewer, request, typed, value):
    request.addfinalizer(functools.partial(QLocale.setDefault, QLocale()))
    QLocale.setDefault(QLocale(QLocale.Language.German))
    reviewer.click("example")
    reviewer.type("borrowing.bias_bound", typed)
    assert (reviewer.study.plan.borrowing.bias_bound, reviewer.find("borrowing.bias_bound").text()) == (value, typed)


def test_no_part_flashes_up_as_a_window_of_its_own_while_a_step_is_built(reviewer):
    strays = []

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Show and watched.isWidgetType() and watched.isWindow():
                strays.append(type(watched).__name__)
            return False

    reviewer.click("example")
    watcher = Watcher()
    QApplication.instance().installEventFilter(watcher)
    reviewer.step("Data")
    QApplication.instance().removeEventFilter(watcher)
    assert strays == []


def test_leaving_a_step_does_not_put_the_focus_on_a_field_of_the_next(reviewer):
    reviewer.click("example")
    reviewer.find("borrowing.bias_bound").setFocus()
    reviewer.press("Write the report")
    assert not reviewer.window.view.step.isAncestorOf(reviewer.window.focusWidget())


def test_the_window_remembers_its_size(reviewer):
    reviewer.window.resize(700, 600)
    assert reviewer.window.close()
    again = MainWindow()
    assert (again.width(), again.height()) == (700, 600)
    again.close()


def test_a_full_hd_screen_at_200_per_cent_still_has_room_for_the_plot(reviewer):
    reviewer.window.resize(960, 490)
    reviewer.click("example")
    assert reviewer.window.height() == 490
    assert reviewer.find("p-values:canvas").height() > 200


def test_the_window_follows_a_change_of_theme(reviewer, request, qapp):
    request.addfinalizer(functools.partial(qapp.setPalette, qapp.palette()))
    reviewer.click("example")
    qapp.setPalette(QPalette(QColor("#3a3a3a"), QColor("#323232")))
    QApplication.sendEvent(reviewer.window, QEvent(QEvent.Type.ThemeChange))
    reviewer.qtbot.wait(50)
    picture = reviewer.window.grab().toImage()
    for name in ("p-values:canvas", "analysis"):
        assert picture.pixelColor(box(reviewer.find(name)).topLeft() + QPoint(5, 5)).lightness() < 128, name
