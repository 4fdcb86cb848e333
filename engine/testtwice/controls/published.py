"""A single arm's treated, weighted to a published baseline table: a matching-adjusted indirect comparison.

Signorovitch et al. (2010). Each published number gives a column z whose weighted mean must be 0, and the weights are
exp(z·λ). That is entropy balancing with the sides changed, so the same solver finds them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from testtwice.controls.choice import Baseline, Choice, Controls, ControlsMethod, ControlsWords, Diagnostics
from testtwice.controls.weighting import about_effective_size, binned, described
from testtwice.controls.weights import balancing_shares
from testtwice.core.arrays import Floats, Mask, effective_size
from testtwice.core.cache import StageCache
from testtwice.core.errors import Problem, collecting, raise_any, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, plain, quoted
from testtwice.data.column import Column
from testtwice.plan.checks import target_problems
from testtwice.plan.keys import fingerprint
from testtwice.plan.schema import Target, Weighting
from testtwice.results.analysis import Balance

KEY = "weighting.published"
WORDS = ControlsWords(
    title="Weighted to a published table",
    label="the treated weighted to a published table",
    method=(
        "Extension: the treated have the most even weights under which each published mean, SD, median and share is "
        "met (a matching-adjusted indirect comparison; Signorovitch and others, 2010). The weighting never reads the "
        "outcome. The external controls all weigh 1. The effective size is Kish's: the square of the weights' sum, "
        "over the sum of their squares. Standard errors are robust, and count the weights as fixed.",
    ),
    limitations=(
        "The result is the effect in the published population, not in the trial's. The weights balance only what the "
        "paper printed and the trial measured.",
    ),
)


@dataclass(frozen=True, eq=False)
class _Moment:
    """One published number, as the mean that some values of the treated must have."""

    key: str
    column: str
    statistic: str  # "mean", "SD", "above 49", or the values that have the share
    values: Floats
    goal: float
    proportion: bool = False

    @property
    def label(self) -> str:
        return f"{self.column}: {self.statistic}"


def _values_for(target: Target, column: Column, key: str) -> Floats:
    """Each subject's number, or 1 where they have one of the target's values and 0 where not."""
    if target.one_of is None:
        return column.as_numbers(key, "Give the share of some of its values, in place of a mean or a median.")
    levels = column.levels()
    if absent := levels.absent(target.one_of):
        message = f"No treated subject has {listing(map(quoted, absent), 'or')} in {column.name}."
        raise refusal(key, f"{message} Choose from {levels.listed()}.")
    return levels.among(target.one_of).astype(float)


def trials_own(target: Target, column: Column) -> Target:
    """The same line of the table, as the treated would have it."""
    values = _values_for(target, column, KEY)
    if target.one_of is not None:
        return Target(target.column, one_of=target.one_of, share=float(values.mean()))
    return Target(target.column, float(values.mean()), float(values.std(ddof=1)), float(np.median(values)))


def _moments(target: Target, column: Column, key: str) -> Iterator[_Moment]:
    values, name = _values_for(target, column, key), column.name
    if target.share is not None:
        share = target.share / 100 if target.share > 1 else target.share
        yield _Moment(f"{key}.share", name, listing(map(plain, target.one_of or ()), "or"), values, share, True)
    if target.mean is not None:
        yield _Moment(f"{key}.mean", name, "mean", values, target.mean)
    if target.mean is not None and target.sd is not None:  # beside the mean, the same constraint as that on x²
        yield _Moment(f"{key}.sd", name, "SD", (values - target.mean) ** 2, target.sd**2)
    if target.median is not None:
        above = (values > target.median).astype(float)
        yield _Moment(f"{key}.median", name, f"above {plain(target.median)}", above, 0.5, True)


def _weights(moments: Sequence[_Moment], progress: Progress) -> Floats:
    z = np.array([each.values - each.goal for each in moments])
    z /= np.where(np.ptp(z, axis=1) > 0, z.std(axis=1), 1.0)[:, None]

    def meeting(kept: Mask) -> Floats | None:
        return balancing_shares(z, np.zeros(len(z)), kept, progress)

    raise_any(
        _out_of_reach(each) for each, own in zip(moments, z, strict=True) if own.any() and not min(own) < 0 < max(own)
    )
    kept = np.ones(len(z), dtype=bool)
    if (shares := meeting(kept)) is None:
        for index in reversed(range(len(z))):  # drop each one without which the rest still fail
            kept[index] = False
            kept[index] = meeting(kept) is not None
        raise refusal(
            KEY,
            f"The targets {listing(each.label for each in compress(moments, kept))} are out of reach together: no "
            "weighting of the treated meets them all. Check them against the paper, or leave one out. Of a column's "
            "shares, give all but one.",
        )
    # As Σ s·z = 0, the sum of exp(z·λ) is the exponential of the shares' entropy. A Cox fit depends on that scale.
    shares = shares.clip(1e-100)
    weights: Floats = shares * np.exp(-shares @ np.log(shares))
    if effective_size(weights) < 2:
        raise refusal(KEY, "Nearly all the weight falls on one treated subject. Leave out the targets furthest away.")
    return weights


def _out_of_reach(moment: _Moment) -> Problem:
    """No subject's value is quoted."""
    name, low = moment.column, moment.goal <= moment.values.min()
    remedy = "Check the number and its unit, or leave it out."
    if moment.statistic == "mean":
        why = f"the published mean is at or {'below' if low else 'above'} every treated subject's value"
    elif not moment.proportion:
        why = f"no weighting of the treated gives so {'small' if low else 'large'} an SD"
    elif np.ptp(moment.values):
        why, remedy = f"a share of {moment.goal:.0%} would give some a weight of 0", "Filter the trial instead."
    else:
        why = f"{'every' if low else 'no'} treated subject is {moment.statistic}"
    return Problem(moment.key, f"The target for {name} is out of reach: {why}. {remedy}")


def _balance(moment: _Moment, moments: Sequence[_Moment], weights: Floats) -> Balance:
    """The treated as they are, the published number in the pool's place, and the treated weighted."""
    own, goal, met = float(moment.values.mean()), moment.goal, float(np.average(moment.values, weights=weights))
    spread = float(moment.values.std(ddof=1))
    if moment.key.endswith(".sd"):
        spread = float(moments[moments.index(moment) - 1].values.std(ddof=1))
        own, goal, met = spread, goal**0.5, met**0.5
    before, after = (round((each - goal) / spread, 9) + 0.0 if spread else 0.0 for each in (own, met))
    return Balance(
        moment.label, moment.column, moment.proportion, own, None, goal, met, None, before, after, None, None
    )


class PublishedWeights(ControlsMethod):
    """Every external control is used as it is, and the treated carry the weights."""

    words = WORDS

    def __init__(self, settings: Weighting) -> None:
        self._settings = settings

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {f"{KEY}.{at}.column": (each.column,) for at, each in enumerate(self._settings.published) if each.column}

    @property
    def fingerprint(self) -> bytes:
        return fingerprint(KEY, self._settings.published)

    def problems(self) -> Iterator[Problem]:
        return target_problems(self._settings)

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return self.choose(baseline, cache, progress).controls

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        problems, moments = list[Problem](), list[_Moment]()
        for index, target in enumerate(self._settings.published):
            with collecting(problems):
                key = f"{KEY}.{index}"
                moments += _moments(target, baseline.of_treated(target.column or "", f"{key}.column"), key)
        raise_any(problems)
        weights = _weights(moments, progress)
        balance = tuple(_balance(each, moments, weights) for each in moments)
        weighted = described(weights, len(weights), 0, balance)
        small = tuple(about_effective_size(weighted, KEY, of_treated=True))
        diagnostics = Diagnostics(balance, None, {}, small, {}, weighting=weighted, weight_bins=binned(weights))
        return Choice(Controls(np.arange(len(baseline.pool_ids)), treated_weights=weights), diagnostics, small)
