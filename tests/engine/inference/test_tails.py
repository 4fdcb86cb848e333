import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from testtwice.inference.tails import critical_value, maximum_tail


@pytest.mark.parametrize(("correlation", "expected"), [(0.5, 2.2121351), (0.7, 2.1798848), (1.0, 1.9599640)])
def test_critical_values_are_those_of_the_bivariate_normal(correlation, expected):
    assert critical_value(0.025, math.acos(correlation)) == pytest.approx(expected, abs=1e-7)


def test_independent_tests_get_sidaks_correction():
    assert critical_value(0.025, math.pi / 2) == pytest.approx(stats.norm.ppf(math.sqrt(0.975)))


@given(st.floats(-4, 25), st.floats(0.05, 0.98))
def test_the_tail_agrees_with_numerical_integration_far_out(score, correlation):
    def second_alone(x):
        return stats.norm.pdf(x) * stats.norm.cdf((score - correlation * x) / math.sqrt(1 - correlation**2))

    expected = stats.norm.sf(score) + integrate.quad(second_alone, score, score + 14, epsabs=0, epsrel=1e-10)[0]
    assert maximum_tail(np.array([score]), math.acos(correlation))[0] == pytest.approx(expected, rel=1e-7, abs=0)
