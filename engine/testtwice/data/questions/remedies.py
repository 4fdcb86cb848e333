"""The edits that a remedy makes. Each adds to the setting as it then stands, so remedies can be taken in any order."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from testtwice.data.column import comparable, folded
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Filter, Plan, Value


@dataclass(frozen=True)
class AddFilter:
    """To a source's filters. A list of values to keep takes the place of another on the same column."""

    rule: Filter

    def applied_to(self, rules: tuple[Filter, ...]) -> tuple[Filter, ...]:
        def is_replaced(rule: Filter) -> bool:
            same_column = folded(rule.column or "") == folded(self.rule.column or "")
            return same_column and bool(rule.one_of and self.rule.one_of)

        return (*(rule for rule in rules if not is_replaced(rule)), self.rule)


@dataclass(frozen=True)
class RecodeToMissing:
    """In a source's recodings, which are made all at once: a value that is recoded to a code must go too."""

    column: str
    codes: tuple[str, ...]

    def applied_to(self, recodings: dict[str, dict[str, Value]]) -> dict[str, dict[str, Value]]:
        name = _as_spelt_in(recodings, self.column)
        codes = set(map(comparable, self.codes))
        kept = {old: "" if comparable(new) in codes else new for old, new in recodings.get(name, {}).items()}
        return recodings | {name: kept | dict.fromkeys(self.codes, "")}


@dataclass(frozen=True)
class Recode:
    """In a source's recodings: each old value, with its new one."""

    column: str
    changes: tuple[tuple[str, Value], ...]

    def applied_to(self, recodings: dict[str, dict[str, Value]]) -> dict[str, dict[str, Value]]:
        name = _as_spelt_in(recodings, self.column)
        return recodings | {name: recodings.get(name, {}) | dict(self.changes)}


@dataclass(frozen=True)
class Multiply:
    """In a source's multipliers, in place of any that the column has."""

    column: str
    factor: float

    def applied_to(self, factors: dict[str, float]) -> dict[str, float]:
        return factors | {_as_spelt_in(factors, self.column): self.factor}


def _as_spelt_in(names: Iterable[str], column: str) -> str:
    return next((name for name in names if folded(name) == folded(column)), column)


@dataclass(frozen=True)
class RemoveName:
    """From a list of columns, and from any lists within it, as benchmarks have."""

    name: str

    def applied_to(self, names: Any) -> Any:
        if not isinstance(names, tuple):
            return names
        kept = (self.applied_to(each) for each in names if not (isinstance(each, str) and self._is_named(each)))
        return tuple(each for each in kept if each != ())

    def _is_named(self, name: str) -> bool:
        return folded(name) == folded(self.name)


def with_edits(plan: Plan, edits: tuple[tuple[str, object], ...]) -> Plan:
    """Any other value simply becomes the setting's."""
    for key, edit in edits:
        if isinstance(edit, AddFilter | RecodeToMissing | Recode | Multiply | RemoveName):
            plan = with_value(plan, key, edit.applied_to(value_at(plan, key)))
        else:
            plan = with_value(plan, key, edit)
    return plan
