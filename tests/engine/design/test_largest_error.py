import numpy as np
import pytest
from scipy.stats import binom, binomtest

from support.studies import pdf_text
from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.design import binomial
from testtwice.design.binomial import largest_error
from testtwice.design.replicates import DecisionRule
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Summary
from testtwice.report.document import report_pdf
from testtwice.results.analysis import Group, Groups
from testtwice.scales.effect import BenefitScale


def findings_of(events, sizes, better="higher", bound=0.0):
    counts = Summary(*(GroupSummary(size, events=count) for count, size in zip(events, sizes, strict=True)))
    borrowing = Borrowing(bias_bound=bound)
    return analyse(
        Plan(summary=counts, hypothesis=Hypothesis(better), borrowing=borrowing, model=ModelSettings("binary"))
    )


def test_with_no_control_events_the_largest_error_is_shown_beside_the_zero():
    findings = findings_of((6, 0, 0), (40, 20, 60))
    assert findings.results.calibration.combined.rate == 0
    largest = findings.largest_error
    assert largest.interval == pytest.approx(tuple(binomtest(0, 20).proportion_ci(method="wilson")))
    assert largest.rate > 0.01
    assert f"it is at most {100 * largest.rate:.2f}%" in pdf_text(report_pdf(findings))


@pytest.mark.parametrize(("better", "bound", "control_events"), [("higher", 0.0, 0), ("lower", 0.05, 7)])
def test_it_is_the_largest_of_plain_sums_over_every_count(better, bound, control_events):
    sizes = (30, 15, 25)
    findings = findings_of((6, control_events, 3), sizes, better, bound)
    scale = BenefitScale.of(findings.plan.hypothesis)
    counts = [axis.ravel() for axis in np.meshgrid(*(np.arange(size + 1.0) for size in sizes))]
    rejects = binomial.BinaryTests(np.array(sizes, float), scale, (15 / 40,), 0.025, bound).decisions(counts)[2]
    errors = []
    for rate in np.linspace(*binomtest(control_events, 15).proportion_ci(method="wilson"), 41):
        rates = (rate, rate, rate + bound)  # where lower is better, controls who fare worse have more events
        chances = np.prod([binom.pmf(*each) for each in zip(counts, sizes, rates, strict=True)], axis=0)
        errors.append(chances[rejects].sum())
    assert findings.largest_error.rate == pytest.approx(max(errors), abs=1e-7)


def test_in_a_large_study_it_is_close_to_alpha_and_not_called_exact():
    findings = findings_of((6, 5, 3), (30, 15, 25))
    large = Groups(*(Group(size, 0.3) for size in (4000, 2000, 6000)))
    largest = largest_error(
        large, BenefitScale.of(findings.plan.hypothesis), DecisionRule(0.0, 0.025, "proportional"), 0.0
    )
    assert not largest.exact
    assert largest.rate == pytest.approx(0.025, abs=0.002)
