"""Drives the window through its widgets, as a reviewer would."""

from PySide6.QtCore import QMimeData, QPointF, QRegularExpression, Qt, QUrl
from PySide6.QtGui import QDropEvent, QTextDocumentFragment
from PySide6.QtWidgets import QAbstractButton, QFileDialog, QLabel, QMenu, QMessageBox, QWidget

LEFT = Qt.MouseButton.LeftButton


class Reviewer:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self._monkeypatch = window, qtbot, monkeypatch
        self.clicks = 0  # as a hand on a mouse would make them: a picker takes two, and so does a file's dialog

    @property
    def study(self):
        return self.window.view.study

    @property
    def results(self):
        assert self.study.findings is not None, self.study.problems
        return self.study.findings.results

    @property
    def headline(self):
        """The verdict's sentence, and the statements beneath it."""
        statements = QTextDocumentFragment.fromHtml(self.window.findChild(QLabel, "statements").text()).toPlainText()
        return f"{self.find('headline').text()} {statements}".strip().replace("\xa0", " ")

    def settle(self):
        self.qtbot.wait(1)
        self.qtbot.waitUntil(lambda: self.window.jobs.idle, timeout=60_000)

    def find(self, name):
        shown = [widget for widget in self.window.findChildren(QWidget, name) if widget.isVisible()]
        assert len(shown) == 1, f"{len(shown)} widgets named {name!r} are showing"
        return shown[0]

    def _click(self, widget, at):
        self.qtbot.mouseClick(widget, LEFT, pos=at)
        self.clicks += 1
        self.settle()

    def click(self, name):
        button = self.find(name)
        assert button.isEnabled()
        self._click(button, button.rect().center())

    def press(self, text):
        (button,) = [
            each for each in self.window.findChildren(QAbstractButton) if each.isVisible() and each.text() == text
        ]
        self._click(button, QPointF(8, button.height() / 2).toPoint())

    def menu(self, text):
        actions = [action for menu in self.window.findChildren(QMenu) for action in menu.actions()]
        (action,) = [action for action in actions if action.text().replace("&", "") == text]
        assert action.isEnabled()
        self.clicks += 2
        action.trigger()
        self.settle()

    def step(self, title):
        steps = self.find("steps")
        (item,) = steps.findItems(title, Qt.MatchFlag.MatchExactly)
        self._click(steps.viewport(), steps.visualItemRect(item).center())

    def tab(self, tabs, title):
        bar = self.find(tabs).tabBar()
        index = next(index for index in range(bar.count()) if bar.tabText(index).startswith(title))
        self._click(bar, bar.tabRect(index).center())

    def pick(self, name, label):
        picker = self.find(name)
        labels = [picker.itemText(index) for index in range(picker.count())]
        found = [index for index, text in enumerate(labels) if text == label or text.startswith(f"{label}  ")]
        assert found, f"{name} offers {labels}"
        self.clicks += 2
        picker.showPopup()
        picker.view().setCurrentIndex(picker.model().index(found[0], 0))
        self.qtbot.keyClick(picker.view(), Qt.Key.Key_Return)
        self.settle()

    def type(self, name, text):
        editor = self.find(name)
        self.clicks += 1
        editor.selectAll()
        self.qtbot.keyClick(editor, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(editor, text)
        self.qtbot.keyClick(editor, Qt.Key.Key_Return)
        self.settle()

    def tick_values(self, name, *labels):
        picker = self.find(name)
        picker.menu().popup(picker.mapToGlobal(picker.rect().bottomLeft()))
        for label in labels:
            items = map(picker.list.item, range(picker.list.count()))
            (item,) = [item for item in items if item.text().split("  (")[0] == label]
            picker.list.scrollToItem(item)
            self._click(picker.list.viewport(), picker.list.visualItemRect(item).center())
        picker.menu().close()
        self.clicks += 2  # to open the list, and to close it

    def add_filter(self, where, column, *labels):
        from testtwice.plan.keys import value_at

        key = f"{where}.{len(value_at(self.study.plan, where))}"
        self.click(f"{where}:add")
        self.pick(f"{key}.column", column)
        if labels:
            if self.find(f"{key}.mode").currentText() != "is one of":
                self.pick(f"{key}.mode", "is one of")
            self.tick_values(f"{key}.one_of", *labels)

    def tick_covariates(self, *names, within="matching.covariates"):
        view = self.find(within).list
        for name in names:
            item = next(item for item in map(view.item, range(view.count())) if item.text().split("  ")[0] == name)
            view.scrollToItem(item)
            self._click(view.viewport(), view.visualItemRect(item).center())

    def checks(self):
        """The headlines in the list of all checks, in its order."""
        self.click("all checks")
        checks = self.find("checks")
        labels = checks.findChildren(QLabel, QRegularExpression(r"^check \d+$"))
        headlines = [label.text() for label in labels]
        checks.close()
        return headlines

    def standing(self, title):
        """What the sidebar says of a step: its state, its line and its count of cautions."""
        (item,) = self.find("steps").findItems(title, Qt.MatchFlag.MatchExactly)
        return item.data(Qt.ItemDataRole.AccessibleDescriptionRole)

    def will_choose(self, path):
        """The system's file dialog is the one thing that is stood in for."""
        for method in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, method, lambda *_: (str(path), ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    def will_answer(self, *answers):
        """Clicks these buttons in the next questions, in turn. Gives the list that their texts are added to."""
        asked, waiting = [], list(answers)

        def answer(box):
            asked.append(box.text())
            text = waiting.pop(0)
            (button,) = [each for each in box.buttons() if each.text().replace("&", "") == text]
            button.click()
            return box.result()

        self._monkeypatch.setattr(QMessageBox, "exec", answer)
        return asked

    def told(self):
        """The message that is showing, which is then closed."""
        (box,) = [box for box in self.window.findChildren(QMessageBox) if box.isVisible()]
        text = box.text()
        box.close()
        return text

    def export_from(self, name, choice, path=None):
        if path:
            self.will_choose(path)
        (action,) = [each for each in self.find(f"{name}:export").menu().actions() if each.text() == choice]
        action.trigger()
        self.settle()

    def choose_file(self, name, path):
        self.will_choose(path)
        self.click(name)
        self.clicks += 1

    def drop(self, *paths):
        content = QMimeData()
        content.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        self.window.dropEvent(
            QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, content, LEFT, Qt.KeyboardModifier.NoModifier)
        )
        self.settle()

    def table(self, name):
        """What a table shows: its rows' other cells, by their first."""
        if name.endswith(":flow") and not any(each.isVisible() for each in self.window.findChildren(QWidget, name)):
            return self._flow_table(name)
        model = self.find(name).view.model()
        cells = [
            [model.index(row, column).data() for column in range(model.columnCount())]
            for row in range(model.rowCount())
        ]
        return {first: rest for first, *rest in cells}

    def _flow_table(self, name):
        """A look at who is analysed, which is no step on the way to a verdict."""
        clicks = self.clicks
        self.tab("sources", "Who is analysed")
        if not self.find("flow tables").isChecked():
            self.click("flow tables")
        table = self.table(name)
        self.tab("sources", "Side by side")
        self.clicks = clicks
        return table

    def rows_of(self, title):
        """Turns to the rows of the source with this title."""
        self.tab("sources", "Rows")
        self.press(title)

    def three_tests(self):
        """The full table of the tests, which stands under the Sensitivity step's intervals."""
        self.step("Sensitivity")
        self.tab("views", "Intervals")
        table = self.table("tests")
        self.tab("views", "Tipping point")
        return table

    def drag_bound(self, *positions, release=True):
        """Press in the main figure at the first of these places on its axis, and move through the others."""
        canvas = self.find("p-values").canvas
        points = [QPointF(canvas.pixel_at(x, 0).x(), canvas.box.center().y()).toPoint() for x in positions]
        self.qtbot.mousePress(canvas.viewport(), LEFT, pos=points[0])
        for point in points[1:]:
            self.qtbot.mouseMove(canvas.viewport(), point)
            self.qtbot.wait(1)
        if release:
            self.qtbot.mouseRelease(canvas.viewport(), LEFT, pos=points[-1])

    def problem(self, key):
        return self.find(f"{key}:problem").text()

    def export(self, path):
        self.step("Report")
        self.choose_file("export", path)
        assert self.find("export status").text() == f"Saved as {path}"
