"""The public functions."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, cast

from testtwice.core.errors import raise_any
from testtwice.plan import files
from testtwice.plan.schema import Borrowing, GroupSummary, Hypothesis, Plan, Reference, Summary
from testtwice.results.analysis import AnyResults, Results


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan. Raises `InputError` for a file that is not one, or has an unknown key."""
    plan = files.read_plan(Path(path))
    if plan.model.type is not None:
        # Imported late, as below: only the models know their own names.
        from testtwice.outcomes.registry import MODELS, model_of

        if (model := model_of(plan.model)) not in MODELS:
            raise_any(problem for problem in model.problems(plan.model) if not problem.unset)
    return plan


def run(plan: Plan) -> AnyResults:
    """Match and test, or work out a design's power. Bad input or an open question raises `InputError`."""
    # Imported late: SciPy and pandas would delay the first window by a second.
    from testtwice.analysis.road import analyse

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
    weight: float | Sequence[float] | Literal["proportional", "all"] = "proportional",
    bias_bound: float = 0.0,
    reference: Reference = "auto",
) -> Results:
    """The three tests from each group's size, mean and spread."""
    plan = Plan(
        summary=Summary(treated, control, external),
        hypothesis=Hypothesis(better=better, kind=kind, margin=margin, alpha=alpha),
        borrowing=Borrowing(
            weight if isinstance(weight, str) else tuple(weight) if isinstance(weight, Iterable) else (weight,),
            bias_bound,
            reference,
        ),
    )
    from testtwice.analysis.road import analyse

    # A caller has no way to answer a question about these numbers, so each stays among the warnings.
    return cast(Results, analyse(plan, hold=False).results)
