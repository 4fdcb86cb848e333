"""What an analysis found: its results, with what they were made from, for the exhibits."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from msgspec import structs

from testtwice.analysis.evidence import Evidence, VariantFit
from testtwice.analysis.variants import Variant, by_column
from testtwice.core.cautions import Caution
from testtwice.design.binomial import LargestError
from testtwice.inference.shifts import ShiftedTests
from testtwice.inference.tests import Tests
from testtwice.outcomes.protocol import Words
from testtwice.outcomes.registry import model_for, scale_of
from testtwice.plan.keys import without_values
from testtwice.plan.schema import Plan
from testtwice.results.analysis import Conclusion, Results, VariantResult, Verdict
from testtwice.results.design import DesignResults
from testtwice.scales.effect import EffectScale
from testtwice.sponsor.assessment import SponsorFindings


@dataclass(frozen=True)
class VariantFindings:
    """A variant's tests under the plan's hypothesis and bound, on the linear scale; or why there are none."""

    fit: VariantFit
    tests: Tests | None = None
    verdict: Verdict | None = None  # of one that is judged
    conclude: Callable[[], Conclusion] | None = field(default=None, compare=False)

    @cached_property
    def conclusion(self) -> Conclusion | None:
        """Only if it is looked at, which it is not while the bound is dragged."""
        return self.conclude() if self.conclude else None

    @property
    def variant(self) -> Variant:
        return self.fit.variant

    @property
    def result(self) -> VariantResult:
        reason = f"{self.fit.reason} {self.fit.detail}".strip() or None
        return VariantResult(self.variant.group, self.variant.label, self.conclusion, reason)

    def without_subjects(self) -> "VariantFindings":
        fit = replace(self.fit, variant=self.variant.without_subjects(), detail="", optimal_match=None)
        return replace(self, fit=fit)


@dataclass(frozen=True)
class Findings:
    """Of a trial that has been run, whether randomised or with a single arm.

    A single arm has one test and no control gap, which `linear.three_tests` tells by being None. What holds for either
    kind is read from `linear.deciding`.
    """

    plan: Plan
    evidence: Evidence
    tests: Tests
    linear: Results  # on the linear scale, which is the one that exhibits read, and without the variants
    cautions: tuple[Caution, ...] = ()  # gravest first
    variants: tuple[VariantFindings, ...] = ()
    shifted: ShiftedTests | None = None  # where a randomised trial's missing outcomes are tested
    sponsor: SponsorFindings | None = None  # the sponsor's own way of borrowing
    largest_error: LargestError | None = None  # beside a type I error that is exact
    power_cautions: tuple[Caution, ...] = ()

    @property
    def scale(self) -> EffectScale:
        return scale_of(self.plan)

    @property
    def bound(self) -> float:
        """The bias bound, on the linear scale."""
        return self.scale.bound(self.plan)

    @property
    def words(self) -> Words:
        """Of the model as it was fitted. A single arm's one comparison leaves out what the external controls lack."""
        model, lacking = self.plan.model, self.evidence.covariate_gaps.lacked_outside if self.tests.single_arm else ()
        adjust, strata = (
            tuple(name for name in names if name not in lacking) for names in (model.adjust, model.strata)
        )
        fitted = structs.replace(self.plan, model=structs.replace(model, adjust=adjust, strata=strata))
        return model_for(self.plan).words(fitted)

    @cached_property
    def results(self) -> Results:
        """As they are stored and returned."""
        listed = tuple(each.result for each in self.variants) or None
        subgroups, splits = by_column(self.variants, "subgroup"), by_column(self.variants, "split")
        return self.scale.stored_results(
            structs.replace(self.linear, variants=listed, subgroups=subgroups, splits=splits)
        )

    def variant(self, group: str, label: str) -> VariantFindings | None:
        return next(
            (each for each in self.variants if (each.variant.group, each.variant.label) == (group, label)), None
        )

    def adding(self, **keys: object) -> "Findings":
        """With these keys of the results."""
        return replace(self, linear=structs.replace(self.linear, **keys))

    def with_cautions(self, cautions: tuple[Caution, ...]) -> "Findings":
        return replace(self.adding(warnings=tuple(map(str, cautions))), cautions=cautions)

    def without_subjects(self) -> "Findings":
        """With no subject's id or value in the plan, the results or the cautions. That plan cannot be run."""
        evidence, provenance = self.evidence.without_subjects(), self.evidence.provenance
        variants = tuple(each.without_subjects() for each in self.variants)
        own_match = self.linear.own_match
        for made in filter(None, (each.fit.optimal_match for each in self.variants)):
            own_match = own_match and structs.replace(own_match, matching=made.diagnostics.without_subjects().match)
        withheld = self.adding(
            flow=provenance.flow_without_subjects,
            preparation=tuple(str(sentence.without_subjects()) for sentence in provenance.preparation),
            matching=evidence.match,
            weighting=evidence.weighting,
            own_match=own_match,
        ).with_cautions(tuple(caution.without_subjects() for caution in self.cautions))
        plan = without_values(self.plan, provenance.private_settings)
        return replace(withheld, plan=plan, evidence=replace(evidence, variants=()), variants=variants)


@dataclass(frozen=True)
class DesignFindings:
    """Of a trial that has not been run."""

    plan: Plan
    results: DesignResults
    cautions: tuple[Caution, ...]

    def with_cautions(self, cautions: tuple[Caution, ...]) -> "DesignFindings":
        return DesignFindings(self.plan, structs.replace(self.results, warnings=tuple(map(str, cautions))), cautions)

    def without_subjects(self) -> "DesignFindings":
        return self


AnyFindings: TypeAlias = Findings | DesignFindings
