"""Published groups as rows of the analysis table, so that every model takes them as it takes a file's subjects.

Patients are rebuilt from a published Kaplan–Meier curve and its numbers at risk, after Guyot et al. (2012).

Write m(t) for the number at risk over the curve's height S(t). An event leaves m as it is, and a censoring lowers it
by 1/S. So the numbers at risk give m at their times, and with censoring spread evenly m falls between them in step
with ∫dt/S. Each drop of the curve is then m·ΔS events. Their running total is rounded, and whoever else must leave for
the next number at risk to come out is censored. Nothing is iterated, and nothing is drawn at random.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.errors import Problem, collecting, raise_any, refusal, unset
from testtwice.core.wording import counted, listing, plain
from testtwice.data.cohort.selection import Selection
from testtwice.data.preparing.units import DAYS_IN
from testtwice.outcomes.groups import group_from, summary_of, typed_groups
from testtwice.outcomes.kaplan_meier import KaplanMeier, tied_times
from testtwice.outcomes.table import CONTROL, EXTERNAL, GROUP_NAMES, TREATED, AnalysisTable
from testtwice.plan.checks import LARGEST_NUMBER
from testtwice.plan.schema import GroupSummary, ModelSettings, Plan

MOST_REBUILT = 1_000_000
# How far a traced point may lie from the true curve: along it, as a share of its length, and in height.
SLIP_IN_TIME, SLIP_IN_HEIGHT = 0.02, 0.02
LARGEST_RISE = 0.05
FEWEST_STEPS = 10
ONE_UNIT = "Check that the curve and the numbers at risk have their times in the same unit"


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """One group's patients, in order of time. They have no covariates."""

    times: Floats
    events: Mask
    cautions: tuple[Caution, ...] = ()

    def steps(self) -> tuple[Floats, Floats]:
        """Their own curve: from each time on, the share without the event. The last time ends the follow-up."""
        curve = KaplanMeier(self.times, self.events).curve(np.empty(0), 0.0)
        return np.array(curve.times), np.array(curve.survival)

    def at_risk(self, times: Sequence[float] | Floats) -> Ints:
        return len(self.times) - np.searchsorted(self.times, times)

    @property
    def median(self) -> float | None:
        """None where it is not reached."""
        times, shares = self.steps()
        reached = times[shares <= 0.5 + 1e-12]
        return float(reached[0]) if len(reached) else None


def name_of(group: GroupSummary, key: str) -> str:
    """Whose curve it is, within a sentence."""
    arms = {"treated": "the treated", "control": "the trial's controls", "external": "the external controls"}
    last = key.rpartition(".")[2]
    return group.name or arms.get(last) or (f"published study {int(last) + 1}" if last.isdigit() else "this group")


def rebuild(group: GroupSummary, key: str) -> Rebuilt:
    """`key` is the group's in the plan. Raises `InputError` at its `curve`, `at_risk`, `n` or `events`."""
    if not group.curve:
        raise unset(f"{key}.curve", "Give the Kaplan–Meier curve.")
    for name in ("mean", "sd", "se", "ci"):
        if getattr(group, name) is not None:
            raise refusal(f"{key}.{name}", f"A curve stands in place of a mean and its spread. Remove the {name}.")
    marks, counts = _numbers_at_risk(group, key)
    times, shares, found = _curve(group, key, int(counts[0]))
    _require_agreement(times, shares, marks, counts, f"{key}.at_risk")
    rebuilt_times, events = _patients(times, shares, marks, counts, group.events)
    found += _doubts(group, key, int(np.count_nonzero(np.diff(shares))), len(marks), int(events.sum()))
    return Rebuilt(rebuilt_times, events, tuple(found))


def _numbers_at_risk(group: GroupSummary, key: str) -> tuple[Floats, Ints]:
    """Their times, from 0, and the numbers."""
    rows, place = sorted(set(group.at_risk)), f"{key}.at_risk"
    if group.n is not None and (not rows or rows[0][0] > 0):
        rows.insert(0, (0.0, group.n))
    if not rows or rows[0][0] > 0:
        raise unset(place, "Give the numbers at risk, beginning with that at time 0.")
    marks, counts = np.array(rows, dtype=float).T
    if not ((marks >= 0) & (marks < LARGEST_NUMBER) & (counts >= 0) & (counts == np.floor(counts))).all():
        raise refusal(place, "Each number at risk is a whole number, 0 or more, at a time that is 0 or more.")
    if (twice := np.diff(marks) == 0).any():
        raise refusal(place, f"There are two numbers at risk at time {marks[twice.argmax()]:g}. Keep this group's.")
    if (rising := np.diff(counts) > 0).any():
        at = int(rising.argmax())
        raise refusal(
            place,
            f"The numbers at risk rise from {counts[at]:,.0f} at time {marks[at]:g} to {counts[at + 1]:,.0f} at time "
            f"{marks[at + 1]:g}, and they can only fall. Correct the one that was mistyped. A curve of patients who "
            "entered late cannot be rebuilt.",
        )
    if not 2 <= counts[0] <= MOST_REBUILT:
        raise refusal(place, f"A curve is rebuilt for 2 to {MOST_REBUILT:,} patients. Check the number at time 0.")
    if group.n not in (None, counts[0]):
        raise refusal(f"{key}.n", f"The group has {group.n:,} patients, but {counts[0]:,.0f} are at risk at time 0.")
    if group.events is not None and not 0 <= group.events <= counts[0]:
        raise refusal(f"{key}.events", f"The total of events is from 0 to the {counts[0]:,.0f} at risk at time 0.")
    return marks, counts.astype(np.int64)


def _curve(group: GroupSummary, key: str, size: int) -> tuple[Floats, Floats, list[Caution]]:
    """From (0, 1), in order of time, and never rising."""
    place, whose, found = f"{key}.curve", name_of(group, key), list[Caution]()
    times, shares = np.array(group.curve, dtype=float).T
    if not (np.abs(np.r_[times, shares]) < LARGEST_NUMBER).all():
        raise refusal(place, "Each point of the curve needs a number for its time and for its height.")
    slip = SLIP_IN_TIME * times.max()
    if slip <= 0 or times.min() < -slip:
        raise refusal(place, "The curve's times must run from 0 upwards. Check the marks on the time axis.")
    shares = shares / 100 if shares.max() > 1.5 else shares
    if shares.min() < -LARGEST_RISE or shares.max() > 1 + LARGEST_RISE:
        raise refusal(place, "A curve's heights lie from 0 to 1, or from 0 to 100%. Check its axis and its columns.")
    first, last = shares[times.argmin()], shares[times.argmax()]
    if first < 0.2 and last > first:
        shares = 1 - shares
        found.append(_cumulative_incidence(place, whose))
    order = np.lexsort((-shares, times))
    times, shares = times[order].clip(0), shares[order].clip(0, 1)
    if shares[0] < min(0.8, 1 - 2 / size):
        raise refusal(place, f"The curve begins at {shares[0]:.0%}. Give it from its start at 100%, time first.")
    times, shares = np.r_[0.0, times], np.r_[1.0, shares]
    lowest = np.minimum.accumulate(shares)
    # Points on one upright may come in any order, so a rise is measured from a little earlier.
    rises = shares - _height(times, lowest, times - slip)
    if rises.max() > LARGEST_RISE:
        raise refusal(
            place,
            f"The curve rises by {100 * rises.max():.0f} percentage points at time {times[rises.argmax()]:.3g}, and a "
            "Kaplan–Meier curve never rises. Remove the points that belong to another curve or to a label.",
        )
    if levelled := int(np.count_nonzero(np.diff(shares) > 0)):
        shares = scipy.optimize.isotonic_regression(shares, increasing=False).x
        headline = f"In the curve of {whose}, {counted(levelled, 'small rise')} from digitising had to be levelled."
        found.append(Caution("levelled-curve", Severity.NOTE, place, headline))
    shares[shares < min(0.005, 0.5 / size)] = 0  # less than one patient can hold up
    end = int(np.count_nonzero(shares)) + 1
    if times[:end][-1] == 0:
        raise refusal(place, "The curve falls to nothing at time 0. Check the marks on its axes.")
    return times[:end], shares[:end], found


def _cumulative_incidence(place: str, whose: str) -> Caution:
    return Caution(
        "cumulative-incidence",
        Severity.GRAVE,
        place,
        f"The curve of {whose} rises from 0, as a cumulative incidence does.",
        "One minus it is taken as the share without the event. That is wrong if the figure allows for competing risks.",
        Question(
            "Does the figure show one minus the Kaplan–Meier estimate?",
            remedy="No: correct the curve",
            edits=(),
            denial="Yes: turn it over",
            depends_on=(place,),
            by_hand="give the share without the event as `curve`",
        ),
    )


def _height(times: Floats, shares: Floats, at: Floats) -> Floats:
    """Just before each time."""
    heights: Floats = shares[(np.searchsorted(times, at) - 1).clip(0)]
    return heights


def _require_agreement(times: Floats, shares: Floats, marks: Floats, counts: Ints, place: str) -> None:
    end, slip, followed = times[-1], SLIP_IN_TIME * times[-1], marks[counts > 0][-1]
    if followed > end + slip:
        raise refusal(
            place,
            f"Patients are at risk at time {followed:g}, but the curve ends at {end:.3g}. {ONE_UNIT}, and that the "
            "whole curve is there.",
        )
    before, after = _height(times, shares, marks - slip), _height(times, shares, marks + slip)
    if (gone := (counts == 0) & (after > shares[-1] + SLIP_IN_HEIGHT)).any():
        raise refusal(place, f"Nobody is at risk at time {marks[gone][0]:g}, but the curve falls later. {ONE_UNIT}.")
    # With nobody censored, the number at risk would keep in step with the curve.
    cohorts = np.minimum.accumulate(np.r_[counts[0], counts[1:] / after[1:].clip(1e-9)])
    most = cohorts[:-1] * (before[1:] + SLIP_IN_HEIGHT) + 1
    if (over := counts[1:] > most).any():
        at = int(over.argmax()) + 1
        raise refusal(
            place,
            f"The curve cannot give {counts[at]:,} at risk at time {marks[at]:g}: its fall leaves at most about "
            f"{cohorts[at - 1] * before[at]:,.0f}. {ONE_UNIT}, and that both are of the same group.",
        )
    if len(marks) > 2 and end > 3 * marks[-1] and counts[-1] < cohorts[0] * before[-1] / 2:
        raise refusal(
            place,
            f"The numbers at risk end at time {marks[-1]:g}, with most patients gone, but the curve runs to {end:.3g}. "
            f"{ONE_UNIT}, and give them all.",
        )


def _patients(times: Floats, shares: Floats, marks: Floats, counts: Ints, total: int | None) -> tuple[Floats, Mask]:
    emptied = marks[counts == 0]
    marks, counts = marks[counts > 0], counts[counts > 0]
    end = max(times[-1], marks[-1])
    if len(emptied):
        end = min(end, emptied[0] - 1e-6 * (emptied[0] - marks[-1]))
    expected, staying = _expected_events(times, shares, np.r_[marks, end], counts, total, bool(len(emptied)))
    event_times = times[np.searchsorted(expected, np.arange(0.5, expected[-1]))]
    due = [*np.searchsorted(event_times, marks[1:]).tolist(), len(event_times)]
    events, censored, had = [], [], 0
    for start, stop, entering, leaving, by_then in zip(
        marks, [*marks[1:], end], counts, [*counts[1:], staying], due, strict=True
    ):
        # An event that the numbers at risk have no room for was traced a little early, and waits for the next stretch.
        here = min(by_then - had, entering - leaving)
        events.append(event_times[had : had + here].clip(start, stop))
        lost, had = entering - leaving - here, had + here
        censored.append(start + (stop - start) * np.arange(0.5, lost) / max(lost, 1))
    everyone = np.concatenate([*events, *censored, np.full(staying, end)])
    order = np.argsort(everyone, kind="stable")
    return everyone[order], order < had


def _expected_events(
    times: Floats, shares: Floats, edges: Floats, counts: Ints, total: int | None, emptied: bool
) -> tuple[Floats, int]:
    """Their running total at each point of the curve, and how many are still followed at its end.

    No number at risk closes the last stretch. Censoring goes on there as in the stretch before, unless the total of
    events, or a later number at risk of 0, says otherwise.
    """
    clock = np.r_[0.0, np.cumsum(np.diff(times) / shares[:-1])]  # ∫dt/S
    ticks, drops, lowest = np.interp(edges, times, clock), -np.diff(shares, prepend=1.0), shares[shares > 0][-1]
    cohorts = counts / _height(times, shares, edges[:-1]).clip(lowest)

    def running(last: float) -> Floats:
        return np.cumsum(np.interp(clock, ticks, np.r_[cohorts, last]) * drops)

    most = last = float(cohorts[-1])
    fewest = min(1 / lowest, most)
    if emptied:
        last = fewest
    elif len(counts) > 1 and ticks[-2] > ticks[-3]:
        last -= (cohorts[-2] - most) * (ticks[-1] - ticks[-2]) / (ticks[-2] - ticks[-3])
    if total is not None and (low := running(fewest)[-1]) < (high := running(most)[-1]):
        last = fewest + (most - fewest) * (total - low) / (high - low)
    last = min(max(last, fewest), most)
    return running(last), min(round(last * shares[-1]), int(counts[-1]))


def _doubts(group: GroupSummary, key: str, steps: int, marks: int, events: int) -> Iterator[Caution]:
    whose = name_of(group, key)
    if marks == 1:
        yield Caution(
            "no-numbers-at-risk",
            Severity.SERIOUS if group.events is None else Severity.NOTE,
            f"{key}.at_risk",
            f"The curve of {whose} has no numbers at risk after time 0, so its censoring is a guess.",
            "Nobody is taken as censored before the end, which overstates the precision. Give the total of events."
            if group.events is None
            else "It is spread evenly, to give the total of events.",
        )
    if group.events is not None and events != group.events:
        yield Caution(
            "rebuilt-events",
            Severity.SERIOUS if abs(events - group.events) > max(2, 0.05 * group.events) else Severity.NOTE,
            f"{key}.events",
            f"The curve of {whose} gives {counted(events, 'event')}, and the published total is {group.events:,}.",
            "The curve and its numbers at risk leave no room for the difference.",
        )
    if steps < FEWEST_STEPS and events > 3 * steps:
        yield Caution(
            "coarse-curve",
            Severity.SERIOUS,
            f"{key}.curve",
            f"The curve of {whose} has only {counted(steps, 'step')} for {events:,} events.",
            "Each event is put at the next point, so it comes too late unless the figure's steps are these.",
        )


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
