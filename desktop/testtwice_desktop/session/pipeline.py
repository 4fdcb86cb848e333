"""Keeps the results up with a plan: which jobs a change needs, and what has come back."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from testtwice.analysis.codebook.sources import Codebook
from testtwice.analysis.findings import AnyFindings
from testtwice.analysis.simulations import Simulations
from testtwice.core.cautions import Caution, gravest_first
from testtwice.core.errors import InputError, Problem
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice.study.analyses import substance
from testtwice_desktop.jobs import tasks
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.jobs.tasks import Gathered, Presentation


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
    """`lacking_files` names the files that a plan is known to lack, and `admit` says what may be shown of results."""

    changed = Signal()
    settled = Signal()  # the last result is in, and is about to be announced
    codebook_arrived = Signal()  # or its questions were brought up to date
    found_rates = Signal()  # the plan names no model, and its outcome is 0 or 1
    restarted = Signal()  # the worker is about to be given the long stages anew

    def __init__(
        self,
        jobs: JobRunner,
        lacking_files: Callable[[Plan], tuple[Problem, ...]],
        admit: Callable[[Presentation], Presentation],
        parent: QObject | None = None,
    ) -> None:
        super().__init__(parent)
        self._jobs, self._lacking_files, self._admit = jobs, lacking_files, admit
        self.reset(Plan())

    def reset(self, plan: Plan) -> None:
        """Forget every result, as when another study is opened. Nothing runs until `recompute`."""
        self.plan = plan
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
        return None if self.pending or self.interrupted or self.problems else self.shown.findings

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(dict.fromkeys((*self.codebook.problems, *self._data_problems, *self.shown.problems)))

    def recompute(self) -> None:
        """The worker redoes only the stages whose inputs have changed, files on disk included."""
        self.restarted.emit()
        self._unavailable = self._lacking_files(self.plan)
        self._withdraw(Stage.MODEL, Stage.VARIANTS)
        if tasks.typed_as_rates(self.plan):
            self.found_rates.emit()
            return
        if input_of(self.plan).has_subjects and not self._unavailable:
            if self.plan.model.type is None:  # a refusal is reported by the later stages
                self._start(
                    Stage.MODEL, tasks.defaults_to_rates, (self.plan,), self._on_model, lambda _: self._on_model(False)
                )
            self._start(Stage.CODEBOOK, tasks.codebook, (self.plan,), self._on_codebook, self._on_data_refused)
            self._start(Stage.EVIDENCE, tasks.gather, (self.plan, False), self._on_evidence, self._on_data_refused)
        else:
            self._withdraw(Stage.CODEBOOK, Stage.EVIDENCE)
            self.codebook, self.gathered, self._data_problems = Codebook(), None, self._unavailable
            self._asked_by_data = ()
        self._simulate()
        self._present()
        self.changed.emit()

    def follow(self, plan: Plan) -> None:
        """Take up a changed plan, and redo as little as the change allows."""
        before, self.plan = self.plan, plan
        if self.lacks_verdict or tasks.evidence_inputs(plan) != tasks.evidence_inputs(before):
            self.recompute()
            return
        if tasks.variants_inputs(plan) != tasks.variants_inputs(before) and self.gathered and self._evidence_is_in:
            self._challenge()
        if substance(plan) != substance(before):
            self._simulate()
        self._present()  # announced when it is in, a few milliseconds on, so that a drag paints once

    def _start(
        self,
        stage: Stage,
        task: Callable[..., Any],
        arguments: tuple[Any, ...],
        on_result: Callable[[Any], None],
        on_refusal: Callable[[InputError], None] | None = None,
    ) -> None:
        self._states[stage] = State.WORKING
        job = Job(stage, task, arguments, on_result, on_refusal, partial(self._on_abandoned, stage))
        job.in_worker = stage is not Stage.PRESENTATION
        job.stop_when_outdated = stage not in (
            Stage.MODEL,
            Stage.CODEBOOK,
        )  # its successor would have to read the same files
        self._jobs.submit(job)

    def _withdraw(self, *stages: Stage) -> None:
        for stage in stages:
            self._states[stage] = State.SETTLED
            self._jobs.withdraw(stage)

    def _simulate(self) -> None:
        """The earlier simulations were of another plan. The worker repeats only those that the change touches."""
        self._simulations = Simulations()
        if tasks.needs_simulations(self.plan) and not self._unavailable:
            self._start(Stage.SIMULATIONS, tasks.simulate, (self.plan,), self._on_simulated, self._on_not_simulated)
        else:
            self._withdraw(Stage.SIMULATIONS)

    @property
    def _evidence_is_in(self) -> bool:
        return self._states[Stage.EVIDENCE] in (State.ARRIVED, State.SETTLED)

    def _present(self) -> None:
        evidence = self.gathered.evidence if self.gathered and self._evidence_is_in else None
        self._start(Stage.PRESENTATION, tasks.present, (self.plan, evidence, self._simulations), self._on_presented)

    def _on_model(self, rates: bool) -> None:
        self._states[Stage.MODEL] = State.SETTLED
        if rates:
            self.found_rates.emit()

    def _on_codebook(self, codebook: Codebook) -> None:
        self.codebook, self._data_problems, self._asked_by_data = codebook, (), codebook.questions
        self._states[Stage.CODEBOOK] = State.SETTLED
        self.codebook_arrived.emit()
        self.changed.emit()

    def _on_evidence(self, gathered: Gathered) -> None:
        """The verdict is shown at once; the variants follow."""
        self._take_evidence(gathered)
        self._challenge()

    def _challenge(self) -> None:
        self._start(Stage.VARIANTS, tasks.gather, (self.plan, True), self._on_variants, self._on_data_refused)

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
            self.shown = self._admit(shown)
        else:  # the earlier results stay, greyed, until the new ones are in
            self.shown = replace(self.shown, problems=shown.problems, restatement=shown.restatement)
        for stage, state in self._states.items():
            if state is State.ARRIVED or stage is Stage.PRESENTATION:
                self._states[stage] = State.SETTLED
        if not self.pending:
            self.settled.emit()
        self.changed.emit()
