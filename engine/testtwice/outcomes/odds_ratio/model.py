"""The odds ratio, as an outcome model."""

import math

from testtwice.core.errors import refusal
from testtwice.outcomes.endpoint import event_name
from testtwice.outcomes.fit import Estimates
from testtwice.outcomes.protocol import Declaration, Description, Fitter, Words
from testtwice.outcomes.rates.model import RatesModel
from testtwice.outcomes.settings import ADJUST, CATEGORICAL
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.outcomes.twice.event_counts import require_events
from testtwice.outcomes.twice.ratio_model import RatioModel
from testtwice.outcomes.twice.regressing import Design, Regressed
from testtwice.outcomes.twice.zero_one import ALTERNATIVE, ZeroOneFitter, ratio_from_counts, typed_counts
from testtwice.plan.inputs import FILES, SUMMARIES
from testtwice.plan.schema import ModelSettings, Plan, Summary
from testtwice.regression.families import Logistic
from testtwice.regression.glm import fit_glm
from testtwice.results.analysis import Groups
from testtwice.scales.ratio import RatioScale

_METHOD = "the effect is the odds ratio from a logistic regression."


class OddsRatioModel(RatioModel):
    """A 0/1 outcome, compared by logistic regression, or from typed counts."""

    declaration = Declaration(
        type=RatesModel.declaration.type,
        measure="odds-ratio",
        type_title=RatesModel.declaration.type_title,
        measure_title="Odds ratio",
        shape=Shape.ZERO_OR_ONE,
        inputs=frozenset({FILES.section, SUMMARIES.section}),
        settings=(ADJUST, CATEGORICAL),
        typed_as_counts=True,
    )
    ratio = RatioScale(quantity="odds")

    def words(self, plan: Plan) -> Words:
        return self.ratio_words(
            plan, "Compares the odds of the event, by logistic regression.", f"of {event_name(plan)}", _METHOD
        )

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return _LogisticFitter(table, settings)

    def from_summaries(self, summary: Summary, settings: ModelSettings) -> tuple[Estimates, Description]:
        groups = typed_counts(summary)
        _require_both_outcomes(groups)
        return ratio_from_counts(groups, _log_odds, self, by_rarer_outcome=True)


class _LogisticFitter(ZeroOneFitter):
    measure = "odds ratio"
    collapsible = False

    def regress(self, design: Design) -> Regressed[None]:
        fit = fit_glm(Logistic(self.events[design.subjects] > 0), design.columns(), design.weights)
        return Regressed(fit, fit.model_errors, None)

    def check_groups(self, groups: Groups) -> None:
        _require_both_outcomes(groups)

    def informative_events(self, design: Design) -> int:
        """The rarer of the two outcomes limits a logistic regression."""
        events = super().informative_events(design)
        return min(events, len(design.subjects) - events)


def _log_odds(events: int, size: int) -> tuple[float, float]:
    """With Woolf's (1955) variance."""
    return math.log(events / (size - events)), 1 / events + 1 / (size - events)


def _require_both_outcomes(groups: Groups) -> None:
    require_events(groups, _LogisticFitter.measure, ALTERNATIVE)
    for name, group in groups.named().items():
        if group.events == group.n:
            raise refusal(
                "model.measure",
                f"Everyone among the {name.lower()} has the event, so the odds ratio is 0 or infinite. Check how "
                f"events are coded, or compare {ALTERNATIVE} instead.",
            )
