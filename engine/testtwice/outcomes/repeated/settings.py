"""The settings of the mixed model, and what is said of it."""

from testtwice.core.wording import listing
from testtwice.data.column import folded
from testtwice.outcomes.endpoint import endpoint_of, visit_name
from testtwice.outcomes.protocol import Words
from testtwice.outcomes.repeated.reml import Structure
from testtwice.outcomes.settings import ColumnsSetting, OneOf, TestedVisit, VisitColumn, VisitList
from testtwice.plan.schema import DropoutRule, MissingShift, ModelSettings, Plan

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
_CLOSED_FORM = (
    "Extension: the rule for dropouts is that of Carpenter, Roger and Kenward (2013), in closed form and so without "
    "simulation. It moves both comparisons alike. Its variance is information-anchored, as that of Rubin's rules is."
)
_SHIFTED = (
    "Extension: the trial's subjects who are unseen at the tested visit are assumed to fare worse than the model "
    "expects, by a stated shift. The arm's estimate moves by the shift times the share unseen, and its variance allows "
    "for that share being estimated."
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


def about_dropouts(settings: ModelSettings) -> str:
    """The assumption in force."""
    if settings.dropouts not in _THEN:
        return MISSING_AT_RANDOM
    return (
        f"Under the rule “{RULE_NAMES[settings.dropouts].lower()}”, a treated subject who leaves "
        f"{_THEN[settings.dropouts]}. Other outcomes are missing at random. The data cannot check either."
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
    moved, added = "", [_SHIFTED] if settings.missing_shift else []
    if settings.dropouts and settings.reference_based:
        moved, added = f", under {RULE_NAMES[settings.dropouts].lower()}", [_CLOSED_FORM]
    elif settings.missing_shift not in (None, MissingShift()):
        moved = ", with the unseen outcomes shifted"
    return Words(
        name="the mixed model for repeated measures",
        description="A mixed model (MMRM) compares means at one visit.",
        estimate="least-squares mean",
        contrast=f"Treated minus control at {visit}, from the mixed model{moved}",
        compared=f"{average}, the {endpoint_of(plan)} at {visit}",
        method=(_specification(plan), inference, *added),
        assumptions=(about_dropouts(settings),),
        when=f"at {visit}",
        dropouts=about_dropouts(settings),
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
