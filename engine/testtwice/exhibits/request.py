"""A draft of the information request to the sponsor. It asks only about what the review found, and gives the evidence.

Most evidence is the headline of a caution, which is written to stand alone. A draft is plain text, so that the reviewer
can edit it: a blank line parts two items, and an item's first line is what it asks.
"""

from collections.abc import Iterator

from testtwice.analysis.findings import AnyFindings, Findings
from testtwice.core.wording import counted, listing
from testtwice.data.cohort.selecting import index_words
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.exhibits.sources import TOPICS, likenesses
from testtwice.exhibits.sponsor import SponsorTeller

CRITERIA = (
    "Provide the data on each eligibility criterion that a source of external controls did not record, or explain how "
    "you established that its patients would have been eligible for the trial."
)
GAPS = "Provide the missing values of the covariates below, or explain why they are missing and how you handled them."
TIME_ZERO = (
    "Describe how time zero was set in the trial and in each external source, and justify that the two mark the same "
    "point in a patient's course."
)
DROPOUTS = (
    "Provide, by group, the time and the reason for each discontinuation or missing outcome, with a sensitivity "
    "analysis that does not assume that outcomes are missing at random."
)
NUMBERS = "Provide the programs and the analysis datasets behind the results below, so that we can reproduce them."
LIKENESS = "Describe how the trial and the external controls compare in the respects below."
# What is asked, in order, with the kinds of caution that are evidence for it.
ASKED: dict[str, tuple[str, ...]] = {
    CRITERIA: ("criterion-unchecked",),
    GAPS: ("many-gaps", "covariate-missing", "missing-covariate", "source-lacks-covariate"),
    TIME_ZERO: ("index-with-hindsight", "late-entry"),
    DROPOUTS: (
        "missing-outcomes",
        "dropout",
        "imputed-outcomes",
        "times-missing",
        "uneven-follow-up",
        "uneven-censoring",
        "missing-binary",
    ),
    NUMBERS: ("lopsided-interval", "sponsor-pairs-left-out", "sponsor-treated-unpaired", "rebuilt-events"),
    LIKENESS: (),
}


def draft_request(findings: AnyFindings) -> str:
    """Empty where the review found nothing to ask about."""
    if not isinstance(findings, Findings):
        return ""
    evidence = {
        ask: [str(each.headline) for each in findings.cautions if each.kind in kinds] for ask, kinds in ASKED.items()
    }
    evidence[TIME_ZERO] += _of_time_zero(findings)
    evidence[NUMBERS] += _of_the_sponsors_analysis(findings)
    judgements = findings.plan.report.judgements
    if unknown := [topic.lower() for field, topic in TOPICS.items() if getattr(judgements, field).alike == "unknown"]:
        evidence[LIKENESS].append(f"We could not tell whether they are alike in {listing(unknown)}.")
    return "\n\n".join("\n".join((ask, *dict.fromkeys(found))) for ask, found in evidence.items() if found)


def _of_time_zero(findings: Findings) -> Iterator[str]:
    sources = findings.evidence.provenance.sources
    for each in sources:
        if each.index and each.eligible_twice:
            yield (
                f"In {each.name}, {counted(each.eligible_twice, 'patient was', 'patients were')} eligible more than "
                f"once. Our analysis starts from {index_words(each.index)}."
            )
    if (years := likenesses(findings.plan, sources).get("Years")) and years.state == "differs":
        spans = (f"from {each.years[0]} to {each.years[1]} in {each.name}" for each in sources if each.years)
        yield f"Time zero falls {listing(spans)}."


def _of_the_sponsors_analysis(findings: Findings) -> Iterator[str]:
    """The sponsor's own result is not entered, so all that can be said is what its analysis gives here."""
    results, name = findings.linear, findings.plan.hypothesis.prespecified
    tests = {"rct-only": results.rct_only, "borrowing": results.borrowing, "combined": results.combined}
    narrator = Narrator.of(findings)
    if name == "sponsor-method" and findings.sponsor and not findings.sponsor.result.reject:
        yield f"We repeated the pre-specified analysis. {SponsorTeller(findings, findings.sponsor).result()}"
    elif (test := tests.get(name or "")) and not test.reject:
        # A test that only the reviewer's allowance for bias overturns has been reproduced.
        tipping = getattr(test, "tipping_point", None)
        if tipping is None or tipping.kind == "not-significant":
            bound = f", at a bias bound of {narrator.bound}" if tipping and findings.bound else ""
            yield f"In our analysis the pre-specified test is not significant ({narrator.p(test.p_value)}{bound})."
