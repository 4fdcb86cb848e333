"""How alike the treated and the external controls are, before and after matching."""

import numpy as np

from testtwice.arrays import Ints
from testtwice.matching.coding import CodedColumn
from testtwice.results import Balance


def balance_of(column: CodedColumn, treated_count: int, matched: Ints) -> Balance:
    # Sorted, so that row order cannot move the last digit.
    treated, pool = np.sort(column.values[:treated_count]), np.sort(column.values[treated_count:])
    chosen = np.sort(column.values[matched])
    # Both differences share the SDs from before matching.
    spread = float(np.sqrt((treated.var(ddof=1) + pool.var(ddof=1)) / 2))
    varies = np.ptp(treated) > 0 or np.ptp(pool) > 0
    treated_mean, pool_mean, matched_mean = (float(group.mean()) for group in (treated, pool, chosen))
    return Balance(
        covariate=column.label,
        before=(treated_mean - pool_mean) / spread if varies else None,
        after=(treated_mean - matched_mean) / spread if varies else None,
        treated_mean=treated_mean,
        pool_mean=pool_mean,
        matched_mean=matched_mean,
    )
