"""Null trials with a shifted pool and propensity weights, for counting false claims.

Two independent normal covariates each move the outcome by 0.5, on the model's scale: the mean, with a residual SD of
1; the log odds, from a rate of 35%; and the log hazard, with exponential times, censoring uniform on 1 to 4 mean
times, and a horizon of 1. The pool is shifted on both covariates, and has no other bias. The treatment does nothing.
"""

from collections import Counter

import numpy as np
from scipy.special import expit

from testtwice.controls.weights import Weigher
from testtwice.core.arrays import effective_size
from testtwice.data.cohort.covariates import Covariate
from testtwice.inference.tests import Tests
from testtwice.outcomes.fit import Independent
from testtwice.outcomes.groups import describe
from testtwice.outcomes.kaplan_meier import KaplanMeier
from testtwice.outcomes.means.adjusted import adjust, regressors_of
from testtwice.outcomes.means.plain import weighted_means
from testtwice.outcomes.wilson import Rates, size_for_limits
from testtwice.results.analysis import Groups
from testtwice.scales.effect import BenefitScale

ALPHA = 0.025
# The highest rates reported for this kind of scenario, in per cent: combined, a single arm up to 0.5 SD, and at 1 SD.
LIMITS = {
    "Means, t": (2.9, 1.2, 3.8),
    "Adjusted, t": (2.9, 2.7, 2.7),
    "Difference in rates": (2.4, 2.0, 2.5),
    "Restricted mean": (2.7, 2.3, 3.4),
}


def reference_of(model):
    return "t" if model.endswith(", t") else "normal"


def limit_of(model, test, shift):
    return LIMITS[model][0 if test == "combined" else 1 if shift <= 0.5 else 2] / 100


def false_claims(sizes, shift, replicates, seed):
    """The share of replicates that are significant, by model, test and which way is better."""
    generator, counts = np.random.default_rng(seed), Counter()
    for _ in range(replicates):
        weight, fits = fits_of_one_trial(generator, sizes, shift)
        for model, (randomised, single) in fits.items():
            for better, sign in (("higher", 1), ("lower", -1)):
                scale = BenefitScale(sign, 0.0)
                verdicts = {
                    "combined": Tests.of(randomised, scale, (weight,), ALPHA, reference_of(model)).verdict(0.0),
                    "single arm": Tests.of_single_arm(single, scale, ALPHA, reference_of(model)).verdict(0.0),
                }
                for test, verdict in verdicts.items():
                    counts[model, test, better] += verdict in ("robust", "depends-on-bias")
    return {key: count / replicates for key, count in counts.items()}


def fits_of_one_trial(generator, sizes, shift):
    """The proportional weight; and each model's fit with the trial's controls, and without."""
    covariates = [generator.normal(mean, 1, (2, size)) for mean, size in zip((0, 0, shift), sizes, strict=True)]
    risks = [0.5 * group.sum(axis=0) for group in covariates]
    with_controls = [Covariate(f"x{index}", *(group[index] for group in covariates)) for index in range(2)]
    alone = [Covariate(each.name, each.treated, each.control[:0], each.pool) for each in with_controls]
    weights, pool = Weigher(alone, sizes[0], sizes[2]).by_propensity(), np.arange(sizes[2])
    worth = effective_size(weights)

    treated, control, external = (risk + generator.normal(size=len(risk)) for risk in risks)
    groups = Groups(describe(treated), describe(control), describe(external, weights))
    means = weighted_means(groups, external, weights)
    adjusted = (
        adjust(treated, control, external, regressors_of(with_controls, pool), weights),
        adjust(treated, control[:0], external, regressors_of(alone, pool), weights),
    )

    events = [(generator.random(len(risk)) < expit(risk - 0.62)).astype(float) for risk in risks]
    size = size_for_limits(events[2], weights)
    rates = Rates((events[0].sum(), events[1].sum(), size * np.average(events[2], weights=weights)), (*sizes[:2], size))

    areas = []
    for risk, own in zip(risks, (None, None, weights), strict=True):
        times, censoring = generator.exponential(np.exp(-risk)), generator.uniform(1, 4, len(risk))
        areas.append(KaplanMeier(np.minimum(times, censoring), times <= censoring, own).area(1.0))
    restricted = Independent(*zip(*areas, strict=True), (*sizes[:2], worth))

    # Without adjustment, a single arm's test simply never looks at the trial's controls.
    fits = zip(LIMITS, ((means, means), adjusted, (rates, rates), (restricted, restricted)), strict=True)
    return sizes[1] / (sizes[1] + worth), dict(fits)
