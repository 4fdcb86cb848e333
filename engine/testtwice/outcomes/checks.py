"""Whether a plan asks only for what its model has, and changing a draft's model without carrying over what it lacks."""

from collections.abc import Iterator

from msgspec.structs import replace

from testtwice.core.errors import Problem
from testtwice.core.wording import listing, quoted, suggestion
from testtwice.outcomes.endpoint import flag_problems
from testtwice.outcomes.groups import summary_of, typed_groups
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import MODELS, is_timed, model_for, model_of, scale_of
from testtwice.outcomes.settings import ColumnsSetting, EventFlag, Setting
from testtwice.outcomes.table import Shape
from testtwice.plan.checks import in_range
from testtwice.plan.inputs import SUMMARIES, input_of
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import ModelSettings, Plan

LARGEST_SHIFT = 1e50
_DEFAULTS = ModelSettings()
_NOT_BESIDE_TARGETS = ("adjust", "missing_shift")
# By the plan's section: the tool, and which models have it.
_TOOLS = {
    "power": (Tool.POWER, "Beside data, power is worked out for plain means only"),
    "subsampling": (Tool.SUBSAMPLING, "Subsampling is for plain means only"),
    "calibration": (Tool.CALIBRATION, "The calibration check is for plain means and differences in rates only"),
}
_NAMES = {Tool.POWER: "Working out power", Tool.SUBSAMPLING: "Subsampling", Tool.CALIBRATION: "The calibration check"}
# These draw three groups of subjects who all count alike.
_COUNT_THREE_GROUPS = (Tool.POWER, Tool.CALIBRATION, Tool.SUBSAMPLING, Tool.BINOMIAL_ERROR_RATE)


def as_fitted(settings: ModelSettings) -> ModelSettings:
    """A shift and a rule for dropouts are applied to a finished fit, so changing them refits nothing."""
    return replace(settings, missing_shift=None, dropouts=None)


def has_tool(plan: Plan, tool: Tool) -> bool:
    if tool in _COUNT_THREE_GROUPS and (plan.single_arm or plan.has_subject_weights):
        return False
    return tool in model_for(plan).tools(plan.model)


def has_single_arm_error(plan: Plan) -> bool:
    """A single arm's plain means and rates always come with their real type I error."""
    plain = Tool.CALIBRATION in model_for(plan).tools(plan.model) and not plan.has_subject_weights
    return bool(plan.single_arm) and plain and model_of(plan.model) in MODELS


def refers_to_t(plan: Plan) -> bool:
    """Whether the plan asks for Student's t, or its model always uses it."""
    return plan.borrowing.reference == "t" or has_tool(plan, Tool.OWN_DEGREES)


def why_not(plan: Plan, section: str) -> str:
    """Empty where the model has the tool that this section of the plan asks for."""
    tool, limit = _TOOLS[section]
    if has_tool(plan, tool):
        return ""
    if plan.single_arm:
        return f"{_NAMES[tool]} is for a trial with its own control arm, and this one has a single arm."
    if plan.has_subject_weights:
        return f"{_NAMES[tool]} is for external controls who all count alike, and these are weighted."
    return f"{limit}, and this analysis uses {model_for(plan).words(plan).name}."


def tool_problems(plan: Plan, section: str) -> Iterator[Problem]:
    if reason := why_not(plan, section):
        yield Problem(section, f"{reason} Leave it out, or change the analysis.")


def stray_settings(plan: Plan) -> dict[str, Problem]:
    """By field: what is set, though this model or this kind of input has no use for it."""
    own = {field for setting in model_of(plan.model).declaration.settings for field in setting.fields}
    stray: dict[str, Problem] = {}
    for owner in (model.declaration for model in MODELS):
        for setting in owner.settings:
            for field in setting.fields:
                if getattr(plan.model, field) == getattr(_DEFAULTS, field):
                    continue
                if field not in own:
                    message = _why_stray(setting, plan)
                elif plan.targets and field in _NOT_BESIDE_TARGETS:
                    message = f"{setting.noun} cannot go with weights on the treated. Remove one of them."
                elif not input_can_bear(setting, plan):
                    message = f"{setting.noun} needs each subject's data. Give files, or remove it."
                else:
                    continue
                stray.setdefault(field, Problem(f"model.{field}", message))
    return stray


def input_can_bear(setting: Setting, plan: Plan) -> bool:
    """Rebuilt patients have a time and an event, so they lack only what needs another column."""
    kind = input_of(plan)
    if kind.has_pool or plan.summary is None or not is_timed(plan):
        return kind.has_pool
    return kind.has_subjects if isinstance(setting, EventFlag) else not isinstance(setting, ColumnsSetting)


def _why_stray(setting: Setting, plan: Plan) -> str:
    owners = [
        model.declaration for model in MODELS if any(setting.name in each.fields for each in model.declaration.settings)
    ]
    kind = model_of(plan.model).declaration.type
    if measures := [each.measure_title.lower() for each in owners if each.type == kind]:
        chosen = model_of(plan.model).declaration.measure_title.lower()
        owned = f"{setting.noun} goes with the {listing(measures, 'or')}, and not with the {chosen}."
        return f"{owned} Remove it, or change the measure."
    types = listing(dict.fromkeys(each.type for each in owners), "or")
    owned = f"{setting.noun} belongs to a {types} outcome, and this one is {kind}."
    return f"{owned} Remove it, or change the type. {setting.instead}".strip()


def without_stray_settings(plan: Plan) -> ModelSettings:
    return replace(plan.model, **{field: getattr(_DEFAULTS, field) for field in stray_settings(plan)})


def model_problems(plan: Plan) -> Iterator[Problem]:
    """All that must be right before the model is fitted."""
    model = model_for(plan)
    if model_of(plan.model) not in MODELS:
        yield from model.problems(plan.model)
    elif input_of(plan).observed and input_of(plan).section not in model.declaration.inputs:
        name = _as_opening(model.words(plan).name)
        yield Problem("model.type", f"{name} needs each subject's data. Give files, or choose another type.")
    elif plan.summary and plan.summary.has_curves and model.declaration.shape is not Shape.TIME_AND_FLAG:
        yield Problem("model.type", "A curve is of a time to an event. Choose that kind of outcome, or remove it.")
    elif plan.targets and model.declaration.shape is Shape.VALUE_AT_EACH_VISIT:
        yield Problem("model.type", "Repeated measures take no weights on the treated. Analyse one visit instead.")
    else:
        yield from stray_settings(plan).values()
        yield from _subset_problems(plan.model)
        yield from _source_problems(plan)
        yield from model.problems(plan.model)
        if plan.single_arm and plan.model.reference_based:
            message = "A single arm has no controls of its own to stand as the reference for dropouts. Use a shift."
            yield Problem("model.dropouts", message)


# A source's settings that only one shape of outcome has, each with its name and the outcome that it needs.
_OF_ONE_SHAPE = {
    "start": (Shape.TIME_AND_FLAG, "A date of time zero", "a time to an event"),
    "unit": (Shape.TIME_AND_FLAG, "A unit of time", "a time to an event"),
    "entry": (Shape.TIME_AND_FLAG, "Late entry", "a time to an event"),
    "event": (Shape.TIME_AND_FLAG, "An event", "a time to an event"),
    "day": (Shape.VALUE_AT_EACH_VISIT, "A column of days for the visits", "repeated measures"),
    "missing_as": (Shape.ZERO_OR_ONE, "Counting a missing outcome as 0 or 1", "a binary outcome"),
}


def _stray_in_sources(plan: Plan) -> Iterator[Problem]:
    shape = model_of(plan.model).declaration.shape
    for key, source in plan.sources_in_use.items():
        for name, (needed, noun, kind) in _OF_ONE_SHAPE.items():
            if shape is not needed and getattr(source, name) is not None:
                yield Problem(f"{key}.{name}", f"{noun} is for {kind}. Remove it, or change the kind of outcome.")


def _source_problems(plan: Plan) -> Iterator[Problem]:
    yield from _stray_in_sources(plan)
    if not is_timed(plan):
        return
    lacking = [key for key, source in plan.sources_in_use.items() if not source.event]
    if len(lacking) < len(plan.sources_in_use) and not plan.model.flag:
        yield from (Problem(f"{key}.event", "Say what marks an event in this source.", unset=True) for key in lacking)
    elif lacking or (not plan.sources_in_use and input_of(plan).has_subjects):
        yield from flag_problems(plan.model)
    for name, noun in (("landmark", "The landmark"), ("follow_up", "The cut of follow-up")):
        if (time := getattr(plan.model, name)) is not None and not in_range(time, 1e-50):
            yield Problem(f"model.{name}", f"{noun} must be a time above 0. Leave it empty for none.")


def testing_problems(plan: Plan) -> Iterator[Problem]:
    """What the model asks of the settings that are applied to its fit."""
    model, shift = model_for(plan), plan.model.missing_shift
    if shift is not None:
        for arm, size in (("treated", shift.treated), ("control", shift.control)):
            if not in_range(size, -LARGEST_SHIFT, LARGEST_SHIFT):
                message = "The shift must be a number: how much worse the missing fare, or 0."
                yield Problem(f"model.missing_shift.{arm}", message)
    name = _as_opening(model.words(plan).name)
    if plan.borrowing.weight == "all" and not has_tool(plan, Tool.ALL_WEIGHTS):
        yield Problem("borrowing.weight", f"{name} cannot take all weights at once. Give one, or a list.")
    if plan.borrowing.reference == "t" and not has_tool(plan, Tool.T_REFERENCE):
        yield Problem(
            "borrowing.reference", f"{name} takes the automatic or the normal reference. Use the automatic one."
        )
    yield from model.scale(plan).problems(plan)


def _subset_problems(settings: ModelSettings) -> Iterator[Problem]:
    for setting in model_of(settings).declaration.settings:
        if isinstance(setting, ColumnsSetting) and setting.among:
            listed = getattr(settings, setting.among)
            known = {name.strip().casefold() for name in listed}
            for name in getattr(settings, setting.name):
                if name.strip().casefold() not in known:
                    yield Problem(setting.key, f"{quoted(name)} is not adjusted for. {suggestion(name, listed)}")


def _as_opening(name: str) -> str:
    return name[:1].upper() + name[1:]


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
    plan = replace(plan, model=without_stray_settings(replace(plan, model=chosen)))
    for problem in list(_stray_in_sources(plan)):
        plan = with_value(plan, problem.key, None)
    return plan


def without_old_amounts(before: Plan, after: Plan) -> Plan:
    """Where an edit changes the effect's scale, every amount that it left on the old one is cleared."""
    if after.model is before.model or scale_of(replace(after, model=before.model)) == scale_of(after):
        return after
    for key, unset in _UNSET_AMOUNTS.items():
        old = value_at(before, key)
        if old is not None and value_at(after, key) is old:
            after = with_value(after, key, unset)
    for index in range(len(after.challenges.confounders)):
        after = with_value(after, f"challenges.confounders.{index}.effect", None)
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
