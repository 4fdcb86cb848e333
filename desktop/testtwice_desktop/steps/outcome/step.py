"""The kind of outcome and its settings on the left, and what the model shows on the right."""

from functools import partial

from PySide6.QtCore import QSignalBlocker

from testtwice.data.questions.answers import with_edits
from testtwice.display.shapes import Labels, Section
from testtwice.exhibits.outcome import MEASURES, advice, by_group, description, model_sections, on_offer, suggestions
from testtwice.outcomes.checks import input_can_bear, stray_settings, with_model, without_stray_settings
from testtwice.outcomes.registry import MODELS, is_binary, model_of
from testtwice.plan.keys import with_value
from testtwice.plan.schema import NOT_CHOSEN, Plan, Responder
from testtwice_desktop.plots.figure_view import CaptionedFigure, SectionView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.outcome.settings import ModelForm
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Tabs, clear, column, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Radios
from testtwice_desktop.widgets.form import Form, Panel, problems_under
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.step import Step, Suggestions, settings_panel
from testtwice_desktop.widgets.table_view import TableView

LINES_WITH_COUNTS = 24  # so that rows such as the numbers at risk do not run into each other


class OutcomeView(Panel):
    """The figure and the table that the model in use gives."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._figure, self._table = CaptionedFigure("outcome plot"), TableView("outcome", most_rows=7)
        self.setLayout(column(scrolling(column((self._figure, 1), self._table, spacing=10))))

    def refresh(self) -> None:
        evidence = self._study.shown.evidence
        shown = by_group(self._plan, evidence) if evidence else None
        waiting = "The outcome by group shows here once the data are set, and the kind of outcome with its settings."
        self._figure.show_figure(shown.figure if shown else None, "" if shown else waiting)
        counts_beneath = shown and shown.figure and any(isinstance(mark, Labels) for mark in shown.figure.marks)
        self._figure.setMinimumHeight((LINES_WITH_COUNTS if counts_beneath else 0) * self.fontMetrics().height())
        self._table.show_table(shown.table if shown else None)
        self.setDisabled(self._study.outdated)


class ImputedForm(Form):
    """One tick for all the sources, so that they are treated alike. It shows only where some row is imputed."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self.add_tick(
            "Count imputed values as missing",
            "model:imputed",
            "A row whose DTYPE is set, such as a last observation carried forward, holds no real measurement. "
            "Counting it as observed hides a dropout.",
            read=self._all_missing,
            write=self._choose,
        )

    def refresh(self) -> None:
        self.setVisible(bool(self._concerned()))
        super().refresh()

    def _concerned(self) -> list[str]:
        return [
            key
            for key, source in self._plan.sources_in_use.items()
            if self._study.codebook.source(key).flags_imputation or source.imputed == "missing"
        ]

    def _all_missing(self) -> bool:
        return all(self._plan.sources[key].imputed == "missing" for key in self._concerned())

    def _choose(self, ticked: bool) -> None:
        edits = tuple((f"{key}.imputed", "missing" if ticked else None) for key in self._concerned())
        self._study.change_plan(with_edits(self._plan, edits))


class MissingForm(Form):
    """For a 0/1 outcome that some lack."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        for label, side, explanation in (
            ("in the trial", "trial", "Most protocols count a missing outcome as a poor one, such as no response."),
            ("among the external controls", "external", "Counting theirs as poor flatters the treatment."),
        ):
            ways = Radios([("Is left out", "left out"), ("Counts as 0", "0"), ("Counts as 1", "1")])
            read, write, shown = partial(self._way, side), partial(self._choose, side), partial(self._matters, side)
            self.add(f"A missing outcome {label}", f"{side}.missing_as", ways, explanation, read, write, shown=shown)

    def _matters(self, side: str) -> bool:
        flow = (part for key in self._keys(side) for part in self._study.codebook.source(key).flow)
        return (is_binary(self._plan) and any(part.missing_outcome for part in flow)) or self._way(side) != "left out"

    def _keys(self, side: str) -> list[str]:
        return [key for key in self._plan.sources_in_use if key.startswith(side)]

    def _way(self, side: str) -> str:
        values = (self._plan.sources[key].missing_as for key in self._keys(side))
        return next((str(value) for value in values if value is not None), "left out")

    def _choose(self, side: str, way: str) -> None:
        edits = tuple((f"{key}.missing_as", None if way == "left out" else int(way)) for key in self._keys(side))
        self._study.change_plan(with_edits(self._plan, edits))


class OutcomeStep(Step):
    """Knows no model: its choices, form and tabs come from what each declares."""

    title = "Outcome"
    manual = "choosing.md#the-endpoint"
    needs_data = True
    leads_on = True
    sections = ("model",)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        types = {model.declaration.type: model.declaration.type_title for model in MODELS}
        kinds = Radios([(title, kind) for kind, title in types.items()], offered=self._kinds_on_offer)
        self._type_form = Form(study, prompts=False)
        self._type_form.add("Kind of outcome", "model.type", kinds, read=self._kind, write=self._set_type)
        self._type_form.add(
            "Measure of the effect",
            "model.measure",
            Radios([(title, title) for title in MEASURES], offered=self._measures_on_offer),
            "How the sponsor states the effect. Changing its scale clears the margin and the bias bound.",
            read=lambda: model_of(study.plan.model).declaration.measure_title,
            write=self._set_measure,
            shown=lambda: len(self._measures_on_offer()) > 1 or problems_under(study, "model.measure"),
        )
        self._model_form = ModelForm(study, model_of(study.plan.model).declaration)
        self._model_place = column(self._model_form)
        self._about, self._coding = named("model description", note()), named("event coding", Text(bold=True))
        self._suggestions = Suggestions(study, "model", "Suggested by the data")
        self._stray, self._tidy = Text(tone="alarm"), button("model:tidy", "Remove those settings", self._remove_stray)
        self._imputed, self._missing = ImputedForm(study), MissingForm(study)
        self._responders = button("model:responders", "Say which values are a response", self._count_responders, "link")
        kind = column(self._type_form, row(self._responders, STRETCH), self._about, spacing=theme.TIGHT)
        strays = self._stray, row(self._tidy, STRETCH)
        settings = settings_panel(
            kind, self._suggestions, self._model_place, self._coding, self._missing, self._imputed, *strays
        )

        self._outcome, self._section_views = OutcomeView(study), list[SectionView]()
        self._views = Tabs("model views", "Views of the model")
        self._views.add(self._outcome, "By group")
        self._views.currentChanged.connect(self.refresh)
        self.setLayout(row(settings, (self._views, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        study, plan, evidence = self.study, self.study.plan, self.study.shown.evidence
        self._type_form.refresh()
        self._show_settings()
        self._imputed.refresh()
        self._missing.refresh()
        self._responders.setVisible(is_binary(plan) and bool(plan.trial and problems_under(study, "model.type")))
        advised = advice(plan, evidence) if evidence else ""
        suggested = study.codebook.outcome_kind if plan.model.type == NOT_CHOSEN else None
        self._about.say(
            f"The data suggest: {suggested.text}." if suggested else f"{description(plan)} {advised}".strip()
        )
        self._coding.say(model_of(plan.model).words(plan).coding)
        self._suggestions.show_suggestions(suggestions(plan, study.codebook.source("trial").names, evidence))
        stray = list(stray_settings(plan).values())
        self._stray.report(stray)
        self._tidy.setVisible(bool(stray))

        described = model_sections(plan, evidence) if evidence else ()
        tested = study.shown.sensitivity.model_sections if study.shown.sensitivity else ()
        self._show_sections([*described, *tested])
        self._outcome.refresh()
        self._views.setDisabled(study.outdated)

    @classmethod
    def owns(cls, plan: Plan, key: str) -> bool:
        return super().owns(plan, key) or key.endswith(".missing_as")

    def _count_responders(self) -> None:
        plan = self.study.plan
        for key, source in plan.sources.items():
            plan = with_value(plan, f"{key}.responder", source.responder or Responder())
        self.study.change_plan(plan)
        self.field_wanted.emit("trial.responder")

    def _kind(self) -> str:
        model = self.study.plan.model
        return model.type or MODELS[0].declaration.type

    def _kinds_on_offer(self) -> list[str]:
        return [each.type for each in on_offer(self.study.plan)]

    def _measures_on_offer(self) -> list[str]:
        return [each.measure_title for each in on_offer(self.study.plan) if each.type == self._kind()]

    def _show_settings(self) -> None:
        declaration = model_of(self.study.plan.model).declaration
        if declaration != self._model_form.declaration:
            clear(self._model_place)
            self._model_form = ModelForm(self.study, declaration)
            self._model_place.addWidget(self._model_form)
        self._model_form.show_if(any(input_can_bear(each, self.study.plan) for each in declaration.settings))

    def _show_sections(self, sections: list[Section]) -> None:
        with QSignalBlocker(self._views):
            while len(self._section_views) < len(sections):
                self._section_views.append(SectionView())
                self._views.add(self._section_views[-1], "")
            for index, view in enumerate(self._section_views):
                self._views.offer(view, index < len(sections))
            for index, (view, section) in enumerate(zip(self._section_views, sections, strict=False)):
                self._views.setTabText(index + 1, section.title)
                if self._views.shows(view):  # the others are drawn when they are looked at
                    view.show_section(section)

    def _remove_stray(self) -> None:
        self.study.edit("model", without_stray_settings(self.study.plan))

    def _set_type(self, kind: str) -> None:
        if kind != self.study.plan.model.type:
            self.study.change_plan(with_model(self.study.plan, kind))

    def _set_measure(self, title: str) -> None:
        self.study.change_plan(with_model(self.study.plan, MEASURES[title].type, MEASURES[title].measure))
