"""What may be shown without patient data. Everything that leaves the product passes through a `Disclosure`.

A subject can be named in three ways, and each is undone here. A sentence of the engine's marks a subject's value as
`Private`. A filter or a recoding may list subjects, and is withheld or sealed whole. And a person may type an id, a
name or a date of birth into any text at all, so every text is searched for those that the data files hold. The search
walks whatever it is given, so a new field is covered without being listed. It is applied to a study and its findings
before anything is written from them, since an id that a crowded page has cut short could no longer be found.

`analysis/disclosing.py` makes one from a study's files. docs/study.md states the rules for the reviewer.
"""

import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum
from functools import cache, cached_property
from typing import Any, TypeVar

from msgspec import Struct, inspect, structs

from testtwice.core.cautions import WITHHELD, Sentence
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Analysis, Entry, Study
from testtwice.study.recorded import CODES
from testtwice.study.rules import (
    CIPHER,
    SEALED,
    KeyOf,
    Listed,
    ValueRule,
    could_name_subjects,
    rules_of,
    sealed,
    sheets_of,
)

Part = TypeVar("Part")

# A copy keeps these settings, since its plans could not find their data without them. The writer cleans the paths, and
# a filter, a recoding or the name of a sheet that holds an id is sealed.
FINDS_THE_DATA = frozenset({"file", "subjects", "treated", "control", "where", "subgroup", "recode"})
_FIELDS_OF_CODES = CODES | {"type", "measure", "role", "tone"}
EXPORTED = "A file was exported."

SEPARATOR = "-"
_PUNCTUATION = re.compile(r"[\W_]")
_WORD_OR_NUMBER = re.compile(r"\D+|\d+(-\d+)?")  # once folded
_BEFORE_DECIMALS = re.compile(r"(?<![\w.])\d\.$")
_HASH_OR_SEALED = re.compile(rf"[0-9a-f]{{64}}|{CIPHER}[A-Za-z0-9+/]+=*")  # in which any letters can meet
_CODE = re.compile(r"[a-z]+([-._][a-z]+|\.\d+)*")


@dataclass(frozen=True)
class Disclosure:
    """The default knows no id, and withholds only what is marked as private or looks so."""

    identifiers: Set[str] = frozenset()  # as `searchable` gives them
    headings: Set[str] = frozenset()  # of the files' columns, in lower case. They name nobody
    # An id such as 1015 or Long is also a number or a word of the engine's, so it counts only if the study has it in
    # some text of its own. None where that has not been looked into, and all count.
    typed: Set[str] | None = None

    def within(self, study: Study) -> "Disclosure":
        """Knowing which of the identifiers were typed into this study."""
        typed = set[str]()

        def note(text: str, field: str) -> str:
            if not self._is_nobodys(text, field):
                typed.update(_folded(text[start:end]) for start, end in self._places_in(text))
            return text

        analyses = tuple((each.name, each.notes, each.plan) for each in study.analyses)
        history = tuple((each.analysis, each.text) for each in study.history)
        _rewritten((analyses, study.conclusion, history, study.record), note)
        return replace(self, typed=typed)

    def text(self, text: str) -> str:
        """T005 is found in "T005/T007", "t005_report.pdf" and "subjT005", but not in "T0051"."""
        for start, end in reversed(list(self._places_in(text))):
            text = text[:start] + WITHHELD + text[end:]
        return text

    def typed_text(self, text: str) -> str:
        """For text that is a person's own, but no part of the study: any identifier counts in it."""
        return replace(self, typed=None).text(text)

    def of(self, part: Part, but: Container[str] = ()) -> Part:
        """A plan, findings or an exhibit, with every text in it cleared, `but` for the settings of those names."""

        def cleared(text: str, field: str) -> str:
            return text if self._is_nobodys(text, field) else self.text(text)

        result: Part = _rewritten(part, cleared, but)
        return result

    def of_study(self, study: Study, keys: Sequence[KeyOf] | None = None) -> Study:
        """Each part is built from what is allowed, so a new one is left out.

        With each analysis's `keys`, its private rules are sealed, and it can be run once its data are found. Without,
        they are withheld, and it is only for reading.
        """
        harmless = study.harmless_values
        analyses = [self._analysis(each, keys[index] if keys else None) for index, each in enumerate(study.analyses)]
        return Study(
            analyses=_with_distinct_names(analyses),
            current=study.current,
            history=tuple(self._entry(entry, harmless) for entry in study.history),
            conclusion=self.text(study.conclusion),
        ).with_record(self.of(study.record, but={"multiplicity"}))

    def _analysis(self, analysis: Analysis, key_of: KeyOf | None) -> Analysis:
        if key_of is None:
            plan = self.of(analysis.plan_without_subjects)
        else:
            keys = [rule.key for rule in rules_of(analysis.plan) if self._must_be_sealed(rule, analysis, key_of)]
            keys += (key for key, (_, name) in sheets_of(analysis.plan).items() if self.text(name) != name)
            plan = self.of(sealed(analysis.plan, keys, key_of), but=FINDS_THE_DATA)
        return Analysis(
            name=self.text(analysis.name),
            plan=plan,
            notes=self.text(analysis.notes),
            locked=analysis.locked,
            hashes=analysis.hashes,
            recorded=analysis.recorded and analysis.recorded.without_subjects(self.text),
        )

    def _must_be_sealed(self, rule: ValueRule, analysis: Analysis, key_of: KeyOf) -> bool:
        if rule.column.endswith(SEALED):
            return False
        holds_an_id = any(self.text(value) != value for value in (*rule.values, *rule.targets, *rule.limits))
        if holds_an_id or could_name_subjects(analysis.plan, rule):
            return True
        if analysis.private_settings is not None and rule.source in analysis.plan.sources_in_use.values():
            return rule.key in analysis.private_settings
        # The data never vouched for it. Without its file, though, sealing would lose it for good.
        return key_of(rule.source.file or "") is not None

    def _entry(self, entry: Entry, harmless: Set[Listed]) -> Entry:
        """In full if the data have since shown all that it withheld to be `harmless`.

        An export's name is left out whole, since it may hold an id that was cut short.
        """
        cleared = bool(entry.withheld) and harmless >= set(entry.withheld)
        text = self.text(
            entry.text if cleared else entry.without_subjects or (EXPORTED if entry.export else entry.text)
        )
        return Entry(
            time=entry.time,
            user=entry.user,
            analysis=self.text(entry.analysis),
            text=text,
            without_subjects=text if entry.export else None,
            export=entry.export,
            locked=entry.locked,
            unlocked=entry.unlocked,
            report=entry.report,
        )

    def _is_nobodys(self, text: str, field: str) -> bool:
        """Whether it is one of the engine's codes, or the name of a column."""
        is_code = text in _fixed_words() or (field in _FIELDS_OF_CODES and bool(_CODE.fullmatch(text)))
        return is_code or text.strip().casefold() in self.headings

    @cached_property
    def _lengths(self) -> list[int]:
        return sorted(set(map(len, self.identifiers)), reverse=True)

    def _places_in(self, text: str) -> Iterator[tuple[int, int]]:
        """Where each identifier starts and ends. Of those that start at one place, the longest is taken."""
        if not self.identifiers or _HASH_OR_SEALED.fullmatch(text):
            return
        folded, start = _folded(text), 0
        while start < len(text):
            ends = (start + length for length in self._lengths if start + length <= len(text))
            end = next((end for end in ends if self._is_identifier(text, folded, start, end)), None)
            if end is not None:
                yield start, end
            start = end or start + 1

    def _is_identifier(self, text: str, folded: str, start: int, end: int) -> bool:
        value = folded[start:end]
        if value not in self.identifiers:
            return False
        if self.typed is not None and value not in self.typed and _WORD_OR_NUMBER.fullmatch(value):
            return False
        if value.isdigit() and _BEFORE_DECIMALS.search(text[:start]):  # p = 0.1015
            return False
        # A name must be a whole word. A number must be a whole number, but may touch letters.
        joins = str.isdigit if any(map(str.isdigit, value)) else str.isalpha
        before, after = folded[max(start - 1, 0) : start], folded[end : end + 1]
        return not (joins(before) and joins(value[0])) and not (joins(after) and joins(value[-1]))


def searchable(values: Iterable[str]) -> frozenset[str]:
    """Identifiers as they are looked for. A short one, such as 17 or A1, cannot be told from a number or a word."""

    def stands_out(value: str) -> bool:
        return len(value) > 3 or (len(value) == 3 and any(map(str.isdigit, value)) and any(map(str.isalpha, value)))

    return frozenset(filter(stands_out, (_folded(value).strip(SEPARATOR) for value in values)))


def _folded(text: str) -> str:
    """Of the same length, in lower case, and with all punctuation alike."""
    return _PUNCTUATION.sub(SEPARATOR, text.replace("İ", "i").lower())  # only İ grows when lowered


def _rewritten(node: Any, rewrite: Callable[[str, str], str], but: Container[str] = (), field: str = "") -> Any:
    """With `rewrite(text, its field's name)` for each text, at any depth. What that leaves alone is the same object."""

    def changes(parts: Iterable[tuple[str, Any]]) -> dict[str, Any]:
        open_parts = ((name, old) for name, old in parts if name not in but or isinstance(old, Struct))
        return {name: new for name, old in open_parts if (new := _rewritten(old, rewrite, but, name)) is not old}

    if isinstance(node, float | int | Enum):
        return node
    if isinstance(node, str):
        return node if (text := rewrite(node, field)) == node else text
    if isinstance(node, Sentence):
        return Sentence(rewrite(str(node.without_subjects()), field))
    if isinstance(node, Struct):
        return structs.replace(node, **new) if (new := changes(structs.asdict(node).items())) else node
    if is_dataclass(node) and not isinstance(node, type):
        new = changes((each.name, getattr(node, each.name)) for each in fields(node))
        return replace(node, **new) if new else node
    if isinstance(node, Mapping):
        pairs = tuple(node.items())
        return node if (items := _rewritten(pairs, rewrite, but, field)) is pairs else dict(items)
    if isinstance(node, tuple | list | frozenset):
        items = [_rewritten(item, rewrite, but, field) for item in node]
        if any(item is not old for item, old in zip(items, node, strict=True)):
            return getattr(node, "_make", type(node))(items)
    return node


def _with_distinct_names(analyses: list[Analysis]) -> tuple[Analysis, ...]:
    """Two names that differed only in an id are told apart by their places."""
    names = [each.name for each in analyses]
    return tuple(
        replace(each, name=f"{each.name} {number}") if names.count(each.name) > 1 else each
        for number, each in enumerate(analyses, 1)
    )


@cache
def _fixed_words() -> frozenset[object]:
    """The choices that a plan can make, such as "normal", which stay so even beside a subject called Normal."""

    def words_of(kind: inspect.Type) -> Iterator[object]:
        match kind:
            case inspect.LiteralType():
                yield from kind.values
            case inspect.StructType():
                yield from (word for field in kind.fields for word in words_of(field.type))
            case inspect.UnionType():
                yield from (word for option in kind.types for word in words_of(option))
            case inspect.VarTupleType():
                yield from words_of(kind.item_type)

    return frozenset(words_of(inspect.type_info(Plan)))
