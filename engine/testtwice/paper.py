"""The equations of the paper, in its order and its letters. The rest of the engine calls these.

Yi, Zhang, Du and Ye, "Testing for treatment effect twice using internal and external controls in clinical trials",
Journal of Causal Inference 11(1), 2023.

There are three groups: the treated (1), the trial's controls (0) and the external controls (e). The hypothesis is
H0: θ* = θ0 against θ* > θ0, so a larger outcome is always better here. The weight on the trial's controls is w. Δ* is
how much worse the external controls truly fare than the trial's, and Δ0 is the analyst's bound on it.

Any number may be an array, which stands for many studies, bounds or weights at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from testtwice.core.arrays import Floats, Mask, Numbers

# Section 2.1: testing under exchangeability


class Means(NamedTuple):
    """Ȳ1, Ȳ0 and Ȳe. Under another outcome model they are its three estimates, and in a design their true values."""

    Y1: Numbers
    Y0: Numbers
    Ye: Numbers

    @classmethod
    def apart(cls, effect: Numbers, gap: Numbers) -> "Means":
        """Only two differences matter to any test: Ȳ1 − Ȳ0, and Ȳ0 − Ȳe."""
        return cls(effect, 0.0, -gap)


@dataclass(frozen=True, eq=False)
class Variances:
    """Those of the three means: V1 = S1²/n1, V0 = S0²/n0 and Ve = Se²/ne.

    The paper's groups are independent, so its covariances are 0. Adjusted and ratio models fill them in.
    """

    V1: Numbers
    V0: Numbers
    Ve: Numbers
    C10: Numbers = 0.0
    C1e: Numbers = 0.0
    C0e: Numbers = 0.0

    @classmethod
    def of(cls, covariance: Floats) -> "Variances":
        (V1, C10, C1e), (_, V0, C0e), (_, _, Ve) = covariance
        return cls(V1, V0, Ve, C10, C1e, C0e)

    @property
    def trial(self) -> Numbers:
        """The variance of Ȳ1 − Ȳ0."""
        return self.V1 + self.V0 - 2 * self.C10

    @property
    def gap(self) -> Numbers:
        """The variance of Ȳ0 − Ȳe."""
        return self.V0 + self.Ve - 2 * self.C0e

    @property
    def shared(self) -> Numbers:
        """The covariance of those two differences."""
        return self.C10 - self.C1e + self.C0e - self.V0


def z(alpha: float) -> float:
    """z(1−α), the cut-off of a single test."""
    return -float(ndtri(alpha))


def proportional_weight(n0: Numbers, ne: Numbers) -> Numbers:
    """The most efficient w under exchangeability."""
    return n0 / (n0 + ne)


def estimate(Y: Means, w: Numbers) -> Numbers:
    """Ȳ1 − {w·Ȳ0 + (1−w)·Ȳe}."""
    return Y.Y1 - w * Y.Y0 - (1 - w) * Y.Ye


def std_error(V: Variances, w: Numbers) -> Floats:
    """√(S1²/n1 + w²·S0²/n0 + (1−w)²·Se²/ne)."""
    independent = V.V1 + w**2 * V.V0 + (1 - w) ** 2 * V.Ve
    covariances = w * (1 - w) * V.C0e - w * V.C10 - (1 - w) * V.C1e
    return np.sqrt(np.maximum(independent + 2 * covariances, 0))


# Section 2.2: controlling the type I error without exchangeability


def T(Y: Means, V: Variances, w: Numbers, theta0: Numbers = 0.0, Delta0: Numbers = 0.0) -> Floats:
    """T2,Δ0(w), which is significant from z on. At Δ0 = 0 it is section 2.1's T2(w), and at w = 1 it is T1."""
    return (estimate(Y, w) - theta0 - (1 - w) * Delta0) / std_error(V, w)


# Section 2.3: power without exchangeability. `Y` holds the true means, so Ȳ1 − Ȳ0 is θ* and Ȳ0 − Ȳe is Δ*.


def power(Y: Means, V: Variances, w: Numbers, theta0: Numbers, Delta0: Numbers, alpha: float) -> Floats:
    """Equation (2), the power of T2,Δ0(w). At w = 1 it is equation (1), the power of T1."""
    chance: Floats = ndtr(T(Y, V, w, theta0, Delta0) - z(alpha))
    return chance


def oracle_weight(Y: Means, V: Variances, theta0: float, Delta0: float) -> float | None:
    """Equation (3): the w that gives the most power. There is one only where θ* > θ0 and Δ0 ≥ Δ*."""
    shortfall, slack = float(theta0 - (Y.Y1 - Y.Y0)), float(Delta0 - (Y.Y0 - Y.Ye))
    if not shortfall < 0 <= slack:
        return None
    kappa = V.V0 / (V.V1 + V.V0)
    if slack >= -kappa * shortfall:
        return 1.0
    return float(1 - (slack * (V.V1 + V.V0) + shortfall * V.V0) / (shortfall * (V.Ve + V.V0) + slack * V.V0))


def design_sensitivity(Y: Means, w: float, theta0: float) -> float:
    """Δ̃(w) = (θ* − θ0)/(1−w) + Δ*: the bound at which borrowing's power, in a very large trial, turns from 1 to 0."""
    return float((Y.Y1 - Y.Y0 - theta0) / (1 - w) + (Y.Y0 - Y.Ye))


# Section 3: the combined test


def gamma(V: Variances, w: Numbers) -> Floats:
    """The angle whose cosine is ρ, the correlation of T1 and T2,Δ*(w). ρ itself can round to above 1.

    In the paper ρ = (V1 + w·V0) / √((V1 + V0)·(V1 + w²·V0 + (1−w)²·Ve)).
    """
    gap, shared = V.gap / V.trial, V.shared / V.trial
    return np.arctan2((1 - w) * np.sqrt(np.maximum(gap - shared**2, 0)), 1 + (1 - w) * shared)


def p_value(t: Numbers, gamma: Numbers) -> Floats:
    """1 − Φ2,ρ(t): the chance under H0 that max(T1, T2,Δ0(w)) reaches t.

    It is written with Owen's (1956) T function, which keeps its accuracy far into the tail, where the difference is 0.
    """
    chance: Floats = np.minimum(ndtr(-t) + 2 * owens_t(t, np.tan(gamma / 2)), 1.0)
    return chance


def critical_value(alpha: float, gamma: Numbers) -> Floats:
    """c(1−α; ρ), at which Φ2,ρ is 1 − α. Newton's method finds it from z, with the slope −2·φ(t)·Φ(t·tan(γ/2))."""
    c = np.full(np.shape(gamma), z(alpha))
    for _ in range(8):
        slope = 2 * np.exp(-(c**2) / 2) / np.sqrt(2 * np.pi) * ndtr(c * np.tan(gamma / 2))
        c = c + (p_value(c, gamma) - alpha) / slope
    return np.where(gamma == 0, z(alpha), np.maximum(c, z(alpha)))


def rejects(T1: Numbers, T2: Numbers, c: Numbers) -> Mask:
    """Equation (4)."""
    return np.greater_equal(np.maximum(T1, T2), c)


def combined_power(Y: Means, V: Variances, w: Numbers, theta0: Numbers, Delta0: Numbers, c: Numbers) -> Floats:
    """Equation (5), 1 − Φ2,ρ(c + B1, c + B2). Each B is minus the mean of its statistic."""
    B1, B2 = -T(Y, V, 1.0, theta0), -T(Y, V, w, theta0, Delta0)
    return 1 - _bivariate_normal(c + B1, c + B2, gamma(V, w))


def most_power_lost(z: float, c: float) -> float:
    """1 − 2Φ((z − c)/2): how far the combined test's power can fall short of the better of the two."""
    return 1 - 2 * float(ndtr((z - c) / 2))


def tipping_point(lower_limit: float, w: float, theta0: float) -> float:
    """The Δ0 at which T2,Δ0(w) falls to a cut-off. `lower_limit` is the estimate less that many standard errors."""
    return (lower_limit - theta0) / (1 - w)


def _bivariate_normal(x: Floats, y: Floats, gamma: Floats) -> Floats:
    """Φ2,ρ(x, y), by Owen's (1956) identity. The nudges avoid 0/0, and move it by less than rounding."""
    h, k = (np.where(limit == 0, 1e-100, limit) for limit in (x, y))
    cosine, sine = np.cos(gamma), np.maximum(np.sin(gamma), 1e-100)
    wedges = owens_t(h, (k - cosine * h) / (h * sine)) + owens_t(k, (h - cosine * k) / (k * sine))
    below: Floats = (ndtr(h) + ndtr(k)) / 2 - wedges - ((h < 0) != (k < 0)) / 2
    return below
