"""Lists of columns or of values to tick."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QModelIndex, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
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
    def __init__(self, view: QAbstractItemView, toggle: Callable[[QModelIndex], None]) -> None:
        super().__init__(view)
        self._toggle = toggle

    def editorEvent(self, event: Any, model: Any, option: Any, index: Any) -> bool:
        clicked = event.type() == QEvent.Type.MouseButtonRelease and event.button() == Qt.MouseButton.LeftButton
        if clicked or (event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Space):
            self._toggle(index)
            return True
        return False


def toggle_on_click(view: QAbstractItemView, toggle: Callable[[QModelIndex], None]) -> None:
    """Call `toggle` for an item that is clicked, or that has the focus when Space is pressed."""
    view.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
    view.setItemDelegate(_Toggler(view, toggle))


class CovariateList(QWidget):
    """An editor of a tuple of names. The order is that of the offer, so no row moves when it is ticked."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._offered: list[tuple[str, str]] = []
        self._listed: list[tuple[str, str]] = []
        self._ticked: tuple[str, ...] = ()
        self.search = LineEdit(placeholderText="Find a covariate", clearButtonEnabled=True)
        self.search.setAccessibleName("Find a covariate")
        self.search.addAction(button_icon("search"), QLineEdit.ActionPosition.LeadingPosition)
        self.search.textChanged.connect(self._narrow)
        self.list = QListWidget()
        self.list.setAccessibleName("Covariates")
        self.list.setWordWrap(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setMinimumHeight(9 * self.fontMetrics().height())
        toggle_on_click(self.list, self._toggle)
        self.setFocusProxy(self.list)
        self.setLayout(column(self.search, (self.list, 1), spacing=6))

    def offer(self, options: Entries) -> None:
        self._offered = list(options)

    def show_value(self, names: tuple[str, ...] | None) -> None:
        """A name that the plan has but the files lack is listed too, so that it can be unticked."""
        self._ticked = names or ()
        known = {folded(name) for _, name in self._offered}
        listed = [*((name, name) for name in self._ticked if folded(name) not in known), *self._offered]
        if listed != self._listed:
            self._listed = listed
            self.list.clear()
            for label, _ in listed:
                QListWidgetItem(label, self.list).setFlags(Qt.ItemFlag.ItemIsEnabled)
            self._narrow()
        ticked = set(map(folded, self._ticked))
        for index, (_, name) in enumerate(listed):
            state = Qt.CheckState.Checked if folded(name) in ticked else Qt.CheckState.Unchecked
            self.list.item(index).setCheckState(state)

    def _toggle(self, index: QModelIndex) -> None:
        _, name = self._listed[index.row()]
        others = tuple(other for other in self._ticked if folded(other) != folded(name))
        self.chosen.emit(others if others != self._ticked else (*others, name))

    def _narrow(self) -> None:
        wanted = self.search.text().strip().casefold()
        for index, (label, _) in enumerate(self._listed):
            self.list.setRowHidden(index, wanted not in label.casefold())


class ValuesPicker(QPushButton):
    """An editor of a tuple of values. It reads `if_none` while none is ticked."""

    chosen = Signal(object)

    def __init__(self, if_none: str = "Choose values…") -> None:
        super().__init__()
        self._if_none = self._summary = if_none
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_look(self, look="field")
        self._offered = Options()
        self._choices: list[Option] = []
        self._ticked: list[Value] = []
        self.list = QListWidget()
        self.list.setAccessibleName("Values")
        self.list.setUniformItemSizes(True)
        toggle_on_click(self.list, lambda index: self._toggle(index.row()))
        self._search = QLineEdit(placeholderText="Find a value", clearButtonEnabled=True)
        self._search.setAccessibleName("Find a value")
        self._search.textChanged.connect(self._narrow)
        self._overflow = Text(tone="muted")
        menu = QMenu(self)
        action = QWidgetAction(menu)
        action.setDefaultWidget(holding(column(self._search, self.list, self._overflow, margin=6)))
        menu.addAction(action)
        menu.aboutToShow.connect(self.list.setFocus)
        # The mouse leaves for the list unseen, and the button would stay shaded as if it were still there.
        menu.aboutToHide.connect(lambda: self.setAttribute(Qt.WidgetAttribute.WA_UnderMouse, False))
        self.list.setMinimumWidth(44 * self.fontMetrics().horizontalAdvance("n"))
        self.setMenu(menu)

    def offer(self, choices: Options) -> None:
        self._offered = choices

    def show_value(self, values: tuple[Value, ...] | None) -> None:
        offered = self._offered
        self._ticked = [offered.chosen.get(value, value) for value in values or ()]
        known = {choice.value for choice in offered.values}
        choices = [*(Option(value, plain(value), 0) for value in self._ticked if value not in known), *offered.values]
        if choices != self._choices:
            self._choices = choices
            self.list.clear()
            for choice in choices:
                item = QListWidgetItem(
                    f"{choice.label}  ({counted(choice.rows, 'row')})" if choice.rows else choice.label, self.list
                )
                item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self._narrow()
        for index, choice in enumerate(choices):
            ticked = choice.value in self._ticked
            self.list.item(index).setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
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
        value = self._choices[index].value
        others = [other for other in self._ticked if other != value]
        self.chosen.emit(tuple(others if value in self._ticked else [*others, value]))

    def _narrow(self) -> None:
        wanted = self._search.text().casefold()
        for index, choice in enumerate(self._choices):
            self.list.setRowHidden(index, wanted not in choice.label.casefold())
