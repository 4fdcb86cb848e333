"""Subject weights from covariates."""

from collections.abc import Sequence

import numpy as np

from testtwice.controls.coding import Coded
from testtwice.controls.propensity import Propensity, fit_propensity
from testtwice.controls.weighting.entropy import balancing_shares
from testtwice.controls.weighting.reach import out_of_reach, pool_and_target
from testtwice.core.arrays import Floats
from testtwice.core.progress import Progress, unwatched
from testtwice.data.coding import gaps_in
from testtwice.data.cohort.covariates import Covariate


class Weigher:
    """Gives a weight to each of the pool. It is handed covariates, and no outcome."""

    def __init__(
        self, covariates: Sequence[Covariate], treated_count: int, pool_size: int, progress: Progress = unwatched
    ) -> None:
        self.covariates = covariates
        self.coded = Coded.of(covariates, treated_count, pool_size, progress)
        self._propensity: Propensity | None = None

    def propensity(self, progress: Progress) -> Propensity:
        if self._propensity is None:
            self._propensity = fit_propensity(self.coded, progress)
        return self._propensity

    def by_propensity(self, progress: Progress = unwatched) -> Floats:
        """Each control's odds of being treated, which aim the pool at the treated (Hirano and Imbens 2001)."""
        return np.exp(self.propensity(progress).logit[self.coded.treated_count :])

    def to_balance(self, progress: Progress = unwatched) -> Floats:
        """Weights under which every column has the treated's mean. They sum to the number of treated."""
        coded = self.coded
        pool, target = pool_and_target(coded)
        # Those who lack a covariate that all the treated have can only be balanced by a weight of 0.
        usable = np.ones(pool.shape[1], dtype=bool)
        for column in coded.columns:
            if column.kind == "missing" and not gaps_in(column.covariate, column.covariate.treated).any():
                usable &= ~gaps_in(column.covariate, column.covariate.pool)
        pool = pool if usable.all() or not usable.any() else pool[:, usable]
        shares = balancing_shares(pool, target, np.ones(len(pool), dtype=bool), progress)
        if shares is None:
            raise out_of_reach(coded.columns, pool, target, progress)
        weights = np.zeros(len(usable))
        weights[usable] = shares * coded.treated_count
        return weights


def capped(weights: Floats, cap: float) -> Floats:
    """Weights above their `cap` quantile are set to it. A cap of 1 changes nothing."""
    if cap == 1:
        return weights
    lowered: Floats = np.minimum(weights, np.quantile(weights, cap))
    return lowered
