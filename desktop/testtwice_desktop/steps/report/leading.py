"""The analysis that the report leads with: the primary one, whichever is on screen."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from testtwice.analysis.findings import AnyFindings, Findings
from testtwice.core.errors import InputError, Problem
from testtwice.exhibits.study.review import disagreement
from testtwice.plan.keys import fingerprint
from testtwice.study.analyses import Analysis, Study, TitleBlock
from testtwice.study.editing import hashes_of
from testtwice.study.recorded import Recorded, agree
from testtwice_desktop.jobs import export_tasks
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.session.study_model import FIND_THE_DATA, StudyModel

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
        findings, held = self.findings, self.analysis.recorded
        if findings is None or held is None or agree(held.brief, Recorded.of(findings.results).brief):
            return ""
        return disagreement(self.analysis, findings)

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
