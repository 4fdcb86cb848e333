"""A list of columns to tick, with their full labels and a search."""

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from testtwice.data.column import folded
from testtwice_desktop.widgets.boxes import column
from testtwice_desktop.widgets.editors import LineEdit, Options
from testtwice_desktop.widgets.icons import button_icon
from testtwice_desktop.widgets.tick_list import toggle_on_click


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

    def offer(self, options: Options) -> None:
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
