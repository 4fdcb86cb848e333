"""Each typed number, said back in words beside its field; and a rebuilt curve beside what was published of it.

An unlikely number is queried here, and holds nothing up: a one-sided α of 0.05 is sometimes meant, and a bound may be
anything that the reviewer likes to try.
"""

from collections.abc import Callable
from dataclasses import dataclass

from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError
from testtwice.display import numbers
from testtwice.display.shapes import Statement, Table
from testtwice.outcomes.groups import group_from
from testtwice.outcomes.published import rebuild
from testtwice.outcomes.registry import scale_of
from testtwice.plan.keys import value_at
from testtwice.plan.schema import GroupSummary, Plan
from testtwice.scales.effect import PercentagePoints
from testtwice.scales.ratio import RatioScale

UNLIKELY_RATIO = 5  # as a margin or a bound
TWO_SIDED_LEVELS = 0.05, 0.1
NOTHING = Statement("")

_SHARES = ("alpha", "target_power", "treated_share", "cap", "weight", "level")
_AS_REPORTED = ("mean", "sd", "se", "ci", "estimate", "control_rate")
_AMOUNTS = ("margin", "bias_bound", "grid", "bias_sd", "vague_sd", "true_effect", "true_bias")


def one_per_cent(plan: Plan, key: str) -> float | None:
    """What "1%" stands for in the field for this plan key. None where it could be a share of anything."""
    name, scale = key.partition(":")[0].rpartition(".")[2], scale_of(plan)
    if name in _SHARES:
        return 0.01
    if isinstance(scale, RatioScale):
        return None
    in_per_cent = "%" in (scale.units or "") or (scale.units or "").casefold().startswith(("percent", "per cent"))
    return 1.0 if name in _AS_REPORTED or (name in _AMOUNTS and in_per_cent) else None


def is_read_back(key: str) -> bool:
    return _reader_of(key) is not None


def read_back(plan: Plan, key: str) -> Statement:
    """Of the number under this key, as the plan stores it. A query has the tone of an alarm."""
    reader, number = _reader_of(key), value_at(plan, key)
    return reader(plan, key, number) if reader and number is not None and abs(number) < 1e15 else NOTHING


def _alpha(plan: Plan, key: str, alpha: float) -> Statement:
    one, two = numbers.percent(alpha), numbers.percent(2 * alpha)
    if alpha in TWO_SIDED_LEVELS:
        return Statement(f"That is two-sided {two}. For two-sided {one}, type {numbers.typed(alpha / 2)}.", "alarm")
    return Statement(f"One-sided {one}, which matches two-sided {two}.")


def _margin(plan: Plan, key: str, margin: float) -> Statement:
    if margin == 0:
        return Statement("Any benefit counts.") if plan.hypothesis.kind == "superiority" else NOTHING
    words = "The benefit must exceed {}." if plan.hypothesis.kind == "superiority" else "Up to {} worse is accepted."
    return _in_units(plan, words, margin)


def _margin_ratio(plan: Plan, key: str, ratio: float) -> Statement:
    if ratio == 1:
        return _margin(plan, key, 0)
    words = "must be over" if plan.hypothesis.kind == "superiority" else "may be up to"
    return _unlikely_ratio(ratio) or Statement(f"The {_quantity(plan)} {words} {_change(ratio)}.")


def _bound(plan: Plan, key: str, bound: float) -> Statement:
    return _in_units(plan, "A bias of up to {}.", bound) if bound else Statement("No bias is allowed for.")


def _bound_ratio(plan: Plan, key: str, ratio: float) -> Statement:
    if ratio == 1:
        return _bound(plan, key, 0)
    return _unlikely_ratio(ratio) or Statement(f"External {_quantity(plan)} up to {_per_cent(ratio - 1)} worse.")


def _estimate(plan: Plan, key: str, estimate: float) -> Statement:
    scale = scale_of(plan)
    if isinstance(scale, RatioScale):
        return Statement(f"The treated's {scale.quantity} is {'the same' if estimate == 1 else _change(estimate)}.")
    way = "higher" if estimate >= 0 else "lower"
    return Statement(f"Treated: {scale.named(scale.typed(abs(estimate)))} {way}.")


def _spread(plan: Plan, key: str, spread: float) -> Statement:
    """A standard error that was taken for an SD makes this range absurdly narrow."""
    section = key.rpartition(".")[0]
    try:
        group = group_from(value_at(plan, section), section)
    except InputError:  # the field that is at fault says so
        return NOTHING
    if group.mean is None or not group.sd:
        return NOTHING
    low, high = (numbers.fixed(group.mean + way * group.sd, numbers.decimals_for(group.sd, 2)) for way in (-2, 2))
    return Statement(f"Most lie between {low} and {high}.")


def _control_rate(plan: Plan, key: str, rate: float) -> Statement:
    if 0 < rate < 0.01:
        meant = numbers.typed(numbers.significant(10_000 * rate, 12))
        return Statement(f"Under 1%? For {meant}%, type {meant}.", "alarm")
    return Statement(f"{numbers.percent(rate)} of the trial's controls have the outcome.")


def _true_effect(plan: Plan, key: str, effect: float) -> Statement:
    if isinstance(scale_of(plan), RatioScale):
        return _estimate(plan, key, effect)
    if effect == 0 or plan.hypothesis.better is None:
        return NOTHING if effect else Statement("The treatment has no effect.")
    way = "better" if (effect > 0) == (plan.hypothesis.better == "higher") else "worse"
    return _in_units(plan, f"The treated fare {{}} {way}.", abs(effect))


def _true_bias(plan: Plan, key: str, bias: float) -> Statement:
    is_ratio = isinstance(scale_of(plan), RatioScale)
    if bias == 0 or (is_ratio and bias == 1):
        return Statement("The external controls are unbiased.")
    if is_ratio:
        way = "worse" if bias > 1 else "better"
        return _unlikely_ratio(bias) or Statement(f"External {_quantity(plan)} {_per_cent(abs(bias - 1))} {way}.")
    return _in_units(plan, f"The external controls fare {{}} {'worse' if bias > 0 else 'better'}.", abs(bias))


def _in_units(plan: Plan, words: str, amount: float) -> Statement:
    scale = scale_of(plan)
    if isinstance(scale, PercentagePoints) and 0 < scale.shown(amount) < 1:
        meant = scale.typed(scale.shown(amount))
        return Statement(f"Under one point? For {meant} points, type {meant}.", "alarm")
    return Statement(words.format(scale.named(numbers.typed(scale.as_typed(amount)))))


def _unlikely_ratio(ratio: float) -> Statement | None:
    if ratio < UNLIKELY_RATIO:
        return None
    typed = numbers.typed(ratio)
    return Statement(f"{typed}-fold? For {typed}% more, type {1 + ratio / 100:.6g}.", "alarm")


def _quantity(plan: Plan) -> str:
    scale = scale_of(plan)
    return scale.quantity if isinstance(scale, RatioScale) else "outcome"


def _change(ratio: float) -> str:
    return f"{_per_cent(abs(ratio - 1))} {'higher' if ratio > 1 else 'lower'}"


def _per_cent(share: float) -> str:
    return f"{numbers.typed(numbers.significant(100 * share))}%"


_Reader = Callable[[Plan, str, float], Statement]
_READERS: dict[str, _Reader] = {
    "hypothesis.alpha": _alpha,
    "hypothesis.margin": _margin,
    "hypothesis.margin_ratio": _margin_ratio,
    "borrowing.bias_bound": _bound,
    "borrowing.bias_ratio": _bound_ratio,
    "estimate": _estimate,
    "control_rate": _control_rate,
    "true_effect": _true_effect,
    "true_bias": _true_bias,
}


def _reader_of(key: str) -> _Reader | None:
    name = key.rpartition(".")[2]
    if key.startswith("summary.") and name in ("sd", "se"):
        return _spread
    return _READERS.get(key) or _READERS.get(name)


MEDIANS_AGREE = 0.05  # within this share of the published one


@dataclass(frozen=True)
class CurveCheck:
    """`steps` run the way that the figure does, so they rise where it shows a cumulative incidence."""

    steps: tuple[tuple[float, float], ...]
    table: Table
    cautions: tuple[Caution, ...]
    slip: str  # a sentence, if the medians differ


def check_of(group: GroupSummary, key: str, median: float | None) -> CurveCheck:
    """Raises `InputError` where the curve cannot be rebuilt."""
    rebuilt = rebuild(group, key)
    times, shares = rebuilt.steps()
    if any(caution.kind == "cumulative-incidence" for caution in rebuilt.cautions):
        shares = 1 - shares
    marks, own = [time for time, _ in group.at_risk], rebuilt.median
    published = ("–" if each is None else numbers.typed(each) for each in (median, group.events))
    found = "Not reached" if own is None else numbers.to_digits(own)
    table = Table(
        "The rebuilt patients beside the published numbers",
        ("", "Median", "Events", *(("" if at else "At risk at ") + numbers.typed(t) for at, t in enumerate(marks))),
        (
            ("Published", *published, *(f"{count:,}" for _, count in group.at_risk)),
            ("Rebuilt", found, f"{rebuilt.events.sum():,}", *(f"{count:,}" for count in rebuilt.at_risk(marks))),
        ),
    )
    slip = ""
    if median is not None and (own is None or not abs(own - median) <= MEDIANS_AGREE * median):
        slip = (
            f"The rebuilt median is {found.lower()}, and the published one {numbers.typed(median)}. Check the axes' "
            "marks, and that this is the right curve."
        )
    return CurveCheck(tuple(zip(times.tolist(), shares.tolist(), strict=True)), table, rebuilt.cautions, slip)
