"""A simulated study so small that its answers can be had by exhaustive search and textbook formulas.

The tests work each expected value out again that way, without the engine.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from msgspec.structs import astuple

from testtwice.analysis.findings import Findings
from testtwice.analysis.road import analyse
from testtwice.plan.files import read_plan
from testtwice.plan.schema import (
    Borrowing,
    GroupSummary,
    Hypothesis,
    ModelSettings,
    Plan,
    Reported,
    ReportedEstimate,
    ReportedSizes,
    Summary,
)
from testtwice.results.analysis import Results
from testtwice.selftest.record import KnownAnswer

DATA = """\
id,group,age,baseline,score,weeks,censored,sex,chosen,entered
T1,treated,64,7.7,2.4,6,0,F,0,0
T2,treated,68,7.8,2.9,13,1,M,0,0
T3,treated,40,8.3,3.3,9,0,F,0,0
T4,treated,56,9.9,3.2,7,1,M,0,0
T5,treated,58,7.5,2.2,15,0,F,0,0
T6,treated,62,9.6,,11,0,M,0,0
C1,control,50,9.3,1.7,3,0,F,0,0
C2,control,75,9.5,2.5,5,0,M,0,0
C3,control,41,7.3,1.8,5,1,F,0,0
C4,control,50,8.1,1.9,8,0,M,0,0
C5,control,53,8.8,1.6,14,1,F,0,0
E1,external,41,8.9,2.4,2,0,F,1,0
E2,external,42,7.1,1.2,4,0,M,0,0
E3,external,47,9.8,3.1,4,0,F,1,3
E4,external,45,8.6,2.5,6,1,M,0,0
E5,external,75,9.7,1.5,7,0,F,1,5
E6,external,46,7.9,2.1,10,0,M,1,8
E7,external,63,8.0,1.4,13,1,F,0,6
E8,external,67,9.6,2.6,16,0,M,1,12
"""
PLAN = """\
[trial]
file = "simulated.csv"
id = "id"
outcome = "{outcome}"
arm = "group"
treated = "treated"
control = "control"

[hypothesis]
better = "higher"
"""
POOL = """\
[external]
file = "simulated.csv"
id = "id"
outcome = "{outcome}"
where = [{{ column = "group", in = ["external"] }}]
"""
MATCHING = '[matching]\ncovariates = ["age", "baseline"]\n'
CLOSE = 1e-6

PAIRS = {"T1": "E7", "T2": "E5", "T3": "E4", "T4": "E1", "T5": "E2"}
TOTAL_DISTANCE = 1187.7365417
MATCHED_MEAN = 1.8
# Each is the total distance and the matched controls' mean.
EXACTLY_ON_SEX = (1663.4440288, 1.8)
TWO_EACH = (229.6712093, 2.35)  # for the treated who are 60 or younger
# By hand: the mean score of the five who are `chosen`, and of all eight.
SPONSORS_MEAN, WHOLE_POOL_MEAN = 2.34, 2.1
# Each is the trial's estimate and its standard error.
ADJUSTED = (0.99061086, 0.21491616)
SHIFTED = (0.65000000, 0.36674242)
RESTRICTED_MEANS = (10.16666667, 7.6, 7.65625)
NEWCOMBE = (0.0524, 0.3339)
COUNTS = Summary(GroupSummary(70, events=56), GroupSummary(80, events=48), GroupSummary(80, events=48))
HIGHER = Hypothesis("higher")


def results_of(sections: str, outcome: str = "score", external: str = POOL) -> Results:
    """By way of real files, as a reviewer's study goes."""
    with tempfile.TemporaryDirectory(prefix="testtwice-") as scratch:
        folder = Path(scratch)
        (folder / "simulated.csv").write_text(DATA, encoding="utf-8")
        sources = (PLAN + external).format(outcome=outcome)
        (folder / "plan.toml").write_text(f"{sources}\n{sections}", encoding="utf-8")
        return cast(Findings, analyse(read_plan(folder / "plan.toml"), hold=False)).results


def _typed(plan: Plan) -> Results:
    return cast(Findings, analyse(plan)).results


def match() -> Iterator[KnownAnswer]:
    """The optimal match and its variants, the sponsor's own, and the whole pool."""
    results = results_of(MATCHING)
    found = {pair.treated: pair.external for pair in results.matching.pairs} if results.matching else {}
    yield KnownAnswer("Pairs", len(PAIRS), len(found))
    for treated, external in PAIRS.items():
        yield KnownAnswer(f"The control for {treated}", external, found.get(treated))
    yield KnownAnswer("Total distance", TOTAL_DISTANCE, results.matching and results.matching.total_distance, CLOSE)
    yield KnownAnswer("The matched controls' mean", MATCHED_MEAN, results.groups.external.mean, CLOSE)
    cases = (
        ("Exactly on sex", EXACTLY_ON_SEX, 'exact = ["sex"]'),
        ("Two controls each", TWO_EACH, 'ratio = 2\n[[trial.where]]\ncolumn = "age"\nmax = 60'),
    )
    for name, (distance, mean), setting in cases:
        results = results_of(MATCHING + setting)
        total = results.matching and results.matching.total_distance
        yield KnownAnswer(f"{name}: total distance", distance, total, CLOSE)
        yield KnownAnswer(f"{name}: the controls' mean", mean, results.groups.external.mean, CLOSE)
    sponsors = results_of(MATCHING + 'sponsor = { flag = "chosen" }').groups.external
    yield KnownAnswer("The sponsor's own match: the controls' mean", SPONSORS_MEAN, sponsors.mean, CLOSE)
    yield KnownAnswer("With no match: the controls' mean", WHOLE_POOL_MEAN, results_of("").groups.external.mean, CLOSE)


def models() -> Iterator[KnownAnswer]:
    """Adjusted means, a shift of the missing, restricted means, and a difference in rates."""
    cases = (
        ("ANCOVA", ADJUSTED, 'adjust = ["baseline"]'),
        ("With a shift of the missing", SHIFTED, "missing_shift = { treated = 1.5 }"),
    )
    for name, (estimate, std_error), setting in cases:
        test = results_of(f"[model]\n{setting}").leading
        yield KnownAnswer(f"{name}: estimate", estimate, test.estimate, CLOSE)
        yield KnownAnswer(f"{name}: standard error", std_error, test.std_error, CLOSE)
    timed = results_of('[model]\ntype = "time-to-event"\ncensored = "censored"\nhorizon = 12', outcome="weeks")
    names, groups = ("Treated", "Trial controls", "External"), astuple(timed.groups)
    for name, group, expected in zip(names, groups, RESTRICTED_MEANS, strict=True):
        yield KnownAnswer(f"{name}: restricted mean", expected, group.estimate if group else None, CLOSE)
    rates = _typed(Plan(summary=COUNTS, hypothesis=HIGHER, model=ModelSettings("binary")))
    for side, expected, found in zip(("Lower", "Upper"), NEWCOMBE, rates.leading.interval, strict=True):
        yield KnownAnswer(f"{side} limit of 56/70 − 48/80", expected, found, 5e-5)


_COX = 'type = "time-to-event"\nmeasure = "hazard-ratio"\ncensored = "censored"\nadjust = ["age"]'
_BINARY = 'type = "binary"\nadjust = ["age"]\nmeasure = '

# By name: the outcome's column, the model, and each comparison's ratio with the standard error of its logarithm.
FROM_R = {
    # coxph(Surv(weeks, censored == 0) ~ treated + age, ties = ...), with robust = TRUE against the external controls
    "Hazard ratio, Efron": ("weeks", _COX, (0.40748443, 0.88439493), (0.72150648, 0.56543197)),
    "Hazard ratio, Breslow": ("weeks", f'{_COX}\nties = "breslow"', (0.40748443, 0.88439493), (0.74284263, 0.55516077)),
    # glm(censored ~ treated + age, binomial) with vcov, and vcovHC(type = "HC3") against the external controls
    "Odds ratio": ("censored", f'{_BINARY}"odds-ratio"', (0.82267223, 1.29524827), (1.33324311, 1.54406316)),
    # glm.nb(weeks ~ treated + offset(log(baseline))) with vcov, and vcovHC(type = "HC3")
    "Rate ratio": (
        "weeks",
        'type = "count"\nexposure = "baseline"',
        (1.48568633, 0.27253711),
        (1.36256437, 0.29801867),
    ),
}
# By hand: log(1.03 / 0.53) / (2 × 1.959964), and the normal tail beyond −log(0.74) over that.
REPORTED_STD_ERROR, REPORTED_P_VALUE = 0.16950237, 0.03783298
# By hand, for 56 of 70 against 48 of 80: √(1/56 − 1/70 + 1/48 − 1/80). The small study is too small for a risk ratio.
RISK_RATIO_STD_ERROR = 0.10910895


def ratios() -> Iterator[KnownAnswer]:
    """Both fits of each ratio, and then a reported hazard ratio."""
    for name, (outcome, model, in_trial, against_external) in FROM_R.items():
        both = results_of(f"[model]\n{model}", outcome).comparisons
        fits = ("trial", in_trial, both and both.trial), ("external", against_external, both and both.external)
        for fit, (ratio, std_error), found in fits:
            yield KnownAnswer(f"{name}: {fit}", ratio, found.estimate if found else None, CLOSE)
            yield KnownAnswer(f"{name}: {fit} standard error", std_error, found.std_error if found else None, CLOSE)
    risks = _typed(Plan(summary=COUNTS, hypothesis=HIGHER, model=ModelSettings("binary", measure="risk-ratio")))
    yield KnownAnswer("Risk ratio from counts", 4 / 3, risks.leading.estimate, CLOSE)
    yield KnownAnswer("Risk ratio from counts: standard error", RISK_RATIO_STD_ERROR, risks.leading.std_error, CLOSE)
    reported = Reported(
        ReportedEstimate(0.74, ci=(0.53, 1.03)), ReportedEstimate(0.62, ci=(0.48, 0.8)), ReportedSizes(140, 70, 210)
    )
    hazards = ModelSettings("time-to-event", measure="hazard-ratio")
    test = _typed(Plan(reported=reported, model=hazards, hypothesis=HIGHER))
    yield KnownAnswer("A reported hazard ratio: standard error", REPORTED_STD_ERROR, test.leading.std_error, CLOSE)
    yield KnownAnswer("A reported hazard ratio: p-value", REPORTED_P_VALUE, test.leading.p_value, CLOSE)


COVARIATES = '[weighting]\ncovariates = ["age", "baseline"]\n'
# v <- exp(predict(glm(treated ~ age + baseline, binomial))); sum(v)^2 / sum(v^2); weighted.mean(score, v)
EFFECTIVE_SIZE, WEIGHTED_MEAN = 6.18161247, 1.80469276
# weighted.mean(score, pmin(v, quantile(v, 0.75)))
CAPPED_MEAN = 1.88556135
# weighted.mean(score, weeks), where that column stands in for a sponsor's weights
SPONSORS_WEIGHTED_MEAN = 2.06935484
TREATED_MEANS = {"age": 57.2, "baseline": 8.24}
# t.test(treated, external, alternative = "greater"), on the scores that these summarise
SINGLE_ARM = Summary(GroupSummary(5, 2.8, 0.48476799), external=GroupSummary(8, 2.1, 0.67188434))
WELCH_P_VALUE, WELCH_LOWER_LIMIT = 0.02651073, 0.12054968


def weights_and_a_single_arm() -> Iterator[KnownAnswer]:
    """Each kind of subject weight, and then a single arm's test."""
    external = results_of(COVARIATES).groups.external
    yield KnownAnswer("Propensity weights: effective size", EFFECTIVE_SIZE, external.effective_size, CLOSE)
    yield KnownAnswer("Propensity weights: weighted mean", WEIGHTED_MEAN, external.estimate, CLOSE)
    capped = results_of(f"{COVARIATES}cap = 0.75").groups.external
    yield KnownAnswer("Capped weights: weighted mean", CAPPED_MEAN, capped.estimate, CLOSE)
    sponsors = results_of(f'{COVARIATES}column = "weeks"').groups.external
    yield KnownAnswer("The sponsor's own weights: weighted mean", SPONSORS_WEIGHTED_MEAN, sponsors.estimate, CLOSE)
    balanced = results_of(f'{COVARIATES}method = "balancing"').weighting
    found = {row.covariate: row.matched_mean for row in balanced.balance} if balanced else {}
    for name, mean in TREATED_MEANS.items():
        yield KnownAnswer(f"Balancing weights: mean of {name}", mean, found.get(name), CLOSE)
    claim, student = Hypothesis("higher", alpha=0.05), Borrowing(reference="t")
    test = _typed(Plan(summary=SINGLE_ARM, single_arm=True, hypothesis=claim, borrowing=student)).borrowing
    yield KnownAnswer("A single arm: p-value", WELCH_P_VALUE, test.p_value, CLOSE)
    yield KnownAnswer("A single arm: tipping point", WELCH_LOWER_LIMIT, test.tipping_point.value, CLOSE)


# coxph(Surv(entered, weeks, censored == 0) ~ treated, robust = TRUE, id = id), and then the same without `entered`
WITH_LATE_ENTRY, FROM_TIME_ZERO = (0.37664378, 0.54318239), (0.74186825, 0.58746876)
# survfit on the external controls. The numbers at risk lie on both sides of each censoring, and so fix its place.
CURVE = """\
[summary.external]
curve = [[0, 1], [2, 0.875], [4, 0.625], [7, 0.46875], [10, 0.3125], [16, 0]]
at_risk = [[0, 8], [6, 5], [7, 4], [12, 2], [14, 1]]
"""


def late_entry_and_a_curve() -> Iterator[KnownAnswer]:
    """Ignoring late entry, and rebuilding the controls from their curve, must both give R's fit from time zero."""
    model = '[model]\ntype = "time-to-event"\nmeasure = "hazard-ratio"\ncensored = "censored"'
    model += "\n[borrowing]\nweight = 0"  # so that the borrowing test is against the external controls alone
    late = results_of(model, "weeks", f'{POOL}entry = "entered"')
    challenges = {each.label: each.results for each in late.variants or ()}
    for name, (ratio, std_error), results in (
        ("Late entry", WITH_LATE_ENTRY, late),
        ("The challenge that ignores late entry", FROM_TIME_ZERO, challenges["Late entry ignored"]),
        ("Controls rebuilt from their curve", FROM_TIME_ZERO, results_of(model, "weeks", CURVE)),
    ):
        found = results and results.borrowing
        yield KnownAnswer(f"{name}: hazard ratio", ratio, found and found.estimate, CLOSE)
        yield KnownAnswer(f"{name}: standard error", std_error, found and found.std_error, CLOSE)
