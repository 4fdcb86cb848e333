"""The seam between a way of choosing controls and everything after it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from msgspec import structs

from testtwice.controls.propensity import Coded
from testtwice.core.arrays import Floats, Ints, Texts, effective_size
from testtwice.core.cache import StageCache
from testtwice.core.cautions import Caution
from testtwice.core.errors import Problem, refusal
from testtwice.core.progress import Progress
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.column import Column
from testtwice.display.spread import Spread
from testtwice.plan.schema import Matching, Weighting
from testtwice.results.analysis import Balance, Input, Match, Weighted

BINS = 30


@dataclass(frozen=True)
class Overlap:
    """Each group's histogram of the propensity score's logit."""

    edges: tuple[float, ...]
    shares: dict[str, tuple[float, ...]]  # of each group, in each bin
    treated_outside: int  # beyond the range of the whole pool


def overlap_of(logit: Floats, treated_count: int, rows: Ints, weights: Floats | None, name: str) -> Overlap:
    """`rows` and `weights` are the controls in use, called `name`. With no name they are the pool itself."""
    treated, pool = logit[:treated_count], logit[treated_count:]
    edges = np.histogram_bin_edges(logit, BINS) if np.ptp(logit) > 1e-6 else np.linspace(-1, 1, BINS) + logit[0]
    counts = {"Treated": np.histogram(treated, edges)[0], "Pool": np.histogram(pool, edges)[0]}
    if name:
        counts[name] = np.histogram(pool[rows], edges, weights=weights)[0]
    shares = {group: tuple((each / each.sum()).tolist()) for group, each in counts.items()}
    outside = (treated > pool.max() + 1e-6) | (treated < pool.min() - 1e-6)
    return Overlap(tuple(edges.tolist()), shares, int(outside.sum()))


@dataclass(frozen=True, eq=False)
class Controls:
    """The external controls in use, which is all that an outcome model learns of how they were chosen."""

    rows: Ints  # positions in the pool
    weights: Floats | None = None  # a subject weight for each row, above 0; None where all count alike
    pairs: tuple[Ints, Ints] | None = None  # positions among the treated, and in the pool
    treated_weights: Floats | None = None  # where it is a single arm that is weighted, to a published table

    @property
    def group_weights(self) -> tuple[Floats | None, None, Floats | None]:
        """Of the treated, the trial's controls and the external controls. At most one group has any."""
        return self.treated_weights, None, self.weights

    @property
    def weighted_group(self) -> tuple[int, Floats] | None:
        """Its place among those three, and its weights."""
        return next(((at, own) for at, own in enumerate(self.group_weights) if own is not None), None)


@dataclass(frozen=True)
class WeightBin:
    """The controls whose weight lies between two multiples of the average weight."""

    low: float
    high: float
    subjects: int
    share: float  # of the whole weight


@dataclass(frozen=True)
class Diagnostics:
    """How like the treated the controls are."""

    balance: tuple[Balance, ...]
    overlap: Overlap | None  # None against a published table, which has no subjects
    spreads: Mapping[str, tuple[Spread, ...]]  # of each covariate that is a number
    concerns: tuple[Caution, ...]  # about the balance and the overlap
    private_labels: Mapping[str, str]  # rows of the balance that name a subject's value, and what stands for each
    match: Match | None = None
    weighting: Weighted | None = None
    weight_bins: tuple[WeightBin, ...] = ()

    def without_subjects(self) -> "Diagnostics":
        labels = self.private_labels
        balance = tuple(
            structs.replace(row, covariate=labels.get(row.covariate, row.covariate)) for row in self.balance
        )
        return replace(
            self,
            balance=balance,
            concerns=tuple(caution.without_subjects() for caution in self.concerns),
            match=self.match and structs.replace(self.match, pairs=(), balance=balance),
            weighting=self.weighting and structs.replace(self.weighting, balance=balance),
        )


@dataclass(frozen=True, eq=False)
class Choice:
    """What a `ControlsMethod` gives: the controls in use, and all that is known of how well they serve."""

    controls: Controls
    diagnostics: Diagnostics | None = None
    cautions: tuple[Caution, ...] = ()
    inputs: tuple[Input, ...] = ()  # any file that the choice itself was read from


@dataclass(frozen=True)
class ControlsWords:
    """What the window and the report say of one way of choosing controls."""

    title: str  # as a choice among the ways: "Matched"
    label: str  # such as "matched"; empty for the pool as it is
    method: tuple[str, ...]
    limitations: tuple[str, ...]


class Baseline(Protocol):
    """The subjects as they were before treatment. There is no way from here to an outcome."""

    @property
    def fingerprint(self) -> bytes:
        """Changes whenever the subjects do."""

    @property
    def treated_ids(self) -> Texts: ...

    @property
    def pool_ids(self) -> Texts: ...

    def covariates(self, settings: Matching | Weighting) -> tuple[list[Covariate], list[Covariate]]:
        """Those to be made alike, and those that make exact strata."""

    def of_treated(self, name: str, key: str) -> Column:
        """A characteristic that the pool need not have."""

    def sponsors_match(self) -> Choice:
        """As the plan's file of pairs or its flag gives it."""

    def sponsors_weights(self, column: str) -> Floats:
        """One for each of the pool."""


class ControlsMethod(ABC):
    """One way of making the external controls comparable, with the plan's settings for it."""

    @property
    @abstractmethod
    def words(self) -> ControlsWords: ...

    @property
    @abstractmethod
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The columns that it looks at, by plan key."""

    @property
    @abstractmethod
    def fingerprint(self) -> bytes:
        """Changes with any setting that `choose` depends on."""

    @abstractmethod
    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        """Without diagnostics, for a variant."""

    @abstractmethod
    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice: ...

    def problems(self) -> Iterator[Problem]:
        """With its settings. A benchmark may leave it with no covariate, which a plan may not."""
        return iter(())

    def coded(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Coded | None:
        """The covariates by which its controls are judged, if it lists any."""
        return None

    def equally_good(self, baseline: Baseline, cache: StageCache, progress: Progress) -> list[Controls]:
        """The controls that other ways of breaking ties would have given."""
        return []


def require_effective_size(controls: Controls, key: str) -> None:
    if controls.weights is not None and effective_size(controls.weights) < 2 - 1e-9:
        raise refusal(
            key,
            "Nearly all the weight falls on one external control: the effective size is under 2, which leaves no "
            "variance to test with. The pool holds too few people like the treated for these weights.",
        )


class WholePool(ControlsMethod):
    """For a plan that neither matches nor weights, and names no covariate."""

    words = ControlsWords(title="As they are", label="", method=(), limitations=())
    fingerprint = b"whole pool"

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {}

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return Controls(np.arange(len(baseline.pool_ids)))

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        return Choice(self.controls(baseline, cache, progress))
