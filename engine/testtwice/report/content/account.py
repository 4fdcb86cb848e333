"""What the report says of a trial that has been run, and of a design. The rest never asks which it has."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from testtwice.analysis.evidence import in_words
from testtwice.analysis.findings import AnyFindings, DesignFindings, Findings
from testtwice.core.cautions import Caution
from testtwice.display.shapes import Figure, Section
from testtwice.exhibits.controls import AS_THEY_ARE, controls_exhibits
from testtwice.exhibits.design import design_exhibits
from testtwice.exhibits.hypothesis import design_question, question
from testtwice.exhibits.outcome import by_group, model_sections
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.exhibits.sensitivity.verdict import Headline
from testtwice.exhibits.sources import baseline_table, judgements_table, side_by_side
from testtwice.exhibits.specification import group_sizes, population, sources_table, workings_table
from testtwice.exhibits.subjects import flow_tables, sources_sentence
from testtwice.outcomes.protocol import FEWEST_DETAILED
from testtwice.plan.inputs import input_of
from testtwice.report.blocks import Block, Heading, KeyNumbers, Prose, VerdictPanel, bullet, subsection
from testtwice.results.analysis import Input


@dataclass(frozen=True)
class Finding:
    """The heart of page one. Nothing in it is printed again, unless the page has no room for the figure."""

    question: str
    blocks: tuple[Block, ...]  # the answer
    figure: Figure


class Account(ABC):
    """A section for which it yields nothing is not in the report. `accounts.py` lists the kinds."""

    @property
    @abstractmethod
    def default_title(self) -> str: ...

    @property
    @abstractmethod
    def caveat(self) -> str:
        """What the numbers are not, for the foot of every page. It is empty for real data."""

    @property
    @abstractmethod
    def subjects(self) -> str:
        """How many are in each group, for the title block."""

    @property
    def population(self) -> str:
        """The same, with any rule that picked them."""
        return self.subjects

    @property
    def inputs(self) -> tuple[Input, ...]:
        return ()

    @property
    @abstractmethod
    def cautions(self) -> tuple[Caution, ...]:
        """All of them, gravest first."""

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]: ...

    @abstractmethod
    def finding(self) -> Finding:
        """The question, the answer and the figure for page one."""

    def data(self) -> Iterator[Block]:
        """The subsections of “Data”."""
        return iter(())

    def controls(self) -> Iterator[Block]:
        """The subsections on how the external controls were chosen."""
        return iter(())

    @abstractmethod
    def results(self) -> Iterator[Block]:
        """The subsections of “Results”."""

    def challenges(self) -> Iterator[Block]:
        """The subsections of “Challenges to the claim”."""
        return iter(())

    def subject_listing(self) -> Iterator[Block]:
        """An appendix that names subjects, such as the matched pairs. It is printed only on request."""
        return iter(())


class DesignAccount(Account):
    """A design has no data and no controls to describe, only its power."""

    def __init__(self, findings: DesignFindings) -> None:
        self._findings = findings
        self._shown = design_exhibits(findings.plan, findings.results)

    @property
    def default_title(self) -> str:
        return "Power and sample size for a trial with external controls"

    @property
    def caveat(self) -> str:
        return "A design, from assumptions and no data."

    @property
    def subjects(self) -> str:
        treated, control, external = self._findings.results.assumed.n
        return f"{treated:,} treated, {control:,} trial controls and {external:,} external controls, as assumed"

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return self._findings.cautions

    @property
    def notes(self) -> tuple[str, ...]:
        return self._shown.notes

    def finding(self) -> Finding:
        shown = self._shown
        first, *rest = shown.headline
        alarming = any(each.tone == "alarm" for each in rest)
        answer = VerdictPanel(
            "If the assumptions are right", "caution" if alarming else "plain", first.text, tuple(rest)
        )
        blocks = (answer, shown.assumptions, shown.sample_size)
        return Finding(design_question(self._findings.plan), blocks, next(iter(shown.curves.values())))

    def results(self) -> Iterator[Block]:
        yield from (subsection("Power and type I error"), self._shown.rates)
        yield subsection("If the assumptions are wrong")
        yield from list(self._shown.curves.values())[1:]  # the first is on page one


POWER_CURVES = ("Power against the bias bound", "Type I error against the true bias")


def answer_blocks(verdict: Headline) -> tuple[Block, ...]:
    """The verdict's panel, and its numbers."""
    return VerdictPanel(verdict.state, verdict.tone, verdict.sentence, verdict.statements), KeyNumbers(verdict.numbers)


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
        return group_sizes(self._findings)

    @property
    def population(self) -> str:
        return population(self._findings)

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
        yield sources_sentence(plan)
        yield from map(bullet, results.preparation)
        if self.inputs:
            yield sources_table(self.inputs)
            if accounts := self._findings.evidence.provenance.sources:
                yield side_by_side(plan, accounts)
            if judged := judgements_table(plan):
                yield judged
            yield subsection("Flow of subjects")
            yield from flow_tables(results.flow)
        if baseline := baseline_table(self._findings.evidence.baseline):
            yield from (subsection("Baseline"), baseline)
        yield subsection("Outcome by group")
        shown = by_group(plan, self._findings.evidence, small_groups=plan.report.show_subjects)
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
        described = model_sections(self._plan, self._findings.evidence, self._plan.report.show_subjects)
        for section in (*described, *self._shown.model_sections):
            yield from section_blocks(section)

    def results(self) -> Iterator[Block]:
        findings, shown = self._findings, self._shown
        if shown.sponsor_method is not None:
            yield from section_blocks(shown.sponsor_method.section)
        if three := findings.linear.three_tests:
            yield from (subsection("The three tests"), shown.tests, shown.intervals)
            yield workings_table(findings, three)
        else:
            yield from (subsection("The test"), shown.tests)
        yield from self._model_sections()
        yield from (subsection("Other bounds and weights" if three else "Other bounds"), shown.grid, shown.weight_map)
        yield from self._power()
        for title, check in (("Calibration", shown.calibration), ("Subsampling", shown.subsampling)):
            if check is not None and not any(check.table in each.parts for each in shown.model_sections):
                yield from (subsection(title), check.finding, check.table, check.figure)

    def challenges(self) -> Iterator[Block]:
        for section in self._shown.challenges.parts:
            yield from section_blocks(section)
        if self._shown.evidence:
            yield from (subsection("Evidence of bias"), self._shown.evidence)

    def _power(self) -> Iterator[Block]:
        if (design := self._findings.linear.design) is None:
            return
        shown = design_exhibits(self._plan, design)
        yield subsection("Power under stated assumptions")
        yield from (Prose(shown.headline), shown.assumptions, shown.rates, shown.sample_size)
        yield from (shown.curves[title] for title in POWER_CURVES)
        yield from map(bullet, (*shown.notes, *design.warnings))


def account_of(findings: AnyFindings) -> Account:
    """The account that suits this type of findings."""
    return ObservedAccount(findings) if isinstance(findings, Findings) else DesignAccount(findings)
