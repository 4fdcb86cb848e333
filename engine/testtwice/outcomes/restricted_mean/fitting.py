"""Each group's restricted mean, which is the area under its Kaplan–Meier curve up to the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, plain
from testtwice.outcomes.fit import Estimates, Fit
from testtwice.outcomes.groups import in_three, with_effective_size
from testtwice.outcomes.kaplan_meier import KaplanMeier, curves_of
from testtwice.outcomes.protocol import Description, Fitter
from testtwice.outcomes.restricted_mean.exhibits import RestrictedMeansDescription
from testtwice.outcomes.table import CONTROL, TREATED, AnalysisTable
from testtwice.plan.schema import ModelSettings
from testtwice.results.analysis import NO_CONTROLS, Group, Groups

FEW_EVENTS = 10


@dataclass(frozen=True)
class RestrictedMeans(Fit):
    """The `Fit` of three independent areas."""

    areas: tuple[float, ...]
    area_variances: tuple[float, ...]
    sizes: tuple[float, ...]

    @cached_property
    def estimates(self) -> Floats:
        return np.array(self.areas)

    @cached_property
    def covariance(self) -> Floats:
        return np.diag(self.area_variances)

    def variance_terms(self, contrast: Floats) -> tuple[Floats, Floats]:
        return contrast**2 * self.covariance.diagonal(), np.array(self.sizes, dtype=float) - 1


class RestrictedMeanFitter(Fitter):
    """The trial's curves are made once, and the external one for each choice of controls."""

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        assert table.event is not None
        arms = {"the treated": table.rows_of(TREATED), "the trial controls": table.rows_of(CONTROL)}
        self._arms = {
            name: KaplanMeier(table.outcome[rows], table.event[rows]) for name, rows in arms.items() if len(rows)
        }
        self._pool_times, self._pool_events = table.outcome[table.trial_size :], table.event[table.trial_size :]
        self._settings = settings

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        curves = self._curves(controls)
        horizon = _supported(self._settings.horizon, curves)
        areas, variances = zip(*(curve.area(horizon) for curve in curves.values()), strict=True)
        if max(variances[:2]) == 0:
            where = "either arm of the trial" if len(self._arms) > 1 else "either group"
            raise refusal(
                "model.horizon",
                f"Up to the horizon of {plain(horizon)} the times do not vary in {where}, as when "
                "there is no event, so no test can be made. Check which value means an event, or choose a longer "
                "horizon.",
            )
        each = [Group(curve.size, events=curve.events_by(horizon)) for curve in curves.values()]
        groups = with_effective_size(Groups(*in_three(each, NO_CONTROLS)), controls)
        sizes = tuple(group.size for group in groups.in_order())
        fit = RestrictedMeans(in_three(areas, 0.0), in_three(variances, 0.0), sizes)
        return Estimates(groups, fit, tuple(_about_few_events(groups)))

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        curves = self._curves(controls)
        horizon = _supported(self._settings.horizon, curves)
        areas, variances = zip(*(curve.area(horizon) for curve in curves.values()), strict=True)
        return RestrictedMeansDescription(
            groups=estimates.groups,
            areas=areas,
            variances=variances,
            horizon=horizon,
            curves=curves_of(list(curves.values()), horizon),
        )

    def why_unfitted(self) -> str:
        return "The follow-up of those controls ends before the horizon."

    def _curves(self, controls: Controls) -> dict[str, KaplanMeier]:
        external = KaplanMeier(self._pool_times[controls.rows], self._pool_events[controls.rows], controls.weights)
        return self._arms | {"the external controls": external}


def _supported(horizon: float | None, curves: dict[str, KaplanMeier]) -> float:
    longest, name = min((curve.longest_horizon, name) for name, curve in curves.items())
    every = "all three groups" if len(curves) == 3 else "both groups"
    most = f"The longest horizon that {every} support is {plain(longest)}." if longest < math.inf else ""
    if horizon is None:
        asked = "Give the horizon: the time up to which the curves are compared, in the same units as the times."
        raise InputError(Problem("model.horizon", f"{asked} {most}".strip(), unset=True))
    if horizon > longest:
        raise refusal(
            "model.horizon",
            f"The horizon of {plain(horizon)} is past the follow-up of {name}, and a curve is never extended. {most}",
        )
    return float(horizon)


def _about_few_events(groups: Groups) -> Iterator[Caution]:
    counts = [(group.events or 0, f"the {name.lower()}") for name, group in groups.named().items()]
    if few := [f"{events} among {name}" for events, name in counts if events < FEW_EVENTS]:
        yield Caution(
            "few-events",
            Severity.SERIOUS,
            "model.horizon",
            f"Events before the horizon are few: {listing(few)}.",
            "A test then rejects too often: at α = 2.5% the type I error can reach 4 or 5%.",
        )
