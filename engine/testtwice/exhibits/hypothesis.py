"""The hypothesis, said back to the reviewer."""

from dataclasses import dataclass

from testtwice.data.outcome import measure_of
from testtwice.exhibits.numbers import typed
from testtwice.exhibits.shapes import Axis, Band, Figure, Rule
from testtwice.inference.scale import BenefitScale
from testtwice.plan.schema import Plan


@dataclass(frozen=True)
class Restatement:
    null: str
    alternative: str
    sign: str
    number_line: Figure


def endpoint_of(plan: Plan) -> str:
    measure = plan.trial and ("response rate" if plan.trial.responder else measure_of(plan.trial))
    return plan.hypothesis.endpoint or measure or "outcome"


def in_units(plan: Plan, amount: str) -> str:
    return f"{amount} {plan.hypothesis.units}" if plan.hypothesis.units else amount


def units_label(plan: Plan, label: str) -> str:
    return f"{label}, in {plan.hypothesis.units}" if plan.hypothesis.units else label


def claim_of(plan: Plan) -> str:
    hypothesis = plan.hypothesis
    by_margin = hypothesis.kind == "superiority" and hypothesis.margin > 0
    return f"superiority by more than {in_units(plan, typed(hypothesis.margin))}" if by_margin else hypothesis.kind


def restate(plan: Plan) -> Restatement:
    scale = BenefitScale.of(plan.hypothesis)
    better, worse, beyond, short = ("lower", "higher", "<", "≥") if scale.flipped else ("higher", "lower", ">", "≤")
    margin, null = in_units(plan, typed(plan.hypothesis.margin)), typed(scale.null_in_units)
    subject = f"On average, the {endpoint_of(plan)} under treatment is"
    if scale.null < 0:
        h0 = f"{worse} (worse) than under control by {margin} or more"
        h1 = f"less than {margin} {worse} than under control, or is {better} (better)"
    elif scale.null > 0:
        h0 = f"at most {margin} {better} than under control, or is {worse} (worse)"
        h1 = f"more than {margin} {better} (better) than under control"
    else:
        h0 = f"the same as under control, or {worse} (worse)"
        h1 = f"{better} (better) than under control"
    return Restatement(
        null=f"{subject} {h0}: treated − control {short} {null}.",
        alternative=f"{subject} {h1}: treated − control {beyond} {null}.",
        sign=_sign_convention(scale),
        number_line=_number_line(plan, scale),
    )


def _sign_convention(scale: BenefitScale) -> str:
    flip = (
        "Lower is better, so the outcome's sign is flipped once before testing, and flipped back for "
        "estimates and intervals."
        if scale.flipped
        else "Higher is better, so no sign is flipped."
    )
    return (
        f"{flip} Estimates and intervals are treated minus control, in the outcome's own units. A large "
        "statistic is always evidence for the claim, and a positive bias or control gap always means that "
        "external controls fare worse."
    )


def _number_line(plan: Plan, scale: BenefitScale) -> Figure:
    null = scale.null_in_units
    reach = 2.5 * abs(null) or 1.0
    ends = {scale.flip(0.8 * reach): "treatment better", scale.flip(-0.8 * reach): "treatment worse"}
    ticks = {at: f"← {text}" if at < 0 else f"{text} →" for at, text in ends.items()} | {0.0: "0", null: typed(null)}
    return Figure(
        title="The hypothesis",
        caption=f"The claim of {claim_of(plan)} is that the true difference lies in the shaded range.",
        x=Axis(units_label(plan, "Treated minus control"), -reach, reach, tuple(sorted(ticks.items()))),
        y=Axis("", 0, 1, ()),
        marks=(
            Band("combined", *scale.flip_interval((scale.null, reach)), legend=f"H1: {claim_of(plan)}"),
            Rule("threshold", null, vertical=True, legend="Where H0 ends"),
            *[Rule("context", 0.0, vertical=True, legend="No difference")] * (null != 0),
        ),
    )
