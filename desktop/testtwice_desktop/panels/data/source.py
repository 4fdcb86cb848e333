"""One source: its file and columns on the left, its rows and who is left out on the right."""

from PySide6.QtWidgets import QWidget

from testtwice.exhibits.subjects import flow_table
from testtwice.plan.keys import value_at
from testtwice.survey import Choices
from testtwice_desktop.models.study_model import StudyModel
from testtwice_desktop.panels.data.filters import Filters
from testtwice_desktop.panels.data.reading import ReadingOptions
from testtwice_desktop.panels.data.viewer import FileViewer
from testtwice_desktop.widgets.boxes import STRETCH, column, holding, row, scrolling
from testtwice_desktop.widgets.editors import Picker
from testtwice_desktop.widgets.file_picker import FilePicker
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import heading
from testtwice_desktop.widgets.table_view import TableView


class SourceTab(QWidget):
    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self.key = study, key
        whose = "the trial's data" if key == "trial" else "the external controls' data"
        self._file = Form(study, captions_like="Subject id")
        self._file.add(
            "File",
            f"{key}.file",
            FilePicker(f"Choose {whose}"),
            write=lambda path: study.choose_file(f"{key}.file", path),
        )
        self._reading = ReadingOptions(study, f"{key}.file", f"{key}.reading")

        self._form = form = Form(study)
        self._id = form.add("Subject id", f"{key}.id", Picker(), "With an id, a subject who appears twice is noticed.")
        self._columns = [form.add("Outcome", f"{key}.outcome", Picker(), "The endpoint: a number for each subject.")]
        self._arms: dict[str, Picker] = {}
        if key == "trial":
            self._columns.append(form.add("Arm", "trial.arm", Picker(), "The column that names each subject's arm."))
            for arm in ("treated", "control"):
                self._arms[arm] = form.add(
                    arm.capitalize(), f"trial.{arm}", Picker(), "Rows in other arms are left out."
                )
        self._filters = Filters(study, f"{key}.where")
        self._choices = holding(column(form, heading("Keep only rows where"), self._filters, spacing=10))

        self._viewer = FileViewer(study, key, f"Drop {whose} here, or choose a file on the left.")
        self._flow = TableView(f"{key}:flow", most_rows=7)
        settings = scrolling(column(self._file, self._reading, self._choices, STRETCH), width_in_letters=46)
        self.setLayout(row(settings, (column((self._viewer, 1), self._flow, spacing=12), 1), margin=12))

    def refresh(self) -> None:
        source = self._study.survey.source(self.key)
        names = [(name, name) for name in dict.fromkeys(source.names)]
        self._id.offer([("None: each row is a subject", None), *names])
        for picker in self._columns:
            picker.offer(names)
        arms = source.choices.get(value_at(self._study.plan, "trial.arm"), Choices())
        for arm, picker in self._arms.items():
            # The plan may spell a value otherwise than the file does: "1" for 1.
            written = value_at(self._study.plan, f"trial.{arm}")
            same = arms.chosen.get(written)
            picker.offer([(choice.label, written if choice.value == same else choice.value) for choice in arms.values])
        self._choices.setVisible(bool(names) or value_at(self._study.plan, f"{self.key}.outcome") is not None)
        self._file.refresh(prompts=False)
        self._form.refresh(prompts=False)
        self._reading.refresh()
        self._filters.refresh(source)
        self._viewer.refresh()
        self._flow.show_table(flow_table(source.flow) if source.flow else None)
        self._flow.setDisabled(self._study.outdated)
