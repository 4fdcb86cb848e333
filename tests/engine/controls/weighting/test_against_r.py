"""The values come from reference.R, beside this file, on the shipped examples."""

import pytest
from msgspec.structs import replace

import testtwice
from testtwice.analysis.road import analyse
from testtwice.plan.drafting import with_single_arm
from testtwice.plan.schema import Borrowing, ModelSettings, Weighting
from testtwice_resources import EXAMPLE_PLAN


def weighted(example, model=None, **settings):
    plan = testtwice.load_plan(EXAMPLE_PLAN.with_name(example))
    weighting = Weighting(plan.matching.covariates, **settings)
    return replace(plan, matching=None, weighting=weighting, borrowing=Borrowing(), model=model or plan.model)


def external_std_error(results, treated_variance):
    return (results.borrowing.std_error**2 - treated_variance) ** 0.5


# sum(v)^2 / sum(v^2), and the intercept of lm(hba1c_change ~ 1, weights = v) with vcovHC(type = "HC2").
@pytest.mark.parametrize(
    ("settings", "size", "mean", "std_error"),
    [
        ({}, 390.12099782474, -1.05316804853607, 0.05053877279183),  # exp(predict(glm(…, binomial)))
        ({"cap": 0.9}, 427.45130297601, -1.04730803812179, 0.04942113910175),  # pmin(v, quantile(v, 0.9))
        ({"method": "balancing"}, 408.34006000080, -1.05734759597931, 0.04964650168716),  # nlminb, on the dual
    ],
)
def test_weights_and_the_weighted_mean(settings, size, mean, std_error):
    results = testtwice.run(with_single_arm(weighted("plan.toml", **settings), True))
    treated = results.groups.treated
    assert results.weighting.effective_size == pytest.approx(size, rel=1e-8)
    assert results.groups.external.estimate == pytest.approx(mean, rel=1e-8)
    assert external_std_error(results, treated.sd**2 / treated.n) == pytest.approx(std_error, rel=1e-8)


def test_a_single_arm_is_adjusted_to_the_treateds_means():
    plan = with_single_arm(weighted("plan.toml", ModelSettings(adjust=("baseline_hba1c", "age"))), True)
    groups = testtwice.run(plan).groups
    assert groups.external.estimate == pytest.approx(-1.058281679879, rel=1e-9)  # lm(… ~ baseline + age, weights = v)
    assert groups.treated.estimate == pytest.approx(groups.treated.mean)


def test_the_weighted_restricted_mean():
    fit = analyse(weighted("time_to_event.toml")).evidence.estimates.fit
    # survfit(weights = v), and residuals(type = "rmst", weighted = TRUE)
    assert (fit.estimates[2], fit.covariance[2, 2] ** 0.5) == pytest.approx((10.713776457357, 0.420720805813), rel=1e-9)


def test_the_weighted_rate_and_its_limit():
    results = testtwice.run(with_single_arm(weighted("binary.toml"), True))
    # weighted.mean, and Newcombe's limit from prop.test(correct = FALSE)
    assert results.groups.external.estimate == pytest.approx(0.2596800761846, rel=1e-9)
    assert results.borrowing.tipping_point.value == pytest.approx(0.1133900389220, rel=1e-8)


def test_the_proportional_weight_counts_the_effective_size():
    assert testtwice.run(weighted("plan.toml")).borrowing.weight == pytest.approx(150 / (150 + 390.12099782474))
