"""Covariates that are the outcome under another name, or that were measured after baseline."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Edits, Question, Severity
from testtwice.core.wording import listing
from testtwice.data import adam, name_hints
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.selection import Selection, hashes_of
from testtwice.data.column import Column
from testtwice.data.preparing import outcome
from testtwice.data.preparing.frame import Frame

EXPLAINED = 0.995  # of the outcome's variance: all but rounding, and more than a baseline value explains of a later one
SPARE_SUBJECTS = 10  # beyond the number of coefficients, so that a perfect fit is no accident
FEWEST_UNUSUAL = 5  # subjects without the commonest outcome
FEWEST_SEPARATED = 15  # on each side of a threshold
FEWEST_SHARED_TIMES = 10  # different times, so that their being equal is no accident of rounding
MOST_ROWS, MOST_LEVELS = 5000, 12


def about_covariates(cohort: Cohort, keys: Mapping[str, str], taking_out: Callable[[str], Edits]) -> Iterator[Caution]:
    """`keys` gives each covariate's setting, and `taking_out` the edits that remove one from the plan."""
    names = list(keys)
    if not names:
        return
    trial = cohort.trial.frame
    evidence = {
        name: f"In ADaM, {name} is measured after baseline, as the outcome is."
        for name in names
        if is_after_baseline(trial, name) and not trial.role_of(name)
    }
    for name in names:
        if sign := _sign_of_another_endpoint(cohort.trial, name):
            evidence.setdefault(name, f"{name} looks like part of another endpoint: {sign}.")
    for selection in cohort.selections:
        if determining := _determining(selection, names):
            culprit, *others = determining
            together = f", together with {listing(others)}," if others else ""
            evidence.setdefault(
                culprit,
                f"In {selection.name}, {culprit}{together} determines the outcome, "
                f"{outcome.measure_of(selection.frame.source)}.",
            )
    for name, headline in evidence.items():
        question = Question(
            asks=f"Was {name} measured after treatment began?",
            remedy=f"Yes: take {name} out",
            edits=taking_out(name),
            denial="No, it is a baseline value",
            about=name,
            depends_on=("trial.outcome",),
            files=hashes_of(*cohort.selections),
        )
        detail = "A covariate that carries the outcome can hide an effect, or make one. Use baseline values only."
        yield Caution("covariate-is-outcome", Severity.GRAVE, keys[name], headline, detail, question)


def about_sources_without(name: str, externals: Sequence[Selection]) -> Iterator[Caution]:
    """Of a covariate that controls are chosen on. If every source lacks it, that is refused."""
    lacking = [
        each for each in externals if not each.frame.has(name) or each.frame.peek(name).take(each.rows).missing().all()
    ]
    for source in lacking if len(lacking) < len(externals) else ():
        key = source.frame.key
        question = Question(
            asks=f"Should {source.name} be left out, since it lacks {name}?",
            remedy="Yes: leave it out",
            edits=((f"{key}.include", False),),
            denial="No, fill in the gaps",
            about=name,
            files=source.frame.hashes,
        )
        headline = f"{name} has no value for any of the {len(source.rows):,} external controls of {source.name}."
        detail = "It would be filled in from the other sources, so these controls may differ from the treated in it."
        yield Caution("source-lacks-covariate", Severity.GRAVE, f"{key}.file", headline, detail, question)


def is_after_baseline(frame: Frame, name: str) -> bool:
    """A value that the plan takes from a baseline record is known before treatment, whatever it is called."""
    stored = frame.cut_from(name) or name
    return not frame.is_from_baseline_file(stored) and adam.is_after_baseline(stored)


def _sign_of_another_endpoint(trial: Selection, name: str) -> str:
    """Empty if there is none. Overall survival never ends before relapse-free survival, and often ends with it."""
    frame = trial.frame
    if not frame.has(name) or frame.role_of(name):
        return ""
    if name_hints.suggests_censoring(name):
        return "it is named like a censoring flag"
    if not name_hints.TIME.found_in(name):
        return ""
    times, outcomes = frame.column(name, "").take(trial.rows).numbers, trial.outcomes
    shared = outcomes[times == outcomes]
    always_on_one_side = not (times < outcomes).any() or not (times > outcomes).any()
    if always_on_one_side and len(np.unique(shared)) >= FEWEST_SHARED_TIMES:
        return f"it is named like a time, and equals the outcome for {len(shared):,} of the trial's subjects"
    return ""


def _determining(selection: Selection, names: Sequence[str]) -> list[str]:
    """The fewest of the covariates that give the outcome, led by the one least like a baseline value. Or none."""
    frame = selection.frame
    every = len(selection.rows) // MOST_ROWS + 1
    rows = selection.rows[::every]
    derived = selection.outcomes[::every]
    targets = [derived, outcome.measure(frame, rows).numbers] if frame.source.responder else [derived]
    usable = (name for name in names if frame.has(name) and not frame.role_of(name))
    coded = {name: _coded(frame.column(name, "").take(rows)) for name in usable}

    def suspicion(name: str) -> tuple[bool, bool]:
        baseline = adam.is_baseline(name, frame.label(name)) or frame.same_column(name, frame.source.subtract)
        return is_after_baseline(frame, name), not baseline

    for target in targets:
        for name, columns in coded.items():
            if _explains([columns], target) or _separates(columns, target):
                return [name]
        if len(coded) > 1 and _explains(list(coded.values()), target):
            needed = sorted(coded, key=suspicion)
            for name in list(needed):
                rest = [coded[other] for other in needed if other != name]
                if rest and _explains(rest, target):
                    needed.remove(name)
            return needed[::-1]
    return []


def _coded(column: Column) -> Floats:
    """Numbers as one column, and a few levels as a column each."""
    if not column.words().any():
        return np.where(np.isfinite(column.numbers), column.numbers, np.nan)[:, None]
    levels = column.levels()
    count = len(levels.keys) if len(levels.keys) <= MOST_LEVELS else 0
    return np.asarray(levels.codes[:, None] == np.arange(count), dtype=float)


def _explains(covariates: list[Floats], target: Floats) -> bool:
    """By the adjusted R² of a least-squares fit to the subjects who have every value."""
    table = np.column_stack([target, *covariates])
    table = table[np.isfinite(table).all(axis=1)]
    count, spare = len(table), len(table) - table.shape[1]
    if table.shape[1] == 1 or spare < SPARE_SUBJECTS:
        return False
    if count - np.unique(table[:, 0], return_counts=True)[1].max() < FEWEST_UNUSUAL:
        return False
    table = _within_one(table)
    table = _within_one(table - table.mean(axis=0))
    values, design = table[:, 0], table[:, 1:]
    residuals = values - design @ np.linalg.lstsq(design, values)[0]
    return bool(residuals @ residuals / spare < (1 - EXPLAINED) * (values @ values) / (count - 1))


def _within_one(table: Floats) -> Floats:
    """So that no column's units can overflow a square, or drown another column."""
    sizes = np.abs(table).max(axis=0)
    scaled: Floats = table / np.where(sizes > 0, sizes, 1)
    return scaled


def _separates(columns: Floats, target: Floats) -> bool:
    """Whether an outcome of two values is this covariate cut at a threshold."""
    values = np.unique(target)
    if columns.shape[1] != 1 or len(values) != 2:
        return False
    low, high = (columns[(target == value) & ~np.isnan(columns[:, 0]), 0] for value in values)
    return min(len(low), len(high)) >= FEWEST_SEPARATED and bool(low.max() < high.min() or high.max() < low.min())
