"""Cox's model against R's, and at ten times the rows: python tests/benchmarks/cox.py [RSCRIPT]

RSCRIPT is an Rscript that has survival; without it that column is left out. Times are CPU seconds.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import measure

from testtwice.outcomes.hazard_ratio.cox import fit_cox

ROWS = (100_000, 1_000_000)
# To how many decimals the times are rounded, and whether half of the subjects enter late.
CLOCKS = {"Whole days": (0, False), "Hundredths of a day": (2, False), "Whole days, with late entry": (0, True)}


def study(count, clock):
    """A treatment and 5 covariates, with weights, tied times and about 30% censored."""
    generator, (decimals, late) = np.random.default_rng(0), clock
    columns = generator.normal(size=(6, count))
    columns[:2] = columns[:2] > 0
    failure = generator.exponential(365, count) * np.exp(np.array([0.3, -0.2, -0.2, 0.1, -0.1, 0.3]) @ columns)
    followed = generator.uniform(0, 1200, count)
    times = np.minimum(failure, followed).round(decimals)
    weights = generator.uniform(0.2, 2, count)
    entries = np.minimum(np.floor(times * generator.uniform(-1, 1, count)), times - 1).clip(-1) if late else None
    return times, failure <= followed, columns, weights, None, "efron", entries


def ours(count, clock):
    """From unsorted rows to every coefficient's robust standard error."""
    inputs = study(count, clock)

    def work():
        started = time.process_time()
        fit = fit_cox(*inputs)
        answer = fit.coefficients[0], fit.robust_errors[0]
        return time.process_time() - started, *answer

    return work


def in_r(rscript, count, clock):
    times, events, columns, weights, *_, entries = study(count, clock)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "study.csv"
        np.savetxt(
            path,
            np.column_stack([times, events, weights, *columns, *([] if entries is None else [entries])]),
            delimiter=",",
        )
        printed = subprocess.check_output([rscript, Path(__file__).with_name("coxph.R"), path], text=True)
    return [float(number) for number in printed.split()]


if __name__ == "__main__":
    print("| Times in | Seconds at 100,000 | R's, over ours | At 1,000,000 | Ratio | Added MB at each |")
    print("|---|---|---|---|---|---|")
    for name, clock in CLOCKS.items():
        small, large = measure(*((ours, count, clock) for count in ROWS))
        (seconds, *answer), slower, against_r = small.value, large.value[0], "not run"
        if len(sys.argv) > 1:
            theirs, *their_answer = in_r(sys.argv[1], ROWS[0], clock)
            assert np.allclose(answer, their_answer, rtol=1e-6)
            against_r = f"{theirs / seconds:.0f}"
        memory = f"{small.added_bytes / 1e6:.0f}, {large.added_bytes / 1e6:.0f}"
        print(f"| {name} | {seconds:.3f} | {against_r} | {slower:.2f} | {slower / seconds:.1f} | {memory} |")
