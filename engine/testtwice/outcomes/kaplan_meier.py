"""The Kaplan–Meier (1958) estimate of the share without an event, for every model of a time to an event."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask, effective_size
from testtwice.display import numbers
from testtwice.display.axes import round_step
from testtwice.display.shapes import Axis, Figure, Labels, Line, Mark, Rule, Table, Ticks
from testtwice.display.spread import role_of

FEWEST_AT_START = 10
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
    """Someone censored at the time of an event is still at risk of it. Counts of subjects are never weighted.

    With `entries`, a subject whose entry is above 0 is at risk at t only if entry < t ≤ time.
    """

    def __init__(
        self, times: Floats, events: Mask, weights: Floats | None = None, entries: Floats | None = None
    ) -> None:
        order = np.lexsort((~events, times))  # at any one time, the events come first
        self._ordered, self._had_event = times[order], events[order]
        self.size, self.end = len(times), float(self._ordered[-1])
        self.event_times, self._events = np.unique(times[events], return_counts=True)
        self._plain = weights is None and entries is None
        self._weights = np.ones(self.size) if weights is None else weights[order] / weights.max()
        self._entries = np.zeros(self.size) if entries is None else entries[order]
        late = np.flatnonzero(self._entries > 0)
        late = late[np.argsort(self._entries[late])]
        self.late_entries = self._entries[late]
        first, followed = np.searchsorted(self._ordered, self.event_times), _from_there_on(self._weights)
        to_come = _from_there_on(self._weights[late])[np.searchsorted(self.late_entries, self.event_times)]
        # R, and R − d, which is exactly 0 where nobody is left.
        self._risk = followed[first] - to_come
        self._spared = (followed[first + self._events] - to_come) * (self.at_risk(self.event_times) > self._events)
        self.survival = np.cumprod(1 - (self._risk - self._spared) / self._risk)

    @property
    def longest_horizon(self) -> float:
        return math.inf if len(self.survival) and self.survival[-1] == 0 else self.end

    def at_risk(self, times: Floats) -> Ints:
        to_come = len(self.late_entries) - np.searchsorted(self.late_entries, times)
        return self.size - np.searchsorted(self._ordered, times) - to_come

    def starts_from_enough(self, landmarks: Floats) -> Mask:
        """Were the clock to start at each of these. A curve that starts from few can fall to 0 at one death."""
        followed = self.size - np.searchsorted(self._ordered, landmarks, side="right") * (landmarks > 0)
        to_come = len(self.late_entries) - np.searchsorted(self.late_entries, landmarks, side="right")
        enough: Mask = followed - to_come >= np.where(to_come > 0, np.maximum(followed / 5, FEWEST_AT_START), 2)
        return enough

    def events_by(self, horizon: float) -> int:
        return int(self._events[self.event_times <= horizon].sum())

    def area(self, horizon: float) -> tuple[float, float]:
        """With its variance, in which A is the area from each event time on."""
        count = int(np.searchsorted(self.event_times, horizon, side="right"))
        if not count:
            return horizon, 0.0
        remaining = np.cumsum((self.survival[:count] * np.diff(self.event_times[:count], append=horizon))[::-1])[::-1]
        return float(self.event_times[0] + remaining[0]), self._variance(remaining, horizon)

    def rate(self, horizon: float) -> tuple[float, float]:
        """The share without the event, and the size of a sample whose plain rate would be as precise."""
        count = int(np.searchsorted(self.event_times, horizon, side="right"))
        rate = float(self.survival[count - 1]) if count else 1.0
        if (variance := self._variance(np.full(count, rate), horizon)) > 0:
            return rate, min(effective_size(self._weights), rate * (1 - rate) / variance)
        return rate, effective_size(self._weights[self._had_event | (self._ordered >= min(horizon, self.end))])

    def _variance(self, stakes: Floats, horizon: float) -> float:
        """Σ A²·d/(R·(R−d)), where `stakes` has A for each event time up to the horizon.

        See Klein and Moeschberger (2003). R's `survival` reports the same. Under subject weights or late entry the
        variance is the sum of each subject's squared influence, which without either comes to the same.
        """
        times, risk, spared = (each[: len(stakes)] for each in (self.event_times, self._risk, self._spared))
        spared, events = np.where(spared > 0, spared, 1.0), risk - spared  # where R = d, A is 0
        if self._plain:
            return float(stakes**2 @ (events / (risk * spared)))
        # u = v·Σ A·(dN − Y·d/R)/(R − d): a jump at the subject's own event, less a drift while at risk.
        passed, missed = self._event_times_passed(times)
        jump = np.where(self._had_event & (self._ordered <= horizon), np.r_[0.0, stakes / spared][passed], 0.0)
        drift = np.r_[0.0, np.cumsum(stakes / spared * events / risk)]
        return float(np.sum((self._weights * (jump - drift[passed] + drift[missed])) ** 2))

    def log_errors(self) -> Floats:
        """The standard error of the curve's logarithm, from each event time on.

        It is the infinitesimal jackknife's, which is Greenwood's when the weights are equal. A subject's influence is
        their weight times Greenwood's sum since their entry, less the jump at their own event.
        """
        jump = np.divide(1, self._spared, out=np.zeros(len(self._spared)), where=self._spared > 0)
        greenwood = np.r_[0.0, np.cumsum((self._risk - self._spared) / self._risk * jump)]
        passed, missed = self._event_times_passed(self.event_times)
        squares, before_entry = self._weights**2, greenwood[missed]

        def summed(places: Ints, values: Floats) -> Floats:
            return np.bincount(places, values, len(greenwood)).astype(float)

        def followed_on(values: Floats) -> Floats:
            """The sum over those who are at risk at each event time, and still are at the next."""
            return _from_there_on(summed(passed, values))[1:] - _from_there_on(summed(missed, values))[1:]

        influences = greenwood[passed] - before_entry - np.r_[0.0, jump][passed] * self._had_event
        gone = np.cumsum(summed(passed, squares * influences**2))
        whole, once, twice = (followed_on(squares * before_entry**power) for power in range(3))
        errors: Floats = np.sqrt(np.maximum(gone + whole * greenwood**2 - 2 * once * greenwood + twice, 0))
        return errors[1:]

    def _event_times_passed(self, times: Floats) -> tuple[Ints, Ints]:
        """For each subject, how many of these have passed by their own time, and how many by their entry."""
        missed = np.searchsorted(times, self._entries, side="right") * (self._entries > 0)
        return np.searchsorted(times, self._ordered, side="right"), missed

    def reversed(self) -> "KaplanMeier":
        """The curve in which censoring is the event, which measures follow-up (Schemper and Smith 1996)."""
        return KaplanMeier(self._ordered, ~self._had_event, self._weights, self._entries)

    def curve(self, ticks: Floats, horizon: float) -> SurvivalCurve:
        times, survival = np.r_[0.0, self.event_times], np.r_[1.0, self.survival]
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


def _from_there_on(weights: Floats) -> Floats:
    totals: Floats = np.r_[np.cumsum(weights[::-1])[::-1], 0.0]
    return totals


def curves_of(groups: Sequence[KaplanMeier], horizon: float = 0.0) -> tuple[SurvivalCurve, ...]:
    """For drawing together, with their landmarks at the same round times."""
    reach = max(horizon, *(group.end for group in groups)) or 1.0
    step = round_step(reach, most_steps=8)
    ticks = np.array([numbers.significant(index * step, 12) for index in range(int(reach / step + 1e-9) + 1)])
    return tuple(group.curve(ticks, horizon) for group in groups)


AT_RISK = {"Treated": "At risk: treated", "Trial controls": "trial controls", "External controls": "external"}
ROW = 10.0  # of numbers at risk, in the axis's per cent
WEIGHTED = "curve is weighted, and their counts are not."  # after whose it is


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
