"""The menu bar."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from testtwice_desktop.help.menu import add_help
from testtwice_desktop.jobs.runner import JobRunner

if TYPE_CHECKING:
    from testtwice_desktop.session.study_model import StudyModel
    from testtwice_desktop.shell.study_view import StudyView


class Commands(Protocol):
    """What the menus can ask of the window that holds them."""

    @property
    def open_view(self) -> "StudyView | None": ...
    def new_from_files(self) -> None: ...
    def new_from_summaries(self) -> None: ...
    def new_from_report(self) -> None: ...
    def new_design(self) -> None: ...
    def choose_study(self) -> None: ...
    def close_study(self) -> None: ...
    def take_tour(self) -> None: ...
    def open_example(self, plan: Path) -> bool: ...


def _has_analysed_data(study: "StudyModel") -> bool:
    return study.reportable and study.gathered is not None


def _replace_dataset(view: "StudyView") -> None:
    view.go_to("Analyses")  # which shows what the new data changed
    view.file_actions.replace_dataset()


class Menus:
    """An item that needs a study is enabled only while one is open, and its own condition holds."""

    def __init__(
        self,
        window: QMainWindow,
        commands: Commands,
        jobs: JobRunner,
        file: QMenu,
        edit: QMenu,
        steps: QMenu,
        help_menu: QMenu,
    ) -> None:
        self._commands = commands
        self._conditions: dict[QAction, Callable[[StudyModel], object]] = {}
        add, need = self._add, self._add_for_study
        add(file, "&New from files…", commands.new_from_files, "Ctrl+N")
        add(file, "New from s&ummaries", commands.new_from_summaries)
        add(file, "New from reported es&timates", commands.new_from_report)
        add(file, "New &design", commands.new_design)
        add(file, "&Open…", commands.choose_study, "Ctrl+O")
        file.addSeparator()
        need(file, "&Save study", lambda view: view.file_actions.save(), "Ctrl+S")
        need(file, "Save study &as…", lambda view: view.file_actions.save_as(), "Ctrl+Shift+S")
        need(file, "Save a copy &without patient data…", lambda view: view.file_actions.save_without_data())
        need(file, "Save &plan as…", lambda view: view.file_actions.save_plan())
        need(file, "&Export PDF…", lambda view: view.export_report(), "Ctrl+E", lambda study: study.reportable)
        need(file, "Export &for Word…", lambda view: view.export_report(True), "", lambda study: study.reportable)
        data = file.addMenu("Export the analysed da&ta")
        need(data, "As &CSV…", lambda view: view.file_actions.export_analysed_data(".csv"), "", _has_analysed_data)
        need(
            data,
            "As a SAS &transport file…",
            lambda view: view.file_actions.export_analysed_data(".xpt"),
            "",
            _has_analysed_data,
        )
        file.addSeparator()
        need(file, "&Verify the study", lambda view: view.file_actions.verify())
        need(
            file,
            "&Find the data files…",
            lambda view: view.file_actions.find_data(),
            "",
            lambda study: study.storage.absent,
        )
        need(file, "&Reread the files", lambda view: view.file_actions.reread(), "F5")
        need(file, "Rep&lace a dataset…", _replace_dataset, "", lambda study: study.whole.datasets)
        file.addSeparator()
        need(file, "&Close", lambda _: commands.close_study(), "Ctrl+W")
        add(file, "&Quit", window.close, "Ctrl+Q")
        need(edit, "&Undo", lambda view: view.undo(), "Ctrl+Z", lambda study: study.editor.can_undo)
        need(edit, "&Redo", lambda view: view.redo(), "Ctrl+Y; Ctrl+Shift+Z", lambda study: study.editor.can_redo)
        need(steps, "&Next step", lambda view: view.go_on(1), "Ctrl+PgDown")
        need(steps, "&Previous step", lambda view: view.go_on(-1), "Ctrl+PgUp")
        add_help(help_menu, window, jobs, self._page_in_view, commands.take_tour, commands.open_example)

    def refresh(self, study: "StudyModel | None") -> None:
        for action, condition in self._conditions.items():
            action.setEnabled(study is not None and bool(condition(study)))

    def _page_in_view(self) -> str | None:
        view = self._commands.open_view
        return view.step.manual if view else None

    def _add(self, menu: QMenu, text: str, slot: Callable[[], object], keys: str = "") -> QAction:
        action = menu.addAction(text)
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        action.triggered.connect(lambda: slot())
        return action

    def _add_for_study(
        self,
        menu: QMenu,
        text: str,
        slot: "Callable[[StudyView], object]",
        keys: str = "",
        condition: "Callable[[StudyModel], object]" = lambda _: True,
    ) -> None:
        action = self._add(menu, text, lambda: self._commands.open_view and slot(self._commands.open_view), keys)
        self._conditions[action] = condition
