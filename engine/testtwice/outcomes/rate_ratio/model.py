"""The rate ratio, as an outcome model."""

from dataclasses import replace

from testtwice.outcomes.endpoint import endpoint_of
from testtwice.outcomes.protocol import Declaration, Fitter, Words
from testtwice.outcomes.rate_ratio.fitting import NegativeBinomialFitter
from testtwice.outcomes.settings import ADJUST, CATEGORICAL, Column
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.outcomes.twice.ratio_model import RatioModel
from testtwice.plan.inputs import FILES
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.scales.ratio import RatioScale

EXPOSURE = Column(
    "exposure",
    "Exposure",
    "The time over which each subject's events were counted, such as years at risk, in the same units in every file.",
    "An exposure",
    when_empty="The same for everyone",
)
_METHOD = (
    "the effect is the rate ratio from a negative binomial regression of each subject's count of events, offset by "
    "the logarithm of any exposure. The dispersion is estimated by maximum likelihood, and may be 0."
)
_ASSUMED = "Events are defined and recorded alike in every group, and a subject's rate does not change with exposure."


class RateRatioModel(RatioModel):
    """A count of events over an exposure, compared by negative binomial regression."""

    declaration = Declaration(
        type="count",
        measure="rate-ratio",
        type_title="Count of events",
        measure_title="Rate ratio",
        shape=Shape.COUNT,
        inputs=frozenset({FILES.section}),
        settings=(EXPOSURE, ADJUST, CATEGORICAL),
    )
    ratio = RatioScale(quantity="rate")

    def words(self, plan: Plan) -> Words:
        description = "Compares rates of events that recur, such as exacerbations a year, by their ratio."
        named = plan.hypothesis.endpoint or (plan.trial and plan.trial.outcome)
        words = self.ratio_words(plan, description, f"of {endpoint_of(plan) if named else 'events'}", _METHOD)
        return replace(words, assumptions=(_ASSUMED,))

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        return NegativeBinomialFitter(table, settings)

    def outcome_columns(self, settings: ModelSettings) -> dict[str, str]:
        return {settings.exposure: "exposure"} if settings.exposure else {}
