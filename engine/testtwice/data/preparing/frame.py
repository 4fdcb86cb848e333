"""One source as a single table: renamed, joined, recoded, multiplied and banded, in that order."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from math import prod

import numpy as np

from testtwice.core.arrays import Ints, Texts
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.errors import Problem, collecting, raise_any, refusal, unset
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, quoted
from testtwice.data import adam
from testtwice.data.column import Column, folded
from testtwice.data.preparing import deriving, filters, joining
from testtwice.data.preparing.deriving import Derived
from testtwice.data.preparing.disclosure import ColumnPrivacy, Role
from testtwice.data.preparing.joining import Join, NamedTable, Names, filled_ids, id_texts, subject_numbers
from testtwice.data.table import Tables
from testtwice.plan.keys import data_file_at
from testtwice.plan.schema import Filter, Source, Trial, Value


class Frame(Names):
    """Making one only opens its files. A part that is faulty is left out and listed in `problems`."""

    def __init__(self, source: Source, key: str, tables: Tables, progress: Progress) -> None:
        self.source, self.key = source, key
        self.arm = source.arm if isinstance(source, Trial) else None
        self.problems: list[Problem] = []

        def opened(field: str) -> NamedTable:
            table = tables.open(data_file_at(source, field), f"{key}.{field}", progress)
            return NamedTable(table, f"{key}.{field}", source.rename, source.id, progress)

        self.file = opened("file")
        self.name = self.file.name
        self.subjects: NamedTable | None = None
        self.baselines: dict[int, NamedTable] = {}
        with collecting(self.problems):
            self.subjects = opened("subjects") if source.subjects else None
        for index in range(len(source.baseline)):
            with collecting(self.problems):
                self.baselines[index] = opened(f"baseline.{index}.file")
        self._own = own = [self.file, *([self.subjects] if self.subjects else [])]
        self.tables = [*own, *self.baselines.values()]
        self.inputs = tuple(table.table.as_input(table.key) for table in self.tables)
        self.labels = {name: label for table in reversed(own) for name, label in table.labels.items() if label}
        stored = [*self.file.names, *(name for table in own[1:] for name in table.names if not self.file.has(name))]
        self._added = self._added_columns(stored)
        added = (name for name, _, _ in self._added.values())
        super().__init__([*stored, *added], " joined to ".join(table.name for table in own))
        self._columns: dict[str, Column] = {}
        self._before_multiplying: dict[str, Column] = {}
        self.done: list[Sentence] = []
        self.private_settings: set[str] = set()  # keys of the recodings and baseline filters that name subjects
        self.cautions: list[Caution] = []
        self._check_renaming()

    @property
    def rows(self) -> int:
        return len(self.join.subject) if self.join else self.file.rows

    @property
    def hashes(self) -> tuple[str, ...]:
        return tuple(file.sha256 for file in self.inputs)

    @cached_property
    def join(self) -> Join | None:
        return Join.of(self.file, self.subjects, self._id_for_joining(), f"{self.key}.id") if self.subjects else None

    @cached_property
    def subject_of_row(self) -> Ints | None:
        """A number for each row's subject, counting from 0. None if there is no id to tell."""
        if self.join:
            return self.join.subject
        if not self.source.id or not self.file.has(self.source.id):
            return None
        return subject_numbers(self.file.column(self.source.id, f"{self.key}.id"))

    def disclosure(self, column: Column) -> ColumnPrivacy:
        """What the values of a whole column of this source give away."""
        role = "outcome" if self.same_column(column.name, self.source.subtract) else self.role_of(column.name)
        return ColumnPrivacy(column.name, column.levels, lambda: self.subject_of_row, role)

    def ids(self, rows: Ints) -> Texts:
        """Of these rows, in a source that names its id. A blank one is refused."""
        return filled_ids(self.column(self.source.id or "", f"{self.key}.id").take(rows), f"{self.key}.id")

    def verdicts(self, rule: Filter, rows: Ints, key: str) -> filters.Verdicts:
        """Whether each of these rows passes the rule."""
        column = self.column(rule.column or "", key)
        return filters.apply(rule, column, rows, key, self.disclosure(column))

    def about_reading(self) -> list[Caution]:
        """Ask last, since it covers only the columns that have been used so far."""
        return [caution for table in self.tables for caution in table.cautions()]

    def reads_same_rows_as(self, other: "Frame") -> bool:
        """Whether both read one table, so that a row's number means the same in each."""
        ours, theirs = self.file.table, other.file.table
        return (ours.file.sha256, ours.choices.sheet) == (theirs.file.sha256, theirs.choices.sheet)

    def spelling(self, name: str | None) -> str | None:
        """The column's name as this source has it."""
        found = self.positions(name) if name else []
        return self.names[found[0]] if found else None

    def original_name(self, name: str) -> str:
        """The column's name in its file, before any renaming."""
        for table in self._own:
            if found := table.positions(name):
                return table.table.layout.names[found[0]]
        return name

    def label(self, name: str) -> str:
        return self.labels.get(self.spelling(name) or name, "")

    def is_recoded(self, name: str) -> bool:
        return any(self.same_column(name, other) and mapping for other, mapping in self.source.recode.items())

    def multiplier(self, name: str) -> float:
        return prod(factor for other, factor in self.source.multiply.items() if self.same_column(name, other))

    def same_column(self, name: str | None, other: str | None) -> bool:
        return self.spelling(name) is not None and self.spelling(name) == self.spelling(other)

    def role_of(self, name: str) -> Role | None:
        """Why this column cannot be a covariate, if so. Bands of the outcome are the outcome still."""
        source = self.source
        if source.event and self.reveals(name, source.event.column):
            return "outcome"
        roles: dict[Role, str | None] = {"outcome": source.outcome, "id": source.id, "arm": self.arm}
        return next((role for role, column in roles.items() if self.reveals(name, column)), None)

    def refuse_role(self, name: str, key: str, remedy: str) -> None:
        if role := self.role_of(name):
            raise refusal(key, f"{name} is the {role}. {remedy}")

    def is_from_baseline_file(self, name: str) -> bool:
        return any(self.same_column(name, each.name) for each in self.source.baseline)

    def reveals(self, name: str, column: str | None) -> bool:
        """Whether it is that column, or bands of it."""
        return self.same_column(name, column) or self.same_column(self.cut_from(name), column)

    def preload(self, names: Iterable[str | None]) -> None:
        wanted = [self.cut_from(name) or name for name in names if name]
        for table in self._own:
            table.preload(wanted)

    def column(self, name: str, key: str) -> Column:
        name = self.names[self.find(name, key)]
        if name not in self._columns:
            steps = [self.before_recoding(name, key)]
            for old, mapping in self.source.recode.items():
                if self.same_column(name, old) and mapping:
                    steps.append(self._recoded(steps[-1].column, mapping, f"{self.key}.recode.{old}"))
            self._before_multiplying[name] = steps[-1].column
            for old, factor in self.source.multiply.items():
                if self.same_column(name, old):
                    steps.append(deriving.multiplied(steps[-1].column, factor, f"{self.key}.multiply.{old}"))
            self.done += [Sentence(step.done) for step in steps if step.done]
            self.cautions += [caution for step in steps for caution in step.cautions]
            self._columns[name] = steps[-1].column
        return self._columns[name]

    def peek(self, name: str, key: str = "") -> Column:
        """For a suggestion or a question: how a column was read is not cautioned until the analysis uses it."""
        name = self.names[self.find(name, key)]
        changed = any(self.same_column(name, other) for other in (*self.source.recode, *self.source.multiply))
        if changed or name in self._columns or folded(name) in self._added:
            return self.column(name, key)
        return self._stored_column(name, key, NamedTable.peek)

    def as_recorded(self, name: str) -> Column:
        """The column, or the one that it is bands of: recoded, but still in the file's own units."""
        stored = self.column(self.cut_from(name) or name, self.key).name
        return self._before_multiplying[stored]

    def prepare(self, problems: list[Problem]) -> None:
        """Make every change that the plan asks for, used or not, so that none is silently ignored."""
        source = self.source
        asked = {
            f"{self.key}.{field}.{name}": name for field in ("recode", "multiply") for name in getattr(source, field)
        }
        asked |= {f"{self.key}.{kind}.{index}.name": name for name, kind, index in self._added.values()}
        self.preload(asked.values())
        for key, name in asked.items():
            with collecting(problems):
                self.column(name, key)

    def before_recoding(self, name: str, key: str) -> Derived:
        _, kind, index = self._added.get(folded(name), (name, "stored", 0))
        if kind == "stored":
            return Derived(self._stored_column(name, key, NamedTable.column), "")
        return self._bands(index) if kind == "bands" else self._baseline(index)

    def _recoded(self, column: Column, mapping: Mapping[str, Value], key: str) -> Derived:
        private = self.disclosure(column).names_subjects(mapping)
        if private:
            self.private_settings.add(key)
        return deriving.recoded(column, mapping, key, private)

    def _stored_column(self, name: str, key: str, read: Callable[[NamedTable, str, str], Column]) -> Column:
        """The file wins a column that the subject-level file has too."""
        if self.subjects is None or self.join is None:
            return read(self.file, name, key)
        if not self.file.has(name):
            return read(self.subjects, name, key).take_or_missing(self.join.subject_row)
        theirs = name if self.subjects.has(name) else adam.SUBJECT_LEVEL_ARMS.get(name.upper(), name)
        if self.subjects.has(theirs):
            return read(self.file, name, key).followed_by(read(self.subjects, theirs, key).take(self.join.absent))
        return read(self.file, name, key).followed_by(Column(np.full(len(self.join.absent), np.nan)))

    def _added_columns(self, stored: list[str]) -> dict[str, tuple[str, str, int]]:
        """By folded name: each one's name, the setting that adds it, and its place in that setting's list."""
        taken, added = set(map(folded, stored)), dict[str, tuple[str, str, int]]()
        for kind in ("baseline", "bands"):
            for index, entry in enumerate(getattr(self.source, kind)):
                key = f"{self.key}.{kind}.{index}"
                with collecting(self.problems):
                    if kind == "bands":
                        deriving.check_bands(entry, key)
                    elif index not in self.baselines:
                        continue
                    else:
                        raise_any(joining.baseline_problems(entry, key))
                    if folded(entry.name) in taken or folded(entry.name) in added:
                        raise refusal(
                            f"{key}.name", f"There is a column {quoted(entry.name)} already. Give another name."
                        )
                    added[folded(entry.name)] = entry.name, kind, index
        return added

    def _check_renaming(self) -> None:
        originals = Names([name for table in self.tables for name in table.table.layout.names], self.name)
        for old, new in self.source.rename.items():
            with collecting(self.problems):
                if not originals.positions(old) and not (old == new and self.has(old)):
                    originals.find(old, f"{self.key}.rename.{old}")
                if old != new:
                    self.done.append(Sentence(f"{old} was renamed {new}."))
        for table in self._own:
            for name in table.hidden:
                headline = f"{table.name} had a column {name} already. The one renamed to that is used in its place."
                self.cautions.append(Caution("renamed-over", Severity.NOTE, f"{self.key}.rename", headline))

    def cut_from(self, name: str) -> str | None:
        """The column that this one is bands of, if it is."""
        _, kind, index = self._added.get(folded(name), (name, "stored", 0))
        return self.source.bands[index].column if kind == "bands" else None

    def _bands(self, index: int) -> Derived:
        bands, key = self.source.bands[index], f"{self.key}.bands.{index}"
        if self.cut_from(bands.column or ""):
            raise refusal(f"{key}.column", f"{bands.column} holds bands itself. Choose a column of numbers.")
        return deriving.banded(self.column(bands.column or "", f"{key}.column"), bands, key)

    def _baseline(self, index: int) -> Derived:
        baseline, table, id_name = self.source.baseline[index], self.baselines[index], self._id_for_joining()
        ids = id_texts(self.column(id_name, f"{self.key}.id"))
        column, filtered = joining.baseline_column(table, baseline, f"{self.key}.baseline.{index}", id_name, ids)
        self.private_settings.update(key for key, verdicts in filtered.items() if verdicts.private)
        rules = (Sentence(", where ", verdicts.rule) for verdicts in filtered.values())
        found = counted(len(set(ids[~column.missing()])), "subject")
        opening = f"{baseline.name} is {baseline.value} from {table.name}"
        done = Sentence(opening, *rules, f": found for {found} of {len(set(ids)):,}.")
        return Derived(column, done, tuple(caution for verdicts in filtered.values() for caution in verdicts.cautions))

    def _id_for_joining(self) -> str:
        if not self.source.id:
            raise unset(f"{self.key}.id", "Choose the subject id, by which the files are joined.")
        return self.source.id
