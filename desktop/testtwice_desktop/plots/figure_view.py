"""An exhibit's figure on screen: its plot or its table, its legend, and the ways to take it away."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from testtwice.display.shapes import Figure, Forest, Section, Table
from testtwice.exhibits.exporting import table_of
from testtwice.outcomes.registry import scale_of
from testtwice_desktop.plots.annotations import Legend
from testtwice_desktop.plots.canvas import Canvas
from testtwice_desktop.plots.forest_view import ForestView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Placeholder, clear, column, holding, named, row, scrolling
from testtwice_desktop.widgets.export_button import ExportButton, SmallButton
from testtwice_desktop.widgets.labels import Text, note
from testtwice_desktop.widgets.table_view import TableView


class FigureView(QFrame):
    """`bound_moved` gives the position on the x axis to which the figure's bound was dragged."""

    bound_moved = Signal(float)
    row_opened = Signal(int)  # of a forest
    row_selected = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setObjectName(name)
        self.figure: Figure | None = None
        self._canvas, self._legend = named(f"{name}:canvas", Canvas()), Legend()
        self._canvas.bound_moved.connect(self.bound_moved)
        self._forest: ForestView | None = None  # made for the first forest, since few figures are one
        self._table = TableView(f"{name}:as table", bare=True)
        self._table.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)  # it takes the plot's room
        self._as_table = SmallButton(f"{name}:show table", "Table")
        self._as_table.setCheckable(True)
        self._as_table.setAccessibleName("Show the figure as a table")
        self._as_table.setToolTip(self._as_table.accessibleName())
        self._as_table.toggled.connect(lambda: self._draw())
        export = ExportButton(name, lambda: self.figure, figure=True)
        export.offer_on(self._canvas)
        copy = QShortcut(QKeySequence.StandardKey.Copy, self._canvas, context=Qt.ShortcutContext.WidgetShortcut)
        copy.activated.connect(export.copy_figure)
        self._buttons = holding(row(self._as_table, export, spacing=theme.TIGHT))
        self.tools = holding(row(self._buttons))  # at the foot, unless they are placed elsewhere
        foot = row((self._legend, 1000), STRETCH, spacing=theme.TIGHT)
        foot.addWidget(self.tools, 0, Qt.AlignmentFlag.AlignBottom)
        self._stack = column((self._canvas, 1), (self._table, 1), foot, spacing=0)
        self.setLayout(self._stack)
        self._draw()

    @property
    def canvas(self) -> Any:
        return self._canvas.view

    @property
    def gesture(self) -> object:
        """Stands for the drag, or the run of key presses, that is under way."""
        return self._canvas.gesture

    @property
    def selected_key(self) -> int | None:
        """Of a forest's selected row."""
        return self._forest.key if self._forest and not self._forest.isHidden() else None

    def show_figure(self, figure: Figure | None) -> None:
        if figure != self.figure:
            self.figure = figure
            self._draw()

    def _draw(self) -> None:
        figure, as_table = self.figure, self._as_table.isChecked()
        self._as_table.setText("Figure" if as_table else "Table")
        self._table.show_table(table_of(figure) if figure and as_table else None)
        plot = None if isinstance(figure, Forest) else figure
        self._legend.show_marks(plot.marks if plot and not as_table else ())
        self._canvas.show_figure(plot)
        self._canvas.setVisible(plot is not None and not as_table)
        if isinstance(figure, Forest):
            self._forest_view().show_forest(figure)
        if self._forest is not None:
            self._forest.setVisible(isinstance(figure, Forest) and not as_table)
        self._buttons.setVisible(figure is not None)
        if figure is not None:
            self.setAccessibleName(figure.title)
            self.setAccessibleDescription(figure.caption)

    def _forest_view(self) -> ForestView:
        if self._forest is None:
            self._forest = ForestView(f"{self.objectName()}:rows")
            self._forest.opened.connect(self.row_opened)
            self._forest.selected.connect(self.row_selected)
            self._stack.insertWidget(0, self._forest, 1)
        return self._forest


class CaptionedFigure(QWidget):
    """A figure above its caption; or, with no figure, the reason why."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.plot, self._caption, self._placeholder = FigureView(name), note(), Placeholder()
        self.tools = self.plot.tools
        self.setLayout(column((self.plot, 1), self._caption, (self._placeholder, 1), spacing=6))

    def show_figure(self, figure: Figure | None, otherwise: str = "") -> None:
        self.plot.show_figure(figure)
        self.plot.setVisible(figure is not None)
        self._caption.say(figure.caption if figure else "")
        self._placeholder.say("" if figure else otherwise)


FIGURE_LINES = 24
LINES_AROUND_ROWS = 9  # for the axis, the legend and the caption
MOST_ROWS = 14


class SectionView(QWidget):
    """Its parts are named "adjustment finding", "adjustment table", "adjustment figure", "adjustment figure 2"…"""

    def __init__(self) -> None:
        super().__init__()
        self._stack = column(spacing=12)
        self._views: list[Text | TableView | CaptionedFigure] = []
        self._names: list[str] = []
        self.setLayout(column(scrolling(column(self._stack, STRETCH))))

    def show_section(self, section: Section) -> None:
        names = _names_of(section)
        if names != self._names:
            clear(self._stack)
            self._names = names
            self._views = [self._view_for(part, name) for part, name in zip(section.parts, names, strict=True)]
            for view in self._views:
                self._stack.addWidget(view)
        for view, part in zip(self._views, section.parts, strict=True):
            if isinstance(view, TableView) and isinstance(part, Table):
                view.show_table(part)
            elif isinstance(view, CaptionedFigure) and isinstance(part, Figure):
                view.setFixedHeight(_lines_for(part) * self.fontMetrics().height())
                view.show_figure(part)
            elif isinstance(view, Text) and isinstance(part, str):
                view.say(part)

    def _view_for(self, part: str | Table | Figure, name: str) -> Text | TableView | CaptionedFigure:
        if isinstance(part, Table):
            return TableView(name, most_rows=MOST_ROWS)
        if isinstance(part, Figure):
            return CaptionedFigure(name)
        return named(name, Text())


def _lines_for(figure: Figure) -> int:
    """A plot of named rows is as tall as they need."""
    return FIGURE_LINES if figure.y.label else LINES_AROUND_ROWS + round(2.2 * len(figure.y.ticks))


def _names_of(section: Section) -> list[str]:
    kinds = [{Table: "table", Figure: "figure"}.get(type(part), "finding") for part in section.parts]
    numbers = [kinds[: at + 1].count(kind) for at, kind in enumerate(kinds)]
    return [
        f"{section.name} {kind} {number}" if number > 1 else f"{section.name} {kind}"
        for kind, number in zip(kinds, numbers, strict=True)
    ]


class BoundDrag:
    """One drag is one entry in the history, and one step of undo."""

    def __init__(self, study: StudyModel, *plots: FigureView) -> None:
        self._study = study
        for plot in plots:
            plot.bound_moved.connect(partial(self._move_to, plot))

    def _move_to(self, plot: FigureView, position: float) -> None:
        study, scale = self._study, scale_of(self._study.plan)
        if (shown := study.shown.sensitivity) is not None:
            study.drag(scale.bound_key, scale.dragged_bound(position, shown.bound_step), plot.gesture)
