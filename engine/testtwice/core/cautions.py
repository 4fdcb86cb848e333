"""Cautions: what can be analysed, but could mislead. Ranking, shortening, placing and redacting one read its fields."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum

WITHHELD = "(withheld)"


@dataclass(frozen=True)
class Private:
    """Text that could name a subject or give one subject's value, such as an id, a date of birth or a measurement."""

    text: str


@dataclass(frozen=True, init=False)
class Sentence:
    """Pieces of text in order, as in `Sentence(f"{name} holds ", Private(quoted(value)), ".")`."""

    parts: tuple[str | Private, ...]

    def __init__(self, *parts: "str | Private | Sentence") -> None:
        flat = [piece for part in parts for piece in (part.parts if isinstance(part, Sentence) else (part,))]
        object.__setattr__(self, "parts", tuple(piece for piece in flat if piece))

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __str__(self) -> str:
        return "".join(part.text if isinstance(part, Private) else part for part in self.parts)

    def without_subjects(self) -> "Sentence":
        return Sentence(*(WITHHELD if isinstance(part, Private) else part for part in self.parts))


Edits = tuple[tuple[str, object], ...]  # each plan key, with its new value or a change to it


class Severity(IntEnum):
    """Gravest first."""

    GRAVE = 0  # the set-up may be wrong, and the verdict with it
    SERIOUS = 1  # the set-up is as meant, but the tests may be biased or reject too often
    NOTE = 2  # something was done or found that the reviewer should know of


@dataclass(frozen=True)
class Question:
    """What only the reviewer can settle. The caution that carries it is the evidence.

    Any stage may raise one, from any kind of input. Until it is answered there is no verdict (`analysis/road.py`).
    """

    asks: str
    remedy: str = "Yes: let me correct it"  # on the button that mends the plan
    edits: Edits = ()  # what that button does. With none, it only leads to the caution's setting
    denial: str = "No, it is right"  # on the button that says the plan is right as it is
    # An answer is to this column or value, and lapses if one of these settings or files changes.
    about: str = ""
    depends_on: tuple[str, ...] = ()
    files: tuple[str, ...] = ()  # their SHA-256
    by_hand: str = ""  # for a plan's author, where the edits leave a choice to be made: "set `event` under [model]"
    holds_commands: bool = True  # False where the plan's default is a sound one, and only the window asks


@dataclass(frozen=True)
class Caution:
    """The headline must make sense alone, since a crowded page leaves the detail out."""

    kind: str  # a lasting name, such as "treated-in-pool", for code and tests to know it by
    severity: Severity
    key: str  # the setting that it concerns, such as "external.0.where"
    headline: str | Sentence
    detail: str | Sentence = ""
    question: Question | None = None

    def __str__(self) -> str:
        return f"{self.headline} {self.detail}".strip()

    def without_subjects(self) -> "Caution":
        headline, detail = (Sentence(text).without_subjects() for text in (self.headline, self.detail))
        return replace(self, headline=headline, detail=detail, question=None)


def gravest_first(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """Each once. Those of one severity keep their order."""
    distinct: dict[str, Caution] = {}
    for caution in sorted(cautions, key=lambda caution: caution.severity):
        distinct.setdefault(str(caution), caution)
    return tuple(distinct.values())
