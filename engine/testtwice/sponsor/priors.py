"""The sponsors' ways of borrowing: normal and beta mixture priors, and test-then-pool.

Everything is on the benefit scale. A power prior (Ibrahim and Chen 2000) is a mixture of one informative part.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import betainc, betaincinv, betaln, ndtr, ndtri, softmax, xlog1py, xlogy

from testtwice import paper
from testtwice.core.arrays import Floats

# The tanh-sinh rule on [0, 1] (Takahasi and Mori 1974), which bears a singularity at either end.
_STEPS = np.arange(-48, 49) / 16
_NODES = (1 + np.tanh(np.pi / 2 * np.sinh(_STEPS))) / 2
_WEIGHTS = np.pi / 64 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2


@dataclass(frozen=True)
class Normal:
    """A normal distribution, by its variance and not its SD."""

    mean: float
    variance: float

    def density(self, values: Floats) -> Floats:
        density: Floats = np.exp(-((values - self.mean) ** 2) / (2 * self.variance)) / np.sqrt(
            2 * np.pi * self.variance
        )
        return density

    def above(self, value: float) -> float:
        return float(ndtr((self.mean - value) / self.variance**0.5))


@dataclass(frozen=True)
class Beta:
    """A beta distribution of a rate: `a` counts events, and `b` non-events."""

    a: float
    b: float

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.mean) / (self.a + self.b + 1)

    @property
    def mirrored(self) -> "Beta":
        """Of one less the rate."""
        return Beta(self.b, self.a)

    def given(self, events: float, size: float) -> "Beta":
        return Beta(self.a + events, self.b + size - events)

    def density(self, rates: Floats) -> Floats:
        density: Floats = np.exp(xlogy(self.a - 1, rates) + xlog1py(self.b - 1, -rates) - betaln(self.a, self.b))
        return density


@dataclass(frozen=True)
class BetaDifference:
    """Of the treated's rate less the controls'."""

    treated: Beta
    control: Beta

    @property
    def mean(self) -> float:
        return self.treated.mean - self.control.mean

    @property
    def variance(self) -> float:
        return self.treated.variance + self.control.variance

    def above(self, value: float) -> float:
        """The treated's tail, averaged over the quantiles of the controls' rate."""
        treated, control = self.treated, self.control
        if control.variance > treated.variance:  # the narrower is averaged over, so that the tail changes slowly
            treated, control = control.mirrored, treated.mirrored
        certain, possible = betainc(control.a, control.b, np.clip([-value, 1 - value], 0, 1))
        rates = betaincinv(control.a, control.b, certain + (possible - certain) * _NODES)
        tails = betainc(treated.b, treated.a, np.clip(1 - rates - value, 0, 1))
        return float(certain + (possible - certain) * (_WEIGHTS @ np.nan_to_num(tails)))


@dataclass(frozen=True)
class Part:
    """One component of the prior, and what it becomes given the trial."""

    share: float  # within the informative part, or within the vague one
    informative: bool
    prior: Normal | Beta
    posterior: Normal | Beta
    effect: Normal | BetaDifference
    log_likelihood: float  # of the trial's controls under this component, but for a constant


@dataclass(frozen=True)
class Mixture:
    """Its parts are updated already, so any weight can be tried without another fit."""

    parts: tuple[Part, ...]
    weight: float  # on the informative part
    trial_controls: Normal | Beta  # what they say alone

    def prior_shares(self, weight: float) -> Floats:
        return np.array([part.share * (weight if part.informative else 1 - weight) for part in self.parts])

    def posterior_shares(self, weight: float) -> Floats:
        with np.errstate(divide="ignore"):
            return softmax(np.log(self.prior_shares(weight)) + [part.log_likelihood for part in self.parts])

    @property
    def mean(self) -> float:
        return float(self.posterior_shares(self.weight) @ [part.effect.mean for part in self.parts])

    def probability_above(self, value: float) -> float:
        return float(self.probabilities_above(value, [self.weight])[0])

    def probabilities_above(self, value: float, weights: list[float]) -> Floats:
        """That the effect exceeds the value, under each of these weights."""
        tails = [part.effect.above(value) for part in self.parts]
        return np.clip([self.posterior_shares(weight) @ tails for weight in weights], 0, 1)

    def interval(self, alpha: float) -> tuple[float, float]:
        """With α beyond each end."""
        return self._exceeded_with(1 - alpha), self._exceeded_with(alpha)

    def turning_weight(self, null: float, threshold: float) -> float | None:
        """Where the probability crosses the threshold, if it does. It is monotone in the weight."""
        tails = [part.effect.above(null) for part in self.parts]

        def excess(weight: float) -> float:
            return float(self.posterior_shares(weight) @ tails) - threshold

        if (excess(0.0) >= 0) == (excess(1.0) >= 0):
            return None
        return float(scipy.optimize.brentq(excess, 0.0, 1.0, xtol=1e-14, maxiter=500))

    def _exceeded_with(self, probability: float) -> float:
        # By Cantelli's inequality, no part has more than this chance further than so many SDs from its mean.
        deviations = min(probability, 1 - probability) ** -0.5
        ends = [
            part.effect.mean + side * deviations * part.effect.variance**0.5 for part in self.parts for side in (-1, 1)
        ]
        tolerance = 1e-12 * min(part.effect.variance for part in self.parts) ** 0.5
        return float(
            scipy.optimize.brentq(
                lambda at: self.probability_above(at) - probability, min(ends), max(ends), xtol=tolerance, maxiter=1000
            )
        )


HALVINGS = 48


@dataclass(frozen=True)
class NormalPrior:
    """Of how much better the trial's controls truly fare than the external estimate, which the gap estimates."""

    informative: tuple[tuple[float, Normal], ...]  # each with its share
    vague: Normal | None
    weight: float
    effect_variance: float  # Vδ, of the trial's own estimate
    control_variance: float  # d
    external_variance: float  # e

    @property
    def variances(self) -> paper.Variances:
        control = self.control_variance
        return paper.Variances(self.effect_variance - control, control, self.external_variance)

    def given(self, effect: float, gap: float) -> Mixture:
        """The conjugate update of each part: the controls' estimate is drawn towards its centre by d/(τ² + d)."""
        parts = []
        for share, informative, prior in self._components():
            total, conflict = prior.variance + self.control_variance, gap - prior.mean
            drawn = self.control_variance / total
            parts.append(
                Part(
                    share=share,
                    informative=informative,
                    prior=prior,
                    posterior=Normal(gap - drawn * conflict, drawn * prior.variance),
                    effect=Normal(effect + drawn * conflict, self.effect_variance - drawn * self.control_variance),
                    log_likelihood=float(-(conflict**2 / total + np.log(total)) / 2),
                )
            )
        return Mixture(tuple(parts), self.weight, Normal(gap, self.control_variance))

    def least_effects(self, gaps: Floats, alpha: float) -> Floats:
        """At each gap, how far the trial's estimate must exceed the null value for a claim."""
        used = [
            (share * (self.weight if informative else 1 - self.weight), prior)
            for share, informative, prior in self._components()
        ]
        shares, centres, variances = np.array([(share, p.mean, p.variance) for share, p in used if share > 0]).T[
            ..., None
        ]
        totals, conflicts = variances + self.control_variance, gaps - centres
        posterior_shares = softmax(np.log(shares) - (conflicts**2 / totals + np.log(totals)) / 2, axis=0)
        gains = self.control_variance / totals * conflicts
        sds = np.sqrt(self.effect_variance - self.control_variance**2 / totals)

        # The mixture's threshold lies among those of its parts.
        each_alone = -ndtri(alpha) * sds - gains
        low, high = each_alone.min(axis=0), each_alone.max(axis=0)
        for _ in range(HALVINGS if len(shares) > 1 else 0):
            middle = (low + high) / 2
            enough = (posterior_shares * ndtr(-(middle + gains) / sds)).sum(axis=0) <= alpha
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        least: Floats = high
        return least

    def _components(self) -> list[tuple[float, bool, Normal]]:
        components = [(share, True, prior) for share, prior in self.informative]
        return components if self.vague is None else [*components, (1.0, False, self.vague)]


UNIFORM = Beta(1.0, 1.0)


@dataclass(frozen=True)
class BetaPrior:
    """A mixture of betas on the controls' rate. `weight` is on its informative part."""

    informative: tuple[tuple[float, Beta], ...]  # each with its share, and before any external control is counted
    external_power: float  # how much each external control counts in the informative part
    vague: Beta | None
    weight: float
    treated: Beta = UNIFORM

    def given(self, events: tuple[float, ...], sizes: tuple[float, ...]) -> Mixture:
        """Of the treated, the trial's controls and the external ones. Shares follow the beta-binomial likelihood."""
        treated, parts = self.treated.given(events[0], sizes[0]), []
        borrowed = self.external_power * events[2], self.external_power * sizes[2]
        components = [(share, True, prior.given(*borrowed)) for share, prior in self.informative]
        if self.vague is not None:
            components.append((1.0, False, self.vague))
        for share, informative, prior in components:
            posterior = prior.given(events[1], sizes[1])
            likelihood = float(betaln(posterior.a, posterior.b) - betaln(prior.a, prior.b))
            parts.append(Part(share, informative, prior, posterior, BetaDifference(treated, posterior), likelihood))
        return Mixture(tuple(parts), self.weight, UNIFORM.given(events[1], sizes[1]))


@dataclass(frozen=True, eq=False)
class PoolingRule:
    """It allows for no bias, and uses the normal reference. Everything is on the benefit scale."""

    variances: paper.Variances
    weight: float  # on the trial's controls once they are pooled, which is in proportion to size
    level: float

    @property
    def widest_gap(self) -> float:
        return paper.z(self.level / 2) * float(np.sqrt(self.variances.gap))

    def pools(self, gap: float) -> bool:
        return abs(gap) < self.widest_gap

    def p_value(self, effect: float, gap: float) -> float:
        """`effect` is the trial's estimate less the null value."""
        return float(
            ndtr(-paper.T(paper.Means.apart(effect, gap), self.variances, self.weight if self.pools(gap) else 1.0))
        )

    def least_effects(self, gaps: Floats, alpha: float) -> Floats:
        """At each gap, how far the trial's estimate must exceed the null value for a claim."""
        weights = np.where(np.abs(gaps) < self.widest_gap, self.weight, 1.0)
        least: Floats = paper.z(alpha) * paper.std_error(self.variances, weights) - (1 - weights) * gaps
        return least
