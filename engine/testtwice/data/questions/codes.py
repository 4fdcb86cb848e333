"""Codes for missing, such as −999, looked for before a product, a band, a difference or a responder hides them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Edits, Question, Severity
from testtwice.core.wording import counted, listing, plain
from testtwice.data.cohort.selection import Selection, Subjects
from testtwice.data.column import Column
from testtwice.data.questions.answers import AddFilter, Recode
from testtwice.plan.schema import Filter

MISSING_CODES = (
    *(-99999, -9999, -8888, -7777, -999.9, -999, -998, -888, -777, -99.9, -99, -98, -88, -77, -9),
    *(99, 777, 888, 997, 998, 999, 999.9, 7777, 8888, 9997, 9998, 9999, 99999, 999999),
)
LEVEL_CODES = (9, 88, *MISSING_CODES)
FLAG_CODES = (-1, *LEVEL_CODES)


def about_numbers(selection: Selection, covariates: Iterable[str]) -> Iterator[Caution]:
    """In the outcome, its baseline, a column that is filtered by a range, and these covariates."""
    frame, source = selection.frame, selection.frame.source
    ranged = (rule.column for rule in source.where if rule.min is not None or rule.max is not None)
    names = (source.outcome, source.subtract, *covariates, *ranged)
    columns = (frame.as_recorded(name) for name in names if name and frame.has(name))
    for name, column in {column.name: column for column in columns}.items():
        has_levels = source.responder and source.responder.one_of and frame.same_column(name, source.outcome)
        codes = _codes_in(column, selection, LEVEL_CODES if has_levels else MISSING_CODES)
        if codes and not column.holds_dates:
            edits = ((f"{frame.key}.recode", Recode(name, tuple((plain(code), "") for code in codes))),)
            detail = "It was analysed as a number: recode it if it is not one."
            yield _caution(selection, column, codes, detail, "Yes: treat it as missing", edits, "No, a real value")


def about_censoring(selection: Selection, flag: str) -> Iterator[Caution]:
    """Any number but 0 means censored, so a code would pass for a reason for censoring."""
    frame = selection.frame
    if not frame.has(flag):
        return
    column = frame.column(flag, "model.censored").named(flag)
    if codes := _codes_in(column, selection, FLAG_CODES):
        edits = ((f"{frame.key}.where", AddFilter(Filter(flag, not_in=tuple(codes)))),)
        detail = "Those times were analysed as censored: filter them out if it is not known how they ended."
        yield _caution(
            selection, column, codes, detail, "Yes: leave those subjects out", edits, "No, they are censored"
        )


def suspected_codes(values: Floats, usual: Sequence[float] = MISSING_CODES) -> list[float]:
    """A usual code for missing that lies well away from all the other values."""
    coded = np.isin(values, usual)
    others = values[~coded & ~np.isnan(values)]
    if not coded.any() or not len(others):
        return []
    low, high = others.min(), others.max()
    room = (high - low) / 2
    present = (code for code in sorted(usual) if code in values[coded])
    return [code for code in present if not low - room <= code <= high + room or (code < 0 <= low)]


def _codes_in(column: Column, selection: Selection, usual: Sequence[float]) -> list[float]:
    """In long data every visit is looked at."""
    rows = [group.courses.rows if group.courses else group.rows for group in selection.groups.values()]
    return suspected_codes(column.numbers[np.concatenate(rows)], usual)


def _subjects_with(codes: list[float], column: Column, group: Subjects) -> int:
    if group.courses:
        return len(np.unique(group.courses.subject_of_row[np.isin(column.numbers[group.courses.rows], codes)]))
    return int(np.isin(column.numbers[group.rows], codes).sum())


def _caution(
    selection: Selection, column: Column, codes: list[float], detail: str, remedy: str, edits: Edits, denial: str
) -> Caution:
    frame, name, shown = selection.frame, column.name, listing(map(plain, codes), "or")
    subjects = sum(_subjects_with(codes, column, group) for group in selection.groups.values())
    asks = f"Does {shown} in {name} mean missing?"
    question = Question(asks, remedy, edits, denial, about=f"{name} {shown}", files=frame.hashes)
    headline = (
        f"In {selection.name}, {name} is {shown} for {counted(subjects, 'subject')}, far from "
        "its other values. That looks like a code for missing."
    )
    return Caution("code-for-missing", Severity.GRAVE, f"{frame.key}.recode.{name}", headline, detail, question)
