"""The hazard ratio, as an outcome model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from testtwice.controls.choice import Controls
from testtwice.core.arrays import Floats, Ints, Mask
from testtwice.core.cautions import Caution, Severity
from testtwice.data import adam
from testtwice.data.coding import lacked
from testtwice.data.cohort.covariates import ADJUSTED, STRATIFIED, Covariate
from testtwice.display import numbers
from testtwice.outcomes.endpoint import CENSORING_ASSUMED, event_coding, has_event_rule
from testtwice.outcomes.groups import whose_weights
from testtwice.outcomes.hazard_ratio.cox import CoxFit, drift_tests, fit_cox
from testtwice.outcomes.hazard_ratio.exhibits import (
    GroupTimes,
    LogRank,
    Proportionality,
    TimesDescription,
    log_rank,
    median_follow_up,
    median_time,
)
from testtwice.outcomes.horizon import RestrictedMeanModel
from testtwice.outcomes.kaplan_meier import curves_of
from testtwice.outcomes.protocol import Clues, Description, Words
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, CLOCK, EVENT_FLAG, ColumnsSetting, OneOf
from testtwice.outcomes.twice.regressing import (
    FitSubjects,
    RatioModel,
    Regressed,
    RegressionFitter,
    StandardErrors,
    about_uneven_follow_up,
)
from testtwice.plan.drafting import Suggestion
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.results.analysis import Groups
from testtwice.scales.ratio import RatioScale

DRIFT_LEVEL = 0.05
_RESTRICTED_MEAN = "The difference in restricted means does not assume proportional hazards."


class CoxFitter(RegressionFitter[Proportionality]):
    """Each fit's detail is its check of proportional hazards."""

    measure = "hazard ratio"
    alternative = "the difference in restricted means"
    collapsible = False
    errors = StandardErrors(external="robust (Lin and Wei)")

    def regress(self, design: FitSubjects) -> Regressed[Proportionality]:
        times, failed, entries = self.table.times(design.subjects)
        rows = design.pool_rows
        shared = [each for each in self.table.strata if rows is None or not lacked(each, rows)]
        strata = _combined(shared, design.subjects)
        fit = fit_cox(times, failed, design.columns(), design.weights, strata, self.settings.ties or "efron", entries)
        check = _proportionality(fit, times, failed, entries, design)
        lacking = [each.name for each in self.table.strata if each not in shared]
        cautions = *_about_drift(check), *self.about_lacking(lacking, STRATIFIED)
        return Regressed(fit, fit.model_errors, check, cautions)

    def groups(self, controls: Controls) -> Groups:
        """Censored times have no mean or SD."""
        groups = super().groups(controls).in_order()
        return Groups(*(structs.replace(group, mean=None, sd=None) if group.n else group for group in groups))

    def about_groups(self, controls: Controls) -> Iterator[Caution]:
        for stratum in self.table.strata:
            yield from stratum.cautions
        curves = self.table.curves(controls)
        for name, curve in curves.items():
            if self.table.entry is not None and not curve.starts_from_enough(np.zeros(1))[0]:
                headline = f"Few of the {name.lower()} are at risk from the start, so their curve is unreliable."
                detail = "The hazard ratio does not rest on it. A landmark would start the curve from more patients."
                yield Caution("few-at-the-start", Severity.NOTE, "model.landmark", headline, detail)
        yield from about_uneven_follow_up(
            "Median follow-up",
            {name: median for name, curve in curves.items() if (median := median_follow_up(curve)) is not None},
            "model.measure",
            "Unless hazards are proportional, a hazard ratio depends on the length of follow-up, so this difference "
            "can be part of the bias.",
        )

    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        curves = self.table.curves(controls)
        described = tuple(
            GroupTimes(name, curve.size, drawn, median_time(curve), median_follow_up(curve))
            for (name, curve), drawn in zip(curves.items(), curves_of(list(curves.values())), strict=True)
        )
        checks = tuple(fit.details for fit in (self.trial_fit, self.external_fit(controls)) if fit)
        return TimesDescription(described, whose_weights(groups), self._log_rank(groups), self.settings.strata, checks)

    def _log_rank(self, groups: Groups) -> LogRank | None:
        if self.trial_fit is None:
            return None
        subjects = np.arange(groups.treated.n + groups.control.n)
        times, events, entries = self.table.times(subjects)
        return log_rank(times, events, subjects < groups.treated.n, _combined(self.table.strata, subjects), entries)


def _combined(strata: Sequence[Covariate], subjects: Ints) -> Ints | None:
    """A number for each combination of levels."""
    combined = None
    for stratum in strata:
        levels = np.r_[stratum.treated, stratum.control, stratum.pool][subjects].astype(np.intp)
        pairs = levels if combined is None else combined * (levels.max() + 1) + levels
        combined = np.unique(pairs, return_inverse=True)[1]
    return combined


def _proportionality(
    fit: CoxFit, times: Floats, failed: Mask, entries: Floats | None, design: FitSubjects
) -> Proportionality:
    owners = np.array(design.covariates.owners)
    terms = [("Treatment", np.array([0]))]
    terms += [(name, 1 + np.flatnonzero(owners == name)) for name in dict.fromkeys(design.covariates.owners)]
    if len(terms) > 1:
        terms.append(("All together", np.arange(1 + len(owners))))
    names, columns = zip(*terms, strict=True)
    return Proportionality(
        design.name, tuple(zip(names, drift_tests(fit, times, failed, list(columns), entries), strict=True))
    )


def _about_drift(check: Proportionality) -> Iterator[Caution]:
    treatment, together = check.tests[0][1], check.tests[-1][1]
    if treatment and treatment.p_value < DRIFT_LEVEL:
        p_value = numbers.p_equals(treatment.p_value, DRIFT_LEVEL)
        yield Caution(
            "hazards-not-proportional",
            Severity.SERIOUS,
            "model.measure",
            f"The hazard ratio {check.fit_name} changes over time (test of proportional hazards, {p_value}).",
            f"It is then an average that depends on the length of follow-up. {_RESTRICTED_MEAN}",
        )
    elif together and together.p_value < DRIFT_LEVEL:
        p_value = numbers.p_equals(together.p_value, DRIFT_LEVEL)
        yield Caution(
            "covariates-not-proportional",
            Severity.NOTE,
            ADJUSTED,
            f"In the fit {check.fit_name}, hazards are not proportional for the covariates (overall test, {p_value}).",
            f"Consider stratifying by them. {_RESTRICTED_MEAN}",
        )


STRATA = ColumnsSetting(
    "strata",
    "Stratify by",
    "Each combination of these columns has its own baseline hazard. They are usually the strata of the randomisation.",
    "Stratification",
    when_empty="Nothing",
)
TIES = OneOf(
    "ties",
    "Tied times",
    "How events at the same time are handled. To reproduce the sponsor's number, choose as their software does.",
    "A rule for ties",
    options=(("Efron's method, the default in R", "efron"), ("Breslow's method, the default in SAS", "breslow")),
)
_METHOD = (
    "the effect is the hazard ratio from Cox's proportional hazards model, with {ties}'s method for tied times. "
    "Proportional hazards are checked by Grambsch and Therneau's test, and follow-up is measured by the reverse "
    "Kaplan–Meier curve."
)
_PROPORTIONAL = (
    "Hazards are proportional. Where they are not, a hazard ratio depends on the length of follow-up, and a "
    "difference in follow-up becomes part of the bias."
)


class HazardRatioModel(RatioModel):
    """A time to an event, compared by Cox's model. A longer time goes with a lower ratio."""

    declaration = replace(
        RestrictedMeanModel.declaration,
        measure="hazard-ratio",
        measure_title="Hazard ratio",
        settings=(EVENT_FLAG, STRATA, ADJUST, CATEGORICAL, TIES, *CLOCK),
    )
    ratio = RatioScale(quantity="hazard", runs_against_outcome=True)
    fitter_type = CoxFitter

    def words(self, plan: Plan) -> Words:
        method = _METHOD.format(ties=(plan.model.ties or "efron").capitalize())
        words = self.ratio_words(plan, "Compares the hazards of the event, by Cox's model.", _event_of(plan), method)
        assumptions = CENSORING_ASSUMED, _PROPORTIONAL
        return replace(words, more="longer", less="shorter", coding=event_coding(plan), assumptions=assumptions)

    def suggestions(self, plan: Plan, clues: Clues) -> Iterator[Suggestion]:
        """ADTTE is known by its censoring flag. A reviewer who has given a horizon wants the restricted mean."""
        flag, declared = clues.column(adam.CENSORING_FLAG), self.declaration
        if flag and not has_event_rule(plan) and clues.estimates is None and plan.model.horizon is None:
            kept = plan.model if plan.model.measure == declared.measure else ModelSettings()
            # Named as both, the flag waits for the reviewer to say which value is the event.
            settings = structs.replace(kept, type=declared.type, measure=declared.measure, censored=flag, event=flag)
            yield Suggestion(f"Hazard ratio, as is usual for ADTTE, with the flag {flag}", "model", settings)


def _event_of(plan: Plan) -> str:
    """The endpoint may name the event, or the time to it."""
    endpoint = (plan.hypothesis.endpoint or "").strip()
    if endpoint.casefold().startswith("time to "):
        return f"of {endpoint[len('time to ') :]}"
    if endpoint.isupper() or {"survival", "time", "duration"} & set(endpoint.casefold().split()):
        return f"of an event in {endpoint}"
    return f"of {endpoint or 'the event'}"
