"""What an analysis gives. Attribute names are the keys of the JSON; see docs/results.md."""

from typing import ClassVar, Literal, NamedTuple, TypeAlias

from msgspec import Struct

from testtwice.core.dates import Timing
from testtwice.results.design import DesignResults, Document, Simulated, SingleArmError, Subsampled


class Pooling(Struct, frozen=True):
    """Of test-then-pool."""

    pooled: bool
    p_value: float
    reject: bool
    type_1_error: float  # when the true bias is at the bound


class PosteriorResult(Struct, frozen=True):
    """Of any prior. The estimate is the posterior mean, and the interval a credible one."""

    probability: float  # that the claim is true
    reject: bool
    estimate: float
    interval: tuple[float, float]
    type_1_error: float

    AMOUNTS: ClassVar = ("estimate", "interval")


class MixtureResult(PosteriorResult, frozen=True):
    """Of a prior with an informative part and a vague one."""

    tipping_weight: float | None  # the least at which the claim holds; None where it holds at none


SponsorResult: TypeAlias = Pooling | PosteriorResult


Interval = tuple[float, float]
Verdict = Literal["robust", "depends-on-bias", "explained-by-imbalance", "rct-only", "not-significant"]
SHOWING_THE_CLAIM: frozenset[Verdict] = frozenset({"robust", "depends-on-bias"})

VERDICT_WORDS: dict[Verdict, str] = {
    "robust": "significant on the trial alone",
    "depends-on-bias": "significant with the external controls",
    "explained-by-imbalance": "explained by imbalance",
    "rct-only": "lost to testing twice",
    "not-significant": "not significant",
}

# The usual rule of thumb. Smaller differences on many prognostic covariates also add up to bias.
POOR_BALANCE = 0.1


class Group(Struct, frozen=True, omit_defaults=True):
    """The outcome in one group."""

    n: int
    mean: float | None = None  # censored times have no mean or SD
    sd: float | None = None
    events: int | None = None  # for time to event, those up to the horizon
    estimate: float | None = None  # the model's; set in results, unless the model is fitted twice
    effective_size: float | None = None  # under subject weights, where the mean and the SD are weighted too

    @property
    def size(self) -> float:
        """How many subjects the group is worth."""
        return self.n if self.effective_size is None else self.effective_size


NO_CONTROLS = Group(0)  # a single arm's


class Groups(Struct, frozen=True):
    """The treated, the trial's controls, and the external controls in use."""

    treated: Group
    control: Group
    external: Group

    def in_order(self) -> tuple[Group, Group, Group]:
        """As a `Fit` has them. A single arm's trial controls are nobody, with an estimate and a variance of 0."""
        return self.treated, self.control, self.external

    def named(self) -> dict[str, Group]:
        """Those that there are: a single arm has no trial controls."""
        named = {"Treated": self.treated, "Trial controls": self.control, "External controls": self.external}
        return {name: group for name, group in named.items() if group.n}


class Comparison(Struct, frozen=True, omit_defaults=True):
    """The treated against one group of controls, by the sponsor's own model."""

    AMOUNTS: ClassVar = ("estimate",)

    estimate: float
    std_error: float
    degrees_of_freedom: float | None = None  # where it is referred to Student's t


class Comparisons(Struct, frozen=True):
    """Of a model that is fitted twice. A single arm has only the external one."""

    trial: Comparison | None
    external: Comparison
    correlation: float | None


class ControlGap(Struct, frozen=True):
    """How much worse the external controls fare than the trial's."""

    AMOUNTS: ClassVar = ("estimate", "interval")

    estimate: float
    interval: Interval


class TippingPoint(Struct, frozen=True):
    """Where a test stops being significant. Only a finite one has a value."""

    AMOUNTS: ClassVar = ("value",)

    kind: Literal["finite", "never", "not-significant"]
    value: float | None = None


class SingleTest(Struct, frozen=True):
    """One test. Its estimate and interval are the treated against controls, and `p_value` is one-sided."""

    AMOUNTS: ClassVar = ("estimate", "interval")

    estimate: float
    std_error: float
    statistic: float
    p_value: float
    two_sided_p_value: float
    reject: bool
    interval: Interval


class BorrowingTest(SingleTest, frozen=True):
    """The test at one weight on the trial's controls. Its interval is widened by the bias bound."""

    weight: float
    tipping_point: TippingPoint


class CombinedTest(Struct, frozen=True, omit_defaults=True):
    """The larger statistic, corrected for testing twice. Its interval is None where it is empty."""

    AMOUNTS: ClassVar = ("interval",)

    statistic: float
    critical_value: float
    p_value: float
    two_sided_p_value: float
    reject: bool
    interval: Interval | None
    tipping_point: TippingPoint
    most_power_lost: float
    correlation: float | None = None  # for a single weight


class AnalysedGroups(Struct, frozen=True):
    """The groups as the results give them."""

    treated: Group
    control: Group | None
    external: Group


class ThreeTests(NamedTuple):
    """What only a randomised trial has."""

    rct_only: SingleTest
    combined: CombinedTest
    control_gap: ControlGap


class Conclusion(Document, frozen=True):
    """The tests of one analysis at one bound. A single arm's only test is `borrowing`, at the weight 0."""

    groups: AnalysedGroups
    control_gap: ControlGap | None
    rct_only: SingleTest | None
    borrowing: BorrowingTest
    combined: CombinedTest | None
    verdict: Verdict

    @property
    def three_tests(self) -> ThreeTests | None:
        if self.rct_only is None or self.combined is None or self.control_gap is None:
            return None
        return ThreeTests(self.rct_only, self.combined, self.control_gap)

    @property
    def deciding(self) -> CombinedTest | BorrowingTest:
        """The test that gives the verdict."""
        return self.combined or self.borrowing

    @property
    def leading(self) -> SingleTest:
        """The test whose estimate is quoted first: the trial's own, where there is one."""
        return self.rct_only or self.borrowing

    @property
    def shows_claim(self) -> bool:
        return self.verdict in SHOWING_THE_CLAIM


class VariantResult(Struct, frozen=True):
    """The same analysis with one thing changed: its tests, or why it could not be run."""

    group: str
    label: str
    results: Conclusion | None
    reason: str | None


class Level(Conclusion, frozen=True):
    """A subgroup, or a part of the pool."""

    level: str | int | float | bool


class ByLevel(Struct, frozen=True):
    """The levels of one column that could be analysed, and the test of whether they differ."""

    column: str
    p_value: float | None
    levels: tuple[Level, ...]


class NamedBias(Struct, frozen=True):
    """The bias that a confounder would bring, on the reviewer's assumptions."""

    AMOUNTS: ClassVar = ("bias",)

    name: str
    bias: float


class AtBound(Struct, frozen=True, omit_defaults=True):
    """One-sided p-values."""

    AMOUNTS: ClassVar = ("bias_bound",)

    bias_bound: float
    borrowing: float
    rct_only: float | None = None  # a single arm has only the one test
    combined: float | None = None


class AtWeight(Struct, frozen=True):
    """The tipping points, had this weight been planned."""

    weight: float
    borrowing: TippingPoint
    combined: TippingPoint


class AtCorrelation(Struct, frozen=True):
    """The combined test, if two reported estimates had this correlation."""

    correlation: float
    p_value: float
    tipping_point: TippingPoint
    verdict: Verdict


class Pair(Struct, frozen=True):
    """A treated subject and a matched control, by their ids."""

    AMOUNTS: ClassVar = ()

    treated: str
    external: str
    distance: float
    beyond_caliper: bool


class Balance(Struct, frozen=True, omit_defaults=True):
    """Standardised differences are treated minus control, and ratios treated over external. None is infinite."""

    covariate: str
    column: str
    proportion: bool
    treated_mean: float
    control_mean: float | None  # None for a single arm, and so is `in_trial`
    pool_mean: float
    matched_mean: float | None  # of the controls in use, with any subject weights; None if they all lack it
    in_trial: float | None
    before: float | None
    after: float | None
    variance_ratio_before: float | None
    variance_ratio_after: float | None
    timing: Timing | None = None  # where the means are dates, in days from 1970, or durations, in seconds

    @property
    def poor(self) -> bool:
        return self.after is None or abs(self.after) > POOR_BALANCE


class Match(Struct, frozen=True):
    """The match in use, and the balance that it leaves."""

    pool_size: int
    total_distance: float | None  # None for a sponsor's flag, which makes no pairs
    pairs: tuple[Pair, ...]
    balance: tuple[Balance, ...]


class Weighted(Struct, frozen=True):
    """The subject weights in use."""

    pool_size: int
    effective_size: float
    sum_of_weights: float
    heaviest_five_share: float
    capped: int  # how many weights were cut
    balance: tuple[Balance, ...]


class Benchmark(Struct, frozen=True, omit_defaults=True):
    """The control gap when the controls are chosen without these covariates; for a single arm, the estimate's rise."""

    AMOUNTS: ClassVar = ("bias", "interval")

    omitted: tuple[str, ...]
    bias: float
    interval: Interval | None = None


class Ties(Struct, frozen=True):
    """What other tie-breaks would have given. The ranges include the match in use."""

    AMOUNTS: ClassVar = ("external_mean",)

    tie_breaks: int
    external_mean: Interval  # for a model fitted twice, the estimate against the external controls
    combined_p_value: Interval
    verdicts: dict[Verdict, int]


class SingleArmTies(Struct, frozen=True):
    """The same, where there is one test."""

    tie_breaks: int
    p_value: Interval
    significant: int


class OwnMatch(Struct, frozen=True):
    """The optimal match, where the sponsor's is in use."""

    external: Group
    control_gap: ControlGap
    borrowing: BorrowingTest
    combined: CombinedTest
    verdict: Verdict
    shared_controls: int
    matching: Match


class Classical(Struct, frozen=True):
    """The trial's ANCOVA as a sponsor reports it: one pooled variance, Student's t, and no shift."""

    estimate: float
    std_error: float
    degrees_of_freedom: int
    p_value: float
    interval: Interval


class Adjustment(Struct, frozen=True):
    """What is set beside adjusted means."""

    trial_only: tuple[str, ...]  # covariates that stay out of the external controls' regression
    classical: Classical
    unadjusted: Conclusion | None  # None where plain means cannot be tested


class MissingArm(Struct, frozen=True):
    """Each tipping point is this arm's shift, with the other arm's and the bias bound as planned."""

    missing: int
    subjects: int
    rct_only: TippingPoint
    combined: TippingPoint


class MissingOutcomes(Struct, frozen=True):
    """How far each arm's missing outcomes could differ before the claim fails."""

    treated: MissingArm
    control: MissingArm


class SingleArmMissing(Struct, frozen=True):
    """Of the treated. The tipping point is their shift, with the bias bound as planned."""

    missing: int
    subjects: int
    tipping_point: TippingPoint


class LeftOut(Struct, frozen=True):
    """How many of a group failed one rule."""

    rule: str
    count: int
    rows: int  # differs from `count` where subjects are counted, and have several rows


class Flow(Struct, frozen=True, omit_defaults=True):
    """Who of one group was read, and where they went: left out, missing, not matched or analysed."""

    source: str
    group: Literal["treated", "control", "other", "external"]
    unit: Literal["rows", "subjects"]
    rows_read: int
    read: int
    left_out: tuple[LeftOut, ...]
    missing_outcome: int
    not_matched: int
    analysed: int
    imputed: int | None  # of the analysed, by ADaM's DTYPE; None without that column
    imputed_as_missing: int | None = None  # of those with a missing outcome, where the plan counts imputed ones so
    missing_filled: int | None = None  # with no outcome, yet kept, where the plan counts that as a response or as none


class Input(Struct, frozen=True):
    """One file that was read, with the plan key that names it."""

    key: str
    name: str
    sha256: str
    rows: int
    read_as: str
    simulated: bool


class Results(Conclusion, frozen=True, omit_defaults=True):
    """Of a trial with external controls. A key that the plan does not ask for is left out."""

    AMOUNTS: ClassVar = ("leftover_bias",)

    format: int
    along_bounds: tuple[AtBound, ...]
    warnings: tuple[str, ...]
    inputs: tuple[Input, ...]
    flow: tuple[Flow, ...]
    preparation: tuple[str, ...]
    e_value: float | None
    along_weights: tuple[AtWeight, ...] | None = None
    matching: Match | None = None
    variants: tuple[VariantResult, ...] | None = None
    subgroups: tuple[ByLevel, ...] | None = None
    splits: tuple[ByLevel, ...] | None = None
    confounders: tuple[NamedBias, ...] | None = None
    benchmarks: tuple[Benchmark, ...] | None = None
    ties: Ties | SingleArmTies | None = None
    own_match: OwnMatch | None = None
    by_weight: tuple[BorrowingTest, ...] | None = None
    calibration: Simulated | None = None
    subsampling: Subsampled | None = None
    design: DesignResults | None = None
    adjustment: Adjustment | None = None
    missing_outcomes: MissingOutcomes | SingleArmMissing | None = None
    comparisons: Comparisons | None = None
    along_correlations: tuple[AtCorrelation, ...] | None = None
    weighting: Weighted | None = None
    sponsor_method: SponsorResult | None = None
    leftover_bias: float | None = None
    type_1_error: SingleArmError | None = None


AnyResults: TypeAlias = Results | DesignResults
