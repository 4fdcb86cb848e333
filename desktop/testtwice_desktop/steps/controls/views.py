"""Ways to look at the external controls in use."""

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QAbstractItemView, QWidget

from testtwice.exhibits.controls.choice import BalanceExhibits
from testtwice_desktop.plots.figure_view import CaptionedFigure
from testtwice_desktop.plots.section_view import SectionView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import column, holding
from testtwice_desktop.widgets.labels import note
from testtwice_desktop.widgets.table_view import TableView
from testtwice_desktop.widgets.tabs import Tabs


class ControlsViews(Tabs):
    """A tab is offered only while it has something to show."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__("match views", "Views of the controls")
        self._study = study
        self._alike: BalanceExhibits | None = None
        self._clicked: str | None = None
        self._balance, self._pairs = TableView("balance", titled=False), TableView("pairs", titled=False)
        self._distribution, self._love, self._overlap = map(CaptionedFigure, ("distribution", "love plot", "overlap"))
        self._distribution.setFixedHeight(12 * self.fontMetrics().height())
        self._hint = note("Click a covariate to see its distribution in each group.")
        self._balance.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self._balance.view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._balance.view.selectionModel().selectionChanged.connect(self._follow_selection)
        self._weights = SectionView()
        self._alternatives = SectionView()
        self._balance_page = holding(column((self._balance, 1), self._hint, self._distribution, spacing=theme.TIGHT))
        self.add(self._balance_page, "Balance", self._balance.tools)
        self.add(self._love, "Balance plot", self._love.tools)
        self.add(self._overlap, "Overlap", self._overlap.tools)
        self.add(self._weights, "Weights")
        self.add(self._pairs, "Pairs", self._pairs.tools)
        self.add(self._alternatives, "Other choices")
        self.currentChanged.connect(self.refresh)

    def refresh(self) -> None:
        gathered, tested = self._study.gathered, self._study.shown.sensitivity
        controls = gathered.controls if gathered else None
        self._alike = alike = controls.balance if controls else None
        weights, pairs = (controls.weights, controls.pairs) if controls else (None, None)
        alternatives = tested.variants if tested else None
        contents: dict[QWidget, object] = dict.fromkeys((self._balance_page, self._love, self._overlap), alike)
        contents |= {self._weights: weights, self._pairs: pairs}
        # It comes in after the rest. Its tab waits for it, so that the view does not jump.
        contents[self._alternatives] = alternatives or (
            self._study.busy and self.shows(self._alternatives) and controls
        )
        self.setVisible(any(contents.values()))
        if self.isHidden():
            return
        # Those that have content come first, so that the current page never falls back on an empty one.
        for page in sorted(contents, key=lambda page: not contents[page]):
            self.offer(page, bool(contents[page]))
        if alike is not None:
            self._balance.show_table(alike.table)
            self._show_distribution(alike)
        # The others are drawn only when they are looked at.
        if alike is not None and self.shows(self._love):
            self._love.show_figure(alike.love_plot)
        if alike is not None and self.shows(self._overlap):
            self._overlap.show_figure(alike.overlap)
        if weights is not None and self.shows(self._weights):
            self._weights.show_section(weights)
        if self.shows(self._pairs):
            self._pairs.show_table(pairs)
        self._alternatives.setEnabled(alternatives is not None)
        if alternatives is not None and self.shows(self._alternatives):
            self._alternatives.show_section(alternatives)

    def _follow_selection(self) -> None:
        rows: list[QModelIndex] = self._balance.view.selectionModel().selectedRows()
        self._clicked = rows[0].data() if rows else None
        if self._alike is not None:
            self._show_distribution(self._alike)

    def _show_distribution(self, alike: BalanceExhibits) -> None:
        by_covariate = dict(zip((cells[0] for cells in alike.table.rows), alike.distributions, strict=True))
        figure = by_covariate.get(self._clicked or "")
        self._distribution.setVisible(figure is not None)
        self._hint.setVisible(figure is None)
        self._distribution.show_figure(figure)
