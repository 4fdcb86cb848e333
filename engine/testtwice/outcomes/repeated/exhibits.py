"""What is shown of a mixed model: the groups' courses, the means and differences by visit, and the dropout."""

import math
from dataclasses import dataclass, replace

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.wording import listing
from testtwice.data.cohort.visits import Schedule
from testtwice.display import numbers
from testtwice.display.axes import axis_around
from testtwice.display.shapes import Axis, Figure, Labels, Line, Mark, Points, Rule, Section, Table
from testtwice.display.spread import role_of
from testtwice.outcomes.protocol import FEWEST_DETAILED, ByGroup, Description, View
from testtwice.outcomes.repeated.mmrm import ByVisit, LeastSquaresMeans
from testtwice.outcomes.repeated.reml import Structure
from testtwice.outcomes.repeated.settings import STRUCTURE_NAMES, about_dropouts
from testtwice.outcomes.table import GROUP_NAMES
from testtwice.outcomes.twice.exhibits import LEVEL, comparisons_section, limits_of, two_sided_p
from testtwice.results.analysis import Comparison, Comparisons


@dataclass(frozen=True)
class Attendance:
    """Counts of subjects, without any subject weights."""

    subjects: int
    seen: tuple[int, ...]  # at each visit
    last_seen: tuple[int, ...]  # at each visit, and at none after it
    complete: int  # seen at every visit
    # At each visit, how many were seen and their mean: of those seen at the last visit, and of the rest.
    stayed: tuple[tuple[int, float], ...]
    left: tuple[tuple[int, float], ...]

    @classmethod
    def of(cls, outcomes: Floats) -> "Attendance":
        """Given subjects × visits, where everyone has some outcome."""
        seen = ~np.isnan(outcomes)
        visits = seen.shape[1]
        last = visits - 1 - seen[:, ::-1].argmax(axis=1)

        def course(members: Mask) -> tuple[tuple[int, float], ...]:
            counts = seen[members].sum(axis=0)
            means = np.nansum(outcomes[members], axis=0) / np.maximum(counts, 1)
            return tuple(zip(counts.tolist(), means.tolist(), strict=True))

        return cls(
            stayed=course(seen[:, -1]),
            left=course(~seen[:, -1]),
            subjects=len(seen),
            seen=tuple(seen.sum(axis=0).tolist()),
            last_seen=tuple(np.bincount(last, minlength=visits).tolist()),
            complete=int(seen.all(axis=1).sum()),
        )


TITLE = "Least-squares means over the visits, with the numbers seen"
SIDE_BY_SIDE = 0.07  # how far apart the groups are drawn, in visits
ROW = 0.13  # of the numbers seen, as a share of the plot's height

Course = tuple[Comparison | None, ...]  # a least-squares mean at each visit, or None where there is none to show


def _visits_axis(schedule: Schedule) -> Axis:
    """Visits that are only numbers need the column's name just once."""
    numbered = all(label.startswith(f"{schedule.column} ") for label in schedule.labels)
    title, names = (schedule.column, schedule.values) if numbered else ("Visit", schedule.labels)
    return Axis(title, -0.5, len(names) - 0.5, tuple((float(visit), name) for visit, name in enumerate(names)))


def _course_marks(name: str, course: Course, offset: float) -> list[Mark]:
    shown = {visit + offset: mean for visit, mean in enumerate(course) if mean}
    if not shown:
        return []
    role, estimates = role_of(name), [mean.estimate for mean in shown.values()]
    intervals = [Line(role, [place, place], limits_of(mean), solid=True) for place, mean in shown.items()]
    return [*intervals, Line(role, list(shown), estimates, name), Points(role, list(shown), estimates)]


TREATED, CONTROL, EXTERNAL = GROUP_NAMES
_KENWARD_ROGER = "Standard errors and degrees of freedom are Kenward and Roger's."
_JACKKNIFE = "Standard errors are from the cluster jackknife."


@dataclass(frozen=True, eq=False)
class RepeatedDescription(Description):
    """Both fits' means at every visit, and who was seen at each."""

    schedule: Schedule
    tested: int
    structure: Structure
    comparisons: Comparisons
    trial: LeastSquaresMeans | None  # a single arm has none
    external: LeastSquaresMeans
    attendance: dict[str, Attendance]
    by_source: dict[str, Attendance]  # of the external controls, where they have several

    def by_group(self, view: View) -> ByGroup:
        means = {EXTERNAL: self.external.control, TREATED: self.external.treated}
        if self.trial is not None:
            means |= {TREATED: self.trial.treated, CONTROL: self.trial.control}
        courses = {name: self._shown(means[name], view, name) for name in self.attendance}
        withheld = any(seen and not view.may_detail(seen) for group in self.attendance.values() for seen in group.seen)
        return ByGroup(self._groups_table(courses, view), self._course_figure(courses, view), withheld)

    def sections(self, view: View) -> tuple[Section, ...]:
        errors = _JACKKNIFE
        if self.trial is not None:
            errors = "The trial's standard error is Kenward and Roger's, and the other is from the cluster jackknife."
        errors = f"{errors} {self.unlike_sas(view)}".strip()
        measure = f"Difference at {self.schedule.labels[self.tested]}"
        dropout = about_dropouts(view.plan.model), self._seen_table(), self._leavers_figure(view), self._dropout_table()
        return (
            comparisons_section(self.comparisons, view, measure, errors),
            self._visits_section(view),
            Section("dropout", "Dropout", tuple(filter(None, dropout))),
        )

    def unlike_sas(self, view: View) -> str:
        """With no covariate and no missed visit, Kenward and Roger's adjustment is nil."""
        arms = (self.attendance[name] for name in (TREATED, CONTROL))
        if self.trial is None or not (view.plan.model.adjust or any(arm.complete < arm.subjects for arm in arms)):
            return ""
        return (
            "A sponsor who used Satterthwaite's method (DDFM=SATTERTHWAITE in SAS) has the same estimate for the "
            "trial, with a standard error that may be slightly smaller."
        )

    def _shown(self, found: ByVisit, view: View, *groups: str) -> Course:
        """None where there is no estimate, or where one of these groups is so small that it could give someone's."""
        fewest = 2 if view.small_groups else FEWEST_DETAILED
        shown = []
        for visit in range(len(self.schedule.labels)):
            too_few = any(self.attendance[name].seen[visit] < fewest for name in groups)
            estimate, std_error, degrees = found.at(visit)
            shown.append(None if too_few or math.isnan(degrees) else Comparison(estimate, std_error, degrees))
        return tuple(shown)

    def _groups_table(self, courses: dict[str, Course], view: View) -> Table:
        label, rows = self.schedule.labels[self.tested], []
        for name, group in self.attendance.items():
            cells = _with_interval(courses[name][self.tested], view)
            rows.append((name, f"{group.subjects:,}", f"{group.seen[self.tested]:,}", *cells))
        note = "Means are the model's, at the treated's average covariates."
        if self.trial is not None:
            note = "Means are at the trial's average covariates; for the external controls, at the treated's."
            note += " They come from two fits, so the control gap need not be their difference."
        header = "Group", "Subjects", f"Seen at {label}", "Least-squares mean", "95% interval"
        return Table("The outcome by group", header, tuple(rows), note)

    def _course_figure(self, courses: dict[str, Course], view: View) -> Figure | None:
        limits = [end for course in courses.values() for mean in course if mean for end in limits_of(mean)]
        if not limits:
            return None
        outcome, labels = axis_around(view.label, limits), self.schedule.labels
        row, visits = ROW * (outcome.high - outcome.low), list(map(float, range(len(labels))))
        marks: list[Mark] = [Rule("threshold", outcome.low, vertical=False)]
        ticks = list(outcome.ticks)
        for index, (name, group) in enumerate(self.attendance.items()):
            marks += _course_marks(name, courses[name], offset=SIDE_BY_SIDE * (index - (len(courses) - 1) / 2))
            height = outcome.low - row * (index + 0.8)
            marks.append(Labels(role_of(name), visits, [height] * len(visits), [f"{seen:,}" for seen in group.seen]))
            ticks.append((height, f"Seen: {name.lower()}" if index == 0 else name.lower()))
        outcome = replace(outcome, low=outcome.low - row * (len(courses) + 0.4), ticks=tuple(sorted(ticks)))

        tested = {name.lower(): course[self.tested] for name, course in courses.items()}
        means = listing(f"{view.amount(mean.estimate)} in the {name}" for name, mean in tested.items() if mean)
        intervals = "Vertical lines are 95% confidence intervals."
        caption = f"At {labels[self.tested]} the mean is {means}. {intervals}" if means else intervals
        rows = tuple(
            (label, name, f"{group.seen[visit]:,}", *_with_interval(courses[name][visit], view))
            for visit, label in enumerate(labels)
            for name, group in self.attendance.items()
        )
        table = Table(TITLE, ("Visit", "Group", "Seen", "Mean", "95% interval"), rows, text_columns=2)
        return Figure(TITLE, caption, _visits_axis(self.schedule), outcome, tuple(marks), table)

    def _visits_section(self, view: View) -> Section:
        order = (
            f"The model has {STRUCTURE_NAMES[self.structure]}, and takes the visits in this order: "
            f"{', '.join(self.schedule.labels)}."
        )
        if self.structure == "toeplitz":
            order += " Visits that are equally far apart in this list share a covariance, whatever the time between."
        tables = []
        if self.trial is not None:
            note = f"Means are at the trial's average covariates. {_KENWARD_ROGER}"
            tables.append(self._visits_table("The trial, by visit", self.trial, CONTROL, note, view))
        note = f"Means are at the treated's average covariates. {_JACKKNIFE}"
        title = "Against the external controls, by visit"
        tables.append(self._visits_table(title, self.external, EXTERNAL, note, view))
        return Section("visits", "By visit", (order, *tables))

    def _visits_table(self, title: str, means: LeastSquaresMeans, controls: str, note: str, view: View) -> Table:
        columns = (
            self.schedule.labels,
            self._shown(means.treated, view, TREATED),
            self._shown(means.control, view, controls),
            self._shown(means.difference, view, TREATED, controls),
        )
        rows = tuple(
            (label, *(_with_error(each, view) for each in (treated, control, difference)), *_tested(difference, view))
            for label, treated, control, difference in zip(*columns, strict=True)
        )
        return Table(
            title,
            ("Visit", TREATED, controls, "Difference", "95% interval", "DF", "Two-sided p"),
            rows,
            f"Least-squares means and their difference, each with its standard error. {note} The tested visit is in "
            "bold. Each p-value is against no difference, with no margin and no allowance for bias or multiplicity.",
            strong_rows=(self.tested,),
        )

    def _seen_table(self) -> Table:
        rows = tuple(
            (name, f"{each.subjects:,}", *(numbers.share(seen / each.subjects, 0) for seen in each.seen))
            for name, each in (self.attendance | self.by_source).items()
        )
        return Table("The share seen at each visit", ("Group", "Analysed", *self.schedule.labels), rows)

    def _leavers_figure(self, view: View) -> Figure | None:
        """Plain means of what was seen. None where nobody left."""
        fewest, labels = 1 if view.small_groups else FEWEST_DETAILED, self.schedule.labels
        marks, rows, means = list[Mark](), [], list[float]()
        for name, group in (self.attendance | self.by_source).items():
            for who, course in (("stayed", group.stayed), ("left", group.left)):
                shown = {float(visit): mean for visit, (count, mean) in enumerate(course) if count >= fewest}
                cells = (f"{view.amount(mean)} ({count:,})" if count >= fewest else "–" for count, mean in course)
                rows.append((f"{name} who {who}" if name in self.attendance else f"{name}: {who}", *cells))
                if shown and name in self.attendance:
                    role, means = role_of(name), [*means, *shown.values()]
                    line = Line(role, list(shown), list(shown.values()), name if who == "stayed" else "")
                    marks.append(line if who == "stayed" else replace(line, role="context", solid=True))
                    if who == "left":
                        marks.append(Points(role, line.x, line.y, f"{name} who left"))
        if not any(isinstance(mark, Points) for mark in marks):
            return None
        title = "The mean course of those who left, beside those who stayed"
        caption = (
            f"Lines are those seen at {labels[-1]}. Points are those who had left by then, while they were still seen."
        )
        table = Table(title, ("Group", *labels), tuple(rows), "Plain means, each with the number seen.")
        return Figure(title, caption, _visits_axis(self.schedule), axis_around(view.label, means), tuple(marks), table)

    def _dropout_table(self) -> Table:
        *earlier, last = self.schedule.labels
        groups = self.attendance.values()

        def row(pattern: str, counts: list[int]) -> tuple[str, ...]:
            cells = (f"{count:,} ({count / each.subjects:.0%})" for count, each in zip(counts, groups, strict=True))
            return pattern, *cells

        rows = [
            row("Seen at every visit", [each.complete for each in groups]),
            row(f"Missed a visit, but seen at {last}", [each.last_seen[-1] - each.complete for each in groups]),
        ]
        for visit in reversed(range(len(earlier))):
            rows.append(row(f"Last seen at {earlier[visit]}", [each.last_seen[visit] for each in groups]))
        rows.append(("Analysed", *(f"{each.subjects:,}" for each in groups)))
        return Table(
            "Patterns of dropout",
            ("Pattern", *self.attendance),
            tuple(rows),
            "Subjects with no outcome at any of these visits are not analysed, and count as missing in the flow.",
        )


def _with_interval(mean: Comparison | None, view: View) -> tuple[str, str]:
    return (view.amount(mean.estimate), view.amount.interval(limits_of(mean))) if mean else ("–", "–")


def _with_error(found: Comparison | None, view: View) -> str:
    return f"{view.amount(found.estimate)} ({view.amount.std_error(found.std_error)})" if found else "–"


def _tested(difference: Comparison | None, view: View) -> tuple[str, str, str]:
    if difference is None:
        return "–", "–", "–"
    return (
        view.amount.interval(limits_of(difference), beside=0.0),
        numbers.fixed(difference.degrees_of_freedom or 0.0, 1),
        numbers.p_value(two_sided_p(difference), 1 - LEVEL),
    )
