"""The Data step: the sources side by side, who is analysed, the baseline and the rows; or what was typed in."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from testtwice.analysis.codebook.suggestions import several_visits
from testtwice.exhibits.sources import baseline_table
from testtwice.exhibits.subjects import FlowStage, flow_diagram, flow_table
from testtwice.plan.drafting import with_external_files
from testtwice.plan.schema import External, Plan
from testtwice.results.analysis import Flow
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.reported import ReportedEstimates
from testtwice_desktop.steps.data.side_by_side import SideBySide, title_of, whose_data
from testtwice_desktop.steps.data.summaries import Summaries
from testtwice_desktop.steps.data.viewer import FileViewer
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import (
    STRETCH,
    Expander,
    Placeholder,
    Tabs,
    card,
    clear,
    column,
    holding,
    named,
    row,
    rule,
    scrolling,
    surface,
)
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Radios
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import FileChoice, Panel, problems_under
from testtwice_desktop.widgets.icons import Icon
from testtwice_desktop.widgets.labels import Text, note, without_mnemonics
from testtwice_desktop.widgets.step import Step
from testtwice_desktop.widgets.table_view import TableView

PUBLISHED = "Published controls"
EXTERNAL_HINTS = ("external", "registry", "historical", "pool", "controls")
PREPARED = {"recode", "multiply", "rename", "imputed", "responder"}  # settings that are under "Prepare a source"
SET_IN_THE_TABLE = ("model.unit", "model.follow_up", "model.windows")


class WhoIsAnalysed(Panel):
    """A flow diagram for each source, with the same counts as tables beneath."""

    def __init__(self, study: StudyModel, keys: list[str]) -> None:
        super().__init__(study)
        self._drawn = list[tuple[str, Sequence[Flow]]]()
        self._diagrams, self._waiting = row(spacing=theme.MARGIN), Placeholder()
        self._tables = {key: TableView(f"{key}:flow", most_rows=30) for key in keys}
        tables = Expander("As tables, to copy or export", holding(column(*self._tables.values())), "flow tables")
        self.setLayout(column(scrolling(column(self._waiting, self._diagrams, tables, STRETCH, spacing=theme.GAP))))

    def refresh(self) -> None:
        study, evidence = self._study, self._study.shown.evidence
        flows: dict[str, Sequence[Flow]] = {key: study.codebook.source(key).flow for key in self._tables}
        externals = [key for key in study.plan.sources_in_use if key != "trial"]
        matched = [part for part in evidence.provenance.flow if part.group == "external"] if evidence else []
        if len(matched) == len(externals):
            flows |= {key: (part,) for key, part in zip(externals, matched, strict=True)}
        for key, table in self._tables.items():
            table.show_table(flow_table(flows[key]) if flows[key] else None)
        shown = [(title_of(study.plan, key), flow) for key, flow in flows.items() if flow]
        if shown != self._drawn:
            self._drawn = shown
            clear(self._diagrams)
            for title, flow in shown:
                self._diagrams.addWidget(self._diagram(title, flow_diagram(flow)), 1)
        self._waiting.say("" if shown else "Who is analysed shows here once a source's columns are chosen.")
        self.setDisabled(study.outdated)

    def _diagram(self, title: str, stages: Sequence[FlowStage]) -> QWidget:
        layout = column(Text(title, bold=True), spacing=0)
        layout.addSpacing(8)
        for stage in stages:
            words = column(Text(stage.text, bold=not stage.lost), note(stage.by_group), spacing=0, margin=8)
            if stage.lost:
                lost = column(surface("well", words), margin=4)
                layout.addLayout(
                    row(rule(vertical=True), (lost, 1), spacing=theme.SECTION, margin=(theme.MARGIN, 0, 0, 0))
                )
                continue
            if stage is not stages[0]:
                layout.addLayout(row(Icon("chevron-down", "muted", 17), STRETCH, margin=(theme.MARGIN - 8, 0, 0, 0)))
            layout.addWidget(card(words, margin=10))
        layout.addStretch(1)
        return named(f"{title}:diagram", holding(layout))


class Rows(Panel):
    """One source's files as they were read, with the means to read them otherwise."""

    def __init__(self, study: StudyModel, keys: list[str]) -> None:
        super().__init__(study)
        self._showing = keys[0]
        self._source = Radios([(key, key) for key in keys], across=True)
        described("rows:source", "Source to show", self._source, "Whose rows are shown below.")
        self._source.chosen.connect(self._show_source)
        self._files = {key: FileChoice(study, f"{key}.file", whose_data(key)) for key in keys}
        self.viewers = {key: FileViewer(study, key, f"Drop {whose_data(key)} here, or choose a file.") for key in keys}
        self.setLayout(column(self._source, *((each, 1) for each in self.viewers.values()), *self._files.values()))

    def refresh(self) -> None:
        self._source.relabel([without_mnemonics(title_of(self._plan, key)) for key in self.viewers])
        self._source.show_value(self._showing)
        for key in self.viewers:
            self.viewers[key].show_if(key == self._showing)
            self._files[key].show_if(key == self._showing)

    def _show_source(self, key: str) -> None:
        self._showing = key
        self.refresh()


class DataStep(Step):
    """Shows whichever editor the plan's kind of input needs."""

    title = "Data"
    manual = "data.md"
    needs_data = True
    leads_on = True
    sections = ("trial", "external", "population", "summary", "reported", "single_arm", "")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._keys: list[str] = []
        self._summaries = Summaries(study)
        self._reported = ReportedEstimates(study)
        self._published = Summaries(study, published=True)
        self._tabs = Tabs("sources", "Views of the data")
        self._add = button("external:add", "+ Add a source", self._add_source, "link")
        self._tabs.setCornerWidget(self._add, Qt.Corner.TopRightCorner)
        # Each of these is built when it is first looked at, for the sources that there then are.
        self._layouts = {kind: column() for kind in (SideBySide, WhoIsAnalysed, Rows)}
        self._places = {kind: holding(layout) for kind, layout in self._layouts.items()}
        self._views: dict[type, Panel] = {}
        self._baseline, self._no_baseline = TableView("baseline", most_rows=200), Placeholder()
        self._tabs.add(self._places[SideBySide], "Side by side")
        self._tabs.add(self._published, PUBLISHED)
        self._tabs.add(self._places[WhoIsAnalysed], "Who is analysed")
        self._tabs.add(scrolling(column(self._no_baseline, self._baseline, STRETCH)), "Baseline")
        self._tabs.add(self._places[Rows], "Rows")
        self.setLayout(column(self._tabs, self._summaries, self._reported))
        self._tabs.currentChanged.connect(self.refresh)
        self._tabs.currentChanged.connect(self.turned)
        study.opened.connect(self._start_afresh)

    @classmethod
    def owns(cls, plan: Plan, key: str) -> bool:
        if key.endswith(".missing_as"):
            return False
        return super().owns(plan, key) or (cls.applies(plan) and plan.uses_files and key.startswith(SET_IN_THE_TABLE))

    @property
    def part_ahead(self) -> str:
        unfinished = self.study.plan.uses_files and problems_under(self.study, "summary")
        return PUBLISHED if unfinished and not self._tabs.shows(self._published) else ""

    def advance(self) -> None:
        self._tabs.turn_to(self._published)

    def refresh(self) -> None:
        plan, evidence = self.study.plan, self.study.shown.evidence
        self._tabs.setVisible(plan.uses_files)
        self._summaries.show_if(not plan.uses_files and plan.reported is None)
        self._reported.show_if(plan.reported is not None)
        if not plan.uses_files:
            return
        if list(plan.sources) != self._keys:
            to_published = plan.summary is not None and len(self._keys) > 1
            self._start_afresh()
            self._keys = list(plan.sources)
            self._tabs.offer(self._published, plan.summary is not None)
            self._tabs.turn_to(self._published if to_published else self._places[SideBySide])
        self._add.setVisible(plan.summary is None)
        if self._tabs.shows(self._published):
            self._published.refresh()
        if self._tabs.shows(self._baseline):
            table = baseline_table(evidence.baseline) if evidence else None
            self._baseline.show_table(table)
            self._baseline.setDisabled(self.study.outdated)
            waiting = "The covariates that you match on, weight on or adjust for show here, by arm and source."
            self._no_baseline.say("" if table else waiting)
        for kind, place in self._places.items():
            if self._tabs.shows(place):
                if kind not in self._views:
                    self._views[kind] = kind(self.study, self._keys)
                    self._layouts[kind].addWidget(self._views[kind])
                    self._views[kind].show()
                self._views[kind].refresh()

    def reveal(self, key: str) -> None:
        if not self.study.plan.uses_files:
            return
        self._tabs.turn_to(self._published if key.startswith("summary") else self._places[SideBySide])
        table = self._views.get(SideBySide)
        if isinstance(table, SideBySide) and PREPARED.intersection(key.split(".")):
            table.unfold_preparation()

    def field_names(self, key: str) -> list[str]:
        """Where subjects have several visits, the remedy is among the source's suggestions, and not its id."""
        plan = self.study.plan
        at_visits = any(problem.key == key and several_visits(problem, plan) for problem in self.problems)
        suggested = [f"{key.rpartition('.')[0]}:accept"] if at_visits else []
        source, unchecked, name = key.partition(".unchecked.")
        rules = plan.population.where if unchecked else ()
        cells = [f"{source}.criterion.{index}" for index, each in enumerate(rules) if each.column == name]
        return [*suggested, *cells, key.replace(".event", ":event"), key, f"{key}:edit", *super().field_names(key)]

    def take_files(self, paths: list[Path]) -> None:
        """Dropped files fill the empty places first, and otherwise replace the file that their names suggest."""
        if self.study.plan.summary is not None and (len(paths) > 1 or self._tabs.shows(self._published)):
            self.study.change_plan(with_external_files(self.study.plan))
        plan = self.study.plan
        empty = [key for key, source in plan.sources.items() if not source.file]
        hinted = [any(hint in path.stem.lower() for hint in EXTERNAL_HINTS) for path in paths]
        if len(paths) > 1:
            paths = [path for _, path in sorted(zip(hinted, paths, strict=True), key=lambda pair: pair[0])]
            self.study.edit("external", plan.external + (External(),) * (len(paths) - len(plan.sources)))
            keys = list(self.study.plan.sources)
        else:
            keys = empty or [list(plan.sources)[-1 if hinted[0] else 0]]
        for key, path in zip(keys, paths, strict=False):
            self.study.choose_file(f"{key}.file", path)
        self.reveal(keys[0])

    def _start_afresh(self) -> None:
        """What was unfolded, sorted or declined belonged to other sources."""
        if isinstance(rows := self._views.get(Rows), Rows):
            for viewer in rows.viewers.values():
                viewer.let_go()
        for layout in self._layouts.values():
            clear(layout)
        self._views, self._keys = {}, []

    def _add_source(self) -> None:
        self.study.edit("external", (*self.study.plan.external, External()))
