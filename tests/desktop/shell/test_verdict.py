"""The verdict strip, the list of checks and the sidebar."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from testtwice_desktop.shell.step_order import STEPS
from testtwice_desktop.widgets.step import Step
from testtwice_resources import EXAMPLE_PLAN, EXAMPLES


def key_numbers(reviewer):
    return [reviewer.find(f"key number {index}").accessibleName() for index in range(3)]


def test_the_example_has_a_state_three_numbers_and_a_line_for_each_step(reviewer):
    reviewer.click("example")
    assert reviewer.find("verdict state").text() == "Depends on unverified bias"
    assert key_numbers(reviewer) == [
        "Trial alone: difference: 0.188, −0.034 to 0.410; one-sided p = 0.030",
        "Tipping point: 0.245, of the combined test",
        "Observed control gap: 0.234, 95% CI 0.001 to 0.467",
    ]
    assert [reviewer.standing(step.title) for step in STEPS if step.applies(reviewer.study.plan)] == [
        "done; 159 treated, 150 controls",
        "done; Difference in means",
        "done; Non-inferior, margin 0.4",
        "done; 159 of 486, matched",
        "has a caution; Bound 0.1; 1 caution",
        "has a caution; Verdict changes: Adjusted for the covariates",
        "to do; Not exported yet",
        "to do; Not locked",
        "to do; Optional",
    ]


def test_the_list_of_checks_begins_with_the_gravest_and_leads_to_each_setting(reviewer):
    reviewer.click("example")
    checks = reviewer.checks()
    assert checks[0] == reviewer.find("gravest caution").text()
    assert "0.234" in checks[0]
    reviewer.click("all checks")
    reviewer.click(f"check {next(at for at, text in enumerate(checks) if 'caliper' in text)}:go")
    assert reviewer.window.focusWidget() is reviewer.find("matching.caliper")


def test_the_start_screen_offers_the_papers_printed_example(reviewer):
    reviewer.click("paper")
    tests = reviewer.three_tests()
    assert [cells[2] for cells in tests.values()] == ["4.80", "5.08", "5.08"]
    assert round(float(tests["Borrowing"][-1]), 2) == 0.62


def test_a_step_is_built_when_it_is_first_shown(reviewer):
    def built():
        return {step.title for step in reviewer.window.findChildren(QWidget) if isinstance(step, Step)}

    reviewer.click("paper")
    assert built() == {"Sensitivity"}
    reviewer.click("write the report")
    assert built() == {"Sensitivity", "Report"}


def test_a_horizon_is_drawn_like_the_bound_but_cannot_be_moved(reviewer):
    reviewer.drop(EXAMPLES["A time to event"])
    assert reviewer.find("p-values:canvas").focusPolicy() == Qt.FocusPolicy.TabFocus
    reviewer.step("Outcome")
    assert reviewer.find("outcome plot:canvas").focusPolicy() == Qt.FocusPolicy.NoFocus


def test_a_drag_moves_the_bound_and_leaves_the_curves_alone(reviewer):
    reviewer.click("paper")
    plot, redrawn = reviewer.find("p-values").canvas, []
    items = list(plot.getPlotItem().items)
    for curve in plot.getPlotItem().curves:
        curve.sigPlotChanged.connect(redrawn.append)
    reviewer.drag_bound(0.05, 0.1, 0.2)
    reviewer.settle()
    assert abs(reviewer.study.plan.borrowing.bias_bound - 0.2) < 0.005
    assert (plot.getPlotItem().items, redrawn) == (items, [])


def test_a_study_opens_on_the_tipping_point_whichever_view_the_last_one_showed(reviewer):
    reviewer.click("example")
    reviewer.tab("views", "Weights")
    reviewer.menu("Close")
    reviewer.click("example")
    assert reviewer.find("p-values").isVisible()
    assert reviewer.find("views").currentIndex() == 0


def test_the_papers_example_shows_its_whole_title_and_a_readable_p_value(reviewer):
    reviewer.drop(EXAMPLE_PLAN.with_name("paper.toml"))
    assert reviewer.find("review title").text().split() == reviewer.study.plan.title.split()
    number = reviewer.find("key number 0")
    assert "p < 0.0001" in number.accessibleName() and "7.92e-7" in number.toolTip()
    assert reviewer.standing("Sensitivity") == "to do; Bound still 0 (no bias)"
