"""Subject weights and a single arm, on the small study. The expected values are R's, from the calls beside them."""

from collections.abc import Iterator

from msgspec.structs import replace

from testtwice.analysis.findings import Findings
from testtwice.analysis.road import analyse
from testtwice.plan.schema import GroupSummary, Hypothesis, Plan, Summary
from testtwice.selftest.record import Comparison
from testtwice.selftest.small_study import CLOSE, results_of

COVARIATES = '[weighting]\ncovariates = ["age", "baseline"]\n'
# v <- exp(predict(glm(treated ~ age + baseline, binomial))); sum(v)^2 / sum(v^2); weighted.mean(score, v)
EFFECTIVE_SIZE, WEIGHTED_MEAN = 6.18161247, 1.80469276
# weighted.mean(score, pmin(v, quantile(v, 0.75)))
CAPPED_MEAN = 1.88556135
# weighted.mean(score, weeks), where that column stands in for a sponsor's weights
SPONSORS_MEAN = 2.06935484
TREATED_MEANS = {"age": 57.2, "baseline": 8.24}
# t.test(treated, external, alternative = "greater"), on the scores that these summarise
SINGLE_ARM = Summary(GroupSummary(5, 2.8, 0.48476799), external=GroupSummary(8, 2.1, 0.67188434))
WELCH_P_VALUE, WELCH_LOWER_LIMIT = 0.02651073, 0.12054968


def weights_and_a_single_arm() -> Iterator[Comparison]:
    """Each kind of subject weight, and then a single arm's test."""
    external = results_of(COVARIATES).groups.external
    yield Comparison("Propensity weights: effective size", EFFECTIVE_SIZE, external.effective_size, CLOSE)
    yield Comparison("Propensity weights: weighted mean", WEIGHTED_MEAN, external.estimate, CLOSE)
    capped = results_of(f"{COVARIATES}cap = 0.75").groups.external
    yield Comparison("Capped weights: weighted mean", CAPPED_MEAN, capped.estimate, CLOSE)
    sponsors = results_of(f'{COVARIATES}column = "weeks"').groups.external
    yield Comparison("The sponsor's own weights: weighted mean", SPONSORS_MEAN, sponsors.estimate, CLOSE)
    balanced = results_of(f'{COVARIATES}method = "balancing"').weighting
    found = {row.covariate: row.matched_mean for row in balanced.balance} if balanced else {}
    for name, mean in TREATED_MEANS.items():
        yield Comparison(f"Balancing weights: mean of {name}", mean, found.get(name), CLOSE)
    plan = Plan(summary=SINGLE_ARM, single_arm=True, hypothesis=Hypothesis("higher", alpha=0.05))
    findings = analyse(replace(plan, borrowing=replace(plan.borrowing, reference="t")))
    test = findings.results.borrowing if isinstance(findings, Findings) else None
    yield Comparison("A single arm: p-value", WELCH_P_VALUE, test and test.p_value, CLOSE)
    yield Comparison("A single arm: tipping point", WELCH_LOWER_LIMIT, test and test.tipping_point.value, CLOSE)
