"""Median times from a Kaplan–Meier curve, with Brookmeyer and Crowley's (1982) intervals, as R's `survfit` has them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from testtwice.core.arrays import Floats, Mask

LEVEL = 0.95
ROUNDING = float(np.sqrt(np.finfo(float).eps))  # within this of a half, a curve is at a half

Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Median:
    """None stands for a time that is not reached. The two intervals differ in the scale of the curve's own limits."""

    time: float | None
    log_limits: Limits  # R's default
    log_log_limits: Limits  # SAS's default
    ends_at_half: bool  # the curve comes to exactly a half, and never falls below


def median_time(times: Floats, events: Mask, weights: Floats) -> Median:
    """The time by which half have had the event."""
    steps, survival, log_error = _product_limit(times, events, weights)
    margin = float(ndtri((1 + LEVEL) / 2)) * log_error
    inside = np.where((survival > 0) & (survival < 1), survival, np.nan)  # a curve at 0 has no limits
    log_band = inside * np.exp(-margin), inside * np.exp(margin)
    with np.errstate(over="ignore"):
        log_log_band = inside ** np.exp(-margin / np.log(inside)), inside ** np.exp(margin / np.log(inside))
    return Median(
        _halfway(steps, survival),
        (_halfway(steps, log_band[0]), _halfway(steps, log_band[1])),
        (_halfway(steps, log_log_band[0]), _halfway(steps, log_log_band[1])),
        ends_at_half=bool(len(survival) and abs(survival[-1] - 0.5) < ROUNDING),
    )


def median_follow_up(times: Floats, events: Mask, weights: Floats) -> float | None:
    """By the reverse Kaplan–Meier curve, in which censoring is the event (Schemper and Smith 1996)."""
    steps, followed, _ = _product_limit(times, ~events, weights)
    return _halfway(steps, followed)


def _product_limit(times: Floats, events: Mask, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The event times, the curve from each on, and the standard error of its logarithm.

    That error is the infinitesimal jackknife's, which is Greenwood's when the weights are equal.
    """
    distinct, place = np.unique(times, return_inverse=True)
    failed, censored, failed_squares, censored_squares = (
        np.bincount(place, values * chosen).astype(float)
        for values in (weights, weights**2)
        for chosen in (events, ~events)
    )
    survivors = _after(failed + censored) + censored
    at_risk = survivors + failed
    jump = np.divide(1, survivors, out=np.zeros(len(distinct)), where=survivors > 0)
    # A subject's influence on the logarithm is their weight times this sum so far, less the jump at their own event.
    greenwood = np.cumsum(failed / at_risk * jump)
    gone = np.cumsum(failed_squares * (greenwood - jump) ** 2 + censored_squares * greenwood**2)
    variance = gone + _after(failed_squares + censored_squares) * greenwood**2
    steps = failed > 0
    return distinct[steps], np.cumprod(survivors / at_risk)[steps], np.sqrt(variance[steps])


def _after(values: Floats) -> Floats:
    """The sum of the later entries."""
    later: Floats = np.r_[np.cumsum(values[:0:-1])[::-1], 0.0]
    return later


def _halfway(times: Floats, curve: Floats) -> float | None:
    """When the curve reaches a half. If it rests at exactly a half, the middle of that stretch."""
    reached = np.flatnonzero(curve < 0.5 + ROUNDING)
    if not len(reached):
        return None
    first, lower = reached[0], reached[curve[reached] < curve[reached[0]]]
    if curve[first] > 0.5 - ROUNDING and len(lower):
        return float((times[first] + times[lower[0]]) / 2)
    return float(times[first])
