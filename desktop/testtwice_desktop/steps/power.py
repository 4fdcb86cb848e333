"""The Design step, which plans a trial; and the Power step of a review, with its calibration and subsampling."""

import math
from typing import Any

from PySide6.QtWidgets import QWidget

from testtwice.design.assumptions import HAZARDS, KINDS, MEANS, RATES, DesignKind, kind_of, with_kind, without_strays
from testtwice.exhibits.hypothesis import directions
from testtwice.exhibits.simulations import SimulationExhibit
from testtwice.outcomes.checks import why_not
from testtwice.outcomes.registry import scale_of
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import NOT_CHOSEN, Design, Plan, Simulation, Subsampling
from testtwice.scales.effect import EffectScale
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.jobs.tasks import power_preview
from testtwice_desktop.plots.figure_view import CaptionedFigure, FigureView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, Placeholder, Tabs, column, holding, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, Picker, Radios, Tick, commit_typing
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import BOUND_EXPLAINED, Form, Panel, WeightForm, problems_under
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.step import Step, settings_panel
from testtwice_desktop.widgets.table_view import TableView


class SimulationSettings(Panel):
    """A tick that asks for the simulation under `key`, and then its settings."""

    def __init__(self, study: StudyModel, key: str, label: str, defaults: Simulation) -> None:
        super().__init__(study, key)
        self._run = described(f"{key}:run", "", Tick(label))
        self._run.chosen.connect(lambda ticked: study.edit(key, defaults if ticked else None))
        self._form, self._problem = Form(study, columns=2), named(f"{key}:problem", Text())
        add = self._form.add
        if isinstance(defaults, Subsampling):
            add("Trial subjects", f"{key}.size", NumberEdit(blank=math.nan, whole=True))
            add("Share treated", f"{key}.treated_share", NumberEdit(blank=math.nan))
            add("Bias bounds", f"{key}.bounds", ListEdit("Automatic, or 0; 0.1; 0.2", numbers=True), wide=True)
        add("Simulated trials", f"{key}.replicates", NumberEdit(blank=math.nan, whole=True))
        add("Seed", f"{key}.seed", NumberEdit(blank=math.nan, whole=True))
        self.setLayout(column(self._run, self._problem, self._form))

    def refresh(self) -> None:
        settings = value_at(self._plan, self._key)
        self._run.show_value(settings is not None)
        self._form.show_if(settings is not None)
        self._problem.report(problem for problem in self._study.problems if problem.key == self._key)


class CheckTab(Panel):
    """One simulation: its question and settings on the left, and its result on the right."""

    def __init__(self, study: StudyModel, key: str, question: str, about: str, defaults: Simulation) -> None:
        super().__init__(study, key)
        self._settings = SimulationSettings(study, key, "Run this check", defaults)
        self._finding, self._figure = named(f"{key}:finding", Text()), FigureView(f"{key}:plot")
        self._table = TableView(f"{key}:table", most_rows=5)
        settings = settings_panel(Text(question, bold=True), self._settings)
        self._about, self._waiting = about, named(f"{key}:waiting", Placeholder())
        shown = column(self._finding, (self._figure, 1000), self._table, (self._waiting, 1000), STRETCH, spacing=10)
        self.setLayout(row(settings, (shown, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        study = self._study
        check: SimulationExhibit | None = value_at(study.shown.sensitivity, self._key)
        lacking, asked = why_not(study.plan, self._key), value_at(study.plan, self._key) is not None
        self._settings.show_if(asked or not lacking)
        running = study.simulating and asked and not study.interrupted
        self._finding.say(check.finding if check else "")
        self._waiting.say("" if check else lacking or ("Running…" if running else self._about))
        self._figure.setVisible(bool(check and check.figure))
        self._figure.show_figure(check.figure if check else None)
        self._table.show_table(check.table if check else None)
        self._table.setDisabled(study.outdated)


GROUPS = {"treated": "Treated", "control": "Controls", "external": "External"}
OF_EACH_GROUP = {MEANS: {"n": "n", "sd": "SD"}, RATES: {"n": "n"}, HAZARDS: {"n": "n", "events": "events"}}
# Each one's label and meaning.
TIMING = {
    "median_survival": ("Median survival", "Among the trial's controls. Give all three times in the same units."),
    "accrual": ("Accrual", "How long it takes for all subjects to enter."),
    "follow_up": ("Follow-up", "How long the trial goes on after the last subject has entered."),
}


class Assumptions(Panel):
    """The fields for one kind of outcome, under `design`, or under `power`, where empty ones are the study's own."""

    def __init__(self, study: StudyModel, key: str, kind: DesignKind) -> None:
        super().__init__(study, key)
        self._kind = kind
        truth, groups, timing, options = (Form(study, columns=count, prompts=False) for count in (2, 3, 3, 1))
        self._forms = truth, groups, timing, options
        self._add_truth(truth)
        self._implied: dict[tuple[str, str], NumberEdit] = {}  # fields that can be left empty, by group and field
        for field, label in OF_EACH_GROUP[kind].items():
            for group, name in GROUPS.items():
                self._implied[group, field] = editor = NumberEdit(whole=field == "n")
                meaning = "How many in this group will have the event." if field == "events" else ""
                self._add(groups, f"{name}: {label}", f"{group}.{field}", editor, meaning)
        for field, (label, meaning) in TIMING.items() if kind is HAZARDS else ():
            self._add(timing, label, field, NumberEdit(), meaning)
        self._timing = Expander("Work out the events from a median survival", timing)

        self._weight = WeightForm(study, {"Chosen": "chosen", "The best for this bias (oracle)": "oracle"})
        target = NumberEdit(blank=math.nan)
        self._add(options, "Power that the sample size must reach", "target_power", target, "A share, such as 0.8.")
        fixed = Tick("The number of external controls is fixed")
        self._add(options, "", "external_fixed", fixed, "Otherwise all groups keep their ratio as the trial grows.")
        label = "Check by simulation" if kind is MEANS else "Choose how many trials are simulated"
        replicates = 10_000 if kind is HAZARDS else 100_000
        self._simulation = SimulationSettings(study, f"{key}.simulation", label, Simulation(replicates=replicates))
        self._advanced = Expander("Advanced", holding(column(self._weight, options, self._simulation)))
        self.setLayout(column(truth, groups, self._timing, self._advanced, spacing=theme.GAP))
        self._timing.setVisible(kind is HAZARDS)
        self._weight.setVisible(key == "design")  # beside data it is set in the Sensitivity step, as the bound is

    def refresh(self) -> None:
        study, design = self._study, self._design()
        for (group, field), editor in self._implied.items():
            editor.setPlaceholderText(self._if_empty(group, field))
        for form in self._forms:
            form.refresh()
        self._weight.refresh()
        simulated = design.simulation is not None
        self._simulation.show_if(value_at(study.plan, self._key) is not None)
        weighted = self._key == "design" and study.plan.borrowing.weight != "proportional"
        self._advanced.set_in_use(design.external_fixed or simulated or weighted)
        self._timing.set_in_use(any(getattr(design, field) is not None for field in TIMING))

    def _if_empty(self, group: str, field: str) -> str:
        """The events that were worked out, or the study's own size or SD."""
        if field == "events":
            events = value_at(self._study.shown.findings, "results.assumed.events")
            return f"{events[list(GROUPS).index(group)]:.1f}" if events else ""
        own = value_at(self._study.shown.evidence, f"groups.{group}.{field}")
        return "" if own is None else f"{own:.7g}" if field == "n" else f"{own:.4g}"

    def _add_truth(self, form: Form) -> None:
        kind, points = self._kind, ", in points" if self._kind is RATES else ""
        if kind is RATES:
            meaning = "The share of the trial's controls who will have the outcome."
            self._add(form, "Control rate, in per cent", "control_rate", NumberEdit(), meaning, scale=self._scale)
        if kind is HAZARDS:
            label, meaning = "True hazard ratio", "Treated over control."
        else:
            label, meaning = f"True effect{points}", "Treated minus control, in the outcome's units."
        wide = self._key == "design" and kind is not RATES  # so that the bound and the bias stand side by side
        self._add(form, label, "true_effect", NumberEdit(), meaning, scale=self._scale, wide=wide)
        if self._key == "design" and kind is HAZARDS:
            form.add("Bias bound (Δ₀)", "borrowing.bias_ratio", NumberEdit("Such as 1.1"), BOUND_EXPLAINED)
        elif self._key == "design":
            bound = NumberEdit("0 allows for none", blank=math.nan)
            form.add(f"Bias bound (Δ₀){points}", "borrowing.bias_bound", bound, BOUND_EXPLAINED, scale=self._scale)
        bias = NumberEdit("1", blank=1.0) if kind is HAZARDS else NumberEdit("0", blank=0.0)
        meaning = "How much worse the external controls really fare."
        self._add(form, f"True bias{points}", "true_bias", bias, meaning, scale=self._scale)

    def _design(self) -> Design:
        return value_at(self._plan, self._key) or Design()

    def _scale(self, _: Plan) -> EffectScale:
        """That of this kind of outcome, whichever the plan has."""
        return scale_of(Plan(model=self._kind.model))

    def _add(self, form: Form, label: str, field: str, editor: QWidget, meaning: str, **options: Any) -> None:
        def read() -> Any:
            value = value_at(self._design(), field)
            return (value or 1.0) if field == "true_bias" and self._kind is HAZARDS else value

        def write(value: Any) -> None:
            self._study.edit(self._key, with_value(self._design(), field, value))

        form.add(label, f"{self._key}.{field}", editor, meaning, read, write, **options)


class PowerResults(Panel):
    """The tables and the curves. It is hidden until there are some."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._curve, self._figure, self._showing = Picker(), CaptionedFigure("power plot"), ""
        described("curve", "Curve to show", self._curve).chosen.connect(self._show_curve)
        self._rates, self._sizes = TableView("power", most_rows=4), TableView("sample size", most_rows=3)
        self._notes = note()
        views = Tabs("power views", "Views of the power")
        tables = column(self._rates, self._sizes, self._notes, STRETCH, spacing=theme.SECTION)
        views.add(scrolling(tables), "Power and sample size")
        views.add(holding(column(self._curve, (self._figure, 1))), "Curves", self._figure.tools)
        self._warnings = Text(tone="alarm")
        self.setLayout(column(self._warnings, (views, 1)))

    def refresh(self) -> None:
        study, shown = self._study, self._study.shown.design
        self.setVisible(shown is not None)
        self.setDisabled(study.outdated)
        if shown is None:
            return
        self._showing = self._showing or next(iter(shown.curves))
        self._curve.offer([(title, title) for title in shown.curves])
        self._curve.show_value(self._showing)
        self._figure.show_figure(shown.curves[self._showing])
        self._rates.show_table(shown.rates)
        self._sizes.show_table(shown.sample_size)
        self._notes.say("\n\n".join(shown.notes))
        # A design has no other cautions, so the bar above shows these.
        self._warnings.say("" if study.plan.design else " ".join(map(str, study.shown.design_cautions)))

    def _show_curve(self, title: str) -> None:
        self._showing = title
        self.refresh()


AWAITED = "The power, the type I error and the sample size will appear here, once the assumptions are complete."


class DesignStep(Step):
    """All that a trial is assumed to be on the left, and what follows from that on the right."""

    title = "Design"
    manual = "planning.md"
    leads_on = True
    sections = ("design", "model", "borrowing")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._form, kinds = Form(study, prompts=False), Picker([(kind.title, kind) for kind in KINDS])
        meaning = "How the trial's effect will be measured. A hazard ratio is for survival, or any time to an event."
        self._form.add("The effect", "model.type", kinds, meaning, lambda: kind_of(study.plan), self._choose)
        self._direction = Radios(list(zip(directions(study.plan), ("higher", "lower"), strict=True)))
        self._form.add("", "hypothesis.better", self._direction, "Which way the outcome goes for one who does well.")
        self._direction.setAccessibleName("Direction of benefit")
        self._tidy = button("design:tidy", "Remove what this effect does not use", self._remove_strays, "link")
        self._assumptions = {kind: Assumptions(study, "design", kind) for kind in KINDS}
        self._results, self._waiting = PowerResults(study), Placeholder()
        settings = settings_panel(self._form, row(self._tidy, STRETCH), *self._assumptions.values())
        self.setLayout(row(settings, (column((self._waiting, 1), (self._results, 1)), 1), spacing=theme.SECTION))

    @classmethod
    def applies(cls, plan: Plan) -> bool:
        return not input_of(plan).observed

    @classmethod
    def owns(cls, plan: Plan, key: str) -> bool:
        return super().owns(plan, key) or (cls.applies(plan) and key == "hypothesis.better")

    def field_names(self, key: str) -> list[str]:
        return [*super().field_names(key), "design:tidy"]

    def refresh(self) -> None:
        plan = self.study.plan
        self._direction.relabel(directions(plan))
        self._form.refresh()
        self._tidy.setVisible(without_strays(plan) is not plan)
        for kind, assumptions in self._assumptions.items():
            assumptions.show_if(kind is kind_of(plan))
        self._results.refresh()
        self._waiting.say("" if self.study.shown.design else AWAITED)

    def _choose(self, kind: DesignKind) -> None:
        commit_typing(self)
        self.study.change_plan(with_kind(self.study.plan, kind))

    def _remove_strays(self) -> None:
        self.study.change_plan(without_strays(self.study.plan))


ASKED = "Give a true effect to assume, and each group's size and standard deviation unless the study has them."
PREVIEWED = (
    "This is the power of a trial with this study's sizes and spreads, if the external controls have no bias. Give a "
    "true effect to get the type I error and the sample size, and to put the power in the report."
)


class PowerTab(Panel):
    """The power of a trial like the one under review."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._assumptions = Assumptions(study, "power", MEANS)
        self._previewed: object = None  # the findings that a preview was last asked for
        self._leave_out = button("power:remove", "Leave power out", lambda: study.edit("power", None), "link")
        self._results, self._waiting = PowerResults(study), Placeholder()
        self._preview_figure = FigureView("power preview")
        self._preview = holding(column((self._preview_figure, 1), Text(PREVIEWED, "muted")))
        shown = column((self._waiting, 1), (self._preview, 1), (self._results, 1))
        settings = settings_panel(self._assumptions, row(self._leave_out, STRETCH))
        self.setLayout(row(settings, (shown, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        study, shown, lacking = self._study, self._study.shown, why_not(self._plan, "power")
        self._assumptions.show_if(not lacking)
        self._leave_out.setVisible(study.plan.power is not None)
        self._results.refresh()
        previewing = shown.design is None and shown.findings is not None and not lacking
        self._preview.setVisible(previewing)
        self._waiting.say("" if shown.design or previewing else lacking or ASKED)
        if previewing and shown.findings is not self._previewed:
            self._previewed, arguments = shown.findings, (shown.findings,)
            study.jobs.submit(
                Job("power preview", power_preview, arguments, self._preview_figure.show_figure, in_worker=False)
            )


class PowerStep(Step):
    """A tab for each tool that the analysis has."""

    title = "Power"
    manual = "planning.md#the-power-step-of-a-review"
    sections = ("power", "calibration", "subsampling")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._pages: dict[str, Panel] = {
            "power": PowerTab(study),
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
        self.setLayout(column(self._tabs))

    @classmethod
    def applies(cls, plan: Plan) -> bool:
        return input_of(plan).observed and any(_on_offer(plan, section) for section in cls.sections)

    def refresh(self) -> None:
        for index, (key, page) in enumerate(self._pages.items()):
            self._tabs.offer(page, _on_offer(self.study.plan, key))
            self._tabs.setTabText(index, key.capitalize() + (" (!)" if problems_under(self.study, key) else ""))
        list(self._pages.values())[self._tabs.currentIndex()].refresh()


def _on_offer(plan: Plan, section: str) -> bool:
    """The tools are for plain means, since rates have their type I error unasked. What is set stays, to be removed."""
    return getattr(plan, section) is not None or (plan.model.type != NOT_CHOSEN and not why_not(plan, "power"))
