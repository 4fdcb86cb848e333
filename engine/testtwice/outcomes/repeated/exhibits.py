"""What is shown of a mixed model: the groups' courses, the means and differences by visit, and the dropout."""

import math
from dataclasses import dataclass

from testtwice.data.cohort.visits import Schedule
from testtwice.display import numbers
from testtwice.display.sections import Section
from testtwice.display.shapes import Table
from testtwice.outcomes.protocol import FEWEST_DETAILED, ByGroup, Description, View
from testtwice.outcomes.repeated.attendance import Attendance
from testtwice.outcomes.repeated.course import Course, course_figure
from testtwice.outcomes.repeated.mmrm import ByVisit, LeastSquaresMeans
from testtwice.outcomes.repeated.settings import STRUCTURE_NAMES
from testtwice.outcomes.repeated.structures import Structure
from testtwice.outcomes.repeated.words import MISSING_AT_RANDOM
from testtwice.outcomes.twice.exhibits import LEVEL, comparisons_section, limits_of, two_sided_p
from testtwice.results.analysis import Comparison, Comparisons

TREATED, CONTROL, EXTERNAL = "Treated", "Trial controls", "External controls"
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

    def by_group(self, view: View) -> ByGroup:
        means = {EXTERNAL: self.external.control, TREATED: self.external.treated}
        if self.trial is not None:
            means |= {TREATED: self.trial.treated, CONTROL: self.trial.control}
        courses = {
            name: Course(self._shown(means[name], view, name), group.seen) for name, group in self.attendance.items()
        }
        withheld = not view.small_groups and any(
            0 < seen < FEWEST_DETAILED for group in self.attendance.values() for seen in group.seen
        )
        figure = course_figure(courses, self.schedule, self.tested, view)
        return ByGroup(self._groups_table(courses, view), figure, withheld)

    def sections(self, view: View) -> tuple[Section, ...]:
        errors = _JACKKNIFE
        if self.trial is not None:
            errors = "The trial's standard error is Kenward and Roger's, and the other is from the cluster jackknife."
        errors = f"{errors} {self.unlike_sas(view)}".strip()
        measure = f"Difference at {self.schedule.labels[self.tested]}"
        return (
            comparisons_section(self.comparisons, view, measure, errors),
            self._visits_section(view),
            Section("dropout", "Dropout", (MISSING_AT_RANDOM, self._dropout_table())),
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

    def _shown(self, found: ByVisit, view: View, *groups: str) -> tuple[Comparison | None, ...]:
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
        for name, course in courses.items():
            mean = course.means[self.tested]
            cells = (view.amount(mean.estimate), view.amount.interval(limits_of(mean))) if mean else ("–", "–")
            rows.append((name, f"{self.attendance[name].subjects:,}", f"{course.seen[self.tested]:,}", *cells))
        note = "Means are the model's, at the treated's average covariates."
        if self.trial is not None:
            note = "Means are at the trial's average covariates; for the external controls, at the treated's."
        header = "Group", "Subjects", f"Seen at {label}", "Least-squares mean", "95% interval"
        return Table("The outcome by group", header, tuple(rows), note)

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
