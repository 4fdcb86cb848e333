"""The combined test's type I error at α = 2.5%, with the null true and the bias at its bound.

TESTTWICE_REPLICATES=25000 gives more precise figures, which `pytest -s` prints.
"""

import os

import numpy as np
import pytest
from scipy.optimize import brentq

from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.data.cohort.covariates import Covariate
from testtwice.inference.tests import Tests
from testtwice.outcomes.dropouts import Dropout, Moved
from testtwice.outcomes.fit import Independent
from testtwice.outcomes.groups import describe
from testtwice.outcomes.kaplan_meier import KaplanMeier
from testtwice.outcomes.means.adjusted import adjust, regressors_of
from testtwice.outcomes.means.plain import plain_means
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Summary
from testtwice.results.analysis import Groups
from testtwice.scales.effect import BenefitScale

REPLICATES = int(os.environ.get("TESTTWICE_REPLICATES", 3000))
SIZES, BOUND = (60, 30, 60), 0.2


def adjusted(generator):
    """Unequal SDs and slopes, and external controls whose covariate is shifted."""
    covariates = [generator.normal(shift, 1, n) for shift, n in zip((0, 0, 0.5), SIZES, strict=True)]
    lines = zip(covariates, (0, 0, -BOUND), (1, 1, 0.6), (1, 1.3, 0.8), strict=True)
    outcomes = [level + slope * x + generator.normal(0, sd, len(x)) for x, level, slope, sd in lines]
    return adjust(*outcomes, regressors_of([Covariate("x", *covariates)], np.arange(SIZES[2])))


def restricted_mean(generator):
    """Exponential times with a mean of 1, seen up to a horizon of 1.5."""
    curves = []
    for n, scale in zip(SIZES, (1, 1, WORSE_SCALE), strict=True):
        times, seen = (
            generator.exponential(scale, n),
            np.where(generator.random(n) < 0.3, generator.uniform(0, 2, n), 2),
        )
        curves.append(KaplanMeier(np.minimum(times, seen), times <= seen))
    return Independent(*zip(*(curve.area(1.5) for curve in curves), strict=True), SIZES)


def missing(generator):
    """A fifth of the treated are missing, and truly fare worse by 1."""
    lost = int(generator.binomial(SIZES[0], 0.2))
    draws = zip((0.2, 0, -BOUND), (SIZES[0] - lost, *SIZES[1:]), strict=True)
    observed = plain_means(Groups(*(describe(generator.normal(mean, 1, n)) for mean, n in draws)))
    return Moved.by_shifts(observed, (Dropout(lost, SIZES[0]), Dropout(0, SIZES[1])), (-1.0, 0.0))


WORSE_SCALE = brentq(lambda scale: scale * (1 - np.exp(-1.5 / scale)) - (1 - np.exp(-1.5) - BOUND), 0.1, 1)


@pytest.mark.parametrize(
    ("fit", "reference", "low", "high"),
    [(adjusted, "t", 2.1, 2.7), (restricted_mean, "normal", 2.3, 4.1), (missing, "t", 2.3, 2.7)],
)
def test_a_simulated_error_rate_is_within_its_stated_range(fit, reference, low, high):
    generator, scale = np.random.default_rng(1), BenefitScale.of(Hypothesis("higher"))
    rate = 100 * np.mean(
        [Tests.of(fit(generator), scale, (1 / 3,), 0.025, reference).p_value(BOUND) < 0.025 for _ in range(REPLICATES)]
    )
    error = 100 * (0.025 * 0.975 / REPLICATES) ** 0.5
    print(f"{fit.__name__}: {rate:.2f}% ± {error:.2f}")
    assert low - 2.5 * error < rate < high + 2.5 * error


def test_the_binary_error_rate_is_within_its_stated_range():
    generator, rates = np.random.default_rng(1), []
    for _ in range(REPLICATES // 50):
        sizes, rate = generator.integers((30, 15, 30), (160, 151, 160)).tolist(), generator.uniform(0.1, 0.9)
        groups = Summary(*(GroupSummary(n, events=round(n * rate)) for n in sizes))
        borrowing = Borrowing(bias_bound=float(generator.choice([0, 0.05])))
        plan = Plan(summary=groups, hypothesis=Hypothesis("higher"), borrowing=borrowing, model=ModelSettings("binary"))
        rates.append(100 * analyse(plan).results.calibration.combined.rate)
    print("binary: median, 95th percentile and worst:", np.percentile(rates, [50, 95, 100]).round(2))
    assert np.median(rates) == pytest.approx(2.5, abs=0.15)
    assert (np.percentile(rates, 95) < 3.4, max(rates) < 5.1) == (True, True)
