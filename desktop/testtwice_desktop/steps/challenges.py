"""The Challenges step: the same analysis with one thing changed, and what an unmeasured confounder could do."""

from msgspec.structs import replace

from testtwice.analysis.codebook.choices import Options
from testtwice.analysis.findings import Findings
from testtwice.analysis.variants import takes_landmarks
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Challenges, Confounder
from testtwice.scales.effect import PercentagePoints
from testtwice.study.editing import unused_name
from testtwice_desktop.plots.figure_view import CaptionedFigure
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import Tabs, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import ListEdit, NumberEdit, TextEdit
from testtwice_desktop.widgets.form import EntryList, Form
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.lists import ValuesPicker
from testtwice_desktop.widgets.step import Step, settings_panel
from testtwice_desktop.widgets.table_view import TableView

SUBGROUPS, SPLITS, LANDMARKS = "challenges.subgroups", "challenges.split_external", "challenges.landmarks"
CONFOUNDERS = "challenges.confounders"
NO_VERDICT = "The challenges show here once there is a verdict."
NO_CHALLENGE = "This analysis has no other choice to try. Unmeasured confounding is on the next tab."
NAME_ONE = (
    "Name a trait that nobody recorded, such as frailty, with your own guess of how common it is and how much it "
    "matters. Its bias then joins the evidence in the Sensitivity step."
)


class ChallengesStep(Step):
    """One forest of all the variants, which run unasked in the background, and the reviewer's own additions."""

    title = "Challenges"
    manual = "challenges.md"
    needs_data = True
    leads_on = True
    sections = ("challenges",)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._finding, self._forest = named("challenges finding", Text()), CaptionedFigure("challenges")
        self._open = button("open challenge", "Open this row as an analysis", self._open_selected, "link")
        self._resume = button("resume challenges", "Stopped. Run the rest", study.recompute, "link")
        self._forest.plot.row_opened.connect(self._open_variant)
        self._forest.plot.row_selected.connect(self._offer_to_open)
        self._additions = Form(study, columns=3)
        self._additions.add(
            "Subgroups",
            SUBGROUPS,
            ValuesPicker(lambda: Options.of_names(study.codebook.covariates), "None"),
            "Analyses each level of a column apart, in the trial and the pool.",
        )
        self._additions.add(
            "Split the pool by",
            SPLITS,
            ValuesPicker(self._columns_of_the_pool, "Nothing"),
            "Sets the whole trial against each part of the pool, such as each site. Dates go by the year.",
        )
        self._additions.add(
            "Landmarks",
            LANDMARKS,
            ListEdit("Times, with ; between them", numbers=True),
            "Leaves out those whose time ends by then, and starts the clock there. That selects after randomisation.",
            shown=lambda: takes_landmarks(study.plan) or study.plan.challenges.landmarks,
        )
        self._choices = holding(
            column(self._additions, row((self._finding, 1), self._resume, self._open), (self._forest, 1))
        )

        self._confounders = EntryList(study, CONFOUNDERS, "a confounder", Confounder, _confounder_card)
        self._e_value, self._named = named("e-value", Text()), TableView("confounders", most_rows=4, titled=False)
        self._map = CaptionedFigure("confounding map")
        results = column(self._e_value, (self._map, 1), self._named)
        self._confounding = holding(
            row(settings_panel(note(NAME_ONE), self._confounders, letters=38), (results, 1), spacing=theme.SECTION)
        )

        self._views = Tabs("challenge views", "Views of the challenges")
        self._views.add(self._choices, "Other choices", self._forest.tools)
        self._views.add(self._confounding, "Unmeasured confounding", self._map.tools)
        self._views.currentChanged.connect(self.refresh)
        self.setLayout(column(self._views))

    def refresh(self) -> None:
        study, plan = self.study, self.study.plan
        shown = study.shown.sensitivity.challenges if study.shown.sensitivity else None
        if self._views.shows(self._choices):
            self._additions.setVisible(input_of(plan).has_pool or bool(self.problems))
            self._additions.refresh()
            self._finding.say(shown.finding if shown else "")
            nothing = "Working…" if study.busy else NO_CHALLENGE if shown else NO_VERDICT
            self._forest.show_figure(shown.forest if shown else None, nothing)
            self._forest.setDisabled(study.outdated)
            self._resume.setVisible(study.interrupted and not study.lacks_verdict)
            self._offer_to_open()
        else:
            self._confounders.refresh()
            self._e_value.say(shown.confounding.finding if shown else NO_VERDICT)
            self._named.show_table(shown.confounding.named if shown else None)
            self._map.show_figure(shown.confounding.map if shown else None)

    def reveal(self, key: str) -> None:
        self._views.turn_to(self._confounding if key.startswith(CONFOUNDERS) else self._choices)

    def _columns_of_the_pool(self) -> Options:
        first, *others = [
            self.study.codebook.source(key).names for key in self.study.plan.sources_in_use if key != "trial"
        ] or [()]
        roles = {name for source in self.study.plan.external for name in (source.id, source.outcome)}
        return Options.of_names(name for name in first if name not in roles and all(name in names for names in others))

    def _offer_to_open(self) -> None:
        self._open.setVisible(self._forest.plot.selected_key is not None)

    def _open_selected(self) -> None:
        if (key := self._forest.plot.selected_key) is not None:
            self._open_variant(key)

    def _open_variant(self, key: int) -> None:
        findings, study = self.study.shown.findings, self.study
        if isinstance(findings, Findings) and not study.outdated:
            variant, plan = findings.variants[key].variant, study.plan
            study.change(lambda editor: editor.duplicate(unused_name(editor.study, variant.name[:50])))
            study.change_plan(
                replace(variant.applied_to(plan), challenges=Challenges(confounders=plan.challenges.confounders))
            )
            self.wanted.emit("Sensitivity")


def _confounder_card(study: StudyModel, key: str) -> Form:
    form = Form(study, spacing=6)
    form.add("Name", f"{key}.name", TextEdit("Frailty"), "What the trait is called in the figure and the report.")
    for field, label in (("trial", "In the trial, per cent"), ("external", "Among external controls, per cent")):
        explanation = "Your own guess of how many have the trait."
        share = form.add(label, f"{key}.{field}", NumberEdit(), explanation, scale=lambda _: PercentagePoints())
        share.one_per_cent = lambda: 1.0
    explanation = "How much worse those who have the trait fare than those who lack it."
    form.add_amount("They fare worse by", f"{key}.effect", NumberEdit(), explanation)
    return form
