"""The engine calls that the window makes. Nothing here touches Qt, so the worker can import it."""

from dataclasses import dataclass, replace

from testtwice.analysis.codebook.sources import codebook
from testtwice.analysis.evidence import Evidence
from testtwice.analysis.findings import Findings
from testtwice.analysis.simulations import Simulations, needs_simulations
from testtwice.analysis.workspace import Workspace, evidence_inputs, variants_inputs
from testtwice.core.progress import Progress
from testtwice.data.browsing import FileView, Page
from testtwice.display.shapes import Figure
from testtwice.exhibits.controls import ControlsExhibits, controls_exhibits
from testtwice.exhibits.design import power_by_effect
from testtwice.exhibits.presentation import Presentation, present
from testtwice.outcomes.checks import typed_as_rates
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Design, Plan

__all__ = [
    "Presentation",
    "codebook",
    "evidence_inputs",
    "needs_simulations",
    "present",
    "typed_as_rates",
    "variants_inputs",
]


PATIENCE = 0.5  # seconds of challenges, after which those that are done are shown


@dataclass(frozen=True)
class Gathered:
    """The evidence, with the exhibits that need no hypothesis."""

    evidence: Evidence
    controls: ControlsExhibits | None


def gather(workspace: Workspace, plan: Plan, variants: bool, progress: Progress) -> Gathered:
    evidence = workspace.evidence(plan, progress, variants, PATIENCE)
    return Gathered(replace(evidence, sample=None), controls_exhibits(plan, evidence))


def defaults_to_rates(workspace: Workspace, plan: Plan, progress: Progress) -> bool:
    return workspace.defaults_to_rates(plan, progress)


def simulate(workspace: Workspace, plan: Plan, progress: Progress) -> Simulations:
    return workspace.simulations(plan, progress)


def browse(workspace: Workspace, view: FileView, row_page: int, column_page: int, progress: Progress) -> Page:
    return workspace.browser.page(view, row_page, column_page, progress)


def power_preview(findings: Findings) -> Figure | None:
    """Power against the true effect, which needs no effect to be assumed, at the study's own sizes and spreads."""
    plan = with_value(findings.plan, "power", Design(true_effect=0.0))
    design = present(plan, findings.evidence, Simulations()).design
    return power_by_effect(design) if design else None
