"""False claims under the default settings: python tests/benchmarks/false_claims.py [REPLICATES]

The treatment does nothing. Two normal covariates each move the outcome by 0.5 on the model's scale (0.3 for counts),
and the pool is shifted on both. The controls are weighted by propensity. A trial that is refused makes no claim.
Times are exponential, and about a sixth of the treated are censored. The hazard ratio's rate falls as more are.
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec.structs import replace
from scipy.special import expit
from threadpoolctl import threadpool_limits

from testtwice.analysis.conclusion import Tester
from testtwice.analysis.workspace import Workspace
from testtwice.core.errors import InputError
from testtwice.core.progress import unwatched
from testtwice.plan.schema import External, Hypothesis, ModelSettings, Plan, Trial, Weighting

COVARIATES = ("x1", "x2")
# The groups' sizes, the pool's shift in SDs, and the share who lack the first covariate on each side.
DESIGNS = [((40, 20, 120), 0.5, 0), ((40, 20, 120), 1.0, 0), ((150, 75, 400), 1.0, 0), ((150, 75, 400), 0.5, 0.3)]
TIME = {"type": "time-to-event", "event": "died"}
MODELS = {
    "Means": ("y", ModelSettings()),
    "Adjusted means": ("y", ModelSettings(adjust=COVARIATES)),
    "Difference in rates": ("response", ModelSettings("binary")),
    "Restricted mean": ("time", ModelSettings(**TIME, horizon=1)),
    "Survival at a time": ("time", ModelSettings(**TIME, horizon=1, measure="survival")),
    "Hazard ratio": ("time", ModelSettings(**TIME, measure="hazard-ratio")),
    "Odds ratio": ("response", ModelSettings("binary", measure="odds-ratio")),
    "Risk ratio": ("response", ModelSettings("binary", measure="risk-ratio")),
    "Rate ratio": ("count", ModelSettings("count")),
    "Mixed model, with dropout at random": ("change", ModelSettings("repeated", visit="visit", at=3)),
}


def write_trial(folder, generator, sizes, shift, gaps):
    group = np.repeat([0, 1, 2], sizes)
    count, x = len(group), generator.normal(shift * (group == 2), 1, (2, len(group)))
    risk = 0.5 * x.sum(axis=0)
    failure, censoring = generator.exponential(np.exp(-risk)), generator.uniform(1, 4, count)
    subjects = pd.DataFrame(
        {
            "id": np.arange(count),
            "arm": np.array(["drug", "placebo", "none"])[group],
            "x1": np.where(generator.random(count) < gaps, np.nan, x[0]),
            "x2": x[1],
            "y": risk + generator.normal(size=count),
            "response": (generator.random(count) < expit(risk - 0.62)).astype(int),
            "time": np.minimum(failure, censoring),
            "died": (failure <= censoring).astype(int),
            "count": generator.poisson(generator.gamma(2, np.exp(0.6 * risk))),
        }
    )
    courses = risk[:, None] + generator.normal(size=(count, 3)).cumsum(axis=1) / 3**0.5
    leaves = generator.random((count, 2)) < expit(-2.2 + 0.5 * courses[:, :2])  # by the outcome last seen
    courses[:, 1:][np.logical_or.accumulate(leaves, axis=1)] = np.nan
    visits = pd.concat(
        subjects[["id", "arm", *COVARIATES]].assign(visit=at + 1, change=courses[:, at]) for at in range(3)
    )
    for name, table in (("subjects", subjects), ("visits", visits)):
        table[table.arm != "none"].to_csv(folder / f"trial {name}.csv", index=False)
        table[table.arm == "none"].drop(columns="arm").to_csv(folder / f"pool {name}.csv", index=False)


def plan_of(folder, outcome, model, single_arm):
    shared, name = {"id": "id", "outcome": outcome}, "visits" if model.visit else "subjects"
    arms = {"arm": "arm", "treated": "drug", "control": None if single_arm else "placebo"}
    return Plan(
        trial=Trial(str(folder / f"trial {name}.csv"), **shared, **arms),
        external=(External(str(folder / f"pool {name}.csv"), **shared),),
        weighting=Weighting(COVARIATES),
        model=model,
        single_arm=single_arm or None,
    )


def claims(design, seed):
    """Of one simulated trial, under every model and in both directions."""
    counts, workspace = Counter(), Workspace()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        write_trial(Path(scratch), np.random.default_rng([design, seed]), *DESIGNS[design])
        for name, (outcome, model) in MODELS.items():
            for single_arm in (False, True):
                plan = plan_of(Path(scratch), outcome, model, single_arm)
                try:
                    evidence = workspace.evidence(plan, unwatched, variants=False)
                    for better in ("higher", "lower"):
                        tester = Tester(replace(plan, hypothesis=Hypothesis(better)), evidence.provenance.flow)
                        shown = tester.conclusion(evidence.fitted, tester.tests(evidence.estimates)).shows_claim
                        counts[name, single_arm, design, better] += shown
                except InputError:
                    counts["refused", name] += 1
    return counts


if __name__ == "__main__":
    replicates, counts = int(sys.argv[1]) if len(sys.argv) > 1 else 1000, Counter()
    with ProcessPoolExecutor() as pool:
        for each in pool.map(claims, *zip(*np.ndindex(len(DESIGNS), replicates), strict=True), chunksize=10):
            counts.update(each)
    print("| Model | Combined test | A single arm | Combined, with gaps | A single arm, with gaps | Refused |")
    print("|---|---|---|---|---|---|")
    for name in MODELS:
        worst = [
            max(counts[name, single_arm, design, better] for design in designs for better in ("higher", "lower"))
            for designs in (range(3), [3])
            for single_arm in (False, True)
        ]
        refused = counts["refused", name] / (2 * len(DESIGNS))
        print(f"| {name} | {' | '.join(f'{count / replicates:.1%}' for count in (*worst, refused))} |")
    print("\nEach count, by model, single arm, design and direction:", *sorted(counts.items(), key=str), sep="\n")
