"""Plans on disk."""

import codecs
import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec
import tomli_w

from testtwice.core.errors import refusal
from testtwice.core.saving import save_files
from testtwice.plan.decoding import decode
from testtwice.plan.keys import file_keys, value_at, with_files
from testtwice.plan.schema import Borrowing, Plan

LARGEST_PLAN = 1_000_000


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
    # An empty section or choice of values still says what the draft is about.
    telling = ("trial", "summary", "weight", "in", "not_in", "responder", "sponsor", "benchmarks", "vague", "treated")
    return {name: value for name, value in kept.items() if value not in ([], {}) or name in telling}
