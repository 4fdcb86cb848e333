"""The type I error at α = 2.5%, with propensity weights, dropout at random and no other bias.

TESTTWICE_REPLICATES=3000 gives more precise figures, which `pytest -s` prints.
"""

import os

import numpy as np
import pytest
from scipy.special import expit

from testtwice.controls.weights import Weigher
from testtwice.core.arrays import effective_size
from testtwice.core.progress import unwatched
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.cohort.visits import Schedule
from testtwice.inference.tests import Tests
from testtwice.outcomes.repeated.fitting import Comparer
from testtwice.outcomes.twice.coding import external_columns, trial_columns
from testtwice.outcomes.twice.fit import from_influences
from testtwice.plan.schema import Hypothesis, ModelSettings
from testtwice.results.analysis import Group, Groups
from testtwice.scales.effect import BenefitScale

REPLICATES, ALPHA = int(os.environ.get("TESTTWICE_REPLICATES", 300)), 0.025
VISITS = ("1", "2", "3", "4")
SCHEDULE = Schedule("visit", VISITS, VISITS, guessed_order=False, on_offer=())
SETTINGS = ModelSettings("repeated", adjust=("x", "y"), by_visit=("x",))
DIRECTIONS = [BenefitScale.of(Hypothesis(better)) for better in ("higher", "lower")]


def group(generator, size, shift):
    """Two covariates each move the outcome by 0.5. The higher an outcome, the likelier the subject leaves after it."""
    covariates = generator.normal(shift, 1, (size, 2))
    noise = 0.6 * generator.normal(size=(size, 1)) + 0.4 * generator.normal(size=(size, len(VISITS))).cumsum(axis=1)
    outcomes = 0.5 * covariates.sum(axis=1, keepdims=True) + noise
    leaves = generator.random((size, len(VISITS) - 1)) < expit(0.6 * outcomes[:, :-1] - 2.4)
    outcomes[:, 1:][np.logical_or.accumulate(leaves, axis=1)] = np.nan
    return covariates, outcomes


def rejections(generator, sizes, shift, adjusted):
    """Of the combined test, and of the treated as a single arm, in each direction."""
    baselines, (treated, control, external) = zip(*map(group, [generator] * 3, sizes, (0, 0, shift)), strict=True)
    covariates = [Covariate(name, *(each[:, at] for each in baselines)) for at, name in enumerate("xy")]
    weights = Weigher(covariates, sizes[0], sizes[2]).by_propensity()
    covariates = covariates if adjusted else []
    comparer = Comparer(treated, SCHEDULE, len(VISITS) - 1, SETTINGS)
    trial = comparer.compare(control, trial_columns(covariates, sizes[0] + sizes[1]), None, True, unwatched)
    columns = external_columns(covariates, sizes[0], np.arange(sizes[2]))
    pool = comparer.compare(external, columns, weights, False, unwatched)

    groups, weight = Groups(*map(Group, sizes)), sizes[1] / (sizes[1] + effective_size(weights))
    both, alone = (from_influences(groups, own, pool.compared, weights, ()).fit for own in (trial.compared, None))
    return [
        [Tests.of(both, scale, (weight,), ALPHA, "t").p_value(0) < ALPHA for scale in DIRECTIONS],
        [Tests.of_single_arm(alone, scale, ALPHA, "t").rejects(0) for scale in DIRECTIONS],
    ]


ERROR_OF_UPPER_FIGURES = 0.3  # in points: they were themselves simulated
# Weights count as fixed, which makes a single arm's test conservative. Adjusting as well brings it back to α.
DESIGNS = {
    "small-weighted": ((40, 20, 120), 1.0, False, 3.5),
    "large-weighted": ((150, 75, 400), 0.5, False, 1.5),
    "small-adjusted": ((40, 20, 120), 1.0, True, 2.5),
    "large-adjusted": ((150, 75, 400), 0.5, True, 2.5),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_error_rate_is_within_monte_carlo_error_of_its_upper_figure(design):
    sizes, shift, adjusted, most_for_a_single_arm = DESIGNS[design]
    generator = np.random.default_rng(1)
    runs = [rejections(generator, sizes, shift, adjusted) for _ in range(REPLICATES)]
    combined, single_arm = 100 * np.mean(runs, axis=0)
    print(f"{design}: combined {combined.round(2)}%, single arm {single_arm.round(2)}%")
    for rates, most in ((combined, 2.5), (single_arm, most_for_a_single_arm)):
        assert rates.max() < most + 2 * np.hypot(np.sqrt(most * (100 - most) / REPLICATES), ERROR_OF_UPPER_FIGURES)
        assert rates.sum() > 0
