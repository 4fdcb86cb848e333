"""The engine calls that the window makes. Nothing here touches Qt, so the worker can import it."""

from dataclasses import dataclass, field
from pathlib import Path

from testtwice import analysis
from testtwice.analysis import Findings, Workspace
from testtwice.data.browsing import Page, View
from testtwice.data.outcome import measure_of
from testtwice.errors import Problem, collecting
from testtwice.evidence import Evidence, from_summaries
from testtwice.exhibits import outcome, subjects
from testtwice.exhibits.balance import MatchExhibits, match_exhibits
from testtwice.exhibits.exporting import table_csv
from testtwice.exhibits.hypothesis import Restatement, restate
from testtwice.exhibits.sensitivity import Sensitivity, sensitivity
from testtwice.exhibits.shapes import Figure, Table
from testtwice.outcomes.summaries import group_from
from testtwice.plan import checks
from testtwice.plan.files import input_paths
from testtwice.plan.schema import Plan
from testtwice.progress import Progress
from testtwice.saving import save_files
from testtwice.survey.sources import survey

__all__ = ["survey"]


@dataclass(frozen=True)
class Presentation:
    """As much as a draft allows to be shown."""

    problems: tuple[Problem, ...] = ()
    implied: dict[str, str] = field(default_factory=dict)
    restatement: Restatement | None = None
    evidence: Evidence | None = None
    findings: Findings | None = None
    sensitivity: Sensitivity | None = None


@dataclass(frozen=True)
class Gathered:
    """The evidence, with the exhibits that need no hypothesis."""

    evidence: Evidence
    outcome_table: Table
    outcome_figure: Figure | None
    match: MatchExhibits | None


def gather(workspace: Workspace, plan: Plan, probe: bool, progress: Progress) -> Gathered:
    evidence = workspace.evidence(plan, progress, probe)
    label = measure_of(plan.trial) if plan.trial and not plan.trial.responder else "Response"
    figure = outcome.outcome_figure(evidence, label)
    return Gathered(evidence, outcome.outcome_table(evidence), figure, match_exhibits(plan.matching, evidence))


def present(plan: Plan, evidence: Evidence | None) -> Presentation:
    problems = [*checks.structure_problems(plan)]
    implied, restatement, findings = {}, None, None
    if plan.summary is not None:
        for name in plan.summary.__struct_fields__:
            with collecting([]):
                implied[name] = subjects.implied(group_from(getattr(plan.summary, name), name))
        with collecting(problems):
            evidence = from_summaries(plan.summary)
    with collecting(problems):
        restatement = restate(plan)
    problems += checks.borrowing_problems(plan.borrowing)
    if evidence is not None and not problems:
        with collecting(problems):
            findings = analysis.conclude(plan, evidence)
    shown = sensitivity(findings) if findings else None
    return Presentation(tuple(problems), implied, restatement, evidence, findings, shown)


def browse(workspace: Workspace, view: View, row_page: int, column_page: int, progress: Progress) -> Page:
    return workspace.browser.page(view, row_page, column_page, progress)


def export_report(workspace: Workspace, findings: Findings, target: Path, progress: Progress) -> Path:
    """From the findings on screen, so that the PDF cannot differ from them."""
    progress("Writing the report", None)
    from testtwice.report.content import report_pdf

    content = report_pdf(findings)
    progress("Saving the report", None)
    save_files({target: content}, input_paths(findings.plan))
    return target


def export_table(plan: Plan, table: Table, target: Path) -> Path:
    save_files({target: table_csv(table)}, input_paths(plan))
    return target
