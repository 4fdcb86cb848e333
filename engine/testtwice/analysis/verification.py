"""Recomputing a saved study, listing all that differs, and the corrections that may explain it.

CHANGELOG.md lists the same corrections. A new default is none of them: a study's plans have every setting written out,
so they keep the old one.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import msgspec

from testtwice.analysis.findings import AnyFindings
from testtwice.analysis.road import analyse
from testtwice.core.errors import Problem, collecting, raise_any
from testtwice.core.progress import Progress
from testtwice.core.version import VERSION
from testtwice.core.wording import counted, listing, quoted
from testtwice.plan.drafting import undecided
from testtwice.plan.files import input_paths
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Study, standing_lock
from testtwice.study.claims import METHOD_NAMES, claims_of, family_fault, members_of
from testtwice.study.reading import open_with_data
from testtwice.study.recorded import PRODUCT, Brief, Recorded, differences, matched_sha256, without_text
from testtwice.study.storage import Storage

MOST_LISTED = 25  # for each analysis
PROSE = ("warnings", "preparation", "read_as", "rule")
NO_HASH_OF_NOTES = "The study has format 1, which keeps no hash of names and notes, so they could not be checked."
LACKS_RESULTS = (
    "holds no results, although its plan gives some. They were removed, or the study was saved before they were in: "
    "its format does not record which. Open the study and save it, to put them in."
)
NO_EVIDENCE_OF_LOCK = (
    "The lock was made in format 1, which did not record what was locked. That the primary analysis still has the data "
    "and results that it had then could not be checked."
)


@dataclass(frozen=True)
class Verification:
    """What recomputing a study showed, in sentences."""

    name: str
    differences: tuple[str, ...]
    causes: tuple[str, ...]  # corrections made since the study was computed, which may explain the differences
    notes: tuple[str, ...]
    compared: bool  # whether any analysis had results

    @property
    def verdict(self) -> str:
        if self.differences:
            return f"{self.name} does not agree with its recomputation."
        if not self.compared:
            return f"{self.name} is intact, but holds no results to compare."
        return f"{self.name} agrees with its recomputation."

    def __str__(self) -> str:
        lines = [self.verdict, *(f"DIFFERS: {each}" for each in self.differences), *self.causes, *self.notes]
        return "\n".join(lines) + "\n"


def verify(path: Path, folder: Path, places: Iterable[Path], remedy: str, progress: Progress) -> Verification:
    """`places` are searched for inputs that the study does not hold; `remedy` says how to name more."""
    study, storage = open_with_data(path, folder, places, progress)
    found, causes, notes = list(storage.altered), [], list(_not_checked(study, storage))
    recomputed: list[Brief | None] = [None] * len(study.analyses)
    for index, analysis in enumerate(study.analyses):
        name, recorded = quoted(analysis.name), analysis.recorded
        lacking = storage.lacking(analysis.plan, remedy)
        if recorded is None:
            if storage.format < 3 and not lacking and _gives_results(analysis.plan, progress):
                found.append(f"{name} {LACKS_RESULTS}")
            else:
                notes.append(f"{name} holds no results, so there is nothing to compare.")
            continue
        if lacking and storage.altered:
            found += [f"{name}: {problem.message}" for problem in lacking]
            continue
        raise_any(lacking)
        version = recorded.versions.get(PRODUCT, "")
        findings, problems = None, list[Problem]()
        with collecting(problems):
            findings = analyse(analysis.plan, progress, hold=False)
        refused = [f"it cannot be recomputed. {problem}" for problem in problems]
        fresh = Recorded.of(findings.results) if findings else None
        recomputed[index] = fresh.brief if fresh else None
        if differing := refused if fresh is None else _differences(recorded, fresh):
            found += [f"{name}: {each}" for each in differing]
            if corrections := corrections_since(version, analysis.plan, findings):
                lead = f"{name} was computed by {PRODUCT} {version}. A correction made since then may be the cause:"
                causes.append("\n- ".join([lead, *corrections]))
        else:
            notes.append(f"{name}: counts, matched controls and verdicts are equal, and numbers to 1e-9.")
        questions = [each for each in findings.cautions if each.question] if findings else []
        notes += (f"{name} has a question open, which puts its results in doubt: {each.headline}" for each in questions)
        if study.is_on_earlier_data(analysis):
            notes.append(f"{name} is on data that a newer cut has replaced.")
        if version != VERSION:
            notes.append(f"{name} was computed by {PRODUCT} {version}, so its wording was not compared.")
        elif recorded.matched_sha256 is not None:
            notes.append(f"{name} was saved without its subjects, so its wording was not compared.")
    if study.family:
        agrees, sentence = _family_checked(study, recomputed)
        (notes if agrees else found).append(sentence)
    if not storage.altered:
        notes += _checked(study, storage)
    compared = any(each.recorded for each in study.analyses)
    return Verification(path.name, tuple(found), tuple(causes), tuple(notes), compared)


def _family_checked(study: Study, recomputed: list[Brief | None]) -> tuple[bool, str]:
    """Whether nothing differs, and a sentence that says so or says what does."""
    stored, fresh = claims_of(study), claims_of(study, recomputed)
    if not stored or not fresh:
        return True, f"The family was not compared. {family_fault(members_of(study)) or 'A claim has no results.'}"
    differing = [
        quoted(study.analyses[at].name) for at in stored if any(differences(asdict(stored[at]), asdict(fresh[at])))
    ]
    family = f"The {len(stored)} claims, tested {METHOD_NAMES[study.multiplicity]},"
    if differing:
        return False, f"{family} give another adjusted p-value or verdict for {listing(differing)}."
    return True, f"{family} give the same adjusted p-values and verdicts."


def _gives_results(plan: Plan, progress: Progress) -> bool:
    """Whether the window would have shown any. It shows none while the use of the pool is undecided."""
    with collecting([]):
        return not undecided(plan) and analyse(plan, progress) is not None
    return False


def _not_checked(study: Study, storage: Storage) -> Iterator[str]:
    if storage.format == 1:
        yield NO_HASH_OF_NOTES
    if (lock := standing_lock(study.history)) and lock.migrated:
        yield NO_EVIDENCE_OF_LOCK


def _checked(study: Study, storage: Storage) -> Iterator[str]:
    parts = "The plans, the results, the history"
    if storage.format > 1:
        parts += ", the names, the notes, the conclusion"
    if study.family or study.cuts or any(each.annotations.acknowledged for each in study.analyses):
        parts += ", the family, the data cuts, the acknowledged cautions"
    inputs = counted(len(storage.inputs) - len(storage.absent), "input file")
    yield f"{parts} and {inputs} have the SHA-256 that the study lists."
    if study.primary is not None:
        yield "The primary analysis is the one that the history says was locked."


def _differences(recorded: Recorded, fresh: Recorded) -> list[str]:
    """The gravest first, and no more than can be read."""
    found = []
    stored, recomputed = msgspec.json.decode(recorded.json), msgspec.json.decode(fresh.json)
    if recorded.matched_sha256 is not None:
        if matched_sha256(recomputed) != recorded.matched_sha256:
            found.append("the matched controls are not the same.")
        stored, recomputed = without_text(stored), without_text(recomputed)
    earlier = recorded.versions.get(PRODUCT) != VERSION  # a later version may add keys, and reword its sentences
    differing = differences(stored, recomputed, ignored=PROSE if earlier else (), new_keys_allowed=earlier)
    found += map(str, sorted(differing, key=lambda each: not each.key.startswith(("verdict", "groups"))))
    if len(found) > MOST_LISTED:
        return [*found[:MOST_LISTED], f"and {len(found) - MOST_LISTED:,} more."]
    return found


TRANSPORT = {".xpt", ".xport", ".v8xpt"}
TEXT = {".csv", ".tsv", ".txt", ".tab", ".dat"}
WORKBOOK = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
STATA, SAS, SPSS, DATASET_JSON = {".dta"}, {".sas7bdat"}, {".sav", ".zsav", ".por"}, {".json", ".ndjson", ".dsjc"}
KNOWN = TRANSPORT | TEXT | WORKBOOK | STATA | SAS | SPSS | DATASET_JSON
REFUSED = "refused"


@dataclass(frozen=True)
class Correction:
    """A fault that was mended in `version`, and whether it could have touched a plan.

    Where the corrected analysis shows that it did, `signs` says how: by one of these kinds of caution, by this verdict,
    or by being `REFUSED`.
    """

    version: tuple[int, ...]
    sentence: str
    could_touch: Callable[[Plan], bool]
    signs: tuple[str, ...] = ()


def _reads(endings: set[str]) -> Callable[[Plan], bool]:
    """A file with an ending that says nothing, such as a zip, could be of any kind."""

    def could_touch(plan: Plan) -> bool:
        found = {path.suffix.lower() for path in input_paths(plan)}
        return bool(found & endings or found - KNOWN)

    return could_touch


def _has_ids(plan: Plan) -> bool:
    return any(source.id for source in plan.sources_in_use.values())


def _picks_the_nearest_row(plan: Plan) -> bool:
    return any(source.nearest and source.subtract for source in plan.sources_in_use.values())


def _reads_any_file(plan: Plan) -> bool:
    return bool(input_paths(plan))


def _balances_covariates(plan: Plan) -> bool:
    return plan.comparability is not None and bool(plan.comparability.covariates or plan.comparability.exact)


def _has_covariates(plan: Plan) -> bool:
    return _balances_covariates(plan) or bool(plan.model.adjust)


def _has_times(plan: Plan) -> bool:
    return plan.model.flag is not None and _reads_any_file(plan)


def _has_responders(plan: Plan) -> bool:
    return any(source.responder or source.recode for source in plan.sources_in_use.values())


_OF_VERSION_0_2: tuple[tuple[str, Callable[[Plan], bool]], ...] = (
    ("Transport files as SAS writes them were read from the wrong columns.", _reads(TRANSPORT)),
    ("Zero bytes that pad a transport file were read as subjects.", _reads(TRANSPORT)),
    (
        "Numbers stored in single precision were off in the eighth digit, and could miss a threshold that they equal.",
        _reads(STATA | TRANSPORT | SAS),
    ),
    ("Summary rows under a table, such as Mean and SD, were read as subjects.", _reads(TEXT | WORKBOOK)),
    ("Formulas that were never calculated, and some errors in cells, were read as 0 or as missing.", _reads(WORKBOOK)),
    (
        "In data with several rows for a subject, one who had dropped out could go uncounted, or count in no arm.",
        _has_ids,
    ),
    ("The nearest row could be one that lacked the baseline to be subtracted.", _picks_the_nearest_row),
    ("Dates and durations were taken as categories, and a duration lost its whole days.", _has_covariates),
    ("Text could be garbled by one cell cut in mid-character, or by some SAS encodings.", _reads_any_file),
    ("NA in DTYPE was counted as an imputed value.", _reads_any_file),
)
_correction_of_0_3 = partial(Correction, (0, 3, 0))
CORRECTIONS = (
    *(Correction((0, 2, 0), *each) for each in _OF_VERSION_0_2),
    _correction_of_0_3(
        "Imbalance that matching or weighting left was not counted against the claim.",
        _has_covariates,
        ("explained-by-imbalance",),
    ),
    _correction_of_0_3(
        "Gaps in a covariate were filled with one mean for the treated and the external controls, which hid the "
        "difference between them.",
        _has_covariates,
        ("covariate-missing", "missing-covariate"),
    ),
    _correction_of_0_3(
        "A risk ratio was given where fewer than five of a group lack the event, and is now refused.",
        lambda plan: plan.model.measure == "risk-ratio",
        (REFUSED,),
    ),
    _correction_of_0_3(
        "A covariate that one side wholly lacks was matched or weighted on, and is now refused.",
        _balances_covariates,
        (REFUSED,),
    ),
    _correction_of_0_3(
        "Times in different units were compared without being converted.", _reads_any_file, ("times-converted",)
    ),
    _correction_of_0_3(
        "Subjects whose ids had leading zeros in one file and not in the subject-level one were left out.",
        _reads_any_file,
        ("ids-padded",),
    ),
    _correction_of_0_3("Times that differ by rounding alone were not tied.", _has_times),
    _correction_of_0_3(
        "In an adjusted model, an external control who is alone in a level of a covariate added no variance.",
        lambda plan: bool(plan.model.adjust) and plan.model.type == "continuous",
    ),
    _correction_of_0_3(
        "Recoding the blank of a flag that is Y or blank did nothing, so every non-responder was lost.", _has_responders
    ),
    _correction_of_0_3(
        "Rows whose DTYPE is AVERAGE, MINIMUM or MAXIMUM were counted as imputed.",
        lambda plan: any(source.imputed for source in plan.sources_in_use.values()),
    ),
    _correction_of_0_3("A cell merged down a column gave its value to the first row only.", _reads(WORKBOOK)),
    _correction_of_0_3("Durations in a workbook with the 1904 date system were off.", _reads(WORKBOOK)),
)


def corrections_since(version: str, plan: Plan, findings: AnyFindings | None) -> list[str]:
    """The faults mended after that version which could have touched this plan, those that left a sign first.

    `findings` are this version's, or None if it refuses the plan.
    """
    numbers = tuple(int(number) for number in re.findall(r"\d{1,9}", version)[:3])
    seen = {REFUSED}
    if findings is not None:
        seen = {getattr(findings.results, "verdict", ""), *(caution.kind for caution in findings.cautions)}
    possible = [each for each in CORRECTIONS if numbers < each.version and each.could_touch(plan)]
    shown = [each.sentence for each in possible if seen.intersection(each.signs)]
    return shown + [each.sentence for each in possible if not each.signs]
