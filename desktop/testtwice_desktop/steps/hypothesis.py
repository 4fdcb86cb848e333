"""The Hypothesis step: the claim, and the analysis that the sponsor named beforehand."""

import math
from functools import partial

from PySide6.QtWidgets import QWidget

from testtwice.exhibits.hypothesis import directions, example_of_units, has_units
from testtwice.exhibits.sponsor import SponsorExhibits, analyses_on_offer, settings_in_use, with_prespecified
from testtwice.outcomes.registry import scale_of
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import value_at, with_value
from testtwice.plan.sponsor_method import KEY, PriorComponent
from testtwice_desktop.plots.figure_view import BoundDrag, CaptionedFigure, FigureView
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import STRETCH, Placeholder, Tabs, card, column, holding, named, row, scrolling
from testtwice_desktop.widgets.editors import NumberEdit, Picker, Radios, TextEdit
from testtwice_desktop.widgets.form import EntryList, Form, Panel
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.step import Step, settings_panel

GOVERNS = "sponsor-method"
# Each setting's label, its placeholder and its meaning.
NUMBERS = {
    "level": (
        "Level of the test for pooling",
        "Such as 0.1",
        "The controls are pooled unless they differ at this two-sided level.",
    ),
    "power": (
        "Power",
        "Above 0, up to 1",
        "How much each external control counts. At 0.5, two count as one trial control.",
    ),
    "weight": (
        "Informative weight",
        "From 0 to 1",
        "The prior's weight on its informative part. The rest is on its vague part.",
    ),
    "bias_sd": (
        "SD of the bias",
        "0",
        "Widens the informative part, to allow for a bias of about this size.",
    ),
    "vague_sd": ("SD of the vague part", "One subject's", "How wide the part is that allows for a large bias."),
}
PARAMETERS = {
    "weight": ("Share", "This component's share of the informative part. The shares must sum to 1."),
    "mean": ("Mean", "The centre of this normal distribution, in the outcome's units. A rate is in per cent."),
    "sd": ("SD", "The standard deviation of this normal distribution, not of the subjects, in the mean's units."),
    "a": ("Beta's a", "The first parameter of this beta distribution, which counts events."),
    "b": ("Beta's b", "The second parameter of this beta distribution, which counts non-events."),
}
PRIORS = {
    "informative": "The informative part",
    "vague": "The vague part",
    "treated": "The treated's prior, if it is not uniform",
}
AMOUNTS = ("bias_sd", "vague_sd", "mean", "sd")  # for rates, these are typed in percentage points, as the bound is


class ComponentForm(Form):
    """One distribution of a stated prior. Only an informative one has a share."""

    def __init__(self, study: StudyModel, key: str, has_share: bool = True) -> None:
        super().__init__(study, columns=3 if has_share else 2, prompts=False)
        self._key = key
        for name, (label, meaning) in PARAMETERS.items():
            if has_share or name != "weight":
                write, shown = partial(self._set, name), partial(self._shows, name)
                scale = scale_of if name in AMOUNTS else None
                self.add(label, f"{key}.{name}", NumberEdit(), meaning, write=write, shown=shown, scale=scale)

    def _shows(self, name: str) -> bool:
        """A parameter of the other family stays in view while it has a value, so that it can be cleared."""
        _, for_rates = settings_in_use(self._plan)
        wanted = name == "weight" or (name in ("a", "b")) == for_rates
        return wanted or value_at(self._plan, f"{self._key}.{name}") is not None

    def _set(self, name: str, value: float | None) -> None:
        self._study.edit(self._key, with_value(value_at(self._plan, self._key) or PriorComponent(), name, value))


class Prespecified(Panel):
    """Shows only the fields that the chosen method uses."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._form = form = Form(study, columns=2, prompts=False)
        form.add(
            "The sponsor's pre-specified analysis",
            "hypothesis.prespecified",
            Picker(lambda: analyses_on_offer(study.plan, study.shown.evidence)),
            read=lambda: value_at(study.plan, f"{KEY}.type") or study.plan.hypothesis.prespecified,
            write=lambda choice: study.change_plan(with_prespecified(study.plan, choice)),
            wide=True,
        )
        form.add_tick(
            "It was pre-specified, and so governs",
            f"{KEY}:governs",
            "Untick this to show the method beside the three tests, without letting it lead the verdict.",
            read=lambda: study.plan.hypothesis.prespecified == GOVERNS,
            write=lambda ticked: study.edit("hypothesis.prespecified", GOVERNS if ticked else None),
            shown=lambda: self._in_use,
        )
        for name in NUMBERS:
            self._add_number(name, *NUMBERS[name])
        self._priors = {
            "informative": EntryList(study, f"{KEY}.informative", "a component", PriorComponent, ComponentForm),
            "vague": ComponentForm(study, f"{KEY}.vague", has_share=False),
            "treated": ComponentForm(study, f"{KEY}.treated", has_share=False),
        }
        self._parts = {
            name: holding(column(caption(PRIORS[name]), prior, spacing=theme.TIGHT))
            for name, prior in self._priors.items()
        }
        self._problem = named(f"{KEY}:problem", note())
        self.setLayout(column(form, *self._parts.values(), self._problem, spacing=theme.GAP))

    @property
    def _in_use(self) -> set[str]:
        return settings_in_use(self._plan)[0]

    def refresh(self) -> None:
        self._form.refresh()
        for name, prior in self._priors.items():
            self._parts[name].setVisible(name in self._in_use)
            prior.refresh()
        # A problem with one number shows beneath its own field.
        components = range(len(value_at(self._plan, f"{KEY}.informative") or ()))
        wholes = {KEY, *(f"{KEY}.{name}" for name in ("type", *PRIORS, *(f"informative.{at}" for at in components)))}
        self._problem.report(problem for problem in self._study.problems if problem.key in wholes)

    def _add_number(self, name: str, label: str, placeholder: str, meaning: str) -> None:
        self._form.add(
            label,
            f"{KEY}.{name}",
            NumberEdit(placeholder),
            meaning,
            wide=name == "weight",
            shown=lambda: name in self._in_use,
            scale=scale_of if name in AMOUNTS else None,
            relabel=lambda label: scale_of(self._plan).spread_label(label) if name in AMOUNTS else label,
        )


class SponsorView(QWidget):
    """Without a sponsor's method it shows only the claim."""

    def __init__(self, claim: QWidget) -> None:
        """`claim` is the hypothesis in words, which keeps a tab of its own."""
        super().__init__()
        self._shown: SponsorExhibits | None = None
        self._estimate = named("sponsor's estimate", Text())
        self._caveats = named("sponsor's caveats", note())
        self._figures = {name: CaptionedFigure(f"sponsor's {name} plot") for name in ("risk", "prior", "weight")}
        self._tabs = Tabs("sponsor's views", "Views of the sponsor's method")
        for figure, title in zip(
            self._figures.values(), ("Type I error", "Prior and posterior", "Weight"), strict=True
        ):
            self._tabs.add(figure, title, figure.tools)
            self._tabs.offer(figure, False)
        self._tabs.add(claim, "The claim")
        self._tabs.currentChanged.connect(self._draw)
        self.setLayout(column(self._estimate, (self._tabs, 1), self._caveats, spacing=theme.GAP))

    @property
    def risk_plot(self) -> FigureView:
        return self._figures["risk"].plot

    def show_exhibits(self, shown: SponsorExhibits | None) -> None:
        appeared, self._shown = self._shown is None and shown is not None, shown
        self._estimate.say(shown.estimate if shown else "")
        self._caveats.say(shown.caveats if shown else "")
        for name, view in self._figures.items():
            self._tabs.offer(view, shown is not None and getattr(shown, f"{name}_figure") is not None)
        if appeared:
            self._tabs.turn_to(self._figures["risk"])
        self._draw()

    def _draw(self) -> None:
        for name, view in self._figures.items():
            if self._shown is not None and self._tabs.shows(view):
                view.show_figure(getattr(self._shown, f"{name}_figure"))


MARGINS = {
    "hypothesis.margin": "In the outcome's units, and never negative. For superiority it is usually 0.",
    "hypothesis.margin_ratio": "The ratio that the claim must rule out, such as 1.25. For superiority it is usually 1.",
}


class HypothesisStep(Step):
    """The claim's settings on the left. On the right, the claim in words, and any method of the sponsor's own."""

    title = "Hypothesis"
    manual = "window.md#hypothesis"
    leads_on = True
    sections = ("hypothesis", "sponsor_method")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._form = form = Form(study, columns=2)
        self._direction = Radios(list(zip(directions(study.plan), ("higher", "lower"), strict=True)))
        explanation = "Which way the outcome goes for a patient who does well."
        form.add("Direction of benefit", "hypothesis.better", self._direction, explanation, wide=True)
        claim = Radios([("Superiority", "superiority"), ("Non-inferiority", "non-inferiority")], across=True)
        form.add("The sponsor's claim", "hypothesis.kind", claim, wide=True)
        form.add_difference_or_ratio("Margin", MARGINS)
        form.add("One-sided α", "hypothesis.alpha", NumberEdit(blank=math.nan))
        form.add("Endpoint, in words", "hypothesis.endpoint", TextEdit("Optional"))
        self._units = form.add("Units", "hypothesis.units", TextEdit(), shown=lambda: has_units(study.plan))
        self._prespecified = Prespecified(study)

        self._null, self._alternative, self._sign = Text(), Text(scale=theme.HEADING, bold=True), note()
        self._number_line = FigureView("number line")
        self._number_line.setFixedHeight(8 * self.fontMetrics().height())
        self._restated = card(
            column(
                column(caption("The claim (the alternative hypothesis)"), self._alternative, spacing=theme.TIGHT),
                column(caption("What it must rule out (the null hypothesis)"), self._null, spacing=theme.TIGHT),
                self._number_line,
                self._sign,
                spacing=theme.SECTION,
            ),
            margin=20,
        )
        self._waiting = Placeholder()
        self._views = SponsorView(scrolling(column((self._waiting, 1000), self._restated, STRETCH)))
        self._drag = BoundDrag(study, self._views.risk_plot)
        self.setLayout(row(settings_panel(form, self._prespecified), (self._views, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        self._direction.relabel(directions(self.study.plan))
        self._units.setPlaceholderText(f"Such as {example_of_units(self.study.plan)}")
        self._prespecified.show_if(input_of(self.study.plan).observed)
        tested = self.study.shown.sensitivity
        self._views.show_exhibits(tested.sponsor_method if tested else None)
        self._form.refresh()
        restated = self.study.shown.restatement
        self._waiting.say("" if restated else "Once the direction is chosen, the claim is said back here in words.")
        self._restated.setVisible(restated is not None)
        if restated is not None:
            self._null.say(restated.null)
            self._alternative.say(restated.alternative)
            self._sign.say(restated.sign)
            self._number_line.show_figure(restated.number_line)
