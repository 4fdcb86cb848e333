"""An analysis that was left before its results were in still needs them, to be compared and saved."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from testtwice.analysis.codebook.sources import Codebook
from testtwice.plan.schema import Plan
from testtwice.results.design import Document
from testtwice.study.analyses import substance
from testtwice.study.recorded import Disclosable
from testtwice_desktop.jobs import study_tasks, tasks
from testtwice_desktop.jobs.runner import Job, JobRunner

CHANNEL = "other analyses"

OtherResults = tuple[Document, Disclosable] | None  # None where the plan gives no results


class OtherAnalyses:
    """Works out the analyses that are not on show, one at a time.

    `has_open_questions` says whether a question holds a verdict back, as it does whether or not it is on show.
    """

    def __init__(
        self,
        jobs: JobRunner,
        has_open_questions: Callable[[Codebook], bool],
        on_finished: Callable[[Plan, OtherResults], None],
    ) -> None:
        self._jobs, self._has_open_questions = jobs, has_open_questions
        self._on_finished = on_finished
        self._given_up: set[bytes] = set()
        self.working = False

    def start_first_of(self, plans: Iterable[Plan]) -> None:
        """Passes over those that were given up on, and does nothing while one is being worked out."""
        if self.working:
            return
        if plan := next((plan for plan in plans if substance(plan) not in self._given_up), None):
            self.working = True
            self._run(plan, tasks.codebook, self._on_codebook)

    def give_up_on(self, plan: Plan) -> None:
        """So that a plan without results is not tried for ever."""
        self._given_up.add(substance(plan))

    def try_all_again(self) -> None:
        """As when another study is opened, or missing data are found."""
        self._given_up.clear()

    def stop(self) -> None:
        """The analysis on show comes first."""
        self.working = False
        self._jobs.withdraw(CHANNEL)

    def _run(self, plan: Plan, task: Callable[..., Any], on_result: Callable[[Plan, Any], None]) -> None:
        no_results = partial(self._finish, plan, None)
        self._jobs.submit(Job(CHANNEL, task, (plan,), partial(on_result, plan), None, no_results))

    def _on_codebook(self, plan: Plan, codebook: Codebook) -> None:
        if self._has_open_questions(codebook):
            self._finish(plan, None)
        else:
            self._run(plan, study_tasks.results_of, self._finish)

    def _finish(self, plan: Plan, results: OtherResults) -> None:
        self.working = False
        self._on_finished(plan, results)
