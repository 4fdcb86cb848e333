"""What is shown of a model that is fitted twice: its two comparisons, and the coefficients of each fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtr, ndtri, stdtr, stdtrit

from testtwice.core.cautions import Sentence
from testtwice.display import numbers
from testtwice.display.axes import category_axis
from testtwice.display.shapes import Figure, Line, Mark, Points, Role, Rule, Section, Table
from testtwice.outcomes.protocol import ByGroup, Description, View
from testtwice.results.analysis import Comparison, Comparisons, Interval

LEVEL = 0.95  # whatever α is, since this is what a report prints
TRIAL, EXTERNAL = "Against the trial's controls", "Against the external controls"
ROLES: dict[str, Role] = {TRIAL: "rct_only", EXTERNAL: "borrowing"}


@dataclass(frozen=True)
class Coefficient:
    """On the linear scale. Its estimate is NaN where the data give none that is finite."""

    label: Sentence
    estimate: float
    std_error: float


def named_comparisons(comparisons: Comparisons) -> dict[str, Comparison]:
    both = {TRIAL: comparisons.trial, EXTERNAL: comparisons.external}
    return {name: comparison for name, comparison in both.items() if comparison is not None}


def limits_of(comparison: Comparison) -> Interval:
    degrees, upper_tail = comparison.degrees_of_freedom, (1 + LEVEL) / 2
    reach = comparison.std_error * float(stdtrit(degrees, upper_tail) if degrees else ndtri(upper_tail))
    return comparison.estimate - reach, comparison.estimate + reach


def two_sided_p(comparison: Comparison) -> float:
    """Against no effect."""
    degrees, statistic = comparison.degrees_of_freedom, -abs(comparison.estimate) / comparison.std_error
    return 2 * float(stdtr(degrees, statistic) if degrees else ndtr(statistic))


def comparisons_section(comparisons: Comparisons, view: View, measure: str, note: str) -> Section:
    """`measure` heads the estimates, as "Hazard ratio" does, and `note` says where the standard errors come from."""
    table = comparisons_table(comparisons, view, measure, note)
    return Section("comparisons", "Comparisons", (table, comparisons_figure(comparisons, view, table)))


def comparisons_table(comparisons: Comparisons, view: View, measure: str, note: str) -> Table:
    rows = tuple((name, *_cells(comparison, view)) for name, comparison in named_comparisons(comparisons).items())
    notes = [note, "Each p-value here is against no effect, with no margin and no allowance for bias."]
    if comparisons.correlation is not None:
        correlation = numbers.fixed(comparisons.correlation, 2)
        notes.append(f"The two estimates share the treated, and their correlation is taken as {correlation}.")
    header = "The treated", measure, "95% interval", view.scale.std_error_heading, "Two-sided p"
    return Table("The two comparisons" if len(rows) > 1 else "The comparison", header, rows, " ".join(notes).strip())


def comparisons_figure(comparisons: Comparisons, view: View, table: Table) -> Figure:
    named, scale = named_comparisons(comparisons), view.scale
    marks: list[Mark] = [Rule("context", 0.0, vertical=True, legend="No effect")]
    ends, phrases = [0.0], []
    for row, (name, comparison) in enumerate(named.items()):
        span = scale.span(limits_of(comparison))
        marks.append(Line(ROLES[name], span, [-row, -row], solid=True))
        marks.append(Points(ROLES[name], [scale.position(comparison.estimate)], [-row]))
        ends += span
        phrases.append(f"{view.amount(comparison.estimate)} {name.lower()}")
    room, both = 0.08 * (max(ends) - min(ends)), len(named) > 1
    return Figure(
        "The treated against each group of controls" if both else "The treated against the external controls",
        f"The estimate is {', and '.join(phrases)}. {'Each' if both else 'The'} line is a 95% confidence interval.",
        scale.axis(scale.label(scale.contrast), min(ends) - room, max(ends) + room),
        category_axis(list(named)),
        tuple(marks),
        table,
    )


def coefficients_section(
    trial: Sequence[Coefficient], external: Sequence[Coefficient], view: View, measure: str, note: str
) -> Section:
    """A table for each fit. A single arm has no coefficients from the trial."""
    tables = []
    for name, coefficients in ((TRIAL, trial), (EXTERNAL, external)):
        if coefficients:
            header = "Term", measure, "95% interval", view.scale.std_error_heading, "Two-sided p"
            rows = tuple(_coefficient_row(each, view) for each in coefficients)
            notes = [note]
            if any(math.isnan(each.estimate) for each in coefficients):
                notes.append("A term has no estimate if it follows from the others, or predicts the outcome perfectly.")
            tables.append(Table(f"Coefficients {name.lower()}", header, rows, " ".join(notes).strip()))
    return Section("coefficients", "Coefficients", tuple(tables))


def _coefficient_row(coefficient: Coefficient, view: View) -> tuple[str, ...]:
    label = str(coefficient.label if view.small_groups else coefficient.label.without_subjects())
    if math.isnan(coefficient.estimate) or not coefficient.std_error > 0:
        return label, "no estimate", "–", "–", "–"
    return label, *_cells(Comparison(coefficient.estimate, coefficient.std_error), view)


def _cells(comparison: Comparison, view: View) -> tuple[str, ...]:
    amount = view.scale.amounts(comparison.std_error)
    return (
        amount(comparison.estimate),
        amount.interval(limits_of(comparison), beside=0.0),
        amount.std_error(comparison.std_error),
        numbers.p_value(two_sided_p(comparison), 1 - LEVEL),
    )


@dataclass(frozen=True)
class RatioDescription(Description):
    """The groups as another description shows them, and then the two fits."""

    groups: Description
    comparisons: Comparisons
    measure: str  # "Odds ratio"
    errors: str  # a sentence on where the standard errors come from
    trial_coefficients: tuple[Coefficient, ...] = ()
    external_coefficients: tuple[Coefficient, ...] = ()

    def by_group(self, view: View) -> ByGroup:
        return self.groups.by_group(view)

    def sections(self, view: View) -> tuple[Section, ...]:
        errors = f"{self.errors} {self.groups.unlike_sas(view)}".strip()
        sections = [comparisons_section(self.comparisons, view, self.measure, errors), *self.groups.sections(view)]
        fits = self.trial_coefficients, self.external_coefficients
        if max(map(len, fits)) > 1:
            note = "For a numeric covariate, the ratio is for an increase of one unit."
            sections.append(coefficients_section(*fits, view, self.measure, note))
        return tuple(sections)
