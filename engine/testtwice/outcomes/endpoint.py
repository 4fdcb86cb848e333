"""The endpoint's name, as sentences and axes give it."""

from collections.abc import Collection, Iterator

from testtwice.core.errors import Problem
from testtwice.core.wording import plain
from testtwice.data import adam
from testtwice.data.column import comparable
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
    name, units = endpoint_of(plan), plan.hypothesis.units
    if plan.hypothesis.endpoint or adam_name(plan):  # a column's name keeps its own case
        name = name[0].upper() + name[1:]
    return f"{name}, in {units}" if units else name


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


def flag_column(settings: ModelSettings) -> dict[str, str]:
    """As `OutcomeModel.outcome_columns` gives it."""
    return {settings.flag: "event flag"} if settings.flag else {}


def event_coding(settings: ModelSettings) -> str:
    """Empty until the reviewer has said which value is the event."""
    if bool(settings.censored) == bool(settings.event):
        return ""
    if settings.censored:
        return f"A time ends in an event where {settings.censored} is 0, and is censored where it is anything else."
    return f"A time ends in an event where {settings.event} is 1, and is censored where it is 0."
