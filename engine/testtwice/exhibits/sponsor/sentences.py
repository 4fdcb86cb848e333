"""The sponsor's result and its risk, in words."""

from dataclasses import replace

from testtwice.analysis.findings import Findings
from testtwice.analysis.sponsor.outcome import SponsorFindings
from testtwice.display import numbers
from testtwice.display.shapes import Statement
from testtwice.exhibits.hypothesis.restatement import claim_of
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.exhibits.sensitivity.verdict import HARM, Verdict
from testtwice.plan.sponsor_method import NAMES, SponsorMethod
from testtwice.results.sponsor_method import MixtureResult, Pooling


def probability(value: float, threshold: float) -> str:
    """Never rounded onto or across the threshold, nor to certainty."""
    if not 0.0005 <= value <= 0.9995:
        return "over 99.9%" if value > 0.5 else "under 0.1%"
    return f"{numbers.Amounts(1)(100 * value, beside=100 * threshold)}%"


def error_rate(rate: float) -> str:
    return numbers.share(rate, 0 if rate >= 0.0995 else 1) if rate >= 0.0005 else "under 0.1%"


class SponsorTeller:
    """Puts the sponsor's result into sentences, and adds them to the verdict."""

    def __init__(self, findings: Findings, sponsor: SponsorFindings) -> None:
        self.method = findings.plan.sponsor_method or SponsorMethod()
        self.name = NAMES[self.method.type or "stated-prior"]
        self.narrator, self._sponsor, self._findings = Narrator.of(findings), sponsor, findings
        self.threshold = 1 - self.narrator.alpha
        self._shows = f"{'shows' if sponsor.result.reject else 'does not show'} {claim_of(findings.plan)}"

    def result(self) -> str:
        return f"The sponsor's {self.name} {self._shows}: {self._grounds()}."

    def estimate(self) -> str:
        """Empty for a method that has no posterior."""
        result, amount = self._sponsor.result, self.narrator.amount
        if isinstance(result, Pooling):
            return ""
        interval = amount.interval(result.interval, self._findings.tests.scale.null_in_units)
        return (
            f"By the sponsor's method, the estimate is {amount(result.estimate)} ({self.narrator.level} credible "
            f"interval {interval})."
        )

    def risk(self) -> str:
        risk, scale = self._sponsor.risk, self.narrator.scale
        worse = scale.worse_by(float(risk.biases[risk.example]))
        sponsor, combined = (error_rate(float(rates[risk.example])) for rates in (risk.sponsor, risk.combined))
        errors = (
            f"the external controls fare {worse}, the sponsor's method claims a false effect {sponsor} of the time, "
            f"and the combined test {combined}."
        )
        if self._findings.bound:
            return f"If {errors}"
        # The reviewer did not choose this bias, so it must not pass for the worst.
        highest = error_rate(float(risk.sponsor.max()))
        elsewhere = "" if highest == sponsor else f" At another bias the sponsor's error reaches {highest}."
        return f"If, for example, {errors}{elsewhere}"

    def weight(self) -> str:
        """Empty for a method that is no mixture."""
        result, posterior = self._sponsor.result, self._sponsor.posterior
        if not isinstance(result, MixtureResult) or posterior is None:
            return ""
        if posterior.turning_weight is None:
            return f"The claim {'holds' if result.reject else 'fails'} at every weight from 0 to 1."
        turning = numbers.Amounts(2)(posterior.turning_weight, beside=self.method.weight)
        if result.tipping_weight == 0:
            return f"Borrowing counts against the claim: it holds at a weight of 0, and fails from {turning} upwards."
        return f"The claim holds from a weight of {turning} upwards, which is the tipping weight."

    def added_to(self, told: Verdict) -> Verdict:
        """Where the method was pre-specified it leads, and the verdict of the three tests follows it."""
        if self._findings.plan.hypothesis.prespecified != "sponsor-method":
            return self._beside(told)
        return replace(self._leading(told), ungoverned=self._beside(told))

    def _beside(self, told: Verdict) -> Verdict:
        details = Statement(f"{self.estimate()} {self.risk()}".strip(), detail=True)
        statements = *told.statements, Statement(self.result()), details
        return replace(told, statements=statements, ungoverned=told.ungoverned and self._beside(told.ungoverned))

    def _leading(self, told: Verdict) -> Verdict:
        governs = f"The sponsor's pre-specified {self.name} governs, and it {self._shows}: {self._grounds()}."
        risk = Statement(self.risk(), detail=True)
        others = Statement("The three tests are sensitivity analyses.")
        badge = told.governed_by(self.name, self._sponsor.result.reject, "")
        if told.state == HARM:
            return replace(told, statements=(Statement(governs, "verdict"), risk, others, *told.statements))
        # Only one sentence leads, but what is alarming stays so.
        three_tests = [each if each.tone == "alarm" else Statement(each.text) for each in told.headline]
        return replace(badge, sentence=governs, statements=(risk, others, *three_tests))

    def _grounds(self) -> str:
        result = self._sponsor.result
        if isinstance(result, Pooling):
            pooled = "were pooled" if result.pooled else "were not pooled, because they differ"
            return f"the two control groups {pooled} ({self.narrator.p(result.p_value)})"
        chance = probability(result.probability, self.threshold)
        return f"the posterior probability is {chance}, against a threshold of {numbers.percent(self.threshold)}"
