"""Cox's proportional hazards model, with strata, subject weights, and Efron's or Breslow's handling of ties.

The formulas are in Therneau and Grambsch, Modeling Survival Data (2000): the partial likelihood, ties, score residuals
and weights. After one sort, each step is linear in the subjects.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.special import chdtrc

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.regression.glm import (
    NoEstimateError,
    Regression,
    independent_columns,
    spread_out,
    standardise,
    weighted_products,
)


@dataclass(frozen=True, eq=False)
class RiskSets:
    """Subjects stand by stratum, latest time first, and the censored before the events at their time.

    Those at risk at an event time are then everyone from the stratum's start to that time's last event.
    The subjects fall into runs, two for each event time: those who join the risk set there without an event
    (a run that may be empty), and those who have the event. Anyone censored before the first event of their
    stratum is never at risk of one, and is left out.
    """

    order: Ints  # which subject stands at each place
    times: Floats  # each stratum's event times, latest first
    run_lengths: Ints
    strata: tuple[slice, ...]  # each stratum's event times
    late: Ints | None = None  # the places of those who enter only after some event time of their stratum
    before_entry: Ints | None = None  # for each of them, the latest such time: from there back they are taken out

    @classmethod
    def of(cls, times: Floats, events: Mask, strata: Ints | None = None, entries: Floats | None = None) -> "RiskSets":
        """Times are 0 or more, strata are whole numbers, and there is at least one event."""
        order = _latest_first(times, events, strata)
        times, events = times[order], events[order]
        new_stratum = np.zeros(len(order), dtype=bool)
        if strata is not None:
            strata = strata[order]
            new_stratum[1:] = strata[1:] != strata[:-1]
        new_stratum[0] = True
        tied_to_previous = np.r_[False, events[1:] & events[:-1] & (times[1:] == times[:-1])] & ~new_stratum
        firsts = np.flatnonzero(events & ~tied_to_previous)
        ends = np.flatnonzero(events & ~np.r_[tied_to_previous[1:], False]) + 1

        stratum_starts = np.flatnonzero(new_stratum)
        own_start = stratum_starts[np.searchsorted(stratum_starts, firsts, side="right") - 1]
        joined_from = np.maximum(np.r_[0, ends[:-1]], own_start)
        edges = np.r_[np.flatnonzero(np.diff(own_start, prepend=-1)), len(firsts)].tolist()
        spans = tuple(map(slice, edges[:-1], edges[1:]))
        at_risk = np.concatenate([order[joined_from[span.start] : ends[span.stop - 1]] for span in spans])
        sets = cls(at_risk, times[firsts], np.column_stack([firsts - joined_from, ends - firsts]).ravel(), spans)
        return sets if entries is None else sets._entered_at(entries[at_risk])

    def _entered_at(self, entries: Floats) -> "RiskSets":
        """A subject is at risk at t only if entry < t."""
        starts, late, before = self._run_layout[1], [], []
        for span in self.strata:
            own = np.arange(starts[2 * span.start], starts[2 * span.stop])
            own = own[entries[own] >= self.times[span.stop - 1]]
            late.append(own)
            before.append(span.start + np.searchsorted(-self.times[span], -entries[own]))
        return replace(self, late=np.concatenate(late), before_entry=np.concatenate(before))

    @property
    def event_counts(self) -> Ints:
        """How many have the event at each event time."""
        return self.run_lengths[1::2]

    @cached_property
    def _run_layout(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """As a sparse matrix with a row for each run has it: the subjects' places, and where each run starts."""
        return np.arange(len(self.order), dtype=np.int32), np.r_[0, np.cumsum(self.run_lengths)].astype(np.int32)

    def totals(self, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted sum of values at each event time: over everyone at risk, and over those with the event."""
        runs = scipy.sparse.csr_array((weights, *self._run_layout), shape=(len(self.run_lengths), len(self.order)))
        by_run = np.asarray(runs @ values)
        without_event, with_event = by_run[::2], by_run[1::2]
        at_risk = without_event + with_event
        if self.late is not None and self.before_entry is not None:
            at_risk -= np.bincount(self.before_entry, weights[self.late] * values[self.late], len(at_risk))
        for span in self.strata:
            np.cumsum(at_risk[span], out=at_risk[span])
        return at_risk, with_event

    def accumulated(self, increments: Floats, spared: Floats) -> Floats:
        """For each subject, the sum of `increments` over the event times at which they are at risk.

        Those who have the event at a time are `spared` that much of its increment.
        """
        so_far = np.empty(len(increments))
        for span in self.strata:
            so_far[span] = np.cumsum(increments[span][::-1])[::-1]
        sums = self.for_subjects(so_far, so_far - spared)
        if self.late is not None:
            sums[self.late] -= so_far[self.before_entry]
        return sums

    def for_subjects(self, without_event: Floats, with_event: Floats) -> Floats:
        """Give each subject the value of their run."""
        return np.repeat(np.column_stack([without_event, with_event]).ravel(), self.run_lengths)


def _latest_first(times: Floats, events: Mask, strata: Ints | None) -> Ints:
    # Numbers of one sign sort as their bits do. Shifting the sign out makes room for the flag, so one sort does both.
    keys = (np.ascontiguousarray(times, dtype=np.float64).view(np.uint64) << np.uint64(1)) | ~events
    order = np.argsort(~keys)
    return order if strata is None else order[np.argsort(strata[order], kind="stable")]


Ties = Literal["efron", "breslow"]

MOST_STEPS = 60
MOST_HALVINGS = 40
SETTLED = 1e-12  # of the events' total weight: the gain in log-likelihood that a further step must promise
STILL_MOVING = 1e-3  # a standardised coefficient that moves this far for no gain is on its way to infinity
LONGEST_STEP = 5.0
LEAST_LOG_RISK = -300.0  # so that a risk set's total, and its square, stay above 0


@dataclass(frozen=True, eq=False)
class CoxFit(Regression):
    """The influences are weighted dfbeta, so the robust errors are Lin and Wei's (1989)."""

    at_maximum: "Evaluation"
    fitted: Mask  # the columns that it holds: those that are not collinear with others


def fit_cox(
    times: Floats,
    events: Mask,
    columns: Floats,
    weights: Floats,
    strata: Ints | None = None,
    ties: Ties = "efron",
    entries: Floats | None = None,
) -> CoxFit:
    """`columns` has a row for each column. Weights are positive, and there is at least one event."""
    risk_sets = RiskSets.of(times, events, strata, entries)
    standardised, ordered_weights = columns.take(risk_sets.order, axis=1), weights[risk_sets.order]
    spreads = standardise(standardised, ordered_weights)
    likelihood = PartialLikelihood(risk_sets, ordered_weights, ties)
    start = Evaluation(likelihood, standardised, np.zeros(len(columns)))
    information = start.information()
    fitted = independent_columns(information, np.full(len(columns), likelihood.event_weight))
    if not fitted.any():
        raise NoEstimateError
    if not fitted.all():
        start = Evaluation(likelihood, standardised[fitted], np.zeros(fitted.sum()))
        information, spreads = information[np.ix_(fitted, fitted)], spreads[fitted]
    best, covariance, finite = _maximise(start, information)

    reported = fitted.copy()
    reported[fitted] = finite
    in_units = covariance[finite] / spreads[finite, None]
    influences = np.zeros((finite.sum(), len(times)))
    for row, direction in zip(influences, in_units, strict=True):
        row[risk_sets.order] = best.score_residuals(direction)
    return CoxFit(
        coefficients=spread_out((best.coefficients / spreads)[finite], reported),
        model_errors=spread_out(np.sqrt(covariance.diagonal()[finite]) / spreads[finite], reported),
        influences=spread_out(influences, reported),
        at_maximum=best,
        fitted=fitted,
    )


def _maximise(current: "Evaluation", information: Floats) -> tuple["Evaluation", Floats, Mask]:
    """Newton's method. Gives the maximum, the inverse information there, and which coefficients are finite.

    A level with no event sends its own coefficient to infinity, while the likelihood and the others settle.
    """
    try:
        for _ in range(MOST_STEPS):
            score = current.score()
            step = np.linalg.solve(information, score)
            settled = abs(step @ score) < SETTLED * current.likelihood.event_weight
            current = _no_worse(current, step * min(1.0, LONGEST_STEP / (np.abs(step).max() or 1.0)))
            information = current.information()
            if settled:
                covariance = np.linalg.inv(information).astype(float)
                informed = covariance.diagonal() * current.likelihood.event_weight < 1e-2 / SETTLED
                return current, covariance, (np.abs(step) < STILL_MOVING) & (covariance.diagonal() > 0) & informed
    except np.linalg.LinAlgError as error:
        raise NoEstimateError from error
    raise NoEstimateError


def _no_worse(current: "Evaluation", step: Floats) -> "Evaluation":
    rounding = 1e-11 * (abs(current.log_likelihood) + current.likelihood.event_weight)
    for _ in range(MOST_HALVINGS):
        tried = Evaluation(current.likelihood, current.columns, current.coefficients + step)
        if tried.log_likelihood >= current.log_likelihood - rounding:
            return tried
        step = step / 2
    raise NoEstimateError


class PartialLikelihood:
    """What does not depend on the coefficients.

    The likelihood has a term for each event. Under Efron's rule, the j-th of d tied events (from 0) faces a risk set
    from which the fraction j/d of the tied subjects has left, and carries their mean weight. Under Breslow's none has
    left, so one term serves for all d.
    """

    def __init__(self, risk_sets: RiskSets, weights: Floats, ties: Ties) -> None:
        self.risk_sets, self.weights = risk_sets, weights
        counts = risk_sets.event_counts
        self.weight_of_events = weights * risk_sets.for_subjects(np.zeros(len(counts)), np.ones(len(counts)))
        self.weight_at_time = risk_sets.totals(np.ones(len(weights)), weights)[1]
        self.event_weight = float(self.weight_at_time.sum())
        self.terms_at_time = counts if ties == "efron" else np.ones_like(counts)
        self._first_terms = np.cumsum(self.terms_at_time) - self.terms_at_time
        places = np.arange(self.terms_at_time.sum()) - self.for_terms(self._first_terms)
        self.fractions_left = places / self.for_terms(self.terms_at_time)
        self.term_weights = self.for_terms(self.weight_at_time / self.terms_at_time)

    def for_terms(self, at_time: Floats | Ints) -> Floats:
        """Each event time's value, once for each of its terms."""
        return np.repeat(at_time.astype(float, copy=False), self.terms_at_time)

    def by_time(self, terms: Floats) -> Floats:
        """The sum over each event time's terms."""
        return np.add.reduceat(terms, self._first_terms)


class Evaluation:
    """The partial likelihood at some coefficients, and its derivatives.

    A term's mean of the columns is (A − f·D)/total, where A and D are their risk-weighted sums over those at risk
    and those with the event, and f is the fraction that has left. So sums over terms need only A and D at each time.
    """

    def __init__(self, likelihood: PartialLikelihood, columns: Floats, coefficients: Floats) -> None:
        self.likelihood, self.columns, self.coefficients = likelihood, columns, coefficients
        self._sets = likelihood.risk_sets
        linear = coefficients @ columns
        linear -= linear.max()
        at_events = likelihood.weight_of_events @ linear
        self._risks = np.exp(np.maximum(linear, LEAST_LOG_RISK, out=linear), out=linear)
        at_risk, with_event = self._sets.totals(self._risks, likelihood.weights)
        np.maximum(at_risk, with_event, out=at_risk)  # taking out late entries can round it below
        self._risks *= likelihood.weights
        left = likelihood.fractions_left
        totals = likelihood.for_terms(at_risk) - left * likelihood.for_terms(with_event)
        self.log_likelihood = float(at_events - likelihood.term_weights @ np.log(totals))

        # By time: the sums of weight·fᵏ/total, and of weight·fᵏ/total², for k = 0, 1 and 2.
        hazards = likelihood.term_weights / totals
        squares = hazards / totals
        self._hazard = likelihood.by_time(hazards), likelihood.by_time(hazards * left)
        self._square = tuple(likelihood.by_time(terms) for terms in (squares, squares * left, squares * left * left))
        self._expected = self._expected_events(1.0)

    def score(self, factor: Floats | None = None) -> Floats:
        """The log-likelihood's gradient. With a `factor` for each event time, its terms are multiplied by that."""
        observed, expected = self.likelihood.weight_of_events, self._expected
        if factor is not None:
            observed, expected = observed * self._sets.for_subjects(factor, factor), self._expected_events(factor)
        score: Floats = self.columns @ (observed - expected)
        return score

    def information(self, factor: Floats | None = None) -> Floats:
        """The sum over terms of the columns' covariance in the risk set, with a `factor` as in `score`."""
        expected = self._expected if factor is None else self._expected_events(factor)
        whole, once, twice = self._square if factor is None else (factor * each for each in self._square)
        at_risk, with_event = np.empty((2, len(self.columns), len(whole)))
        for index, column in enumerate(self.columns):
            at_risk[index], with_event[index] = self._sets.totals(column, self._risks)
        squared_means = (at_risk * whole - with_event * once) @ at_risk.T
        squared_means += (with_event * twice - at_risk * once) @ with_event.T
        return weighted_products(self.columns, expected) - squared_means

    def score_residuals(self, direction: Floats) -> Floats:
        """Each subject's weighted share of the score, along a direction in the columns."""
        column = direction @ self.columns
        at_risk, with_event = self._sets.totals(column, self._risks)
        (hazard, hazard_left), (whole, once, twice) = self._hazard, self._square
        mean_at_event = (at_risk * hazard - with_event * hazard_left) / self.likelihood.weight_at_time
        mean_by_hazard = self._sets.accumulated(
            at_risk * whole - with_event * once, at_risk * once - with_event * twice
        )
        # weight·event·(column − mean at the event) − expected·column + risk·Σ hazard·mean, without large temporaries
        residuals = self._sets.for_subjects(-mean_at_event, -mean_at_event)
        residuals += column
        residuals *= self.likelihood.weight_of_events
        residuals -= np.multiply(column, self._expected, out=column)
        residuals += np.multiply(mean_by_hazard, self._risks, out=mean_by_hazard)
        return residuals

    def _expected_events(self, factor: Floats | float) -> Floats:
        """Each subject's weighted risk, times the baseline hazard that they lived through."""
        hazard, hazard_left = self._hazard
        return self._risks * self._sets.accumulated(factor * hazard, factor * hazard_left)


@dataclass(frozen=True)
class DriftTest:
    """A chi-squared test that some coefficients are constant over time."""

    chi_squared: float
    degrees_of_freedom: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees_of_freedom, self.chi_squared))


def drift_tests(
    fit: CoxFit, times: Floats, events: Mask, terms: list[Ints], entries: Floats | None = None
) -> list[DriftTest | None]:
    """A test for each term, which is a list of columns. It is None where the data cannot show a drift.

    It is the score test that a coefficient does not drift with g(t), where g is one less the Kaplan–Meier curve of all
    the fit's subjects, just before t.
    """
    at_maximum = fit.at_maximum
    drift = _time_scale(at_maximum.likelihood.risk_sets, times, events, entries)
    finite = np.isfinite(fit.coefficients)
    among_fitted = np.flatnonzero(finite[fit.fitted])
    block = np.ix_(among_fitted, among_fitted)
    constant, mixed, drifting = (at_maximum.information(factor)[block] for factor in (None, drift, drift**2))
    score = at_maximum.score(drift)[among_fitted]
    variance = drifting - mixed @ np.linalg.solve(constant, mixed)  # given that the coefficients were estimated
    place = np.cumsum(finite) - 1
    return [_score_test(score, variance, constant, place[term[finite[term]]]) for term in terms]


def _score_test(score: Floats, variance: Floats, constant: Floats, columns: Ints) -> DriftTest | None:
    if not len(columns):
        return None
    own, sizes = variance[np.ix_(columns, columns)], np.sqrt(constant.diagonal()[columns])
    if np.linalg.eigvalsh(own / np.outer(sizes, sizes))[0] < 1e-10:
        return None
    return DriftTest(float(score[columns] @ np.linalg.solve(own, score[columns])), len(columns))


def _time_scale(risk_sets: RiskSets, times: Floats, events: Mask, entries: Floats | None) -> Floats:
    """g at each event time of each stratum, centred over the events. As in R, it ignores strata and weights."""
    event_times, counts = np.unique(times[events], return_counts=True)
    at_risk = len(times) - np.searchsorted(np.sort(times), event_times)
    if entries is not None:
        at_risk -= len(entries) - np.searchsorted(np.sort(entries), event_times)
    failed_before = 1 - np.r_[1.0, np.cumprod(1 - counts / at_risk)[:-1]]
    centred: Floats = failed_before - np.average(failed_before, weights=counts)
    return centred[np.searchsorted(event_times, risk_sets.times)]
