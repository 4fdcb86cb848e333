"""The outcome models. This is the one place where a plan picks its model."""

from testtwice.outcomes.hazard_ratio.model import HazardRatioModel
from testtwice.outcomes.means.model import MeansModel
from testtwice.outcomes.odds_ratio.model import OddsRatioModel
from testtwice.outcomes.protocol import OutcomeModel
from testtwice.outcomes.rate_ratio.model import RateRatioModel
from testtwice.outcomes.rates.model import RatesModel
from testtwice.outcomes.repeated.model import RepeatedModel
from testtwice.outcomes.reported.model import AsReported
from testtwice.outcomes.restricted_mean.model import RestrictedMeanModel
from testtwice.outcomes.risk_ratio.model import RiskRatioModel
from testtwice.outcomes.unknown import UnknownModel
from testtwice.plan.inputs import REPORTED, input_of
from testtwice.plan.schema import ModelSettings, Plan
from testtwice.scales.effect import EffectScale

MODELS: list[OutcomeModel] = [
    MeansModel(),
    RatesModel(),
    OddsRatioModel(),
    RiskRatioModel(),
    RestrictedMeanModel(),
    HazardRatioModel(),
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
