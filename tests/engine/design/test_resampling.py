"""The vectorised simulations against plain loops over the analysis."""

import os
import subprocess
import sys

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from support.studies import pdf_text
from testtwice.design.replicates import DecisionRule, many_tests
from testtwice.inference import tests as inference
from testtwice.outcomes.means.plain import plain_means
from testtwice.report.document import report_pdf
from testtwice.results.analysis import Group, Groups
from testtwice.scales.effect import BenefitScale


def summary(values):
    return Group(len(values), values.mean(), values.std(ddof=1))


def one_by_one(groups, scale, weight):
    return inference.Tests.of(plain_means(Groups(*groups)), scale, (weight,), 0.025)


def agrees(rate, share, among):
    return abs(rate.rate - share) < 3.5 * np.sqrt(
        rate.monte_carlo_error**2 + max(rate.rate * (1 - rate.rate), 0.002) / among
    )


@given(
    st.integers(0, 999),
    st.sampled_from([((0.3,), "normal"), ((0.2, 0.7), "t"), ("all", "normal"), ("proportional", "t")]),
)
def test_a_batch_decides_as_the_analysis_does(seed, chosen):
    (weights, reference), generator = chosen, np.random.default_rng(seed)
    sizes, means, sds = (
        generator.integers(4, 40, (3, 12)),
        generator.normal([[0.6], [0], [0]], 0.2, (3, 12)),
        generator.uniform(0.5, 1.5, (3, 12)),
    )
    decided = many_tests(DecisionRule(-0.1, 0.025, weights, reference), sizes.astype(float), means, sds**2).decisions(
        0.15
    )
    for index, study in enumerate(zip(sizes.T.tolist(), means.T, sds.T, strict=True)):
        groups = Groups(*map(Group, *study))
        listed = (groups.control.n / (groups.control.n + groups.external.n),) if isinstance(weights, str) else weights
        tests = inference.Tests.of(
            plain_means(groups), BenefitScale(1, -0.1), listed, 0.025, reference, weights == "all"
        )
        expected = tests.rct_only().reject, tests.borrowing(0.15).reject, tests.combined(0.15).reject
        assert tuple(decided[test][index] for test in ("rct_only", "borrowing", "combined")) == expected


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_calibration_on_skewed_data_agrees_with_a_loop(study, better, sign):
    del study.plan["matching"]
    study.trial["change"] = np.where(
        study.trial["arm"] == "Drug", np.exp(study.trial["change"] / 1.5), study.trial["change"] / 4
    )
    study.plan |= {
        "hypothesis": {"better": better, "kind": "non-inferiority", "margin": 0.5},
        "borrowing": {"bias_bound": 0.3},
        "calibration": {"replicates": 40_000},
    }
    found, generator = study.run().calibration, np.random.default_rng(0)
    groups = [
        study.trial["change"][0::2].to_numpy(),
        study.trial["change"][1::2].to_numpy(),
        study.external["change"].to_numpy(),
    ]
    groups = [values - values.mean() + sign * shift for values, shift in zip(groups, (-0.5, 0, -0.3), strict=True)]
    rejected = [
        one_by_one(
            [summary(generator.choice(values, len(values))) for values in groups], BenefitScale(sign, -0.5), 0.25
        ).verdict(0.3)
        in ("robust", "depends-on-bias")
        for _ in range(2000)
    ]
    assert agrees(found.combined, np.mean(rejected), len(rejected))
    assert (found.combined.rate > 0.04) == (better == "lower")  # skew hurts in one direction only


def test_calibration_of_rare_events_agrees_with_enumeration(study):
    counts = {"treated": {"n": 50, "events": 9}, "control": {"n": 25, "events": 5}, "external": {"n": 75, "events": 9}}
    study.plan = {
        "summary": counts,
        "model": {"type": "continuous"},
        "hypothesis": {"better": "lower"},
        "borrowing": {"bias_bound": 0.1},
        "calibration": {"replicates": 200_000},
    }
    treated, control, external = np.meshgrid(*(np.arange(n + 1) / n for n in (50, 25, 75)), indexing="ij")
    chance = (
        stats.binom.pmf((treated * 50).round(), 50, 0.2)
        * stats.binom.pmf((control * 25).round(), 25, 0.2)
        * stats.binom.pmf((external * 75).round(), 75, 0.3)
    )
    variance = (
        treated * (1 - treated) / 49 + control * (1 - control) / 24 / 16 + external * (1 - external) / 74 * 9 / 16
    )
    benefit = control / 4 + 0.75 * external - treated - 0.075
    assert agrees(study.run().calibration.borrowing, chance[benefit >= 1.959964 * np.sqrt(variance)].sum(), np.inf)
    study.plan["borrowing"]["bias_bound"] = 0.9
    study.refused("calibration", "1.1", "from 0 to 1")


def test_subsampling_agrees_with_a_loop(study):
    study.trial["change"] -= 1.5 * (study.trial["arm"] == "Drug")
    study.plan |= {
        "hypothesis": {"better": "lower"},
        "borrowing": {"reference": "normal"},
        "subsampling": {"size": 30, "replicates": 30_000, "bounds": [0.2]},
    }
    study.plan["matching"]["ratio"] = 2
    results, generator, verdicts = study.run(), np.random.default_rng(0), []
    trial, pool = (table.set_index("id")["change"] for table in (study.trial, study.external))
    treated, control = trial[0::2], trial[1::2].to_numpy()
    partners = np.array(
        [[pool[pair.external] for pair in results.matching.pairs if pair.treated == name] for name in treated.index]
    )
    while len(verdicts) < 2500:
        if 2 <= (count := generator.binomial(30, 0.8)) <= 28:
            drawn = generator.integers(20, size=count)
            groups = treated.to_numpy()[drawn], generator.choice(control, 30 - count), partners[drawn].ravel()
            tests = one_by_one(map(summary, groups), BenefitScale(-1, 0), (30 - count) / (30 + count))
            verdicts.append((tests.rct_only().reject, tests.verdict(0.2) == "robust", tests.p_value(0.2) <= 0.025))
    alone, robust, combined = np.array(verdicts).T
    found, at_risk = results.subsampling, alone & ~robust
    (at,) = found.along_bounds
    assert 0.2 < found.rct_only.rate < 0.8
    for rate, outcomes in (
        (found.rct_only, alone),
        (found.at_risk, at_risk),
        (at.combined, combined),
        (at.rescued, combined[~alone]),
        (at.kept, combined[at_risk]),
    ):
        assert agrees(rate, outcomes.mean(), len(outcomes))


def test_a_seed_gives_one_result_whatever_the_cores_or_the_row_order(study):
    study.plan |= {
        "calibration": {"seed": 3},
        "subsampling": {"seed": 4},
        "power": {"true_effect": 1, "simulation": {"seed": 5}},
    }
    findings = study.findings()
    results = findings.results
    command = [sys.executable, "-m", "testtwice_desktop", "run", study.write(), "--json", "-"]
    assert (
        subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, encoding="utf-8")
        == results.to_json()
    )
    study.trial, study.external = study.trial[::-1], study.external[::-1]
    again = study.run()
    assert (again.calibration, again.subsampling, again.design) == (
        results.calibration,
        results.subsampling,
        results.design,
    )
    study.plan["calibration"]["seed"] = 4
    assert study.run().calibration.combined != results.calibration.combined
    assert results.design.assumed.sd == tuple(group.sd for group in msgspec.structs.astuple(results.groups))
    text = pdf_text(report_pdf(findings))
    for words in (
        "Extension: the calibration check",
        "10,000 replicates, seed 3",
        "1,000 replicates, seed 4",
        "Power under stated",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"subsampling": {"treated_share": 0.99}}, "subsampling.treated_share", "two subjects or more"),
        ({"subsampling": {"bounds": [0.1] * 51}}, "subsampling.bounds", "at most 50"),
        ({"subsampling": {"replicates": 10**7, "size": 1000}}, "subsampling.replicates", "at most 2,000,000"),
        ({"calibration": {"replicates": 10**8}}, "calibration.replicates", "10,000,000"),
        ({"borrowing": {"grid": [-1]}}, "borrowing.grid", "0 or more"),
    ],
)
def test_too_much_is_refused(study, change, key, words):
    study.plan |= change
    study.refused(key, words)


def test_without_pairs_or_subjects_it_says_why_it_cannot_run(study):
    del study.plan["matching"]
    study.plan["subsampling"] = {}
    study.refused("subsampling", "needs pairs")
    group = {"n": 50, "mean": 0, "sd": 1}
    study.plan = {
        "summary": dict.fromkeys(("treated", "control", "external"), group),
        "hypothesis": {"better": "higher"},
        "calibration": {},
    }
    study.refused("calibration", "resamples subjects")
