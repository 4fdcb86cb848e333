"""A review as immutable values: its analyses and their datasets, its title block, its history, and its lock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct, structs

from testtwice.core.cautions import Caution
from testtwice.core.errors import Problem
from testtwice.core.wording import quoted
from testtwice.plan.keys import file_keys, fingerprint, value_at, with_files, without_values
from testtwice.plan.schema import AUDIT, GroupSummary, Paper, Plan, Report, Section
from testtwice.study.manifest import sha256_of
from testtwice.study.recorded import Brief, Recorded, differences
from testtwice.study.rules import Listed, plan_without_subjects, rules_of


class LockEvidence(Struct, frozen=True, omit_defaults=True):
    """What an analysis rested on, and what it showed, when it was locked."""

    inputs: tuple[str, ...]  # the SHA-256 of each data file that was read
    prespecified: str | None
    results: dict[str, Any]  # the main ones, under their keys in the JSON
    migrated: bool = False  # format 1 kept none, so it was taken when this version first opened the study


class Entry(Struct, frozen=True, omit_defaults=True):
    """One change, export or finding."""

    time: str  # ISO 8601, with the offset from UTC
    user: str
    analysis: str
    text: str
    without_subjects: str | None = None  # where `text` may name one
    export: bool = False
    locked: LockEvidence | None = None
    unlocked: bool = False
    report: bool = False  # the export was a report of the study as it then stood
    withheld: tuple[Listed, ...] = ()  # all that `without_subjects` hides, where that can be told value by value


def is_reported(history: Sequence[Entry]) -> bool:
    """Whether a report was exported, and nothing but other exports has happened since."""
    last = next((entry for entry in reversed(history) if entry.report or not entry.export), None)
    return last is not None and last.report


def standing_lock(history: Sequence[Entry]) -> LockEvidence | None:
    """The evidence of the last lock, unless it was undone by unlocking."""
    return next((entry.locked for entry in reversed(history) if entry.locked or entry.unlocked), None)


class TitleBlock(Struct, frozen=True):
    """The report's title, facts, paper and layout.

    Every plan of a study carries the same one, as `title` and keys of `[report]`, so that each still runs alone.
    """

    title: str | None = None
    author: str | None = None
    application: str | None = None
    product: str | None = None
    study: str | None = None
    mark: str | None = None
    paper: Paper = "letter"
    summary_only: bool = False
    leave_out: tuple[Section, ...] = AUDIT
    show_subjects: bool = False
    request: str | None = None

    @classmethod
    def of(cls, plan: Plan) -> "TitleBlock":
        """The one that this plan carries."""
        return cls(plan.title, **{name: getattr(plan.report, name) for name in _REPORT_KEYS})

    def put_on(self, plan: Plan) -> Plan:
        """The plan with this title block in place of its own."""
        if TitleBlock.of(plan) == self:
            return plan
        report = structs.replace(plan.report, **{name: getattr(self, name) for name in _REPORT_KEYS})
        return structs.replace(plan, title=self.title, report=report)


_REPORT_KEYS = tuple(name for name in TitleBlock.__struct_fields__ if name != "title")


Standing = Literal["primary", "exploratory", "not locked"]

FIRST_NAME = "Analysis 1"


def without_report(plan: Plan) -> Plan:
    """Without what only words or lays out the report, the names of the endpoint and its units included."""
    hypothesis = structs.replace(plan.hypothesis, endpoint=None, units=None)
    return structs.replace(plan, title=None, report=Report(), hypothesis=hypothesis)


def substance(plan: Plan) -> bytes:
    """All that a lock holds still: everything but the report's wording and layout."""
    return fingerprint(without_report(plan))


@dataclass(frozen=True)
class Dataset:
    """A data file of the study, named once however many analyses read it.

    A plan keeps its own paths, so that it runs alone. The study knows a dataset by its content, wherever it lies, and
    `Editor.replace_datasets` moves all that refer to it to a new data cut in one step.
    """

    name: str
    sha256: str | None  # None until an analysis has read it
    uses: tuple[tuple[int, str], ...]  # the place of each analysis that refers to it, with the path in its plan


class Replacement(Struct, frozen=True):
    """One dataset of a new data cut, and the one whose place it took."""

    old_name: str
    old_sha256: str | None
    new_name: str
    new_sha256: str


Cut = tuple[Replacement, ...]


class BeforeCut(Struct, frozen=True):
    """What an analysis showed before the latest data cut."""

    brief: Brief | None
    edited: bool = False  # its settings have changed since, so the data are not the only difference


class Acknowledgement(Struct, frozen=True):
    """The reviewer's reason for accepting a caution. It holds only while the caution reads the same."""

    caution: str  # without subjects
    reason: str


def reason_for(caution: Caution, acknowledged: Sequence[Acknowledgement]) -> str | None:
    """None unless the caution is among them. A question has to be answered instead."""
    if not acknowledged or caution.question:
        return None
    text = str(caution.without_subjects())
    return next((each.reason for each in acknowledged if each.caution == text), None)


class Annotations(Struct, frozen=True):
    """What the review adds to an analysis. None of it changes the analysis's own numbers."""

    claim: int | None = None  # its rank in the study's family of claims
    twin: bool = False  # it is the primary analysis on newer data
    before_cut: BeforeCut | None = None
    acknowledged: tuple[Acknowledgement, ...] = ()


Multiplicity = Literal["fixed-sequence", "holm"]


class Tracing(Struct, frozen=True):
    """Where a published curve lies in its picture. It is known by its points, so it follows them to any analysis."""

    curve: str = ""  # `curve_id` of the points
    picture: str | None = None  # the SHA-256 of a PNG
    marks: tuple[tuple[float, float], ...] = ()  # in pixels: two on the time axis, and two on the other
    values: tuple[float | None, ...] = (0.0, None, 0.0, None)  # what the figure prints at each
    traced: bool = False  # the points were taken from the picture, so they move with its marks
    median: float | None = None  # as published


def curve_id(group: GroupSummary) -> str:
    return sha256_of(msgspec.json.encode([list(map(float, point)) for point in group.curve or ()]))


class ReviewRecord(Struct, frozen=True):
    """The family, the data cuts, the acknowledged cautions and the tracings, as a file and a recovery keep them."""

    multiplicity: Multiplicity
    cuts: tuple[Cut, ...]
    analyses: tuple[Annotations, ...]
    tracings: tuple[Tracing, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """One named plan of a study, with its results once they are in."""

    name: str
    plan: Plan
    notes: str = ""
    locked: bool = False
    hashes: Mapping[str, str] = field(default_factory=dict)  # by path: what each file held when last analysed
    recorded: Recorded | None = None
    annotations: Annotations = field(default_factory=Annotations)

    @property
    def brief(self) -> Brief | None:
        """None until it has test results."""
        return self.recorded.brief if self.recorded else None

    @property
    def private_settings(self) -> tuple[str, ...] | None:
        """Keys of the rules that the data showed to name subjects. None until the data have been asked."""
        disclosable = self.recorded and self.recorded.disclosable
        return disclosable.private_settings if disclosable else None

    @property
    def plan_without_subjects(self) -> Plan:
        """For reading only: it cannot be run."""
        private = self.private_settings
        return plan_without_subjects(self.plan) if private is None else without_values(self.plan, private)

    def with_plan(self, plan: Plan) -> "Analysis":
        """Its results stay only if the new plan differs in nothing but the report's wording and layout."""
        if substance(plan) == substance(self.plan):
            return replace(self, plan=plan)
        used = {value_at(plan, key) for key in file_keys(plan)}
        hashes = {path: sha256 for path, sha256 in self.hashes.items() if path in used}
        before = self.annotations.before_cut
        if before and substance(structs.replace(plan, answers=self.plan.answers)) != substance(self.plan):
            same_scale = (plan.model.type, plan.model.measure) == (self.plan.model.type, self.plan.model.measure)
            before = BeforeCut(before.brief if same_scale else None, edited=True)
        return replace(self, plan=plan, hashes=hashes, recorded=None).annotated(before_cut=before)

    def annotated(self, **changes: object) -> "Analysis":
        return replace(self, annotations=structs.replace(self.annotations, **changes))

    def copy_named(self, name: str) -> "Analysis":
        """Unlocked, without notes, and in no family."""
        annotations = Annotations(acknowledged=self.annotations.acknowledged)
        return replace(self, name=name, notes="", locked=False, annotations=annotations)

    def on_new_data(self, files: Mapping[str, tuple[str, str]]) -> "Analysis":
        """`files` gives the new path and hash for each old path. Its results are put by, to be compared."""
        plan = with_files(self.plan, lambda path: files[path][0] if path in files else path)
        hashes = {path: sha256 for path, sha256 in self.hashes.items() if path not in files} | dict(files.values())
        return replace(self, plan=plan, hashes=hashes, recorded=None).annotated(before_cut=BeforeCut(self.brief))

    def changed_files(self, hashes: Mapping[str, str]) -> list[str]:
        """The paths whose hash is no longer the one that was analysed."""
        return [path for path, sha256 in hashes.items() if self.hashes.get(path, sha256) != sha256]

    def broken_lock(self, hashes: Mapping[str, str]) -> list[Problem]:
        """A lock holds the data still too."""
        changed = self.changed_files(hashes) if self.locked else []
        return [
            Problem(
                key,
                f"{Path(path).name} has changed since {quoted(self.name)} was locked. Put the earlier file back, or "
                "reopen the saved study, which holds it. To analyse the new file, duplicate the analysis.",
            )
            for key in file_keys(self.plan)
            if (path := value_at(self.plan, key)) in changed
        ]


@dataclass(frozen=True)
class Study:
    """A whole review. Its analyses share one title block and one conclusion."""

    analyses: tuple[Analysis, ...]
    current: int = 0
    history: tuple[Entry, ...] = ()
    conclusion: str = ""  # the reviewer's own
    multiplicity: Multiplicity = "fixed-sequence"  # of its family, if it has one
    cuts: tuple[Cut, ...] = ()  # the latest last
    tracings: tuple[Tracing, ...] = ()
    pictures: Mapping[str, bytes] = field(default_factory=dict)  # by SHA-256. A copy without patient data has none

    @classmethod
    def of(cls, plan: Plan) -> "Study":
        """A new study, with this plan as its one analysis."""
        return cls((Analysis(FIRST_NAME, plan),))

    @property
    def analysis(self) -> Analysis:
        return self.analyses[self.current]

    @property
    def primary(self) -> int | None:
        return next((index for index, each in enumerate(self.analyses) if each.locked), None)

    @property
    def leading(self) -> int:
        """The analysis that the report leads with: the primary one, or the open one while none is locked."""
        return self.current if self.primary is None else self.primary

    @property
    def title_block(self) -> TitleBlock:
        return TitleBlock.of(self.analyses[self.leading].plan)

    @property
    def family(self) -> list[int]:
        """The places of the analyses that are claims, in the order of testing. One claim alone is no family."""
        ranks = {at: rank for at, each in enumerate(self.analyses) if (rank := each.annotations.claim) is not None}
        return sorted(ranks, key=ranks.__getitem__) if len(ranks) > 1 else []

    @property
    def datasets(self) -> list[Dataset]:
        """In the order in which the analyses first name them."""
        known = {path: sha256 for each in self.analyses for path, sha256 in each.hashes.items()}
        uses: dict[tuple[str | None, str], list[tuple[int, str]]] = {}
        for index, analysis in enumerate(self.analyses):
            for path in (value_at(analysis.plan, key) for key in file_keys(analysis.plan)):
                sha256 = analysis.hashes.get(path) or known.get(path)
                uses.setdefault((sha256, "" if sha256 else path), []).append((index, path))
        return [Dataset(Path(each[0][1]).name, sha256, tuple(each)) for (sha256, _), each in uses.items()]

    @property
    def replaced(self) -> set[str | None]:
        """The hashes of the datasets whose place a later cut has taken."""
        hashes = set[str | None]()
        for cut in self.cuts:
            hashes = (hashes | {each.old_sha256 for each in cut}) - {each.new_sha256 for each in cut}
        return hashes - {None}

    def is_on_earlier_data(self, analysis: Analysis) -> bool:
        return not self.replaced.isdisjoint(analysis.hashes.values())

    @property
    def record(self) -> ReviewRecord:
        summaries = filter(None, (each.plan.summary for each in self.analyses))
        groups = (group for each in summaries for group in (each.treated, each.control, *each.externals.values()))
        tracings = tuple(dict.fromkeys(filter(None, map(self.tracing_of, groups))))
        return ReviewRecord(self.multiplicity, self.cuts, tuple(each.annotations for each in self.analyses), tracings)

    @property
    def pictures_in_use(self) -> dict[str, bytes]:
        used = {each.picture for each in self.record.tracings}
        return {sha256: png for sha256, png in self.pictures.items() if sha256 in used}

    def tracing_of(self, group: GroupSummary) -> Tracing | None:
        return next((each for each in self.tracings if each.curve == curve_id(group)), None)

    def with_record(self, record: ReviewRecord) -> "Study":
        analyses = (replace(each, annotations=own) for each, own in zip(self.analyses, record.analyses, strict=True))
        study = replace(self, analyses=tuple(analyses), multiplicity=record.multiplicity, cuts=record.cuts)
        return replace(study, tracings=record.tracings)

    @property
    def harmless_values(self) -> set[Listed]:
        """Those of its rules that the data showed to name nobody, in every analysis that has asked them."""
        harmless, private = set[Listed](), set[Listed]()
        for analysis in self.analyses:
            if analysis.private_settings is None:
                continue
            for rule in rules_of(analysis.plan):
                if rule.key in analysis.private_settings:
                    private |= rule.listed
                elif rule.source in analysis.plan.sources_in_use.values():
                    harmless |= rule.listed
        return harmless - private

    def standing(self, analysis: Analysis) -> Standing:
        """While one analysis is locked as primary, every other is exploratory."""
        return "primary" if analysis.locked else "not locked" if self.primary is None else "exploratory"

    def replacing(self, index: int, analysis: Analysis) -> "Study":
        """With this analysis in place of the one at `index`."""
        return replace(self, analyses=(*self.analyses[:index], analysis, *self.analyses[index + 1 :]))

    def with_plans(self, plans: Sequence[Plan]) -> "Study":
        """For what is no change of analysis, such as unsealing a filter: the results stay."""
        analyses = (replace(each, plan=plan) for each, plan in zip(self.analyses, plans, strict=True))
        return replace(self, analyses=tuple(analyses))

    def adding(self, analysis: Analysis) -> "Study":
        """With this analysis last, and open."""
        return replace(self, analyses=(*self.analyses, analysis), current=len(self.analyses))


# Of an analysis and of a design. They hold no sentence and nothing of one subject, so every copy keeps them.
MAIN_RESULTS = ("verdict", "groups", "rct_only", "borrowing", "combined", "assumed", "power")


class _Input(Struct):
    sha256: str


def evidence_of(analysis: Analysis) -> LockEvidence:
    """What a lock of this analysis holds still. Its results are empty if it has none."""
    parts = msgspec.json.decode(analysis.recorded.json if analysis.recorded else b"{}", type=dict[str, msgspec.Raw])
    results: dict[str, Any] = {key: msgspec.json.decode(parts[key]) for key in MAIN_RESULTS if key in parts}
    inputs = msgspec.json.decode(parts.get("inputs", b"[]"), type=list[_Input])
    return LockEvidence(tuple(each.sha256 for each in inputs), analysis.plan.hypothesis.prespecified, results)


def lock_fault(study: Study) -> str | None:
    """A sentence, if the primary analysis is not the one that was locked, with the data and results that it had."""
    locked = standing_lock(study.history)
    if study.primary is None:
        return None if locked is None else "The history says that an analysis is locked, but none is primary."
    primary = study.analyses[study.primary]
    name = quoted(primary.name)
    if locked is None:
        return f"{name} is marked as primary, but the history holds no lock of it."
    if primary.recorded is None:
        return f"{name} is the primary analysis, but has no results."
    present = evidence_of(primary)
    if not set(locked.inputs) <= set(present.inputs) & set(primary.hashes.values()):
        return f"{name} is marked as primary, but its data files are not those that the history says were locked."
    other_results = any(differences(locked.results, present.results, new_keys_allowed=True))
    if other_results or present.prespecified != locked.prespecified:
        return f"{name} is marked as primary, but is not the analysis that the history says was locked."
    return None
