"""Weighting against R's glm, and against itself on a smaller pool: python tests/benchmarks/weighting.py [RSCRIPT]

Times are of the processor, summed over threads, from covariates to weights. Without RSCRIPT, R's row is left out.
"""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import measure
from matching import study
from threadpoolctl import threadpool_limits

from testtwice.controls.weights import Weigher
from testtwice.core.arrays import effective_size

TREATED, LARGE, SMALL = 500, 1_000_000, 100_000
METHODS = {"Propensity weights": Weigher.by_propensity, "Balancing weights": Weigher.to_balance}


def weigh(method, pool):
    covariates = study(TREATED, pool)["covariates"]

    def work():
        with threadpool_limits(1):  # an idle BLAS thread spins, and that would count as work
            started = time.process_time()
            weights = METHODS[method](Weigher(covariates, TREATED, pool))
            return time.process_time() - started, effective_size(weights)

    return work


def glm(rscript):
    columns = [np.r_[each.treated, each.pool] for each in study(TREATED, LARGE)["covariates"]]
    with tempfile.TemporaryDirectory() as folder:
        np.array(columns).tofile(f"{folder}/study.bin")
        command = [
            rscript,
            Path(__file__).with_name("glm.R"),
            f"{folder}/study.bin",
            str(TREATED),
            str(TREATED + LARGE),
        ]
        return tuple(map(float, subprocess.check_output(command).split()))


if __name__ == "__main__":
    print("| Method | Pool of 100,000 | Pool of 1,000,000 | Times as long | Peak memory |\n|---|---|---|---|---|")
    at_large = {}
    for method in METHODS:
        runs = [measure((weigh, method, SMALL), (weigh, method, LARGE), repeats=1) for _ in range(3)]
        small, large = (min(each, key=lambda run: run.value) for each in zip(*runs, strict=True))
        (few, _), at_large[method] = small.value, large.value
        many = large.value[0]
        print(
            f"| {method} | {few:.2f} s | {many:.2f} s | {many / few:.1f} | {large.peak_bytes / 1e9:.2f} GB |",
            flush=True,
        )
    if len(sys.argv) > 1:
        (ours, our_size), (theirs, their_size) = at_large["Propensity weights"], glm(sys.argv[1])
        assert math.isclose(our_size, their_size, rel_tol=1e-4), (our_size, their_size)
        print(f"R's glm takes {theirs:.1f} s at 1,000,000, which is {theirs / ours:.1f} times as long.")
