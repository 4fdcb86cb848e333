"""The one forest plot, which sets the challenges to a claim, or a study's analyses, beneath one another."""

from collections.abc import Sequence

import numpy as np

from testtwice.display.axes import axis_around
from testtwice.display.shapes import Axis, Forest, ForestRow, Mark, Rule, Table
from testtwice.results.analysis import Interval
from testtwice.scales.effect import BenefitScale, EffectScale

FARTHEST = 2.5  # times the usual reach of the intervals: a wilder one is cut off, or it would squeeze the rest


def drawn(scale: EffectScale, estimate: float, interval: Interval | None) -> tuple[float, ...]:
    """The positions of an estimate and then of its limits, which an empty interval lacks."""
    return scale.position(estimate), *(scale.span(interval) if interval else ())


def forest_of(
    title: str,
    caption: str,
    measure: str,
    scale: EffectScale,
    benefit: BenefitScale | None,
    columns: tuple[str, ...],
    rows: Sequence[ForestRow],
) -> Forest:
    """`columns` head the rows' cells. `benefit` is None where the rows do not share a direction and a margin."""
    null = scale.position(benefit.null_in_units) if benefit else 0.0
    marks = [each for row in rows for each in (row.estimate, row.trial_alone) if each]
    centre = float(np.median([each[0] for each in marks]))
    reach = FARTHEST * float(np.median([max(abs(at - centre) for at in each) for each in marks]))
    shown = [float(np.clip(at, centre - reach, centre + reach)) for each in marks for at in each]
    around = axis_around("", [0.0, null, *shown])
    label = "" if benefit is None else "← Treatment better" if benefit.flipped else "Treatment better →"
    rules: tuple[Mark, ...] = (Rule("context", 0.0, vertical=True), Rule("threshold", null, vertical=True))
    randomised = any(row.trial_alone for row in rows)
    lines = tuple(
        (row.label, *([row.trial_cell] if randomised else []), *(row.cells or (row.note, *[""] * len(columns[1:]))))
        for row in rows
    )
    header = ("", *(["Trial alone"] if randomised else []), *columns)
    strong = tuple(index for index, row in enumerate(rows) if row.heading or row.strong)
    return Forest(
        title,
        caption,
        scale.axis(label, around.low, around.high),
        Axis("", 0, 1, ()),
        rules if null else rules[:1],
        Table(title, header, lines, caption, strong_rows=strong),
        legend=f"{measure}: ○ trial alone  ● combined" if randomised else measure,
        columns=columns,
        rows=tuple(rows),
    )
