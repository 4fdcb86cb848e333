"""The engine calls that write a report, a table or a figure. Those that draw run in the worker, as PDFium must."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

from testtwice.analysis.analysed_data import content_for
from testtwice.analysis.disclosing import disclosure_of
from testtwice.analysis.findings import AnyFindings
from testtwice.analysis.road import analyse
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import Progress
from testtwice.core.saving import save_files
from testtwice.display.shapes import Figure, Table
from testtwice.exhibits.exporting import table_csv
from testtwice.exhibits.request import draft_request
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Study

ImageKind = Literal["png", "svg"]
ReportKind = Literal["pdf", "docx", "request"]
Exhibit = TypeVar("Exhibit", Table, Figure)


@dataclass(frozen=True)
class Preview:
    """A report that has been made, but not saved."""

    pdf: bytes
    pages: int
    shape: float  # a page's height over its width
    warnings: tuple[str, ...]
    request: str  # the questions for the sponsor, as they are drafted


@dataclass(frozen=True)
class Picture:
    """A figure as an image file's bytes."""

    content: bytes
    warnings: tuple[str, ...]


def findings_of(workspace: Workspace, plan: Plan, progress: Progress) -> AnyFindings:
    """Of an analysis that is not on screen, and so apart from the workspace, which keeps the stages of that one."""
    return analyse(plan, progress, hold=False)  # it is the primary one, whose results the study holds


def preview_report(workspace: Workspace, findings: AnyFindings, study: Study, progress: Progress) -> Preview:
    progress("Writing the report", None)
    # Imported late, here and below: the window's own process never needs the PDF libraries.
    from testtwice.report.document import context_of, pdf_report
    from testtwice.report.pdf.images import page_sizes

    context = context_of(findings, study, progress=progress, tables=workspace.tables)
    report = pdf_report(context, progress)
    sizes = page_sizes(report.pdf)
    # An edited draft is kept as typed text, in which a subject's value would no longer be marked as private.
    request = draft_request(
        context.findings.without_subjects() if findings.plan.report.show_subjects else context.findings
    )
    return Preview(report.pdf, len(sizes), sizes[0][1] / sizes[0][0], report.warnings, request)


def draw_pages(
    workspace: Workspace, pdf: bytes, indexes: list[int], width: int, progress: Progress
) -> dict[int, bytes]:
    progress("Drawing the pages", None)
    from testtwice.report.pdf.images import page_images

    return page_images(pdf, indexes, width)


def export_report(
    workspace: Workspace,
    findings: AnyFindings,
    study: Study,
    kind: ReportKind,
    target: Path,
    protected: list[Path],
    progress: Progress,
) -> None:
    """From the findings that the pages on screen were made of, so that the file cannot differ from them."""
    progress("Writing the report", None)
    from testtwice.report.document import context_of, pdf_report, word_report, word_request

    context = context_of(findings, study, progress=progress, tables=workspace.tables)
    if kind == "pdf":
        content = pdf_report(context, progress).pdf
    else:
        content = word_report(context, progress)[0] if kind == "docx" else word_request(context, progress)
    progress("Saving the report", None)
    save_files({target: content}, protected)


def disclosed(
    workspace: Workspace, study: Study, exhibit: Exhibit, source: str, progress: Progress
) -> tuple[Exhibit, str]:
    """A table or a figure, and the line that says where it is from, as they may leave the window."""
    if study.title_block.show_subjects:
        return exhibit, source
    disclosure = disclosure_of(study, workspace.tables, progress)
    asked_for = isinstance(exhibit, Table) and exhibit.lists_subjects
    return exhibit if asked_for else disclosure.of(exhibit), disclosure.text(source)


def draw_figure(workspace: Workspace, figure: Figure, kind: ImageKind, source: str, progress: Progress) -> Picture:
    progress("Drawing the figure", None)
    from testtwice.report.blocks import texts_in
    from testtwice.report.pdf.images import figure_image
    from testtwice.report.pdf.typography import font_warnings

    return Picture(figure_image(figure, kind, source), font_warnings(texts_in((figure, source))))


def export_figure(
    workspace: Workspace,
    figure: Figure,
    kind: ImageKind,
    source: str,
    target: Path,
    protected: list[Path],
    progress: Progress,
) -> tuple[str, ...]:
    """Gives any warnings."""
    picture = draw_figure(workspace, figure, kind, source, progress)
    save_files({target: picture.content}, protected)
    return picture.warnings


def export_csv(table: Table, target: Path, protected: list[Path]) -> None:
    save_files({target: table_csv(table)}, protected)


def analysed_data(workspace: Workspace, plan: Plan, target: Path, folder: Path, progress: Progress) -> bytes:
    """The window saves it. A worker that was ended while saving would leave patient data beside the target."""
    variables = workspace.analysed_data(plan, progress)
    progress("Writing the analysed data", None)
    return content_for(target, variables, folder)


def save(content: bytes, target: Path, protected: list[Path], progress: Progress) -> None:
    save_files({target: content}, protected)
