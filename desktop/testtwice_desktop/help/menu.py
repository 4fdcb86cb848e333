"""The Help menu. Each item loads its own code when it is chosen, so that none delays the first window."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QMenu, QMessageBox, QWidget

from testtwice.core.version import VERSION
from testtwice_desktop.jobs.runner import JobRunner
from testtwice_desktop.widgets import dialogs
from testtwice_resources import EXAMPLES

TUTORIAL = "tutorial.md"


def add_help(
    menu: QMenu,
    window: QWidget,
    jobs: JobRunner,
    page_in_view: Callable[[], str | None],
    take_tour: Callable[[], object],
    open_example: Callable[[Path], object],
) -> None:
    """Fill the menu. `page_in_view` gives the manual's page for the step on show, if there is one."""
    for_step = menu.addAction("&Help for this step")
    for_step.setShortcut("F1")
    for_step.triggered.connect(lambda: _manual(window, page_in_view() or TUTORIAL))
    menu.addAction("&Tutorial").triggered.connect(lambda: _manual(window, TUTORIAL))
    menu.addAction("Take the t&our").triggered.connect(lambda: take_tour())
    examples = menu.addMenu("Simulated &examples")
    for title, plan in EXAMPLES.items():
        examples.addAction(title).triggered.connect(lambda _=False, plan=plan: open_example(plan))
    menu.addSeparator()
    menu.addAction("&Self-test…").triggered.connect(lambda: _self_test(window, jobs))
    menu.addAction("&About TestTwice").triggered.connect(lambda: _about(window, jobs))


def _manual(window: QWidget, page: str) -> None:
    from testtwice_desktop.help.manual import show_manual

    show_manual(window, page)


def _self_test(window: QWidget, jobs: JobRunner) -> None:
    jobs.wait_for_imports()
    from testtwice_desktop.help.selftest_dialog import show_self_test

    show_self_test(window, jobs)


def _about(window: QWidget, jobs: JobRunner) -> None:
    jobs.wait_for_imports()
    from testtwice.exhibits.method import CITATION

    text = (
        f"TestTwice {VERSION}\n\nTests a trial's claim twice, alone and with external controls, and shows how biased "
        f"those could be before it fails.\n\nMethod: {CITATION}\n\nFree software under the MIT licence, without "
        "warranty. It uses Qt under the GNU Lesser General Public License, version 3."
    )
    dialogs.tell(window, text, QMessageBox.Icon.Information)
