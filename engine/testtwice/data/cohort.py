"""The trial's two arms and the pool of external controls, together."""

from dataclasses import dataclass

import numpy as np

from testtwice.arrays import Floats, Texts
from testtwice.data.column import folded
from testtwice.data.covariates import KEY, Covariate, covariate_from
from testtwice.data.selection import Selection, Subjects
from testtwice.errors import Problem, collecting, raise_any, refusal
from testtwice.plan.checks import matching_problems
from testtwice.plan.schema import Matching
from testtwice.results import Flow, Input
from testtwice.wording import counted, quoted


@dataclass(frozen=True, eq=False)
class Cohort:
    trial: Selection
    externals: tuple[Selection, ...]

    @property
    def selections(self) -> tuple[Selection, ...]:
        return self.trial, *self.externals

    @property
    def treated(self) -> Subjects:
        return self.trial.groups["treated"]

    @property
    def control(self) -> Subjects:
        return self.trial.groups["control"]

    @property
    def pools(self) -> list[Subjects]:
        return [selection.groups["external"] for selection in self.externals]

    @property
    def pool_ids(self) -> Texts:
        return np.concatenate([pool.ids for pool in self.pools])

    @property
    def pool_outcomes(self) -> Floats:
        return np.concatenate([pool.outcomes for pool in self.pools])

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(file for selection in self.selections for file in selection.frame.inputs)

    @property
    def flow(self) -> tuple[Flow, ...]:
        return tuple(flow for selection in self.selections for flow in selection.flow)

    def warnings(self) -> list[str]:
        return [*(warning for part in self.selections for warning in part.warnings), *self._overlap_warnings()]

    def covariates(self, matching: Matching) -> list[Covariate]:
        problems = list(matching_problems(matching))
        names = [folded(name) for name in matching.covariates]
        categorical = {folded(name) for name in matching.categorical}
        problems += [
            Problem("matching.categorical", f"{quoted(name)} is not a covariate. Add it to those, or remove it here.")
            for name in matching.categorical
            if folded(name) not in names
        ]
        for selection in self.selections:
            selection.frame.preload(matching.covariates)
        covariates = []
        for index, name in enumerate(matching.covariates):
            with collecting(problems):
                self._check_role(name, matching.covariates[:index])
                treated, control, *pool = (
                    group.frame.column(name, KEY).take(group.rows)
                    for group in (self.treated, self.control, *self.pools)
                )
                covariates.append(covariate_from(name, treated, control, pool, folded(name) in categorical))
        raise_any(problems)
        return covariates

    def _check_role(self, name: str, earlier: tuple[str, ...]) -> None:
        for selection in self.selections:
            frame = selection.frame
            if role := frame.role_of(name):
                why = "Matching must not see outcomes" if role == "outcome" else "It is no baseline characteristic"
                raise refusal(KEY, f"{name} is the {role} in {frame.name}. {why}: take it out of the covariates.")
        if any(self.trial.frame.same_column(name, other) for other in earlier):
            raise refusal(KEY, f"{name} is listed twice. Remove one.")

    def _overlap_warnings(self) -> list[str]:
        trial, warnings = self.trial.frame, []
        trial_ids = {*self.treated.ids, *self.control.ids}
        for pool in self.pools:
            same_rows = pool.frame.inputs[0].sha256 == trial.inputs[0].sha256
            if trial.source.id and pool.frame.source.id:
                shared = len(trial_ids.intersection(pool.ids))
            else:
                shared = same_rows * int(np.isin(pool.rows, np.r_[self.treated.rows, self.control.rows]).sum())
            if shared:
                warnings.append(
                    f"Found both in the trial and among the external controls of {pool.frame.name}: "
                    f"{counted(shared, 'subject')}{'' if same_rows else ' by id'}. The tests assume that nobody is "
                    "in both. If these are the same people, filter them out of the pool."
                )
        return warnings
