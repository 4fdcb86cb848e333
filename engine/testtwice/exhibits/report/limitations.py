"""What the tests assume, and what they cannot show."""

from testtwice.controls.registry import controls_of
from testtwice.outcomes.checks import refers_to_t
from testtwice.outcomes.registry import model_for
from testtwice.plan.schema import Plan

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
        return _of_a_single_arm(plan)
    return [
        *([ASSAY_SENSITIVITY] if plan.hypothesis.kind == "non-inferiority" else []),
        "The data cannot establish the bias bound. The control gap and any benchmarks estimate the bias, with noise.",
        "Only bias in the external controls is assessed. Bias within the trial, from dropout, unblinding or imputed "
        "outcomes, is not removed by these tests.",
        *controls_of(plan).words.limitations,
        "The correction is for testing twice. It does not cover other endpoints, subgroups, interim looks or analyses.",
    ]


def _of_a_single_arm(plan: Plan) -> list[str]:
    return [
        "Nothing was randomised. The data can neither establish the bias bound nor contradict it.",
        "Knowing that everyone is treated can change who enrols, how they are cared for, and how their outcome is "
        "judged. All of that is part of the bias, and no covariate removes it.",
        *controls_of(plan).words.limitations,
        "There is no correction for other endpoints, subgroups, interim looks, analyses or sources of controls.",
    ]
