"""A move of the bound against an empty redraw, for every model: python tests/benchmarks/dragging.py [NAME…]"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from challenges import write_study
from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication, QWidget

from testtwice.plan.schema import ModelSettings
from testtwice.plan.sponsor_method import SponsorMethod
from testtwice_desktop.shell.main_window import MainWindow
from testtwice_resources import EXAMPLE_PLAN, EXAMPLES

MOVES = 15


class Case(NamedTuple):
    example: Path
    settings: dict


SCRATCH = Path(tempfile.gettempdir()) / "testtwice dragging"
CASES = {name: Case(example, {}) for name, example in EXAMPLES.items()} | {
    "A change from baseline, adjusted": Case(EXAMPLE_PLAN, {"model": ModelSettings(adjust=("baseline_hba1c",))}),
    "A sponsor's prior": Case(EXAMPLE_PLAN, {"sponsor_method": SponsorMethod("robust-mixture", weight=0.8)}),
    "30 challenges": Case(SCRATCH / "plan.toml", {}),
}


def wait_until(done: Callable[[], bool]):
    while not done():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def milliseconds(study, action):
    """From an action to the end of painting its results."""
    started = time.perf_counter()
    action()
    wait_until(lambda: study.shown.findings is not None and study.shown.findings.plan is study.plan)
    for _ in range(3):  # the scene's update, the layout's, and the paint that follows
        QApplication.processEvents()
    return 1000 * (time.perf_counter() - started)


def open_case(window, case):
    if window.view:
        window.view.study.mark_saved(window.view.study.whole, window.view.study.storage)
    window.open_example(case.example)
    for key, value in case.settings.items():
        window.view.study.edit(key, value)
    wait_until(lambda: window.view.study.findings is not None and window.jobs.idle)


def drag(window):
    """The median times of a move and of an empty redraw, which are taken in turn."""
    study, plot = window.view.study, window.findChild(QWidget, "p-values")
    reach, moves, redraws = plot.figure.x.high, [], []
    for position in np.linspace(0.05 * reach, 0.6 * reach, MOVES):
        before = study.plan
        moves.append(milliseconds(study, lambda position=position: plot.bound_moved.emit(position)))
        assert study.plan != before
        wait_until(lambda: window.jobs.idle)
        milliseconds(study, lambda: None)
        redraws.append(milliseconds(study, plot.canvas.viewport().update))
    return np.median(moves), np.median(redraws)


def main(names):
    window = MainWindow()
    window.resize(1280, 760)
    window.show()
    print("| Analysis | A move, ms | An empty redraw | Ratio |\n|---|---|---|---|")
    for name in names:
        open_case(window, CASES[name])
        moved, empty = drag(window)
        print(f"| {name} | {moved:.1f} | {empty:.1f} | {moved / empty:.1f} |", flush=True)
    window.jobs.shut_down()


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    SCRATCH.mkdir(exist_ok=True)
    write_study(SCRATCH)
    main(sys.argv[1:] or CASES)
