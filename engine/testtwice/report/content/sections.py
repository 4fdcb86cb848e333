"""The report's sections and appendices, after page one."""

import re
from collections.abc import Container, Iterable, Iterator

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
from testtwice.plan.schema import Plan
from testtwice.report.blocks import Block, Heading, Listing, Remark, Signatures, bullet, headed, led, subsection
from testtwice.report.content.context import ReportContext
from testtwice.scales.effect import EffectScale

CAUTIONS, WHOLE_STUDY = "Cautions and notes", "The whole study"
LEADS = {Severity.GRAVE: "Warning.", Severity.SERIOUS: "Caution.", Severity.NOTE: "Note."}


def lead_of(caution: Caution) -> str:
    """The word that opens a caution, by its severity."""
    return LEADS[caution.severity]


def body(context: ReportContext) -> Iterator[Block]:
    """The sections in order, without those that the reviewer leaves out."""
    account, review, plan, omitted = context.account, context.review, context.plan, context.plan.report.leave_out
    if review.claims:  # a family's claims come first, and page one points to them
        yield from _whole_study(context)
    if "results" not in omitted:
        analysis = f"Analysis: {review.label}. " if review.belongs_to_a_study else ""
        yield from (Heading("Results"), Remark(f"{analysis}Population: {account.population}."))
        yield review.standing_sentence if review.belongs_to_a_study else None
        yield from account.results
        yield from headed(Heading("Challenges to the claim"), account.challenges)
        if not review.claims:
            yield from _whole_study(context)
    if "data" not in omitted:
        yield from headed(Heading("The sources side by side"), account.sources)
        yield from headed(Heading("Who is analysed"), account.flow)
    yield from headed(Heading("Baseline"), _printed(omitted, data=account.baseline, matching=account.controls))
    yield from _cautions(context)
    yield from headed(Heading("The reviewer's notes"), _printed(omitted, notes=_notes(context)))
    method = _printed(omitted, hypothesis=_hypothesis(plan), method=_tests_and_limits(plan))
    yield from headed(Heading("Method"), method)
    if audit := _printed(omitted, plan=plan_in_full(context), inputs=_inputs(context), history=_history(context)):
        workings = _printed(omitted, results=headed(subsection("Workings"), account.workings))
        yield from (Heading("Audit", "appendix"), *workings, *audit)
    if plan.report.show_subjects and account.pairs and account.pairs.rows:
        yield from (Heading("Matched pairs", "appendix"), account.pairs)
    if "signatures" not in omitted:
        yield Heading("Signatures", "appendix")
        yield Signatures((("Author", plan.report.author or ""), ("Second reviewer", ""), ("Approver", "")))


def _printed(omitted: Container[str], **parts: Iterable[Block]) -> list[Block]:
    """Each part is given by the name under which the plan can leave it out."""
    return [block for name, blocks in parts.items() if name not in omitted for block in blocks]


def _whole_study(context: ReportContext) -> Iterator[Block]:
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


def _cautions(context: ReportContext) -> Iterator[Block]:
    """Every caution in full, those that the reviewer accepted with their reasons, and the notes on the result."""
    yield Heading(CAUTIONS)
    yield from (led(lead_of(each), str(each)) for each in context.cautions if not context.review.reason_for(each))
    yield context.review.acknowledged(context.account.cautions)
    if not context.cautions:
        yield "The checks of the data and the settings raised no caution."
    yield from headed(subsection("Reading the result"), map(bullet, context.account.notes))


def _notes(context: ReportContext) -> Iterator[Block]:
    """What the reviewer typed about each analysis, if anything."""
    for analysis, text in context.review.notes:
        first, _, rest = text.strip().partition("\n")
        yield from (led(f"On {analysis}.", first), rest)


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
    yield from headed(subsection("The analysis"), method_paragraphs(plan))
    yield led("Source.", f"{CITATION} What goes beyond that paper is marked as an extension.")
    yield from headed(subsection("Assumptions"), map(bullet, assumptions(plan)))
    yield from headed(subsection("Limitations"), map(bullet, limitations(plan)))
    yield Remark(f"The analysis was made with {versions()}.")


LONGEST_LIST = 80  # in characters, on one line
_LIST_OF_VALUES = re.compile(r"\[\n((?:    \S.*,\n)+)\]")


def plan_in_full(context: ReportContext) -> Iterator[Block]:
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
