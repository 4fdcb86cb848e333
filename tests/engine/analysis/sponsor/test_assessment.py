import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy import integrate, stats

import testtwice
from support import sponsors
from support.sponsors import METHODS, STATED, VARIANCES, of_counts, of_means
from testtwice.analysis.road import analyse, finish
from testtwice.analysis.simulations import Simulations
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Design, DesignGroup
from testtwice.plan.sponsor_method import PriorComponent, SponsorMethod
from testtwice.selftest.published import BOUND, KNOWN

MEANS = st.tuples(st.floats(0, 0.6), st.floats(-0.2, 0.2), st.floats(-0.6, 0.6))
BETA = SponsorMethod(
    "stated-prior",
    weight=0.8,
    informative=(PriorComponent(0.6, a=19.2, b=57.8), PriorComponent(0.4, a=3.5, b=9.4)),
    vague=PriorComponent(a=1, b=1),
    treated=PriorComponent(a=0.5, b=1),
)
BETAS = [METHODS["power"], SponsorMethod("robust-mixture", weight=0.5), BETA]


def result(plan):
    return testtwice.run(plan).sponsor_method


def summary(found):
    return [found.probability, found.estimate, *found.interval, found.type_1_error]


@pytest.mark.parametrize("name", ["power", "mixture", "stated"])
def test_the_posterior_is_that_of_a_grid_over_the_controls_mean(name):
    found, means = result(of_means(METHODS[name])), np.linspace(-3, 3, 6001)
    prior = sum(
        share * stats.norm.pdf(means, at, var**0.5) for share, at, var in sponsors.prior_parts(METHODS[name], -0.12)
    )
    posterior = prior * stats.norm.pdf(0.0, means, VARIANCES[1] ** 0.5)
    posterior /= posterior.sum()

    def above(value):
        return posterior @ stats.norm.sf(value, 0.33 - means, VARIANCES[0] ** 0.5)

    assert [found.probability, found.estimate] == pytest.approx([above(0), 0.33 - posterior @ means], rel=1e-9)
    assert [above(limit) for limit in found.interval] == pytest.approx([0.975, 0.025], rel=1e-8)


def beta_probability(method, events, sizes, above):
    """Prior times likelihood, integrated over the controls' rate."""
    if method.type == "stated-prior":
        parts = [(method.weight * each.weight, each.a, each.b) for each in method.informative]
    else:
        power = method.power or 1
        parts = [(method.weight or 1, 1 + power * events[2], 1 + power * (sizes[2] - events[2]))]
    rates = np.linspace(0, 1, 4001)
    prior = sum(share * stats.beta.pdf(rates, a, b) for share, a, b in [*parts, (1 - (method.weight or 1), 1, 1)])
    posterior, first = prior * stats.binom.pmf(events[1], sizes[1], rates), method.treated.a if method.treated else 1
    tail = stats.beta.sf(rates + above, first + events[0], 1 + sizes[0] - events[0])
    return integrate.simpson(posterior * tail) / integrate.simpson(posterior)


@pytest.mark.parametrize("method", BETAS, ids=lambda method: method.type)
def test_a_beta_posterior_is_that_of_a_grid_over_the_controls_rate(method):
    found = result(of_counts(method, kind="non-inferiority", margin=0.05))
    expected = [beta_probability(method, (14, 3, 20), (24, 12, 80), value) for value in (-0.05, *found.interval)]
    assert expected == pytest.approx([found.probability, 0.975, 0.025], abs=1e-7)


@pytest.mark.parametrize("method", BETAS, ids=lambda method: method.type)
def test_a_beta_priors_error_is_that_of_deciding_every_outcome_one_by_one(method):
    sizes = (6, 3, 4)
    found = result(of_counts(method, (4, 1, 2), sizes, alpha=0.1, kind="non-inferiority", margin=0.05))
    control = 0.1 + sum(c.weight * c.a / (c.a + c.b) for c in method.informative) if method.informative else 1 / 3
    rates, total = (control - 0.05, control, control - 0.1), 0.0
    sizes = (*sizes[:2], 0) if method.informative else sizes  # a stated prior uses no external data
    for events in np.ndindex(*(n + 1 for n in sizes)):
        if beta_probability(method, events, sizes, -0.05) >= 0.9:
            total += stats.binom.pmf(events, sizes, rates).prod()
    assert found.type_1_error == pytest.approx(total, abs=1e-9)
    assert total > 0.01


@pytest.mark.parametrize("name", METHODS)
def test_a_seeded_simulation_confirms_the_type_1_error(name):
    method, count, bias = METHODS[name], 400_000, 0.15
    centre = -0.14 + bias if name == "stated" else 0.0
    treated, control, external = np.random.default_rng(1).normal([centre, centre, -bias], VARIANCES**0.5, (count, 3)).T
    if name == "pooling":
        weight = np.where(np.abs(control - external) < stats.norm.isf(0.05) * VARIANCES[1:].sum() ** 0.5, 0.25, 1.0)
        error = np.sqrt(VARIANCES[0] + weight**2 * VARIANCES[1] + (1 - weight) ** 2 * VARIANCES[2])
        claims = treated - weight * control - (1 - weight) * external >= stats.norm.isf(0.025) * error
    else:
        claims = sponsors.posterior_probability(method, treated, control, external) >= 0.975
    assert result(of_means(method)).type_1_error == pytest.approx(claims.mean(), abs=3.5 * claims.std() / count**0.5)


def test_the_error_curve_is_that_of_adaptive_quadrature():
    risk = analyse(of_means(METHODS["mixture"])).sponsor.risk
    expected = sponsors.error_by_adaptive_quadrature(METHODS["mixture"], risk.biases[25])
    assert risk.sponsor[25] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("weight", ["proportional", (0.2, 0.6, 0.9), "all"])
def test_the_combined_test_holds_alpha_up_to_the_bound_and_then_fails_too(weight):
    risk = analyse(with_value(of_means(METHODS["power"]), "borrowing.weight", weight)).sponsor.risk
    assert risk.biases[risk.example] == 0.15
    assert risk.combined[risk.example] == pytest.approx(0.025, abs=1e-6)
    assert (np.diff(risk.combined) > -1e-12).all()
    assert risk.combined[-1] > 0.5


def test_for_rates_the_combined_tests_error_at_the_bound_is_the_studys_exact_one():
    findings = analyse(of_counts(METHODS["power"], better="lower"))
    risk = findings.sponsor.risk
    assert risk.combined[risk.example] == pytest.approx(findings.results.calibration.combined.rate, abs=1e-7)


@settings(max_examples=20)
@given(MEANS)
def test_a_weight_of_1_with_no_bias_sd_is_the_power_prior_at_1(means):
    mixture, power = SponsorMethod("robust-mixture", weight=1.0), SponsorMethod("power-prior", power=1.0)
    assert summary(result(of_means(mixture, means))) == pytest.approx(summary(result(of_means(power, means))), abs=1e-9)


@settings(max_examples=20)
@given(MEANS)
def test_as_the_power_nears_0_the_result_nears_the_trials_alone(means):
    results = testtwice.run(of_means(SponsorMethod("power-prior", power=1e-10), means))
    alone = results.rct_only
    assert summary(results.sponsor_method) == pytest.approx(
        [1 - alone.p_value, alone.estimate, *alone.interval, 0.025], abs=1e-7
    )


@settings(max_examples=20)
@given(st.floats(0.22, 0.34))
def test_the_claim_flips_at_the_tipping_weight(treated):
    def at(weight):
        return result(of_means(SponsorMethod("robust-mixture", weight=weight), (treated, 0.0, -0.12)))

    tipping = at(0.5).tipping_weight
    assert 0 < tipping < 1
    assert (at(tipping * (1 - 1e-6)).reject, at(tipping * (1 + 1e-6)).reject) == (False, True)


@settings(max_examples=10)
@given(MEANS, st.sampled_from(list(METHODS)))
def test_negating_the_outcome_and_its_direction_changes_no_probability(means, name):
    def negated(component):
        return replace(component, mean=-component.mean)

    method = other = METHODS[name]
    if name == "stated":
        other = replace(method, informative=tuple(map(negated, method.informative)), vague=negated(method.vague))
    claim = {"kind": "non-inferiority", "margin": 0.1}
    one, two = (
        result(of_means(method, means, **claim)),
        result(of_means(other, [-m for m in means], better="lower", **claim)),
    )
    assert (two.reject, two.type_1_error) == (one.reject, pytest.approx(one.type_1_error))
    if name != "pooling":
        assert summary(two)[:4] == pytest.approx([one.probability, -one.estimate, -one.interval[1], -one.interval[0]])


def test_swapping_events_and_the_direction_changes_no_probability_of_a_stated_beta_prior():
    def swapped(component):
        return replace(component, a=component.b, b=component.a)

    other = replace(BETA, informative=tuple(map(swapped, BETA.informative)), treated=swapped(BETA.treated))
    one, two = result(of_counts(BETA)), result(of_counts(other, (10, 9, 60), better="lower"))
    assert summary(two) == pytest.approx(
        [one.probability, -one.estimate, -one.interval[1], -one.interval[0], one.type_1_error]
    )


@pytest.mark.parametrize("name", METHODS)
def test_the_method_changes_no_other_result(name):
    assert replace(testtwice.run(of_means(METHODS[name])), sponsor_method=None) == testtwice.run(of_means(None))


@pytest.mark.parametrize(
    ("method", "key", "words"),
    [
        (replace(STATED, informative=(PriorComponent(0.6, 0.1, 0.1),) * 2), "informative", "sum to 1.2"),
        (SponsorMethod("robust-mixture", weight=1.5), "weight", "from 0 to 1"),
        (SponsorMethod("power-prior", power=0.0), "power", "above 0 and at most 1"),
        (SponsorMethod("power-prior", power=0.5, level=0.1), "level", "Remove it"),
        (SponsorMethod("test-then-pool", level=1.0), "level", "between 0 and 1"),
        (SponsorMethod("robust-mixture", weight=0.5, vague_sd=0.0), "vague_sd", "above 0"),
        (replace(STATED, vague=PriorComponent(mean=0.0, sd=-1.0)), "vague.sd", "above 0"),
        (replace(STATED, vague=PriorComponent(a=1, b=1)), "vague", "beta prior is for a difference in rates"),
    ],
)
def test_bad_input_is_named_and_leaves_the_three_tests_standing(method, key, words):
    draft = finish(of_means(method), None, Simulations())
    assert [(problem.key, words in problem.message) for problem in draft.problems] == [(f"sponsor_method.{key}", True)]
    assert draft.findings.results == testtwice.run(of_means(None))
    with pytest.raises(testtwice.InputError):
        testtwice.run(of_means(method))


def test_a_single_arm_and_a_design_are_refused():
    plan = of_means(METHODS["power"])
    single = replace(with_value(plan, "summary.control", testtwice.GroupSummary()), single_arm=True)
    design = replace(plan, summary=None, design=Design(*[DesignGroup(50, 1.0)] * 3, true_effect=0.3))
    for refused, words in ((single, "a single arm has none"), (design, "a design has none")):
        with pytest.raises(testtwice.InputError, match=words):
            testtwice.run(refused)


@pytest.mark.parametrize("name", KNOWN)
def test_the_self_tests_known_answers_come_from_the_slow_route(name):
    method, probability, error = KNOWN[name]
    assert probability == pytest.approx(sponsors.posterior_probability(method, 0.33, 0.0, -0.12), abs=1e-8)
    assert error == pytest.approx(sponsors.error_by_adaptive_quadrature(method, BOUND), abs=1e-8)


def of_weighted_rates(study, method):
    """The pool's ages stand in for a sponsor's weights."""
    for table in (study.trial, study.external):
        table["change"] = (table.change > 1).astype(int)
    del study.plan["matching"]
    study.plan |= {"weighting": {"column": "age"}, "model": {"type": "binary"}}
    return replace(testtwice.load_plan(study.write()), sponsor_method=method)


def test_weighted_rates_take_a_beta_prior_with_the_rate_times_the_effective_size_for_its_events(study):
    found = result(of_weighted_rates(study, SponsorMethod("power-prior", power=0.5)))
    weights, events = study.external.age, study.trial.groupby("arm").change.sum()
    size, rate = weights.sum() ** 2 / (weights**2).sum(), np.average(study.external.change, weights=weights)
    control = stats.beta(1 + 0.5 * rate * size + events.Placebo, 1 + 0.5 * (1 - rate) * size + 20 - events.Placebo)
    treated = stats.beta(1 + events.Drug, 1 + 20 - events.Drug)
    expected, _ = integrate.quad(lambda at: control.pdf(at) * treated.sf(at), 0, 1)
    assert found.probability == pytest.approx(expected, abs=1e-8)


def test_a_normal_prior_for_a_rate_is_refused_with_weights_or_without(study):
    in_per_cent = replace(STATED, informative=(PriorComponent(1.0, mean=30.0, sd=5.0),))
    for plan in (of_counts(in_per_cent), of_weighted_rates(study, in_per_cent)):
        with pytest.raises(testtwice.InputError, match="A prior for a rate is a beta distribution"):
            testtwice.run(plan)
