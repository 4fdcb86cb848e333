"""From a source's rows to its groups of subjects, counting who is left out by what."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from testtwice.arrays import Floats, Ints, Mask, Texts
from testtwice.data import filters
from testtwice.data.column import merge_warnings
from testtwice.data.frame import Frame
from testtwice.data.ids import row_numbers, unique_ids
from testtwice.errors import Problem, collecting, raise_any, refusal
from testtwice.plan.checks import filter_problems
from testtwice.plan.schema import Trial
from testtwice.results import Flow, LeftOut
from testtwice.wording import counted, listing, plain, quoted

GroupName = Literal["treated", "control", "other", "external"]
GROUP_WORDS = {"treated": "the treated arm", "control": "the control arm", "external": "the external controls"}
CENSORING_FLAG = "CNSR"


@dataclass(frozen=True, eq=False)
class Subjects:
    frame: Frame
    rows: Ints
    ids: Texts
    outcomes: Floats


@dataclass(frozen=True, eq=False)
class Selection:
    frame: Frame
    groups: dict[GroupName, Subjects]
    flow: tuple[Flow, ...]
    warnings: tuple[str, ...]


def select(frame: Frame, also_needed: Sequence[str] = ()) -> Selection:
    source, key = frame.source, frame.key
    arm = source.arm if isinstance(source, Trial) else None
    frame.preload([source.id, source.outcome, arm, *(rule.column for rule in source.where), *also_needed])
    warnings = list(frame.warnings)
    problems = _setting_problems(frame)
    members: dict[GroupName, Mask] = {"external": np.ones(frame.rows, dtype=bool)}
    if isinstance(source, Trial):
        with collecting(problems):
            members = _arms(frame, source, warnings)
    raise_any(problems)

    left_out: dict[GroupName, list[LeftOut]] = {group: [] for group in members}
    rows = np.arange(frame.rows)
    if "other" in members:
        others = members["other"]
        rule_text = f"{arm} is {plain(getattr(source, 'treated'))} or {plain(getattr(source, 'control'))}"  # noqa: B009
        for group in members:
            left_out[group].append(LeftOut(rule_text, int((others & members[group]).sum())))
        rows = rows[~others]
    for index, rule in enumerate(source.where):
        rule_key = f"{key}.where.{index}"
        column = frame.column(rule.column or "", rule_key)
        verdicts = filters.apply(rule, column, rows, rule_key)
        warnings += verdicts.warnings
        for group, member in members.items():
            mine = member[rows]
            left_out[group].append(LeftOut(filters.describe(rule), int((mine & ~verdicts.passed).sum())))
            if group != "other" and not (mine & verdicts.passed).any():
                raise refusal(
                    rule_key,
                    f"The filter “{filters.describe(rule)}” leaves nobody in {GROUP_WORDS[group]}, of "
                    f"{counted(int(mine.sum()), 'row')} in {frame.name}. "
                    f"{filters.values_there(column.take(rows[mine]))} Loosen the filter, or remove it.",
                )
        rows = rows[verdicts.passed]

    ids = unique_ids(frame.column(source.id, f"{key}.id").take(rows), f"{key}.id") if source.id else row_numbers(rows)
    outcomes = _outcomes(frame, rows)
    groups: dict[GroupName, Subjects] = {}
    flow = []
    for group, member in members.items():
        mine = member[rows]
        kept = mine & ~np.isnan(outcomes)
        analysed, missing = int(kept.sum()), int((mine & ~kept).sum())
        flow.append(Flow(frame.name, group, int(member.sum()), tuple(left_out[group]), missing, 0, analysed))
        if group != "other":
            _require_two(frame, group, analysed, missing)
            groups[group] = Subjects(frame, rows[kept], ids[kept], outcomes[kept])
    return Selection(frame, groups, tuple(flow), tuple(warnings))


def _setting_problems(frame: Frame) -> list[Problem]:
    source, key = frame.source, frame.key
    problems = []
    if not source.outcome:
        problems.append(Problem(f"{key}.outcome", "Choose the outcome's column.", unset=True))
    named = {f"{key}.id": source.id, f"{key}.outcome": source.outcome}
    for index, rule in enumerate(source.where):
        problems += filter_problems(rule, f"{key}.where.{index}")
        named[f"{key}.where.{index}"] = rule.column
    for field, name in named.items():
        with collecting(problems):
            if name:
                frame.column(name, field)
    for role, name in (("id", source.id), ("arm", getattr(source, "arm", None))):
        if frame.same_column(source.outcome, name):
            problems.append(Problem(f"{key}.outcome", f"{name} is the {role}. Choose another column as the outcome."))
    return problems


def _arms(frame: Frame, trial: Trial, warnings: list[str]) -> dict[GroupName, Mask]:
    if not trial.arm:
        raise_any([Problem("trial.arm", "Choose the column that holds each subject's arm.", unset=True)])
    column = frame.column(trial.arm or "", "trial.arm")
    levels = column.levels()
    warnings += merge_warnings(column.name, levels.merged)
    problems = []
    members: dict[GroupName, Mask] = {}
    group: GroupName
    for group, value in (("treated", trial.treated), ("control", trial.control)):
        if value is None:
            problems.append(Problem(f"trial.{group}", f"Choose the {group} arm.", unset=True))
        elif levels.absent([value]):
            there = listing(map(quoted, levels.labels), "or")
            remedy = f"Choose from {there}." if there else "The column is empty: choose another."
            problems.append(
                Problem(f"trial.{group}", f"No row of {frame.name} has {quoted(value)} in {column.name}. {remedy}")
            )
        else:
            members[group] = levels.among([value])
    raise_any(problems)
    if (members["treated"] & members["control"]).any():
        raise refusal(
            "trial.control", f"{quoted(trial.control or 0)} is the treated arm too. Choose two different arms."
        )
    if (others := ~(members["treated"] | members["control"])).any():
        members["other"] = others
    return members


def _outcomes(frame: Frame, rows: Ints) -> Floats:
    key = f"{frame.key}.outcome"
    column = frame.column(frame.source.outcome or "", key).take(rows)
    if frame.has(CENSORING_FLAG) and (frame.column(CENSORING_FLAG, key).take(rows).levels().codes >= 0).any():
        raise refusal(
            key,
            f"{column.name} comes with the censoring flag {CENSORING_FLAG} in {frame.name}, so these are times to "
            "an event. Censored times must never be averaged, and this version has no time-to-event model. "
            "Choose a file with a continuous or 0/1 outcome.",
        )
    return column.as_numbers(key, "Replace it with a number, or empty the cell if the outcome is truly missing.")


def _require_two(frame: Frame, group: GroupName, analysed: int, missing: int) -> None:
    if analysed < 2:
        raise refusal(
            f"{frame.key}.outcome" if missing or group == "external" else f"trial.{group}",
            f"In {frame.name}, {GROUP_WORDS[group]} would be {counted(analysed, 'subject')} with an outcome "
            f"({missing:,} without), and a group needs at least two. Check the outcome, the arms and the filters.",
        )
