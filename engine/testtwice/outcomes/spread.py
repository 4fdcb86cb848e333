"""How a group's values are distributed, without any one subject's value."""

from dataclasses import dataclass

import numpy as np

from testtwice.arrays import Floats
from testtwice.outcomes.means import describe
from testtwice.results import Group

PERCENTILES = (5, 25, 50, 75, 95)


@dataclass(frozen=True)
class Spread:
    name: str
    group: Group
    percentiles: tuple[float, ...]


def spread_of(name: str, values: Floats) -> Spread:
    return Spread(name, describe(values), tuple(np.percentile(values, PERCENTILES).tolist()))
