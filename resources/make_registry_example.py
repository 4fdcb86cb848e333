"""Simulate the example with lines of therapy and late entry: python resources/make_registry_example.py

A trial in second- and third-line bladder cancer is set beside a registry that has a row for each line of therapy, and
dates in place of times. Patients join the registry when their tumour is sequenced, so those who died before that are
not in it. Its patients are older, and fare a little worse for a reason that no covariate shows.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SEED = 4
TREATED, CONTROLS, DIAGNOSED = 150, 75, 700
HAZARD_RATIO, TRUE_BIAS = 0.74, 1.05
DAYS_A_MONTH, MEAN_DAYS_TO_DEATH, MEAN_DAYS_A_LINE = 30.4375, 480, 240


def risk(age: np.ndarray, ecog: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(0.015 * (age - 66) + 0.3 * ecog))


def trial(generator: np.random.Generator) -> pd.DataFrame:
    count = TREATED + CONTROLS
    treated = generator.permutation(count) < TREATED
    age, ecog = generator.normal(66, 8, count).round(), generator.choice(3, count, p=[0.45, 0.5, 0.05])
    death = generator.exponential(MEAN_DAYS_TO_DEATH / risk(age, ecog) / np.where(treated, HAZARD_RATIO, 1))
    followed = generator.uniform(540, 900, count)
    return pd.DataFrame(
        {
            "USUBJID": [f"SIM-T{number:03}" for number in range(1, count + 1)],
            "TRT01P": np.where(treated, "New drug", "Standard"),
            "AGE": age.astype(int),
            "ECOG": ecog,
            "LINE": generator.choice([2, 3], count, p=[0.75, 0.25]),
            "AVAL": (np.ceil(np.minimum(death, followed)) / DAYS_A_MONTH).round(2),
            "AVALU": "MONTHS",
            "CNSR": (death > followed).astype(int),
        }
    )


def registry(generator: np.random.Generator, count: int) -> pd.DataFrame:
    """Of `count` patients who began a first line, those who were sequenced while they were followed."""
    age, ecog = generator.normal(69, 9, count).round(), generator.choice(3, count, p=[0.3, 0.5, 0.2])
    first_line = np.datetime64("2016-01-01") + generator.integers(0, 1460, count)
    death = generator.exponential(MEAN_DAYS_TO_DEATH / risk(age, ecog) / TRUE_BIAS)
    followed = generator.uniform(400, 1800, count)
    end, sequenced = np.minimum(death, followed).astype(int), generator.exponential(160, count).astype(int)
    starts = np.cumsum(generator.exponential(MEAN_DAYS_A_LINE, (count, 4)).astype(int) + 1, axis=1)
    starts = np.column_stack([np.zeros(count, dtype=int), starts])
    patient, line = np.nonzero((starts <= end[:, None]) & (sequenced <= end)[:, None])
    return pd.DataFrame(
        {
            "patient": [f"SIM-R{number + 1:03}" for number in patient],
            "LINE": line + 1,
            "AGE": age[patient].astype(int),
            "ECOG": ecog[patient],
            "line_start": first_line[patient] + starts[patient, line],
            "sequenced": (first_line + sequenced)[patient],
            "last_contact": (first_line + end)[patient],
            "status": np.where(death <= followed, "Dead", "Alive")[patient],
        }
    )


def simulate(folder: Path, seed: int = SEED, diagnosed: int = DIAGNOSED) -> None:
    generator = np.random.default_rng(seed)
    tables = {"simulated_bladder_trial.csv": trial(generator)}
    tables["simulated_bladder_registry.csv"] = registry(generator, diagnosed)
    for name, table in tables.items():
        table.to_csv(folder / name, index=False, lineterminator="\n")


if __name__ == "__main__":
    simulate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "testtwice_resources" / "example")
