"""What a draft plan's files offer to choose from, however incomplete the draft is."""

from dataclasses import dataclass, field

import numpy as np

from testtwice.analysis import Workspace
from testtwice.data.browsing import View
from testtwice.data.column import Column
from testtwice.data.frame import Frame
from testtwice.errors import Problem, collecting
from testtwice.plan.schema import Plan, Value
from testtwice.progress import Progress
from testtwice.results import Flow, Input

MOST_CHOICES = 2000
FEW_VALUES = 12


@dataclass(frozen=True)
class Choice:
    value: Value
    label: str
    rows: int


@dataclass(frozen=True)
class Choices:
    """The values of one column."""

    values: tuple[Choice, ...] = ()
    chosen: dict[Value, Value] = field(default_factory=dict)  # how the plan spells a value → the value here
    span: tuple[str, str] | None = None  # least and greatest, where all are numbers
    distinct: int = 0

    @property
    def suits_range(self) -> bool:
        return self.span is not None and self.distinct > FEW_VALUES


@dataclass(frozen=True)
class SourceSurvey:
    inputs: tuple[Input, ...] = ()
    views: tuple[View, ...] = ()
    names: tuple[str, ...] = ()
    choices: dict[str, Choices] = field(default_factory=dict)
    flow: tuple[Flow, ...] = ()


@dataclass(frozen=True)
class Survey:
    sources: dict[str, SourceSurvey] = field(default_factory=dict)
    covariates: tuple[str, ...] = ()  # columns that every source has, and that could be matched on
    problems: tuple[Problem, ...] = ()

    def source(self, key: str) -> SourceSurvey:
        return self.sources.get(key, SourceSurvey())


def survey(workspace: Workspace, plan: Plan, progress: Progress) -> Survey:
    problems: list[Problem] = []
    sources, frames = {}, []
    for key in plan.sources:
        with collecting(problems):
            frame = workspace.frame(plan, key, progress)
            frames.append(frame)
            flow: tuple[Flow, ...] = ()
            with collecting(problems):
                flow = workspace.selection(plan, key, progress).flow
            views = (View(frame.source.file or "", frame.source.reading, frame.inputs[0].sha256),)
            sources[key] = SourceSurvey(frame.inputs, views, frame.names, _choices_in_use(frame), flow)
    complete = bool(frames) and len(frames) == len(plan.sources)
    return Survey(sources, _shared_columns(frames) if complete else (), tuple(problems))


def _choices_in_use(frame: Frame) -> dict[str, Choices]:
    source = frame.source
    named: dict[str | None, list[Value | None]] = {}
    named[getattr(source, "arm", None)] = [getattr(source, arm, None) for arm in ("treated", "control")]
    for rule in source.where:
        named.setdefault(rule.column, []).extend(rule.one_of or ())
    choices = {}
    for name, values in named.items():
        with collecting([]):  # the selection has reported an unknown column already
            if name:
                choices[name] = choices_of(frame.column(name, ""), [value for value in values if value is not None])
    return choices


def choices_of(column: Column, in_plan: list[Value]) -> Choices:
    levels = column.levels()
    counts = np.bincount(levels.codes + 1, minlength=len(levels.keys) + 1)[1:].tolist()
    values: list[Value] = [
        label if isinstance(key, str) else int(key) if key.is_integer() and abs(key) < 1e15 else key
        for key, label in zip(levels.keys[:MOST_CHOICES], levels.labels, strict=False)
    ]
    positions = {value: levels.position_of(value) for value in in_plan}
    numeric = bool(levels.keys) and not isinstance(levels.keys[-1], str)
    return Choices(
        values=tuple(map(Choice, values, levels.labels, counts)),
        chosen={value: values[at] for value, at in positions.items() if at is not None and at < len(values)},
        span=(levels.labels[0], levels.labels[-1]) if numeric else None,
        distinct=len(levels.keys),
    )


def _shared_columns(frames: list[Frame]) -> tuple[str, ...]:
    names = dict.fromkeys(frames[0].names)
    return tuple(name for name in names if all(frame.has(name) and not frame.role_of(name) for frame in frames))
