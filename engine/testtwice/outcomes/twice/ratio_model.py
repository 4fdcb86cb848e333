"""What the models of a ratio have in common: their scale, their tools, most of their words, and their exhibits."""

from collections.abc import Iterator
from dataclasses import dataclass

from testtwice.core.errors import Problem
from testtwice.core.wording import listing
from testtwice.display.sections import Section
from testtwice.outcomes.protocol import ByGroup, Description, OutcomeModel, Tool, View, Words
from testtwice.outcomes.twice.exhibits import Coefficient, coefficients_section, comparisons_section
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.results.analysis import Comparisons
from testtwice.scales.ratio import RatioScale

_FITTED_TWICE = (
    "The model is fitted twice: to the treated and the trial's controls, and to the treated and the external controls. "
    "The estimate with borrowing is the weighted mean of the two log ratios, whose correlation comes from each treated "
    "subject's influence on both. No external data touches the trial's own fit. The margin, the bias bound, the "
    "tipping point and the control gap are ratios, and the last three are above 1 when the external controls fare "
    "worse."
)
_FITTED_ONCE = (
    "The model is fitted to the treated and the external controls. The margin, the bias bound and the tipping point "
    "are ratios, and the last two are above 1 when the external controls fare worse."
)


@dataclass(frozen=True)
class StandardErrors:
    """Where those of the two comparisons come from, as each follows "is"."""

    trial: str = "the model's own"
    external: str = "robust (HC3)"

    def sentence(self, single_arm: bool) -> str:
        if single_arm:
            return f"The standard error is {self.external}."
        return f"The standard error is {self.trial} in the trial, and {self.external} against the external controls."


class RatioModel(OutcomeModel):
    """A subclass gives its `ratio`, and its own part of the words to `ratio_words`."""

    ratio: RatioScale
    errors = StandardErrors()

    def scale(self, plan: Plan) -> RatioScale:
        return self.ratio

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset({Tool.ALL_WEIGHTS})

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        return iter(())

    def ratio_words(self, plan: Plan, description: str, event: str, method: str) -> Words:
        """`event` follows the quantity in a sentence, as "of relapse" follows "the hazard"."""
        measure, settings = self.declaration.measure_title.lower(), plan.model
        contrast = [f"The {measure}, treated over control"]
        if settings.adjust:
            contrast.append(f"adjusted for {listing(settings.adjust)}")
        if settings.strata:
            contrast.append(f"stratified by {listing(settings.strata)}")
        return Words(
            name=f"the model for the {measure}",
            description=f"{description} Margins and bounds are ratios. An extension of the paper.",
            estimate=measure,
            contrast=", ".join(contrast),
            compared=f"The {self.ratio.quantity} {event}",
            more="higher",
            less="lower",
            coding="",
            method=(
                f"Extension: {method} {self.errors.sentence(bool(plan.single_arm))}",
                _FITTED_ONCE if plan.single_arm else _FITTED_TWICE,
            ),
            assumptions=(),
        )


@dataclass(frozen=True)
class RatioDescription(Description):
    """The groups as another description shows them, and then the two fits."""

    groups: Description
    comparisons: Comparisons
    measure: str  # "Odds ratio"
    errors: str  # a sentence on where the standard errors come from
    trial_coefficients: tuple[Coefficient, ...] = ()
    external_coefficients: tuple[Coefficient, ...] = ()

    def by_group(self, view: View) -> ByGroup:
        return self.groups.by_group(view)

    def sections(self, view: View) -> tuple[Section, ...]:
        errors = f"{self.errors} {self.groups.unlike_sas(view)}".strip()
        sections = [comparisons_section(self.comparisons, view, self.measure, errors), *self.groups.sections(view)]
        fits = self.trial_coefficients, self.external_coefficients
        if max(map(len, fits)) > 1:
            note = "For a numeric covariate, the ratio is for an increase of one unit."
            sections.append(coefficients_section(*fits, view, self.measure, note))
        return tuple(sections)
