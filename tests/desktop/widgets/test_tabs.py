from PySide6.QtWidgets import QLabel

from testtwice_desktop.widgets.boxes import Tabs


def test_the_one_page_on_offer_shows_without_a_bar_even_behind_hidden_ones(qtbot):
    tabs, first, second = Tabs("views", "Views"), QLabel("first"), QLabel("second")
    qtbot.addWidget(tabs)
    tabs.add(first, "First")
    tabs.offer(first, False)
    tabs.add(second, "Second")
    tabs.show()
    assert (first.isVisible(), second.isVisible(), tabs.tabBar().isVisible()) == (False, True, False)
    tabs.offer(first, True)
    assert (second.isVisible(), tabs.tabBar().isVisible()) == (True, True)
