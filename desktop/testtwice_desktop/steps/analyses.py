"""The Analyses step: naming, duplicating, locking and comparing a study's analyses."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from testtwice.core.errors import InputError
from testtwice.core.wording import quoted
from testtwice.exhibits.sponsor import analyses_to_lock
from testtwice.exhibits.study.comparison import compare
from testtwice.exhibits.study.review import LOCK_IS_NOT_PRESPECIFICATION, STANDING_SENTENCES, history_table
from testtwice.study.editing import Editor
from testtwice_desktop.plots.figure_view import CaptionedFigure
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import Tabs, column, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ParagraphEdit, Picker, TextEdit
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.step import Step, settings_panel
from testtwice_desktop.widgets.table_view import TableView
from testtwice_desktop.widgets.theme import set_look


class _Question(QDialog):
    def __init__(self, parent: QWidget, verb: str, about: str, question: str, field: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(verb)
        field.setAccessibleName(question)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel, self)
        self.confirm = named("confirm", buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole))
        set_look(self.confirm, look="primary")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self.deleteLater)
        self.setLayout(column(Text(about), Text(question, bold=True), field, buttons, spacing=12, margin=16))
        width = 64 * self.fontMetrics().horizontalAdvance("n")
        self.setFixedSize(width, self.heightForWidth(width))


def ask_to_lock(parent: QWidget, study: StudyModel) -> None:
    offered = analyses_to_lock(study.plan)
    picker = named("lock prespecified", Picker(list(offered.items())))
    picker.show_value(study.plan.hypothesis.prespecified)
    about = (
        f"{quoted(study.whole.analysis.name)} becomes the primary analysis. After that, any change to its settings "
        f"makes a new analysis, labelled exploratory.\n\n{LOCK_IS_NOT_PRESPECIFICATION}"
    )
    dialog = _Question(parent, "Lock", about, "Which test did the sponsor pre-specify?", picker)
    dialog.accepted.connect(lambda: study.change(lambda editor: editor.lock(offered.get(picker.currentText()))))
    dialog.open()


def ask_to_unlock(parent: QWidget, study: StudyModel) -> None:
    reason = named("unlock reason", QLineEdit())
    about = (
        "The study will have no primary analysis. Your reason goes into the history, and undo does not reverse this."
    )
    dialog = _Question(parent, "Unlock", about, "Why is it being unlocked?", reason)
    dialog.confirm.setEnabled(False)
    reason.textChanged.connect(lambda text: dialog.confirm.setEnabled(bool(text.strip())))
    dialog.accepted.connect(lambda: study.change(lambda editor: editor.unlock(reason.text())))
    dialog.open()


class AnalysesStep(Step):
    """Names, duplicates, locks and compares the study's analyses."""

    title = "Analyses"
    manual = "study.md"

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._drawn: object = None
        self._name, self._refusal = named("analysis name", TextEdit()), named("analysis name:problem", Text())
        self._name.setAccessibleName("The analysis's name")
        self._name.chosen.connect(
            lambda name: self._change(lambda editor: editor.rename(name or "", self._name.gesture))
        )
        self._name.editingFinished.connect(self.refresh)
        self._notes = named("analysis notes", ParagraphEdit("Why this analysis was made, and what it shows.", lines=6))
        self._notes.setAccessibleName("Notes on this analysis")
        self._notes.chosen.connect(
            lambda notes: self._change(lambda editor: editor.set_notes(notes or "", self._notes.gesture))
        )
        explain(self._name, "What this analysis is called in the comparison, the history and the report.")
        explain(self._notes, "Saved with the analysis, and printed in its report unless you leave them out.")
        duplicate = button("duplicate", "Duplicate", self._duplicate)
        self._delete = button("delete", "Delete", lambda: self._change(Editor.delete))
        self._lock = button("lock", "Lock as primary…", lambda: ask_to_lock(self, study), "primary")
        self._unlock = button("unlock", "Unlock the primary…", lambda: ask_to_unlock(self, study))
        self._standing = note()
        settings = settings_panel(
            column(caption("This analysis"), self._name, self._refusal, spacing=theme.TIGHT),
            row((duplicate, 1), (self._delete, 1)),
            column(caption("Notes"), self._notes, spacing=theme.TIGHT),
            column(self._lock, self._unlock, self._standing),
            letters=33,
        )
        self._forest, self._results = CaptionedFigure("forest"), TableView("comparison", most_rows=5)
        self._settings = TableView("differences", wrap=True, titled=False)
        self._history = TableView("history", wrap=True, titled=False)
        views = Tabs("study views", "Views of the study")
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
        if whole is not self._drawn:
            self._drawn, comparison = whole, compare(whole)
            self._forest.show_figure(comparison.forest, "The intervals show here once an analysis has test results.")
            self._results.show_table(comparison.results if comparison.forest else None)
            self._settings.show_table(comparison.settings)
            self._history.show_table(history_table(reversed(whole.history)))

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
