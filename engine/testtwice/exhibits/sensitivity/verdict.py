"""What the reviewer is told, as plain data. The window's strip, page one and the terminal all show this."""

from dataclasses import dataclass, replace

from testtwice.analysis.findings import Findings
from testtwice.core.cautions import Caution
from testtwice.display import numbers
from testtwice.display.shapes import KeyNumber, Statement, Tone
from testtwice.results.analysis import TippingPoint
from testtwice.scales.effect import EffectScale

HARM, CONTRADICTED = "The trial points to harm", "The data contradict the bound"
EXPLAINED, WORSE = "Explained by imbalance", "Non-inferior, though worse than the control"


@dataclass(frozen=True)
class Headline:
    """The numbers can be right and still mislead, so all of this must be within the reader's reach."""

    state: str  # a few words, for a badge
    tone: Tone
    sentence: str  # the one thing to know
    numbers: tuple[KeyNumber, ...]
    statements: tuple[Statement, ...]  # what must be said next, in order
    cautions: tuple[Caution, ...]  # the analysis's and the verdict's own, gravest first
    notes: tuple[str, ...] = ()  # help in reading the result, which warns of nothing in this analysis
    # What to say instead in an exploratory analysis, where nothing governs, whatever it took over from the primary.
    ungoverned: "Headline | None" = None

    @property
    def headline(self) -> tuple[Statement, ...]:
        """The sentence and the statements, for reading on as a paragraph."""
        return Statement(self.sentence, "verdict"), *self.statements

    def adding(self, *statements: Statement) -> "Headline":
        ungoverned = self.ungoverned and self.ungoverned.adding(*statements)
        return replace(self, statements=(*self.statements, *statements), ungoverned=ungoverned)

    def governed_by(self, test: str, holds: bool, finding: str, reassuring: bool = False) -> "Headline":
        """With a test that the sponsor pre-specified, which governs.

        `test` names it, as in "the borrowing test", and `finding` says how it came out, as in "it is significant".
        A test that holds is shown as good news only if it is `reassuring`: no bias could overturn it.
        """
        statement = Statement(
            f"The sponsor pre-specified {test}, so that governs: {finding}. The others are sensitivity analyses.",
            "verdict",
        )
        beside = Statement(f"The primary analysis rests on {test}. Here {finding}.")
        stated = replace(
            self,
            statements=(*self.statements, statement),
            ungoverned=replace(self, statements=(*self.statements, beside)),
        )
        if self.state in (HARM, CONTRADICTED, EXPLAINED):  # which no test's success may hide
            return stated
        if not holds:
            return replace(stated, state="The pre-specified test fails", tone="bad")
        if self.state == WORSE:
            return stated
        return replace(stated, state="The pre-specified test succeeds", tone="good" if reassuring else "caution")


def another_test_governs(findings: Findings) -> bool:
    """Whether the sponsor pre-specified another test than the combined one, which a single arm lacks."""
    prespecified = findings.plan.hypothesis.prespecified
    return prespecified in ("rct-only", "borrowing", "sponsor-method") and not findings.tests.single_arm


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

    def in_units(self, value: float, beside: float | None = None) -> str:
        """An amount as a sentence has it, such as "0.24 mmHg"."""
        return self.scale.named(self.amount(value, beside))

    def limit(self, tipping: float) -> str:
        """The same for a tipping point."""
        return self.in_units(tipping, beside=self.bias_bound)

    def tipping(self, value: float) -> str:
        return self.amount(value, beside=self.bias_bound)

    def tipping_cell(self, point: TippingPoint) -> str:
        return self.amount.tipping(point, beside=self.bias_bound)
