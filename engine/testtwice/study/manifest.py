"""The layout of a study file, and its limits. docs/results.md states the same."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

FORMAT = 3
ENDING = ".ttstudy"
MANIFEST, HISTORY, REVIEW = "study.json", "history.json", "review.json"
PLAN, RESULTS, DISCLOSABLE = "plan.toml", "results.json", "disclosable.json"  # of each analysis

LARGEST_INDEX = 4_000_000  # the zip's own list of its members
LARGEST_TEXT = 50_000_000  # the manifest, or the history
LARGEST_RESULTS = 1_000_000_000  # of all analyses together
LARGEST_INPUT = 5_000_000_000
LARGEST_INPUTS = 50_000_000_000
LARGEST_PICTURES = 500_000_000  # together
MOST_INPUTS = 1000


class StoredInput(Struct, frozen=True):
    """A data file that the study names, and holds if it is `included`."""

    name: str
    sha256: str | None  # None for a file that was named, but never found
    size: int | None
    included: bool
    folder: str  # where it was when first saved: only a hint

    @property
    def member(self) -> str:
        return f"inputs/{(self.sha256 or 'unknown')[:16]}/{self.name}"


class StoredResults(Struct, frozen=True):
    """The hashes of an analysis's results, and the versions that computed them."""

    sha256: str
    versions: dict[str, str]
    matched_sha256: str | None = None
    disclosable_sha256: str | None = None  # from format 2, in a study with patient data


class StoredAnalysis(Struct, frozen=True):
    """An analysis as the manifest lists it. Its plan and its results are members of their own."""

    name: str
    primary: bool
    notes: str
    plan_sha256: str
    results: StoredResults | None
    notes_sha256: str | None = None  # from format 2


class Manifest(Struct, frozen=True):
    """The study file's list of its contents, with a hash of each part."""

    format: int
    saved_at: str
    saved_by: str
    versions: dict[str, str]
    patient_data: bool
    current: int
    analyses: tuple[StoredAnalysis, ...]
    inputs: tuple[StoredInput, ...]
    history_sha256: str
    # From format 2.
    conclusion: str = ""
    conclusion_sha256: str | None = None
    names_sha256: str | None = None
    review_sha256: str | None = None  # from format 3


def sha256_of(content: bytes | str) -> str:
    """Text is hashed as UTF-8."""
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def names_sha256(analyses: tuple[StoredAnalysis, ...], saved_at: str, saved_by: str, format: int) -> str:
    """Of each analysis's name and whether it is primary, and of who saved the study and when.

    From format 3 it covers which analyses have results, so that none can be taken out unnoticed.
    """
    parts: list[object] = [[(each.name, each.primary) for each in analyses], saved_at, saved_by]
    if format >= 3:
        parts.append([each.results is not None for each in analyses])
    return sha256_of(msgspec.json.encode(parts))


def past_the_limits(included: list[int], inputs: int, members: dict[str, int], text: int = 0) -> str | None:
    """From the sizes of the included inputs, the count of all, each member's size, and that of the longest text."""
    results = sum(size for name, size in members.items() if name.endswith(RESULTS))
    pictures = sum(size for name, size in members.items() if name.startswith("pictures/"))
    limits = (
        (max(included, default=0) > LARGEST_INPUT, "holds a data file of more than 5 GB"),
        (sum(included) > LARGEST_INPUTS, "holds more than 50 GB of data"),
        (inputs > MOST_INPUTS, f"names more than {MOST_INPUTS:,} data files"),
        (results > LARGEST_RESULTS, "holds more than 1 GB of results"),
        (pictures > LARGEST_PICTURES, "holds more than 500 MB of pictures"),
        (text > LARGEST_TEXT, "holds more than 50 MB of notes or history"),
    )
    return next((f"{reason}, which is the limit" for past, reason in limits if past), None)


def analysis_member(index: int, name: str) -> str:
    """Where in the zip the `PLAN`, `RESULTS` or `DISCLOSABLE` of the analysis at `index` lies."""
    return f"analyses/{index + 1}/{name}"


def picture_member(sha256: str) -> str:
    """Where in the zip the picture of a traced curve lies."""
    return f"pictures/{sha256[:16]}.png"


def as_plan_path(stored: StoredInput) -> str:
    """From the plan's own folder, so that an unzipped study can be run."""
    return f"../../{stored.member}"


def bare_name(name: str) -> str:
    """A name that can only ever be a file in one folder."""
    return re.sub(r"[/\\\x00-\x1f]|^\.*$", "_", name)


def readable_json(content: object) -> bytes:
    """Indented, since a study can be read without the product."""
    return msgspec.json.format(msgspec.json.encode(content)) + b"\n"


def is_study(path: Path) -> bool:
    """By its ending; or by its first member, since mail and archives rename files."""
    with suppress(OSError):
        if path.suffix.lower() != ENDING and path.is_file():
            with path.open("rb") as stream:
                start = stream.read(30 + len(MANIFEST))
            return start.startswith(b"PK") and start.endswith(MANIFEST.encode())
    return path.suffix.lower() == ENDING
