"""The results that a study keeps for an analysis. They are never rewritten while its plan and files stand.

They are compared, and cleared of subjects, as JSON, so that an earlier version's keep their own keys and numbers.
"""

import math
import platform
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from typing import Annotated, Any

import msgspec
from msgspec import Struct

from testtwice.core.cautions import WITHHELD
from testtwice.core.version import VERSION
from testtwice.core.wording import counted, quoted
from testtwice.results.analysis import TippingPoint, Verdict
from testtwice.results.design import DesignResults, Document
from testtwice.study.manifest import readable_json, sha256_of

RELATIVE = 1e-9
ROUNDING_NOISE = 1e-13  # what a difference that is truly 0 comes out as, which no relative tolerance allows for


@dataclass(frozen=True)
class Difference:
    """One value that is not the same, under a key such as `groups.treated.n`."""

    key: str
    stored: Any
    fresh: Any

    def __str__(self) -> str:
        return f"{self.key} is {_shown(self.stored)} in the study, and {_shown(self.fresh)} when recomputed."


def differences(
    stored: Any, fresh: Any, *, ignored: Container[str] = (), new_keys_allowed: bool = False, key: str = ""
) -> Iterator[Difference]:
    """Numbers may differ by rounding. What stands under a name in `ignored` is not compared, at any depth."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        names = stored if new_keys_allowed else stored | fresh
        parts = [(stored.get(name), fresh.get(name), f"{key}.{name}") for name in names if name not in ignored]
    elif isinstance(stored, list | tuple) and isinstance(fresh, list | tuple) and len(stored) == len(fresh):
        parts = [(old, new, f"{key}[{index}]") for index, (old, new) in enumerate(zip(stored, fresh, strict=True))]
    else:
        parts = []
        if not _equal(stored, fresh, key):
            yield Difference(key, stored, fresh)
    for old, new, inner in parts:
        yield from differences(old, new, ignored=ignored, new_keys_allowed=new_keys_allowed, key=inner.lstrip("."))


def _equal(stored: Any, fresh: Any, key: str) -> bool:
    if type(fresh) is float and (type(stored) is float or (type(stored) is int and abs(stored) < 2**63)):
        both_zero = "p_value" not in key and max(abs(stored), abs(fresh)) < ROUNDING_NOISE
        return both_zero or math.isclose(stored, fresh, rel_tol=RELATIVE)
    return bool(stored == fresh) and isinstance(stored, bool) == isinstance(fresh, bool)


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple | dict):
        return f"a list of {counted(len(value), 'item')}"
    if value is None:
        return "absent"
    return quoted(value) if isinstance(value, str) else str(value).lower()


PAIRS = "pairs"  # the one part of the results that lists subjects
CODES = frozenset({"verdict", "kind", "group", "unit", "against", "key", "sha256"})  # the engine's own fixed words
NAMES = frozenset({"name", "source", "column", "omitted", "trial_only"})  # of files, sources and columns

_SWEEPS = {"along_bounds", "along_weights"}  # long lists of numbers and codes
_NO_FREE_TEXT = CODES | NAMES | _SWEEPS | {PAIRS}


class Disclosable(Struct, frozen=True):
    """What the data showed to be harmless. A study keeps it, so that a copy can be made without computing again."""

    texts: dict[str, str]  # each sentence and label of the results, and how it reads without subjects
    private_settings: tuple[str, ...] | None = None  # keys of the rules that name subjects; None if not known

    @classmethod
    def of(cls, results: Struct, without_subjects: Struct, private_settings: tuple[str, ...]) -> "Disclosable":
        """From the results, and the same results as `Findings.without_subjects` gives them."""
        texts: dict[str, str] = {}
        for full, public in _texts_side_by_side(results, without_subjects):
            if texts.get(full, full) == full:  # a text that is private anywhere is so everywhere
                texts[full] = public
        return cls(texts, tuple(sorted(private_settings)))


def rewritten(node: Any, rewrite: Callable[[str, str], str], key: str = "") -> Any:
    """Without the pairs. Numbers and codes stay, and each other text becomes `rewrite(its key, text)`."""
    if isinstance(node, dict):
        return {name: [] if name == PAIRS else rewritten(value, rewrite, name) for name, value in node.items()}
    if isinstance(node, list):
        return [rewritten(item, rewrite, key) for item in node]
    if isinstance(node, str) and key not in CODES:
        return rewrite(key, node)
    return node


def without_text(document: dict[str, Any]) -> Any:
    """What results and their copy without subjects have in common."""
    return rewritten(document, lambda key, text: "")


def texts_in(document: dict[str, Any]) -> list[tuple[str, str]]:
    """Each text with its key."""
    found = []

    def note(key: str, text: str) -> str:
        found.append((key, text))
        return text

    rewritten(document, note)
    return found


def matched_sha256(document: dict[str, Any]) -> str:
    """The one hash that stands for the matched pairs."""
    matches = (document.get("matching"), (document.get("own_match") or {}).get("matching"))
    pairs = [[[pair["treated"], pair["external"]] for pair in match[PAIRS]] for match in matches if match]
    return sha256_of(msgspec.json.encode(pairs))


def _texts_side_by_side(full: Any, public: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each free text of the results, with the one that stands in its place in the results without subjects."""
    if type(full) is not type(public) or key in _NO_FREE_TEXT:
        return
    if isinstance(full, str):
        yield full, public
    elif isinstance(full, Struct):
        for name in full.__struct_fields__:
            yield from _texts_side_by_side(getattr(full, name), getattr(public, name), name)
    elif isinstance(full, tuple) and len(full) == len(public):
        for item, public_item in zip(full, public, strict=True):
            yield from _texts_side_by_side(item, public_item, key)


PRODUCT = "TestTwice"
_Limit = Annotated[float, msgspec.Meta(ge=-1e300, le=1e300)]  # no axis could span more


class _Size(Struct, frozen=True):
    n: int
    events: int | None = None


class _Sizes(Struct, frozen=True):
    treated: _Size
    control: _Size | None  # a single arm has none
    external: _Size

    def __str__(self) -> str:
        return " / ".join(f"{group.n if group else 0:,}" for group in (self.treated, self.control, self.external))

    @property
    def events(self) -> str:
        """In the same order. Empty where the outcome has none."""
        counts = [group.events if group else 0 for group in (self.treated, self.control, self.external)]
        return "" if None in counts else " / ".join(f"{count:,}" for count in counts)


class BriefTest(Struct, frozen=True):
    """As results store it: on a ratio scale, the estimate, the interval and the tipping point are ratios."""

    p_value: float
    reject: bool
    interval: tuple[_Limit, _Limit] | None
    estimate: float | None = None
    std_error: float | None = None
    tipping_point: TippingPoint | None = None


class _Decision(Struct, frozen=True):
    reject: bool


class Brief(Struct, frozen=True):
    """What a comparison shows: keys of the public contract, which results of any version have."""

    groups: _Sizes
    rct_only: BriefTest | None  # a single arm has only the one test
    borrowing: BriefTest
    combined: BriefTest | None
    verdict: Verdict
    sponsor_method: _Decision | None = None

    @property
    def deciding(self) -> BriefTest:
        """The test that gives the verdict."""
        return self.combined or self.borrowing

    @property
    def leading(self) -> BriefTest:
        """The test whose estimate is quoted: the trial's own, or a single arm's against the external controls."""
        return self.rct_only or self.borrowing

    def governing(self, prespecified: str | None) -> BriefTest:
        """The test that the sponsor pre-specified, if it is one of the three, and otherwise the deciding one."""
        return {"rct-only": self.rct_only, "borrowing": self.borrowing}.get(prespecified or "") or self.deciding

    def shows_claim(self, prespecified: str | None) -> bool:
        """By the test that governs. What imbalance explains is not shown, however small its p-value."""
        sponsors = self.sponsor_method if prespecified == "sponsor-method" else None
        return (sponsors or self.governing(prespecified)).reject and self.verdict != "explained-by-imbalance"


@dataclass(frozen=True)
class Recorded:
    """An analysis's results, with the versions that computed them."""

    results: Document | bytes  # bytes are the JSON as it was stored
    brief: Brief | None  # None for a design
    versions: dict[str, str]
    matched_sha256: str | None = None  # stands for the pairs, where the results hold no subject
    disclosable: Disclosable | None = None
    superseded: bool = False  # computing them again gave other numbers, as after a correction; this is never saved

    @classmethod
    def of(cls, results: Document, disclosable: Disclosable | None = None) -> "Recorded":
        """Results that were computed just now."""
        brief = None if isinstance(results, DesignResults) else msgspec.convert(results, Brief, from_attributes=True)
        return cls(results, brief, versions(), None, disclosable)

    @classmethod
    def stored(
        cls,
        content: bytes,
        versions: dict[str, str],
        matched_sha256: str | None,
        disclosable: Disclosable | None = None,
    ) -> "Recorded":
        """Results from a file. Where they hold no subject, all their text may be disclosed."""
        try:
            brief = msgspec.json.decode(content, type=Brief)
        except msgspec.ValidationError:
            brief = None
        if matched_sha256 is not None:
            texts = {text: text for _, text in texts_in(msgspec.json.decode(content))}
            disclosable = Disclosable(texts)
        return cls(content, brief, versions, matched_sha256, disclosable)

    @property
    def json(self) -> bytes:
        return self.results if isinstance(self.results, bytes) else self.results.to_json().encode()

    def knowing(self, disclosable: Disclosable) -> "Recorded":
        """The same results, with what computing them again has shown to be harmless."""
        known = self.disclosable.texts if self.disclosable else {}
        return replace(self, disclosable=Disclosable(known | disclosable.texts, disclosable.private_settings))

    def without_subjects(self, without_ids: Callable[[str], str] = str) -> "Recorded":
        """A sentence or label that `disclosable` does not vouch for is withheld whole. `without_ids` gets the rest."""
        document, texts = msgspec.json.decode(self.json), self.disclosable.texts if self.disclosable else {}
        kept = rewritten(document, lambda key, text: without_ids(text if key in NAMES else texts.get(text, WITHHELD)))
        return Recorded.stored(readable_json(kept), self.versions, self.matched_sha256 or matched_sha256(document))

    def is_copy_of(self, whole: "Recorded") -> bool:
        """Whether these are the same results, from the same version, but without their subjects."""
        if self.matched_sha256 is None or self.versions.get(PRODUCT) != whole.versions.get(PRODUCT):
            return False
        own, other = msgspec.json.decode(self.json), msgspec.json.decode(whole.json)
        same_match = self.matched_sha256 == matched_sha256(other)
        return same_match and not any(differences(without_text(own), without_text(other)))


def agree(stored: Brief | None, fresh: Brief | None) -> bool:
    """Whether the main results are the same, but for rounding."""
    old, new = msgspec.to_builtins(stored), msgspec.to_builtins(fresh)
    return stored == fresh or not any(differences(old, new, ignored={"events"}))  # which an earlier version may lack


@cache
def versions() -> dict[str, str]:
    """Of the product, Python, the system, and the libraries that could change a number."""
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "pyreadstat", "python-calamine")}
    system = f"{platform.system()} {platform.machine()}"
    return {PRODUCT: VERSION, "Python": platform.python_version(), **libraries, "system": system}
