"""The window, and the way from the start screen to a study.

It shows before anything that knows of plans is imported, and so imports that late.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, QObject, QSettings, QSize, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from testtwice.core.errors import InputError
from testtwice_desktop.jobs.runner import JobRunner
from testtwice_desktop.shell.start_screen import StartScreen, remember
from testtwice_desktop.widgets import dialogs
from testtwice_desktop.widgets.boxes import move_focus
from testtwice_desktop.widgets.theme import apply_theme
from testtwice_resources import EXAMPLE_PLAN, PAPER_PLAN

PAUSE_MS = 10
# These make Qt's classes, which only the window's thread may do. Each brings a part of the last, which needs them all.
MODULES = (
    "testtwice_desktop.session.study_model",
    "testtwice_desktop.widgets.form",
    "testtwice_desktop.widgets.table_view",
    "pyqtgraph",
    "testtwice_desktop.steps.sensitivity",
    "testtwice_desktop.steps.data.step",
    "testtwice_desktop.shell.step_order",
    "testtwice_desktop.shell.study_view",
)


class Preloader(QObject):
    """Imports each module, and then does each of `builds`: one at a time, so that the window answers in between."""

    def __init__(self, jobs: JobRunner, *builds: Callable[[], object]) -> None:
        super().__init__(jobs)
        self._jobs = jobs
        self._waiting: list[Callable[[], object]] = [*(partial(import_module, name) for name in MODULES), *builds]
        self._timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._timer.timeout.connect(self._load_next)

    @property
    def done(self) -> bool:
        return not self._waiting

    def start(self) -> None:
        self._jobs.warm_up()
        self._timer.start()

    def _load_next(self) -> None:
        if self._jobs.ended:
            return
        if self._jobs.imported:
            self._waiting.pop(0)()
        if self._waiting:
            self._timer.start()


if TYPE_CHECKING:
    from testtwice_desktop.session.drafts import Source
    from testtwice_desktop.shell.file_actions import FileActions
    from testtwice_desktop.shell.menus import Menus
    from testtwice_desktop.shell.study_view import StudyView


FRAME = QSize(16, 40)  # the title bar and borders, whose size is not known until the window shows


class MainWindow(QMainWindow):
    """Holds the start screen, and the study's view once one has been opened."""

    appeared = Signal()  # all that can wait, waits for this
    _painted = False

    def __init__(self) -> None:
        super().__init__()
        apply_theme(self)
        self.jobs = JobRunner(self)
        self.jobs.failed.connect(self.show_unexpected)
        self.preloader = Preloader(self.jobs, self._study_view, lambda: self._study_view().build_ahead())
        self.view: StudyView | None = None
        self._screens = QStackedWidget()
        self.setCentralWidget(self._screens)
        self._start = StartScreen(self._screens)
        ways_in: dict[str, Callable[[], object]] = {
            "own files": self.new_from_files,
            "summaries": self.new_from_summaries,
            "reported": self.new_from_report,
            "open": self.choose_study,
            "design": self.new_design,
            "example": lambda: self.open_example() if QSettings().value("toured") else self.take_tour(),
            "paper": lambda: self.open_example(PAPER_PLAN),
        }
        self._start.chosen.connect(lambda name: ways_in[name]())
        self._start.recent_chosen.connect(lambda path: self.open_files([path]))
        self._screens.addWidget(self._start)
        bar = self.statusBar()
        bar.setSizeGripEnabled(False)
        bar.messageChanged.connect(lambda message: bar.setVisible(bool(message)))  # so that it takes no room unasked
        bar.hide()
        self._menus: Menus | None = None
        self._menu_titles = [self.menuBar().addMenu(title) for title in ("&File", "&Edit", "&Go", "&Help")]
        self.appeared.connect(self._fill_menus)
        self.setAcceptDrops(True)
        remembered = QSettings().value("geometry")
        if not (isinstance(remembered, QByteArray) and self.restoreGeometry(remembered)):
            self.resize((self.screen().availableSize() - FRAME).boundedTo(QSize(1366, 800)))
        self._refresh()
        self.setFocus()  # so that no choice looks made before a key is pressed

    @property
    def open_view(self) -> "StudyView | None":
        return self.view if self._screens.currentWidget() is self.view else None

    def start(self, file: Path | None) -> None:
        """Work that a crash left comes before any file that was asked for."""
        from testtwice.study import recovery, storage  # late: the start screen does not wait for these

        storage.sweep_private_folders()
        for kept, unsaved in recovery.left_by_crashes():
            question = (
                f"TestTwice ended abruptly, with unsaved work on “{unsaved.title}” from "
                f"{unsaved.time[:16].replace('T', ' at ')}."
            )
            answer = dialogs.choose(self, question, "Recover it", "Discard it", last="Ask next time")
            if answer == "Discard it":
                recovery.forget(kept)
            elif answer == "Recover it" and self._enter(methodcaller("recover", kept, unsaved)):
                return
        if file is not None:
            self.open_files([file])

    def open_example(self, plan: Path = EXAMPLE_PLAN) -> bool:
        self.jobs.wait_for_imports()
        from testtwice.plan.files import read_plan

        return self._enter(methodcaller("begin", read_plan(plan)))

    def take_tour(self) -> None:
        if self.open_example() and self.view:
            QSettings().setValue("toured", True)
            self.view.tour.go_to(0)

    def new_from_files(self) -> None:
        path = dialogs.choose_file(self, "Choose the trial's data", dialogs.DATA_FILES)
        if path and self._begin_anew("files"):
            self.open_files([path])

    def new_from_report(self) -> None:
        self._begin_anew("reported")

    def new_from_summaries(self) -> None:
        self._begin_anew("summaries")

    def new_design(self) -> None:
        self._begin_anew("design")

    def choose_study(self) -> None:
        if path := dialogs.choose_file(self, "Open a study or a plan", dialogs.STUDIES_AND_PLANS):
            self.open_files([path])

    def open_files(self, paths: list[Path]) -> None:
        """A study or a plan replaces the open one; data files go into it."""
        self.jobs.wait_for_imports()
        from testtwice.study.manifest import is_study

        if studies := list(filter(is_study, paths)):
            self._enter(lambda file_actions: file_actions.open(studies[0]))
        elif plans := [path for path in paths if path.suffix.lower() == ".toml"]:
            self._open_plan(plans[0])
        else:
            has_room = self.open_view is not None and self.open_view.study.plan.uses_files
            if (has_room or self._begin_anew("files")) and self.view:
                self.view.take_files(paths)

    def close_study(self) -> None:
        if self.view is not None and self.view.file_actions.may_leave():
            self.jobs.cancel()
            self._begin_blank("summaries")  # which lets go of its unpacked data
            self._start.refresh()
            self._screens.setCurrentWidget(self._start)
            self._refresh()

    def show_unexpected(self, error: BaseException) -> None:
        dialogs.show_unexpected(self, error)

    def focusNextPrevChild(self, forward: bool) -> bool:
        return move_focus(self, forward)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ThemeChange:
            QTimer.singleShot(0, self, lambda: apply_theme(self))
        elif event.type() == QEvent.Type.Paint and not self._painted:
            self._painted = True
            QTimer.singleShot(0, self, self.appeared.emit)
            QTimer.singleShot(50, self.preloader, self.preloader.start)
        return super().event(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.view is not None and not self.jobs.ended and not self.view.file_actions.may_leave():
            event.ignore()
            return
        QSettings().setValue("geometry", self.saveGeometry())
        self.jobs.shut_down()
        if self.view is not None:
            self.view.file_actions.end()

    def _fill_menus(self) -> None:
        from testtwice_desktop.shell.menus import Menus

        self._menus = Menus(self, self, self.jobs, *self._menu_titles)
        self._refresh()

    def _begin_anew(self, source: "Source") -> bool:
        return self._enter(lambda _: self._begin_blank(source))

    def _begin_blank(self, source: "Source") -> bool:
        from testtwice_desktop.session.drafts import blank

        return self._study_view().file_actions.begin(blank(source))

    def _open_plan(self, path: Path) -> None:
        from testtwice.plan.files import read_plan

        try:
            plan = read_plan(path)
        except InputError as error:
            dialogs.tell(self, f"{path.name} cannot be opened.\n\n{error}")
            return
        if self._enter(lambda file_actions: file_actions.begin(plan, path)):
            remember(path)

    def _study_view(self) -> "StudyView":
        if self.view is None:
            self.jobs.wait_for_imports()
            from testtwice_desktop.shell.study_view import StudyView

            self.view = StudyView(self, self.jobs)
            self.view.study.changed.connect(self._refresh)
            self._screens.addWidget(self.view)
        return self.view

    def _enter(self, opening: "Callable[[FileActions], bool]") -> bool:
        view = self._study_view()
        if not (view.file_actions.may_leave() and opening(view.file_actions)):
            return False
        self._screens.setCurrentWidget(view)
        view.go_to_start()
        self._refresh()
        return True

    def _refresh(self) -> None:
        study = self.open_view.study if self.open_view else None
        if self._menus:
            self._menus.refresh(study)
        self.setWindowTitle(f"{study.name.replace('[*]', '[*][*]')}[*] – TestTwice" if study else "TestTwice[*]")
        self.setWindowModified(study is not None and study.modified)
