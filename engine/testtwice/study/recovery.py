"""Unsaved work, kept for the next start. It holds settings, notes, history and traced figures, and no row of data."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec
import platformdirs
from msgspec import Struct, field, structs

from testtwice.core.errors import InputError
from testtwice.core.progress import Progress
from testtwice.core.saving import save_files
from testtwice.core.temporary_files import claim, orphans, temporary_name
from testtwice.plan.files import parse_plan, plan_bytes
from testtwice.plan.keys import with_files
from testtwice.plan.schema import External
from testtwice.study.analyses import Analysis, Entry, ReviewRecord, Study, substance
from testtwice.study.editing import now
from testtwice.study.manifest import FORMAT
from testtwice.study.reading import from_format_1, read_study
from testtwice.study.recorded import Recorded
from testtwice.study.storage import Storage, place_in

PREFIX = "unsaved-"


class _Results(Struct, frozen=True):
    """Without any subject's id or value."""

    json: str
    versions: dict[str, str]
    matched_sha256: str | None


class _Analysis(Struct, frozen=True):
    name: str
    plan: str
    notes: str
    locked: bool
    hashes: dict[str, str]
    results: _Results | None = None  # of a locked analysis, since its files may change before it is recovered


class Unsaved(Struct, frozen=True):
    """A study as it stood before a crash."""

    time: str
    title: str
    storage: Storage
    analyses: tuple[_Analysis, ...]
    current: int
    history: tuple[Entry, ...]
    conclusion: str = ""
    format: int = 1
    record: ReviewRecord | None = None
    pictures: dict[str, bytes] = field(default_factory=dict)


def recovery_folder() -> Path:
    """This user's own, unless TESTTWICE_RECOVERY names another."""
    return Path(os.environ.get("TESTTWICE_RECOVERY") or platformdirs.user_state_path("TestTwice", False) / "recovery")


def new_recovery_file() -> Path:
    """A path that no other window uses. `keep` writes to it."""
    return recovery_folder() / temporary_name(PREFIX, ".json")


def keep(file: Path, study: Study, storage: Storage, title: str) -> None:
    """Write the study where only this user can read it."""
    analyses = tuple(map(_kept, study.analyses))
    unsaved = Unsaved(
        now(), title, storage, analyses, study.current, study.history, study.conclusion, FORMAT, study.record
    )
    unsaved = structs.replace(unsaved, pictures=study.pictures_in_use)
    with suppress(OSError):  # saving then says why
        file.parent.mkdir(parents=True, exist_ok=True)
        file.parent.chmod(0o700)
    claim(file)
    save_files({file: msgspec.json.encode(unsaved)}, [])
    with suppress(OSError):
        file.chmod(0o600)


def left_by_crashes() -> list[tuple[Path, Unsaved]]:
    """The latest first."""
    found = []
    for file in orphans(recovery_folder(), PREFIX):
        with suppress(OSError, msgspec.DecodeError):
            found.append((file, msgspec.json.decode(file.read_bytes(), type=Unsaved)))
    return sorted(found, key=lambda each: each[1].time, reverse=True)


def restore(unsaved: Unsaved, folder: Path, progress: Progress) -> tuple[Study, Storage]:
    """Inputs and results that were in the study's file are taken from it again, if it is still there."""
    before, saved, unpacked = unsaved.storage, tuple[Analysis, ...](), Storage()
    with suppress(InputError):
        if before.path:
            study, unpacked = read_study(Path(before.path), folder, progress)
            saved = study.analyses
    moved = {path: str(place_in(folder, stored)) for path, stored in before.inputs.items()}
    inputs = {moved[path]: stored for path, stored in before.inputs.items()}
    at_hand = {path: stored for path, stored in unpacked.inputs.items() if path not in unpacked.absent}
    analyses = []
    for kept in unsaved.analyses:
        analysis = _with_files_moved(_analysis_of(kept), moved)
        if analysis.locked:
            # It reads the study's own copies, whatever has become of the files since.
            copies = {stored.sha256: path for path, stored in at_hand.items()}
            held = {path: copies[sha256] for path, sha256 in analysis.hashes.items() if sha256 in copies}
            held = {path: copy for path, copy in held.items() if path not in at_hand}
            inputs |= {copy: at_hand[copy] for copy in held.values()}
            analysis = _with_files_moved(analysis, held)
        analyses.append(_with_saved_results(analysis, saved))
    storage = structs.replace(before, folder=str(folder), inputs=inputs, absent=frozenset(inputs) - set(at_hand))
    study = Study(tuple(analyses), unsaved.current, unsaved.history, unsaved.conclusion, pictures=unsaved.pictures)
    if unsaved.record:
        study = study.with_record(unsaved.record)
    if unsaved.format == 1:
        study = from_format_1(study, unsaved.time)
    return study, storage


def _kept(analysis: Analysis) -> _Analysis:
    results = None
    if analysis.locked and analysis.recorded:
        public = analysis.recorded.without_subjects()
        results = _Results(public.json.decode(), public.versions, public.matched_sha256)
    plan = plan_bytes(analysis.plan).decode()
    return _Analysis(analysis.name, plan, analysis.notes, analysis.locked, dict(analysis.hashes), results)


def _analysis_of(kept: _Analysis) -> Analysis:
    recorded = None
    if results := kept.results:
        recorded = Recorded.stored(results.json.encode(), results.versions, results.matched_sha256)
    plan = parse_plan(kept.plan.encode(), "The recovered plan")
    return Analysis(kept.name, plan, kept.notes, kept.locked, kept.hashes, recorded)


def _with_files_moved(analysis: Analysis, moved: dict[str, str]) -> Analysis:
    plan = with_files(analysis.plan, lambda path: moved.get(path, path))
    return replace(analysis, plan=plan, hashes={moved.get(path, path): each for path, each in analysis.hashes.items()})


def _with_saved_results(analysis: Analysis, saved: tuple[Analysis, ...]) -> Analysis:
    """Those of a saved analysis with the same settings and the same data, wherever its files lie."""
    for each in saved:
        if each.recorded is None or _settings_and_data(each) != _settings_and_data(analysis):
            continue
        # Two analyses can be the same but for the version that computed them.
        if analysis.recorded is None or analysis.recorded.versions == each.recorded.versions:
            return replace(analysis, recorded=each.recorded)
    return analysis


def _settings_and_data(analysis: Analysis) -> bytes:
    """A file stands for its hash, where that is known. A source that is not in use was never read, so has none."""
    in_use = tuple(source if source.include else External() for source in analysis.plan.external)
    plan = structs.replace(analysis.plan, external=in_use)
    return substance(with_files(plan, lambda path: analysis.hashes.get(path, path)))
