"""Choices that standard names, or the trial's own, suggest. None is made until the reviewer accepts it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import get_args

import numpy as np
from msgspec import structs

from testtwice.analysis.codebook.choices import FEW_VALUES, Options, choices_of
from testtwice.core.errors import InputError, Problem
from testtwice.core.wording import listing
from testtwice.data import adam, name_hints
from testtwice.data.column import Levels, folded
from testtwice.data.name_hints import NO, YES
from testtwice.data.preparing.filters import describe
from testtwice.data.preparing.frame import Frame
from testtwice.data.preparing.units import DAYS_IN, stated_units
from testtwice.data.questions.groups import arm_columns
from testtwice.outcomes.checks import with_model
from testtwice.outcomes.registry import MODELS, is_timed
from testtwice.outcomes.table import Shape
from testtwice.plan.drafting import ColumnMapping, Suggestion, mapping_for, mappings_of, with_mapping, with_single_arm
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import NOT_CHOSEN, Filter, Index, Plan, TimeUnit, VisitWindow

MOST_ARMS = 6
NAMES_COMPARED = 300
CELLS_COMPARED = 2_000_000


def accept(plan: Plan, suggestion: Suggestion) -> Plan:
    key, value = suggestion.key, suggestion.value
    if key == "single_arm":
        plan = with_single_arm(plan, bool(value))
    if isinstance(value, ColumnMapping):
        value = with_mapping(value_at(plan, key), value.original, value)
    elif isinstance(value, Filter) and not key.endswith(".event"):
        value = (*value_at(plan, key), value)
    for each_key, each_value in ((key, value), *suggestion.also):
        plan = with_value(plan, each_key, each_value)
    return plan


def for_source(frame: Frame, trial: Frame | None, plan: Plan, problems: Sequence[Problem]) -> tuple[Suggestion, ...]:
    """`trial` is given beside an external source."""
    found: list[Suggestion] = []
    for suggested in (
        _one_arm(frame, plan) if frame.key == "trial" else (),
        _repeated_measures(frame, plan, problems),
        _set_up(frame, trial, plan),
        _times_of(frame, plan) if is_timed(plan) else _as_adtte(frame, plan),
    ):
        with suppress(InputError):  # a column that cannot be read suggests nothing
            found.extend(suggested)
    return tuple(found)


def _set_up(frame: Frame, trial: Frame | None, plan: Plan) -> Iterator[Suggestion]:
    if frame.source.outcome is None:
        yield from _columns(frame, trial)
        yield from _filters(frame, trial) if not frame.source.where else ()
    yield from _baselines(frame)
    if trial is not None:
        yield from _renames(frame, trial)
        yield from _recodes(frame, trial, plan.comparability.covariates if plan.comparability else ())


def _one_arm(frame: Frame, plan: Plan) -> Iterator[Suggestion]:
    """Where the trial's column of arms, chosen or likely, holds just one."""
    name = frame.arm or next(iter(arm_columns(frame)), None)
    if name and not plan.single_arm and len(labels := frame.peek(name).levels().labels) == 1:
        arm = (("trial.arm", name), ("trial.treated", labels[0]))
        yield Suggestion(f"Single arm, since {name} is {labels[0]} for everyone", "single_arm", True, arm)


def several_visits(problem: Problem, plan: Plan) -> str | None:
    """The column of visits, if the problem is that a subject is left at several, and the reviewer may mean that.

    They may if they ticked several visits, or have yet to choose the kind of outcome.
    """
    source, _, setting = problem.key.rpartition(".")
    if setting != "id" or source not in plan.sources:
        return None
    ticked = {folded(rule.column or "") for rule in plan.sources[source].where if len(rule.one_of or ()) > 1}
    differing = sorted(problem.options, key=lambda name: name.upper() not in adam.VISITS)
    if any(name.upper() in adam.PARAMETERS for name in differing):  # which no model of visits would mend
        return None
    visits = (name for name in differing if name_hints.VISIT.fullmatch(name))
    return next((name for name in visits if folded(name) in ticked or plan.model.type == NOT_CHOSEN), None)


def _repeated_measures(frame: Frame, plan: Plan, problems: Sequence[Problem]) -> Iterator[Suggestion]:
    """The model that takes a row for each visit, where several are left under one that does not."""
    for problem in problems:
        if problem.key == f"{frame.key}.id" and (visit := several_visits(problem, plan)):
            kind = next(each.declaration.type for each in MODELS if each.declaration.shape is Shape.VALUE_AT_EACH_VISIT)
            if visit.upper() == adam.VISIT_NAME:  # whose number gives the visits' order
                visit = frame.spelling(adam.VISIT_NUMBER) or visit
            settings = structs.replace(with_model(plan, kind).model, visit=visit)
            yield Suggestion("Analyse the visits as repeated measures", "model", settings)


def _as_adtte(frame: Frame, plan: Plan) -> Iterator[Suggestion]:
    """ADTTE's standard names say that the outcome is a time."""
    flag, time = frame.spelling(adam.CENSORING_FLAG), _first(frame, frame.source.outcome, *adam.OUTCOMES)
    if frame.key == "trial" and plan.model.type == NOT_CHOSEN and flag and time and time.upper() == adam.TIME:
        settings = with_model(plan, "time-to-event", "hazard-ratio").model
        stated = stated_units(frame, time, np.arange(frame.file.rows))
        if stated is not None and len(units := set(stated.tolist())) == 1 and units <= set(get_args(TimeUnit)):
            settings = structs.replace(settings, unit=units.pop())
        event = ("trial.event", Filter(flag, (0,)))
        yield Suggestion(f"Event: {flag} is 0 (hazard ratio)", "model", settings, (event,))


def _times_of(frame: Frame, plan: Plan) -> Iterator[Suggestion]:
    """Once the outcome is known to be a time, a registry's names may say where it has the same."""
    source, key = frame.source, frame.key
    if source.outcome is None:
        if not _first(frame, value_at(plan, "trial.outcome"), *adam.OUTCOMES):
            starts, ends = (_dates(frame, hint) for hint in (name_hints.START, name_hints.END))
            if len(starts) == len(ends) == 1:
                text = f"Time: {starts[0]} to {ends[0]}"
                yield Suggestion(text, f"{key}.start", starts[0], ((f"{key}.outcome", ends[0]),))
        lines = [name for name in frame.names if name_hints.LINE.is_all_of(name)]
        name = source.id or _id_column(frame)
        if name and len(lines) == 1 and not source.index and not _first(frame, *adam.PARAMETERS):
            ids = frame.peek(name).texts()
            if len(set(ids.tolist())) < len(ids):
                yield Suggestion(f"Time zero: first eligible {lines[0]}", f"{key}.index", Index(lines[0]))
    if source.event is None and not plan.model.flag:
        trials = value_at(plan, "trial.event")
        deaths = [rule for rule in event_rules(frame, plan) if name_hints.DEAD.is_all_of(str(rule.values[0]))]
        rules = [trials] if trials and trials.values and frame.has(trials.column or "") else deaths
        if len(rules) == 1:
            yield Suggestion(f"Event: {describe(rules[0])}", f"{key}.event", rules[0])


def _dates(frame: Frame, words: name_hints.WordTable) -> list[str]:
    return [name for name in filter(words.found_in, frame.names) if frame.peek(name).holds_dates]


def _id_column(frame: Frame, trials: str | None = None) -> str | None:
    names = [name for name in frame.names if name_hints.likeness_to_id(name) == 2]
    return _first(frame, trials, adam.SUBJECT_ID) or (names[0] if len(names) == 1 else None)


def event_rules(frame: Frame, plan: Plan) -> tuple[Filter, ...]:
    """Each value of the columns that are named like a flag, and have a few values."""
    rules: list[Filter] = []
    for name in dict.fromkeys(frame.names) if is_timed(plan) else ():
        if name_hints.suggests_flag(name):
            with suppress(InputError):  # a column that cannot be read suggests nothing
                if (choices := choices_of(frame.peek(name))).distinct <= MOST_ARMS:
                    rules += (Filter(name, (each.value,)) for each in choices.values)
    return tuple(rules)


def row_orders(frame: Frame, plan: Plan, problems: Sequence[Problem]) -> tuple[str, ...]:
    """The numbers and dates that tell a subject's rows apart, unless those rows are visits or parameters."""
    differing = [name for each in problems if each.key == f"{frame.key}.id" for name in each.options]
    if frame.source.index:
        differing = [name for name in frame.names if name_hints.LINE.is_all_of(name) or name == frame.source.start]
    if any(map(adam.describes_a_record, differing)):
        return ()
    with suppress(InputError):  # a column that cannot be read suggests nothing
        ordered = (name for name in differing if not frame.role_of(name) and not frame.peek(name).words().any())
        return tuple(sorted(ordered, key=lambda name: not name_hints.LINE.is_all_of(name))[:FEW_VALUES])
    return ()


def proposed_windows(column: str | None, visits: Options) -> tuple[VisitWindow, ...]:
    """Targets from labels such as "Week 8", with each window reaching halfway to its neighbours; else left to type."""
    found = [
        re.search(r"(day|week|month|year)\W*(\d+)", f"{column} {each.label}", re.IGNORECASE) for each in visits.values
    ]
    targets = [round(int(each[2]) * DAYS_IN[f"{each[1].lower()}s"]) for each in found if each]
    if not targets or len(targets) < len(found) or targets != sorted(set(targets)):
        return tuple(VisitWindow(each.value) for each in visits.values)
    days = [0, *targets, 2 * targets[-1] - [0, *targets][-2]]
    return tuple(
        VisitWindow(each.value, target, (before + target) // 2 + 1, (target + after) // 2)
        for each, before, target, after in zip(visits.values, days, targets, days[2:], strict=False)
    )


def _arm_column(frame: Frame) -> str | None:
    """One with ADaM's name; or else one with an everyday name, if it holds a few groups."""
    everyday = (name for name in arm_columns(frame) if 2 <= len(frame.peek(name).levels().labels) <= MOST_ARMS)
    return _first(frame, *adam.ARMS) or next(everyday, None)


def _first(frame: Frame, *names: str | None) -> str | None:
    return next(filter(None, map(frame.spelling, names)), None)


def _columns(frame: Frame, trial: Frame | None) -> Iterator[Suggestion]:
    source, key = frame.source, frame.key
    if not source.id and (name := _id_column(frame, trial.source.id if trial else None)):
        yield Suggestion(f"Subject id: {name}", f"{key}.id", name)
    if name := _first(frame, trial.source.outcome if trial else None, *adam.OUTCOMES):
        yield Suggestion(f"Outcome: {name}", f"{key}.outcome", name)
    if not source.subjects and frame.has(adam.SUBJECT_ID) and _first(frame, *adam.PARAMETERS):
        path = Path(source.file or "")
        if found := [each for each in sorted(path.parent.glob("[aA][dD][sS][lL].*")) if each != path]:
            best = min(found, key=lambda each: each.suffix != path.suffix)
            yield Suggestion(f"Subject-level file: {best.name}", f"{key}.subjects", str(best))
    if key == "trial" and frame.arm is None and (name := _arm_column(frame)):
        yield Suggestion(f"Arm: {name}", "trial.arm", name)
        arms = list(frame.peek(name, key).levels().labels)
        controls = [arm for arm in arms if name_hints.likeness_to_control(arm) == 2]
        controls = ["0"] if arms == ["0", "1"] and name_hints.suggests_arm(name) else controls
        if len(controls) == 1:
            yield Suggestion(f"Control: {controls[0]}", "trial.control", controls[0])
            if len(arms) == 2:
                (treated,) = (arm for arm in arms if arm != controls[0])
                yield Suggestion(f"Treated: {treated}", "trial.treated", treated)


def _filters(frame: Frame, trial: Frame | None) -> Iterator[Suggestion]:
    """A parameter or a visit is the reviewer's to choose, unless the trial has it or there is just one."""
    as_in_trial = {folded(rule.column or ""): rule.one_of for rule in trial.source.where} if trial else {}
    flags = (adam.POPULATIONS, (adam.ANALYSIS_RECORD,))
    outside = list(_outside_the_trial(frame, trial)) if trial and frame.reads_same_rows_as(trial) else []
    yield from outside
    arms = adam.ARMS if trial and not outside else ()
    for names in (adam.POPULATIONS, adam.PARAMETERS, adam.VISITS, (adam.ANALYSIS_RECORD,), arms):
        if names is adam.VISITS and trial and trial.source.where and as_in_trial.keys().isdisjoint(map(folded, names)):
            continue  # the trial keeps every visit
        if name := _first(frame, *(name for name in names if folded(name) in as_in_trial), *names):
            labels = frame.peek(name, frame.key).levels().labels
            values = as_in_trial.get(folded(name)) or (("Y",) if names in flags else labels if len(labels) == 1 else ())
            yield _keep(f"{frame.key}.where", name, values)


def _outside_the_trial(frame: Frame, trial: Frame) -> Iterator[Suggestion]:
    """In the trial's own file, where it is some of the sites or studies, the pool is the others' controls."""
    arm, control, key = trial.arm, value_at(trial.source, "control"), f"{frame.key}.where"
    rules = [rule for rule in trial.source.where if rule.one_of and name_hints.suggests_place(rule.column or "")]
    if len(rules) == 1 and arm and control is not None:
        others = Filter(rules[0].column, not_in=rules[0].one_of)
        yield Suggestion(f"Keep the other values of {others.column}", key, others)
        yield _keep(key, arm, (control,))


def _keep(key: str, name: str, values: tuple[str | int | float, ...]) -> Suggestion:
    text = f"Keep {name} = {listing(map(str, values), 'or')}" if values else f"Filter on {name} (you choose which)"
    return Suggestion(text, key, Filter(name, values))


def _baselines(frame: Frame) -> Iterator[Suggestion]:
    for index, table in frame.baselines.items():
        baseline, key = frame.source.baseline[index], f"{frame.key}.baseline.{index}"
        if baseline.value is None and not baseline.where and table.has(adam.VALUE):
            yield Suggestion(f"Value in {table.name}: {adam.VALUE}", f"{key}.value", adam.VALUE)
            for name, values in ((adam.PARAMETERS[0], ()), (adam.BASELINE_RECORD, ("Y",))):
                if table.has(name):
                    yield _keep(f"{key}.where", name, values)


def _renames(frame: Frame, trial: Frame) -> Iterator[Suggestion]:
    def unpaired(own: Frame, other: Frame) -> list[str]:
        return [name for name in own.file.names if not other.has(name) and not own.role_of(name)][:NAMES_COMPARED]

    wanted, renamed = unpaired(trial, frame), set(frame.source.rename.values())
    for name in unpaired(frame, trial):
        label = folded(frame.label(name))
        alike = [other for other in wanted if _alike(name, other) or (label and label == folded(trial.label(other)))]
        if len(alike) == 1 and name not in renamed:
            wanted.remove(alike[0])
            mapping = replace(mapping_for(frame.source, name), name=alike[0])
            yield Suggestion(f"{name} is the trial's {alike[0]}", frame.key, mapping)


def _alike(name: str, other: str) -> bool:
    words, others = (re.findall(r"[^\W_]+", text.casefold()) for text in (name, other))
    joined = {"".join(words), "".join(others)}
    if re.findall(r"\d+", name) != re.findall(r"\d+", other):  # week 12 is not week 24
        return False
    one_within = (len(words) == 1 and words[0] in others) or (len(others) == 1 and others[0] in words)
    return (
        joined in name_hints.SYNONYMS or one_within or SequenceMatcher(None, min(joined), max(joined)).ratio() >= 0.88
    )


def _recodes(frame: Frame, trial: Frame, covariates: Sequence[str]) -> Iterator[Suggestion]:
    mapped = {each.name: each for each in mappings_of(frame.source)}
    shared = [name for name in frame.names if trial.has(name) and not trial.role_of(name) and not frame.role_of(name)]
    if len(shared) * max(frame.file.rows, trial.file.rows) > CELLS_COMPARED:
        shared = [name for name in shared if name in mapped or folded(name) in map(folded, covariates)]
    for each in (frame, trial):
        each.preload(shared)
    for name in shared:
        with suppress(InputError):  # a column that cannot be read suggests nothing
            pairs = _level_pairs(frame.peek(name).levels(), trial.peek(name).levels())
            mapping = mapped.get(name, ColumnMapping(name, name))
            if pairs and not pairs.keys() & mapping.recode.values():
                text = f"In {name}: {', '.join(f'{old} is {new}' for old, new in pairs.items())}"
                yield Suggestion(text, frame.key, replace(mapping, recode={**mapping.recode, **pairs}))


def _level_pairs(ours: Levels, theirs: Levels) -> dict[str, str]:
    """Only where one spelling abbreviates the other: which sex is coded 1 cannot be guessed."""
    if max(len(ours.keys), len(theirs.keys)) > FEW_VALUES:
        return {}

    def unpaired(own: Levels, other: Levels) -> dict[str, str]:
        """The meaning of each level that the other side lacks, by its label."""
        positions = (at for at, key in enumerate(own.keys) if key not in other.keys)
        return {own.labels[at]: folded(own.shown(at).rpartition(" = ")[2]) for at in positions}

    pairs = {}
    for label, meaning in unpaired(ours, theirs).items():
        alike = [target for target, other in unpaired(theirs, ours).items() if _same_level(meaning, other)]
        if len(alike) == 1:
            pairs[label] = alike[0]
    return pairs


def _same_level(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    same_answer = any({one, other} <= {str(word).lower() for word in words} for words in (YES, NO))
    return same_answer or (short.isalpha() and long.startswith(short))
