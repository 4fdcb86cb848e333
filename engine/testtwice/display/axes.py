"""Axes with round ticks, round numbers to evaluate things at, and room for labels."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from testtwice.core.dates import FIRST_DAY, LAST_DAY, Timing
from testtwice.display.numbers import decimals_for, fixed, significant
from testtwice.display.shapes import Axis

_MOST_LOG = 300.0
_IN_A_DECADE = ((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


def round_step(span: float, most_steps: int = 7) -> float:
    power = 10.0 ** math.floor(math.log10(span / most_steps))
    return next(power * factor for factor in (1, 2, 5, 10) if span <= power * factor * most_steps * (1 + 1e-9))


def round_grid(reach: float, most_steps: int) -> tuple[float, ...]:
    """From 0 to at least `reach`."""
    step = round_step(reach, most_steps)
    return tuple(significant(index * step, 12) for index in range(math.ceil(reach / step - 1e-9) + 1))


def round_ratios(low: float, high: float, most_steps: int = 7, past_the_end: bool = False) -> tuple[float, ...]:
    """Round ratios whose logarithms lie from `low` to `high`, well spaced on a logarithmic axis.

    With `past_the_end`, they go on to the first that reaches `high`.
    """
    low, high = max(low, -_MOST_LOG), min(high, _MOST_LOG)
    for candidates in _ever_sparser_ratios(low, high, most_steps):
        ratios = [significant(ratio, 12) for ratio in candidates if ratio >= math.exp(low) * (1 - 1e-9)]
        within = [ratio for ratio in ratios if ratio <= math.exp(high) * (1 + 1e-9)]
        if len(within) <= most_steps + 1:
            break
    short = past_the_end and within[-1] < math.exp(high) * (1 - 1e-9)
    return tuple(ratios[: len(within) + 1] if short else within)


def _ever_sparser_ratios(low: float, high: float, most_steps: int) -> Iterator[list[float]]:
    if high - low < math.log(2.6):  # over so short a range, even steps are nearly even on the axis too
        step = round_step(math.exp(high) - math.exp(low), most_steps)
        yield [index * step for index in range(math.floor(math.exp(low) / step), math.ceil(math.exp(high) / step) + 1)]
    powers = range(math.floor(low / math.log(10)), math.ceil(high / math.log(10)) + 1)
    for factors in _IN_A_DECADE:
        yield [factor * 10.0**power for power in powers for factor in factors]
    stride = math.ceil(len(powers) / most_steps)
    yield [10.0**power for power in range(powers.start, powers.stop + stride) if power % stride == 0]


def linear_axis(label: str, low: float, high: float) -> Axis:
    step = round_step(high - low)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    decimals = decimals_for(step, digits=1)
    return Axis(label, low, high, tuple((n * step, fixed(n * step, decimals)) for n in range(first, last + 1)))


def axis_around(label: str, values: Iterable[float]) -> Axis:
    values = list(values)
    room = 0.08 * (max(values) - min(values)) or abs(values[0]) or 1.0
    return linear_axis(label, min(values) - room, max(values) + room)


def timed_axis(label: str, values: Iterable[float], timing: Timing) -> Axis:
    """For dates or durations. Their labels are long, so there are at most five."""
    axis = axis_around(label, values)
    span = axis.high - axis.low
    if timing.is_date and span > 100 and FIRST_DAY <= axis.low < axis.high <= LAST_DAY:
        months = next((step for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600) if span < 150 * step), 24_000)
        first, last = np.array([axis.low, axis.high]).astype("datetime64[D]").astype("datetime64[M]").astype(int)
        starts = np.arange((first // months + 1) * months, last + 1, months).astype("datetime64[M]")
        positions = starts.astype("datetime64[D]").astype(float).tolist()
    else:
        steps = (1, 2, 7, 14, 28) if timing.is_date else (1, 5, 15, 60, 300, 900, 3600, 10_800, 21_600, 43_200, 86_400)
        step = next((step for step in steps if span < 5 * step), steps[-1] * math.ceil(span / (4 * steps[-1])))
        positions = list(range(math.ceil(axis.low / step) * step, math.floor(axis.high) + 1, step))
    return Axis(label, axis.low, axis.high, tuple((position, timing.rounded(position)) for position in positions))


def category_axis(names: Sequence[str]) -> Axis:
    """The first name is at the top; name i is at −i."""
    return Axis("", 0.4 - len(names), 0.6, tuple((-float(index), name) for index, name in enumerate(names)))


def spread_apart(wanted: Sequence[float], gap: float, low: float, high: float) -> list[float]:
    """Places at least `gap` apart, in the order given, each as near as it can be to the one wanted.

    Labels that collide are centred together on where they wanted to be. All stay between `low` and `high` if they fit.
    """

    def first_place(cluster: list[int]) -> float:
        extent = gap * (len(cluster) - 1)
        centre = sum(wanted[index] for index in cluster) / len(cluster)
        return max(min(centre - extent / 2, high - extent), low)

    clusters: list[list[int]] = []
    for index in sorted(range(len(wanted)), key=wanted.__getitem__):
        cluster = [index]
        while clusters and first_place(clusters[-1]) + gap * len(clusters[-1]) > first_place(cluster):
            cluster = clusters.pop() + cluster
        clusters.append(cluster)
    places = {index: first_place(cluster) + gap * rank for cluster in clusters for rank, index in enumerate(cluster)}
    return [places[index] for index in range(len(wanted))]
