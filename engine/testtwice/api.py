"""The public functions."""

import os
from pathlib import Path
from typing import Literal

from testtwice.plan import files
from testtwice.plan.schema import Borrowing, GroupSummary, Hypothesis, Plan, Summary
from testtwice.results import Results


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan. Raises `InputError` for a file that is not one, or has an unknown key."""
    return files.read_plan(Path(path))


def run(plan: Plan) -> Results:
    """Read the plan's data, match, and test. Raises `InputError` for bad input."""
    # Imported late: SciPy and pandas would delay the first window by a second.
    from testtwice.analysis import analyse

    return analyse(plan).results


def analyse_summaries(
    treated: GroupSummary,
    control: GroupSummary,
    external: GroupSummary,
    *,
    better: Literal["higher", "lower"],
    kind: Literal["superiority", "non-inferiority"] = "superiority",
    margin: float = 0.0,
    alpha: float = 0.025,
    weight: float | Literal["proportional"] = "proportional",
    bias_bound: float = 0.0,
) -> Results:
    """The three tests from each group's size, mean and spread."""
    return run(
        Plan(
            summary=Summary(treated, control, external),
            hypothesis=Hypothesis(better=better, kind=kind, margin=margin, alpha=alpha),
            borrowing=Borrowing(weight if isinstance(weight, str) else (weight,), bias_bound),
        )
    )
