"""The mixed model, fitted twice: against the trial's controls once, and against each choice of external controls."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import counted, listing, quoted
from testtwice.data.coding import lacked
from testtwice.data.cohort.covariates import ADJUSTED, Covariate
from testtwice.data.cohort.visits import VISITS, Schedule
from testtwice.data.column import folded
from testtwice.outcomes.dropouts import GroupShares
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.protocol import Description, Fitter
from testtwice.outcomes.repeated.exhibits import Attendance, RepeatedDescription
from testtwice.outcomes.repeated.mmrm import (
    MOST_CELLS,
    LeastSquaresMeans,
    Measurements,
    Mmrm,
    NeverTogetherError,
    TooFewSubjectsError,
    TooLargeError,
)
from testtwice.outcomes.repeated.reference_based import RepeatedFit, moves_of
from testtwice.outcomes.repeated.reml import ExactFitError, NotConvergedError, Structure
from testtwice.outcomes.repeated.settings import AT, COVARIANCE, STRUCTURE_NAMES, structure_of
from testtwice.outcomes.table import AnalysisTable
from testtwice.outcomes.twice import coding
from testtwice.outcomes.twice.coding import FitCovariates
from testtwice.outcomes.twice.fit import Compared, FittedTwice, from_influences
from testtwice.plan.schema import DropoutRule, ModelSettings, Value
from testtwice.results.analysis import Comparison, Group, Groups

FEW_SEEN = 10
UNDERSTATED = 0.2
LESS_ADJUSTED = "Any difference between the groups in what is left out becomes part of the bias."


def about_unshared(covariate: str) -> Caution:
    headline = f"The external controls share no value of {covariate} with the treated, so their fit leaves it out."
    return Caution("covariate-trial-only", Severity.SERIOUS, ADJUSTED, headline, LESS_ADJUSTED)


def about_schedule(schedule: Schedule, structure: Structure) -> Iterator[Caution]:
    if len(schedule.labels) == 1:
        yield Caution(
            "one-visit",
            Severity.SERIOUS,
            VISITS,
            f"Only {schedule.labels[0]} is in use, so the mixed model learns nothing from those who dropped out.",
            "If the data have other visits, remove any filter that keeps just this one.",
        )
    if schedule.guessed_order:
        order = ", ".join(schedule.labels)
        headline = f"The visits' names do not settle their order, and it was taken to be {order}."
        if structure == "toeplitz":
            detail = "A Toeplitz covariance depends on that order. Check it, and move any visit that is out of place."
            yield Caution("visit-order", Severity.SERIOUS, VISITS, headline, detail)
        else:
            detail = "With this covariance the order changes no estimate, only the figure and the table of dropout."
            yield Caution("visit-order", Severity.NOTE, VISITS, headline, detail)


def about_structure(trial: Compared, structure: Structure) -> Iterator[Caution]:
    """The jackknife holds whatever the true covariance is, so it shows when a simple structure flatters the trial."""
    excess = math.sqrt(trial.total) / trial.comparison.std_error - 1
    if structure != "unstructured" and excess > UNDERSTATED:
        yield Caution(
            "covariance-too-simple",
            Severity.SERIOUS,
            COVARIANCE.key,
            f"With {STRUCTURE_NAMES[structure]}, the trial's standard error may be too small: a robust one is "
            f"{excess:.0%} larger.",
            "This structure gives every visit the same variance. Compare the result with an unstructured covariance.",
        )


def about_attendance(groups: Mapping[str, Attendance], schedule: Schedule, tested: int) -> Iterator[Caution]:
    yield from _about_dropout(groups, schedule.labels[tested], tested)
    for name, group in groups.items():
        who = name.lower()
        if group.seen[tested] < FEW_SEEN:
            headline = f"Only {group.seen[tested]} of the {who} have an outcome at {schedule.labels[tested]}."
            detail = "With so few, the estimate there rests on the model, and its standard error is itself uncertain."
            yield Caution("few-at-tested-visit", Severity.SERIOUS, AT.key, headline, detail)
        if lacked := [label for label, seen in zip(schedule.labels, group.seen, strict=True) if not seen]:
            headline = f"None of the {who} has an outcome at {listing(lacked, 'or')}."
            detail = "If they do, check their filters and how their visits are named."
            yield Caution("visits-lacked", Severity.SERIOUS, VISITS, headline, detail)


def _about_dropout(groups: Mapping[str, Attendance], label: str, tested: int) -> Iterator[Caution]:
    absent = GroupShares(
        {name.lower(): (group.subjects - group.seen[tested], group.subjects) for name, group in groups.items()}
    )
    if not absent.concern_anyone:
        return
    headline = f"Analysed, but with no outcome at {label}: {absent}."
    detail = "How they fared is an assumption, which the data cannot check."
    if absent.uneven:
        yield Caution("dropout", Severity.SERIOUS, AT.key, headline, f"That is uneven. {detail}")
    else:
        yield Caution("dropout", Severity.NOTE, AT.key, headline, detail)


FEWEST_AT_TESTED_VISIT = 2
FEWEST_TO_KNOW_BASELINE = 5  # fewer could have the same outcome by chance
SIMPLER = {
    "unstructured": "Choose a simpler covariance, Toeplitz or compound symmetry, or use fewer visits or covariates.",
    "toeplitz": "Choose the simpler covariance, compound symmetry, or use fewer visits or covariates.",
    "compound-symmetry": "No covariance is simpler, so use fewer visits or covariates.",
}


@dataclass(frozen=True, eq=False)
class VisitFit:
    """The difference at the tested visit, and the means at every visit."""

    compared: Compared
    means: LeastSquaresMeans
    covariance: Floats


class Comparer:
    """Compares the treated with any group of controls, over the trial's visits."""

    def __init__(self, treated: Floats, schedule: Schedule, tested: int, settings: ModelSettings) -> None:
        self._treated, self._schedule, self._tested = treated, schedule, tested
        self._structure, self._by_visit = structure_of(settings), set(map(folded, settings.by_visit))
        self._require_tested_visit(treated, "treated")

    def compare(
        self, controls: Floats, columns: FitCovariates, weights: Floats | None, in_trial: bool, progress: Progress
    ) -> VisitFit:
        """In the trial the standard error is Kenward and Roger's, as in the sponsor's report.

        Against external controls it is the jackknife's, which holds with subject weights and unequal covariances.
        """
        who = "trial controls" if in_trial else "external controls"
        self._require_tested_visit(controls, who)
        outcomes, count = np.vstack([self._treated, controls]), len(self._treated)
        self._refuse_baseline(outcomes, columns, who)
        data = Measurements(
            outcomes=outcomes,
            treated=np.arange(len(outcomes)) < count,
            covariates=columns.values.T,
            by_visit=np.array([folded(name) in self._by_visit for name in columns.owners], dtype=bool),
            weights=np.r_[np.ones(count), np.ones(len(controls)) if weights is None else weights],
        )
        try:
            model = Mmrm(data, self._structure, progress, f"Fitting the mixed model against the {who}")
        except (NeverTogetherError, TooFewSubjectsError, TooLargeError, ExactFitError, NotConvergedError) as error:
            raise self._explained(error, data, who) from error
        means = model.model_based() if in_trial else model.robust()
        comparison = Comparison(*means.difference.at(self._tested))
        if np.isnan(comparison.estimate):
            raise refusal(
                ADJUSTED,
                f"These covariates tell the treated from the {who}, so their effect cannot be told from the "
                "treatment's. Take out the one that stands for the group, such as its code or the dose.",
            )
        influences = model.influences(self._tested)
        return VisitFit(Compared(comparison, influences[:count], influences[count:]), means, model.covariance)

    def _require_tested_visit(self, outcomes: Floats, who: str) -> None:
        seen = (~np.isnan(outcomes)).sum(axis=0)
        if seen[self._tested] < FEWEST_AT_TESTED_VISIT:
            usable = [label for label, count in zip(self._schedule.labels, seen, strict=True) if count > 1]
            remedy = f"Test another visit, such as {usable[-1]}, or check" if usable else "Check"
            raise refusal(
                AT.key,
                f"{'Only one' if seen[self._tested] else 'None'} of the {who} has an outcome at "
                f"{self._schedule.labels[self._tested]}, and a group needs at least two. {remedy} the filters.",
            )

    def _refuse_baseline(self, outcomes: Floats, columns: FitCovariates, who: str) -> None:
        """A structure with one variance would absorb a visit that has none, and understate the standard error."""
        for label, at_visit in zip(self._schedule.labels, outcomes.T, strict=True):
            seen = ~np.isnan(at_visit)
            if seen.sum() < FEWEST_TO_KNOW_BASELINE:
                continue
            same = (columns.values[:, seen] == at_visit[seen]).all(axis=1)
            if same.any() or np.ptp(at_visit[seen]) == 0:
                value = columns.owners[int(same.argmax())] if same.any() else "the same"
                raise refusal(
                    VISITS,
                    f"At {label} the outcome is {value} for all of the treated and the {who}, as it would be at "
                    "baseline. Leave that visit out.",
                )

    def _explained(self, error: Exception, data: Measurements, who: str) -> InputError:
        labels, simpler = self._schedule.labels, SIMPLER[self._structure]
        among, structure = f"the treated and the {who}", STRUCTURE_NAMES[self._structure]
        if isinstance(error, NeverTogetherError):
            return refusal(
                VISITS,
                f"Among {among}, nobody was seen at both {labels[error.first]} and {labels[error.second]}, so their "
                f"covariance cannot be estimated. {simpler}",
            )
        if isinstance(error, TooLargeError):
            return refusal(
                ADJUSTED,
                f"With {counted(len(labels), 'visit')} and {counted(len(data.by_visit), 'coded covariate')}, the fit "
                f"against the {who} would need over {MOST_CELLS:,} cells, the limit. Use fewer visits or covariates.",
            )
        if isinstance(error, ExactFitError):
            return refusal(
                ADJUSTED,
                "These covariates give the outcome exactly, which leaves no variance to test with. Take out the one "
                "that was measured after baseline.",
            )
        seen = (~np.isnan(data.outcomes)).sum(axis=0)
        sparsest = int(np.where(seen > 0, seen, seen.max()).argmin())
        load = f"{counted(len(data.outcomes), 'subject')}, of whom {seen[sparsest]:,} at {labels[sparsest]}"
        if isinstance(error, TooFewSubjectsError):
            return refusal(
                VISITS,
                f"With {structure} and these covariates, {counted(len(labels), 'visit')} are more than the data can "
                f"bear: {among} are {load}. {simpler}",
            )
        return refusal(
            COVARIANCE.key,
            f"The fit to {among} ({load}) does not converge with {structure}. That happens when few are seen at some "
            f"visit, or when one visit follows from the others. {simpler}",
        )


class RepeatedFitter(Fitter):
    """The trial's fit is made when it is first needed, and then kept."""

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        super().__init__(table, settings)
        assert table.visits is not None and table.schedule is not None
        self._structure, self._schedule, self._visits = structure_of(settings), table.schedule, table.visits
        self._tested = _position_of(settings.at or 0, self._schedule)
        self._treated, self._control, self._pool = (table.visits[table.rows_of(group)] for group in range(3))
        self._comparer = Comparer(self._treated, self._schedule, self._tested, settings)
        self._trial_columns = coding.trial_columns(self.table.covariates, table.trial_size)
        self._trial: VisitFit | None = None
        self._moves: tuple[tuple[DropoutRule, float, float], ...] = ()
        self._external_means = WeakKeyDictionary[Controls, LeastSquaresMeans]()  # kept for `describe`

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        if self._trial is None and not self.table.single_arm:
            self._trial = self._comparer.compare(
                self._control, self._trial_columns, None, in_trial=True, progress=progress
            )
            self._moves = self._reference_based(self._trial)
        apart = [each for each in self.table.covariates if _shares_no_level(each, controls)]
        shared = [each for each in self.table.covariates if each not in apart]
        columns = coding.external_columns(shared, len(self._treated), controls.rows)
        external = self._comparer.compare(
            self._pool[controls.rows], columns, controls.weights, in_trial=False, progress=progress
        )
        self._external_means[controls] = external.means
        trial = self._trial.compared if self._trial else None
        found = (
            *self.table.about_covariates,
            *(self._trial_columns.cautions if trial else ()),
            *(about_structure(trial, self._structure) if trial else ()),
            *columns.cautions,
            *coding.about_left_out(columns.left_out, ADJUSTED, LESS_ADJUSTED),
            *(about_unshared(each.name) for each in apart),
            *about_schedule(self._schedule, self._structure),
            *about_attendance(self._attendance(controls), self._schedule, self._tested),
        )
        groups = Groups(*(Group(len(rows)) for rows in self.table.analysed(controls)))
        estimates = from_influences(groups, trial, external.compared, controls.weights, found)
        assert isinstance(estimates.fit, FittedTwice)
        treated, control = (int(np.isnan(arm[:, self._tested]).sum()) for arm in (self._treated, self._control))
        fit = RepeatedFit(estimates.fit.comparisons, estimates.fit.automatic_degrees, (treated, control), self._moves)
        return replace(estimates, fit=fit)

    def describe(self, controls: Controls, estimates: Estimates) -> Description:
        assert estimates.comparisons is not None
        return RepeatedDescription(
            schedule=self._schedule,
            tested=self._tested,
            structure=self._structure,
            comparisons=estimates.comparisons,
            trial=self._trial.means if self._trial else None,
            external=self._external_means[controls],
            attendance=self._attendance(controls),
            by_source={
                name: Attendance.of(self._visits[rows]) for name, rows in self.table.by_source(controls).items()
            },
        )

    def why_unfitted(self) -> str:
        return "The mixed model cannot be fitted to those controls, as when too few are seen at some visit."

    def _reference_based(self, trial: VisitFit) -> tuple[tuple[DropoutRule, float, float], ...]:
        """Over all the trial's subjects, those who were never seen included."""
        table, columns = self.table, self._trial_columns
        if any(table.never_seen):
            columns = coding.trial_columns(table.with_never_seen, table.trial_size + sum(table.never_seen))
        seen = np.pad(~np.isnan(self._treated), ((0, table.never_seen[0]), (0, 0)))
        return moves_of(seen, self._tested, trial.means.difference.estimates, trial.covariance, columns.values.T)

    def _attendance(self, controls: Controls) -> dict[str, Attendance]:
        return {name: Attendance.of(self._visits[rows]) for name, (rows, _) in self.table.named(controls).items()}


def _shares_no_level(covariate: Covariate, controls: Controls) -> bool:
    """As with the site, when the external controls are from other sites. It would stand for the treatment."""
    if covariate.levels is None or lacked(covariate, controls.rows):
        return False
    return not np.isin(covariate.pool[controls.rows], covariate.treated).any()


def _position_of(visit: Value, schedule: Schedule) -> int:
    position = schedule.position_of(visit)
    if position is None:
        raise refusal(
            AT.key,
            f"The visits in use have no outcome where {schedule.column} is {quoted(visit)}. Choose from "
            f"{listing(map(quoted, schedule.values), 'or', most=len(schedule.values))}.",
        )
    return position
