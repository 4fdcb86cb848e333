"""The usual first table of a study: each covariate by arm and source, before and after the controls are chosen."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Ints, weighted_moments
from testtwice.core.cautions import WITHHELD
from testtwice.core.dates import Timing
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.column import folded
from testtwice.outcomes.protocol import FEWEST_DETAILED
from testtwice.outcomes.table import CONTROL, TREATED, AnalysisTable

_Columns = list[tuple[Ints, Floats | None]]  # each one's rows of the analysis table, with any subject weights


@dataclass(frozen=True)
class BaselineRow:
    """A number's mean and SD, or the share at one level, of the observed values. NaN where too few have one."""

    covariate: str
    level: str | None  # None for a number
    means: tuple[float, ...]
    sds: tuple[float, ...]
    before: float  # the standardised difference of the treated from the pool
    after: float  # and from the controls in use, over the same SDs
    timing: Timing | None = None


@dataclass(frozen=True)
class BaselineTable:
    """Its columns are the arms, each external source, and the controls in use where those are not the whole pool."""

    columns: tuple[str, ...]
    sizes: tuple[int, ...]
    rows: tuple[BaselineRow, ...]
    chosen: bool  # whether the controls were matched or weighted


def baseline_of(table: AnalysisTable, covariates: Iterable[Covariate], controls: Controls) -> BaselineTable:
    """`covariates` are those that the controls were chosen on. The model's own follow them."""
    in_use, pool = table.analysed(controls)[2], np.arange(table.trial_size, len(table.ids))
    named = [("Treated", table.rows_of(TREATED)), ("Trial controls", table.rows_of(CONTROL))]
    named += [(name, np.flatnonzero(table.source == at)) for at, name in enumerate(table.source_names) if at]
    names = [name for name, rows in named if len(rows)]
    columns: _Columns = [(rows, None) for _, rows in named if len(rows)]
    if chosen := controls.weights is not None or len(in_use) < len(pool):
        names.append("Matched" if controls.weights is None else "Weighted")
        columns.append((in_use, controls.weights))
    distinct: dict[str, Covariate] = {}
    for each in (*covariates, *table.covariates, *table.strata):
        distinct.setdefault(folded(each.name), each)
    compared = [*columns, (pool, None), (in_use, controls.weights)]
    rows = tuple(row for each in distinct.values() for row in _rows_of(each, compared))
    return BaselineTable(tuple(names), tuple(len(each) for each, _ in columns), rows, chosen)


def _rows_of(covariate: Covariate, columns: _Columns) -> Iterator[BaselineRow]:
    """The last two columns are the pool and the controls in use, which serve only for the differences."""

    def row(level: str | None, values: Floats) -> BaselineRow:
        means, variances = zip(*(_moments(values[rows], weights) for rows, weights in columns), strict=True)
        spread = math.sqrt((variances[0] + variances[-2]) / 2)
        before, after = ((means[0] - mean) / spread if spread else math.nan for mean in means[-2:])
        sds, timing = tuple(map(math.sqrt, variances[:-2])), covariate.timing if level is None else None
        return BaselineRow(covariate.name, level, means[:-2], sds, before, after, timing)

    values, levels = np.r_[covariate.treated, covariate.control, covariate.pool], covariate.levels
    missing = np.isnan(values) if levels is None else values == len(levels) - 1
    if levels is None:
        yield row(None, values)
    for code, level in enumerate((levels or ())[:-1]):
        yield row(WITHHELD if level in covariate.private_levels else level, np.where(missing, np.nan, values == code))
    if missing.any():
        yield row("missing", missing.astype(float))


def _moments(values: Floats, weights: Floats | None) -> tuple[float, float]:
    known = ~np.isnan(values)
    if known.sum() < FEWEST_DETAILED:
        return math.nan, math.nan
    return weighted_moments(values[known], np.ones(known.sum()) if weights is None else weights[known])
