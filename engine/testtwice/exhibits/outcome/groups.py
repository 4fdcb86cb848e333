"""The outcome in each group, and any further exhibits, as the model itself gives them."""

from dataclasses import replace

from testtwice.analysis.evidence import Evidence
from testtwice.core.wording import counted
from testtwice.display.sections import Section
from testtwice.outcomes.endpoint import outcome_label
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, TRIAL_CONTRAST, std_error
from testtwice.outcomes.protocol import ByGroup, View
from testtwice.outcomes.registry import scale_of
from testtwice.plan.schema import Plan


def by_group(plan: Plan, evidence: Evidence, small_groups: bool = True) -> ByGroup:
    shown = evidence.description.by_group(_view(plan, evidence, small_groups))
    if not (lacking := evidence.covariate_gaps.in_trial):
        return shown
    note = (
        f"A covariate is missing for {counted(lacking, 'subject')} of the trial. They are analysed here. SAS and R "
        "leave such subjects out, so a sponsor's counts and estimates may differ."
    )
    return replace(shown, table=replace(shown.table, note=f"{shown.table.note} {note}".strip()))


def model_sections(plan: Plan, evidence: Evidence, small_groups: bool = True) -> tuple[Section, ...]:
    """Those that need no hypothesis."""
    return evidence.description.sections(_view(plan, evidence, small_groups))


def _view(plan: Plan, evidence: Evidence, small_groups: bool) -> View:
    scale = scale_of(plan)
    amount = scale.amounts(std_error(evidence.estimates.fit, EXTERNAL_CONTRAST if plan.single_arm else TRIAL_CONTRAST))
    return View(plan, outcome_label(plan), scale, amount, small_groups)
