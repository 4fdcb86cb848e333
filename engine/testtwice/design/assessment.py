"""A plan's design to all that is reported of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.core.errors import raise_any, refusal
from testtwice.design.power import Scenario, resized, sample_size
from testtwice.display.axes import round_grid
from testtwice.outcomes.checks import model_problems, tool_problems
from testtwice.plan import checks
from testtwice.plan.checks import design_problems
from testtwice.plan.schema import FORMAT, Design, DesignGroup, Plan
from testtwice.results.analysis import Groups
from testtwice.results.design import Against, Assumed, AtBias, DesignResults, Power, PowerAlong, PowerCurve, Simulated
from testtwice.scales.effect import BenefitScale

POINTS = 41
GROUPS = ("treated", "control", "external")


def scenario_of(plan: Plan, observed: Groups | None) -> Scenario:
    """Of `[design]`; or of `[power]`, where sizes and SDs that are not given are the study's own."""
    key, design = ("design", plan.design) if observed is None else ("power", plan.power)
    design = design or Design()
    raise_any([*tool_problems(plan, key), *model_problems(plan)])
    groups = [_filled(getattr(design, name), observed, name) for name in GROUPS]
    problems = [*design_problems(design, groups, key), *checks.hypothesis_problems(plan.hypothesis)]
    raise_any([*problems, *checks.borrowing_problems(plan.borrowing, for_design=observed is None)])
    scale, weight = BenefitScale.of(plan.hypothesis), plan.borrowing.weight
    scenario = Scenario(
        sizes=np.array([group.n for group in groups], dtype=float),
        sds=np.array([group.sd for group in groups], dtype=float),
        effect=scale.flip(design.true_effect or 0.0) - scale.null,
        true_bias=design.true_bias,
        bias_bound=plan.borrowing.bias_bound,
        weight=None if isinstance(weight, str) else weight[0],
        alpha=plan.hypothesis.alpha,
    )
    if weight != "oracle":
        return scenario
    if (oracle := scenario.oracle_weight()) is None:
        raise refusal(
            "borrowing.weight",
            "The oracle weight exists only where the claim is true and the true bias is within the bound. "
            "Change those assumptions, or choose another weight.",
        )
    return replace(scenario, weight=oracle)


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
    cautions = gravest_first(_cautions(plan, scenario))
    results = DesignResults(
        format=FORMAT,
        assumed=Assumed(
            tuple(map(int, scenario.sizes)), tuple(scenario.sds.tolist()), design.true_effect or 0.0, design.true_bias
        ),
        power=power,
        type_1_error=error,
        unbiased=_at_bias(scenario, 0.0),
        at_bound=_at_bias(scenario, float(scenario.bias_bound)),
        beyond_bound=_at_bias(scenario, _bias_beyond_bound(scenario)),
        oracle_weight=scenario.oracle_weight(),
        design_sensitivity=scenario.design_sensitivity(),
        sample_size=sample_size(scenario, design.target_power, design.external_fixed),
        curves=tuple(_curves(scenario, BenefitScale.of(plan.hypothesis), design.external_fixed)),
        simulated_power=simulated[0] if simulated else None,
        simulated_type_1_error=simulated[1] if simulated else None,
        warnings=tuple(map(str, cautions)),
    )
    return results, cautions


def _at_bias(scenario: Scenario, bias: float) -> AtBias:
    """A chosen or oracle weight stays as planned."""
    biased = replace(scenario, true_bias=bias)
    return AtBias(bias, float(biased.power()["combined"]), float(biased.under_the_null.power()["combined"]))


def _bias_beyond_bound(scenario: Scenario) -> float:
    """The assumed bias, if it is beyond the bound. Otherwise an excess that the trial could easily fail to notice.

    That is the standard error of the trial's own estimate, to one digit. A multiple of the bound would not do, since
    it would flatter a small bound and say nothing of a bound of 0.
    """
    if scenario.true_bias > scenario.bias_bound:
        return float(scenario.true_bias)
    excess = float(f"{np.sqrt(scenario.variances[:2].sum()):.1g}")
    return float(f"{scenario.bias_bound + excess:.12g}")


def _filled(group: DesignGroup, observed: Groups | None, name: str) -> DesignGroup:
    if observed is None:
        return group
    own = getattr(observed, name)
    return DesignGroup(own.n if group.n is None else group.n, own.sd if group.sd is None else group.sd)


def _curves(scenario: Scenario, scale: BenefitScale, external_fixed: bool) -> Iterator[PowerCurve]:
    """One thing varies, and a chosen or oracle weight stays as planned."""
    error = float(np.sqrt(scenario.variances[:2].sum()))
    effect, bias, bound = float(scenario.effect), float(scenario.true_bias), float(scenario.bias_bound)
    reach = round_grid(max(bound, bias, 0) + 2.5 * error, most_steps=8)[-1]

    def span(low: float, high: float) -> Floats:
        return np.linspace(low, high, POINTS)

    bounds, biases, effects = (
        span(0, reach),
        span(min(bias, 0), reach),
        span(min(effect, 0), max(1.3 * effect, 5 * error)),
    )
    treated = np.unique(span(max(scenario.sizes[0] / 5, 2), 3 * scenario.sizes[0]).round())
    varied: dict[Against, tuple[Floats, Scenario]] = {
        "bias_bound": (bounds, replace(scenario, bias_bound=bounds)),
        "true_bias": (biases, replace(scenario, true_bias=biases)),
        "true_effect": (np.array(list(map(scale.flip, effects + scale.null))), replace(scenario, effect=effects)),
        "treated": (treated, resized(scenario, treated, external_fixed)),
    }
    for against, (values, many) in varied.items():
        power, errors = (
            PowerAlong(*(tuple(np.broadcast_to(rates, len(values)).tolist()) for rates in each.power().values()))
            for each in (many, many.under_the_null)
        )
        yield PowerCurve(against, tuple(values.tolist()), power, errors)


def _cautions(plan: Plan, scenario: Scenario) -> Iterator[Caution]:
    section = "design" if plan.design else "power"
    if scenario.effect <= 0:
        headline = "The true effect lies within the null hypothesis, so every rejection here is an error."
        yield Caution("effect-within-null", Severity.GRAVE, f"{section}.true_effect", headline, "Check its sign.")
    if scenario.true_bias > scenario.bias_bound and scenario.weight_used < 1:
        headline = (
            "The true bias exceeds the bound, so borrowing's type I error exceeds α, and part of the power is bias."
        )
        yield Caution("bias-beyond-bound", Severity.SERIOUS, f"{section}.true_bias", headline)
    if scenario.sizes.min() < checks.SMALL_GROUP:
        headline = "The formulas are for large samples, and a group here is small."
        yield Caution("small-groups", Severity.SERIOUS, section, headline, "Check the design by simulation.")
    if plan.borrowing.several_weights or plan.borrowing.reference == "t":
        headline = "Power is for the one weight of the borrowing test, and the normal reference, unlike the analysis."
        yield Caution("power-of-one-weight", Severity.NOTE, section, headline)
