"""The test that a planned trial would really be analysed by, to set beside the formula for its power.

For rates that is Wilson's test. For a hazard ratio it is two Cox fits, made here for many simulated trials at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from testtwice import paper
from testtwice.core.arrays import Floats, Mask, Numbers
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.design import binomial
from testtwice.design.assumptions import GROUPS, HAZARDS, RATES, kind_of
from testtwice.design.power import BinaryOutcomes, EventTimes, Scenario
from testtwice.design.replicates import DecisionRule, batches, simulate, tally
from testtwice.inference.many_studies import ManyTests
from testtwice.outcomes.fit import welch_degrees
from testtwice.plan.checks import check_draws
from testtwice.plan.schema import Plan, Reference, Simulation
from testtwice.results.design import Simulated

MOST_SUBJECTS = 100_000  # in a trial whose times are simulated
USUAL_DRAWS = 10_000_000  # trials times subjects, which take a few seconds


def simulation_of(plan: Plan) -> Simulation | None:
    """The formulas for rates and hazard ratios are approximations, so their real test is run without being asked."""
    design, kind = plan.design or plan.power, kind_of(plan)
    if design is None or design.simulation is not None or plan.design is None:
        return design.simulation if design else None
    subjects = sum(getattr(design, name).n or 0 for name in GROUPS)
    if kind is HAZARDS and 0 < subjects <= MOST_SUBJECTS:
        return Simulation(replicates=int(np.clip(round(USUAL_DRAWS / subjects, -2), 100, 10_000)))
    return binomial.DEFAULT_SIMULATION if kind is RATES else None


def real_test(scenario: Scenario, reference: Reference, settings: Simulation, progress: Progress) -> Simulated:
    """How often each test is significant in such a trial."""
    outcomes, weights, bound = scenario.outcomes, (float(scenario.weight_used),), float(scenario.bias_bound)
    if isinstance(outcomes, BinaryOutcomes):
        tests = binomial.BinaryTests(scenario.sizes, outcomes.benefit, weights, scenario.alpha, bound)
        rates = np.array(outcomes.rates(scenario.effect, scenario.true_bias)).clip(0, 1)
        return binomial.rejection_rates(tests, rates, settings, progress)
    if not isinstance(outcomes, EventTimes):
        return simulate(scenario, settings, progress)
    subjects = int(scenario.sizes.sum())
    if subjects > MOST_SUBJECTS:
        raise refusal("design.simulation", f"Times are simulated for at most {MOST_SUBJECTS:,} subjects. Leave it out.")
    check_draws(settings.replicates, subjects, "design.simulation.replicates")
    rule = DecisionRule(outcomes.benefit.null, scenario.alpha, weights, reference)
    generator = np.random.default_rng(settings.seed)

    def trials() -> Iterator[ManyTests]:
        for count in batches(settings.replicates, 8 * subjects, "Simulating", progress):
            yield cox_tests(list(drawn_times(scenario, outcomes, count, generator)), outcomes.benefit.sign, rule)

    return tally(trials(), bound, settings)


class Times(NamedTuple):
    """One group's outcomes, with a row for each trial."""

    times: Floats
    failed: Mask


def drawn_times(scenario: Scenario, outcomes: EventTimes, trials: int, random: np.random.Generator) -> Iterator[Times]:
    """A group that states its events is censored at random, at the rate that leaves that many on average."""
    hazards = outcomes.hazards(scenario.effect, scenario.true_bias)
    for size, hazard, share in zip(scenario.sizes, hazards, outcomes.stated_shares, strict=True):
        shape = trials, int(size)
        if share is not None:  # the first of two exponential times is exponential, whichever it is
            yield Times(random.exponential(share / hazard, shape), random.random(shape) < share)
        else:
            event = random.exponential(1 / hazard, shape)
            end = outcomes.follow_up + outcomes.accrual * random.random(shape)
            yield Times(np.minimum(event, end), event < end)


def cox_tests(groups: list[Times], sign: int, rule: DecisionRule) -> ManyTests:
    """As `outcomes/twice/fit.py` joins the two fits. A trial in which either has no estimate rejects nothing."""
    treated, control, external = groups
    own, other, count = _cox(treated, control), _cox(treated, external), treated.times.shape[1]
    own_robust, robust = ((fit.influences**2).sum(axis=1) for fit in (own, other))
    shared = (own.influences[:, :count] * other.influences[:, :count]).sum(axis=1)
    external_share = (other.influences[:, count:] ** 2).sum(axis=1) / robust
    sides = np.maximum([[count - 1], [external.times.shape[1] - 1]], 2)
    external_degrees = welch_degrees(np.array([1 - external_share, external_share]), sides, rule.reference)

    def degrees(weight: Numbers) -> Floats:
        return external_degrees / np.float64(1 - weight)

    assert not isinstance(rule.weights, str)
    means = paper.Means(0.0, -sign * own.estimate, -sign * other.estimate)
    variances = paper.Variances(0.0, own.variance, robust, C0e=shared * np.sqrt(own.variance / own_robust))
    return ManyTests(means, variances, rule.null, rule.weights, False, rule.alpha, degrees)


class _CoxFits(NamedTuple):
    estimate: Floats  # the log hazard ratio; NaN where it is not finite
    variance: Floats  # the model's own
    influences: Floats  # a column for each subject, with the treated first


def _cox(treated: Times, controls: Times) -> _CoxFits:
    """With treatment as the only covariate and no tied events, a risk set is just its two counts."""
    order = np.hstack([treated.times, controls.times]).argsort(axis=1)
    failed = np.take_along_axis(np.hstack([treated.failed, controls.failed]), order, axis=1)
    is_treated = order < treated.times.shape[1]
    treated_left = is_treated[:, ::-1].cumsum(axis=1, dtype=float)[:, ::-1]
    controls_left = np.arange(order.shape[1], 0, -1) - treated_left
    telling = failed & (treated_left > 0) & (controls_left > 0)
    finite = (telling & is_treated).any(axis=1) & (telling & ~is_treated).any(axis=1)
    estimate, observed = np.where(finite, 0.0, np.nan), (failed & is_treated).sum(axis=1)
    for _ in range(50):
        ratio = np.exp(estimate)[:, None]
        at_risk = treated_left * ratio + controls_left
        chance = treated_left * ratio / at_risk  # that an event at this time is a treated subject's
        expected = failed * chance
        information = (expected * (1 - chance)).sum(axis=1)
        step = (observed - expected.sum(axis=1)) / information
        if not (np.abs(step) > 1e-7).any():
            break
        estimate = estimate + np.clip(step, -1, 1)
    hazard, treated_part = (failed / at_risk).cumsum(axis=1), (expected / at_risk).cumsum(axis=1)
    residuals = failed * is_treated - expected - np.where(is_treated, ratio * (hazard - treated_part), -treated_part)
    influences = np.empty_like(residuals)
    np.put_along_axis(influences, order, residuals / information[:, None], axis=1)
    return _CoxFits(estimate, 1 / information, influences)
