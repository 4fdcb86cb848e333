"""A simulated study so small that its answers can be had by exhaustive search and textbook formulas.

The tests work each expected value out again that way, without the engine.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from testtwice.analysis.findings import Findings
from testtwice.analysis.road import analyse
from testtwice.plan.files import read_plan
from testtwice.plan.schema import GroupSummary, Hypothesis, ModelSettings, Plan, Summary
from testtwice.results.analysis import Results
from testtwice.selftest.record import Comparison

DATA = """\
id,group,age,baseline,score,weeks,censored,sex,chosen
T1,treated,64,7.7,2.4,6,0,F,0
T2,treated,68,7.8,2.9,13,1,M,0
T3,treated,40,8.3,3.3,9,0,F,0
T4,treated,56,9.9,3.2,7,1,M,0
T5,treated,58,7.5,2.2,15,0,F,0
T6,treated,62,9.6,,11,0,M,0
C1,control,50,9.3,1.7,3,0,F,0
C2,control,75,9.5,2.5,5,0,M,0
C3,control,41,7.3,1.8,5,1,F,0
C4,control,50,8.1,1.9,8,0,M,0
C5,control,53,8.8,1.6,14,1,F,0
E1,external,41,8.9,2.4,2,0,F,1
E2,external,42,7.1,1.2,4,0,M,0
E3,external,47,9.8,3.1,4,0,F,1
E4,external,45,8.6,2.5,6,1,M,0
E5,external,75,9.7,1.5,7,0,F,1
E6,external,46,7.9,2.1,10,0,M,1
E7,external,63,8.0,1.4,13,1,F,0
E8,external,67,9.6,2.6,16,0,M,1
"""
PLAN = """\
[trial]
file = "simulated.csv"
id = "id"
outcome = "{outcome}"
arm = "group"
treated = "treated"
control = "control"

[external]
file = "simulated.csv"
id = "id"
outcome = "{outcome}"
where = [{{ column = "group", in = ["external"] }}]

[hypothesis]
better = "higher"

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


def results_of(sections: str, outcome: str = "score") -> Results:
    """By way of real files, as a reviewer's study goes."""
    with tempfile.TemporaryDirectory(prefix="testtwice-") as scratch:
        folder = Path(scratch)
        (folder / "simulated.csv").write_text(DATA, encoding="utf-8")
        (folder / "plan.toml").write_text(PLAN.format(outcome=outcome) + sections, encoding="utf-8")
        return cast(Findings, analyse(read_plan(folder / "plan.toml"))).results


def match() -> Iterator[Comparison]:
    """The optimal match and its variants, the sponsor's own, and the whole pool."""
    results = results_of(MATCHING)
    found = {pair.treated: pair.external for pair in results.matching.pairs} if results.matching else {}
    yield Comparison("Pairs", len(PAIRS), len(found))
    for treated, external in PAIRS.items():
        yield Comparison(f"The control for {treated}", external, found.get(treated))
    yield Comparison("Total distance", TOTAL_DISTANCE, results.matching and results.matching.total_distance, CLOSE)
    yield Comparison("The matched controls' mean", MATCHED_MEAN, results.groups.external.mean, CLOSE)
    cases = (
        ("Exactly on sex", EXACTLY_ON_SEX, 'exact = ["sex"]'),
        ("Two controls each", TWO_EACH, 'ratio = 2\n[[trial.where]]\ncolumn = "age"\nmax = 60'),
    )
    for name, (distance, mean), setting in cases:
        results = results_of(MATCHING + setting)
        yield Comparison(
            f"{name}: total distance", distance, results.matching and results.matching.total_distance, CLOSE
        )
        yield Comparison(f"{name}: the controls' mean", mean, results.groups.external.mean, CLOSE)
    sponsors = results_of(MATCHING + 'sponsor = { flag = "chosen" }').groups.external
    yield Comparison("The sponsor's own match: the controls' mean", SPONSORS_MEAN, sponsors.mean, CLOSE)
    yield Comparison("With no match: the controls' mean", WHOLE_POOL_MEAN, results_of("").groups.external.mean, CLOSE)


def models() -> Iterator[Comparison]:
    """Adjusted means, a shift of the missing, restricted means, and a difference in rates."""
    cases = (
        ("ANCOVA", ADJUSTED, 'adjust = ["baseline"]'),
        ("With a shift of the missing", SHIFTED, "missing_shift = { treated = 1.5 }"),
    )
    for name, (estimate, std_error), setting in cases:
        test = results_of(f"[model]\n{setting}").leading
        yield Comparison(f"{name}: estimate", estimate, test.estimate, CLOSE)
        yield Comparison(f"{name}: standard error", std_error, test.std_error, CLOSE)
    timed = results_of('[model]\ntype = "time-to-event"\ncensored = "censored"\nhorizon = 12', outcome="weeks")
    groups = {
        "Treated": timed.groups.treated,
        "Trial controls": timed.groups.control,
        "External": timed.groups.external,
    }
    for (name, group), expected in zip(groups.items(), RESTRICTED_MEANS, strict=True):
        yield Comparison(f"{name}: restricted mean", expected, group.estimate if group else None, CLOSE)
    counts = Summary(GroupSummary(70, events=56), GroupSummary(80, events=48), GroupSummary(80, events=48))
    rates = cast(
        Findings, analyse(Plan(summary=counts, hypothesis=Hypothesis("higher"), model=ModelSettings("binary")))
    )
    for side, expected, found in zip(("Lower", "Upper"), NEWCOMBE, rates.results.leading.interval, strict=True):
        yield Comparison(f"{side} limit of 56/70 − 48/80", expected, found, 5e-5)
