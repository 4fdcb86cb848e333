"""A bar above the verdict, for what is amiss with the study's file."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from testtwice.exhibits.study.review import lacking_sentence
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets.boxes import named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.labels import Text
from testtwice_desktop.widgets.theme import set_look

MOST_NAMED = 3


class Notice(QFrame):
    """Shown only while the study was altered, disagrees with its results or lacks its data."""

    def __init__(self, study: StudyModel, find_data: Callable[[], None], verify: Callable[[], None]) -> None:
        super().__init__()
        self._study, self._text = study, named("notice", Text())
        self._find, self._verify = (
            button("find data", "Find the data files…", find_data),
            button("verify", "Verify", verify),
        )
        set_look(self, look="bar")
        self.setLayout(row((self._text, 1), self._find, self._verify, margin=8))

    def refresh(self) -> None:
        storage = self._study.storage
        alarms = list(storage.altered[:MOST_NAMED])
        if disagreement := self._study.disagreement:
            alarms.append(disagreement)
        self._text.say(" ".join([*alarms, lacking_sentence(storage)]).strip(), "alarm" if alarms else "plain")
        set_look(self, mood="bad" if alarms else "open")
        self._find.setVisible(bool(storage.absent))
        self._verify.setVisible(bool(alarms))
        self.setVisible(bool(alarms or storage.absent))
