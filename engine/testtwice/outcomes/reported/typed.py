"""One estimate as a report prints it, to an estimate and a standard error on the linear scale."""

import math
from collections.abc import Iterator
from decimal import Decimal

from scipy.special import stdtrit

from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, Problem, refusal
from testtwice.display import numbers
from testtwice.outcomes.summaries import DEFAULT_CI_LEVEL, confidence_level
from testtwice.plan.checks import in_range
from testtwice.plan.schema import ReportedEstimate
from testtwice.results.analysis import Comparison
from testtwice.scales.effect import EffectScale

STD_ERRORS = 1e-50, 1e50
LOPSIDED = 0.05  # of the interval's width: how far, beyond rounding, its two arms may differ


def comparison_from(typed: ReportedEstimate, key: str, scale: EffectScale, degrees: float) -> Comparison:
    """Raises `InputError`, at a key under `key`. An interval is taken to be from Student's t with these degrees."""
    if typed.estimate is None:
        raise InputError(Problem(f"{key}.estimate", "Give the estimate.", unset=True))
    if reason := scale.why_no_effect(typed.estimate):
        raise refusal(f"{key}.estimate", reason, scale.stored_as)
    if typed.se is not None and typed.ci is not None:
        raise refusal(f"{key}.se", "Give the confidence interval or the standard error, not both.")
    if typed.se is None:
        return Comparison(scale.from_stored(typed.estimate), _std_error_of_interval(typed, key, scale, degrees))
    if typed.ci_level is not None:
        raise refusal(f"{key}.ci_level", "A level belongs to a confidence interval. Give the interval, or remove it.")
    if not in_range(typed.se, *STD_ERRORS):
        raise refusal(f"{key}.se", "The standard error must be a number above 0.")
    return Comparison(scale.from_stored(typed.estimate), float(typed.se))


def _std_error_of_interval(typed: ReportedEstimate, key: str, scale: EffectScale, degrees: float) -> float:
    if typed.ci is None or any(map(math.isnan, typed.ci)):
        message = "Give both limits of the confidence interval, or the standard error."
        raise InputError(Problem(f"{key}.ci", message, unset=True))
    for limit in typed.ci:
        if reason := scale.why_no_effect(limit):
            raise refusal(f"{key}.ci", reason, scale.stored_as)
    lower, estimate, upper = _linear(typed, scale)
    if upper - lower < STD_ERRORS[0]:
        raise refusal(f"{key}.ci", "Give the lower limit first, and then an upper limit that is above it.")
    if not lower <= estimate <= upper:
        raise refusal(
            f"{key}.ci",
            f"The interval from {scale.typed(lower)} to {scale.typed(upper)} leaves out its estimate of "
            f"{scale.typed(estimate)}. Check the three numbers against the report.",
        )
    level = confidence_level(typed.ci_level, key)
    return (upper - lower) / 2 / float(stdtrit(degrees, (1 + level) / 2))


def as_printed(typed: ReportedEstimate, scale: EffectScale) -> str:
    """Just as it was typed, such as "0.74 (95% interval 0.53 to 1.03)"."""

    def number(stored: float | None) -> str:
        return "not given" if stored is None else numbers.typed(scale.as_typed(stored))

    if typed.ci is None:
        return f"{number(typed.estimate)} ({scale.std_error_heading.lower()} {number(typed.se)})"
    level = numbers.percent(typed.ci_level or DEFAULT_CI_LEVEL)
    return f"{number(typed.estimate)} ({level} interval {number(typed.ci[0])} to {number(typed.ci[1])})"


def about_lopsided(typed: ReportedEstimate, key: str, scale: EffectScale, name: str) -> Iterator[Caution]:
    """A normal interval has its estimate in the middle, on the linear scale. `typed` has passed `comparison_from`."""
    if typed.ci is None or typed.estimate is None:
        return
    lower, estimate, upper = _linear(typed, scale)
    decimals = max(_decimals(number) for number in (typed.estimate, *typed.ci))

    def rounding(stored: float) -> float:
        """How far the report's own rounding could have moved it."""
        return scale.from_stored(stored + 0.5 * 10.0**-decimals) - scale.from_stored(stored)

    allowed = rounding(typed.ci[0]) + rounding(typed.ci[1]) + 2 * rounding(typed.estimate) + LOPSIDED * (upper - lower)
    if abs(lower + upper - 2 * estimate) > allowed:
        middle = scale.amounts((upper - lower) / 4)((lower + upper) / 2)
        yield Caution(
            "lopsided-interval",
            Severity.GRAVE,
            f"{key}.ci",
            f"The interval {name} is lopsided: it is centred on {middle}, and its estimate is {scale.typed(estimate)}.",
            "That suggests a typing slip, or the wrong measure. If the report does say this, its interval is not a "
            "normal one, and the tests here are approximate.",
        )


def _linear(typed: ReportedEstimate, scale: EffectScale) -> tuple[float, ...]:
    """The lower limit, the estimate and the upper limit."""
    assert typed.ci is not None and typed.estimate is not None
    return tuple(scale.from_stored(float(number)) for number in (typed.ci[0], typed.estimate, typed.ci[1]))


def _decimals(number: float) -> int:
    return max(-int(Decimal(repr(float(number))).normalize().as_tuple().exponent), 0)
