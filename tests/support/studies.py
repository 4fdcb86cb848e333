"""Small studies for tests to vary."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pypdfium2
import pytest
import tomli_w

import testtwice
from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.controls.matching.optimal import Matcher
from testtwice.core.progress import unwatched
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.readers.reader import Request
from testtwice.data.table import Tables
from testtwice.plan.schema import Borrowing, DataFile, Hypothesis, Plan, Reading, Summary

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def expected_of(case):
    """What must come of a public case. Where a release corrected the answer, the new one stands beside the old."""
    corrected = SHARED / "cases" / f"{case}.next.json"
    return json.loads((corrected if corrected.exists() else SHARED / "cases" / f"{case}.json").read_bytes())


def simulated_subjects(count, prefix, seed):
    generator = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": [f"{prefix}{number:03}" for number in range(1, count + 1)],
            "age": generator.integers(40, 80, count),
            "sex": generator.choice(["F", "M"], count),
            "change": generator.normal(1, 2, count).round(2),
        }
    )


class SmallStudy:
    """Twenty treated, twenty controls and a pool of sixty, with a plan. Change any of them, then run."""

    def __init__(self, folder, seed=0):
        self.folder = folder
        self.trial = simulated_subjects(40, "T", seed).assign(arm=["Drug", "Placebo"] * 20)
        self.external = simulated_subjects(60, "E", seed + 1)
        self.plan = {
            "format": 1,
            "trial": {
                "file": "trial.csv",
                "id": "id",
                "outcome": "change",
                "arm": "arm",
                "treated": "Drug",
                "control": "Placebo",
            },
            "external": {"file": "external.csv", "id": "id", "outcome": "change"},
            "matching": {"covariates": ["age", "sex"]},
            "hypothesis": {"better": "higher"},
        }

    def put(self, table, row, column, value):
        """`row` counts from 1, as messages do."""
        frame = getattr(self, table)
        frame[column] = frame[column].astype(object)
        frame.loc[row - 1, column] = value

    def write(self):
        for name, table in (("trial.csv", self.trial), ("external.csv", self.external)):
            content = table if isinstance(table, bytes) else table.to_csv(index=False, lineterminator="\n").encode()
            (self.folder / name).write_bytes(content)
        path = self.folder / "plan.toml"
        path.write_text(tomli_w.dumps(self.plan), encoding="utf-8")
        return path

    def findings(self):
        """An open question is only a caution here, so that a test can see both it and the numbers."""
        return analyse(testtwice.load_plan(self.write()), hold=False)

    def run(self):
        return self.findings().results

    def refused(self, key, *words):
        with pytest.raises(testtwice.InputError) as caught:
            self.run()
        problem = caught.value.problems[0]
        assert problem.key == key, problem
        for word in words:
            assert word in f"{problem.message} {problem.plan_hint}"
        assert "in a plan" not in problem.message.lower()  # the window shows it, and has no plan keys
        return problem


def summary_findings(treated, external=0.0, control=0.0, bound=0.0, weight="proportional", **hypothesis):
    """Groups of 100, 50 and 150 with SDs 1, 1.1 and 0.9, at these means."""
    groups = Summary(GroupSummary(100, treated, 1.0), GroupSummary(50, control, 1.1), GroupSummary(150, external, 0.9))
    hypothesis = Hypothesis(**{"better": "higher"} | hypothesis)
    return analyse(Plan(summary=groups, hypothesis=hypothesis, borrowing=Borrowing(weight, bound)), hold=False)


def numbers_of(results):
    """What must not depend on how a file was saved."""
    pairs = results.matching.pairs if results.matching else ()
    chosen = sorted((pair.treated, pair.external) for pair in pairs)
    return results.groups, results.rct_only, results.borrowing, results.combined, chosen


def assert_nothing_refitted(before, after):
    """Two bodies of evidence hold the very same fits, and not merely equal ones."""
    assert after.estimates is before.estimates and after.other_tie_breaks is before.other_tie_breaks
    assert all(one is other for one, other in zip(before.variants, after.variants, strict=True))


def pdf_text(source):
    document = pypdfium2.PdfDocument(source)
    text = " ".join(page.get_textpage().get_text_range() for page in document)
    document.close()
    return " ".join(text.split())


def opened(path, sheet=None, **reading):
    return Tables().open(DataFile(str(path), sheet, Reading(**reading)), "trial.file", unwatched)


def contents(path, sheet=None, as_text=(), **reading):
    """A file's columns by name, with each cell a number, a text or None."""
    table = opened(path, sheet, **reading)
    names = table.layout.names
    columns = table.columns([Request(at, name in as_text) for at, name in enumerate(names)], "trial.file", unwatched)
    return {
        column.name: [
            None if missing else text if math.isnan(number) else number
            for number, text, missing in zip(column.numbers.tolist(), column.texts(), column.missing(), strict=True)
        ]
        for column in columns
    }


def matcher_of(columns, treated_count, strata=None, **settings):
    """From a row of numbers for each subject, the treated first. Ids are S0, S1 and so on."""

    def covariate(name, values, levels=None):
        return Covariate(name, values[:treated_count], values[:treated_count], values[treated_count:], levels)

    ids = np.array([f"S{index}" for index in range(len(columns))], dtype=object)
    covariates = [covariate(f"x{index}", values) for index, values in enumerate(columns.T)]
    exact = [] if strata is None else [covariate("stratum", strata.astype(float), ("a", "b", "c"))]
    return Matcher(ids[:treated_count], ids[treated_count:], covariates, exact, **settings)
