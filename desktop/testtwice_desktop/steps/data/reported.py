"""The sponsor's two estimates, typed in from a report."""

from PySide6.QtWidgets import QFrame

from testtwice.exhibits.outcome import MEASURES
from testtwice.outcomes.checks import with_model
from testtwice.outcomes.registry import MODELS, model_of, scale_of
from testtwice.plan.keys import value_at
from testtwice.plan.schema import ReportedEstimate
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.summaries import LEVELS, add_limits, add_single_arm
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, column, row, scrolling
from testtwice_desktop.widgets.editors import NumberEdit, Picker, TextEdit, commit_typing
from testtwice_desktop.widgets.form import Form, Panel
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
        self._form = form = Form(study, columns=3, prompts=False)
        key = self._key

        def has_interval() -> bool:
            return self._spread == "ci" or self._typed.ci is not None

        form.add("Estimate", f"{key}.estimate", NumberEdit(), "As the report prints it.", scale=scale_of)
        add_limits(form, study, f"{key}.ci", scale_of, explanation="Of its confidence interval.", shown=has_interval)
        form.add(
            "Standard error",
            f"{key}.se",
            NumberEdit(),
            "For a ratio, that of its logarithm.",
            shown=lambda: self._spread == "se",
            scale=scale_of,
            relabel=lambda _: scale_of(study.plan).std_error_heading,
        )
        form.add(size_label, size_key, NumberEdit(whole=True), "How many were analysed, after any matching.")
        explanation = "The interval is taken to be a normal one."
        form.add("Confidence level", f"{key}.ci_level", Picker(LEVELS), explanation, shown=has_interval)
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
        typed = self._typed
        self._spread = "se" if typed.se is not None else "ci" if typed.ci is not None else self._spread
        self._form.refresh()

    def _switch(self, spread: str) -> None:
        if spread != self._spread:
            commit_typing(self)
            self._spread = spread
            self._study.edit(self._key, ReportedEstimate(self._typed.estimate))
            self.refresh()


class ReportedEstimates(Panel):
    """The measure, a card for each comparison, and any correlation between the two."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._about = Form(study, columns=2, prompts=False)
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
        self._rare = Form(study, columns=2, prompts=False)
        self._rare.add(
            "Correlation of the two estimates",
            "reported.correlation",
            NumberEdit("Taken from the sizes"),
            "They are correlated because they share the treated. Give it only if the sponsor has.",
        )
        self._source = Form(study, prompts=False)
        self._source.add(
            "Citation", "reported.citation", TextEdit("Optional"), "Of the estimates. The report prints it."
        )
        self._advanced, self._scale = Expander("Advanced", self._rare), note()
        cards = row(*((card, 1) for card in self._cards), spacing=theme.GAP)
        parts = note(ADVICE), self._about, cards, self._scale, self._source, self._advanced
        self.setLayout(column(scrolling(column(*parts, STRETCH, spacing=theme.GAP))))

    def refresh(self) -> None:
        plan = self._plan
        scale, chosen = scale_of(plan), model_of(plan.model) in MODELS
        self._scale.say(f"Each estimate is {scale.label(scale.contrast.lower())}." if chosen else "")
        self._cards[0].setVisible(not plan.single_arm or value_at(plan, "reported.trial") != ReportedEstimate())
        self._advanced.set_in_use(value_at(plan, "reported.correlation") is not None)
        self._advanced.setHidden(bool(plan.single_arm))
        for part in (self._about, self._source, self._rare, *self._cards):
            part.refresh()

    def _set_measure(self, title: str) -> None:
        commit_typing(self)
        self._study.change_plan(with_model(self._plan, MEASURES[title].type, MEASURES[title].measure))
