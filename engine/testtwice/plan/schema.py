"""The plan's types. Any plan can be held, even an incomplete one: each stage checks its own section."""

from typing import ClassVar, Literal

from msgspec import Struct, field

from testtwice.plan.sponsor_method import SponsorMethod


class Answer(Struct, frozen=True):
    """It holds while its `files` are in use and the settings in `given` keep their values, and lapses otherwise.

    One that is written by hand needs only its `kind`, and says that the set-up is meant. A `key` or `about` narrows it.
    """

    kind: str = ""  # these three tell which question it was
    key: str = ""
    about: str = ""
    question: str = ""  # these two are as the reviewer saw them
    answer: str = ""
    mended: bool = False  # the reviewer took the remedy, rather than saying that the plan was right
    given: dict[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # their SHA-256

    @property
    def written_by_hand(self) -> bool:
        return not (self.question or self.answer or self.mended or self.given or self.files)

    def __str__(self) -> str:
        if self.written_by_hand:
            return f"The plan answers the question “{self.kind}”: the set-up is meant."
        return f"Asked “{self.question}”, the reviewer answered “{self.answer}”."


# The summary page and the warnings are always there.
Section = Literal[
    "hypothesis", "data", "matching", "results", "notes", "method", "plan", "inputs", "history", "signatures"
]
AUDIT: tuple[Section, ...] = ("plan", "inputs", "history")  # the appendix that is printed only on request
Paper = Literal["letter", "a4"]


class Estimand(Struct, frozen=True):
    """The five attributes of ICH E9(R1)."""

    treatment: str | None = None
    population: str | None = None
    variable: str | None = None
    intercurrent_events: str | None = None
    summary: str | None = None


class Judgement(Struct, frozen=True):
    """The reviewer's view of one respect in which no data show whether the sources are alike."""

    alike: Literal["alike", "different", "unknown"] | None = None
    note: str | None = None


class Judgements(Struct, frozen=True):
    """They change no number."""

    region: Judgement = Judgement()
    diagnosis: Judgement = Judgement()
    other_treatment: Judgement = Judgement()
    assessment: Judgement = Judgement()
    intercurrent_events: Judgement = Judgement()


class Report(Struct, frozen=True):
    """The title block, the estimand, and which parts are printed."""

    author: str | None = None
    application: str | None = None
    product: str | None = None
    study: str | None = None
    mark: str | None = None  # on every page, such as "Draft"
    estimand: Estimand = Estimand()
    bound_reason: str | None = None
    summary_only: bool = False
    leave_out: tuple[Section, ...] = AUDIT
    paper: Paper = "letter"
    show_subjects: bool = False
    judgements: Judgements = Judgements()
    request: str | None = None  # the questions for the sponsor, once the reviewer has edited the draft


FORMAT = 1
NOT_CHOSEN = "not chosen"  # the type of a draft's model, until the reviewer has said

Reference = Literal["auto", "normal", "t"]  # "auto" is Student's t in small groups, and the normal in large ones
Value = str | int | float | bool
TimeUnit = Literal["days", "weeks", "months", "years"]
Limit = float | str  # text is a date or a duration, such as "2024-02-29" or "34:30:00"


class Filter(Struct, frozen=True, rename={"one_of": "in"}):
    """A rule that a row must meet to be kept."""

    column: str | None = None
    one_of: tuple[Value, ...] | None = None
    min: Limit | None = None
    max: Limit | None = None
    not_in: tuple[Value, ...] | None = None
    missing: bool | None = None  # true keeps only the rows with no value, and false only those with one

    @property
    def values(self) -> tuple[Value, ...]:
        """Every value that it lists, to keep or to leave out."""
        return (*(self.one_of or ()), *(self.not_in or ()))


class Reading(Struct, frozen=True):
    """Overrides for how a file is read. What is left unset is told from the content."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = None
    na: Literal["missing", "text"] | None = None


class DataFile(Struct, frozen=True):
    """A file, with the sheet to take and how to read it."""

    file: str | None = None
    sheet: str | None = None
    reading: Reading = Reading()


class BaselineFile(DataFile, frozen=True):
    """A covariate taken from a long file, such as ADLB: the one row of each subject that the filters leave."""

    name: str | None = None
    value: str | None = None
    where: tuple[Filter, ...] = ()


class Nearest(Struct, frozen=True):
    """Keep each subject's row nearest a target day or date, within a window."""

    column: str | None = None
    target: Limit | None = None
    min: Limit | None = None
    max: Limit | None = None
    tie: Literal["later", "earlier"] = "later"


class Index(Struct, frozen=True):
    """Which of a subject's eligible rows is time zero, once they are sorted by `order`."""

    order: str | None = None
    take: Literal["first", "last", "random"] = "first"


class VisitWindow(Struct, frozen=True):
    """The study days that may stand for a visit. Each subject's record nearest the target is taken."""

    visit: Value | None = None
    target: float | None = None
    min: float | None = None
    max: float | None = None


class Population(Struct, frozen=True):
    """The criteria of eligibility, which hold for the trial and for every external source."""

    where: tuple[Filter, ...] = ()


class Responder(Struct, frozen=True, rename={"one_of": "in"}):
    """Which outcomes count as a response, and so become 1."""

    one_of: tuple[Value, ...] | None = None
    min: Limit | None = None
    max: Limit | None = None


class Bands(Struct, frozen=True):
    """A number cut into categories. Each cut-point begins a band, so there is one more label than cuts."""

    name: str | None = None
    column: str | None = None
    cuts: tuple[Limit, ...] = ()
    labels: tuple[str, ...] = ()


class Source(DataFile, frozen=True):
    """A file of subjects, with all that is done to it before they are analysed."""

    subjects: str | None = None
    subjects_sheet: str | None = None
    subjects_reading: Reading = Reading()
    id: str | None = None
    outcome: str | None = None
    subtract: str | None = None
    responder: Responder | None = None
    where: tuple[Filter, ...] = ()
    nearest: Nearest | None = None
    rename: dict[str, str] = field(default_factory=dict)
    recode: dict[str, dict[str, Value]] = field(default_factory=dict)
    multiply: dict[str, float] = field(default_factory=dict)
    baseline: tuple[BaselineFile, ...] = ()
    bands: tuple[Bands, ...] = ()
    imputed: Literal["keep", "missing"] | None = None  # outcomes whose DTYPE is set are kept, unless it says otherwise
    index: Index | None = None
    subgroup: tuple[Filter, ...] = ()  # judged at time zero, so that it cannot move the index row
    start: str | None = None  # the date of time zero; the outcome is then a date too
    unit: TimeUnit | None = None  # of the outcome, in place of `start`
    entry: str | None = None  # at risk only after this: a date with `start`, and otherwise a time
    event: Filter | None = None  # in place of the model's flag
    day: str | None = None  # study days, which the model's windows turn into visits
    missing_as: int | None = None  # what a missing binary outcome counts as


class Trial(Source, frozen=True):
    """The trial's source, with the column and the values that name its arms."""

    arm: str | None = None
    treated: Value | None = None
    control: Value | None = None
    treated_name: str | None = None  # these two are for where the values are only codes
    control_name: str | None = None

    @property
    def arms(self) -> tuple[Value, ...]:
        """Those that are chosen, the treated first."""
        return tuple(arm for arm in (self.treated, self.control) if arm is not None)


class External(Source, frozen=True):
    """One source of external controls. All that are included make up the pool."""

    name: str | None = None
    include: bool = True
    unchecked: tuple[str, ...] = ()  # columns of the population's rules that it did not record


class SponsorMatch(DataFile, frozen=True):
    """A `file` of pairs with its two columns of ids, or a `flag` column of the external data."""

    treated: str | None = None
    external: str | None = None
    flag: str | None = None


class Matching(Struct, frozen=True):
    """An optimal match of external controls to the treated, or the sponsor's own beside it."""

    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    caliper: float = 0.2
    exact: tuple[str, ...] = ()
    ratio: int = 1
    benchmarks: bool | tuple[str | tuple[str, ...], ...] = False
    sponsor: SponsorMatch | None = None
    rebalance: bool | None = None  # true takes out, by further weights, the imbalance that is left

    section: ClassVar[str] = "matching"


class Target(Struct, frozen=True, rename={"one_of": "in"}):
    """One line of a published baseline table: any of a number's mean, SD and median, or the share with some values."""

    column: str | None = None
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    one_of: tuple[Value, ...] | None = None
    share: float | None = None


class Weighting(Struct, frozen=True):
    """Subject weights for the external controls: computed by `method`, or the sponsor's own in `column`.

    With the sponsor's, or with the method "none", the covariates only show the balance.
    """

    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    method: Literal["propensity", "balancing", "none"] = "propensity"
    cap: float = 1.0  # the quantile to which larger weights are cut
    benchmarks: bool | tuple[str | tuple[str, ...], ...] = False
    column: str | None = None
    rebalance: bool | None = None  # as for a match
    without_heaviest: bool | None = None  # true leaves out the five heaviest controls, and weights the rest afresh
    published: tuple[Target, ...] = ()  # in place of `covariates`: a single arm's treated are weighted to these
    citation: str | None = None  # of that table

    section: ClassVar[str] = "weighting"
    exact: ClassVar[tuple[str, ...]] = ()  # only a match has strata


class GroupSummary(Struct, frozen=True):
    """A group's size with either `events`, or a `mean` and one of `sd`, `se` and `ci`; or a curve."""

    n: int | None = None
    mean: float | None = None
    sd: float | None = None
    se: float | None = None
    events: int | None = None
    ci: tuple[float, float] | None = None
    ci_level: float | None = None
    name: str | None = None  # of a published study
    citation: str | None = None
    curve: tuple[tuple[float, float], ...] | None = None  # times, each with the share who are still free of the event
    at_risk: tuple[tuple[float, int], ...] = ()  # times, each with the number at risk


class Summary(Struct, frozen=True):
    """The groups as a report summarises them, in place of files."""

    treated: GroupSummary = GroupSummary()
    control: GroupSummary = GroupSummary()
    external: GroupSummary | tuple[GroupSummary, ...] = GroupSummary()  # several are pooled

    @property
    def externals(self) -> dict[str, GroupSummary]:
        """By plan key."""
        if isinstance(self.external, GroupSummary):
            return {"summary.external": self.external}
        return {f"summary.external.{index}": each for index, each in enumerate(self.external)}

    @property
    def has_curves(self) -> bool:
        return any(each.curve is not None for each in (self.treated, self.control, *self.externals.values()))


class ReportedEstimate(Struct, frozen=True):
    """An effect as a report prints it, with either its normal confidence interval or its standard error."""

    estimate: float | None = None
    ci: tuple[float, float] | None = None
    ci_level: float | None = None
    se: float | None = None  # of the logarithm, for a ratio


class ReportedSizes(Struct, frozen=True):
    """How many subjects each group had in the reported comparisons."""

    treated: int | None = None
    control: int | None = None
    external: int | None = None


class Reported(Struct, frozen=True):
    """The treated against the trial's controls, and against the external ones."""

    trial: ReportedEstimate = ReportedEstimate()
    external: ReportedEstimate = ReportedEstimate()
    sizes: ReportedSizes = ReportedSizes()
    correlation: float | None = None  # unset, it is taken from the sizes
    citation: str | None = None


class Hypothesis(Struct, frozen=True):
    """The claim. α is one-sided, and a margin is read through the model's scale."""

    better: Literal["higher", "lower"] | None = None
    kind: Literal["superiority", "non-inferiority"] = "superiority"
    margin: float = 0.0
    alpha: float = 0.025
    endpoint: str | None = None
    units: str | None = None
    prespecified: Literal["rct-only", "borrowing", "combined", "sponsor-method", "none"] | None = None
    margin_ratio: float | None = None  # on a ratio scale, in place of `margin`; unset is 1


class Borrowing(Struct, frozen=True):
    """The weight on the trial's controls, and the bias bound, which is read through the model's scale."""

    weight: Literal["proportional", "all", "oracle"] | tuple[float, ...] = "proportional"
    bias_bound: float = 0.0
    reference: Reference = "auto"
    grid: tuple[float, ...] = ()  # bounds to tabulate the p-values at; round ones if empty
    bias_ratio: float | None = None  # on a ratio scale, in place of `bias_bound`; unset is 1

    @property
    def several_weights(self) -> bool:
        return self.weight == "all" or (not isinstance(self.weight, str) and len(self.weight) > 1)


class MissingShift(Struct, frozen=True):
    """How much worse those with no outcome are assumed to fare than the observed of their arm."""

    treated: float = 0.0
    control: float = 0.0


DropoutRule = Literal["at-random", "jump-to-reference", "copy-reference", "copy-increments"]


class ModelSettings(Struct, frozen=True):
    """With no type it is the paper's difference in means, or for a 0/1 outcome one in rates."""

    type: str | None = None  # one of those in outcomes/registry.py
    adjust: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    missing_shift: MissingShift | None = None
    horizon: float | None = None
    # A draft that names one column as both has chosen its flag, and has yet to say which value is an event.
    censored: str | None = None
    event: str | None = None
    measure: str | None = None  # unset is the type's first in the registry
    strata: tuple[str, ...] = ()
    ties: Literal["efron", "breslow"] | None = None  # unset is Efron's
    exposure: str | None = None
    visit: str | None = None
    visits: tuple[Value, ...] = ()  # those to use, in order; with none listed, all
    at: Value | None = None
    by_visit: tuple[str, ...] = ()
    covariance: Literal["unstructured", "toeplitz", "compound-symmetry"] | None = None  # unset is unstructured
    windows: tuple[VisitWindow, ...] = ()  # for the sources that have days in place of visits
    unit: TimeUnit | None = None  # of every time; unset is the trial's, or days
    landmark: float | None = None
    follow_up: float | None = None  # this and the horizon count from time zero, whatever the landmark
    dropouts: DropoutRule | None = None  # how the treated fare after they leave; unset is at random

    @property
    def flag(self) -> str | None:
        return self.censored or self.event

    @property
    def reference_based(self) -> bool:
        return self.dropouts not in (None, "at-random")


class Simulation(Struct, frozen=True):
    """How many trials are simulated, and from which seed."""

    replicates: int = 10_000
    seed: int = 1


class Subsampling(Simulation, frozen=True):
    """The defaults are the paper's."""

    replicates: int = 1000
    size: int = 100
    treated_share: float = 0.8
    bounds: tuple[float, ...] = ()


class DesignGroup(Struct, frozen=True):
    """A group's assumed size and SD. Beside data, what is unset is the study's own."""

    n: int | None = None
    sd: float | None = None
    events: float | None = None  # under a hazard ratio


class Design(Struct, frozen=True):
    """The assumptions from which power and sample size are worked out."""

    treated: DesignGroup = DesignGroup()
    control: DesignGroup = DesignGroup()
    external: DesignGroup = DesignGroup()
    true_effect: float | None = None
    true_bias: float = 0.0
    target_power: float = 0.8
    external_fixed: bool = False  # as the trial grows; otherwise all groups keep their ratio
    simulation: Simulation | None = None
    control_rate: float | None = None  # of a binary outcome
    # Under a hazard ratio these give the events of any group that states none. The median is the trial controls'.
    median_survival: float | None = None
    accrual: float | None = None
    follow_up: float | None = None  # after the last subject has entered


class Confounder(Struct, frozen=True):
    """A trait that nobody recorded: the share of each group supposed to have it, and how much worse they fare."""

    name: str | None = None
    trial: float | None = None
    external: float | None = None
    effect: float | None = None


class Challenges(Struct, frozen=True):
    """What the reviewer adds to the challenges that run unasked."""

    subgroups: tuple[str, ...] = ()
    split_external: tuple[str, ...] = ()
    landmarks: tuple[float, ...] = ()
    confounders: tuple[Confounder, ...] = ()


class Plan(Struct, frozen=True):
    """One analysis. Its paths are absolute here, and relative to the plan in a file."""

    format: int = FORMAT
    title: str | None = None
    trial: Trial | None = None
    external: tuple[External, ...] = ()
    matching: Matching | None = None
    summary: Summary | None = None
    hypothesis: Hypothesis = Hypothesis()
    borrowing: Borrowing = Borrowing()
    design: Design | None = None  # in place of data
    power: Design | None = None  # beside data
    calibration: Simulation | None = None
    subsampling: Subsampling | None = None
    report: Report = Report()
    model: ModelSettings = ModelSettings()
    reported: Reported | None = None  # in place of data
    answers: tuple[Answer, ...] = ()
    weighting: Weighting | None = None  # in place of `matching`
    sponsor_method: SponsorMethod | None = None
    single_arm: bool | None = None  # true where the trial has no controls of its own
    population: Population = Population()
    challenges: Challenges = Challenges()

    @property
    def comparability(self) -> Matching | Weighting | None:
        """The section that says how the external controls are made comparable."""
        return self.matching or self.weighting

    @property
    def targets(self) -> tuple[Target, ...]:
        """The published table that the treated are weighted to, if they are."""
        return self.weighting.published if self.weighting else ()

    @property
    def has_subject_weights(self) -> bool:
        weighted = self.weighting is not None and self.weighting.method != "none"
        return weighted or bool(self.comparability and self.comparability.rebalance)

    @property
    def uses_files(self) -> bool:
        typed_alone = self.summary is not None and self.trial is None
        return self.design is None and self.reported is None and not typed_alone

    @property
    def sources(self) -> dict[str, Source]:
        """The trial and each external source, by plan key."""
        trial: dict[str, Source] = {"trial": self.trial} if self.trial else {}
        return trial | {f"external.{index}": source for index, source in enumerate(self.external)}

    @property
    def sources_in_use(self) -> dict[str, Source]:
        return {key: source for key, source in self.sources.items() if getattr(source, "include", True)}
