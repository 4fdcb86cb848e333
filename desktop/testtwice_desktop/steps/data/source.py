"""One source: its file and columns on the left, its rows and who is left out on the right."""

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from testtwice.analysis.codebook.choices import Options
from testtwice.analysis.codebook.sources import SourceCodebook
from testtwice.display.shapes import Table
from testtwice.exhibits.subjects import flow_table
from testtwice.plan.drafting import with_published_controls
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import External, Value
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.filters import Filters
from testtwice_desktop.steps.data.preparing import Preparation
from testtwice_desktop.steps.data.summaries import add_single_arm
from testtwice_desktop.steps.data.viewer import FileViewer
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Expander, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Picker, TextEdit, Tick, commit_typing
from testtwice_desktop.widgets.file_choice import FileChoice
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import caption, note
from testtwice_desktop.widgets.step import Suggestions, settings_panel
from testtwice_desktop.widgets.table_view import TableView

LONGEST_FLOW_UNDER_ROWS = 5


class SourceTab(QWidget):
    """The trial's tab, or an external source's. `key` is its section of the plan, such as `external.0`."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self.key = study, key
        whose = "the trial's data" if key == "trial" else "the external controls' data"
        self._file, self._suggestions = (
            FileChoice(study, f"{key}.file", whose),
            Suggestions(study, key, "Suggested by the columns' names"),
        )
        self._same_file = button(f"{key}:same file", "They are in the trial's file", self._use_trials_file, "link")
        self._published = button(
            f"{key}:published",
            "Type in published summaries instead",
            lambda: study.change_plan(with_published_controls(study.plan)),
            "link",
        )
        self._identity = Form(study)
        remove = button(f"{key}:remove", "Remove this source", self._remove, "link")
        self._one_of_several = holding(column(self._identity, row(remove, STRETCH), spacing=theme.TIGHT))

        self._form = form = Form(study, columns=2)
        self._columns = [form.add("Outcome", f"{key}.outcome", Picker(), "The endpoint: a number for each subject.")]
        self._id = form.add("Subject id", f"{key}.id", Picker(), "With an id, a subject who appears twice is noticed.")
        self._arms: dict[str, Picker] = {}
        if key == "trial":
            add_single_arm(form, study)
            explanation = "The column that names each subject's arm."
            self._arm_column = form.add(
                "Arm column", "trial.arm", Picker(), explanation, write=self._set_arm, wide=True
            )
            others = "Rows in other arms are left out."
            self._arms["treated"] = form.add("Treated arm", "trial.treated", Picker(), others, write=self._set_treated)
            self._arms["control"] = form.add("Control arm", "trial.control", Picker(), others)
        else:
            self._identity.add("Name of this source", f"{key}.name", TextEdit("Optional"))
            self._identity.add("", f"{key}.include", Tick("Include this source"))
        form.add(
            "Outcomes that the sponsor imputed (DTYPE)",
            f"{key}.imputed",
            Picker([("Keep them", None), ("Treat them as missing", "missing")]),
            "Rows whose DTYPE is set hold a value that was not observed, such as the last one carried forward.",
            read=lambda: "missing" if value_at(study.plan, f"{key}.imputed") == "missing" else None,
            wide=True,
        )
        self._filters, self._preparation = Filters(study, f"{key}.where"), Preparation(study, key)
        self._prepare = Expander("Prepare: join, derive, recode…", self._preparation)
        self._prepare.button.setObjectName(f"{key}:prepare")
        filters = column(caption("Keep only rows where"), self._filters, spacing=theme.TIGHT)
        self._choices = holding(column(form, filters, self._prepare, spacing=theme.GAP))

        self._viewer = FileViewer(study, key, f"Drop {whose} here, or choose a file on the left.")
        self._flow, self._done = TableView(f"{key}:flow", most_rows=30), named(f"{key}:done", note())
        file = column(self._file, row(self._same_file, STRETCH), row(self._published, STRETCH), spacing=theme.TIGHT)
        settings = column(self._one_of_several, file, self._suggestions, self._choices, self._done, spacing=theme.GAP)
        self._wants_rows, self._other_view = False, button(f"{key}:other view", "", self._swap_views, "link")
        shown = column((self._viewer, 1000), self._flow, STRETCH, row(self._other_view, STRETCH), spacing=theme.TIGHT)
        layout = row(settings_panel(settings, letters=50), (shown, 1), spacing=theme.SECTION)
        layout.setContentsMargins(0, theme.GAP, 0, 0)
        self.setLayout(layout)

    def refresh(self) -> None:
        plan, codebook = self._study.plan, self._study.codebook.source(self.key)
        source = plan.sources[self.key]
        self._id.offer([("Row number", None), *codebook.columns])
        for picker in self._columns:
            picker.offer(codebook.columns)
        if self.key == "trial":
            self._offer_arms(codebook)
        self._one_of_several.setVisible(
            self.key != "trial" and (len(plan.external) > 1 or self.key not in plan.sources_in_use)
        )
        self._same_file.setVisible(self.key != "trial" and not source.file and bool(value_at(plan, "trial.file")))
        self._published.setVisible(self.key != "trial" and not source.file and len(plan.external) == 1)
        self._choices.setVisible(bool(codebook.names) or source.outcome is not None)
        self._suggestions.show_suggestions(codebook.suggestions)
        for part in (self._file, self._identity, self._viewer):
            part.refresh()
        self._form.set_shown(f"{self.key}.imputed", codebook.flags_imputation or source.imputed is not None)
        self._form.refresh(prompts=False)
        self._filters.refresh(codebook)
        self._prepare.set_in_use(self._preparation.refresh())
        self._done.say("\n".join(codebook.preparation))
        self._show_flow(flow_table(codebook.flow) if codebook.flow else None)
        self._flow.setDisabled(self._study.outdated)

    def dismiss(self) -> None:
        self._viewer.let_go()
        self.setParent(None)
        self.deleteLater()

    def _offer_arms(self, codebook: SourceCodebook) -> None:
        plan = self._study.plan
        everyone = [("None: everyone is treated", None)] if plan.single_arm else []
        self._arm_column.offer([*everyone, *codebook.columns])
        # A setting that a single arm has no use for still shows while it is set, so that its problem does.
        needed = {"treated": value_at(plan, "trial.arm"), "control": None}
        for arm, need in needed.items():
            is_set = value_at(plan, f"trial.{arm}") is not None
            self._form.set_shown(f"trial.{arm}", bool(not plan.single_arm or need or is_set))
        arms = codebook.choices.get(value_at(plan, "trial.arm"), Options())
        for arm, picker in self._arms.items():
            # The plan may spell a value otherwise than the file does: "1" for 1.
            written = value_at(self._study.plan, f"trial.{arm}")
            same = arms.chosen.get(written)
            picker.offer([(choice.label, written if choice.value == same else choice.value) for choice in arms.values])

    def _show_flow(self, flow: Table | None) -> None:
        """A long account of who is analysed would crush the file's rows, so then the two take turns."""
        crowded = flow is not None and len(flow.rows) > LONGEST_FLOW_UNDER_ROWS
        self._viewer.setVisible(self._wants_rows or not crowded)
        self._flow.show_table(None if crowded and self._wants_rows else flow)
        self._other_view.setText("Show who is analysed" if self._wants_rows else "Show the file's rows")
        self._other_view.setVisible(crowded)

    def _swap_views(self) -> None:
        self._wants_rows = not self._wants_rows
        self.refresh()

    def _set_arm(self, name: str | None) -> None:
        plan = with_value(self._study.plan, "trial.arm", name)
        self._study.change_plan(plan if name else with_value(plan, "trial.treated", None))

    def _set_treated(self, treated: Value | None) -> None:
        """Of two arms, the other is the control, unless one has been chosen."""
        plan = with_value(self._study.plan, "trial.treated", treated)
        arms = self._study.codebook.source("trial").choices.get(value_at(plan, "trial.arm"), Options())
        others = [choice.value for choice in arms.values if choice.value != treated]
        if arms.distinct == 2 and len(others) == 1 and not plan.single_arm and value_at(plan, "trial.control") is None:
            plan = with_value(plan, "trial.control", others[0])
        self._study.change_plan(plan)

    def _use_trials_file(self) -> None:
        plan = self._study.plan
        trial, source = plan.sources["trial"], plan.sources[self.key]
        self._study.edit(self.key, replace(source, file=trial.file, sheet=trial.sheet, reading=trial.reading))

    def _remove(self) -> None:
        commit_typing(self)
        others = tuple(source for key, source in self._study.plan.sources.items() if key not in ("trial", self.key))
        self._study.edit("external", others or (External(),))
