"""Matching against its peers: python tests/benchmarks/matching.py [--limits] [RSCRIPT]

RSCRIPT is an Rscript that has optmatch; without it that row is left out. With --limits, only the rows that matching
is held to are measured. The others take some minutes more.
"""

import argparse
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import measure
from scipy.optimize import linear_sum_assignment

from testtwice.controls.matching.method import OTHER_TIE_BREAKS
from testtwice.controls.matching.optimal import Matcher
from testtwice.core.progress import unwatched
from testtwice.data.cohort.covariates import MISSING_LEVEL, Covariate


def study(treated, pool, shift=0.15, coarse=False, caliper=0.2, gaps=0.0):
    """12 numbers, 8 yes-or-no and 4 of three levels, each shifted in the pool; or, coarse, four of them.

    `gaps` is the share that is missing of every third covariate.
    """
    generator, covariates = np.random.default_rng(0), []
    for index in (12, 13, 20, 21) if coarse else range(24):
        values = generator.normal(size=treated + pool) + shift * (np.arange(treated + pool) >= treated)
        levels = None if index < 12 else ("no", "yes") if index < 20 else ("low", "middle", "high")
        if levels:
            values = np.searchsorted([0.3] if len(levels) == 2 else [-0.5, 0.5], values).astype(float)
            levels = (*levels, MISSING_LEVEL)
        elif index % 2:
            values = np.exp(values / 2).round(2)
        if gaps and index % 3 == 0:
            values[generator.random(len(values)) < gaps] = len(levels) - 1 if levels else np.nan
        covariates.append(Covariate(f"x{index}", values[:treated], values[:treated], values[treated:], levels))
    ids = np.array([f"S{number}" for number in range(treated + pool)], dtype=object)
    return {"treated_ids": ids[:treated], "pool_ids": ids[treated:], "covariates": covariates, "caliper": caliper}


def whole_match(inputs):
    matcher = Matcher(**inputs)
    return matcher, matcher.describe(matcher.controls, matcher.pairs())


def ours(*shape):
    """From covariates to pairs and balance."""
    inputs = study(*shape)
    return lambda: whole_match(inputs)[1].total_distance


def dense(*shape):
    """The same ranks, propensity score and matrix product, but every distance at once; no pairing or balance."""
    inputs = study(*shape)

    def work():
        costs = Matcher(**inputs).distance.matrix(np.arange(shape[0]), shape[0] + np.arange(shape[1]))
        return costs[linear_sum_assignment(costs)].sum()

    return work


def tied(pool):
    """40 treated on four coarse covariates, with the 20 other tie-breaks that every analysis tries."""
    inputs = study(40, pool, coarse=True)
    return lambda: len(list(whole_match(inputs)[0].equally_good(range(1, OTHER_TIE_BREAKS + 1), unwatched)))


def optmatch(rscript):
    coded = Matcher(**study(500, 20_000)).coded
    with tempfile.TemporaryDirectory() as folder:
        table = np.column_stack([np.arange(20_500) < 500, coded.standardised.T])
        np.savetxt(f"{folder}/study.csv", table, delimiter=",", fmt="%.17g")
        output = subprocess.check_output([rscript, Path(__file__).with_name("optmatch.R"), f"{folder}/study.csv"])
    return tuple(map(float, output.split()))


def report(case, against, mine, seconds, memory=""):
    print(
        f"| {case} | {against} | {mine.seconds:.2f} | {seconds:.2f} | {seconds / mine.seconds:.1f} | {memory} |",
        flush=True,
    )


def report_growth(case, against, large, small):
    growth = f"{large.seconds / small.seconds:.1f} times as long; {large.peak_bytes / 1e9:.2f} GB in all"
    print(f"| {case} | {against} | {large.seconds:.2f} | {small.seconds:.2f} | | {growth} |", flush=True)


DENSE_CASES = {
    "500 × 20,000": (500, 20_000),
    "1,000 × 100,000": (1000, 100_000),
    "1,000 × 100,000, no caliper": (1000, 100_000, 0.15, False, 0),
    "1,000 × 100,000, poor overlap": (1000, 100_000, 0.9),
    "1,000 × 100,000, heavy ties": (1000, 100_000, 0.15, True),
    "1,000 × 100,000, with gaps": (1000, 100_000, 0.15, False, 0.2, 0.1),
    "1,000 × 1,050": (1000, 1050),
    "5,000 × 8,000, poor overlap": (5000, 8000, 0.9),
}


def against_dense(name):
    shape = DENSE_CASES[name]
    mine, theirs = measure((ours, *shape), (dense, *shape), repeats=1 if "poor" in name else 5)
    assert math.isclose(mine.value, theirs.value, rel_tol=1e-7, abs_tol=1e-6), (mine.value, theirs.value)
    memory = f"adds {mine.added_bytes / 1e6:.0f} MB against {theirs.added_bytes / 1e6:.0f}"
    report(name, "dense SciPy", mine, theirs.seconds, memory)


def rows_with_limits(rscript):
    against_dense("1,000 × 100,000")
    large, small = measure((ours, 500, 1_000_000), (ours, 500, 100_000), repeats=3)
    report_growth("500 × 1,000,000", "itself at 100,000", large, small)
    if rscript:
        (mine,), (seconds, total) = measure((ours, 500, 20_000), repeats=3), optmatch(rscript)
        assert math.isclose(mine.value, total, rel_tol=1e-6), (mine.value, total)
        report("500 × 20,000", "optmatch", mine, seconds)


def other_rows():
    for name in DENSE_CASES:
        if name != "1,000 × 100,000":
            against_dense(name)
    large, small = measure((tied, 10_000_000), (tied, 1_000_000), repeats=1)
    assert large.value == small.value == OTHER_TIE_BREAKS
    report_growth("40 × 10,000,000, heavy ties, with other tie-breaks", "itself at 1,000,000", large, small)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--limits", action="store_true")
    parser.add_argument("rscript", nargs="?")
    asked = parser.parse_args()
    print("| Treated × pool | Against | Seconds | Its seconds | Times faster | Memory |\n|---|---|---|---|---|---|")
    rows_with_limits(asked.rscript)
    if not asked.limits:
        other_rows()
