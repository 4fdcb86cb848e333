"""The sponsor's two estimates, typed in from a report."""

import math
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QFrame, QWidget

from testtwice.exhibits.outcome import MEASURES
from testtwice.outcomes.checks import with_model
from testtwice.outcomes.registry import MODELS, model_of, scale_of
from testtwice.plan.keys import value_at
from testtwice.plan.schema import ReportedEstimate
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.summaries import LEVELS, add_single_arm
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, column, row, scrolling
from testtwice_desktop.widgets.editors import NumberEdit, Picker, TextEdit, commit_typing
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import heading, note
from testtwice_desktop.widgets.theme import set_look

SPREADS = [("Interval", "ci"), ("Standard error", "se")]
ADVICE = (
    "Type the estimates as the report prints them, each for the treated against one group of controls. For a "
    "difference of least-squares means, choose the difference in means."
)


class EstimateCard(QFrame):
    """One comparison: its estimate, its interval or standard error, and the size of its group of controls."""

    def __init__(self, study: StudyModel, name: str, title: str, size_key: str, size_label: str) -> None:
        super().__init__()
        self._study, self._key, self._spread = study, f"reported.{name}", "ci"
        self._form = form = Form(study, columns=3)
        key = self._key
        form.add("Estimate", f"{key}.estimate", NumberEdit(), "As the report prints it.", *self._amount("estimate"))
        self._limits = NumberEdit(blank=math.nan), NumberEdit(blank=math.nan)
        for index, (label, field) in enumerate((("Lower limit", f"{key}.ci:lower"), ("Upper limit", f"{key}.ci"))):
            read, _ = self._amount(f"ci.{index}")
            form.add(label, field, self._limits[index], "Of its confidence interval.", read, self._set_limits)
        form.add(
            "Standard error", f"{key}.se", NumberEdit(), "For a ratio, that of its logarithm.", *self._amount("se")
        )
        form.add(size_label, size_key, NumberEdit(whole=True), "How many were analysed, after any matching.")
        form.add("Confidence level", f"{key}.ci_level", Picker(LEVELS), "The interval is taken to be a normal one.")
        explanation = "Whether the report gives a confidence interval or a standard error."
        form.add("Given with", f"{key}:spread", Picker(SPREADS), explanation, lambda: self._spread, self._switch)
        set_look(self, look="card")
        self.setLayout(column(heading(title), form, STRETCH, spacing=10, margin=14))
        study.opened.connect(lambda: setattr(self, "_spread", "ci"))

    @property
    def _typed(self) -> ReportedEstimate:
        typed: ReportedEstimate = value_at(self._study.plan, self._key)
        return typed

    def refresh(self) -> None:
        typed, scale = self._typed, scale_of(self._study.plan)
        self._spread = "se" if typed.se is not None else "ci" if typed.ci is not None else self._spread
        for field in ("ci:lower", "ci", "ci_level"):
            self._form.set_shown(f"{self._key}.{field}", self._spread == "ci" or typed.ci is not None)
        self._form.set_shown(f"{self._key}.se", self._spread == "se")
        self._form.set_caption(f"{self._key}.se", scale.std_error_heading)
        self._form.refresh(prompts=False)

    def _amount(self, field: str) -> tuple[Callable[[], float | None], Callable[[float | None], None]]:
        """How to read and write an amount that is typed otherwise than it is stored, as percentage points are."""
        study, key = self._study, f"{self._key}.{field}"

        def read() -> float | None:
            stored = value_at(study.plan, key)
            return stored and scale_of(study.plan).as_typed(stored)

        return read, lambda typed: study.edit(key, typed and scale_of(study.plan).from_typed(typed))

    def _set_limits(self, _: Any) -> None:
        lower, upper = (scale_of(self._study.plan).from_typed(editor.value()) for editor in self._limits)
        self._study.edit(self._key, replace(self._typed, ci=(lower, upper)))

    def _switch(self, spread: str) -> None:
        if spread != self._spread:
            commit_typing(self)
            self._spread = spread
            self._study.edit(self._key, ReportedEstimate(self._typed.estimate))
            self.refresh()


class ReportedEstimates(QWidget):
    """The measure, a card for each comparison, and any correlation between the two."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study, self._about = study, Form(study, columns=2)
        self._about.add(
            "What the report estimates",
            "reported:measure",
            Picker([(title, title) for title in MEASURES]),
            "The measure of the effect. Changing its scale clears the margin and the bias bound.",
            read=lambda: model_of(study.plan.model).declaration.measure_title or None,
            write=self._set_measure,
        )
        self._about.add("Treated subjects", "reported.sizes.treated", NumberEdit(whole=True), "How many were analysed.")
        add_single_arm(self._about, study)
        self._cards = (
            EstimateCard(study, "trial", "Against the trial's controls", "reported.sizes.control", "Trial controls"),
            EstimateCard(
                study, "external", "Against the external controls", "reported.sizes.external", "External controls"
            ),
        )
        self._rare = Form(study, columns=2)
        self._rare.add(
            "Correlation of the two estimates",
            "reported.correlation",
            NumberEdit("Taken from the sizes"),
            "They are correlated because they share the treated. Give it only if the sponsor has.",
        )
        self._source = Form(study)
        self._source.add(
            "Citation", "reported.citation", TextEdit("Optional"), "Of the estimates. The report prints it."
        )
        self._advanced, self._scale = Expander("Advanced", self._rare), note()
        cards = row(*((card, 1) for card in self._cards), spacing=theme.GAP)
        parts = note(ADVICE), self._about, cards, self._scale, self._source, self._advanced
        self.setLayout(column(scrolling(column(*parts, STRETCH, spacing=theme.GAP))))

    def refresh(self) -> None:
        plan = self._study.plan
        scale, chosen = scale_of(plan), model_of(plan.model) in MODELS
        self._scale.say(f"Each estimate is {scale.label(scale.contrast.lower())}." if chosen else "")
        self._cards[0].setVisible(not plan.single_arm or value_at(plan, "reported.trial") != ReportedEstimate())
        self._advanced.set_in_use(value_at(plan, "reported.correlation") is not None)
        self._advanced.setHidden(bool(plan.single_arm))
        for form in (self._about, self._source, self._rare):
            form.refresh(prompts=False)
        for card in self._cards:
            card.refresh()

    def _set_measure(self, title: str) -> None:
        commit_typing(self)
        self._study.change_plan(with_model(self._study.plan, MEASURES[title].type, MEASURES[title].measure))
