"""The analysed subjects, one to a row, as columns that can be written to a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Texts
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.column import folded
from testtwice.data.preparing.outcome import describe
from testtwice.outcomes.registry import is_timed, model_of
from testtwice.outcomes.settings import ColumnSetting, ColumnsSetting
from testtwice.outcomes.table import AnalysisTable
from testtwice.plan.schema import ModelSettings, Plan

GROUPS = ("treated", "control", "external")


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers with NaN for missing, or texts with an empty one."""

    name: str
    label: str
    values: Floats | Texts
    is_covariate: bool = False  # so its name is the data's own

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object


def analysed_variables(table: AnalysisTable, cohort: Cohort, controls: Controls, plan: Plan) -> tuple[Variable, ...]:
    """The treated, the trial's controls, and then the external controls in use. Values are as they were prepared."""
    analysed, weights = map(np.concatenate, zip(*table.weighted(controls), strict=True))
    of_everyone = (
        Variable("ID", "Subject id, or row number", table.ids),
        Variable("GROUP", "Treated, control or external", np.array(GROUPS, dtype=object)[table.group]),
        Variable("SOURCE", "The file or source", np.array(table.source_names, dtype=object)[table.source]),
        *_outcomes(table, _outcome_label(cohort, plan)),
        *_covariates(cohort, plan),
        Variable("PAIR", "Matched set, if any", _matched_sets(table, controls)),
    )
    return *(replace(each, values=each.values[analysed]) for each in of_everyone), Variable(
        "WEIGHT", "Subject weight", weights
    )


def _outcome_label(cohort: Cohort, plan: Plan) -> str:
    if (unit := cohort.trial.time_unit) and is_timed(plan):
        return f"Time in {unit}, from {'the landmark' if plan.model.landmark else 'time zero'}"
    return f"Outcome: {describe(cohort.trial.frame.source)}"


def _outcomes(table: AnalysisTable, label: str) -> Iterator[Variable]:
    if table.visits is not None and table.schedule is not None:
        for number, visit in enumerate(table.schedule.labels, 1):
            yield Variable(f"VISIT{number}", f"Outcome at {visit}", table.visits[:, number - 1])
        return
    yield Variable("OUTCOME", label, table.outcome)
    if table.event is not None:
        yield Variable("EVENT", "1 for an event, 0 if censored", table.event.astype(float))
    if table.entry is not None:
        yield Variable("ENTRY", "At risk after this time; -1 if always", table.entry)


def _covariates(cohort: Cohort, plan: Plan) -> Iterator[Variable]:
    found: list[Covariate] = []
    if plan.comparability is not None and not plan.targets:
        alike, exact = cohort.covariates(plan.comparability)
        found += [*alike, *exact]
    for name in _model_columns(plan.model):
        found += cohort.adjusters(ModelSettings(adjust=(name,), categorical=plan.model.categorical))
    distinct: dict[str, Covariate] = {}
    for covariate in found:
        distinct.setdefault(folded(covariate.name), covariate)
    return map(_as_variable, distinct.values())


def _model_columns(settings: ModelSettings) -> Sequence[str]:
    names: list[str] = []
    for setting in model_of(settings).declaration.settings:
        if isinstance(setting, ColumnsSetting):
            names += getattr(settings, setting.name)
        elif isinstance(setting, ColumnSetting) and getattr(settings, setting.name):
            names.append(getattr(settings, setting.name))
    return names


def _as_variable(covariate: Covariate) -> Variable:
    values = np.r_[covariate.treated, covariate.control, covariate.pool]
    if covariate.levels is not None:
        texts = np.array([*covariate.levels[:-1], ""], dtype=object)  # the last level is being missing
        return Variable(covariate.name, covariate.name, texts[values.astype(int)], is_covariate=True)
    if covariate.timing is None:
        return Variable(covariate.name, covariate.name, values, is_covariate=True)
    units = "days from 1970" if covariate.timing.is_date else "seconds"
    return Variable(covariate.name, f"{covariate.name}, in {units}", values, is_covariate=True)


def _matched_sets(table: AnalysisTable, controls: Controls) -> Floats:
    """For everyone. A treated subject and their controls share a number."""
    sets = np.full(len(table.ids), np.nan)
    if controls.pairs is not None:
        treated, partners = controls.pairs
        sets[treated] = sets[table.trial_size + partners] = treated + 1
    return sets
