"""The values of one column, for a picker."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from testtwice.data.cohort.visits import in_order, order_is_certain
from testtwice.data.column import Column, Levels, folded
from testtwice.plan.schema import Value

MOST_CHOICES = 2000
FEW_VALUES = 12


@dataclass(frozen=True)
class Option:
    """One value of a column, with the number of rows that have it."""

    value: Value
    label: str
    rows: int
    position: int = 0  # among the column's levels


@dataclass(frozen=True)
class Options:
    """What a picker offers for one column."""

    values: tuple[Option, ...] = ()
    chosen: dict[Value, Value] = field(default_factory=dict)  # how the plan spells a value → the value here
    span: tuple[str, str] | None = None  # least and greatest, where all are numbers
    distinct: int = 0
    blanks: int = 0  # rows with no value

    @classmethod
    def of_names(cls, names: Iterable[str]) -> "Options":
        return cls(tuple(Option(name, name, 0) for name in names))

    @property
    def suits_range(self) -> bool:
        return self.span is not None and self.distinct > FEW_VALUES


def choices_of(column: Column, in_plan: Iterable[Value] = (), spelt_out: Column | None = None) -> Options:
    """`spelt_out` says in words what each of the column's codes means, as PARAM does for PARAMCD."""
    levels = column.levels()
    counts = np.bincount(levels.codes + 1, minlength=len(levels.keys) + 1)[1:].tolist()
    values: list[Value] = [
        label if isinstance(key, str) or column.timing else int(key) if key.is_integer() and abs(key) < 1e15 else key
        for key, label in zip(levels.keys[:MOST_CHOICES], levels.labels, strict=False)
    ]
    positions = {value: levels.position_of(value) for value in in_plan}
    numeric = bool(levels.keys) and not isinstance(levels.keys[-1], str)
    choices = list(map(Option, values, _labels(levels, len(values), spelt_out), counts, range(len(values))))
    if order_is_certain(levels.keys[:MOST_CHOICES]):  # so that Week 8 comes before Week 16
        choices = [choices[position] for position in in_order(levels, range(len(choices)))]
    return Options(
        values=tuple(choices),
        chosen={value: values[at] for value, at in positions.items() if at is not None and at < len(values)},
        span=(levels.labels[0], levels.labels[-1]) if numeric and not column.stored_as_text else None,
        distinct=len(levels.keys),
        blanks=int((levels.codes < 0).sum()),
    )


def _labels(levels: Levels, count: int, spelt_out: Column | None) -> list[str]:
    labels = [levels.shown(position) for position in range(count)]
    if spelt_out is not None:
        codes, first_rows = np.unique(levels.codes, return_index=True)
        for code, meaning in zip(codes.tolist(), spelt_out.take(first_rows).texts(), strict=True):
            if 0 <= code < count and meaning and folded(meaning) != folded(labels[code]):
                labels[code] += f"  ({meaning})"
    return labels
