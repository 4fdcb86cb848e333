"""Overriding how a file is read."""

from testtwice.plan.keys import value_at
from testtwice_desktop.models.study_model import StudyModel
from testtwice_desktop.widgets.boxes import Disclosure
from testtwice_desktop.widgets.editors import Options, Picker
from testtwice_desktop.widgets.form import Form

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
SETTINGS: dict[str, tuple[str, Options]] = {
    "encoding": ("Encoding", list(ENCODINGS.items())),
    "delimiter": ("Separator", [("Comma", ","), ("Semicolon", ";"), ("Tab", "\t"), ("Bar", "|"), ("Space", " ")]),
    "decimal": ("Decimal mark", [("Point: 1,234.5", "."), ("Comma: 1.234,5", ",")]),
    "header_row": ("Header", [(f"Row {number}", number) for number in range(1, 51)]),
    "na": ("NA among text", [("Is a missing value", "missing"), ("Is a level, such as a region", "text")]),
}


class ReadingOptions(Disclosure):
    def __init__(self, study: StudyModel, file_key: str, key: str) -> None:
        self._study, self._file_key, self._form = study, file_key, Form(study)
        for name, (label, options) in SETTINGS.items():
            self._form.add(label, f"{key}.{name}", Picker([("Automatic", None), *options]))
        super().__init__("How the file was read", self._form)
        self.button.setObjectName(key)

    def refresh(self) -> None:
        self.setVisible(bool(value_at(self._study.plan, self._file_key)))
        self._form.refresh()
