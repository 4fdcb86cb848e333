"""The groups of subjects that one source gives. `selecting.py` picks them."""

from dataclasses import dataclass

import numpy as np
from msgspec import structs

from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution, Sentence
from testtwice.data import adam
from testtwice.data.cohort.ledger import GroupName
from testtwice.data.cohort.visits import Courses, Schedule
from testtwice.data.column import Column
from testtwice.data.preparing.frame import Frame
from testtwice.results.analysis import Flow


@dataclass(frozen=True, eq=False)
class Subjects:
    """One group. In long data a subject's row is the first that is analysed, and the outcome the mean over visits."""

    frame: Frame
    rows: Ints
    ids: Texts
    outcomes: Floats
    imputed: Mask | None
    courses: Courses | None = None  # in long data

    @classmethod
    def of_courses(cls, frame: Frame, courses: Courses) -> "Subjects":
        """From long data."""
        means = np.nanmean(courses.outcomes, axis=1)
        return cls(frame, courses.first_rows, courses.ids, means, courses.imputed, courses)

    @property
    def over_visits(self) -> Courses:
        """For a model that asks for long data."""
        assert self.courses is not None
        return self.courses

    def column(self, name: str, key: str) -> Column:
        """Each subject's value of a baseline characteristic."""
        whole = self.frame.column(name, key)
        return self.courses.constant(whole, key) if self.courses else whole.take(self.rows)

    def nobody(self) -> "Subjects":
        """An empty group of the same source, as a single arm's controls are."""
        return Subjects(self.frame, self.rows[:0], self.ids[:0], self.outcomes[:0], None)


@dataclass(frozen=True, eq=False)
class Selection:
    """One source after its filters: its groups, and an account of every row that was left out."""

    frame: Frame
    name: str
    groups: dict[GroupName, Subjects]
    flow: tuple[Flow, ...]
    rules: tuple[Sentence, ...]  # of each flow's `left_out`
    preparation: tuple[Sentence, ...]
    cautions: tuple[Caution, ...]
    private_settings: frozenset[str]
    without_outcome: Ints  # the rows that would be analysed if they had one
    schedule: Schedule | None = None  # in long data
    time_unit: str | None = None  # of every outcome, where the file states them to be times

    @property
    def rows(self) -> Ints:
        """Of all its groups."""
        return np.concatenate([group.rows for group in self.groups.values()])

    @property
    def outcomes(self) -> Floats:
        """In the order of `rows`."""
        return np.concatenate([group.outcomes for group in self.groups.values()])

    @property
    def parameters(self) -> list[str]:
        """In ADaM the outcome is always AVAL, and its parameter says what that is."""
        columns = (self.frame.peek(name).take(self.rows[:1]) for name in filter(self.frame.has, adam.PARAMETERS))
        return [label for column in columns for label in column.levels().labels]

    def flow_without_subjects(self) -> tuple[Flow, ...]:
        """The same counts, under rules that name nobody."""
        rules = [str(rule.without_subjects()) for rule in self.rules]
        return tuple(
            structs.replace(
                part,
                left_out=tuple(
                    structs.replace(each, rule=rule) for each, rule in zip(part.left_out, rules, strict=True)
                ),
            )
            for part in self.flow
        )
