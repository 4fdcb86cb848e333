"""Page one, in full and in ever shorter forms, so that one of them fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from testtwice.core.cautions import Caution, Severity
from testtwice.core.wording import abridged, counted
from testtwice.display.shapes import Figure, Statement, Table
from testtwice.outcomes.endpoint import endpoint_of
from testtwice.outcomes.registry import model_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Plan
from testtwice.report.blocks import Block, Heading, KeyNumbers, PageOne, Prose, Remark, TitlePanel, VerdictPanel, led
from testtwice.report.content.account import Account
from testtwice.report.content.context import ReportContext
from testtwice.report.content.sections import CAUTIONS, WHOLE_STUDY, lead_of

CONCLUSION = "The reviewer's conclusion"
MOST_CAUTIONS = 8
FEWEST_BESIDE_FIGURE = 1  # cautions: sooner than show fewer, or lose a grave one, the figure goes overleaf
# Notes that belong on page one all the same: an even loss of outcomes is still a loss, and a gap still a gap.
NOTES_THAT_MATTER = ("large-gap", "missing-outcomes", "imputed-outcomes")


@dataclass(frozen=True)
class _Form:
    """How much of each thing page one shows."""

    cautions: int
    explained: Severity | None = Severity.NOTE  # the lightest caution that keeps its detail
    benchmarks: bool = True
    terms: bool = True  # whether each large number keeps its explanation
    details: bool = True  # what the challenges found, and what the sponsor's method risks
    notes: bool = True  # beneath the table and the figure, or else overleaf, with the verdict in smaller type
    figure: bool = True
    longest_name: int = 400
    longest_conclusion: int = 3000
    paragraphs: bool = True  # whether the conclusion keeps them


def summaries(context: ReportContext) -> tuple[PageOne, ...]:
    """The forms of page one, the fullest first."""

    @cache
    def account(longest_name: int) -> Account:
        plan = _with_short_names(context.plan, longest_name)
        if plan is context.plan:
            return context.account
        return replace(context, findings=replace(context.findings, plan=plan)).account

    # A warning that the reviewer has overruled is only a note, but the director should know of it.
    kinds = (*NOTES_THAT_MATTER, *(answer.kind for answer in context.plan.answers if not answer.mended))
    own = (each for each in context.cautions if each not in context.review.cautions)
    cautions = [each for each in own if each.severity < Severity.NOTE or each.kind in kinds]
    return tuple(_summary(context, account(form.longest_name), cautions, form) for form in _forms(cautions))


def _forms(cautions: Sequence[Caution]) -> Iterator[_Form]:
    """Explanations go first, then long names and the lighter cautions, then the figure, and grave cautions last."""
    count = min(len(cautions), MOST_CAUTIONS)
    form = _Form(count)
    yield form
    yield (form := replace(form, explained=Severity.GRAVE))
    yield (form := replace(form, terms=False))
    yield (form := replace(form, notes=False))
    yield (form := replace(form, benchmarks=False))
    yield (form := replace(form, explained=None, longest_name=48, paragraphs=False))
    yield (form := replace(form, longest_conclusion=400))
    yield (form := replace(form, details=False))
    grave = sum(each.severity is Severity.GRAVE for each in cautions)
    for fewer in range(count - 1, max(grave, FEWEST_BESIDE_FIGURE) - 1, -1):
        yield replace(form, cautions=fewer)
    yield _Form(count, Severity.GRAVE, figure=False, longest_name=48)
    yield (form := replace(form, figure=False))
    for fewer in range(count, -1, -1):
        yield replace(form, cautions=fewer, longest_name=16, longest_conclusion=160)


def _summary(context: ReportContext, account: Account, cautions: Sequence[Caution], form: _Form) -> PageOne:
    conclusion = context.review.conclusion.strip()
    on_one_page = " ".join(conclusion.split())
    cut = len(on_one_page) > form.longest_conclusion
    exploratory = context.review.exploratory_warning
    page: list[Block] = [_title_block(context, account.question, form.longest_name)]
    overleaf: list[Block] = []
    if cut:
        shortened = abridged(on_one_page, form.longest_conclusion)
        page.append(_pointing(context, f"{CONCLUSION}.", f"{shortened} For the rest, see", CONCLUSION))
        overleaf += [Heading(CONCLUSION), conclusion]
    elif conclusion:
        first, _, rest = (conclusion if form.paragraphs else on_one_page).partition("\n")
        page += [led(f"{CONCLUSION}.", first), rest]
    if claims := context.review.claims:
        text = f"{claims.summary} The rest of this page is about one analysis. For the others, see"
        page.append(_pointing(context, "The claims.", text, WHOLE_STUDY))
    # What the family or a newer cut does to this verdict is said before it, however crowded the page.
    page += (led(lead_of(each), str(each.headline)) for each in context.review.cautions)
    page.append(Prose((Statement(exploratory, "alarm"),)) if exploratory else None)
    page += (_in_form(block, form) for block in account.answer)
    if form.figure:
        page.append(account.figure if form.benchmarks else _without_benchmarks(account.figure))
    else:
        overleaf += [Heading("The main figure"), account.figure]
    if not form.notes:
        notes = [(each.title, each.note) for each in page if isinstance(each, Table)]
        notes += [(each.title, each.caption) for each in page if isinstance(each, Figure)]
        overleaf[:0] = (Remark(f"Note to “{title}”, on page one. {note}") for title, note in notes if note)
        page = list(map(_without_note, page))
    page.append(account.details if form.details else None)
    page += _cautions(context, cautions, form)
    if context.review.others and not claims:
        page.append(Remark(context.review.others))
    return PageOne(tuple(page), () if context.plan.report.summary_only else tuple(overleaf))


def _title_block(context: ReportContext, question: str, longest: int) -> TitlePanel:
    facts = [(name, abridged(value, longest)) for name, value in context.facts]
    review = context.review
    if review.belongs_to_a_study:
        facts.append(("Analysis", replace(review, name=abridged(review.name, min(longest, 48))).label))
    facts.append(("Measure", model_of(context.plan.model).declaration.measure_title))
    return TitlePanel(abridged(context.title, 3 * longest), tuple(facts), question)


def _without_note(block: Block) -> Block:
    if isinstance(block, Table):
        return replace(block, note="")
    return replace(block, caption="") if isinstance(block, Figure) else block


def _in_form(block: Block, form: _Form) -> Block:
    if isinstance(block, KeyNumbers) and not form.terms:
        return KeyNumbers(tuple(replace(number, explanation="") for number in block.numbers))
    if isinstance(block, VerdictPanel):
        statements = tuple(each for each in block.statements if form.details or not each.detail)
        return replace(block, statements=statements, large=form.notes)
    return block


def _without_benchmarks(figure: Figure) -> Figure:
    """The table of the evidence of bias has them all."""
    if figure.beneath is None or not (strong := tuple(row for row in figure.beneath.rows if row.strong)):
        return figure
    return replace(figure, beneath=replace(figure.beneath, rows=strong))


def _cautions(context: ReportContext, cautions: Sequence[Caution], form: _Form) -> Iterator[Block]:
    for caution in cautions[: form.cautions]:
        headline = abridged(str(caution.headline), max(6 * form.longest_name, 200))
        if context.review.reason_for(caution):
            yield _pointing(context, lead_of(caution), f"{headline} The reviewer acknowledges it: see", CAUTIONS)
        elif form.explained is not None and caution.severity <= form.explained:
            yield led(lead_of(caution), str(caution))
        else:
            yield led(lead_of(caution), headline)
    if hidden := len(cautions) - form.cautions:
        yield _pointing(context, f"{counted(hidden, 'more caution' if form.cautions else 'caution')}:", "see", CAUTIONS)


def _pointing(context: ReportContext, lead: str, text: str, heading: str) -> Prose:
    """Text that ends by naming the section that has the rest."""
    if context.plan.report.summary_only:
        return led(lead, f"{text} the full report.")
    return replace(led(lead, text), link=(f"{heading}.", heading))


def _with_short_names(plan: Plan, longest: int) -> Plan:
    for key, text, most in (
        ("endpoint", endpoint_of(plan), 2 * longest),
        ("units", plan.hypothesis.units or "", max(longest // 2, 12)),
    ):
        if len(text) > most:
            plan = with_value(plan, f"hypothesis.{key}", abridged(text, most))
    return plan
