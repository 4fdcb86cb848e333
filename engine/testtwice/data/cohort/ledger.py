"""The count of who is still in, rule by rule.

With a subject-level file, or wherever an id repeats, it counts subjects, and tells two kinds of rule apart. One about
the subject, such as a population flag, leaves the subject out. One about the record, such as a visit, only picks among
the subject's rows: a subject left with none has a missing outcome, and must be counted so.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from testtwice.core.arrays import Ints, Mask
from testtwice.core.cautions import Sentence
from testtwice.core.late import pd
from testtwice.core.wording import plain
from testtwice.data import adam, name_hints
from testtwice.data.column import Column, folded
from testtwice.data.preparing.frame import Frame
from testtwice.plan.schema import Filter, Source, Trial
from testtwice.results.analysis import Flow, LeftOut


def rule_for_own_rows(source: Source, sources: Iterable[Source]) -> Filter | None:
    """The filter, or the choice of arms, that sets this source apart from the others that its table stacks."""
    siblings = [
        each for each in sources if each is not source and (each.file, each.sheet) == (source.file, source.sheet)
    ]
    theirs = [rule for each in siblings for rule in _choices(each)]
    parting = [rule for rule in _choices(source) if any(_exclude_each_other(rule, other) for other in theirs)]
    # The two may name their visits differently too, and a visit tells no people apart.
    named = [rule for rule in parting if name_hints.suggests_other_people(rule.column or "")]
    studies = [rule for rule in _choices(source) if name_hints.STUDY.is_all_of(rule.column or "")]
    return next(iter(studies or named), parting[0] if len(parting) == 1 else None)


def _people_of(frame: Frame, subjects: Ints, own_rows: Filter) -> Ints:
    """Numbers the rows as `subjects` does, but gives an id in another source's rows a number of its own."""
    if not frame.has(own_rows.column or ""):
        return subjects
    levels = frame.column(own_rows.column or "", frame.key).levels()
    is_own = levels.among(own_rows.one_of) if own_rows.one_of else ~levels.among(own_rows.not_in or ())
    part = pd.Series(np.where(is_own, 0, levels.codes + 1.0)).where(levels.codes >= 0)
    # A baseline row may have no arm. It goes with the subject's other rows.
    part = part.fillna(part.groupby(subjects).transform("min")).fillna(0)
    people: Ints = pd.factorize(subjects * (len(levels.keys) + 1) + part.to_numpy(int))[0]
    return people


def _choices(source: Source) -> list[Filter]:
    rules = [rule for rule in source.where if rule.column and rule.values and not adam.describes_a_record(rule.column)]
    if isinstance(source, Trial) and source.arm:
        rules.append(Filter(source.arm, source.arms))
    return rules


def _exclude_each_other(one: Filter, other: Filter) -> bool:
    if folded(one.column or "") != folded(other.column or ""):
        return False
    ours, theirs = ({folded(plain(value)) for value in rule.one_of or rule.values} for rule in (one, other))
    if one.one_of and other.one_of:
        return ours.isdisjoint(theirs)
    return ours <= theirs if one.one_of else bool(other.one_of) and theirs <= ours


GroupName = Literal["treated", "control", "other", "external"]


def _has_several_rows_for_a_subject(frame: Frame, subjects: Ints | None) -> bool:
    """A file that stacks the trial and the pool may number each from 1. Its ids repeat, yet each row is a person."""
    source = frame.source
    if subjects is None or subjects.max() + 1 == len(subjects):
        return False
    filtered = [rule.column for rule in source.where if rule.column]
    if source.nearest or source.index or any(map(adam.describes_a_record, filtered)):
        return True
    parting = [name for name in filtered if name_hints.suggests_other_people(name)]
    if frame.arm:
        parting.append(frame.arm)
    parts = [frame.column(name, frame.key).levels().codes for name in parting]
    return bool(pd.MultiIndex.from_arrays([subjects, *parts]).has_duplicates)


class Ledger:
    """Applies rules to one source in turn, and records how many each of them leaves. A unit is a subject, or a row."""

    def __init__(self, frame: Frame, has_arm: Mask | None = None, own_rows: Filter | None = None) -> None:
        """`has_arm` marks the rows that say which arm their subject is in, as baseline rows may not.

        `own_rows` sets this source apart from the others in a file that stacks several.
        """
        self._frame = frame
        subjects = frame.subject_of_row
        if own_rows and subjects is not None and not frame.join:
            subjects = _people_of(frame, subjects, own_rows)
        self.counts_subjects = frame.join is not None or _has_several_rows_for_a_subject(frame, subjects)
        self._unit = self._first_row = np.arange(frame.rows)
        if subjects is not None and self.counts_subjects:
            with_arm_first = self._unit if has_arm is None else np.argsort(~has_arm, kind="stable")
            self._first_row = with_arm_first[np.unique(subjects[with_arm_first], return_index=True)[1]]
            self._unit = subjects
        self._in = np.ones(len(self._first_row), dtype=bool)
        self._left_out: list[tuple[Sentence, Ints, Ints]] = []  # each rule, with the units and the rows that it took
        self.rows = np.arange(frame.file.rows)

    @property
    def rules(self) -> tuple[Sentence, ...]:
        """In the order of each flow's `left_out`."""
        return tuple(rule for rule, _, _ in self._left_out)

    def is_about_subjects(self, column: Column) -> bool:
        if not self.counts_subjects or adam.describes_a_record(column.name):
            return False
        codes = column.levels().codes
        return bool((codes == codes[self._first_row[self._unit]]).all())

    def subject_rows(self) -> Ints:
        """A row for each subject who is still in, with or without a record."""
        return self._first_row[self._in]

    def have_a_row_among(self, rows: Mask) -> Mask:
        """For each of `subject_rows`."""
        return np.isin(np.flatnonzero(self._in), self._unit[rows])

    def keep_rows(self, rule: str | Sentence, passed: Mask) -> None:
        """`passed` is for `rows`."""
        dropped = self.rows[~passed]
        self._leave_out(rule, dropped[:0] if self.counts_subjects else dropped, dropped)
        self.rows = self.rows[passed]

    def keep_subjects(self, rule: str | Sentence, passed: Mask) -> None:
        """`passed` is for `subject_rows`."""
        units = np.flatnonzero(self._in)[~passed]
        gone = np.isin(self._unit[self.rows], units)
        self._leave_out(rule, units, self.rows[gone])
        self.rows = self.rows[~gone]

    def keep_eligible(self, rule: str | Sentence, passed: Mask, absent_who_fail: Ints | None = None) -> None:
        """As `keep_rows`, but someone who is left with no row is ineligible, and not missing.

        `absent_who_fail` has a row of each subject who had none left already, and fails too.
        """
        dropped, self.rows = self.rows[~passed], self.rows[passed]
        gone = np.zeros(len(self._in), dtype=bool)
        gone[self._unit[dropped if absent_who_fail is None else np.r_[dropped, absent_who_fail]]] = True
        gone[self._unit[self.rows]] = False
        self._leave_out(rule, np.flatnonzero(gone), dropped)

    def subjects_of(self, rows: Ints) -> Ints:
        """A number for each row's subject."""
        return self._unit[rows]

    def rows_of_the_absent(self) -> Ints:
        """All the rows of the subjects who are still in, but have no record left."""
        absent = self._in.copy()
        absent[self._unit[self.rows]] = False
        return np.flatnonzero(absent[self._unit])

    def flow(self, source: str, group: GroupName, members: Mask, analysed: Ints, imputed: int | None) -> Flow:
        """`members` marks the group's rows. A subject whose rows differ in arm counts where the analysed one is."""
        units = members[self._deciding_rows()]
        return Flow(
            source=source,
            group=group,
            unit="subjects" if self.counts_subjects else "rows",
            rows_read=int(members[: self._frame.file.rows].sum()),
            read=int(units.sum()),
            left_out=tuple(
                LeftOut(str(rule), int(units[gone].sum()), int(members[rows].sum()))
                for rule, gone, rows in self._left_out
            ),
            missing_outcome=int((units & self._in).sum()) - len(analysed),
            not_matched=0,
            analysed=len(analysed),
            imputed=imputed,
        )

    def rows_of_the_missing(self, members: Mask, analysed: Ints) -> Ints:
        """One row for each subject of a group whom the flow counts as having no outcome."""
        deciding = self._deciding_rows()
        missing = members[deciding] & self._in
        missing[self._unit[analysed]] = False
        return deciding[missing]

    def _deciding_rows(self) -> Ints:
        deciding = self._first_row.copy()
        deciding[self._unit[self.rows]] = self.rows
        return deciding

    def _leave_out(self, rule: str | Sentence, units: Ints, rows: Ints) -> None:
        self._in[units] = False
        self._left_out.append((Sentence(rule), units, rows))
