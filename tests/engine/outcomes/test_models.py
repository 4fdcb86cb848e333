import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import astuple
from scipy import stats

import testtwice
from support.studies import SmallStudy, assert_nothing_refitted
from testtwice import GroupSummary
from testtwice.analysis.road import analyse, finish
from testtwice.analysis.simulations import Simulations
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import unwatched
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Summary

SEEDS = st.integers(0, 10_000)
MODELS = {
    "adjusted": {"adjust": ["age", "sex"]},
    "missing": {"adjust": ["age"], "missing_shift": {"treated": 0.5, "control": -0.2}},
    "binary": {"type": "binary"},
    "time": {"type": "time-to-event", "event": "died", "horizon": 1.5},
}


def study_for(kind, folder, seed=0):
    study, generator = SmallStudy(folder, seed), np.random.default_rng(seed)
    study.plan["model"] = dict(MODELS[kind])
    for table in (study.trial, study.external):
        if kind == "binary":
            table["change"] = (table.change > 1).astype(int)
        elif kind == "time":
            table["change"] = table.change.abs() + 0.5
            table["died"] = generator.integers(0, 2, len(table)) | (table.index < 8)
            table.loc[:1, "change"] = 1.0
    if kind == "missing":
        study.trial.loc[:4, "change"] = None
    return study


def numbers(results):
    tests = results.rct_only, results.borrowing, results.combined
    return [*(test.p_value for test in tests), *results.borrowing.interval, results.control_gap.estimate]


@settings(max_examples=10)
@given(SEEDS, st.sampled_from(["normal", "t"]))
def test_with_no_covariate_that_varies_or_no_shift_the_result_is_the_papers(tmp_path_factory, seed, reference):
    study = study_for("missing", tmp_path_factory.mktemp("plain"), seed)
    study.trial["one"] = study.external["one"] = 1
    study.plan |= {"model": {}, "borrowing": {"reference": reference, "bias_bound": 0.1}}
    plain = numbers(study.run())
    for model in ({"adjust": []}, {"adjust": ["one"]}, {"missing_shift": {"treated": 0, "control": 0}}):
        study.plan["model"] = model
        assert numbers(study.run()) == pytest.approx(plain, rel=1e-9)


@settings(max_examples=10)
@given(SEEDS, st.floats(1.2, 20))
def test_with_no_censoring_the_restricted_mean_is_the_mean_of_the_capped_times(tmp_path_factory, seed, horizon):
    study = study_for("time", tmp_path_factory.mktemp("capped"), seed)
    study.trial["died"] = study.external["died"] = 1
    study.plan["model"]["horizon"] = horizon
    del study.plan["matching"]
    capped = [
        times.clip(upper=horizon)
        for times in (study.trial.change[::2], study.trial.change[1::2], study.external.change)
    ]
    results = study.run()
    assert [group.estimate for group in astuple(results.groups)] == pytest.approx([each.mean() for each in capped])
    assert results.rct_only.std_error**2 == pytest.approx(sum(each.var(ddof=0) / 20 for each in capped[:2]))


def counted(events, sizes, better="higher", bound=0.0, **hypothesis):
    groups = Summary(*(GroupSummary(n, events=count) for count, n in zip(events, sizes, strict=True)))
    return Plan(
        summary=groups,
        hypothesis=Hypothesis(better, **hypothesis),
        borrowing=Borrowing(bias_bound=bound),
        model=ModelSettings("binary"),
    )


@settings(max_examples=30)
@given(st.tuples(st.integers(0, 30), st.integers(0, 15), st.integers(0, 40)), st.floats(0, 0.3))
def test_swapping_0_and_1_and_the_direction_changes_no_p_value(events, bound):
    sizes = (30, 15, 40)
    one = analyse(counted(events, sizes, "higher", bound)).results
    other = analyse(counted([n - count for count, n in zip(events, sizes, strict=True)], sizes, "lower", bound)).results
    assert numbers(other)[:3] == pytest.approx(numbers(one)[:3], rel=1e-9)
    assert (other.verdict, other.rct_only.estimate) == (one.verdict, pytest.approx(-one.rct_only.estimate))


@pytest.mark.parametrize("kind", MODELS)
@settings(max_examples=5)
@given(seed=SEEDS)
def test_the_rct_only_test_ignores_the_external_data(tmp_path_factory, kind, seed):
    study = study_for(kind, tmp_path_factory.mktemp("alone"), seed)
    before = study.run()
    study.external = study_for(kind, study.folder, seed + 7).external[:45].assign(age=lambda table: table.age + 5)
    after = study.run()
    assert after.rct_only == before.rct_only
    assert after.matching != before.matching


def test_a_flag_read_either_way_gives_one_result(tmp_path):
    study = study_for("time", tmp_path)
    by_event = study.run()
    for table in (study.trial, study.external):
        table["CNSR"] = (1 - table.died) * 2  # ADaM numbers the reasons for censoring
    study.plan["model"] = {"type": "time-to-event", "censored": "CNSR", "horizon": 1.5}
    assert numbers(study.run()) == numbers(by_event)
    assert any("Events before the horizon are few" in warning for warning in by_event.warnings)
    del study.plan["model"]
    with pytest.raises(testtwice.InputError, match="Averaging censored times would be wrong"):
        testtwice.run(testtwice.load_plan(study.write()))


def test_the_exact_error_rate_is_that_of_testing_every_outcome_one_by_one():
    sizes, settings = (7, 4, 6), {"bound": 0.1, "kind": "non-inferiority", "margin": 0.15, "better": "lower"}
    exact = analyse(counted((3, 2, 3), sizes, **settings)).results.calibration
    assert exact.true_rates == pytest.approx((0.65, 0.5, 0.6))
    total = np.zeros(3)
    for events in np.ndindex(*(n + 1 for n in sizes)):
        plan = counted(events, sizes, **settings)
        results = finish(plan, None, Simulations()).findings.results
        rejects = [test.reject for test in (results.rct_only, results.borrowing, results.combined)]
        total += stats.binom.pmf(events, sizes, exact.true_rates).prod() * np.array(rejects)
    assert [exact.rct_only.rate, exact.borrowing.rate, exact.combined.rate] == pytest.approx(total, abs=1e-10)


def test_a_large_binary_study_is_simulated_with_a_seed():
    plan = counted((5000, 2500, 5000), (10_000, 5000, 10_000))
    first, second = (analyse(plan).results.calibration for _ in range(2))
    assert (first, first.replicates) == (second, 200_000)
    assert first.combined.rate == pytest.approx(0.025, abs=4 * first.combined.monte_carlo_error)


def test_the_shift_at_which_the_claim_fails_is_where_p_meets_alpha(tmp_path):
    study = study_for("missing", tmp_path)
    study.trial["change"] += 2.5 * (study.trial.arm == "Drug")
    for test in ("rct_only", "combined"):
        study.plan["model"]["missing_shift"] = {"treated": 0.5, "control": -0.2}
        study.plan["model"]["missing_shift"]["treated"] = getattr(study.run().missing_outcomes.treated, test).value
        assert getattr(study.run(), test).p_value == pytest.approx(0.025, rel=1e-6)


@pytest.mark.parametrize("kind", MODELS)
def test_benchmarks_are_on_the_models_scale_and_the_bound_refits_nothing(tmp_path, kind):
    study = study_for(kind, tmp_path)
    study.plan["matching"]["benchmarks"] = ["age"]
    study.plan["borrowing"] = {"weight": [0.3, 0.6]}
    findings = study.findings()
    study.plan["matching"] = {"covariates": ["sex"]}
    assert findings.results.benchmarks[1].bias == pytest.approx(study.run().control_gap.estimate)
    workspace, moved = Workspace(), with_value(findings.plan, "borrowing", Borrowing((0.5,), 0.2))
    assert_nothing_refitted(workspace.evidence(findings.plan, unwatched), workspace.evidence(moved, unwatched))


def many_covariates(study):
    names = [f"x{index}" for index in range(25)]
    for table in ("trial", "external"):
        frame = getattr(study, table)
        setattr(
            study,
            table,
            frame.join(pd.DataFrame(np.random.default_rng(1).normal(size=(len(frame), 25)), columns=names)),
        )
    study.plan["model"]["adjust"] = names


@pytest.mark.parametrize(
    ("kind", "spoil", "key", "words"),
    [
        ("binary", lambda study: study.put("trial", 4, "change", 2), "model.type", ["“2”", "row 4"]),
        ("time", lambda study: study.put("external", 3, "change", -1), "external.0.outcome", ["negative", "row 3"]),
        ("time", lambda study: study.put("trial", 5, "died", None), "model.event", ["missing", "row 5"]),
        ("time", lambda study: study.put("trial", 5, "died", "maybe"), "model.event", ["“maybe”", "row 5"]),
        ("time", lambda study: study.plan["model"].update(censored="died"), "model.censored", ["which value"]),
        ("time", lambda study: study.plan["model"].update(horizon=99), "model.horizon", ["longest horizon"]),
        ("adjusted", lambda study: study.plan["model"].update(adjust=["change"]), "model.adjust", ["outcome"]),
        ("adjusted", lambda study: study.plan["model"].update(adjust=["arm"]), "model.adjust", ["arm"]),
        ("adjusted", many_covariates, "model.adjust", ["can bear", "fewer"]),
        ("binary", lambda study: study.plan["model"].update(adjust=["age"]), "model.adjust", ["odds ratio"]),
        ("adjusted", lambda study: study.plan["model"].update(horizon=3), "model.horizon", ["time-to-event"]),
        ("binary", lambda study: study.plan.update(borrowing={"weight": "all"}), "borrowing.weight", ["binary"]),
        ("time", lambda study: study.plan.update(calibration={}), "calibration", ["plain means"]),
        ("adjusted", lambda study: study.plan.update(subsampling={}), "subsampling", ["plain means only"]),
        ("missing", lambda study: study.plan.update(power={"true_effect": 1}), "power", ["plain means only"]),
    ],
)
def test_bad_input_is_refused_at_its_place(tmp_path, kind, spoil, key, words):
    spoil(study := study_for(kind, tmp_path))
    study.refused(key, *words)
