"""Published groups as rows of the analysis table, so that every model takes them as it takes a file's subjects."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.errors import Problem, collecting, raise_any, refusal
from testtwice.core.wording import counted, listing, plain
from testtwice.data.cohort.selection import Selection
from testtwice.data.preparing.units import DAYS_IN
from testtwice.outcomes.kaplan_meier import tied_times
from testtwice.outcomes.rebuilding import MOST_REBUILT, Rebuilt, name_of, rebuild
from testtwice.outcomes.summaries import group_from, summary_of, typed_groups
from testtwice.outcomes.table import CONTROL, EXTERNAL, GROUP_NAMES, TREATED, AnalysisTable
from testtwice.plan.schema import GroupSummary, ModelSettings, Plan

_ARMS = {"summary.treated": TREATED, "summary.control": CONTROL}
OTHER_UNIT = 2.0  # weeks to months, at 4.3, is the least of the conversions


def published_groups(plan: Plan) -> dict[str, GroupSummary]:
    """By plan key: those that no file gives."""
    if plan.summary is None:
        return {}
    return plan.summary.externals if plan.trial else typed_groups(summary_of(plan))


def rebuilt_names(plan: Plan) -> tuple[str, ...]:
    """Of the groups whose patients are rebuilt, as exhibits name them."""
    if not (plan.summary and plan.summary.has_curves):
        return ()
    return GROUP_NAMES[EXTERNAL:] if plan.trial else GROUP_NAMES


def with_rebuilt(trial: AnalysisTable | None, plan: Plan) -> tuple[AnalysisTable, list[Caution]]:
    """The trial's rows, if it has a file, and then the patients of each curve, on the study's clock."""
    groups, problems, rebuilt = published_groups(plan), list[Problem](), dict[str, Rebuilt]()
    for key, group in groups.items():
        with collecting(problems):
            rebuilt[key] = _on_the_clock(rebuild(group, key), name_of(group, key), plan.model)
    raise_any(problems)
    table = _joined(trial, groups, [each.times for each in rebuilt.values()], "rebuilt")
    events = [trial.event] if trial and trial.event is not None else []
    table = replace(
        table, outcome=tied_times(table.outcome), event=np.concatenate([*events, *(e.events for e in rebuilt.values())])
    )
    counts = listing(f"{len(each.times):,} for {name_of(groups[key], key)}" for key, each in rebuilt.items())
    note = Caution(
        "rebuilt",
        Severity.NOTE,
        f"{next(iter(groups))}.curve",
        f"Patients were rebuilt from published curves, and are not real records: {counts}.",
        "They have no covariates, and the tests do not allow for errors in reading a figure.",
    )
    return table, [note, *(caution for each in rebuilt.values() for caution in each.cautions)]


def _on_the_clock(rebuilt: Rebuilt, whose: str, settings: ModelSettings) -> Rebuilt:
    """As for a file: an event at the cut of follow-up counts, and a time at the landmark is left out."""
    cut, landmark = settings.follow_up or math.inf, settings.landmark
    times, events = np.minimum(rebuilt.times, cut), rebuilt.events & (rebuilt.times <= cut)
    if not landmark:
        return Rebuilt(times, events, rebuilt.cautions)
    stays = times > landmark
    if stays.sum() < 2:
        message = f"The landmark at {plain(landmark)} leaves under two patients of {whose}. Choose an earlier one."
        raise refusal("model.landmark", message)
    lost = counted(int((~stays).sum()), "rebuilt patient")
    headline = f"The landmark at {plain(landmark)} leaves out {lost} of {len(stays):,} for {whose}."
    note = Caution("landmark", Severity.NOTE, "model.landmark", headline)
    return Rebuilt(times[stays] - landmark, events[stays], (*rebuilt.cautions, note))


def with_stand_ins(trial: AnalysisTable, plan: Plan) -> AnalysisTable:
    """Rows with each summary's size, mean and SD. A model that takes summaries sees nothing more in them."""
    outcomes, groups = [], published_groups(plan)
    for key, typed in groups.items():
        group = group_from(typed, key)
        if group.n > MOST_REBUILT:
            raise refusal(f"{key}.n", f"Beside weights, a published group has at most {MOST_REBUILT:,} subjects.")
        ranks = np.arange(group.n, dtype=float)
        if typed.events is not None:
            outcomes.append((ranks < typed.events).astype(float))
        else:
            outcomes.append((group.mean or 0.0) + (group.sd or 0.0) * (ranks - ranks.mean()) / ranks.std(ddof=1))
    return replace(_joined(trial, groups, outcomes, "published"), has_stand_ins=True)


def _joined(
    trial: AnalysisTable | None, groups: dict[str, GroupSummary], outcomes: list[Floats], label: str
) -> AnalysisTable:
    if trial is None:
        nobody = np.arange(0)
        trial = AnalysisTable(nobody, nobody.astype(object), nobody, (f"the trial ({label})",), np.empty(0))
    sizes, studies = list(map(len, outcomes)), [key for key in groups if key not in _ARMS]
    sources = [0 if key in _ARMS else 1 + studies.index(key) for key in groups]
    return replace(
        trial,
        group=np.r_[trial.group, np.repeat([_ARMS.get(key, EXTERNAL) for key in groups], sizes)],
        ids=np.r_[trial.ids, np.array([f"{label} {row + 1}" for row in range(sum(sizes))], dtype=object)],
        source=np.r_[trial.source, np.repeat(sources, sizes)],
        source_names=(*trial.source_names, *(f"{name_of(groups[key], key)} ({label})" for key in studies)),
        outcome=np.concatenate([trial.outcome, *outcomes]),
        entry=None if trial.entry is None else np.r_[trial.entry, np.full(sum(sizes), -1.0)],
    )


def about_time_axes(plan: Plan, trial: Selection | None) -> Iterator[Caution]:
    """A curve states no unit. It is asked about where its typical time and its longest are both far from the trial's.

    That is, where the geometric mean of the two ratios is beyond `OTHER_UNIT`.
    """
    spans, groups = dict[str, tuple[float, float]](), published_groups(plan)
    if trial is not None:
        typical = float(np.median(trial.outcomes)) + (plan.model.landmark or 0)
        spans["trial"] = typical, max(trial.account.longest_follow_up.values())
    for key, group in groups.items():
        with collecting([]):  # the fit reports a curve's own problems
            times = rebuild(group, key).times
            cut = min(plan.model.follow_up or math.inf, float(np.median(times)))
            spans[key] = cut, float(times[-1])
    ours = spans.pop("trial" if trial else "summary.treated", None)
    for key, theirs in spans.items():
        if ours is None or min(*ours, *theirs) <= 0:
            continue
        ratio = math.sqrt(ours[0] / theirs[0] * ours[1] / theirs[1])
        if not 1 / OTHER_UNIT < ratio < OTHER_UNIT:
            yield _other_unit(plan, trial, key, name_of(groups[key], key), ratio, (ours[1], theirs[1]))


def _other_unit(
    plan: Plan, trial: Selection | None, key: str, whose: str, ratio: float, ends: tuple[float, float]
) -> Caution:
    unit, remedy, edits = trial and trial.time_unit, "Yes: let me correct it", tuple[tuple[str, object], ...]()
    if unit and len(published_groups(plan)) == 1:
        likely = min(DAYS_IN, key=lambda other: abs(math.log(ratio * DAYS_IN[unit] / DAYS_IN[other])))
        if likely != unit:
            remedy, edits = f"Yes: it is in {likely}, so convert the trial", (("model.unit", likely),)
    question = Question(
        f"Is the curve of {whose} in another unit of time?",
        remedy,
        edits,
        "No, the same unit",
        about=f"a curve that ends at {ends[1]:.3g}",
        depends_on=("model.unit", "trial.unit"),
        files=trial.frame.hashes if trial else (),
        by_hand="" if edits else "give the curve's `unit` under [model], and the trial's own `unit` under [trial]",
    )
    headline = (
        f"The curve of {whose} may be in another unit of time: it ends at {ends[1]:.3g}, and the "
        f"{'trial' if trial else 'treated'}'s follow-up at about {float(f'{ends[0]:.2g}'):g}{f' {unit}' * bool(unit)}."
    )
    detail = "Every curve must be in the study's unit of time, to which a trial's file can be converted."
    return Caution("other-units", Severity.GRAVE, "trial.unit" if trial else f"{key}.curve", headline, detail, question)
