import re

import pytest
from PySide6.QtCore import QUrl

from support.studies import ROOT
from testtwice_desktop.help.tour import STOPS
from testtwice_desktop.shell.step_order import STEPS


def headings(page):
    return [
        re.sub(r"[^\w -]", "", line.lstrip("# ")).lower().replace(" ", "-")
        for line in page.read_text("utf-8").splitlines()
        if line[:1] == "#"
    ]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8"))
    for file, _, heading in (link.partition("#") for link in links):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not heading or heading in headings(target)


def test_f1_opens_each_steps_own_page_and_links_and_search_work(reviewer):
    reviewer.click("example")
    for step in (step for step in STEPS if step.applies(reviewer.study.plan)):
        reviewer.step(step.title)
        reviewer.menu("Help for this step")
        file, _, heading = step.manual.partition("#")
        shown = reviewer.find("manual text")
        title, *others = headings(ROOT / "docs" / file)
        assert shown.toPlainText().splitlines()[0].lower().replace(" ", "-") == title
        assert (shown.verticalScrollBar().value() > 0) == (heading in others)
    shown.anchorClicked.emit(QUrl("verdict.md#choosing-the-bound"))
    assert shown.toPlainText().startswith("The verdict and the bound")
    assert shown.verticalScrollBar().value() > 0
    reviewer.qtbot.keyClicks(reviewer.find("manual search"), "kaplan")
    assert shown.textCursor().selectedText() == "Kaplan"
    reviewer.qtbot.keyClicks(reviewer.find("manual search"), "xyz")
    assert reviewer.find("manual none found").text() == "No page has these words."
    reviewer.menu("Tutorial")
    assert not reviewer.find("manual pages").isRowHidden(0)


def test_the_tour_follows_the_example_once(reviewer):
    reviewer.click("example")
    for step, text in STOPS:
        assert (reviewer.window.view.step.title, text in reviewer.find("tour").text()) == (step, True)
        reviewer.click("tour next")
    reviewer.menu("Close")
    reviewer.click("example")
    assert not reviewer.window.view.tour.isVisible()
