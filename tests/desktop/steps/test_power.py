import json
import subprocess
import sys

from support.studies import pdf_text


def agrees_with_the_saved_plan(reviewer, tmp_path):
    reviewer.will_choose(tmp_path / "clicked.toml")
    reviewer.menu("Save plan as…")
    command = [sys.executable, "-m", "testtwice_desktop", "run", tmp_path / "clicked.toml", "--json", "-"]
    return json.loads(subprocess.check_output(command)) == json.loads(reviewer.results.to_json())


def test_a_cell_of_the_papers_power_table_by_clicking(reviewer, tmp_path):
    reviewer.click("design")
    reviewer.press("Higher is better")
    for group, size in (("treated", "100"), ("control", "50"), ("external", "150")):
        reviewer.type(f"design.{group}.n", size)
        reviewer.type(f"design.{group}.sd", "1")
    reviewer.type("design.true_effect", "0.2")
    assert ("Give the bias bound" in reviewer.headline, reviewer.study.shown.design) == (True, None)
    reviewer.type("borrowing.bias_bound", "0")
    assert reviewer.find("verdict state").text() == "No bias is allowed for"
    for key in ("design.true_bias", "borrowing.bias_bound"):
        reviewer.type(key, "0.2")
    assert [cells[0] for cells in reviewer.table("power").values()][:3] == ["21.0%", "37.2%", "33.0%"]
    assert reviewer.headline.startswith("If the external controls are unbiased, the combined test has 16.")
    assert "At the assumed bias of 0.2, its power is 33.0%" in reviewer.headline
    assert reviewer.table("sample size")["Trial alone"][:2] == ["589", "295"]  # 3·(1.96 + 0.8416)²/0.2², rounded up
    reviewer.press("Advanced")
    reviewer.pick("borrowing:weighting", "The best for this bias (oracle)")
    reviewer.press("Check by simulation")
    assert "±" in reviewer.table("power")["Combined"][1]
    reviewer.tab("power views", "Curves")
    reviewer.pick("curve", "Type I error against the true bias")
    assert reviewer.find("power plot").figure.marks[0].legend == "Bias over the bound"
    assert agrees_with_the_saved_plan(reviewer, tmp_path)
    reviewer.export(tmp_path / "design.pdf")
    assert "If the external controls are unbiased" in pdf_text(tmp_path / "design.pdf")


def steps_shown(reviewer):
    steps = reviewer.find("steps")
    return [steps.item(row).text() for row in range(steps.count()) if not steps.isRowHidden(row)]


def begin_design(reviewer, effect, direction, sizes):
    reviewer.click("design")
    reviewer.pick("model.type", effect)
    reviewer.press(direction)
    for group, size in zip(("treated", "control", "external"), sizes, strict=True):
        reviewer.type(f"design.{group}.n", size)


def test_a_trial_of_rates_is_planned_in_per_cent(reviewer, tmp_path):
    begin_design(reviewer, "Difference in rates", "Higher is better", ("100", "50", "150"))
    assert steps_shown(reviewer) == ["Design", "Hypothesis", "Report", "Analyses"]
    for key, typed in (("control_rate", "25%"), ("true_effect", "20"), ("true_bias", "3")):
        reviewer.type(f"design.{key}", typed)
    assert ("Give the bias bound" in reviewer.headline, reviewer.study.shown.design) == (True, None)
    reviewer.type("borrowing.bias_bound", "5")
    assert reviewer.results.assumed.rates == (0.45, 0.25, 0.22)
    assert reviewer.table("power")["Trial alone"][0] == "71.7%"  # Φ(0.2/√(0.2475/100 + 0.1875/50) − 1.96)
    assert "2.50% at the bias bound of 5 percentage points" in reviewer.headline
    assert agrees_with_the_saved_plan(reviewer, tmp_path)
    reviewer.type("design.true_effect", "80")
    assert "a rate of 105%" in reviewer.problem("design.true_effect")


def test_a_trial_of_survival_is_planned_from_its_median(reviewer, tmp_path):
    begin_design(reviewer, "Hazard ratio", "Longer is better: hazard ratio below 1", ("60", "30", "90"))
    reviewer.type("design.true_effect", "0.5")
    assert "hazard is 50% lower" in reviewer.problem("design.true_effect")
    reviewer.press("Work out the events from a median survival")
    for key, typed in (("median_survival", "12"), ("accrual", "0"), ("follow_up", "24")):
        reviewer.type(f"design.{key}", typed)
    assert ("Give the bias bound" in reviewer.headline, reviewer.study.shown.design) == (True, None)
    reviewer.type("borrowing.bias_ratio", "1.1")
    assert reviewer.find("design.control.events").placeholderText() == "22.5"  # three in four, after two medians
    assert "±" in reviewer.table("power")["Combined"][1]
    reviewer.export(tmp_path / "survival.pdf")
    assert "median survival of 12" in pdf_text(tmp_path / "survival.pdf")

    reviewer.step("Design")
    reviewer.pick("model.type", "Difference in rates")  # nothing on the old scale is carried over
    design = reviewer.study.plan.design
    assert (design.treated.n, design.true_effect, design.true_bias, design.median_survival) == (60, None, 0, None)
    assert "higher or a lower outcome" in reviewer.headline
    reviewer.press("Lower is better")
    assert "Give the bias bound" in reviewer.headline


def test_a_review_has_the_power_step_only_where_that_offers_something(reviewer, study):
    reviewer.click("example")
    assert ("Power" in steps_shown(reviewer), "Design" in steps_shown(reviewer)) == (True, False)
    study.plan |= {"model": {"adjust": ["age"]}, "power": {"true_effect": 1}}
    reviewer.drop(study.write())
    reviewer.step("Power")
    reviewer.click("power:remove")
    assert ("Power" in steps_shown(reviewer), reviewer.window.view.step.title) == (False, "Sensitivity")


def test_a_design_that_is_saved_without_its_bound_still_asks_for_it(reviewer, tmp_path):
    reviewer.click("design")
    reviewer.press("Higher is better")
    reviewer.will_choose(tmp_path / "draft.ttstudy")
    reviewer.menu("Save study")
    reviewer.menu("Close")
    reviewer.drop(tmp_path / "draft.ttstudy")
    assert [(each.key, each.unset) for each in reviewer.study.problems] == [("borrowing.bias_bound", True)]


def test_weights_references_and_every_check_by_clicking(reviewer, tmp_path):
    reviewer.click("example")
    assert "price of testing twice is a critical value of 2.137 in place of 1.960" in " ".join(reviewer.checks())
    reviewer.pick("borrowing:weighting", "All weights")
    reviewer.press("Advanced")
    reviewer.press("Student's t at any size")
    assert "not defined for all weights" in reviewer.problem("borrowing.reference")
    reviewer.pick("borrowing:weighting", "Chosen, one or several")
    reviewer.type("borrowing.weight", "0.25; 0.5")
    assert list(reviewer.three_tests()) == ["Trial alone", "Borrowing, 0.25", "Borrowing, 0.5", "Combined"]
    reviewer.tab("views", "Weights")
    figure = reviewer.find("weight map").figure
    assert (figure.marks[-1].x, figure.marks[-1].y) == ([0.1, 0.1], [0.25, 0.5])
    assert "valid only under “all weights”" in figure.caption
    reviewer.type("borrowing.grid", "0; 0.1; 0.62")
    combined = reviewer.three_tests()["Combined"][3]
    reviewer.click("p-values:show table")
    assert reviewer.table("p-values:as table")["0.1"][2] == f"* {combined}"

    reviewer.step("Power")
    preview = reviewer.find("power preview").figure  # before anything is assumed, and outside the plan
    assert (preview.title, reviewer.study.plan.power) == ("Power against the true effect", None)
    verdict = reviewer.headline
    reviewer.type("power.true_bias", "0.05")
    assert (reviewer.headline, reviewer.study.findings) == (verdict, None)  # unfinished, yet the verdict stays
    reviewer.type("power.true_effect", "0.1")
    assert reviewer.results.design.assumed.n == (159, 150, 159)
    for title in ("Calibration", "Subsampling"):
        reviewer.tab("checks", title)
        reviewer.press("Run this check")
        reviewer.type(f"{title.lower()}.seed", "9")
    assert (
        f"{reviewer.results.subsampling.rct_only.rate:.1%} of the time" in reviewer.find("subsampling:finding").text()
    )
    assert agrees_with_the_saved_plan(reviewer, tmp_path)


def test_subsampling_without_pairs_says_why(reviewer, study):
    del study.plan["matching"]
    reviewer.drop(study.write())
    reviewer.step("Power")
    reviewer.tab("checks", "Subsampling")
    reviewer.press("Run this check")
    assert "needs pairs" in reviewer.problem("subsampling")
    reviewer.press("Run this check")
    assert reviewer.results.subsampling is None


def test_what_is_still_being_typed_into_a_check_that_is_switched_off_is_dropped(reviewer, qtbot):
    reviewer.click("example")
    reviewer.step("Power")
    reviewer.tab("checks", "Calibration")
    reviewer.press("Run this check")
    seed = reviewer.find("calibration.seed")
    qtbot.keyClicks(seed, "7")
    reviewer.find("calibration:run").click()
    seed.commit()
    reviewer.settle()
    assert reviewer.study.plan.calibration is None
