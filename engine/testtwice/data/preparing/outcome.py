"""Each row's outcome: a column, a difference of two, or whether that is a response."""

from collections.abc import Sequence

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.cautions import Caution
from testtwice.core.errors import Problem, refusal
from testtwice.data import adam
from testtwice.data.column import Column
from testtwice.data.preparing import filters
from testtwice.data.preparing.deriving import tidied
from testtwice.data.preparing.frame import Frame
from testtwice.plan.checks import filter_problems
from testtwice.plan.schema import Filter, Source

REMEDY = "Replace it with a number, or empty the cell if the outcome is truly missing."


def measure_of(source: Source) -> str:
    return f"{source.outcome} minus {source.subtract}" if source.subtract else source.outcome or ""


def response_rule(source: Source) -> Filter | None:
    rule = source.responder
    return None if rule is None else Filter(measure_of(source), rule.one_of, rule.min, rule.max)


def describe(source: Source) -> str:
    rule = response_rule(source)
    return measure_of(source) if rule is None else f"1 where {filters.describe(rule)}, and otherwise 0"


def outcome_problems(frame: Frame) -> list[Problem]:
    source, key = frame.source, frame.key
    if not source.outcome:
        return [Problem(f"{key}.outcome", "Choose the outcome's column.", unset=True)]
    problems = [
        Problem(f"{key}.outcome", f"{name} is the {role}. Choose another column as the outcome.")
        for role, name in (("id", source.id), ("arm", frame.arm))
        if frame.same_column(source.outcome, name)
    ]
    if frame.same_column(source.outcome, source.subtract):
        problems.append(Problem(f"{key}.subtract", "A column minus itself is 0. Choose two different columns."))
    if rule := response_rule(source):
        problems += filter_problems(rule, f"{key}.responder")
    return problems


def measure(frame: Frame, rows: Ints) -> Column:
    """The outcome's column, less the baseline if there is one to subtract, before any responder is made of it."""
    source, key = frame.source, f"{frame.key}.outcome"
    column = frame.column(source.outcome or "", key).take(rows)
    if not source.subtract:
        return column
    later = column.as_numbers_or_dates(key, REMEDY)
    key = f"{frame.key}.subtract"
    start = frame.column(source.subtract, key).take(rows)
    earlier = start.as_numbers_or_dates(key, REMEDY)
    if column.holds_dates != start.holds_dates:
        dated, other = (column, start) if column.holds_dates else (start, column)
        raise refusal(key, f"{dated.name} holds dates, and {other.name} does not. Choose two columns of one kind.")
    difference = tidied(later - earlier, np.maximum(np.abs(later), np.abs(earlier)))
    timing = None if column.holds_dates else column.timing  # one date minus another is a number of days
    return column.with_cells(Column(difference, timing=timing)).named(measure_of(source))


def imputed_rows(frame: Frame, rows: Ints) -> Mask | None:
    """Those whose DTYPE is set, unless to a summary of what was observed. None without that column."""
    if not frame.file.has(adam.IMPUTATION):
        return None
    kinds = frame.column(adam.IMPUTATION, frame.key).take(rows)
    return ~filters.names_no_imputation(kinds) & ~kinds.levels().among(adam.SUMMARIES)


def discarded_rows(frame: Frame, rows: Ints) -> Mask:
    """Those whose outcome was imputed, if the plan counts such outcomes as missing."""
    imputed = imputed_rows(frame, rows) if frame.source.imputed == "missing" else None
    return np.zeros(len(rows), dtype=bool) if imputed is None else imputed


def complete_rows(frame: Frame, rows: Ints, models_columns: Sequence[str] = ()) -> Mask:
    """Those that have all that the outcome needs. The model refuses a source that lacks one of its own columns."""
    complete = ~discarded_rows(frame, rows)
    for setting in ("outcome", "subtract"):
        if name := getattr(frame.source, setting):
            complete &= ~frame.column(name, f"{frame.key}.{setting}").take(rows).missing()
    for name in filter(frame.has, models_columns):
        cells = frame.column(name, frame.key).take(rows)
        complete &= ~(cells.missing() | cells.missing_words())
    return complete


def outcomes_of(frame: Frame, rows: Ints, cautions: list[Caution]) -> Floats:
    """NaN where it is missing."""
    source, key = frame.source, f"{frame.key}.outcome"
    column = measure(frame, rows)
    rule = response_rule(source)
    if rule is None:
        return column.as_numbers(key, REMEDY)
    missing = filters.surely_missing(column, key, "a missing outcome, or no response")
    verdicts = filters.apply(rule, column, np.arange(len(rows)), f"{frame.key}.responder")
    cautions += verdicts.cautions
    return np.where(missing, np.nan, verdicts.passed)


def yes_or_blank(column: Column) -> str | None:
    """How a flag spells yes, if it has blanks and no other value."""
    if (np.abs(column.numbers - 1) > 0).any():  # listing the levels of a measurement is slow
        return None
    levels = column.levels()
    is_one = len(levels.keys) == 1 and levels.among(["Y", "Yes", "True", "X", 1]).any() and column.missing().any()
    return levels.labels[0] if is_one else None
