"""Each group's size, mean and spread: from one value a subject, or from a summary as a report gives it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from msgspec.structs import replace
from scipy.special import stdtrit

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, effective_size
from testtwice.core.errors import Problem, collecting, raise_any, refusal, unset
from testtwice.display.spread import Moments, Spread, spread_of
from testtwice.outcomes.protocol import View
from testtwice.outcomes.table import AnalysisTable
from testtwice.plan.checks import in_range
from testtwice.plan.schema import GroupSummary, Plan, Summary
from testtwice.results.analysis import NO_CONTROLS, Group, Groups

T = TypeVar("T")


def describe(outcomes: Floats, weights: Floats | None = None) -> Group:
    if not len(outcomes):
        return NO_CONTROLS
    moments = Moments.of_values(outcomes, weights)
    return Group(moments.n, moments.mean, moments.sd, effective_size=moments.effective_size)


def in_three(values: Sequence[T], absent: T) -> tuple[T, T, T]:
    """A value for each group, as a `Fit` has them. A single arm gives two, and `absent` stands for its controls."""
    return values[0], values[1] if len(values) == 3 else absent, values[-1]


def with_effective_size(groups: Groups, controls: Controls) -> Groups:
    each = zip(groups.in_order(), controls.group_weights, strict=True)
    return Groups(
        *(group if own is None else replace(group, effective_size=effective_size(own)) for group, own in each)
    )


def whose_weights(groups: Groups) -> str:
    """Such as "The treated's", to begin a sentence; empty without subject weights."""
    if groups.treated.effective_size is not None:
        return "The treated's"
    return "" if groups.external.effective_size is None else "The external controls'"


def describe_groups(table: AnalysisTable, controls: Controls) -> Groups:
    return Groups(*map(describe, table.outcomes(controls), controls.group_weights))


@dataclass(frozen=True)
class Distributions:
    """Typed summaries have only the groups."""

    groups: Groups
    of_groups: tuple[Spread, ...] = ()
    of_sources: tuple[Spread, ...] = ()  # where the external controls come from several

    @classmethod
    def of(cls, table: AnalysisTable, controls: Controls, groups: Groups) -> "Distributions":
        if table.has_stand_ins:
            return cls(groups)
        treated, control, external = table.outcomes(controls)
        arms = [spread_of("Treated", treated, controls.treated_weights)]
        arms += [spread_of("Trial controls", control)] if len(control) else []
        of_sources, sources = [], table.source[table.analysed(controls)[2]]
        for number, name in enumerate(table.source_names):
            if len(table.source_names) > 2 and (own := sources == number).any():
                weights = None if controls.weights is None else controls.weights[own]
                of_sources.append(spread_of(f"from {name}", external[own], weights))
        return cls(groups, (*arms, spread_of("External controls", external, controls.weights)), tuple(of_sources))

    @property
    def about_weights(self) -> str:
        """For a table's note; empty without subject weights."""
        size = self.groups.treated.effective_size or self.groups.external.effective_size
        if size is None:
            return ""
        return f"{whose_weights(self.groups)} figures are weighted, and their effective size is {size:,.1f}."

    def moments(self, view: View) -> list[tuple[str, Moments]]:
        """Of the groups, and then of the sources that may be shown."""
        named = [(name, Moments.of(group)) for name, group in self.groups.named().items()]
        return named + [(each.name, each.group) for each in self._sources(view)]

    def spreads(self, view: View) -> tuple[Spread, ...]:
        """None at all where a group is too small to be drawn."""
        if not all(view.may_detail(each.group.n) for each in self.of_groups):
            return ()
        return (*self.of_groups, *self._sources(view))

    def withholds(self, view: View) -> bool:
        return not all(view.may_detail(each.group.n) for each in (*self.of_groups, *self.of_sources))

    def _sources(self, view: View) -> list[Spread]:
        return [each for each in self.of_sources if view.may_detail(each.group.n)]


DEFAULT_CI_LEVEL = 0.95
MOST_COUNTED = 1_000_000_000


class SingleArmSummary(Summary, frozen=True):
    """Summaries that need no trial controls."""


def summary_of(plan: Plan) -> Summary:
    summary = plan.summary or Summary()
    return SingleArmSummary(summary.treated, external=summary.external) if plan.single_arm else summary


def typed_groups(summary: Summary) -> dict[str, GroupSummary]:
    """By plan key."""
    arms = {"summary.treated": summary.treated}
    if not isinstance(summary, SingleArmSummary):
        arms["summary.control"] = summary.control
    return arms | summary.externals


def groups_from(summary: Summary, check: Callable[[GroupSummary, str], None] | None = None) -> Groups:
    """Raises `InputError` with the problems of them all."""
    problems, groups = list[Problem](), dict[str, Group]()
    for key, typed in typed_groups(summary).items():
        with collecting(problems):
            if check is not None:
                check(typed, key)
            groups[key] = group_from(typed, key)
    raise_any(problems)
    external = stacked([groups[key] for key in summary.externals])
    return Groups(groups["summary.treated"], groups.get("summary.control", NO_CONTROLS), external)


def stacked(groups: Sequence[Group]) -> Group:
    """What their rows would give as one group, so the SD takes in how far their means differ."""
    if len(groups) == 1:
        return groups[0]
    parts = [Moments.of(group) for group in groups]
    n = sum(part.n for part in parts)
    mean = math.fsum(part.n * part.mean for part in parts) / n
    squares = math.fsum((part.n - 1) * part.sd**2 + part.n * (part.mean - mean) ** 2 for part in parts)
    return Group(n, mean, math.sqrt(squares / (n - 1)))


def counts_from(summary: Summary) -> Groups:
    """For a model that needs events out of n."""
    return with_events(groups_from(summary, _require_count))


def with_events(groups: Groups) -> Groups:
    """Of a 0/1 outcome: each group with the count that its rate stands for."""
    return Groups(*(replace(group, events=round(group.n * (group.mean or 0.0))) for group in groups.in_order()))


def _require_count(typed: GroupSummary, key: str) -> None:
    if typed.n is not None and typed.n > MOST_COUNTED:
        raise refusal(f"{key}.n", f"The binary model takes at most {MOST_COUNTED:,} subjects in a group.")
    if typed.mean is not None and typed.events is None:
        raise refusal(key, "The binary model needs a count of events, not a mean. Give one, or choose another type.")
    if typed.n is not None and typed.events is None:
        raise unset(f"{key}.events", "Give the count of events.")


def group_from(summary: GroupSummary, key: str) -> Group:
    n = summary.n
    if n is None:
        raise unset(f"{key}.n", "Give the number of subjects (n).")
    if not in_range(n, 2) or n != int(n):
        raise refusal(f"{key}.n", "A group needs a whole number of subjects (n), and at least two.")
    spreads = [name for name in ("sd", "se", "ci", "events") if getattr(summary, name) is not None]
    if len(spreads) > 1:
        raise refusal(key, f"Give one measure of spread, not {' and '.join(spreads)}.")
    if summary.ci_level is not None and spreads and summary.ci is None:
        raise refusal(f"{key}.ci_level", "A level belongs to a confidence interval. Give the interval, or remove it.")
    if summary.events is not None:
        return _from_events(summary, summary.events, int(n), key)
    if summary.mean is None:
        raise unset(f"{key}.mean", "Give the mean, or a count of events.")
    if not in_range(summary.mean):
        raise refusal(f"{key}.mean", "The mean must be a finite number.")
    return Group(int(n), float(summary.mean), _implied_sd(summary, summary.mean, int(n), key))


def _from_events(summary: GroupSummary, events: int, n: int, key: str) -> Group:
    if summary.mean is not None:
        raise refusal(f"{key}.mean", "The events give the mean. Remove one of the two.")
    if not in_range(events, 0, n) or events != int(events):
        raise refusal(f"{key}.events", f"The events must be a whole number from 0 to n, which is {n}.")
    rate = events / n
    return Group(n, rate, math.sqrt(rate * (1 - rate) * n / (n - 1)))


def _implied_sd(summary: GroupSummary, mean: float, n: int, key: str) -> float:
    for name, spread, factor in (("sd", summary.sd, 1.0), ("se", summary.se, math.sqrt(n))):
        if spread is not None:
            if not in_range(spread, 0):
                raise refusal(f"{key}.{name}", f"The {name.upper()} must be a finite number, 0 or more.")
            return spread * factor
    if summary.ci is None:
        raise unset(f"{key}.sd", "Give the spread: an SD, a standard error or a confidence interval.")
    lower, upper = summary.ci
    if math.isnan(lower) or math.isnan(upper):
        raise unset(f"{key}.ci", "Give a number for each limit of the confidence interval.")
    if not (in_range(lower, high=mean) and in_range(upper, low=mean)):
        raise refusal(f"{key}.ci", "Give the lower and then the upper limit, with the mean between them.")
    level = confidence_level(summary.ci_level, key)
    # Reports give a mean's interval from Student's t.
    return (upper - lower) / 2 / float(stdtrit(n - 1, (1 + level) / 2)) * math.sqrt(n)


def confidence_level(typed: float | None, key: str) -> float:
    """Of the interval that was typed under `key`."""
    level = DEFAULT_CI_LEVEL if typed is None else typed
    if not 0.5 <= level < 1:
        raise refusal(f"{key}.ci_level", "The level must be at least 0.5 and under 1, such as 0.95.")
    return level
