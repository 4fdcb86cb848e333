"""What is being done and how far it is, and waiting for a job that the reviewer must not edit during."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QDialog, QProgressBar, QPushButton, QWidget

from testtwice.core.progress import CancelledError
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.widgets.boxes import STRETCH, column, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.labels import Text, note

QUIET_MS = 200  # a job shorter than this would only make the bar flicker


class JobStatus(QWidget):
    """Shows only while a job takes long enough to be noticed."""

    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self._doing = note("Working…")
        self._bar = QProgressBar(textVisible=False, maximum=0)
        self._bar.setAccessibleName("Progress")
        cancel = button("cancel", "Cancel", jobs.cancel, "link")
        self.setLayout(column(self._doing, row((self._bar, 1), cancel), spacing=0))
        self._delay = QTimer(self, singleShot=True, interval=QUIET_MS)
        self._delay.timeout.connect(self.show)
        jobs.busy_changed.connect(self._follow)
        jobs.progressed.connect(self._advance)
        self.hide()

    def _follow(self) -> None:
        if not self._jobs.working:
            self._delay.stop()
            self.hide()
            self._advance("Working", None)
        elif not self._delay.isActive():
            self._delay.start()

    def _advance(self, doing: str, fraction: float | None) -> None:
        self._doing.setText(f"{doing}…")
        show_fraction(self._bar, fraction)


def show_fraction(bar: QProgressBar, fraction: float | None) -> None:
    """With no fraction, the bar shows only that work goes on."""
    bar.setMaximum(0 if fraction is None else 1000)
    bar.setValue(int(1000 * min(fraction or 0, 1)))


class Waiting(QDialog):
    """Blocks the window, with a progress bar and one button, `way_out`, which calls `give_up`."""

    def __init__(self, parent: QWidget, doing: str, way_out: str, give_up: Callable[[], None]) -> None:
        super().__init__(parent)
        self.setObjectName("waiting")
        self.setWindowTitle("TestTwice")
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self._give_up, self._doing = give_up, Text(f"{doing}…")
        self._bar = QProgressBar(textVisible=False, maximum=0)
        self._bar.setAccessibleName("Progress")
        self._bar.setMinimumWidth(48 * self.fontMetrics().horizontalAdvance("n"))
        button = named("give up", QPushButton(way_out))
        button.clicked.connect(self.reject)
        self.setLayout(column(self._doing, self._bar, row(STRETCH, button), spacing=12, margin=16))

    def reject(self) -> None:
        self._give_up()

    def advance(self, doing: str, fraction: float | None) -> None:
        self._doing.say(f"{doing}…")
        show_fraction(self._bar, fraction)

    def until(self, done: Callable[[], object]) -> None:
        """It shows only if the wait is noticeable. Before that, clicks and keys are held back."""
        loop, poll, quiet = QEventLoop(self), QTimer(self, interval=5), QTimer(self, singleShot=True)
        poll.timeout.connect(lambda: loop.quit() if done() or not (quiet.isActive() or self.isVisible()) else None)
        poll.start()
        quiet.start(2 * QUIET_MS)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        if not done():
            self.show()
            loop.exec()
        poll.stop()
        self.hide()
        self.deleteLater()


def run_waiting(
    parent: QWidget, jobs: JobRunner, doing: str, task: Callable[..., Any], *arguments: Any, in_worker: bool = False
) -> Any:
    """The task's result. Raises its `InputError`, or `CancelledError` if it did not finish."""
    outcome: list[Any] = []
    abandoned = lambda: outcome.append(CancelledError())  # noqa: E731
    job = Job(object(), task, arguments, outcome.append, outcome.append, abandoned, in_worker, on_disk=not in_worker)
    dialog = Waiting(parent, doing, "Cancel", jobs.cancel if in_worker else lambda: job.stop.ask(force=True))
    (jobs.progressed if in_worker else jobs.copied).connect(dialog.advance)
    jobs.submit(job)
    dialog.until(lambda: outcome or jobs.ended)
    if not outcome or isinstance(outcome[0], Exception):
        raise outcome[0] if outcome else CancelledError
    return outcome[0]
