"""The window's colours, spacing and type, in light and dark. Under the system's high contrast, its own colours rule.

A widget asks for a look by a property, such as `look="card"` or `tone="muted"`, and never names a colour.
"""

import os
from dataclasses import asdict, dataclass
from functools import cache
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from testtwice_resources import FONTS, ICONS

STYLE = "Fusion"  # the same on every system, and it takes a style sheet well
# Spacing, in pixels.
TIGHT, GAP, SECTION, MARGIN = 4, 12, 16, 24
# Type, as multiples of the system's size.
SMALL, HEADING, VERDICT, FIGURE = 0.92, 1.08, 1.28, 1.85
LEAST_TYPE_PIXELS = 13


@dataclass(frozen=True)
class Colours:
    """Each ink has a contrast of at least 4.5 to 1 on `page`, on `panel` and on its own soft shade."""

    page: str
    panel: str
    line: str
    edge: str  # of a field or a button
    ink: str
    muted: str
    accent: str
    accent_soft: str
    fill: str  # of the main button and of a selection
    on_fill: str
    good: str
    good_soft: str
    caution: str
    caution_soft: str
    bad: str
    bad_soft: str


LIGHT = Colours(
    page="#ffffff",
    panel="#f3f4f7",
    line="#e0e3e9",
    edge="#c5cbd5",
    ink="#1c2430",
    muted="#586273",
    accent="#0b62a4",
    accent_soft="#dfebf6",
    fill="#0b62a4",
    on_fill="#ffffff",
    good="#0a6f4d",
    good_soft="#dff3e9",
    caution="#835500",
    caution_soft="#fdf2da",
    bad="#b3261e",
    bad_soft="#fce9e7",
)
DARK = Colours(
    page="#181c22",
    panel="#20252d",
    line="#323944",
    edge="#4b5462",
    ink="#e8ebf0",
    muted="#a6afbd",
    accent="#7cbdf2",
    accent_soft="#21374c",
    fill="#1f6fb5",
    on_fill="#ffffff",
    good="#5fd3a5",
    good_soft="#17382d",
    caution="#f0c060",
    caution_soft="#3a3018",
    bad="#ffb0a8",
    bad_soft="#44221f",
)

EITHER_GREY = "#7d8695"  # for an icon that stays the same in both, as chevron-down-grey.svg does

# The product's own parts.
PARTS = """
QMainWindow, QDialog { background: $page; }
QLabel { color: $ink; }
QLabel[tone="muted"], QLabel:disabled { color: $muted; }
QLabel[tone="alarm"]:enabled { color: $bad; }
QLabel[look="pill"] { border-radius: 11px; padding: 4px 14px; min-height: 15px; background: $panel; }
QLabel[look="pill"][mood="open"] { color: $accent; background: $accent_soft; }
QLabel[look="pill"][mood="good"] { color: $good; background: $good_soft; }
QLabel[look="pill"][mood="caution"] { color: $caution; background: $caution_soft; }
QLabel[look="pill"][mood="bad"] { color: $bad; background: $bad_soft; }
QLabel[look="pill"][mood]:disabled { color: $muted; background: $panel; }
QFrame[look="card"] { background: $page; border: 1px solid $line; border-radius: 8px; }
QFrame[look="popup"] { background: $page; border: 1px solid $edge; }
QFrame[look="well"] { background: $panel; border-radius: 8px; }
QFrame[look="bar"] { background: $panel; border-radius: 6px; }
QFrame[look="bar"][mood="open"] { background: $accent_soft; }
QFrame[look="bar"][mood="caution"] { background: $caution_soft; }
QFrame[look="bar"][mood="bad"] { background: $bad_soft; }
QFrame[look="sidebar"] { background: $panel; border-right: 1px solid $line; }
QFrame[look="rule"] { background: $line; }
QListView[look="bare"] { background: transparent; border: none; padding: 0; outline: none; }
QScrollArea, QScrollArea > #qt_scrollarea_viewport, QWidget[look="clear"] { background: transparent; }
QPushButton[look="choice"] { background: $page; border: 1px solid $line; border-radius: 8px; padding: 0; }
QPushButton[look="choice"]:hover, QPushButton[look="choice"]:focus { border-color: $accent; background: $panel; }
QAbstractButton[look="link"], QAbstractButton[look="quiet"] {
    background: transparent; border: 1px solid transparent; border-radius: 4px; padding: 2px 0; min-height: 0;
    color: $accent; text-align: left;
}
QAbstractButton[look="quiet"] { color: $muted; }
QAbstractButton[look="link"]:hover, QAbstractButton[look="quiet"]:hover { color: $ink; background: transparent; }
QAbstractButton[look="link"]:focus, QAbstractButton[look="quiet"]:focus { border-color: $accent; }
QAbstractButton[look="link"]:disabled { color: $muted; background: transparent; border-color: transparent; }
QToolButton[look="link"]::menu-indicator { image: none; }
"""
# Qt's controls, which under high contrast are left as the system draws them.
CONTROLS = """
QWidget { color: $ink; selection-background-color: $fill; selection-color: $on_fill; placeholder-text-color: $muted; }
QWidget:disabled { color: $muted; }
QToolTip { color: $ink; background: $page; border: 1px solid $edge; padding: 4px; }
QMenuBar { background: $panel; border-bottom: 1px solid $line; }
QMenuBar::item { background: transparent; padding: 4px 10px; }
QMenu { background: $page; border: 1px solid $edge; padding: 4px; }
QMenu::item { padding: 5px 20px; border-radius: 4px; }
QMenu::item:disabled { color: $muted; }
QMenuBar::item:selected, QMenu::item:selected { background: $accent_soft; color: $ink; }
QMenu::separator { height: 1px; background: $line; margin: 4px 8px; }
QStatusBar { background: $panel; color: $muted; border-top: 1px solid $line; }
QStatusBar::item { border: none; }
QLineEdit, QPlainTextEdit, QComboBox, QPushButton {
    background: $page; border: 1px solid $edge; border-radius: 6px; padding: 5px 8px;
}
QComboBox, QPushButton { min-height: 18px; }
QLineEdit { padding: 4px 6px; min-height: 20px; }
QPlainTextEdit { padding: 2px 4px; }
QPushButton { padding: 5px 16px; outline: none; }
QPushButton:hover, QPushButton:pressed { background: $panel; }
QLineEdit:focus, QPlainTextEdit:focus, QComboBox:focus, QPushButton:focus { border-color: $accent; }
QPushButton[look="primary"] { background: $fill; border-color: $fill; color: $on_fill; }
QPushButton[look="primary"]:hover, QPushButton[look="primary"]:focus { border-color: $ink; }
QPushButton:disabled, QPushButton[look="primary"]:disabled { background: $panel; border-color: $line; color: $muted; }
QPushButton[look="field"] { text-align: left; padding: 5px 24px 5px 8px; }
QPushButton::menu-indicator {
    image: url("$icons/chevron-down-grey.svg"); subcontrol-position: right center; right: 7px; width: 16px;
}
QDialogButtonBox { dialogbuttonbox-buttons-have-icons: 0; }
QComboBox { combobox-popup: 0; }
QComboBox::drop-down { border: none; width: 28px; }
QComboBox::down-arrow { image: url("$icons/chevron-down-grey.svg"); width: 16px; height: 16px; }
QAbstractItemView, QTextBrowser {
    background: $page; alternate-background-color: $panel; border: 1px solid $line; gridline-color: $line;
}
QListView { outline: none; }
QListView::item { padding: 4px 6px; }
QListView::item:selected, QListView::item:focus { background: $accent_soft; color: $ink; }
QTableView { border: none; selection-background-color: $accent_soft; selection-color: $ink; }
QTableView::item { border-bottom: 1px solid $line; padding: 0 2px; }
QTableView::item:selected { background: $accent_soft; color: $ink; }
QHeaderView { border: none; }
QHeaderView::section, QTableCornerButton::section {
    background: $page; color: $muted; border: none; border-bottom: 1px solid $edge; padding: 4px 5px;
}
QHeaderView::section:vertical { border-bottom: 1px solid $line; padding: 0 4px; }
QCheckBox, QRadioButton { spacing: 8px; padding: 2px 0; }
QCheckBox::indicator, QRadioButton::indicator, QAbstractItemView::indicator {
    width: 14px; height: 14px; border: 1px solid $muted; border-radius: 4px; background: $page;
}
QCheckBox::indicator:checked, QAbstractItemView::indicator:checked {
    background: $fill; border-color: $fill; image: url("$icons/check-white.svg");
}
QCheckBox::indicator:checked:disabled { background: $edge; border-color: $edge; }
QRadioButton::indicator { border-radius: 8px; }
QRadioButton::indicator:checked { width: 6px; height: 6px; border: 5px solid $fill; background: $on_fill; }
QTabWidget::pane { border: none; border-top: 1px solid $line; top: -1px; }
QTabWidget[alone="true"]::pane { border: none; }
QTabBar::tab {
    background: transparent; color: $muted; padding: 6px 1px; margin-right: 20px; border-bottom: 2px solid transparent;
}
QTabBar::tab:hover { color: $ink; }
QTabBar::tab:selected { color: $ink; border-bottom-color: $accent; }
QTabBar QToolButton { background: $page; border: none; }
QScrollBar { background: transparent; border: none; }
QScrollBar:vertical { width: 12px; }
QScrollBar:horizontal { height: 12px; }
QScrollBar::handle { background: $edge; border-radius: 3px; margin: 3px; }
QScrollBar::handle:vertical { min-height: 30px; }
QScrollBar::handle:horizontal { min-width: 30px; }
QScrollBar::handle:hover { background: $muted; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page, QAbstractScrollArea::corner { background: none; }
QProgressBar { background: $line; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $fill; border-radius: 3px; }
"""


def is_dark() -> bool:
    scheme = QApplication.styleHints().colorScheme()
    if scheme == Qt.ColorScheme.Unknown:
        return QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128
    return scheme == Qt.ColorScheme.Dark


def wants_high_contrast() -> bool:
    hints = QApplication.styleHints()
    if hasattr(hints, "accessibility"):  # from Qt 6.10
        return bool(hints.accessibility().contrastPreference().name == "HighContrast")
    # Until then, Qt tells a contrast theme of Windows only by calling it neither light nor dark.
    return QApplication.platformName() == "windows" and hints.colorScheme() == Qt.ColorScheme.Unknown


def colours() -> Colours:
    """Those in force, for what is painted by hand."""
    if wants_high_contrast():
        return _system_colours()
    return DARK if is_dark() else LIGHT


def _system_colours() -> Colours:
    palette = QApplication.palette()
    paper, ink = palette.window().color().name(), palette.windowText().color().name()
    papers = ("page", "panel", "accent_soft", "good_soft", "caution_soft", "bad_soft")
    inks = ("line", "edge", "ink", "muted", "accent", "good", "caution", "bad")
    return Colours(
        fill=palette.highlight().color().name(),
        on_fill=palette.highlightedText().color().name(),
        **dict.fromkeys(papers, paper),
        **dict.fromkeys(inks, ink),
    )


@cache
def sized(scale: float = 1.0, bold: bool = False) -> QFont:
    """The window's type at one of the sizes above."""
    font = QFont(QApplication.font())
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


def apply_theme(window: QWidget) -> None:
    """Style a window and its dialogs. Call it before they are built, and again when the system's theme changes."""
    _set_type()
    rules = PARTS if wants_high_contrast() else CONTROLS + PARTS
    sheet = Template(rules).substitute(asdict(colours()), icons=ICONS.as_posix())
    if sheet != window.styleSheet():
        window.setStyleSheet(sheet)
    if not wants_high_contrast():
        palette = QApplication.palette()  # no style sheet reaches the manual's links
        palette.setColor(QPalette.ColorRole.Link, QColor(colours().accent))
        QApplication.setPalette(palette)


def set_look(widget: QWidget, **properties: str) -> None:
    """Give a widget the properties that the rules above choose by."""
    for name, value in properties.items():
        if widget.property(name) != value:
            widget.setProperty(name, value)
            if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
                widget.style().unpolish(widget)
                widget.style().polish(widget)
                widget.update()


@cache
def _set_type() -> None:
    if os.environ.get("QT_STYLE_OVERRIDE") != STYLE:
        QApplication.setStyle(STYLE)
    for weight in ("Regular", "SemiBold"):
        QFontDatabase.addApplicationFont(str(FONTS / f"Inter-{weight}.ttf"))
    font = QFont("Inter")
    least_points = LEAST_TYPE_PIXELS * 72 / QApplication.primaryScreen().logicalDotsPerInch()
    font.setPointSizeF(max(QApplication.font().pointSizeF(), least_points))  # larger system text is honoured
    font.setFeature(QFont.Tag("calt"), 0)  # or a user's "->" would be drawn as an arrow
    QApplication.setFont(font)
