"""From a published figure to a group's curve and numbers at risk, on one screen that says what to do next."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from msgspec import structs
from PySide6.QtCore import QBuffer, Qt
from PySide6.QtGui import QImage, QImageWriter, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QLayout, QLineEdit, QWidget

from testtwice.core.errors import InputError, Problem, refusal
from testtwice.core.progress import CancelledError, Progress
from testtwice.core.wording import counted
from testtwice.data import tracing
from testtwice.data.tracing import Axes, Point, Points
from testtwice.exhibits.read_back import CurveCheck, check_of
from testtwice.outcomes.published import name_of
from testtwice.plan.keys import value_at
from testtwice.plan.schema import GroupSummary
from testtwice.study.analyses import Tracing, curve_id
from testtwice.study.manifest import sha256_of
from testtwice_desktop.jobs import study_tasks
from testtwice_desktop.jobs.runner import Job
from testtwice_desktop.plots.picture_view import Overlay, PictureView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import dialogs, theme
from testtwice_desktop.widgets.boxes import STRETCH, column, named, row, rule, scrolling, surface
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import NumberEdit, Picker, Radios, TextEdit, commit_typing, text_from
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.labels import Text, caption, heading, note
from testtwice_desktop.widgets.table_view import TableView
from testtwice_desktop.widgets.theme import set_look
from testtwice_desktop.widgets.waiting import run_waiting

PICTURES = "Figures (*.pdf *.png *.jpg *.jpeg *.tif *.tiff *.bmp *.gif *.webp);;All files (*)"
TABLES = "Tables (*.csv *.tsv *.txt);;All files (*)"
# For each mark: the caption of its value, and what to click on.
MARKS = (
    ("First time", "Click on the time axis's first tick. Scroll to zoom in first, if the figure is small."),
    ("Last time", "Click on the last labelled tick of the time axis."),
    ("Lowest survival", "Click on the lowest labelled tick of the survival axis."),
    ("Highest survival", "Click on the highest labelled tick of the survival axis."),
)
KEYS = (
    "Scroll or press + and − to zoom, and drag to pan. The arrow keys move the cross, and Space clicks. Page Up and "
    "Page Down choose a mark or a point, which the arrows then move, Delete removes and Space lets go."
)
# Where points from elsewhere are drawn while there is no picture.
BLANK_SIZE, BLANK_MARKS = (900, 540), ((40.0, 500.0), (800.0, 500.0), (40.0, 500.0), (40.0, 40.0))


@dataclass(frozen=True)
class _Work:
    """All that undo brings back."""

    png: bytes | None = None
    marks: Points = ()
    clicks: Points = ()  # on the curve, in pixels
    points: Points = ()
    axes: Axes | None = None  # under which the points were taken from the picture; None if they came from elsewhere


class Digitiser(QDialog):
    """Changes nothing in the study until it is confirmed, and then gives `use` the group with its curve."""

    def __init__(self, parent: QWidget, study: StudyModel, key: str, use: Callable[[GroupSummary], None]) -> None:
        super().__init__(parent)
        self._study, self._key, self._use = study, key, use
        self._given: GroupSummary = value_at(study.plan, key)
        self._work, self._undone = _Work(), list[_Work]()
        self._check: CurveCheck | None = None
        self._source: tuple[bytes, str] = (b"", "")  # the file's content and name, for its other pages
        self._editing = False
        self.setWindowTitle(f"The published curve of {name_of(self._given, key)}")
        self._lay_out()
        self._restore(study.whole.tracing_of(self._given) or Tracing())
        self._at_first = self._state()
        self.finished.connect(self._end)
        self.resize(parent.window().size() * 0.96)

    def _lay_out(self) -> None:
        self._view, self._table = PictureView(), TableView("rebuilt", most_rows=2, bare=True)
        self._view.setAccessibleDescription(KEYS)
        self._view.clicked.connect(lambda pixel: self._trying(lambda: self._take_click(pixel)))
        self._view.grasped.connect(lambda: self._undone.append(self._work))
        self._view.moved.connect(self._move)
        self._view.removed.connect(self._remove)
        self._prompt = named("prompt", Text(bold=True))
        self._prompt.keep_room(lines=2)
        self._bar = surface("bar", column(self._prompt, margin=8))
        self._pages = described("page", "Page", Picker())
        self._pages.chosen.connect(lambda page: self._trying(lambda: self._open(*self._source, page)))
        self._pages.hide()
        self._values = [NumberEdit(hint) for hint in ("", "As printed", "", "1 or 100")]
        self._times, self._counts = TextEdit("Such as 0 6 12 18"), TextEdit("Such as 120 98 71 40")
        self._events, self._median = NumberEdit("If printed", whole=True), NumberEdit("If printed")
        self._tools = named("tool", Radios([("Follows the curve", False), ("Adds or moves a point", True)]))
        self._tools.chosen.connect(self._choose_tool)
        self._undo = button("undo", "Undo", self._step_back, "link")
        QShortcut(QKeySequence.StandardKey.Undo, self, self._step_back)
        QShortcut(QKeySequence.StandardKey.Paste, self, lambda: self._trying(self._paste))

        def offer(name: str, text: str, act: Callable[[], None], link: bool = True) -> QWidget:
            return button(name, text, lambda: self._trying(act), "link" if link else "plain")

        def field(name: str, label: str, editor: TextEdit) -> tuple[QLayout, int]:
            described(name, label, editor).chosen.connect(self._refresh)
            return column(caption(label), editor, spacing=2), 1

        for editor in self._values:
            editor.returnPressed.connect(self._view.setFocus)
        self._same = offer("same figure", "Use the last figure again", self._reuse_figure)
        values = [field(f"mark {at}", MARKS[at][0], editor) for at, editor in enumerate(self._values)]
        figure = offer("open figure", "Open…", self._open_file, False), offer("paste", "Paste", self._paste, False)
        points = (
            offer("open points", "Open points…", lambda: self._read(self._take_points)),
            offer("paste points", "Paste points", lambda: self._take_points(*_pasted())),
        )
        tables = (
            offer("open at risk", "Open a table…", lambda: self._read(self._take_at_risk)),
            offer("paste at risk", "Paste a table", lambda: self._take_at_risk(*_pasted())),
        )
        again = offer("clear", "Start again", lambda: self._change(_Work(self._work.png, self._work.marks), False))
        steps = column(
            column(heading("1  Figure"), row(*figure, (self._pages, 1), STRETCH), self._same, spacing=4),
            column(heading("2  Axes"), row(*values[:2]), row(*values[2:]), spacing=4),
            column(
                row(heading("3  Curve"), STRETCH, again),
                caption("A click in the figure"),
                self._tools,
                row(*points, STRETCH, spacing=theme.GAP),
                spacing=2,
            ),
            column(
                heading("4  Numbers at risk"),
                row(field("times", "Times, with spaces between them", self._times)),
                row(field("counts", "Numbers at risk at those times", self._counts)),
                row(*tables, STRETCH, spacing=theme.GAP),
                row(field("events", "Total of events", self._events), field("median", "Median", self._median)),
                spacing=4,
            ),
            STRETCH,
            spacing=theme.GAP,
        )
        self._confirm = button("confirm", "Use this curve", self._accept, "primary")
        self._cautions = named("curve cautions", note())
        # Of one height, so that the figure never moves under the pointer.
        beneath = scrolling(column(self._table, self._cautions, STRETCH, spacing=theme.TIGHT))
        beneath.setFixedHeight(7 * self.fontMetrics().height())
        shown = column(self._bar, (self._view, 1), beneath)
        foot = row((note(KEYS), 1), self._undo, button("dismiss", "Cancel", self.reject), self._confirm, spacing=16)
        main = row(scrolling(steps, width_in_letters=37), (shown, 1), spacing=theme.GAP)
        self.setLayout(column((main, 1), rule(), foot, margin=theme.SECTION))

    def _restore(self, kept: Tracing) -> None:
        group = self._given
        for editor, value in zip([*self._values, self._median], [*kept.values, kept.median], strict=False):
            editor.show_value(value)
        self._events.show_value(group.events)
        self._show_at_risk(group.at_risk or (((0, group.n),) if group.n else ()))
        png = self._study.whole.pictures.get(kept.picture or "")
        self._editing = bool(group.curve)
        self._show(_Work(png, kept.marks[:4] if png else (), (), tracing.as_shares(group.curve or ())))
        with suppress(InputError):
            self._work = replace(self._work, axes=self._axes() if png and kept.traced else None)

    # What the reviewer does.

    def _trying(self, act: Callable[[], None]) -> None:
        try:
            act()
        except InputError as error:
            self._tell(error)
        except CancelledError:
            pass

    def _open_file(self) -> None:
        if path := dialogs.choose_file(self, "Open the figure", PICTURES):
            self._open(self._wait(tracing.content_of, path), path.name)

    def _paste(self) -> None:
        image = QApplication.clipboard().image()
        if image.isNull():
            raise refusal("", "The clipboard holds no picture. Copy the figure, or take a screenshot of it, first.")
        tracing.check_size("The pasted picture", image.width(), image.height())
        self._open(self._wait(_as_png, image), "The pasted picture")

    def _open(self, content: bytes, name: str, page: int = 1) -> None:
        png, pages = self._wait(study_tasks.open_picture, content, name, page, in_worker=True)
        self._source = content, name
        self._pages.offer([(f"Page {each}", each) for each in range(1, pages + 1)])
        self._pages.show_value(page)
        self._pages.setVisible(pages > 1)
        from_elsewhere = () if self._work.axes else self._work.points
        self._change(_Work(png, points=from_elsewhere), editing=False)
        self._view.setFocus()
        if pages > 1:
            self._say(f"Choose the page with the figure, on the left. {MARKS[0][1]}", "open")

    def _last_traced(self) -> Tracing | None:
        study = self._study.whole
        return next((each for each in reversed(study.tracings) if each.picture in study.pictures), None)

    def _reuse_figure(self) -> None:
        """With its marks, since a trial's arms share one."""
        if (last := self._last_traced()) and last.picture:
            for editor, value in zip(self._values, last.values, strict=False):
                editor.show_value(value)
            self._change(_Work(self._study.whole.pictures[last.picture], last.marks[:4]), editing=False)

    def _wait(self, task: Callable[..., Any], *arguments: Any, in_worker: bool = False) -> Any:
        return run_waiting(self, self._study.jobs, "Reading the figure", task, *arguments, in_worker=in_worker)

    def _read(self, take: Callable[[str, str], None]) -> None:
        if path := dialogs.choose_file(self, "Open a table", TABLES):
            take(tracing.text_in(self._wait(tracing.content_of, path), path.name), path.name)

    def _take_points(self, text: str, name: str) -> None:
        self._change(_Work(self._work.png, self._work.marks, points=tracing.points_in(text, name)), editing=True)

    def _take_at_risk(self, text: str, name: str) -> None:
        self._show_at_risk(tracing.at_risk_in(text, name))
        self._refresh()

    def _show_at_risk(self, rows: Points) -> None:
        for editor, numbers in zip((self._times, self._counts), zip(*rows, strict=True), strict=False):
            editor.show_value(" ".join(map(text_from, numbers)))

    def _take_click(self, pixel: Point) -> None:
        commit_typing(self)
        work = self._work
        if work.png and len(work.marks) < 4:
            self._change(replace(work, marks=(*work.marks, pixel)))
            if (value := self._values[len(work.marks)]).value() is None:
                value.setFocus()
        elif self._editing or not work.png:
            points = sorted((*self._points(), self._axes().point(pixel)), key=lambda point: (point[0], -point[1]))
            self._change(self._edited(tuple(points)))
        else:
            self._trace((*work.clicks, pixel))

    def _trace(self, clicks: Points) -> None:
        axes, before = self._axes(), self._work

        def take(points: Points) -> None:
            if self._work is before:
                self._change(replace(before, clicks=clicks, points=points, axes=axes))

        self._say("Following the curve…", "open")
        arguments = before.png, axes, clicks
        self._study.jobs.submit(Job("trace", tracing.trace, arguments, take, self._tell, in_worker=False))

    def _move(self, handle: int, pixel: Point) -> None:
        work, points, at = self._work, self._points(), handle - 4
        if at >= 0:
            self._show(self._edited((*points[:at], self._axes().point(pixel), *points[at + 1 :])))
        elif work.png:
            self._show(replace(work, marks=(*work.marks[:handle], pixel, *work.marks[handle + 1 :])))

    def _remove(self, handle: int) -> None:
        if handle >= 4:
            self._change(self._edited(self._points()[: handle - 4] + self._points()[handle - 3 :]))

    def _edited(self, points: Points) -> _Work:
        from_elsewhere = self._work.points and not self._work.axes
        return replace(self._work, points=points, clicks=(), axes=None if from_elsewhere else self._axes())

    def _choose_tool(self, editing: bool) -> None:
        self._editing = editing
        self._refresh()

    def _change(self, work: _Work, editing: bool | None = None) -> None:
        self._undone.append(self._work)
        self._editing = self._editing if editing is None else editing
        self._show(work)

    def _step_back(self) -> None:
        if self._undone:
            self._show(self._undone.pop())

    def _accept(self) -> None:
        commit_typing(self)
        if not self._confirm.isEnabled():
            return
        work, (group, values, median) = self._work, self._state()[1:]
        self._use(group)
        if work.png or median is not None:
            picture = sha256_of(work.png) if work.png else None
            kept = Tracing(curve_id(group), picture, work.marks, values, bool(work.axes), median)
            self._study.change(lambda editor: editor.keep_tracing(kept, work.png))
        self.accept()

    def reject(self) -> None:
        question = "Close without using this curve? What you did here will be lost."
        if self._state() == self._at_first or dialogs.choose(self, question, "Keep working", "Close") == "Close":
            super().reject()

    def _end(self) -> None:
        for editor in self.findChildren(QLineEdit):
            editor.blockSignals(True)
        for channel in ("trace", "rebuild"):
            self._study.jobs.withdraw(channel)
        self.deleteLater()

    # What is shown.

    def _marked(self) -> tuple[Points, list[Any]]:
        if self._work.png:
            return self._work.marks, [editor.value() for editor in self._values]
        return BLANK_MARKS, [0.0, max(self._work.points, default=(0.0,))[0] or 1.0, 0.0, 1.0]

    def _axes(self) -> Axes:
        """Raises the next thing to do, while there is one."""
        marks, values = self._marked()
        for at, (label, prompt) in enumerate(MARKS):
            if at >= len(marks):
                raise _next_step(prompt)
            if values[at] is None:
                raise _next_step(f"Type the number that is printed at that tick, under “{label}”.")
        return Axes.through(marks, values)

    def _points(self) -> Points:
        """Those that were taken from the picture stay where they are in it, whatever becomes of its axes."""
        work = self._work
        return self._axes().taking_over(work.points, work.axes) if work.axes else work.points

    def _group(self) -> GroupSummary:
        events, median = self._events.value(), self._median.value()
        if isinstance(events, float) or not (median is None or median > 0):
            raise refusal("", "Type the total of events as a whole number and the median as a time, or leave them out.")
        at_risk = tracing.at_risk_typed(self._times.text(), self._counts.text())
        size = None if not at_risk or min(at_risk)[0] == 0 else self._given.n
        blank = GroupSummary(size, name=self._given.name, citation=self._given.citation)
        return structs.replace(blank, curve=self._points(), at_risk=at_risk, events=events)

    def _state(self) -> tuple[_Work, Any, tuple[float | None, ...], float | None]:
        group = None
        with suppress(InputError):
            group = self._group()
        return self._work, group, tuple(editor.value() for editor in self._values), self._median.value()

    def _show(self, work: _Work) -> None:
        if work.png is not self._work.png or not (work.png or (work.points and self._work.points)):
            blank = QImage(*BLANK_SIZE, QImage.Format.Format_RGB32) if work.points else QImage()
            blank.fill(Qt.GlobalColor.white)
            self._view.show_image(QImage.fromData(work.png) if work.png else blank)
        self._work = work
        self._refresh()

    def _refresh(self) -> None:
        work, self._check = self._work, None
        self._undo.setEnabled(bool(self._undone))
        self._tools.show_value(self._editing)
        self._same.setVisible(not work.png and self._last_traced() is not None)
        for part in (self._tools, *self._values):
            part.setEnabled(bool(work.png))
        self._study.jobs.withdraw("rebuild")
        try:
            if not (work.png or work.points):
                raise _next_step("Open the paper's PDF or a picture of the figure, or paste one.")
            self._axes()
            if not work.points:
                raise _next_step("Click on the curve, where it runs clear of the others.")
            if not self._counts.text().strip():
                found = f"The curve has {counted(len(work.points), 'point')}."
                astray = " If the pink line leaves it, click on the curve there." if work.clicks else ""
                raise _next_step(f"{found}{astray} Now type or paste the numbers at risk that the figure gives.")
            arguments = self._group(), self._key, self._median.value()
            self._study.jobs.submit(Job("rebuild", check_of, arguments, self._checked, self._stopped, in_worker=False))
            self._draw()
        except InputError as error:
            self._stopped(error)

    def _tell(self, error: InputError) -> None:
        self._say(error.messages, "open" if error.problems[0].unset else "bad")

    def _stopped(self, error: InputError) -> None:
        self._tell(error)
        self._checked(None)

    def _checked(self, check: CurveCheck | None) -> None:
        self._check = check
        self._confirm.setEnabled(check is not None)
        self._table.show_table(check.table if check else None)
        self._cautions.say(" ".join(str(each.headline) for each in check.cautions) if check else "")
        if check:
            done = "The broad band is the rebuilt patients' curve. Use it if it follows the published one closely."
            self._say(check.slip or done, "caution" if check.slip else "open")
        self._draw()

    def _draw(self) -> None:
        marks, values = self._marked()
        labels = [
            "" if value is None else f"{'Time' if at < 2 else 'Survival'} {text_from(value)}"
            for at, value in enumerate(values)
        ]
        overlay = Overlay(marks, labels)
        with suppress(InputError):
            steps = self._check.steps if self._check else ()
            points, rebuilt = (list(map(self._axes().pixel, each)) for each in (self._points(), steps))
            overlay = Overlay(marks, labels, points, rebuilt, self._editing)
        self._view.show_overlay(overlay)

    def _say(self, text: str, mood: str) -> None:
        self._prompt.say(text)
        set_look(self._bar, mood=mood)


def _next_step(message: str) -> InputError:
    return InputError(Problem("", message, unset=True))


def _as_png(image: QImage, progress: Progress) -> bytes:
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def _pasted() -> tuple[str, str]:
    return QApplication.clipboard().text(), "the pasted text"
