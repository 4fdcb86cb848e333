"""The settings of the mixed model, and what they assume of dropouts."""

from testtwice.outcomes.repeated.reml import Structure
from testtwice.outcomes.settings import ColumnsSetting, OneOf, TestedVisit, VisitColumn, VisitList
from testtwice.plan.schema import DropoutRule, ModelSettings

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
RULE_NAMES: dict[DropoutRule, str] = {
    "at-random": "Missing at random",
    "jump-to-reference": "Jump to reference",
    "copy-reference": "Copy reference",
    "copy-increments": "Copy increments",
}
DROPOUTS = OneOf(
    "dropouts",
    "The treated who leave",
    "At random, they go on like the treated who stay. The other rules have them fare like the trial's controls.",
    "A rule for dropouts",
    options=tuple((name, rule) for rule, name in RULE_NAMES.items()),
    instead="For means use a shift, and for rates count the missing as a poor outcome.",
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
_THEN: dict[DropoutRule, str] = {
    "jump-to-reference": "loses the whole effect of the treatment, and then fares as the trial's controls do",
    "copy-reference": "goes on as a control with the same earlier outcomes would have",
    "copy-increments": "keeps the effect gained by then, and afterwards changes as the trial's controls do",
}


def about_dropouts(settings: ModelSettings) -> str:
    """The assumption in force."""
    if settings.dropouts not in _THEN:
        return MISSING_AT_RANDOM
    return (
        f"Under the rule “{RULE_NAMES[settings.dropouts].lower()}”, a treated subject who leaves "
        f"{_THEN[settings.dropouts]}. Other outcomes are missing at random. The data cannot check either."
    )
