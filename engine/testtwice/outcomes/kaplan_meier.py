"""The Kaplan–Meier (1958) estimate of the share without an event, for every model of a time to an event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.grids import round_step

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
class Landmark:
    """Where a curve stands at one time."""

    time: float
    at_risk: int
    survival: float | None  # None past the end of follow-up


@dataclass(frozen=True, eq=False)
class Curve:
    """For drawing: from each time on, the share without an event. The last time is the end of follow-up."""

    times: tuple[float, ...]
    survival: tuple[float, ...]
    landmarks: tuple[Landmark, ...]  # at round times, the same for every group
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

    def curve(self, ticks: Floats, horizon: float) -> Curve:
        times, survival = np.r_[0.0, self._times], np.r_[1.0, self._survival]
        last = float(survival[-1])
        then = survival[np.searchsorted(times, ticks, side="right") - 1]
        landmarks = tuple(
            Landmark(time, risk, share if time <= self.longest_horizon else None)
            for time, risk, share in zip(ticks.tolist(), self.at_risk(ticks).tolist(), then.tolist(), strict=True)
        )
        censored = np.unique(self._ordered[~self._had_event])
        if len(censored) > MOST_TICKS_DRAWN:
            censored = censored[np.diff(np.ceil(censored / self.end * MOST_TICKS_DRAWN), prepend=-1) != 0]
        at_censoring = survival[np.searchsorted(times, censored, side="right") - 1]
        if len(times) > MOST_STEPS_DRAWN:  # steps too small to see
            kept = np.diff(np.ceil(survival * MOST_STEPS_DRAWN), prepend=0) != 0
            times, survival = times[kept], survival[kept]
        return Curve(
            (*times.tolist(), self.end),
            (*survival.tolist(), last),
            landmarks,
            int(self.at_risk(np.array([horizon]))[0]),
            int(self._events.sum()),
            tuple(censored.tolist()),
            tuple(at_censoring.tolist()),
        )


def curves_of(groups: Sequence[KaplanMeier], horizon: float = 0.0) -> tuple[Curve, ...]:
    """For drawing together, with their landmarks at the same round times."""
    reach = max(horizon, *(group.end for group in groups)) or 1.0
    step = round_step(reach, most_steps=8)
    ticks = np.array([float(f"{index * step:.12g}") for index in range(int(reach / step + 1e-9) + 1)])
    return tuple(group.curve(ticks, horizon) for group in groups)
