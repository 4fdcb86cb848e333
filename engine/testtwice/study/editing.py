"""Every change to a study goes through an `Editor`, which keeps the lock, the history, and undo."""

import getpass
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path

from testtwice.core.cautions import WITHHELD, Caution
from testtwice.core.errors import refusal
from testtwice.core.wording import listing, quoted
from testtwice.plan.keys import fingerprint, value_at, with_value
from testtwice.plan.schema import Plan
from testtwice.results.analysis import Input
from testtwice.results.design import Document
from testtwice.study.analyses import (
    Acknowledgement,
    Analysis,
    Cut,
    Dataset,
    Entry,
    Multiplicity,
    Replacement,
    Study,
    TitleBlock,
    Tracing,
    evidence_of,
    substance,
)
from testtwice.study.claims import METHOD_NAMES, Member, family_fault
from testtwice.study.recorded import Disclosable, Recorded, agree
from testtwice.study.rules import Listed, plan_without_subjects, values_in_doubt
from testtwice.study.settings import changes

UNDO_STEPS = 200
MOST_ANALYSES = 100
LONGEST_NAME = 200


def now() -> str:
    """The local time, with its offset from UTC."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def user_name() -> str:
    """The name that this user logged in with."""
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):
        return "unknown"


def hashes_of(plan: Plan, inputs: tuple[Input, ...]) -> dict[str, str]:
    """The SHA-256 of each file that was read, by its path in the plan."""
    return {value_at(plan, each.key): each.sha256 for each in inputs}


@dataclass(frozen=True)
class _Step:
    study: Study  # the one to go back to
    entry: Entry


class Editor:
    """Holds the open study. Each change replaces `study`, and adds an entry to its history."""

    def __init__(self, study: Study, saved: bool = True) -> None:
        self.study = study
        self._saved = study.history if saved else None
        self._undo, self._redo = deque[_Step](maxlen=UNDO_STEPS), list[_Step]()
        self._gesture: object = None  # what made the last entry, while more of it may follow

    @property
    def modified(self) -> bool:
        """Every change adds to the history."""
        return self.study.history is not self._saved

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def mark_saved(self, study: Study) -> None:
        """`study` is the one that was written, which later edits may have overtaken."""
        self._saved, self._gesture = study.history, None

    def select(self, index: int) -> None:
        """Open another analysis. That is no change to the study."""
        self.study, self._gesture = replace(self.study, current=index), None

    def change_plan(self, plan: Plan, gesture: object = None) -> None:
        """Changes with equal gestures, such as the steps of one drag, make one entry.

        A change to the title block reaches every analysis.
        """
        self._resume(gesture)
        study, analysis = self.study, self.study.analysis
        if fingerprint(plan) == fingerprint(analysis.plan):
            return
        told = changes(analysis.plan, plan)
        text = told or "An empty setting was added or removed."
        public = changes(plan_without_subjects(analysis.plan), plan_without_subjects(plan))
        public = public or (f"A rule on subjects was changed {WITHHELD}." if told else text)
        withheld = () if public == text else values_in_doubt(analysis.plan, plan)
        if analysis.locked and substance(plan) != substance(analysis.plan):
            name = self.free_name("Variation")
            study = _adding(study, analysis.with_plan(plan).copy_named(name))
            lead = f"Made from the primary analysis, {quoted(analysis.name)}. "
            text, public = lead + text, lead + public
        else:
            study = study.replacing(study.current, analysis.with_plan(plan))
        block = TitleBlock.of(plan)
        study = study.with_plans([block.put_on(each.plan) for each in study.analyses])
        self._step(study, text, public, gesture, withheld=withheld)

    def set_conclusion(self, conclusion: str, gesture: object = None) -> None:
        """The reviewer's own, of the whole study."""
        self._resume(gesture)
        if conclusion != self.study.conclusion:
            self._step(replace(self.study, conclusion=conclusion), "The conclusion was edited.", gesture=gesture)

    def set_notes(self, notes: str, gesture: object = None) -> None:
        """Of the open analysis."""
        self._resume(gesture)
        if notes != self.study.analysis.notes:
            study = self._with(replace(self.study.analysis, notes=notes))
            self._step(study, "The notes were edited.", gesture=gesture)

    def free_name(self, stem: str) -> str:
        """The stem with the first number that no analysis has taken."""
        return _free_name(self.study, stem)

    def duplicate(self, name: str) -> None:
        """Add an unlocked copy of the open analysis, and open it."""
        original = self.study.analysis
        copy = original.copy_named(self._checked(name, None))
        if copy.recorded and copy.recorded.superseded:
            copy = replace(copy, recorded=None)  # so that it takes the results of this version
        self._step(_adding(self.study, copy), f"Duplicated from {quoted(original.name)}.")

    def rename(self, name: str, gesture: object = None) -> None:
        """The open analysis. A name that is empty, too long or taken is refused."""
        name = self._checked(name, self.study.analysis)
        self._resume(gesture)
        if name != (before := self.study.analysis).name:
            self._step(self._with(replace(before, name=name)), f"Renamed from {quoted(before.name)}.", gesture=gesture)

    def delete(self) -> None:
        """The open analysis, unless it is the primary one or the only one."""
        study = self.study
        if study.analysis.locked or len(study.analyses) == 1:
            raise refusal("", "Neither the primary analysis nor the only one can be deleted.")
        others = tuple(each for each in study.analyses if each is not study.analysis)
        after = replace(study, analyses=others, current=max(study.current - 1, 0))
        self._step(after, "The analysis was deleted.", about=study.analysis)

    def lock(self, prespecified: str | None) -> None:
        """With the test that the sponsor pre-specified, which changes no result."""
        if self.study.primary is not None:
            raise refusal("", "A study has one primary analysis. Unlock that first.")
        if self.study.analysis.recorded is None:
            raise refusal("", "Only an analysis with results can be locked. Complete it first.")
        if self.study.analysis.recorded.superseded:
            raise refusal(
                "",
                "The results that the study holds for this analysis are not those on screen. Duplicate it, which "
                "takes the new results, and lock the duplicate.",
            )
        analysis = self.study.analysis
        self.change_plan(with_value(analysis.plan, "hypothesis.prespecified", prespecified))
        self.study = self._with(replace(analysis, plan=self.study.analysis.plan))
        self._set_lock(self.study.current, True, "Locked as the primary analysis.")

    def unlock(self, reason: str) -> None:
        """The primary analysis. The reason goes into the history."""
        if self.study.primary is None or not reason.strip():
            raise refusal("", "Unlocking needs a locked analysis, and a reason.")
        self._set_lock(self.study.primary, False, f"Unlocked. Reason: {reason.strip()}")

    def set_family(self, members: Sequence[Member], multiplicity: Multiplicity) -> None:
        """The claims in the order of testing. Those that are new become analyses. With none, the family is ended."""
        if fault := members and family_fault(members):
            raise refusal("", fault)
        study = replace(self.study, analyses=tuple(each.annotated(claim=None) for each in self.study.analyses))
        told = []
        for rank, member in enumerate(members):
            if member.place is None:
                made = Analysis(unused_name(study, member.name), member.plan).annotated(claim=rank)
                study = _adding(study, made)
                continue
            own = study.analyses[member.place]
            if member.name != own.name:
                before, own = own.name, replace(own, name=unused_name(study, member.name))
                told.append(f"{quoted(before)} was renamed {quoted(own.name)}.")
            study = study.replacing(member.place, own.annotated(claim=rank))
        study = replace(study, current=self.study.current, multiplicity=multiplicity)
        if made_now := [quoted(each.name) for each in study.analyses[len(self.study.analyses) :]]:
            told.append(f"Made from {quoted(study.analysis.name)}: {listing(made_now, most=MOST_ANALYSES)}.")
        names = listing((quoted(study.analyses[at].name) for at in study.family), most=MOST_ANALYSES)
        lead = f"The claims, {METHOD_NAMES[multiplicity]}: {names}." if members else "The family of claims was ended."
        if told or study.family != self.study.family or (members and multiplicity != self.study.multiplicity):
            self._step(study, " ".join([lead, *told]))

    def replace_datasets(self, new_files: Mapping[Dataset, tuple[str, str]]) -> None:
        """Move every analysis to a new data cut, given as the path and the SHA-256 of each dataset's new file.

        The primary analysis keeps its data. It gains a twin on the new cut, which takes its place in the family.
        """
        moves: dict[int, dict[str, tuple[str, str]]] = {}
        for dataset, (path, sha256) in new_files.items():
            if sha256 == dataset.sha256:
                raise refusal("", f"{Path(path).name} has the same content as {dataset.name}. Choose the new file.")
            for index, old_path in dataset.uses:
                moves.setdefault(index, {})[old_path] = path, sha256
        cut = tuple(Replacement(old.name, old.sha256, Path(new[0]).name, new[1]) for old, new in new_files.items())
        study = _after_cut(self.study, cut, moves)
        told = [f"{each.old_name} was replaced by {each.new_name} (SHA-256 {each.new_sha256[:12]}…)." for each in cut]
        if (at := study.primary) is not None and at in moves:
            primary = study.analyses[at]
            told.append(f"{quoted(primary.name)} is locked, and keeps its data.")
            if not any(each.annotations.twin for each in study.analyses):
                twin = primary.copy_named(unused_name(study, f"{primary.name}, new data")).on_new_data(moves[at])
                study = study.replacing(at, primary.annotated(claim=None))
                study = _adding(study, twin.annotated(twin=True, claim=primary.annotations.claim))
                study = study if self.study.current == at else replace(study, current=self.study.current)
                told.append(f"Its twin on the new data is {quoted(twin.name)}.")
        self._step(study, " ".join(told))

    def take_hashes(self, hashes: Mapping[str, str]) -> None:
        """What these paths hold now. A file that has changed on disk is a new cut, for all but the locked analysis."""
        moves, cut = dict[int, dict[str, tuple[str, str]]](), dict[Replacement, Analysis]()
        for index, analysis in enumerate(self.study.analyses):
            for path in () if analysis.locked else analysis.changed_files(hashes):
                moves.setdefault(index, {})[path] = path, hashes[path]
                name = Path(path).name
                cut.setdefault(Replacement(name, analysis.hashes[path], name, hashes[path]), analysis)
        if cut:
            self.study = _after_cut(self.study, tuple(cut), moves)
        for each, analysis in cut.items():
            hashed = f"SHA-256 was {each.old_sha256:.12}…, now {each.new_sha256:.12}…"
            self.note(f"{each.new_name} had changed, and was read again: {hashed}.", about=analysis)

    def acknowledge(self, caution: Caution, reason: str) -> None:
        """Accept a caution of the open analysis. It leaves the window's bar, and stays in the report."""
        if caution.question or not reason.strip():
            raise refusal("", "Acknowledging needs a reason, and a question has to be answered instead.")
        public = caution.without_subjects()
        given = (*self._acknowledged_but(caution), Acknowledgement(str(public), reason.strip()))
        text = f"Acknowledged: {public.headline} Reason: {reason.strip()}"
        self._step(self._with(self.study.analysis.annotated(acknowledged=given)), text)

    def withdraw_acknowledgement(self, caution: Caution) -> None:
        study = self._with(self.study.analysis.annotated(acknowledged=self._acknowledged_but(caution)))
        self._step(study, f"No longer acknowledged: {caution.without_subjects().headline}")

    def keep_tracing(self, tracing: Tracing, png: bytes | None) -> None:
        """Beside the plan, which holds the points and runs without it."""
        if tracing not in self.study.tracings:
            tracings = (*(each for each in self.study.tracings if each.curve != tracing.curve), tracing)
            pictures = {**self.study.pictures, **({tracing.picture: png} if tracing.picture and png else {})}
            self.study = replace(self.study, tracings=tracings, pictures=pictures)
            kept = f"picture (SHA-256 {tracing.picture:.12}…)" if tracing.picture else "published median"
            self.note(f"The curve's {kept} was kept with the study.")

    def undo(self) -> None:
        """Go back a step, if there is one. The history records that too."""
        if self._undo:
            self._redo.append(self._travel(self._undo.pop(), "Undone"))

    def redo(self) -> None:
        """Make the last undone step again, if there is one."""
        if self._redo:
            self._undo.append(self._travel(self._redo.pop(), "Redone"))

    def note(self, text: str, about: Analysis | None = None) -> None:
        """An entry for something that cannot be undone."""
        self._record(self.study, Entry(now(), user_name(), (about or self.study.analysis).name, text))

    def note_export(self, what: str, target: Path, about: Analysis, report: bool = False) -> None:
        """The file's name is no part of a copy without patient data."""
        text, public = f"Exported {what} as {target.name}.", f"Exported {what}."
        self._record(self.study, Entry(now(), user_name(), about.name, text, public, export=True, report=report))

    def take_results(self, index: int, results: Document, disclosable: Disclosable | None = None) -> None:
        """Of that analysis's plan as it stands. Results that the study holds stay, unless a data file has changed."""
        analysis = self.study.analyses[index]
        hashes = hashes_of(analysis.plan, getattr(results, "inputs", ()))
        if analysis.broken_lock(hashes):
            return
        self.take_hashes(hashes)
        analysis = self.study.analyses[index]
        held, fresh = analysis.recorded, Recorded.of(results, disclosable)
        if held is None:
            recorded = fresh
        elif disclosable is not None and analysis.private_settings is None:
            recorded = fresh if held.is_copy_of(fresh) else held.knowing(disclosable)
        else:
            recorded = held
        if not recorded.superseded and not agree(recorded.brief, fresh.brief):
            recorded = replace(recorded, superseded=True)
        if recorded is not held:
            taken = replace(analysis, hashes={**analysis.hashes, **hashes}, recorded=recorded)
            self.study = self.study.replacing(index, taken)

    def restate_plans(self, plans: Sequence[Plan]) -> None:
        """Take the same plans in another form, as when their rules are unsealed. The history gains nothing."""
        self.study = self.study.with_plans(plans)
        self._forget_steps()  # or undo would bring the old form back

    def _with(self, analysis: Analysis) -> Study:
        return self.study.replacing(self.study.current, analysis)

    def _acknowledged_but(self, caution: Caution) -> tuple[Acknowledgement, ...]:
        text = str(caution.without_subjects())
        return tuple(each for each in self.study.analysis.annotations.acknowledged if each.caution != text)

    def _checked(self, name: str, own: Analysis | None) -> str:
        name = " ".join(name.split())
        if not 0 < len(name) <= LONGEST_NAME:
            raise refusal("", f"Give a name of 1 to {LONGEST_NAME} characters.")
        if any(each is not own and each.name.casefold() == name.casefold() for each in self.study.analyses):
            raise refusal("", f"There is an analysis {quoted(name)} already. Give another name.")
        return name

    def _resume(self, gesture: object) -> None:
        """Go back to where the gesture began, so that its entry tells the whole of it."""
        if gesture is not None and gesture == self._gesture:
            self.study, self._gesture = self._undo.pop().study, None

    def _step(
        self,
        after: Study,
        text: str,
        public: str = "",
        gesture: object = None,
        about: Analysis | None = None,
        withheld: tuple[Listed, ...] = (),
    ) -> None:
        without_subjects = None if public in ("", text) else public
        entry = Entry(now(), user_name(), (about or after.analysis).name, text, without_subjects, withheld=withheld)
        self._undo.append(_Step(self.study, entry))
        self._redo.clear()
        self._record(after, entry)
        self._gesture = gesture

    def _travel(self, step: _Step, word: str) -> _Step:
        entry, back = step.entry, _Step(self.study, step.entry)
        public = entry.without_subjects and f"{word}: {entry.without_subjects}"
        text = f"{word}: {entry.text}"
        self._record(step.study, Entry(now(), user_name(), entry.analysis, text, public, withheld=entry.withheld))
        return back

    def _record(self, study: Study, entry: Entry) -> None:
        self.study, self._gesture = replace(study, history=(*self.study.history, entry)), None

    def _set_lock(self, index: int, locked: bool, text: str) -> None:
        analysis = replace(self.study.analyses[index], locked=locked)
        evidence = evidence_of(analysis) if locked else None
        entry = Entry(now(), user_name(), analysis.name, text, locked=evidence, unlocked=not locked)
        analyses = (each.annotated(twin=False) for each in self.study.replacing(index, analysis).analyses)
        self._record(replace(self.study, analyses=tuple(analyses)), entry)
        self._forget_steps()

    def _forget_steps(self) -> None:
        self._undo.clear()
        self._redo.clear()
        self._gesture = None


def _adding(study: Study, analysis: Analysis) -> Study:
    """With this analysis last and open, if there is room for it."""
    if len(study.analyses) >= MOST_ANALYSES:
        raise refusal("", f"A study holds at most {MOST_ANALYSES} analyses. Delete one first.")
    return study.adding(analysis)


def _free_name(study: Study, stem: str) -> str:
    taken = {each.name.casefold() for each in study.analyses}
    return next(name for number in count(1) if (name := f"{stem} {number}").casefold() not in taken)


def unused_name(study: Study, name: str) -> str:
    """The name itself if it is free, and otherwise with a number."""
    name = " ".join(name.split())[: LONGEST_NAME - 4]
    return _free_name(study, name) if any(each.name.casefold() == name.casefold() for each in study.analyses) else name


def _after_cut(study: Study, cut: Cut, moves: Mapping[int, Mapping[str, tuple[str, str]]]) -> Study:
    """`moves` has the new files of each analysis, by its place. Only the latest cut keeps what came before."""
    analyses = (
        each.on_new_data(moves[index]) if index in moves and not each.locked else each.annotated(before_cut=None)
        for index, each in enumerate(study.analyses)
    )
    return replace(study, analyses=tuple(analyses), cuts=(*study.cuts, cut))
