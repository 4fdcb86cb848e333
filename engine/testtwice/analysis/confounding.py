"""Unmeasured confounding: how strong a trait that nobody recorded would have to be, and how strong measured ones are.

Such a trait has a share p1 in the trial and pe among the external controls, and those who have it fare worse by γ.
Amounts here are on the linear scale, on which a ratio is its logarithm.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import structs
from msgspec.structs import replace

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Numbers
from testtwice.core.errors import InputError, Problem
from testtwice.core.progress import Progress
from testtwice.data.coding import CodedColumn, columns_of
from testtwice.data.cohort.covariates import Covariate
from testtwice.outcomes.checks import as_fitted
from testtwice.outcomes.fit import EXTERNAL_CONTRAST, Estimates, estimate
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.outcomes.table import AnalysisTable
from testtwice.plan.checks import in_range
from testtwice.plan.schema import Confounder, ModelSettings, Plan
from testtwice.scales.effect import BenefitScale, EffectScale, PercentagePoints
from testtwice.scales.ratio import RatioScale

RARE = 0.15  # up to this share with the event, a hazard or odds ratio is near the risk ratio
MOST_MEASURED, MOST_FITTED, FEWEST_WITH_TRAIT = 8, 5_000, 10


@dataclass(frozen=True)
class MeasuredTrait:
    """A measured covariate as a trait: being above the treated's median, or having its least balanced level."""

    name: str
    trial: float
    external: float  # of the whole pool, before any matching or weighting
    effect: float  # the outcome of those who lack it, less that of those who have it


def confounder_problems(plan: Plan) -> Iterator[Problem]:
    is_ratio = isinstance(scale_of(plan), RatioScale)
    for index, each in enumerate(plan.challenges.confounders):
        key, name = f"challenges.confounders.{index}", each.name or "the confounder"
        for field, share in (("trial", each.trial), ("external", each.external)):
            if share is None:
                yield Problem(f"{key}.{field}", f"Give the share who have {name}.", unset=True)
            elif not 0 <= share <= 1:
                message = f"The share who have {name} must be from 0 to 100%."
                yield Problem(f"{key}.{field}", message, plan_hint="In a plan it is a fraction, from 0 to 1.")
        if each.effect is None:
            yield Problem(f"{key}.effect", f"Say how much worse those who have {name} fare.", unset=True)
        elif not in_range(each.effect, 1 if is_ratio else 0, 1e12):
            least = "a ratio of 1" if is_ratio else "0"
            yield Problem(f"{key}.effect", f"Those who have {name} fare worse, so its effect is {least} or more.")


def bias_of(effect: Numbers, trial: Numbers, external: Numbers, scale: EffectScale, benefit: BenefitScale) -> Numbers:
    """γ·(pe − p1) for a difference, and (1 + (γ−1)·pe) / (1 + (γ−1)·p1) for a ratio (Bross 1966).

    Where the event is a good one, such as a response, the trait divides its chance by γ, and the result is inverted.
    """
    if not isinstance(scale, RatioScale):
        return effect * (external - trial)
    excess = np.expm1(-benefit.sign * effect)
    bias: Floats = -benefit.sign * (np.log1p(excess * external) - np.log1p(excess * trial))
    return bias


def share_that_brings(
    bias: Numbers, effect: Numbers, trial: float, scale: EffectScale, benefit: BenefitScale
) -> Floats:
    """The pe at which a trait brings this bias, which is `bias_of` turned round. It may lie above 1."""
    if not isinstance(scale, RatioScale):
        return np.asarray(trial + bias / effect)
    excess = np.expm1(-benefit.sign * effect)
    return np.asarray((np.exp(-benefit.sign * bias) * (1 + excess * trial) - 1) / excess)


def named_biases(plan: Plan, benefit: BenefitScale) -> Iterator[tuple[Confounder, float]]:
    """Of those that are complete, each with a name."""
    scale, faulty = scale_of(plan), {problem.key.rpartition(".")[0] for problem in confounder_problems(plan)}
    for index, each in enumerate(plan.challenges.confounders):
        if f"challenges.confounders.{index}" not in faulty:
            effect = scale.from_stored(each.effect or 0.0)
            bias = bias_of(effect, each.trial or 0.0, each.external or 0.0, scale, benefit)
            yield replace(each, name=each.name or f"Confounder {index + 1}"), float(bias)


def e_value(tipping: float | None, estimates: Estimates, scale: EffectScale, benefit: BenefitScale) -> float | None:
    """VanderWeele and Ding's (2017): RR + √(RR·(RR−1)), with the tipping point turned into a risk ratio.

    A confounder would need a risk ratio that large both with being an external control and with the outcome.
    """
    ratio = None if tipping is None else _as_risk_ratio(tipping, estimates, scale, benefit)
    return ratio and ratio + math.sqrt(ratio * max(ratio - 1, 0.0))


def _as_risk_ratio(tipping: float, estimates: Estimates, scale: EffectScale, benefit: BenefitScale) -> float | None:
    treated, _, external = estimates.groups.in_order()
    if isinstance(scale, RatioScale):
        ratio, counted = scale.stored(min(tipping, 100.0)), treated.events is not None and external.events is not None
        rare = counted and (treated.events or 0) + (external.events or 0) <= RARE * (treated.n + external.n)
        if rare or scale.quantity not in ("hazard", "odds"):
            return ratio
        root, log_half = ratio**0.5, -math.log(2)
        return root if scale.quantity == "odds" else math.expm1(log_half * root) / math.expm1(log_half / root)
    if estimates.comparisons is not None:
        return None
    if isinstance(scale, PercentagePoints):
        rate = float(estimates.fit.estimates[2])
        low, high = sorted((rate, rate + benefit.flip(tipping)))
        return min(high / low, (1 - low) / (1 - high) if high < 1 else math.inf) if low > 0 and high <= 1 else None
    return math.exp(min(0.91 * tipping / external.sd, 100.0)) if external.sd else None


def measured_traits(
    covariates: Sequence[Covariate], table: AnalysisTable, model: ModelSettings, progress: Progress
) -> Iterator[MeasuredTrait]:
    """For scale. Within the pool, the model compares those who have each trait with those who lack it, unadjusted."""
    crude = structs.replace(as_fitted(model), adjust=(), categorical=(), by_visit=(), strata=())
    for covariate in covariates[:MOST_MEASURED]:
        column = max(columns_of(covariate, (covariate.treated, covariate.pool)), key=_imbalance, default=None)
        if column is None:
            continue
        treated, pool = column.observed(covariate.treated), column.observed(covariate.pool)
        middle = float(np.nanmedian(treated)) if column.kind == "number" else 0.5
        cut = np.nextafter(middle, -np.inf) if middle == np.nanmax(treated) else middle  # or nobody would be above it
        sides = [np.flatnonzero(pool > cut), np.flatnonzero(pool <= cut)]
        if min(map(len, sides)) < FEWEST_WITH_TRAIT:
            continue
        try:
            having, lacking = (table.trial_size + rows[:: len(rows) // MOST_FITTED + 1] for rows in sides)
            fitter = model_of(crude).fitter(table.comparing(having, lacking), crude)
            effect = estimate(fitter.fit(Controls(np.arange(len(lacking))), progress).fit, EXTERNAL_CONTRAST)
        except InputError:  # a mark for scale, and no result: the map names those that it has
            continue
        shares = float(np.mean(treated[~np.isnan(treated)] > cut)), len(sides[0]) / sum(map(len, sides))
        yield MeasuredTrait(covariate.name, *shares, -effect)


def _imbalance(column: CodedColumn) -> float:
    treated, pool = (np.nanmean(column.observed(side)) for side in (column.covariate.treated, column.covariate.pool))
    return float(abs(treated - pool))
