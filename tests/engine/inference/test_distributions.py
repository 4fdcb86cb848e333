import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from testtwice.inference.distributions import Maximum


def maximum(*angles, all_weights=False):
    return Maximum(np.array(angles), all_weights)


@pytest.mark.parametrize(("correlation", "expected"), [(0.5, 2.2121351), (0.7, 2.1798848), (1.0, 1.9599640)])
def test_critical_values_are_those_of_the_bivariate_normal(correlation, expected):
    assert maximum(math.acos(correlation)).critical_value(0.025) == pytest.approx(expected, abs=1e-7)


def test_independent_tests_get_sidaks_correction():
    assert maximum(math.pi / 2).critical_value(0.025) == pytest.approx(stats.norm.ppf(math.sqrt(0.975)))


@given(st.floats(-4, 25), st.floats(0.05, 0.98))
def test_the_tail_agrees_with_numerical_integration_far_out(score, correlation):
    def second_alone(x):
        return stats.norm.pdf(x) * stats.norm.cdf((score - correlation * x) / math.sqrt(1 - correlation**2))

    expected = stats.norm.sf(score) + integrate.quad(second_alone, score, score + 14, epsabs=0, epsrel=1e-10)[0]
    assert maximum(math.acos(correlation)).tail(np.array(score)) == pytest.approx(expected, rel=1e-7, abs=0)


@given(
    st.floats(-3, 6).filter(lambda score: abs(score) > 0.05),
    st.lists(st.floats(0, 1.5), min_size=2, max_size=5),
    st.booleans(),
)
def test_several_weights_agree_with_integration_round_the_plane(score, angles, all_weights):
    directions = np.linspace(0, 2 * np.pi, 40_000, endpoint=False)
    combined = np.linspace(0, max(angles), 300) if all_weights else np.r_[0, angles]
    reach = np.cos(directions[:, None] - combined).max(axis=1)  # the largest statistic, for each unit of radius
    beyond = np.exp(-(score**2) / (2 * np.maximum(reach**2, 1e-12)))
    expected = np.mean(beyond * (reach > 0)) if score > 0 else 1 - np.mean(beyond * (reach < 0))
    assert maximum(*angles, all_weights=all_weights).tail(np.array(score)) == pytest.approx(expected, rel=2e-4)
