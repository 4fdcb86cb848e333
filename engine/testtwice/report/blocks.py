"""What a report is made of, before it is laid out. All text is plain, never markup."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Literal

from testtwice.display.shapes import Figure, KeyNumber, Statement, Table, Tone


@dataclass(frozen=True)
class Heading:
    """In the PDF it is numbered, and has a bookmark."""

    title: str
    kind: Literal["section", "subsection", "appendix"] = "section"


@dataclass(frozen=True)
class Prose:
    """A paragraph. Statements that are not plain are in bold."""

    statements: tuple[Statement, ...]
    bullet: bool = False
    link: tuple[str, str] | None = None  # closing words, and the title of the heading that they lead to


@dataclass(frozen=True)
class Numbered:
    """An item of the request to the sponsor, which is written for Word alone."""

    text: str
    beneath: tuple[str, ...]


@dataclass(frozen=True)
class Remark:
    """A small line that stays with the heading above it, such as whom a section is about."""

    text: str


@dataclass(frozen=True)
class VerdictPanel:
    """The panel on page one."""

    state: str
    tone: Tone
    sentence: str
    statements: tuple[Statement, ...] = ()
    large: bool = True  # whether its sentence is


@dataclass(frozen=True)
class KeyNumbers:
    """The large numbers on page one, side by side."""

    numbers: tuple[KeyNumber, ...]


@dataclass(frozen=True)
class TitlePanel:
    """The title on page one, with each fact's name and value beneath it."""

    title: str
    facts: tuple[tuple[str, str], ...]
    question: str = ""


@dataclass(frozen=True)
class Listing:
    """A plan's text, set line for line."""

    text: str


@dataclass(frozen=True)
class Signatures:
    """Lines to sign and date on."""

    signers: tuple[tuple[str, str], ...]  # each role, with its name if known


# A plain string is a paragraph, and None is nothing.
Block = (
    Heading
    | Prose
    | Numbered
    | Remark
    | str
    | Table
    | Figure
    | TitlePanel
    | VerdictPanel
    | KeyNumbers
    | Listing
    | Signatures
    | None
)


@dataclass(frozen=True)
class PageOne:
    """One form of page one, with the sections that hold what it had no room for."""

    page: tuple[Block, ...]
    overleaf: tuple[Block, ...] = ()


@dataclass(frozen=True)
class ReportDocument:
    """A whole report, ready to be laid out."""

    title: str
    author: str
    mark: str  # these three are on every page
    header: str
    footer: str
    summaries: tuple[PageOne, ...]  # ever shorter: page one gets the first that fits
    body: tuple[Block, ...]


def subsection(title: str) -> Heading:
    """A heading within the current section."""
    return Heading(title, "subsection")


def headed(heading: Heading, blocks: Iterable[Block]) -> tuple[Block, ...]:
    """Nothing at all, where there is nothing to head."""
    content = tuple(filter(None, blocks))
    return (heading, *content) if content else ()


def led(lead: str, text: str) -> Prose:
    """A paragraph that opens with `lead` in bold."""
    return Prose((Statement(lead, "verdict"), Statement(text)))


def bullet(text: str) -> Prose:
    """One item of a list."""
    return Prose((Statement(text),), bullet=True)


def texts_in(part: object) -> Iterator[str]:
    """Every string in a document, or in any part of one."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, tuple):
        for item in part:
            yield from texts_in(item)
    elif is_dataclass(part):
        for field in fields(part):
            yield from texts_in(getattr(part, field.name))
