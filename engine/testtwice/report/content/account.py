"""What the report says of a trial that has been run, and of a design. The rest never asks which it has."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from testtwice.analysis.evidence import in_words
from testtwice.analysis.findings import AnyFindings, DesignFindings, Findings
from testtwice.controls.registry import controls_of
from testtwice.core.cautions import Caution
from testtwice.core.wording import abridged
from testtwice.display.shapes import Figure, KeyNumber, Section, Table
from testtwice.exhibits.controls import AS_THEY_ARE, controls_exhibits
from testtwice.exhibits.design import design_exhibits
from testtwice.exhibits.hypothesis import design_question, is_a_name, question
from testtwice.exhibits.method import population, workings_table
from testtwice.exhibits.outcome import by_group, model_sections
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.exhibits.sensitivity.verdict import Headline, Narrator
from testtwice.exhibits.sources import baseline_table, judgements_table, side_by_side
from testtwice.exhibits.subjects import flow_tables, sources_sentence
from testtwice.outcomes.protocol import FEWEST_DETAILED, ByGroup
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Trial
from testtwice.report.blocks import Block, Heading, KeyNumbers, Prose, VerdictPanel, bullet, subsection
from testtwice.results.analysis import Input


@dataclass(frozen=True)
class Finding:
    """The heart of page one. No table or figure in it is printed again."""

    question: str
    blocks: tuple[Block, ...]  # the answer
    figure: Figure
    details: str = ""  # what the challenges found, which their own section repeats


class Account(ABC):
    """A section for which it yields nothing is not in the report."""

    default_title: str
    caveat: str  # what the numbers are not, for the foot of every page. It is empty for real data
    population: str  # how many are in each group, with any rule that picked them
    inputs: tuple[Input, ...] = ()
    cautions: tuple[Caution, ...]  # all of them, gravest first
    notes: tuple[str, ...]

    @abstractmethod
    def finding(self) -> Finding:
        """The question, the answer and the figure for page one."""

    def sources(self) -> Iterator[Block]:
        """The content of “The sources side by side”."""
        return iter(())

    def flow(self) -> Iterator[Block]:
        """The content of “Who is analysed”."""
        return iter(())

    def baseline(self) -> Iterator[Block]:
        """The covariates in each group."""
        return iter(())

    def controls(self) -> Iterator[Block]:
        """The subsections on how the external controls were chosen."""
        return iter(())

    def workings(self) -> Iterator[Block]:
        """What only someone who redoes the tests needs, for the audit appendix."""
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

    default_title = "Power and sample size for a trial with external controls"
    caveat = "A design, from assumptions and no data."

    def __init__(self, findings: DesignFindings) -> None:
        self._findings = findings
        self._shown = design_exhibits(findings.plan, findings.results)
        self.cautions, self.notes = findings.cautions, self._shown.notes
        treated, control, external = findings.results.assumed.n
        self.population = (
            f"{treated:,} treated, {control:,} trial controls and {external:,} external controls, as assumed"
        )

    def finding(self) -> Finding:
        shown = self._shown
        first, *rest = shown.headline
        answer = VerdictPanel(shown.verdict.state, shown.verdict.tone, first.text, tuple(rest))
        blocks = (answer, shown.assumptions, shown.sample_size)
        return Finding(design_question(self._findings.plan), blocks, next(iter(shown.curves.values())))

    def results(self) -> Iterator[Block]:
        yield from (subsection("Power and type I error"), self._shown.rates)
        yield subsection("If the assumptions are wrong")
        yield from list(self._shown.curves.values())[1:]  # the first is on page one


POWER_CURVES = ("Power against the bias bound", "Type I error against the true bias")


def verdict_panels(verdict: Headline) -> Iterator[VerdictPanel]:
    """Where another of the sponsor's tests governs, it has a panel of its own.

    The large numbers and the figure are the combined test's, so they stand beneath that test's verdict, and never
    beneath the sponsor's.
    """
    own, said = verdict.ungoverned or verdict, verdict.headline
    state = verdict.state
    if (own.state, own.sentence) != (verdict.state, verdict.sentence):
        shared = {each.text for each in own.headline}
        first, *rest = (each for each in said if each.text not in shared)
        yield VerdictPanel(verdict.state, verdict.tone, first.text, tuple(rest))
        state = f"Sensitivity analysis, by the combined test: {own.state[0].lower()}{own.state[1:]}"
        said = tuple(each for each in own.headline if each.text in {other.text for other in said})
    yield VerdictPanel(state, own.tone, said[0].text, tuple(each for each in said[1:] if not each.detail))


def section_blocks(section: Section) -> tuple[Block, ...]:
    """An exhibit's section as a subsection of the report."""
    return subsection(section.title), *section.parts


class ObservedAccount(Account):
    """Of a trial that has been run."""

    default_title = "Sensitivity of a trial's claim to bias in its external controls"

    def __init__(self, findings: Findings, exploratory: bool = False) -> None:
        self._findings, self._plan, self._shown = findings, findings.plan, sensitivity(findings)
        self._in_words = in_words(findings.plan, findings.evidence.provenance.spelt_out)
        verdict = self._shown.verdict
        self._verdict = (verdict.ungoverned or verdict) if exploratory else verdict
        self.cautions, self.notes = verdict.cautions, verdict.notes
        self.population, self.inputs = population(findings), findings.linear.inputs
        self.caveat = "Simulated data." if any(file.simulated for file in self.inputs) else ""

    def finding(self) -> Finding:
        panels = tuple(verdict_panels(self._verdict))
        in_panels = {each for panel in panels for each in panel.statements}
        details = (each.text for each in self._verdict.statements if each.detail and each not in in_panels)
        return Finding(
            question(self._in_words, "the external controls" if self._findings.tests.single_arm else ""),
            (*panels, KeyNumbers(self._numbers()), self._groups()),
            self._shown.p_values,
            " ".join(details),
        )

    def _numbers(self) -> tuple[KeyNumber, ...]:
        """The trial's interval says what it is, since a crowded page leaves its explanation out."""
        effect, *rest = self._verdict.numbers
        if self._findings.linear.three_tests:
            effect = replace(effect, detail=f"{Narrator.of(self._findings).level} CI {effect.detail}")
        return effect, *rest

    @cached_property
    def _by_group(self) -> ByGroup:
        return by_group(self._plan, self._findings.evidence, small_groups=self._plan.report.show_subjects)

    def _groups(self) -> Table:
        """Each arm by its label. The rows of single sources, if there are any, are left to the results."""
        table, trial = self._by_group.table, self._in_words.trial or Trial()
        as_published = self._plan.weighting and self._plan.weighting.published  # the treated are weighted instead
        labels = {"External controls": "" if as_published else controls_of(self._plan).words.label}
        for group, value, name in (
            ("Treated", trial.treated, trial.treated_name),
            ("Trial controls", trial.control, trial.control_name),
        ):
            labels[group] = abridged(str(name or value), 40) if value is not None and (name or is_a_name(value)) else ""
        rows = tuple(
            (f"{name} ({labels[name]})" if labels.get(name, "").lower() not in name.lower() else name, *cells)
            for name, *cells in table.rows
            if name.removesuffix(" (rebuilt)") in labels
        )
        return replace(table, rows=rows or table.rows)

    def sources(self) -> Iterator[Block]:
        plan, accounts = self._plan, self._findings.evidence.provenance.sources
        yield sources_sentence(plan)
        yield from map(bullet, self._findings.linear.preparation)
        yield side_by_side(plan, accounts) if accounts else None
        yield judgements_table(plan)

    def flow(self) -> Iterator[Block]:
        yield from flow_tables(self._findings.linear.flow)

    def baseline(self) -> Iterator[Block]:
        yield baseline_table(self._findings.evidence.baseline)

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
        yield from (subsection("The three tests" if findings.linear.three_tests else "The test"), shown.tests)
        yield shown.grid if self._plan.borrowing.grid else None
        yield from self._outcomes()
        yield from self._model_sections()
        yield from self._power()
        for title, check in (("Calibration", shown.calibration), ("Subsampling", shown.subsampling)):
            if check is not None and not any(check.table in each.parts for each in shown.model_sections):
                yield from (subsection(title), check.finding, check.table, check.figure)

    def _outcomes(self) -> Iterator[Block]:
        shown = self._by_group
        more = len(shown.table.rows) > len(self._groups().rows)  # than page one has
        if more or shown.figure or shown.withheld:
            yield from (subsection("Outcome by group"), shown.table if more else None, shown.figure)
        if shown.withheld:
            yield (
                f"A group or source with fewer than {FEWEST_DETAILED} subjects is not shown in detail, since that "
                "would give their own values."
            )

    def workings(self) -> Iterator[Block]:
        if three := self._findings.linear.three_tests:
            yield workings_table(self._findings, three)
        yield from (None if self._plan.borrowing.grid else self._shown.grid, self._shown.weight_map)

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


def account_of(findings: AnyFindings, exploratory: bool = False) -> Account:
    """The account that suits this type of findings. In an exploratory analysis, no pre-specified test governs."""
    return ObservedAccount(findings, exploratory) if isinstance(findings, Findings) else DesignAccount(findings)
