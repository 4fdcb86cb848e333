"""How one analysis's numbers are printed, so that each reads the same wherever it stands."""

from dataclasses import dataclass

from testtwice.analysis.findings import Findings
from testtwice.display import numbers
from testtwice.results.analysis import TippingPoint
from testtwice.scales.effect import EffectScale


@dataclass(frozen=True)
class Narrator:
    """Rounding never carries a p-value across α, nor a tipping point across the bound."""

    scale: EffectScale
    amount: numbers.Amounts
    bias_bound: float  # on the linear scale
    alpha: float

    @classmethod
    def of(cls, findings: Findings) -> "Narrator":
        amount = findings.scale.amounts(findings.linear.leading.std_error)
        return cls(findings.scale, amount, findings.bound, findings.plan.hypothesis.alpha)

    @property
    def bound(self) -> str:
        return self.scale.typed(self.bias_bound)

    @property
    def level(self) -> str:
        """Of an interval, such as "95%"."""
        return numbers.percent(1 - 2 * self.alpha)

    def p(self, p_value: float) -> str:
        return f"one-sided {numbers.p_equals(p_value, self.alpha)}"

    def tipping(self, value: float) -> str:
        return self.amount(value, beside=self.bias_bound)

    def tipping_cell(self, point: TippingPoint) -> str:
        return self.amount.tipping(point, beside=self.bias_bound)
