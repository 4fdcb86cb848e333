"""Subgroups of the trial and parts of the pool: a variant for each level of a column, and whether the levels differ.

A subgroup keeps one level in the trial and the pool alike, and is descriptive. A part of the pool stands against the
whole trial. All parts stand for the same untreated patients, so how far they disagree is bias that can be seen.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs
from scipy.special import chdtrc

from testtwice.analysis.codebook.choices import choices_of
from testtwice.analysis.variants import Kind, Variant
from testtwice.core.dates import Timing
from testtwice.core.errors import Problem, collecting, raise_any, refusal
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.column import Column
from testtwice.plan.schema import Filter, Plan, Value
from testtwice.results.analysis import ByLevel, Level

if TYPE_CHECKING:
    from testtwice.analysis.findings import VariantFindings

MOST_SUBGROUPS, MOST_PARTS = 12, 50
SUBGROUPS, SPLITS = "challenges.subgroups", "challenges.split_external"


def variants_by_level(plan: Plan, cohort: Cohort | None) -> list[Variant]:
    """`cohort` is None where the external controls were typed in."""
    problems, variants = list[Problem](), list[Variant]()
    for key, names in ((SUBGROUPS, plan.challenges.subgroups), (SPLITS, plan.challenges.split_external)):
        for name in dict.fromkeys(names):
            with collecting(problems):
                if cohort is None:
                    raise refusal(key, f"Dividing by {name} needs each external control's own data. Take it out.")
                variants += _levels_of(name, key, plan, cohort)
    raise_any(problems)
    return variants


def by_column(variants: Sequence["VariantFindings"], kind: str) -> tuple[ByLevel, ...] | None:
    """Subgroups are compared on the trial's own estimate, and parts of the pool on their external controls' own."""
    found = []
    for column, members in groupby(
        (each for each in variants if each.variant.kind == kind), lambda each: each.variant.group
    ):
        listed, levels, estimates, variances = list(members), list[Level](), list[float](), list[float]()
        for each in listed:
            if each.conclusion and each.tests and each.fit.fitted:
                levels.append(Level(**structs.asdict(each.conclusion), level=each.variant.level))
                fitted, own = each.fit.fitted.estimates, each.tests.components[0]
                estimates.append(own.estimate if kind == "subgroup" else fitted.against_external)
                variances.append(own.std_error**2 if kind == "subgroup" else fitted.control_variances[1])
        waiting = any(each.fit.pending for each in listed)
        found.append(ByLevel(column, None if waiting else heterogeneity(estimates, variances), tuple(levels)))
    return tuple(found) or None


def heterogeneity(estimates: Sequence[float], variances: Sequence[float]) -> float | None:
    """The p-value of Cochran's Q = Σ (x − x̄)²/V, with x̄ weighted by 1/V. None where there are no two to compare."""
    if len(estimates) < 2 or min(variances) <= 0:
        return None
    values, weights = np.array(estimates), 1 / np.array(variances)
    return float(chdtrc(len(values) - 1, weights @ (values - np.average(values, weights=weights)) ** 2))


def _levels_of(name: str, key: str, plan: Plan, cohort: Cohort) -> Iterator[Variant]:
    divided = cohort.selections if key == SUBGROUPS else cohort.externals
    for part in divided:
        if not part.frame.has(name):
            raise refusal(key, f"{part.name} has no column {name}. Choose another, or map its column under Data.")
        if role := part.frame.role_of(name):
            raise refusal(key, f"{name} is the {role} in {part.name}. Choose a characteristic from before treatment.")
    groups = [cohort.treated, cohort.control] if key == SUBGROUPS else cohort.pools
    column = reduce(Column.followed_by, (each.column(name, key) for each in groups if len(each.rows)))
    levels, most = _rules_for(name, column), MOST_SUBGROUPS if key == SUBGROUPS else MOST_PARTS
    if not levels:
        raise refusal(key, f"{name} is missing for everyone. Choose another column.")
    if len(levels) > most:
        raise refusal(
            key,
            f"{name} has {len(levels):,} different values, and at most {most} can be analysed apart. Cut it into bands "
            "under Data, and choose those.",
            plan_hint="In a plan, bands cuts a number into categories.",
        )
    privacies = [part.frame.disclosure(part.frame.column(name, key)) for part in divided]
    identifies, unplaced = any(each.identifies for each in privacies), int(column.missing().sum())
    kind: Kind = "subgroup" if key == SUBGROUPS else "split"
    for label, level, rule in levels:
        sources = (part.frame.key for part in divided)
        edits = tuple((f"{each}.subgroup", (*plan.sources[each].subgroup, rule)) for each in sources)
        private = identifies or (not column.holds_dates and all(each.is_private(level) for each in privacies))
        yield Variant(name, label, edits, kind, level=level, private=private, unplaced=unplaced)


def _rules_for(name: str, column: Column) -> list[tuple[str, Value, Filter]]:
    """Each level's label and value, with the rule that keeps it. Dates go by the year."""
    if column.holds_dates:
        days = np.floor(column.numbers[~np.isnan(column.numbers)]).astype("datetime64[D]")
        years = (np.unique(days.astype("datetime64[Y]")).astype(int) + 1970).tolist()
        end = "12-31" if column.timing is Timing.DATE else "12-31T23:59:59"
        return [(str(year), year, Filter(name, min=f"{year}-01-01", max=f"{year}-{end}")) for year in years]
    options = sorted(choices_of(column).values, key=lambda option: option.position)
    return [(option.label, option.value, Filter(name, (option.value,))) for option in options if option.rows]
