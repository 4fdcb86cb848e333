"""The few kinds of thing that can be shown. All text is plain, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Role = Literal["rct_only", "borrowing", "combined", "threshold", "bound", "context"]
Tone = Literal["good", "caution", "bad", "plain"]  # of a verdict, for the claim


@dataclass(frozen=True)
class Style:
    """How the marks of one role are drawn, in the window and in the report."""

    on_light: str
    on_dark: str
    width: float
    dashes: tuple[float, ...]  # in line widths
    symbol: Literal["circle", "square", "diamond", "triangle", "wedge", "cross"]
    hatching: tuple[int, ...]  # the angles of the lines across a shaded area, in degrees


# Okabe and Ito's colours; the dashes, symbols and hatching say the same without colour.
STYLES: dict[Role, Style] = {
    "rct_only": Style("#007a5a", "#3ecfa5", 2.0, (4, 2), "square", (45,)),
    "borrowing": Style("#c75200", "#ffa45c", 2.0, (1, 1.5), "diamond", (135,)),
    "combined": Style("#0065a0", "#6cc0f5", 2.8, (), "circle", ()),
    "threshold": Style("#333333", "#d8d8d8", 1.0, (), "triangle", (45, 135)),
    "bound": Style("#8a3f7a", "#e3a6d3", 2.0, (7, 1.5, 1.5, 1.5), "wedge", (90,)),
    "context": Style("#767676", "#a8a8a8", 1.0, (3, 3), "cross", (0,)),
}


@dataclass(frozen=True)
class Statement:
    """One sentence of a verdict."""

    text: str
    tone: Literal["plain", "verdict", "alarm"] = "plain"
    detail: bool = False  # a report prints it with the verdict; the window leaves it to the step with its figure


@dataclass(frozen=True)
class Table:
    """Rows of cells that are already printed as text."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""
    text_columns: int = 1  # the others hold numbers
    strong_rows: tuple[int, ...] = ()  # the indexes of those in bold, such as the test that governs
    lists_subjects: bool = False  # it is there to name them, so an export of it keeps their ids


@dataclass(frozen=True)
class KeyNumber:
    """A number that is shown large, such as the tipping point."""

    caption: str  # above it: "Tipping point"
    value: str  # "0.245", or a word or two where there is no number: "None"
    detail: str  # a few words beneath it: "of the combined test"
    explanation: str  # a sentence for someone who has never met the term


@dataclass(frozen=True)
class Axis:
    """Always linear: a logarithmic one is given logarithms, and ticks that name them."""

    label: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]
    of_ratios: bool = False  # its positions are the logarithms of ratios

    def share(self, position: float) -> float:
        """How far along it a position lies, from 0 to 1. One beyond the axis is held at its end."""
        return min(max((position - self.low) / (self.high - self.low), 0.0), 1.0)


@dataclass(frozen=True)
class Line:
    """A curve through these points."""

    role: Role
    x: Sequence[float]
    y: Sequence[float]
    legend: str = ""
    solid: bool = False
    label: str = ""  # written to the right of the plot, level with the curve's end, in place of a legend


@dataclass(frozen=True)
class Points:
    """A symbol at each of these points."""

    role: Role
    x: Sequence[float]
    y: Sequence[float]
    legend: str = ""
    label: str = ""  # written just below the first point: to its right, or to its left where there is no room
    label_beside: bool = False  # and not beneath, where a neighbouring point could seem to own it


@dataclass(frozen=True)
class Ticks(Points):
    """Points drawn as short upright strokes, such as the censored times on a survival curve."""


@dataclass(frozen=True)
class Rule:
    """A line across the whole plot."""

    role: Role
    position: float
    vertical: bool
    legend: str = ""
    label: str = ""  # written above the plot, at the top of a vertical rule


@dataclass(frozen=True)
class Band:
    """A shaded range of x."""

    role: Role
    low: float
    high: float
    legend: str = ""
    label: str = ""  # written at the top of the plot, just inside the band's high end, if there is room
    label_beyond: str = ""  # and just outside it. A band of no width is only this label


@dataclass(frozen=True)
class Area:
    """A shaded polygon."""

    role: Role
    x: Sequence[float]
    y: Sequence[float]
    legend: str = ""


@dataclass(frozen=True)
class Labels:
    """Short texts, each centred on its point, such as the numbers at risk."""

    role: Role
    x: Sequence[float]
    y: Sequence[float]
    texts: Sequence[str]
    legend: str = ""  # never drawn: a tick names the row


Mark = Line | Points | Rule | Band | Area | Labels


@dataclass(frozen=True)
class IntervalRow:
    """An estimate with its interval. Whatever lies beyond the axis is cut off there, with an arrowhead."""

    name: str
    estimate: float
    low: float
    high: float
    strong: bool = False


@dataclass(frozen=True)
class IntervalRows:
    """Named rows between a plot and its x axis. The plot's bands and vertical rules run on through them."""

    title: str
    rows: tuple[IntervalRow, ...]


@dataclass(frozen=True)
class Figure:
    """A plot. Its caption says in words what it shows, for a reader who cannot see it."""

    title: str
    caption: str
    x: Axis
    y: Axis
    marks: tuple[Mark, ...]
    table: Table | None = None  # the same as a table, where the marks' own coordinates would not do
    beneath: IntervalRows | None = None


@dataclass(frozen=True)
class ForestRow:
    """A heading, a row with a `note` of why it is empty, or a row of `cells` with its estimates."""

    label: str
    cells: tuple[str, ...] = ()
    estimate: tuple[float, ...] = ()  # positions: of the point, and then of any limits
    trial_alone: tuple[float, ...] | None = None
    trial_cell: str = ""  # the same in words
    heading: bool = False
    note: str = ""
    strong: bool = False  # the row that the others are compared with
    stands_out: bool = False
    key: int | None = None  # what opening the row opens


@dataclass(frozen=True)
class Forest(Figure):
    """Rows of estimates on the x axis, each with its label to the left and its cells to the right."""

    legend: str = ""
    columns: tuple[str, ...] = ()
    rows: tuple[ForestRow, ...] = ()


@dataclass(frozen=True)
class Section:
    """The window shows it as a tab, and the report as a subsection. A string is a paragraph."""

    name: str  # a lasting one, which also names its widgets
    title: str
    parts: tuple[str | Table | Figure, ...]
