"""What a single-arm analysis gives. Attribute names are the keys of the JSON; see docs/results.md."""

from typing import ClassVar, Literal, TypeAlias

from msgspec import Struct

from testtwice.results.analysis import (
    BorrowingTest,
    Comparisons,
    Flow,
    Group,
    Input,
    Interval,
    Match,
    Results,
    TippingPoint,
    Weighted,
)
from testtwice.results.design import DesignResults, Document, SingleArmError

SingleArmVerdict = Literal["depends-on-bias", "explained-by-imbalance", "not-significant"]


class SingleArmGroups(Struct, frozen=True):
    """The treated and the external controls in use."""

    treated: Group
    control: None
    external: Group


class SingleArmAtBound(Struct, frozen=True):
    """The test at one bias bound."""

    AMOUNTS: ClassVar = ("bias_bound",)

    bias_bound: float
    borrowing: float  # the one-sided p-value


class SingleArmBenchmark(Struct, frozen=True):
    """What choosing the controls without these covariates does to the estimate."""

    AMOUNTS: ClassVar = ("bias",)

    omitted: tuple[str, ...]
    bias: float  # how much the estimate rises, on the benefit scale


class SingleArmTies(Struct, frozen=True):
    """What other tie-breaks would have given. The range includes the match in use."""

    tie_breaks: int
    p_value: Interval
    significant: int


class SingleArmMissing(Struct, frozen=True):
    """Of the treated. The tipping point is their shift, with the bias bound as planned."""

    missing: int
    subjects: int
    tipping_point: TippingPoint


class SingleArmResults(Document, frozen=True, omit_defaults=True):
    """The keys that a randomised trial alone can fill are null."""

    AMOUNTS: ClassVar = ("leftover_bias",)

    format: int
    groups: SingleArmGroups
    control_gap: None
    rct_only: None
    borrowing: BorrowingTest  # the one test, at the weight 0
    combined: None
    verdict: SingleArmVerdict
    along_bounds: tuple[SingleArmAtBound, ...]
    warnings: tuple[str, ...]
    inputs: tuple[Input, ...]
    flow: tuple[Flow, ...]
    preparation: tuple[str, ...]
    matching: Match | None = None
    weighting: Weighted | None = None
    benchmarks: tuple[SingleArmBenchmark, ...] | None = None
    ties: SingleArmTies | None = None
    missing_outcomes: SingleArmMissing | None = None
    comparisons: Comparisons | None = None
    leftover_bias: float | None = None
    type_1_error: SingleArmError | None = None


AnyResults: TypeAlias = Results | SingleArmResults | DesignResults
