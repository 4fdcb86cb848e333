"""Reference-based rules, by which a treated subject who leaves then fares like the trial's controls.

They are those of Carpenter, Roger and Kenward (2013), in closed form. Each rule offsets a treated subject's expected
outcome at the tested visit by δ, which follows from the trial's own mixed model. The estimate moves by the arm's
coefficient in a regression of δ. Its variance gains that coefficient's, which anchors the information as Rubin's rules
do (Cro, Carpenter and Kenward 2019).
"""

from dataclasses import dataclass

import numpy as np

from testtwice.core.arrays import Floats, Mask
from testtwice.core.errors import refusal
from testtwice.outcomes.dropouts import Moved
from testtwice.outcomes.fit import Fit
from testtwice.outcomes.twice.fit import FittedTwice
from testtwice.plan.schema import DropoutRule

RULES: tuple[DropoutRule, ...] = ("jump-to-reference", "copy-reference", "copy-increments")


@dataclass(frozen=True)
class RepeatedFit(FittedTwice):
    """With what an assumption about dropouts needs, so that a change of assumption refits nothing."""

    absent: tuple[int, int] = (0, 0)
    moves: tuple[tuple[DropoutRule, float, float], ...] = ()  # each rule's, with its variance, where it has one

    @property
    def unseen(self) -> tuple[int, int]:
        return self.absent

    def under(self, rule: DropoutRule) -> Fit:
        for each, move, variance in self.moves:
            if each == rule:
                return Moved(self, (move, 0.0), (variance, 0.0))
        raise refusal(
            "model.dropouts",
            "That rule needs the treatment's effect at each visit, and at some visit one arm has no outcome. Leave "
            "that visit out, or take the dropouts to jump to the reference.",
        )


def moves_of(
    seen: Mask, tested: int, effects: Floats, covariance: Floats, covariates: Floats
) -> tuple[tuple[DropoutRule, float, float], ...]:
    """`seen` is all the treated × visits. `covariates` has a row for each of them, and then for each control."""
    treated = np.arange(len(covariates)) < len(seen)
    offsets = np.zeros((len(covariates), len(RULES)))
    patterns, of_subject = np.unique(seen, axis=0, return_inverse=True)
    offsets[treated] = np.array([_offsets(pattern, tested, effects, covariance) for pattern in patterns])[
        of_subject.ravel()
    ]
    spreads = covariates.std(axis=0)
    design = np.column_stack(
        [treated, np.ones(len(treated)), (covariates - covariates.mean(axis=0)) / np.where(spreads > 0, spreads, 1)]
    )
    inverse = np.linalg.pinv(design, rcond=1e-10)
    coefficients, leverages = inverse @ offsets, np.einsum("ij,ji->i", design, inverse)
    squares = (offsets - design @ coefficients) ** 2 / np.maximum(1 - leverages, 1e-10)[:, None]  # HC2
    found = zip(RULES, coefficients[0].tolist(), (inverse[0] ** 2 @ squares).tolist(), strict=True)
    return tuple(each for each in found if np.isfinite(each[1]))


def _offsets(seen: Mask, tested: int, effects: Floats, covariance: Floats) -> tuple[float, float, float]:
    """In the order of `RULES`, for someone who was seen at these visits."""
    if seen[tested:].any():
        return 0.0, 0.0, 0.0
    if not seen.any():
        return (-effects[tested],) * 3
    carried = covariance[tested, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], effects[seen])
    return -effects[tested], carried - effects[tested], effects[seen][-1] - effects[tested]
