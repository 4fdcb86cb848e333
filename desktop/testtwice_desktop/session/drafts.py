"""What the window makes of a plan that the reviewer is still building. A plan from a file needs none of it."""

import math
from collections.abc import Sequence
from typing import Literal

from msgspec.structs import replace

from testtwice.analysis.codebook.suggestions import several_visits
from testtwice.core.errors import Problem
from testtwice.plan.drafting import Way, undecided, way_of
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import (
    NOT_CHOSEN,
    Borrowing,
    Design,
    External,
    Matching,
    ModelSettings,
    Plan,
    Reported,
    Summary,
    Trial,
)
from testtwice.results.analysis import Flow

# Benchmarks take a match for each covariate. Up to this many treated subjects times external controls, that is quick.
MOST_PAIRS_FOR_BENCHMARKS = 2_000_000


Source = Literal["files", "summaries", "reported", "design"]


def blank(source: Source) -> Plan:
    """A new review. The kind of outcome, the match and a design's bound must be chosen, and are left to no default."""
    match source:
        case "files":
            return Plan(matching=Matching(), model=ModelSettings(type=NOT_CHOSEN))
        case "summaries":
            return Plan(summary=Summary())
        case "reported":
            return Plan(reported=Reported(), model=ModelSettings(type=NOT_CHOSEN))
        case "design":
            return Plan(design=Design(), borrowing=Borrowing(bias_bound=math.nan))


def with_sections(plan: Plan) -> Plan:
    """So that every field has a section to be written into."""
    if not input_of(plan).has_pool:
        return plan
    return replace(plan, trial=plan.trial or Trial(), external=plan.external or (External(),))


def controls_prompt(plan: Plan, flow: Sequence[Flow]) -> Problem:
    """What is still to be chosen, while the controls are undecided."""
    if way_of(plan) is Way.SPONSORS_WEIGHTS:
        return Problem("weighting.column", "Choose the column that holds the sponsor's weights.", unset=True)
    if too_few_to_match(plan, flow):
        message = "There are too few external controls to match. Weight them instead, or use them all as they are."
        return Problem("matching", message, unset=True)
    section, verb = ("matching", "match") if plan.matching else ("weighting", "weight")
    message = f"Tick the covariates to {verb} on, or choose to use the external controls as they are."
    return Problem(f"{section}.covariates", message, unset=True)


def as_prompt(problem: Problem, plan: Plan) -> Problem:
    """Several visits are no fault, though they leave a subject more than once: a choice is still to be made."""
    if several_visits(problem, plan) is None:
        return problem
    message = "Subjects have several visits. Analyse them as repeated measures, or filter the rows to one visit."
    return Problem(problem.key, message, unset=True, options=problem.options)


def provisional(plan: Plan) -> Plan:
    """What to run meanwhile, so that the earlier steps can show the data. Its verdict is never shown."""
    return replace(plan, matching=None, weighting=None) if undecided(plan) else plan


def benchmarks_are_quick(flow: Sequence[Flow]) -> bool:
    """Whether they can be turned on without asking."""
    treated, pool = _treated_and_pool(flow)
    return 0 < treated * pool <= MOST_PAIRS_FOR_BENCHMARKS


def too_few_to_match(plan: Plan, flow: Sequence[Flow]) -> bool:
    """Whether the plan asks for an optimal match that its pool cannot give."""
    treated, pool = _treated_and_pool(flow)
    return way_of(plan) is Way.MATCH and 0 < pool < treated


def _treated_and_pool(flow: Sequence[Flow]) -> tuple[int, int]:
    treated, pool = (sum(part.analysed for part in flow if part.group == group) for group in ("treated", "external"))
    return treated, pool
