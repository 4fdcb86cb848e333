"""A rebuild of 1,000 patients against their Cox fit: python tests/benchmarks/rebuilding.py"""

import timeit

import numpy as np

from testtwice.outcomes.hazard_ratio.cox import fit_cox
from testtwice.outcomes.published import Rebuilt, rebuild
from testtwice.plan.schema import GroupSummary

PATIENTS = 1000

if __name__ == "__main__":
    generator = np.random.default_rng(0)
    failure, lost = generator.exponential(20, PATIENTS), generator.uniform(0, 90, PATIENTS)
    order = np.argsort(np.minimum(failure, lost))
    real, marks = Rebuilt(np.minimum(failure, lost)[order], (failure <= lost)[order]), list(range(0, 61, 6))
    curve = tuple(map(tuple, np.column_stack(real.steps()).round(4).tolist()))
    group = GroupSummary(curve=curve, at_risk=tuple(zip(marks, real.at_risk(marks).tolist(), strict=True)))
    rebuilt, arm = rebuild(group, "summary.external"), 1.0 * (generator.random((1, PATIENTS)) < 0.5)
    work = (
        lambda: rebuild(group, "summary.external"),
        lambda: fit_cox(rebuilt.times, rebuilt.events, arm, np.ones(PATIENTS), None, "efron", None).robust_errors,
    )
    ours, cox = np.min([[timeit.timeit(each, number=20) / 20 for each in work] for _ in range(15)], axis=0)
    print(f"{len(curve)} points; {rebuilt.events.sum()} events rebuilt, of {real.events.sum()}")
    print(f"Rebuild {1000 * ours:.2f} ms, Cox fit {1000 * cox:.2f} ms, ratio {ours / cox:.2f}")
