"""The engine calls that the window makes. Nothing here touches Qt, so the worker can import it."""

from dataclasses import dataclass, replace

from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import Findings
from testtwice.analysis.simulations import Simulations
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import Progress
from testtwice.data.browsing import FileView, Page
from testtwice.display.shapes import Figure
from testtwice.exhibits.controls import ControlsExhibits, controls_exhibits
from testtwice.exhibits.design import power_by_effect
from testtwice.exhibits.presentation import present
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Design, Plan
from testtwice.selftest.record import Record

PATIENCE = 0.5  # seconds of challenges, after which those that are done are shown


@dataclass(frozen=True)
class Gathered:
    """The evidence, with the exhibits that need no hypothesis."""

    evidence: Evidence
    controls: ControlsExhibits | None


def gather(workspace: Workspace, plan: Plan, progress: Progress, variants: bool = False) -> Gathered:
    evidence = workspace.evidence(plan, progress, variants, PATIENCE)
    return Gathered(replace(evidence, sample=None), controls_exhibits(plan, evidence))


def browse(workspace: Workspace, view: FileView, row_page: int, column_page: int, progress: Progress) -> Page:
    return workspace.browser.page(view, row_page, column_page, progress)


def power_preview(findings: Findings) -> Figure | None:
    """Power against the true effect, which needs no effect to be assumed, at the study's own sizes and spreads."""
    plan = with_value(findings.plan, "power", Design(true_effect=0.0))
    design = present(plan, findings.evidence, Simulations()).design
    return power_by_effect(design) if design else None


def self_test(workspace: Workspace, progress: Progress) -> Record:
    """In the worker, so that it also shows that the worker runs."""
    from testtwice.selftest.suite import run_self_test  # late: it is seldom asked for

    return run_self_test(progress)
