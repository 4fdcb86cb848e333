"""The report: what it says, in order, as a PDF."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from testtwice.analysis.findings import AnyFindings
from testtwice.core.progress import Progress, unwatched
from testtwice.core.wording import abridged
from testtwice.data.table import Tables
from testtwice.plan.schema import Section
from testtwice.report.blocks import Block, ReportDocument, texts_in
from testtwice.report.content import sections
from testtwice.report.content.context import ReportContext
from testtwice.report.content.sections import history, inputs, plan, signatures, subject_listing
from testtwice.report.content.summary import summaries
from testtwice.report.pdf.pages import finished, pdf_of
from testtwice.report.pdf.typography import font_warnings
from testtwice.study.analyses import Study

# What has no key cannot be left out.
PARTS: tuple[tuple[Section | None, Callable[[ReportContext], Iterator[Block]]], ...] = (
    ("hypothesis", sections.hypothesis),
    ("data", sections.data),
    ("matching", sections.controls),
    ("results", sections.results),
    ("results", sections.challenges),
    ("results", sections.other_analyses),
    (None, sections.cautions),
    ("notes", sections.notes),
    ("method", sections.method_and_limits),
    ("plan", plan),
    ("inputs", inputs),
    ("history", history),
    (None, subject_listing),
    ("signatures", signatures),
)


@dataclass(frozen=True)
class Rendered:
    """A finished PDF, and what the reviewer should be told about it."""

    pdf: bytes
    warnings: tuple[str, ...]  # about characters that no font has


def report_pdf(findings: AnyFindings, study: Study | None = None, date: datetime.date | None = None) -> bytes:
    """As `make_report`, for a caller that wants only the PDF."""
    return make_report(findings, study, date).pdf


def make_report(
    findings: AnyFindings,
    study: Study | None = None,
    date: datetime.date | None = None,
    progress: Progress = unwatched,
    tables: Tables | None = None,
) -> Rendered:
    """The report of these findings. They are of the current analysis of `study`, and `date` is today by default.

    `tables` are any data files that are open already, which are searched for what would name a subject.
    """
    context = ReportContext.of(findings, study, date or datetime.date.today(), tables or Tables(), progress)
    document = _document(context)
    if warnings := font_warnings(texts_in(document)):
        document = _document(replace(context, font_warnings=warnings))
    content = pdf_of(document, context.plan.report.paper, progress)
    return Rendered(finished(content, document.title, document.author, context.date), warnings)


def _document(context: ReportContext) -> ReportDocument:
    settings = context.plan.report
    parts = () if settings.summary_only else (part for key, part in PARTS if key not in settings.leave_out)
    standing = "" if context.review.standing == "not locked" else f"{context.review.standing.capitalize()} analysis"
    names = (abridged(name, 40) for name in (settings.application, settings.product, settings.study) if name)
    return ReportDocument(
        title=context.title,
        author=settings.author or "",
        mark=settings.mark or "",
        header="  ·  ".join(filter(None, (*names, standing))),
        footer=f"{context.account.caveat} {context.title}".strip(),
        summaries=summaries(context),
        body=tuple(block for part in parts for block in part(context)),
    )
