"""The settings of the mixed model, and what is said of it."""

from testtwice.core.wording import listing
from testtwice.data.column import folded
from testtwice.outcomes.endpoint import endpoint_of, visit_name
from testtwice.outcomes.protocol import Words
from testtwice.outcomes.repeated.reml import Structure
from testtwice.outcomes.settings import ColumnsSetting, OneOf, TestedVisit, VisitColumn, VisitList
from testtwice.plan.schema import ModelSettings, Plan

VISIT = VisitColumn("visit", "Visit", "The column that says which scheduled visit each row is from.", "A visit column")
VISITS = VisitList(
    "visits",
    "Visits to use, in order",
    "The visits after baseline that the sponsor's model uses. A Toeplitz covariance depends on their order.",
    "A list of visits",
)
AT = TestedVisit("at", "Visit to test", "The visit at which the hypothesis compares the groups.", "A tested visit")
BY_VISIT = ColumnsSetting(
    "by_visit",
    "With a slope for each visit",
    "Covariates that interact with the visit, as the baseline value usually does.",
    "A slope for each visit",
    among="adjust",
)
COVARIANCE = OneOf(
    "covariance",
    "Covariance between visits",
    "Unstructured assumes nothing. Toeplitz has one variance, and a covariance for each lag. Compound symmetry has "
    "one variance and one covariance.",
    "A covariance structure",
    options=(("Unstructured", "unstructured"), ("Toeplitz", "toeplitz"), ("Compound symmetry", "compound-symmetry")),
)
STRUCTURE_NAMES: dict[Structure, str] = {
    "unstructured": "an unstructured covariance",
    "toeplitz": "a Toeplitz covariance",
    "compound-symmetry": "compound symmetry",
}


def structure_of(settings: ModelSettings) -> Structure:
    return settings.covariance or "unstructured"


MISSING_AT_RANDOM = (
    "The mixed model assumes that outcomes are missing at random: someone who dropped out would have gone on like "
    "those in the same group who stayed and had the same covariates and earlier outcomes. The data cannot check that."
)
_TRIAL = (
    "In the trial's own comparison, which no external data touches, the standard error and the degrees of freedom are "
    "Kenward and Roger's, from the observed information and with the covariance linear in its parameters, as in SAS's "
    "PROC MIXED."
)
_EXTERNAL = (
    "Against the external controls, any subject weight divides that subject's covariance, the standard error is from "
    "the cluster jackknife, and the degrees of freedom are Welch's."
)
_COMBINED = (
    "Borrowing takes the weighted average of the two differences. Their correlation comes from each treated subject's "
    "influence on both. Every test is referred to Student's t, and the inverse of its degrees of freedom is the same "
    "weighted average of the inverses of theirs."
)


def tested_visit(settings: ModelSettings) -> str:
    """As it follows "at" in a sentence."""
    if settings.at is None:
        return "the tested visit"
    return visit_name(settings.visit, settings.at)


def repeated_words(plan: Plan) -> Words:
    settings = plan.model
    visit, average = tested_visit(settings), "On average at the same covariates" if settings.adjust else "On average"
    inference = _EXTERNAL if plan.single_arm else f"{_TRIAL} {_EXTERNAL} {_COMBINED}"
    return Words(
        name="the mixed model for repeated measures",
        description="A mixed model (MMRM), which is an extension of the paper, compares means at one visit. It "
        "assumes that outcomes are missing at random.",
        estimate="least-squares mean",
        contrast=f"Treated minus control at {visit}, from the mixed model",
        compared=f"{average}, the {endpoint_of(plan)} at {visit}",
        more="higher",
        less="lower",
        coding="",
        method=(_specification(plan), inference),
        assumptions=(MISSING_AT_RANDOM,),
        when=f"at {visit}",
    )


def _specification(plan: Plan) -> str:
    settings = plan.model
    by_visit = set(map(folded, settings.by_visit))
    covariates = [f"{name} by visit" if folded(name) in by_visit else name for name in settings.adjust]
    effects = ["visit", "treatment by visit", *covariates]
    fitted = "to the treated and the external controls"
    if not plan.single_arm:
        fitted = "twice: to the treated and the trial's controls, and to the treated and the external controls"
    sentences = [
        f"Extension: a mixed model for repeated measures (MMRM) is fitted {fitted}.",
        f"Its fixed effects are {listing(effects, most=len(effects))}.",
        f"It has {STRUCTURE_NAMES[structure_of(settings)]}, estimated by restricted maximum likelihood.",
        f"The estimate is the treatment's effect at {tested_visit(settings)}.",
    ]
    if settings.adjust:
        sentences.append("A missing covariate takes the mean of its fit's subjects, or is a category of its own.")
    return " ".join(sentences)
