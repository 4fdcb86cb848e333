"""Each group's size, mean and spread, for the models that take one value a subject."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from msgspec.structs import replace

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, effective_size
from testtwice.display.spread import Moments, Spread, spread_of
from testtwice.outcomes.protocol import FEWEST_DETAILED, View
from testtwice.outcomes.table import AnalysisTable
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
        if not all(_may_show(each, view) for each in self.of_groups):
            return ()
        return (*self.of_groups, *self._sources(view))

    def withholds(self, view: View) -> bool:
        return not all(_may_show(each, view) for each in (*self.of_groups, *self.of_sources))

    def _sources(self, view: View) -> list[Spread]:
        return [each for each in self.of_sources if _may_show(each, view)]


def _may_show(spread: Spread, view: View) -> bool:
    return view.small_groups or spread.group.n >= FEWEST_DETAILED
