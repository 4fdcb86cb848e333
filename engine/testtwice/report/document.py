"""The report: what it says, in order, as a PDF or for Word. And the request to the sponsor."""

import datetime
import re
from dataclasses import dataclass, replace

from testtwice.analysis.disclosing import disclosure_of, recorded_of
from testtwice.analysis.findings import AnyFindings
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress, unwatched
from testtwice.core.wording import abridged
from testtwice.data.table import Tables
from testtwice.display.shapes import Figure
from testtwice.exhibits.request import draft_request
from testtwice.exhibits.study.review import review_of
from testtwice.plan.files import plan_text
from testtwice.report.blocks import Block, Numbered, ReportDocument, TitlePanel, texts_in
from testtwice.report.content import sections
from testtwice.report.content.context import ReportContext
from testtwice.report.content.summary import summaries
from testtwice.report.pdf.pages import finished, pdf_of
from testtwice.report.pdf.typography import font_warnings
from testtwice.study.analyses import Analysis, Study

NOTHING_TO_ASK = "The review found nothing to ask the sponsor about. Write your own questions in the Report step first."


@dataclass(frozen=True)
class Rendered:
    """A finished PDF, and what the reviewer should be told about it."""

    pdf: bytes
    warnings: tuple[str, ...]  # about characters that no font has


def report_pdf(findings: AnyFindings, study: Study | None = None, date: datetime.date | None = None) -> bytes:
    """For a caller that wants only the PDF."""
    return pdf_report(context_of(findings, study, date)).pdf


def context_of(
    findings: AnyFindings,
    study: Study | None = None,
    date: datetime.date | None = None,
    progress: Progress = unwatched,
    tables: Tables | None = None,
) -> ReportContext:
    """What may be disclosed, from which the PDF, the Word file and the request are all written.

    The findings are of the current analysis of `study`, and `date` is today by default. `tables` are any data files
    that are open already. They are searched for what would name a subject, unless the plan asks to show subjects.
    """
    study, date = study or Study.of(findings.plan), date or datetime.date.today()
    if findings.plan.report.show_subjects:
        return ReportContext(findings, review_of(study), date)
    reported = Analysis("", findings.plan, recorded=recorded_of(findings))  # the study may hold earlier results
    disclosure = disclosure_of(study.adding(reported), tables or Tables(), progress)
    shown = disclosure.of(findings.without_subjects())
    withheld = plan_text(shown.plan, None) != plan_text(findings.plan, None)
    return ReportContext(shown, review_of(study, disclosure), date, withheld)


def word_report(context: ReportContext, progress: Progress = unwatched) -> tuple[bytes, tuple[str, ...]]:
    """The same report for Word, with any warnings. Only its figures are limited to the PDF's fonts."""
    from testtwice.report.word import docx_of  # late, since most reports are only ever a PDF

    document = _document(context)
    blocks = (*document.summaries[0].page, *document.body)
    warnings = font_warnings(texts_in(tuple(block for block in blocks if isinstance(block, Figure))))
    return docx_of(document, context.plan.report.paper, context.date, progress), warnings


def word_request(context: ReportContext, progress: Progress = unwatched) -> bytes:
    """The questions for the sponsor, as the reviewer has worded them, or else as they are drafted."""
    from testtwice.report.word import docx_of

    settings = context.plan.report
    text = (settings.request or draft_request(context.findings)).strip()
    if not text:
        raise refusal("report.request", NOTHING_TO_ASK)
    items = (item.strip().splitlines() for item in re.split(r"\n\s*\n", text))
    title = "Information request"
    body: list[Block] = [TitlePanel(title, context.facts), *(Numbered(first, tuple(rest)) for first, *rest in items)]
    footer = f"{context.account.caveat} {title}".strip()
    document = ReportDocument(title, settings.author or "", settings.mark or "", "", footer, (), tuple(body))
    return docx_of(document, settings.paper, context.date, progress)


def pdf_report(context: ReportContext, progress: Progress = unwatched) -> Rendered:
    document = _document(context)
    if warnings := font_warnings(texts_in(document)):
        document = _document(replace(context, font_warnings=warnings))
    content = pdf_of(document, context.plan.report.paper, progress)
    return Rendered(finished(content, document.title, document.author, context.date), warnings)


def _document(context: ReportContext) -> ReportDocument:
    settings = context.plan.report
    standing = "" if context.review.standing == "not locked" else f"{context.review.standing.capitalize()} analysis"
    names = (abridged(name, 40) for name in (settings.application, settings.product, settings.study) if name)
    return ReportDocument(
        title=context.title,
        author=settings.author or "",
        mark=settings.mark or "",
        header="  ·  ".join(filter(None, (*names, standing))),
        footer=f"{context.account.caveat} {context.title}".strip(),
        summaries=summaries(context),
        body=() if settings.summary_only else tuple(sections.body(context)),
    )
