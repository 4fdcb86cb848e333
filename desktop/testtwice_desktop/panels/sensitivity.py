"""The Sensitivity step: how biased the external controls could be before the claim fails."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider, QTabWidget

from testtwice.plan.keys import value_at
from testtwice_desktop.models.study_model import StudyModel
from testtwice_desktop.plots.figure_view import FigureView
from testtwice_desktop.widgets.boxes import STRETCH, column, holding, named, row, scrolling
from testtwice_desktop.widgets.editors import NumberEdit, Radios, Tick
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import Text
from testtwice_desktop.widgets.step import Step
from testtwice_desktop.widgets.table_view import TableView


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a panel must never change a field


class SensitivityStep(Step):
    title = "Sensitivity"
    sections = ("borrowing",)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._step = 1.0
        self._p_values, self._intervals = FigureView("p-values"), FigureView("intervals")
        self._p_values.bound_moved.connect(lambda bound: self._move_to(round(bound / self._step)))
        self._views = named("views", QTabWidget())
        self._views.addTab(self._p_values, "P-values")
        self._views.addTab(self._intervals, "Intervals")
        self._benchmarks = TableView("benchmarks")
        self._benchmarks_plot = FigureView("benchmarks plot")
        self._views.addTab(holding(row((self._benchmarks_plot, 3), (self._benchmarks, 2), margin=6)), "Benchmarks")
        self._views.currentChanged.connect(self.refresh)
        self._tests = TableView("tests", most_rows=3)

        self._bound = Form(study, captions_like="On trial controls")
        self._bound.add(
            "Bias bound (Δ₀)",
            "borrowing.bias_bound",
            NumberEdit("0", blank=0.0),
            "How much worse the external controls could fare than the trial's, in the outcome's units.",
        )
        self._slider = _Slider(Qt.Orientation.Horizontal)
        self._slider.setObjectName("bound slider")
        self._slider.setAccessibleName("Bias bound")
        self._slider.valueChanged.connect(self._move_to)
        self._slider.sliderReleased.connect(self.refresh)
        self._weight = Form(study)
        self._weight.add(
            "Weight",
            "borrowing:weighting",
            Radios([("Proportional to size", "proportional"), ("Chosen", "chosen")]),
            "The share of the control mean that comes from the trial's own controls.",
            read=lambda: study.plan.borrowing.weight if isinstance(study.plan.borrowing.weight, str) else "chosen",
            write=self._choose_weighting,
        )
        self._weight.add(
            "On trial controls",
            "borrowing.weight",
            NumberEdit(blank=math.nan),
            "From 0 (external controls alone) to 1 (no borrowing). Choose it before seeing the results.",
            read=self._weight_shown,
            write=lambda weight: study.edit("borrowing.weight", (weight,)),
        )
        self._probe = Form(study, captions_like="On trial controls")
        self._probe.add(
            "Benchmarks",
            "matching:benchmarks",
            Tick("Omit each covariate"),
            "Rematch without each covariate in turn, to see how much bias one such variable brings.",
            read=lambda: value_at(study.plan, "matching.benchmarks"),
            write=lambda ticked: study.edit("matching.benchmarks", ticked),
        )
        self._notes, self._warnings = Text(), Text()
        self._notes.setObjectName("notes")
        self._warnings.setObjectName("warnings")
        self._waiting = Text(tone="muted")
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)

        remarks = scrolling(column(self._notes, self._warnings, STRETCH, spacing=14))
        controls = holding(column(self._bound, self._slider, self._weight, self._probe, (remarks, 1), spacing=14))
        controls.setFixedWidth(38 * self.fontMetrics().horizontalAdvance("n"))
        self._results = holding(column((self._views, 1), self._tests, spacing=10))
        self.setLayout(row((self._results, 1), (self._waiting, 1), controls, spacing=16))

    def refresh(self) -> None:
        study, shown = self.study, self.study.shown.sensitivity
        self._bound.refresh()
        self._weight.refresh()
        self._probe.refresh()
        self._probe.setVisible(study.plan.matching is not None)
        self._results.setVisible(shown is not None)
        self._results.setDisabled(study.outdated)
        self._slider.setEnabled(shown is not None)
        self._waiting.say("" if shown else "The tests and their plot show here once the steps above are complete.")
        self._notes.say("\n\n".join(shown.notes if shown else ()))
        warnings = study.shown.findings.results.warnings if study.shown.findings else ()
        self._warnings.say("\n\n".join(f"⚠ {text}" for text in warnings))
        if shown is None:
            return
        self._tests.show_table(shown.tests)
        self._p_values.hold_axis = self._slider.isSliderDown()
        if self._views.currentWidget() is self._p_values:
            self._p_values.show_figure(shown.p_values)
            self._p_values.fit_axes()
        elif self._views.currentWidget() is self._intervals:
            self._intervals.show_figure(shown.intervals)
        else:
            self._benchmarks.show_table(shown.benchmarks)
            self._benchmarks_plot.show_figure(shown.benchmarks_plot)
        self._views.setTabVisible(2, shown.benchmarks is not None)
        bound = study.plan.borrowing.bias_bound
        if not self._slider.isSliderDown() and 0 <= bound <= shown.p_values.x.high * 1.001:
            self._step = shown.bound_step
            with QSignalBlocker(self._slider):
                self._slider.setMaximum(round(shown.p_values.x.high / self._step))
                self._slider.setValue(round(bound / self._step))

    def _move_to(self, steps: int) -> None:
        self.study.edit("borrowing.bias_bound", float(f"{steps * self._step:.12g}"))

    def _weight_shown(self) -> float | None:
        weight, shown = self.study.plan.borrowing.weight, self.study.shown.sensitivity
        if isinstance(weight, str):
            return float(shown.weight) if shown else None
        return weight[0] if weight else None

    def _choose_weighting(self, weighting: str) -> None:
        start = self._weight_shown()
        self.study.edit("borrowing.weight", (0.5 if start is None else start,) if weighting == "chosen" else weighting)
