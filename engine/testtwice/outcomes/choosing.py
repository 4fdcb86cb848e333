"""Changing a draft's model, without carrying over what belongs to the old one."""

from msgspec.structs import replace

from testtwice.outcomes.checks import without_stray_settings
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.outcomes.summaries import summary_of, typed_groups
from testtwice.plan.inputs import SUMMARIES, input_of
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Plan

# What each amount is before the reviewer has given it.
_UNSET_AMOUNTS: dict[str, object] = {
    "hypothesis.margin": 0.0,
    "hypothesis.margin_ratio": None,
    "borrowing.bias_bound": 0.0,
    "borrowing.bias_ratio": None,
    "borrowing.grid": (),
    "sponsor_method.bias_sd": None,
    "sponsor_method.vague_sd": None,
}


def with_model(plan: Plan, kind: str, measure: str | None = None) -> Plan:
    """Settings that the new model shares are kept. A type's first measure needs no key, and is left unset."""
    first = replace(plan.model, type=kind, measure=None)
    chosen = first if measure == model_of(first).declaration.measure else replace(first, measure=measure)
    return replace(plan, model=without_stray_settings(replace(plan, model=chosen)))


def without_old_amounts(before: Plan, after: Plan) -> Plan:
    """Where an edit changes the effect's scale, the margin, the bounds and any prior SD that it left are cleared."""
    if after.model is before.model or scale_of(replace(after, model=before.model)) == scale_of(after):
        return after
    for key, unset in _UNSET_AMOUNTS.items():
        old = value_at(before, key)
        if old is not None and value_at(after, key) is old:
            after = with_value(after, key, unset)
    return _with_estimates_as_typed(before, after)


def _with_estimates_as_typed(before: Plan, after: Plan) -> Plan:
    """A report's numbers stay as they were typed, though percentage points are stored otherwise than the rest."""
    if after.reported is None or after.reported is not before.reported:
        return after
    old, new = scale_of(before), scale_of(after)

    def retyped(stored: float | None) -> float | None:
        return stored and new.from_typed(old.as_typed(stored))

    for key in ("reported.trial", "reported.external"):
        typed = value_at(after, key)
        limits = typed.ci and tuple(map(retyped, typed.ci))
        after = with_value(
            after, key, replace(typed, estimate=retyped(typed.estimate), ci=limits, se=retyped(typed.se))
        )
    return after


def typed_as_rates(plan: Plan) -> bool:
    """Whether the plan names no type, and every group of it is typed as a count of events."""
    counted = (group.events is not None for group in typed_groups(summary_of(plan)).values())
    return plan.model.type is None and input_of(plan) is SUMMARIES and all(counted)


def as_binary(plan: Plan) -> Plan:
    """With all its settings and amounts as they are."""
    return with_value(plan, "model.type", "binary")
