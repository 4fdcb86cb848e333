"""The review's name, its analyses, and the list of steps with where each stands."""

import textwrap
from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QAbstractItemView, QFrame, QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.shell.step_order import MAIN_ROAD, STEPS, Standing, State, standings
from testtwice_desktop.widgets import icons, theme
from testtwice_desktop.widgets.boxes import STRETCH, column, named, row
from testtwice_desktop.widgets.editors import Picker, commit_typing
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.labels import Pill, Text, caption, tooltip
from testtwice_desktop.widgets.theme import set_look
from testtwice_desktop.widgets.waiting import JobStatus

STANDINGS = {"primary": " (primary)", "exploratory": " (exploratory)", "not locked": ""}
# Each state's icon and colour. The shapes differ, so the colour is never the only sign.
MARKS: dict[State, tuple[str, str]] = {
    "to do": ("circle", "muted"),
    "has a question": ("circle-question-mark", "accent"),
    "needs attention": ("circle-x", "bad"),
    "has a caution": ("circle-alert", "caution"),
    "done": ("circle-check", "good"),
}
TITLE_LETTERS, TITLE_LINES = 27, 4
INSET, DIVIDER = 10, 17


class Sidebar(QFrame):
    """Stands to the left of every step. Its `list` says which step is on show."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study = study
        self._title = named("review title", Text(scale=theme.HEADING, bold=True))
        self._caption = caption("Analysis")
        self._analysis = named("analysis", Picker())
        self._analysis.setAccessibleName("Analysis")
        explain(self._analysis, "Which of the analyses is shown. The Analyses step makes more, and compares them.")
        self._analysis.chosen.connect(self._select)
        self.list = named("steps", _StepList())
        self.list.setAccessibleName("Steps")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.list.addItems([step.title for step in STEPS])
        self._painter = _StepPainter(self.list)
        self.list.setItemDelegate(self._painter)
        self._simulated = named("simulated", Pill())
        set_look(self.list, look="bare")
        set_look(self, look="sidebar")

        head = column(self._title, column(self._caption, self._analysis, spacing=theme.TIGHT), margin=8)
        foot = column(JobStatus(study.jobs), row(self._simulated, STRETCH), margin=8)
        self.setLayout(column(head, (self.list, 1), foot, margin=8))
        self.setFixedWidth(30 * self.fontMetrics().horizontalAdvance("n"))

    def refresh(self) -> None:
        study, whole = self._study, self._study.whole
        untitled = "Untitled design" if study.plan.design else "Untitled review"
        title = study.plan.title or (study.path.stem if study.path else untitled)
        self._title.say("\n".join(textwrap.wrap(title, TITLE_LETTERS, max_lines=TITLE_LINES, placeholder="…")))
        self._title.setToolTip(tooltip(title))
        names = [each.name + STANDINGS[whole.standing(each)] for each in whole.analyses]
        self._analysis.offer([(name, index) for index, name in enumerate(names)])
        self._caption.say("Analysis, locked" if whole.analysis.locked else "Analysis")
        self._analysis.show_value(whole.current)
        for step, standing in standings(study).items():
            index = STEPS.index(step)
            if self.list.isRowHidden(index) == step.applies(study.plan):  # since any call repaints the whole list
                self.list.setRowHidden(index, not step.applies(study.plan))
            if standing != self._painter.standings.get(index):
                self._painter.standings[index] = standing
                spoken = "; ".join(filter(None, (standing.state, standing.line, standing.count)))
                self.list.item(index).setData(Qt.ItemDataRole.AccessibleDescriptionRole, spoken)
                self.list.item(index).setToolTip(tooltip(standing.line))
        simulated = any(file.input.simulated for file in study.codebook.files.values())
        self._simulated.say("Simulated data" if simulated else "", "caution")

    def _select(self, index: int) -> None:
        commit_typing(self.window())
        self._study.change(lambda editor: editor.select(index))


class _StepList(QListWidget):
    def dataChanged(
        self,
        first: QModelIndex | QPersistentModelIndex,
        last: QModelIndex | QPersistentModelIndex,
        roles: Sequence[int] = (),
    ) -> None:
        """Paints only the step that changed. A list would lay out and paint them all, at each step of a drag."""
        QAbstractItemView.dataChanged(self, first, last, roles)


class _StepPainter(QStyledItemDelegate):
    """A step as its state's icon, its title and its line. A rule sets off those that are not on the main road."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self.standings: dict[int, Standing] = {}

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return QSize(0, 2 * QFontMetrics(theme.sized()).height() + 22 + _room_above(index.row()))

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        colours, standing = theme.colours(), self.standings.get(index.row(), Standing("to do", ""))
        whole, state = option.rect, option.state  # type: ignore[attr-defined]
        box = whole.adjusted(0, _room_above(index.row()) + 1, -1, -2)
        selected = bool(state & QStyle.StateFlag.State_Selected)
        painter.save()
        if _room_above(index.row()):
            painter.fillRect(whole.left() + 8, whole.top() + DIVIDER // 2, whole.width() - 16, 1, QColor(colours.line))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if selected:
            ringed = state & QStyle.StateFlag.State_HasFocus or theme.wants_high_contrast()
            painter.setPen(QPen(QColor(colours.accent if ringed else colours.accent_soft), 1))
            painter.setBrush(QColor(colours.accent_soft))
            painter.drawRoundedRect(box.toRectF().adjusted(0.5, 0.5, 0, 0), 6, 6)
        line_height = QFontMetrics(theme.sized()).height() + 2
        words = QRect(box.left() + 2 * INSET + icons.SIZE, box.top() + 8, 0, line_height)
        words.setRight(box.right() - theme.TIGHT)
        mark = QRect(box.left() + INSET, words.center().y() - icons.SIZE // 2 + 1, icons.SIZE, icons.SIZE)
        icons.paint_icon(painter, mark, *MARKS[standing.state])
        painter.setPen(QColor(colours.ink))
        painter.setFont(theme.sized(theme.HEADING, bold=selected))
        painter.drawText(words, Qt.AlignmentFlag.AlignVCenter, index.data())
        painter.setPen(QColor(colours.muted))
        painter.setFont(theme.sized(theme.SMALL))
        line = _fitted(standing, painter.fontMetrics(), words.width())
        painter.drawText(words.translated(0, line_height), Qt.AlignmentFlag.AlignVCenter, line)
        painter.restore()


def _room_above(row_number: int) -> int:
    return DIVIDER if row_number == len(MAIN_ROAD) else 0


def _fitted(standing: Standing, metrics: QFontMetrics, width: int) -> str:
    """Where the line and its count of cautions do not both fit, the icon is left to tell of the cautions."""
    both = "; ".join(filter(None, (standing.line, standing.count)))
    if metrics.horizontalAdvance(both) <= width:
        return both
    return metrics.elidedText(standing.line, Qt.TextElideMode.ElideRight, width)
