"""Holds the manual's lists and labels to the product."""

import ast
import re

import msgspec.inspect

from support.studies import ROOT
from testtwice.outcomes.registry import MODELS
from testtwice.plan.schema import Plan
from testtwice.results.analysis import Results
from testtwice_desktop.help.manual import PAGES

UNIONS = {"sponsor_method", "ties", "missing_outcomes"}
FOR_DEVELOPERS = {"architecture", "development", "speed"}


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def keys_and_choices(kind):
    """Every key of a type and of the types within it, and every word that one of them may be set to."""
    if isinstance(kind, msgspec.inspect.LiteralType):
        return {value for value in kind.values if value[0].isalpha()}
    fields = getattr(kind, "fields", ())
    inner = [*(field.type for field in fields), *getattr(kind, "types", ())]
    inner += [getattr(kind, name) for name in ("item_type", "value_type") if hasattr(kind, name)]
    return {field.encode_name for field in fields}.union(*map(keys_and_choices, inner))


def words_in_code(text):
    return {word for code in re.findall(r"```.*?```|`[^`]+`", text, re.S) for word in re.findall(r"[\w-]+", code)}


def test_the_window_and_the_readme_list_every_page_in_one_order():
    pages = {path.stem for path in (ROOT / "docs").glob("*.md")}
    table = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    listed = re.findall(r"docs/([\w-]+)\.md", table)
    assert set(listed) == pages
    assert [name for name in listed if name not in FOR_DEVELOPERS] == list(PAGES)


def test_every_key_of_a_plan_is_listed():
    models = {name for model in MODELS for name in (model.declaration.type, model.declaration.measure)}
    assert (keys_and_choices(msgspec.inspect.type_info(Plan)) | models) - words_in_code(page("plan")) == set()


def test_every_key_of_the_results_is_listed():
    keys = set()
    for field in msgspec.structs.fields(Results):
        # One at a time, since msgspec cannot describe a union of several structs whole.
        for kind in getattr(field.type, "__args__", ()) if field.name in UNIONS else (field.type,):
            keys |= {field.name, *keys_and_choices(msgspec.inspect.type_info(kind))}
    assert keys - words_in_code(page("results")) == set()


def test_every_control_that_the_manual_names_exists():
    """A control's name is in bold, and begins with a capital. A bold lead-in ends in a stop or a comma."""
    sources = [path for folder in ("engine", "desktop", "resources") for path in (ROOT / folder).rglob("*.py")]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    labels = {text.replace("&", "").removeprefix("+ ").rstrip("…").casefold() for text in texts}
    named = {
        label.rstrip("…")
        for name in PAGES
        if name != "method"  # whose bold words are terms
        for bold in re.findall(r"\*\*(.+?)\*\*", " ".join(page(name).split()))
        if bold[0].isupper() and bold[-1] not in ".,"
        for label in bold.split(" → ")
    }
    assert {label for label in named if label.casefold() not in labels} == set()
