"""Why exact balance failed: which covariates are out of the pool's reach."""

from collections.abc import Sequence

import numpy as np

from testtwice.controls.coding import Coded
from testtwice.controls.weighting.entropy import balancing_shares
from testtwice.core.arrays import Floats
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import listing
from testtwice.data.coding import CodedColumn

KEY = "weighting.covariates"
OTHER_WAYS = "or weight by propensity, which does not demand exact balance"


def out_of_reach(columns: Sequence[CodedColumn], pool: Floats, target: Floats, progress: Progress) -> InputError:
    """The refusal for columns that no positive weights can balance."""
    each = zip(columns, pool, target.tolist(), strict=True)
    if reasons := {column: reason for column, values, mean in each if (reason := _why_alone(column, values, mean))}:
        named = listing(dict.fromkeys(column.covariate.name for column in reasons))
        return refusal(
            KEY,
            f"Exact balance is out of reach for {named}. {' '.join(list(reasons.values())[:4])} Filter both groups to "
            f"the same kinds of subject, leave out what cannot be balanced, {OTHER_WAYS}.",
        )
    # Drop each covariate without which the rest still fail: the deletion filter of Chinneck and Dravnieks (1991).
    names = list(dict.fromkeys(column.covariate.name for column in columns))
    for name in list(reversed(names)):
        others = [other for other in names if other != name]
        if balancing_shares(pool, target, np.isin([each.covariate.name for each in columns], others), progress) is None:
            names = others
    return refusal(
        KEY,
        f"Exact balance is out of reach for {listing(names, most=len(names))} together: the pool holds no mixture of "
        f"people with all the treated's means at once. Leave one of them out, {OTHER_WAYS}.",
    )


def pool_and_target(coded: Coded) -> tuple[Floats, Floats]:
    """The pool's standardised columns, and the treated's mean of each."""
    treated, pool = np.split(coded.standardised, [coded.treated_count], axis=1)
    return pool, treated.mean(axis=1)


def _why_alone(column: CodedColumn, pool: Floats, target: float) -> str:
    """A weighted mean lies strictly between the least and the greatest value. No subject's value is quoted."""
    below, above = target <= pool.min() + 1e-12, target >= pool.max() - 1e-12
    if below == above:
        return ""
    if column.kind == "number":
        return f"The treated's mean of {column.label} is at or {'below' if below else 'above'} every value in the pool."
    if pool.min() == pool.max():
        return f"{'Every' if below else 'No'} external control has “{column.label}”, unlike the treated."
    return f"{'No' if below else 'Every'} treated subject has “{column.label}”, unlike the pool."
