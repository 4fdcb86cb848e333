"""What is said of a difference in means."""

from testtwice.core.wording import listing
from testtwice.outcomes.endpoint import endpoint_of
from testtwice.outcomes.protocol import Words
from testtwice.plan.schema import MissingShift, ModelSettings, Plan

_ADJUSTED = (
    "Extension: the means are adjusted for covariates (ANCOVA). The trial and the external controls each have their "
    "own least-squares regression, read at the trial's average covariates{apart}. Standard errors are robust (HC2), "
    "and allow for that average being estimated. "
    "The bias bound is on the bias left after "
    "adjustment, which includes any curvature that the regressions miss."
)
_APART = ", so no external data touches the test of the trial alone"
_MISSING = (
    "Extension: trial subjects with no outcome are assumed to fare worse than the observed of their arm by a stated "
    "shift. The arm's estimate moves by the shift times the share missing, and its variance allows for that share "
    "being estimated. Missing outcomes among the external controls are part of their bias. This does not mend "
    "dropout that follows a covariate, unless that covariate is adjusted for."
)
_LINEAR = "The outcome is linear in the covariates. Curvature that differs between the groups adds to the bias."


def is_shifted(settings: ModelSettings) -> bool:
    return settings.missing_shift not in (None, MissingShift())


def means_words(plan: Plan) -> Words:
    settings = plan.model
    name, ways, method = "plain means", [], []
    if is_shifted(settings):
        name = "a shift in the missing outcomes"
    if settings.adjust:
        name = "the adjusted model"
        ways.append(f"adjusted for {listing(settings.adjust, most=6)}")
        method.append(_ADJUSTED.format(apart="" if plan.single_arm else _APART))
    if is_shifted(settings):
        ways.append("with the missing outcomes shifted")
    if settings.missing_shift is not None:
        method.append(_MISSING)
    average = "On average at the same covariates" if settings.adjust else "On average"
    return Words(
        name=name,
        description="Compares means. Adjustment and shifts are extensions of the paper."
        if method
        else "Compares plain means, as the paper does.",
        estimate="adjusted mean" if settings.adjust else "mean",
        contrast=f"Treated minus control, {', '.join(ways)}" if ways else "Treated minus control",
        compared=f"{average}, the {endpoint_of(plan)}",
        more="higher",
        less="lower",
        coding="",
        method=tuple(method),
        assumptions=(_LINEAR,) if settings.adjust else (),
    )
