"""A study file of any format, which may come from anyone, to a study. No name or path in it is trusted."""

import codecs
import io
import re
import shutil
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, structs

from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import quoted
from testtwice.plan.files import LARGEST_PLAN, input_paths, parse_plan
from testtwice.plan.keys import beside, file_keys, value_at, with_files, with_value
from testtwice.plan.schema import Plan
from testtwice.study import manifest as layout
from testtwice.study.analyses import Analysis, Entry, LockEvidence, ReviewRecord, Study, evidence_of, lock_fault
from testtwice.study.editing import MOST_ANALYSES
from testtwice.study.manifest import Manifest, StoredAnalysis, StoredInput, sha256_of
from testtwice.study.recorded import PRODUCT, Disclosable, Recorded, texts_in
from testtwice.study.rules import unsealed
from testtwice.study.settings import changes
from testtwice.study.storage import Storage, find_inputs, place_in, pour, sealing_keys

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    msgspec.DecodeError,
    EOFError,
    ValueError,
    OverflowError,
    RuntimeError,  # an encrypted member, a feature of zip that Python lacks, or JSON nested too deep
)


class _Bounded(io.BufferedReader):
    """zipfile reads a zip's whole index at once, however large it claims to be."""

    limited = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.limited and size is not None and size > layout.LARGEST_INDEX:
            raise zipfile.BadZipFile("it lists more files than any study does")
        return super().read(size)


@contextmanager
def open_archive(path: Path, blaming: bool = True) -> Iterator[zipfile.ZipFile]:
    """Without `blaming`, a failure of the system is left for the caller to explain."""
    try:
        with _Bounded(io.FileIO(path)) as stream, zipfile.ZipFile(stream) as archive:
            stream.limited = False
            members = archive.infolist()
            if len({member.filename for member in members}) < len(members):
                raise zipfile.BadZipFile("it holds two files of one name")
            # The other methods can expand without bound in a single read.
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise zipfile.BadZipFile("it is compressed by another method than Deflate")
            yield archive
    except _DAMAGE as error:
        raise refusal(
            "", f"{path.name} is damaged, or is no study ({str(error)[:200]}). Ask for another copy of it."
        ) from error
    except OSError as error:
        if not blaming:
            raise
        raise refusal(
            "", f"{path} cannot be opened ({error.strerror}). Check its name and folder, and the free disk space."
        ) from error


def stamp_of(path: Path) -> str | None:
    """The hash of a study's manifest, which tells one save from another. None if the file is no study."""
    with suppress(InputError), open_archive(path) as archive:
        return sha256_of(_content(archive, layout.MANIFEST, layout.LARGEST_TEXT))
    return None


def read_study(path: Path, folder: Path, progress: Progress) -> tuple[Study, Storage]:
    """Its inputs are unpacked into `folder`, and its plans point nowhere else."""
    with open_archive(path) as archive:
        content = _content(archive, layout.MANIFEST, layout.LARGEST_TEXT)
        manifest = _manifest(content, path.name)
        _check_sizes(manifest, archive, path.name, folder)
        reader = _Reader(archive, manifest, folder)
        analyses = tuple(reader.analysis(index, each) for index, each in enumerate(manifest.analyses))
        history = reader.checked(layout.HISTORY, layout.LARGEST_TEXT, manifest.history_sha256, "The history")
        entries = msgspec.json.decode(history, type=tuple[Entry, ...])
        study = Study(analyses, manifest.current, entries, manifest.conclusion)
        reader.check_typed_text(manifest)
        if manifest.format >= 3:
            what = "The family of claims, the data cuts, the acknowledged cautions or the tracings"
            record = reader.checked(layout.REVIEW, layout.LARGEST_TEXT, manifest.review_sha256, what)
            study = study.with_record(msgspec.json.decode(record, type=ReviewRecord))
            named = {each.picture for each in study.tracings if each.picture}
            study = replace(study, pictures=reader.pictures(named))
        if manifest.format == 1:
            study = from_format_1(study, manifest.saved_at)
        if manifest.format < 3:
            study = _with_encodings_as_saved(study, manifest.saved_at)
        if fault := lock_fault(study):
            reader.altered.append(fault)
        for stored in manifest.inputs:
            if stored.included:
                reader.unpack(stored, progress)
    return study, Storage(
        path=str(path.absolute()),
        stamp=sha256_of(content),
        patient_data=manifest.patient_data,
        folder=str(folder),
        inputs=reader.inputs,
        absent=frozenset(place for place, each in reader.inputs.items() if not each.included),
        altered=tuple(reader.altered),
        format=manifest.format,
    )


def _info(archive: zipfile.ZipFile, member: str) -> zipfile.ZipInfo:
    try:
        return archive.getinfo(member)
    except KeyError:
        raise zipfile.BadZipFile(f"it lacks {member}") from None


def _content(archive: zipfile.ZipFile, member: str, limit: int) -> bytes:
    size = _info(archive, member).file_size
    if size > limit:
        raise zipfile.BadZipFile(f"{member} is over {limit / 1e6:,.0f} MB, which is the limit")
    with archive.open(member) as stream:
        return stream.read(size + 1)  # never more than it declares, whatever it expands to


def _manifest(content: bytes, name: str) -> Manifest:
    document: Any = msgspec.json.decode(content, type=dict)
    if type(document.get("format")) is int and document["format"] > layout.FORMAT:
        raise refusal(
            "",
            f"{name} has format {document['format']}, and this version reads up to format {layout.FORMAT}. "
            "Open it with a newer TestTwice.",
        )
    manifest = msgspec.convert(document, Manifest)
    names = [each.name for each in manifest.analyses]
    faults = {
        "its format is unknown": manifest.format < 1,
        f"a study holds 1 to {MOST_ANALYSES} analyses": not 0 <= manifest.current < len(names) <= MOST_ANALYSES,
        "it has two primary analyses": sum(each.primary for each in manifest.analyses) > 1,
        "it lists an input twice": len({each.member for each in manifest.inputs}) < len(manifest.inputs),
        "an input has a path for a name": any(each.name != layout.bare_name(each.name) for each in manifest.inputs),
        "an input has no valid hash": any(
            (each.included or each.sha256 is not None) and not re.fullmatch("[0-9a-f]{64}", each.sha256 or "")
            for each in manifest.inputs
        ),
    }
    for fault, found in faults.items():
        if found:
            raise zipfile.BadZipFile(fault)
    return manifest


def _check_sizes(manifest: Manifest, archive: zipfile.ZipFile, name: str, folder: Path) -> None:
    sizes = [_info(archive, each.member).file_size for each in manifest.inputs if each.included]
    members = {each.filename: each.file_size for each in archive.infolist()}
    if reason := layout.past_the_limits(sizes, len(manifest.inputs), members):
        raise refusal("", f"{name} {reason}. Ask for a smaller study.")
    if sum(sizes) > (free := shutil.disk_usage(folder).free):
        raise refusal(
            "",
            f"{name} needs {sum(sizes) / 1e6:,.0f} MB of temporary space, and {free / 1e6:,.0f} MB is free. "
            "Free some disk space.",
        )


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, manifest: Manifest, folder: Path) -> None:
        self._archive, self._folder = archive, folder
        self._listed = {layout.as_plan_path(each): each for each in manifest.inputs}
        self.inputs = {str(place_in(folder, each)): each for each in manifest.inputs}
        self.altered: list[str] = []

    def analysis(self, index: int, stored: StoredAnalysis) -> Analysis:
        name, member, recorded = quoted(stored.name), layout.analysis_member(index, layout.PLAN), None
        content = self.checked(member, LARGEST_PLAN, stored.plan_sha256, f"The plan of {name}")
        try:
            plan = with_files(parse_plan(content, member), self._place)
        except InputError as error:
            raise refusal("", f"The plan of {name} cannot be read. {error}") from error
        if results := stored.results:
            member = layout.analysis_member(index, layout.RESULTS)
            content = self.checked(member, layout.LARGEST_RESULTS, results.sha256, f"The results of {name}")
            msgspec.json.decode(content, type=dict)
            disclosable = None
            if results.disclosable_sha256 is not None:
                member, what = layout.analysis_member(index, layout.DISCLOSABLE), f"What may be disclosed of {name}"
                listing = self.checked(member, layout.LARGEST_TEXT, results.disclosable_sha256, what)
                disclosable = msgspec.json.decode(listing, type=Disclosable)
            recorded = Recorded.stored(content, results.versions, results.matched_sha256, disclosable)
        elif layout.analysis_member(index, layout.RESULTS) in self._archive.namelist():
            self.altered.append(f"The results of {name}: taken off the study's list after it was saved.")
        hashes = {path: sha256 for path in map(str, input_paths(plan)) if (sha256 := self.inputs[path].sha256)}
        return Analysis(stored.name, plan, stored.notes, stored.primary, hashes, recorded)

    def checked(self, member: str, limit: int, sha256: str | None, what: str) -> bytes:
        content = _content(self._archive, member, limit)
        self._compare(sha256_of(content), sha256, f"{what} ({member})")
        return content

    def pictures(self, named: Iterable[str]) -> dict[str, bytes]:
        """One that a copy without patient data left out stays out, even after the data are found again."""
        members = {layout.picture_member(sha256): sha256 for sha256 in named}
        return {
            members[name]: self.checked(name, layout.LARGEST_PICTURES, members[name], "A traced picture")
            for name in self._archive.namelist()
            if name in members
        }

    def check_typed_text(self, manifest: Manifest) -> None:
        def check(found: str, listed: str | None, what: str) -> None:
            if listed is not None or manifest.format > 1:
                self._compare(found, listed, what)

        names = layout.names_sha256(manifest.analyses, manifest.saved_at, manifest.saved_by, manifest.format)
        what = "The analyses' names, the choice of the primary one, which have results, or who saved and when"
        check(names, manifest.names_sha256, what)
        check(sha256_of(manifest.conclusion), manifest.conclusion_sha256, "The conclusion")
        for each in manifest.analyses:
            check(sha256_of(each.notes), each.notes_sha256, f"The notes of {quoted(each.name)}")

    def unpack(self, stored: StoredInput, progress: Progress) -> None:
        target, size = place_in(self._folder, stored), _info(self._archive, stored.member).file_size
        target.parent.mkdir(exist_ok=True)
        with self._archive.open(stored.member) as reading, target.open("wb") as writing:
            found = pour(reading, writing, f"Unpacking {stored.name}", size, progress)
        self._compare(found, stored.sha256, f"The input {stored.name}")

    def _compare(self, found: str, listed: str | None, what: str) -> None:
        if found != listed:
            self.altered.append(f"{what}: changed after the study was saved.")

    def _place(self, path: str) -> str:
        """A path that the study does not list is a file that it lacks, and is never followed."""
        unlisted = StoredInput(layout.bare_name(re.split(r"[/\\]", path)[-1]), None, None, False, "")
        stored = self._listed.get(path, unlisted)
        place = str(place_in(self._folder, stored))
        self.inputs.setdefault(place, stored)
        return place


def open_with_data(path: Path, folder: Path, places: Iterable[Path], progress: Progress) -> tuple[Study, Storage]:
    """Unpack the study into `folder`, and look in `places` for any input that it lacks."""
    study, storage = read_study(path, folder, progress)
    plans, storage = find_data(study, storage, places, progress)
    return study.with_plans(plans), storage


def find_data(study: Study, storage: Storage, places: Iterable[Path], progress: Progress) -> tuple[list[Plan], Storage]:
    """Each plan comes back with the rules unsealed whose file is now at hand."""
    found = find_inputs(storage, places, progress) if storage.absent else storage
    key_of = sealing_keys(lambda path: path in found.inputs and path not in found.absent)
    return [unsealed(each.plan, key_of) for each in study.analyses], found


# Format 1 recorded these events only in words, which its one release fixed.
LOCKED, UNLOCKED = "Locked as the primary analysis.", "Unlocked. Reason: "
RENAMED, UNDONE, REDONE = "Renamed from ", "Undone: ", "Redone: "


class _ToldInput(Struct):
    name: str
    sha256: str
    read_as: str = ""


class _Told(Struct):
    """What stored results say of how their files were read."""

    inputs: tuple[_ToldInput, ...] = ()
    warnings: tuple[str, ...] = ()


def from_format_1(study: Study, saved_at: str) -> Study:
    """The entries that it adds are dated `saved_at`, so that the same study always gives the same report."""
    study = replace(study, analyses=tuple(map(_with_labels_in_doubt, study.analyses)))
    return _with_one_title_block(_with_recorded_lock(study), saved_at)


def _with_labels_in_doubt(analysis: Analysis) -> Analysis:
    """A copy without patient data of format 1 kept every level of a covariate, even a date of birth."""
    recorded = analysis.recorded
    if recorded is None or recorded.matched_sha256 is None:
        return analysis
    texts = {text: text for key, text in texts_in(msgspec.json.decode(recorded.json)) if key != "covariate"}
    return replace(analysis, recorded=replace(recorded, disclosable=Disclosable(texts)))


def _with_one_title_block(study: Study, saved_at: str) -> Study:
    """The study takes that of its leading analysis. Where another's differed, the history keeps what it said."""
    lead = f"The study now has one title block, that of {quoted(study.analyses[study.leading].name)}."
    return _with_plans_told(study, [study.title_block.put_on(each.plan) for each in study.analyses], lead, saved_at)


def _with_plans_told(study: Study, plans: list[Plan], lead: str, saved_at: str) -> Study:
    """With these plans, and an entry in the history for each that differs, which begins with `lead`."""
    entries = [
        Entry(saved_at, PRODUCT, analysis.name, f"{lead} {changes(analysis.plan, plan)}")
        for analysis, plan in zip(study.analyses, plans, strict=True)
        if plan is not analysis.plan
    ]
    return replace(study.with_plans(plans), history=(*study.history, *entries))


def _with_recorded_lock(study: Study) -> Study:
    """The entry of the lock that stands gains the evidence of the analysis that it names."""
    history = list(study.history)
    events = [index for index, entry in enumerate(history) if entry.text == LOCKED or entry.text.startswith(UNLOCKED)]
    if not events or history[events[-1]].text != LOCKED:
        return study
    last = events[-1]
    analysis = _locked_analysis(study, history[last:])
    evidence = evidence_of(analysis) if analysis else LockEvidence((), None, {})
    history[last] = structs.replace(history[last], locked=structs.replace(evidence, migrated=True))
    return replace(study, history=tuple(history))


def _locked_analysis(study: Study, since_the_lock: list[Entry]) -> Analysis | None:
    """Followed through its changes of name. Where the trail is lost, the study's own mark is believed."""
    names = [since_the_lock[0].analysis]
    for entry in since_the_lock[1:]:
        if entry.text.removeprefix(REDONE) == f"{RENAMED}{quoted(names[-1])}.":
            names.append(entry.analysis)
        elif entry.text.startswith(UNDONE + RENAMED) and entry.analysis == names[-1] and len(names) > 1:
            names.pop()
    named = [each for each in study.analyses if each.name == names[-1]]
    if len(named) == 1:
        return named[0]
    return None if study.primary is None else study.analyses[study.primary]


def _with_encodings_as_saved(study: Study, saved_at: str) -> Study:
    """Up to format 2, encodings were guessed in another way. The guess that gave a result becomes a setting."""
    guesses = {sha256: codec for each in study.analyses for sha256, codec in _guessed_encodings(each)}
    plans = []
    for analysis in study.analyses:
        plan = analysis.plan
        for key in file_keys(plan):
            codec, setting = guesses.get(analysis.hashes.get(value_at(plan, key), "")), beside(key, "reading.encoding")
            if codec and value_at(plan, setting) is None:
                plan = with_value(plan, setting, codec)
        plans.append(plan)
    return _with_plans_told(study, plans, "The files are read as they were when the study was saved.", saved_at)


def _guessed_encodings(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Each file's hash and codec, from the words of formats 1 and 2. A file that declares its encoding has none."""
    told = _Told()
    with suppress(msgspec.DecodeError):
        told = msgspec.json.decode(analysis.recorded.json if analysis.recorded else b"{}", type=_Told)
    for file in told.inputs:
        warned = re.compile(rf"The text encoding of (?:.+ )?{re.escape(file.name)} is a guess: ([\w -]+)\.")
        found = [*map(warned.match, told.warnings), re.search(r"(?:^|, )([\w -]+) text, [^,]*separated", file.read_as)]
        if (name := next((each[1] for each in found if each), None)) and not name.startswith("UTF"):
            with suppress(LookupError):
                yield file.sha256, codecs.lookup("cp932" if name == "Shift JIS" else name).name
