"""An effect's scale. Tests and exhibits work on a linear one, where 0 is no effect; this turns it into what is read.

A type of the results lists its amounts in a class variable, `AMOUNTS`. Standard errors and statistics are none.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from msgspec import Struct, structs

from testtwice.core.errors import Problem, raise_any
from testtwice.core.wording import with_units
from testtwice.display import numbers
from testtwice.display.axes import linear_axis, round_grid
from testtwice.display.shapes import Axis
from testtwice.plan.checks import hypothesis_problems
from testtwice.plan.schema import Hypothesis, Plan
from testtwice.results.analysis import Interval

Part = TypeVar("Part", bound=Struct)


def converted(part: Part, convert: Callable[[float], float]) -> Part:
    """With every amount converted, at any depth. A part that holds none is returned as it is."""
    amounts = getattr(part, "AMOUNTS", ())
    changed = {}
    for name in part.__struct_fields__:
        before = getattr(part, name)
        after = _amount(before, convert) if name in amounts else _within(before, convert)
        if after is not before:
            changed[name] = after
    return structs.replace(part, **changed) if changed else part


def _amount(value: Any, convert: Callable[[float], float]) -> Any:
    if value is None:
        return None
    return tuple(map(convert, value)) if isinstance(value, tuple) else convert(value)


def _within(value: Any, convert: Callable[[float], float]) -> Any:
    if isinstance(value, Struct):
        return converted(value, convert)
    # The entries of a list are of one type. One that comes in long lists says that it has no amounts, to be skipped.
    if isinstance(value, tuple) and value and isinstance(value[0], Struct) and getattr(value[0], "AMOUNTS", None) != ():
        return tuple(converted(entry, convert) for entry in value)
    return value


@dataclass(frozen=True)
class BenefitScale:
    """The direction of benefit, as +1 or −1, and the null value on that scale."""

    sign: int
    null: float  # θ0

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> "BenefitScale":
        raise_any(hypothesis_problems(hypothesis))
        null = -hypothesis.margin if hypothesis.kind == "non-inferiority" else hypothesis.margin
        return cls(-1 if hypothesis.better == "lower" else 1, null)

    @property
    def flipped(self) -> bool:
        return self.sign < 0

    @property
    def null_in_units(self) -> float:
        return self.flip(self.null)

    @property
    def opposite(self) -> "BenefitScale":
        return BenefitScale(-self.sign, -self.null)

    def flip(self, value: float) -> float:
        """From the outcome's units to the benefit scale, or back."""
        return self.sign * value + 0.0  # never −0

    def flip_interval(self, interval: Interval) -> Interval:
        lower, upper = sorted(map(self.flip, interval))
        return lower, upper


@dataclass(frozen=True)
class EffectScale:
    """A difference in the outcome's own units. Other scales change only what differs from it.

    An amount has four forms: linear, as it is tested; stored, as plans and results hold it; shown, as people read
    and type it; and its position on an axis. A method takes the linear form unless its name says otherwise.
    """

    units: str | None = None

    margin_key: ClassVar[str] = "hypothesis.margin"
    bound_key: ClassVar[str] = "borrowing.bias_bound"
    contrast: ClassVar[str] = "Treated minus control"
    std_error_heading: ClassVar[str] = "Standard error"
    stored_as: ClassVar[str] = ""  # how a plan holds an amount, where that is not as the window takes it
    own_units: ClassVar[bool] = False  # whether the scale names the units, and not the reviewer

    def benefit(self, hypothesis: Hypothesis) -> BenefitScale:
        """Raises `InputError` for a hypothesis that is not complete."""
        return BenefitScale.of(hypothesis)

    def margin(self, hypothesis: Hypothesis) -> float:
        """As the reviewer gave it."""
        return hypothesis.margin

    def bound(self, plan: Plan) -> float:
        return plan.borrowing.bias_bound

    def problems(self, plan: Plan) -> Iterator[Problem]:
        """With a margin or a bound that this scale cannot have."""
        if plan.hypothesis.margin_ratio is not None:
            message = "This effect is a difference, so its margin is one too. Clear the ratio."
            yield Problem("hypothesis.margin_ratio", message, plan_hint="Give margin in place of margin_ratio.")
        if plan.borrowing.bias_ratio is not None:
            message = "This effect is a difference, so its bound is one too. Clear the ratio."
            yield Problem("borrowing.bias_ratio", message, plan_hint="Give bias_bound in place of bias_ratio.")

    def stored(self, amount: float) -> float:
        return amount

    def from_stored(self, stored: float) -> float:
        return stored

    def stored_results(self, linear: Part) -> Part:
        """Results, or any part of them, with each amount as it is stored."""
        return linear

    def shown(self, amount: float) -> float:
        return amount

    def from_shown(self, shown: float) -> float:
        return shown

    def as_typed(self, stored: float) -> float:
        """A stored estimate, bound or standard error, as a form shows it."""
        return self.shown(stored)

    def from_typed(self, typed: float) -> float:
        return self.from_shown(typed)

    def why_no_effect(self, stored: float) -> str:
        """Empty for a number that an estimate or a confidence limit can be."""
        return "" if abs(stored) < 1e50 else "Give a finite number."

    def position(self, amount: float) -> float:
        return self.shown(amount)

    def from_position(self, position: float) -> float:
        return self.from_shown(position)

    def span(self, interval: Interval) -> Interval:
        """The positions of both ends."""
        return self.position(interval[0]), self.position(interval[1])

    def axis(self, label: str, low: float, high: float) -> Axis:
        """Between two positions, with round ticks."""
        return linear_axis(label, low, high)

    def round_bounds(self, reach: float, most_steps: int) -> tuple[float, ...]:
        """From no bias to at least `reach`, each a round number as it is shown."""
        return round_grid(reach, most_steps)

    def dragged_bound(self, position: float, step: float) -> float:
        """The round bound, as it is stored, that is nearest a position. `step` is the least move along the axis."""
        return self.stored(self.from_position(numbers.significant(round(position / step) * step, 12)))

    def typed(self, amount: float) -> str:
        """One that the reviewer gave, which is never rounded."""
        return numbers.typed(self.shown(amount))

    def amounts(self, std_error: float) -> numbers.Amounts:
        """A printer of amounts, to the decimals that this standard error supports."""
        return numbers.Amounts.for_std_error(std_error)

    def named(self, printed: str) -> str:
        return with_units(printed, self.units) if self.units else printed

    def label(self, text: str) -> str:
        return f"{text}, in {self.units}" if self.units else text

    def named_spread(self, stored: float) -> str:
        """A standard deviation of amounts, such as a prior's, as it was typed and with its units."""
        return self.named(numbers.typed(self.as_typed(stored)))

    def spread_label(self, text: str) -> str:
        """For a field in which such a standard deviation is typed."""
        return self.label(text)

    def worse_by(self, bias: float) -> str:
        """As it follows "the external controls fare"."""
        return f"{self.named(self.typed(bias))} worse"

    def named_margin(self, printed: str) -> str:
        """As it follows "a margin of"."""
        return self.named(printed)

    def superiority_by(self, margin: float) -> str:
        """The name of a claim of superiority that has a margin."""
        return f"superiority by more than {self.named(self.typed(margin))}"

    def directions(self, more: str, less: str) -> tuple[str, str]:
        """The two answers to which way is better, from the model's words for a higher and a lower outcome."""
        return f"{more.capitalize()} is better", f"{less.capitalize()} is better"

    def hypotheses(self, benefit: BenefitScale, compared: str, better: str, worse: str) -> tuple[str, str]:
        """The null and the alternative in words. `compared` begins each; `better` and `worse` describe an outcome."""
        beyond, short = ("<", "≥") if benefit.flipped else (">", "≤")
        margin, null = self.named(self.typed(abs(benefit.null))), self.typed(benefit.null_in_units)
        if benefit.null < 0:
            h0 = f"{worse} (worse) than under control by {margin} or more"
            h1 = f"less than {margin} {worse} than under control, or is {better} (better)"
        elif benefit.null > 0:
            h0 = f"at most {margin} {better} than under control, or is {worse} (worse)"
            h1 = f"more than {margin} {better} (better) than under control"
        else:
            h0 = f"the same as under control, or {worse} (worse)"
            h1 = f"{better} (better) than under control"
        subject = f"{compared} under treatment is"
        return (
            f"{subject} {h0}: treated − control {short} {null}.",
            f"{subject} {h1}: treated − control {beyond} {null}.",
        )

    def sign_convention(self, benefit: BenefitScale, better: str) -> str:
        flip = "Higher is better, so no sign is flipped."
        if benefit.flipped:
            flip = (
                "Lower is better, so the outcome's sign is flipped once before testing, and flipped back for "
                "estimates and intervals."
            )
        shown_in = self.units if self.own_units else "the outcome's own units"
        return (
            f"{flip} Estimates and intervals are treated minus control, in {shown_in}. A large "
            "statistic is always evidence for the claim, and a positive bias, assumed or observed, always means that "
            "external controls fare worse."
        )


def _in_points(fraction: float) -> float:
    return numbers.significant(fraction * 100, 15)  # 0.07 is 7, not 7.000000000000001


class _PointAmounts(numbers.Amounts):
    def __call__(self, value: float, beside: float | None = None) -> str:
        return super().__call__(_in_points(value), None if beside is None else _in_points(beside))


@dataclass(frozen=True)
class PercentagePoints(EffectScale):
    """The linear and the stored form are fractions, and the shown form is a hundred times that."""

    units: str | None = "percentage points"

    own_units: ClassVar[bool] = True
    stored_as: ClassVar[str] = "In a plan it is a fraction: 0.1 for 10 points."

    def problems(self, plan: Plan) -> Iterator[Problem]:
        yield from super().problems(plan)
        if plan.hypothesis.margin >= 1:
            message = "A margin between rates must be under 100 percentage points."
            yield Problem(self.margin_key, message, plan_hint=self.stored_as)
        if plan.borrowing.bias_bound > 1:
            message = "A bias between rates is at most 100 percentage points."
            yield Problem(self.bound_key, message, plan_hint=self.stored_as)

    def why_no_effect(self, stored: float) -> str:
        if abs(stored) <= 1:
            return ""
        return "A difference in rates lies within 100 percentage points of 0."

    def shown(self, amount: float) -> float:
        return _in_points(amount)

    def from_shown(self, shown: float) -> float:
        return numbers.significant(shown / 100, 15)

    def amounts(self, std_error: float) -> numbers.Amounts:
        return _PointAmounts(numbers.Amounts.for_std_error(_in_points(std_error)).decimals)
