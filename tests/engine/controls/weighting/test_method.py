"""Weighting through a plan."""

import numpy as np
import pytest

import testtwice
from support.studies import ROOT

MODELS = {
    "means": {},
    "adjusted": {"adjust": ["age", "sex"]},
    "restricted mean": {"type": "time-to-event", "event": "event", "horizon": 2},
    "rates": {"type": "binary"},
}


@pytest.fixture
def weighted(study):
    study.plan["weighting"] = study.plan.pop("matching")
    return study


def with_model(study, name):
    for table in (study.trial, study.external):
        table["event"] = (table["age"] % 4 > 0).astype(int)
        if name == "restricted mean":
            table["change"] = table["change"].abs().round(1)  # with ties
        elif name == "rates":
            table["change"] = (table["change"] > 1).astype(int)
    study.plan["model"] = MODELS[name]
    study.plan["borrowing"] = {"reference": "normal" if name == "rates" else "t", "bias_bound": 0.1}


def numbers_in(*tests):
    return [value for test in tests for value in (test.statistic, test.p_value, *test.interval)]


@pytest.mark.parametrize("model", MODELS)
def test_equal_weights_give_the_unweighted_result_and_zeros_leave_subjects_out(weighted, model):
    with_model(weighted, model)
    weighted.external["theirs"] = np.where(np.arange(60) < 50, 1, 0)
    weighted.plan["weighting"] = {"column": "theirs"}
    ones = weighted.run()
    assert ones.flow[-1].not_matched == 10 and any("weight of 0: 10 external" in each for each in ones.warnings)
    weighted.external["theirs"] = weighted.external["theirs"] * 1e-30
    tiny = weighted.run()
    del weighted.plan["weighting"]
    weighted.external = weighted.external[:50]
    plain = weighted.run()
    for results in (ones, tiny):
        assert numbers_in(results.borrowing, results.combined) == pytest.approx(
            numbers_in(plain.borrowing, plain.combined)
        )
        assert results.control_gap.interval == pytest.approx(plain.control_gap.interval)


@pytest.mark.parametrize("model", MODELS)
def test_the_trial_alone_ignores_the_weights_and_row_order_changes_nothing(weighted, model):
    with_model(weighted, model)
    by_propensity = weighted.run()
    weighted.trial, weighted.external = (
        table.sample(frac=1, random_state=0) for table in (weighted.trial, weighted.external)
    )
    assert numbers_in(weighted.run().combined) == pytest.approx(numbers_in(by_propensity.combined), rel=1e-9)
    for settings in ({"method": "balancing", "cap": 0.8}, {"method": "none"}):
        weighted.plan["weighting"] = {"covariates": ["age"]} | settings
        other = weighted.run()
        assert numbers_in(other.rct_only) == pytest.approx(numbers_in(by_propensity.rct_only), rel=1e-12)
        assert other.borrowing.estimate != pytest.approx(by_propensity.borrowing.estimate)


def test_the_weights_do_not_follow_the_outcome(weighted):
    before = weighted.run().weighting
    weighted.external["change"] = weighted.external["change"].to_numpy()[::-1]
    assert weighted.run().weighting == before


def test_the_pool_as_it_is_shows_its_imbalance_and_changes_no_number(weighted):
    weighted.external["age"] += 9
    weighted.plan["weighting"]["method"] = "none"
    findings = weighted.findings()
    assert findings.evidence.diagnostics.concerns[0].kind == "poor-balance"
    del weighted.plan["weighting"]
    assert findings.results.combined == weighted.run().combined


@pytest.mark.parametrize(
    ("weights", "size", "heaviest", "warned"),
    [([1] * 60, 60, 5 / 60, False), ([1] * 55 + [11] * 5, 110**2 / 660, 0.5, True)],
)
def test_a_small_effective_size_is_cautioned(weighted, weights, size, heaviest, warned):
    weighted.external["theirs"], weighted.plan["weighting"] = weights, {"column": "theirs"}
    findings = weighted.findings()
    shown = findings.results.weighting
    assert (shown.effective_size, shown.heaviest_five_share) == pytest.approx((size, heaviest))
    assert ("small-effective-size" in [caution.kind for caution in findings.cautions]) == warned


@pytest.mark.parametrize(
    ("cell", "words"), [(-1, ("negative", "row 4")), (None, ("missing", "row 4")), ("heavy", ("“heavy”", "row 4"))]
)
def test_a_bad_weight_is_refused_with_its_place(weighted, cell, words):
    weighted.external["theirs"], weighted.plan["weighting"] = 1.5, {"column": "theirs"}
    weighted.put("external", 4, "theirs", cell)
    weighted.refused("weighting.column", "theirs", *words)


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ({"column": "zeros"}, "weighting.column", "is 0 for all of"),
        ({"column": "lopsided"}, "weighting.column", "falls on one external control"),
        ({"column": "change"}, "weighting.column", "is the outcome"),
        ({"column": "lopsided", "cap": 0.9}, "weighting.cap", "Remove the cap"),
        ({"covariates": ["change"]}, "weighting.covariates", "must not see outcomes"),
        ({"covariates": []}, "weighting.covariates", "Choose the covariates"),
        ({"covariates": ["age"], "cap": 99}, "weighting.cap", "such as 0.99"),
        ({"covariates": ["age"], "benchmarks": ["agee"]}, "weighting.benchmarks", "Did you mean “age”"),
        (
            {"covariates": ["age", "site"], "method": "balancing"},
            "weighting.covariates",
            "No treated subject has “site: B”",
        ),
    ],
)
def test_bad_settings_are_refused(weighted, settings, key, words):
    weighted.trial["site"] = "A"
    weighted.external = weighted.external.assign(zeros=0, lopsided=[1e9] + [1] * 59, site=["A", "B"] * 30)
    weighted.plan["weighting"] = settings
    weighted.refused(key, words)


def test_matching_and_weighting_together_and_tools_that_count_subjects_alike_are_refused(weighted):
    weighted.plan["calibration"] = {}
    weighted.refused("calibration", "these are weighted")
    weighted.plan["matching"] = {"covariates": ["age"]}
    weighted.refused("weighting", "matching or weighting, not both")


def test_each_other_way_is_what_its_own_plan_gives_and_changes_nothing(weighted):
    weighted.plan["weighting"]["benchmarks"] = ["sex"]
    findings, covariates = weighted.findings(), {"covariates": ["age", "sex"]}
    beside = {each.variant.label: each.conclusion for each in findings.variants if each.variant.group == "Controls"}
    own_plans = {
        "Matched controls": {"matching": covariates},
        "Balancing weights": {"weighting": covariates | {"method": "balancing"}},
        "Controls as they are": {},
        "With the leftover imbalance removed": {"weighting": covariates | {"rebalance": True}},
        "Without the heaviest controls": {"weighting": covariates | {"without_heaviest": True}},
    }
    assert list(beside) == list(own_plans)
    assert [each.label for each in findings.results.variants if each.group == "Controls"] == list(own_plans)
    weighted.plan["weighting"] = {"covariates": ["age"]}
    assert findings.results.benchmarks[1].bias == pytest.approx(weighted.run().control_gap.estimate)
    rest = {key: value for key, value in weighted.plan.items() if key != "weighting"}
    for name, section in own_plans.items():
        weighted.plan = rest | section
        own = weighted.run()
        assert (beside[name].combined, beside[name].control_gap) == (own.combined, own.control_gap)


def test_the_frozen_plan_still_runs():
    results = testtwice.run(testtwice.load_plan(ROOT / "tests/frozen/format_1_weighting.toml"))
    assert results.weighting.capped == 3 and results.rct_only is None
    assert [each.omitted for each in results.benchmarks] == [(), ("age",), ("age", "sex")]
