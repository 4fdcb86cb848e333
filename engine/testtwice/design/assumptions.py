"""The outcomes that a trial can be planned for, what each needs to be assumed, and the checks of those assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from testtwice.core.errors import InputError, Problem, raise_any, refusal
from testtwice.design.power import AssumedOutcomes, BinaryOutcomes, EventTimes, NormalOutcomes, Scenario
from testtwice.display import numbers
from testtwice.outcomes.checks import model_problems, stray_settings, testing_problems, tool_problems
from testtwice.outcomes.registry import MODELS, model_of, scale_of
from testtwice.plan import checks
from testtwice.plan.checks import in_range
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Design, DesignGroup, ModelSettings, Plan
from testtwice.results.analysis import Groups
from testtwice.scales.effect import BenefitScale

GROUPS = ("treated", "control", "external")
TIMING = ("median_survival", "accrual", "follow_up")


@dataclass(frozen=True)
class DesignKind:
    """An outcome model that a trial can be planned for, with the keys of a design that are for it alone."""

    title: str
    model: ModelSettings
    keys: tuple[str, ...]


MEANS = DesignKind("Difference in means", ModelSettings(), tuple(f"{group}.sd" for group in GROUPS))
RATES = DesignKind("Difference in rates", ModelSettings("binary"), ("control_rate",))
HAZARDS = DesignKind(
    "Hazard ratio",
    ModelSettings("time-to-event", measure="hazard-ratio"),
    (*(f"{group}.events" for group in GROUPS), *TIMING),
)
KINDS = (MEANS, RATES, HAZARDS)


def kind_of(plan: Plan) -> DesignKind | None:
    return next((kind for kind in KINDS if model_of(kind.model) is model_of(plan.model)), None)


def with_kind(plan: Plan, kind: DesignKind) -> Plan:
    """The sizes are kept. The direction, the effect and the bound meant something else, and are asked for again."""
    if kind is kind_of(plan):
        return plan
    plan = with_value(plan, "hypothesis.better", None)
    design = structs.replace(plan.design or Design(), true_effect=None, true_bias=1.0 if kind is HAZARDS else 0.0)
    # A new NaN, since a bound that an edit of the model leaves untouched is put back to 0.
    borrowing = structs.replace(plan.borrowing, bias_bound=float("nan"), bias_ratio=None)
    return without_strays(structs.replace(plan, model=kind.model, design=design, borrowing=borrowing))


def without_strays(plan: Plan) -> Plan:
    """A design without the settings that its kind of outcome has no use for."""
    kind = kind_of(plan)
    if kind is None:
        return plan
    for key, _ in _strays(plan.design or Design(), kind):
        plan = with_value(plan, f"design.{key}", None)
    if stray_settings(plan):
        plan = structs.replace(plan, model=kind.model)
    key, unset = ("borrowing.bias_bound", 0.0) if kind is HAZARDS else ("borrowing.bias_ratio", None)
    return plan if value_at(plan, key) == unset else with_value(plan, key, unset)


def _strays(design: Design, kind: DesignKind) -> list[tuple[str, DesignKind]]:
    others = (other for other in KINDS if other is not kind)
    return [(key, other) for other in others for key in other.keys if value_at(design, key) is not None]


def scenario_of(plan: Plan, observed: Groups | None) -> Scenario:
    """Of `[design]`; or of `[power]`, where sizes and SDs that are not given are the study's own."""
    key, design = ("design", plan.design) if observed is None else ("power", plan.power)
    design, scale, kind = design or Design(), scale_of(plan), _checked_kind(plan, key)
    groups = [_filled(getattr(design, name), observed, name) for name in GROUPS]
    raise_any(
        [
            *_amount_problems(plan, design, kind, key),
            *_design_problems(design, groups, kind, key),
            *checks.borrowing_problems(plan.borrowing, for_design=observed is None),
            *testing_problems(plan),
        ]
    )
    benefit, weight = scale.benefit(plan.hypothesis), plan.borrowing.weight
    scenario = Scenario(
        sizes=np.array([group.n for group in groups], dtype=float),
        outcomes=_outcomes(design, groups, kind, benefit),
        effect=benefit.flip(scale.from_stored(design.true_effect or 0.0)) - benefit.null,
        true_bias=design.true_bias and scale.from_stored(design.true_bias),  # the default, 0, is none on any scale
        bias_bound=scale.bound(plan),
        weight=None if isinstance(weight, str) else weight[0],
        alpha=plan.hypothesis.alpha,
    )
    raise_any(_impossibilities(scenario))
    if weight != "oracle":
        return scenario
    if (oracle := scenario.oracle_weight()) is None:
        raise refusal(
            "borrowing.weight",
            "The oracle weight exists only where the claim is true and the true bias is within the bound. "
            "Change those assumptions, or choose another weight.",
        )
    return replace(scenario, weight=oracle)


def _checked_kind(plan: Plan, key: str) -> DesignKind:
    if key == "power":
        raise_any(tool_problems(plan, key))
    if key == "power" or model_of(plan.model) not in MODELS:
        raise_any(model_problems(plan))
    if (kind := kind_of(plan)) is None:
        message = "A trial can be planned for a difference in means, a difference in rates or a hazard ratio."
        hint = 'For a time to an event, give measure = "hazard-ratio".'
        raise InputError(Problem("model.type", f"{message} Choose one of those.", plan_hint=hint))
    raise_any(stray_settings(plan).values())
    return kind


def _filled(group: DesignGroup, observed: Groups | None, name: str) -> DesignGroup:
    if observed is None:
        return group
    own = getattr(observed, name)
    return DesignGroup(own.n if group.n is None else group.n, own.sd if group.sd is None else group.sd)


def _outcomes(
    design: Design, groups: Sequence[DesignGroup], kind: DesignKind, benefit: BenefitScale
) -> AssumedOutcomes:
    if kind is RATES:
        return BinaryOutcomes(benefit, design.control_rate or 0.0)
    if kind is HAZARDS:  # where every group states its events, the unit of time does not matter
        shares = tuple(group.events / group.n if group.events and group.n else None for group in groups)
        return EventTimes(benefit, shares, design.median_survival or 1.0, design.accrual or 0, design.follow_up or 0)
    return NormalOutcomes(np.array([group.sd for group in groups], dtype=float))


def _amount_problems(plan: Plan, design: Design, kind: DesignKind, key: str) -> Iterator[Problem]:
    scale, effect = scale_of(plan), design.true_effect
    if effect is None:
        what = "the hazard ratio, treated over control" if kind is HAZARDS else "treated minus control"
        yield Problem(f"{key}.true_effect", f"Give the true effect to assume: {what}.", unset=True)
    elif reason := scale.why_no_effect(effect):
        yield Problem(f"{key}.true_effect", reason, plan_hint=scale.stored_as)
    if design.true_bias and (reason := scale.why_no_effect(design.true_bias)):
        yield Problem(f"{key}.true_bias", reason, plan_hint=scale.stored_as)
    if kind is RATES and (design.control_rate is None or not 0 < design.control_rate < 1):
        message = "Give the rate to assume among the trial's controls: above 0% and under 100%."
        hint = "In a plan it is a fraction: 0.25 for 25%."
        yield Problem(f"{key}.control_rate", message, design.control_rate is None, plan_hint=hint)
    if kind is HAZARDS and plan.borrowing.bias_ratio is None:
        message = "Give the bias bound: by what factor the external controls could fare worse. 1 allows for no bias."
        yield Problem(scale.bound_key, message, unset=True)


def _design_problems(design: Design, groups: Sequence[DesignGroup], kind: DesignKind, key: str) -> Iterator[Problem]:
    for stray, owner in _strays(design, kind):
        message = f"This belongs to a {owner.title.lower()}, and the design is for a {kind.title.lower()}. Remove it."
        yield Problem(f"{key}.{stray}", message, plan_hint="Or change the type under [model].")
    timed = any(getattr(design, name) is not None for name in TIMING)
    for name, group in zip(GROUPS, groups, strict=True):
        if group.n is None or not in_range(group.n, 2, 1e9) or group.n != int(group.n):
            message = f"Give the {name} group's size: a whole number, at least two."
            yield Problem(f"{key}.{name}.n", message, group.n is None)
        if kind is MEANS and (group.sd is None or not in_range(group.sd, 1e-50, 1e50)):
            yield Problem(f"{key}.{name}.sd", f"Give the {name} group's SD: a number above 0.", group.sd is None)
        if kind is HAZARDS and group.events is None and not timed:
            message = f"Give the {name} group's events, or a median survival from which to work them out."
            yield Problem(f"{key}.{name}.events", message, unset=True)
        elif kind is HAZARDS and group.events is not None and not in_range(group.events, 1, group.n or 1e9):
            yield Problem(f"{key}.{name}.events", f"Give the {name} group's events: from 1 to its size.")
    if kind is HAZARDS and timed:
        yield from _timing_problems(design, key)
    if not 0.5 <= design.target_power < 1:
        yield Problem(f"{key}.target_power", "Give the power to reach as a number from 0.5 to under 1, such as 0.8.")
    yield from checks.simulation_problems(design.simulation, f"{key}.simulation")


def _timing_problems(design: Design, key: str) -> Iterator[Problem]:
    for name, least, message in (
        ("median_survival", 1e-9, "Give the median survival of the trial's controls: a time above 0."),
        ("accrual", 0, "Give the accrual: how long subjects take to enter, in the median's units, or 0."),
        ("follow_up", 0, "Give the follow-up after the last subject enters, in the median's units, or 0."),
    ):
        if (time := getattr(design, name)) is None or not in_range(time, least, 1e9):
            yield Problem(f"{key}.{name}", message, time is None)


def _impossibilities(scenario: Scenario) -> Iterator[Problem]:
    """Assumptions that are each in range, but cannot hold together."""
    if isinstance(outcomes := scenario.outcomes, BinaryOutcomes):
        treated, _, external = outcomes.rates(scenario.effect, scenario.true_bias)
        for key, who, rate in (
            ("design.true_effect", "the treated", treated),
            ("design.true_bias", "the external controls", external),
            ("hypothesis.margin", "a treatment that lies at the margin", outcomes.rates(0.0, 0.0)[0]),
        ):
            if not in_range(float(rate), -1e-12, 1 + 1e-12):
                message = f"This would give {who} a rate of {100 * rate:.4g}%. Change it, or the control rate."
                yield Problem(key, message)
    if scenario.events is not None and scenario.events.min() < 1 - 1e-9:
        message = (
            f"A group would have only {numbers.fixed(scenario.events.min(), 2)} events. Check that the median, the "
            "accrual and the follow-up are in the same units."
        )
        yield Problem("design.median_survival", message)
