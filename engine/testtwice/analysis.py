"""The one road: plan → subjects → match → estimates → tests → results."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from testtwice import cautions
from testtwice.data.browsing import Browser
from testtwice.data.cohort import Cohort
from testtwice.data.frame import Frame
from testtwice.data.selection import Selection, select
from testtwice.data.table import Tables
from testtwice.errors import Problem, collecting, raise_any, refusal
from testtwice.inference.scale import BenefitScale
from testtwice.inference.three_tests import ThreeTests
from testtwice.matching.optimal import match
from testtwice.outcomes.fit import Fit
from testtwice.outcomes.means import Means, describe
from testtwice.outcomes.spread import Spread, spread_of
from testtwice.outcomes.summaries import group_from
from testtwice.plan import checks
from testtwice.plan.keys import fingerprint
from testtwice.plan.schema import FORMAT, Matching, Plan, Summary
from testtwice.progress import Progress, unwatched
from testtwice.results import Flow, Groups, Input, Match, Results

T = TypeVar("T")


@dataclass(frozen=True)
class Evidence:
    """All that the data say, before any hypothesis. It holds no table, so it passes between processes."""

    groups: Groups
    fit: Fit
    warnings: tuple[str, ...]
    inputs: tuple[Input, ...] = ()
    flow: tuple[Flow, ...] = ()
    preparation: tuple[str, ...] = ()
    spreads: tuple[Spread, ...] = ()
    match: Match | None = None


@dataclass(frozen=True)
class Findings:
    plan: Plan
    evidence: Evidence
    tests: ThreeTests
    results: Results


class Workspace:
    """The slow stages, each redone only when its own inputs change."""

    def __init__(self) -> None:
        self.tables = Tables()
        self.browser = Browser(self.tables)
        self._stages: dict[str, tuple[Hashable, Any]] = {}

    def frame(self, plan: Plan, key: str, progress: Progress) -> Frame:
        frame = Frame(plan.sources[key], key, self.tables, progress)
        return self._stage(f"{key} frame", fingerprint(frame.source, frame.inputs, frame.problems), lambda: frame)

    def selection(self, plan: Plan, key: str, progress: Progress) -> Selection:
        frame = self.frame(plan, key, progress)
        covariates = plan.matching.covariates if plan.matching else ()
        return self._stage(
            key, fingerprint(frame.source, frame.inputs, frame.problems), lambda: select(frame, covariates)
        )

    def evidence(self, plan: Plan, progress: Progress) -> Evidence:
        raise_any(checks.structure_problems(plan))
        if plan.summary is not None:
            return evidence_from_summaries(plan.summary)
        problems: list[Problem] = []
        selections = []
        for key in plan.sources_in_use:
            with collecting(problems):
                selections.append(self.selection(plan, key, progress))
        raise_any(problems)
        cohort = Cohort(selections[0], tuple(selections[1:]))
        inputs = fingerprint(plan.trial, plan.external, cohort.inputs, plan.matching)
        return self._stage("evidence", inputs, lambda: _evidence_from_subjects(cohort, plan.matching, progress))

    def _stage(self, name: str, inputs: Hashable, compute: Callable[[], T]) -> T:
        if name not in self._stages or self._stages[name][0] != inputs:
            self._stages[name] = inputs, compute()
        result: T = self._stages[name][1]
        return result


def analyse(plan: Plan, progress: Progress = unwatched) -> Findings:
    problems: list[Problem] = []
    with collecting(problems):
        evidence = Workspace().evidence(plan, progress)
    raise_any([*problems, *checks.hypothesis_problems(plan.hypothesis), *checks.borrowing_problems(plan.borrowing)])
    return conclude(plan, evidence)


def conclude(plan: Plan, evidence: Evidence) -> Findings:
    """The quick stage: moving the bound or the weight redoes only this."""
    raise_any(checks.borrowing_problems(plan.borrowing))
    groups, weights, bound = evidence.groups, plan.borrowing.weight, plan.borrowing.bias_bound
    weight = groups.control.n / (groups.control.n + groups.external.n) if isinstance(weights, str) else weights[0]
    tests = ThreeTests.of(evidence.fit, BenefitScale.of(plan.hypothesis), float(weight), plan.hypothesis.alpha)
    results = Results(
        format=FORMAT,
        groups=groups,
        control_gap=tests.control_gap(),
        rct_only=tests.rct_only(),
        borrowing=tests.borrowing(bound),
        combined=tests.combined(bound),
        verdict=tests.verdict(bound),
        warnings=evidence.warnings,
        inputs=evidence.inputs,
        flow=evidence.flow,
        preparation=evidence.preparation,
        matching=evidence.match,
    )
    return Findings(plan, evidence, tests, results)


def evidence_from_summaries(summary: Summary) -> Evidence:
    problems: list[Problem] = []
    typed = {name: getattr(summary, name) for name in summary.__struct_fields__}
    described = []
    for name, group in typed.items():
        with collecting(problems):
            described.append(group_from(group, f"summary.{name}"))
    raise_any(problems)
    groups = Groups(*described)
    counts = any(group.events is not None for group in typed.values())
    warnings = (*cautions.about_groups(groups), *[cautions.ZERO_ONE] * counts)
    return Evidence(groups, _means(groups, "summary.treated"), warnings)


def _evidence_from_subjects(cohort: Cohort, settings: Matching | None, progress: Progress) -> Evidence:
    controls, warnings, matched = np.arange(len(cohort.pool_outcomes)), cohort.warnings(), None
    if settings is not None:
        covariates = cohort.covariates(settings)
        matched = match(cohort.treated.ids, cohort.pool_ids, covariates, settings, progress)
        controls = matched.controls
        warnings += [warning for covariate in covariates for warning in covariate.warnings]
        warnings += [*cautions.about_balance(matched.match), *matched.warnings]
    outcomes = (cohort.treated.outcomes, cohort.control.outcomes, cohort.pool_outcomes[controls])
    groups, flow = Groups(*map(describe, outcomes)), cohort.flow(controls)
    warnings = [
        *[cautions.SIMULATED] * any(file.simulated for file in cohort.inputs),
        *cautions.about_missing_outcomes(flow),
        *cautions.about_imputed_outcomes(flow),
        *warnings,
        *cautions.about_groups(groups),
        *[cautions.ZERO_ONE] * all(np.isin(values, (0, 1)).all() for values in outcomes),
    ]
    spreads = list(map(spread_of, groups.named(), outcomes))
    if len(cohort.pools) > 1:
        parts = zip(cohort.externals, cohort.pools, cohort.by_source(controls), strict=True)
        spreads += [spread_of(f"from {part.name}", pool.outcomes[taken]) for part, pool, taken in parts if len(taken)]
    return Evidence(
        groups=groups,
        fit=_means(groups, "trial.outcome"),
        warnings=tuple(dict.fromkeys(warnings)),
        inputs=cohort.inputs,
        flow=flow,
        preparation=cohort.preparation,
        spreads=tuple(spreads),
        match=matched.match if matched else None,
    )


def _means(groups: Groups, key: str) -> Means:
    if max(groups.treated.sd, groups.control.sd) < 1 / checks.LARGEST_NUMBER:
        raise refusal(
            key,
            "The outcome has no variance: it is constant within both arms of the trial, so no test can be made. "
            "Check that the right outcome was given.",
        )
    return Means(groups)
