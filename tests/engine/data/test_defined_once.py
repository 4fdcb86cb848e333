"""The population, time zero, the clock, subgroups, visit windows and missing outcomes that count."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import testtwice
from support.studies import ROOT
from testtwice.analysis.road import analyse
from testtwice.core.errors import InputError
from testtwice.data.questions.answers import with_edits
from testtwice.outcomes.hazard_ratio.cox import drift_tests, fit_cox
from testtwice.outcomes.hazard_ratio.exhibits import median_time
from testtwice.outcomes.kaplan_meier import KaplanMeier
from testtwice.plan.schema import (
    External,
    Filter,
    Hypothesis,
    ModelSettings,
    Plan,
    Population,
    Trial,
    VisitWindow,
    Weighting,
)
from testtwice_resources import EXAMPLES

EXAMPLE = EXAMPLES["Lines of therapy and late entry"]


def example(*edits):
    return with_edits(testtwice.load_plan(EXAMPLE), (("weighting", None), *edits))


def evidence_of(plan):
    return analyse(plan, variants=False).evidence


def test_the_ineligible_are_never_missing_and_a_subgroup_cannot_move_time_zero():
    rows = pd.read_csv(EXAMPLE.with_name("simulated_bladder_registry.csv"))
    first = rows[rows.LINE.between(2, 3) & (rows.ECOG <= 1)].groupby("patient").first()
    flow = evidence_of(example()).provenance.flow[-1]
    assert (flow.read, flow.missing_outcome, flow.analysed) == (rows.patient.nunique(), 0, len(first))
    assert sum(each.count for each in flow.left_out) == flow.read - flow.analysed
    # Everyone's first eligible line is the second, so nobody is left at the third.
    with pytest.raises(InputError, match="leaves nobody"):
        evidence_of(example(("external.0.subgroup", (Filter("LINE", (3,)),))))
    old = evidence_of(example(("external.0.subgroup", (Filter("AGE", min=70),)))).provenance.flow[-1]
    assert (old.analysed, old.missing_outcome) == ((first.AGE >= 70).sum(), 0)


def test_a_frozen_plan_keeps_its_subjects_and_says_what_was_found():
    plan = testtwice.load_plan(ROOT / "tests/frozen/format_1_defined_once.toml")
    evidence = evidence_of(plan)
    rows = pd.read_csv(plan.trial.file).query("BRAIN == 'N' and AGE >= 50 and TRT01P == 'New drug'")
    months = rows.WEEKS * 7 / 30.4375
    trial, registry = evidence.provenance.sources
    assert trial.longest_follow_up["treated"] == pytest.approx(months.max())
    assert (registry.unchecked, registry.index.take, registry.time_unit) == (("BRAIN",), "random", "months")
    # Nobody in the trial is censored before a year, so its curve is the plain share.
    assert evidence.estimates.fit.estimates[0] == pytest.approx((months[months > 1] > 12).mean())


@pytest.mark.parametrize(
    ("edit", "key", "words"),
    [
        (("model.landmark", 500.0), "model.landmark", "leaves nobody"),
        (("model.follow_up", -1.0), "model.follow_up", "above 0"),
        (("trial.unit", "days"), "trial.unit", "AVALU says"),
        (("external.0.entry", "AGE"), "external.0.entry", "does not hold dates"),
        (("external.0.event", None), "external.0.event", "marks an event"),
        (("external.0.event", Filter("status", ("Alive",))), "external.0.event", "wrong way round"),
        (("trial.event", Filter("CNSR", (1,))), "trial.event", "wrong way round"),
        (("trial.missing_as", 0), "trial.missing_as", "binary"),
        (("weighting", Weighting(("AGE", "AVAL"))), "weighting.covariates", "outcome"),
    ],
)
def test_bad_input_is_refused_at_its_cell(edit, key, words):
    with pytest.raises(InputError) as refused:
        analyse(example(edit), variants=False)
    assert any(each.key == key and words in each.message for each in refused.value.problems), refused.value


def test_the_landmark_that_a_refusal_names_does_do(tmp_path):
    rows = pd.read_csv(EXAMPLE.with_name("simulated_bladder_registry.csv"))
    rows[rows.sequenced > rows.line_start].to_csv(tmp_path / "late.csv", index=False)
    edits = ("external.0.file", str(tmp_path / "late.csv")), ("model.measure", None), ("model.horizon", 12.0)
    plan = example(*edits, ("borrowing.bias_ratio", None))
    with pytest.raises(InputError, match="earliest landmark") as refused:
        evidence_of(plan)
    landmark = float(refused.value.messages.split("would do is ")[1].split(". ")[0])
    evidence_of(with_edits(plan, (("model.landmark", landmark),)))
    with pytest.raises(InputError, match="earliest landmark"):
        evidence_of(with_edits(plan, (("model.landmark", 0.97 * landmark),)))


def long_study(folder, model, **external):
    """Forty subjects at weeks 4 and 8. The registry has the same values on days near them, and others further off."""
    generator = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"id": f"S{n}", "arm": "AB"[n % 2], "visit": f"Week {week}", "day": 7 * week + n % 3, "score": n + week}
        for n in range(40)
        for week in (4, 8)
    ).assign(y=generator.normal(size=80).round(2), good=generator.integers(0, 2, 80))
    rows.drop(index=[1, 3, 5]).to_csv(folder / "trial.csv", index=False)
    registry = rows.assign(id="R" + rows.id, y=rows.y[::-1].to_numpy()).drop(columns="arm")
    registry.to_csv(folder / "visits.csv", index=False)
    pd.concat([registry.assign(day=registry.day - 9, y=5.0), registry]).drop(columns="visit").to_csv(
        folder / "days.csv", index=False
    )
    return Plan(
        trial=Trial(str(folder / "trial.csv"), id="id", outcome="y", arm="arm", treated="A", control="B"),
        external=(External(str(folder / "visits.csv"), id="id", outcome="y", **external),),
        hypothesis=Hypothesis("higher"),
        model=model,
    ), rows


def test_windows_take_the_nearest_record_and_give_what_named_visits_give(tmp_path):
    plan, _ = long_study(tmp_path, ModelSettings("repeated", visit="visit", at="Week 8"))
    windows = VisitWindow("Week 4", 28, 15, 42), VisitWindow("Week 8", 56, 43, 70)
    edits = ("external.0.file", str(tmp_path / "days.csv")), ("external.0.day", "day"), ("model.windows", windows)
    by_days = with_edits(plan, edits)
    assert evidence_of(by_days).estimates.fit.estimates == pytest.approx(evidence_of(plan).estimates.fit.estimates)
    with pytest.raises(InputError, match="overlap"):
        evidence_of(with_edits(by_days, (("model.windows.0.max", 43),)))


def test_in_long_data_a_criterion_and_a_subgroup_are_about_the_baseline_value(tmp_path):
    plan, _ = long_study(tmp_path, ModelSettings("repeated", visit="visit", at="Week 8"))
    rule = (Filter("score", max=33),)  # which subjects 26 to 29 meet at week 4 alone
    for edit in (("population", Population(rule)), ("external.0.subgroup", rule)):
        external = evidence_of(with_edits(plan, (edit,))).provenance.sources[1]
        assert (external.subjects, external.missing, external.seen_at) == (30, 0, {"Week 4": 1, "Week 8": 1})


@pytest.mark.parametrize("counts_as", [0, 1])
def test_a_subject_with_no_record_counts_as_the_plan_says(tmp_path, counts_as):
    last = (Filter("visit", ("Week 8",)),)
    plan, rows = long_study(tmp_path, ModelSettings("binary"), where=last)
    edits = ("trial.outcome", "good"), ("external.0.outcome", "good"), ("trial.where", last)
    evidence = evidence_of(with_edits(plan, (*edits, ("trial.missing_as", counts_as))))
    seen = rows.drop(index=[1, 3, 5]).query("visit == 'Week 8' and arm == 'A'")
    assert (evidence.groups.treated.n, evidence.groups.treated.events) == (20, seen.good.sum() + 2 * counts_as)
    assert [(each.missing_filled, each.missing_outcome) for each in evidence.provenance.flow[:2]] == [(2, 0), (1, 0)]
    assert f"Counted as {counts_as}: 3 missing outcomes." in str(evidence.provenance.preparation[-1])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_late_entry_agrees_with_r_under_strata_weights_and_ties(tmp_path):
    generator = np.random.default_rng(5)
    times, columns = generator.integers(1, 40, 300).astype(float), generator.normal(size=(2, 300))
    entries = np.floor(times * generator.uniform(-1, 1, 300)).clip(-1)
    events, weights, strata = generator.random(300) < 0.7, generator.uniform(0.3, 2, 300), generator.integers(0, 3, 300)
    np.savetxt(tmp_path / "d", np.column_stack([entries, times, events, weights, strata, *columns]))
    lines = """library(survival); d <- read.table("d", col.names = c("e", "t", "y", "w", "s", "a", "b")); d$id <- 1:300
    fit <- coxph(Surv(e, t, y) ~ a + b + strata(s), d, weights = w, id = id, robust = TRUE)
    plain <- cox.zph(coxph(Surv(e, t, y) ~ a + b + strata(s), d))$table[1, 1]
    curve <- survfit(Surv(e, t, y) ~ 1, d, weights = w, id = id, robust = TRUE); at <- summary(curve, times = 20)
    cat(format(c(coef(fit), sqrt(diag(fit$var)), plain, at$surv, at$std.err,
      unlist(quantile(curve, 0.5))), digits = 12))"""
    (tmp_path / "lines.R").write_text(lines)
    expected = list(map(float, subprocess.check_output(["Rscript", "lines.R"], cwd=tmp_path).split()))
    fit = fit_cox(times, events, columns, weights, strata, entries=entries)
    plain = fit_cox(times, events, columns, np.ones(300), strata, entries=entries)
    (drift,) = drift_tests(plain, times, events, [np.array([0])], entries)
    rate, size = KaplanMeier(times, events, weights, entries).rate(20)
    median = median_time(KaplanMeier(times, events, weights, entries))
    found = *fit.coefficients, *fit.robust_errors, drift.chi_squared, rate, (rate * (1 - rate) / size) ** 0.5
    assert [*found, median.time, *median.log_limits] == pytest.approx(expected, rel=1e-6)


def test_times_with_no_stated_unit_beside_dates_are_warned_of():
    plan = with_edits(testtwice.load_plan(ROOT / "tests/frozen/format_1_defined_once.toml"), (("trial.unit", None),))
    cautions = analyse(plan, hold=False, variants=False).cautions
    assert [each.key for each in cautions if each.kind == "unit-assumed"] == ["trial.unit"]
