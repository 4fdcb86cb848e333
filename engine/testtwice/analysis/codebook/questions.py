"""What a draft's data ask of the reviewer, and what kind of outcome they suggest."""

import numpy as np

from testtwice.data.cohort.events import is_zero_one, possible_censoring_flag
from testtwice.data.cohort.selection import Selection
from testtwice.data.questions.answers import answer
from testtwice.data.questions.times import event_flag_beside
from testtwice.outcomes.protocol import OutcomeSigns
from testtwice.outcomes.registry import MODELS
from testtwice.plan.suggestion import Suggestion

__all__ = ["answer", "outcome_kind"]


def outcome_kind(trial: Selection) -> Suggestion | None:
    """The type of the first model that the trial's outcome suits. Which value of a flag is the event is not guessed."""
    signs = OutcomeSigns(
        name=trial.frame.source.outcome or "",
        zero_one=all(np.all(is_zero_one(group)) for group in trial.groups.values()),
        event_flag=possible_censoring_flag(trial.groups["treated"]) or event_flag_beside(trial),
    )
    for model in MODELS:
        if reason := model.why_suited(signs):
            return Suggestion(f"{model.declaration.type_title}, since {reason}", "model.type", model.declaration.type)
    return None
