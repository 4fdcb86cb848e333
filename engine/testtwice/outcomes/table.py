"""The analysis table: a row for each subject, and all that an outcome model or an export ever sees of the data."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Ints, Mask, Texts
from testtwice.core.cautions import Caution
from testtwice.core.errors import refusal
from testtwice.core.wording import quoted
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.cohort.events import events_of, first_outcome, in_all, require_uncensored, require_zero_one
from testtwice.data.cohort.selection import Subjects
from testtwice.data.cohort.visits import Schedule
from testtwice.outcomes.kaplan_meier import KaplanMeier, tied_times
from testtwice.plan.schema import ModelSettings

TREATED, CONTROL, EXTERNAL = range(3)
GROUP_NAMES = "Treated", "Trial controls", "External controls"
MOST_EVENTS = 1_000_000  # for one subject
FROM_THE_START = -1.0  # as an entry. One of 0 would miss an event at time 0
EXPOSURE_KEY = "model.exposure"
EXPOSURE_RANGE = 1e-30, 1e30


class Shape(Enum):
    """The outcome that a model needs."""

    ONE_VALUE = auto()  # for each subject, and never a censored time
    ZERO_OR_ONE = auto()
    COUNT = auto()  # with any exposure
    TIME_AND_FLAG = auto()
    VALUE_AT_EACH_VISIT = auto()  # long data, whose visits are in the settings


@dataclass(frozen=True, eq=False)
class AnalysisTable:
    """The treated, then the trial's controls, then the whole pool of external controls.

    Its values have been checked for the model's shape of outcome, so a model has nothing left to read or to refuse.
    Which of the pool are in use, and with what subject weights, is said by the `Controls` that it is read with.
    """

    group: Ints  # TREATED, CONTROL or EXTERNAL
    ids: Texts
    source: Ints  # a position in `source_names`
    source_names: tuple[str, ...]  # the trial's is the first
    outcome: Floats  # a value, a count or a time; in long data, the mean over the visits
    event: Mask | None = None  # whether the time ends in one
    entry: Floats | None = None  # at risk only after it; None if nobody is late
    exposure: Floats | None = None
    visits: Floats | None = None  # a column for each visit of the schedule, with NaN where there is no outcome
    schedule: Schedule | None = None
    covariates: tuple[Covariate, ...] = ()  # to adjust for
    strata: tuple[Covariate, ...] = ()
    never_seen: tuple[int, int] = (0, 0)  # in long data: of the treated and the trial's controls. They have no row
    with_never_seen: tuple[Covariate, ...] = ()  # where there are any, the covariates with theirs after each arm's
    has_stand_ins: bool = False  # the pool's rows only stand for published summaries, and are never shown

    def rows_of(self, group: int) -> Ints:
        return np.arange(*np.searchsorted(self.group, [group, group + 1]))

    @property
    def trial_size(self) -> int:
        return int(np.searchsorted(self.group, EXTERNAL))

    @property
    def single_arm(self) -> bool:
        return not len(self.rows_of(CONTROL))

    @property
    def about_covariates(self) -> list[Caution]:
        return [caution for covariate in self.covariates for caution in covariate.cautions]

    def analysed(self, controls: Controls) -> tuple[Ints, Ints, Ints]:
        """The rows of each group. A single arm's trial controls are nobody."""
        return self.rows_of(TREATED), self.rows_of(CONTROL), self.trial_size + controls.rows

    def weighted(self, controls: Controls) -> list[tuple[Ints, Floats]]:
        """The same, each with its subject weights."""
        return [
            (rows, np.ones(len(rows)) if own is None else own)
            for rows, own in zip(self.analysed(controls), controls.group_weights, strict=True)
        ]

    def named(self, controls: Controls) -> dict[str, tuple[Ints, Floats]]:
        """The same, for the groups that there are."""
        return {name: each for name, each in zip(GROUP_NAMES, self.weighted(controls), strict=True) if len(each[0])}

    def by_source(self, controls: Controls) -> dict[str, Ints]:
        """The rows of the external controls in use, by their source. Empty unless there are several."""
        rows = self.trial_size + controls.rows
        parts = {name: rows[self.source[rows] == at] for at, name in enumerate(self.source_names) if at}
        return {name: part for name, part in parts.items() if len(part)} if len(parts) > 1 else {}

    def comparing(self, first: Ints, second: Ints) -> "AnalysisTable":
        """These rows as a single arm, against those as its pool, with no covariates."""
        rows, groups = np.r_[first, second], np.repeat([TREATED, EXTERNAL], [len(first), len(second)])
        fields = "ids", "source", "outcome", "event", "entry", "exposure", "visits"
        taken = {name: values[rows] for name in fields if (values := getattr(self, name)) is not None}
        return AnalysisTable(groups, source_names=self.source_names, schedule=self.schedule, **taken)

    def times(self, rows: Ints) -> tuple[Floats, Mask, Floats | None]:
        """Of a time to an event: these rows' times and events, and their entries if any of them is late."""
        assert self.event is not None
        late = self.entry is not None and (self.entry[rows] >= 0).any()
        return self.outcome[rows], self.event[rows], self.entry[rows] if self.entry is not None and late else None

    def curves(self, controls: Controls) -> dict[str, KaplanMeier]:
        """Of a time to an event: the curve of each group that there is, by its name."""
        curves = {}
        for name, rows, weights in zip(GROUP_NAMES, self.analysed(controls), controls.group_weights, strict=True):
            if len(rows):
                times, events, entries = self.times(rows)
                curves[name] = KaplanMeier(times, events, weights, entries)
        return curves

    def outcomes(self, controls: Controls) -> tuple[Floats, Floats, Floats]:
        treated, control, external = (self.outcome[rows] for rows in self.analysed(controls))
        return treated, control, external


def tabulate(cohort: Cohort, shape: Shape, settings: ModelSettings) -> AnalysisTable:
    """From the subjects that the files gave. An outcome that is not of this shape is refused, at its place."""
    groups = [subjects for subjects in cohort.groups if len(subjects.rows)]
    sizes, pools = [len(subjects.rows) for subjects in cohort.groups], len(cohort.pools)
    outcome, event, exposure, visits = np.concatenate([subjects.outcomes for subjects in groups]), None, None, None
    entry = None
    for subjects in groups:
        if shape is not Shape.TIME_AND_FLAG:
            require_uncensored(subjects)
        if shape is Shape.ZERO_OR_ONE:
            require_zero_one(subjects)
        if shape is Shape.COUNT:
            _require_counts(subjects)
    if shape is Shape.TIME_AND_FLAG:
        event = np.concatenate([events_of(subjects, settings) for subjects in groups])
        outcome, entry = _times_and_entries(outcome, groups)
    elif shape is Shape.COUNT:
        exposure = np.concatenate([_exposure_of(subjects, settings.exposure) for subjects in groups])
    elif shape is Shape.VALUE_AT_EACH_VISIT:
        visits = np.vstack([subjects.over_visits.outcomes for subjects in groups])
    treated, control = (
        0 if arm.never_seen is None else len(arm.never_seen) for arm in (cohort.treated, cohort.control)
    )
    return AnalysisTable(
        group=np.repeat([TREATED, CONTROL, *[EXTERNAL] * pools], sizes),
        ids=np.concatenate([subjects.ids for subjects in groups]),
        source=np.repeat([0, 0, *range(1, pools + 1)], sizes),
        source_names=tuple(selection.name for selection in cohort.selections),
        outcome=outcome,
        event=event,
        entry=entry,
        exposure=exposure,
        visits=visits,
        schedule=cohort.trial.schedule,
        covariates=tuple(cohort.adjusters(settings)),
        strata=tuple(cohort.strata(settings)),
        never_seen=(treated, control),
        with_never_seen=tuple(cohort.adjusters(settings, never_seen=True)) if treated or control else (),
    )


def _times_and_entries(times: Floats, groups: list[Subjects]) -> tuple[Floats, Floats | None]:
    own = (np.full(len(each.rows), FROM_THE_START) if each.entries is None else each.entries for each in groups)
    entries = np.concatenate(list(own))
    if not (late := entries >= 0).any():
        return tied_times(times), None
    times, tied = np.split(tied_times(np.r_[times, entries[late]]), [len(times)])
    entries[late] = np.minimum(tied, np.nextafter(times[late], -1))
    return times, np.where(late, entries, FROM_THE_START)


def _require_counts(subjects: Subjects) -> None:
    counts = subjects.outcomes
    if (faulty := (counts < 0) | (counts != np.floor(counts)) | (counts > MOST_EVENTS)).any():
        raise refusal(
            f"{subjects.frame.key}.outcome",
            f"{first_outcome(subjects, faulty)}{in_all(faulty)}, and a count is a whole number from 0 to "
            f"{MOST_EVENTS:,}. Correct it, or choose the column that counts the events, and not their rate.",
        )


def _exposure_of(subjects: Subjects, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(subjects.rows))
    if role := subjects.frame.role_of(name):
        raise refusal(EXPOSURE_KEY, f"{name} is the {role}. Choose the column that holds each subject's time at risk.")
    column = subjects.column(name, EXPOSURE_KEY)
    exposure = column.as_numbers(EXPOSURE_KEY, "Correct it, or choose another column.")
    if (faulty := ~((exposure > EXPOSURE_RANGE[0]) & (exposure < EXPOSURE_RANGE[1]))).any():
        at = int(faulty.argmax())
        value = "missing" if np.isnan(exposure[at]) else quoted(float(exposure[at]))
        raise refusal(
            EXPOSURE_KEY,
            f"{column.name} is {value} in {column.place(at)}{in_all(faulty)}, and an exposure is a time above 0. "
            "Correct it, or filter the subject out.",
        )
    return exposure
