"""One test for each rule about what the reviewer is told."""

import pytest

import testtwice
from support.studies import summary_findings
from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.core.cautions import Severity
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Hypothesis, Plan, Summary
from testtwice.plan.sponsor_method import SponsorMethod
from testtwice_resources import EXAMPLE_PLAN

VERDICTS = {
    "robust": {"treated": 0.6},
    "depends-on-bias": {"treated": 0.33, "external": -0.05},
    "rct-only": {"treated": 0.38, "bound": 0.3},
    "not-significant": {"treated": 0.1},
}


def told(**study):
    return sensitivity(summary_findings(**study)).verdict


def headline(verdict):
    return " ".join(statement.text for statement in verdict.headline)


def cautions(verdict):
    return {caution.kind: str(caution) for caution in verdict.cautions}


def test_the_example_is_a_state_a_sentence_and_three_numbers():
    shown = sensitivity(analyse(testtwice.load_plan(EXAMPLE_PLAN)))
    verdict = shown.verdict
    assert (verdict.state, verdict.tone) == ("Depends on unverified bias", "caution")
    assert verdict.sentence == (
        "Non-inferiority is shown only with the external controls, and only if their bias is below 0.245 points."
    )
    assert [(number.caption, number.value, number.detail) for number in verdict.numbers] == [
        ("Trial alone: difference", "0.188", "−0.034 to 0.410; one-sided p = 0.030"),
        ("Tipping point", "0.245", "of the combined test"),
        ("Observed control gap", "0.234", "95% CI 0.001 to 0.467"),
    ]
    assert [(row[0], row[-1]) for row in shown.summary.rows[1:]] == [("Borrowing", "0.278"), ("Combined", "0.245")]
    assert shown.summary.strong_rows == (2,)
    assert "Intervals that borrow are widened by the bound." in shown.summary.note
    assert str(verdict.cautions[0]) == (
        "The external controls already fare worse than the trial's by 0.234 points: more than the bias bound of 0.1, "
        "and close to the combined test's tipping point of 0.245."
    )


@pytest.mark.parametrize("key", VERDICTS)
def test_the_trial_alone_is_always_told_and_the_gap_stands_beside_any_tipping_point(key):
    findings = summary_findings(**VERDICTS[key])
    shown = sensitivity(findings)
    assert findings.results.verdict == key
    assert [number.caption for number in shown.verdict.numbers] == [
        "Trial alone: difference",
        "Tipping point",
        "Observed control gap",
    ]
    assert "control gap" in shown.tests.note
    assert "control gap" in shown.p_values.caption


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"external": -0.05, "bound": 0.02}, "by 0.050: more than the bias bound of 0.02."),
        (
            {"treated": 0.1, "external": -0.3, "bound": 0.4},
            "by 0.300: more than the combined test's tipping point of 0.083.",  # (0.325 − 2.17535·0.120623) / 0.75
        ),
        ({"external": -0.05, "bound": 0.06}, None),
        ({"external": 0.05}, None),
    ],
)
def test_a_gap_beyond_the_bound_or_the_tipping_point_is_joined_to_it(study, words):
    said = cautions(told(**{"treated": 0.33} | study)).get("large-gap")
    assert said is None if words is None else said.endswith(words)


def test_a_significant_borrowing_test_is_named_beside_a_combined_test_that_is_not():
    groups = Summary(GroupSummary(100, 0.255, 1.0), GroupSummary(50, 0.0, 1.0), GroupSummary(150, 0.01, 1.0))
    shown = sensitivity(analyse(Plan(summary=groups, hypothesis=Hypothesis("higher"))))
    assert [(row[0], row[-2]) for row in shown.summary.rows[1:]] == [("Borrowing", "Yes"), ("Combined", "No")]
    assert "the combined test is not significant, even with no bias." in shown.verdict.sentence
    assert "The borrowing test is significant if there is no bias at all" in headline(shown.verdict)


@pytest.mark.parametrize("treated", [0.1, 0.6])
def test_with_all_the_weight_on_the_trial_nothing_is_said_of_borrowing(treated):
    shown = sensitivity(summary_findings(treated, external=-0.2, weight=(1.0,)))
    verdict = shown.verdict
    said = (verdict.state, verdict.headline, verdict.numbers, *map(str, verdict.cautions), verdict.notes)
    assert "borrow" not in repr((said, shown.summary, shown.p_values.caption, shown.p_values.marks)).lower()


def test_the_shift_at_which_the_trial_alone_fails_comes_before_the_combined_tests(study):
    study.trial["change"] += 3 * (study.trial.arm == "Drug")
    study.trial.loc[:5, "change"] = None
    study.plan["model"] = {"missing_shift": {"treated": 0.5, "control": 0}}
    findings = study.findings()
    first, second = (each.text for each in sensitivity(findings).verdict.statements if not each.detail)
    assert findings.results.verdict == "robust"
    assert first.startswith("The trial alone fails if the treated subjects with no outcome fare worse")
    shifts = findings.results.missing_outcomes.treated
    for sentence, point in ((first, shifts.rct_only), (second, shifts.combined)):
        assert float(sentence.split()[-1].rstrip(".")) == pytest.approx(point.value, abs=0.005)


def test_an_empty_interval_has_no_two_sided_p_value():
    tests = sensitivity(summary_findings(0.3, external=-1.5)).tests
    *others, combined = (dict(zip(tests.header, row, strict=True)) for row in tests.rows)
    assert (combined["95% interval"], combined["Two-sided p"]) == ("empty", "–")
    assert all(row["Two-sided p"] != "–" for row in others)


def test_with_a_bound_of_zero_the_headline_gives_the_tipping_point_and_no_borrowed_p_value():
    verdict = told(treated=0.33, external=-0.05)
    assert "p =" not in headline(verdict)
    assert "below 0.140" in verdict.sentence  # (0.3675 − 2.17535·0.120623) / 0.75
    assert "assume no bias at all" in cautions(verdict)["no-bias-assumed"]
    assert "no-bias-assumed" not in cautions(told(treated=0.33, external=-0.05, bound=0.05))


def test_robust_is_never_the_bare_word():
    verdict = told(treated=0.6)
    assert verdict.sentence == "Significant on the randomised data alone, after the correction for testing twice."
    assert "Other biases are not assessed" in verdict.numbers[1].explanation
    assert "robust" not in repr(verdict).lower()


def test_a_trial_that_would_have_passed_alone_is_said_to():
    assert told(**VERDICTS["rct-only"]).sentence.startswith("The trial alone would have passed")


def test_a_bound_past_the_tipping_point_is_said_to_fail():
    verdict = told(treated=0.33, external=-0.05, bound=0.2)
    assert verdict.sentence.endswith("not significant at the bias bound of 0.2: it needs a bias below 0.140.")
    assert verdict.tone == "bad"


@pytest.mark.parametrize(
    ("better", "treated", "harm"),
    [("higher", -0.4, True), ("lower", 0.4, True), ("lower", -0.4, False), ("higher", -0.3, False)],
)
def test_harm_comes_first(better, treated, harm):
    verdict = told(treated=treated, better=better)
    assert verdict.sentence.startswith("The trial points to harm") == ("harm" in verdict.state) == harm


def test_a_worse_treatment_is_called_so_even_where_non_inferiority_holds():
    verdict = told(treated=-0.4, kind="non-inferiority", margin=1, prespecified="rct-only")
    assert (verdict.state, verdict.tone) == ("Non-inferior, though worse than the control", "caution")
    assert verdict.statements[0].text.startswith("Significant on the randomised data alone")


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_a_contradicted_bound_is_in_the_headline_in_its_order(better, sign):
    study = {"treated": -0.4 * sign, "external": -1.5 * sign, "better": better}
    said = headline(told(**study))
    places = [said.index(words) for words in ("harm", "The trial alone", "contradict", "bias is below")]
    assert places == sorted(places)
    assert summary_findings(**study).results.verdict == "depends-on-bias"
    assert "contradict" not in headline(told(**study, bound=1.2))  # the gap's interval starts at 1.163
    assert told(**study | {"treated": 0.1 * sign}).state == "The data contradict the bound"


@pytest.mark.parametrize(
    ("external", "better", "words"),
    [
        (-1.5, "higher", ("fare worse", "is empty")),
        (-1.5, "lower", ("fare better", "is empty")),
        (0.5, "higher", ("fare better", "narrowness is not precision")),
    ],
)
def test_control_groups_that_disagree_are_told_with_the_way(external, better, words):
    said = cautions(told(treated=0.3, external=external, better=better))["controls-disagree"]
    assert all(word in said for word in ("two control groups disagree", *words))
    assert "controls-disagree" not in cautions(told(treated=0.3, external=0.1))


@pytest.mark.parametrize(
    ("test", "state", "row"),
    [
        ("rct-only", "The pre-specified test fails", 0),
        ("borrowing", "The pre-specified test succeeds", 1),
        ("combined", "Depends on unverified bias", 2),
    ],
)
def test_a_pre_specified_test_governs(test, state, row):
    shown = sensitivity(summary_findings(0.33, external=-0.05, prespecified=test))
    assert (shown.verdict.state, shown.summary.strong_rows) == (state, (row,))
    assert shown.verdict.tone != "good"
    *_, last = (each.text for each in shown.verdict.statements if not each.detail)
    assert "governs" in last and last.endswith("The others are sensitivity analyses.")


def test_one_list_holds_the_analysiss_cautions_and_the_verdicts_gravest_first(study):
    findings = study.findings()
    listed = sensitivity(findings).verdict.cautions
    assert set(findings.cautions) < set(listed)
    assert [each.severity for each in listed] == sorted(each.severity for each in listed)
    assert {each.kind: each.severity for each in listed}["no-bias-assumed"] == Severity.SERIOUS


@pytest.mark.parametrize("bound", [0.0, 0.1, 0.24, 0.3, 5.0])
def test_no_bound_hides_that_the_gap_is_close_to_the_tipping_point(bound):
    plan = with_value(testtwice.load_plan(EXAMPLE_PLAN), "borrowing.bias_bound", bound)
    assert "close to the combined test's tipping point" in cautions(sensitivity(analyse(plan)).verdict)["large-gap"]


@pytest.mark.parametrize("test", ["rct-only", "borrowing", "combined", "sponsor-method"])
def test_nothing_governs_an_exploratory_analysis(test):
    plan = with_value(testtwice.load_plan(EXAMPLE_PLAN), "hypothesis.prespecified", test)
    verdict = sensitivity(analyse(with_value(plan, "sponsor_method", SponsorMethod("power-prior", power=0.5)))).verdict
    assert "governs" in headline(verdict)
    explored = f"{verdict.ungoverned.state} {headline(verdict.ungoverned)}"
    assert "govern" not in explored and "pre-specified" not in explored
    assert "power prior" in explored
