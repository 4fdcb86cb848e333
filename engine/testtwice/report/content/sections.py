"""The report's sections and appendices, after page one."""

import re
from collections.abc import Iterable, Iterator

from testtwice.core.cautions import Caution, Severity
from testtwice.display import numbers
from testtwice.exhibits.dropouts import rule_in_force
from testtwice.exhibits.hypothesis import restate
from testtwice.exhibits.method import (
    CITATION,
    NO_ESTIMAND,
    assumptions,
    bound_sentence,
    estimand_table,
    hashes_table,
    limitations,
    method_paragraphs,
    seeds_table,
    sources_table,
    versions,
)
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import scale_of
from testtwice.plan.files import plan_text
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan, Section
from testtwice.report.blocks import Block, Heading, Listing, Remark, Signatures, bullet, led, subsection
from testtwice.report.content.context import ReportContext
from testtwice.scales.effect import EffectScale

CAUTIONS, WHOLE_STUDY = "Cautions and notes", "The whole study"
LEADS = {Severity.GRAVE: "Warning.", Severity.SERIOUS: "Caution.", Severity.NOTE: "Note."}


def lead_of(caution: Caution) -> str:
    """The word that opens a caution, by its severity."""
    return LEADS[caution.severity]


def whole_study(context: ReportContext) -> Iterator[Block]:
    """The table of claims, each analysis in brief, what new data changed, and the analyses side by side."""
    review = context.review
    if not (review.comparison or review.new_cut):
        return
    yield Heading(WHOLE_STUDY)
    if review.comparison:
        yield Remark(f"The other sections are about one analysis: {review.label}.")
    if review.claims:
        yield from (review.claims.summary, review.claims.table)
    if review.in_brief:
        yield subsection("Each analysis in brief")
        yield from (led(f"{name}.", text) for name, text in review.in_brief)
    if review.new_cut:
        yield from (subsection("The new data cut"), review.new_cut.summary, review.new_cut.table)
    if comparison := review.comparison:
        yield from (subsection("Comparison of analyses"), review.others)
        yield comparison.results if comparison.results.rows else comparison.results.note
        yield comparison.forest
        yield comparison.settings if comparison.settings.rows else comparison.settings.note


def results(context: ReportContext) -> Iterator[Block]:
    """The tests, and then the same analysis with other choices, and how much bias there may be."""
    review = context.review
    analysis = f"Analysis: {review.label}. " if review.belongs_to_a_study else ""
    yield from (Heading("Results"), Remark(f"{analysis}Population: {context.account.population}."))
    yield review.standing_sentence if review.belongs_to_a_study else None
    yield from context.account.results()
    yield from _headed(Heading("Challenges to the claim"), context.account.challenges())


def data(context: ReportContext) -> Iterator[Block]:
    """How each source meets the study's definitions, and who of it is left."""
    yield from _headed(Heading("The sources side by side"), context.account.sources())
    yield from _headed(Heading("Who is analysed"), context.account.flow())


def baseline(context: ReportContext) -> Iterator[Block]:
    """The covariates, and how the external controls were made comparable on them."""
    account = context.account
    return _headed(
        Heading("Baseline"), _printed(context, ("data", account.baseline()), ("matching", account.controls()))
    )


def cautions(context: ReportContext) -> Iterator[Block]:
    """Every caution in full, those that the reviewer accepted with their reasons, and the notes on the result."""
    yield Heading(CAUTIONS)
    yield from (led(lead_of(each), str(each)) for each in context.cautions if not context.review.reason_for(each))
    yield context.review.acknowledged(context.account.cautions)
    if not context.cautions:
        yield "The checks of the data and the settings raised no caution."
    yield from _headed(subsection("Reading the result"), map(bullet, context.account.notes))


def notes(context: ReportContext) -> Iterator[Block]:
    """What the reviewer typed about each analysis, if anything."""
    if context.review.notes:
        yield Heading("The reviewer's notes")
    for analysis, text in context.review.notes:
        first, _, rest = text.strip().partition("\n")
        yield from (led(f"On {analysis}.", first), rest)


def method(context: ReportContext) -> Iterator[Block]:
    """What was tested and how, what that assumes, and what it cannot show."""
    parts = _printed(context, ("hypothesis", _hypothesis(context.plan)), ("method", _tests_and_limits(context.plan)))
    return _headed(Heading("Method"), parts)


def _hypothesis(plan: Plan) -> Iterator[Block]:
    restated, alpha = restate(plan), numbers.typed(plan.hypothesis.alpha)
    yield subsection("Estimand and hypothesis")
    yield estimand_table(plan.report.estimand) or NO_ESTIMAND
    if rule := rule_in_force(plan):
        yield led("Missing outcomes.", rule)
    yield led("Null hypothesis (H0).", restated.null)
    yield led("The claim (H1).", f"{restated.alternative} The one-sided significance level α is {alpha}.")
    yield led("Signs.", restated.sign)
    if reason := (plan.report.bound_reason or "").strip():
        first, _, rest = reason.partition("\n")
        yield from (led("Bias bound.", bound_sentence(plan)), led("The reviewer's reason.", first), rest)
    else:
        yield led("Bias bound.", f"{bound_sentence(plan)} The reviewer has given no reason for this bound.")


def _tests_and_limits(plan: Plan) -> Iterator[Block]:
    yield from _headed(subsection("The analysis"), method_paragraphs(plan))
    yield led("Source.", f"{CITATION} What goes beyond that paper is marked as an extension.")
    yield from _headed(subsection("Assumptions"), map(bullet, assumptions(plan)))
    yield from _headed(subsection("Limitations"), map(bullet, limitations(plan)))
    yield Remark(f"The analysis was made with {versions()}.")


def audit(context: ReportContext) -> Iterator[Block]:
    """What it takes to check the review and to repeat it. It is printed only on request."""
    parts = _printed(context, ("plan", plan(context)), ("inputs", _inputs(context)), ("history", _history(context)))
    if blocks := list(parts):
        workings = _printed(context, ("results", _headed(subsection("Workings"), context.account.workings())))
        yield from (Heading("Audit", "appendix"), *workings, *blocks)


def _printed(context: ReportContext, *parts: tuple[Section, Iterable[Block]]) -> Iterator[Block]:
    return (block for key, blocks in parts if key not in context.plan.report.leave_out for block in blocks)


def _headed(heading: Heading, blocks: Iterable[Block]) -> Iterator[Block]:
    """Nothing at all, where there is nothing to head."""
    if content := list(filter(None, blocks)):
        yield from (heading, *content)


LONGEST_LIST = 80  # in characters, on one line
_LIST_OF_VALUES = re.compile(r"\[\n((?:    \S.*,\n)+)\]")


def plan(context: ReportContext) -> Iterator[Block]:
    """The plan as TOML, from which the analysis can be repeated."""
    yield subsection("The plan in full")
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
    if plan.report.request:  # a document of its own
        yield "report.request"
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


def _inputs(context: ReportContext) -> Iterator[Block]:
    files = context.account.inputs
    yield subsection("Inputs, versions and seeds")
    yield from (sources_table(files), hashes_table(files)) if files else ("No data file was read.",)
    if "method" in context.plan.report.leave_out:
        yield f"The analysis was made with {versions()}."
    yield seeds_table(context.findings.results) or "Nothing in this analysis is random, so there is no seed."


def _history(context: ReportContext) -> Iterator[Block]:
    table = context.review.history
    yield subsection("History")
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
