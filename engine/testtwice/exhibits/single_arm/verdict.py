"""A single arm's verdict. It always says that nothing randomised anchors the result."""

from collections.abc import Iterator

from testtwice.analysis.findings import SingleArmFindings
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.display.shapes import KeyNumber, Statement, Tone
from testtwice.exhibits.hypothesis.restatement import claim_of
from testtwice.exhibits.sensitivity.narrator import Narrator
from testtwice.exhibits.sensitivity.verdict import EXPLAINED, Verdict, imbalance_remedy, imbalance_sentence
from testtwice.exhibits.single_arm.evidence import evidence_of_bias
from testtwice.outcomes.registry import model_of

UNANCHORED = "No randomised comparison anchors this result, and the data cannot check the bias bound."


def single_arm_verdict(findings: SingleArmFindings, narrator: Narrator, notes: tuple[str, ...]) -> Verdict:
    state: tuple[str, Tone] = ("The claim is not shown", "bad")
    remedy = []
    if findings.linear.verdict == "explained-by-imbalance":
        state, remedy = (EXPLAINED, "bad"), [imbalance_remedy(findings.linear.leftover_bias or 0.0, narrator)]
    elif findings.linear.borrowing.reject:
        state = ("Depends on unverified bias", "caution")
    return Verdict(
        *state,
        sentence=_sentence(findings, narrator),
        numbers=_key_numbers(findings, narrator),
        statements=(
            *_harm(findings, narrator),
            *remedy,
            Statement(UNANCHORED, "verdict"),
            *_missing(findings, narrator),
        ),
        cautions=gravest_first(
            (*_about_larger_bias(findings, narrator), *findings.cautions, *_about_no_bias(findings, narrator))
        ),
        notes=notes,
    )


def _sentence(findings: SingleArmFindings, narrator: Narrator) -> str:
    test, claim = findings.linear.borrowing, claim_of(findings.plan)
    claim = claim[0].upper() + claim[1:]
    if findings.linear.verdict == "explained-by-imbalance":
        return imbalance_sentence(findings, "The test")
    if test.tipping_point.value is None:
        return f"{claim} is not shown against the external controls, even with no bias."
    limit = narrator.scale.named(narrator.tipping(test.tipping_point.value))
    if test.reject:
        return f"{claim} is shown against the external controls only if their bias is below {limit}."
    return f"{claim} is not shown at the bias bound of {narrator.bound}: it needs a bias below {limit}."


def _about_no_bias(findings: SingleArmFindings, narrator: Narrator) -> Iterator[Caution]:
    if findings.bound == 0:
        # No bound could rescue a claim that fails without one.
        severity = Severity.SERIOUS if findings.linear.borrowing.reject else Severity.NOTE
        headline = f"The bias bound is {narrator.bound}, so the p-value and its interval assume no bias at all."
        yield Caution("no-bias-assumed", severity, findings.scale.bound_key, headline)


def _harm(findings: SingleArmFindings, narrator: Narrator) -> Iterator[Statement]:
    interval = findings.linear.borrowing.interval
    worse = findings.test.scale.flip_interval(interval)[1] < 0
    if worse and findings.linear.verdict == "depends-on-bias":
        yield Statement(
            f"The treatment is non-inferior, though worse than the external controls: the whole {narrator.level} "
            f"confidence interval ({narrator.amount.interval(interval, 0)}) lies on the worse side, within the margin."
        )
    elif worse:
        yield Statement(
            f"The treated fared worse than the external controls, and the whole {narrator.level} confidence interval "
            f"({narrator.amount.interval(interval, 0)}) lies on the side of harm.",
            "alarm",
        )


def _missing(findings: SingleArmFindings, narrator: Narrator) -> Iterator[Statement]:
    missing = findings.linear.missing_outcomes
    if missing is not None and missing.tipping_point.value is not None:
        amount = narrator.scale.named(narrator.amount(missing.tipping_point.value))
        yield Statement(
            f"At the bias bound of {narrator.bound}, the claim fails if the treated subjects with no outcome fare "
            f"worse than those observed by more than {amount}."
        )


def _key_numbers(findings: SingleArmFindings, narrator: Narrator) -> tuple[KeyNumber, ...]:
    test, amount = findings.linear.borrowing, narrator.amount
    interval = amount.interval(test.interval, findings.test.scale.null_in_units)
    # A widened interval is not the one in the sponsor's report, and must not be taken for it.
    widened = "widened " if narrator.bias_bound else ""
    estimate = KeyNumber(
        model_of(findings.plan.model).declaration.measure_title,
        amount(test.estimate),
        f"{widened}{narrator.level} CI {interval}",
        "The treated against the external controls. The confidence interval is widened by any bias bound.",
    )
    explanation = (
        "The most bias that the claim can bear. Bias is how much worse the external controls tend to fare than the "
        "treated would have without the treatment."
    )
    tipping = KeyNumber("Tipping point", f"Fails at {amount.no_bias}", "the test, even with no bias", explanation)
    if test.tipping_point.value is not None:
        limit = narrator.tipping(test.tipping_point.value)
        tipping = KeyNumber("Tipping point", limit, "more bias fails the test", explanation)
    # With no bias allowed for, the p-value is kept out of the headline.
    there = narrator.p(test.p_value) if narrator.bias_bound else "no bias is allowed for"
    bound = KeyNumber("Bias bound", narrator.bound, there, "The most bias that the analysis allows for.")
    return estimate, tipping, bound


def _about_larger_bias(findings: SingleArmFindings, narrator: Narrator) -> Iterator[Caution]:
    tipping, evidence = findings.linear.borrowing.tipping_point.value, evidence_of_bias(findings)
    if tipping is not None and evidence and (largest := evidence[0]).size > tipping:
        yield Caution(
            "bias-beyond-tipping-point",
            Severity.SERIOUS,
            narrator.scale.bound_key,
            f"{largest.cause} moves the estimate by {narrator.scale.named(narrator.amount(largest.size, tipping))}, "
            f"which is more than the tipping point of {narrator.tipping(tipping)}.",
            "An unmeasured difference of like importance would overturn the claim.",
        )
