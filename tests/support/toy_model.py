"""A whole outcome model in one module: it compares the means of the outcomes' cube roots. Importing it changes nothing;
`register` adds it to the registry."""

from dataclasses import dataclass

import numpy as np

from testtwice.display.shapes import Section, Table
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import describe
from testtwice.outcomes.means.plain import plain_means
from testtwice.outcomes.protocol import ByGroup, Declaration, Description, Fitter, OutcomeModel, Words
from testtwice.outcomes.registry import MODELS
from testtwice.outcomes.table import Shape
from testtwice.plan.inputs import FILES
from testtwice.results.analysis import Groups
from testtwice.scales.effect import EffectScale


@dataclass(frozen=True)
class EdgesDescription(Description):
    groups: Groups

    def by_group(self, view):
        rows = tuple((name, view.amount(group.mean)) for name, group in self.groups.named().items())
        return ByGroup(Table("Cubes by group", ("Group", "Typical edge"), rows), None)

    def sections(self, view):
        return (Section("cubes", "About cubes", ("Every cube has twelve edges.",)),)


class EdgesFitter(Fitter):
    def fit(self, controls, progress):
        groups = Groups(*(describe(np.cbrt(volumes)) for volumes in self.table.outcomes(controls)))
        return Estimates(groups, plain_means(groups))

    def describe(self, controls, estimates):
        return EdgesDescription(estimates.groups)


class EdgesModel(OutcomeModel):
    declaration = Declaration(
        "volume", "difference", "Volume of a cube", "Difference in edges", Shape.ONE_VALUE, {FILES.section}, ()
    )
    fitter_type = EdgesFitter

    def scale(self, plan):
        return EffectScale("cubits")

    def tools(self, settings):
        return frozenset()

    def words(self, plan):
        return Words(
            name="the model of edges",
            description="Compares the edges of cubes.",
            estimate="typical edge",
            contrast="The treated's edge less the controls'",
            compared="The typical edge",
            more="wider",
            less="narrower",
            coding="Each outcome is a volume.",
            method=("Each volume is turned into the edge of a cube.",),
            assumptions=("Every subject is a cube.",),
        )

    def problems(self, settings):
        return iter(())


TOY = EdgesModel()


def register(*_):
    """Also a task, since the window's worker is another process."""
    MODELS.append(TOY)


def unregister():
    MODELS.remove(TOY)
