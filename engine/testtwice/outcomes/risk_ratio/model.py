"""The risk ratio, as an outcome model."""

import math
from dataclasses import replace

import numpy as np

from testtwice.core.errors import refusal
from testtwice.outcomes.endpoint import event_name
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.protocol import Declaration, Description, Fitter, Words
from testtwice.outcomes.rates.model import RatesModel
from testtwice.outcomes.settings import ADJUST, CATEGORICAL
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.outcomes.twice.event_counts import require_events
from testtwice.outcomes.twice.ratio_model import RatioModel, StandardErrors
from testtwice.outcomes.twice.regressing import Design, Regressed
from testtwice.outcomes.twice.zero_one import ALTERNATIVE, ZeroOneFitter, ratio_from_counts, typed_counts
from testtwice.plan.inputs import FILES, SUMMARIES
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.regression.families import Counts
from testtwice.regression.glm import fit_glm
from testtwice.results.analysis import Groups
from testtwice.scales.ratio import RatioScale

FEWEST_WITHOUT_EVENT = 5
_METHOD = "the effect is the risk ratio from Zou's modified Poisson regression of the 0/1 outcome."


class RiskRatioModel(RatioModel):
    """A 0/1 outcome, compared by modified Poisson regression, or from typed counts."""

    declaration = Declaration(
        type=RatesModel.declaration.type,
        measure="risk-ratio",
        type_title=RatesModel.declaration.type_title,
        measure_title="Risk ratio",
        shape=Shape.ZERO_OR_ONE,
        inputs=frozenset({FILES.section, SUMMARIES.section}),
        settings=(ADJUST, CATEGORICAL),
        typed_as_counts=True,
    )
    ratio = RatioScale(quantity="risk")
    errors = StandardErrors(trial="robust (HC0)")

    def words(self, plan: Plan) -> Words:
        description = "Compares the share with the event, by modified Poisson regression."
        words = self.ratio_words(plan, description, f"of {event_name(plan)}", _METHOD)
        if plan.hypothesis.better == "higher":  # nobody runs the risk of a response
            return replace(words, compared=f"The chance of {event_name(plan)}")
        return words

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return _PoissonFitter(table, settings)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = typed_counts(summary)
        _require_variation(groups)
        return ratio_from_counts(groups, _log_risk, self)


class _PoissonFitter(ZeroOneFitter):
    measure = "risk ratio"
    collapsible = True
    errors = RiskRatioModel.errors

    def regress(self, design: Design) -> Regressed[None]:
        # Zou (2004): a 0/1 outcome varies less than a Poisson count, so the model's own errors would be too large.
        events = self.events[design.subjects]
        fit = fit_glm(Counts(events, np.zeros(len(events))), design.columns(), design.weights)
        return Regressed(fit, fit.hc0_errors, None)

    def check_groups(self, groups: Groups) -> None:
        _require_variation(groups)


def _log_risk(events: int, size: int) -> tuple[float, float]:
    """With the variance of Katz and others (1978)."""
    return math.log(events / size), 1 / events - 1 / size


def _require_variation(groups: Groups) -> None:
    require_events(groups, _PoissonFitter.measure, ALTERNATIVE)
    for name, group in groups.named().items():
        if (without := group.n - (group.events or 0)) < FEWEST_WITHOUT_EVENT:
            raise refusal(
                "model.measure",
                f"Among the {name.lower()}, {without} of {group.n:,} are without the event. With fewer than "
                f"{FEWEST_WITHOUT_EVENT}, the standard error of a risk ratio collapses, and its p-value is far too "
                f"small. Compare {ALTERNATIVE} instead.",
            )
