"""What can be found wrong with a plan without opening a file."""

import math
from collections.abc import Iterator

from testtwice.errors import Problem
from testtwice.plan.benchmarks import omissions_of
from testtwice.plan.schema import Borrowing, Filter, Hypothesis, Matching, Plan
from testtwice.wording import quoted, suggestion

# Squares of anything larger, and sums of those, would overflow.
LARGEST_NUMBER = 1e100
SMALLEST_ALPHA = 1e-12
MOST_CONTROLS_EACH = 50


def in_range(value: float, low: float = -LARGEST_NUMBER, high: float = LARGEST_NUMBER) -> bool:
    return low <= value <= high


def structure_problems(plan: Plan) -> Iterator[Problem]:
    if plan.summary is not None:
        if plan.sources or plan.matching is not None:
            yield Problem("summary", "Give summaries or files, not both: remove [summary], or the others.")
        return
    if plan.trial is None:
        yield Problem("trial", "Give the trial's file, or summaries under [summary].", unset=True)
    if not plan.external:
        yield Problem("external", "Give the file of external controls.", unset=True)
    elif not any(source.include for source in plan.external):
        yield Problem("external.0.include", "Every external source is left out. Include at least one.")


def filter_problems(rule: Filter, key: str) -> Iterator[Problem]:
    limits = [limit for limit in (rule.min, rule.max) if limit is not None]
    if rule.column is None:
        yield Problem(key, "Choose the filter's column.", unset=True)
    elif rule.one_of == () or (rule.one_of is None and not limits):
        yield Problem(key, f"Choose which values of {rule.column} to keep, or a range.", unset=True)
    elif any(map(math.isnan, limits)):
        yield Problem(key, f"Give numbers for the limits of {rule.column}.")
    elif limits != sorted(limits):
        yield Problem(key, f"The least {rule.column} (min) is above the greatest (max). Swap them.")


def matching_problems(matching: Matching) -> Iterator[Problem]:
    if not matching.covariates and not matching.exact:
        yield Problem(
            "matching.covariates", "Choose covariates, or leave out matching to use every control.", unset=True
        )
    if not in_range(matching.caliper, 0):
        yield Problem("matching.caliper", "The caliper must be a number, 0 or more. Use 0 for none.")
    if not in_range(matching.ratio, 1, MOST_CONTROLS_EACH) or matching.ratio != int(matching.ratio):
        yield Problem(
            "matching.ratio",
            f"Give a whole number of controls for each treated subject, from 1 to {MOST_CONTROLS_EACH}.",
        )
    known = (*matching.covariates, *matching.exact)
    omissions = omissions_of(matching)
    for key, names in (
        ("categorical", matching.categorical),
        ("benchmarks", [name for each in omissions for name in each]),
    ):
        for name in names:
            if name.strip().casefold() not in (other.strip().casefold() for other in known):
                yield Problem(f"matching.{key}", f"{quoted(name)} is not a covariate. {suggestion(name, known)}")
    if not all(omissions):
        yield Problem("matching.benchmarks", "Choose the covariates that the group omits.", unset=True)
    if (
        matching.sponsor
        and matching.sponsor.flag
        and (matching.sponsor.file or matching.sponsor.treated or matching.sponsor.external)
    ):
        yield Problem("matching.sponsor.flag", "Give the sponsor's match as a flag or as a file of pairs, not both.")
    if matching.sponsor and matching.sponsor.flag == "":
        yield Problem("matching.sponsor.flag", "Choose the column that marks the matched controls.", unset=True)


def hypothesis_problems(hypothesis: Hypothesis) -> Iterator[Problem]:
    if hypothesis.better not in ("higher", "lower"):
        yield Problem("hypothesis.better", "Say whether a higher or a lower outcome is better.", unset=True)
    if hypothesis.kind not in ("superiority", "non-inferiority"):
        yield Problem("hypothesis.kind", "Choose superiority or non-inferiority.")
    if not in_range(hypothesis.margin, 0):
        yield Problem(
            "hypothesis.margin", "The margin must be a number, 0 or more: its sign follows from the direction."
        )
    elif hypothesis.kind == "non-inferiority" and hypothesis.margin == 0:
        yield Problem(
            "hypothesis.margin", "Give a margin above 0: how much worse would still be acceptable.", unset=True
        )
    if not SMALLEST_ALPHA <= hypothesis.alpha < 0.5:
        yield Problem("hypothesis.alpha", "α is one-sided: give a number from 1e-12 to under 0.5, such as 0.025.")


def borrowing_problems(borrowing: Borrowing) -> Iterator[Problem]:
    weight = borrowing.weight
    if weight != "proportional":
        if isinstance(weight, str) or not weight or not all(in_range(each, 0, 1) for each in weight):
            yield Problem("borrowing.weight", "The weight on trial controls must be a number from 0 to 1.")
        elif len(weight) > 1:
            yield Problem("borrowing.weight", "This version takes one weight. Give a single number.")
    if not in_range(borrowing.bias_bound, 0):
        yield Problem(
            "borrowing.bias_bound",
            "The bias bound must be a number, 0 or more: how much worse external controls could fare.",
        )
