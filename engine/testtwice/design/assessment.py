"""A plan's design to all that is reported of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.design.assumptions import MEANS, kind_of, scenario_of
from testtwice.design.power import BinaryOutcomes, NormalOutcomes, Scenario, resized, sample_size
from testtwice.display import numbers
from testtwice.outcomes.registry import scale_of
from testtwice.plan import checks
from testtwice.plan.schema import FORMAT, Design, Plan
from testtwice.results.analysis import Groups
from testtwice.results.design import (
    Against,
    Assumed,
    AtBias,
    DesignResults,
    Power,
    PowerAlong,
    PowerCurve,
    Rate,
    Simulated,
)
from testtwice.scales.effect import EffectScale
from testtwice.scales.ratio import RatioScale

POINTS = 41
# How far the real test may stray from the formula without a caution: in power, and as a share of α.
POWER_SHORTFALL, ERROR_EXCESS = 0.03, 0.2


def assess(
    plan: Plan, observed: Groups | None, simulated: tuple[Simulated, Simulated] | None
) -> tuple[DesignResults, tuple[Caution, ...]]:
    """The power, type I error and sample size under the plan's assumptions, with any cautions about them."""
    scenario, design = scenario_of(plan, observed), plan.design or plan.power or Design()
    weight = float(scenario.weight_used)
    power, error = (
        Power(**{test: float(rate) for test, rate in each.power().items()}, weight=weight)
        for each in (scenario, scenario.under_the_null)
    )
    scale, sensitivity = scale_of(plan), scenario.design_sensitivity()
    cautions = gravest_first([*_cautions(plan, scenario), *_about_real_test(plan, power, error, simulated)])
    results = DesignResults(
        format=FORMAT,
        assumed=_assumed(scenario, design, scale),
        power=power,
        type_1_error=error,
        unbiased=_at_bias(scenario, 0.0, scale),
        at_bound=_at_bias(scenario, float(scenario.bias_bound), scale),
        beyond_bound=_at_bias(scenario, _bias_beyond_bound(scenario, scale), scale),
        oracle_weight=scenario.oracle_weight(),
        design_sensitivity=None if sensitivity is None else scale.stored(sensitivity),
        sample_size=sample_size(scenario, design.target_power, design.external_fixed),
        curves=tuple(_curves(plan, scenario, design.external_fixed)),
        simulated_power=simulated[0] if simulated else None,
        simulated_type_1_error=simulated[1] if simulated else None,
        warnings=tuple(map(str, cautions)),
    )
    return results, cautions


def _assumed(scenario: Scenario, design: Design, scale: EffectScale) -> Assumed:
    outcomes, events = scenario.outcomes, scenario.events
    rates = outcomes.rates(scenario.effect, scenario.true_bias) if isinstance(outcomes, BinaryOutcomes) else None
    return Assumed(
        n=tuple(map(int, scenario.sizes)),
        sd=tuple(outcomes.sds.tolist()) if isinstance(outcomes, NormalOutcomes) else None,
        rates=None if rates is None else tuple(np.array(rates).clip(0, 1).round(12).tolist()),
        events=None if events is None else tuple(events.round(9).tolist()),
        true_effect=design.true_effect or 0.0,
        true_bias=scale.stored(float(scenario.true_bias)),
    )


def _at_bias(scenario: Scenario, bias: float, scale: EffectScale) -> AtBias:
    """Or at the largest bias that the control rate leaves room for. A chosen or oracle weight stays as planned."""
    bias = min(bias, scenario.outcomes.largest_bias)
    biased = replace(scenario, true_bias=bias)
    power, error = (float(each.power()["combined"]) for each in (biased, biased.under_the_null))
    return AtBias(scale.stored(bias), power, error)


def _bias_beyond_bound(scenario: Scenario, scale: EffectScale) -> float:
    """The assumed bias, if it is beyond the bound. Otherwise an excess that the trial could easily fail to notice.

    That is the standard error of the trial's own estimate, to one digit. A multiple of the bound would not do, since
    it would flatter a small bound and say nothing of a bound of 0.
    """
    if scenario.true_bias > scenario.bias_bound:
        return float(scenario.true_bias)
    excess = numbers.significant(np.sqrt(scenario.variances[:2].sum()), 1)
    beyond = numbers.significant(float(scenario.bias_bound) + excess, 12)
    if isinstance(scale, RatioScale):
        return scale.from_shown(round(scale.shown(beyond), numbers.decimals_for(excess, digits=2)))
    return beyond


def _curves(plan: Plan, scenario: Scenario, external_fixed: bool) -> Iterator[PowerCurve]:
    """One thing varies, and a chosen or oracle weight stays as planned."""
    scale, outcomes = scale_of(plan), scenario.outcomes
    benefit, error = scale.benefit(plan.hypothesis), float(np.sqrt(scenario.variances[:2].sum()))
    effect, bias, bound = float(scenario.effect), float(scenario.true_bias), float(scenario.bias_bound)
    reach = scale.round_bounds(max(bound, bias, 0) + 2.5 * error, most_steps=8)[-1]

    def span(low: float, high: float) -> Floats:
        return np.linspace(low, high, POINTS)

    bounds = span(0, reach)
    biases = span(min(bias, 0), min(reach, outcomes.largest_bias))
    effects = span(min(effect, 0), min(max(1.3 * effect, 5 * error), outcomes.largest_effect))
    treated = np.unique(span(max(scenario.sizes[0] / 5, 2), 3 * scenario.sizes[0]).round())
    varied: dict[Against, tuple[Floats, Scenario]] = {
        "bias_bound": (bounds, replace(scenario, bias_bound=bounds)),
        "true_bias": (biases, replace(scenario, true_bias=biases)),
        "true_effect": (np.array(list(map(benefit.flip, effects + benefit.null))), replace(scenario, effect=effects)),
        "treated": (treated, resized(scenario, treated, external_fixed)),
    }
    for against, (values, many) in varied.items():
        power, errors = (
            PowerAlong(*(tuple(np.broadcast_to(rates, len(values)).tolist()) for rates in each.power().values()))
            for each in (many, many.under_the_null)
        )
        stored = values.tolist() if against == "treated" else map(scale.stored, values.tolist())
        yield PowerCurve(against, tuple(stored), power, errors)


def _cautions(plan: Plan, scenario: Scenario) -> Iterator[Caution]:
    section = "design" if plan.design else "power"
    if scenario.effect <= 0:
        headline = "The true effect lies within the null hypothesis, so every rejection here is an error."
        remedy = f"Check {'which side of 1 it lies on' if isinstance(scale_of(plan), RatioScale) else 'its sign'}."
        yield Caution("effect-within-null", Severity.GRAVE, f"{section}.true_effect", headline, remedy)
    if scenario.true_bias > scenario.bias_bound and scenario.weight_used < 1:
        headline = (
            "The true bias exceeds the bound, so borrowing's type I error exceeds α, and part of the power is bias."
        )
        yield Caution("bias-beyond-bound", Severity.SERIOUS, f"{section}.true_bias", headline)
    if isinstance(scenario.outcomes, NormalOutcomes) and scenario.sizes.min() < checks.SMALL_GROUP:
        headline = "The formulas are for large samples, and a group here is small."
        yield Caution("small-groups", Severity.SERIOUS, section, headline, "Check the design by simulation.")
    if plan.borrowing.several_weights or plan.borrowing.reference == "t":
        headline = "Power is for the one weight of the borrowing test, and the normal reference, unlike the analysis."
        yield Caution("power-of-one-weight", Severity.NOTE, section, headline)


def _about_real_test(
    plan: Plan, power: Power, error: Power, simulated: tuple[Simulated, Simulated] | None
) -> Iterator[Caution]:
    """The headline and the sample size are the formula's, so say where that flatters a design for rates or times."""
    if simulated is None or kind_of(plan) is MEANS:
        return

    def beyond_chance(real: Rate, formula: float) -> float:
        return abs(real.rate - formula) - 2 * real.monte_carlo_error

    real_power, real_error, alpha = simulated[0].combined, simulated[1].combined, plan.hypothesis.alpha
    if real_power.rate < power.combined and beyond_chance(real_power, power.combined) > POWER_SHORTFALL:
        headline = (
            f"The real combined test has {numbers.share(real_power.rate)} power, and not the formula's "
            f"{numbers.share(power.combined)}."
        )
        remedy = "The sample sizes are the formula's too, so try larger groups until the real test has enough."
        yield Caution("formula-overstates-power", Severity.SERIOUS, "design", headline, remedy)
    expected = max(error.combined, alpha)
    if real_error.rate > expected and beyond_chance(real_error, expected) > ERROR_EXCESS * expected:
        headline = (
            f"The real combined test's type I error is {numbers.share(real_error.rate, 2)}, and not the formula's "
            f"{numbers.share(error.combined, 2)}."
        )
        yield Caution("formula-understates-error", Severity.SERIOUS, "design", headline)
