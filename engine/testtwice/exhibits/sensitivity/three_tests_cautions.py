"""Cautions and notes that follow from the three tests themselves. The results' own warnings do not hold them."""

from collections.abc import Iterator

from testtwice.analysis.findings import Findings
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.exhibits.sensitivity.narrator import Narrator

CLOSE_TO_TIPPING = 0.8  # a gap of this share of the tipping point


def borrows(findings: Findings) -> bool:
    """Whether any test gives the external controls any weight."""
    return findings.tests.fan.solid or any(part.weight < 1 for part in findings.tests.listed)


def all_cautions(findings: Findings, narrator: Narrator) -> tuple[Caution, ...]:
    """With the analysis's own. Among those of one severity, evidence of bias comes first."""
    # Where no bias could change the verdict, a doubt about the bound is only a note.
    robust = findings.linear.verdict == "robust"
    severity = Severity.SERIOUS if borrows(findings) and not robust else Severity.NOTE
    cautions = [*_large_gap(findings, narrator, severity), *_disagreement(findings), *findings.cautions]
    if findings.bound == 0 and borrows(findings):
        headline = f"The bias bound is {narrator.bound}, so the borrowing and combined p-values assume no bias at all."
        cautions.append(Caution("no-bias-assumed", severity, findings.scale.bound_key, headline))
    if robust:
        headline = "Only bias in the external controls is assessed here. Other biases are not."
        cautions.append(Caution("other-biases", Severity.NOTE, "borrowing", headline))
    return gravest_first(cautions)


def notes_on_tests(findings: Findings) -> Iterator[str]:
    results = findings.linear
    tips = "finite" in (results.borrowing.tipping_point.kind, results.combined.tipping_point.kind)
    if tips:
        yield (
            "Worse external controls raise the tipping point and the control gap alike, one for one, so a large "
            "tipping point alone is no comfort."
        )
    if tips or results.benchmarks:
        yield "Choosing the bound from the control gap, after seeing it, forfeits the guarantee on the type I error."
    if findings.plan.hypothesis.prespecified == "none":
        yield "The sponsor pre-specified none of these three tests, so each is a sensitivity analysis."


def _large_gap(findings: Findings, narrator: Narrator, severity: Severity) -> Iterator[Caution]:
    gap, bound = findings.linear.control_gap.estimate, findings.bound
    tipping = findings.linear.combined.tipping_point.value
    allowing = "" if bound else ", which allows for no bias"
    relations = [f"more than the bias bound of {narrator.bound}{allowing}"] if gap > bound else []
    printed = narrator.amount(gap, beside=bound)
    if tipping is not None and gap > CLOSE_TO_TIPPING * tipping:
        limit = narrator.tipping(tipping)
        if narrator.amount(gap) == narrator.amount(tipping):
            relation = "about the same as"
        else:
            relation = "more than" if gap > tipping else "close to"
        relations.append(f"{relation} the combined test's tipping point of {limit}")
    if relations:
        headline = (
            f"The external controls already fare worse than the trial's by {narrator.scale.named(printed)}: "
            f"{', and '.join(relations)}."
        )
        yield Caution("large-gap", severity, findings.scale.bound_key, headline)


def _disagreement(findings: Findings) -> Iterator[Caution]:
    results = findings.linear
    interval, estimate = results.combined.interval, results.rct_only.estimate
    if interval is not None and interval[0] <= estimate <= interval[1]:
        return
    way = "worse, which flatters" if results.control_gap.estimate > 0 else "better, which counts against"
    headline = f"The two control groups disagree: the external controls fare {way} the treatment."
    if interval is None:
        detail = "That is why the combined interval is empty."
    else:
        detail = (
            "That is why the combined interval leaves out the trial's own estimate. Its narrowness is not precision."
        )
    yield Caution("controls-disagree", Severity.SERIOUS, findings.scale.bound_key, headline, detail)
