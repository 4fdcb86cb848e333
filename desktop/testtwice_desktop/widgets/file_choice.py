"""Choosing a file, its sheet, and how it is read."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from testtwice.plan.keys import beside, value_at
from testtwice.plan.schema import Reading
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets.boxes import Expander, column, holding
from testtwice_desktop.widgets.dialogs import DATA_FILES, choose_file
from testtwice_desktop.widgets.editors import Entries, Picker
from testtwice_desktop.widgets.form import Form, problems_under
from testtwice_desktop.widgets.icons import button_icon
from testtwice_desktop.widgets.labels import note, tooltip, without_mnemonics
from testtwice_desktop.widgets.theme import set_look


class FilePicker(QPushButton):
    """An editor of a file's path. `title` is the dialog's."""

    chosen = Signal(object)

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title
        self.setIcon(button_icon("folder-open"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_look(self, look="field")
        self.clicked.connect(self._choose)

    def show_value(self, path: str | None) -> None:
        name = self.fontMetrics().elidedText(Path(path or "").name, Qt.TextElideMode.ElideMiddle, 190)
        self.setText(f" {without_mnemonics(name) or 'Choose a file…'}")  # Qt leaves no room after an icon
        self.setToolTip(tooltip(path or ""))

    def _choose(self) -> None:
        if path := choose_file(self, self._title, DATA_FILES):
            self.chosen.emit(path)


ENCODINGS = {
    "UTF-8": "utf-8",
    "UTF-16": "utf-16",
    "Western (Windows-1252)": "windows-1252",
    "Western (Mac)": "mac-roman",
    "Central European (Windows-1250)": "windows-1250",
    "Cyrillic (Windows-1251)": "windows-1251",
    "Greek (Windows-1253)": "windows-1253",
    "Turkish (Windows-1254)": "windows-1254",
    "Japanese (Shift JIS)": "cp932",
    "Chinese (GB 18030)": "gb18030",
    "Chinese (Big5)": "big5",
    "Korean": "cp949",
}
SETTINGS: dict[str, tuple[str, Entries]] = {
    "encoding": ("Encoding", list(ENCODINGS.items())),
    "delimiter": ("Separator", [("Comma", ","), ("Semicolon", ";"), ("Tab", "\t"), ("Bar", "|"), ("Space", " ")]),
    "decimal": ("Decimal mark", [("Point: 1,234.5", "."), ("Comma: 1.234,5", ",")]),
    "header_row": ("Row of column names", [(f"Row {number}", number) for number in range(1, 51)]),
    "na": ("NA among text", [("Is a missing value", "missing"), ("Is a level, such as a region", "text")]),
}


class FileChoice(QWidget):
    """For the file at this plan key. How it was read unfolds by itself when a problem points there."""

    def __init__(self, study: StudyModel, key: str, whose: str, brief: bool = False) -> None:
        """A `brief` one has no caption, and tells how the file was read only where that is in question."""
        super().__init__()
        self._brief = brief
        self._study, self._key = study, key
        self._sheet_key, self._reading_key = beside(key, "sheet"), beside(key, "reading")
        self._form, self._overrides = Form(study), Form(study, columns=2)
        picker = FilePicker(f"Choose {whose}")
        self._form.add("" if brief else "File", key, picker, write=lambda path: study.choose_file(key, path))
        picker.setAccessibleName(f"File of {whose}")
        self._sheet = self._form.add(
            "Sheet", self._sheet_key, Picker(), "A workbook's sheet, or a transport file's member."
        )
        for name, (label, options) in SETTINGS.items():
            self._overrides.add(label, f"{self._reading_key}.{name}", Picker([("Automatic", None), *options]))
        self._read_as = note()
        self._reading = Expander("How the file was read", holding(column(self._read_as, self._overrides)))
        self._reading.button.setObjectName(self._reading_key)
        self.setLayout(column(self._form, self._reading, spacing=2))

    def refresh(self) -> None:
        plan, file = self._study.plan, self._study.codebook.files.get(self._key)
        offered = [option for problem in problems_under(self._study, self._sheet_key) for option in problem.options]
        sheets = offered or (file.sheets if file else ())
        self._sheet.offer([(sheet or "None", sheet or None) for sheet in sheets])
        self._form.set_shown(self._sheet_key, len(sheets) > 1 or value_at(plan, self._sheet_key) is not None)
        self._form.refresh(prompts=False)
        pointed_to = file is not None and any(each.misread_file == file.input.name for each in self._study.problems)
        in_use = pointed_to or value_at(plan, self._reading_key) != Reading()
        in_question = in_use or bool(problems_under(self._study, self._key))
        self._reading.setVisible(bool(value_at(plan, self._key)) and (in_question or not self._brief))
        self._reading.set_in_use(in_use)
        self._read_as.say(f"{file.input.read_as}." if file else "")
        for name in SETTINGS:
            self._overrides.set_shown(f"{self._reading_key}.{name}", file is None or name in file.overrides)
        self._overrides.refresh()
