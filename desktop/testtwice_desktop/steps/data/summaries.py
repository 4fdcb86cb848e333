"""Groups that are typed in from a report: all of them, or the external controls beside a trial's file."""

import math
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QFrame, QWidget

from testtwice.core.wording import counted
from testtwice.exhibits.outcome import for_summaries
from testtwice.outcomes.checks import with_model
from testtwice.outcomes.registry import is_timed, model_of
from testtwice.plan.drafting import with_external_files, with_single_arm, with_studies
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.schema import GroupSummary, ModelSettings, Plan
from testtwice.scales.effect import EffectScale
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.steps.data.digitiser import Digitiser
from testtwice_desktop.widgets.boxes import STRETCH, clear, column, holding, named, row, scrolling
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import NumberEdit, Picker, TextEdit, commit_typing
from testtwice_desktop.widgets.form import Form, Panel, problems_under
from testtwice_desktop.widgets.labels import Text, heading
from testtwice_desktop.widgets.theme import set_look

SPREADS = {
    "sd": "Mean and standard deviation",
    "se": "Mean and standard error",
    "ci": "Mean and confidence interval",
    "curve": "Kaplan–Meier curve",
    "events": "Count of events",
}
ARMS = {"treated": "Treated", "control": "Trial controls"}
CARDS_IN_ROW = 3
LEVELS = [("95%", None), ("90%", 0.9), ("97.5%", 0.975), ("99%", 0.99)]


def add_single_arm(form: Form, study: StudyModel) -> None:
    form.add_tick(
        "A single arm, with no controls",
        "single_arm",
        "The treated are then compared with the external controls alone, and nothing randomised anchors the result.",
        write=lambda ticked: study.change_plan(with_single_arm(study.plan, ticked)),
    )


def add_limits(form: Form, study: StudyModel, key: str, scale: Callable[[Plan], EffectScale], **options: Any) -> None:
    """Two fields for the confidence limits at this plan key, which holds them as a pair."""
    lower, upper = NumberEdit(blank=math.nan), NumberEdit(blank=math.nan)

    def write(_: float) -> None:
        study.edit(key, tuple(scale(study.plan).from_typed(editor.value()) for editor in (lower, upper)))

    options |= {"write": write, "scale": scale}
    form.add("Lower limit", f"{key}:lower", lower, read=lambda: value_at(study.plan, f"{key}.0"), **options)
    form.add("Upper limit", key, upper, read=lambda: value_at(study.plan, f"{key}.1"), **options)


class GroupCard(QFrame):
    """`name` is its key under `summary`. One of several published studies can be named, and removed."""

    def __init__(self, study: StudyModel, name: str) -> None:
        super().__init__()
        self._study, self._name, self._key = study, name, f"summary.{name}"
        self._spread = "sd"
        self._form = form = Form(study, columns=2, prompts=False)
        key, one_of_several = self._key, name.startswith("external.")

        def given_as(spread: str) -> Callable[[], bool]:
            return lambda: self._spread == spread

        if one_of_several:
            form.add("Name", f"{key}.name", TextEdit("Optional"), "What to call this study.", wide=True)
        form.add(
            "Given as",
            f"{key}:spread",
            Picker([(label, spread) for spread, label in SPREADS.items()]),
            read=lambda: self._spread,
            write=self._switch,
            wide=True,
            # Beside a trial's file of times to an event, nothing but a curve will do.
            shown=lambda: not (study.plan.uses_files and is_timed(study.plan)),
        )
        form.add("Subjects", f"{key}.n", NumberEdit(whole=True), wide=True, shown=lambda: self._spread != "curve")
        form.add("Mean", f"{key}.mean", NumberEdit(), shown=self._has_mean)
        form.add("Standard deviation", f"{key}.sd", NumberEdit(), shown=given_as("sd"))
        explanation = "Of this group's mean, not of a difference."
        form.add("Standard error", f"{key}.se", NumberEdit(), explanation, shown=given_as("se"))
        form.add("Events", f"{key}.events", NumberEdit(whole=True), shown=given_as("events"))
        add_limits(form, study, f"{key}.ci", lambda _: EffectScale(), shown=given_as("ci"))
        explanation = "The interval is taken to come from Student's t."
        form.add("Confidence level", f"{key}.ci_level", Picker(LEVELS), explanation, shown=given_as("ci"))
        self._trace = button(f"{key}.curve", "", self._open_digitiser)
        self._source = Form(study)
        explanation = "Where these numbers or this figure were published. The report prints it."
        self._source.add("Citation", f"{key}.citation", TextEdit("Optional"), explanation)
        self._implied, self._problem = named(f"{key}:implied", Text(bold=True)), named(f"{key}:problem", Text())
        set_look(self, look="card")
        title = f"External study {int(name.partition('.')[2]) + 1}" if one_of_several else "External controls"
        top = row(heading(ARMS.get(name, title)), STRETCH)
        if one_of_several:
            top.addWidget(button(f"{key}:remove", "Remove", self._remove, "link"))
        parts = top, self._form, self._trace, self._problem, self._source, STRETCH, self._implied
        self.setLayout(column(*parts, spacing=10, margin=14))

    @property
    def _group(self) -> GroupSummary:
        group: GroupSummary = value_at(self._study.plan, self._key)
        return group

    def refresh(self) -> None:
        plan, group = self._study.plan, self._group
        if model_of(plan.model).declaration.typed_as_counts and group.mean is None:
            self._spread = "events"
        elif self._spread == "curve":
            self._spread = "sd"
        self._spread = next((name for name in SPREADS if getattr(group, name) is not None), self._spread)
        self._spread = "curve" if is_timed(plan) else self._spread
        as_curve = self._spread == "curve"
        self._form.refresh()
        self._source.refresh()
        self._trace.setVisible(as_curve)
        self._trace.setText("Check or change the curve…" if group.curve else "Trace the published curve…")
        set_look(self._trace, look="plain" if group.curve else "primary")
        own = (self._key, f"{self._key}.curve", f"{self._key}.at_risk")  # the others show beneath their fields
        self._problem.report(each for each in problems_under(self._study, self._key) if each.key in own or as_curve)
        points = (
            f"{counted(len(group.curve), 'point')}, with {counted(len(group.at_risk), 'number')} at risk"
            if group.curve
            else ""
        )
        self._implied.say(self._study.shown.implied.get(self._name) or points)

    def _has_mean(self) -> bool:
        return self._spread != "curve" and (self._spread != "events" or self._group.mean is not None)

    def _open_digitiser(self) -> None:
        Digitiser(self.window(), self._study, self._key, self._take_curve).open()

    def _take_curve(self, group: GroupSummary) -> None:
        plan = with_value(self._study.plan, self._key, group)
        self._study.change_plan(plan if is_timed(plan) else with_model(plan, "time-to-event"))

    def _switch(self, spread: str) -> None:
        if spread == self._spread:
            return
        commit_typing(self)
        self._spread, old = spread, self._group
        mean = None if spread in ("events", "curve") else old.mean
        group = GroupSummary(old.n, mean, name=old.name, citation=old.citation)
        if spread == "curve":
            self._take_curve(group)
        else:
            plan = with_value(self._study.plan, self._key, group)
            plan = replace(plan, model=ModelSettings()) if is_timed(plan) else plan
            self._study.change_plan(with_value(plan, "model", for_summaries(plan, counts=spread == "events")))
        self.refresh()

    def _remove(self) -> None:
        commit_typing(self)
        studies = value_at(self._study.plan, "summary.externals")
        others = [study for key, study in studies.items() if key != self._key]
        self._study.change_plan(with_studies(self._study.plan, others or [GroupSummary()]))


class Summaries(Panel):
    """With `published`, only the external controls are typed, and the trial comes from its file."""

    def __init__(self, study: StudyModel, published: bool = False) -> None:
        super().__init__(study)
        self._published = published
        self._cards: dict[str, GroupCard] = {}
        self._rows, self._arms = column(spacing=12), Form(study)
        links = row(button("summary.external:add", "+ Add another external study", self._add_study, "link"), STRETCH)
        if published:
            advice = "Give the external controls' outcome as it was published, in the same units as the trial's."
            use_file = lambda: study.change_plan(with_external_files(study.plan))  # noqa: E731
            links.addWidget(button("summary:files", "Use a file of external controls instead", use_file, "link"))
        else:
            advice = (
                "Type each group's outcome as the report gives it, in its own units and with its own sign. "
                "For the external controls, give those that were analysed, after any matching."
            )
            add_single_arm(self._arms, study)
        content = column(Text(advice, tone="muted"), self._arms, self._rows, links, STRETCH, spacing=12)
        self.setLayout(column(scrolling(content)))
        self._arms.setHidden(published)  # only now: shown with no parent, it would be a window
        study.opened.connect(lambda: self._lay_out([]))

    def refresh(self) -> None:
        plan = self._plan
        if plan.summary is None:
            return
        # A single arm's controls still show while they are set, so that their problem does.
        has_control = not plan.single_arm or plan.summary.control != GroupSummary()
        arms = [] if self._published else list(ARMS) if has_control else ["treated"]
        names = [*arms, *(key.removeprefix("summary.") for key in plan.summary.externals)]
        if names != list(self._cards):
            self._lay_out(names)
        self._arms.refresh()
        for card in self._cards.values():
            card.refresh()

    def _lay_out(self, names: list[str]) -> None:
        clear(self._rows)
        self._cards = {name: GroupCard(self._study, name) for name in names}
        cards = list(self._cards.values())
        for start in range(0, len(cards), CARDS_IN_ROW):
            line = cards[start : start + CARDS_IN_ROW]
            spacers = [QWidget() for _ in range(CARDS_IN_ROW - len(line))]
            self._rows.addWidget(holding(row(*((each, 1) for each in (*line, *spacers)), spacing=12)))

    def _add_study(self) -> None:
        commit_typing(self)
        studies = value_at(self._plan, "summary.externals").values()
        self._study.change_plan(with_studies(self._plan, [*studies, GroupSummary()]))
