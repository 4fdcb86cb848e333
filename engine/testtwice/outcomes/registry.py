"""The outcome models. This is the one place where a plan picks its model."""

from collections.abc import Iterator, Sequence

from testtwice.core.errors import InputError, Problem
from testtwice.core.wording import quoted, suggestion
from testtwice.outcomes.hazard_ratio.model import HazardRatioModel
from testtwice.outcomes.horizon import RestrictedMeanModel, SurvivalRateModel
from testtwice.outcomes.means.model import MeansModel
from testtwice.outcomes.protocol import Declaration, Fitter, OutcomeModel, Tool, Words
from testtwice.outcomes.rates import RatesModel
from testtwice.outcomes.repeated.model import RepeatedModel
from testtwice.outcomes.reported import AsReported
from testtwice.outcomes.table import AnalysisTable, Shape
from testtwice.outcomes.twice.rate_ratio import RateRatioModel
from testtwice.outcomes.twice.zero_one import OddsRatioModel, RiskRatioModel
from testtwice.plan.inputs import REPORTED, input_of
from testtwice.plan.schema import NOT_CHOSEN, ModelSettings, Plan
from testtwice.scales.effect import EffectScale


class UnknownModel(OutcomeModel):
    """Its problems say which types and measures there are."""

    def __init__(self, known: Sequence[Declaration]) -> None:
        self._known = known
        inputs = frozenset(section for each in known for section in each.inputs)
        self.declaration = Declaration(NOT_CHOSEN, "", "", "", Shape.ONE_VALUE, inputs, settings=())

    def tools(self, settings: ModelSettings) -> frozenset[Tool]:
        return frozenset(Tool) - {Tool.BINOMIAL_ERROR_RATE}  # none is ruled out yet

    def words(self, plan: Plan) -> Words:
        return Words(
            name="no model yet",
            description="",
            estimate="estimate",
            contrast=EffectScale.contrast,
            compared="The outcome",
            method=(),
        )

    def problems(self, settings: ModelSettings) -> Iterator[Problem]:
        kind = settings.type or self._known[0].type
        if kind == NOT_CHOSEN:
            yield Problem("model.type", "Choose the kind of outcome.", unset=True)
        elif measures := [each.measure for each in self._known if each.type == kind]:
            remedy = suggestion(settings.measure or "", measures)
            message = f"A {kind} outcome has no measure {quoted(settings.measure or '')}. {remedy}"
            yield Problem("model.measure", message)
        else:
            types = list(dict.fromkeys(each.type for each in self._known))
            remedy = suggestion(kind, types)
            yield Problem("model.type", f"There is no kind of outcome {quoted(kind)}. {remedy}")

    def fitter(self, table: AnalysisTable, settings: ModelSettings) -> Fitter:
        raise InputError(*self.problems(settings))


MODELS: list[OutcomeModel] = [
    MeansModel(),
    RatesModel(),
    OddsRatioModel(),
    RiskRatioModel(),
    RestrictedMeanModel(),
    HazardRatioModel(),
    SurvivalRateModel(),
    RateRatioModel(),
    RepeatedModel(),
]


def model_of(settings: ModelSettings) -> OutcomeModel:
    """With no type, the first model's; and with no measure, the type's first.

    What is not listed gives a model that only says so, and never another model's numbers or words.
    """
    of_type = (model for model in MODELS if model.declaration.type == (settings.type or MODELS[0].declaration.type))
    named = (model for model in of_type if settings.measure in (None, model.declaration.measure))
    return next(named, None) or UnknownModel([model.declaration for model in MODELS])


def model_for(plan: Plan) -> OutcomeModel:
    """The plan's model as its input leaves it. Where the sponsor has fitted it already, it has no tools of its own."""
    model = model_of(plan.model)
    return AsReported(model) if input_of(plan) is REPORTED and model in MODELS else model


def scale_of(plan: Plan) -> EffectScale:
    return model_of(plan.model).scale(plan)


def is_binary(plan: Plan) -> bool:
    return model_of(plan.model).declaration.shape is Shape.ZERO_OR_ONE


def is_timed(plan: Plan) -> bool:
    return model_of(plan.model).declaration.shape is Shape.TIME_AND_FLAG


def has_visits(plan: Plan) -> bool:
    return model_of(plan.model).declaration.shape is Shape.VALUE_AT_EACH_VISIT
