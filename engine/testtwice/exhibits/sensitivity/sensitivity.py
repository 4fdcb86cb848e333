"""All that the Sensitivity step shows, and how the three tests fill it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from testtwice.analysis.findings import Findings
from testtwice.core.grids import round_step
from testtwice.display import numbers
from testtwice.display.sections import Section
from testtwice.display.shapes import Figure, Statement, Table
from testtwice.exhibits.controls.alternatives import Row, alternatives, dependence_notes
from testtwice.exhibits.outcome import models
from testtwice.exhibits.outcome.missing import missing_exhibits
from testtwice.exhibits.outcome.sections import tested_sections
from testtwice.exhibits.power.simulations import Check, calibration_check, error_rate_note, subsampling_check
from testtwice.exhibits.sensitivity import rematches, sweeps
from testtwice.exhibits.sensitivity.bias_figure import BiasEstimate, bias_axis, bias_figure, biases_along
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.exhibits.sensitivity.three_tests_cautions import borrows, notes_on_tests
from testtwice.exhibits.sensitivity.three_tests_tables import TEST_NAMES, full_table, interval_figure, short_table
from testtwice.exhibits.sensitivity.three_tests_verdict import verdict
from testtwice.exhibits.sensitivity.verdict import Verdict
from testtwice.exhibits.sponsor.exhibits import SponsorExhibits, sponsor_exhibits
from testtwice.exhibits.sponsor.sentences import SponsorTeller
from testtwice.inference.sweeps import reach_of

BENCHMARKS_DRAWN = 3  # the largest; their own plot has them all


@dataclass(frozen=True)
class Sensitivity:
    """The verdict, and all the tables and figures that rest on the tests."""

    verdict: Verdict
    p_values: Figure  # the one figure
    summary: Table  # the tests, in short
    tests: Table
    intervals: Figure
    benchmarks: Table | None
    benchmarks_plot: Figure | None
    grid: Table
    bound_step: float  # a round step for dragging the bound, in the units of its axis
    model_sections: tuple[Section, ...]  # what the outcome model adds once the tests are in
    alternatives: tuple[Section, ...]  # the same under other choices of external controls
    # A single arm has none of these.
    sponsor: Table | None = None
    calibration: Check | None = None
    subsampling: Check | None = None
    weight: str = ""
    # The two dearest are made only if they are looked at, since all the rest is made at each step of a drag.
    make_weight_map: Callable[[], Figure] | None = None
    make_sponsor_method: Callable[[], SponsorExhibits] | None = None

    @cached_property
    def weight_map(self) -> Figure | None:
        return self.make_weight_map() if self.make_weight_map else None

    @cached_property
    def sponsor_method(self) -> SponsorExhibits | None:
        return self.make_sponsor_method() if self.make_sponsor_method else None

    @property
    def headline(self) -> tuple[Statement, ...]:
        return self.verdict.headline

    @property
    def notes(self) -> tuple[str, ...]:
        return self.verdict.notes


def sensitivity(findings: Findings) -> Sensitivity:
    narrator, grid = Narrator.of(findings), sweeps.grid_table(findings)
    figure = replace(_the_figure(findings, narrator), table=grid)
    calibrated, subsampled = findings.linear.calibration, findings.linear.subsampling
    told, sponsor = verdict(findings), findings.sponsor
    if sponsor is not None:
        told = SponsorTeller(findings, sponsor).added_to(told)
    return Sensitivity(
        make_sponsor_method=partial(sponsor_exhibits, findings, sponsor) if sponsor else None,
        verdict=replace(told, notes=tuple(filter(None, _notes(findings, narrator)))),
        p_values=figure,
        summary=short_table(findings, narrator),
        tests=full_table(findings, narrator),
        intervals=interval_figure(findings, narrator),
        benchmarks=rematches.benchmarks_table(findings, narrator),
        benchmarks_plot=rematches.benchmarks_plot(findings, narrator),
        sponsor=rematches.sponsor_table(findings, narrator),
        grid=grid,
        make_weight_map=partial(sweeps.weight_map, findings, figure.x),
        calibration=calibration_check(calibrated, findings.plan.hypothesis.alpha) if calibrated else None,
        subsampling=subsampling_check(subsampled, figure.x.label) if subsampled else None,
        weight=numbers.fixed(findings.linear.borrowing.weight, 3),
        bound_step=round_step(figure.x.high, most_steps=400),
        alternatives=alternatives(findings, narrator, *_choices(findings)),
        model_sections=tested_sections(findings, missing_exhibits(findings, narrator, figure.x)),
    )


def _choices(findings: Findings) -> tuple[Row, list[Row], list[Row]]:
    """The external controls in use, the other ways of choosing them, and each published study."""
    row = Row.of_three_tests
    return row(findings.in_use), list(map(row, findings.other_ways)), list(map(row, findings.each_study_alone))


def _notes(findings: Findings, narrator: Narrator) -> Iterator[str]:
    """An empty one is nothing to say."""
    yield from dependence_notes(*_choices(findings))
    yield rematches.benchmark_sentence(findings, narrator)
    yield from notes_on_tests(findings)
    yield models.advice(findings.plan, findings.evidence)
    yield error_rate_note(findings.linear.calibration, findings.largest_error, findings.plan)
    yield rematches.ties_sentence(findings, narrator)
    yield sweeps.price_sentence(findings)


def _the_figure(findings: Findings, narrator: Narrator) -> Figure:
    results, gap = findings.linear, findings.linear.control_gap
    evidence = [BiasEstimate("Observed control gap", gap.estimate, gap.interval, strong=True)]
    if (leftover := results.leftover_bias) is not None:
        evidence.append(BiasEstimate("Leftover imbalance", leftover, (leftover, leftover)))
    for each in rematches.largest_benchmarks(results)[:BENCHMARKS_DRAWN]:
        evidence.append(BiasEstimate(f"Gap without {rematches.omission(each)}", each.bias, each.interval))
    x = bias_axis(findings.scale, reach_of(findings.tests), findings.bound, evidence)
    p_values = findings.tests.p_values(biases_along(x, findings.scale))
    curves = {role: (name, getattr(p_values, role)) for role, name in TEST_NAMES.items()}
    if borrows(findings):
        sentences = [
            "The bound is the most bias allowed for. Borrowing adds the external controls; the combined test takes the "
            "better of that and the trial alone, and pays for testing twice."
        ]
    else:
        curves = {"rct_only": curves["rct_only"]}
        sentences = ["The external controls have no weight, so their bias changes nothing."]
    observed = narrator.amount(gap.estimate, findings.bound)
    sentences.append(f"The control gap is {observed}, and bars are {narrator.level} confidence intervals (CI).")
    # The shading is the combined test's, so it speaks for the claim only where no other test governs.
    another_governs = findings.plan.hypothesis.prespecified in ("rct-only", "borrowing", "sponsor-method")
    subject = "The combined test" if another_governs and borrows(findings) else "The claim"
    return bias_figure(narrator, x, curves, results.combined.tipping_point, evidence, " ".join(sentences), subject)
