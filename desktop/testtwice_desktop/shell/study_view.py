"""An open study: the steps on the left, the verdict on top, and the current step."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from PySide6.QtWidgets import QFrame, QMainWindow, QScrollArea, QSizePolicy, QStackedWidget, QWidget

from testtwice.exhibits.study.review import lacking_sentence
from testtwice.study.editing import Editor
from testtwice_desktop.help.tour import Tour
from testtwice_desktop.jobs.export_tasks import ReportKind
from testtwice_desktop.jobs.runner import JobRunner
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.shell.checks import CautionBar, Questions
from testtwice_desktop.shell.file_actions import FileActions
from testtwice_desktop.shell.sidebar import Sidebar
from testtwice_desktop.shell.step_order import STEPS, or_main_step, owner_of, step_after
from testtwice_desktop.shell.verdict_strip import VerdictStrip
from testtwice_desktop.steps.data.step import DataStep
from testtwice_desktop.steps.report.step import ReportStep
from testtwice_desktop.steps.sensitivity import SensitivityStep
from testtwice_desktop.widgets import dialogs, theme
from testtwice_desktop.widgets.boxes import STRETCH, Tabs, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import commit_typing
from testtwice_desktop.widgets.labels import Text
from testtwice_desktop.widgets.step import Step, StepScrollArea
from testtwice_desktop.widgets.study_dialogs import NewDataDialog
from testtwice_desktop.widgets.theme import set_look

MOST_NAMED = 3


class Notice(QFrame):
    """Shown only while the study was altered, disagrees with its results or lacks its data."""

    def __init__(self, study: StudyModel, find_data: Callable[[], None], verify: Callable[[], None]) -> None:
        super().__init__()
        self._study, self._text = study, named("notice", Text())
        self._find = button("find data", "Find the data files…", find_data)
        self._verify = button("verify", "Verify", verify)
        set_look(self, look="bar")
        self.setLayout(row((self._text, 1), self._find, self._verify, margin=8))

    def refresh(self) -> None:
        storage = self._study.storage
        alarms = list(storage.altered[:MOST_NAMED])
        if disagreement := self._study.disagreement:
            alarms.append(disagreement)
        self._text.say(" ".join([*alarms, lacking_sentence(storage)]).strip(), "alarm" if alarms else "plain")
        set_look(self, mood="bad" if alarms else "open")
        self._find.setVisible(bool(storage.absent))
        self._verify.setVisible(bool(alarms))
        self.setVisible(bool(alarms or storage.absent))


S = TypeVar("S", bound=Step)


class StudyView(QWidget):
    """Owns the `StudyModel`, and redraws what is in sight whenever it changes."""

    def __init__(self, window: QMainWindow, jobs: JobRunner) -> None:
        super().__init__()
        self.study = study = StudyModel(jobs, self)
        self.file_actions = FileActions(window, study)
        self._built: dict[type[Step], Step] = {}
        self._stack = QStackedWidget()
        self._stack.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)  # it takes what is left
        self._stack.setMinimumSize(1, 1)
        self._sidebar, self._strip, self._cautions = Sidebar(study), VerdictStrip(study), CautionBar(study)
        self._questions = Questions(study)
        self._notice = Notice(study, self.file_actions.find_data, self.file_actions.verify)
        self.tour = Tour()
        self._next = button("next", "", self._go_next, "primary")
        self._next.setMinimumWidth(22 * self.fontMetrics().horizontalAdvance("n"))

        above = self._notice, self._strip, self._cautions, self._questions
        page = column(*above, (self._stack, 1), row((self.tour, 1000), STRETCH, self._next), spacing=theme.GAP)
        page.setContentsMargins(theme.MARGIN, theme.SECTION, theme.MARGIN, theme.SECTION)
        self.setLayout(row(self._sidebar, (StepScrollArea(holding(page)), 1), spacing=0))

        self._sidebar.list.currentRowChanged.connect(self._show_step)
        for part in (self._strip, self._cautions, self._questions):
            part.wanted.connect(self.reveal)
        self.tour.arrived.connect(self.go_to)
        self.tour.ended.connect(self._refresh_next)
        study.opened.connect(self.tour.hide)
        study.opened.connect(self._rewind_tabs)
        study.changed.connect(self._refresh)
        study.refused.connect(lambda message: dialogs.tell(window, message))

    @property
    def step(self) -> Step:
        return self._step_of(STEPS[self._sidebar.list.currentRow()])

    def build_ahead(self) -> None:
        """The step that every review comes to, and that a finished one opens on."""
        step = self._step_of(SensitivityStep)
        step.ensurePolished()
        step.build_plot()

    def go_to_start(self) -> None:
        """Where a study that was just opened has most to show, or needs its first choice."""
        plan = self.study.plan
        if self.study.storage.absent or len(self.study.whole.analyses) > 1:
            self.go_to("Analyses")
        elif plan.hypothesis.better:
            self.go_to("Sensitivity")
        else:
            self.go_to("Data")
        self.setFocus()

    def go_on(self, by: int) -> None:
        steps = [step for step in STEPS if step.applies(self.study.plan)]
        self.go_to(steps[(steps.index(type(self.step)) + by) % len(steps)].title)

    def undo(self) -> None:
        commit_typing(self)
        self.study.change(Editor.undo)

    def redo(self) -> None:
        commit_typing(self)
        self.study.change(Editor.redo)

    def go_to(self, title: str) -> None:
        step = next(step for step in STEPS if step.title == title)
        self._sidebar.list.setCurrentRow(STEPS.index(or_main_step(self.study.plan, step)))

    def reveal(self, key: str) -> None:
        """Go to the setting with this plan key, or to the nearest one that has a field."""
        self.go_to(owner_of(self.study.plan, key).title)
        self.step.reveal(key)
        fields = (field for name in self.step.field_names(key) for field in self.step.findChildren(QWidget, name))
        if field := next((field for field in fields if field.isVisible()), None):
            field.setFocus()
            for area in self.findChildren(QScrollArea):
                area.ensureWidgetVisible(field, 0, 120)

    def take_files(self, paths: list[Path]) -> None:
        self.go_to(DataStep.title)
        self._step_of(DataStep).take_files(paths)

    def export_report(self, kind: ReportKind) -> None:
        self.go_to(ReportStep.title)
        self._step_of(ReportStep).export(kind)

    def replace_dataset(self) -> None:
        self.go_to("Analyses")  # which shows what the new data changed
        commit_typing(self)
        NewDataDialog(self.window(), self.study).open()

    def _step_of(self, kind: type[S]) -> S:
        """Built when it is first asked for: all at once would stall the window."""
        if kind not in self._built:
            self._built[kind] = step = kind(self.study)
            step.wanted.connect(self.go_to)
            step.field_wanted.connect(self.reveal)
            step.turned.connect(self._refresh_next)
            self._stack.addWidget(step)
        return cast(S, self._built[kind])

    def _rewind_tabs(self) -> None:
        """A study opens on each step's main view, whichever was left open in the one before."""
        for tabs in self.findChildren(Tabs):
            tabs.rewind()

    def _show_step(self) -> None:
        commit_typing(self)
        focus = self.window().focusWidget()
        if focus is not None and self._stack.isAncestorOf(focus):
            self.setFocus()  # or Qt would hand it on, and light up some field of the new step that nobody chose
        self._stack.setCurrentWidget(self.step)
        self._refresh()

    def _go_next(self) -> None:
        if self.step.part_ahead:
            self.step.advance()
        else:
            self.go_to(step_after(self.study.plan, type(self.step)).title)

    def _refresh(self) -> None:
        if self._sidebar.list.currentRow() < 0:  # the first study is still being opened
            return
        if not self.step.applies(self.study.plan):  # as when an analysis of data gives way to a design
            self.go_to(self.step.title)
        for part in (self._sidebar, self._notice, self._strip, self._cautions, self._questions, self.step):
            part.refresh()
        self._refresh_next()

    def _refresh_next(self) -> None:
        step = self.step
        self._next.setVisible(step.leads_on and self.tour.isHidden())
        if step.leads_on:
            self._next.setText(f"Next: {step.part_ahead or step_after(self.study.plan, type(step)).title}")
