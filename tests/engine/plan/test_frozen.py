"""Frozen plans give what release 0.1.0 gave, as printed by its `run PLAN --json -`."""

import pytest
from msgspec.structs import astuple

import testtwice
from support.studies import ROOT
from testtwice.plan.keys import with_value

# The groups' sizes; the trial's estimate; that with borrowing, and its standard error; the combined test's p-value.
RELEASED = {
    "missing_shift": ((21, 14, 40), 0.5559523809523812, 0.8517195767195772, 0.5033445341188937, 0.07239700390931378),
    "restricted_mean": ((24, 16, 24), 0.2916666666666696, 0.4491666666666694, 1.0692728442774835, 0.43175534943859145),
    "sheets": ((21, 14, 40), 0.11904761904761907, 0.2486772486772487, 0.11962139702281578, 0.03924172464911089),
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_frozen_plan_gives_the_results_of_the_release(name):
    plan = testtwice.load_plan(ROOT / f"tests/frozen/format_1_{name}.toml")
    results = testtwice.run(with_value(plan, "borrowing.reference", "normal"))  # which was that release's default
    sizes, *numbers = RELEASED[name]
    found = results.rct_only.estimate, results.borrowing.estimate, results.borrowing.std_error, results.combined.p_value
    assert tuple(group.n for group in astuple(results.groups)) == sizes
    assert found == pytest.approx(numbers, rel=1e-9)
