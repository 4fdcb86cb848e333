"""Simulation against a plain loop: python tests/benchmarks/simulation.py"""

import numpy as np
from harness import measure
from scipy import optimize, stats

from testtwice.core.progress import unwatched
from testtwice.design.power import NormalOutcomes, Scenario
from testtwice.design.replicates import simulate
from testtwice.plan.schema import Simulation

SIZES, WEIGHT, MANY, FEW = (100, 50, 150), 0.25, 1_000_000, 1000


def vectorised():
    scenario = Scenario(np.array(SIZES, dtype=float), NormalOutcomes(np.ones(3)), 0.3, 0.2, 0.2, WEIGHT, 0.025)
    return lambda: simulate(scenario, Simulation(MANY), unwatched).combined.rate


def plain_loop():
    generator = np.random.default_rng(0)

    def rejects():
        groups = [generator.normal(mean, 1, size) for mean, size in zip((0.3, 0, -0.2), SIZES, strict=True)]
        (treated, control, external), (c, d, e) = [g.mean() for g in groups], [g.var(ddof=1) / len(g) for g in groups]
        errors = np.sqrt([c + d, c + WEIGHT**2 * d + (1 - WEIGHT) ** 2 * e])
        rho = (c + WEIGHT * d) / errors.prod()
        below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf
        cutoff = optimize.brentq(lambda k: 1 - below([k, k]) - 0.025, 1.9, 2.3, xtol=1e-6)
        return max((treated - control, treated - WEIGHT * control - (1 - WEIGHT) * (external + 0.2)) / errors) >= cutoff

    return lambda: np.mean([rejects() for _ in range(FEW)])


if __name__ == "__main__":
    mine, theirs = measure((vectorised,), (plain_loop,), repeats=3)
    assert abs(mine.value - theirs.value) < 3.5 * (0.25 / FEW) ** 0.5
    each, plain = mine.seconds / MANY * 1e6, theirs.seconds / FEW * 1e6
    print("| What | Takes | Against | Ratio |\n|---|---|---|---|")
    print(f"| A replicate | {each:.2f} µs | a loop with SciPy, {plain:.0f} µs | {plain / each:,.0f} times faster |")
