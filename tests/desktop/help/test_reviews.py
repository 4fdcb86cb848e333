"""Follows each worked review of docs/tutorial.md in the window, and holds the page to what the window shows."""

import re

from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtWidgets import QLabel

import testtwice
from support.studies import ROOT
from testtwice.plan.keys import with_value
from testtwice_resources import EXAMPLES

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")


class Review:
    """One section of the page. Each of its quotations and rows must be seen in the window before the end."""

    def __init__(self, title, reviewer):
        text = PAGE.partition(f"## {title}\n")[2].partition("\n## ")[0]
        quotations = [" ".join(quoted.replace(">", "").split()) for quoted in re.findall(r"(?:^> .*\n)+", text, re.M)]
        rows = ["{}: {}, {}".format(*row) for row in re.findall(r"^\| (.+) \| (.+) \| (.+) \|$", text, re.M)[1:]]
        self._reviewer, self._prose, self.unseen = reviewer, " ".join(text.split()), {*quotations, *rows}
        assert quotations
        assert rows

    def look(self):
        labels = [label for label in self._reviewer.window.findChildren(QLabel) if label.isVisible()]
        shown = [QTextDocumentFragment.fromHtml(label.text()).toPlainText().replace("\xa0", " ") for label in labels]
        shown += [self._reviewer.find(f"key number {index}").accessibleName() for index in range(3)]
        self.unseen = {words for words in self.unseen if not any(words in text for text in shown)}

    def says(self, words):
        return words in self._prose


def test_the_papers_example(reviewer):
    review = Review("The paper's example", reviewer)
    reviewer.click("paper")
    review.look()
    assert review.says(f"a tipping point of {reviewer.table('summary')['Borrowing'][-1]}.")
    reviewer.type("borrowing.bias_bound", "0.7")
    assert review.says(f"fails, with a one-sided p-value of {reviewer.table('summary')['Borrowing'][2]},")
    assert (reviewer.results.borrowing.reject, reviewer.results.combined.reject) == (False, True)
    assert not review.unseen


def test_repeated_measures_with_dropouts(reviewer):
    review = Review("Repeated measures with dropouts", reviewer)
    reviewer.menu("Repeated measures")
    review.look()
    assert review.says(f"the bias bound is {reviewer.study.plan.borrowing.bias_bound} points")
    reviewer.step("Challenges")
    review.look()
    reviewer.step("Outcome")
    reviewer.press("Sensitivity to missing outcomes")
    reviewer.tab("model views", "Missing outcomes")
    review.look()
    assert not review.unseen


def test_a_weighted_hazard_ratio_and_a_sponsors_prior(reviewer):
    review = Review("A weighted hazard ratio and a sponsor's prior", reviewer)
    reviewer.menu("A hazard ratio")
    reviewer.step("Controls")
    reviewer.press("Weight them by propensity")
    weighting = reviewer.results.weighting
    assert review.says(f"The {weighting.pool_size} external controls")
    assert review.says(f"an effective size of {weighting.effective_size:.1f}.")
    reviewer.step("Outcome")
    reviewer.tab("model views", "Comparisons")
    trial, external = (row[0] for row in reviewer.table("comparisons table").values())
    assert review.says(f"is {trial} against the trial's controls, and {external} against the external")
    review.look()
    reviewer.step("Hypothesis")
    reviewer.pick("hypothesis.prespecified", "A robust mixture prior")
    reviewer.type("sponsor_method.weight", "0.8")
    review.look()
    assert not review.unseen


def test_a_single_arm_from_a_report_alone(reviewer):
    review = Review("A single arm from a report alone", reviewer)
    plan = testtwice.load_plan(EXAMPLES["A single arm, with weighting"])
    simulated = testtwice.run(with_value(plan, "borrowing.bias_bound", 0.0))
    estimate, lower, upper = (f"{each:.1f}" for each in (simulated.borrowing.estimate, *simulated.borrowing.interval))
    treated, external = str(simulated.groups.treated.n), f"{simulated.groups.external.effective_size:.0f}"
    assert review.says(f"{treated} treated subjects")
    assert review.says(f"size of {external}. The difference is {estimate} metres")
    assert review.says(f"interval of {lower} to {upper}.")

    reviewer.click("reported")
    reviewer.pick("reported:measure", "Difference in means")
    reviewer.press("A single arm, with no controls")
    reviewer.type("reported.sizes.treated", treated)
    reviewer.type("reported.sizes.external", external)
    reviewer.type("reported.external.estimate", estimate)
    reviewer.type("reported.external.ci:lower", lower)
    reviewer.type("reported.external.ci", upper)
    reviewer.step("Hypothesis")
    reviewer.press("Higher is better")
    reviewer.type("hypothesis.units", "metres")
    reviewer.step("Sensitivity")
    reviewer.type("borrowing.bias_bound", "10")
    review.look()
    assert not review.unseen
