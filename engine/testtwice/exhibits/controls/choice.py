"""All that is shown of how the external controls were made comparable. It needs no hypothesis."""

from dataclasses import dataclass, replace

from testtwice.analysis.evidence import Evidence
from testtwice.controls.registry import controls_of
from testtwice.display.sections import Section
from testtwice.display.shapes import Figure, Table
from testtwice.exhibits.controls import balance, match, weights
from testtwice.plan.schema import Plan

AS_THEY_ARE = "Every external control is used as it is, with no matching or weighting."


@dataclass(frozen=True)
class BalanceExhibits:
    """How alike the groups are on the covariates."""

    table: Table
    love_plot: Figure
    overlap: Figure
    distributions: tuple[Figure, ...]  # for each row of the table


@dataclass(frozen=True)
class ControlsExhibits:
    """What the Controls step and the report show of the way in use."""

    title: str
    summary: str
    balance: BalanceExhibits | None  # None where no covariate varies
    specification: Table | None = None
    pairs: Table | None = None
    weights: Section | None = None


def controls_exhibits(plan: Plan, evidence: Evidence) -> ControlsExhibits | None:
    """None where there are no covariates, and so nothing to show."""
    diagnostics, group = evidence.diagnostics, controls_of(plan).words.label.capitalize()
    if diagnostics is None:
        return None
    shown = ControlsExhibits("The pool as it is", AS_THEY_ARE, None)
    if rows := diagnostics.balance:
        alike = BalanceExhibits(
            balance.balance_table(rows, group),
            balance.love_plot(rows, group),
            balance.overlap_plot(diagnostics.overlap, group),
            tuple(balance.distribution(row, diagnostics, group) for row in rows),
        )
        shown = replace(shown, balance=alike)
    if plan.matching is not None and diagnostics.match is not None:
        return replace(
            shown,
            title="Matching",
            summary=match.match_summary(plan.matching, diagnostics.match, evidence),
            specification=match.matching_table(plan.matching),
            pairs=match.pairs_table(diagnostics.match),
        )
    if plan.weighting is not None and plan.has_subject_weights and diagnostics.weighting is not None:
        return replace(
            shown,
            title="Weighting",
            summary=weights.weights_summary(plan.weighting, diagnostics.weighting, evidence.groups),
            specification=weights.weighting_table(plan.weighting),
            weights=weights.weights_section(diagnostics.weighting, diagnostics.weight_bins, evidence.groups),
        )
    return shown
