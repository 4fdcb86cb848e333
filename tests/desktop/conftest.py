from types import SimpleNamespace

import pytest
from PySide6.QtCore import QCoreApplication, QSettings
from PySide6.QtWidgets import QMessageBox

from support import worker_tasks
from support.reviewer import Reviewer
from testtwice.core.progress import unwatched
from testtwice_desktop.jobs import runner
from testtwice_desktop.jobs.worker import Stop, Worker
from testtwice_desktop.shell.main_window import MainWindow


@pytest.fixture(scope="session")
def shared_worker():
    """One process for all the windows, since a new one spends longer on its imports than most tests take."""
    worker = Worker()
    yield worker
    worker.stop()


@pytest.fixture
def worker_process(request, shared_worker, monkeypatch):
    """Lends the shared worker with an empty workspace. Under the mark `own_worker`, the window starts its own."""
    if request.node.get_closest_marker("own_worker"):
        shared_worker.stop()
        return
    shared_worker.call(worker_tasks.empty_the_workspace, (), unwatched, Stop())
    lent = SimpleNamespace(start=shared_worker.start, call=shared_worker.call, stop=lambda: None)
    monkeypatch.setattr(runner, "Worker", lambda: lent)


@pytest.fixture
def reviewer(qtbot, monkeypatch, tmp_path, worker_process):
    QCoreApplication.setOrganizationName("TestTwice tests")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    monkeypatch.setenv("TESTTWICE_RECOVERY", str(tmp_path / "recovery"))
    window = MainWindow()
    window.resize(1280, 760)
    with qtbot.waitSignal(window.appeared, timeout=30_000):  # the menus are filled only then
        window.show()
    yield Reviewer(window, qtbot, monkeypatch)
    unexpected = [box.detailedText() for box in window.findChildren(QMessageBox, "unexpected") if box.isVisible()]
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Discard)
    assert window.close()
    window.deleteLater()
    qtbot.wait(1)
    assert not unexpected, unexpected[0]
