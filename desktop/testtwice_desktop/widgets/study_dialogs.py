"""What the reviewer is asked about the study: its lock, a caution, its family of claims, and a new data cut."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLayout, QLineEdit, QListWidget, QListWidgetItem, QWidget

from testtwice.analysis.codebook.choices import Option, Options
from testtwice.core.cautions import Caution
from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import CancelledError
from testtwice.core.wording import counted, plain, quoted
from testtwice.exhibits.sponsor import analyses_to_lock
from testtwice.exhibits.study.claims import METHOD_RULES
from testtwice.exhibits.study.review import LOCK_IS_NOT_PRESPECIFICATION
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Value
from testtwice.study.analyses import Dataset, Multiplicity
from testtwice.study.claims import Endpoint, Member, endpoint_filter, proposed
from testtwice_desktop.jobs import study_tasks
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import dialogs, theme
from testtwice_desktop.widgets.boxes import STRETCH, Item, card, clear, column, holding, named, row
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Picker, Radios
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.lists import ValuesPicker, check_state
from testtwice_desktop.widgets.theme import set_look
from testtwice_desktop.widgets.waiting import run_waiting

BETTER: dict[str, Literal["higher", "lower"]] = {"Higher is better": "higher", "Lower is better": "lower"}
AFRESH = (
    "A new endpoint starts with no bias bound or margin. Open it afterwards to set them, and check its other settings."
)
ANOTHER_CLAIM = "For a claim from another file or population, first duplicate an analysis and change it."


class _Dialog(QDialog):
    """It stays open, and says why, if `act` is refused."""

    def __init__(self, parent: QWidget, title: str, verb: str, act: Callable[[], None], letters: int = 64) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self._act, self._refusal = act, named("refusal", Text(tone="alarm"))
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel, self)
        self.confirm = named("confirm", self._buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole))
        set_look(self.confirm, look="primary")
        self._buttons.accepted.connect(self._try)
        self._buttons.rejected.connect(self.reject)
        self.finished.connect(self.deleteLater)
        self.setFixedWidth(letters * self.fontMetrics().horizontalAdvance("n"))

    def lay_out(self, *items: Item) -> None:
        self.setLayout(column(*items, self._refusal, self._buttons, spacing=12, margin=16))
        self.fit()

    def fit(self, refusal: str = "") -> None:
        self._refusal.say(refusal)
        if layout := self.layout():
            layout.invalidate()
            self.setFixedHeight(layout.totalHeightForWidth(self.width()))

    def _try(self) -> None:
        try:
            self._act()
        except InputError as error:
            self.fit(error.messages)
        except CancelledError:
            self.reject()
        else:
            self.accept()


def _ask(parent: QWidget, verb: str, about: str, question: str, field: QWidget, act: Callable[[], None]) -> None:
    """A line of text must be filled in before it can be confirmed."""
    dialog = _Dialog(parent, verb, verb, act)
    field.setAccessibleName(question)
    if isinstance(field, QLineEdit):
        dialog.confirm.setEnabled(False)
        field.textChanged.connect(lambda text: dialog.confirm.setEnabled(bool(text.strip())))
    dialog.lay_out(Text(about), Text(question, bold=True), field)
    dialog.open()
    field.setFocus()


def ask_to_lock(parent: QWidget, study: StudyModel) -> None:
    offered = analyses_to_lock(study.plan)
    picker = named("lock prespecified", Picker(list(offered.items())))
    picker.show_value(study.plan.hypothesis.prespecified)
    about = (
        f"{quoted(study.whole.analysis.name)} becomes the primary analysis. After that, any change to its settings "
        f"makes a new analysis, labelled exploratory.\n\n{LOCK_IS_NOT_PRESPECIFICATION}"
    )
    lock = partial(study.change, lambda editor: editor.lock(offered.get(picker.currentText())))
    _ask(parent, "Lock", about, "Which test did the sponsor pre-specify?", picker, lock)


def ask_to_unlock(parent: QWidget, study: StudyModel) -> None:
    reason = named("unlock reason", QLineEdit())
    about = (
        "The study will have no primary analysis. Your reason goes into the history, and undo does not reverse this."
    )
    unlock = partial(study.change, lambda editor: editor.unlock(reason.text()))
    _ask(parent, "Unlock", about, "Why is it being unlocked?", reason, unlock)


def ask_to_acknowledge(parent: QWidget, study: StudyModel, caution: Caution) -> None:
    reason = named("acknowledge reason", QLineEdit())
    about = f"{caution}\n\nIt will leave the bar, and stay in the report with your reason. It returns if it changes."
    acknowledge = partial(study.change, lambda editor: editor.acknowledge(caution, reason.text()))
    _ask(parent, "Acknowledge", about, "Why can this caution be accepted?", reason, acknowledge)


class NewDataDialog(_Dialog):
    """Each dataset of the study, with the file that is to take its place."""

    def __init__(self, parent: QWidget, study: StudyModel) -> None:
        super().__init__(parent, "Replace a dataset", "Replace", self._replace, letters=76)
        self._study, self._chosen = study, dict[Dataset, str]()
        whole = study.whole
        about = "Choose the new file for each dataset that has changed. Every analysis moves to the new data at once."
        has_twin = any(each.annotations.twin for each in whole.analyses)
        if whole.primary is not None:
            twin = "Its twin moves in its place." if has_twin else "It gains a twin on the new data."
            about += f" {quoted(whole.analyses[whole.primary].name)} is locked, so it keeps its data. {twin}"
        movable = [each for each in whole.datasets if not has_twin or any(at != whole.primary for at, _ in each.uses)]
        self.confirm.setEnabled(False)
        self.lay_out(Text(about), *(card(self._line(each), margin=theme.GAP) for each in movable))

    def _line(self, dataset: Dataset) -> QLayout:
        state = note(f"Read by {counted(len({at for at, _ in dataset.uses}), 'analysis', 'analyses')}")

        def choose() -> None:
            if path := dialogs.choose_file(self, f"Choose the file that replaces {dataset.name}", dialogs.DATA_FILES):
                self._chosen[dataset] = str(path.absolute())
                state.say(f"To be replaced by {path.name}, in the folder {path.absolute().parent.name}", "plain")
                self.confirm.setEnabled(True)
                self.fit()

        choice = button(f"replace {dataset.name}", "Choose the new file…", choose)
        choice.setAccessibleDescription(f"In place of {dataset.name}")
        return row((column(Text(dataset.name, bold=True), state, spacing=2), 1), choice)

    def _replace(self) -> None:
        paths = list(self._chosen.values())
        hashes = run_waiting(self, self._study.jobs, "Reading the new data", study_tasks.hashes_on_disk, paths)
        if unread := [path for path in paths if path not in hashes]:
            raise refusal("", f"{Path(unread[0]).name} cannot be read. Choose it again.")
        files = {dataset: (path, hashes[path]) for dataset, path in self._chosen.items()}
        self._study.take_new_files(lambda editor: editor.replace_datasets(files))


class _Ticks(QWidget):
    """Values of one column, of which the analysis's own starts ticked. It is hidden where there is no other."""

    def __init__(self, name: str, title: str, options: Options, own: Value | None, changed: Callable[[], None]) -> None:
        super().__init__()
        self.own = options.chosen.get(own, own) if own is not None else None
        self._options, self._changed = options, changed
        self._picker = described(name, title, ValuesPicker(lambda: options))
        self._values: tuple[Value, ...] = () if self.own is None else (self.own,)
        self._picker.show_value(self._values)
        self._picker.chosen.connect(self._take)
        self.setLayout(column(caption(title), self._picker, spacing=theme.TIGHT))
        self.offers_a_choice = len(options.values) > 1
        if not self.offers_a_choice:
            self.hide()

    @property
    def ticked(self) -> list[tuple[Value, str]]:
        """In the order in which they were ticked, each with its words where the file spells a code out."""
        known: dict[Value, Option] = {each.value: each for each in self._options.values}
        labels = (known[each].label if each in known else plain(each) for each in self._values)
        return [
            (value, label.partition("  (")[2][:-1] or label) for value, label in zip(self._values, labels, strict=True)
        ]

    def _take(self, values: tuple[Value, ...]) -> None:
        self._values = values
        self._picker.show_value(values)
        self._changed()


def _identity(member: Member) -> object:
    return member.plan.trial if member.place is None else member.place


class _Item(QListWidgetItem):
    def __init__(self, member: Member, ticked: bool) -> None:
        super().__init__()
        self.show(member, ticked)

    def show(self, member: Member, ticked: bool) -> None:
        self.member = member
        self.setText(member.name)
        self.setCheckState(check_state(ticked))

    @property
    def ticked(self) -> bool:
        return self.checkState() == Qt.CheckState.Checked


class ClaimsDialog(_Dialog):
    """Makes a claim for each ticked dose and endpoint, and sets the family: its claims, their order and the method."""

    def __init__(self, parent: QWidget, study: StudyModel) -> None:
        super().__init__(parent, "A family of claims", "Test these claims", self._set_family, letters=84)
        self._study, whole, plan = study, study.whole, study.plan
        choices, rule = study.codebook.source("trial").choices, endpoint_filter(plan)
        arms = choices.get(value_at(plan, "trial.arm"), Options())
        control = arms.chosen.get(value_at(plan, "trial.control"))
        doses = Options(tuple(each for each in arms.values if each.value != control), arms.chosen)
        parameters = choices.get(rule.column or "", Options()) if rule else Options()
        self._doses = _Ticks("doses", "Doses", doses, value_at(plan, "trial.treated"), self._propose)
        self._endpoints = _Ticks("endpoints", "Endpoints", parameters, rule.values[0] if rule else None, self._propose)
        self._better: dict[Value, Picker] = {}
        self._directions, self._afresh = column(spacing=theme.TIGHT), note()
        self._list = described("family", "The claims, in the order of testing", QListWidget())
        self._list.setFixedHeight(10 * self.fontMetrics().height())
        self._proposed: list[object] = [whole.current]
        family = whole.family or [whole.current]
        for at in dict.fromkeys((*family, *range(len(whole.analyses)))):
            self._list.addItem(_Item(Member(whole.analyses[at].name, whole.analyses[at].plan, at), at in family))
        self._list.setCurrentRow(0)
        up, down = (
            button(f"claim {way}", f"Move {way}", partial(self._move, by)) for way, by in (("up", -1), ("down", 1))
        )
        methods = [("A fixed sequence", "fixed-sequence"), ("Holm's method", "holm")]
        self._method, self._rule = named("multiplicity", Radios(methods, across=True)), note()
        self._method.chosen.connect(self._take_method)
        self._take_method(whole.multiplicity)
        if whole.family:
            end = button("end family", "End the family", self._end)
            self._buttons.addButton(end, QDialogButtonBox.ButtonRole.ResetRole)
        offered = self._doses.offers_a_choice or self._endpoints.offers_a_choice
        self.lay_out(
            Text(f"Repeat {quoted(whole.analysis.name)} for each of these" if offered else "", bold=True),
            row((self._doses, 1), (self._endpoints, 1)),
            column(self._directions, self._afresh, spacing=theme.TIGHT),
            Text("Tick the claims, and put them in the sponsor's order", bold=True),
            column(row((self._list, 1), column(up, down, STRETCH)), note(ANOTHER_CLAIM), spacing=theme.TIGHT),
            Text("How are they tested?", bold=True),
            column(self._method, self._rule, spacing=theme.TIGHT),
        )

    @property
    def _items(self) -> "list[_Item]":
        return [item for item in map(self._list.item, range(self._list.count())) if isinstance(item, _Item)]

    def _propose(self) -> None:
        """Ask which way is better for each new endpoint."""
        answers = {value: picker.currentIndex() for value, picker in self._better.items()}
        clear(self._directions)
        self._better = {}
        for value, label in self._endpoints.ticked:
            if value != self._endpoints.own:
                picker = Picker(list(BETTER.items()), "Which way is better?")
                self._better[value] = described(f"better {plain(value)}", f"Which way is better for {label}?", picker)
                picker.setCurrentIndex(answers.get(value, -1))
                picker.chosen.connect(self._list_claims)
                self._directions.addWidget(line := holding(row((Text(label), 1), (picker, 1))))
                line.show()
        self._afresh.say(AFRESH if self._better else "")
        self._list_claims()

    def _list_claims(self) -> None:
        """A claim that is still proposed keeps its place and its tick, so that no order is lost unseen."""
        whole = self._study.whole
        better = {value: BETTER.get(picker.currentText()) for value, picker in self._better.items()}
        endpoints = [Endpoint(value, label, better.get(value)) for value, label in self._endpoints.ticked]
        members = proposed(whole, self._doses.ticked, endpoints)
        before, self._proposed = self._proposed, [_identity(each) for each in members]
        for item in self._items:
            if (known_as := _identity(item.member)) in before and known_as not in self._proposed:
                if (at := item.member.place) is None:
                    self._list.takeItem(self._list.row(item))
                else:
                    item.show(Member(whole.analyses[at].name, item.member.plan, at), ticked=at in whole.family)
        after = sum(item.ticked for item in self._items) - 1
        for member, known_as in zip(members, self._proposed, strict=True):
            if listed := next((each for each in self._items if _identity(each.member) == known_as), None):
                listed.show(member, listed.ticked or known_as not in before)
                after = self._list.row(listed)
            else:
                after += 1
                self._list.insertItem(after, _Item(member, ticked=True))
        self.fit()

    def _move(self, by: int) -> None:
        at = self._list.currentRow()
        if at >= 0 and 0 <= at + by < self._list.count():
            self._list.insertItem(at + by, self._list.takeItem(at))
            self._list.setCurrentRow(at + by)

    def _take_method(self, multiplicity: Multiplicity) -> None:
        self._multiplicity = multiplicity
        self._method.show_value(multiplicity)
        self._rule.say(METHOD_RULES[multiplicity])

    def _set_family(self) -> None:
        if any(picker.currentIndex() < 0 for picker in self._better.values()):
            raise refusal("", "Say which way is better for each new endpoint.")
        members = [item.member for item in self._items if item.ticked]
        if not members:
            raise refusal("", "Tick at least two claims.")
        self._study.change(lambda editor: editor.set_family(members, self._multiplicity))

    def _end(self) -> None:
        self._study.change(lambda editor: editor.set_family([], self._multiplicity))
        self.accept()
