"""The report's sections and appendices, after page one."""

import re
from collections.abc import Iterable, Iterator

from testtwice.core.cautions import Caution, Severity
from testtwice.display import numbers
from testtwice.exhibits.dropouts import rule_in_force
from testtwice.exhibits.hypothesis import restate
from testtwice.exhibits.method import CITATION, assumptions, limitations, method_paragraphs, versions
from testtwice.exhibits.specification import NO_ESTIMAND, bound_sentence, estimand_table, hashes_table, seeds_table
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import scale_of
from testtwice.plan.files import plan_text
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan
from testtwice.report.blocks import Block, Heading, Listing, Remark, Signatures, bullet, led, subsection
from testtwice.report.content.context import ReportContext
from testtwice.scales.effect import EffectScale

CAUTIONS = "Cautions and notes"
LEADS = {Severity.GRAVE: "Warning.", Severity.SERIOUS: "Caution.", Severity.NOTE: "Note."}


def lead_of(caution: Caution) -> str:
    """The word that opens a caution, by its severity."""
    return LEADS[caution.severity]


def hypothesis(context: ReportContext) -> Iterator[Block]:
    """The estimand, the hypotheses, the sign convention, and the bound with its reason."""
    plan, restated = context.plan, restate(context.plan)
    yield Heading("Estimand and hypothesis")
    yield subsection("Estimand")
    yield estimand_table(plan.report.estimand) or NO_ESTIMAND
    if rule := rule_in_force(plan):
        yield led("Missing outcomes.", rule)
    yield subsection("Hypothesis")
    yield led("Null hypothesis (H0).", restated.null)
    yield led("The claim (H1).", restated.alternative)
    yield f"The one-sided significance level α is {numbers.typed(plan.hypothesis.alpha)}."
    yield restated.number_line
    yield subsection("Sign convention")
    yield restated.sign
    yield subsection("Bias bound")
    yield bound_sentence(plan)
    if reason := (plan.report.bound_reason or "").strip():
        first, _, rest = reason.partition("\n")
        yield from (led("The reviewer's reason.", first), rest)
    else:
        yield "The reviewer has given no reason for this bound."


def data(context: ReportContext) -> Iterator[Block]:
    """The sources, the flow of subjects, and the outcome by group."""
    return _about_the_population("Data", context, context.account.data())


def controls(context: ReportContext) -> Iterator[Block]:
    """How the external controls were matched or weighted, and how well."""
    return _about_the_population("Choice of external controls", context, context.account.controls())


def results(context: ReportContext) -> Iterator[Block]:
    """The tests, and whatever else was worked out beside them."""
    standing = context.review.standing_sentence if context.review.belongs_to_a_study else None
    return _about_the_population("Results", context, [standing, *context.account.results()])


def challenges(context: ReportContext) -> Iterator[Block]:
    """The same analysis with other choices, and how much bias there may be."""
    return _about_the_population("Challenges to the claim", context, context.account.challenges())


def other_analyses(context: ReportContext) -> Iterator[Block]:
    """The study's analyses side by side, if it has more than one."""
    if (comparison := context.review.comparison) is None:
        return
    yield Heading("Comparison of analyses")
    yield Remark("Each analysis has its own population. The sections above are about the one that page one names.")
    yield context.review.others
    yield comparison.results if comparison.results.rows else comparison.results.note
    yield comparison.forest
    yield comparison.settings if comparison.settings.rows else comparison.settings.note


def cautions(context: ReportContext) -> Iterator[Block]:
    """Every caution in full, and then the notes on reading the result."""
    yield Heading(CAUTIONS)
    yield from (led(lead_of(caution), str(caution)) for caution in context.cautions)
    if not context.cautions:
        yield "The checks of the data and the settings raised no caution."
    if context.account.notes:
        yield subsection("Reading the result")
        yield from map(bullet, context.account.notes)


def notes(context: ReportContext) -> Iterator[Block]:
    """What the reviewer typed about each analysis, if anything."""
    if context.review.notes:
        yield Heading("The reviewer's notes")
    for analysis, text in context.review.notes:
        first, _, rest = text.strip().partition("\n")
        yield from (led(f"On {analysis}.", first), rest)


def method_and_limits(context: ReportContext) -> Iterator[Block]:
    """The method with its source, what it assumes, and what it cannot show."""
    yield from (Heading("Method, assumptions and limitations"), subsection("Method"))
    yield from method_paragraphs(context.plan)
    yield led("Source.", f"{CITATION} What goes beyond that paper is marked as an extension.")
    yield subsection("Assumptions")
    yield from map(bullet, assumptions(context.plan))
    yield subsection("Limitations")
    yield from map(bullet, limitations(context.plan))


def _about_the_population(title: str, context: ReportContext, blocks: Iterable[Block]) -> Iterator[Block]:
    """A section that says once, under its heading, whom its tables and figures are about."""
    if content := list(blocks):
        review = context.review
        analysis = f"Analysis: {review.label}. " if review.belongs_to_a_study else ""
        yield from (Heading(title), Remark(f"{analysis}Population: {context.account.population}."), *content)


LONGEST_LIST = 80  # in characters, on one line
_LIST_OF_VALUES = re.compile(r"\[\n((?:    \S.*,\n)+)\]")


def plan(context: ReportContext) -> Iterator[Block]:
    """The plan as TOML, from which the analysis can be repeated."""
    yield Heading("The plan in full", "appendix")
    if context.withheld:
        yield "Values that could name a subject are withheld here. The study file has them."
    else:
        beside = " beside the input files" if input_of(context.plan).has_subjects else ""
        yield (
            f"To repeat the analysis, save this text as plan.toml{beside}, join any indented line that was wrapped to "
            "the one before, and give the command “testtwice run plan.toml”."
        )
    yield Listing(_LIST_OF_VALUES.sub(_on_one_line, plan_text(context.plan, None, _idle_keys(context.plan))))


def _idle_keys(plan: Plan) -> Iterator[str]:
    """Defaults that this model never reads. Printed, they would seem to contradict the report."""
    scale = scale_of(plan)
    if has_tool(plan, Tool.OWN_DEGREES):
        yield "borrowing.reference"
    if scale.margin_key != EffectScale.margin_key:
        yield EffectScale.margin_key
    if scale.bound_key != EffectScale.bound_key:
        yield EffectScale.bound_key


def _on_one_line(values: re.Match[str]) -> str:
    """TOML is written with a line for each value of a list, which would make a few filters fill pages."""
    line = " ".join(map(str.strip, values[1].split("\n"))).strip().removesuffix(",")
    return f"[{line}]" if len(line) <= LONGEST_LIST else values[0]


def inputs(context: ReportContext) -> Iterator[Block]:
    """The data files' hashes, the versions, and any seeds."""
    files = context.account.inputs
    yield Heading("Inputs, versions and seeds", "appendix")
    yield hashes_table(files) if files else "No data file was read."
    yield f"The analysis was made with {versions()}."
    seeds = seeds_table(context.findings.results)
    yield seeds or "Nothing in this analysis is random, so there is no seed."


def history(context: ReportContext) -> Iterator[Block]:
    """Every change to the study, with who made it and when."""
    table = context.review.history
    yield Heading("History", "appendix")
    if table is None or not table.rows:
        yield "No change to this analysis is on record. Only a study file keeps a history."
    else:
        yield from (Remark("This is the history of the whole study, with all its analyses."), table)


def subject_listing(context: ReportContext) -> Iterator[Block]:
    """Nothing, unless the reviewer asked for subjects to be named."""
    if context.plan.report.show_subjects:
        yield from context.account.subject_listing()


def signatures(context: ReportContext) -> Iterator[Block]:
    """For the author, a second reviewer and an approver."""
    yield Heading("Signatures", "appendix")
    yield Signatures((("Author", context.plan.report.author or ""), ("Second reviewer", ""), ("Approver", "")))
