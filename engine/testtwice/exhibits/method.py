"""What a statistician needs to redo an analysis: its method, assumptions and limits, estimand, inputs and seeds."""

import platform
from dataclasses import replace
from importlib.metadata import version

from testtwice.analysis.findings import Findings
from testtwice.controls.registry import controls_of
from testtwice.core.version import VERSION
from testtwice.core.wording import abridged, listing
from testtwice.design.assumptions import HAZARDS, MEANS, RATES, kind_of
from testtwice.display import numbers
from testtwice.display.shapes import Table
from testtwice.exhibits.sensitivity.verdict import Narrator
from testtwice.outcomes.checks import has_tool, refers_to_t
from testtwice.outcomes.protocol import Tool
from testtwice.outcomes.published import rebuilt_names
from testtwice.outcomes.registry import model_for, scale_of
from testtwice.plan.inputs import input_of
from testtwice.plan.schema import Estimand, Plan
from testtwice.results.analysis import AnyResults, Input, Results
from testtwice.results.design import Simulated, Subsampled
from testtwice.sponsor.assessment import takes_beta_priors

_LEAD = "Extension: the sponsor's own way of borrowing is set beside the three tests, and changes none of them."
_POOLING = (
    "Test-then-pool pools the two control groups, in proportion to their sizes, unless a two-sided test tells them "
    "apart. It then tests the claim with no allowance for bias, against the normal distribution."
)
_NORMAL = (
    "The prior on the controls' mean is normal, or a mixture of normals, and the prior on the effect is flat. The "
    "groups' estimates are taken as independent and normal, with known variances, so the posterior has a closed form."
)
_BETA = (
    "The prior on the controls' rate is a beta distribution, or a mixture of them, each updated by the trial's "
    "controls. Unless it is stated, the prior on the treated's rate is uniform."
)
_CLAIM = "The claim holds if its posterior probability reaches 1 − α. The credible interval has α beyond each end."
_INTEGRATED = "The type I error is integrated numerically over the control gap. Nothing is simulated."
_LISTED = "The type I error is summed over the possible counts of events. Nothing is simulated."


def sponsor_paragraphs(plan: Plan) -> list[str]:
    if plan.sponsor_method is None:
        return []
    if plan.sponsor_method.type == "test-then-pool":
        return [f"{_LEAD} {_POOLING} {_INTEGRATED}"]
    if takes_beta_priors(plan):
        return [f"{_LEAD} {_BETA} {_CLAIM} {_LISTED}"]
    return [f"{_LEAD} {_NORMAL} {_CLAIM} {_INTEGRATED}"]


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
    "Power is worked out from the statistics' joint normal distribution, with the variances taken as known. The type I "
    "error is the same quantity when the true effect is the null value."
)
_POWER_BY_KIND = {
    MEANS: "Any simulation draws normal outcomes, and estimates the standard deviations each time.",
    RATES: "Extension: each group's variance is p(1 − p)/n at its true rate. That is an approximation, so the test by "
    "Wilson's limits is worked out beside it.",
    HAZARDS: "Extension: the variance of each group's log hazard is one over its events. That is an approximation, so "
    "the two Cox fits are simulated beside it, with exponential times. A group whose events are stated is censored at "
    "random. In any other, subjects enter evenly during the accrual, nobody drops out, and follow-up ends on one day.",
}


_CHALLENGES = (
    "Extension: each challenge is the whole analysis again, with one change. Levels are compared by Cochran's Q. The "
    "E-value is VanderWeele and Ding's (2017), and a named confounder's bias is Bross's (1966)."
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
    if input_of(plan).observed:
        paragraphs.append(_CHALLENGES)
    if plan.calibration is not None:
        paragraphs.append(_CALIBRATION)
    if plan.design or plan.power:
        paragraphs.append(f"{_POWER} {_POWER_BY_KIND[kind_of(plan) or MEANS]}")
    return paragraphs


def _has_automatic_reference(plan: Plan) -> bool:
    tools = model_for(plan).tools(plan.model)
    return input_of(plan).observed and not tools & {Tool.OWN_DEGREES, Tool.BINOMIAL_ERROR_RATE}


def versions() -> str:
    libraries = (f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas", "ReportLab"))
    return listing([f"TestTwice {VERSION}", f"Python {platform.python_version()}", *libraries])


ASSAY_SENSITIVITY = (
    "Non-inferiority also rests on assay sensitivity: that the control treatment had its expected effect in this "
    "trial, and that the margin is smaller than that effect. No test here shows either."
)


def assumptions(plan: Plan) -> list[str]:
    reference = "Student's t" if refers_to_t(plan) else "the reference distribution"
    if plan.single_arm:
        return [
            "Subjects are independent of one another.",
            "The external controls fare worse than the treated would have without the treatment by no more than the "
            "bias bound. The test holds its type I error only then.",
            "The outcome means the same, and is measured alike, in the trial and outside it.",
            f"The groups are large enough for {reference} to describe the statistic.",
            *model_for(plan).words(plan).assumptions,
            "The bound and the external controls were chosen without regard to the outcomes.",
        ]
    return [
        "The trial's arms were randomised, and subjects are independent of one another.",
        "The external controls fare worse than the trial's by no more than the bias bound. The borrowing and combined "
        "tests hold their type I error only then. The test of the trial alone does not need this.",
        "The outcome means the same, and is measured alike, in the trial and outside it.",
        f"The groups are large enough for {reference} to describe the statistics.",
        *model_for(plan).words(plan).assumptions,
        "The bound, the weight and any matching or weighting were chosen without regard to the outcomes.",
    ]


def limitations(plan: Plan) -> list[str]:
    if plan.single_arm:
        return [
            "Nothing was randomised. The data can neither establish the bias bound nor contradict it.",
            "Knowing that everyone is treated can change who enrols, how they are cared for, and how their outcome is "
            "judged. All of that is part of the bias, and no covariate removes it.",
            *controls_of(plan).words.limitations,
            "There is no correction for other endpoints, subgroups, interim looks, analyses or sources of controls.",
        ]
    return [
        *([ASSAY_SENSITIVITY] if plan.hypothesis.kind == "non-inferiority" else []),
        "The data cannot establish the bias bound. The control gap and any benchmarks estimate the bias, with noise.",
        "Only bias in the external controls is assessed. Bias within the trial, from dropout, unblinding or imputed "
        "outcomes, is not removed by these tests.",
        *controls_of(plan).words.limitations,
        "The correction is for testing twice. It does not cover other endpoints, subgroups, interim looks or analyses.",
    ]


ATTRIBUTES = {
    "treatment": "Treatment",
    "population": "Population",
    "variable": "Variable",
    "intercurrent_events": "Intercurrent events",
    "summary": "Population-level summary",
}
NO_ESTIMAND = "The reviewer has not stated the estimand, by the five attributes of ICH E9(R1)."


def estimand_table(estimand: Estimand) -> Table | None:
    if estimand == Estimand():
        return None
    rows = tuple((name, getattr(estimand, key) or "Not stated.") for key, name in ATTRIBUTES.items())
    title = "The estimand, by the five attributes of ICH E9(R1)"
    return Table(title, ("Attribute", "As the reviewer states it"), rows, text_columns=2)


def bound_sentence(plan: Plan) -> str:
    scale = scale_of(plan)
    bound = scale.bound(plan)
    than = "the treated would have without the treatment" if plan.single_arm else "the trial's own would"
    return (
        f"Bias is how much worse the external controls tend to fare than {than}, which flatters the "
        f"treatment. The bias bound (Δ₀) is {scale.named(scale.typed(bound))}: "
        + ("the bias is assumed to be no more than that." if bound else "no bias at all is allowed for.")
    )


def group_sizes(findings: Findings) -> str:
    groups, rebuilt = findings.evidence.groups, rebuilt_names(findings.plan)
    sizes = [f"{group.n:,} {'rebuilt ' * (name in rebuilt)}{name.lower()}" for name, group in groups.named().items()]
    label = controls_of(findings.plan).words.label
    if (size := groups.treated.effective_size or groups.external.effective_size) is not None:
        label += f", with an effective size of {size:,.1f}"
    return f"{listing(sizes)} ({label})" if label else listing(sizes)


def population(findings: Findings) -> str:
    """The sizes, with the rules that left any of the trial's subjects out."""
    arms = [part for part in findings.linear.flow if part.group in ("treated", "control")]
    # The rule that picks the two arms leaves out nobody from either.
    steps = zip(*(arm.left_out for arm in arms), strict=True)
    rules = [step[0].rule for step in steps if any(each.count for each in step)]
    where = f"; trial subjects for whom {abridged(listing(rules), 140)}" if rules else ""
    return group_sizes(findings) + where


def sources_table(inputs: tuple[Input, ...]) -> Table:
    rows = tuple((_role(file), _name(file), file.read_as, f"{file.rows:,}") for file in inputs)
    return Table("Data sources", ("Use", "File", "Read as", "Rows"), rows, text_columns=3)


def hashes_table(inputs: tuple[Input, ...]) -> Table:
    rows = tuple(dict.fromkeys((_name(file), file.sha256) for file in inputs))
    return Table("The input files' hashes", ("File", "SHA-256"), rows, text_columns=2)


def workings_table(findings: Findings) -> Table | None:
    """None for a single arm, whose one test has its standard error beneath it."""
    results, amount = findings.linear, Narrator.of(findings).amount
    if (three := results.three_tests) is None:
        return None
    finer, error = replace(amount, decimals=amount.decimals + 1), findings.scale.std_error_heading
    rows = [
        ("One-sided α", numbers.typed(findings.plan.hypothesis.alpha)),
        ("Weight on trial controls", numbers.fixed(results.borrowing.weight, 4)),
        (f"{error}, trial alone", finer.std_error(three.rct_only.std_error)),
        (f"{error}, borrowing", finer.std_error(results.borrowing.std_error)),
        ("Critical value of a single test", numbers.fixed(findings.tests.single_cutoff, 4)),
        ("Critical value of the combined test", numbers.fixed(three.combined.critical_value, 4)),
    ]
    if three.combined.correlation is not None:
        rows.insert(4, ("Correlation of the two statistics", numbers.fixed(three.combined.correlation, 4)))
    return Table(
        "What the tests rest on",
        ("Quantity", "Value"),
        tuple(rows),
        "Critical values are on the scale of the standard normal distribution.",
    )


def seeds_table(results: AnyResults) -> Table | None:
    runs: dict[str, Simulated | Subsampled | None] = {}
    if isinstance(results, Results):
        runs |= {"Calibration check": results.calibration, "Subsampling": results.subsampling}
    if design := results.design if isinstance(results, Results) else results:
        runs |= {"Power": design.simulated_power, "Type I error": design.simulated_type_1_error}
    rows = tuple((name, f"{run.replicates:,}", str(run.seed)) for name, run in runs.items() if run and run.replicates)
    return Table("Simulations and their seeds", ("Simulation", "Replicates", "Seed"), rows) if rows else None


def _role(file: Input) -> str:
    roles = {"trial": "Trial", "external": "External controls", "matching": "The sponsor's pairs"}
    role = roles[file.key.partition(".")[0]]
    return role + (", subjects" if file.key.endswith("subjects") else ", baseline" if ".baseline." in file.key else "")


def _name(file: Input) -> str:
    return f"{file.name} (simulated)" if file.simulated else file.name
