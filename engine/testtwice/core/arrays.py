"""Names for array types, and summaries of values that carry subject weights."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[Any]  # Python strings
Numbers: TypeAlias = Floats | float


def effective_size(weights: Floats) -> float:
    """(Σv)² / Σv²: how many equally weighted subjects would be as precise (Kish 1965, section 11.7)."""
    relative = weights / weights.max()
    return float(relative.sum() ** 2 / (relative @ relative))


def weighted_moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean, and the variance Σs(x − mean)² / (1 − Σs²), which equal weights make the usual one."""
    if values.min() == values.max():  # rounding would give a constant a tiny variance
        return float(values[0]), 0.0
    shares = weights / weights.sum()
    mean, freedom = float(shares @ values), float(shares @ (1 - shares))
    return mean, float(shares @ (values - mean) ** 2) / freedom if freedom > 0 else 0.0
