"""The mixed model, fitted twice: against the trial's controls once, and against each choice of external controls."""

from weakref import WeakKeyDictionary

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.core.wording import listing, quoted
from testtwice.data.coding import lacked
from testtwice.data.cohort.covariates import ADJUSTED, Covariate
from testtwice.data.cohort.visits import Schedule
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.protocol import Description, Fitter
from testtwice.outcomes.repeated import cautions
from testtwice.outcomes.repeated.attendance import Attendance
from testtwice.outcomes.repeated.comparing import Comparer, OneFit
from testtwice.outcomes.repeated.exhibits import RepeatedDescription
from testtwice.outcomes.repeated.mmrm import LeastSquaresMeans
from testtwice.outcomes.repeated.settings import AT, structure_of
from testtwice.outcomes.table import AnalysisTable
from testtwice.outcomes.twice import coding
from testtwice.outcomes.twice.fit import from_influences
from testtwice.plan.schema import ModelSettings, Value
from testtwice.results.analysis import Group, Groups


class RepeatedFitter(Fitter):
    """The trial's fit is made when it is first needed, and then kept."""

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        assert table.visits is not None and table.schedule is not None
        self._structure, self._schedule, self._covariates = structure_of(settings), table.schedule, table.covariates
        self._tested = _position_of(settings.at or 0, self._schedule)
        self._treated, control, self._pool = (table.visits[table.rows_of(group)] for group in range(3))
        self._control = None if table.single_arm else control
        self._comparer = Comparer(self._treated, self._schedule, self._tested, settings)
        self._trial_columns = coding.trial_columns(self._covariates, table.trial_size)
        self._trial: OneFit | None = None
        self._external_means = WeakKeyDictionary[Controls, LeastSquaresMeans]()  # kept for `describe`

    def fit(self, controls: Controls, progress: Progress) -> Estimates:
        if self._trial is None and self._control is not None:
            self._trial = self._comparer.with_trial_controls(self._control, self._trial_columns, progress)
        apart = [each for each in self._covariates if _shares_no_level(each, controls)]
        shared = [each for each in self._covariates if each not in apart]
        columns = coding.external_columns(shared, len(self._treated), controls.rows)
        external = self._comparer.with_external_controls(self._pool[controls.rows], columns, controls.weights, progress)
        self._external_means[controls] = external.means
        trial = self._trial.compared if self._trial else None
        found = (
            *(caution for covariate in self._covariates for caution in covariate.cautions),
            *(self._trial_columns.cautions if trial else ()),
            *(cautions.about_structure(trial, self._structure) if trial else ()),
            *columns.cautions,
            *coding.about_left_out(columns.left_out, ADJUSTED, cautions.LESS_ADJUSTED),
            *(cautions.about_unshared(each.name) for each in apart),
            *cautions.about_schedule(self._schedule, self._structure),
            *cautions.about_attendance(self._attendance(controls), self._schedule, self._tested),
        )
        groups = Groups(
            Group(len(self._treated)),
            Group(0 if self._control is None else len(self._control)),
            Group(len(controls.rows)),
        )
        return from_influences(groups, trial, external.compared, controls.weights, found)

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
        )

    def why_unfitted(self) -> str:
        return "The mixed model cannot be fitted to those controls, as when too few are seen at some visit."

    def _attendance(self, controls: Controls) -> dict[str, Attendance]:
        groups: dict[str, Floats | None] = {
            "Treated": self._treated,
            "Trial controls": self._control,
            "External controls": self._pool[controls.rows],
        }
        return {name: Attendance.of(outcomes) for name, outcomes in groups.items() if outcomes is not None}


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
