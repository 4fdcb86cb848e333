"""A ratio from a regression that is fitted twice. A model supplies the regression; this supplies all the rest."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from msgspec import structs

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Ints
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, listing
from testtwice.data.cohort.covariates import ADJUSTED, STRATIFIED
from testtwice.display import numbers
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.groups import describe_groups
from testtwice.outcomes.protocol import Description, Fitter, OutcomeModel, Tool, Words
from testtwice.outcomes.table import TREATED, AnalysisTable
from testtwice.outcomes.twice.coding import FitCovariates, about_left_out, external_columns, trial_columns
from testtwice.outcomes.twice.exhibits import EXTERNAL, TRIAL, Coefficient, RatioDescription
from testtwice.outcomes.twice.fit import Compared, from_influences
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.regression.glm import NoEstimateError, Regression
from testtwice.results.analysis import Comparison, Groups
from testtwice.scales.ratio import RatioScale

EVENTS_PER_COEFFICIENT = 10  # Peduzzi and others (1995, 1996)
LEAST_STD_ERROR = 1e-9
TREATMENT = Sentence("Treated against control")

Details = TypeVar("Details")  # what a model keeps of each fit, for its own exhibits


@dataclass(frozen=True, eq=False)
class FitSubjects:
    """The subjects of one fit: the treated, and then its controls."""

    subjects: Ints  # places among the treated, the trial's controls and the pool, in that order
    covariates: FitCovariates
    weights: Floats
    treated_count: int
    pool_rows: Ints | None = None  # None in the trial's own fit

    @property
    def in_trial(self) -> bool:
        return self.pool_rows is None

    @property
    def name(self) -> str:
        """As it follows "the fit" or "the comparison" in a sentence."""
        return (TRIAL if self.in_trial else EXTERNAL).lower()

    @property
    def treated(self) -> Floats:
        return (np.arange(len(self.subjects)) < self.treated_count).astype(float)

    def columns(self) -> Floats:
        """A row for the treatment, and then the covariates' rows."""
        return np.vstack([self.treated, self.covariates.values])


@dataclass(frozen=True, eq=False)
class Regressed(Generic[Details]):
    """What a model makes of one design."""

    regression: Regression
    reported_errors: Floats  # those that a sponsor would print for the trial
    details: Details
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True, eq=False)
class OneFit(Generic[Details]):
    """All that is kept of one of the two fits."""

    compared: Compared
    coefficients: tuple[Coefficient, ...]
    cautions: tuple[Caution, ...]
    details: Details


@dataclass(frozen=True)
class StandardErrors:
    """Where those of the two comparisons come from, as each follows "is"."""

    trial: str = "the model's own"
    external: str = "robust (HC3)"

    def sentence(self, single_arm: bool) -> str:
        if single_arm:
            return f"The standard error is {self.external}."
        return f"The standard error is {self.trial} in the trial, and {self.external} against the external controls."


class RegressionFitter(Fitter, Generic[Details]):
    """The trial's fit is made once. The other is made for each choice of external controls."""

    measure: str  # "hazard ratio"
    alternative: str  # what to compare where the ratio does not exist: "the difference in rates"
    collapsible: bool  # whether the ratio means the same whichever covariates are adjusted for
    limited_by_rarer_outcome = False  # whether few non-events leave it as unreliable as few events do
    errors = StandardErrors()

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        super().__init__(table, settings)
        self.events = table.outcome if table.event is None else table.event.astype(float)  # each subject's number
        self._external_fits = WeakKeyDictionary[Controls, OneFit[Details]]()

    @abstractmethod
    def regress(self, design: FitSubjects) -> Regressed[Details]:
        """May raise `NoEstimateError`."""

    @abstractmethod
    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        """The outcome in each group, with any exhibits that are the model's own."""

    @classmethod
    def check_groups(cls, groups: Groups) -> None:
        """Refuse groups for which the ratio does not exist."""
        for name, group in groups.named().items():
            if group.events == 0:
                raise refusal(
                    "model.measure",
                    f"There is no event among the {name.lower()}, so the {cls.measure} is 0 or infinite. Check how "
                    f"events are coded, or compare {cls.alternative} instead.",
                )

    @classmethod
    def about_few_events(cls, events: int, subjects: int, coefficients: int, fit_name: str) -> Iterator[Caution]:
        events = min(events, subjects - events) if cls.limited_by_rarer_outcome else events
        if events < EVENTS_PER_COEFFICIENT * coefficients:
            remedy = " Consider adjusting for fewer covariates." if coefficients > 1 else ""
            yield Caution(
                "few-events-per-coefficient",
                Severity.SERIOUS,
                ADJUSTED if coefficients > 1 else "model.measure",
                f"The fit {fit_name} rests on {counted(events, 'event')} for {counted(coefficients, 'coefficient')}.",
                f"With fewer than {EVENTS_PER_COEFFICIENT} for each, a ratio tends to be exaggerated, and its interval "
                f"is unreliable.{remedy}",
            )

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        progress(f"Fitting the {self.measure}", None)
        groups = self.groups(controls)
        self.check_groups(groups)
        trial, external = self.trial_fit, self.external_fit(controls)
        cautions = *(trial.cautions if trial else ()), *external.cautions, *self.table.about_covariates
        fits = trial.compared if trial else None, external.compared
        return from_influences(groups, *fits, controls.weights, cautions, controls.treated_weights)

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        assert estimates.comparisons is not None
        return RatioDescription(
            self.describe_groups(controls, estimates.groups),
            estimates.comparisons,
            self.measure.capitalize(),
            self.errors.sentence(self.table.single_arm),
            self.trial_fit.coefficients if self.trial_fit else (),
            self.external_fit(controls).coefficients,
        )

    def why_unfitted(self) -> str:
        return f"The {self.measure} against those controls has no finite estimate."

    def groups(self, controls: Controls) -> Groups:
        described = describe_groups(self.table, controls).in_order()
        return Groups(
            *(
                structs.replace(group, events=int(self.events[subjects].sum())) if group.n else group
                for group, (subjects, _) in zip(described, self.table.weighted(controls), strict=True)
            )
        )

    @cached_property
    def trial_fit(self) -> OneFit[Details] | None:
        """None for a single arm."""
        size = self.table.trial_size
        if self.table.single_arm:
            return None
        covariates = trial_columns(self.table.covariates, size)
        return self._fitted(FitSubjects(np.arange(size), covariates, np.ones(size), len(self.table.rows_of(TREATED))))

    def external_fit(self, controls: Controls) -> OneFit[Details]:
        if controls not in self._external_fits:
            (treated, own), _, (external, weights) = self.table.weighted(controls)
            covariates = external_columns(self.table.covariates, len(treated), controls.rows)
            design = FitSubjects(np.r_[treated, external], covariates, np.r_[own, weights], len(treated), controls.rows)
            self._external_fits[controls] = self._fitted(design)
        return self._external_fits[controls]

    def about_lacking(self, names: Sequence[str], key: str) -> Iterator[Caution]:
        consequence = "Any difference between the groups in that respect is part of the bias."
        if not (self.collapsible or self.table.single_arm):
            consequence = f"The two {self.measure}s are then no longer conditional on the same things."
        return about_left_out(names, key, consequence)

    def _fitted(self, design: FitSubjects) -> OneFit[Details]:
        try:
            regressed = self.regress(design)
        except NoEstimateError:
            raise self._no_estimate(design, "does not converge") from None
        regression = regressed.regression
        if math.isnan(regression.coefficients[0]):
            raise self._no_estimate(design, "has no finite estimate")
        robust_errors = regression.robust_errors
        errors = regressed.reported_errors if design.in_trial else robust_errors
        if not min(errors[0], robust_errors[0]) > LEAST_STD_ERROR:
            raise self._no_estimate(design, "has no variance, so it cannot be tested")
        labels = TREATMENT, *design.covariates.labels
        coefficients = tuple(map(Coefficient, labels, regression.coefficients.tolist(), errors.tolist()))
        comparison = Comparison(coefficients[0].estimate, coefficients[0].std_error)
        events = int(self.events[design.subjects].sum())
        cautions = (
            *regressed.cautions,
            *design.covariates.cautions,
            *self.about_lacking(design.covariates.left_out, ADJUSTED),
            *self.about_few_events(events, len(design.subjects), len(coefficients), design.name),
        )
        influences = np.split(regression.influences[0].copy(), [design.treated_count])
        return OneFit(Compared(comparison, *influences), coefficients, cautions, regressed.details)

    def _no_estimate(self, design: FitSubjects, fault: str) -> InputError:
        what = f"The {self.measure} {design.name} {fault}."
        if not (self.settings.adjust or self.settings.strata):
            return refusal("model.measure", f"{what} Compare {self.alternative} instead.")
        return refusal(
            ADJUSTED if self.settings.adjust else STRATIFIED,
            f"{what} That happens when the covariates or strata tell the two groups apart, or predict the outcome "
            f"perfectly. Use fewer of them, or compare {self.alternative} instead.",
        )


_FITTED_TWICE = (
    "The model is fitted twice: to the treated and the trial's controls, and to the treated and the external controls. "
    "The estimate with borrowing is the weighted mean of the two log ratios, whose correlation comes from each treated "
    "subject's influence on both. No external data touches the trial's own fit. The margin, the bias bound, the "
    "tipping point and the control gap are ratios, and the last three are above 1 when the external controls fare "
    "worse."
)
_FITTED_ONCE = (
    "The model is fitted to the treated and the external controls. The margin, the bias bound and the tipping point "
    "are ratios, and the last two are above 1 when the external controls fare worse."
)


class RatioModel(OutcomeModel):
    """A subclass gives its `ratio` and its fitter, and its own part of the words to `ratio_words`."""

    ratio: RatioScale
    fitter_type: type[RegressionFitter[Any]]

    def scale(self, plan: Plan) -> RatioScale:
        return self.ratio

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.ALL_WEIGHTS})

    def ratio_words(self, plan: Plan, description: str, event: str, method: str) -> Words:
        """`event` follows the quantity in a sentence, as "of relapse" follows "the hazard"."""
        measure, settings = self.declaration.measure_title.lower(), plan.model
        contrast = [f"The {measure}, treated over control"]
        if settings.adjust:
            contrast.append(f"adjusted for {listing(settings.adjust)}")
        if settings.strata:
            contrast.append(f"stratified by {listing(settings.strata)}")
        return Words(
            name=f"the model for the {measure}",
            description=f"{description} Margins and bounds are ratios.",
            estimate=measure,
            contrast=", ".join(contrast),
            compared=f"The {self.ratio.quantity} {event}",
            method=(
                f"Extension: {method} {self.fitter_type.errors.sentence(bool(plan.single_arm))}",
                _FITTED_ONCE if plan.single_arm else _FITTED_TWICE,
            ),
        )


UNEVEN = 1.5  # the longest over the shortest


def about_uneven_follow_up(what: str, lengths: Mapping[str, float], key: str, consequence: str) -> Iterator[Caution]:
    """`lengths` holds each group's, by its name."""
    if lengths and max(lengths.values()) > UNEVEN * min(lengths.values()):
        each = listing(
            f"{numbers.fixed(length, numbers.decimals_for(length))} among the {name.lower()}"
            for name, length in lengths.items()
        )
        headline = f"{what} differs much between the groups: {each}."
        yield Caution("uneven-follow-up", Severity.SERIOUS, key, headline, consequence)
