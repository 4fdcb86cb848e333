"""Covariates to columns of numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.arrays import Floats
from testtwice.data.covariates import MISSING_LEVEL, Covariate


@dataclass(frozen=True)
class CodedColumn:
    covariate: str
    label: str
    values: Floats  # the treated, then the pool


def code(covariates: Sequence[Covariate]) -> list[CodedColumn]:
    columns = (column for covariate in covariates for column in _columns_of(covariate))
    return [column for column in columns if np.ptp(column.values) > 0]


def _columns_of(covariate: Covariate) -> Iterator[CodedColumn]:
    name, values = covariate.name, np.concatenate([covariate.treated, covariate.pool])
    if covariate.levels is None:
        missing = np.isnan(values)
        if not missing.all():
            known = np.sort(values[~missing])  # so that row order cannot move the mean's last digit
            filler = np.clip(known.mean(), known[0], known[-1])
            yield CodedColumn(name, name, np.where(missing, filler, values))
        yield CodedColumn(name, f"{name}: {MISSING_LEVEL}", missing.astype(float))
        return
    present = np.flatnonzero(np.bincount(values.astype(int)))
    for level in present[1:] if len(present) == 2 else present:
        yield CodedColumn(name, f"{name}: {covariate.levels[level]}", (values == level).astype(float))
