"""Benchmarks, ties and the sponsor's match, from a plan."""

import pandas as pd
import pytest

import testtwice
from support.studies import ROOT, pdf_text
from testtwice.analysis.road import analyse
from testtwice.display.shapes import Table
from testtwice.exhibits.exporting import table_csv
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.report.document import report_pdf


def test_a_benchmark_is_the_control_gap_of_the_plan_without_the_covariate(study):
    study.plan["hypothesis"]["better"] = "lower"
    study.plan["matching"] = {"covariates": ["age"]}
    expected = study.run().control_gap
    study.plan["matching"] = {"covariates": ["age", "sex"], "exact": ["sex"], "benchmarks": True}
    findings = study.findings()
    whole, _, without_sex = findings.results.benchmarks
    assert (whole.omitted, whole.bias) == ((), findings.results.control_gap.estimate)
    assert (without_sex.omitted, without_sex.bias, without_sex.interval) == (
        ("sex",),
        expected.estimate,
        expected.interval,
    )

    shown = sensitivity(findings)
    gap, *benchmarks = ((row.low, row.high) for row in shown.p_values.beneath.rows)
    assert (gap, expected.interval in benchmarks) == (whole.interval, True)
    assert "forfeits the guarantee" in " ".join(shown.verdict.notes)


def test_ties_flip_the_verdict_in_the_known_case_and_leave_the_match_alone(shared):
    results = testtwice.run(testtwice.load_plan(shared / "cases/import_rename_recode.toml"))
    assert len(results.ties.verdicts) > 1
    assert results.ties.combined_p_value[0] < 0.025 < results.ties.combined_p_value[1]
    assert results.ties.external_mean[0] <= results.groups.external.mean <= results.ties.external_mean[1]
    assert "equally good matches" in results.warnings[0]


def test_the_range_over_ties_is_that_of_the_two_possible_matches(study):
    study.trial["age"], study.external["age"] = range(40), [*range(0, 40, 2), 0, *range(100, 139)]
    study.plan["matching"] = {"covariates": ["age"], "caliper": 0}
    outcomes = study.external["change"]
    means = sorted((outcomes[1:20].sum() + outcomes[twin]) / 20 for twin in (0, 20))
    assert study.run().ties.external_mean == pytest.approx(means)
    study.external.loc[20, "age"] = 99
    assert study.run().ties is None


@pytest.fixture
def paired(study):
    """The sponsor took the first twenty of the pool."""
    study.own = study.run()
    study.pairs = pd.DataFrame({"case": study.trial["id"][::2].tolist(), "control": study.external["id"][:20].tolist()})
    study.plan["matching"]["sponsor"] = {"file": "pairs.csv", "treated": "case", "external": "control"}
    write = study.write
    study.write = lambda: study.pairs.to_csv(study.folder / "pairs.csv", index=False) or write()
    return study


def test_the_sponsors_pairs_give_the_results_and_the_optimal_match_stands_beside_them(paired):
    findings = paired.findings()
    results, theirs = findings.results, paired.external[:20]
    assert results.groups.external.mean == pytest.approx(theirs["change"].mean())
    assert results.matching.balance[0].matched_mean == pytest.approx(theirs["age"].mean())
    assert results.matching.total_distance > paired.own.matching.total_distance
    assert (results.own_match.combined, results.own_match.matching) == (paired.own.combined, paired.own.matching)
    assert results.inputs[-1].name == "pairs.csv"
    assert "The optimal match shares" in pdf_text(report_pdf(findings))

    paired.external["MATCHFL"] = ["Y"] * 20 + ["N"] * 20 + [""] * 20
    paired.plan["matching"]["sponsor"] = {"flag": "MATCHFL"}
    flagged = paired.run()
    assert (flagged.combined, flagged.matching.balance) == (results.combined, results.matching.balance)
    assert (flagged.matching.pairs, flagged.matching.total_distance) == ((), None)
    paired.put("external", 30, "MATCHFL", "maybe")
    paired.refused("matching.sponsor.flag", "“maybe” in row 30")


@pytest.mark.parametrize(
    ("column", "value", "key", "words"),
    [
        ("control", "E001", "external", "more than once: “E001”"),
        ("control", "E999", "external", "“E999”, in row 5 (line 6) of pairs.csv, is not in the pool"),
        ("case", "5", "treated", "is not in the trial"),
    ],
)
def test_a_control_used_twice_or_an_unknown_id_is_refused(paired, column, value, key, words):
    paired.put("pairs", 5, column, value)
    paired.refused(f"matching.sponsor.{key}", words)


def test_a_sponsors_control_who_is_left_out_here_is_flagged(paired):
    paired.put("external", 3, "change", "")
    results = paired.run()
    assert results.groups.external.n == 19
    assert any("name 1 external subject" in warning for warning in results.warnings)
    assert any("leave 1 treated subject without a control" in warning for warning in results.warnings)


def test_the_sponsors_match_stands_alone_where_the_pool_is_too_small_for_another(paired):
    paired.external, paired.pairs = paired.external[:12], paired.pairs[:12]
    results = paired.run()
    assert (results.groups.external.n, results.own_match) == (12, None)
    assert any(each.label == "The optimal match" and "too few" in each.reason for each in results.variants)


def test_an_exported_cell_that_looks_like_a_formula_stays_text():
    table = Table("", ("Id", "Distance"), (("=1+1", "−1,234.5"),))
    assert table_csv(table).decode("utf-8-sig").splitlines() == ["Id,Distance", "'=1+1,-1234.5"]


def test_a_frozen_plan_with_every_matching_key_still_runs():
    results = analyse(testtwice.load_plan(ROOT / "tests/frozen/format_1_matching.toml"), hold=False).results
    assert [(pair.treated, pair.external) for pair in results.matching.pairs] == [("1", "a"), ("2", "c")]
    assert results.groups.external.mean == 5.5  # of 2 and 9
    assert [each.omitted for each in results.benchmarks] == [(), ("bmi",), ("bmi", "size")]
