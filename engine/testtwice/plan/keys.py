"""Reading and replacing a plan's values by dotted key, such as `external.0.where.1.min`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, cast

import msgspec

from testtwice.core.cautions import WITHHELD
from testtwice.plan.schema import DataFile, Filter, Plan, Source

T = TypeVar("T")


def value_at(node: Any, key: str) -> Any:
    """The value, or None where its section is absent."""
    for part in key.split("."):
        if node is None or (part.isdigit() and int(part) >= len(node)):
            return None
        node = node[int(part)] if part.isdigit() else getattr(node, part)
    return node


def with_value(node: T, key: str, value: object) -> T:
    part, _, rest = key.partition(".")
    child = with_value(value_at(node, part), rest, value) if rest else value
    parent: Any = node
    if part.isdigit():
        return cast(T, (*parent[: int(part)], child, *parent[int(part) + 1 :]))
    return cast(T, msgspec.structs.replace(parent, **{part: child}))


def fingerprint(*sections: object) -> bytes:
    """Equal for equal sections, NaN included: what a stage's cache is keyed on."""
    return msgspec.msgpack.encode(sections)


def file_keys(plan: Plan) -> list[str]:
    """The key of every path that the plan gives."""
    keys = []
    for key, source in plan.sources.items():
        keys += [f"{key}.file", f"{key}.subjects"]
        keys += [f"{key}.baseline.{index}.file" for index in range(len(source.baseline))]
    keys.append("matching.sponsor.file")
    return [key for key in keys if value_at(plan, key)]


def filter_lists(plan: Plan) -> dict[str, Source]:
    """The key of every list of filters, with the source whose rows it tests. The population's go with the trial."""
    lists: dict[str, Source] = {"population.where": plan.trial} if plan.trial else {}
    for key, source in plan.sources.items():
        baselines = (f"baseline.{index}.where" for index in range(len(source.baseline)))
        lists |= {f"{key}.{name}": source for name in ("where", *baselines, "subgroup")}
    return lists


def with_files(plan: Plan, moved: Callable[[str], str]) -> Plan:
    for key in file_keys(plan):
        plan = with_value(plan, key, moved(value_at(plan, key)))
    return plan


def beside(file_key: str, setting: str) -> str:
    """The key of a file's `sheet` or `reading`."""
    return file_key.removesuffix("file") + setting if file_key.endswith("file") else f"{file_key}_{setting}"


def data_file_at(node: object, file_key: str) -> DataFile:
    return DataFile(
        *(value_at(node, key) for key in (file_key, beside(file_key, "sheet"), beside(file_key, "reading")))
    )


def without_values(plan: Plan, keys: Iterable[str]) -> Plan:
    """Each key is that of a filter or of one column's recoding. The result is for reading, and cannot be run."""
    for key in (*keys, *_unread_settings(plan)):
        source, is_recoding, column = key.partition(".recode.")
        if is_recoding:
            recodings = value_at(plan, f"{source}.recode") | {column: {WITHHELD: WITHHELD}}
            plan = with_value(plan, f"{source}.recode", recodings)
        else:
            plan = with_value(plan, key, _withheld(value_at(plan, key)))
    return plan


def _withheld(rule: Filter) -> Filter:
    """A list of subjects to leave out must not read as a list of those who were kept."""
    if rule.not_in and not rule.one_of:
        return Filter(rule.column, not_in=(WITHHELD,))
    return Filter(rule.column, (WITHHELD,))


def _unread_settings(plan: Plan) -> Iterator[str]:
    """A source that is left out was never read, so nothing shows that its values are harmless."""
    for key, source in plan.sources.items():
        if key not in plan.sources_in_use:
            yield from (f"{key}.recode.{column}" for column in source.recode)
            for name in (name for name in filter_lists(plan) if name.startswith(f"{key}.")):
                yield from (f"{name}.{index}" for index in range(len(value_at(plan, name))))
