"""The method in words, and the software that applied it."""

import platform
from importlib.metadata import version

from testtwice.controls.registry import controls_of
from testtwice.core.version import VERSION
from testtwice.core.wording import listing
from testtwice.exhibits.sponsor.method import sponsor_paragraphs
from testtwice.outcomes.checks import has_tool
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.registry import model_for
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Plan

CITATION = (
    "Yi Y, Zhang Y, Du Y, Ye T. Testing for treatment effect twice using internal and external controls in "
    "clinical trials. Journal of Causal Inference 11(1), 2023."
)
_TESTS = (
    "The hypothesis is tested twice. The test of the trial alone, which the source below calls RCT-only, compares the "
    "two randomised arms. The borrowing test compares the treated with a weighted average of trial and external "
    "controls, after allowing for external controls who fare worse by up to the bias bound. The combined test takes "
    "the larger of the two statistics, and corrects for that choice by their joint normal distribution. In large "
    "samples its type I error, the chance of a false claim, is then at most α, as long as the true bias is within "
    "the bound.",
    "A test's tipping point is the largest bound at which it is still significant. The control gap is how much worse "
    "the external controls fared than the trial's own, and so estimates the bias. A confidence interval holds the "
    "effects that neither one-sided test rejects. Those that borrow are widened by the bound, since they allow for a "
    "bias of that size in either direction.",
)
_SINGLE_ARM = (
    "Extension: the trial has a single arm, so there is one test. It compares the treated with the external controls, "
    "after allowing for external controls who fare worse by up to the bias bound. It is the borrowing test of the "
    "source below, with all its weight on the external controls. In large samples its type I error, the chance of a "
    "false claim, is at most α only as long as the true bias is within the bound, and nothing in the data can check "
    "that.",
    "The tipping point is the largest bound at which the test is still significant. The confidence interval holds the "
    "effects that neither one-sided test rejects. It is widened by the bound, since it allows for a bias of that size "
    "in either direction.",
)
_SINGLE_STUDENT = "The statistic is referred to Student's t with Welch–Satterthwaite degrees of freedom."
_WEIGHTS = (
    "Extension: the combined test takes the largest statistic over several weights, or over all from 0 to 1. These "
    "statistics lie in one plane, so their maximum has an exact null distribution."
)
_STUDENT = (
    "Extension: each statistic is referred to Student's t with Welch–Satterthwaite degrees of freedom, and turned "
    "into the normal score with the same tail before the tests are combined."
)
_GAPS = (
    "Extension: a missing value of a covariate is predicted from the other covariates, by ridge regression, within the "
    "trial's side and the external side apart. A covariate that ten or more external controls lack also gains an "
    "indicator of being missing. In the trial's own comparison a missing number takes the mean, and a missing "
    "category is a level."
)
_LEFTOVER = (
    "Extension: the analysis is repeated with the external controls reweighted to take out the imbalance that is left "
    "in the covariates. The leftover bias is how far the estimate against them then falls. A claim that rests on "
    "the external controls, and fails in that analysis, is not shown."
)
_AUTOMATIC = "A group that is worth fifty subjects or more counts as large, and so as normal."
_CALIBRATION = (
    "Extension: the calibration check resamples the study's own groups, with the null hypothesis true and the bias at "
    "its bound, and counts how often each test is significant."
)
_POWER = (
    "Power is worked out from the statistics' joint normal distribution, with the standard deviations taken as known. "
    "The type I error is the same quantity when the true effect is the null value. Any simulation draws normal "
    "outcomes, and estimates the standard deviations each time."
)


def method_paragraphs(plan: Plan) -> list[str]:
    paragraphs = list(_SINGLE_ARM if plan.single_arm else _TESTS)
    if typed := input_of(plan).method:
        paragraphs.append(typed)
    paragraphs += model_for(plan).words(plan).method
    paragraphs += controls_of(plan).words.method
    if plan.model.adjust or (plan.comparability and plan.comparability.covariates):
        paragraphs.append(_GAPS)
    if plan.comparability and plan.comparability.covariates:
        paragraphs.append(_LEFTOVER)
    if plan.borrowing.several_weights:
        paragraphs.append(_WEIGHTS)
    if plan.borrowing.reference == "t" and not has_tool(plan, Tool.OWN_DEGREES):
        paragraphs.append(_SINGLE_STUDENT if plan.single_arm else _STUDENT)
    elif plan.borrowing.reference == "auto" and _has_automatic_reference(plan):
        paragraphs.append(f"{_SINGLE_STUDENT if plan.single_arm else _STUDENT} {_AUTOMATIC}")
    paragraphs += sponsor_paragraphs(plan)
    if plan.calibration is not None:
        paragraphs.append(_CALIBRATION)
    if plan.design or plan.power:
        paragraphs.append(_POWER)
    return paragraphs


def _has_automatic_reference(plan: Plan) -> bool:
    tools = model_for(plan).tools(plan.model)
    return input_of(plan).observed and not tools & {Tool.OWN_DEGREES, Tool.BINOMIAL_ERROR_RATE}


def versions() -> str:
    libraries = (f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas", "ReportLab"))
    return listing([f"TestTwice {VERSION}", f"Python {platform.python_version()}", *libraries])
