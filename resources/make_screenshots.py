"""Take the manual's screenshots: python resources/make_screenshots.py"""

import os
import tempfile
from operator import methodcaller
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from testtwice.plan.schema import Filter, Hypothesis, ModelSettings, Plan, Reported, ReportedEstimate, ReportedSizes
from testtwice_desktop.shell.main_window import MainWindow
from testtwice_resources import EXAMPLES

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
REPORTED = Plan(
    title="Invented numbers",
    reported=Reported(
        ReportedEstimate(0.74, ci=(0.53, 1.03)), ReportedEstimate(0.62, ci=(0.48, 0.8)), ReportedSizes(140, 70, 210)
    ),
    model=ModelSettings("time-to-event", measure="hazard-ratio"),
    hypothesis=Hypothesis("higher"),
)


def take(window: MainWindow, step: str, name: str = "") -> None:
    """With no name, it only waits for the results."""
    if window.view:
        window.view.go_to(step)
    loop, timer = QEventLoop(), QTimer(interval=500)
    timer.timeout.connect(lambda: loop.quit() if window.jobs.idle else None)
    timer.start()
    loop.exec()
    if name:
        window.grab().save(str(IMAGES / f"{name}.png"))


def main() -> None:
    window = MainWindow()
    window.resize(1366, 740)
    window.show()
    take(window, "", "start")
    window.open_example()
    for step in ("Sensitivity", "Report"):
        take(window, step, step.lower())
    take(window, "Controls", "matching")
    assert window.view
    study = window.view.study
    study.change(lambda editor: editor.rename("Sponsor's"))
    take(window, "Analyses")
    study.change(lambda editor: editor.lock(None))
    for name, key, value in (
        ("Adjusted", "model.adjust", ("baseline_hba1c",)),
        ("Under 60", "trial.where", (Filter("age", max=59),)),
    ):
        study.change(lambda editor: editor.select(0))
        study.edit(key, value)
        study.change(methodcaller("rename", name))
        take(window, "Analyses", "study")
    study.mark_saved(study.whole, study.storage)
    window.open_example(EXAMPLES["Lines of therapy and late entry"])
    take(window, "Data", "data")
    take(window, "Challenges", "challenges")
    window.open_example(EXAMPLES["A hazard ratio"])
    take(window, "Outcome", "hazard_ratio")
    window.begin_anew("reported")
    study.change_plan(REPORTED)
    take(window, "Data", "reported")
    study.mark_saved(study.whole, study.storage)
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as settings:
        os.environ["XDG_CONFIG_HOME"] = os.environ["TESTTWICE_RECOVERY"] = settings
        application = QApplication([])
        main()
