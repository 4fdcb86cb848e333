"""Each outcome model on an unmatched pool of 100,000 and of 1,000,000: python tests/benchmarks/models.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import measure

import testtwice
from testtwice.analysis.road import analyse

MODELS = {
    "Plain means": ("y", ""),
    "Adjusted for 5": ("y", 'adjust = ["x0", "x1", "x2", "x3", "region"]'),
    "Adjusted, with a shift": ("y", 'adjust = ["x0"], missing_shift = { treated = 0.5 }'),
    "Binary, with its error rate": ("event", 'type = "binary"'),
    "Time to event": ("time", 'type = "time-to-event", event = "event", horizon = 1'),
}
PLAN = """
trial = {{ file = "300.csv", outcome = "{0}", arm = "arm", treated = 1, control = 0 }}
external = {{ file = "{2}.csv", outcome = "{0}" }}
hypothesis = {{ better = "higher" }}
model = {{ {1} }}
"""
POOLS = (100_000, 1_000_000)


def write_subjects(folder, count):
    generator = np.random.default_rng(count)
    table = pd.DataFrame(generator.normal(size=(count, 5)).round(3), columns=["y", "x0", "x1", "x2", "x3"])
    table.loc[:9, "y"] = None
    if count not in POOLS:
        table["arm"] = np.arange(count) % 2
    table.assign(
        region=generator.choice(["EU", "US", "Asia"], count),
        time=generator.exponential(1, count).round(6),
        event=generator.integers(0, 2, count),
    ).to_csv(folder / f"{count}.csv", index=False)


def analysing(folder, name, pool):
    (path := folder / "plan.toml").write_text(PLAN.format(*MODELS[name], pool))
    plan = testtwice.load_plan(path)
    return lambda: analyse(plan).results.groups.external.n


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for count in (300, *POOLS):
            write_subjects(Path(scratch), count)
        print("| Model | Seconds at 100,000 | At 1,000,000 | Ratio | Added MB at each |\n|---|---|---|---|---|")
        for name in MODELS:
            small, large = measure(*((analysing, Path(scratch), name, pool) for pool in POOLS), repeats=3)
            assert large.value >= POOLS[1] - 10
            times = f"{small.seconds:.2f} | {large.seconds:.2f} | {large.seconds / small.seconds:.1f}"
            print(f"| {name} | {times} | {small.added_bytes / 1e6:.0f}, {large.added_bytes / 1e6:.0f} |")
