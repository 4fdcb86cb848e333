"""The Sensitivity step: how biased the external controls could be before the claim fails."""

from collections.abc import Iterable

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QListWidget, QWidget

from testtwice.core.cautions import Severity
from testtwice.exhibits.sensitivity.bias import AFTER_THE_DATA, PossibleBound
from testtwice.exhibits.sensitivity.sensitivity import Sensitivity
from testtwice.exhibits.study.progress import of_challenges
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import model_for, scale_of
from testtwice.plan.drafting import Way, way_of
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Plan
from testtwice_desktop.plots.figure_view import BoundDrag, CaptionedFigure, FigureView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import Expander, Placeholder, Tabs, column, holding, named, row, rule
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, ParagraphEdit, Radios
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import BOUND_EXPLAINED, Form, WeightForm, problems_under
from testtwice_desktop.widgets.labels import caption, note
from testtwice_desktop.widgets.step import Step, settings_panel
from testtwice_desktop.widgets.table_view import TableView

RATIO_EXPLAINED = (
    "How much worse the external controls could fare than the trial's, as a ratio of 1 or more, whichever way the "
    "effect runs. 1 allows for no bias."
)
REFERENCES = (("Automatic", "auto"), ("Normal, as in the paper", "normal"), ("Student's t at any size", "t"))
REFERENCE_EXPLAINED = (
    "Automatic takes Student's t for a group of under fifty, in which the normal distribution rejects too often."
)
NARROW_LETTERS = 100
REASON_PROMPT = "Evidence from outside this trial."
REASON_EXPLAINED = "Why the external controls could fare no worse than this. It is printed in the report."


class SensitivityStep(Step):
    """The one figure and the other views of the tests, beside the bound and the weight."""

    title = "Sensitivity"
    manual = "verdict.md"
    needs_data = True
    sections = ("borrowing",)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._views = Tabs("views", "Views of the tests")
        self._p_values, self._summary = FigureView("p-values"), TableView("summary", most_rows=6, titled=False)
        self._intervals, self._tests = FigureView("intervals"), TableView("tests", most_rows=6)
        self._map = CaptionedFigure("weight map")
        self._evidence = TableView("evidence of bias", titled=False)
        self._views.add(holding(column((self._p_values, 1), self._summary)), "Tipping point", self._p_values.tools)
        self._views.add(holding(column((self._intervals, 1), self._tests)), "Intervals", self._intervals.tools)
        self._views.add(self._map, "Weights", self._map.tools)
        self._views.add(self._evidence, "Evidence of bias", self._evidence.tools)
        self._views.currentChanged.connect(self.refresh)
        self._drag = BoundDrag(study, self._p_values)

        self._bound = Form(study)
        explanations = {"borrowing.bias_bound": BOUND_EXPLAINED, "borrowing.bias_ratio": RATIO_EXPLAINED}
        self._bound.add_difference_or_ratio("Bias bound (Δ₀)", explanations)
        self._bound.add("Why this bound", "report.bound_reason", ParagraphEdit(REASON_PROMPT), REASON_EXPLAINED)
        self._weight = WeightForm(study, {"Chosen, one or several": "chosen", "All weights": "all"})
        self._options = _options(study)
        self._advanced = Expander("Advanced", self._options)
        self._cautions = named("other cautions", note())
        self._offers = _PossibleBounds(study)
        settings = settings_panel(self._bound, self._offers, self._weight, self._advanced, self._cautions, letters=33)
        self._write = button("write the report", "Write the report", lambda: self.wanted.emit("Report"), "primary")
        self._challenge = button(
            "see the challenges", "Another choice changes the verdict", lambda: self.wanted.emit("Challenges"), "link"
        )
        self._waiting = Placeholder()
        self._divider, side = rule(vertical=True), column((settings, 1), self._challenge, self._write)
        self._layout = row((self._views, 1), (self._waiting, 1), self._divider, side, spacing=20)
        self.setLayout(self._layout)

    @classmethod
    def owns(cls, plan: Plan, key: str) -> bool:
        return super().owns(plan, key) or (cls.applies(plan) and key == "report.bound_reason")

    def refresh(self) -> None:
        study, shown = self.study, self.study.shown.sensitivity
        self._weight.setHidden(bool(study.plan.single_arm) and not problems_under(study, "borrowing.weight"))
        for form in (self._bound, self._weight, self._options):
            form.refresh()
        self._advanced.set_in_use(study.plan.borrowing.reference != "auto" or bool(study.plan.borrowing.grid))
        self._views.setDisabled(study.outdated)
        # The gravest of all is in sight already, under the verdict.
        own = (
            each
            for each in study.cautions[1:]
            if self.owns(study.plan, each.key) and each.severity is not Severity.NOTE
        )
        self._cautions.say("\n\n".join(f"Caution. {caution.headline}" for caution in own))
        self._offers.offer(shown.possible_bounds if shown and not study.outdated else ())
        self._write.setEnabled(shown is not None)
        self._challenge.setVisible(of_challenges(study.shown.findings).warns)
        self._waiting.say("" if shown else "The tipping point shows here once the steps before this are settled.")
        if shown is not None:
            self._fill_views(shown)
        self._views.setVisible(shown is not None)  # last, so that the figure is laid out once

    def _fill_views(self, shown: Sensitivity) -> None:
        views = self._views
        views.offer(self._map, shown.make_weight_map is not None)
        views.offer(self._evidence, shown.evidence is not None)
        # Only the view that is showing is drawn, so that a drag keeps up.
        if views.shows(self._p_values):
            self._p_values.show_figure(shown.p_values)
            self._summary.show_table(shown.summary)
        elif views.shows(self._intervals):
            self._intervals.show_figure(shown.intervals)
            self._tests.show_table(shown.tests)
        elif views.shows(self._map):
            self._map.show_figure(shown.weight_map)
        else:
            self._evidence.show_table(shown.evidence)

    def build_plot(self) -> None:
        """Ahead of the first results, which would otherwise wait for it."""
        self._p_values.canvas.ensurePolished()

    def reveal(self, key: str) -> None:
        self._advanced.reveal(key)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Where the settings would leave the figure too little width, they go beneath it."""
        narrow = self.width() < NARROW_LETTERS * self.fontMetrics().horizontalAdvance("n")
        self._layout.setDirection(QBoxLayout.Direction.TopToBottom if narrow else QBoxLayout.Direction.LeftToRight)
        self._divider.setHidden(narrow)
        self._views.setMinimumHeight(2 * self.height() // 3 if narrow else 0)


class _PossibleBounds(QWidget):
    """A click on a piece of the evidence takes it as the bound, and writes the reason."""

    MOST_ROWS = 4  # the rest scroll

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study, self._offered = study, list[PossibleBound]()
        self._list = described("possible bounds", "Take the bound from the evidence", QListWidget())
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self._list.setCursor(Qt.CursorShape.PointingHandCursor)
        self._list.clicked.connect(self._take)
        self._list.activated.connect(self._take)
        title = caption("Or take it from evidence, rounded up")
        self.setLayout(column(title, self._list, note(AFTER_THE_DATA), spacing=theme.TIGHT))

    def offer(self, bounds: Iterable[PossibleBound | None]) -> None:
        offered = [each for each in bounds if each]
        self.setVisible(bool(offered))
        if offered != self._offered:
            self._offered = offered
            self._list.clear()
            self._list.addItems([f"{each.printed}   {each.name}" for each in offered])
            rows = min(len(offered), self.MOST_ROWS + 0.5)
            self._list.setFixedHeight(round(rows * max(self._list.sizeHintForRow(0), 0)) + 2 * self._list.frameWidth())

    def _take(self, index: QModelIndex) -> None:
        bound, plan = self._offered[index.row()], self._study.plan
        self._study.change_plan(
            with_value(with_value(plan, scale_of(plan).bound_key, bound.stored), "report.bound_reason", bound.reason)
        )


def _options(study: StudyModel) -> Form:
    """What few need."""

    def has_reference() -> bool:
        fixed = model_for(study.plan).tools(study.plan.model) & {Tool.OWN_DEGREES, Tool.BINOMIAL_ERROR_RATE}
        return not fixed or bool(problems_under(study, "borrowing.reference"))

    form = Form(study, spacing=8)
    form.add_tick(
        "Benchmark each covariate",
        "matching:benchmarks",
        "Chooses the controls again without each covariate in turn, to show how much bias one such variable brings.",
        read=lambda: value_at(study.plan.comparability, "benchmarks"),
        write=lambda ticked: study.edit(f"{value_at(study.plan.comparability, 'section')}.benchmarks", ticked),
        shown=lambda: way_of(study.plan) is not Way.AS_THEY_ARE,
    )
    form.add(
        "Reference distribution", "borrowing.reference", Radios(REFERENCES), REFERENCE_EXPLAINED, shown=has_reference
    )
    form.add_amount("Bounds for the table", "borrowing.grid", ListEdit("Bounds, with ; between them", numbers=True))
    return form
