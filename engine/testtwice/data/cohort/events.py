"""What the models ask of an outcome: that it is uncensored, that it is 0 or 1, or that it is a time with a flag."""

import numpy as np

from testtwice.core.arrays import Mask
from testtwice.core.errors import refusal
from testtwice.core.wording import quoted
from testtwice.data import adam, name_hints
from testtwice.data.cohort.clock import UNKNOWN_END
from testtwice.data.cohort.selection import Subjects
from testtwice.data.column import Column
from testtwice.data.name_hints import NO, YES
from testtwice.data.preparing.frame import Frame
from testtwice.data.preparing.outcome import measure, measure_of
from testtwice.plan.schema import ModelSettings


def censoring_flag(subjects: Subjects) -> str | None:
    """ADaM's, where it can only be about these subjects' outcome."""
    flag = possible_censoring_flag(subjects)
    return flag if flag and _is_named_a_time(subjects.frame) and not _other_times(subjects.frame) else None


def possible_censoring_flag(subjects: Subjects) -> str | None:
    """ADaM's, unless the outcome's values cannot be times, or the file has a likelier column for it to be about."""
    frame = subjects.frame
    flag = frame.source.rename.get(adam.CENSORING_FLAG, adam.CENSORING_FLAG)
    if not frame.file.has(flag) or frame.peek(flag, "model.type").take(subjects.rows).missing().all():
        return None
    values = measure(frame, subjects.rows).numbers
    could_be_times = (values >= 0).mean() > 0.9 and not np.isin(values, (0, 1)).all()  # a few may be slips
    return flag if could_be_times and (_is_named_a_time(frame) or not _other_times(frame)) else None


def _is_named_a_time(frame: Frame) -> bool:
    name = frame.source.outcome or ""
    names = name, frame.original_name(name)
    return adam.TIME in map(str.upper, names) or name_hints.TIME.found_in(*names, frame.label(name))


def _other_times(frame: Frame) -> list[str]:
    others = (name for name in frame.file.names if not frame.role_of(name))
    return [name for name in others if name.upper() == adam.TIME or name_hints.TIME.found_in(name)]


def require_uncensored(subjects: Subjects) -> None:
    if censoring_flag(subjects):
        raise refusal(
            "model.type",
            f"{subjects.frame.source.outcome} comes with the censoring flag {adam.CENSORING_FLAG} in "
            f"{subjects.frame.name}, so these are times to an event. Censored times must never be averaged: choose "
            "the time-to-event model.",
        )


def is_zero_one(subjects: Subjects) -> Mask:
    zero_one: Mask = (subjects.outcomes == 0) | (subjects.outcomes == 1)
    return zero_one


def require_zero_one(subjects: Subjects) -> None:
    if (other := ~is_zero_one(subjects)).any():
        raise refusal(
            "model.type",
            f"{first_outcome(subjects, other)}, and a binary outcome is 0 or 1. Say which values are a response, "
            "recode them, or choose another kind of outcome.",
            plan_hint="In a plan, responder says which values are a response.",
        )


def events_of(subjects: Subjects, model: ModelSettings) -> Mask:
    """Whose time ends in an event."""
    frame, key = subjects.frame, "model.censored" if model.censored else "model.event"
    if frame.source.responder:
        raise refusal(
            f"{frame.key}.responder", "A response is no time to an event. Remove it, or choose the binary model."
        )
    if (negative := subjects.outcomes < 0).any():
        raise refusal(
            f"{frame.key}.outcome",
            f"{first_outcome(subjects, negative)}, and a time cannot be negative. Correct it, or filter it out.",
        )
    events = _flagged(subjects, model, key) if subjects.events is None else subjects.events
    return events if subjects.censored is None else events & ~subjects.censored


def _flagged(subjects: Subjects, model: ModelSettings, key: str) -> Mask:
    frame = subjects.frame
    frame.refuse_role(model.flag or "", key, "Choose the column that tells an event from a censored time.")
    column = frame.column(model.flag or "", key).take(subjects.rows)
    if (missing := column.missing()).any():
        raise refusal(key, f"{column.name} is missing in {column.first_place(missing)}{in_all(missing)}, {UNKNOWN_END}")
    unclear, coding = ~column.levels().among([*YES, *NO]), "1 for an event, and 0"
    if model.censored:
        unclear, coding = unclear & ~np.isfinite(column.numbers), "0 for an event, and any other number"
    if unclear.any():
        remedy = f"This flag is {coding} for a censored time. Recode it, or choose another column."
        raise refusal(key, f"{column.first_holding(unclear)}{in_all(unclear)}. {remedy}")
    return has_event(column, model)


def has_event(flag: Column, model: ModelSettings) -> Mask:
    return flag.levels().among(NO if model.censored else YES)


def first_outcome(subjects: Subjects, faulty: Mask) -> str:
    """The first faulty outcome and its place, as a refusal begins."""
    frame, at = subjects.frame, int(faulty.argmax())
    place = frame.column(frame.source.outcome or "", "").place(int(subjects.rows[at]))
    return f"{measure_of(frame.source)} is {quoted(float(subjects.outcomes[at]))} in {place}"


def in_all(faulty: Mask) -> str:
    """How many rows are faulty, where that is more than one."""
    count = int(faulty.sum())
    return f" ({count:,} such rows in that group)" if count > 1 else ""
