"""One way to print each kind of number."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from testtwice.core.wording import plain
from testtwice.results.analysis import Interval, TippingPoint

SMALLEST_P = 1e-300
SMALLEST_P_SHOWN = 1e-4  # below it, journals and regulators print "< 0.0001"


class Abridged(str):
    """A number as it is read, such as "< 0.0001", which keeps its digits for an exported table."""

    in_full: str

    @classmethod
    def of(cls, shown: str, in_full: str) -> "Abridged":
        text = cls(shown)
        text.in_full = in_full
        return text

    def __eq__(self, other: object) -> bool:
        """Two that read alike may differ, and a table that holds the old one must not be kept for the new."""
        return super().__eq__(other) is True and (not isinstance(other, Abridged) or self.in_full == other.in_full)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def in_full(text: str) -> str:
    """A table's cell, with any digits that were left out for reading."""
    return text.in_full if isinstance(text, Abridged) else text


def fixed(value: float, decimals: int) -> str:
    if decimals > 10 or abs(value) >= 1e15:
        return _typeset(f"{value:.3g}")
    return _typeset(f"{round(value, decimals) + 0.0:,.{decimals}f}")


def typed(value: float) -> str:
    """A number that the reviewer gave, which is never rounded."""
    return _typeset(format(Decimal(plain(value)), "f") if 1e-10 < abs(value) < 1e-4 else plain(value))


def p_value(p: float, alpha: float) -> str:
    """Never 0 or 1, and never rounded onto or across α. A tiny one keeps its digits only where α is tiny too."""
    digits = _p_with_digits(p, alpha)
    return Abridged.of(f"< {SMALLEST_P_SHOWN}", digits) if p < SMALLEST_P_SHOWN <= alpha else digits


def _p_with_digits(p: float, alpha: float) -> str:
    if p < SMALLEST_P:
        return f"< {SMALLEST_P:g}"
    if p > 0.999:
        return "> 0.999"
    if p < 1e-4:
        return _kept_beside(p, alpha, 2, lambda digits: f"{p:.{digits}e}".replace("e-0", "e-"))
    return _kept_beside(p, alpha, 3 if p >= 0.01 else 4 if p >= 0.001 else 5, lambda digits: f"{p:.{digits}f}")


def p_equals(p: float, alpha: float) -> str:
    text = p_value(p, alpha)
    return f"p {text}" if text[0] in "<>" else f"p = {text}"


def p_range(lowest: float, highest: float, alpha: float) -> str:
    """As it follows "the p-value"."""
    low, high = str(p_value(lowest, alpha)), str(p_value(highest, alpha))
    return f"stays {low if low[0] in '<>' else f'at {low}'}" if low == high else f"runs from {low} to {high}"


def percent(share: float) -> str:
    return f"{share * 100:.10g}%"


def share(fraction: float, decimals: int = 1) -> str:
    return f"{fraction * 100:.{decimals}f}%"


def significant(value: float, digits: int = 3) -> float:
    """Rounded to so many significant digits. Twelve take out the noise of arithmetic, as in 0.30000000000000004."""
    return float(f"{value:.{digits}g}")


def to_digits(value: float, digits: int = 3) -> str:
    """Printed with as many decimals as show so many significant digits."""
    return fixed(value, decimals_for(abs(value), digits))


def decimals_for(size: float, digits: int = 3) -> int:
    """Enough decimals to show a number of this size to so many significant digits."""
    return max(digits - 1 - math.floor(math.log10(significant(size, digits))), 0) if size > 0 else digits - 1


@dataclass(frozen=True)
class Amounts:
    """Quantities in the outcome's units, all to the decimals that its standard error supports."""

    decimals: int

    @classmethod
    def for_std_error(cls, std_error: float) -> "Amounts":
        return cls(decimals_for(std_error * 2))

    def __call__(self, value: float, beside: float | None = None) -> str:
        """`beside` is a threshold that rounding must not seem to reach."""
        if beside is None:
            return fixed(value, self.decimals)
        return _kept_beside(value, beside, self.decimals, lambda decimals: fixed(value, decimals))

    def std_error(self, value: float) -> str:
        """A standard error is always on the linear scale."""
        return self(value)

    @property
    def no_bias(self) -> str:
        return "0"

    def tipping(self, point: TippingPoint, beside: float | None = None) -> str:
        if point.value is not None:
            return self(point.value, beside)
        return "never tips" if point.kind == "never" else f"fails at {self.no_bias}"

    def interval(self, interval: Interval | None, beside: float | None = None) -> str:
        return "empty" if interval is None else f"{self(interval[0], beside)} to {self(interval[1], beside)}"


def _kept_beside(value: float, threshold: float, fewest: int, printed: Callable[[int], str]) -> str:
    for digits in range(fewest, fewest + 7):
        shown = float(printed(digits).replace(",", "").replace("−", "-"))
        if (shown < threshold, shown > threshold) == (value < threshold, value > threshold):
            return printed(digits)
    return printed(fewest) if math.isclose(value, threshold, abs_tol=1e-15, rel_tol=1e-12) else typed(value)


def _typeset(text: str) -> str:
    return "−" + text[1:] if text.startswith("-") else text
