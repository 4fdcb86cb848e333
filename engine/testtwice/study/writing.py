"""A study to its file. Inputs are streamed, and checked against the hashes that the results were made from."""

import zipfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from msgspec.structs import replace

from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.progress import Progress
from testtwice.core.saving import same_file, save_files
from testtwice.core.wording import quoted
from testtwice.plan.files import input_paths, plan_bytes
from testtwice.plan.keys import with_files
from testtwice.study import manifest as layout
from testtwice.study.analyses import Analysis, Study, lock_fault
from testtwice.study.disclosure import Disclosure
from testtwice.study.editing import now, user_name
from testtwice.study.manifest import Manifest, StoredAnalysis, StoredInput, StoredResults, sha256_of
from testtwice.study.reading import open_archive, stamp_of
from testtwice.study.recorded import versions
from testtwice.study.rules import KeyOf
from testtwice.study.storage import Storage, hash_of, pour, sealing_keys

LARGEST_COMPRESSED = 200_000_000  # beyond this, compressing takes longer than a reviewer would wait

MEND_THE_LOCK = "A lock cannot be saved so. Unlock the primary analysis, or lock the right one, and save again."

ABOUT = """This is a TestTwice study: a plain zip that can be read without the product.

study.json                    lists the analyses, their notes, the conclusion and the inputs, each with its SHA-256
history.json                  says who changed what, and when; it is a record, not a signature
review.json                   holds the family of claims, the data cuts, the acknowledged cautions and the tracings
analyses/N/plan.toml          holds an analysis's settings
analyses/N/results.json       holds its results
analyses/N/disclosable.json   says how their sentences read in a copy without patient data
pictures/                     holds the figures in which curves were traced, unless saved without patient data
inputs/                       holds the data files byte for byte, unless the study was saved without them

`testtwice verify STUDY` recomputes everything and compares.
"""


class SavedElsewhereError(InputError):
    """The file is no longer the one that this study was read from."""


@dataclass(frozen=True)
class Saved:
    """Where the study now lives, and what could not be put in it."""

    storage: Storage
    left_out: tuple[str, ...]  # inputs that were wanted, but have changed or gone


def write_study(
    study: Study, storage: Storage, target: Path, disclosure: Disclosure | None, progress: Progress
) -> Saved:
    """With a `disclosure`, it is a copy without patient data, and holds only what that lets through.

    A locked analysis is saved with the inputs and results that it was locked with, or the study is not saved at all.
    """
    patient_data = disclosure is None
    if fault := lock_fault(study):
        raise refusal("", f"{fault} {MEND_THE_LOCK}")
    if not patient_data and storage.patient_data and _is_own_file(storage, target):
        raise refusal("", f"{target.name} is the open study. Give the copy another name.")
    if patient_data and not storage.patient_data and _is_own_file(storage, target):
        raise refusal("", f"{target.name} is a copy without patient data, and stays one. Choose another name.")
    _check_unchanged(storage, target)
    writer = _Writer(study, storage, target, disclosure, progress)

    def write(stream: BinaryIO) -> None:
        writer.write(stream)
        _check_unchanged(storage, target)

    save_files({target: write}, storage.files_read(study))
    saved = replace(
        storage,
        path=str(target.absolute()),
        stamp=writer.stamp,
        patient_data=patient_data,
        altered=(),
        format=layout.FORMAT,
    )
    return Saved(saved, tuple(each.name for each in writer.inputs if patient_data and not each.included))


def _is_own_file(storage: Storage, target: Path) -> bool:
    return storage.path is not None and same_file(target, Path(storage.path))


def _check_unchanged(storage: Storage, target: Path) -> None:
    if storage.stamp and _is_own_file(storage, target) and stamp_of(target) != storage.stamp:
        raise SavedElsewhereError(
            Problem("", f"{target.name} was saved by another window or program since it was opened here.")
        )


class _Writer:
    def __init__(
        self, study: Study, storage: Storage, target: Path, disclosure: Disclosure | None, progress: Progress
    ) -> None:
        self._study, self._storage, self._disclosure, self._progress = study, storage, disclosure, progress
        self._patient_data = disclosure is None
        # An input that has changed or gone may still lie in the study's own file, or in the one to be replaced.
        self._earlier_files = [Path(path) for path in (storage.path, target) if path]
        self._held_in: dict[str, Path] = {}  # by member
        self._on_disk: dict[str, str | None] = {}
        self.inputs: dict[StoredInput, Path | None] = {}  # None: from an earlier file, if at all
        self.stamp = ""

    def write(self, stream: BinaryIO) -> None:
        members: dict[str, bytes] = {}
        study = self._study
        files = [
            {str(path): self._input(each, str(path)) for path in input_paths(each.plan)} for each in study.analyses
        ]
        if self._disclosure is not None:
            study = self._disclosure.of_study(study, [self._sealing_keys(each) for each in files])
        analyses = tuple(
            self._analysis(index, each, files[index], members) for index, each in enumerate(study.analyses)
        )
        members[layout.HISTORY] = layout.readable_json(study.history)
        members[layout.REVIEW] = layout.readable_json(study.record)
        members |= {layout.picture_member(sha256): png for sha256, png in study.pictures_in_use.items()}
        saved_at, saved_by = now(), user_name()
        manifest = Manifest(
            format=layout.FORMAT,
            saved_at=saved_at,
            saved_by=saved_by,
            versions=versions(),
            patient_data=self._patient_data,
            current=self._study.current,
            analyses=analyses,
            inputs=tuple(self.inputs),
            history_sha256=sha256_of(members[layout.HISTORY]),
            conclusion=study.conclusion,
            conclusion_sha256=sha256_of(study.conclusion),
            names_sha256=layout.names_sha256(analyses, saved_at, saved_by, layout.FORMAT),
            review_sha256=sha256_of(members[layout.REVIEW]),
        )
        members = {layout.MANIFEST: layout.readable_json(manifest), "README.txt": ABOUT.encode(), **members}
        self._check_limits(members)
        self.stamp = sha256_of(members[layout.MANIFEST])
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(_member(name, len(content)), content)
            for stored, source in self.inputs.items():
                if stored.included:
                    self._copy(stored, source, archive)

    def _sealing_keys(self, files: dict[str, StoredInput]) -> KeyOf:
        as_analysed = {path for path, each in files.items() if each.sha256 and self._on_disk[path] == each.sha256}
        return sealing_keys(lambda path: str(Path(path)) in as_analysed)

    def _analysis(
        self, index: int, analysis: Analysis, files: dict[str, StoredInput], members: dict[str, bytes]
    ) -> StoredAnalysis:
        try:
            plan = plan_bytes(with_files(analysis.plan, lambda path: layout.as_plan_path(files[str(Path(path))])))
        except InputError as error:
            raise refusal("", f"In {quoted(analysis.name)}, {error}") from error
        members[layout.analysis_member(index, layout.PLAN)] = plan
        results = None
        if recorded := analysis.recorded:
            members[layout.analysis_member(index, layout.RESULTS)] = json = recorded.json
            results = StoredResults(sha256_of(json), recorded.versions, recorded.matched_sha256)
            if recorded.disclosable and recorded.matched_sha256 is None:
                json = layout.readable_json(recorded.disclosable)
                members[layout.analysis_member(index, layout.DISCLOSABLE)] = json
                results = replace(results, disclosable_sha256=sha256_of(json))
        name, notes = analysis.name, analysis.notes
        return StoredAnalysis(name, analysis.locked, notes, sha256_of(plan), results, sha256_of(notes))

    def _input(self, analysis: Analysis, path: str) -> StoredInput:
        if path not in self._on_disk:
            self._on_disk[path] = None if path in self._storage.absent else hash_of(Path(path), self._progress)
        known, on_disk = self._storage.inputs.get(path), self._on_disk[path]
        analysed = {str(Path(each)): sha256 for each, sha256 in analysis.hashes.items()}.get(path)
        # An analysis that has no results yet is saved with the file as it is now.
        sha256 = (analysed if analysis.recorded else None) or on_disk or analysed or (known and known.sha256) or None
        folder = known.folder if known else str(Path(path).parent)
        stored = StoredInput(layout.bare_name(Path(path).name), sha256, known.size if known else None, False, folder)
        source = Path(path) if sha256 and sha256 == on_disk else None
        size = source.stat().st_size if source else self._size_in_earlier_file(stored)
        if size is not None:
            stored = replace(stored, size=size, included=self._patient_data)
        if self._disclosure is not None:
            # The folder may be one that no plan names any more.
            stored = replace(self._disclosure.of(stored), folder=self._disclosure.typed_text(stored.folder))
        same = next((each for each in self.inputs if each.member == stored.member), None)
        if same is not None and (same.included or not stored.included):
            return same
        self.inputs = {each: kept for each, kept in self.inputs.items() if each is not same} | {stored: source}
        return stored

    def _size_in_earlier_file(self, stored: StoredInput) -> int | None:
        for file in self._earlier_files if stored.sha256 else ():
            with suppress(InputError, KeyError), open_archive(file) as earlier, earlier.open(stored.member) as stream:
                size = earlier.getinfo(stored.member).file_size
                if pour(stream, None, f"Checking {stored.name}", size, self._progress) == stored.sha256:
                    self._held_in[stored.member] = file
                    return size
        return None

    def _copy(self, stored: StoredInput, source: Path | None, archive: zipfile.ZipFile) -> None:
        size, doing = stored.size or 0, f"Saving {stored.name}"
        with ExitStack() as stack:
            if source is None:
                earlier = stack.enter_context(open_archive(self._held_in[stored.member], blaming=False))
            reading = stack.enter_context(source.open("rb") if source else earlier.open(stored.member))
            writing = stack.enter_context(archive.open(_member(stored.member, size), "w"))
            if pour(reading, writing, doing, size, self._progress) != stored.sha256:
                raise refusal("", f"{stored.name} changed while it was being saved. Save again.")

    def _check_limits(self, contents: dict[str, bytes]) -> None:
        """What could not be opened again is not written."""
        sizes = [each.size or 0 for each in self.inputs if each.included]
        members = {name: len(content) for name, content in contents.items()}
        text = max(members[name] for name in (layout.MANIFEST, layout.HISTORY, layout.REVIEW))
        if reason := layout.past_the_limits(sizes, len(self.inputs), members, text):
            raise refusal("", f"The study {reason}. Split it into several, or save it without patient data.")


def _member(name: str, size: int) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name, datetime.now().timetuple()[:6])
    member.compress_type = zipfile.ZIP_DEFLATED if size <= LARGEST_COMPRESSED else zipfile.ZIP_STORED
    member.file_size, member.external_attr = size, 0o600 << 16
    return member
