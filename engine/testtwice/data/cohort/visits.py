"""Long data, with a row for each subject and visit: which visits are used, and each subject's course over them."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.errors import InputError, Problem, refusal, unset
from testtwice.core.late import pd
from testtwice.core.wording import counted, listing, plain, quoted
from testtwice.data import adam
from testtwice.data.cohort.ledger import Ledger
from testtwice.data.column import Column, Comparable, Levels, comparable
from testtwice.data.name_hints import BEFORE_TREATMENT
from testtwice.data.numerals import DecimalMark
from testtwice.data.preparing import outcome
from testtwice.data.preparing.filters import is_nearest
from testtwice.data.preparing.frame import Frame
from testtwice.data.preparing.joining import telling_apart
from testtwice.plan.schema import Value, VisitWindow

MOST_VISITS = 20
VISIT, VISITS = "model.visit", "model.visits"
_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:\.\d+)?")  # "Day -7" is before baseline; "Week-7" is not


def in_order(levels: Levels, positions: Iterable[int]) -> list[int]:
    """Numbers by value, and labels by the numbers in them, so that Week 8 comes before Week 16."""
    return sorted(positions, key=lambda position: (_numbers_of(levels.keys[position]), position))


def order_is_certain(keys: Iterable[Comparable]) -> bool:
    """Whether they differ in their numbers alone. Day 14 and Week 4 do not, nor does End of treatment."""
    after_baseline = [key for key in keys if key not in BEFORE_TREATMENT]
    wordings = {_NUMBER.sub("#", key) if isinstance(key, str) else "#" for key in after_baseline}
    return len(wordings) <= 1


def _numbers_of(key: Comparable) -> list[float]:
    if not isinstance(key, str):
        return [key]
    if key in BEFORE_TREATMENT:
        return [-math.inf, BEFORE_TREATMENT.index(key)]
    return [float(number) for number in _NUMBER.findall(key)] or [math.inf]


@dataclass(frozen=True)
class Schedule:
    """The visits in use, in order. The trial sets them, and external rows at any other are left out."""

    column: str
    values: tuple[str, ...]
    labels: tuple[str, ...]  # each can stand alone in a sentence: "Week 8", or "AVISITN 8"
    guessed_order: bool  # neither their values nor the reviewer has settled it
    on_offer: tuple[int, ...]  # every visit with an outcome, used or not, as positions among the column's levels

    def position_of(self, visit: Value) -> int | None:
        """By its value, or else by its label."""
        names = [*map(comparable, self.values), *map(comparable, self.labels)]
        return names.index(comparable(visit)) % len(self.values) if comparable(visit) in names else None


@dataclass(frozen=True)
class VisitChoice:
    """What a source is told of the visits. With none listed, the trial uses all at which it has an outcome."""

    column: str | None
    listed: tuple[Value, ...] = ()
    trials: Schedule | None = None  # for an external source, once the trial has it
    windows: tuple[VisitWindow, ...] = ()  # for a source that has days in place of visits


@dataclass(frozen=True, eq=False)
class Courses:
    """One group's subjects, each of whom has an outcome at some visit."""

    schedule: Schedule
    outcomes: Floats  # subjects × visits, with NaN where there is none
    ids: Texts
    first_rows: Ints
    imputed: Mask | None  # at any visit
    rows: Ints  # all of theirs that the filters leave, whatever the visit
    subject_of_row: Ints

    def constant(self, whole: Column, key: str) -> Column:
        """Each subject's one value of a column. It may be empty in some of the subject's rows, but may not differ."""
        codes = whole.levels().codes[self.rows]
        filled = np.flatnonzero(codes >= 0)
        subjects, first = np.unique(self.subject_of_row[filled], return_index=True)
        deciding = np.zeros(len(self.ids), dtype=np.intp)
        deciding[subjects] = filled[first]
        differing = filled[codes[filled] != codes[deciding[self.subject_of_row[filled]]]]
        if len(differing):
            subject = self.subject_of_row[differing[0]]
            pair = whole.take(self.rows[[deciding[subject], differing[0]]])
            first_value, other_value = map(quoted, pair.texts())
            raise refusal(
                key,
                f"{whole.name} changes within subject {quoted(self.ids[subject])}: it is {first_value} in "
                f"{pair.place(0)}, and {other_value} in {pair.place(1)}. It must be the same in "
                "all of a subject's rows. Take it out, or use a column that holds its value at baseline.",
            )
        rows = self.first_rows.copy()
        rows[subjects] = self.rows[filled[first]]
        return whole.take(rows)


class VisitRows:
    """The rows that a source's filters leave. Making one sets aside, in the ledger, those at visits not in use."""

    def __init__(self, frame: Frame, ledger: Ledger, choice: VisitChoice, treated: Mask | None) -> None:
        """In the trial, `treated` marks the frame's rows of that arm."""
        self._frame, self._rows = frame, ledger.rows
        self._visits = _visit_column(frame, choice, ledger.rows)
        self._id = frame.column(frame.source.id or "", f"{frame.key}.id")
        self._ids = frame.ids(self._rows)
        self._subject = pd.factorize(self._ids)[0]

        levels = self._visits.levels()
        codes = levels.codes[self._rows]
        measured = np.unique(codes[outcome.complete_rows(frame, self._rows) & (codes >= 0)])
        self._on_offer = in_order(levels, measured.tolist())
        self.schedule = choice.trials or self._own_schedule(levels, choice.listed)

        place = np.full(len(levels.keys) + 1, -1)
        for index, value in enumerate(self.schedule.values):
            if (position := levels.position_of(value)) is not None:
                place[position] = index
        self._place, self._used = place[codes], place[codes] >= 0
        if not self._used.any():
            raise refusal(
                VISIT,
                f"No row of {frame.name} is at one of the trial's visits, {self._listed(quoted)}. There "
                f"{self._visits.name} is {levels.listed() or 'empty'}. Recode its visits to the trial's, or take "
                "them from its study days.",
            )
        if not self._used.all():
            ledger.keep_rows(f"{self._visits.name} is {self._listed(str)}", self._used)
        self._refuse_repeats()
        if treated is not None:
            self._refuse_changes_of_arm(treated)

    @property
    def ids(self) -> Texts:
        """Of the ledger's rows."""
        return self._ids[self._used]

    def courses(self, kept: Mask, outcomes: Floats, imputed: Mask | None) -> Courses:
        """Of the subjects who have one of the `kept` rows. All three arrays are for the ledger's rows."""
        at = np.flatnonzero(self._used)[kept]
        members, first, subject = np.unique(self._subject[at], return_index=True, return_inverse=True)
        grid = np.full((len(members), len(self.schedule.values)), np.nan)
        grid[subject, self._place[at]] = outcomes[kept]
        theirs = np.isin(self._subject, members)
        return Courses(
            schedule=self.schedule,
            outcomes=grid,
            ids=self._ids[at[first]],
            first_rows=self._rows[at[first]],
            imputed=None if imputed is None else np.isin(np.arange(len(members)), subject[imputed[kept]]),
            rows=self._rows[theirs],
            subject_of_row=np.searchsorted(members, self._subject[theirs]),
        )

    def _refuse_changes_of_arm(self, treated: Mask) -> None:
        on_treatment = treated[self._rows] & self._used
        in_both = np.isin(self._subject, self._subject[on_treatment]) & ~on_treatment & self._used
        if in_both.any():
            row = int(in_both.argmax())
            raise refusal(
                "trial.arm",
                f"Subject {quoted(self._ids[row])} is a control in {self._id.place(self._rows[row])}, and treated at "
                "another visit. Choose the column that holds the arm as randomised, or keep only the first period.",
            )

    def _own_schedule(self, levels: Levels, listed: tuple[Value, ...]) -> Schedule:
        name = self._visits.name
        positions = self._positions_of(levels, listed) if listed else self._on_offer
        if not positions:
            raise refusal(VISIT, f"No row of {self._frame.name} has both an outcome and {name}. Check both columns.")
        if len(positions) > MOST_VISITS:
            raise refusal(
                VISITS if listed else VISIT,
                f"{name} gives {len(positions):,} visits, and the limit is {MOST_VISITS}. Choose the column of "
                "scheduled visits, not of study days, or use fewer of them.",
            )
        keys = [levels.keys[position] for position in positions]
        return Schedule(
            column=name,
            values=tuple(levels.labels[position] for position in positions),
            labels=tuple(self._label(levels, position) for position in positions),
            guessed_order=not listed and not order_is_certain(keys),
            on_offer=tuple(self._on_offer),
        )

    def _positions_of(self, levels: Levels, listed: tuple[Value, ...]) -> list[int]:
        positions: list[int] = []
        for value in listed:
            position = levels.position_of(value)
            if position is None or position not in self._on_offer:
                offered = listing((quoted(levels.labels[each]) for each in self._on_offer), "or")
                message = f"{self._frame.name} has no outcome where {self._visits.name} is {quoted(value)}."
                raise refusal(VISITS, f"{message} Leave that visit out, and choose from {offered}.")
            if position in positions:
                raise refusal(VISITS, f"The visit {quoted(value)} is listed twice. Remove one.")
            positions.append(position)
        return positions

    def _refuse_repeats(self) -> None:
        at = np.flatnonzero(self._used)
        cells = self._subject[at] * MOST_VISITS + self._place[at]
        again = pd.Series(cells).duplicated().to_numpy()
        if not again.any():
            return
        repeats = at[cells == cells[again.argmax()]]
        rows, visit = self._rows[repeats], self.schedule.labels[self._place[repeats[0]]]
        apart = telling_apart(self._frame.file, rows)
        differ = f"The rows differ in {listing(apart)}." if apart else "The rows are identical."
        message = (
            f"Subject {quoted(self._ids[repeats[0]])} is left more than once at {visit}, in {self._id.place(rows[0])} "
            f"and in {self._id.place(rows[1])} ({counted(int(again.sum()), 'extra row')} in all). {differ} Add a "
            "filter that leaves one row for each subject and visit."
        )
        raise InputError(Problem(f"{self._frame.key}.id", message, options=tuple(apart)))

    def _listed(self, written: Callable[[str], str]) -> str:
        return listing(map(written, self.schedule.values), "or", most=MOST_VISITS)

    def _label(self, levels: Levels, position: int) -> str:
        """In words where the file has them, as ADaM's AVISIT is for AVISITN."""
        name, key = self._visits.name, levels.keys[position]
        if isinstance(key, str):
            return levels.labels[position]
        words = levels.value_labels.get(key)
        if (spelt_out := adam.SPELT_OUT.get(name.upper())) and self._frame.has(spelt_out):
            rows = self._rows[levels.codes[self._rows] == position]
            words = min(self._frame.column(spelt_out, VISIT).take(rows).levels().labels, default=words)
        return words or f"{name} {levels.labels[position]}"


def _visit_column(frame: Frame, choice: VisitChoice, rows: Ints) -> Column:
    source = frame.source
    if not choice.column and not source.day:
        raise unset(VISIT, "Choose the column that holds each row's visit.")
    if not source.id:
        raise unset(f"{frame.key}.id", "Choose the subject id, which links a subject's visits.")
    if source.nearest:
        raise refusal(
            f"{frame.key}.nearest",
            "Keeping the row nearest a day leaves one visit for each subject, and repeated measures need them all. "
            "Remove that rule.",
        )
    if source.day or not choice.column:
        return _visits_from_days(frame, choice, rows)
    if role := frame.role_of(choice.column):
        raise refusal(VISIT, f"{choice.column} is the {role} in {frame.name}. Choose the column that holds the visit.")
    return frame.column(choice.column, VISIT)


def _visits_from_days(frame: Frame, choice: VisitChoice, rows: Ints) -> Column:
    """A row is at a visit if it is its subject's nearest to the target, within the window; of two, the later."""
    key = f"{frame.key}.day"
    column = frame.column(frame.source.day or "", key)
    days = column.take(rows).as_numbers(key, "Choose the column of days since time zero.")
    ids = frame.ids(rows)
    measured, visits = outcome.complete_rows(frame, rows), np.full(len(column), "", dtype=object)
    for low, target, high, visit in _checked_windows(choice.windows):
        inside = np.flatnonzero((days >= low) & (days <= high))
        visits[rows[inside[is_nearest(ids[inside], days[inside] - target, measured[inside])]]] = visit
    return column.with_cells(Column.from_texts(visits, DecimalMark())).named(choice.column or "Visit")


def _checked_windows(windows: tuple[VisitWindow, ...]) -> list[tuple[float, float, float, str]]:
    if not windows:
        raise unset("model.windows", "Give each visit a target day and a range of days.")
    checked = []
    for index, each in enumerate(windows):
        key = f"model.windows.{index}"
        if each.visit is None or each.target is None or each.min is None or each.max is None:
            raise unset(key, "Give the visit, its target day, and its first and last day.")
        if not each.min <= each.target <= each.max:
            raise refusal(key, f"The target day of {quoted(each.visit)} must lie from its first day to its last.")
        checked.append((each.min, each.target, each.max, plain(each.visit)))
    if len({comparable(window[3]) for window in checked}) < len(checked):
        raise refusal("model.windows", "A visit has two windows. Remove one.")
    for earlier, later in pairwise(sorted(checked)):
        if later[0] <= earlier[2]:
            names = f"{quoted(earlier[3])} and {quoted(later[3])}"
            raise refusal("model.windows", f"The windows of {names} overlap, so one record could count twice.")
    return checked
