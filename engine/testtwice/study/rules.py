"""A plan's filters and recodings: which of them could name a subject, and how those are hidden.

Here a rule is judged from the plan alone, as the history needs, since it is written before any data are read. Where an
analysis has results, the data have judged its rules too: see `Disclosable`. A rule is withheld for printing, and sealed
in a copy without patient data, so that it comes back with its data file. The key is a BLAKE2 hash of that file, which
the copy does not hold and its SHA-256 does not reveal. A sealed rule names a column that no file has, so a plan that
still holds one is refused, never run without it.
"""

import base64
import hashlib
import re
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from testtwice.core.cautions import WITHHELD
from testtwice.core.wording import plain
from testtwice.data.name_hints import BIRTH, MISSING_CODE, NAMES_A_PERSON, PICKS_RECORDS
from testtwice.plan.keys import beside, file_keys, filter_lists, value_at, with_value, without_values
from testtwice.plan.schema import Filter, Plan, Source, Value

LONGEST_LIST = 8  # of values that are plausibly categories
MOST_REMEMBERED = 200  # values that an entry of the history keeps, for the data to judge later

Listed = tuple[str, str]  # a column, and a value that a filter or a recoding lists for it

_PARTICULAR = re.compile(r"\d{3}|\d[.,/-]\d")  # an id, a date or a measurement


@dataclass(frozen=True)
class ValueRule:
    """A filter, or one column's recoding."""

    key: str  # such as "trial.where.0" or "trial.recode.DOB"
    source: Source
    column: str
    values: tuple[str, ...]  # those that it lists; a range lists none
    targets: tuple[str, ...] = ()  # what a recoding turns them into
    limits: tuple[str, ...] = ()  # of a range

    @property
    def is_recoding(self) -> bool:
        return ".recode." in self.key

    @property
    def listed(self) -> set[Listed]:
        """Its values and targets, each with the column."""
        return {(self.column, value) for value in (*self.values, *self.targets)}


def rules_of(plan: Plan) -> Iterator[ValueRule]:
    """Those that ask for anything yet."""
    for key, source in filter_lists(plan).items():
        for index, rule in enumerate(value_at(plan, key)):
            if rule not in (Filter(rule.column), Filter(rule.column, ())):
                listed = tuple(map(plain, rule.values))
                limits = tuple(plain(limit) for limit in (rule.min, rule.max) if limit is not None)
                yield ValueRule(f"{key}.{index}", source, rule.column or "", listed, limits=limits)
    for key, source in plan.sources.items():
        for column, mapping in source.recode.items():
            if mapping:
                yield ValueRule(
                    f"{key}.recode.{column}", source, column, tuple(mapping), tuple(map(plain, mapping.values()))
                )


def could_name_subjects(plan: Plan, rule: ValueRule) -> bool:
    """By the name of its column, and by the look of its values."""
    source = rule.source

    def is_among(*names: str | None) -> bool:
        return rule.column.strip().casefold() in {name.strip().casefold() for name in names if name}

    ids = [each.id for each in plan.sources.values()]
    if is_among(*ids, *(old for old, new in source.rename.items() if new in ids)):
        return True
    if PICKS_RECORDS.fullmatch(rule.column) or is_among(getattr(source, "arm", None)):
        return False
    values = [value for value in rule.values if not MISSING_CODE.fullmatch(value)]
    return (
        bool(NAMES_A_PERSON.search(rule.column) or BIRTH.search(rule.column))
        or len(values) > LONGEST_LIST
        or any(map(_PARTICULAR.search, values))
        or (is_among(source.outcome, source.subtract) and any(map(str.isdigit, "".join(values))))
    )


def plan_without_subjects(plan: Plan) -> Plan:
    """For reading only: it cannot be run."""
    return without_values(plan, [rule.key for rule in rules_of(plan) if could_name_subjects(plan, rule)])


def values_in_doubt(*plans: Plan) -> tuple[Listed, ...]:
    """All that `plan_without_subjects` hides of these plans. Empty if that is more than a short list of values."""
    doubted: set[Listed] = set()
    for plan in plans:
        for rule in rules_of(plan):
            if could_name_subjects(plan, rule) or rule.source not in plan.sources_in_use.values():
                if not rule.values or rule.limits:
                    return ()
                doubted |= rule.listed
    return tuple(sorted(doubted)) if len(doubted) <= MOST_REMEMBERED else ()


SEALED = " (sealed)"
CIPHER = "aes-siv:"  # begins a token. Formats 1 and 2 had a cipher of their own, and no such mark

KeyOf = Callable[[str], bytes | None]  # from a file's path; None where the file is not at hand


def sealed(plan: Plan, keys: Container[str], key_of: KeyOf) -> Plan:
    """With the filters, recodings and names of sheets that have these keys sealed."""
    for sheet_key, (file, sheet) in sheets_of(plan).items():
        if sheet_key in keys:
            plan = with_value(plan, sheet_key, _seal(sheet.encode(), key_of(file)))
    for rule in [rule for rule in rules_of(plan) if rule.key in keys]:
        key = key_of(rule.source.file or "")
        if rule.is_recoding:
            token = _seal(msgspec.json.encode(rule.source.recode[rule.column]), key)
            plan = _with_recoding(plan, rule, rule.column + SEALED, {token: ""})
        else:
            token = _seal(msgspec.json.encode(value_at(plan, rule.key)), key)
            plan = with_value(plan, rule.key, Filter(rule.column + SEALED, (token,)))
    return plan


def unsealed(plan: Plan, key_of: KeyOf) -> Plan:
    """With each sealed rule restored whose data file is at hand. The others stay sealed."""
    for sheet_key, (file, sheet) in sheets_of(plan).items():
        if sheet.startswith(CIPHER):
            with suppress(ValueError, InvalidTag):
                plan = with_value(plan, sheet_key, _unseal(sheet, key_of(file)).decode())
    for rule in [rule for rule in rules_of(plan) if rule.column.endswith(SEALED) and rule.values]:
        with suppress(ValueError, msgspec.DecodeError, InvalidTag):
            content = _unseal(rule.values[0], key_of(rule.source.file or ""))
            if rule.is_recoding:
                mapping = msgspec.json.decode(content, type=dict[str, Value])
                plan = _with_recoding(plan, rule, rule.column.removesuffix(SEALED), mapping)
            else:
                plan = with_value(plan, rule.key, msgspec.json.decode(content, type=Filter))
    return plan


def sheets_of(plan: Plan) -> dict[str, tuple[str, str]]:
    """By its key, each sheet that the plan names, after the path of its workbook."""
    sheets = {beside(key, "sheet"): value_at(plan, key) for key in file_keys(plan)}
    return {key: (file, sheet) for key, file in sheets.items() if (sheet := value_at(plan, key))}


def _with_recoding(plan: Plan, rule: ValueRule, column: str, mapping: dict[str, Value]) -> Plan:
    """With the recoding of `column` in this rule's place among its source's recodings."""
    key = rule.key.removesuffix(f".{rule.column}")
    recodings = ((column, mapping) if old == rule.column else (old, kept) for old, kept in value_at(plan, key).items())
    return with_value(plan, key, dict(recodings))


def _seal(content: bytes, key: bytes | None) -> str:
    """AES-SIV needs no nonce, so a rule that two analyses share is sealed alike, and they still compare as equal."""
    return WITHHELD if key is None else CIPHER + base64.b64encode(AESSIV(key).encrypt(content, None)).decode()


def _unseal(token: str, key: bytes | None) -> bytes:
    if key is None:
        raise InvalidTag
    raw = base64.b64decode(token.removeprefix(CIPHER))
    if token.startswith(CIPHER):
        return AESSIV(key).decrypt(raw, None)
    check, masked = raw[:16], raw[16:]
    content = bytes(a ^ b for a, b in zip(masked, hashlib.shake_256(key + check).digest(len(masked)), strict=True))
    if hashlib.blake2b(content, key=key, digest_size=16).digest() != check:
        raise InvalidTag
    return content
