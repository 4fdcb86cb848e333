import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from testtwice import GroupSummary, InputError, analyse_summaries

TESTS = ("rct_only", "borrowing", "combined")
groups = st.builds(GroupSummary, n=st.integers(2, 2000), mean=st.floats(-1, 1), sd=st.floats(0.05, 3))
studies = st.tuples(groups, groups, groups)
settings = st.fixed_dictionaries(
    {
        "better": st.sampled_from(["higher", "lower"]),
        "kind": st.sampled_from(["superiority", "non-inferiority"]),
        "margin": st.floats(0.01, 1),
        "alpha": st.sampled_from([0.005, 0.025, 0.1]),
        "weight": st.sampled_from(["proportional", "all", 1.0])
        | st.floats(0, 0.99)
        | st.lists(st.floats(0, 0.99), min_size=2, max_size=4),
        "reference": st.sampled_from(["normal", "t"]),
        "bias_bound": st.floats(0, 1),
    }
).filter(lambda chosen: (chosen["weight"], chosen["reference"]) != ("all", "t"))


def p_values(results):
    return [getattr(results, test).p_value for test in TESTS]


def scaled(study, factor):
    return [GroupSummary(group.n, group.mean * factor, group.sd * abs(factor)) for group in study]


def test_the_papers_printed_example():
    # The trial's summaries are private; these were solved backwards from the figures of section 5.
    study = GroupSummary(159, -1.19175, 1.083), GroupSummary(150, -1.0, 1.083), GroupSummary(159, -1.13595, 0.893)
    claim = {"better": "lower", "kind": "non-inferiority", "margin": 0.4}
    results = analyse_summaries(*study, **claim)
    assert p_values(results) == pytest.approx([7.92e-7, 1.88e-7, 3.41e-7], rel=0.005)
    assert (results.rct_only.statistic, results.borrowing.statistic) == pytest.approx((4.80, 5.08), abs=0.005)
    assert results.borrowing.tipping_point.value == pytest.approx(0.62, abs=0.005)
    assert results.combined.tipping_point.kind == "never"
    assert analyse_summaries(*study, **claim, bias_bound=5).combined.p_value == pytest.approx(1.41e-6, rel=0.005)


@given(studies, settings)
def test_negating_the_outcome_and_the_direction_changes_no_p_value(study, chosen):
    other_way = {"higher": "lower", "lower": "higher"}[chosen["better"]]
    results = analyse_summaries(*study, **chosen)
    mirrored = analyse_summaries(*scaled(study, -1), **chosen | {"better": other_way})
    assert p_values(mirrored) == p_values(results)
    assert mirrored.control_gap == results.control_gap
    assert mirrored.borrowing.estimate == -results.borrowing.estimate
    assert mirrored.borrowing.interval == tuple(-limit for limit in reversed(results.borrowing.interval))


@given(studies, settings, st.sampled_from([1e-60, 1e-4, 7.0, 1e6, 1e60]))
def test_rescaling_outcome_margin_and_bound_together_changes_no_p_value(study, chosen, factor):
    rescaled = chosen | {name: chosen[name] * factor for name in ("margin", "bias_bound")}
    expected = p_values(analyse_summaries(*study, **chosen))
    assert p_values(analyse_summaries(*scaled(study, factor), **rescaled)) == pytest.approx(
        expected, rel=1e-8, abs=1e-300
    )


@given(studies, groups, settings)
def test_the_rct_only_test_ignores_the_external_data(study, other, chosen):
    assert analyse_summaries(*study[:2], other, **chosen).rct_only == analyse_summaries(*study, **chosen).rct_only


@pytest.mark.parametrize("test", ["borrowing", "combined"])
@given(studies, settings)
def test_at_the_tipping_point_p_equals_alpha(test, study, chosen):
    tipping = getattr(analyse_summaries(*study, **chosen), test).tipping_point
    assume(tipping.kind == "finite")
    there = analyse_summaries(*study, **chosen | {"bias_bound": tipping.value})
    assert getattr(there, test).p_value == pytest.approx(chosen["alpha"], rel=1e-6)


@given(studies, settings)
def test_interval_p_value_and_tipping_point_all_agree_with_the_decision(study, chosen):
    results = analyse_summaries(*study, **chosen)
    needed = chosen["margin"] if chosen["kind"] == "superiority" else -chosen["margin"]
    for name in TESTS:
        test = getattr(results, name)
        assert test.reject == (test.p_value <= chosen["alpha"])
        if test.interval is not None:
            least_benefit = test.interval[0] if chosen["better"] == "higher" else -test.interval[1]
            assert test.reject == (least_benefit >= needed)
        if name != "rct_only":
            reach = {"never": float("inf"), "not-significant": -1}.get(
                test.tipping_point.kind, test.tipping_point.value
            )
            assert test.reject == (chosen["bias_bound"] <= reach)
    assert results.combined.reject == (results.verdict in ("robust", "depends-on-bias"))


def test_a_weight_with_no_variance_is_refused_but_one_constant_group_only_warns():
    study = GroupSummary(9, 1.0, 0.0), GroupSummary(9, 0.0, 1.0), GroupSummary(9, 0.0, 0.0)
    assert "does not vary" in analyse_summaries(*study, better="higher").warnings[0]
    with pytest.raises(InputError, match="no variance at this weight"):
        analyse_summaries(*study, better="higher", weight=0)


@pytest.mark.parametrize(
    ("group", "key"),
    [
        (GroupSummary(1, 0, 1), "n"),
        (GroupSummary(9, 0, -1), "sd"),
        (GroupSummary(9, float("inf"), 1), "mean"),
        (GroupSummary(9, 0, se=float("nan")), "se"),
        (GroupSummary(9, events=10), "events"),
        (GroupSummary(9, 0.5, events=3), "mean"),
        (GroupSummary(9, 5, ci=(1, 2)), "ci"),
        (GroupSummary(9, 1.5, ci=(1, 2), ci_level=95), "ci_level"),
        (GroupSummary(9, 0), "sd"),
    ],
)
def test_an_impossible_summary_is_refused_at_its_key(group, key):
    with pytest.raises(InputError) as caught:
        analyse_summaries(GroupSummary(9, 0, 1), group, GroupSummary(9, 0, 1), better="higher")
    assert [problem.key for problem in caught.value.problems] == [f"summary.control.{key}"]


STUDY = GroupSummary(100, 0.36, 1.0), GroupSummary(50, 0.0, 1.0), GroupSummary(150, -0.05, 1.0)


def test_all_weights_cost_little_more_and_are_the_limit_of_a_fine_list():
    one, every = (analyse_summaries(*STUDY, better="higher", weight=weight).combined for weight in (0.25, "all"))
    assert (one.critical_value, every.critical_value) == pytest.approx((2.178272, 2.270054), abs=1e-6)
    fine = analyse_summaries(*STUDY, better="higher", weight=[step / 20 for step in range(20)]).combined
    assert (fine.p_value, fine.tipping_point.value, *fine.interval) == pytest.approx(
        (every.p_value, every.tipping_point.value, *every.interval), rel=0.01
    )
    assert analyse_summaries(*STUDY, better="higher", weight=[0.25, 1, 0.25]).combined.p_value == one.p_value


@given(groups, groups)
def test_under_t_the_trial_alone_is_welchs_test(treated, control):
    welch = stats.ttest_ind_from_stats(
        treated.mean, treated.sd, treated.n, control.mean, control.sd, control.n, equal_var=False
    )
    assume(welch.pvalue > 1e-250)
    alone = analyse_summaries(treated, control, control, better="higher", reference="t").rct_only
    assert (alone.statistic, alone.two_sided_p_value) == pytest.approx(
        (welch.statistic, welch.pvalue), rel=1e-7, abs=1e-280
    )


@given(studies, settings)
def test_the_two_sided_p_value_is_twice_the_smaller_one_sided(study, chosen):
    chosen |= {"kind": "superiority", "margin": 0}
    ways = [analyse_summaries(*study, **chosen | {"better": better}) for better in ("higher", "lower")]
    for test in TESTS:
        assert getattr(ways[0], test).two_sided_p_value == min(2 * min(getattr(way, test).p_value for way in ways), 1)


def test_the_sweeps_agree_with_analyses_made_at_their_points():
    results = analyse_summaries(*STUDY, better="higher")
    for at in results.along_bounds:
        assert [at.rct_only, at.borrowing, at.combined] == p_values(
            analyse_summaries(*STUDY, better="higher", bias_bound=at.bias_bound)
        )
    for at in results.along_weights[::5]:
        there = analyse_summaries(*STUDY, better="higher", weight=at.weight)
        assert (at.borrowing, at.combined) == (there.borrowing.tipping_point, there.combined.tipping_point)


def test_small_groups_take_the_t_reference_and_are_cautioned_against_the_normal_one():
    study = GroupSummary(12, 1, 1), *STUDY[1:]
    assert "automatic reference" in analyse_summaries(*study, better="higher", reference="normal").warnings[0]
    automatic, normal = (analyse_summaries(*study, better="higher", **given) for given in ({}, {"reference": "normal"}))
    assert automatic.warnings == () and automatic.rct_only.p_value > normal.rct_only.p_value
    assert analyse_summaries(*study, better="higher", reference="t").warnings == ()


@pytest.mark.parametrize("chosen", [{"weight": []}, {"weight": [0.5] * 21}, {"weight": "all", "reference": "t"}])
def test_weights_that_cannot_be_combined_are_refused(chosen):
    with pytest.raises(InputError, match="weight"):
        analyse_summaries(*STUDY, better="higher", **chosen)
