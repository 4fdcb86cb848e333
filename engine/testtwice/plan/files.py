"""Plans on disk."""

import codecs
import datetime
import os
import tomllib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
import tomli_w
from msgspec import inspect

from testtwice.core.errors import Problem, raise_any, refusal
from testtwice.core.saving import save_files
from testtwice.core.wording import listing, plain, quoted, suggestion
from testtwice.plan.keys import file_keys, value_at, with_files
from testtwice.plan.schema import FORMAT, Borrowing, Plan

LARGEST_INTEGER = 2**63 - 1  # TOML's own limit
LARGEST_PLAN = 1_000_000
# Each type of the schema, with what TOML gives for it and the words that ask for that.
_IN_TOML: dict[type, tuple[type, str]] = {
    inspect.StructType: (dict, "a table"),
    inspect.DictType: (dict, "a table"),
    inspect.VarTupleType: (list, "a list in square brackets"),
    inspect.TupleType: (list, "two numbers in square brackets"),
    inspect.FloatType: (float, "a number"),
    inspect.IntType: (int, "a whole number"),
    inspect.StrType: (str, "text in quotes"),
    inspect.BoolType: (bool, "true or false"),
}
# An empty section or choice of values still says what the draft is about.
_TELLING_SECTIONS = ("trial", "summary", "responder", "sponsor", "vague", "treated", "event")
_TELLING_LISTS = ("weight", "in", "not_in", "benchmarks", "curve")


def decode(document: dict[str, Any]) -> Plan:
    if document.get("format", FORMAT) != FORMAT:
        raise refusal(
            "",
            f"The plan has format = {document['format']}, and this version reads format {FORMAT}. "
            "Open it with a newer TestTwice.",
        )
    document = _with_tuples(_with_dates_as_text(document))
    raise_any(_faults(document, plan_type(), ""))
    return msgspec.convert(document, Plan)


@cache
def plan_type() -> inspect.Type:
    """The schema as msgspec sees it, which is slow to work out."""
    return inspect.type_info(Plan)


def _with_dates_as_text(node: Any, name: str = "") -> Any:
    """TOML lets a date go without quotes. Where a column's value is meant, it is the same as its ISO text."""
    if isinstance(node, dict):
        return {key: _with_dates_as_text(value, key) for key, value in node.items()}
    if isinstance(node, list):
        return [_with_dates_as_text(item, name) for item in node]
    is_value = name in ("min", "max", "in", "cuts")
    return node.isoformat() if is_value and isinstance(node, datetime.date | datetime.time) else node


def _with_tuples(document: dict[str, Any]) -> dict[str, Any]:
    """One source, or one weight, is written without a list."""
    document = dict(document)
    if isinstance(document.get("external"), dict):
        document["external"] = [document["external"]]
    borrowing = document.get("borrowing")
    if isinstance(borrowing, dict) and type(borrowing.get("weight")) in (int, float):
        document["borrowing"] = borrowing | {"weight": [borrowing["weight"]]}
    return document


def _faults(value: Any, expected: inspect.Type, key: str) -> Iterator[Problem]:
    options = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    fitting = next((option for option in options if _fits(value, option)), None)
    if fitting is None:
        yield Problem(key, f"{_shown(value)} cannot be used here. {_remedy(value, options, key)}")
    elif isinstance(fitting, inspect.StructType):
        yield from _table_faults(value, fitting, key)
    elif isinstance(fitting, inspect.VarTupleType):
        for index, item in enumerate(value):
            yield from _faults(item, fitting.item_type, f"{key}.{index}")
    elif isinstance(fitting, inspect.DictType):
        for name, item in value.items():
            yield from _faults(item, fitting.value_type, f"{key}.{name}")


def _table_faults(table: dict[str, Any], struct: inspect.StructType, key: str) -> Iterator[Problem]:
    fields = {field.encode_name: field.type for field in struct.fields}
    for name, value in table.items():
        child = f"{key}.{name}" if key else name
        if name in fields:
            yield from _faults(value, fields[name], child)
        else:
            yield Problem(key, f"Unknown key {quoted(name)}. {suggestion(name, list(fields))}")


def _fits(value: Any, option: inspect.Type) -> bool:
    if isinstance(option, inspect.LiteralType):
        return isinstance(value, str) and value in option.values
    if isinstance(option, inspect.IntType | inspect.FloatType) and isinstance(value, int):
        return type(value) is int and abs(value) <= LARGEST_INTEGER  # to Python, true is a whole number too
    if isinstance(option, inspect.TupleType) and isinstance(value, list):
        return len(value) == len(option.item_types) and all(map(_fits, value, option.item_types))
    return type(option) in _IN_TOML and isinstance(value, _IN_TOML[type(option)][0])


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "This list" if isinstance(value, list) else "A table"
    return quoted(value) if isinstance(value, str) else plain(value) if type(value) is bool else str(value)


def _remedy(value: Any, options: tuple[inspect.Type, ...], key: str) -> str:
    if key == "borrowing.weight":
        return 'Give "proportional", "all", a number from 0 to 1, or a list of such numbers.'
    wanted = [_IN_TOML[type(option)][1] for option in options if type(option) in _IN_TOML]
    for option in options:
        if isinstance(option, inspect.LiteralType):
            wanted += [f'"{word}"' for word in option.values]
    return f"Give {listing(wanted, 'or')}."


def read_plan(path: Path) -> Plan:
    try:
        with path.open("rb") as stream:
            content = stream.read(LARGEST_PLAN + 1)
    except OSError as error:
        raise refusal("", f"{path} cannot be read ({error.strerror}). Check its name and folder.") from error
    # A plan written on Windows must open elsewhere.
    return with_files(
        parse_plan(content, path.name), lambda file: str(path.absolute().parent / file.replace("\\", "/"))
    )


def parse_plan(content: bytes, name: str) -> Plan:
    """Its paths are left as they were written."""
    if len(content) > LARGEST_PLAN:
        raise refusal("", f"{name} is over 1 MB, the limit for a plan. Is it a data file?")
    try:
        document = tomllib.loads(_text_of(content))
    except (ValueError, RecursionError) as error:
        raise refusal(
            "",
            f"{name} is not a valid plan: {error}. A plan is TOML: text goes in quotes, "
            "numbers take a decimal point, and paths take forward slashes.",
        ) from error
    return decode(document)


def write_plan(plan: Plan, path: Path, protected: Iterable[Path] = ()) -> None:
    folder = path.absolute().parent
    written = with_files(plan, lambda file: _relative(Path(file), folder))
    save_files({path: plan_bytes(written)}, [*input_paths(plan), *protected])


def input_paths(plan: Plan) -> list[Path]:
    return [Path(value_at(plan, key)) for key in file_keys(plan)]


def plan_text(plan: Plan, folder: Path | None, omitted: Iterable[str] = ()) -> str:
    """With no folder, files are given by name alone. `omitted` are keys such as "borrowing.reference"."""
    return _toml(with_files(plan, lambda file: _relative(Path(file), folder) if folder else Path(file).name), omitted)


def plan_bytes(plan: Plan) -> bytes:
    """With its paths as they are. A draft with 2.5 for a count is refused now, not when it is next opened."""
    content = _toml(plan).encode(errors="replace")
    parse_plan(content, "The plan")
    return content


def _toml(plan: Plan, omitted: Iterable[str] = ()) -> str:
    document = _without_unset(msgspec.to_builtins(plan))
    document["report"]["leave_out"] = list(plan.report.leave_out)  # even an empty one, which is not the default
    for section, name in (key.split(".") for key in omitted):
        del document[section][name]
    if len(plan.external) == 1:
        document["external"] = document["external"][0]
    if isinstance(plan.borrowing.weight, tuple) and len(plan.borrowing.weight) == 1:
        document["borrowing"]["weight"] = plan.borrowing.weight[0]
    if plan.single_arm and plan.borrowing.weight == Borrowing().weight:
        del document["borrowing"]["weight"]
    return tomli_w.dumps(document)


def _text_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()


def _without_unset(node: Any) -> Any:
    """Defaults are written out, for the audit; what was never chosen is not."""
    if isinstance(node, list | tuple):
        return [_without_unset(item) for item in node]
    if not isinstance(node, dict):
        return node
    kept = {name: _without_unset(value) for name, value in node.items() if value is not None}
    telling = (*_TELLING_SECTIONS, *_TELLING_LISTS)
    return {name: value for name, value in kept.items() if value not in ([], {}) or name in telling}
