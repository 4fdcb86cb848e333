"""The longest stall of the window's event loop, with a pool of a million: python tests/benchmarks/window.py"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from testtwice_desktop.shell.main_window import MainWindow

NAMES = [f"x{index}" for index in range(24)]
PLAN = f"""
trial = {{ file = "trial.csv", id = "id", outcome = "y", arm = "arm", treated = 1, control = 0 }}
external = {{ file = "pool.csv", id = "id", outcome = "y" }}
matching = {{ covariates = {NAMES} }}
hypothesis = {{ better = "higher" }}
"""


def write_study(folder):
    generator = np.random.default_rng(0)
    for name, count, shift in (("trial", 1000, 0), ("pool", 1_000_000, 0.15)):
        values = generator.normal(shift, size=(count, 25)).round(2)
        table = pd.DataFrame(values, columns=[*NAMES, "y"]).assign(id=[f"{name}{n}" for n in range(count)])
        if name == "trial":
            table["arm"] = np.arange(count) % 2
        table[NAMES[12:]] = np.where(values[:, 12:24] > 0.3, "yes", "no")
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "plan.toml").write_text(PLAN)


def watch(window, name, *actions):
    """One action at each tick of a 5 ms timer, and then on until the jobs are done."""
    waiting, ticks, loop, timer = list(actions), [time.perf_counter()], QEventLoop(), QTimer(interval=5)
    workers, peak = psutil.Process().children(), 0

    def tick():
        nonlocal peak
        ticks.append(time.perf_counter())
        peak = max([peak, *(worker.memory_info().rss for worker in workers if worker.is_running())])
        if waiting:
            waiting.pop(0)()
        elif window.jobs.idle and len(ticks) > len(actions) + 10:
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    print(f"| {name} | {ticks[-1] - ticks[0]:.1f} | {np.diff(ticks).max() * 1000:.0f} | {peak / 1e9:.1f} |", flush=True)


def main(folder):
    write_study(folder)
    window = MainWindow()
    window.show()
    print("| While | Seconds | Longest stall, ms | Worker's GB |\n|---|---|---|---|")
    window.open_example()  # starting.py times the stalls up to here
    while not window.jobs.idle:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    watch(window, "Reading and matching", lambda: window.open_files([folder / "plan.toml"]))
    view, study = window.view, window.view.study
    assert study.findings.results.matching.pool_size == 1_000_000
    watch(
        window,
        "Unticking a covariate",
        lambda: view.go_to("Controls"),
        lambda: study.edit("matching.covariates", tuple(NAMES[1:])),
    )
    watch(
        window,
        "Dragging the bound",
        lambda: view.go_to("Sensitivity"),
        *(lambda n=n: study.edit("borrowing.bias_bound", n / 1000) for n in range(100)),
    )

    def show_rows():
        view.go_to("Data")
        tabs = view.findChild(QWidget, "sources")
        tabs.setCurrentIndex(tabs.count() - 1)
        view.findChild(QWidget, "rows:source").chosen.emit("external.0")

    watch(window, "Showing the pool's rows", show_rows)
    rows = view.findChild(QWidget, "external.0:rows")
    watch(
        window, "Scrolling through them", *(lambda n=n: rows.verticalScrollBar().setValue(n * 5000) for n in range(200))
    )
    watch(window, "Sorting them by id", lambda: rows.sortByColumn(25, Qt.SortOrder.DescendingOrder))
    watch(
        window,
        "Cancelling benchmarks",
        lambda: study.edit("matching.benchmarks", True),
        *[lambda: None] * 400,
        window.jobs.cancel,
    )
    window.jobs.shut_down()


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
