"""Keeps unsaved work where the next start finds it, should this one end abruptly."""

from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from testtwice.core.progress import Progress
from testtwice.core.temporary_files import remove
from testtwice.study import recovery
from testtwice.study.analyses import Study
from testtwice.study.storage import Storage
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.session.study_model import StudyModel

DELAY_MS = 1000


class SafetyNet(QObject):
    """Writes the recovery file a moment after each change, and removes it once the study is saved."""

    failed = Signal(str)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._study, self._file = study, recovery.new_recovery_file()
        self._kept: object = None  # the history, when the study was last kept
        self._delay = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._delay.timeout.connect(self.update)
        study.changed.connect(lambda: self._delay.isActive() or self._wanted() is self._kept or self._delay.start())

    def update(self, replacing: Path | None = None) -> None:
        study = self._study
        self._delay.stop()
        self._kept = self._wanted()
        arguments = self._file, study.whole if study.modified else None, study.storage, study.name, replacing
        refused = lambda error: self.failed.emit(f"Unsaved work cannot be kept for recovery. {error}")  # noqa: E731
        study.jobs.submit(Job(object(), _keep, arguments, lambda _: None, refused, in_worker=False, on_disk=True))

    def end(self) -> None:
        """Once the jobs have been shut down."""
        self._delay.stop()
        remove(self._file)

    def _wanted(self) -> object:
        return self._study.whole.history if self._study.modified else None


def _keep(
    file: Path, study: Study | None, storage: Storage, title: str, replacing: Path | None, progress: Progress
) -> None:
    if study is None:
        remove(file)
    else:
        recovery.keep(file, study, storage, title)
    if replacing is not None:
        remove(replacing)
