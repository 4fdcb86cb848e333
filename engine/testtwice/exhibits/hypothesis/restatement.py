"""The hypothesis, said back to the reviewer."""

from dataclasses import dataclass, replace

from testtwice.display.shapes import Axis, Band, Figure, Rule
from testtwice.outcomes.registry import model_of, scale_of
from testtwice.outcomes.table import Shape
from testtwice.plan.schema import Plan
from testtwice.scales.benefit import BenefitScale
from testtwice.scales.effect import EffectScale


@dataclass(frozen=True)
class Restatement:
    """The hypotheses said back in words and on a number line, so that a wrong direction is noticed."""

    null: str
    alternative: str
    sign: str
    number_line: Figure


def claim_of(plan: Plan) -> str:
    scale = scale_of(plan)
    margin = scale.margin(plan.hypothesis)
    return scale.superiority_by(margin) if plan.hypothesis.kind == "superiority" and margin else plan.hypothesis.kind


def in_units(plan: Plan, amount: str) -> str:
    return scale_of(plan).named(amount)


def units_label(plan: Plan, label: str) -> str:
    return scale_of(plan).label(label)


def directions(plan: Plan) -> tuple[str, str]:
    """The reviewer's two answers to which way is better: for "higher", and for "lower"."""
    words = model_of(plan.model).words(plan)
    return scale_of(plan).directions(words.more, words.less)


def has_units(plan: Plan) -> bool:
    """Whether the reviewer can name the outcome's units. A time has them, even where its effect is a ratio."""
    return not scale_of(plan).own_units or model_of(plan.model).declaration.shape is Shape.TIME_AND_FLAG


def example_of_units(plan: Plan) -> str:
    return "months" if model_of(plan.model).declaration.shape is Shape.TIME_AND_FLAG else "mmHg"


def restate(plan: Plan) -> Restatement:
    scale, words = scale_of(plan), model_of(plan.model).words(plan)
    benefit = scale.benefit(plan.hypothesis)
    better, worse = (words.more, words.less) if plan.hypothesis.better == "higher" else (words.less, words.more)
    null, alternative = scale.hypotheses(benefit, words.compared, better, worse)
    return Restatement(null, alternative, scale.sign_convention(benefit, better), _number_line(plan, scale, benefit))


def _number_line(plan: Plan, scale: EffectScale, benefit: BenefitScale) -> Figure:
    null = scale.position(benefit.null_in_units)
    reach = 2.5 * abs(null) or 1.0
    ends = {benefit.flip(0.8 * reach): "treatment better", benefit.flip(-0.8 * reach): "treatment worse"}
    ticks = {at: f"← {text}" if at < 0 else f"{text} →" for at, text in ends.items()}
    ticks |= {0.0: scale.typed(0.0), null: scale.typed(benefit.null_in_units)}
    return Figure(
        title="The hypothesis",
        caption=f"The claim of {claim_of(plan)} is that the true effect lies in the shaded range.",
        x=replace(scale.axis(scale.label(scale.contrast), -reach, reach), ticks=tuple(sorted(ticks.items()))),
        y=Axis("", 0, 1, ()),
        marks=(
            Band("combined", *benefit.flip_interval((benefit.flip(null), reach)), legend=f"H1: {claim_of(plan)}"),
            Rule("threshold", null, vertical=True, legend="Where H0 ends"),
            *([Rule("context", 0.0, vertical=True, legend="No difference")] if null else []),
        ),
    )
