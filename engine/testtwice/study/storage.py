"""Where an open study lives: its file, and the private folder that holds its unpacked inputs."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO

from msgspec import Struct, field
from msgspec.structs import replace

from testtwice.core.errors import Problem, refusal
from testtwice.core.progress import Progress
from testtwice.core.temporary_files import claim, remove, sweep, temporary_name
from testtwice.plan.files import input_paths
from testtwice.plan.keys import file_keys, value_at
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Study
from testtwice.study.manifest import FORMAT, StoredInput
from testtwice.study.rules import KeyOf

PRIVATE = "testtwice-study-"
CHUNK = 1 << 20
FILES_SEARCHED = 50_000


class Storage(Struct, frozen=True):
    """An open study's file, and where each of its inputs was unpacked or which are absent."""

    path: str | None = None
    stamp: str | None = None  # of the file as last read or written, which tells when another window has saved it
    patient_data: bool = True
    folder: str | None = None
    inputs: dict[str, StoredInput] = field(default_factory=dict)  # by path within `folder`
    absent: frozenset[str] = frozenset()
    altered: tuple[str, ...] = ()  # a sentence for each part that does not fit its hash, or the history
    format: int = FORMAT  # of the file

    def files_read(self, study: Study) -> list[Path]:
        """The data files of all its analyses, and all that were unpacked or found for it. No output may replace one."""
        return [*(path for each in study.analyses for path in input_paths(each.plan)), *map(Path, self.inputs)]

    def lacking(self, plan: Plan, remedy: str) -> list[Problem]:
        """A problem for each file that the plan needs and the study does not hold."""
        return [
            Problem(key, f"This study does not hold {Path(path).name}. {remedy}")
            for key in file_keys(plan)
            if (path := value_at(plan, key)) in self.absent
        ]


def new_private_folder() -> Path:
    """A temporary folder that only this user can read. The caller removes it."""
    sweep_private_folders()
    try:
        folder = Path(tempfile.gettempdir(), temporary_name(PRIVATE))
        claim(folder)
        folder.mkdir(mode=0o700)
    except OSError as error:
        raise refusal("", f"No temporary folder can be made ({error.strerror}). Free some disk space.") from error
    return folder


@contextmanager
def private_folder() -> Iterator[Path]:
    """A new private folder, which is removed afterwards."""
    folder = new_private_folder()
    try:
        yield folder
    finally:
        remove_private_folder(folder)


def sweep_private_folders() -> None:
    """Remove those that a crash left behind."""
    with suppress(OSError):
        sweep(Path(tempfile.gettempdir()), PRIVATE)


def remove_private_folder(folder: Path | str | None) -> None:
    """With all that it holds. None is passed over."""
    if folder is not None:
        remove(Path(folder))


def place_in(folder: Path, stored: StoredInput) -> Path:
    """Where an input is unpacked: under its hash, so that two files of one name do not collide."""
    name = stored.name
    if os.name == "nt":  # where a colon names another stream, and CON a device
        name = re.sub(r'[<>:"|?*]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))', "_", name, flags=re.IGNORECASE)
    return folder / (stored.sha256 or "unknown")[:16] / name


def pour(source: IO[bytes], target: IO[bytes] | None, doing: str, size: int, progress: Progress) -> str:
    """Copy a stream, and give its SHA-256."""
    digest, done = hashlib.sha256(), 0
    while chunk := source.read(CHUNK):
        digest.update(chunk)
        if target is not None:
            target.write(chunk)
        done += len(chunk)
        progress(doing, done / max(size, 1))
    return digest.hexdigest()


def hash_of(path: Path, progress: Progress) -> str | None:
    """None where there is no file to be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return pour(stream, None, f"Checking {path.name}", path.stat().st_size, progress)
    return None


def sealing_keys(usable: Callable[[str], bool]) -> KeyOf:
    """A function from a data file's path to its key, or to None if the file is not `usable` or cannot be read."""

    @cache
    def key_of(path: str) -> bytes | None:
        with suppress(OSError):
            if usable(path):
                with Path(path).open("rb") as stream:
                    return hashlib.file_digest(stream, "blake2b").digest()
        return None

    return key_of


def find_inputs(storage: Storage, places: Iterable[Path], progress: Progress) -> Storage:
    """Look among these files and folders for what the study lacks, under any name, and copy it in."""
    absent = set(storage.absent)
    for candidate in islice(_files_in(places, progress), FILES_SEARCHED):
        with suppress(OSError):
            size = candidate.stat().st_size
            likely = [
                path
                for path in absent
                if (stored := storage.inputs[path]).sha256
                and (stored.size == size or (stored.size is None and stored.name == candidate.name))
            ]
            sha256 = hash_of(candidate, progress) if likely else None
            absent -= {
                path
                for path in likely
                if storage.inputs[path].sha256 == sha256 and _copied(candidate, Path(path), progress) == sha256
            }
        if not absent:
            break
    return replace(storage, absent=frozenset(absent))


def _files_in(places: Iterable[Path], progress: Progress) -> Iterator[Path]:
    for place in places:
        yield place
        for folder, _, names in os.walk(place):
            progress("Looking for the data files", None)
            yield from (Path(folder, name) for name in names)


def _copied(source: Path, target: Path, progress: Progress) -> str:
    try:
        target.parent.mkdir(exist_ok=True)
        with source.open("rb") as reading, target.open("wb") as writing:
            return pour(reading, writing, f"Copying {source.name}", source.stat().st_size, progress)
    except OSError as error:
        raise refusal("", f"{source.name} cannot be copied ({error.strerror}). Free some disk space.") from error
