"""Challenges against one whole analysis, and against R: python tests/benchmarks/challenges.py [RSCRIPT]

RSCRIPT is an Rscript that has survival; without it those rows are left out. Times are CPU seconds.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from harness import measure

import testtwice
from testtwice.analysis.road import analyse
from testtwice.analysis.workspace import Workspace
from testtwice.outcomes.repeated.mmrm import Measurements, Mmrm
from testtwice.outcomes.repeated.reference_based import moves_of
from testtwice.report.document import report_pdf

COVARIATES = ["age", "sex", "ecog", "lines", "albumin", "stage"]
PLAN = {
    "format": 1,
    "trial": {"file": "trial.csv", "id": "id", "outcome": "months", "arm": "arm", "treated": 1, "control": 0},
    "external": {"file": "pool.csv", "id": "id", "outcome": "months"},
    "weighting": {"covariates": COVARIATES},
    "hypothesis": {"better": "higher"},
    "model": {"type": "time-to-event", "measure": "hazard-ratio", "event": "died"},
    # With the seven that run unasked, 30.
    "challenges": {"subgroups": ["sex", "ecog", "lines", "stage"], "split_external": ["site"], "landmarks": [1, 2, 3]},
}


def write_study(folder):
    """500 treated, 250 controls and a pool of 20,000."""
    generator = np.random.default_rng(0)
    for name, count, apart in (("trial", 750, 0.0), ("pool", 20_000, 0.3)):
        table = pd.DataFrame({"id": [f"{name}{number}" for number in range(count)]})
        table["age"], table["albumin"] = (
            generator.normal(mean + apart * sd, sd, count).round(1) for mean, sd in ((60, 9), (40, 4))
        )
        for column, levels in (("sex", 2), ("ecog", 2), ("lines", 4), ("stage", 4), ("site", 8)):
            table[column] = generator.integers(0, levels, count)
        treated = (np.arange(count) < 500) & (name == "trial")
        failure = generator.exponential(14, count) * np.exp(0.3 * treated - 0.02 * (table.age - 60) - 0.3 * table.ecog)
        followed = generator.uniform(12, 40, count)
        table["months"], table["died"] = (
            np.minimum(failure, followed).round(2) + 0.01,
            (failure <= followed).astype(int),
        )
        (table.assign(arm=treated.astype(int)) if name == "trial" else table).to_csv(
            folder / f"{name}.csv", index=False
        )
    (folder / "plan.toml").write_text(tomli_w.dumps(PLAN))


def review(folder):
    """Seconds for the analysis from its files, for the challenges after it, and for the report."""
    plan = testtwice.load_plan(folder / "plan.toml")
    analyse(plan, variants=False)  # so that nothing is left to import

    def work():
        workspace, times = Workspace(), [time.process_time()]
        for variants in (False, True):
            findings = analyse(plan, workspace=workspace, variants=variants)
            times.append(time.process_time())
        report_pdf(findings)
        assert sum(each.results is not None for each in findings.results.variants) == 30
        return *np.diff([*times, time.process_time()]), findings.results.comparisons.external.std_error

    return work


def dropout_rules():
    """The three rules' time, over that of the trial's own fit, for 300 subjects at 5 visits."""
    generator = np.random.default_rng(0)
    covariates, treated = generator.normal(size=(300, 2)), np.arange(300) < 150
    outcomes = covariates[:, :1] + generator.normal(size=(300, 5)).cumsum(axis=1)
    outcomes[:, 1:][np.logical_or.accumulate(generator.random((300, 4)) < 0.08, axis=1)] = np.nan
    data = Measurements(outcomes, treated, covariates, np.array([True, False]), np.ones(300))

    def work():
        times = [time.process_time()]
        for _ in range(20):
            model = Mmrm(data, "unstructured")
            effects = model.model_based().difference.estimates
        times.append(time.process_time())
        for _ in range(20):
            moves_of(~np.isnan(outcomes[treated]), 4, effects, model.covariance, covariates)
        return (time.process_time() - times[1]) / (times[1] - times[0])

    return work


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_study(Path(scratch))
        ours, rules = measure((review, Path(scratch)), (dropout_rules,), repeats=3)
        one, challenges, report, std_error = ours.value
        print("| What | Ratio |\n|---|---|")
        print(f"| 30 challenges ({challenges:.2f} s), over one whole analysis ({one:.2f} s) | {challenges / one:.1f} |")
        print(f"| The three rules for dropouts, over one fit of the mixed model | {rules.value:.2f} |")
        if len(sys.argv) > 1:
            printed = subprocess.check_output(
                [sys.argv[1], Path(__file__).with_name("challenges.R"), scratch], text=True
            )
            theirs, their_challenges, their_error = map(float, printed.split())
            assert abs(their_error / std_error - 1) < 1e-5
            loop, whole = their_challenges / challenges, (theirs + their_challenges) / (one + challenges + report)
            print(f"| The same loop in R ({their_challenges:.1f} s), over the 30 challenges | {loop:.1f} |")
            print(f"| All R's fits, over the whole review with its PDF ({report:.2f} s for that) | {whole:.1f} |")
