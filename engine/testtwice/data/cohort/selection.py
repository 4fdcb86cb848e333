"""The groups of subjects that one source gives. `selecting.py` picks them."""

from dataclasses import dataclass, field

import numpy as np
from msgspec import structs

from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution, Sentence
from testtwice.data import adam
from testtwice.data.cohort.ledger import GroupName
from testtwice.data.cohort.visits import Courses, Schedule
from testtwice.data.column import Column
from testtwice.data.preparing.frame import Frame
from testtwice.plan.schema import Index
from testtwice.results.analysis import Flow, LeftOut


@dataclass(frozen=True, eq=False)
class Subjects:
    """One group. In long data a subject's row is the first that is analysed, and the outcome the mean over visits."""

    frame: Frame
    rows: Ints
    ids: Texts
    outcomes: Floats
    imputed: Mask | None
    courses: Courses | None = None  # in long data
    entries: Floats | None = None  # at risk only after these times
    events: Mask | None = None  # by the source's own rule, where it has one
    censored: Mask | None = None  # by the cut of follow-up, whatever the flag says
    never_seen: Ints | None = None  # in long data, a row for each of those with no outcome at any visit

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


@dataclass(frozen=True)
class SourceAccount:
    """What the table of sources found of one source, as plain data."""

    key: str  # in the plan
    name: str
    subjects: int  # with an outcome
    missing: int  # eligible, but without one
    unchecked: tuple[str, ...] = ()  # the column of each criterion that it did not record
    index: Index | None = None  # how time zero was chosen among a subject's rows
    eligible_twice: int = 0  # subjects who had several to choose from
    late_entries: int = 0
    time_unit: str | None = None
    longest_follow_up: dict[str, float] = field(default_factory=dict)  # by group, before any cut or landmark
    years: tuple[int, int] | None = None  # of the first time zero and the last
    seen_at: dict[str, float] = field(default_factory=dict)  # in long data, the share with an outcome at each visit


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
    account: SourceAccount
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

        def withheld(left_out: LeftOut, rule: Sentence) -> LeftOut:
            return structs.replace(left_out, rule=str(rule.without_subjects()))

        return tuple(
            structs.replace(part, left_out=tuple(map(withheld, part.left_out, self.rules))) for part in self.flow
        )


def hashes_of(*selections: Selection) -> tuple[str, ...]:
    """Of the files that a question about these sources rests on."""
    return tuple(digest for selection in selections for digest in selection.frame.hashes)
