"""The figures that the paper prints."""

from collections.abc import Iterator
from typing import cast

from testtwice.analysis.findings import DesignFindings, Findings
from testtwice.analysis.road import analyse
from testtwice.plan.schema import Borrowing, Design, DesignGroup, GroupSummary, Hypothesis, Plan, Summary
from testtwice.selftest.record import Comparison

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


def power_table() -> Iterator[Comparison]:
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
                yield Comparison(cell, expected, 100 * float(value), ROUNDING)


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


def printed_example() -> Iterator[Comparison]:
    """The numbers that the paper prints for its example."""
    results, far = example_at(0).results, example_at(0.7).results
    yield Comparison("Weight", 0.485, results.borrowing.weight, 0.0005)
    yield Comparison("RCT-only statistic", 4.80, results.leading.statistic, 0.005)
    yield Comparison("Borrowing statistic", 5.08, results.borrowing.statistic, 0.005)
    yield Comparison("Combined statistic", 5.08, results.deciding.statistic, 0.005)
    for what, printed, found in (
        ("RCT-only p-value", 7.92e-7, results.leading.p_value),
        ("Borrowing p-value", 1.88e-7, results.borrowing.p_value),
        ("Combined p-value", 3.41e-7, results.deciding.p_value),
        ("Combined p-value on its plateau", 1.41e-6, far.deciding.p_value),
    ):
        yield Comparison(what, printed, found, 0.005 * printed)  # the summaries are themselves rounded
    yield Comparison("Borrowing tipping point", 0.62, results.borrowing.tipping_point.value, 0.005)
    yield Comparison("Combined tipping point", "never", results.deciding.tipping_point.kind)
    yield Comparison("Verdict", "robust", results.verdict)
