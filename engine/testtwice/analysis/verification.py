"""Recomputing a saved study, and listing all that differs."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import msgspec

from testtwice.analysis.corrections import corrections_since
from testtwice.analysis.road import analyse
from testtwice.core.errors import Problem, collecting, raise_any
from testtwice.core.progress import Progress
from testtwice.core.version import VERSION
from testtwice.core.wording import counted, listing, quoted
from testtwice.plan.drafting import undecided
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
