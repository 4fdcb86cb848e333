"""What an analysis found: its results, with what they were made from, for the exhibits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias, TypeVar

from msgspec import structs

from testtwice.analysis.evidence import Evidence
from testtwice.analysis.sponsor.outcome import SponsorFindings
from testtwice.core.cautions import Caution
from testtwice.design.largest_error import LargestError
from testtwice.inference.comparators.comparator import Comparator, SingleArmComparator
from testtwice.inference.shifts import ShiftedTests
from testtwice.inference.single_arm import SingleArmTest
from testtwice.inference.three_tests import ThreeTests
from testtwice.outcomes.protocol import Words
from testtwice.outcomes.registry import model_for, scale_of
from testtwice.plan.schema import Plan
from testtwice.plan.withholding import without_values
from testtwice.results.analysis import Results
from testtwice.results.design import DesignResults
from testtwice.results.single_arm import SingleArmResults
from testtwice.scales.effect import EffectScale


@dataclass(frozen=True)
class ObservedFindings:
    """What the findings of any trial that has been run share."""

    plan: Plan
    evidence: Evidence

    @property
    def scale(self) -> EffectScale:
        return scale_of(self.plan)

    @property
    def bound(self) -> float:
        """The bias bound, on the linear scale."""
        return self.scale.bound(self.plan)

    @property
    def words(self) -> Words:
        return model_for(self.plan).words(self.plan)


@dataclass(frozen=True)
class Findings(ObservedFindings):
    """Of the three tests."""

    tests: ThreeTests
    linear: Results  # with every amount on the linear scale, which is the one that exhibits read
    cautions: tuple[Caution, ...]  # gravest first
    in_use: Comparator  # this analysis, in the form of those that are set beside it
    unadjusted: Comparator | None = None
    optimal_match: Comparator | None = None
    shifted: ShiftedTests | None = None  # where the missing outcomes are tested
    sponsor: SponsorFindings | None = None  # the sponsor's own way of borrowing
    largest_error: LargestError | None = None  # beside a type I error that is exact
    power_cautions: tuple[Caution, ...] = ()
    other_ways: tuple[Comparator, ...] = ()  # of making the controls comparable
    each_study_alone: tuple[Comparator, ...] = ()  # of several published summaries

    @cached_property
    def results(self) -> Results:
        """As they are stored and returned."""
        return self.scale.stored_results(self.linear)

    def without_subjects(self) -> "Findings":
        """With no subject's id or value in the plan, the results or the cautions. That plan cannot be run."""
        findings, own_match = _withheld(self), self.linear.own_match
        if own_match is None or self.evidence.diagnostics is None:
            return findings
        optimal = replace(self.evidence.diagnostics, match=own_match.matching, balance=own_match.matching.balance)
        own_match = structs.replace(own_match, matching=optimal.without_subjects().match)
        return replace(findings, linear=structs.replace(findings.linear, own_match=own_match))


@dataclass(frozen=True)
class SingleArmFindings(ObservedFindings):
    """Of a single arm's one test. The fields mean what they do in `Findings`."""

    test: SingleArmTest
    linear: SingleArmResults
    cautions: tuple[Caution, ...]
    in_use: SingleArmComparator
    unadjusted: SingleArmComparator | None = None
    other_ways: tuple[SingleArmComparator, ...] = ()
    each_study_alone: tuple[SingleArmComparator, ...] = ()

    @property
    def words(self) -> Words:
        """Of the model as it was fitted: its one comparison leaves out what the external controls lack."""
        model, lacked = self.plan.model, self.evidence.covariate_gaps.lacked_outside
        adjust, strata = (tuple(name for name in names if name not in lacked) for names in (model.adjust, model.strata))
        fitted = structs.replace(self.plan, model=structs.replace(model, adjust=adjust, strata=strata))
        return model_for(self.plan).words(fitted)

    @property
    def results(self) -> SingleArmResults:
        """As they are stored and returned."""
        return self.scale.stored_results(self.linear)

    def without_subjects(self) -> "SingleArmFindings":
        """With no subject's id or value in the plan, the results or the cautions. That plan cannot be run."""
        return _withheld(self)


Tested = TypeVar("Tested", Findings, SingleArmFindings)


def _withheld(findings: Tested) -> Tested:
    evidence, provenance = findings.evidence.without_subjects(), findings.evidence.provenance
    cautions = tuple(caution.without_subjects() for caution in findings.cautions)
    linear = structs.replace(
        findings.linear,
        warnings=tuple(map(str, cautions)),
        flow=provenance.flow_without_subjects,
        preparation=tuple(str(sentence.without_subjects()) for sentence in provenance.preparation),
        matching=evidence.match,
        weighting=evidence.weighting,
    )
    plan = without_values(findings.plan, provenance.private_settings)
    return replace(findings, plan=plan, evidence=evidence, linear=linear, cautions=cautions)


@dataclass(frozen=True)
class DesignFindings:
    """Of a trial that has not been run."""

    plan: Plan
    results: DesignResults
    cautions: tuple[Caution, ...]

    def without_subjects(self) -> "DesignFindings":
        return self


AnyFindings: TypeAlias = Findings | SingleArmFindings | DesignFindings
