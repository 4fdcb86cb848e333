"""A tab for each source, or the typed summaries."""

from pathlib import Path

from PySide6.QtWidgets import QTabWidget

from testtwice_desktop.models.study_model import StudyModel
from testtwice_desktop.panels.data.source import SourceTab
from testtwice_desktop.panels.data.summaries import Summaries
from testtwice_desktop.widgets.boxes import column, named
from testtwice_desktop.widgets.form import problems_under
from testtwice_desktop.widgets.step import Step

EXTERNAL_HINTS = ("external", "registry", "historical", "pool", "controls")


class DataStep(Step):
    title = "Data"
    sections = ("trial", "external", "summary", "")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._tabs = named("sources", QTabWidget())
        self._sources = [SourceTab(study, "trial"), SourceTab(study, "external.0")]
        for source in self._sources:
            self._tabs.addTab(source, "")
        self._tabs.currentChanged.connect(self.refresh)
        self._summaries = Summaries(study)
        self.setLayout(column(self._tabs, self._summaries))
        study.opened.connect(lambda: self._tabs.setCurrentIndex(0))

    @property
    def done(self) -> bool:
        return not self.problems and (self.study.plan.summary is not None or bool(self.study.survey.sources))

    def refresh(self) -> None:
        typed = self.study.plan.summary is not None
        self._tabs.setHidden(typed)
        self._summaries.setHidden(not typed)
        if typed:
            self._summaries.refresh()
            return
        for index, source in enumerate(self._sources):
            faulty = any(not problem.unset for problem in problems_under(self.study, source.key))
            self._tabs.setTabText(index, ("External controls" if index else "Trial") + " (!)" * faulty)
        self._sources[self._tabs.currentIndex()].refresh()

    def reveal(self, key: str) -> None:
        for source in self._sources:
            if f"{key}.".startswith(f"{source.key}."):
                self._tabs.setCurrentWidget(source)

    def take_files(self, paths: list[Path]) -> None:
        """Dropped files fill the empty places first, and otherwise replace the file that is showing."""
        plan = self.study.plan
        empty = [key for key, source in plan.sources.items() if not source.file]
        showing = self._sources[self._tabs.currentIndex()].key
        if len(paths) > 1:
            keys = list(plan.sources)
            paths = sorted(paths, key=lambda path: any(hint in path.stem.lower() for hint in EXTERNAL_HINTS))
        else:
            keys = empty if empty and showing not in empty else [showing]
        for key, path in zip(keys, paths, strict=False):
            self.study.choose_file(f"{key}.file", path)
        self.reveal(keys[0])
