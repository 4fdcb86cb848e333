"""Editors of one value. Each shows a value, and emits `chosen` only when the reviewer changes it."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QFocusEvent, QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QMainWindow,
    QPlainTextEdit,
    QRadioButton,
    QSizePolicy,
    QStyledItemDelegate,
    QStyleOptionComboBox,
    QWidget,
)

from testtwice.core.wording import plain
from testtwice.plan.keys import fingerprint
from testtwice_desktop.widgets.boxes import STRETCH, column, row

Entries = Sequence[tuple[str, Any]]
PerCent = Callable[[], float | None]  # gives what "1%" stands for in a field, if anything

TYPING_PAUSE_MS = 400


def _is_menu_key(field: QWidget, event: QEvent) -> bool:
    """Whether Qt is asking if the field wants a key that a menu has too. On Linux, a field would take Ctrl+E."""
    if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
        return False
    window, pressed = field.window(), QKeySequence(event.keyCombination())
    actions = window.menuBar().findChildren(QAction) if isinstance(window, QMainWindow) else []
    return any(pressed in action.shortcuts() for action in actions)


def _is_undo_key(event: QEvent) -> bool:
    keys = QKeySequence.StandardKey
    return isinstance(event, QKeyEvent) and (event.matches(keys.Undo) or event.matches(keys.Redo))


class LineEdit(QLineEdit):
    """Leaves the menus' keys to the menus, those of the study's own undo among them."""

    def event(self, event: QEvent) -> bool:
        return not _is_menu_key(self, event) and super().event(event)


class TextEdit(LineEdit):
    """One line of text, which is taken once the typing pauses."""

    chosen = Signal(object)

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self._pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self._pause.timeout.connect(lambda: self.chosen.emit(self.value()))
        self.textEdited.connect(lambda: self._pause.start())
        self.editingFinished.connect(self.commit)
        self.gesture = object()  # one bout of typing, however often it pauses

    def commit(self) -> None:
        if self._pause.isActive():
            self._pause.stop()
            self.chosen.emit(self.value())
        self.gesture = object()

    def value(self) -> Any:
        return self.text().strip() or None

    def show_value(self, value: Any) -> None:
        """What was typed stays as it was typed, for as long as it means the same."""
        if not self._pause.isActive() and fingerprint(self._normal(value)) != fingerprint(self._normal(self.value())):
            self.setText(self._text_of(value))
            self.setCursorPosition(0)

    def _normal(self, value: Any) -> Any:
        return value

    def _text_of(self, value: Any) -> str:
        return value or ""


class ParagraphEdit(QPlainTextEdit):
    """Several lines of text, which are taken once the typing pauses."""

    chosen = Signal(object)

    def __init__(self, placeholder: str = "", lines: int = 3) -> None:
        super().__init__(placeholderText=placeholder, tabChangesFocus=True)
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 18)
        self._pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self._pause.timeout.connect(lambda: self.chosen.emit(self.value()))
        self.textChanged.connect(lambda: self._pause.start())
        self.gesture = object()

    def commit(self) -> None:
        if self._pause.isActive():
            self._pause.stop()
            self.chosen.emit(self.value())
        self.gesture = object()

    def event(self, event: QEvent) -> bool:
        return (_is_undo_key(event) or not _is_menu_key(self, event)) and super().event(event)

    def value(self) -> str | None:
        return self.toPlainText().strip() or None

    def show_value(self, value: str | None) -> None:
        if not self._pause.isActive() and ((value or "").strip() or None) != self.value():
            with QSignalBlocker(self):
                self.setPlainText(value or "")

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.commit()


class UnclearNumberError(ValueError):
    """Text that could be read as two different numbers. The message names the cause and the remedy."""


def number_from(text: str, whole: bool = False, one_per_cent: PerCent = lambda: None) -> float:
    """Text that is no number, or could be two, gives NaN, which the plan's checks then stop at."""
    try:
        return _number_in(text, whole, one_per_cent)
    except UnclearNumberError:
        return math.nan


def _number_in(text: str, whole: bool, one_per_cent: PerCent) -> float:
    """A number as reports print it: with either decimal mark or a raised dot, in thousands, or as a percentage."""
    typed = text.strip()
    digits = _without_marks(typed.removesuffix("%").rstrip().replace("−", "-").replace("–", "-"), whole)
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", digits, re.ASCII):
        return math.nan
    if not typed.endswith("%"):
        return float(digits)
    if whole:
        raise UnclearNumberError(f"{typed} is a percentage, and this is a count. Type how many there are.")
    if (unit := one_per_cent()) is None:
        raise UnclearNumberError(
            f"This field takes no percentage, so {typed} is unclear. Type the amount itself, or for a ratio a number "
            f"such as {text_from(1.2)}."
        )
    return float(f"{float(digits) * unit:.15g}")


def _without_marks(text: str, whole: bool) -> str:
    """With no mark between thousands, and a point for the decimal mark."""
    grouped = re.fullmatch(r"([-+]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)((?!\2)[.,·]\d*)?", text)
    if grouped is None:
        return text.replace(",", ".").replace("·", ".")
    thousands, mark, decimals = grouped.groups("")
    joined = thousands.replace(mark, "")
    if decimals or mark not in ".," or thousands.count(mark) > 1:
        return f"{joined}.{decimals[1:]}"
    # One mark before three digits, as in 1,000. A count has no decimals, and other numbers follow the system.
    as_decimal, is_systems = thousands.replace(",", "."), mark == QLocale().decimalPoint()
    if whole != is_systems:
        return joined if whole else as_decimal
    decimal = text_from(float(as_decimal))
    raise UnclearNumberError(f"{text} could be {joined} or {decimal}. Type the one that you mean.")


def text_from(number: float) -> str:
    """A number as it would be typed, with the system's decimal mark."""
    if math.isnan(number):
        return ""
    text = format(Decimal(plain(number)), "f") if 1e-9 < abs(number) < 1e15 else plain(number)
    return text.replace(".", ",") if QLocale().decimalPoint() == "," else text


class NumericEdit(TextEdit):
    """What the editors of one number and of several share."""

    def __init__(self, placeholder: str, whole: bool = False) -> None:
        super().__init__(placeholder)
        self.one_per_cent: PerCent = lambda: None
        self._whole = whole

    def why_unclear(self) -> str:
        """The plan holds only NaN for such text, so its checks cannot know the cause."""
        try:
            for part in self.text().split(";"):
                _number_in(part, self._whole, self.one_per_cent)
        except UnclearNumberError as error:
            return str(error)
        return ""


class NumberEdit(NumericEdit):
    """A number. An empty field gives `blank`, and text that is no number gives NaN."""

    def __init__(self, placeholder: str = "", blank: float | None = None, whole: bool = False) -> None:
        super().__init__(placeholder, whole)
        self._blank = blank

    def value(self) -> Any:
        if not self.text().strip():
            return self._blank
        number = number_from(self.text(), self._whole, self.one_per_cent)
        return int(number) if self._whole and number.is_integer() and abs(number) < 1e15 else number

    def _normal(self, value: Any) -> Any:
        return None if value is None else "nan" if math.isnan(value) else float(value)

    def _text_of(self, value: Any) -> str:
        return "" if value is None else text_from(value)


class ListEdit(NumericEdit):
    """Several words or numbers, between semicolons, since a comma may be a decimal mark."""

    def __init__(self, placeholder: str, numbers: bool = False) -> None:
        super().__init__(placeholder)
        self._numbers = numbers

    def value(self) -> Any:
        parts = [part.strip() for part in self.text().split(";") if part.strip()]
        if not self._numbers:
            return tuple(parts)
        if self._comma_may_divide:
            return (math.nan,)
        return tuple(number_from(part, one_per_cent=self.one_per_cent) for part in parts)

    def why_unclear(self) -> str:
        if self._numbers and self._comma_may_divide:
            return "A comma is unclear in a list. Put semicolons between numbers, and a point before decimals."
        return super().why_unclear() if self._numbers else ""

    @property
    def _comma_may_divide(self) -> bool:
        return "," in self.text() and ";" not in self.text() and QLocale().decimalPoint() != ","

    def _text_of(self, value: Any) -> str:
        return "; ".join(map(text_from, value or ()) if self._numbers else value or ())


class Tick(QCheckBox):
    """Yes or no."""

    chosen = Signal(object)

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.clicked.connect(lambda: self.chosen.emit(self.isChecked()))

    def show_value(self, value: Any) -> None:
        self.setChecked(bool(value))


class Picker(QComboBox):
    """One of a list of options, each a label and a value. A function gives them afresh for each value shown."""

    chosen = Signal(object)

    def __init__(self, options: Entries | Callable[[], Entries] = (), placeholder: str = "Choose…") -> None:
        super().__init__(placeholderText=placeholder)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(20)
        self.setItemDelegate(QStyledItemDelegate(self))  # the default one ignores the theme
        self._options, self._listed = options, list[tuple[str, Any]]()
        self.activated.connect(lambda index: self.chosen.emit(self._listed[index][1]))
        if not callable(options):
            self.show_value(None)

    def offer(self, options: Entries) -> None:
        self._options = options

    def show_value(self, value: Any) -> None:
        """A value that is not on offer is listed all the same: the reviewer's choice is never lost."""
        listed = list(self._options() if callable(self._options) else self._options)
        if value is not None and not any(value == option for _, option in listed):
            listed.insert(0, (plain(value), value))
        if listed != self._listed:
            self._listed = listed
            self.clear()
            self.addItems([label for label, _ in listed])
            widest = max((self.fontMetrics().horizontalAdvance(label) for label, _ in listed[:500]), default=0)
            self.view().setMinimumWidth(min(widest + 40, 640))
        if not self.view().isVisible():
            self.setCurrentIndex(next((index for index, (_, option) in enumerate(listed) if option == value), -1))

    def initStyleOption(self, option: QStyleOptionComboBox) -> None:
        """Qt would cut a long choice off in mid-letter."""
        super().initStyleOption(option)
        shortened = self.fontMetrics().elidedText(self.currentText(), Qt.TextElideMode.ElideRight, self.width() - 46)
        option.currentText = shortened  # type: ignore[attr-defined]

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a panel must never change a field


class Radios(QWidget):
    """One of a few options that are all in view. `offered` may say which: the one in use is shown all the same."""

    chosen = Signal(object)

    def __init__(
        self, options: Entries, across: bool = False, offered: Callable[[], Collection[Any]] | None = None
    ) -> None:
        super().__init__()
        self._values = [value for _, value in options]
        self._offered = offered or (lambda: self._values)
        self._group = QButtonGroup(self)
        for index, (label, _) in enumerate(options):
            self._group.addButton(QRadioButton(label), index)
        self._group.idClicked.connect(lambda index: self.chosen.emit(self._values[index]))
        buttons = self._group.buttons()
        self.setLayout(row(*buttons, STRETCH, spacing=20) if across else column(*buttons, spacing=2))

    def relabel(self, labels: Sequence[str]) -> None:
        for button, label in zip(self._group.buttons(), labels, strict=True):
            button.setText(label)

    def show_value(self, value: Any) -> None:
        offered = self._offered()
        self._group.setExclusive(False)
        for button, option in zip(self._group.buttons(), self._values, strict=True):
            button.setChecked(option == value)
            button.setHidden(option not in offered and option != value)
        self._group.setExclusive(True)


def why_unclear(window: QWidget, key: str) -> str:
    """Of what is typed in the fields for this plan key, or for any key beneath it."""
    fields = (
        each for each in window.findChildren(NumericEdit) if f"{each.objectName()}.".startswith((f"{key}.", f"{key}:"))
    )
    return next(filter(None, (field.why_unclear() for field in fields)), "")


def commit_typing(window: QWidget) -> None:
    """Take in what is still being typed, before the plan is saved or reported."""
    editors: list[TextEdit | ParagraphEdit] = [*window.findChildren(TextEdit), *window.findChildren(ParagraphEdit)]
    for editor in editors:
        editor.commit()
