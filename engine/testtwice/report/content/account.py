"""What the report says of a trial that has been run, and of a design. The rest never asks which it has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from testtwice.analysis.evidence import in_words
from testtwice.analysis.findings import AnyFindings, DesignFindings, Findings
from testtwice.controls.registry import controls_of
from testtwice.core.cautions import Caution
from testtwice.core.wording import abridged
from testtwice.display.shapes import Figure, Table
from testtwice.exhibits.controls import AS_THEY_ARE, ControlsExhibits, controls_exhibits
from testtwice.exhibits.design import design_exhibits
from testtwice.exhibits.hypothesis import design_question, is_a_name, question
from testtwice.exhibits.method import population, workings_table
from testtwice.exhibits.outcome import by_group, model_sections
from testtwice.exhibits.sensitivity.sensitivity import Sensitivity, sensitivity
from testtwice.exhibits.sensitivity.verdict import Headline, Narrator
from testtwice.exhibits.sources import baseline_table, judgements_table, side_by_side
from testtwice.exhibits.subjects import flow_tables, sources_sentence
from testtwice.outcomes.protocol import FEWEST_DETAILED, ByGroup
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan, Trial
from testtwice.report.blocks import Block, KeyNumbers, Prose, VerdictPanel, bullet, headed, subsection
from testtwice.results.analysis import Input

POWER_CURVES = ("Power against the bias bound", "Type I error against the true bias")


@dataclass(frozen=True, kw_only=True)
class Account:
    """The report's content, by section. One that has no blocks is not printed."""

    default_title: str
    caveat: str  # what the numbers are not, for the foot of every page. It is empty for real data
    population: str  # how many are in each group, with any rule that picked them
    cautions: tuple[Caution, ...]  # all of them, gravest first
    notes: tuple[str, ...]
    # The heart of page one. No table or figure in it is printed again.
    question: str
    answer: tuple[Block, ...]
    figure: Figure
    results: tuple[Block, ...]
    # A design has no data and no controls to describe, and so none of the rest.
    details: str = ""  # for page one: what the challenges found, which their own section repeats
    challenges: tuple[Block, ...] = ()
    inputs: tuple[Input, ...] = ()
    sources: tuple[Block, ...] = ()  # side by side
    flow: tuple[Block, ...] = ()  # who is analysed
    baseline: tuple[Block, ...] = ()  # the covariates in each group
    controls: tuple[Block, ...] = ()  # how the external ones were chosen
    workings: tuple[Block, ...] = ()  # what only someone who redoes the tests needs, for the audit appendix
    pairs: Table | None = None  # they name subjects, so they are printed only on request


def account_of(findings: AnyFindings, exploratory: bool = False) -> Account:
    """In an exploratory analysis, no pre-specified test governs."""
    return _of_trial(findings, exploratory) if isinstance(findings, Findings) else _of_design(findings)


def _of_design(findings: DesignFindings) -> Account:
    shown = design_exhibits(findings.plan, findings.results)
    verdict, (first_curve, *curves) = shown.verdict, shown.curves.values()
    panel = VerdictPanel(verdict.state, verdict.tone, verdict.sentence, verdict.statements)
    rates = subsection("Power and type I error"), shown.rates
    treated, control, external = findings.results.assumed.n
    return Account(
        default_title="Power and sample size for a trial with external controls",
        caveat="A design, from assumptions and no data.",
        population=f"{treated:,} treated, {control:,} trial controls and {external:,} external controls, as assumed",
        cautions=findings.cautions,
        notes=shown.notes,
        question=design_question(findings.plan),
        answer=(panel, shown.assumptions, shown.sample_size),
        figure=first_curve,
        results=(*rates, subsection("If the assumptions are wrong"), *curves),
    )


def _of_trial(findings: Findings, exploratory: bool) -> Account:
    plan, results, evidence, shown = findings.plan, findings.linear, findings.evidence, sensitivity(findings)
    worded, accounts = in_words(plan, evidence.provenance.spelt_out), evidence.provenance.sources
    verdict = (shown.verdict.ungoverned or shown.verdict) if exploratory else shown.verdict
    panels = tuple(_verdict_panels(verdict))
    in_panels = {each for panel in panels for each in panel.statements}
    outcomes = by_group(plan, evidence, small_groups=plan.report.show_subjects)
    groups, controls = _labelled_groups(outcomes.table, worded), controls_exhibits(plan, evidence)
    return Account(
        default_title="Sensitivity of a trial's claim to bias in its external controls",
        caveat="Simulated data." if any(file.simulated for file in results.inputs) else "",
        population=population(findings),
        cautions=verdict.cautions,
        notes=verdict.notes,
        question=question(worded),
        answer=(*panels, _key_numbers(findings, verdict), groups),
        figure=shown.p_values,
        results=tuple(_results(findings, shown, _outcomes(outcomes, groups))),
        details=" ".join(each.text for each in verdict.statements if each.detail and each not in in_panels),
        challenges=tuple(_challenges(shown)),
        inputs=results.inputs,
        sources=(
            sources_sentence(plan),
            *map(bullet, results.preparation),
            side_by_side(plan, accounts) if accounts else None,
            judgements_table(plan),
        ),
        flow=tuple(flow_tables(results.flow)),
        baseline=(baseline_table(evidence.baseline),),
        controls=tuple(_controls(plan, controls)),
        workings=(workings_table(findings), None if plan.borrowing.grid else shown.grid, shown.weight_map),
        pairs=controls.pairs if controls else None,
    )


def _verdict_panels(verdict: Headline) -> Iterator[VerdictPanel]:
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


def _key_numbers(findings: Findings, verdict: Headline) -> KeyNumbers:
    """The trial's interval says what it is, since a crowded page leaves its explanation out."""
    effect, *rest = verdict.numbers
    if findings.linear.three_tests:
        effect = replace(effect, detail=f"{Narrator.of(findings).level} CI {effect.detail}")
    return KeyNumbers((effect, *rest))


def _labelled_groups(table: Table, plan: Plan) -> Table:
    """Each arm by its label. The rows of single sources, if there are any, are left to the results."""
    trial = plan.trial or Trial()
    as_published = plan.weighting and plan.weighting.published  # the treated are weighted instead
    labels = {"External controls": "" if as_published else controls_of(plan).words.label}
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


def _outcomes(shown: ByGroup, on_page_one: Table) -> tuple[Block, ...]:
    table = shown.table if len(shown.table.rows) > len(on_page_one.rows) else None
    withheld = (
        f"A group or source with fewer than {FEWEST_DETAILED} subjects is not shown in detail, since that would give "
        "their own values."
    )
    return headed(subsection("Outcome by group"), (table, shown.figure, withheld if shown.withheld else None))


def _results(findings: Findings, shown: Sensitivity, outcomes: tuple[Block, ...]) -> Iterator[Block]:
    plan = findings.plan
    if theirs := shown.sponsor_method:
        yield from headed(subsection("The sponsor's own way of borrowing"), theirs.parts)
    yield from (subsection("The three tests" if findings.linear.three_tests else "The test"), shown.tests)
    yield shown.grid if plan.borrowing.grid else None
    yield from outcomes
    for section in (*model_sections(plan, findings.evidence, plan.report.show_subjects), *shown.model_sections):
        yield from (subsection(section.title), *section.parts)
    if design := findings.linear.design:
        power = design_exhibits(plan, design)
        yield subsection("Power under stated assumptions")
        yield from (Prose(power.headline), power.assumptions, power.rates, power.sample_size)
        yield from (power.curves[title] for title in POWER_CURVES)
        yield from map(bullet, (*power.notes, *design.warnings))
    for title, check in (("Calibration", shown.calibration), ("Subsampling", shown.subsampling)):
        if check is not None and not any(check.table in each.parts for each in shown.model_sections):
            yield from (subsection(title), check.finding, check.table, check.figure)


def _challenges(shown: Sensitivity) -> Iterator[Block]:
    choices, confounding = shown.challenges, shown.challenges.confounding
    yield from headed(subsection("Other choices"), (choices.finding, choices.forest))
    yield from (subsection("Unmeasured confounding"), confounding.finding, confounding.named, confounding.map)
    yield from headed(subsection("Evidence of bias"), [shown.evidence])


def _controls(plan: Plan, shown: ControlsExhibits | None) -> Iterator[Block]:
    if shown is None:
        yield AS_THEY_ARE if input_of(plan).has_pool else None
        return
    yield from (subsection(shown.title), shown.summary, shown.specification)
    if weights := shown.weights:
        yield from (subsection(weights.title), *weights.parts)
    if balance := shown.balance:
        yield from (subsection("Balance and overlap"), balance.table, balance.love_plot, balance.overlap)
