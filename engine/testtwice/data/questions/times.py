"""A time to an event that is taken for a measurement."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

import numpy as np

from testtwice.core.cautions import Caution, Question, Severity
from testtwice.core.wording import listing
from testtwice.data import adam, name_hints
from testtwice.data.cohort.events import censoring_flag, possible_censoring_flag
from testtwice.data.cohort.selection import Selection
from testtwice.plan.schema import ModelSettings

TIME_TO_EVENT = "time-to-event"
MOST_FLAG_VALUES = 3  # as where one code is for a competing event


def event_flag_beside(trial: Selection) -> str | None:
    """The column that seems to say whether the outcome's time ended in an event, if the outcome seems a time."""
    frame, source = trial.frame, trial.frame.source
    outcome = frame.spelling(source.outcome) or ""
    if not name_hints.suggests_time(outcome, frame.labels.get(outcome, ""), *trial.parameters):
        return None
    if source.responder or (trial.outcomes < 0).any() or len(np.unique(trial.outcomes)) <= MOST_FLAG_VALUES:
        return None
    candidates = [name for name in frame.names if not frame.role_of(name) and is_named_a_flag(trial, name)]
    frame.preload(candidates)
    flags = [
        name for name in candidates if 1 < len(frame.peek(name).take(trial.rows).levels().keys) <= MOST_FLAG_VALUES
    ]
    # failtime goes with failcens, and survtime with survcens.
    return max(flags, key=lambda name: _likeness(name, outcome), default=None)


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
    yield Caution(
        "time-as-measurement",
        Severity.GRAVE,
        "model.type",
        f"{outcome} looks like a time to an event, since {flag} beside it is {values}.",
        "Averaging censored times would be wrong. If it is such a time, choose the time-to-event model.",
        question,
    )


def is_named_a_flag(trial: Selection, name: str) -> bool:
    texts = name, trial.frame.labels.get(name, "")
    outcome = name_hints.words_of(trial.frame.source.outcome or "")
    is_its_namesake = outcome == f"{name_hints.words_of(name)} time"  # as OS is of OS.time
    is_hinted = name_hints.suggests_censoring(*texts) or name_hints.suggests_event(*texts)
    return not adam.is_baseline(*texts) and (is_hinted or is_its_namesake)


def _likeness(name: str, other: str) -> float:
    return SequenceMatcher(None, name.casefold(), other.casefold()).ratio()
