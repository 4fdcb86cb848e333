"""The mixed model as a plan runs it."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import to_builtins

import testtwice
from support.studies import ROOT, pdf_text
from support.visits import STRUCTURES, LongStudy, from_r
from testtwice import cli
from testtwice.analysis.codebook.suggestions import accept
from testtwice.analysis.road import analyse
from testtwice.core.progress import CancelledError
from testtwice.exhibits.outcome import by_group, model_sections, suggestions
from testtwice.plan.schema import Filter
from testtwice.selftest.published import FROM_R, mixed_models


@pytest.fixture
def study(tmp_path):
    return LongStudy(tmp_path)


def numbers_of(comparison):
    return comparison.estimate, comparison.std_error, comparison.degrees_of_freedom


def tables_of(findings, small_groups=True):
    sections = model_sections(findings.plan, findings.evidence, small_groups)
    parts = [part for section in sections for part in section.parts if hasattr(part, "rows")]
    return {table.title: {first: rest for first, *rest in table.rows} for table in parts}


def test_the_whole_antidepressant_trial_gives_what_r_does(study, shared):
    """mmrm(CHANGE ~ GENDER + BASVAL * VISIT + THERAPY * VISIT + us(VISIT | PATIENT), vcov = "Kenward-Roger-Linear")"""
    rows = pd.read_csv(shared / "data/antidepressant/antidepressant.csv")
    study.trial = rows.rename(columns={"PATIENT": "id", "CHANGE": "change", "THERAPY": "arm"})
    study.external = study.trial.query("arm == 'PLACEBO'").assign(id=lambda table: -table.id)
    study.plan["trial"] |= {"treated": "DRUG", "control": "PLACEBO"}
    study.plan["model"] |= {"visit": "VISIT", "at": 7, "adjust": ["GENDER", "BASVAL"], "by_visit": ["BASVAL"]}
    estimate, std_error, degrees = numbers_of(study.run().comparisons.trial)
    assert (round(estimate, 6), round(std_error, 6), round(degrees, 3)) == (-2.828698, 1.118885, 150.705)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_sponsors_weights_and_a_single_arm_give_what_r_does(study, structure):
    study.external["weight"] = np.exp(-0.03 * (study.external.age - 43))
    study.plan |= {"single_arm": True, "weighting": {"column": "weight"}}
    study.plan["model"] |= {"covariance": structure, "at": 6}
    del study.plan["trial"]["control"]
    results, expected = study.run(), from_r(structure, "weighted jackknife").loc[6]
    assert results.comparisons.trial is None
    assert (results.borrowing.estimate, results.borrowing.std_error) == pytest.approx(
        (expected.estimate, expected.std_error), rel=1e-6
    )


def test_the_self_test_expects_what_r_gave_and_finds_it():
    for structure, expected in FROM_R.items():
        trial, external = (from_r(structure, quantity).loc[8] for quantity in ("difference", "jackknife"))
        assert expected == pytest.approx((*numbers_of(trial), external.estimate, external.std_error), rel=1e-8)
    assert [each.agrees for each in mixed_models()] == [True] * 15


def test_the_frozen_plan_gives_what_r_does():
    """mmrm(change ~ 0 + visit + visit:treated + visit:base + toep(visit | id), vcov = "Kenward-Roger-Linear")"""
    results = testtwice.run(testtwice.load_plan(ROOT / "tests/frozen/format_1_repeated.toml"))
    assert numbers_of(results.comparisons.trial) == pytest.approx((-6.15181132, 2.13460541, 53.5856374), rel=1e-6)


@settings(max_examples=4)
@given(seed=st.integers(0, 1000), structure=st.sampled_from(STRUCTURES))
def test_row_order_changes_nothing(tmp_path_factory, seed, structure):
    study = LongStudy(tmp_path_factory.mktemp("long"))
    study.rename_visits("Week 1", "Week 2", "Week 4", "Week 6", "Week 12")
    study.plan["weighting"] = {"covariates": ["age", "sex"]}
    study.plan["model"]["covariance"] = structure
    before = study.run()
    study.trial, study.external = (table.sample(frac=1, random_state=seed) for table in (study.trial, study.external))
    after = study.run()
    for test in ("trial", "external"):
        assert to_builtins(getattr(after.comparisons, test)) == pytest.approx(
            to_builtins(getattr(before.comparisons, test)), rel=1e-8
        )
    assert after.combined.p_value == pytest.approx(before.combined.p_value, rel=1e-8)


def test_matching_several_weights_and_benchmarks_fit_the_matched_controls(study):
    study.plan["matching"] = {"covariates": ["age", "baseline_score"], "benchmarks": True}
    study.plan["borrowing"] = {"weight": [0.25, 0.5]}
    matched = study.run()
    assert [each.omitted for each in matched.benchmarks] == [(), ("age",), ("baseline_score",)]
    study.external = study.external[study.external.id.isin([pair.external for pair in matched.matching.pairs])]
    del study.plan["matching"]
    assert numbers_of(study.run().comparisons.external) == pytest.approx(numbers_of(matched.comparisons.external))
    trial, external = matched.comparisons.trial.estimate, matched.comparisons.external.estimate
    assert [each.estimate for each in matched.by_weight] == pytest.approx(
        [0.25 * trial + 0.75 * external, 0.5 * trial + 0.5 * external]
    )


def test_the_reference_is_always_t(study):
    unasked = study.findings()
    study.plan["borrowing"] = {"reference": "t"}
    assert study.run().combined == unasked.results.combined
    study.plan["borrowing"] = {"weight": "all"}
    study.refused("borrowing.weight", "cannot take all weights at once")


@pytest.mark.parametrize("site_outside", [None, "elsewhere"])
def test_a_site_that_no_external_control_shares_adjusts_the_trial_alone(study, site_outside):
    before = study.run().comparisons
    study.trial["site"] = np.where(study.trial.id.astype(int) % 3, "north", "south")
    if site_outside:
        study.external["site"] = site_outside
    study.plan["model"]["adjust"].append("site")
    findings = study.findings()
    assert findings.results.comparisons.external == before.external
    assert findings.results.comparisons.trial != before.trial
    assert "covariate-trial-only" in {caution.kind for caution in findings.cautions}


def test_one_variance_for_all_visits_is_cautioned_only_where_it_understates_the_error(study):
    study.plan["model"]["covariance"] = "compound-symmetry"
    assert "standard error may be too small" in " ".join(study.run().warnings)
    study.plan["model"]["at"] = 1  # where the spread is least
    assert "standard error may be too small" not in " ".join(study.run().warnings)


def test_the_tables_give_rs_means_and_count_the_dropout(study):
    findings = study.findings()
    tables = tables_of(findings)
    for week in (1, 8):
        expected = (from_r("unstructured", name).loc[week] for name in ("treated", "control", "difference"))
        cells = [f"{each.estimate:.2f} ({each.std_error:.2f})".replace("-", "−") for each in expected]
        assert tables["The trial, by visit"][f"week {week}"][:3] == cells
    weeks = study.trial.query("arm == 'Placebo'").groupby("id").week
    dropout = {pattern: cells[1] for pattern, cells in tables["Patterns of dropout"].items()}
    assert dropout["Seen at every visit"].startswith(f"{(weeks.size() == 5).sum()} (")
    for week in (1, 2, 4, 6):
        assert dropout[f"Last seen at week {week}"].startswith(f"{(weeks.max() == week).sum()} (")
    seen = [mark.texts for mark in by_group(findings.plan, findings.evidence).figure.marks if hasattr(mark, "texts")]
    assert seen[2] == list(map(str, study.external.groupby("week").size()))


def test_a_mean_of_a_few_subjects_is_withheld_unless_small_groups_may_be_shown(study):
    at_week_4 = study.external.index[study.external.week == 4]
    study.external = study.external.drop(at_week_4[4:]).query("week != 2")
    findings = study.findings()
    shown, withheld = (tables_of(findings, small)["Against the external controls, by visit"] for small in (True, False))
    assert (shown["week 2"][1], withheld["week 4"][1:3]) == ("–", ["–", "–"])
    assert shown["week 4"][1] != "–"
    assert by_group(findings.plan, findings.evidence, small_groups=False).withheld
    assert "None of the external controls has an outcome at week 2." in " ".join(findings.results.warnings)


def test_a_single_arms_report_speaks_of_one_fit(study, tmp_path):
    study.plan["single_arm"] = True
    del study.plan["trial"]["control"]
    assert cli.run_command([str(study.write()), "--pdf", str(tmp_path / "single.pdf")]) == 0
    text = pdf_text(tmp_path / "single.pdf")
    for words in ("at week 8", "missing at random", "Patterns of dropout", "Student's t"):
        assert words in text
    assert "Kenward" not in text


def test_adams_names_suggest_the_whole_model_in_place_of_one_visit(study):
    for source in ("trial", "external"):
        study.plan[source]["where"] = [{"column": "AVISIT", "in": ["Week 8"]}, {"column": "SEX", "in": ["F"]}]
    study.plan["model"] = {"type": "repeated"}
    draft = testtwice.load_plan(study.write())
    plan = reduce(accept, suggestions(draft, ["AVISIT", "AVISITN", "BASE", "ABLFL", "DTYPE"], None), draft)
    assert (plan.model.visit, plan.model.adjust, plan.model.by_visit) == ("AVISITN", ("BASE",), ("BASE",))
    assert plan.trial.where == (Filter("SEX", ("F",)), Filter("ABLFL", not_in=("Y",)))
    assert plan.external[0].where == (Filter("SEX", ("F",)),)
    assert {source.imputed for source in plan.sources.values()} == {"missing"}


def test_fitting_shows_progress_and_can_be_cancelled(study):
    def cancel_the_second_fit(doing, fraction):
        if doing == "Fitting the mixed model against the external controls":
            raise CancelledError

    with pytest.raises(CancelledError):
        analyse(testtwice.load_plan(study.write()), cancel_the_second_fit)


def test_a_tested_visit_that_a_group_lacks_is_refused(study):
    study.plan["model"]["at"] = 12
    study.refused("model.at", "no outcome where week is “12”", "“6” or “8”")
    study.plan["model"]["at"] = 8
    study.external = study.external.query("week != 8")
    study.refused("model.at", "None of the external controls has an outcome at week 8", "such as week 6")
    study.trial = study.trial.query("week != 8 or arm != 'Placebo'")
    study.refused("model.at", "None of the trial controls")


def test_two_visits_never_seen_together_are_refused_for_an_unstructured_covariance(study):
    study.trial = study.trial[study.trial.week != np.where(study.trial.id.astype(int) % 2, 2, 6)]
    study.refused("model.visits", "nobody was seen at both week 2 and week 6", "Toeplitz or compound symmetry")
    study.plan["model"]["covariance"] = "toeplitz"
    assert study.run().groups.treated.n == 100


def test_more_visits_than_the_data_can_bear_are_refused(study):
    complete = study.trial.groupby("id").filter(lambda rows: len(rows) == 5)
    study.trial = complete.groupby("arm").head(15)
    study.refused("model.visits", "5 visits are more than the data can bear", "6 subjects")


def test_a_fit_that_does_not_converge_is_refused_and_the_structure_is_never_changed(study):
    week_1 = study.trial.query("week == 1")
    study.trial = pd.concat([study.trial, week_1.assign(week=3, change=2 * week_1.change)])
    study.refused("model.covariance", "does not converge with an unstructured", "Toeplitz or compound symmetry")


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("outcome", ["change", "score"])
def test_a_baseline_visit_is_refused_under_every_structure(study, structure, outcome):
    rows = pd.concat([study.trial.query("week == 1").assign(week=0, change=0), study.trial])
    study.trial = rows.assign(score=rows.baseline_score + rows.change)
    study.plan["trial"]["outcome"] = outcome
    study.plan["model"]["covariance"] = structure
    study.refused("model.visits", "At week 0", "Leave that visit out")


def test_a_covariate_that_stands_for_the_arm_is_refused(study):
    study.trial["dose"] = np.where(study.trial.arm == "Placebo", 0, 20)
    study.plan["model"]["adjust"].append("dose")
    study.refused("model.adjust", "tell the treated from the trial controls")


def test_a_slope_by_visit_needs_its_covariate_and_other_models_refuse_these_settings(study):
    study.plan["model"]["by_visit"] = ["age"]
    study.refused("model.by_visit", "“age” is not adjusted for")
    study.trial, study.external = study.trial.query("week == 8"), study.external.query("week == 8")
    study.plan["model"] = {"at": 8}
    study.refused("model.at", "belongs to a repeated outcome")
