"""A design's assumptions on the left, and its power on the right."""

import math
from typing import Any

from PySide6.QtWidgets import QWidget

from testtwice.outcomes.checks import why_not
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Design, Simulation
from testtwice_desktop.jobs.previews import power_preview
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.plots.figure_view import CaptionedFigure, FigureView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.power.checks import SimulationSettings
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Disclosure, column, holding, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.cards import Placeholder
from testtwice_desktop.widgets.editors import NumberEdit, Picker, Tick
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.step import settings_panel
from testtwice_desktop.widgets.table_view import TableView
from testtwice_desktop.widgets.tabs import Tabs
from testtwice_desktop.widgets.weight_form import BOUND_EXPLAINED, WeightForm

GROUPS = {"treated": "Treated", "control": "Controls", "external": "External"}
ASKED = {
    "design": "Give a true effect to assume, the bias bound, and each group's size and standard deviation.",
    "power": "Give a true effect to assume, and each group's size and standard deviation unless the study has them.",
}
PREVIEWED = (
    "This is the power of a trial with this study's sizes and spreads, if the external controls have no bias. Give a "
    "true effect to get the type I error and the sample size, and to put the power in the report."
)


class DesignTab(QWidget):
    """Edits `design`, where there are no data, or `power`, where empty fields take the study's own values."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._previewed: object = None  # the findings that a preview was last asked for
        self._forms = truth, groups, options = Form(study, columns=2), Form(study, columns=3), Form(study)
        self._add(truth, "True effect", "true_effect", NumberEdit(), "Treated minus control, in the outcome's units.")
        bias = NumberEdit("0", blank=0.0)
        self._add(truth, "True bias", "true_bias", bias, "How much worse the external controls really fare.")
        self._own: dict[str, NumberEdit] = {}
        for field, label in (("n", "{}: n"), ("sd", "{}: SD")):
            for group, name in GROUPS.items():
                self._own[f"{group}.{field}"] = editor = NumberEdit(whole=field == "n")
                self._add(groups, label.format(name), f"{group}.{field}", editor)
        self._weight = WeightForm(study, {"Chosen": "chosen", "The best for this bias (oracle)": "oracle"})
        self._bound = Form(study)
        bound = NumberEdit("0 allows for no bias", blank=math.nan)
        self._bound.add("Bias bound (Δ₀)", "borrowing.bias_bound", bound, BOUND_EXPLAINED)
        target = NumberEdit(blank=math.nan)
        self._add(options, "Power that the sample size must reach", "target_power", target, "A share, such as 0.8.")
        fixed = Tick("The number of external controls is fixed")
        self._add(options, "", "external_fixed", fixed, "Otherwise all groups keep their ratio as the trial grows.")
        self._simulation = SimulationSettings(
            study, f"{key}.simulation", "Check by simulation", Simulation(replicates=100_000)
        )
        advanced = Disclosure("Advanced", holding(column(options, self._simulation)))
        self._advanced, self._leave_out = advanced, button("power:remove", "Leave power out", self._remove, "link")
        self._settings = settings_panel(
            truth, self._bound, groups, self._weight, advanced, row(self._leave_out, STRETCH)
        )

        self._curve, self._figure, self._showing = named("curve", Picker()), CaptionedFigure("power plot"), ""
        self._curve.setAccessibleName("Curve to show")
        explain(self._curve)
        self._curve.chosen.connect(self._show_curve)
        self._rates, self._sizes = TableView("power", most_rows=4), TableView("sample size", most_rows=3)
        self._notes, self._warnings, self._waiting = note(), Text(tone="alarm"), Placeholder()
        views = Tabs("power views", "Views of the power")
        tables = column(self._rates, self._sizes, self._notes, STRETCH, spacing=theme.SECTION)
        views.add(scrolling(tables), "Power and sample size")
        views.add(holding(column(self._curve, (self._figure, 1))), "Curves", self._figure.tools)
        self._results = holding(column(self._warnings, (views, 1)))
        self._preview_figure = FigureView("power preview")
        self._preview = holding(column((self._preview_figure, 1), Text(PREVIEWED, "muted")))
        shown = column((self._waiting, 1), (self._preview, 1), (self._results, 1))
        self.setLayout(row(self._settings, (shown, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        study, shown = self._study, self._study.shown.design
        design: Design | None = value_at(study.plan, self._key)
        lacking = why_not(study.plan, self._key)
        self._refresh_settings(design)
        self._settings.setVisible(design is not None or not lacking)
        self._results.setVisible(shown is not None)
        self._results.setDisabled(study.outdated)
        previewing = shown is None and study.shown.findings is not None and not lacking
        self._preview.setVisible(previewing)
        self._waiting.say("" if shown or previewing else lacking or ASKED[self._key])
        if previewing:
            self._ask_for_preview()
        if shown is None:
            return
        self._showing = self._showing or next(iter(shown.curves))
        self._curve.offer([(title, title) for title in shown.curves])
        self._curve.show_value(self._showing)
        self._figure.show_figure(shown.curves[self._showing])
        self._rates.show_table(shown.rates)
        self._sizes.show_table(shown.sample_size)
        self._notes.say("\n\n".join(shown.notes))
        self._warnings.say(" ".join(map(str, study.shown.design_cautions)))

    def _refresh_settings(self, design: Design | None) -> None:
        for field, editor in self._own.items():
            own = value_at(self._study.shown.evidence, f"groups.{field}")
            editor.setPlaceholderText("" if own is None else f"{own:.7g}" if field.endswith("n") else f"{own:.4g}")
        for form in self._forms:
            form.refresh(prompts=False)
        for form in (self._bound, self._weight):  # beside data, these are set in the Sensitivity step
            form.setVisible(self._key == "design")
            form.refresh(prompts=form is self._weight)
        self._simulation.setVisible(design is not None)
        self._simulation.refresh()
        self._advanced.set_in_use(design is not None and (design.external_fixed or design.simulation is not None))
        self._leave_out.setVisible(design is not None and self._key == "power")

    def _ask_for_preview(self) -> None:
        study, findings = self._study, self._study.shown.findings
        if findings is not self._previewed:
            self._previewed, arguments = findings, (findings,)
            study.jobs.submit(
                Job("power preview", power_preview, arguments, self._preview_figure.show_figure, in_worker=False)
            )

    def _remove(self) -> None:
        self._study.edit(self._key, None)

    def _add(self, form: Form, label: str, field: str, editor: QWidget, explanation: str = "") -> None:
        def design() -> Design:
            return value_at(self._study.plan, self._key) or Design()

        def write(value: Any) -> None:
            self._study.edit(self._key, with_value(design(), field, value))

        form.add(label, f"{self._key}.{field}", editor, explanation, lambda: value_at(design(), field), write)

    def _show_curve(self, title: str) -> None:
        self._showing = title
        self.refresh()
