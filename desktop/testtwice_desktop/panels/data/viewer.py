"""A file's rows, as they were read."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from testtwice.wording import counted
from testtwice_desktop.models.file_table import FileTableModel
from testtwice_desktop.models.study_model import StudyModel
from testtwice_desktop.widgets.boxes import column
from testtwice_desktop.widgets.labels import Text
from testtwice_desktop.widgets.table_view import plain_table


class FileViewer(QWidget):
    def __init__(self, study: StudyModel, key: str, invitation: str) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._model = FileTableModel(study.jobs, self)
        self._table = plain_table()
        self._table.setObjectName(f"{key}:rows")
        self._table.setAccessibleName("The file's rows")
        self._table.setModel(self._model)
        self._table.setShowGrid(True)
        self._table.verticalHeader().show()
        self._table.horizontalHeader().setResizeContentsPrecision(30)
        self._model.first_page_arrived.connect(self._fit_columns)
        self._about = Text(tone="muted")
        self._invitation = Text(invitation, tone="muted")
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._invitation.setStyleSheet("QLabel { border: 2px dashed palette(mid); border-radius: 8px; }")
        self.setLayout(column((self._invitation, 1), (self._table, 1), self._about, spacing=4))

    def refresh(self) -> None:
        surveyed = self._study.survey.source(self._key)
        self._invitation.setHidden(bool(surveyed.inputs))
        self._table.setVisible(bool(surveyed.inputs))
        if not surveyed.inputs:
            self._model.show(None, (), 0)
            self._about.say("")
        else:
            file = surveyed.inputs[0]
            self._model.show(surveyed.views[0], surveyed.names, file.rows)
            self._about.say(
                f"{'Simulated data: ' * file.simulated}{counted(file.rows, 'row')} and "
                f"{counted(len(surveyed.names), 'column')}; {file.read_as}."
            )

    def _fit_columns(self, first: int, count: int) -> None:
        for position in range(first, first + count):
            self._table.resizeColumnToContents(position)
            self._table.setColumnWidth(position, min(self._table.columnWidth(position) + 10, 260))
