"""Help → Self-test."""

from contextlib import suppress
from pathlib import Path

import platformdirs
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QProgressBar, QPushButton, QWidget

from testtwice.core.errors import InputError
from testtwice.core.saving import save_files
from testtwice.selftest.record import SCOPE, Record
from testtwice_desktop.jobs import tasks
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.widgets import dialogs
from testtwice_desktop.widgets.boxes import column, named
from testtwice_desktop.widgets.labels import Text

CHANNEL = "self-test"


def records_folder() -> Path:
    """Where each self-test's record is kept."""
    return platformdirs.user_data_path("TestTwice", appauthor=False) / "self-tests"


class SelfTestDialog(QDialog):
    """Starts the self-test in the worker, shows its record, and keeps a copy of it."""

    def __init__(self, window: QWidget, jobs: JobRunner) -> None:
        super().__init__(window)
        self.setWindowTitle("Self-test")
        self._jobs = jobs
        self._record: Record | None = None
        self._verdict = named("self-test verdict", Text("Working out known answers…", scale=1.15, bold=True))
        self._bar = QProgressBar(textVisible=False, maximum=0)
        self._bar.setAccessibleName("Progress of the self-test")
        self._details = named("self-test record", QPlainTextEdit(readOnly=True, tabChangesFocus=True))
        self._details.setAccessibleName("The self-test's record")
        self._saved = named("self-test saved", Text(tone="muted"))
        self._copy = named("self-test copy", QPushButton("&Save a copy…"))
        self._copy.setEnabled(False)
        self._copy.clicked.connect(self._save_copy)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.addButton(self._copy, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.rejected.connect(self.reject)
        parts = self._verdict, Text(SCOPE), self._bar, (self._details, 1), self._saved, buttons
        self.setLayout(column(*parts, spacing=10, margin=14))
        metrics = self.fontMetrics()
        self.resize(100 * metrics.horizontalAdvance("n"), 30 * metrics.height())
        self.finished.connect(self._end)
        jobs.submit(Job(CHANNEL, tasks.self_test, (), self._show, self._refused, self._stopped))

    def _show(self, record: Record) -> None:
        self._record = record
        self._bar.hide()
        self._verdict.say(record.verdict, "plain" if record.passed else "alarm")
        self._details.setPlainText(record.text)
        self._copy.setEnabled(True)
        self._save(records_folder() / record.file_name)

    def _refused(self, error: InputError) -> None:
        self._bar.hide()
        self._verdict.say(f"The self-test FAILED: it could not be finished. {error}", "alarm")

    def _stopped(self) -> None:
        self._bar.hide()
        self._verdict.say("The self-test was stopped before it finished.", "alarm")

    def _save_copy(self) -> None:
        if self._record is not None:
            name = Path(self._record.file_name)
            if target := dialogs.choose_target(self, "Save the record", "Text (*.txt)", name):
                self._save(target)

    def _save(self, target: Path) -> None:
        def saved(_: None) -> None:
            self._saved.say(f"The record is saved as {target}", "muted")

        def refused(error: InputError) -> None:
            self._saved.say(f"The record was not saved. {error}", "alarm")

        self._jobs.submit(Job(CHANNEL, _write, (self._record, target), saved, refused, in_worker=False))

    def _end(self) -> None:
        self._jobs.withdraw(CHANNEL)
        self.deleteLater()


def _write(record: Record, target: Path) -> None:
    if target.parent == records_folder():
        with suppress(OSError):  # saving then names the trouble
            target.parent.mkdir(parents=True, exist_ok=True)
    save_files({target: record.text.encode()}, inputs=[])
