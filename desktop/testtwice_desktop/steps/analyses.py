"""The Analyses step: naming, locking and comparing a study's analyses, its family of claims, and its new data."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from testtwice.core.errors import InputError
from testtwice.exhibits.study.claims import KEY, Summarised, claims_exhibit, cut_exhibit
from testtwice.exhibits.study.comparison import compare
from testtwice.exhibits.study.review import STANDING_SENTENCES, history_table
from testtwice.study.analyses import Study
from testtwice.study.editing import Editor
from testtwice_desktop.plots.figure_view import CaptionedFigure
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import Tabs, column, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ParagraphEdit, TextEdit
from testtwice_desktop.widgets.explanations import described, explain
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.step import Step, settings_panel
from testtwice_desktop.widgets.study_dialogs import ClaimsDialog, NewDataDialog, ask_to_lock, ask_to_unlock
from testtwice_desktop.widgets.table_view import TableView


class _SummarisedView(QWidget):
    """A table under the sentences that say what it comes to."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._summary, self.table = named(f"{name}:summary", Text()), TableView(name, wrap=True, titled=False)
        self.setLayout(column(self._summary, (self.table, 1)))

    def show_exhibit(self, exhibit: Summarised | None) -> None:
        self._summary.say(exhibit.summary if exhibit else "")
        self.table.show_table(exhibit.table if exhibit else None)


class AnalysesStep(Step):
    """Names, duplicates, locks and compares the study's analyses."""

    title = "Analyses"
    manual = "study.md"
    sections = (KEY,)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._drawn: Study | None = None
        self._name, self._refusal = TextEdit(), named("analysis name:problem", Text())
        self._name.chosen.connect(
            lambda name: self._change(lambda editor: editor.rename(name or "", self._name.gesture))
        )
        self._name.editingFinished.connect(self.refresh)
        self._notes = ParagraphEdit("Why this analysis was made, and what it shows.", lines=3)
        self._notes.chosen.connect(
            lambda notes: self._change(lambda editor: editor.set_notes(notes or "", self._notes.gesture))
        )
        described("analysis name", "The analysis's name", self._name)
        described("analysis notes", "Notes on this analysis", self._notes)
        duplicate = button("duplicate", "Duplicate", self._duplicate)
        self._delete = button("delete", "Delete", lambda: self._change(Editor.delete))
        self._lock = button("lock", "Lock as primary…", lambda: ask_to_lock(self, study), "primary")
        self._unlock = button("unlock", "Unlock the primary…", lambda: ask_to_unlock(self, study))
        self._standing = note()
        self._family = button("several claims", "", lambda: ClaimsDialog(self, study).open())
        self._replace = button("replace dataset", "Replace a dataset…", lambda: NewDataDialog(self, study).open())
        explain(self._family, "Test several doses or endpoints together, with allowance for their number.")
        explain(self._replace, "Move every analysis to a new data cut, and see what it changes.")
        settings = settings_panel(
            column(caption("This analysis"), self._name, self._refusal, spacing=theme.TIGHT),
            row((duplicate, 1), (self._delete, 1)),
            column(caption("Notes"), self._notes, spacing=theme.TIGHT),
            column(self._lock, self._unlock, self._standing),
            column(caption("The whole study"), self._family, self._replace, spacing=theme.TIGHT),
            letters=27,
        )
        self._forest, self._results = CaptionedFigure("forest"), TableView("comparison", most_rows=5)
        self._settings = TableView("differences", wrap=True, titled=False)
        self._history = TableView("history", wrap=True, titled=False)
        self._claims, self._cut = _SummarisedView("claims"), _SummarisedView("new data")
        self._claims.table.view.activated.connect(lambda index: self._open_claim(index.row()))
        self._views = views = Tabs("study views", "Views of the study")
        views.add(self._claims, "Claims", self._claims.table.tools)
        views.add(self._cut, "New data", self._cut.table.tools)
        views.add(scrolling(column((self._forest, 1), self._results)), "Compare", self._forest.tools)
        views.add(self._settings, "Settings that differ", self._settings.tools)
        views.add(self._history, "History", self._history.tools)
        self.setLayout(row(settings, (views, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        whole = self.study.whole
        if not (self._name.hasFocus() and self._refusal.text()):  # a name that was refused is still being mended
            self._name.show_value(whole.analysis.name)
            self._refusal.say("")
        self._notes.show_value(whole.analysis.notes)
        self._delete.setEnabled(len(whole.analyses) > 1 and not whole.analysis.locked)
        self._lock.setVisible(whole.primary is None)
        self._lock.setEnabled(self.study.findings is not None)
        self._unlock.setVisible(whole.primary is not None)
        self._standing.say(STANDING_SENTENCES[whole.standing(whole.analysis)])
        self._family.setText("Change the claims…" if whole.family else "Test several claims…")
        self._family.setVisible(self.study.plan.design is None)
        self._family.setDisabled(self.study.outdated)
        if whole is not self._drawn:
            self._replace.setVisible(bool(whole.datasets))
            self._show_whole_study(whole, self._drawn)
            self._drawn, comparison = whole, compare(whole)
            self._forest.show_figure(comparison.forest, "The intervals show here once an analysis has test results.")
            self._results.show_table(comparison.results if comparison.forest else None)
            self._settings.show_table(comparison.settings)
            self._history.show_table(history_table(reversed(whole.history)))

    def _show_whole_study(self, whole: Study, before: Study | None) -> None:
        """A tab comes to the front when there is something new in it."""
        new_cut = before is not None and len(whole.cuts) > len(before.cuts)
        new_family = before is None or (whole.family, whole.multiplicity) != (before.family, before.multiplicity)
        if claims := claims_exhibit(whole):
            is_open = tuple(rank for rank, at in enumerate(whole.family) if at == whole.current)
            claims = Summarised(
                f"{claims.summary} Double-click a claim to open it.", replace(claims.table, strong_rows=is_open)
            )
        pages = (self._claims, claims, new_family), (self._cut, cut_exhibit(whole), new_cut)
        for view, exhibit, is_new in pages:
            view.show_exhibit(exhibit)
            self._views.offer(view, exhibit is not None)
            if exhibit and is_new:
                self._views.turn_to(view)

    def _open_claim(self, rank: int) -> None:
        self._change(lambda editor: editor.select(editor.study.family[rank]))

    def _duplicate(self) -> None:
        self._change(lambda editor: editor.duplicate(editor.free_name("Copy")))
        self._name.setFocus()
        self._name.selectAll()

    def _change(self, act: Callable[[Editor], None]) -> None:
        self._refusal.say("")
        try:
            self.study.change(act)
        except InputError as error:
            self._refusal.report(error.problems)
