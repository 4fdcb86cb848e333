"""The window, its menus, and the way from the start screen to a study.

It shows before anything that knows of plans is imported, and so imports that late.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, QObject, QSettings, QSize, QTimer, Signal
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox, QStackedWidget

from testtwice.core.errors import InputError
from testtwice.core.version import VERSION
from testtwice_desktop.jobs.runner import JobRunner
from testtwice_desktop.shell.start_screen import StartScreen, remember
from testtwice_desktop.widgets import dialogs
from testtwice_desktop.widgets.boxes import move_focus
from testtwice_desktop.widgets.theme import apply_theme
from testtwice_resources import EXAMPLE_PLAN, EXAMPLES, PAPER_PLAN

if TYPE_CHECKING:
    from testtwice_desktop.session.drafts import Source
    from testtwice_desktop.session.study_model import StudyModel
    from testtwice_desktop.shell.file_actions import FileActions
    from testtwice_desktop.shell.study_view import StudyView

FRAME = QSize(16, 40)  # the title bar and borders, whose size is not known until the window shows
TUTORIAL = "tutorial.md"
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
            "summaries": lambda: self.begin_anew("summaries"),
            "reported": lambda: self.begin_anew("reported"),
            "open": self.choose_study,
            "design": lambda: self.begin_anew("design"),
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
        self._needing_a_study: dict[QAction, Callable[[StudyModel], object]] = {}  # each with its own condition
        menus = [self.menuBar().addMenu(title) for title in ("&File", "&Edit", "&Go", "&Help")]
        self.appeared.connect(lambda: self._fill_menus(*menus))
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
        from testtwice.core import temporary_files  # late: the start screen does not wait for these
        from testtwice.study import recovery, storage

        storage.sweep_private_folders()
        for kept, unsaved in recovery.left_by_crashes():
            question = (
                f"TestTwice ended abruptly, with unsaved work on “{unsaved.title}” from "
                f"{unsaved.time[:16].replace('T', ' at ')}."
            )
            answer = dialogs.choose(self, question, "Recover it", "Discard it", last="Ask next time")
            if answer == "Discard it":
                temporary_files.remove(kept)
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
        if path and self.begin_anew("files"):
            self.open_files([path])

    def begin_anew(self, source: "Source") -> bool:
        """A blank review. False if the reviewer stays with the open one."""
        return self._enter(lambda file_actions: file_actions.begin_blank(source))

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
            if (has_room or self.begin_anew("files")) and self.view:
                self.view.take_files(paths)

    def close_study(self) -> None:
        if self.view is not None and self.view.file_actions.may_leave():
            self.jobs.cancel()
            self.view.file_actions.begin_blank("summaries")  # which lets go of its unpacked data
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

    def _fill_menus(self, file: QMenu, edit: QMenu, go: QMenu, help_menu: QMenu) -> None:
        add, need = _add_item, self._add_item_for_study
        add(file, "&New from files…", self.new_from_files, "Ctrl+N")
        add(file, "New from s&ummaries", lambda: self.begin_anew("summaries"))
        add(file, "New from reported es&timates", lambda: self.begin_anew("reported"))
        add(file, "New &design", lambda: self.begin_anew("design"))
        add(file, "&Open…", self.choose_study, "Ctrl+O")
        file.addSeparator()
        need(file, "&Save study", lambda view: view.file_actions.save(), "Ctrl+S")
        need(file, "Save study &as…", lambda view: view.file_actions.save_as(), "Ctrl+Shift+S")
        need(file, "Save a copy &without patient data…", lambda view: view.file_actions.save_without_data())
        need(file, "Save &plan as…", lambda view: view.file_actions.save_plan())
        need(file, "&Export PDF…", lambda view: view.export_report("pdf"), "Ctrl+E", lambda study: study.reportable)
        need(file, "Export &for Word…", lambda view: view.export_report("docx"), when=lambda study: study.reportable)
        data = file.addMenu("Export the analysed da&ta")
        self._needing_a_study[data.menuAction()] = _has_analysed_data
        need(data, "As &CSV…", lambda view: view.file_actions.export_analysed_data(".csv"))
        need(data, "As a SAS &transport file…", lambda view: view.file_actions.export_analysed_data(".xpt"))
        file.addSeparator()
        need(file, "&Verify the study", lambda view: view.file_actions.verify())
        need(file, "&Find the data files…", lambda view: view.file_actions.find_data(), when=_lacks_files)
        need(file, "&Reread the files", lambda view: view.file_actions.reread(), "F5")
        need(file, "Rep&lace a dataset…", lambda view: view.replace_dataset(), when=lambda study: study.whole.datasets)
        file.addSeparator()
        need(file, "&Close", lambda _: self.close_study(), "Ctrl+W")
        add(file, "&Quit", self.close, "Ctrl+Q")
        need(edit, "&Undo", lambda view: view.undo(), "Ctrl+Z", lambda study: study.editor.can_undo)
        need(edit, "&Redo", lambda view: view.redo(), "Ctrl+Y; Ctrl+Shift+Z", lambda study: study.editor.can_redo)
        need(go, "&Next step", lambda view: view.go_on(1), "Ctrl+PgDown")
        need(go, "&Previous step", lambda view: view.go_on(-1), "Ctrl+PgUp")
        add(help_menu, "&Help for this step", self._show_manual, "F1")
        add(help_menu, "&Tutorial", lambda: self._show_manual(TUTORIAL))
        add(help_menu, "Take the t&our", self.take_tour)
        examples = help_menu.addMenu("Simulated &examples")
        for title, plan in EXAMPLES.items():
            add(examples, title, partial(self.open_example, plan))
        help_menu.addSeparator()
        add(help_menu, "&Self-test…", self._show_self_test)
        add(help_menu, "&About TestTwice", self._show_about)
        self._refresh()

    def _add_item_for_study(
        self,
        menu: QMenu,
        text: str,
        act: "Callable[[StudyView], object]",
        keys: str = "",
        when: "Callable[[StudyModel], object]" = lambda _: True,
    ) -> None:
        """It is enabled only while a study is open, of which `when` holds."""
        self._needing_a_study[_add_item(menu, text, lambda: self.open_view and act(self.open_view), keys)] = when

    def _show_manual(self, page: str = "") -> None:
        """With no page, at that of the step on show."""
        from testtwice_desktop.help.manual import show_manual

        show_manual(self, page or (self.open_view.step.manual if self.open_view else TUTORIAL))

    def _show_self_test(self) -> None:
        self.jobs.wait_for_imports()
        from testtwice_desktop.help.selftest_dialog import SelfTestDialog

        SelfTestDialog(self, self.jobs).open()

    def _show_about(self) -> None:
        self.jobs.wait_for_imports()
        from testtwice.exhibits.method import CITATION

        text = (
            f"TestTwice {VERSION}\n\nTests a trial's claim twice, alone and with external controls, and shows how "
            f"biased those could be before it fails.\n\nMethod: {CITATION}\n\nFree software under the MIT licence, "
            "without warranty. It uses Qt under the GNU Lesser General Public License, version 3."
        )
        dialogs.tell(self, text, QMessageBox.Icon.Information)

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
        for action, condition in self._needing_a_study.items():
            action.setEnabled(study is not None and bool(condition(study)))
        self.setWindowTitle(f"{study.name.replace('[*]', '[*][*]')}[*] – TestTwice" if study else "TestTwice[*]")
        self.setWindowModified(study is not None and study.modified)


def _add_item(menu: QMenu, text: str, act: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
    action.triggered.connect(lambda: act())
    return action


def _has_analysed_data(study: "StudyModel") -> bool:
    return study.reportable and study.gathered is not None


def _lacks_files(study: "StudyModel") -> bool:
    return bool(study.storage.absent)
