"""A seeded random walk through whatever the window offers, often without waiting for its jobs."""

import gc
import random
from itertools import cycle

import pandas as pd
import psutil
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMenu,
    QMessageBox,
    QPlainTextEdit,
    QTabBar,
    QWidget,
)

import testtwice
from support.reviewer import LEFT
from support.studies import SmallStudy
from testtwice.analysis.findings import Findings
from testtwice.analysis.road import analyse
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice_desktop.shell.checks import Questions
from testtwice_desktop.shell.step_order import STEPS
from testtwice_desktop.widgets.boxes import tab_stops
from testtwice_desktop.widgets.editors import commit_typing
from testtwice_desktop.widgets.lists import ValuesPicker

TEXTS = ("", "0", "1", "2", "0.1", "0.5", "0.025", "-3", "24", "200", "1e-4", "1000000", "1,5", "0.2; 0.6", "<b>x", "?")
MENU = ("Undo", "Undo", "Undo", "Redo", "Save study", "Save study as…", "Export PDF…", "Reread the files", "Open…")
MENU += ("Save a copy without patient data…", "Save plan as…", "Find the data files…", "Verify the study")
KIND, MEASURE, CONTROLS = "model.type", "model.measure", "matching:method"
SINGLE_ARM, SPONSOR, QUESTION = "single_arm", "hypothesis.prespecified", "external.0.file"
# Where each leg starts, and the choices that it is sure to make, since chance alone would seldom come upon them.
LEGS = (
    ("A change from baseline", (SPONSOR,)),
    ("plan.toml", (QUESTION, CONTROLS)),
    ("An odds ratio", (MEASURE, SPONSOR)),
    ("reported.toml", (SPONSOR, SINGLE_ARM)),
    ("A single arm, with weighting", (CONTROLS,)),
    ("Repeated measures", (CONTROLS, KIND)),
    ("A hazard ratio", (MEASURE, SINGLE_ARM)),
    ("New from summaries", (KIND, SINGLE_ARM)),
    ("A binary response", (SPONSOR, MEASURE)),
    ("New design", ()),
    ("A rate ratio", (CONTROLS, SPONSOR)),
    ("A time to event", (MEASURE, CONTROLS)),
    ("New from reported estimates", (SINGLE_ARM,)),
    ("A risk ratio", (KIND,)),
    ("Lines of therapy and late entry", (MEASURE, CONTROLS)),
    ("Open…", ()),
)
REPORTED = """
model = { type = "time-to-event", measure = "hazard-ratio" }
hypothesis = { better = "lower" }
[reported]
trial = { estimate = 0.7, ci = [0.48, 1.02] }
external = { estimate = 0.6, ci = [0.45, 0.8] }
sizes = { treated = 200, control = 100, external = 300 }
"""
KEYS = (Qt.Key.Key_Right, Qt.Key.Key_Left, Qt.Key.Key_PageUp, Qt.Key.Key_End, Qt.Key.Key_Home, Qt.Key.Key_Tab)
LEG = 15  # interactions between checks


class Walk:
    def __init__(self, reviewer, monkeypatch, folder, seed):
        self._reviewer, self._window, self._bot = reviewer, reviewer.window, reviewer.qtbot
        self._random, self._folder = random.Random(seed), folder
        self.compared, self.memory, self.chosen = 0, [], set()
        self._file_in_mind = None
        study = SmallStudy(folder)
        study.write()
        pd.concat([study.external, study.trial.drop(columns="arm").head(5)]).to_csv(folder / "overlap.csv", index=False)
        (folder / "reported.toml").write_text(REPORTED)
        (folder / "damaged.csv").write_bytes(b"\0\1\2")
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda _, __, ___, kinds: (self._existing(kinds), ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(folder / self._random.choice("abc")), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
        monkeypatch.setattr(QMessageBox, "exec", lambda box: self._random.choice(box.buttons()).click() or box.result())

    def go(self, interactions):
        for _, (start, choices) in zip(range(interactions // LEG), cycle(LEGS)):
            self._start(start)
            for key in choices:
                self._choose(key)
                self._check()
            self._back_to_results()
            for _ in range(LEG):
                self._interact()
                self._bot.wait(self._random.choice((1, 1, 5, 60)))
                self._answer_dialogs()
            self._bot.wait(450)  # for what is still being typed
            self._check()
            self._back_to_results()
            self.memory.append((psutil.Process().memory_info().rss, self._census()[0]))

    def go_round(self):
        """The same choices each time, so that any growth is a leak. Gives the counts of widgets and Python objects."""
        self._random.seed(0)
        for start, choices in LEGS[1:4]:
            self._start(start)
            for key in choices:
                self._choose(key)
            self._undo_to_results()
            for step in STEPS:
                if step.title != "Report" or start == "reported.toml":  # one short report is enough
                    self._window.view.go_to(step.title)
                    self._reviewer.settle()
        return self._census()

    def _census(self):
        for _ in range(2):  # Qt's objects can hold Python's, and those Qt's
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            gc.collect()
        return len(QApplication.allWidgets()), len(gc.get_objects())

    def _start(self, start):
        """By a plan's file or a menu's item. Unsaved work is dropped, or chance could cancel the start."""
        if view := self._window.view:
            commit_typing(view)
            view.study.mark_saved(view.study.whole, view.study.storage)
        if start.endswith(".toml"):
            self._reviewer.drop(self._folder / start)
        else:
            self._trigger(start)
        self._reviewer.settle()

    def _choose(self, key):
        """Make another choice in the field of this name."""
        study = self._reviewer.study
        before = study.plan
        self._window.view.reveal("matching" if key == CONTROLS else key)
        self._reviewer.settle()
        if key == QUESTION:
            self._file_in_mind = self._folder / "overlap.csv"
            self._reviewer.click(key)
            assert study.questions
            self._answer_questions()
        elif fields := [each for each in self._window.findChildren(QWidget, key) if each.isVisible()]:
            others = [
                each for each in fields[0].findChildren(QAbstractButton) if each.isVisible() and not each.isChecked()
            ]
            for _ in range(5):  # a picker may come upon the same choice
                if study.plan is before:
                    self._use(self._random.choice(others or fields))
        self._reviewer.settle()
        if study.plan != before:
            self.chosen.add(key)

    def _answer_questions(self):
        """While one is open there must be no verdict."""
        study = self._reviewer.study
        while study.questions and not study.outdated:
            assert study.findings is None and study.shown.verdict is None
            card = next(each for each in self._window.findChildren(Questions) if each.isVisible())
            self._use(self._random.choice(list(tab_stops(card))))
            self._reviewer.settle()

    def _back_to_results(self):
        """Random choices soon leave a plan incomplete, which would leave most of the window untried."""
        if self._reviewer.study.findings is None:
            self._undo_to_results()
            self._compare()

    def _undo_to_results(self):
        study = self._reviewer.study
        while study.findings is None and study.editor.can_undo:
            self._reviewer.menu("Undo")

    def _existing(self, kinds):
        if self._file_in_mind:
            path, self._file_in_mind = self._file_in_mind, None
            return str(path)
        endings = (".csv",) if "csv" in kinds else (".ttstudy", ".toml")
        return str(self._random.choice(sorted(path for path in self._folder.iterdir() if path.suffix in endings)))

    def _trigger(self, text):
        actions = (action for menu in self._window.menuBar().findChildren(QMenu) for action in menu.actions())
        next(action for action in actions if action.text().replace("&", "") == text).trigger()

    def _interact(self):
        chance, view = self._random.random(), self._window.open_view
        if view is None:
            self._trigger(LEGS[0][0])
        elif chance < 0.12:
            self._trigger(self._random.choice(MENU))
        elif chance < 0.14:
            self._window.jobs.cancel()
        elif chance < 0.3:
            self._use(self._reviewer.find("steps"))
        else:
            self._use(self._random.choice(list(tab_stops(view))))

    def _use(self, widget):
        choice, bot = self._random.choice, self._bot
        anywhere = QPoint(
            self._random.randrange(widget.width() or 1), self._random.randrange(min(widget.height(), 290) or 1)
        )
        if isinstance(widget, QComboBox) and widget.count():
            widget.showPopup()
            widget.view().setCurrentIndex(widget.model().index(self._random.randrange(widget.count()), 0))
            bot.keyClick(widget.view(), Qt.Key.Key_Return)
        elif isinstance(widget, QLineEdit | QPlainTextEdit):
            widget.selectAll()
            bot.keyClick(widget, Qt.Key.Key_Delete)
            bot.keyClicks(widget, choice(TEXTS))
            bot.keyClick(widget, choice((Qt.Key.Key_Return, Qt.Key.Key_Return, Qt.Key.Key_Shift)))
        elif isinstance(widget, ValuesPicker):
            widget.menu().popup(QPoint())
            self._use(widget.list)
            widget.menu().close()
        elif isinstance(widget, QAbstractButton) and getattr(widget, "menu", lambda: None)():
            choice([action for action in widget.menu().actions() if "Export" in action.text()]).trigger()
        elif isinstance(widget, QAbstractButton):
            if widget.text() != "Open the PDF":  # which would start another program
                bot.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        elif isinstance(widget, QAbstractItemView):
            bot.mouseClick(widget.viewport(), LEFT, pos=anywhere)
        elif isinstance(widget, QTabBar):
            bot.mouseClick(widget, LEFT, pos=widget.tabRect(self._random.randrange(widget.count())).center())
        else:
            bot.keyClick(widget, choice(KEYS))

    def _answer_dialogs(self):
        for dialog in [each for each in self._window.findChildren(QDialog) if each.isVisible()]:
            assert dialog.objectName() != "unexpected", dialog.detailedText()
            for field in dialog.findChildren(QLineEdit):
                self._bot.keyClicks(field, "A reason")
            dialog.accept()

    def _check(self):
        self._reviewer.settle()
        self._answer_dialogs()
        study = self._reviewer.study
        if study.lacks_verdict:
            self._reviewer.click("headline action")
        elif study.interrupted:
            self._reviewer.step("Challenges")
            self._reviewer.tab("challenge views", "Other choices")
            self._reviewer.click("resume challenges")
        self._answer_questions()
        self._compare()

    def _compare(self):
        """The results, and what the window shows of them, against a fresh run."""
        study = self._reviewer.study
        try:
            fresh = None if study.storage.lacking(study.plan, "") or study.questions else analyse(study.plan)
        except testtwice.InputError:
            fresh = None
        assert (study.findings and study.findings.results) == (fresh and fresh.results), study.problems
        if isinstance(fresh, Findings):
            shown = sensitivity(fresh)
            assert self._reviewer.three_tests() == {name: cells for name, *cells in shown.tests.rows}
            assert self._reviewer.find("p-values").figure == shown.p_values
            assert shown.verdict.sentence.replace("\xa0", " ") in self._reviewer.headline
            self.compared += 1
