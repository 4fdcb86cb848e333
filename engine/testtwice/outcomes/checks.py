"""Whether a plan asks only for the settings, tools and input that its model has."""

from collections.abc import Iterator

from msgspec.structs import replace

from testtwice.core.errors import Problem
from testtwice.core.wording import listing, quoted, suggestion
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import MODELS, model_for, model_of
from testtwice.outcomes.settings import Columns, Setting
from testtwice.plan.checks import in_range
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import ModelSettings, Plan

LARGEST_SHIFT = 1e50
_DEFAULTS = ModelSettings()
# By the plan's section: the tool, and which models have it.
_TOOLS = {
    "design": (Tool.POWER, "Power is worked out for plain means only"),
    "power": (Tool.POWER, "Power is worked out for plain means only"),
    "subsampling": (Tool.SUBSAMPLING, "Subsampling is for plain means only"),
    "calibration": (Tool.CALIBRATION, "The calibration check is for plain means and differences in rates only"),
}
_NAMES = {Tool.POWER: "Working out power", Tool.SUBSAMPLING: "Subsampling", Tool.CALIBRATION: "The calibration check"}
# These draw three groups of subjects who all count alike.
_COUNT_THREE_GROUPS = (Tool.POWER, Tool.CALIBRATION, Tool.SUBSAMPLING, Tool.BINOMIAL_ERROR_RATE)


def as_fitted(settings: ModelSettings) -> ModelSettings:
    """The shift is applied to a finished fit, so changing it refits nothing."""
    return replace(settings, missing_shift=None)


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
                elif not input_of(plan).has_pool:
                    message = f"{setting.noun} needs each subject's data. Give files, or remove it."
                else:
                    continue
                stray.setdefault(field, Problem(f"model.{field}", message))
    return stray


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
    return f"{owned} Remove it, or change the type."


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
    else:
        yield from stray_settings(plan).values()
        yield from _subset_problems(plan.model)
        yield from model.problems(plan.model)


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
        if isinstance(setting, Columns) and setting.among:
            listed = getattr(settings, setting.among)
            known = {name.strip().casefold() for name in listed}
            for name in getattr(settings, setting.name):
                if name.strip().casefold() not in known:
                    yield Problem(setting.key, f"{quoted(name)} is not adjusted for. {suggestion(name, listed)}")


def _as_opening(name: str) -> str:
    return name[:1].upper() + name[1:]
