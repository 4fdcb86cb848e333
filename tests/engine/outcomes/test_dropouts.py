"""Rules for dropouts, against published figures, a plain multiple imputation, and data filled in by hand."""

import numpy as np
import pandas as pd
import pytest

import testtwice
from support.studies import pdf_text
from support.visits import LongStudy
from testtwice.analysis.dropouts import over_missing_rates
from testtwice.analysis.road import analyse
from testtwice.outcomes.repeated import fitting
from testtwice.report.document import report_pdf

RULES = {
    "Jump to reference": "jump-to-reference",
    "Copy reference": "copy-reference",
    "Copy increments": "copy-increments",
}


def dropout_rows(results):
    return {each.label: each.results for each in results.variants or () if each.group == "Dropouts"}


@pytest.fixture
def long(tmp_path):
    study = LongStudy(tmp_path)
    study.plan["model"] |= {"adjust": ["baseline_score"]}
    return study


def test_the_whole_antidepressant_trial_gives_the_published_table_without_another_fit(long, shared, monkeypatch):
    rows = pd.read_csv(shared / "data/antidepressant/antidepressant.csv")
    long.trial = rows.rename(columns={"PATIENT": "id", "THERAPY": "arm", "CHANGE": "change"})
    long.external = long.trial[long.trial.arm == "PLACEBO"].assign(id=lambda each: each.id + 9000).drop(columns="arm")
    long.plan["trial"] |= {"treated": "DRUG", "control": "PLACEBO"}
    long.plan["model"] |= {"visit": "VISIT", "at": 7, "adjust": ["BASVAL"], "by_visit": ["BASVAL"]}
    fits, mmrm = [], fitting.Mmrm
    monkeypatch.setattr(fitting, "Mmrm", lambda *given: fits.append(given) or mmrm(*given))
    results = long.run()
    found = [(each.rct_only.estimate, each.rct_only.std_error) for each in (results, *dropout_rows(results).values())]
    expected = [(-2.802, 1.116), (-2.126, 1.124), (-2.371, 1.120), (-2.449, 1.120)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=6e-4)
    assert len(fits) == 4  # the two comparisons, and the same two unadjusted


def imputed_effects(outcomes, treated, baseline, rule, generator, draws=400):
    """Each visit is regressed on the earlier ones, with drawn parameters. The last is imputed, and analysed."""
    design, visits = np.column_stack([np.ones(len(treated)), treated, baseline]), outcomes.shape[1]
    last_seen, inverse = (~np.isnan(outcomes)).sum(axis=1), np.linalg.pinv(design)
    for _ in range(draws):
        direct, earlier, variances = np.zeros((visits, 3)), np.eye(visits), np.zeros(visits)
        for visit in range(visits):
            x, y = np.c_[design, outcomes[:, :visit]][last_seen > visit], outcomes[last_seen > visit, visit]
            slopes, (squares,), *_ = np.linalg.lstsq(x, y, rcond=None)
            variances[visit] = squares / generator.chisquare(len(y) - x.shape[1])
            slopes = generator.multivariate_normal(slopes, variances[visit] * np.linalg.inv(x.T @ x))
            direct[visit], earlier[visit, :visit] = slopes[:3], -slopes[3:]
        spread = np.linalg.inv(earlier)
        marginal, covariance = spread @ direct, spread * variances @ spread.T
        own, as_control = design @ marginal.T, (design * [1, 0, 1]) @ marginal.T
        filled = outcomes[:, -1].copy()
        for seen in range(visits):
            who = last_seen == seen
            before, after = (as_control if rule == "copy-reference" else own)[who, :seen], as_control[who, -1]
            if rule == "copy-increments" and seen:
                after = after + (own - as_control)[who, seen - 1]
            slopes = np.linalg.solve(covariance[:seen, :seen], covariance[:seen, -1])
            deviation = (covariance[-1, -1] - slopes @ covariance[:seen, -1]) ** 0.5
            filled[who] = generator.normal(after + (outcomes[who, :seen] - before) @ slopes, deviation)
        residuals = filled - design @ (inverse @ filled)
        yield inverse[1] @ filled, residuals @ residuals / (len(filled) - 3) * inverse[1] @ inverse[1]


@pytest.mark.parametrize("rule", RULES.values())
def test_a_rule_is_what_multiple_imputation_gives_with_some_never_seen(long, rule):
    generator, count = np.random.default_rng(5), 300
    treated, baseline = np.arange(count) % 2, generator.normal(20, 3, count)
    outcomes = (
        generator.normal(size=(count, 3)).cumsum(axis=1) - np.outer(treated, [1, 1.5, 2.5]) - 0.2 * baseline[:, None]
    )
    leaving = generator.random((count, 3)) < [0.08, 0.15, 0.15] + 0.04 * (baseline[:, None] - 20)
    outcomes[np.logical_or.accumulate(leaving, axis=1)] = np.nan
    subjects = pd.DataFrame(
        {"id": np.arange(count), "arm": np.where(treated, "New drug", "Placebo"), "baseline_score": baseline}
    )
    long.trial = pd.concat(subjects.assign(week=week, change=outcomes[:, at]) for at, week in enumerate((2, 4, 8)))
    long.plan["model"]["dropouts"] = rule
    found = long.run().rct_only
    effects, variances = np.array(list(imputed_effects(outcomes, treated, baseline, rule, generator))).T
    assert found.estimate == pytest.approx(effects.mean(), abs=3.5 * effects.std() / len(effects) ** 0.5)
    assert found.std_error == pytest.approx((variances.mean() + effects.var()) ** 0.5, rel=0.05)


def test_a_rule_in_force_is_named_in_the_estimand_and_has_the_others_beside_it(long):
    at_random = long.run()
    long.plan["model"]["dropouts"] = "jump-to-reference"
    findings = long.findings()
    rows = dropout_rows(findings.results)
    assert list(rows) == ["Missing at random", "Copy reference", "Copy increments"]
    assert rows["Missing at random"].combined == at_random.combined
    assert findings.results.combined == dropout_rows(at_random)["Jump to reference"].combined
    assert findings.results.comparisons == at_random.comparisons
    assert "Missing outcomes. Under the rule “jump to reference”" in pdf_text(report_pdf(findings))


def test_non_inferiority_is_challenged_by_a_shift_and_a_rule_there_gets_a_caution(long):
    long.plan["hypothesis"] |= {"kind": "non-inferiority", "margin": 2.0}
    results = long.run()
    (shifted,) = dropout_rows(results).values()
    unseen = 1 - long.trial.query("week == 8 and arm == 'New drug'").change.count() / 100
    assert shifted.rct_only.estimate == pytest.approx(results.rct_only.estimate + 2.0 * unseen)
    long.plan["model"]["missing_shift"] = {"treated": 0}  # which only asks for the map
    assert list(dropout_rows(long.run()).values()) == [shifted]
    del long.plan["model"]["missing_shift"]
    long.plan["model"]["dropouts"] = "copy-reference"
    results = long.run()
    assert "Missing at random" in dropout_rows(results)
    assert any("can flatter a claim of non-inferiority" in warning for warning in results.warnings)


def test_the_claim_fails_at_the_mixed_models_tipping_shift(long):
    long.plan["model"]["missing_shift"] = {"treated": 0}
    tipping = long.run().missing_outcomes.treated.combined.value
    long.plan["model"]["missing_shift"] = {"treated": tipping}
    assert long.run().combined.p_value == pytest.approx(0.025, abs=1e-6)


def test_a_rule_is_refused_beside_a_shift_and_under_another_model(long, study):
    long.plan["model"] |= {"dropouts": "copy-reference", "missing_shift": {"treated": 1}}
    long.refused("model.dropouts", "shift", "at random")
    study.plan["model"] = {"dropouts": "copy-reference"}
    study.refused("model.dropouts", "repeated", "use a shift")


@pytest.fixture
def responses(study):
    """Four of the treated and three controls have no outcome."""
    del study.plan["matching"]
    study.plan["model"] = {"type": "binary"}
    treated, controls = [np.nan] * 4 + [1] * 10 + [0] * 6, [np.nan] * 3 + [1] * 4 + [0] * 13
    study.trial["change"] = np.ravel([treated, controls], order="F")
    study.external["change"] = [1] * 15 + [0] * 45
    return study


@pytest.mark.parametrize(("better", "counted_as"), [("higher", None), ("higher", 0), ("lower", 1)])
def test_each_cell_of_the_grid_is_the_analysis_of_the_data_filled_in_so(responses, better, counted_as):
    if better == "lower":
        for table in (responses.trial, responses.external):
            table["change"] = 1 - table.change
    responses.plan["hypothesis"]["better"] = better
    if counted_as is not None:
        responses.plan["trial"]["missing_as"] = counted_as
    findings = responses.findings()
    grid = over_missing_rates(findings.plan, findings.linear.flow, findings.tests, 60)
    assert grid.combined.shape == (4, 5) and grid.combined.any() and not grid.combined.all()
    for controls, treated in np.ndindex(4, 5):
        responses.trial.loc[[0, 2, 4, 6], "change"] = 1.0 * (np.arange(4) < treated)
        responses.trial.loc[[1, 3, 5], "change"] = 1.0 * (np.arange(3) < controls)
        filled = analyse(testtwice.load_plan(responses.write()), hold=False, variants=False).results
        assert (filled.rct_only.reject, filled.combined.reject) == (
            grid.rct_only[controls, treated],
            grid.combined[controls, treated],
        )


def test_a_command_leaves_missing_responses_out_and_sets_the_other_way_beside_it(responses):
    results = analyse(testtwice.load_plan(responses.write())).results
    (counted,) = dropout_rows(results).values()
    assert (results.groups.treated.mean, counted.groups.treated.mean) == (10 / 16, 10 / 20)


@pytest.mark.parametrize(("lost", "cautioned"), [(3, False), (20, True)])
def test_early_censoring_is_counted_and_cautioned_where_it_differs(study, lost, cautioned):
    del study.plan["matching"]
    study.plan["model"] = {"type": "time-to-event", "event": "died", "horizon": 10}
    study.trial["change"], study.trial["died"] = np.linspace(6, 14, 40), 1
    study.external["change"], study.external["died"] = np.linspace(1, 14, 60), 1 * (np.arange(60) >= lost)
    findings = study.findings()
    external = findings.evidence.censoring.groups[2]
    assert (external.before_the_end, external.chance) == (lost, pytest.approx(lost / 60))
    assert any(caution.kind == "uneven-censoring" for caution in findings.cautions) is cautioned
