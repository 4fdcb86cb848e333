"""The menu that every table and figure carries: copy it, or export it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QMimeData, QPoint, Qt, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QMenu, QToolButton, QWidget
from shiboken6 import isValid

from testtwice.core.wording import quoted
from testtwice.display.shapes import Figure, Table
from testtwice.exhibits.exporting import file_name, table_for_clipboard, table_of
from testtwice_desktop.jobs import export_tasks
from testtwice_desktop.jobs.export_tasks import ImageKind, Picture
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import dialogs
from testtwice_desktop.widgets.theme import set_look

IDLE = "Export"
CONFIRMED_MS = 2000


class SmallButton(QToolButton):
    """No taller than a line of text, and reached by Tab."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__()
        self.setObjectName(name)
        self.setText(text)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        set_look(self, look="link")


class ExportButton(SmallButton):
    """`content` gives what is on show at the moment of the click. Each export is noted in the history."""

    def __init__(self, name: str, content: Callable[[], Table | Figure | None], figure: bool) -> None:
        super().__init__(f"{name}:export", IDLE)
        self._content = content
        self.setAccessibleName(f"Copy or export the {'figure' if figure else 'table'}")
        self.setToolTip(self.accessibleName())
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("Copied") + 12)
        actions: dict[str, Callable[[], None]] = {
            "Copy the figure": self.copy_figure,
            "Export as PNG…": lambda: self._export_figure("png"),
            "Export as SVG…": lambda: self._export_figure("svg"),
        }
        actions = (actions if figure else {}) | {"Copy the table": self.copy_table, "Export as CSV…": self._export_csv}
        menu = QMenu(self)
        for text, act in actions.items():
            menu.addAction(text).triggered.connect(lambda _=False, act=act: self._content() and act())
        self.setMenu(menu)
        self._confirmed = QTimer(self, singleShot=True, interval=CONFIRMED_MS)
        self._confirmed.timeout.connect(lambda: self.setText(IDLE))

    def offer_on(self, widget: QWidget) -> None:
        """As the widget's context menu too."""

        def pop_up(at: QPoint) -> None:
            self.menu().popup(getattr(widget, "viewport", lambda: widget)().mapToGlobal(at))

        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        widget.customContextMenuRequested.connect(pop_up)

    def copy_table(self, part: Table | None = None) -> None:
        def put(forms: tuple[str, str]) -> None:
            content = QMimeData()
            content.setText(forms[0])
            content.setHtml(forms[1])
            QApplication.clipboard().setMimeData(content)
            self._confirm("Copied")

        self._disclose(
            part or self._table(), lambda *shown: self._run(table_for_clipboard, shown, put, in_worker=False)
        )

    def copy_figure(self) -> None:
        def put(picture: Picture) -> None:
            QApplication.clipboard().setImage(QImage.fromData(picture.content))
            self._confirm("Copied", picture.warnings)

        def draw(figure: Figure, source: str) -> None:
            self._run(export_tasks.draw_figure, (figure, "png", source), put, in_worker=True)

        self._disclose(self._content(), draw)

    def _export_csv(self) -> None:
        table = self._table()
        if target := self._target(table.title, "table", "csv"):
            saved = self._once_saved(f"the table {quoted(table.title)}", target)
            where = target, self._study().protected
            self._disclose(table, lambda shown, _: self._run(export_tasks.export_csv, (shown, *where), saved, False))

    def _export_figure(self, kind: ImageKind) -> None:
        figure = self._content()
        if figure and (target := self._target(figure.title, "figure", kind)):
            saved = self._once_saved(f"the figure {quoted(figure.title)}", target)
            where, task = (target, self._study().protected), export_tasks.export_figure
            self._disclose(figure, lambda shown, source: self._run(task, (shown, kind, source, *where), saved, True))

    def _disclose(self, content: Table | Figure | None, then: Callable[[Any, str], None]) -> None:
        """`then` gets the content and its source as they may leave the window."""
        arguments = self._study().whole, content, self._source()
        self._run(export_tasks.disclosed, arguments, lambda shown: then(*shown) if isValid(self) else None, True)

    def _table(self) -> Table:
        content = self._content()
        return table_of(content) if isinstance(content, Figure) else content or Table("", (), ())

    def _target(self, title: str, what: str, suffix: str) -> Path | None:
        suggested = Path(file_name(title, suffix, what))
        return dialogs.choose_target(self, f"Export the {what}", f"{suffix.upper()} (*.{suffix})", suggested)

    def _study(self) -> StudyModel:
        """That of the step or dialog that this is in."""
        widget: QWidget | None = self
        while widget is not None:
            if isinstance(study := getattr(widget, "study", None), StudyModel):
                return study
            widget = widget.parentWidget()
        raise LookupError(f"{self.objectName()} is in no widget that has a `study`")

    def _source(self) -> str:
        """What must not get lost when a table or figure leaves the window."""
        study, content = self._study(), self._content()
        review, evidence = study.review, study.shown.evidence
        of_all = (review.history, *vars(review.comparison).values()) if review.comparison else (review.history,)
        own = content is not None and content.title not in {each.title for each in of_all if each}
        simulated = evidence is not None and any(file.simulated for file in evidence.provenance.inputs)
        source = f"Analysis: {review.label}." if own else ""
        return f"{source} Simulated data.".strip() if simulated else source

    def _run(
        self, task: Callable[..., Any], arguments: tuple[Any, ...], done: Callable[[Any], None], in_worker: bool
    ) -> None:
        window = self.window()
        refused = lambda error: dialogs.tell(window, error.messages)  # noqa: E731
        self._study().jobs.submit(Job(object(), task, arguments, done, refused, in_worker=in_worker))

    def _once_saved(self, what: str, target: Path) -> Callable[[tuple[str, ...] | None], None]:
        record = self._study().export_recorder(what, target)

        def saved(warnings: tuple[str, ...] | None) -> None:
            self._confirm("Saved", warnings or ())
            record()

        return saved

    def _confirm(self, word: str, warnings: tuple[str, ...] = ()) -> None:
        if not isValid(self):  # its panel was closed while the job ran
            return
        self.setText(word)
        self._confirmed.start()
        if warnings:
            dialogs.tell(self.window(), "\n\n".join(warnings))
