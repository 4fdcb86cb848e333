"""A model's settings, declared once. The window's form and the check for stray settings are both made from these."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Setting:
    """One key under [model]. Its subclass decides which editor the window gives it."""

    name: str  # its field under [model]
    label: str
    meaning: str  # a sentence, for its tooltip
    noun: str  # as a sentence begins: "A horizon"
    instead: str = field(default="", kw_only=True)  # what serves its purpose under another model

    @property
    def key(self) -> str:
        return f"model.{self.name}"

    @property
    def fields(self) -> tuple[str, ...]:
        return (self.name,)


@dataclass(frozen=True)
class Number(Setting):
    """A number in the outcome's own units."""


@dataclass(frozen=True)
class ColumnSetting(Setting):
    """One of the trial's columns. With `when_empty`, which names that choice, there may be none."""

    when_empty: str | None = None


@dataclass(frozen=True)
class OneOf(Setting):
    """One of a few options, each a label and a value. A plan that leaves it unset has the first."""

    options: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ColumnsSetting(Setting):
    """Any of the trial's columns; or, with `among`, any of those that another setting lists."""

    when_empty: str = "None"
    among: str | None = None


@dataclass(frozen=True)
class EventFlag(Setting):
    """A column, and which of its values is the event. It is held as `event` or as `censored`."""

    @property
    def fields(self) -> tuple[str, ...]:
        return "event", "censored"


@dataclass(frozen=True)
class VisitColumn(Setting):
    """The column of long data that holds the visit. Choosing another clears the visits that were chosen."""


@dataclass(frozen=True)
class VisitList(Setting):
    """Any of that column's visits, in order."""


@dataclass(frozen=True)
class TestedVisit(Setting):
    """One of the visits in use."""


@dataclass(frozen=True)
class Shifts(Setting):
    """A tick, and then a shift of the missing outcomes for each arm."""


@dataclass(frozen=True)
class OfSources(Setting):
    """One that is set in the table of sources, beside what each source has for it."""


ADJUST = ColumnsSetting(
    "adjust",
    "Adjust for",
    "The baseline covariates of the sponsor's model. Never anything measured after randomisation.",
    "Adjustment",
    when_empty="Nothing",
)
CATEGORICAL = ColumnsSetting(
    "categorical",
    "Treat as categories",
    "Covariates whose numbers are codes, such as a site. Text is always treated as categories.",
    "A list of categories",
    when_empty="Text columns only",
    among="adjust",
)
MISSING_SHIFT = Shifts(
    "missing_shift",
    "Sensitivity to missing outcomes",
    "Shows how much worse those with no outcome could fare before the claim fails.",
    "A missing shift",
)
EVENT_FLAG = EventFlag(
    "event",
    "Event flag",
    "The column that tells a time that ends in an event from one that is censored.",
    "An event or censoring flag",
)


CLOCK = (
    Number(
        "landmark",
        "Landmark, if any",
        "Leaves out everyone whose time does not exceed it, and starts the clock again there.",
        "A landmark",
    ),
    OfSources("follow_up", "Follow-up", "Censors everyone at this time, counted from time zero.", "A cut of follow-up"),
    OfSources("unit", "Unit of time", "Every source's times are converted to it.", "A unit of time"),
)
WINDOWS = OfSources("windows", "Visit windows", "The study days that may stand for each visit.", "A visit's window")
