"""`paper.py` against the formulas as the paper prints them, with SciPy's bivariate normal as the peer."""

# ruff: noqa: N803, N806

from math import cos, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, norm

from testtwice import paper


def Phi2(x, y, rho):
    return multivariate_normal.cdf([x, y], cov=[[1, rho], [rho, 1]], abseps=1e-10, releps=1e-10)


class Study:
    """Random, in the paper's letters. `theta` and `Delta` are θ* and Δ*."""

    def __init__(self, seed):
        generator = np.random.default_rng(seed)
        n1, n0, ne = self.sizes = generator.integers(20, 300, 3)
        S1, S0, Se = generator.uniform(0.5, 2, 3)
        self.Y1, self.Y0, self.Ye = generator.normal((0.3, 0, 0), 0.2)
        self.w, self.theta0, self.Delta0 = generator.uniform((0, -0.2, 0), (0.95, 0.2, 0.4))
        self.alpha = generator.choice([0.005, 0.025, 0.05])
        self.theta, self.Delta, self.z = self.Y1 - self.Y0, self.Y0 - self.Ye, norm.ppf(1 - self.alpha)
        self.se1 = sqrt(S1**2 / n1 + S0**2 / n0)
        self.se2 = sqrt(S1**2 / n1 + self.w**2 * S0**2 / n0 + (1 - self.w) ** 2 * Se**2 / ne)
        self.rho = (S1**2 / n1 + self.w * S0**2 / n0) / (self.se1 * self.se2)
        self.B1 = (self.theta0 - self.theta) / self.se1
        self.B2 = (self.theta0 - self.theta + (1 - self.w) * (self.Delta0 - self.Delta)) / self.se2
        self.Y, self.V = paper.Means(self.Y1, self.Y0, self.Ye), paper.Variances(S1**2 / n1, S0**2 / n0, Se**2 / ne)


studies = st.integers(0, 2**32).map(Study)


@given(studies)
def test_the_statistics(s):
    T1 = (s.Y1 - s.Y0 - s.theta0) / s.se1
    T2 = (s.Y1 - (s.w * s.Y0 + (1 - s.w) * s.Ye) - s.theta0) / s.se2
    assert paper.z(s.alpha) == pytest.approx(s.z)
    assert paper.T(s.Y, s.V, 1.0, s.theta0, s.Delta0) == pytest.approx(T1)
    assert paper.T(s.Y, s.V, s.w, s.theta0) == pytest.approx(T2)
    assert paper.T(s.Y, s.V, s.w, s.theta0, s.Delta0) == pytest.approx(T2 - (1 - s.w) * s.Delta0 / s.se2)


@given(studies)
def test_the_proportional_weight_has_the_least_variance_where_the_controls_are_alike(s):
    V, weights = paper.Variances(*(1 / s.sizes)), np.linspace(0, 1, 1001)
    best = weights[paper.std_error(V, weights).argmin()]
    assert paper.proportional_weight(*s.sizes[1:]) == pytest.approx(best, abs=1e-3)


@given(studies)
def test_the_power_of_each_test_is_equation_1_or_2(s):
    assert paper.power(s.Y, s.V, 1.0, s.theta0, s.Delta0, s.alpha) == pytest.approx(norm.sf(s.z + s.B1))
    assert paper.power(s.Y, s.V, s.w, s.theta0, s.Delta0, s.alpha) == pytest.approx(norm.sf(s.z + s.B2))


@given(studies)
def test_no_weight_has_more_power_than_that_of_equation_3(s):
    oracle = paper.oracle_weight(s.Y, s.V, s.theta0, s.Delta0)
    assert (oracle is not None) == (s.theta > s.theta0 and s.Delta0 >= s.Delta)
    if oracle is not None:
        w = np.linspace(0, 1, 10_001)
        shift = s.theta - s.theta0 - (1 - w) * (s.Delta0 - s.Delta)
        best = w[np.argmax(shift / np.sqrt(s.V.V1 + w**2 * s.V.V0 + (1 - w) ** 2 * s.V.Ve))]
        assert oracle == pytest.approx(best, abs=1e-4)


@given(studies)
def test_the_design_sensitivity_and_the_tipping_point(s):
    assert paper.design_sensitivity(s.Y, s.w, s.theta0) == pytest.approx((s.theta - s.theta0) / (1 - s.w) + s.Delta)
    estimate = s.Y1 - s.w * s.Y0 - (1 - s.w) * s.Ye
    tipping = paper.tipping_point(estimate - s.z * s.se2, s.w, s.theta0)
    assert (estimate - s.theta0 - (1 - s.w) * tipping) / s.se2 == pytest.approx(s.z)


@given(studies, st.floats(-2, 4))
def test_the_combined_tests_correlation_p_value_and_critical_value(s, t):
    gamma = paper.gamma(s.V, s.w)
    assert cos(gamma) == pytest.approx(s.rho)
    assert paper.p_value(t, gamma) == pytest.approx(1 - Phi2(t, t, s.rho), abs=1e-8)
    c = float(paper.critical_value(s.alpha, gamma))
    assert Phi2(c, c, s.rho) == pytest.approx(1 - s.alpha, abs=1e-8)


@pytest.mark.parametrize(("T1", "T2", "rejects"), [(2.2, 0, True), (0, 2.3, True), (2.1, 2.1, False), (-3, 0, False)])
def test_either_statistic_may_reach_the_critical_value_in_equation_4(T1, T2, rejects):
    assert paper.rejects(T1, T2, 2.2) == rejects


@given(studies)
def test_the_combined_tests_power_is_equation_5_and_loses_no_more_than_is_said(s):
    c = brentq(lambda c: Phi2(c, c, s.rho) - (1 - s.alpha), 1, 4, xtol=1e-8)
    power = paper.combined_power(s.Y, s.V, s.w, s.theta0, s.Delta0, c)
    assert power == pytest.approx(1 - Phi2(c + s.B1, c + s.B2, s.rho), abs=1e-8)
    assert paper.most_power_lost(s.z, c) == pytest.approx(1 - 2 * norm.cdf((s.z - c) / 2))
    assert norm.sf(s.z + min(s.B1, s.B2)) - power <= paper.most_power_lost(s.z, c) + 1e-12


@given(studies, st.integers(0, 999))
def test_with_covariances_the_error_and_the_correlation_are_those_of_the_contrasts(s, seed):
    root = np.random.default_rng(seed).normal(size=(3, 6))
    covariance, one, two = root @ root.T, np.array([1, -1, 0]), np.array([1, -s.w, s.w - 1])
    V, se1, se2 = paper.Variances.of(covariance), sqrt(one @ covariance @ one), sqrt(two @ covariance @ two)
    assert paper.std_error(V, s.w) == pytest.approx(se2)
    assert cos(paper.gamma(V, s.w)) == pytest.approx(one @ covariance @ two / (se1 * se2))
