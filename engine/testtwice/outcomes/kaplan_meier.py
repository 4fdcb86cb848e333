"""The Kaplan–Meier (1958) estimate of the share without an event, for every model of a time to an event."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.display import numbers
from testtwice.display.axes import round_step
from testtwice.display.shapes import Axis, Figure, Labels, Line, Mark, Rule, Table, Ticks
from testtwice.display.spread import role_of

MOST_STEPS_DRAWN = 1000
MOST_TICKS_DRAWN = 300
ROUNDING = math.sqrt(np.finfo(float).eps)


def tied_times(times: Floats) -> Floats:
    """Times that differ by rounding alone, as when each is a difference of two numbers, all take the least of them.

    This is the rule of R's `timefix`. It is applied to all groups together.
    """
    distinct = np.unique(times)
    apart = np.diff(distinct) > ROUNDING * max(1.0, float(np.abs(distinct).mean()))
    if apart.all():
        return times
    firsts = distinct[np.r_[True, apart]]
    return firsts[np.searchsorted(firsts, times, side="right") - 1]


@dataclass(frozen=True)
class CurvePoint:
    """Where a curve stands at one time."""

    time: float
    at_risk: int
    survival: float | None  # None past the end of follow-up


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """For drawing: from each time on, the share without an event. The last time is the end of follow-up."""

    times: tuple[float, ...]
    survival: tuple[float, ...]
    landmarks: tuple[CurvePoint, ...]  # at round times, the same for every group
    at_horizon: int
    events: int  # in the whole of follow-up
    censored_times: tuple[float, ...]  # where they crowd, only as many as can be told apart
    censored_survival: tuple[float, ...]


class KaplanMeier:
    """Someone censored at the time of an event is still at risk of it. Counts of subjects are never weighted."""

    def __init__(self, times: Floats, events: Mask, weights: Floats | None = None) -> None:
        order = np.lexsort((~events, times))  # at any one time, the events come first
        self._ordered, self._had_event = times[order], events[order]
        self.size, self.end = len(times), float(self._ordered[-1])
        self._times, self._events = np.unique(times[events], return_counts=True)
        self._weights = None if weights is None else weights[order] / weights.max()
        first = self.size - self.at_risk(self._times)
        if self._weights is None:
            from_there_on = np.arange(self.size, -1, -1.0)
        else:
            from_there_on = np.r_[np.cumsum(self._weights[::-1])[::-1], 0.0]
        # R, and R − d. Taking both from one sum makes R − d exactly 0 where nobody is left.
        self._risk, self._spared = from_there_on[first], from_there_on[first + self._events]
        self._survival = np.cumprod(1 - (self._risk - self._spared) / self._risk)

    @property
    def longest_horizon(self) -> float:
        return math.inf if len(self._survival) and self._survival[-1] == 0 else self.end

    def at_risk(self, times: Floats) -> Ints:
        return self.size - np.searchsorted(self._ordered, times)

    def events_by(self, horizon: float) -> int:
        return int(self._events[self._times <= horizon].sum())

    def area(self, horizon: float) -> tuple[float, float]:
        """With its variance Σ A²·d/(R·(R−d)), where A is the area from that time on.

        See Klein and Moeschberger (2003). R's `survival` reports the same. Under subject weights the
        variance is the sum of each subject's squared influence, which equal weights make the same.
        """
        count = int(np.searchsorted(self._times, horizon, side="right"))
        times, risk, spared = self._times[:count], self._risk[:count], self._spared[:count]
        if not count:
            return horizon, 0.0
        remaining = np.cumsum((self._survival[:count] * np.diff(times, append=horizon))[::-1])[::-1]
        spared, events = np.where(spared > 0, spared, 1.0), risk - spared  # where R = d, A is 0
        if self._weights is None:
            variance = remaining**2 @ (events / (risk * spared))
        else:
            # u = v·Σ A·(dN − Y·d/R)/(R − d): a jump at the subject's own event, less a drift while at risk.
            passed = np.searchsorted(times, self._ordered, side="right")
            jump = np.where(self._had_event & (self._ordered <= horizon), np.r_[0.0, remaining / spared][passed], 0.0)
            drift = np.r_[0.0, np.cumsum(remaining / spared * events / risk)][passed]
            variance = np.sum((self._weights * (jump - drift)) ** 2)
        return float(times[0] + remaining[0]), float(variance)

    def curve(self, ticks: Floats, horizon: float) -> SurvivalCurve:
        times, survival = np.r_[0.0, self._times], np.r_[1.0, self._survival]
        last = float(survival[-1])
        then = survival[np.searchsorted(times, ticks, side="right") - 1]
        landmarks = tuple(
            CurvePoint(time, risk, share if time <= self.longest_horizon else None)
            for time, risk, share in zip(ticks.tolist(), self.at_risk(ticks).tolist(), then.tolist(), strict=True)
        )
        censored = np.unique(self._ordered[~self._had_event])
        if len(censored) > MOST_TICKS_DRAWN:
            censored = censored[np.diff(np.ceil(censored / self.end * MOST_TICKS_DRAWN), prepend=-1) != 0]
        at_censoring = survival[np.searchsorted(times, censored, side="right") - 1]
        if len(times) > MOST_STEPS_DRAWN:  # steps too small to see
            kept = np.diff(np.ceil(survival * MOST_STEPS_DRAWN), prepend=0) != 0
            times, survival = times[kept], survival[kept]
        return SurvivalCurve(
            (*times.tolist(), self.end),
            (*survival.tolist(), last),
            landmarks,
            int(self.at_risk(np.array([horizon]))[0]),
            int(self._events.sum()),
            tuple(censored.tolist()),
            tuple(at_censoring.tolist()),
        )


def curves_of(groups: Sequence[KaplanMeier], horizon: float = 0.0) -> tuple[SurvivalCurve, ...]:
    """For drawing together, with their landmarks at the same round times."""
    reach = max(horizon, *(group.end for group in groups)) or 1.0
    step = round_step(reach, most_steps=8)
    ticks = np.array([float(f"{index * step:.12g}") for index in range(int(reach / step + 1e-9) + 1)])
    return tuple(group.curve(ticks, horizon) for group in groups)


AT_RISK = {"Treated": "At risk: treated", "Trial controls": "trial controls", "External controls": "external"}
ROW = 10.0  # of numbers at risk, in the axis's per cent
WEIGHTED = "The external controls' curve is weighted, and their counts are not."


def curves_figure(
    curves: Mapping[str, SurvivalCurve], label: str, caption: str, horizon: float | None = None
) -> Figure:
    """`curves` is by the name of the group, and `label` names the time."""
    times = [landmark.time for landmark in curves["Treated"].landmarks]
    reach = max(horizon or 0.0, *(curve.times[-1] for curve in curves.values())) or 1.0
    rows = [-ROW * (index + 1.4) for index in range(len(curves))]
    marks: list[Mark] = [_steps(name, curve) for name, curve in curves.items()]
    for name, curve in curves.items():
        marks.append(Ticks(role_of(name), curve.censored_times, [100 * share for share in curve.censored_survival]))
    if horizon is not None:
        marks.append(Line("bound", [horizon] * 2, [0, 104], f"Horizon {numbers.typed(horizon)}"))
    marks.append(Rule("threshold", 0.0, vertical=False))
    marks += [
        Labels(role_of(name), times, [row] * len(times), [f"{each.at_risk:,}" for each in curve.landmarks])
        for (name, curve), row in zip(curves.items(), rows, strict=True)
    ]
    ticks = [*zip(rows, (AT_RISK[name] for name in curves), strict=True)]
    ticks += [(float(share), f"{share}%") for share in range(0, 101, 25)]
    return Figure(
        "Kaplan–Meier curves, with the numbers at risk",
        f"{caption} A tick marks a censored time.",
        Axis(label, -0.05 * reach, 1.04 * reach, tuple((time, numbers.typed(time)) for time in times)),
        Axis("Without the event", rows[-1] - 0.7 * ROW, 104, tuple(sorted(ticks))),
        tuple(marks),
        _landmarks_table(curves, label),
    )


def _steps(name: str, curve: SurvivalCurve) -> Line:
    x = [time for time in curve.times for _ in range(2)][1:-1]
    return Line(role_of(name), x, [100 * share for share in curve.survival[:-1] for _ in range(2)], name)


def _landmarks_table(curves: Mapping[str, SurvivalCurve], label: str) -> Table:
    rows = tuple(
        (
            numbers.typed(at[0].time),
            *("–" if each.survival is None else f"{numbers.share(each.survival)} ({each.at_risk:,})" for each in at),
        )
        for at in zip(*(curve.landmarks for curve in curves.values()), strict=True)
    )
    return Table("The share without the event, and the number at risk", (label, *curves), rows, text_columns=0)
