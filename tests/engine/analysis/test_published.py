"""Rebuilt patients against the real ones behind their curve, and the treated weighted to a published table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import astuple, replace
from scipy.optimize import root

import testtwice
from support.studies import ROOT
from testtwice.analysis.road import analyse
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import unwatched
from testtwice.data.questions.answers import answer
from testtwice.exhibits.method import group_sizes
from testtwice.exhibits.outcome import by_group
from testtwice.exhibits.sensitivity.headline import verdict
from testtwice.exhibits.subjects import sources_sentence
from testtwice.outcomes.published import rebuild
from testtwice.plan.keys import with_value
from testtwice.plan.schema import (
    External,
    Filter,
    GroupSummary,
    Hypothesis,
    ModelSettings,
    Plan,
    Summary,
    Target,
    Trial,
    Weighting,
)
from testtwice.report.content.account import account_of

HIGHER = Hypothesis(better="higher")


def printed(times, events, marks, digits=3):
    """What a journal would show of these patients."""
    times, events, share, curve = np.asarray(times), np.asarray(events, bool), 1.0, [(0.0, 1.0)]
    for time in np.unique(times[events]).tolist():
        share *= 1 - int((events & (times == time)).sum()) / int((times >= time).sum())
        curve.append((time, round(share, digits)))
    curve.append((float(times.max()), curve[-1][1]))
    return GroupSummary(curve=tuple(curve), at_risk=tuple((float(at), int((times >= at).sum())) for at in marks))


def arm_of(shared, trial, arm):
    rows = pd.read_csv(shared / f"data/melanoma/{trial}.csv").query(f"treatment == {arm}")
    return printed(rows.failtime, rows.failcens, range(10))


def melanoma(shared, **model):
    trial = Trial(str(shared / "data/melanoma/e1690.csv"), outcome="failtime", arm="treatment", treated=1, control=0)
    pool = External(str(shared / "data/melanoma/e1684.csv"), outcome="failtime", where=(Filter("treatment", (0,)),))
    model = ModelSettings("time-to-event", event="failcens", **model)
    return Plan(trial=trial, external=(pool,), hypothesis=HIGHER, model=model)


@pytest.mark.parametrize(
    "model",
    [
        {"measure": "hazard-ratio"},
        {"measure": "hazard-ratio", "landmark": 0.5, "follow_up": 4.0},
        {"horizon": 5.0},
        {"measure": "survival", "horizon": 3.0},
    ],
)
def test_curves_give_what_the_real_patients_give(shared, model):
    real = melanoma(shared, **model)
    arms = arm_of(shared, "e1690", 1), arm_of(shared, "e1690", 0)
    beside = replace(real, external=(), summary=Summary(external=arm_of(shared, "e1684", 0)))
    alone = replace(
        beside, trial=None, summary=Summary(*arms, beside.summary.external), model=replace(real.model, event=None)
    )
    expected = analyse(real, variants=False).linear
    for plan in (beside, alone):
        found = analyse(plan, variants=False).linear
        for ours, theirs in zip(astuple(found.groups), astuple(expected.groups), strict=True):
            assert ours.n == pytest.approx(theirs.n, abs=2 * ("landmark" in model))  # who is censored when is a guess
        assert found.borrowing.std_error == pytest.approx(expected.borrowing.std_error, rel=0.02)
        assert found.borrowing.estimate == pytest.approx(
            expected.borrowing.estimate, abs=0.1 * expected.borrowing.std_error
        )


def test_checkmate_gives_back_its_numbers_at_risk(shared):
    points, table = (pd.read_csv(shared / f"data/checkmate/{name}.csv") for name in ("curve", "at_risk"))
    at_risk = tuple(zip(table.trisk, table.nrisk, strict=True))
    rebuilt = rebuild(GroupSummary(curve=tuple(zip(points["T"], points.S, strict=True)), at_risk=at_risk), "")
    assert rebuilt.at_risk(table.trisk).tolist() == table.nrisk.tolist()
    assert rebuilt.steps()[1][-1] == pytest.approx(points.S.iloc[-1], abs=0.005) and rebuilt.median is None
    assert [each.kind for each in rebuilt.cautions] == ["levelled-curve"]


@given(st.integers(0, 10_000), st.integers(10, 400), st.sampled_from([1, 3]), st.floats(0.5, 20))
def test_any_real_curve_is_accepted_and_gives_back_its_numbers_at_risk(seed, size, decimals, followed):
    generator = np.random.default_rng(seed)
    failure, lost = generator.exponential(1, size), generator.uniform(0, followed, size)
    times = np.minimum(failure, lost).round(decimals) + 10.0**-decimals
    marks = np.linspace(0, 1.1 * times.max(), 8)
    group = printed(times, failure <= lost, marks)
    rebuilt = rebuild(group, "summary.external")
    assert rebuilt.at_risk(marks).tolist() == [count for _, count in group.at_risk]
    assert rebuilt.events.sum() == pytest.approx((failure <= lost).sum(), abs=3 + 0.05 * size)


STEPS = tuple((float(time), round(0.95**time, 4)) for time in range(25))
GROUP = GroupSummary(curve=STEPS, at_risk=((0, 200), (12, 90)))


def test_percentages_and_any_order_give_the_same_patients():
    other = replace(GROUP, curve=tuple((time, 100 * share) for time, share in reversed(STEPS)))
    assert rebuild(other, "").times.tolist() == rebuild(GROUP, "").times.tolist()


@pytest.mark.parametrize("total", [110, 121])
def test_a_total_of_events_settles_the_last_stretch(total):
    assert rebuild(replace(GROUP, events=total), "").events.sum() == total


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"at_risk": ((0, 200), (6, 120), (12, 130))}, "at_risk", "rise from 120"),
        ({"at_risk": ((0, 200), (12, 150))}, "at_risk", "cannot give 150"),
        ({"at_risk": ((0, 200), (365, 90))}, "at_risk", "same unit"),
        ({"at_risk": ((0, 200), (1, 90), (2, 30))}, "at_risk", "same unit"),
        ({"at_risk": ((0, 200), (2, 0))}, "at_risk", "Nobody is at risk"),
        ({"at_risk": ()}, "at_risk", "Give the numbers at risk"),
        ({"curve": (*STEPS, (20.5, 0.8))}, "curve", "never rises"),
        ({"curve": (*STEPS, (float("nan"), 0.8))}, "curve", "needs a number"),
        ({"events": 201}, "events", "from 0 to the 200"),
    ],
)
def test_a_slip_is_refused_at_its_place(change, field, words):
    with pytest.raises(testtwice.InputError, match=words) as refused:
        rebuild(replace(GROUP, **change), "summary.external")
    assert refused.value.problems[0].key == f"summary.external.{field}"


def test_a_cumulative_incidence_holds_the_verdict_until_it_is_confirmed():
    plan = testtwice.load_plan(ROOT / "tests/frozen/format_1_curves.toml")
    turned = with_value(plan, "summary.control.curve", tuple((t, 1 - s) for t, s in plan.summary.control.curve))
    with pytest.raises(testtwice.InputError, match="cumulative incidence"):
        analyse(turned)
    (asked,) = (each for each in analyse(turned, hold=False).cautions if each.question)
    assert analyse(answer(turned, asked, remedy=False)).results.rct_only == analyse(plan).results.rct_only


def test_a_curve_in_another_unit_is_asked_about_and_the_trial_converted(shared):
    group = arm_of(shared, "e1684", 0)
    in_years = replace(melanoma(shared, measure="hazard-ratio"), external=(), summary=Summary(external=group))
    curve, at_risk = (tuple((12 * time, value) for time, value in each) for each in (group.curve, group.at_risk))
    plan = with_value(in_years, "summary.external", GroupSummary(curve=curve, at_risk=at_risk))
    with pytest.raises(testtwice.InputError, match="another unit of time"):
        analyse(plan)
    plan = with_value(plan, "trial.unit", "years")
    (asked,) = Workspace().questions_of_draft(plan, unwatched)
    mended = analyse(answer(plan, asked, remedy=True), variants=False).results
    assert mended.borrowing.estimate == pytest.approx(analyse(in_years).results.borrowing.estimate, rel=1e-3)


def test_rebuilt_patients_are_labelled_cited_and_compared_as_sources():
    findings = analyse(testtwice.load_plan(ROOT / "tests/frozen/format_1_curves.toml"))
    shown = by_group(findings.plan, findings.evidence)
    assert all(row[0].endswith("(rebuilt)") for row in shown.table.rows)
    assert "Treated (rebuilt)" in [getattr(mark, "legend", "") for mark in shown.figure.marks]
    assert "110 rebuilt external controls" in group_sizes(findings)
    assert "Source for Study A: An invented paper, figure 2." in sources_sentence(findings.plan)
    alone = {each.variant.label: each.fitted.estimates.groups.external.n for each in findings.evidence.variants}
    assert (alone["Study A"], alone["Study B"]) == (60, 50)


@pytest.fixture
def single_arm(tmp_path):
    """A plan, and the weights that a general root finder gives the treated who have an age."""
    generator = np.random.default_rng(3)
    rows = pd.DataFrame({"age": generator.normal(60, 10, 150).round(), "sex": generator.choice(["F", "M"], 150)})
    rows["gain"] = (generator.normal(size=150) + rows.age / 20).round(3)
    rows["months"], rows["died"] = generator.exponential(15, 150).round(2) + 0.01, 1
    rows["response"] = (rows.gain > 3).astype(int)
    rows.loc[:2, "age"] = np.nan
    rows.to_csv(tmp_path / "arm.csv", index=False)
    rows = rows.dropna()
    z = np.c_[rows.age - 63, (rows.age**2 - 63**2 - 9**2) / 100, (rows.age > 62) - 0.5, (rows.sex == "M") - 0.6]
    weights = np.exp(z @ root(lambda tilt: np.exp(z @ tilt) @ z, np.zeros(4), tol=1e-12).x)
    plan = Plan(
        single_arm=True,
        trial=Trial(str(tmp_path / "arm.csv"), outcome="gain"),
        summary=Summary(external=GroupSummary(80, mean=2.5, sd=1.2)),
        weighting=Weighting(published=(Target("age", 63, 9, 62), Target("sex", one_of=("M",), share=60))),
        hypothesis=HIGHER,
    )
    return plan, rows, weights


def test_the_weighted_mean_has_its_hc2_error_and_says_whose_effect_it_is(single_arm):
    plan, rows, weights = single_arm
    findings, shares = analyse(plan), weights / weights.sum()
    results, mean = findings.results, shares @ rows.gain
    assert results.borrowing.estimate == pytest.approx(mean - 2.5)
    variance = shares**2 @ ((rows.gain - mean) ** 2 / (1 - shares)) + 1.2**2 / 80
    assert results.borrowing.std_error == pytest.approx(variance**0.5)
    assert results.weighting.sum_of_weights == pytest.approx(weights.sum())
    assert [row.matched_mean for row in results.weighting.balance] == pytest.approx([63, 9, 0.5, 0.6])
    assert results.groups.treated.n == 147 and results.flow[0].left_out[0].count == 3
    assert "in the published population" in verdict(findings).statements[-1].text
    assert by_group(plan, findings.evidence).figure is None  # a summary has no distribution to draw
    declined = analyse(replace(plan, weighting=None))
    assert "were not weighted" in verdict(declined).statements[-1].text
    variants = {each.variant.label: each.fitted.estimates.groups for each in findings.evidence.variants}
    assert list(variants) == ["The treated unweighted", "Not weighted on age", "Not weighted on sex"]
    assert variants["The treated unweighted"] == declined.evidence.groups


def test_every_measure_takes_the_weights(single_arm):
    plan, rows, weights = single_arm
    counts = with_value(
        replace(plan, summary=Summary(external=GroupSummary(80, events=20))), "trial.outcome", "response"
    )
    timed = with_value(replace(plan, summary=Summary(external=GROUP)), "trial.outcome", "months")

    def results(plan, kind, **model):
        return analyse(replace(plan, model=ModelSettings(kind, **model)), hold=False, variants=False).results

    rate = np.average(rows.response, weights=weights)
    assert results(counts, "binary").borrowing.estimate == pytest.approx(rate - 0.25)
    assert results(counts, "binary", measure="risk-ratio").borrowing.estimate == pytest.approx(rate / 0.25)
    assert results(counts, "binary", measure="odds-ratio").borrowing.estimate == pytest.approx(3 * rate / (1 - rate))
    # Nobody is censored, so the curve's area and height are plain weighted means.
    for measure, values in (("difference", rows.months.clip(upper=20)), ("survival", rows.months > 20)):
        found = results(timed, "time-to-event", measure=measure, event="died", horizon=20.0).groups.treated
        assert found.estimate == pytest.approx(np.average(values, weights=weights))


@pytest.mark.parametrize(
    ("targets", "key", "words"),
    [
        ([Target("age", 120)], ".0.mean", "age is out of reach"),
        ([Target("age", 60, 90)], ".0.sd", "so large an SD"),
        ([Target("age", median=5)], ".0.median", "every treated subject is above 5"),
        ([Target("sex", one_of=("Male",), share=0.5)], ".0", "No treated subject has “Male”"),
        ([Target("sex", one_of=("M",), share=140)], ".0.share", "from 0 to 100"),
        ([Target("gain", 3)], ".0.column", "must not see outcomes"),
        (
            [Target("age", 61), *(Target("sex", one_of=(each,), share=0.6) for each in "FM")],
            "",
            "sex: F and sex: M are",
        ),
    ],
)
def test_a_bad_target_is_refused_by_name(single_arm, targets, key, words):
    with pytest.raises(testtwice.InputError, match=words) as refused:
        analyse(with_value(single_arm[0], "weighting.published", tuple(targets)))
    assert refused.value.problems[0].key == f"weighting.published{key}"


def test_the_exported_data_label_rebuilt_patients_and_carry_the_weights(single_arm):
    plan, _, weights = single_arm
    model = ModelSettings("time-to-event", measure="hazard-ratio", event="died")
    plan = with_value(replace(plan, summary=Summary(external=GROUP), model=model), "trial.outcome", "months")
    columns = {each.name: each.values for each in Workspace().analysed_data(plan, unwatched)}
    assert columns["WEIGHT"] == pytest.approx(np.r_[weights, np.ones(200)])
    assert set(columns["SOURCE"][len(weights) :]) == {"the external controls (rebuilt)"}


def test_a_parameters_code_is_put_in_words_beside_published_controls(tmp_path):
    rows = {"PARAMCD": "ACTOT", "PARAM": "Memory score", "AVAL": np.arange(40) % 7, "ARM": ["Drug", "Placebo"] * 20}
    pd.DataFrame(rows).to_csv(file := tmp_path / "trial.csv", index=False)
    where = (Filter("PARAMCD", ("ACTOT",)),)
    trial = Trial(str(file), outcome="AVAL", arm="ARM", treated="Drug", control="Placebo", where=where)
    plan = Plan(trial=trial, summary=Summary(external=GroupSummary(n=50, mean=3.0, sd=2.0)), hypothesis=HIGHER)
    assert "Memory score" in account_of(analyse(plan), exploratory=False).question
