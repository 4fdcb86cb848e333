"""What the reviewer types and picks for the report."""

from collections.abc import Callable
from functools import partial
from typing import get_args

from PySide6.QtWidgets import QWidget

from testtwice.plan.inputs import input_of
from testtwice.plan.schema import AUDIT, Section
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Tabs, column, holding, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ParagraphEdit, Picker, Radios, TextEdit, Tick
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import Text

# Each field's label, placeholder and explanation.
TITLE_BLOCK = {
    "title": ("Title", "The report's title", "The title on page one, and at the foot of every page."),
    "report.application": (
        "Application number",
        "Such as NDA 123456",
        "The application's number, for page one and every header.",
    ),
    "report.product": ("Product", "", "The product's name, for page one and every header."),
    "report.study": ("Study", "", "The sponsor's number or name for the trial, for page one and every header."),
    "report.author": ("Author", "", "Your name, for page one and the first line for a signature."),
    "report.mark": ("Mark on every page", "Such as Draft", "Printed in bold at the top of every page."),
}
ESTIMAND = {
    "treatment": ("Treatment", "The treatment of interest, and what it is compared with."),
    "population": ("Population", "The patients that the clinical question is about."),
    "variable": ("Variable", "What is measured in each patient, and when."),
    "intercurrent_events": ("Intercurrent events", "Such as rescue medication, and the strategy for each."),
    "summary": ("Population-level summary", "How the treatments are compared, such as by a difference in means."),
}
SECTIONS: dict[tuple[Section, ...], str] = {
    ("results",): "Results and challenges",
    ("data",): "Sources and subjects",
    ("matching",): "Choice of external controls",
    ("notes",): "The reviewer's notes",
    ("hypothesis",): "Estimand and hypothesis",
    ("method",): "Method and limitations",
}
APPENDICES: dict[tuple[Section, ...], str] = {AUDIT: "Audit", ("signatures",): "Signatures"}
AUDIT_HOLDS = "The audit appendix has the workings, the plan's text, the inputs' hashes and the history."
REQUEST = "The questions to send to the sponsor. A blank line parts two questions, and evidence goes beneath each."
DRAFTED = "Drafted from what the review found. Edit it freely: a blank line parts two questions."
NOTHING_FOUND = "The review found nothing to ask about. You can write your own: a blank line parts two questions."
EDITED = "This is your own wording, which no longer follows the analysis. Check its numbers before you send it."
CONCLUSION = "What you conclude from this review, in a few sentences. It is printed on page one, as you type it."
OF_THE_PRIMARY = "The report gives the estimand of the primary analysis. Open that analysis to change it."
SUBJECTS = "Adds the matched pairs, and any filter or caution that names a subject. Without it, no subject is named."


def conclusion_form(study: StudyModel) -> Form:
    """The one conclusion of the whole study."""
    form, typed = Form(study), ParagraphEdit(CONCLUSION, lines=4)

    def write(text: str | None) -> None:
        study.change(lambda editor: editor.set_conclusion(text or "", typed.gesture))

    form.add("Your conclusion", "conclusion", typed, CONCLUSION, lambda: study.whole.conclusion, write)
    return form


class ReportSettings(Tabs):
    """Tabs for the title block, the estimand, the sections to print, and the questions for the sponsor."""

    def __init__(self, study: StudyModel, export_request: Callable[[], None]) -> None:
        super().__init__("report settings", "The report's settings")
        self._study = study
        title, self._estimand, self._extent = Form(study, columns=2), Form(study), Form(study, columns=2)
        self._sections, self._appendices = Form(study, theme.TIGHT), Form(study, theme.TIGHT)
        self._forms = title, self._estimand, self._extent, self._sections, self._appendices
        for key, (label, placeholder, explanation) in TITLE_BLOCK.items():
            title.add(label, key, TextEdit(placeholder), explanation, wide=key == "title")
        papers = Picker([("Letter", "letter"), ("A4", "a4")])
        title.add("Paper", "report.paper", papers, "Letter is for the FDA, and A4 for most other agencies.")
        for key, (label, explanation) in ESTIMAND.items():
            self._estimand.add(label, f"report.estimand.{key}", ParagraphEdit(explanation), explanation)
        length = Radios([("The full report", False), ("The one-page summary", True)])
        self._extent.add("Length", "report.summary_only", length, "The summary is the full report's first page.")
        ids = Tick("Show ids and values")
        self._extent.add("Subjects", "report.show_subjects", ids, SUBJECTS, shown=lambda: self._has("matching"))
        self._add_ticks(self._sections, "Sections", SECTIONS)
        self._add_ticks(self._appendices, "Appendices", APPENDICES)
        parts = holding(
            row((column(self._sections, STRETCH), 1), (column(self._appendices, STRETCH), 1), spacing=theme.GAP)
        )
        always = Text(f"The summary and the cautions are always printed. {AUDIT_HOLDS}", tone="muted")
        open_primary = button("open primary", "Open the primary analysis", self._open_primary)
        self._elsewhere = holding(column(Text(OF_THE_PRIMARY), row(open_primary, STRETCH)))
        pages: dict[str, list[QWidget]] = {
            "Title block": [title],
            "Estimand": [self._estimand, self._elsewhere],
            "Sections": [self._extent, parts, always],
        }
        for name, widgets in pages.items():
            self.add(scrolling(column(*widgets, STRETCH, spacing=theme.GAP)), name)
        self._draft: str | None = None  # until the report has been made
        self._request, self._about_request = Form(study), Text(tone="muted")
        self._wording = ParagraphEdit(lines=9)
        self._request.add(
            "Questions for the sponsor", "report.request", self._wording, REQUEST, self._shown, self._reword
        )
        self._send = button("export request", "Export the questions…", export_request)
        self._redraft = button("draft again", "Draft again", lambda: study.edit("report.request", None), "link")
        actions = row(self._send, self._redraft, STRETCH)
        self.add(scrolling(column(actions, self._request, self._about_request, STRETCH)), "Questions")
        self._reportable = False

    def show_draft(self, draft: str | None) -> None:
        self._draft = draft
        self._refresh_request()

    def _shown(self) -> str | None:
        return self._study.plan.report.request or self._draft

    def _reword(self, text: str | None) -> None:
        self._study.edit("report.request", None if text == self._draft else text)

    def _refresh_request(self) -> None:
        edited = bool(self._study.plan.report.request)
        self._request.refresh()
        self._request.setEnabled(edited or self._draft is not None)
        self._about_request.say(EDITED if edited else NOTHING_FOUND if self._draft == "" else DRAFTED, "muted")
        self._send.setEnabled(self._reportable and bool(self._shown()))
        self._redraft.setVisible(edited)

    def refresh(self, reportable: bool) -> None:
        self._reportable = reportable
        self._refresh_request()
        whole = self._study.whole
        plan = whole.analyses[whole.leading].plan
        self._estimand.setVisible(whole.leading == whole.current)
        self._elsewhere.setVisible(whole.leading != whole.current)
        for form in self._forms:
            form.refresh()
        for form in (self._sections, self._appendices):
            form.setDisabled(plan.report.summary_only)

    def _has(self, section: Section) -> bool:
        """Whether a report of the leading analysis could hold this section."""
        whole = self._study.whole
        given = input_of(whole.analyses[whole.leading].plan)
        return {"data": given.observed, "matching": given.has_subjects}.get(section, True)

    def _open_primary(self) -> None:
        self._study.change(lambda editor: editor.select(editor.study.leading))

    def _add_ticks(self, form: Form, caption: str, parts: dict[tuple[Section, ...], str]) -> None:
        for place, (sections, name) in enumerate(parts.items()):
            tick = form.add(
                "" if place else caption,
                f"report:{sections[0]}",
                Tick(name),
                "Untick it to leave this part out of the report.",
                read=partial(self._is_included, sections),
                write=partial(self._include, sections),
                shown=partial(self._has, sections[0]),
            )
            tick.setAccessibleName(name)

    def _is_included(self, sections: tuple[Section, ...]) -> bool:
        return not set(sections) <= set(self._study.plan.report.leave_out)

    def _include(self, sections: tuple[Section, ...], included: bool) -> None:
        out = set(self._study.plan.report.leave_out)
        out = out - set(sections) if included else out | set(sections)
        self._study.edit("report.leave_out", tuple(each for each in get_args(Section) if each in out))
