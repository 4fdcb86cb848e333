"""The four ratios on the small simulated study, against R, and two estimates typed from a report."""

from collections.abc import Iterator
from typing import cast

from testtwice.analysis.findings import Findings
from testtwice.analysis.road import analyse
from testtwice.plan.schema import (
    GroupSummary,
    Hypothesis,
    ModelSettings,
    Plan,
    Reported,
    ReportedEstimate,
    ReportedSizes,
    Summary,
)
from testtwice.selftest.record import Comparison
from testtwice.selftest.small_study import CLOSE, results_of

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


def ratios() -> Iterator[Comparison]:
    """Both fits of each ratio, and then a reported hazard ratio."""
    for name, (outcome, model, in_trial, against_external) in FROM_R.items():
        both = results_of(f"[model]\n{model}", outcome).comparisons
        fits = ("trial", in_trial, both and both.trial), ("external", against_external, both and both.external)
        for fit, (ratio, std_error), found in fits:
            yield Comparison(f"{name}: {fit}", ratio, found.estimate if found else None, CLOSE)
            yield Comparison(f"{name}: {fit} standard error", std_error, found.std_error if found else None, CLOSE)
    counts = Summary(GroupSummary(70, events=56), GroupSummary(80, events=48), GroupSummary(80, events=48))
    risks = Plan(summary=counts, hypothesis=Hypothesis("higher"), model=ModelSettings("binary", measure="risk-ratio"))
    found_risk = cast(Findings, analyse(risks)).results.leading
    yield Comparison("Risk ratio from counts", 4 / 3, found_risk.estimate, CLOSE)
    yield Comparison("Risk ratio from counts: standard error", RISK_RATIO_STD_ERROR, found_risk.std_error, CLOSE)
    reported = Reported(
        ReportedEstimate(0.74, ci=(0.53, 1.03)), ReportedEstimate(0.62, ci=(0.48, 0.8)), ReportedSizes(140, 70, 210)
    )
    hazards = ModelSettings("time-to-event", measure="hazard-ratio")
    test = cast(Findings, analyse(Plan(reported=reported, model=hazards, hypothesis=Hypothesis("higher")))).results
    yield Comparison("A reported hazard ratio: standard error", REPORTED_STD_ERROR, test.leading.std_error, CLOSE)
    yield Comparison("A reported hazard ratio: p-value", REPORTED_P_VALUE, test.leading.p_value, CLOSE)
