"""The window: menus, opening and saving, and the way from the start screen to a study."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox, QStackedWidget

from testtwice.errors import InputError
from testtwice.exhibits.method import CITATION
from testtwice.plan.files import read_plan
from testtwice.plan.schema import Design, Plan, Summary
from testtwice.version import VERSION
from testtwice_desktop.models.jobs import JobRunner
from testtwice_desktop.start_screen import StartScreen, remember
from testtwice_desktop.widgets import dialogs
from testtwice_desktop.widgets.job_status import JobStatus
from testtwice_resources import EXAMPLE_PLAN

if TYPE_CHECKING:
    from testtwice_desktop.study_view import StudyView

ABOUT = (
    f"TestTwice {VERSION}\n\nTests a trial's claim twice, alone and with external controls, and shows how biased "
    f"those could be before it fails.\n\nMethod: {CITATION}\n\nFree software under the MIT licence, without warranty."
)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.jobs = JobRunner(self)
        self.jobs.failed.connect(self.show_unexpected)
        self.view: StudyView | None = None
        self._start = StartScreen()
        self._start.example.clicked.connect(self.open_example)
        self._start.files.clicked.connect(self._new_from_files)
        self._start.summaries.clicked.connect(self._new_from_summaries)
        self._start.design.clicked.connect(self._new_design)
        self._start.plan.clicked.connect(self._choose_plan)
        self._start.recent_chosen.connect(lambda path: self.open_files([path]))
        self._screens = QStackedWidget()
        self._screens.addWidget(self._start)
        self.setCentralWidget(self._screens)
        status = JobStatus(self.jobs)
        self.statusBar().addPermanentWidget(status)
        self.statusBar().setMinimumHeight(status.sizeHint().height() + 6)
        self._build_menus()
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1280, 760)))
        self._refresh()
        QTimer.singleShot(50, self.jobs, self.jobs.warm_up)

    def open_example(self) -> None:
        self._open(read_plan(EXAMPLE_PLAN), None, "Sensitivity")

    def open_files(self, paths: list[Path]) -> None:
        """A plan replaces the study; data files go into it."""
        if plans := [path for path in paths if path.suffix.lower() == ".toml"]:
            try:
                plan = read_plan(plans[0])
            except InputError as error:
                dialogs.tell(self, f"{plans[0].name} cannot be opened.\n\n{error}")
                return
            if self._open(plan, plans[0], "Sensitivity" if plan.hypothesis.better else "Data"):
                remember(plans[0])
            return
        current = self._open_view()
        if ((current and current.study.plan.uses_files) or self._open(Plan(), None, "Data")) and self.view:
            self.view.take_files(paths)

    def show_unexpected(self, error: BaseException) -> None:
        dialogs.show_unexpected(self, error)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_leave():
            self.jobs.shut_down()
        else:
            event.ignore()

    def _build_menus(self) -> None:
        def add(menu: QMenu, text: str, slot: Callable[[], object], keys: str = "") -> QAction:
            action = menu.addAction(text)
            action.setShortcut(QKeySequence(keys))
            action.triggered.connect(lambda: slot())
            return action

        file = self.menuBar().addMenu("&File")
        add(file, "&New from files…", self._new_from_files, "Ctrl+N")
        add(file, "New from s&ummaries", self._new_from_summaries)
        add(file, "New &design", self._new_design)
        add(file, "&Open plan…", self._choose_plan, "Ctrl+O")
        file.addSeparator()
        self._need_study = [
            add(file, "&Save plan", lambda: self._save(ask_where=False), "Ctrl+S"),
            add(file, "Save plan &as…", lambda: self._save(ask_where=True), "Ctrl+Shift+S"),
            add(file, "&Reread the files", lambda: self.view.study.recompute() if self.view else None, "F5"),
            add(file, "&Close", self._close_study, "Ctrl+W"),
        ]
        self._export = add(file, "&Export PDF…", lambda: self.view.export_report() if self.view else None, "Ctrl+E")
        file.insertAction(self._need_study[2], self._export)
        file.insertSeparator(self._need_study[2])
        add(file, "&Quit", self.close, "Ctrl+Q")
        help_menu = self.menuBar().addMenu("&Help")
        add(help_menu, "Open the &example", self.open_example)
        add(help_menu, "&About TestTwice", lambda: dialogs.tell(self, ABOUT, QMessageBox.Icon.Information))

    def _open_view(self) -> "StudyView | None":
        return self.view if self._screens.currentWidget() is self.view else None

    def _open(self, plan: Plan, path: Path | None, step: str) -> bool:
        if not self._may_leave():
            return False
        if self.view is None:
            self.jobs.wait_for_imports()
            from testtwice_desktop.models.study_model import StudyModel
            from testtwice_desktop.study_view import StudyView

            self.view = StudyView(StudyModel(self.jobs, self))
            self.view.study.changed.connect(self._refresh)
            self._screens.addWidget(self.view)
        self._screens.setCurrentWidget(self.view)
        self.view.study.open(plan, path)
        self.view.go_to(step)
        return True

    def _new_from_files(self) -> None:
        path = dialogs.choose_file(self, "Choose the trial's data", dialogs.DATA_FILES)
        if path and self._open(Plan(), None, "Data"):
            self.open_files([path])

    def _new_from_summaries(self) -> None:
        self._open(Plan(summary=Summary()), None, "Data")

    def _new_design(self) -> None:
        self._open(Plan(design=Design()), None, "Hypothesis")

    def _choose_plan(self) -> None:
        if path := dialogs.choose_file(self, "Open a plan", dialogs.PLANS):
            self.open_files([path])

    def _save(self, ask_where: bool) -> bool:
        if self.view is None:
            return False
        self.view.commit_typing()
        path = self.view.study.path
        if path is None or ask_where:
            path = dialogs.choose_target(
                self, "Save the plan", dialogs.PLANS, Path(f"{path.stem if path else 'plan'}.toml")
            )
        if path is None:
            return False
        try:
            self.view.study.save(path)
        except InputError as error:
            dialogs.tell(self, f"The plan was not saved.\n\n{error}")
            return False
        remember(path)
        self.statusBar().showMessage(f"Saved as {path}", 6000)
        return True

    def _may_leave(self) -> bool:
        view = self._open_view()
        if view is not None:
            view.commit_typing()
        if view is None or not view.study.modified:
            return True
        buttons = QMessageBox.StandardButton
        answer = dialogs.ask(
            self, "Save the changes to this plan first?", buttons.Save | buttons.Discard | buttons.Cancel
        )
        return answer == buttons.Discard or (answer == buttons.Save and self._save(ask_where=False))

    def _close_study(self) -> None:
        if self._may_leave():
            self.jobs.cancel()
            self._start.refresh()
            self._screens.setCurrentWidget(self._start)
            self._refresh()

    def _refresh(self) -> None:
        view = self._open_view()
        study = view.study if view else None
        for action in self._need_study:
            action.setEnabled(study is not None)
        self._export.setEnabled(study is not None and study.reportable)
        name = study and (study.path.name if study.path else study.plan.title or "Untitled")
        self.setWindowTitle(f"{name}[*] – TestTwice" if name else "TestTwice[*]")
        self.setWindowModified(study is not None and study.modified)
