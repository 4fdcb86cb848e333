"""The hypothesis in words: the claim, its null and alternative, and the question that a report asks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from testtwice.core.wording import plain, quoted
from testtwice.data import adam
from testtwice.display.shapes import Axis, Band, Figure, Rule
from testtwice.outcomes.endpoint import adam_name, endpoint_of, kept_alone, visit_name
from testtwice.outcomes.registry import is_timed, model_of, scale_of
from testtwice.plan.schema import Plan, Trial, Value
from testtwice.scales.effect import BenefitScale, EffectScale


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


def directions(plan: Plan) -> tuple[str, str]:
    """The reviewer's two answers to which way is better: for "higher", and for "lower"."""
    words = model_of(plan.model).words(plan)
    return scale_of(plan).directions(words.more, words.less)


def has_units(plan: Plan) -> bool:
    """Whether the reviewer can name the outcome's units. A time has them, even where its effect is a ratio."""
    return not scale_of(plan).own_units or is_timed(plan)


def example_of_units(plan: Plan) -> str:
    return "months" if is_timed(plan) else "mmHg"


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


SHORTEST_ARM_NAME = 3  # a shorter value, such as 1 or A, is a code


def question(plan: Plan) -> str:
    bias = "how biased could the external controls be before that claim fails"
    return f"Is {_claim(plan)}, and {bias}? {_endpoint(plan)}"


def claim_sentence(plan: Plan) -> str:
    return f"The claim is that {_claim(plan, verb='is ')}. {_endpoint(plan)}"


def design_question(plan: Plan) -> str:
    return f"How likely is a trial with external controls to show that {_claim(plan, verb='is ')}? {_endpoint(plan)}"


def _claim(plan: Plan, verb: str = "") -> str:
    trial, scale = plan.trial or Trial(), scale_of(plan)
    treated = _arm("the treatment", trial.arm, trial.treated, trial.treated_name)
    own = _arm("its control", trial.arm, trial.control, trial.control_name)
    control = "the external controls" if plan.single_arm else own
    margin = scale.margin(plan.hypothesis)
    relation = "non-inferior" if plan.hypothesis.kind == "non-inferiority" else "superior"
    with_margin = f", with a margin of {scale.named_margin(scale.typed(margin))}" if margin else ""
    return f"{treated} {verb}{relation} to {control}{with_margin}"


def _arm(role: str, column: str | None, value: Value | None, name: str | None) -> str:
    if value is None:
        return role
    return quoted(name or value) if name or is_a_name(value) else f"{role} (where {column} is {plain(value)})"


def is_a_name(arm: Value) -> bool:
    """And not a code, such as 1 or T."""
    return isinstance(arm, str) and sum(map(str.isalpha, arm)) >= SHORTEST_ARM_NAME


def _endpoint(plan: Plan) -> str:
    words = model_of(plan.model).words(plan)
    better = words.more if plan.hypothesis.better == "higher" else words.less
    if plan.hypothesis.endpoint is None and plan.trial is None:
        return f"A {better} {'time' if is_timed(plan) else 'outcome'} is better."
    parts = endpoint_of(plan), *_records_picked(plan, names_visit=bool(words.when)), words.when
    return f"The endpoint is {' '.join(filter(None, parts))}, and {better} is better."


def _records_picked(plan: Plan, names_visit: bool) -> Iterator[str]:
    """In ADaM every endpoint is AVAL or CHG, so one that has no name is known by its parameter and its visit."""
    if plan.hypothesis.endpoint:
        return
    if (parameter := kept_alone(plan, adam.PARAMETERS)) is not None and not adam_name(plan):
        yield f"for {plain(parameter)}"
    if (visit := kept_alone(plan, adam.VISITS)) is not None and not names_visit:
        yield f"at {visit_name(adam.VISIT_NUMBER, visit)}"
