"""All that the data say, before any hypothesis. It holds no table, so it passes between processes."""

from dataclasses import dataclass, replace

from testtwice.analysis.spelling_out import SpeltOut
from testtwice.controls.choice import Diagnostics
from testtwice.core.cautions import Caution
from testtwice.core.sentences import Sentence
from testtwice.design.sample import Sample
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.protocol import Description
from testtwice.results.analysis import Flow, Groups, Input, Match, Weighted


@dataclass(frozen=True)
class Provenance:
    """Where the subjects came from, and what was done to their data. Typed input has none."""

    inputs: tuple[Input, ...] = ()
    flow: tuple[Flow, ...] = ()
    preparation: tuple[Sentence, ...] = ()
    flow_without_subjects: tuple[Flow, ...] = ()
    private_settings: tuple[str, ...] = ()  # keys of the filters and recodings whose values name subjects
    spelt_out: SpeltOut = ()


@dataclass(frozen=True)
class OptimalMatchEvidence:
    """The model under the optimal match, to be set beside the sponsor's own."""

    estimates: Estimates
    match: Match
    shared_controls: int


@dataclass(frozen=True)
class CovariateGaps:
    """What is missing of the columns that the model adjusts for or stratifies by."""

    in_trial: int = 0  # subjects who lack any
    lacked_outside: tuple[str, ...] = ()  # columns that no external control in use has


@dataclass(frozen=True)
class Evidence:
    """The fitted model, where its subjects came from, and its fits under other choices of controls."""

    estimates: Estimates
    description: Description
    cautions: tuple[Caution, ...]
    provenance: Provenance = Provenance()
    covariate_gaps: CovariateGaps = CovariateGaps()
    diagnostics: Diagnostics | None = None
    optimal_match: OptimalMatchEvidence | None = None  # where the sponsor's is in use
    rebalanced: Estimates | None = None  # with the imbalance that the controls leave taken out
    sample: Sample | None = None  # the one part that grows with the data, and so stays in the worker
    # These take many more matches, so the window gets them after the rest.
    benchmarks: tuple[tuple[tuple[str, ...], Estimates], ...] = ()
    other_tie_breaks: tuple[Estimates, ...] = ()
    other_ways: tuple[tuple[str, Estimates], ...] = ()  # of making the controls comparable, each with its title
    ways_not_applying: tuple[tuple[str, str], ...] = ()  # each with the reason
    each_study_alone: tuple[tuple[str, Estimates], ...] = ()  # where several published summaries are pooled
    other_correlations: tuple[Estimates, ...] = ()  # where that of two reported estimates is only assumed

    @property
    def groups(self) -> Groups:
        return self.estimates.groups

    @property
    def match(self) -> Match | None:
        return self.diagnostics.match if self.diagnostics else None

    @property
    def weighting(self) -> Weighted | None:
        return self.diagnostics.weighting if self.diagnostics else None

    def without_subjects(self) -> "Evidence":
        return replace(self, diagnostics=self.diagnostics and self.diagnostics.without_subjects())
