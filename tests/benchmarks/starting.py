"""The first window, and the stalls up to the first verdict, against a bare one: python tests/benchmarks/starting.py

Each time is that of a new process.
"""

import os
import subprocess
import sys
import tempfile
import time

PAINTED = """
import os
from PySide6.QtWidgets import QApplication, QMainWindow
QMainWindow.paintEvent = lambda *_: os._exit(0)
"""
BARE = PAINTED + "application = QApplication([]); window = QMainWindow(); window.show(); application.exec()"
OURS = PAINTED + "from testtwice_desktop.__main__ import main; main()"
STALLS = """
import time
from itertools import pairwise
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication
from testtwice_desktop.shell.main_window import MainWindow

def longest_stall(action, done):
    ticks, loop, timer = [time.perf_counter()], QEventLoop(), QTimer(interval=5)
    timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), done() and QTimer.singleShot(100, loop.quit)))
    timer.start()
    QTimer.singleShot(0, action)
    loop.exec()
    return max(later - earlier for earlier, later in pairwise(ticks))

application, window = QApplication([]), MainWindow()
window.appeared.connect(lambda: window.start(None))
window.show()
application.processEvents()
print(longest_stall(lambda: None, lambda: window.preloader.done))
print(longest_stall(window.open_example, lambda: window.open_view and window.view.study.findings and window.jobs.idle))
window.close()
"""
IMPORTS = "import numpy, scipy.special"
RUN = """
import os, sys
from testtwice_desktop.__main__ import main
from testtwice_resources import PAPER_PLAN
sys.argv, sys.stdout = ["testtwice", "run", str(PAPER_PLAN)], open(os.devnull, "w")
sys.exit(main())
"""
STARTS, OPENINGS = 15, 5


def seconds(program):
    printed = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE, text=True).stdout
    return [float(line) for line in printed.split()]


def lifetime(program):
    started = time.perf_counter()
    seconds(program)
    return time.perf_counter() - started


def fastest(runs):
    return list(map(min, zip(*runs, strict=True)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as settings:
        os.environ["XDG_CONFIG_HOME"] = os.environ["TESTTWICE_RECOVERY"] = settings
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed copy is compiled already
        bare, first = fastest((lifetime(BARE), lifetime(OURS)) for _ in range(STARTS))
        waiting, opening = fastest(seconds(STALLS) for _ in range(OPENINGS))
        imports, run = fastest((lifetime(IMPORTS), lifetime(RUN)) for _ in range(STARTS))
    print("| What | Seconds | A bare window's start | Ratio |\n|---|---|---|---|")
    for name, taken in (
        ("The first window", first),
        ("The longest stall behind the start screen", waiting),
        ("The longest stall while the first study opens", opening),
    ):
        print(f"| {name} | {taken:.2f} | {bare:.2f} | {taken / bare:.2f} |")
    print(f"\n`testtwice run` on summaries: {run:.2f} s, {run / imports:.2f} times importing NumPy and scipy.special")
