"""Lists of columns or of values to tick."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QSizePolicy,
    QStyledItemDelegate,
    QWidget,
    QWidgetAction,
)

from testtwice.analysis.codebook.choices import Option, Options
from testtwice.core.wording import counted, plain
from testtwice.data.column import folded
from testtwice.plan.schema import Value
from testtwice_desktop.widgets.boxes import column, holding
from testtwice_desktop.widgets.editors import Entries, LineEdit
from testtwice_desktop.widgets.icons import button_icon
from testtwice_desktop.widgets.labels import Text, tooltip, without_mnemonics
from testtwice_desktop.widgets.theme import set_look


class _Toggler(QStyledItemDelegate):
    def __init__(self, view: QListWidget, toggle: Callable[[int], None]) -> None:
        super().__init__(view)
        self._toggle = toggle

    def editorEvent(self, event: Any, model: Any, option: Any, index: Any) -> bool:
        clicked = event.type() == QEvent.Type.MouseButtonRelease and event.button() == Qt.MouseButton.LeftButton
        if clicked or (event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Space):
            self._toggle(index.row())
            return True
        return False


class _TickList(QListWidget):
    """Calls `toggle` for a row that is clicked, or that has the focus when Space is pressed. `search` narrows it."""

    def __init__(self, spoken: str, search: QLineEdit, toggle: Callable[[int], None]) -> None:
        super().__init__()
        self.setAccessibleName(spoken)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setItemDelegate(_Toggler(self, toggle))
        self.options: list[Option] = []
        self._search = search
        search.setAccessibleName(search.placeholderText())
        search.textChanged.connect(self._narrow)

    def show_options(self, options: list[Option], is_ticked: Callable[[Value], bool]) -> None:
        if options != self.options:
            self.options = options
            self.clear()
            for each in options:
                text = f"{each.label}  ({counted(each.rows, 'row')})" if each.rows else each.label
                QListWidgetItem(text, self).setFlags(Qt.ItemFlag.ItemIsEnabled)
            self._narrow()
        for index, each in enumerate(options):
            self.item(index).setCheckState(check_state(is_ticked(each.value)))

    def _narrow(self) -> None:
        wanted = self._search.text().strip().casefold()
        for index, each in enumerate(self.options):
            self.setRowHidden(index, wanted not in each.label.casefold())


def check_state(ticked: bool) -> Qt.CheckState:
    return Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked


class CovariateList(QWidget):
    """An editor of a tuple of names. The order is that of the offer, so no row moves when it is ticked."""

    chosen = Signal(object)

    def __init__(self, offer: Callable[[], Entries]) -> None:
        super().__init__()
        self._offer = offer
        self._ticked: tuple[str, ...] = ()
        self.search = LineEdit(placeholderText="Find a covariate", clearButtonEnabled=True)
        self.search.addAction(button_icon("search"), QLineEdit.ActionPosition.LeadingPosition)
        self.list = _TickList("Covariates", self.search, self._toggle)
        self.list.setWordWrap(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setMinimumHeight(9 * self.fontMetrics().height())
        self.setFocusProxy(self.list)
        self.setLayout(column(self.search, (self.list, 1), spacing=6))

    def show_value(self, names: tuple[str, ...] | None) -> None:
        """A name that the plan has but the files lack is listed too, so that it can be unticked."""
        self._ticked, offered = names or (), self._offer()
        known, ticked = {folded(name) for _, name in offered}, set(map(folded, self._ticked))
        listed = [*((name, name) for name in self._ticked if folded(name) not in known), *offered]
        options = [Option(name, label, 0) for label, name in listed]
        self.list.show_options(options, lambda name: folded(str(name)) in ticked)

    def _toggle(self, index: int) -> None:
        name = str(self.list.options[index].value)
        others = tuple(other for other in self._ticked if folded(other) != folded(name))
        self.chosen.emit(others if others != self._ticked else (*others, name))


class ValuesPicker(QPushButton):
    """An editor of a tuple of values. It reads `if_none` while none is ticked."""

    chosen = Signal(object)

    def __init__(self, offer: Callable[[], Options], if_none: str = "Choose values…") -> None:
        super().__init__()
        self._if_none = self._summary = if_none
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_look(self, look="field")
        self._offer = offer
        self._ticked: list[Value] = []
        search = QLineEdit(placeholderText="Find a value", clearButtonEnabled=True)
        self.list = _TickList("Values", search, self._toggle)
        self.list.setUniformItemSizes(True)
        self._overflow = Text(tone="muted")
        menu = QMenu(self)
        action = QWidgetAction(menu)
        action.setDefaultWidget(holding(column(search, self.list, self._overflow, margin=6)))
        menu.addAction(action)
        menu.aboutToShow.connect(self.list.setFocus)
        # The mouse leaves for the list unseen, and the button would stay shaded as if it were still there.
        menu.aboutToHide.connect(lambda: self.setAttribute(Qt.WidgetAttribute.WA_UnderMouse, False))
        self.list.setMinimumWidth(44 * self.fontMetrics().horizontalAdvance("n"))
        self.setMenu(menu)

    def show_value(self, values: tuple[Value, ...] | None) -> None:
        offered = self._offer()
        self._ticked = [offered.chosen.get(value, value) for value in values or ()]
        known = {choice.value for choice in offered.values}
        choices = [*(Option(value, plain(value), 0) for value in self._ticked if value not in known), *offered.values]
        self.list.show_options(choices, lambda value: value in self._ticked)
        unlisted = offered.distinct > len(offered.values)
        self._overflow.say(f"The first {len(offered.values):,} of {offered.distinct:,} values." if unlisted else "")
        summary = ", ".join(choice.label for choice in choices if choice.value in self._ticked)
        self._summary = summary or self._if_none
        self._fit_text()
        self.setToolTip(tooltip("\n".join(filter(None, (summary, self.accessibleDescription())))))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_text()

    def _fit_text(self) -> None:
        text = self.fontMetrics().elidedText(self._summary, Qt.TextElideMode.ElideRight, self.width() - 42)
        self.setText(f"  {without_mnemonics(text)}")  # Qt ignores the padding of a button that has a menu

    def _toggle(self, index: int) -> None:
        value = self.list.options[index].value
        others = [other for other in self._ticked if other != value]
        self.chosen.emit(tuple(others if value in self._ticked else [*others, value]))
