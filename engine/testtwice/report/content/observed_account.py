"""The report's account of a trial that has been run."""

from collections.abc import Iterator

from testtwice.analysis.findings import Findings
from testtwice.analysis.spelling_out import in_words
from testtwice.core.cautions import Caution
from testtwice.display.sections import Section
from testtwice.exhibits.controls.choice import AS_THEY_ARE, controls_exhibits
from testtwice.exhibits.data import subjects
from testtwice.exhibits.outcome import groups
from testtwice.exhibits.power.design import design_exhibits
from testtwice.exhibits.report import specification
from testtwice.exhibits.report.question import question
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.exhibits.sensitivity.verdict import Verdict
from testtwice.outcomes.protocol import FEWEST_DETAILED
from testtwice.plan.inputs import input_of
from testtwice.report.blocks import Answer, Block, Heading, KeyNumbers, Prose, bullet, subsection
from testtwice.report.content.account import Account, Finding
from testtwice.results.analysis import Input

POWER_CURVES = ("Power against the bias bound", "Type I error against the true bias")


def answer_blocks(verdict: Verdict) -> tuple[Block, ...]:
    """The verdict's panel, and its numbers."""
    return Answer(verdict.state, verdict.tone, verdict.sentence, verdict.statements), KeyNumbers(verdict.numbers)


def section_blocks(section: Section) -> tuple[Block, ...]:
    """An exhibit's section as a subsection of the report."""
    return subsection(section.title), *section.parts


class ObservedAccount(Account):
    """Of a trial that has been run."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._plan, self._shown = findings, findings.plan, sensitivity(findings)
        comparator = "the external controls" if findings.tests.single_arm else ""
        self._question = question(in_words(findings.plan, findings.evidence.provenance.spelt_out), comparator)

    @property
    def default_title(self) -> str:
        return "Sensitivity of a trial's claim to bias in its external controls"

    @property
    def caveat(self) -> str:
        return "Simulated data." if any(file.simulated for file in self.inputs) else ""

    @property
    def subjects(self) -> str:
        return specification.group_sizes(self._findings)

    @property
    def population(self) -> str:
        return specification.population(self._findings)

    @property
    def inputs(self) -> tuple[Input, ...]:
        return self._findings.linear.inputs

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return self._shown.verdict.cautions

    @property
    def notes(self) -> tuple[str, ...]:
        return self._shown.verdict.notes

    def finding(self) -> Finding:
        return Finding(self._question, answer_blocks(self._shown.verdict), self._shown.p_values)

    def data(self) -> Iterator[Block]:
        plan, results = self._plan, self._findings.linear
        yield subsection("Sources")
        yield subjects.sources_sentence(plan)
        yield from map(bullet, results.preparation)
        if self.inputs:
            yield specification.sources_table(self.inputs)
            yield subsection("Flow of subjects")
            yield from subjects.flow_tables(results.flow)
        yield subsection("Outcome by group")
        shown = groups.by_group(plan, self._findings.evidence, small_groups=plan.report.show_subjects)
        yield from (shown.table, shown.figure)
        if shown.withheld:
            yield (
                f"A group or source with fewer than {FEWEST_DETAILED} subjects is not shown in detail, since that "
                "would give their own values."
            )

    def controls(self) -> Iterator[Block]:
        shown = controls_exhibits(self._plan, self._findings.evidence)
        if shown is not None:
            yield from (subsection(shown.title), shown.summary, shown.specification)
            if shown.weights is not None:
                yield from section_blocks(shown.weights)
            if (balance := shown.balance) is not None:
                yield from (subsection("Balance and overlap"), balance.table, balance.love_plot, balance.overlap)
        elif input_of(self._plan).has_pool:
            yield AS_THEY_ARE

    def subject_listing(self) -> Iterator[Block]:
        shown = controls_exhibits(self._plan, self._findings.evidence)
        if shown is not None and shown.pairs is not None and shown.pairs.rows:
            yield from (Heading("Matched pairs", "appendix"), shown.pairs)

    def _model_sections(self) -> Iterator[Block]:
        described = groups.model_sections(self._plan, self._findings.evidence, self._plan.report.show_subjects)
        for section in (*described, *self._shown.model_sections):
            yield from section_blocks(section)

    def results(self) -> Iterator[Block]:
        findings, shown = self._findings, self._shown
        if shown.sponsor_method is not None:
            yield from section_blocks(shown.sponsor_method.section)
        if three := findings.linear.three_tests:
            yield from (subsection("The three tests"), shown.tests, shown.intervals)
            yield specification.workings_table(findings, three)
        else:
            yield from (subsection("The test"), shown.tests)
        if shown.variants is not None:
            yield from section_blocks(shown.variants)
        yield from self._model_sections()
        yield from (subsection("Other bounds and weights" if three else "Other bounds"), shown.grid, shown.weight_map)
        if shown.benchmarks:
            yield from (subsection("Benchmarks"), shown.benchmarks, shown.benchmarks_plot)
        yield from self._power()
        for title, check in (("Calibration", shown.calibration), ("Subsampling", shown.subsampling)):
            if check is not None and not any(check.table in each.parts for each in shown.model_sections):
                yield from (subsection(title), check.finding, check.table, check.figure)

    def _power(self) -> Iterator[Block]:
        if (design := self._findings.linear.design) is None:
            return
        shown = design_exhibits(self._plan, design)
        yield subsection("Power under stated assumptions")
        yield from (Prose(shown.headline), shown.assumptions, shown.rates, shown.sample_size)
        yield from (shown.curves[title] for title in POWER_CURVES)
        yield from map(bullet, (*shown.notes, *design.warnings))
