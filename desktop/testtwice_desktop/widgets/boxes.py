"""Arranging widgets: rows and columns, cards, tabs, and the order in which Tab visits them."""

from collections.abc import Iterator
from typing import TypeVar

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QBoxLayout, QFrame, QLayout, QPushButton, QScrollArea, QTabWidget, QWidget

from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.icons import button_icon
from testtwice_desktop.widgets.labels import Text
from testtwice_desktop.widgets.theme import set_look

W = TypeVar("W", bound=QWidget)
STRETCH = None
Item = QWidget | QLayout | None | tuple[QWidget | QLayout, int]
Margin = int | tuple[int, int, int, int]  # all round; or left, top, right and bottom


def _box(direction: QBoxLayout.Direction, items: tuple[Item, ...], spacing: int, margin: Margin) -> QBoxLayout:
    """An item may come with its stretch factor."""
    box = QBoxLayout(direction)
    box.setSpacing(spacing)
    box.setContentsMargins(*((margin,) * 4 if isinstance(margin, int) else margin))
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QWidget):
            box.addWidget(part, stretch)
        else:
            box.addLayout(part, stretch)
    return box


def row(*items: Item, spacing: int = 8, margin: Margin = 0) -> QBoxLayout:
    """Side by side. `STRETCH` takes up the spare room, and so does an item that is paired with a factor."""
    return _box(QBoxLayout.Direction.LeftToRight, items, spacing, margin)


def column(*items: Item, spacing: int = 8, margin: Margin = 0) -> QBoxLayout:
    """One beneath another, with items as for `row`."""
    return _box(QBoxLayout.Direction.TopToBottom, items, spacing, margin)


def named(name: str, widget: W) -> W:
    """The widget, with the name that tests and `reveal` find it by."""
    widget.setObjectName(name)
    return widget


def holding(layout: QLayout) -> QWidget:
    """A layout as a widget, which can be hidden or disabled as one."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(
    layout: QLayout, width_in_letters: int = 0, margin: int = 0, parent: QWidget | None = None
) -> QScrollArea:
    """With its `parent` given, the content is styled once, and not again when the area joins the window."""
    area = QScrollArea(parent, widgetResizable=True)
    area.setAccessibleName("Scrolling panel")
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    layout.setContentsMargins(margin, margin, max(margin, 8), margin)
    content = holding(layout)
    content.setMinimumWidth(1)
    set_look(content, look="clear")
    area.setWidget(content)
    if width_in_letters:
        area.setFixedWidth(width_in_letters * area.fontMetrics().horizontalAdvance("n"))
    return area


def clear(layout: QLayout) -> None:
    """Take out and delete a layout's widgets."""
    while (item := layout.takeAt(0)) is not None:
        if widget := item.widget():
            widget.setParent(None)
            widget.deleteLater()


class Expander(QWidget):
    """Settings that few need, behind a click. `name` is its button's."""

    def __init__(self, title: str, content: QWidget, name: str = "") -> None:
        super().__init__()
        self.button = named(name, QPushButton(button_icon("chevron-right"), title))
        self.button.setCheckable(True)
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.button.setCursor(Qt.CursorShape.PointingHandCursor)
        set_look(self.button, look="quiet")
        self.button.toggled.connect(self._unfold)
        self._content, self._in_use = content, False
        content.hide()
        self.setLayout(column(row(self.button, STRETCH), content, spacing=8))

    def set_in_use(self, in_use: bool) -> None:
        """It unfolds by itself when it comes into use, so that no setting acts unseen."""
        if in_use and not self._in_use:
            self.button.setChecked(True)
        self._in_use = in_use

    def reveal(self, key: str) -> None:
        """Unfold, if the field for this plan key is inside."""
        if self._content.findChild(QWidget, key):
            self.button.setChecked(True)

    def _unfold(self, unfolded: bool) -> None:
        self._content.setVisible(unfolded)
        self.button.setIcon(button_icon("chevron-down" if unfolded else "chevron-right"))


def surface(look: str, layout: QLayout | None = None) -> QFrame:
    """A frame in one of the theme's looks."""
    frame = QFrame()
    set_look(frame, look=look)
    if layout is not None:
        frame.setLayout(layout)
    return frame


def card(layout: QLayout, margin: int = theme.SECTION) -> QFrame:
    """A thin rounded border, around things that belong together."""
    layout.setContentsMargins(margin, margin, margin, margin)
    return surface("card", layout)


def rule(vertical: bool = False) -> QFrame:
    """A hairline between two parts."""
    line = surface("rule")
    if vertical:
        line.setFixedWidth(1)
    else:
        line.setFixedHeight(1)
    return line


class Placeholder(QFrame):
    """Stands where results will be, and says what they wait for. It is hidden while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self._text = Text(tone="muted")
        self._text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(surface("well", column(self._text, margin=2 * theme.MARGIN)), STRETCH))
        self.hide()

    def say(self, text: str) -> None:
        self._text.say(text)
        self.setVisible(bool(text))


class Tabs(QTabWidget):
    """Pages are known by their content. `spoken` is the bar's name for a screen reader."""

    def __init__(self, name: str, spoken: str) -> None:
        super().__init__()
        self.setObjectName(name)
        self.tabBar().setAccessibleName(spoken)
        self.tabBar().setDrawBase(False)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._pages: dict[QWidget, QWidget] = {}  # by their content
        self._tools: dict[QWidget, QWidget] = {}  # by page
        self._corner = row(spacing=0, margin=(0, 0, 0, theme.TIGHT))
        self.setCornerWidget(holding(self._corner), Qt.Corner.TopRightCorner)
        self.currentChanged.connect(self._show_tools)

    def add(self, content: QWidget, title: str, tools: QWidget | None = None) -> None:
        """A page, set off from the bar. Its `tools`, such as a figure's, show at the bar's end while it does."""
        self._pages[content] = page = holding(column(content, margin=(0, theme.GAP, 0, 0)))
        if tools is not None:
            self._tools[page] = tools
            self._corner.addWidget(tools)
        self.addTab(page, title)
        self._fit_bar()
        self._show_tools()

    def offer(self, content: QWidget, offered: bool) -> None:
        """Show or hide the tab of a page that was added."""
        index = self.indexOf(self._pages[content])
        if offered != self.isTabVisible(index):
            self.setTabVisible(index, offered)
            self._fit_bar()

    def shows(self, content: QWidget) -> bool:
        """Whether this is in the current page. Only that needs to be drawn."""
        return self.currentWidget() is not None and self.currentWidget().isAncestorOf(content)

    def turn_to(self, content: QWidget) -> None:
        self.setCurrentWidget(self._pages[content])

    def rewind(self) -> None:
        """Turn to the first page without drawing it: its step does that when it is next shown."""
        with QSignalBlocker(self):
            self.setCurrentIndex(next(filter(self.isTabVisible, range(self.count())), 0))
        self._show_tools()

    def _fit_bar(self) -> None:
        offered = list(filter(self.isTabVisible, range(self.count())))
        if offered and self.tabBar().currentIndex() not in offered:  # Qt shows no page if its first tabs were hidden
            self.setCurrentIndex(offered[0])
        alone = len(offered) < 2
        self.tabBar().setHidden(alone)
        set_look(self, alone="true" if alone else "false")

    def _show_tools(self) -> None:
        for page, tools in self._tools.items():
            tools.setVisible(page is self.currentWidget())


def tab_stops(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    """The widgets that Tab visits, in order."""
    if isinstance(part, QLayout):
        for item in filter(None, map(part.itemAt, range(part.count()))):
            yield from tab_stops(item.widget() or item.layout())
    elif part is None or not (part.isVisible() and part.isEnabled()):
        return
    elif isinstance(part, QTabWidget):
        for child in (part.tabBar(), part.cornerWidget(), part.currentWidget()):
            yield from tab_stops(child)
    elif isinstance(part, QScrollArea):
        if within := list(tab_stops(part.widget())):
            yield from within
        elif part.verticalScrollBar().maximum() > 0:
            yield part  # text alone must be a stop itself, or the keys could not scroll it
    elif part.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
        yield part
    else:
        yield from tab_stops(part.layout())


def move_focus(window: QWidget, forward: bool) -> bool:
    """Go to the next stop or the previous one, and scroll to it. False if there is none."""
    stops, focus = list(tab_stops(window))[:: 1 if forward else -1], window.focusWidget()
    if not stops:
        return False
    target = stops[(stops.index(focus) + 1) % len(stops) if focus in stops else 0]
    target.setFocus(Qt.FocusReason.TabFocusReason if forward else Qt.FocusReason.BacktabFocusReason)
    for area in window.findChildren(QScrollArea):
        area.ensureWidgetVisible(target)
    return True
