"""The one way that work leaves the window's thread, and comes back."""

import gc
import importlib
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from testtwice.core.errors import InputError
from testtwice.core.late import SLOW
from testtwice.core.progress import CancelledError
from testtwice_desktop.jobs.worker import Stop, Worker


@dataclass(eq=False)
class Job:
    """A newer job on the same channel outdates this one, whose result is then dropped."""

    channel: Hashable
    task: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_result: Callable[[Any], None]
    on_refusal: Callable[[InputError], None] | None = None
    on_abandoned: Callable[[], None] | None = None  # cancelled, or ended by an unexpected error
    in_worker: bool = True
    stop_when_outdated: bool = True  # False where its successor would only have to repeat the work
    on_disk: bool = False  # outside the worker: a long copy, on a thread of its own and with a progress callback
    stop: Stop = field(default_factory=Stop)


class JobRunner(QObject):
    """Runs each job off the window's thread, and delivers its result on it."""

    progressed = Signal(str, object)
    copied = Signal(str, object)  # the progress of a job on the disk
    busy_changed = Signal()
    failed = Signal(object)
    _finished = Signal(object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._worker = Worker()
        # Three threads, so that neither the tests nor saving ever queue behind a long job.
        self._quick, self._long, self._disk = (ThreadPoolExecutor(1) for _ in range(3))
        self._latest: dict[Hashable, Job] = {}
        self._unfinished: set[Job] = set()
        self.ended = False
        self._imported: Future[Any] | None = None
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        # Python would collect cycles on any thread, and a widget destroyed off this one crashes Qt.
        gc.disable()
        self._collector = QTimer(self, interval=1000)
        self._collector.timeout.connect(_collect_garbage)
        self._collector.start()

    @property
    def idle(self) -> bool:
        return not self._unfinished

    @property
    def working(self) -> bool:
        return any(job.in_worker for job in self._unfinished)

    @property
    def imported(self) -> bool:
        """Whether the numerical libraries are loaded here."""
        return self._imported is not None and self._imported.done()

    def warm_up(self) -> None:
        """Load the numerical libraries, here and in the worker, while the reviewer reads the start screen."""
        if self._imported is None and not self.ended:
            self._long.submit(self._worker.start)
            self._imported = self._quick.submit(_import_tasks)

    def wait_for_imports(self) -> None:
        """Two threads importing one package can see it half loaded."""
        self.warm_up()
        if self._imported is not None:
            self._imported.result()

    def submit(self, job: Job) -> None:
        if self.ended:
            return
        self.withdraw(job.channel)
        self._latest[job.channel] = job
        self._unfinished.add(job)
        thread = self._long if job.in_worker else self._disk if job.on_disk else self._quick
        future = thread.submit(self._execute, job)
        future.add_done_callback(lambda done: self._finished.emit(job, done))
        self.busy_changed.emit()

    def withdraw(self, channel: Hashable) -> None:
        outdated = self._latest.pop(channel, None)
        if outdated is not None and outdated.stop_when_outdated:
            outdated.stop.ask(force=False)

    def cancel(self) -> None:
        for job in self._unfinished:
            if job.in_worker:
                job.stop.ask(force=True)

    def shut_down(self) -> None:
        self.ended = True
        self._latest.clear()
        for job in self._unfinished:
            job.stop.ask(force=True)
        for thread in (self._quick, self._long, self._disk):
            thread.shutdown()
        self._worker.stop()
        self._collector.stop()
        gc.enable()

    def _execute(self, job: Job) -> Any:
        if job.stop.asked or self._latest.get(job.channel) is not job:
            raise CancelledError
        if job.in_worker:
            return self._worker.call(job.task, job.arguments, self.progressed.emit, job.stop)

        def progress(doing: str, fraction: float | None) -> None:
            if job.stop.asked:
                raise CancelledError
            self.copied.emit(doing, fraction)

        return job.task(*job.arguments, progress) if job.on_disk else job.task(*job.arguments)

    def _deliver(self, job: Job, future: Future[Any]) -> None:
        self._unfinished.discard(job)
        if self._latest.get(job.channel) is job:
            del self._latest[job.channel]
            error = future.exception()
            if error is None:
                job.on_result(future.result())
            elif isinstance(error, InputError) and job.on_refusal:
                job.on_refusal(error)
            else:
                if job.on_abandoned:
                    job.on_abandoned()
                if not isinstance(error, CancelledError | InputError):
                    self.failed.emit(error)
        self.busy_changed.emit()


def _import_tasks() -> None:
    """With them comes nearly all of the engine that the first study needs."""
    for name in ("tasks", "study_tasks", "export_tasks"):
        importlib.import_module(f"testtwice_desktop.jobs.{name}")
    for name in ("testtwice.analysis.codebook.sources", *SLOW):
        importlib.import_module(name)
    from testtwice.plan.files import plan_type
    from testtwice.study.recorded import versions

    plan_type()  # each keeps its answer, which the window's thread would otherwise wait for
    versions()


def _collect_garbage() -> None:
    """The oldest generation that is due, as the automatic collector would choose."""
    due = [count > threshold for count, threshold in zip(gc.get_count(), gc.get_threshold(), strict=True)]
    if due[0]:
        gc.collect(2 if all(due) else 1 if due[1] else 0)
