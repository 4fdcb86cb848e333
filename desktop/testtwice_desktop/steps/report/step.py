"""The Report step: its settings beside its pages, and the way to export them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from testtwice.analysis.findings import AnyFindings, Findings
from testtwice.core.errors import InputError, Problem
from testtwice.core.wording import quoted
from testtwice.exhibits.exporting import report_name, request_name
from testtwice.exhibits.study.review import disagreement
from testtwice.plan.keys import fingerprint
from testtwice.study.analyses import Analysis, Study, TitleBlock
from testtwice.study.editing import hashes_of
from testtwice_desktop.jobs import export_tasks
from testtwice_desktop.jobs.export_tasks import Preview, ReportKind
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.session.study_model import FIND_THE_DATA, StudyModel
from testtwice_desktop.steps.report.pages import PagesView
from testtwice_desktop.steps.report.settings import ReportSettings, conclusion_form
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.dialogs import choose_target
from testtwice_desktop.widgets.editors import Tick, commit_typing
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.step import Step

LANE = "primary analysis"
STOPPED = Problem("", "The primary analysis was stopped before its results were in.")


class LeadingAnalysis(QObject):
    """While it is on screen, its findings are the window's own. Otherwise the worker finds them again, once."""

    changed = Signal()

    def __init__(self, study: StudyModel, parent: QObject) -> None:
        super().__init__(parent)
        self._study = study
        self._asked: object = None  # what the worker was last asked for
        self._found: AnyFindings | None = None
        self._problems: tuple[Problem, ...] = ()
        study.opened.connect(self.forget)

    @property
    def analysis(self) -> Analysis:
        return self._study.whole.analyses[self._study.whole.leading]

    @property
    def on_screen(self) -> bool:
        return self._study.whole.leading == self._study.whole.current

    @property
    def findings(self) -> AnyFindings | None:
        """Of its plan as it stands, if they are in."""
        if self.on_screen:
            return self._study.findings
        if self._found is None or self._asked != self._wanted():
            return None
        return replace(self._found, plan=self.analysis.plan)

    @property
    def problems(self) -> tuple[Problem, ...]:
        if self.on_screen:
            return self._study.problems
        lacking = tuple(self._study.storage.lacking(self.analysis.plan, FIND_THE_DATA))
        return lacking or (self._problems if self._asked == self._wanted() else ())

    @property
    def reportable(self) -> bool:
        """Whether its findings are in, or on their way."""
        return self._study.reportable if self.on_screen else not self.problems

    @property
    def stopped(self) -> bool:
        return self._study.interrupted if self.on_screen else STOPPED in self.problems

    @property
    def disagreement(self) -> str:
        """With the results that the study holds for it. Empty if there is none."""
        return disagreement(self.analysis, self.findings) if self.findings else ""

    @property
    def study(self) -> Study:
        """With this analysis as its current one."""
        return replace(self._study.whole, current=self._study.whole.leading)

    def fetch(self) -> None:
        """Start finding its results, unless they are in or on their way."""
        if self.on_screen or self._asked == self._wanted() or self.problems:
            return
        self._asked, self._found, self._problems = self._wanted(), None, ()
        found, stopped = partial(self._on_found, self.analysis), partial(self._on_failed, InputError(STOPPED))
        job = Job(LANE, export_tasks.findings_of, (self.analysis.plan,), found, self._on_failed, stopped)
        self._study.jobs.submit(job)

    def forget(self) -> None:
        self._study.jobs.withdraw(LANE)
        self._asked, self._found, self._problems = None, None, ()

    def _wanted(self) -> object:
        """The title block changes no finding, and is typed while the pages show."""
        return fingerprint(TitleBlock().put_on(self.analysis.plan)), self.analysis.hashes

    def _on_found(self, analysis: Analysis, findings: AnyFindings) -> None:
        inputs = findings.evidence.provenance.inputs if isinstance(findings, Findings) else ()
        self._problems = tuple(analysis.broken_lock(hashes_of(analysis.plan, inputs)))
        self._found = None if self._problems else findings
        self.changed.emit()

    def _on_failed(self, error: InputError) -> None:
        self._problems = error.problems
        self.changed.emit()


LEADS_WITH = "The report leads with the primary analysis, {name}. The one on screen is given in brief."
EXPORTS = {"pdf": "the report", "docx": "the report", "request": "the questions for the sponsor"}
FOR_WORD = "The same report, to edit or to paste into a review. It suits a screen reader, which the PDF does not."


class ReportStep(Step):
    """An export waits until the results have caught up with the plan."""

    title = "Report"
    manual = "report.md"
    sections = ("report", "title")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._target: Path | None = None  # chosen, and waiting for the results to catch up with the plan
        self._kind: ReportKind = "pdf"
        self._saved: Path | None = None
        self._previewed: object = None  # what the pages were last asked for
        self._stopped = False
        self._leading = LeadingAnalysis(study, self)
        self._leads_with = named("report leads with", note())
        self._conclusion = conclusion_form(study)
        self._settings, self._pages = ReportSettings(study, partial(self.export, "request")), PagesView(study.jobs)
        self._export = button("export", "Export PDF…", self.export, "primary")
        self._word = button("export word", "Export for Word…", partial(self.export, "docx"))
        self._word.setToolTip(FOR_WORD)
        self._word.setAccessibleDescription(FOR_WORD)
        self._open = button("open report", "Open it", self._open_saved)
        self._status, self._warnings = named("export status", Text()), named("report warnings", Text(tone="alarm"))
        self._place, self._lacking = named("report place", Text()), named("report problem", Text())
        self._again = button("preview again", "Show the pages", self._try_again)
        self._whole = named("whole page", Tick("Whole page"))
        explain(self._whole, "Shrinks the pages until one fits the window. It changes nothing in the report.")
        self._whole.chosen.connect(self._pages.set_whole_page)
        self._pages.moved.connect(self._say_place)
        actions = row(self._export, self._word, self._open, STRETCH)
        messages = self._warnings, self._lacking, self._status
        side = holding(
            column(self._leads_with, self._conclusion, (self._settings, 1), *messages, actions, spacing=theme.GAP)
        )
        side.setFixedWidth(52 * self.fontMetrics().horizontalAdvance("n"))
        foot = row((self._place, 1000), STRETCH, self._again, self._whole)
        self.setLayout(row(side, (column((self._pages, 1), foot, spacing=theme.TIGHT), 1), spacing=theme.SECTION))
        self._say("")
        study.changed.connect(self._write_when_ready)
        self._leading.changed.connect(self._on_leading_found)
        study.opened.connect(self._forget)
        study.switched.connect(self._give_up)

    def refresh(self) -> None:
        study, leading = self.study, self._leading
        leading.fetch()
        self._conclusion.refresh()
        self._settings.refresh(leading.reportable)
        self._leads_with.say("" if leading.on_screen else LEADS_WITH.format(name=quoted(leading.analysis.name)))
        for each in (self._export, self._word):
            each.setEnabled(leading.reportable)
        self._lacking.report(leading.problems[:1])
        findings = leading.findings
        if leading.problems or (study.shown.findings if leading.on_screen else findings) is None:
            self._clear()
        elif (
            findings is not None
            and (wanted := (findings.plan, findings.results, _printed(leading.study))) != self._previewed
        ):
            self._previewed, self._stopped = wanted, False
            stopped = self._on_preview_stopped
            study.jobs.submit(
                Job("report", export_tasks.preview_report, (findings, leading.study), self._on_preview, None, stopped)
            )
            self._pages.set_outdated(True)
        if leading.on_screen and study.outdated:
            self._previewed = None
            self._pages.set_outdated(True)
            self._settings.show_draft(None)
        self._say_place()

    def export(self, kind: ReportKind = "pdf") -> None:
        commit_typing(self.window())
        plan, kinds = self._leading.analysis.plan, "PDF (*.pdf)" if kind == "pdf" else "Word (*.docx)"
        name = request_name(plan) if kind == "request" else report_name(plan, kind)
        self._kind, self._target = kind, choose_target(self, f"Export {EXPORTS[kind]}", kinds, Path(name))
        self._write_when_ready()

    def _open_saved(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._saved)))

    def _on_leading_found(self) -> None:
        self._write_when_ready()
        if self.isVisible():
            self.refresh()

    def _on_preview(self, preview: Preview) -> None:
        self._pages.set_outdated(self._previewed is None)
        self._pages.show_preview(preview)
        self._settings.show_draft(preview.request)
        warnings = filter(None, (self._leading.disagreement, *preview.warnings))
        self._warnings.say("\n".join(f"⚠ {warning}" for warning in warnings))

    def _on_preview_stopped(self) -> None:
        self._stopped = True
        self._pages.show_preview(None)

    def _try_again(self) -> None:
        self._previewed = None
        if self._leading.stopped:
            self._leading.forget()
        self.refresh()

    def _clear(self) -> None:
        self._previewed, self._stopped = None, False
        self.study.jobs.withdraw("report")
        self._pages.show_preview(None)
        self._warnings.say("")
        self._settings.show_draft(None)

    def _say_place(self) -> None:
        preview = self._pages.preview
        if preview is not None:
            self._place.say(f"Page {self._pages.page} of {preview.pages}")
        elif self._stopped:
            self._place.say("The pages were not made.")
        else:
            ready = self._leading.reportable
            self._place.say("Making the pages…" if ready else "The pages show here once the steps above are complete.")
        self._again.setVisible(self._stopped or (self._leading.stopped and not self._leading.on_screen))

    def _write_when_ready(self) -> None:
        if self._target is None:
            return
        study, leading, target = self.study, self._leading, self._target
        leading.fetch()
        findings = leading.findings
        if findings is not None and not study.busy:  # the other analyses' results are printed too
            arguments, self._target = (findings, leading.study, self._kind, target, study.protected), None
            self._say(f"Writing {EXPORTS[self._kind]}…")
            report_of = None if self._kind == "request" else leading.analysis
            record = study.export_recorder(EXPORTS[self._kind], target, report_of)
            done = partial(self._on_saved, target, record)
            study.jobs.submit(
                Job(object(), export_tasks.export_report, arguments, done, self._on_refused, self._on_abandoned)
            )
        elif leading.problems or leading.stopped:
            self._give_up()

    def _give_up(self) -> None:
        """A report that still waits for its results must not become another analysis's."""
        if self._target is not None:
            self._target = None
            self._on_abandoned()

    def _on_saved(self, path: Path, record: Callable[[], None], _: None) -> None:
        self._say(f"Saved as {path}", path)
        record()

    def _on_refused(self, error: InputError) -> None:
        self._say("")
        self._status.report(error.problems)

    def _on_abandoned(self) -> None:
        self._say("No report was written.")

    def _forget(self) -> None:
        self._target = None
        self._say("")
        self._clear()

    def _say(self, text: str, saved: Path | None = None) -> None:
        self._saved = saved
        self._status.say(text, "plain")
        self._open.setVisible(saved is not None)


def _printed(study: Study) -> Study:
    """The report leaves exports out of its history, so one does not outdate the pages."""
    return replace(study, history=tuple(entry for entry in study.history if not entry.export))
