"""The difference in rates, as an outcome model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from msgspec import structs
from scipy.special import ndtri

from testtwice.controls.choice import Controls
from testtwice.core.progress import Progress
from testtwice.display import numbers
from testtwice.display.axes import category_axis, linear_axis
from testtwice.display.shapes import Axis, Figure, Line, Mark, Points, Table
from testtwice.display.spread import Moments, role_of
from testtwice.outcomes.endpoint import event_name
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import Distributions, counts_from, describe_groups, with_events
from testtwice.outcomes.protocol import (
    ByGroup,
    Clues,
    Declaration,
    Description,
    Fitter,
    OutcomeModel,
    OutcomeSigns,
    Tool,
    View,
    Words,
)
from testtwice.outcomes.table import GROUP_NAMES, AnalysisTable, Shape
from testtwice.outcomes.wilson import Rates, size_for_limits, wilson_limit
from testtwice.plan.drafting import Suggestion
from testtwice.plan.inputs import FILES, SUMMARIES
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.results.analysis import Groups
from testtwice.scales.effect import EffectScale, PercentagePoints

Named = Sequence[tuple[str, Moments]]


@dataclass(frozen=True)
class RatesDescription(Description):
    """Each group's rate, with Wilson's interval."""

    distributions: Distributions
    weighted_size: float | None = None  # the n of the limits of a group that has subject weights

    @classmethod
    def of(cls, table: AnalysisTable, controls: Controls, groups: Groups) -> "RatesDescription":
        size = None
        if controls.weighted_group is not None:
            at, weights = controls.weighted_group
            size = size_for_limits(table.outcomes(controls)[at], weights)
        return cls(Distributions.of(table, controls, groups), size)

    def by_group(self, view: View) -> ByGroup:
        groups, withheld = self.distributions.moments(view), self.distributions.withholds(view)
        if self.weighted_size is not None:
            for at, (name, group) in enumerate(groups):
                if group.effective_size and name in GROUP_NAMES:
                    groups[at] = name, replace(group, effective_size=self.weighted_size)
        table = rates_table(groups)
        table = replace(table, note=f"{table.note} {self.distributions.about_weights}".strip())
        return ByGroup(table, rates_figure(groups, len(groups) - len(self.distributions.groups.named())), withheld)


def rates_table(groups: Named) -> Table:
    rows = tuple(
        (
            name,
            f"{round(group.n * group.mean):,} of {group.n:,}"
            if group.effective_size is None
            else f"{group.n:,}, weighted",
            numbers.share(group.mean),
            " to ".join(map(numbers.share, _limits(group))),
        )
        for name, group in groups
    )
    return Table(
        "The outcome by group", ("Group", "Events", "Rate", "95% interval"), rows, "The intervals are Wilson's."
    )


def rates_figure(groups: Named, sources: int) -> Figure:
    """The last `sources` of them are parts of the external controls, which the caption leaves out."""
    rates = ", ".join(
        f"{numbers.share(group.mean)} in the {name.lower()}" for name, group in groups[: len(groups) - sources]
    )
    reach = min(115 * max(_limits(group)[1] for _, group in groups), 100)
    return rate_intervals(
        [(name, 100 * group.mean, [100 * limit for limit in _limits(group)]) for name, group in groups],
        f"The rate is {rates}. Each line is Wilson's 95% interval.",
        linear_axis("Per cent with the event", -0.02 * reach, 1.02 * reach),
        rates_table(groups),
    )


def rate_intervals(
    groups: Sequence[tuple[str, float, Sequence[float]]], caption: str, axis: Axis, table: Table
) -> Figure:
    """A row for each group, from its name, its estimate and its limits."""
    marks: list[Mark] = []
    for row, (name, estimate, limits) in enumerate(groups):
        marks += Line(role_of(name), limits, [-row, -row], solid=True), Points(role_of(name), [estimate], [-row])
    names = category_axis([name for name, _, _ in groups])
    return Figure("The rate in each group", caption, axis, names, tuple(marks), table)


def _limits(group: Moments) -> list[float]:
    size, cutoff = group.effective_size or group.n, float(ndtri(0.975))
    return [abs(float(wilson_limit(size * min(group.mean, 1.0), size, side))) for side in (cutoff, -cutoff)]


class RatesFitter(Fitter):
    """Takes each group's rate. A weighted group stands as the plain sample that would be as precise."""

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        groups = with_events(describe_groups(self.table, controls))
        if controls.weighted_group is None:
            return Estimates(groups, _rates_of(groups), zero_one=True)
        (at, weights), each, plain = controls.weighted_group, list(groups.in_order()), _rates_of(groups)
        outcomes, events, sizes = self.table.outcomes(controls)[at], list(plain.events), list(plain.sizes)
        each[at] = structs.replace(each[at], events=int(outcomes.sum()))
        sizes[at] = size_for_limits(outcomes, weights)
        events[at] = sizes[at] * min(each[at].mean or 0.0, 1.0)  # rounding can carry a weighted mean past 1
        return Estimates(Groups(*each), Rates(tuple(events), tuple(sizes)), zero_one=True)

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        return RatesDescription.of(self.table, controls, estimates.groups)


def _rates_of(groups: Groups) -> Rates:
    return Rates(tuple(group.events or 0 for group in groups.in_order()), tuple(group.n for group in groups.in_order()))


_METHOD = (
    "Extension: the outcome is binary, and the estimates are rates. Limits for their differences are built from "
    "Wilson's limits for each rate; for two groups that is Newcombe's hybrid score interval. A statistic is the "
    "normal cut-off at which that limit meets the null value."
)
_TESTED_TWICE = "The tests' correlation takes each rate with one event and one non-event added."
_ERROR_RATE = (
    "The study's own type I error is found by listing every possible count of events, or by simulation in a study "
    "too large for that."
)
_WEIGHTED = (
    "The limits of the weighted rate take for its size the smaller of the effective size and the size that its robust "
    "variance implies."
)


class RatesModel(OutcomeModel):
    """A 0/1 outcome, compared by the difference in its rates."""

    declaration = Declaration(
        type="binary",
        measure="difference",
        type_title="Binary: 0 or 1",
        measure_title="Difference in rates",
        shape=Shape.ZERO_OR_ONE,
        inputs=frozenset({FILES.section, SUMMARIES.section}),
        settings=(),
        typed_as_counts=True,
    )
    fitter_type = RatesFitter

    def scale(self, plan: Plan) -> EffectScale:
        return PercentagePoints()

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.CALIBRATION, Tool.BINOMIAL_ERROR_RATE})

    def words(self, plan: Plan) -> Words:
        event = event_name(plan)
        return Words(
            name="the binary model",
            description="Compares rates. Margins, bounds and differences are in percentage points.",
            estimate="rate (%)",
            contrast="Treated minus control, in percentage points, by Wilson's limits",
            compared=f"The {event}" if "rate" in event.casefold().split() else f"The rate of {event}",
            method=(_method(plan),),
        )

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = counts_from(summary)
        return Estimates(groups, _rates_of(groups), zero_one=True), RatesDescription(Distributions(groups))

    def why_suited(self, signs: OutcomeSigns) -> str:
        return "the outcome is 0 or 1" if signs.zero_one and not signs.event_flag else ""

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        if plan.model.type != self.declaration.type and clues.estimates and clues.estimates.zero_one:
            yield Suggestion("Binary, since the outcome is 0 or 1", "model", ModelSettings(self.declaration.type))


def _method(plan: Plan) -> str:
    sentences = [_METHOD]
    if not plan.single_arm:
        sentences.append(_TESTED_TWICE)
    if plan.has_subject_weights:
        sentences.append(_WEIGHTED)
    elif not plan.single_arm:
        sentences.append(_ERROR_RATE)
    return " ".join(sentences)
