"""The type I error of the ratio models, by simulation.

Two normal covariates each move the outcome by 0.5 on the model's scale (0.3 for counts). The groups are 150, 75 and
400, and the pool is shifted by half a standard deviation on both covariates. It is weighted by the propensity score,
and there is no other bias and no effect. Times are exponential, with about 30% censored. Rates are about 30%. Counts
have a mean of about 1.5 and a dispersion of 0.5.
"""

import numpy as np
from scipy.special import expit

from testtwice.inference.tests import Component, Tests
from testtwice.outcomes.hazard_ratio.cox import fit_cox
from testtwice.outcomes.twice.fit import Compared, from_influences
from testtwice.regression.glm import fit_glm, fit_negative_binomial
from testtwice.regression.newton import Counts, Logistic
from testtwice.results.analysis import Comparison, Group, Groups
from testtwice.scales.effect import BenefitScale

SIZES, SHIFT, ALPHA = (150, 75, 400), 0.5, 0.025
# The most that is allowed for the combined test, and for a single arm.
HIGHEST = {"hazard": (0.030, 0.017), "odds": (0.024, 0.020), "risk": (0.024, 0.024), "rate": (0.035, 0.025)}


def regression_of(measure, generator, risk):
    """A function of some subjects, their treatment and their weights, that gives the fit."""
    if measure == "hazard":
        failure, followed = generator.exponential(np.exp(-0.5 * risk)), generator.uniform(0, 3.5, len(risk))
        times, events = np.minimum(failure, followed), failure <= followed
        return lambda rows, *design: fit_cox(times[rows], events[rows], *design)
    if measure == "rate":
        counts = generator.poisson(1.4 * np.exp(0.3 * risk) * generator.gamma(2, 0.5, len(risk))).astype(float)
        return lambda rows, *design: fit_negative_binomial(counts[rows], np.zeros(len(rows)), *design)
    events = generator.random(len(risk)) < expit(-0.9 + 0.5 * risk)
    family = Logistic(events) if measure == "odds" else Counts(events.astype(float), np.zeros(len(risk)))
    return lambda rows, *design: fit_glm(family.among(rows), *design)


def compared(fit, std_errors, n_treated):
    return Compared(Comparison(fit.coefficients[0], std_errors[0]), *np.split(fit.influences[0], [n_treated]))


def rejections(measure, generator, sizes, shift):
    """The combined test's in each direction, and then a single arm's."""
    n_treated, n_controls, _ = sizes
    group = np.repeat([0, 1, 2], sizes)
    covariates = generator.normal(size=(2, len(group))) + shift * (group == 2)
    in_trial, with_pool = np.flatnonzero(group != 2), np.flatnonzero(group != 1)
    treated = group[with_pool] == 0
    slopes = fit_glm(Logistic(treated), covariates[:, with_pool], np.ones(len(with_pool))).coefficients
    odds = np.exp(slopes @ covariates[:, group == 2])
    odds *= n_treated / odds.sum()

    regress = regression_of(measure, generator, covariates.sum(axis=0))
    trial = regress(in_trial, (group[in_trial] == 0)[None] * 1.0, np.ones(len(in_trial)))
    external = regress(with_pool, treated[None] * 1.0, np.r_[np.ones(n_treated), odds])
    reported = trial.hc0_errors if measure == "risk" else trial.model_errors
    groups = Groups(*map(Group, sizes))
    both = compared(trial, reported, n_treated), compared(external, external.robust_errors, n_treated)
    fit = from_influences(groups, *both, odds, ()).fit

    weight = n_controls / (n_controls + odds.sum() ** 2 / (odds @ odds))
    upwards = BenefitScale(1, 0.0)
    tests = Tests.of(fit, upwards, (weight,), ALPHA)
    scores = np.array([Component(fit, upwards, each).score(0.0) for each in (1.0, weight, 0.0)])
    return [
        *(max(sign * scores[:2]) >= tests.combined_cutoff for sign in (1, -1)),
        *(sign * scores[2] >= tests.single_cutoff for sign in (1, -1)),
    ]


def error_rates(measure, replicates, seed=1, sizes=SIZES, shift=SHIFT):
    generator = np.random.default_rng(seed)
    return np.mean([rejections(measure, generator, sizes, shift) for _ in range(replicates)], axis=0)


def within_monte_carlo_error(measure, rates, replicates):
    highest = np.repeat(HIGHEST[measure], 2)
    return bool((rates <= highest + 2 * np.sqrt(highest * (1 - highest) / replicates)).all())
