"""Asks a study's data files what would name a subject. `study/disclosure.py` then keeps that from leaving."""

import datetime
import re
from collections.abc import Callable, Iterator, Set
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from testtwice.analysis.findings import AnyFindings, DesignFindings
from testtwice.analysis.road import analyse
from testtwice.core import dates
from testtwice.core.errors import collecting
from testtwice.core.progress import Progress
from testtwice.data import adam
from testtwice.data.column import Column, Levels, folded
from testtwice.data.name_hints import BIRTH
from testtwice.data.preparing.disclosure import ColumnPrivacy
from testtwice.data.preparing.joining import id_texts, subject_numbers
from testtwice.data.readers.reader import Request
from testtwice.data.table import DataTable, Tables
from testtwice.plan.keys import data_file_at, file_keys
from testtwice.study.analyses import Study
from testtwice.study.disclosure import Disclosure, searchable
from testtwice.study.recorded import Disclosable, Recorded
from testtwice.study.rules import rules_of

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905

_SHORT_YEAR = re.compile(r"(\d\d?(?:[-/ ]?[a-z]{3}[-/ ]?|[-/.]\d\d?[-/.]))(\d\d)", re.IGNORECASE)  # of either century

# By table and the names of the id columns. The report is made again at each keystroke, and a pool can hold millions.
_identifiers: WeakKeyDictionary[DataTable, dict[frozenset[str], frozenset[str]]] = WeakKeyDictionary()


def disclosable_of(findings: AnyFindings) -> Disclosable:
    """For a study to keep beside these results."""
    private = () if isinstance(findings, DesignFindings) else findings.evidence.provenance.private_settings
    return Disclosable.of(findings.results, findings.without_subjects().results, private)


def recorded_of(findings: AnyFindings) -> Recorded:
    """As a study would hold them."""
    return Recorded.of(findings.results, disclosable_of(findings))


def ready_to_copy(study: Study, tables: Tables, progress: Progress) -> tuple[Study, Disclosure]:
    """Results of format 1 came without a record of what is harmless in them, so they are computed again for it."""
    for index, analysis in enumerate(study.analyses):
        if analysis.recorded is not None and analysis.private_settings is None:
            with collecting([]):
                recorded = analysis.recorded.knowing(disclosable_of(analyse(analysis.plan, progress, hold=False)))
                study = study.replacing(index, replace(analysis, recorded=recorded))
    return study, disclosure_of(study, tables, progress)


def disclosure_of(study: Study, tables: Tables, progress: Progress) -> Disclosure:
    """From every file that can be read, whether or not its analysis is complete.

    Beside the ids, names and dates of birth, it looks for the values that made a filter or a recoding private.
    """
    plans = [analysis.plan for analysis in study.analyses]
    sources = [source for plan in plans for source in plan.sources.values()]
    ids = {source.id for source in sources if source.id}
    ids |= {old for source in sources for old, new in source.rename.items() if new in ids}
    id_names = frozenset(folded(name) for name in (*ids, *adam.IDS))
    opened: dict[object, DataTable] = {}
    for file in {data_file_at(plan, key) for plan in plans for key in file_keys(plan)}:
        with collecting([]):
            opened[file] = tables.open(file, "", progress)
    private = list[str]()
    for analysis in study.analyses:
        for rule in rules_of(analysis.plan):
            if rule.key in (analysis.private_settings or ()):
                table = opened.get(data_file_at(rule.source, "file"))
                privacy = _privacy_of(table, rule.column, id_names, progress) if table else None
                private += (value for value in rule.values if privacy is None or privacy.is_private(value))
    identifiers = searchable(private).union(*(_identifiers_in(table, id_names, progress) for table in opened.values()))
    headings = {name.strip().casefold() for table in opened.values() for name in table.layout.names}
    return Disclosure(identifiers, headings).within(study)


def _identifiers_in(table: DataTable, id_names: frozenset[str], progress: Progress) -> frozenset[str]:
    """Of the columns that tell people apart, as an id, a name or a date of birth does. Most others are never read."""
    known = _identifiers.setdefault(table, {})
    if id_names not in known:
        values = set[str]()
        for position, name in enumerate(table.layout.names):
            is_id = folded(name) in id_names
            column = partial(_column, table, position, is_id, progress)
            with collecting([]):
                if ColumnPrivacy(name, partial(_levels, column), role="id" if is_id else None).identifies:
                    values |= (texts := set(id_texts(column())))
                    if BIRTH.search(name):
                        values.update(spelling for text in texts for spelling in _spellings_of_date(text))
        known[id_names] = searchable(values)
    return known[id_names]


def _privacy_of(table: DataTable, name: str, id_names: Set[str], progress: Progress) -> ColumnPrivacy | None:
    """None where the table has no such column of its own, or none that says whose each row is."""
    names = list(map(folded, table.layout.names))
    id_at = next((position for position, each in enumerate(names) if each in id_names), None)
    if folded(name) in names and id_at is not None:
        with collecting([]):
            column = _column(table, names.index(folded(name)), False, progress)
            ids = _column(table, id_at, True, progress)
            return ColumnPrivacy(name, column.levels, partial(subject_numbers, ids))
    return None


def _column(table: DataTable, position: int, as_text: bool, progress: Progress) -> Column:
    return table.columns([Request(position, as_text=as_text)], "", progress)[0]


def _levels(column: Callable[[], Column]) -> Levels:
    return column().levels()


def _spellings_of_date(text: str) -> Iterator[str]:
    """However the file writes a date, a person may type it in another way. Punctuation makes no difference."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    short = _SHORT_YEAR.fullmatch(text)
    texts = [f"{short[1]}{century}{short[2]}" for century in (19, 20)] if short else [text]
    for timed in {dates.parse(each, order) for each in texts for order in (dates.DAY_FIRST, dates.MONTH_FIRST)}:
        if timed is not None and timed.timing.is_date:
            date = dates.EPOCH + datetime.timedelta(days=timed.number // 1)
            year, name = date.year, MONTHS[date.month - 1]
            yield f"{year}{date.month:02}{date.day:02}"
            for day, month in ((date.day, date.month), (f"{date.day:02}", f"{date.month:02}")):
                yield from (f"{year}-{month}-{day}", f"{day}-{month}-{year}", f"{month}-{day}-{year}")
                for word in (name, name[:3]):
                    yield from (f"{day}{word}{year}", f"{day} {word} {year}", f"{word} {day}, {year}")
