"""The method in words, and the software that applied it."""

import platform
from importlib.metadata import version

from testtwice.plan.schema import Plan
from testtwice.version import VERSION

CITATION = (
    "Yi Y, Zhang Y, Du Y, Ye T. Testing for treatment effect twice using internal and external controls in "
    "clinical trials. Journal of Causal Inference 11(1), 2023."
)
_TESTS = (
    "The hypothesis is tested twice. The RCT-only test compares the trial's two arms. The borrowing test "
    "compares the treated with a weighted mean of trial and external controls, after allowing for external "
    "controls who fare worse by up to the bias bound. The combined test takes the larger of the two statistics "
    "and refers it to their joint normal distribution, which holds the type I error at α in large samples as "
    "long as the true bias is within the bound. A test's tipping point is the largest bound at which it is "
    "still significant. Intervals invert both one-sided tests, and assume that the bias is within the bound in "
    "either direction."
)
_MATCHING = (
    "External controls were matched to the treated without replacement and without sight of any outcome value, "
    "by minimising the total rank-based Mahalanobis distance, with a penalty for pairs beyond any propensity "
    "caliper. The tests treat matched controls as independent of the treated, which is conservative while "
    "balance is good."
)
_SPONSOR = "The results rest on the sponsor's own match. The optimal match set beside it was made as follows."
_BENCHMARKS = (
    "A benchmark is the control gap after rematching without one covariate, or a group of them. It shows how much "
    "bias an unmeasured covariate of like importance could bring."
)
_WEIGHTS = (
    "Extension: the combined test takes the largest statistic over several weights, or over all from 0 to 1. These "
    "statistics lie in one plane, so their maximum has an exact null distribution."
)
_STUDENT = (
    "Extension: each statistic is referred to Student's t with Welch–Satterthwaite degrees of freedom, and turned "
    "into the normal score with the same tail before the tests are combined."
)
_POWER = (
    "Power is from the statistics' joint normal distribution, with the SDs taken as known. Type I error is the same "
    "with the true effect at the null value. Any simulation draws normal outcomes, and estimates the SDs each time."
)
_SUMMARIES = "The groups were given as typed summaries: no subject's data was read, and no matching was done here."


def method_paragraphs(plan: Plan) -> list[str]:
    matching = plan.matching
    paragraphs = [_TESTS, *[_SUMMARIES] * (plan.summary is not None)]
    if matching is not None:
        paragraphs += (
            [_SPONSOR] * (matching.sponsor is not None) + [_MATCHING] + [_BENCHMARKS] * bool(matching.benchmarks)
        )
    paragraphs += [_WEIGHTS] * plan.borrowing.several_weights
    paragraphs += [_STUDENT] * (plan.borrowing.reference == "t")
    return paragraphs + [_POWER] * bool(plan.design or plan.power)


def versions() -> str:
    libraries = (f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas", "ReportLab"))
    return ", ".join([f"TestTwice {VERSION}", f"Python {platform.python_version()}", *libraries])
