"""Keeps the results up with a plan: which jobs a change needs, and what has come back."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from testtwice.analysis.codebook.sources import Codebook, codebook
from testtwice.analysis.findings import AnyFindings
from testtwice.analysis.simulations import Simulations, needs_simulations
from testtwice.analysis.workspace import Workspace, evidence_inputs, variants_inputs
from testtwice.core.cautions import Caution, gravest_first
from testtwice.core.errors import InputError, Problem
from testtwice.exhibits.presentation import Presentation, present
from testtwice.outcomes.checks import typed_as_rates
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice.study.analyses import substance
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.jobs.tasks import Gathered, gather


class Stage(Enum):
    """The jobs between a plan and the screen, in the order in which they finish."""

    MODEL = auto()  # for a plan that names none
    CODEBOOK = auto()  # what the files hold
    EVIDENCE = auto()  # the controls in use, and the fitted model
    VARIANTS = auto()  # the same again, with its variants and other tie-breaks
    SIMULATIONS = auto()
    PRESENTATION = auto()  # the tests and the exhibits: the only stage that is quick


class State(Enum):
    """Where a stage stands with the plan as it now is."""

    WORKING = auto()
    ARRIVED = auto()  # its result is in, and waits to be presented
    SETTLED = auto()  # its result is on show, or the plan does not need it
    STOPPED = auto()  # cancelled, or ended by an unexpected error


class Pipeline(QObject):
    """Runs the stages of one plan, and holds their results. `StudyModel` adds the study that the plan belongs to."""

    changed = Signal()
    settled = Signal()  # the last result is in, and is about to be announced
    codebook_arrived = Signal()  # or its questions were brought up to date
    found_rates = Signal()  # the plan names no model, and its outcome is 0 or 1
    restarted = Signal()  # the worker is about to be given the long stages anew

    def __init__(self, jobs: JobRunner, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = jobs
        self._reset(Plan())

    def _lacking_files(self, plan: Plan) -> tuple[Problem, ...]:
        """A problem for each file that the plan is known to lack."""
        raise NotImplementedError

    def _admitted(self, shown: Presentation) -> Presentation:
        """As much of these results as may be shown."""
        raise NotImplementedError

    def _reset(self, plan: Plan) -> None:
        """Forget every result, as when another study is opened. Nothing runs until `recompute`."""
        self._running = plan
        self.codebook = Codebook()  # with every open question: its own, and those of the later stages
        self._asked_by_data: tuple[Caution, ...] = ()
        self.gathered: Gathered | None = None
        self.shown = Presentation()
        self._simulations = Simulations()
        self._data_problems: tuple[Problem, ...] = ()
        self._unavailable: tuple[Problem, ...] = ()
        self._states = dict.fromkeys(Stage, State.SETTLED)

    @property
    def interrupted(self) -> bool:
        return State.STOPPED in self._states.values()

    @property
    def lacks_verdict(self) -> bool:
        """Whether a stage was stopped that the verdict rests on. It does not rest on the challenges."""
        return any(state is State.STOPPED and stage is not Stage.VARIANTS for stage, state in self._states.items())

    @property
    def outdated(self) -> bool:
        """Whether what is shown waits on a long job. The quick one is done within a frame."""
        return self.lacks_verdict or self._states[Stage.EVIDENCE] is not State.SETTLED

    @property
    def simulating(self) -> bool:
        return self._states[Stage.SIMULATIONS] in (State.WORKING, State.ARRIVED)

    @property
    def pending(self) -> bool:
        """Whether any result is still on its way."""
        return not self.interrupted and any(state is not State.SETTLED for state in self._states.values())

    @property
    def findings(self) -> AnyFindings | None:
        """The results of the plan as it stands, if they are in."""
        return None if self.pending or self.interrupted or self._found_problems else self.shown.findings

    @property
    def _found_problems(self) -> tuple[Problem, ...]:
        return tuple(dict.fromkeys((*self.codebook.problems, *self._data_problems, *self.shown.problems)))

    def recompute(self) -> None:
        """Take up whatever was stopped. The worker redoes only the stages whose inputs or files have changed."""
        self.restarted.emit()
        self._unavailable = self._lacking_files(self._running)
        self._withdraw(Stage.MODEL, Stage.VARIANTS)
        if typed_as_rates(self._running):
            self.found_rates.emit()
            return
        if input_of(self._running).has_subjects and not self._unavailable:
            if self._running.model.type is None:  # a refusal is reported by the later stages
                self._start(Stage.MODEL, Workspace.defaults_to_rates, self._on_model, lambda _: self._on_model(False))
            self._start(Stage.CODEBOOK, codebook, self._on_codebook, self._on_data_refused)
            self._start(Stage.EVIDENCE, gather, self._on_evidence, self._on_data_refused)
        else:
            self._withdraw(Stage.CODEBOOK, Stage.EVIDENCE)
            self.codebook, self.gathered, self._data_problems = Codebook(), None, self._unavailable
            self._asked_by_data = ()
        self._simulate()
        self._present()
        self.changed.emit()

    def _take_up(self, plan: Plan) -> None:
        """Take up a changed plan, and redo as little as the change allows."""
        before, self._running = self._running, plan
        if self.lacks_verdict or evidence_inputs(plan) != evidence_inputs(before):
            self.recompute()
            return
        if variants_inputs(plan) != variants_inputs(before) and self.gathered and self._evidence_is_in:
            self._challenge()
        if substance(plan) != substance(before):
            self._simulate()
        self._present()  # announced when it is in, a few milliseconds on, so that a drag paints once

    def _start(
        self,
        stage: Stage,
        task: Callable[..., Any],
        on_result: Callable[[Any], None],
        on_refusal: Callable[[InputError], None] | None = None,
    ) -> None:
        self._states[stage] = State.WORKING
        job = Job(stage, task, (self._running,), on_result, on_refusal, partial(self._on_abandoned, stage))
        job.in_worker = stage is not Stage.PRESENTATION
        job.stop_when_outdated = stage not in (Stage.MODEL, Stage.CODEBOOK)  # its successor would read the same files
        self.jobs.submit(job)

    def _withdraw(self, *stages: Stage) -> None:
        for stage in stages:
            self._states[stage] = State.SETTLED
            self.jobs.withdraw(stage)

    def _simulate(self) -> None:
        """The earlier simulations were of another plan. The worker repeats only those that the change touches."""
        self._simulations = Simulations()
        if needs_simulations(self._running) and not self._unavailable:
            self._start(Stage.SIMULATIONS, Workspace.simulations, self._on_simulated, self._on_not_simulated)
        else:
            self._withdraw(Stage.SIMULATIONS)

    @property
    def _evidence_is_in(self) -> bool:
        return self._states[Stage.EVIDENCE] in (State.ARRIVED, State.SETTLED)

    def _present(self) -> None:
        evidence = self.gathered.evidence if self.gathered and self._evidence_is_in else None
        task = partial(present, evidence=evidence, simulations=self._simulations)
        self._start(Stage.PRESENTATION, task, self._on_presented)

    def _on_model(self, rates: bool) -> None:
        self._states[Stage.MODEL] = State.SETTLED
        if rates:
            self.found_rates.emit()

    def _on_codebook(self, found: Codebook) -> None:
        self.codebook, self._data_problems, self._asked_by_data = found, (), found.questions
        self._states[Stage.CODEBOOK] = State.SETTLED
        self.codebook_arrived.emit()
        self.changed.emit()

    def _on_evidence(self, gathered: Gathered) -> None:
        """The verdict is shown at once; the variants follow."""
        self._take_evidence(gathered)
        self._challenge()

    def _challenge(self) -> None:
        self._start(Stage.VARIANTS, partial(gather, variants=True), self._on_variants, self._on_data_refused)

    def _on_variants(self, gathered: Gathered) -> None:
        self._take_evidence(gathered)
        if any(each.pending for each in gathered.evidence.variants):
            self._challenge()

    def _take_evidence(self, gathered: Gathered | None, problems: tuple[Problem, ...] = ()) -> None:
        self.gathered, self._data_problems = gathered, problems
        self._states[Stage.EVIDENCE] = State.ARRIVED
        self._states[Stage.VARIANTS] = State.SETTLED
        self._present()

    def _on_data_refused(self, error: InputError) -> None:
        self._withdraw(Stage.CODEBOOK, Stage.EVIDENCE)
        self._take_evidence(None, error.problems)

    def _on_simulated(self, simulations: Simulations) -> None:
        self._simulations = simulations
        self._states[Stage.SIMULATIONS] = State.ARRIVED
        self._present()

    def _on_not_simulated(self, _: InputError) -> None:
        """An earlier stage was refused too, and reports why."""
        self._on_simulated(Simulations())

    def _on_abandoned(self, stage: Stage) -> None:
        self._states[stage] = State.STOPPED
        self.changed.emit()

    def _on_presented(self, shown: Presentation) -> None:
        if self._evidence_is_in:
            later = (caution for part in (shown.evidence, shown.findings) if part for caution in part.cautions)
            questions = gravest_first((*self._asked_by_data, *(caution for caution in later if caution.question)))
            if questions != self.codebook.questions:
                self.codebook = replace(self.codebook, questions=questions)
            self.codebook_arrived.emit()
            self.shown = self._admitted(shown)
        else:  # the earlier results stay, greyed, until the new ones are in
            self.shown = replace(self.shown, problems=shown.problems, restatement=shown.restatement)
        for stage, state in self._states.items():
            if state is State.ARRIVED or stage is Stage.PRESENTATION:
                self._states[stage] = State.SETTLED
        if not self.pending:
            self.settled.emit()
        self.changed.emit()
