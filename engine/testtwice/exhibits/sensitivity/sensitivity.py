"""All that the Sensitivity step shows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from testtwice.analysis.findings import Findings
from testtwice.display.axes import round_step
from testtwice.display.shapes import Figure, Section, Statement, Table
from testtwice.exhibits.challenges import ChallengeExhibits, challenge_exhibits, what_changes_the_verdict
from testtwice.exhibits.outcome import advice
from testtwice.exhibits.sensitivity.bias import (
    PossibleBound,
    evidence_of_bias,
    evidence_table,
    notes_on_bias,
    possible_bound,
    what_reaches_the_tipping_point,
)
from testtwice.exhibits.sensitivity.bias_figure import main_figure
from testtwice.exhibits.sensitivity.headline import verdict
from testtwice.exhibits.sensitivity.model_sections import tested_sections
from testtwice.exhibits.sensitivity.tests import (
    full_table,
    grid_table,
    interval_figure,
    price_sentence,
    short_table,
    ties_sentence,
    weight_map,
)
from testtwice.exhibits.sensitivity.verdict import Headline, Narrator
from testtwice.exhibits.simulations import SimulationExhibit, calibration_check, error_rate_note, subsampling_check
from testtwice.exhibits.sponsor import SponsorExhibits, SponsorTeller, sponsor_exhibits


@dataclass(frozen=True)
class Sensitivity:
    """The verdict, and all the tables and figures that rest on the tests."""

    verdict: Headline
    p_values: Figure  # the one figure
    summary: Table  # the tests, in short
    tests: Table
    intervals: Figure
    evidence: Table | None  # of bias
    possible_bounds: tuple[PossibleBound | None, ...]  # one for each of its rows
    grid: Table
    bound_step: float  # a round step for dragging the bound, in the units of its axis
    model_sections: tuple[Section, ...]  # what the outcome model adds once the tests are in
    make_challenges: Callable[[], ChallengeExhibits]
    # A single arm has none of these.
    calibration: SimulationExhibit | None = None
    subsampling: SimulationExhibit | None = None
    # The dearest are made only if they are looked at, since all the rest is made at each step of a drag.
    make_weight_map: Callable[[], Figure] | None = None
    make_sponsor_method: Callable[[], SponsorExhibits] | None = None

    @cached_property
    def challenges(self) -> ChallengeExhibits:
        return self.make_challenges()

    @cached_property
    def weight_map(self) -> Figure | None:
        return self.make_weight_map() if self.make_weight_map else None

    @cached_property
    def sponsor_method(self) -> SponsorExhibits | None:
        return self.make_sponsor_method() if self.make_sponsor_method else None


def sensitivity(findings: Findings) -> Sensitivity:
    narrator, grid, results = Narrator.of(findings), grid_table(findings), findings.linear
    figure = replace(main_figure(findings, narrator), table=grid)
    told, sponsor = verdict(findings), findings.sponsor
    if sponsor is not None:
        told = SponsorTeller(findings, sponsor).added_to(told)
    challenged = what_changes_the_verdict(findings), what_reaches_the_tipping_point(findings)
    told = told.adding(*(Statement(text, detail=True) for text in challenged if text))
    return Sensitivity(
        verdict=replace(told, notes=tuple(filter(None, _notes(findings, narrator)))),
        p_values=figure,
        summary=short_table(findings, narrator),
        tests=full_table(findings, narrator),
        intervals=interval_figure(findings, narrator),
        evidence=evidence_table(findings, narrator),
        possible_bounds=tuple(possible_bound(each, narrator) for each in evidence_of_bias(findings)),
        grid=grid,
        bound_step=round_step(figure.x.high, most_steps=400),
        model_sections=tuple(tested_sections(findings, narrator, figure.x)),
        make_challenges=partial(challenge_exhibits, findings),
        calibration=calibration_check(results.calibration, narrator.alpha) if results.calibration else None,
        subsampling=subsampling_check(results.subsampling, figure.x.label) if results.subsampling else None,
        make_weight_map=partial(weight_map, findings, figure.x) if results.along_weights else None,
        make_sponsor_method=partial(sponsor_exhibits, findings, sponsor) if sponsor else None,
    )


def _notes(findings: Findings, narrator: Narrator) -> Iterator[str]:
    """An empty one is nothing to say."""
    yield from notes_on_bias(findings, narrator)
    yield advice(findings.plan, findings.evidence)
    yield error_rate_note(findings)
    yield ties_sentence(findings, narrator)
    yield price_sentence(findings)
