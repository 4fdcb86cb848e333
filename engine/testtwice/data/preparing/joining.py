"""Files whose columns go by the plan's names, their subjects' ids, and joining them to a source's rows by id."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Ints, Texts
from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.late import pd
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, listing, quoted, suggestion
from testtwice.data import adam
from testtwice.data.column import Column, folded
from testtwice.data.preparing import filters
from testtwice.data.preparing.disclosure import ColumnPrivacy, Role
from testtwice.data.readers.reader import Request
from testtwice.data.table import DataTable
from testtwice.data.written_dates import with_years_among_dates
from testtwice.plan.checks import filter_problems
from testtwice.plan.schema import BaselineFile

_WHOLE_WITH_POINT = re.compile(r"(0|[1-9]\d*)[.,]0")
CELLS_COMPARED = 20_000_000


class Names:
    """The names of a table's columns, and how the plan's spelling of one finds it."""

    def __init__(self, names: Sequence[str], file: str) -> None:
        self.names, self._file = tuple(names), file
        self._by_folded: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self._by_folded.setdefault(folded(name), []).append(position)

    def positions(self, name: str) -> list[int]:
        """An exact name wins; otherwise case and padding are ignored."""
        alike = self._by_folded.get(folded(name), [])
        return [position for position in alike if self.names[position] == name] or alike

    def has(self, name: str) -> bool:
        return bool(self.positions(name))

    def find(self, name: str, key: str) -> int:
        found = self.positions(name)
        if not found:
            raise refusal(key, f"{self._file} has no column {quoted(name)}. {suggestion(name, self.names)}")
        if len(found) > 1:
            raise refusal(
                key, f"{self._file} has {len(found)} columns named {quoted(name)}. Give them different names."
            )
        return found[0]


class NamedTable(Names):
    """A table, with any columns renamed as the plan says."""

    def __init__(
        self, table: DataTable, key: str, rename: Mapping[str, str], id_name: str | None, progress: Progress
    ) -> None:
        self.table, self.key, self._progress = table, key, progress
        self.name, self.rows = table.file.name, table.layout.rows
        stored = Names(table.layout.names, self.name)
        new_names = {position: new for old, new in rename.items() for position in stored.positions(old)}
        taken = set(map(folded, new_names.values()))
        # A renamed column wins over one that already had that name.
        self.hidden = [name for at, name in enumerate(stored.names) if at not in new_names and folded(name) in taken]
        kept = (f"{name} (original)" if name in self.hidden else name for name in stored.names)
        super().__init__([new_names.get(at, name) for at, name in enumerate(kept)], self.name)
        self.labels = dict(zip(self.names, table.layout.labels, strict=False))
        self._ids = self.positions(id_name) if id_name else []
        self._used: dict[int, Column] = {}

    def preload(self, names: Iterable[str]) -> None:
        """Read these columns in one pass. Unknown names are left for their own step to report."""
        self._columns([position for name in names for position in self.positions(name)])

    def column(self, name: str, key: str) -> Column:
        column = self._used[self.find(name, key)] = self.peek(name, key)
        return column

    def peek(self, name: str, key: str) -> Column:
        """As `column`, but without counting it as used."""
        position = self.find(name, key)
        return with_years_among_dates(self._columns([position])[0]).named(self.names[position])

    def cautions(self) -> list[Caution]:
        """On how the file was read, and the columns that have been asked for so far."""
        return self.table.cautions(self.key, self._used.values())

    def _columns(self, positions: list[int]) -> list[Column]:
        requests = (Request(position, as_text=position in self._ids) for position in positions)
        return self.table.columns(requests, self.key, self._progress)


def row_numbers(rows: Ints) -> Texts:
    return np.array(list(map(str, (rows + 1).tolist())), dtype=object)


def id_texts(column: Column) -> Texts:
    """A program that stored whole-number ids as floats wrote 17.0 for 17."""
    texts = column.texts()
    if all(not text or _WHOLE_WITH_POINT.fullmatch(text) for text in texts):
        return np.array([text[:-2] for text in texts], dtype=object)
    return texts


def subject_numbers(column: Column) -> Ints:
    """The same number for the rows of one subject, counting from 0. A row with no id is a subject of its own."""
    ids = id_texts(column)
    numbers: Ints = pd.factorize(ids)[0]
    if (blank := ids == "").any():
        numbers = pd.factorize(np.where(blank, len(ids) + np.arange(len(ids)), numbers))[0]
    return numbers


def filled_ids(column: Column, key: str) -> Texts:
    ids = id_texts(column)
    if (blank := ids == "").any():
        raise refusal(key, f"{column.name} is empty in {column.first_place(blank)}. Fill it in, or choose another id.")
    return ids


def refuse_repeats(
    column: Column, ids: Texts, key: str, remedy: str, table: NamedTable | None = None, plan_hint: str = ""
) -> None:
    """With the table that the rows are from, it also says which columns tell them apart."""
    if len(set(ids.tolist())) == len(ids):
        return
    again = pd.Series(ids, dtype=object).duplicated().to_numpy()
    repeats = np.flatnonzero(ids == ids[again.argmax()])
    apart = telling_apart(table, column.rows[repeats]) if table and column.rows is not None else []
    differ = ""
    if table:
        differ = f" The rows differ in {listing(apart, most=6)}." if apart else " The rows are identical."
    message = (
        f"Subject {quoted(ids[repeats[0]])} is left more than once, in {column.place(repeats[0])} and in "
        f"{column.place(repeats[1])} ({counted(int(again.sum()), 'extra row')} in all).{differ} {remedy}"
    )
    raise InputError(Problem(key, message, options=tuple(apart), plan_hint=plan_hint))


def telling_apart(table: NamedTable, rows: Ints) -> list[str]:
    """The columns in which these rows differ."""
    distinct = [name for name in table.names if len(table.positions(name)) == 1]
    names = sorted(distinct, key=lambda name: not adam.describes_a_record(name))[: max(CELLS_COMPARED // table.rows, 8)]
    table.preload(names)
    return [name for name in names if len(set(table.column(name, "").take(rows).texts())) > 1]


def positions_in(known: Texts, wanted: Texts) -> Ints:
    """−1 for an id that is not among the known, which are distinct."""
    return pd.Index(known, dtype=object).get_indexer(pd.Index(wanted, dtype=object))


@dataclass(frozen=True, eq=False)
class Join:
    """The file's rows, followed by one for each listed subject who has none, so that dropouts are counted."""

    subject_row: Ints  # in the subject-level file; −1 for a subject whom it does not list
    subject: Ints  # a number for each subject, listed or not
    absent: Ints  # rows of the subject-level file
    padded: int = 0  # subjects whose id differs between the files by its leading zeros

    @classmethod
    def of(cls, rows: NamedTable, subjects: NamedTable, id_name: str, key: str) -> "Join":
        listed_column = subjects.column(id_name, key)
        listed = filled_ids(listed_column, subjects.key)
        refuse_repeats(
            listed_column, listed, subjects.key, "A subject-level file has one row for each subject: choose another."
        )
        codes, distinct = pd.factorize(filled_ids(rows.column(id_name, key), key))
        found = positions_in(listed, distinct)
        if (found < 0).all():
            raise refusal(
                subjects.key,
                f"{rows.name} and {subjects.name} have no {id_name} in common: one has {quoted(distinct[0])}, the "
                f"other {quoted(listed[0])}. Ids are text, so 001 is not 1. Check the id and the two files.",
            )
        padded = _pair_by_number(listed, distinct, found)
        absent = np.flatnonzero(~np.isin(np.arange(len(listed)), found))
        numbered = np.where(found < 0, len(listed) + np.cumsum(found < 0) - 1, found)
        return cls(np.r_[found[codes], absent], np.r_[numbered[codes], absent], absent, padded)


def _pair_by_number(listed: Texts, ids: Texts, found: Ints) -> int:
    """Where one file wrote 007 as 7, the ids from 100 on still agree, and the rest would be lost. Fills in `found`."""

    def by_number(texts: Texts, unpaired: Ints) -> dict[str, int]:
        numbers = {at: texts[at].lstrip("0") for at in unpaired.tolist() if texts[at].isdigit()}
        counts = Counter(numbers.values())
        return {number: at for at, number in numbers.items() if counts[number] == 1}

    ours = by_number(ids, np.flatnonzero(found < 0))
    theirs = by_number(listed, np.setdiff1d(np.arange(len(listed)), found)) if ours else {}
    for number in (shared := ours.keys() & theirs.keys()):
        found[ours[number]] = theirs[number]
    return len(shared)


def baseline_problems(baseline: BaselineFile, key: str) -> Iterator[Problem]:
    for index, rule in enumerate(baseline.where):
        yield from filter_problems(rule, f"{key}.where.{index}")
    if not baseline.value:
        yield Problem(f"{key}.value", "Choose the column that holds the baseline value.", unset=True)
    if not baseline.name:
        yield Problem(f"{key}.name", "Give the baseline value a name.", unset=True)


def baseline_column(
    table: NamedTable, baseline: BaselineFile, key: str, id_name: str, ids: Texts
) -> tuple[Column, dict[str, filters.Verdicts]]:
    """The value for each of these ids, and what each filter did, by its key."""
    table.preload([id_name, baseline.value or "", *(rule.column or "" for rule in baseline.where)])
    rows, filtered = np.arange(table.rows), dict[str, filters.Verdicts]()
    every_id = table.column(id_name, f"{key}.file")
    for index, rule in enumerate(baseline.where):
        rule_key = f"{key}.where.{index}"
        column = table.column(rule.column or "", rule_key)
        role: Role | None = "id" if column.verbatim else None
        disclosure = ColumnPrivacy(column.name, column.levels, lambda: subject_numbers(every_id), role)
        filtered[rule_key] = verdicts = filters.apply(rule, column, rows, rule_key, disclosure)
        if not verdicts.passed.any():
            raise filters.leaves_nobody(rule, column.take(rows), table.name, rule_key)
        rows = rows[verdicts.passed]
    id_column = every_id.take(rows)
    theirs = id_texts(id_column)
    ours = np.flatnonzero(pd.Series(theirs, dtype=object).isin(set(ids) - {""}).to_numpy())
    if not len(ours):
        raise refusal(
            f"{key}.file", f"No {id_name} in these rows of {table.name} is one of this source's. Check the file."
        )
    remedy = "Add a filter for the parameter and the baseline flag."
    refuse_repeats(id_column.take(ours), theirs[ours], f"{key}.value", remedy, table)
    values = table.column(baseline.value or "", f"{key}.value").take(rows[ours])
    return values.take_or_missing(positions_in(theirs[ours], ids)).named(baseline.name or ""), filtered
