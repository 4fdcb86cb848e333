"""A ratio. It is tested and plotted as its logarithm, and stored, read and typed as itself."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from testtwice.core.errors import Problem, raise_any
from testtwice.display import numbers
from testtwice.display.axes import round_ratios
from testtwice.display.shapes import Axis
from testtwice.plan.checks import direction_problems, in_range
from testtwice.plan.schema import Hypothesis, Plan
from testtwice.scales.effect import BenefitScale, EffectScale, Part, converted

LARGEST_LOGARITHM = 700.0  # beyond it, a ratio is no longer a number


def ratio_of(logarithm: float) -> float:
    """To 14 digits, so that a typed 1.1 comes back as 1.1."""
    return numbers.significant(math.exp(max(min(logarithm, LARGEST_LOGARITHM), -LARGEST_LOGARITHM)), 14)


def logarithm_of(ratio: float) -> float:
    """NaN for what is no ratio, as a draft may hold."""
    return math.log(ratio) if ratio > 0 else math.nan


class Ratios(numbers.Amounts):
    """Is given logarithms, and prints ratios."""

    def __call__(self, value: float, beside: float | None = None) -> str:
        ratio = ratio_of(value)
        if not 1e-4 < ratio < 1e6:
            return f"{ratio:.2g}"
        printer = numbers.Amounts(max(self.decimals, numbers.decimals_for(ratio, digits=2)))
        return printer(ratio, None if beside is None else ratio_of(beside))

    def std_error(self, value: float) -> str:
        return numbers.fixed(value, self.decimals + 1)

    @property
    def no_bias(self) -> str:
        return "1"


LARGEST_RATIO = 1e6  # that may be typed


@dataclass(frozen=True)
class RatioScale(EffectScale):
    """A margin is the ratio at which the null hypothesis ends. A bias is above 1 when external controls fare worse."""

    quantity: str = "risk"  # what is divided: "hazard", "odds", "risk" or "rate"
    runs_against_outcome: bool = False  # the ratio falls as the outcome rises, as a hazard does when times lengthen

    margin_key: ClassVar[str] = "hypothesis.margin_ratio"
    bound_key: ClassVar[str] = "borrowing.bias_ratio"
    contrast: ClassVar[str] = "Treated over control"
    std_error_heading: ClassVar[str] = "Standard error of the log"
    own_units: ClassVar[bool] = True

    def benefit(self, hypothesis: Hypothesis) -> BenefitScale:
        raise_any(direction_problems(hypothesis))
        sign = 1 if (hypothesis.better == "higher") != self.runs_against_outcome else -1
        raise_any(self._margin_problems(hypothesis, sign))
        return BenefitScale(sign, sign * self.margin(hypothesis) + 0.0)

    def margin(self, hypothesis: Hypothesis) -> float:
        return 0.0 if hypothesis.margin_ratio is None else logarithm_of(hypothesis.margin_ratio)

    def bound(self, plan: Plan) -> float:
        return 0.0 if plan.borrowing.bias_ratio is None else logarithm_of(plan.borrowing.bias_ratio)

    def problems(self, plan: Plan) -> Iterator[Problem]:
        if plan.borrowing.bias_bound != 0:
            message = "This effect is a ratio, so its bias bound is one too. Clear the difference."
            yield Problem(EffectScale.bound_key, message, plan_hint="Give bias_ratio in place of bias_bound.")
        if plan.borrowing.bias_ratio is not None and not in_range(plan.borrowing.bias_ratio, 1, LARGEST_RATIO):
            yield Problem(
                self.bound_key,
                "The bias bound is a ratio from 1 to a million, whichever way the effect runs: 1.1 lets the external "
                "controls fare worse by a factor of 1.1, and 1 allows for no bias.",
            )
        if not all(in_range(bound, 1, LARGEST_RATIO) for bound in plan.borrowing.grid):
            yield Problem("borrowing.grid", "These bounds are ratios: give each as a number from 1 to a million.")

    def stored(self, amount: float) -> float:
        return ratio_of(amount)

    def from_stored(self, stored: float) -> float:
        return logarithm_of(stored)

    def stored_results(self, linear: Part) -> Part:
        return converted(linear, self.stored)

    def shown(self, amount: float) -> float:
        return ratio_of(amount)

    def from_shown(self, shown: float) -> float:
        return logarithm_of(shown)

    def as_typed(self, stored: float) -> float:
        return stored

    def from_typed(self, typed: float) -> float:
        return typed

    def why_no_effect(self, stored: float) -> str:
        if in_range(stored, 1 / LARGEST_RATIO, LARGEST_RATIO):
            return ""
        return "A ratio is a number above 0, and at most a million. Give the ratio itself, and not its logarithm."

    def position(self, amount: float) -> float:
        return amount

    def from_position(self, position: float) -> float:
        return position

    def axis(self, label: str, low: float, high: float) -> Axis:
        """Between two logarithms, with ticks at round ratios."""
        ticks = tuple((math.log(ratio), numbers.typed(ratio)) for ratio in round_ratios(low, high))
        return Axis(label, low, high, ticks, of_ratios=True)

    def dragged_bound(self, position: float, step: float) -> float:
        return max(round(ratio_of(position), numbers.decimals_for(step, digits=1)), 1.0)

    def round_bounds(self, reach: float, most_steps: int) -> tuple[float, ...]:
        ratios = round_ratios(0.0, min(reach, math.log(LARGEST_RATIO)), most_steps, past_the_end=True)
        return tuple(map(math.log, ratios))

    def amounts(self, std_error: float) -> numbers.Amounts:
        """Two decimals, as reports print a ratio, unless it is known much more closely."""
        return Ratios(max(2, numbers.decimals_for(std_error / 2, digits=1)))

    def named(self, printed: str) -> str:
        return f"a factor of {printed}"

    def named_spread(self, stored: float) -> str:
        return f"{numbers.typed(stored)} on the logarithmic scale"

    def spread_label(self, text: str) -> str:
        return f"{text}, on the log scale"

    def worse_by(self, bias: float) -> str:
        return f"worse by {self.named(self.typed(bias))}"

    def named_margin(self, printed: str) -> str:
        return f"{printed} for the {self.measure}"

    def label(self, text: str) -> str:
        return f"{text}, as a ratio of {self.quantity if self._plural else self.quantity + 's'}"

    def superiority_by(self, margin: float) -> str:
        side = "above" if margin > 0 else "below"
        return f"superiority with the {self.measure} {side} {self.typed(margin)}"

    def directions(self, more: str, less: str) -> tuple[str, str]:
        sides = ("below", "above") if self.runs_against_outcome else ("above", "below")
        higher, lower = super().directions(more, less)
        return f"{higher}: {self.measure} {sides[0]} 1", f"{lower}: {self.measure} {sides[1]} 1"

    def hypotheses(self, benefit: BenefitScale, compared: str, better: str, worse: str) -> tuple[str, str]:
        limit, verb = self.typed(benefit.null_in_units), "are" if self._plural else "is"
        times = "the control's" if benefit.null == 0 else f"{limit} times the control's"
        within, beyond, signs = ("at least", "less than", "≥<") if benefit.flipped else ("at most", "more than", "≤>")
        claim = "non-inferior" if benefit.null < 0 else "superior"
        subject = compared[:1].lower() + compared[1:]
        return (
            f"{compared} under treatment {verb} {within} {times}: {self.measure} {signs[0]} {limit}.",
            f"The treatment is {claim} if {subject} {verb} {beyond} {times}: {self.measure} {signs[1]} {limit}.",
        )

    def sign_convention(self, benefit: BenefitScale, better: str) -> str:
        outcome = "time" if self.runs_against_outcome else self.quantity
        if (outcome, better) == ("risk", "higher"):  # of something good
            outcome = "chance"
        subject = f"{better.capitalize()} {outcome} are" if self._plural else f"A {better} {outcome} is"
        return (
            f"{subject} better, so the treatment does better when the {self.measure}, treated over control, is "
            f"{'below' if benefit.flipped else 'above'} 1. Ratios are tested and plotted as logarithms. A large "
            "statistic is always evidence for the claim, and a bias above 1, assumed or observed, always means that "
            "external controls fare worse."
        )

    @property
    def measure(self) -> str:
        return f"{self.quantity} ratio"

    @property
    def _plural(self) -> bool:
        return self.quantity == "odds"

    def _margin_problems(self, hypothesis: Hypothesis, sign: int) -> Iterator[Problem]:
        if hypothesis.margin != 0:
            message = "This effect is a ratio, so its margin is one too. Clear the difference."
            yield Problem(EffectScale.margin_key, message, plan_hint="Give margin_ratio in place of margin.")
            return
        ratio = 1.0 if hypothesis.margin_ratio is None else hypothesis.margin_ratio
        if not in_range(ratio, 1 / LARGEST_RATIO, LARGEST_RATIO):
            yield Problem(self.margin_key, "The margin is a ratio: give a number above 0, such as 1.25 or 0.8.")
            return
        good, bad = ("above", "below") if sign > 0 else ("below", "above")
        why = f"Here the treatment is better when the {self.measure} is {good} 1"
        benefit, inverse = sign * math.log(ratio), f"{1 / ratio:.3g}"
        if hypothesis.kind == "non-inferiority" and benefit == 0:
            message = f"Give a margin {bad} 1: the worst {self.measure} that would still be acceptable."
            yield Problem(self.margin_key, message, unset=True)
        elif hypothesis.kind == "non-inferiority" and benefit > 0:
            remedy = f"Did you mean {inverse}? If not, check which outcome is better."
            yield Problem(self.margin_key, f"{why}, so a non-inferiority margin lies {bad} 1. {remedy}")
        elif hypothesis.kind == "superiority" and benefit < 0:
            remedy = "Give such a margin, or choose non-inferiority."
            yield Problem(self.margin_key, f"{why}, so a superiority margin is 1 or {good}. {remedy}")
