"""The process that keeps the tables and does the long steps.

On a thread, reading would stall the window, SciPy's solvers could not be cancelled, and a native crash would
take the reviewer's work with it.
"""

import contextlib
import importlib
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from testtwice.core.errors import InputError, refusal
from testtwice.core.late import SLOW
from testtwice.core.progress import CancelledError, Progress

POLL_SECONDS = 0.03
GRACE_SECONDS = 0.4  # between asking a step to stop and ending its process


class WorkerError(Exception):
    """An unexpected error in the worker. Its text is the traceback."""


class Stop:
    """Asks a job to end: at its next chance, or by force if it does not."""

    def __init__(self) -> None:
        self.asked = False
        self.deadline = float("inf")

    def ask(self, force: bool) -> None:
        self.asked = True
        if force:
            self.deadline = min(self.deadline, time.monotonic() + GRACE_SECONDS)


class Worker:
    """Used from one thread. A task is a module-level function of (workspace, *arguments, progress)."""

    def __init__(self) -> None:
        self._cancelled: Any = None
        self._process: Any = None
        self._pipe: Any = None

    def start(self) -> None:
        if self._process is None or not self._process.is_alive():
            import multiprocessing  # late: the first window does not wait for it

            self.stop()
            context = multiprocessing.get_context("spawn")
            self._cancelled = context.RawValue("b", 0)
            self._pipe, far_end = context.Pipe()
            process = context.Process(target=_serve, args=(far_end, self._cancelled), daemon=True)
            process.start()
            far_end.close()
            self._process = process

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None

    def call(self, task: Callable[..., Any], arguments: tuple[Any, ...], progress: Progress, stop: Stop) -> Any:
        self.start()
        self._cancelled.value = 0
        doing = "Working"
        try:
            self._pipe.send((task, arguments))
            while time.monotonic() < stop.deadline:
                self._cancelled.value = stop.asked
                if self._pipe.poll(POLL_SECONDS):
                    kind, content = self._pipe.recv()
                    if kind == "result":
                        return content
                    if kind == "error":
                        raise content
                    doing = content[0]
                    progress(*content)
        except (EOFError, OSError) as error:
            self.stop()
            raise refusal(
                "",
                f"{doing} ended abruptly. A file may be damaged, or too large for this computer's memory. "
                "Your choices are kept: try again, or choose another file.",
            ) from error
        self.stop()
        raise CancelledError


def _serve(pipe: Any, cancelled: Any) -> None:
    from testtwice.analysis.workspace import Workspace

    for name in SLOW:
        importlib.import_module(name)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    workspace, last = Workspace(), ("", 0.0)

    def progress(doing: str, fraction: float | None) -> None:
        nonlocal last
        if cancelled.value:
            raise CancelledError
        if doing != last[0] or time.monotonic() > last[1] + POLL_SECONDS:
            last = doing, time.monotonic()
            pipe.send(("progress", (doing, fraction)))

    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            task, arguments = pipe.recv()
            last = "", 0.0
            try:
                pipe.send(("result", task(workspace, *arguments, progress)))
            except (InputError, CancelledError) as error:
                pipe.send(("error", error))
            except Exception:
                pipe.send(("error", WorkerError(traceback.format_exc())))


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
