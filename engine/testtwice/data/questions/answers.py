"""Answering a question, by a button or in a plan's text, and what the answer does to the caution."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from msgspec import Struct, structs

from testtwice.core.cautions import Caution, Edits, Question, Sentence, Severity
from testtwice.core.errors import Problem, place_of
from testtwice.core.wording import plain
from testtwice.data.column import comparable, folded
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Answer, Filter, Plan, Value
from testtwice.results.analysis import Input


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
class Recode:
    """In a source's recodings: each old value, with its new one.

    They are made all at once, so a value that is recoded to one that now becomes missing must go too.
    """

    column: str
    changes: tuple[tuple[str, Value], ...]

    def applied_to(self, recodings: dict[str, dict[str, Value]]) -> dict[str, dict[str, Value]]:
        name, missing = (
            _as_spelt_in(recodings, self.column),
            {comparable(old) for old, new in self.changes if new == ""},
        )
        kept = {old: "" if comparable(new) in missing else new for old, new in recodings.get(name, {}).items()}
        return recodings | {name: kept | dict(self.changes)}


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
        kept = (each for each in names if not isinstance(each, str) or folded(each) != folded(self.name))
        return tuple(each for each in map(self.applied_to, kept) if each != ())


def with_edits(plan: Plan, edits: Edits) -> Plan:
    """Any other value simply becomes the setting's."""
    for key, edit in edits:
        if isinstance(edit, AddFilter | Recode | Multiply | RemoveName):
            edit = edit.applied_to(value_at(plan, key))
        plan = with_value(plan, key, edit)
    return plan


def answer(plan: Plan, caution: Caution, remedy: bool) -> Plan:
    """The plan with the question's remedy applied, or with its denial. Either is recorded in `plan.answers`."""
    question = caution.question
    if question is None:
        raise ValueError(f"The caution {caution.kind} asks nothing.")
    if remedy and not question.edits:
        return plan
    if remedy:
        plan = with_edits(plan, question.edits)
    recorded = Answer(
        kind=caution.kind,
        key=caution.key,
        about=question.about,
        question=question.asks,
        answer=question.remedy if remedy else question.denial,
        mended=remedy,
        given=_values_at(plan, question.depends_on),
        files=question.files,
    )
    others = (each for each in plan.answers if not _is_to(each, caution))
    return structs.replace(plan, answers=(*others, recorded))


def open_questions(cautions: Iterable[Caution], plan: Plan) -> tuple[Caution, ...]:
    """A remedy settles nothing by itself: if it is undone, the question is open again."""
    return tuple(caution for caution in cautions if caution.question and not _denial_of(caution, plan))


def with_answers(cautions: Sequence[Caution], plan: Plan, inputs: Iterable[Input]) -> list[Caution]:
    """Each caution that was denied becomes a note that says so, and each remedy that was taken adds one."""
    shown = []
    for caution in cautions:
        if denial := _denial_of(caution, plan):
            headline = Sentence(caution.headline, " ", str(denial))
            caution = replace(caution, severity=Severity.NOTE, headline=headline, detail="", question=None)
        shown.append(caution)
    in_use = {file.sha256 for file in inputs}
    for each in plan.answers:
        raised_again = any(_is_to(each, caution) for caution in cautions)
        if each.mended and not raised_again and in_use.issuperset(each.files) and _settings_hold(each, plan):
            shown.append(Caution("remedy-taken", Severity.NOTE, each.key, str(each)))
    return shown


def as_problem(caution: Caution, plan: Plan) -> Problem:
    """An open question as bad input: its evidence, and for a plan's author the lines that give either answer."""
    question = caution.question
    assert question is not None
    remedy = f"{question.by_hand}." if question.by_hand else _lines_of_remedy(question, plan)
    denial = f'add this to the end of the plan:\n    [[answers]]\n    kind = "{caution.kind}"'
    hint = f"\n  To answer “{question.remedy}”, {remedy}\n  To answer “{question.denial}”, {denial}"
    return Problem(caution.key, f"{question.asks} {caution}", plan_hint=hint)


def _lines_of_remedy(question: Question, plan: Plan) -> str:
    """Each setting that changes, whole, under the heading of its section."""
    mended, sections = with_edits(plan, question.edits), dict[str, dict[str, str]]()
    for key, _ in question.edits:
        parts = key.split(".")
        depth = 2 if parts[0] == "external" else 1
        section, name = ".".join(parts[:depth]), parts[depth]
        value = value_at(mended, f"{section}.{name}")
        if value != value_at(plan, f"{section}.{name}"):
            line = f"# take out {name}" if value is None else f"{name} = {_as_toml(value)}"
            sections.setdefault(section, {})[name] = line
    lines = [line for section, changed in sections.items() for line in (_heading(section, plan), *changed.values())]
    return "\n    ".join(["make the plan say this, in place of what these keys say now:", *lines])


def _heading(section: str, plan: Plan) -> str:
    name, _, index = section.partition(".")
    return f"[[{name}]]  # source {int(index) + 1}" if index and len(plan.external) > 1 else place_of(section)


def _as_toml(value: object) -> str:
    """On one line, and without the fields that have their defaults."""
    if isinstance(value, Struct):
        fields = ((field, getattr(value, field.name)) for field in structs.fields(value))
        value = {field.encode_name: each for field, each in fields if each != field.default}
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isascii() and key.isidentifier() else _as_toml(key)} = {_as_toml(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _is_to(recorded: Answer, caution: Caution) -> bool:
    question = caution.question
    asked = (recorded.kind, recorded.key, recorded.about)
    return question is not None and asked == (caution.kind, caution.key, question.about)


def _denial_of(caution: Caution, plan: Plan) -> Answer | None:
    def holds(recorded: Answer, question: Question) -> bool:
        return recorded.files == question.files and recorded.given == _values_at(plan, question.depends_on)

    if (question := caution.question) is None:
        return None
    for each in plan.answers:
        if each.written_by_hand:
            if each.kind == caution.kind and each.key in ("", caution.key) and each.about in ("", question.about):
                return structs.replace(each, question=question.asks, answer=question.denial)
        elif not each.mended and _is_to(each, caution) and holds(each, question):
            return each
    return None


def _settings_hold(recorded: Answer, plan: Plan) -> bool:
    try:
        return recorded.given == _values_at(plan, recorded.given)
    except (AttributeError, TypeError, ValueError):  # a plan written by hand may name any key there
        return False


def _values_at(plan: Plan, keys: Iterable[str]) -> dict[str, str]:
    values = {key: value for key in keys if (value := value_at(plan, key)) is not None}
    return {key: plain(value) if isinstance(value, Value) else _as_toml(value) for key, value in values.items()}
