"""Power for a design; and beside data, also the calibration check and subsampling."""

import math
from typing import Any

from PySide6.QtWidgets import QWidget

from testtwice.exhibits.simulations import Check
from testtwice.outcomes.checks import why_not
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import Design, Plan, Simulation, Subsampling
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.jobs.tasks import power_preview
from testtwice_desktop.plots.figure_view import CaptionedFigure, FigureView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, Placeholder, Tabs, column, holding, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, Picker, Tick
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.form import BOUND_EXPLAINED, Form, WeightForm, problems_under
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.step import Step, settings_panel
from testtwice_desktop.widgets.table_view import TableView


class SimulationSettings(QWidget):
    """A tick that asks for the simulation under `key`, and then its settings."""

    def __init__(self, study: StudyModel, key: str, label: str, defaults: Simulation) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._run = named(f"{key}:run", Tick(label))
        explain(self._run)
        self._run.chosen.connect(lambda ticked: study.edit(key, defaults if ticked else None))
        self._form, self._problem = Form(study, columns=2), named(f"{key}:problem", Text())
        if isinstance(defaults, Subsampling):
            self._form.add(
                "Trial subjects",
                f"{key}.size",
                NumberEdit(blank=math.nan, whole=True),
                "How many trial subjects to draw, with replacement, for each subsample.",
            )
            self._form.add(
                "Share treated",
                f"{key}.treated_share",
                NumberEdit(blank=math.nan),
                "Each one's chance of being treated.",
            )
            self._form.add(
                "Bias bounds", f"{key}.bounds", ListEdit("Automatic, or 0; 0.1; 0.2", numbers=True), wide=True
            )
        self._form.add("Simulated trials", f"{key}.replicates", NumberEdit(blank=math.nan, whole=True))
        self._form.add(
            "Seed", f"{key}.seed", NumberEdit(blank=math.nan, whole=True), "The same seed gives the same result."
        )
        self.setLayout(column(self._run, self._problem, self._form))

    def refresh(self) -> None:
        settings = value_at(self._study.plan, self._key)
        self._run.show_value(settings is not None)
        self._form.setVisible(settings is not None)
        self._form.refresh()
        self._problem.report(problem for problem in self._study.problems if problem.key == self._key)


class CheckTab(QWidget):
    """One simulation: its question and settings on the left, and its result on the right."""

    def __init__(self, study: StudyModel, key: str, question: str, about: str, defaults: Simulation) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._settings = SimulationSettings(study, key, "Run this check", defaults)
        self._finding, self._figure = named(f"{key}:finding", Text()), FigureView(f"{key}:plot")
        self._table = TableView(f"{key}:table", most_rows=5)
        settings = settings_panel(Text(question, bold=True), self._settings)
        self._about, self._waiting = about, named(f"{key}:waiting", Placeholder())
        shown = column(self._finding, (self._figure, 1000), self._table, (self._waiting, 1000), STRETCH, spacing=10)
        self.setLayout(row(settings, (shown, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        study = self._study
        check: Check | None = value_at(study.shown.sensitivity, self._key)
        self._settings.refresh()
        lacking, asked = why_not(study.plan, self._key), value_at(study.plan, self._key) is not None
        self._settings.setVisible(asked or not lacking)
        running = study.simulating and value_at(study.plan, self._key) is not None and not study.interrupted
        self._finding.say(check.finding if check else "")
        self._waiting.say("" if check else lacking or ("Running…" if running else self._about))
        self._figure.setVisible(bool(check and check.figure))
        self._figure.show_figure(check.figure if check else None)
        self._table.show_table(check.table if check else None)
        self._table.setDisabled(study.outdated)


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
        advanced = Expander("Advanced", holding(column(options, self._simulation)))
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


class PowerStep(Step):
    """A design has one page, and an analysis of data has a tab for each tool."""

    title = "Power"
    manual = "window.md#power"
    sections = ("design", "power", "calibration", "subsampling")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._design = DesignTab(study, "design")
        self._pages: dict[str, DesignTab | CheckTab] = {
            "power": DesignTab(study, "power"),
            "calibration": CheckTab(
                study,
                "calibration",
                "Is the type I error right for this study's own skew and size?",
                "This check resamples the study's own data with no true effect, and counts "
                "how often each test claims one.",
                Simulation(),
            ),
            "subsampling": CheckTab(
                study,
                "subsampling",
                "How often would borrowing rescue or lose a smaller trial like this one?",
                "This check draws smaller trials from this one, and counts how often each test is significant.",
                Subsampling(),
            ),
        }
        self._tabs = Tabs("checks", "Power and checks")
        for page in self._pages.values():
            self._tabs.add(page, "")
        self._tabs.currentChanged.connect(self.refresh)
        self.setLayout(column(self._design, self._tabs))

    @classmethod
    def applies(cls, plan: Plan) -> bool:
        """All of it is about testing twice. A single arm has it only while there is something here to take out."""
        return not plan.single_arm or any(getattr(plan, section) is not None for section in cls.sections)

    @classmethod
    def owns(cls, plan: Plan, key: str) -> bool:
        return super().owns(plan, key) or (not input_of(plan).observed and key.startswith("borrowing"))

    def refresh(self) -> None:
        without_data = not input_of(self.study.plan).observed
        self._design.setVisible(without_data)
        self._tabs.setHidden(without_data)
        for index, key in enumerate(self._pages):
            self._tabs.setTabText(index, key.capitalize() + (" (!)" if problems_under(self.study, key) else ""))
        (self._design if without_data else list(self._pages.values())[self._tabs.currentIndex()]).refresh()
