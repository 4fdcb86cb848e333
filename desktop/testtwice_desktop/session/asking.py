"""Which questions hold a verdict back. What was opened with results keeps them, and shows its questions as cautions."""

from collections.abc import Iterable, Sequence

from testtwice.core.cautions import Caution
from testtwice.plan.schema import Plan
from testtwice.study.analyses import substance


class Asking:
    """`opened` are the plans that came with results. A question that an edit of one raises is asked all the same."""

    def __init__(self, opened: Iterable[Plan]) -> None:
        self._opened = set(map(substance, opened))
        self._came_with_results: set[object] = set()

    def note(self, questions: Sequence[Caution], plan: Plan) -> None:
        """Take in what this plan and its data were found to ask."""
        if substance(plan) in self._opened:
            self._came_with_results.update(_identity(caution) for caution in questions)

    def open_among(self, questions: Sequence[Caution]) -> tuple[Caution, ...]:
        return tuple(caution for caution in questions if _identity(caution) not in self._came_with_results)


def _identity(caution: Caution) -> object:
    """The same question about other files is a new one."""
    question = caution.question
    return caution.kind, caution.key, question and (question.asks, question.about, question.files)
