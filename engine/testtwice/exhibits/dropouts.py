"""Dropouts, whatever the model: the rule in force, early censoring, and the grid over missing rates."""

import numpy as np

from testtwice.analysis.dropouts import Censoring, over_missing_rates, poor_outcome
from testtwice.analysis.findings import Findings
from testtwice.core.arrays import Mask
from testtwice.core.wording import listing
from testtwice.display import numbers
from testtwice.display.axes import linear_axis
from testtwice.display.shapes import Axis, Figure, Points, Role, Section, Table
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.outcomes.table import Shape
from testtwice.plan.schema import MissingShift, Plan

MOST_DRAWN = 21  # counts along each side of the grid


def rule_in_force(plan: Plan) -> str:
    """For the estimand. Empty for typed numbers, whose source decided it."""
    model, shape = plan.model, model_of(plan.model).declaration.shape
    if plan.trial is None:
        return ""
    if (shift := model.missing_shift) not in (None, MissingShift()) and shift:
        treated, control = (scale_of(plan).named(numbers.typed(each)) for each in (shift.treated, shift.control))
        controls = "" if plan.single_arm else f", and by {control} if a control"
        return f"The missing are taken to fare worse than the rest of their arm, by {treated} if treated{controls}."
    if own := model_of(model).words(plan).dropouts:
        return own
    if shape is Shape.TIME_AND_FLAG:
        return "Those who are lost to follow-up are censored, and are taken to fare like those who stay."
    if plan.trial.missing_as is not None:
        theirs = sorted({str(each.missing_as) for each in plan.external if each.include} - {"None"})
        outside = f" Among the external controls it counts as {listing(theirs, 'or')}." if theirs else ""
        way = "poor" if plan.trial.missing_as == poor_outcome(plan) else "good"
        return f"A missing outcome in the trial counts as {plan.trial.missing_as}, which is a {way} outcome.{outside}"
    return "Subjects with no outcome are left out, and so are taken to fare like the rest of their arm."


def censoring_section(censoring: Censoring) -> Section:
    end, by = (numbers.typed(numbers.significant(time)) for time in (censoring.end, censoring.by))
    rows = tuple(
        (
            each.name,
            f"{each.subjects:,}",
            f"{each.events:,}",
            f"{each.before_the_end:,} ({numbers.share(each.before_the_end / each.subjects, 0)})",
            numbers.share(each.chance, 0),
        )
        for each in censoring.groups
    )
    header = "Group", "Subjects", f"Events by {end}", f"Censored before {end}", f"Chance of censoring by {by}"
    note = (
        "The end is the horizon, or else where the shortest of the groups' follow-up ends. A group with more events "
        "has fewer left to censor, so compare the chances, which are reverse Kaplan–Meier estimates without weights."
    )
    return Section("censoring", "Censoring", (Table("Censoring before the end of follow-up", header, rows, note),))


def missing_rates_section(findings: Findings, narrator: Narrator) -> Section | None:
    plan, single_arm = findings.plan, findings.tests.single_arm
    grid = over_missing_rates(plan, findings.linear.flow, findings.tests, findings.evidence.groups.external.size)
    if grid is None:
        return None
    higher, treated, controls = not poor_outcome(plan), int(grid.treated[-1]), int(grid.control[-1])

    def needs(holds: Mask) -> str:
        if holds.all() or not holds.any():
            return "Any number" if holds.all() else "None would do"
        return f"At least {grid.treated[holds].min():,}" if higher else f"At most {grid.treated[holds].max():,}"

    if single_arm:
        finding = (
            f"At the bias bound of {narrator.bound}, how many of the {treated:,} treated with no outcome must have "
            f"had a 1, for the test to be significant? {needs(grid.combined[0])}."
        )
        return Section("missing", "Missing outcomes", (finding,))
    rows, columns = (
        np.unique(np.linspace(0, len(each) - 1, MOST_DRAWN).round().astype(int))
        for each in (grid.control, grid.treated)
    )
    title = "The tests, by how many of each arm's missing outcomes were 1"
    table = Table(
        title,
        (f"Of the {controls:,} missing controls", "The trial alone needs", "The combined test needs"),
        tuple((f"{grid.control[row]:,}", needs(grid.rct_only[row]), needs(grid.combined[row])) for row in rows),
        f"How many of the {treated:,} missing treated must have had a 1, for each test to be significant.",
        text_columns=0,
    )
    alone, combined = (each[np.ix_(rows, columns)] for each in (grid.rct_only, grid.combined))
    kinds: dict[Role, tuple[str, Mask]] = {
        "combined": ("Both tests are significant", alone & combined),
        "borrowing": ("Only the combined test", ~alone & combined),
        "rct_only": ("Only the trial alone", alone & ~combined),
        "context": ("Neither", ~alone & ~combined),
    }
    at_x, at_y = np.meshgrid(grid.treated[columns], grid.control[rows])
    marks = tuple(
        Points(role, at_x[cells].tolist(), at_y[cells].tolist(), legend)
        for role, (legend, cells) in kinds.items()
        if cells.any()
    )
    caption = (
        f"The outcome is missing for {treated:,} of the treated and {controls:,} of the trial's controls. The bias "
        f"bound is {narrator.bound}, and the external controls stay as they are."
    )
    x, y = _counts("Missing treated who had a 1", treated), _counts("Missing controls who had a 1", controls)
    return Section("missing", "Missing outcomes", (Figure(title, caption, x, y, marks, table),))


def _counts(label: str, most: int) -> Axis:
    room = max(0.5, 0.03 * most)
    axis = linear_axis(label, -room, most + room)
    return Axis(label, axis.low, axis.high, tuple((at, f"{at:,.0f}") for at, _ in axis.ticks if at == round(at)))
