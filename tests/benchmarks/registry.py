"""A registry with lines of therapy and late entry, from its file to the verdict: python tests/benchmarks/registry.py

It is the simulated example, with about 100,000 rows and with ten times as many.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from harness import measure

import testtwice
from testtwice.analysis.road import analyse
from testtwice_resources import EXAMPLES

sys.path.insert(0, str(Path(__file__).parents[2] / "resources"))
from make_registry_example import simulate

PATIENTS = (55_000, 550_000)


def to_the_verdict(plan):
    return lambda: analyse(testtwice.load_plan(plan), variants=False).results.flow[-1].rows_read


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plans = []
        for count in PATIENTS:
            (folder := Path(scratch) / str(count)).mkdir()
            simulate(folder, diagnosed=count)
            plans.append(shutil.copy(EXAMPLES["Lines of therapy and late entry"], folder))
        small, large = measure(*((to_the_verdict, plan) for plan in plans), repeats=2)
    print("| Rows | Seconds | Ratio of rows | Ratio of times |\n|---|---|---|---|")
    print(
        f"| {small.value:,} and {large.value:,} | {small.seconds:.2f} and {large.seconds:.2f} "
        f"| {large.value / small.value:.1f} | {large.seconds / small.seconds:.1f} |"
    )
