"""The table of sources: the study said once, a column for each source, and whether they are alike."""

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QMoveEvent

from testtwice.exhibits.sources import JUDGEMENTS, TOPICS, likenesses
from testtwice.plan.drafting import with_published_controls
from testtwice.plan.keys import value_at
from testtwice.plan.schema import External, Plan
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.preparing import Preparation
from testtwice_desktop.steps.data.rows import AFTER_CRITERIA, BEFORE_CRITERIA, CriterionRow, FiltersRow, Row, columns_of
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, clear, column, holding, named, row, rule, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Picker, TextEdit, commit_typing
from testtwice_desktop.widgets.form import FileChoice, Form, Panel, focus_soon
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.step import Suggestions

LETTERS_A_SOURCE, LETTERS_BESIDE = 19, 44  # at the least, before the table scrolls sideways


def title_of(plan: Plan, key: str) -> str:
    if key == "trial":
        return "Trial"
    numbered = "External controls" if len(plan.external) == 1 else f"External {list(plan.sources).index(key)}"
    return (value_at(plan, f"{key}.name") or numbered) + ("" if key in plan.sources_in_use else " (left out)")


def whose_data(key: str) -> str:
    return "the trial's data" if key == "trial" else "the external controls' data"


class SourceHeading(Panel):
    """A source's name and file, with what its columns' names suggest."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._title, self._file = Text(bold=True), FileChoice(study, f"{key}.file", whose_data(key), brief=True)
        self._suggestions = Suggestions(study, key, "Suggested by the columns' names")
        self._same_file = button(f"{key}:same file", "They are in the trial's file", self._use_trials_file, "link")
        self._published = button(
            f"{key}:published",
            "Type in published summaries instead",
            lambda: study.change_plan(with_published_controls(study.plan)),
            "link",
        )
        self._identity = Form(study, spacing=theme.TIGHT)
        if key != "trial":
            self._identity.add("", f"{key}.name", TextEdit("Name this source")).setAccessibleName("Name of this source")
            self._identity.add_tick("Include this source", f"{key}.include")
        remove = button(f"{key}:remove", "Remove this source", self._remove, "link")
        self._one_of_several = holding(column(self._identity, row(remove, STRETCH), spacing=0))
        links = (row(link, STRETCH) for link in (self._same_file, self._published))
        self.setLayout(column(self._title, self._file, *links, self._one_of_several, self._suggestions, spacing=2))

    def refresh(self) -> None:
        plan, key = self._plan, self._key
        empty = key != "trial" and not plan.sources[key].file
        self._title.say(title_of(plan, key))
        self._one_of_several.setVisible(key != "trial" and (len(plan.external) > 1 or key not in plan.sources_in_use))
        self._same_file.setVisible(empty and bool(value_at(plan, "trial.file")))
        self._published.setVisible(empty and len(plan.external) == 1)
        self._suggestions.show_suggestions(self._study.codebook.source(key).suggestions)
        self._file.refresh()
        self._identity.refresh()

    def _use_trials_file(self) -> None:
        trial, source = self._plan.sources["trial"], self._plan.sources[self._key]
        self._study.edit(self._key, replace(source, file=trial.file, sheet=trial.sheet, reading=trial.reading))

    def _remove(self) -> None:
        commit_typing(self)
        others = tuple(source for key, source in self._plan.sources.items() if key not in ("trial", self._key))
        self._study.edit("external", others or (External(),))


class SourcePreparation(Panel):
    """All that only some sources need, and an account of what was done."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._title, self._form = Text(bold=True), Form(study, prompts=False)
        self._form.add(
            "Outcomes that the sponsor imputed (DTYPE)",
            f"{key}.imputed",
            Picker([("Keep them", None), ("Treat them as missing", "missing")]),
            "Rows whose DTYPE is set hold a value that was not observed, such as the last one carried forward.",
            read=lambda: "missing" if value_at(study.plan, f"{key}.imputed") == "missing" else None,
            shown=self._has_imputed,
        )
        self._parts, self._done = Preparation(study, key), named(f"{key}:done", note())
        self.setLayout(column(self._title, self._form, self._parts, self._done, STRETCH))

    @property
    def in_use(self) -> bool:
        return self._parts.unfolded or self._has_imputed()

    def refresh(self) -> None:
        self._title.say(title_of(self._plan, self._key))
        self._form.refresh()
        self._done.say("\n".join(self._study.codebook.source(self._key).preparation))
        self._parts.refresh()

    def _has_imputed(self) -> bool:
        flagged = self._study.codebook.source(self._key).flags_imputation
        return flagged or self._plan.sources[self._key].imputed is not None


class JudgementsForm(Form):
    """For each respect that no data show, the reviewer's judgement and a note."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study, columns=2)
        options = [("Not judged", None), *((label, value) for value, label in JUDGEMENTS.items())]
        for field, topic in TOPICS.items():
            key = f"report.judgements.{field}"
            self.add(topic, f"{key}.alike", Picker(options), "Your judgement, for the report. It changes no number.")
            edit = self.add("", f"{key}.note", TextEdit("A note"), "Why you judge so, for the report.")
            edit.setAccessibleName(f"Note on {topic.lower()}")


class SideBySide(Panel):
    """For these sources, by plan key. It is made afresh when one is added or removed."""

    def __init__(self, study: StudyModel, keys: list[str]) -> None:
        super().__init__(study)
        self._keys = keys
        self._headings = [SourceHeading(study, key) for key in keys]
        said_once = column(Text("The study", bold=True), note("For every source"), spacing=2)
        heading = columns_of("", said_once, list(self._headings), Text("Alike?", bold=True), (0, 0, 0, 6))
        before = [kind(study, keys) for kind in BEFORE_CRITERIA]
        after = [kind(study, keys) for kind in AFTER_CRITERIA]
        self._rows: list[Row] = [*before, *after]
        self._criteria: list[Row] = []
        self._eligible = column(spacing=0)
        self._preparations = [SourcePreparation(study, key) for key in keys]
        parts = row(*((each, 1) for each in self._preparations), spacing=theme.MARGIN)
        self._prepare = Expander("Prepare a source: join, derive, recode…", holding(parts), "prepare")
        self._judgements = JudgementsForm(study)
        self._judge = Expander(
            "Judge what no data show: region, diagnosis, other treatment…", self._judgements, "judge"
        )
        further = column(self._prepare, self._judge, spacing=2, margin=(0, theme.GAP, 0, 0))
        self._body = holding(column(*before, self._eligible, *after, rule(), further, spacing=0))
        area = scrolling(column(heading, self._body, STRETCH, spacing=0))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        letters = LETTERS_BESIDE + LETTERS_A_SOURCE * len(keys)
        if content := area.widget():
            content.setMinimumWidth(letters * self.fontMetrics().horizontalAdvance("n"))
        self.setLayout(column(area))
        self._scroll_bar = area.verticalScrollBar()
        self._body.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A suggestion that appears above, out of sight, must not move the rows that are being filled in."""
        if isinstance(event, QMoveEvent) and self._scroll_bar.value():
            self._scroll_bar.setValue(self._scroll_bar.value() + event.pos().y() - event.oldPos().y())
        return False

    def refresh(self) -> None:
        study, plan = self._study, self._plan
        for heading in self._headings:
            heading.refresh()
        self._body.setVisible(any(source.file or source.outcome for source in plan.sources.values()))
        if len(self._criteria) != len(plan.population.where) + 1:
            self._list_criteria(len(plan.population.where))
            if plan.population.where and not plan.population.where[-1].column:
                focus_soon(self._criteria[-2])
        accounts = (study.codebook.source(key).account for key in plan.sources_in_use)
        alike = likenesses(plan, list(filter(None, accounts)))
        for each in (*self._rows, *self._criteria):
            each.refresh(alike.get(each.name))
        for preparation in self._preparations:
            preparation.refresh()
        self._prepare.set_in_use(any(each.in_use for each in self._preparations))
        self._judge.set_in_use(plan.report.judgements != type(plan.report.judgements)())
        self._judgements.refresh()

    def unfold_preparation(self) -> None:
        self._prepare.button.setChecked(True)

    def _list_criteria(self, count: int) -> None:
        clear(self._eligible)
        criteria = [CriterionRow(self._study, self._keys, index) for index in range(count)]
        for each in criteria:
            each.wants_mapping.connect(self.unfold_preparation)
        self._criteria = [*criteria, FiltersRow(self._study, self._keys, ruled=not count)]
        for part in self._criteria:
            self._eligible.addWidget(part)
