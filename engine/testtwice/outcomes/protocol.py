"""What an outcome model is. A model is a subclass of `OutcomeModel`, and a line in `registry.py`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from testtwice.controls.choice import Controls
from testtwice.core.cautions import Caution, Edits
from testtwice.core.errors import Problem, refusal
from testtwice.core.progress import Progress
from testtwice.display.numbers import Amounts
from testtwice.display.shapes import Figure, Section, Table
from testtwice.outcomes.fit import Estimates, Fit
from testtwice.outcomes.settings import Setting
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.plan.drafting import Suggestion
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.results.analysis import Flow
from testtwice.scales.effect import EffectScale

FEWEST_DETAILED = 5  # the percentiles or the curve of a smaller group are its subjects' own values


class Tool(Enum):
    """What only some models support. Code outside a model asks for these, and never which model it is."""

    POWER = auto()
    CALIBRATION = auto()
    SUBSAMPLING = auto()
    BINOMIAL_ERROR_RATE = auto()  # the calibration is exact, and is always worked out
    ALL_WEIGHTS = auto()
    T_REFERENCE = auto()
    OWN_DEGREES = auto()  # the reference is always t, with degrees of freedom that the model's own method states


@dataclass(frozen=True)
class Declaration:
    """All about a model that holds for any plan."""

    type: str  # with `measure`, how a plan names it
    measure: str
    type_title: str  # these two are the choices in the window
    measure_title: str
    shape: Shape
    inputs: frozenset[str]  # the section of each kind of input that it can be fitted to
    settings: tuple[Setting, ...]
    typed_as_counts: bool = False  # its summaries are events out of n, and never means


@dataclass(frozen=True)
class Words:
    """Every sentence that depends on the model takes its part from here."""

    name: str  # "the binary model"
    description: str  # what it compares, for a reviewer who is choosing
    estimate: str  # a group's: "restricted mean"
    contrast: str  # what an effect is, as a table's note begins
    compared: str  # what the hypothesis is about, as a sentence begins: "The rate of response"
    method: tuple[str, ...]  # paragraphs for the report
    more: str = "higher"  # or "longer"
    less: str = "lower"
    coding: str = ""  # how the data's columns are understood, where that is not plain
    assumptions: tuple[str, ...] = ()
    when: str = ""  # where the model picks the time at which the endpoint is compared: "at week 24"
    dropouts: str = ""  # where the model has an assumption of its own about them


@dataclass(frozen=True)
class View:
    """How a model's exhibits are to be shown."""

    plan: Plan
    label: str  # the outcome, with its units
    scale: EffectScale
    amount: Amounts
    small_groups: bool  # whether a group of under `FEWEST_DETAILED` may be detailed

    def may_detail(self, subjects: int) -> bool:
        return self.small_groups or subjects >= FEWEST_DETAILED


@dataclass(frozen=True)
class ByGroup:
    """The outcome in each group, as a table and a figure."""

    table: Table
    figure: Figure | None
    withheld: bool = False  # a small group's detail was left out


class Description(ABC):
    """What a model has to show of the groups. It passes between processes, so it holds no table of data."""

    @abstractmethod
    def by_group(self, view: View) -> ByGroup: ...

    def sections(self, view: View) -> tuple[Section, ...]:
        """Any further exhibits, such as a check of the model's assumptions."""
        return ()

    def unlike_sas(self, view: View) -> str:
        """Why a sponsor's table from SAS may differ from the trial's comparison here. Empty where it would not."""
        return ""


class Fitter(ABC):
    """A model with its analysis table, to be fitted to any choice of external controls."""

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        self.table, self.settings = table, settings

    @abstractmethod
    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        """Called again for every benchmark and tie-break."""

    @abstractmethod
    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        """Called once, for the controls in use."""

    def about_groups(self, controls: Controls) -> Iterator[Caution]:
        """Checks that are dear, and so are made once, for the controls in use."""
        return iter(())

    def why_unfitted(self) -> str:
        """Why `fit` may refuse other controls than those in use. A refusal's own words may hold a subject's value."""
        return "The model cannot be fitted to those controls."


@dataclass(frozen=True)
class Clues:
    """What a draft's data show, for a model to make suggestions from."""

    columns: Sequence[str]  # the trial's
    estimates: Estimates | None  # once the chosen model has been fitted
    unbalanced: tuple[str, ...]  # covariates on which the controls in use still differ from the treated
    categorical: tuple[str, ...]  # codes that the reviewer has called categories
    weighted_on: tuple[str, ...] = ()  # the covariates that any subject weights were made from

    def column(self, standard_name: str) -> str | None:
        """As the trial spells it."""
        return next((name for name in self.columns if name.strip().upper() == standard_name), None)


@dataclass(frozen=True)
class OutcomeSigns:
    """What the trial's outcome looks like, before any model is chosen."""

    name: str
    zero_one: bool
    event_flag: str | None  # a column that seems to tell events from censored times


class OutcomeModel(ABC):
    """One way from outcomes to a `Fit`. It holds no state: the plan is handed to each method."""

    declaration: Declaration
    fitter_type: type[Fitter]

    @abstractmethod
    def tools(self, settings: ModelSettings) -> frozenset[Tool]: ...

    @abstractmethod
    def words(self, plan: Plan) -> Words:
        """For any draft, however incomplete."""

    def scale(self, plan: Plan) -> EffectScale:
        return EffectScale(plan.hypothesis.units)

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return self.fitter_type(table, settings)

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        """With its own settings, as far as they can be found without the data."""
        return iter(())

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        """For a model that declares summaries among its inputs."""
        raise refusal("model.type", "This model needs each subject's data. Give files, or choose another type.")

    def outcome_columns(self, settings: ModelSettings) -> dict[str, str]:
        """Columns that are part of the outcome, with what each is. The choice of controls may not see them."""
        if self.declaration.shape is Shape.TIME_AND_FLAG and settings.flag:
            return {settings.flag: "event flag"}
        return {settings.exposure: "exposure"} if self.declaration.shape is Shape.COUNT and settings.exposure else {}

    def as_tested(self, fit: Fit, plan: Plan, flow: Sequence[Flow]) -> Fit:
        """With any setting applied that needs no refit."""
        return fit

    def other_dropouts(self, plan: Plan, fit: Fit, flow: Sequence[Flow]) -> Iterator[tuple[str, Edits]]:
        """The assumptions about dropouts that challenge the plan's, each with its name."""
        return iter(())

    def why_suited(self, signs: OutcomeSigns) -> str:
        """A clause, where the outcome looks like one of this model's type; and otherwise nothing."""
        return ""

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        """Every model is asked, so one that is not chosen can put itself forward."""
        return iter(())

    def advice(self, plan: Plan, clues: Clues) -> str:
        """Only the chosen model is asked."""
        return ""
