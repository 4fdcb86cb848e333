"""The endpoint's name, as sentences and axes give it."""

from collections.abc import Collection, Iterator
from pathlib import Path

from testtwice.core.errors import Problem
from testtwice.core.wording import plain
from testtwice.data import adam
from testtwice.data.column import comparable
from testtwice.data.preparing.filters import describe
from testtwice.data.preparing.outcome import measure_of
from testtwice.plan.schema import ModelSettings, Plan, Value


def endpoint_of(plan: Plan) -> str:
    """As the reviewer typed it, or else by its ADaM parameter, or else by its column."""
    measure = plan.trial and ("response rate" if plan.trial.responder else measure_of(plan.trial))
    return plan.hypothesis.endpoint or adam_name(plan) or measure or "outcome"


def adam_name(plan: Plan) -> str:
    """Such as "change from baseline in ACTOT". It is empty unless the outcome is a standard column of one parameter."""
    trial, parameter = plan.trial, kept_alone(plan, adam.PARAMETERS)
    if trial is None or parameter is None or trial.responder:
        return ""
    lead = adam.OUTCOME_WORDS.get(measure_of(trial).upper())
    return "" if lead is None else f"{lead}{plain(parameter)}"


def kept_alone(plan: Plan, columns: Collection[str]) -> Value | None:
    """The one value that a filter of the trial keeps, in any of these columns, whose names are in capitals."""
    for rule in plan.trial.where if plan.trial else ():
        if (rule.column or "").upper() in columns and rule.one_of and len(rule.one_of) == 1:
            return rule.one_of[0]
    return None


def visit_name(column: str | None, visit: Value) -> str:
    """As it follows "at" in a sentence. A number needs its column to say what it counts."""
    if isinstance(comparable(visit), str):
        return plain(visit)
    counted = "analysis visit" if (column or "").upper() in adam.VISITS else column or "visit"
    return f"{counted} {plain(visit)}"


def event_name(plan: Plan) -> str:
    """What a 1 stands for, in a binary outcome."""
    if plan.hypothesis.endpoint:
        return plan.hypothesis.endpoint
    if plan.trial is None or not plan.trial.outcome:
        return "events"
    return "response" if plan.trial.responder else f"{measure_of(plan.trial)} = 1"


def outcome_label(plan: Plan) -> str:
    """For an axis, with any units."""
    name, units = endpoint_of(plan), plan.model.unit or plan.hypothesis.units
    if plan.hypothesis.endpoint or adam_name(plan):  # a column's name keeps its own case
        name = name[0].upper() + name[1:]
    elif plan.trial is None and plan.summary and plan.summary.has_curves:
        name = "Time"
    label = f"{name}, in {units}" if units else name
    return f"{label}, from the landmark at {plain(plan.model.landmark)}" if plan.model.landmark else label


CENSORING_ASSUMED = (
    "Censoring is unrelated to the event, and time starts at the same point of the disease in every group."
)


def flag_problems(settings: ModelSettings) -> Iterator[Problem]:
    if not settings.flag:
        yield Problem("model.event", "Choose the column that flags each time as an event, or as censored.", unset=True)
    elif settings.censored == settings.event:  # the window's way to hold a column whose coding is still open
        yield Problem("model.censored", f"Say which value of {settings.flag} means an event.", unset=True)
    elif settings.censored and settings.event:
        message = f"Say which value of {settings.flag} means an event."
        yield Problem("model.censored", message, plan_hint="In a plan, give censored or event, not both.")


def has_event_rule(plan: Plan) -> bool:
    """Whether the reviewer has begun to say what the event is."""
    return bool(plan.model.flag) or any(source.event for source in plan.sources_in_use.values())


def event_coding(plan: Plan) -> str:
    """Empty until the reviewer has said which value is the event."""
    settings, sentences = plan.model, []
    own = {key: source.event for key, source in plan.sources_in_use.items() if source.event}
    for key, rule in own.items():
        whose = "In the trial" if key == "trial" else f"In {source_name(plan, key)}"
        sentences.append(f"{whose}, a time ends in an event where {describe(rule)}.")
    if bool(settings.censored) != bool(settings.event) and (not own or len(own) < len(plan.sources_in_use)):
        flag = f"{settings.flag} is 0, and is censored where it is anything else"
        flag = flag if settings.censored else f"{settings.flag} is 1, and is censored where it is 0"
        sentences.append(f"{'Elsewhere a' if own else 'A'} time ends in an event where {flag}.")
    return " ".join(sentences)


def source_name(plan: Plan, key: str) -> str:
    source = plan.sources[key]
    return getattr(source, "name", None) or Path(source.file or "").name
