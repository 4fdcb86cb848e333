"""The analysed data, as a CSV file or a SAS transport file, so that a colleague can check the result elsewhere."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Texts
from testtwice.core.errors import refusal
from testtwice.core.late import pd
from testtwice.core.wording import inert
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
    of_analysed = (replace(each, values=each.values[analysed]) for each in of_everyone)
    return *of_analysed, Variable("WEIGHT", "Subject weight", weights)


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
    label = covariate.name
    if covariate.levels is not None:
        texts = np.array([*covariate.levels[:-1], ""], dtype=object)  # the last level is being missing
        values = texts[values.astype(int)]
    elif covariate.timing is not None:
        label += ", in days from 1970" if covariate.timing.is_date else ", in seconds"
    return Variable(covariate.name, label, values, is_covariate=True)


def _matched_sets(table: AnalysisTable, controls: Controls) -> Floats:
    """For everyone. A treated subject and their controls share a number."""
    sets = np.full(len(table.ids), np.nan)
    if controls.pairs is not None:
        treated, partners = controls.pairs
        sets[treated] = sets[table.trial_size + partners] = treated + 1
    return sets


# Version 5 is the one that agencies take, and that SAS's XPORT engine and R's foreign package read. Its limits are in
# SAS's technical paper TS-140.
LONGEST_NAME, LONGEST_LABEL, LONGEST_TEXT = 8, 40, 200  # in bytes
# The format reaches 7.2e75, but the library writes infinity from 9.0e74 on. Below the smallest it writes 0.
SMALLEST_NUMBER, TOO_LARGE = 2.0**-260, 2.0**249


def as_csv(variables: tuple[Variable, ...]) -> bytes:
    """In UTF-8 with a byte order mark, which Excel needs. Numbers keep every digit."""
    names = _names(variables, [inert(variable.name) for variable in variables])
    columns = [
        [inert(text) for text in variable.values] if variable.is_text else variable.values for variable in variables
    ]
    table = pd.DataFrame(dict(zip(names, columns, strict=True)))
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def as_transport(variables: tuple[Variable, ...], folder: Path) -> bytes:
    """Names are cut to eight characters, and each variable's label says what it holds."""
    import pyreadstat  # late: it is slow to load

    for variable in variables:
        _refuse_what_would_change(variable)
    names = _names(variables, [_sas_name(variable.name) for variable in variables], LONGEST_NAME)
    table = pd.DataFrame(dict(zip(names, (variable.values for variable in variables), strict=True)))
    labels: list[str | None] = [
        variable.label.encode()[:LONGEST_LABEL].decode(errors="ignore") for variable in variables
    ]
    path = folder / "analysed.xpt"  # the library writes only to a path
    try:
        pyreadstat.write_xport(table, path, column_labels=labels, table_name="ANALYSED", file_format_version=5)
        # The library does not notice when its last writes fail. The file is records of 80 bytes: nine of headers, then
        # 140 bytes on each variable, then the rows.
        widths = pyreadstat.read_xport(path, metadataonly=True)[1].variable_storage_width.values()
        if path.stat().st_size < 80 * (9 + ceil(140 * len(names) / 80) + ceil(len(table) * sum(widths) / 80)):
            raise OSError("it was cut short")
        return path.read_bytes()
    except (OSError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        message = f"The transport file cannot be made in the temporary folder, {folder.parent} ({error})."
        raise refusal("", f"{message} Free some space on that disk, or export a CSV file instead.") from error


def content_for(target: Path, variables: tuple[Variable, ...], folder: Path) -> bytes:
    """In the format that the name's ending says.

    Patient data may be left in `folder`. It belongs to the process that waits for the export, which is there to remove
    it even if this one is ended.
    """
    if target.suffix.lower() not in (".csv", ".xpt"):
        raise refusal("", f"The analysed data is written as .csv or .xpt, and {target.name} is neither. Rename it.")
    return as_csv(variables) if target.suffix.lower() == ".csv" else as_transport(variables, folder)


def _refuse_what_would_change(variable: Variable) -> None:
    if variable.is_text:
        if max(len(text.encode()) for text in set(variable.values)) <= LONGEST_TEXT:
            return
        held = f"text of more than {LONGEST_TEXT} bytes"
    elif ((sizes := np.abs(variable.values)) >= TOO_LARGE).any():
        held = "a number above 9e74"
    elif ((sizes > 0) & (sizes < SMALLEST_NUMBER)).any():
        held = "a number nearer to 0 than 5.4e-79"
    else:
        return
    raise refusal("", f"{variable.name} holds {held}, which a transport file cannot. Export a CSV file instead.")


def _sas_name(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    letters = re.sub(r"\W+", "_", unaccented.upper()).strip("_")
    return letters if letters[:1].isalpha() else f"V{letters}"


def _names(variables: tuple[Variable, ...], wanted: list[str], longest: int = 10_000) -> list[str]:
    """A name that is taken, in either case, gains a number. So a covariate called weight gives way to WEIGHT."""
    names, taken = list(wanted), set()
    for index in sorted(range(len(variables)), key=lambda index: variables[index].is_covariate):
        name, number = wanted[index][:longest], 1
        while name.casefold() in taken:
            number += 1
            name = f"{wanted[index][: longest - len(str(number)) - 1]}_{number}"
        names[index] = name
        taken.add(name.casefold())
    return names
