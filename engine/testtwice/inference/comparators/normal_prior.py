"""Normal priors on the trial controls' mean, with a flat one on the effect. Everything is on the benefit scale."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from testtwice import paper
from testtwice.core.arrays import Floats
from testtwice.inference.comparators.distributions import Normal
from testtwice.inference.comparators.mixture import Mixture, Part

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
