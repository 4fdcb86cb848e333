"""The Data step: a tab for each source, or the typed summaries or estimates."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker

from testtwice.analysis.codebook.suggestions import several_visits
from testtwice.plan.drafting import with_external_files
from testtwice.plan.keys import value_at
from testtwice.plan.schema import External
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.reported import ReportedEstimates
from testtwice_desktop.steps.data.source import SourceTab
from testtwice_desktop.steps.data.summaries import Summaries
from testtwice_desktop.widgets.boxes import Tabs, column
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.form import problems_under
from testtwice_desktop.widgets.labels import without_mnemonics
from testtwice_desktop.widgets.step import Step

LONGEST_TITLE = 24
PUBLISHED = "Published controls"
EXTERNAL_HINTS = ("external", "registry", "historical", "pool", "controls")


class DataStep(Step):
    """Shows whichever editor the plan's kind of input needs."""

    title = "Data"
    manual = "data.md"
    needs_data = True
    leads_on = True
    sections = ("trial", "external", "summary", "reported", "single_arm", "")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._sources: list[SourceTab] = []
        self._summaries = Summaries(study)
        self._reported = ReportedEstimates(study)
        self._published = Summaries(study, published=True)
        self._tabs = Tabs("sources", "Data sources")
        self._add = button("external:add", "+ Add an external source", self._add_source, "link")
        self._tabs.setCornerWidget(self._add)
        self._tabs.add(self._published, PUBLISHED)  # it stays last, after the sources' own tabs
        self.setLayout(column(self._tabs, self._summaries, self._reported))
        self._tabs.currentChanged.connect(self.refresh)
        self._tabs.currentChanged.connect(self.turned)
        study.opened.connect(self._start_afresh)

    @property
    def part_ahead(self) -> str:
        unfinished = self._next_unfinished()
        if unfinished is None:
            return PUBLISHED if self._published_is_ahead() else ""
        return self._title_of(unfinished.key)

    def advance(self) -> None:
        if unfinished := self._next_unfinished():
            self._tabs.setCurrentWidget(unfinished)
        elif self._published_is_ahead():
            self._tabs.turn_to(self._published)

    def refresh(self) -> None:
        plan = self.study.plan
        self._tabs.setVisible(plan.uses_files)
        self._summaries.setHidden(plan.uses_files or plan.reported is not None)
        self._reported.setHidden(plan.reported is None)
        if not plan.uses_files:
            (self._summaries if plan.reported is None else self._reported).refresh()
            return
        self._fit_tabs(list(plan.sources), published=plan.summary is not None)
        self._add.setVisible(plan.summary is None)
        for index, key in enumerate(plan.sources):
            faulty = any(not problem.unset for problem in problems_under(self.study, key))
            state = " (left out)" if key not in plan.sources_in_use else " (!)" if faulty else ""
            self._tabs.setTabText(index, without_mnemonics(self._title_of(key)) + state)
        (self._published if self._tabs.shows(self._published) else self._sources[self._tabs.currentIndex()]).refresh()

    def reveal(self, key: str) -> None:
        if key.startswith("summary"):
            self._tabs.turn_to(self._published)
        for source in self._sources:
            if f"{key}.".startswith(f"{source.key}."):
                self._tabs.setCurrentWidget(source)

    def field_names(self, key: str) -> list[str]:
        """Where subjects have several visits, the remedy is among the source's suggestions, and not its id."""
        plan = self.study.plan
        at_visits = any(problem.key == key and several_visits(problem, plan) for problem in self.problems)
        suggested = [f"{key.rpartition('.')[0]}:accept"] if at_visits else []
        return [*suggested, *super().field_names(key)]

    def take_files(self, paths: list[Path]) -> None:
        """Dropped files fill the empty places first, and otherwise replace the file that is showing."""
        if self.study.plan.summary is not None and (len(paths) > 1 or self._tabs.shows(self._published)):
            self.study.change_plan(with_external_files(self.study.plan))
        plan = self.study.plan
        empty = [key for key, source in plan.sources.items() if not source.file]
        showing = list(plan.sources)[max(self._tabs.currentIndex(), 0)]
        if len(paths) > 1:
            paths = sorted(paths, key=lambda path: any(hint in path.stem.lower() for hint in EXTERNAL_HINTS))
            self.study.edit("external", plan.external + (External(),) * (len(paths) - len(plan.sources)))
            keys = list(self.study.plan.sources)
        else:
            keys = empty if empty and showing not in empty else [showing]
        for key, path in zip(keys, paths, strict=False):
            self.study.choose_file(f"{key}.file", path)
        self.reveal(keys[0])

    def _title_of(self, key: str) -> str:
        plan = self.study.plan
        if key == "trial":
            return "Trial"
        numbered = "External controls" if len(plan.external) == 1 else f"External {list(plan.sources).index(key)}"
        return (value_at(plan, f"{key}.name") or numbered)[:LONGEST_TITLE]

    def _next_unfinished(self) -> SourceTab | None:
        later = self._sources[self._tabs.currentIndex() + 1 :] if self.study.plan.uses_files else []
        return next((source for source in later if problems_under(self.study, source.key)), None)

    def _published_is_ahead(self) -> bool:
        unfinished = self.study.plan.uses_files and problems_under(self.study, "summary")
        return bool(unfinished) and not self._tabs.shows(self._published)

    def _fit_tabs(self, keys: list[str], published: bool = False) -> None:
        """A switch between external files and published summaries stays on the external controls' tab."""
        on_externals = self._tabs.currentIndex() > 0
        with QSignalBlocker(self._tabs):
            changed = len(self._sources) != len(keys)
            while len(self._sources) > len(keys):
                self._tabs.removeTab(len(self._sources) - 1)
                self._sources.pop().dismiss()
            for key in keys[len(self._sources) :]:
                self._sources.append(SourceTab(self.study, key))
                self._tabs.insertTab(len(self._sources) - 1, self._sources[-1], "")
                self._tabs.setCurrentIndex(0)
            was_published = self._tabs.isTabVisible(len(self._sources))
            self._tabs.offer(self._published, published)
            if changed and on_externals and published != was_published:
                self._tabs.setCurrentIndex(1)

    def _start_afresh(self) -> None:
        """What was unfolded, sorted or declined belonged to the last study."""
        self._fit_tabs([])

    def _add_source(self) -> None:
        self.study.edit("external", (*self.study.plan.external, External()))
        self.refresh()
        self._tabs.setCurrentWidget(self._sources[-1])
