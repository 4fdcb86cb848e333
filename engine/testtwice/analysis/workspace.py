"""The slow stages, from a plan's files to its evidence and its simulations, each redone only when its inputs change."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from msgspec import structs

from testtwice.analysis.analysed_data import Variable, analysed_variables
from testtwice.analysis.confounding import MeasuredTrait, measured_traits
from testtwice.analysis.evidence import (
    Evidence,
    Fitted,
    OptimalMatchMade,
    VariantFit,
    beside_published,
    evidence_from_files,
    evidence_from_published,
    evidence_from_typed,
    fit_rebalanced,
    fit_to,
)
from testtwice.analysis.questions import CHECK_FAILED, questions_inputs, raised
from testtwice.analysis.simulations import Simulations, Simulator
from testtwice.analysis.variants import OPTIMAL_MATCH, Variant, variants_by_level, variants_of
from testtwice.controls.balance import rebalanced
from testtwice.controls.choice import Choice, Controls
from testtwice.controls.registry import controls_of
from testtwice.core.arrays import Floats
from testtwice.core.cache import StageCache
from testtwice.core.cautions import Caution, Severity
from testtwice.core.errors import InputError, Problem, collecting, raise_any, refusal
from testtwice.core.progress import Progress
from testtwice.data.browsing import Browser
from testtwice.data.cohort import sponsor
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.covariates import ADJUSTED, STRATIFIED
from testtwice.data.cohort.events import is_zero_one
from testtwice.data.cohort.selecting import SelectionContext, select
from testtwice.data.cohort.selection import Selection
from testtwice.data.cohort.sponsor import weights_in
from testtwice.data.cohort.visits import VisitChoice
from testtwice.data.preparing.frame import Frame
from testtwice.data.questions.answers import open_questions
from testtwice.data.table import DataTable, Tables
from testtwice.outcomes.checks import as_fitted, model_problems, typed_as_rates
from testtwice.outcomes.protocol import Fitter
from testtwice.outcomes.registry import has_visits, model_of
from testtwice.outcomes.table import AnalysisTable, tabulate
from testtwice.plan import checks
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import data_file_at, fingerprint, value_at
from testtwice.plan.schema import Challenges, Plan, SponsorMatch

SPONSOR_FILE = "matching.sponsor.file"


class CohortBaseline:
    """The `Baseline` of a cohort, with the sponsor's file of pairs if there is one."""

    def __init__(
        self, cohort: Cohort, fingerprint: bytes, theirs: SponsorMatch, pairs: DataTable | None, progress: Progress
    ) -> None:
        self.fingerprint, self.pairs_sha256 = fingerprint, pairs and pairs.file.sha256
        self._cohort, self._theirs, self._pairs, self._progress = cohort, theirs, pairs, progress
        self.treated_ids, self.pool_ids = cohort.treated.ids, cohort.pool_ids
        self.covariates, self.of_treated = cohort.covariates, cohort.of_treated

    def sponsors_weights(self, column: str) -> Floats:
        return weights_in(self._cohort, column)

    def sponsors_match(self) -> Choice:
        if self._pairs is None:
            flagged = sponsor.from_flag(self._cohort, self._theirs.flag or "")
            return Choice(Controls(flagged.controls), cautions=flagged.cautions)
        paired = sponsor.from_pairs(self._cohort, self._theirs, self._pairs, self._progress)
        return Choice(
            Controls(paired.controls, pairs=paired.pairs),
            cautions=(*paired.cautions, *self._pairs.cautions(SPONSOR_FILE)),
            inputs=(self._pairs.as_input(SPONSOR_FILE),),
        )


_BLINDED = "The choice of controls must not see outcomes"


def evidence_inputs(plan: Plan) -> bytes:
    """Changes with any setting that `Workspace.evidence` depends on."""
    model = as_fitted(plan.model), any(model_problems(plan))  # what needs no refit may still be refused
    data = plan.trial, plan.single_arm, plan.external, plan.summary, plan.population
    return fingerprint(data, plan.matching, plan.weighting, input_of(plan), model, plan.answers)


def variants_inputs(plan: Plan) -> bytes:
    """Changes with any further setting that the variants depend on."""
    claim = plan.hypothesis.kind, plan.hypothesis.better, plan.hypothesis.margin
    missing = plan.model.dropouts, plan.model.missing_shift
    return fingerprint(structs.replace(plan.challenges, confounders=()), claim, missing)


class Workspace:
    """Holds the open tables, and what each stage last worked out from them."""

    def __init__(self, beneath: "Workspace | None" = None) -> None:
        """A variant's workspace stands on the analysis's own, and shares its tables and whatever stages it can."""
        self.tables: Tables = beneath.tables if beneath else Tables()
        self.browser = Browser(self.tables)
        self._cache: StageCache = StageCache(beneath._cache if beneath else None)
        self._of_variants: dict[tuple[str, ...], Workspace] = {}

    def frame(self, plan: Plan, key: str, progress: Progress) -> Frame:
        frame = Frame(plan.sources[key], key, self.tables, progress)
        return self._cache.get(f"{key} frame", _inputs_of(frame), lambda: frame)

    def selection(self, plan: Plan, key: str, progress: Progress) -> Selection:
        frame = self.frame(plan, key, progress)
        covariates = [name for names in controls_of(plan).columns.values() for name in names]
        single_arm = bool(plan.single_arm) and key == "trial"
        model, trial = plan.model, self._trial_followed_by(plan, key, progress)
        listed, schedule = model.visits if key == "trial" else (), trial.schedule if trial else None
        visits = VisitChoice(model.visit, listed, schedule, model.windows) if has_visits(plan) else None
        context = SelectionContext.of(plan, key, trial.time_unit if trial else None)
        inputs = _inputs_of(frame), single_arm, visits, context
        return self._cache.get(key, inputs, lambda: select(frame, covariates, single_arm, visits, context))

    def sponsors_pairs(self, plan: Plan, progress: Progress) -> DataTable | None:
        theirs = value_at(plan, "matching.sponsor")
        if theirs is None or theirs.flag is not None:
            return None
        return self.tables.open(data_file_at(plan, SPONSOR_FILE), SPONSOR_FILE, progress)

    def defaults_to_rates(self, plan: Plan, progress: Progress) -> bool:
        """A plan that names no type takes the binary model if its outcomes are all 0 or 1, or are typed as counts."""
        if plan.model.type is not None or not input_of(plan).has_subjects:
            return typed_as_rates(plan)
        counted = all(each.events is not None for each in plan.summary.externals.values()) if plan.summary else True
        return counted and all(is_zero_one(group).all() for group in self._cohort(plan, progress)[0].groups)

    def evidence(self, plan: Plan, progress: Progress, variants: bool = True, patience: float = math.inf) -> Evidence:
        """From the plan's files. Without `variants`, those and any other tie-breaks are left for later.

        Variants that have not had their turn after `patience` seconds are pending, and the next call goes on with them.
        """
        raise_any(checks.structure_problems(plan))
        evidence = self._evidence(plan, progress)
        if variants:
            evidence = self._challenged(plan, self._with_tie_breaks(plan, evidence, progress), progress, patience)
        asked = self.questions(plan, progress)
        return replace(evidence, cautions=(*asked, *evidence.cautions)) if asked else evidence

    def analysed_data(self, plan: Plan, progress: Progress) -> tuple[Variable, ...]:
        """The subjects that the evidence rests on. Published summaries have none, but curves have rebuilt ones."""
        if not input_of(plan).has_subjects:
            raise refusal("", "This analysis reads no subject's data, so there is none to export.")
        self.evidence(plan, progress, variants=False)
        table, controls = self._table(plan, progress), self._choice(plan, progress).controls
        if plan.summary and plan.summary.has_curves:
            table, controls, _ = beside_published(plan, table, controls)
        return analysed_variables(table, self._cohort(plan, progress)[0], controls, plan)

    def questions(self, plan: Plan, progress: Progress) -> tuple[Caution, ...]:
        """That the data raise, answered or not. The plan needs only its trial and its pool."""
        cohort, subjects = self._cohort(plan, progress)
        return self._cache.get("questions", (subjects, questions_inputs(plan)), lambda: raised(cohort, plan))

    def questions_of_draft(self, plan: Plan, progress: Progress) -> tuple[Caution, ...]:
        """Those that are open, where there is no evidence yet. The answer to one may be what the plan lacks."""
        with suppress(InputError):  # the sources report their own problems
            if plan.trial is not None:
                # In a draft a check mostly fails on a column that a later stage refuses. Otherwise the evidence asks.
                asked = (each for each in self.questions(plan, progress) if each.kind != CHECK_FAILED)
                return open_questions(asked, plan)
        return ()

    def _evidence(self, plan: Plan, progress: Progress) -> Evidence:
        cohort, subjects = self._cohort(plan, progress)
        raise_any(model_problems(plan))
        inputs = subjects, fingerprint(as_fitted(plan.model), plan.summary)
        fitter = self._fitter(plan, progress) if input_of(plan).has_pool else None
        raise_any([*_seen_outcomes(cohort, plan), *controls_of(plan).problems()])
        choice = self._choice(plan, progress)

        def gather() -> Evidence:
            if fitter is None:
                return evidence_from_published(plan, cohort, choice)
            table, (_, reweighted) = self._table(plan, progress), self._controls(plan, progress)
            return evidence_from_files(plan, cohort, table, choice, reweighted, fitter, progress)

        return self._cache.get("evidence", (inputs, self._cache.inputs_of("choice")), gather)

    def _with_tie_breaks(self, plan: Plan, evidence: Evidence, progress: Progress) -> Evidence:
        """The model may not fit other controls, as when their follow-up ends before the horizon."""
        if not input_of(plan).has_pool:
            return evidence
        others = controls_of(plan).equally_good(self._baseline(plan, progress), self._cache, progress)

        def fit_others() -> Evidence:
            fitter, fits, found = self._fitter(plan, progress), [], list(evidence.cautions)
            for controls in others:
                try:
                    fits.append(fitter.fit(controls, progress))
                except InputError:
                    headline = "Some equally good matches could not be checked."
                    found.append(Caution("unfitted-controls", Severity.NOTE, "model", headline, fitter.why_unfitted()))
            return replace(evidence, cautions=tuple(found), other_tie_breaks=tuple(fits))

        return self._cache.get("tie-breaks", self._cache.inputs_of("evidence"), fit_others)

    def _challenged(self, plan: Plan, evidence: Evidence, progress: Progress, patience: float) -> Evidence:
        problems, variants, has_pool = list[Problem](), list[Variant](), input_of(plan).has_pool
        with collecting(problems):
            by_level = variants_by_level(plan, self._cohort(plan, progress)[0] if has_pool else None)
            variants = variants_of(plan, evidence, by_level)
        if problems:  # those that run unasked still do
            variants = variants_of(structs.replace(plan, challenges=Challenges()), evidence)

        def measure() -> tuple[MeasuredTrait, ...]:
            covariates = self._cohort(plan, progress)[0].covariates(plan.comparability)[0] if plan.comparability else ()
            return tuple(measured_traits(covariates, self._table(plan, progress), plan.model, progress))

        fits = tuple(self._variants(plan, variants, evidence, progress, patience))
        ready = has_pool and not any(each.pending for each in fits)
        traits = self._cache.get("traits", self._cache.inputs_of("evidence"), measure) if ready else ()
        return replace(evidence, variants=fits, variant_problems=tuple(problems), traits=traits)

    def _variants(
        self, plan: Plan, variants: list[Variant], evidence: Evidence, progress: Progress, patience: float
    ) -> Iterator[VariantFit]:
        names = [(variant.kind, variant.group, variant.label) for variant in variants]
        self._of_variants = {name: self._of_variants.get(name) or Workspace(self) for name in names}
        files, deadline = tuple(file.sha256 for file in evidence.provenance.inputs), math.inf
        # The sponsor's own match is part of what is shown beside the optimal one.
        unedited, theirs = evidence_inputs(plan), fingerprint(value_at(plan, "matching.sponsor"))
        for done, (name, variant) in enumerate(zip(names, variants, strict=True)):

            def watch(*_: object, share: float = done / len(variants)) -> None:
                progress("Challenging the claim", share)

            own, edited = self._of_variants[name], variant.applied_to(plan)
            if (settings := evidence_inputs(edited)) == unedited:  # as under another assumption about dropouts
                yield VariantFit(variant, evidence.fitted)
                continue
            inputs = settings, theirs, files, variant.unplaced
            if not own._cache.holds("variant", inputs):
                deadline = min(deadline, time.monotonic() + patience)
                if time.monotonic() > deadline:
                    yield VariantFit(variant, None, "Working…", pending=True)
                    continue
            yield own._cache.get("variant", inputs, partial(own._fit_variant, variant, edited, plan, watch))
            own._cache.keep_only(("variant", "controls"))  # the rest grows with the pool

    def _fit_variant(self, variant: Variant, plan: Plan, original: Plan, progress: Progress) -> VariantFit:
        """The road of any analysis, without its diagnostics. Each stage has its own reason for a refusal."""
        reason = "The subjects that it needs are too few, or cannot be read."
        try:
            progress("", None)
            cohort = self._cohort(plan, progress)[0]
            raise_any(model_problems(plan))
            if not input_of(plan).has_pool:
                reason = ""  # typed numbers are all that can be at fault
                return VariantFit(variant, evidence_from_published(plan, cohort, self._choice(plan, progress)).fitted)
            reason = (
                f"The pool holds too few people like the treated to be {controls_of(plan).words.label or 'used'} so."
            )
            controls, reweighted = self._controls(plan, progress)
            reason = "The model cannot be fitted to those subjects."
            fitter = self._fitter(plan, progress)
            reason = fitter.why_unfitted()
            estimates = fit_to(fitter, controls, progress)
        except InputError as error:
            return VariantFit(variant, None, reason or error.messages, error.messages if reason else "")
        balanced = fit_rebalanced(fitter, reweighted, progress) if variant.kind != "benchmark" else None
        made = None
        if variant.label == OPTIMAL_MATCH and (diagnostics := self._choice(plan, progress).diagnostics):
            theirs = self._baseline(original, progress).sponsors_match().controls
            made = OptimalMatchMade(diagnostics, len(np.intersect1d(controls.rows, theirs.rows)))
        return VariantFit(variant, Fitted(estimates, balanced, cohort.flow(controls.rows)), optimal_match=made)

    def simulations(self, plan: Plan, progress: Progress) -> Simulations:
        kind = input_of(plan)
        if not kind.observed:
            return Simulator(plan, self._cache, None, progress).of_design()
        if kind.has_subjects:
            evidence, inputs = self.evidence(plan, progress, variants=False), self._cache.inputs_of("evidence")
        else:
            evidence, inputs = evidence_from_typed(plan), repr((getattr(plan, kind.section), plan.model))
        return Simulator(plan, self._cache, inputs, progress).of_study(evidence)

    def _trial_followed_by(self, plan: Plan, key: str, progress: Progress) -> Selection | None:
        """An external source takes its visits and its unit of time from the trial, once that can be read."""
        with suppress(InputError):  # the trial reports its own problems
            if key != "trial" and plan.trial is not None:
                return self.selection(plan, "trial", progress)
        return None

    def _table(self, plan: Plan, progress: Progress) -> AnalysisTable:
        (cohort, subjects), settings = self._cohort(plan, progress), as_fitted(plan.model)
        shape = model_of(settings).declaration.shape
        return self._cache.get("table", (subjects, fingerprint(settings)), lambda: tabulate(cohort, shape, settings))

    def _fitter(self, plan: Plan, progress: Progress) -> Fitter:
        table, settings = self._table(plan, progress), as_fitted(plan.model)
        inputs = self._cache.inputs_of("table")
        return self._cache.get("fitter", inputs, lambda: model_of(settings).fitter(table, settings))

    def _choice(self, plan: Plan, progress: Progress) -> Choice:
        """The controls in use, with their diagnostics."""
        baseline, method = self._baseline(plan, progress), controls_of(plan)
        inputs = baseline.fingerprint, method.fingerprint, baseline.pairs_sha256
        return self._cache.get("choice", inputs, lambda: method.choose(baseline, self._cache, progress))

    def _controls(self, plan: Plan, progress: Progress) -> tuple[Controls, Controls | None]:
        """The controls in use, and the same rebalanced."""
        baseline, method = self._baseline(plan, progress), controls_of(plan)

        def choose() -> tuple[Controls, Controls | None]:
            controls = method.controls(baseline, self._cache, progress)
            coded = method.coded(baseline, self._cache, progress)
            return controls, rebalanced(coded, controls) if coded else None

        return self._cache.get("controls", (baseline.fingerprint, method.fingerprint, baseline.pairs_sha256), choose)

    def _baseline(self, plan: Plan, progress: Progress) -> CohortBaseline:
        theirs = value_at(plan, "matching.sponsor") or SponsorMatch()
        return CohortBaseline(*self._cohort(plan, progress), theirs, self.sponsors_pairs(plan, progress), progress)

    def _cohort(self, plan: Plan, progress: Progress) -> tuple[Cohort, bytes]:
        problems: list[Problem] = []
        selections = []
        for key in plan.sources_in_use:
            with collecting(problems):
                selections.append(self.selection(plan, key, progress))
        raise_any(problems)
        inputs = b"".join(_inputs_of(selection.frame) for selection in selections)
        inputs += fingerprint(
            plan.single_arm,
            selections[0].schedule,
            plan.model.windows,
            [SelectionContext.of(plan, key) for key in plan.sources_in_use],
        )
        return self._cache.get("cohort", inputs, lambda: Cohort(selections[0], tuple(selections[1:]))), inputs


def _inputs_of(frame: Frame) -> bytes:
    return fingerprint(frame.source, frame.inputs, frame.problems)


def _seen_outcomes(cohort: Cohort, plan: Plan) -> list[Problem]:
    """The outcome's own column is refused by the cohort. These are the model's other parts of the outcome."""
    in_model = {ADJUSTED: plan.model.adjust, STRATIFIED: plan.model.strata}
    why = dict.fromkeys(in_model, "It is no baseline characteristic")
    return [
        Problem(key, f"{name} is the {role}. {why.get(key, _BLINDED)}: take it out of the covariates.")
        for column, role in model_of(plan.model).outcome_columns(plan.model).items()
        for key, names in (controls_of(plan).columns | in_model).items()
        for name in names
        if any(selection.frame.reveals(name, column) for selection in cohort.selections)
    ]
