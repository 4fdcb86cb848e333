"""Outcomes that may be misread: flags that are blank or reversed, and times that are taken for measurements."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import takewhile

import numpy as np

from testtwice.core.cautions import Caution, Edits, Question, Severity
from testtwice.core.wording import counted, listing, plain
from testtwice.data import adam, name_hints
from testtwice.data.cohort.events import censoring_flag, has_event, possible_censoring_flag
from testtwice.data.cohort.selection import Selection, hashes_of
from testtwice.data.column import Column, comparable
from testtwice.data.name_hints import NO, YES
from testtwice.data.preparing import filters
from testtwice.data.preparing.outcome import yes_or_blank
from testtwice.data.questions.answers import Recode
from testtwice.plan.schema import Filter, ModelSettings

TIME_TO_EVENT = "time-to-event"
MOST_FLAG_VALUES = 3  # as where one code is for a competing event
FEWEST_WITHOUT_TIME, UNEVEN = 3, 0.1  # subjects, and a difference in shares


def event_flag_beside(trial: Selection) -> str | None:
    """The column that seems to say whether the outcome's time ended in an event, if the outcome seems a time."""
    frame, source = trial.frame, trial.frame.source
    outcome = frame.spelling(source.outcome) or ""
    if not name_hints.TIME.found_in(outcome, frame.label(outcome), *trial.parameters):
        return None
    if source.responder or (trial.outcomes < 0).any() or len(np.unique(trial.outcomes)) <= MOST_FLAG_VALUES:
        return None
    candidates = [name for name in frame.names if not frame.role_of(name) and _is_named_a_flag(trial, name)]
    frame.preload(candidates)
    flags = [
        name for name in candidates if 1 < len(frame.peek(name).take(trial.rows).levels().keys) <= MOST_FLAG_VALUES
    ]
    # failtime goes with failcens, and survtime with survcens.
    return max(flags, key=lambda name: SequenceMatcher(None, name.casefold(), outcome.casefold()).ratio(), default=None)


def about_averaged_times(selections: Sequence[Selection]) -> Iterator[Caution]:
    """For a model that averages the outcome. Where ADaM's flag is surely its own, that is refused and not asked."""
    trial = selections[0]
    if any(censoring_flag(group) for each in selections for group in each.groups.values()):
        return
    beside = ((each, possible_censoring_flag(group)) for each in selections for group in each.groups.values())
    flagged, flag = next((pair for pair in beside if pair[1]), None) or (trial, event_flag_beside(trial))
    if not flag:
        return
    outcome = flagged.frame.source.outcome or ""
    values = listing(flagged.frame.peek(flag).take(flagged.rows).levels().labels, "or")
    question = Question(
        asks=f"Is {outcome} a time to an event?",
        remedy="Yes: set up the event",
        # Named as both, the flag still waits for the reviewer to say which of its values is the event.
        edits=(("model", ModelSettings(TIME_TO_EVENT, censored=flag, event=flag)),),
        denial="No, a measurement",
        about=outcome,
        depends_on=("trial.outcome",),
        files=flagged.frame.hashes,
        by_hand=f'set type = "{TIME_TO_EVENT}" under [model], with event = "{flag}" if 1 is an event, or '
        f'censored = "{flag}" if 0 is',
    )
    headline = f"{outcome} looks like a time to an event, since {flag} beside it is {values}."
    detail = "Averaging censored times would be wrong. If it is such a time, choose the time-to-event model."
    yield Caution("time-as-measurement", Severity.GRAVE, "model.type", headline, detail, question)


def _is_named_a_flag(trial: Selection, name: str) -> bool:
    texts = name, trial.frame.label(name)
    outcome = name_hints.words_of(trial.frame.source.outcome or "")
    is_its_namesake = outcome == f"{name_hints.words_of(name)} time"  # as OS is of OS.time
    return not adam.is_baseline(*texts) and (name_hints.suggests_flag(*texts) or is_its_namesake)


def about_blanks(selection: Selection, names: Iterable[str]) -> Iterator[Caution]:
    """ADaM lets a flag be Y or blank. Taken for missing, the blanks would leave only those who have it."""
    frame = selection.frame
    for name in dict.fromkeys(filter(None, map(frame.spelling, names))):
        is_outcome = frame.same_column(name, frame.source.outcome)
        rows = np.r_[selection.rows, selection.without_outcome] if is_outcome else selection.rows
        column = frame.peek(name).take(rows)
        if yes := yes_or_blank(column):
            no = "0" if yes == "1" else "N"
            question = Question(
                asks=f"Does a blank in {name} mean no?",
                remedy=f"Yes: read it as {no}",
                edits=((f"{frame.key}.recode", Recode(name, (("", no),))),),
                denial="No, it is missing",
                about=name,
                files=frame.hashes,
            )
            count = counted(int(column.missing().sum()), "row")
            whose = "the external controls" if "external" in selection.groups else "the trial's subjects"
            headline = f"Among {whose} in {selection.name}, {name} is blank in {count}, and {yes} in all the others."
            detail = "A blank is taken for missing, so nobody is left for whom it is no."
            yield Caution("blank-flag", Severity.GRAVE, f"{frame.key}.recode.{name}", headline, detail, question)


def about_direction(selections: Sequence[Selection], model: ModelSettings) -> Iterator[Caution]:
    """By the name that the file gives the flag. One that the plan recodes has been looked at already."""
    flag = model.flag or ""

    def is_backwards(selection: Selection) -> bool:
        frame = selection.frame
        if not frame.has(flag) or frame.is_recoded(flag):
            return False
        name = frame.original_name(flag)
        return name_hints.says_censored(name) if model.event else name_hints.says_event(name)

    backwards = list(filter(is_backwards, selections))
    if len(backwards) == len(selections):
        swap = ("model.censored", model.event), ("model.event", model.censored)
        yield _about_backwards(selections, model, "model.censored", swap)
        return
    for selection in backwards:
        levels, key = selection.frame.peek(flag).levels(), f"{selection.frame.key}.recode"
        opposite = {levels.position_of(value): 0 for value in YES} | {levels.position_of(value): 1 for value in NO}
        turned = [(label, opposite[position]) for position, label in enumerate(levels.labels) if position in opposite]
        yield _about_backwards([selection], model, f"{key}.{flag}", ((key, Recode(flag, tuple(turned))),))


def _about_backwards(selections: Sequence[Selection], model: ModelSettings, key: str, edits: Edits) -> Caution:
    first, flag = selections[0], model.flag or ""
    name = first.frame.original_name(flag)
    renamed = "" if name.casefold() == flag.casefold() else f", which is renamed {flag},"
    if model.event:
        kind, meant, taken = "censoring-flag-as-event", "censored", "an event"
        reason = "in ADaM it is 0 that means an event" if name.upper() == adam.CENSORING_FLAG else ""
        sign = f"is read here with 1 for an event, but {reason or 'it is named like a censoring flag'}"
    else:
        kind, meant, taken = "event-as-censoring", "an event", "censored"
        sign = "is named like an event, yet is read here as a censoring flag, with 0 for an event"
    question = Question(
        asks=f"Does 1 in {name} mean {meant}?",
        remedy=f"Yes: 1 is {meant}",
        edits=edits,
        denial=f"No, 1 is {taken}",
        about=name,
        depends_on=("model.censored", "model.event"),
        files=hashes_of(*selections),
    )
    headline = f"In {first.name}, {name}{renamed} {sign}. If this is backwards, so is the result."
    return Caution(kind, Severity.GRAVE, key, headline, question=question)


def about_own_event(selection: Selection) -> Iterator[Caution]:
    """A source's own rule that seems to pick the censored times, as CNSR is 1 or status is Alive would."""
    frame, rule = selection.frame, selection.frame.source.event
    if rule is None or not rule.one_of or frame.is_recoded(rule.column or ""):
        return
    name, values = frame.original_name(rule.column or ""), set(map(comparable, rule.one_of))
    censored_values = YES if name_hints.says_censored(name) else NO if name_hints.says_event(name) else ()
    by_name = not values.isdisjoint(map(comparable, censored_values))
    if by_name or any(name_hints.says_censored(plain(value)) for value in rule.one_of):
        key = f"{frame.key}.event"
        question = Question(
            asks=f"Is the event in {selection.name} the wrong way round?",
            remedy="Yes: take the other values",
            edits=((key, Filter(rule.column, not_in=rule.one_of)),),
            about=name,
            depends_on=(key,),
            files=frame.hashes,
        )
        headline = f"In {selection.name}, a time ends in an event where {filters.describe(rule)}."
        yield Caution("event-backwards", Severity.GRAVE, key, headline, "That reads as censored.", question)


def _flag_of(selection: Selection, model: ModelSettings) -> str:
    rule = selection.frame.source.event
    return (rule.column if rule else model.flag) or ""


def about_pairing(selection: Selection, model: ModelSettings) -> Iterator[Caution]:
    """By their names, failtime goes with failcens, and survcens with survtime."""
    frame, flag = selection.frame, _flag_of(selection, model)
    if not frame.has(flag):
        return
    time = frame.original_name(frame.source.outcome or "")
    flag_as_stored = frame.original_name(flag)

    def shared(one: str, other: str) -> int:
        """How many letters they begin with in common."""
        return sum(takewhile(bool, map(str.__eq__, one.casefold(), other.casefold())))

    unused = [name for name in frame.names if not frame.role_of(name) and not frame.same_column(name, flag)]
    flags = [frame.original_name(name) for name in unused if _is_named_a_flag(selection, name)]
    times = [name for name in map(frame.original_name, unused) if name_hints.TIME.found_in(name) and name not in flags]
    least = shared(time, flag_as_stored) + 2
    its_flag = next((name for name in flags if shared(name, time) >= least), None)
    its_time = next((name for name in times if shared(name, flag_as_stored) >= least), None)
    if its_flag and its_time:
        question = Question(
            asks=f"Is {flag_as_stored} the flag of another endpoint?",
            denial=f"No, it goes with {time}",
            about=flag_as_stored,
            depends_on=(f"{frame.key}.outcome",),
            files=frame.hashes,
            by_hand=f"analyse {time} with {its_flag}, or {its_time} with {flag_as_stored}",
        )
        headline = (
            f"In {selection.name}, the time is {time} and its flag {flag_as_stored}. By their names, {time} goes with "
            f"{its_flag}, and {flag_as_stored} with {its_time}."
        )
        yield Caution("flag-of-another-time", Severity.GRAVE, f"{frame.key}.outcome", headline, question=question)


def about_missing_times(selection: Selection, model: ModelSettings) -> Iterator[Caution]:
    """A registry may give a time only to those who died. Leaving out the rest makes its patients fare worse."""
    frame, flag = selection.frame, _flag_of(selection, model)
    if len(selection.without_outcome) < FEWEST_WITHOUT_TIME or not frame.has(flag):
        return
    timed, untimed = (frame.peek(flag).take(rows) for rows in (selection.rows, selection.without_outcome))

    def count_events(cells: Column) -> int:
        if (rule := frame.source.event) is None:
            return int(has_event(cells, model).sum())
        return int(filters.apply(rule, cells, np.arange(len(cells)), frame.key).passed.sum())

    events, lost_events = count_events(timed), count_events(untimed)
    censored, lost_censored = len(timed) - events, len(untimed) - lost_events
    if censored:  # otherwise a blank flag may be how the file marks them
        lost_censored -= int(untimed.missing().sum())
    of_censored, of_events = (
        (lost / max(lost + kept, 1), lost, lost + kept)
        for lost, kept in ((lost_censored, censored), (lost_events, events))
    )
    if abs(of_censored[0] - of_events[0]) <= UNEVEN or max(of_censored, of_events)[1] < FEWEST_WITHOUT_TIME:
        return
    name = frame.source.outcome or ""
    question = Question(
        asks=f"Does {name} lack the times of {'censored subjects' if of_censored > of_events else 'events'}?",
        denial="No, leave them out",
        about=name,
        files=frame.hashes,
        by_hand="choose an outcome that has everyone's time, to the event or to the last contact",
    )
    headline = (
        f"In {selection.name}, {name} is missing for {of_censored[1]:,} of {of_censored[2]:,} censored subjects, and "
        f"for {of_events[1]:,} of {of_events[2]:,} with an event."
    )
    detail = "They are left out, which biases the comparison. A censored subject needs the time of last contact."
    yield Caution("times-missing", Severity.GRAVE, f"{frame.key}.outcome", headline, detail, question)
