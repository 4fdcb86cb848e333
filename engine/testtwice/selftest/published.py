"""Known answers from outside: the figures that the paper prints, sponsors' methods, and R's mixed models.

The calls that gave the expected values are in tests/references/repeated.R.
"""

from collections.abc import Iterator
from typing import cast

from msgspec.structs import replace

from testtwice.analysis.findings import DesignFindings, Findings
from testtwice.analysis.road import analyse
from testtwice.plan.files import read_plan
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, Design, DesignGroup, GroupSummary, Hypothesis, ModelSettings, Plan, Summary
from testtwice.plan.sponsor_method import PriorComponent, SponsorMethod
from testtwice.results.analysis import Pooling, PosteriorResult, SponsorResult
from testtwice.selftest.record import KnownAnswer
from testtwice_resources import EXAMPLE_PLAN

EFFECTS = (0.2, 0.3, 0.4)
COLUMNS = ("RCT only", "borrowing", "borrowing at the oracle weight", "combined", "combined at the oracle weight")
# By bias bound and number treated: the five columns, for each of the three effects.
TABLE_2 = {
    (0.2, 50): ((12.6, 21.0, 21.0, 18.5, 18.5), (23.1, 41.0, 41.0, 36.5, 36.5), (37.2, 63.7, 63.7, 58.4, 58.4)),
    (0.2, 100): ((21.0, 37.2, 37.2, 33.0, 33.0), (41.0, 68.8, 68.8, 63.7, 63.7), (63.7, 90.4, 90.4, 87.5, 87.5)),
    (0.2, 150): ((29.3, 51.6, 51.6, 46.5, 46.5), (56.4, 85.1, 85.1, 81.3, 81.3), (80.7, 97.9, 97.9, 97.0, 97.0)),
    (0.2, 200): ((37.2, 63.7, 63.7, 58.4, 58.4), (68.8, 93.4, 93.4, 91.1, 91.1), (90.4, 99.6, 99.6, 99.4, 99.4)),
    (0.3, 50): ((12.6, 10.8, 13.2, 12.4, 13.0), (23.1, 25.4, 27.7, 26.1, 26.4), (37.2, 46.7, 48.6, 45.6, 45.7)),
    (0.3, 100): ((21.0, 17.4, 22.1, 20.6, 21.7), (41.0, 45.1, 49.1, 46.3, 46.9), (63.7, 75.6, 77.7, 74.7, 74.9)),
    (0.3, 150): ((29.3, 23.9, 30.8, 28.7, 30.3), (56.4, 61.4, 66.0, 63.0, 63.7), (80.7, 90.1, 91.6, 89.7, 89.9)),
    (0.3, 200): ((37.2, 30.3, 39.1, 36.6, 38.5), (68.8, 73.8, 78.2, 75.4, 76.1), (90.4, 96.3, 97.1, 96.2, 96.3)),
    (0.4, 50): ((12.6, 4.7, 12.6, 9.8, 12.6), (23.1, 13.7, 23.1, 20.3, 23.1), (37.2, 30.3, 39.1, 36.6, 38.5)),
    (0.4, 100): ((21.0, 6.0, 21.0, 16.3, 21.0), (41.0, 23.1, 41.0, 36.5, 41.0), (63.7, 53.2, 66.3, 63.1, 65.5)),
    (0.4, 150): ((29.3, 7.2, 29.3, 23.0, 29.3), (56.4, 32.3, 56.4, 51.2, 56.4), (80.7, 70.5, 83.0, 80.4, 82.4)),
    (0.4, 200): ((37.2, 8.3, 37.2, 29.9, 37.2), (68.8, 41.0, 68.8, 63.7, 68.8), (90.4, 82.3, 92.0, 90.3, 91.6)),
    (0.6, 50): ((12.6, 0.6, 12.6, 8.7, 12.6), (23.1, 2.5, 23.1, 17.2, 23.1), (37.2, 8.3, 37.2, 29.9, 37.2)),
    (0.6, 100): ((21.0, 0.3, 21.0, 15.3, 21.0), (41.0, 2.5, 41.0, 32.8, 41.0), (63.7, 12.6, 63.7, 55.5, 63.7)),
    (0.6, 150): ((29.3, 0.2, 29.3, 22.2, 29.3), (56.4, 2.5, 56.4, 47.7, 56.4), (80.7, 16.9, 80.7, 74.3, 80.7)),
    (0.6, 200): ((37.2, 0.1, 37.2, 29.3, 37.2), (68.8, 2.5, 68.8, 60.7, 68.8), (90.4, 21.0, 90.4, 86.2, 90.4)),
}
ROUNDING = 0.06  # not 0.05: the paper prints 58.451 as 58.4


def power_table() -> Iterator[KnownAnswer]:
    """Every cell of the paper's Table 2."""
    for (bound, treated), rows in TABLE_2.items():
        groups = [DesignGroup(treated * share // 2, 1.0) for share in (2, 1, 3)]
        for effect, printed in zip(EFFECTS, rows, strict=True):
            design = Design(groups[0], groups[1], groups[2], true_effect=effect, true_bias=0.2)
            fixed, oracle = (
                cast(DesignFindings, analyse(Plan(design=design, hypothesis=Hypothesis("higher"), borrowing=borrowing)))
                for borrowing in (Borrowing((0.25,), bound), Borrowing("oracle", bound))
            )
            power, best = fixed.results.power, oracle.results.power
            found = power.rct_only, power.borrowing, best.borrowing, power.combined, best.combined
            for column, expected, value in zip(COLUMNS, printed, found, strict=True):
                cell = f"Bound {bound}, {treated} treated, effect {effect}, {column}"
                yield KnownAnswer(cell, expected, 100 * float(value), ROUNDING)


def example_at(bias_bound: float) -> Findings:
    """The paper's example, at this bias bound."""
    plan = Plan(
        title="Self-test: summaries solved backwards from the paper's results",
        summary=Summary(
            GroupSummary(159, -1.19175, 1.083), GroupSummary(150, -1.0, 1.083), GroupSummary(159, -1.13595, 0.893)
        ),
        hypothesis=Hypothesis("lower", "non-inferiority", margin=0.4),
        borrowing=Borrowing(bias_bound=bias_bound),
    )
    return cast(Findings, analyse(plan))


def printed_example() -> Iterator[KnownAnswer]:
    """The numbers that the paper prints for its example."""
    results, far = example_at(0).results, example_at(0.7).results
    yield KnownAnswer("Weight", 0.485, results.borrowing.weight, 0.0005)
    yield KnownAnswer("RCT-only statistic", 4.80, results.leading.statistic, 0.005)
    yield KnownAnswer("Borrowing statistic", 5.08, results.borrowing.statistic, 0.005)
    yield KnownAnswer("Combined statistic", 5.08, results.deciding.statistic, 0.005)
    for what, printed, found in (
        ("RCT-only p-value", 7.92e-7, results.leading.p_value),
        ("Borrowing p-value", 1.88e-7, results.borrowing.p_value),
        ("Combined p-value", 3.41e-7, results.deciding.p_value),
        ("Combined p-value on its plateau", 1.41e-6, far.deciding.p_value),
    ):
        yield KnownAnswer(what, printed, found, 0.005 * printed)  # the summaries are themselves rounded
    yield KnownAnswer("Borrowing tipping point", 0.62, results.borrowing.tipping_point.value, 0.005)
    yield KnownAnswer("Combined tipping point", "never", results.deciding.tipping_point.kind)
    yield KnownAnswer("Verdict", "robust", results.verdict)


GROUPS = Summary(GroupSummary(100, 0.33, 1.0), GroupSummary(50, 0.0, 1.1), GroupSummary(150, -0.12, 0.9))
BOUND = 0.2
# Each method, with its posterior probability and its type I error at the bound. The tests work them out again.
KNOWN = {
    "Power prior": (SponsorMethod("power-prior", power=0.25), 0.99641073, 0.08170374),
    "Robust mixture": (SponsorMethod("robust-mixture", weight=0.5), 0.99327026, 0.07395903),
}
# In R: pnorm(-0.42 / sqrt(1 / 100 + 0.25^2 * 1.1^2 / 50 + 0.75^2 * 0.9^2 / 150))
POOLED_P_VALUE = 0.0002489236
NORMAL_PRIOR = SponsorMethod(
    "stated-prior", weight=0.8, informative=(PriorComponent(1, mean=-0.1, sd=0.1),), vague=PriorComponent(mean=0, sd=1)
)
# With f = (0.8 * dnorm(m, -0.1, 0.1) + 0.2 * dnorm(m)) * dnorm(0, m, 1.1 / sqrt(50)), R's integrate over m of
# f * pnorm(0.33, m, 0.1), divided by that of f
NORMAL_PROBABILITY = 0.99716642
COUNTS = Summary(GroupSummary(60, events=28), GroupSummary(30, events=9), GroupSummary(48, events=12))
BETA_PRIOR = SponsorMethod(
    "stated-prior", weight=0.8, informative=(PriorComponent(1, a=12, b=36),), vague=PriorComponent(a=1, b=1)
)
# Likewise with f = (0.8 * dbeta(p, 12, 36) + 0.2) * dbinom(9, 30, p), and f * pbeta(p, 29, 33, lower.tail = FALSE)
BETA_PROBABILITY = 0.98856911
CLOSE = 1e-6


def methods() -> Iterator[KnownAnswer]:
    """Each method's posterior probability or p-value, and two type I errors."""
    for name, (method, probability, error) in KNOWN.items():
        found = cast(PosteriorResult, _result_of(method))
        yield KnownAnswer(f"{name}: posterior probability", probability, found.probability, CLOSE)
        yield KnownAnswer(f"{name}: type I error", error, found.type_1_error, CLOSE)
    pooling = cast(Pooling, _result_of(SponsorMethod("test-then-pool", level=0.1)))
    yield KnownAnswer("Test-then-pool: p-value", POOLED_P_VALUE, pooling.p_value, 1e-9)
    normal = cast(PosteriorResult, _result_of(NORMAL_PRIOR))
    yield KnownAnswer("A stated normal prior: posterior probability", NORMAL_PROBABILITY, normal.probability, CLOSE)
    beta = cast(PosteriorResult, _result_of(BETA_PRIOR, COUNTS, "binary"))
    yield KnownAnswer("A stated beta prior: posterior probability", BETA_PROBABILITY, beta.probability, CLOSE)


def _result_of(method: SponsorMethod, groups: Summary = GROUPS, outcome: str = "continuous") -> SponsorResult | None:
    plan = Plan(
        summary=groups,
        model=ModelSettings(outcome),
        hypothesis=Hypothesis("higher"),
        borrowing=Borrowing(bias_bound=BOUND),
        sponsor_method=method,
    )
    return cast(Findings, analyse(plan)).results.sponsor_method


RELATIVE_TOLERANCE = 1e-6
QUANTITIES = (
    "the trial's estimate",
    "its Kenward–Roger standard error",
    "its degrees of freedom",
    "the estimate against the whole pool",
    "its jackknife standard error",
)
FROM_R = {
    "unstructured": (-2.38689564, 1.27207467, 119.577467, -3.11588681, 0.90735977),
    "toeplitz": (-2.25996714, 0.96200611, 328.925671, -2.95875885, 0.91176630),
    "compound-symmetry": (-2.24291285, 0.92715614, 394.987107, -2.87429571, 0.91091650),
}


def mixed_models() -> Iterator[KnownAnswer]:
    """Both fits, under each covariance structure."""
    plan = replace(read_plan(EXAMPLE_PLAN.with_name("repeated.toml")), weighting=None)
    for structure, expected in FROM_R.items():
        comparisons = cast(Findings, analyse(with_value(plan, "model.covariance", structure))).results.comparisons
        assert comparisons is not None and comparisons.trial is not None
        trial, external = comparisons.trial, comparisons.external
        found = trial.estimate, trial.std_error, trial.degrees_of_freedom, external.estimate, external.std_error
        for quantity, theirs, ours in zip(QUANTITIES, expected, found, strict=True):
            yield KnownAnswer(f"{structure.capitalize()}: {quantity}", theirs, ours, RELATIVE_TOLERANCE * abs(theirs))
