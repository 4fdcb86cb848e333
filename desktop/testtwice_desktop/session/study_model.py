"""The study being edited. Steps change it through `edit` and `change`, and draw what it announces."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from testtwice.analysis.codebook.sources import Codebook, codebook
from testtwice.analysis.codebook.suggestions import accept
from testtwice.analysis.disclosing import disclosable_of
from testtwice.core.cautions import Caution, gravest_first
from testtwice.core.errors import InputError, Problem
from testtwice.data.questions.answers import answer
from testtwice.exhibits.presentation import Presentation
from testtwice.exhibits.study.claims import study_cautions
from testtwice.exhibits.study.review import Review, disagreement, review_of
from testtwice.outcomes.checks import as_binary, without_old_amounts
from testtwice.plan.drafting import Suggestion, undecided
from testtwice.plan.keys import beside, value_at, with_value
from testtwice.plan.schema import Plan
from testtwice.results.design import Document
from testtwice.study.analyses import Analysis, Entry, Study, reason_for, substance
from testtwice.study.editing import Editor, hashes_of
from testtwice.study.recorded import Disclosable
from testtwice.study.storage import Storage
from testtwice_desktop.jobs.runner import Job, JobRunner
from testtwice_desktop.jobs.study_tasks import results_of
from testtwice_desktop.session import drafts
from testtwice_desktop.session.pipeline import Pipeline

REST = 150  # milliseconds without a move, after which a drag has come to rest
OTHERS = "other analyses"  # the channel of their jobs
FIND_THE_DATA = "Choose File → Find the data files."


class StudyModel(Pipeline):
    """The open study, with the results of the analysis on show."""

    opened = Signal()
    switched = Signal()  # to another analysis, or by undo: what the steps remembered of the plan is void
    refused = Signal(str)

    def __init__(self, jobs: JobRunner, parent: QObject | None = None) -> None:
        super().__init__(jobs, parent)
        self.plan = Plan()  # of the analysis on show
        self.codebook_arrived.connect(self._note_questions)
        self.found_rates.connect(self._take_the_binary_model)
        self.settled.connect(self._take_results)
        self.restarted.connect(self._stop_computing_another)
        self._computing_another = False
        self._given_up: set[bytes] = set()  # other plans that gave no results, so that none is tried for ever
        self.editor, self.storage = Editor(Study.of(Plan())), Storage()
        self.origin: Path | None = None  # the plan that it began from
        self._disagreement = ""
        self._opened_with_results: set[bytes] = set()  # the `substance` of each such plan
        self._not_asked: set[object] = set()  # their questions. One that an edit raises is asked all the same
        self._gesture: object = None
        self._reviewed: tuple[Study, Review] | None = None
        self._dragging = QTimer(self, singleShot=True, interval=REST)
        self._dragging.timeout.connect(self._end_drag)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """What is wrong, and what is still to be chosen."""
        found = tuple(drafts.as_prompt(problem, self.plan) for problem in self._found_problems)
        if undecided(self.plan):
            return (*found, drafts.controls_prompt(self.plan, self.codebook.flow))
        return found

    @property
    def questions(self) -> tuple[Caution, ...]:
        """Those that must be answered before there is a verdict."""
        return self._open_questions(self.codebook)

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """All that are known so far and were not acknowledged, gravest first."""
        return tuple(caution for caution, reason in self._cautions_and_reasons() if reason is None)

    @property
    def acknowledged(self) -> list[tuple[Caution, str]]:
        """The others, each with the reviewer's reason."""
        return [(caution, reason) for caution, reason in self._cautions_and_reasons() if reason is not None]

    @property
    def notes(self) -> tuple[str, ...]:
        return self.shown.verdict.notes if self.shown.verdict else ()

    @property
    def reportable(self) -> bool:
        """Whether findings are in, or lack only what is on its way."""
        return self.shown.findings is not None and not self.outdated and not self.problems

    @property
    def disagreement(self) -> str:
        """With the results that the study holds for this analysis. Empty if there is none."""
        refused = self._found_problems and not self.shown.findings and not self._lacking_files(self.plan)
        if refused and self.whole.analysis.recorded and not self.outdated:
            return disagreement(self.whole.analysis, None)
        return self._disagreement

    @property
    def whole(self) -> Study:
        return self.editor.study

    @property
    def path(self) -> Path | None:
        return Path(self.storage.path) if self.storage.path else None

    @property
    def name(self) -> str:
        file = self.path or self.origin
        return file.name if file else self.plan.title or "Untitled"

    @property
    def modified(self) -> bool:
        return self.editor.modified

    @property
    def busy(self) -> bool:
        """Whether any analysis's results are still on their way."""
        return self.pending or self._computing_another or self._dragging.isActive()

    @property
    def review(self) -> Review:
        if self._reviewed is None or self._reviewed[0] is not self.whole:
            self._reviewed = self.whole, review_of(self.whole)
        return self._reviewed[1]

    @property
    def inputs(self) -> list[Path]:
        return self.storage.files_read(self.whole)

    @property
    def protected(self) -> list[Path]:
        """The files that no export may replace."""
        return [*self.inputs, *filter(None, [self.path, self.origin])]

    def open(self, study: Study, storage: Storage, origin: Path | None = None, saved: bool = True) -> None:
        study = study.with_plans([drafts.with_sections(each.plan) for each in study.analyses])
        self.editor, self.storage, self.origin = Editor(study, saved), storage, origin
        # An analysis that was saved with results keeps them, whatever this version would ask.
        self._opened_with_results = {substance(each.plan) for each in study.analyses if each.recorded is not None}
        self._not_asked = set()
        for sentence in storage.altered:
            self.editor.note(f"Found on opening: {sentence}")
        self._start_afresh()
        self.opened.emit()
        self.recompute()

    def edit(self, key: str, value: object) -> None:
        section = key.rpartition(".")[0]
        # What was still being typed can arrive just after its section was removed.
        if not section or value_at(self.plan, section) is not None:
            self.change_plan(with_value(self.plan, key, value))

    def change_plan(self, plan: Plan) -> None:
        """Several settings at once, as one entry in the history."""
        try:
            self.editor.change_plan(without_old_amounts(self.plan, plan), self._gesture)
        except InputError as error:
            self.refused.emit(error.messages)
            self.changed.emit()
        if self.whole.analysis.plan is not self.plan:
            self._disagreement = ""
            self._follow()

    def answer(self, caution: Caution, remedy: bool) -> None:
        """Take a question's remedy, or say that the plan is right as it is."""
        self.change_plan(answer(self.plan, caution, remedy))

    def accept(self, suggestions: Iterable[Suggestion]) -> None:
        self.change_plan(reduce(accept, suggestions, self.plan))

    def choose_file(self, key: str, path: Path) -> None:
        """Choosing the same file again rereads it if it has changed, as after a correction."""
        if value_at(self.plan, key) == str(path.absolute()):
            self.recompute()
        else:
            self.change_plan(with_value(with_value(self.plan, key, str(path.absolute())), beside(key, "sheet"), None))

    @contextmanager
    def continuing(self, gesture: object) -> Iterator[None]:
        """Edits of one gesture, such as a drag or the typing of a number, are one entry and one step of undo."""
        self._gesture = gesture
        try:
            yield
        finally:
            self._gesture = None

    def drag(self, key: str, value: float, gesture: object) -> None:
        """The study takes the results only where the drag comes to rest, since that costs more than showing them."""
        self._dragging.start()
        with self.continuing(gesture):
            self.edit(key, value)

    def change(self, act: Callable[[Editor], None]) -> None:
        """Anything but an edit of the plan: another analysis, a name, a lock, undo."""
        if self._dragging.isActive():
            self._end_drag()
        before = self.whole
        act(self.editor)
        if (self.whole.current, len(self.whole.analyses)) != (before.current, len(before.analyses)):
            self._disagreement = ""
        if self.whole.analysis.plan is not self.plan:
            self.switched.emit()
        self._follow()
        self.changed.emit()

    def take_data(self, plans: list[Plan], storage: Storage) -> None:
        """Once inputs that the study lacked are found."""
        self.storage = storage
        self.editor.restate_plans(plans)
        self._start_afresh()
        self.recompute()

    def mark_saved(self, study: Study, storage: Storage) -> None:
        self.editor.mark_saved(study)
        self.storage = storage
        self.changed.emit()

    def export_recorder(self, what: str, target: Path, report_of: Analysis | None = None) -> Callable[[], None]:
        """To be called once the export is written, by when another analysis or study may be open.

        A report names the analysis that leads it. Any other export is of the one on show.
        """
        editor, analysis, before = self.editor, report_of or self.whole.analysis, self.whole.history

        def record() -> None:
            unchanged = _changes_in(editor.study.history) == _changes_in(before)
            editor.note_export(what, target, analysis, report=report_of is not None and unchanged)
            self.changed.emit()

        return record

    def take_new_files(self, act: Callable[[Editor], None]) -> None:
        """A change after which a path may hold other data, so that what failed before is worth another try."""
        self._given_up.clear()
        self.change(act)
        self.recompute()

    def _cautions_and_reasons(self) -> list[tuple[Caution, str | None]]:
        known = self.shown.verdict or self.shown.evidence
        own = (*(known.cautions if known else ()), *self.codebook.questions, *self.shown.design_cautions)
        given = self.whole.analysis.annotations.acknowledged
        return [(each, reason_for(each, given)) for each in gravest_first((*study_cautions(self.whole), *own))]

    def _start_afresh(self) -> None:
        self.plan = self.whole.analysis.plan
        self._reset(drafts.provisional(self.plan))
        self._given_up.clear()
        self._disagreement = ""

    def _follow(self) -> None:
        self.plan = self.whole.analysis.plan
        self._take_up(drafts.provisional(self.plan))

    def _take_the_binary_model(self) -> None:
        """Write out what the plan meant all along, so that every step speaks of rates."""
        plans = [each.plan for each in self.whole.analyses]
        plans[self.whole.current] = as_binary(self.plan)
        self.editor.restate_plans(plans)
        self._follow()

    def _note_questions(self) -> None:
        if substance(self.plan) in self._opened_with_results:
            self._not_asked.update(map(_identity, self.codebook.questions))

    def _open_questions(self, found: Codebook) -> tuple[Caution, ...]:
        return tuple(caution for caution in found.questions if _identity(caution) not in self._not_asked)

    def _lacking_files(self, plan: Plan) -> tuple[Problem, ...]:
        return tuple(self.storage.lacking(plan, FIND_THE_DATA))

    def _admitted(self, shown: Presentation) -> Presentation:
        broken = shown.evidence and self.whole.analysis.broken_lock(
            hashes_of(self.plan, shown.evidence.provenance.inputs)
        )
        if broken:
            return Presentation(tuple(broken), restatement=shown.restatement)
        if self.questions or undecided(self.plan):
            return shown.without_verdict()
        return shown

    def _end_drag(self) -> None:
        self._dragging.stop()
        if not self.pending:
            self._take_results()
            self.changed.emit()

    def _take_results(self) -> None:
        if self._dragging.isActive():
            return
        if (findings := self.findings) is not None:
            self.editor.take_results(self.whole.current, findings.results, disclosable_of(findings))
            self._disagreement = disagreement(self.whole.analysis, findings)
        self._compute_another()

    def _compute_another(self) -> None:
        """An analysis that was left before its results were in still needs them, to be compared and saved."""
        if self.interrupted or self._computing_another:
            return
        others = (each for index, each in enumerate(self.whole.analyses) if index != self.whole.current)
        waiting = (each.plan for each in others if each.recorded is None and not self._lacking_files(each.plan))
        plan = next((plan for plan in waiting if substance(plan) not in self._given_up), None)
        if plan is None:
            return
        finish, give_up = partial(self._take_others_results, plan), partial(self._take_others_results, plan, None)

        def go_on(found: Codebook) -> None:
            if self._open_questions(found):  # which hold a verdict back, whether or not it is on show
                give_up()
            else:
                self.jobs.submit(Job(OTHERS, results_of, (plan,), finish, on_abandoned=give_up))

        self._computing_another = True
        self.jobs.submit(Job(OTHERS, codebook, (plan,), go_on, on_abandoned=give_up))

    def _stop_computing_another(self) -> None:
        """The analysis on show comes first."""
        self._computing_another = False
        self.jobs.withdraw(OTHERS)

    def _take_others_results(self, plan: Plan, results: tuple[Document, Disclosable] | None) -> None:
        self._computing_another = False
        for index, each in enumerate(self.whole.analyses):
            if results is not None and substance(each.plan) == substance(plan):
                self.editor.take_results(index, *results)
        if any(each.recorded is None and substance(each.plan) == substance(plan) for each in self.whole.analyses):
            self._given_up.add(substance(plan))
        self._compute_another()
        self.changed.emit()


def _identity(caution: Caution) -> object:
    """The same question about other files is a new one."""
    question = caution.question
    return caution.kind, caution.key, question and (question.asks, question.about, question.files)


def _changes_in(history: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in history if not entry.export]
