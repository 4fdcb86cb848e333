"""The released models against R. tests/references/models.json names the call that made each value."""

import json

import numpy as np
import pytest
from msgspec.structs import astuple, replace
from scipy.special import ndtri

import testtwice
from support.studies import ROOT
from testtwice.analysis.road import analyse
from testtwice.outcomes.wilson import wilson_limit
from testtwice.plan.keys import with_value
from testtwice.plan.schema import ModelSettings
from testtwice_resources import EXAMPLE_PLAN

R = json.loads((ROOT / "tests/references/models.json").read_bytes())


def from_r(name):
    return pytest.approx(R[name]["value"], rel=1e-10)


def unmatched(plan):
    return replace(testtwice.load_plan(plan), matching=None)


def test_censored_restricted_means_and_their_standard_errors():
    findings = analyse(unmatched(EXAMPLE_PLAN.with_name("time_to_event.toml")))
    fit, (treated, control, _) = findings.evidence.estimates.fit, R["restricted_mean_errors"]["value"]
    assert [group.estimate for group in astuple(findings.results.groups)] == from_r("restricted_means")
    assert np.sqrt(fit.covariance.diagonal()).tolist() == from_r("restricted_mean_errors")
    assert findings.results.rct_only.std_error == pytest.approx(np.hypot(treated, control), rel=1e-10)


def test_ancova_with_its_classical_and_robust_standard_errors():
    results = testtwice.run(replace(unmatched(EXAMPLE_PLAN), model=ModelSettings(adjust=("baseline_hba1c", "sex"))))
    assert [results.rct_only.estimate, results.adjustment.classical.std_error] == from_r("ancova")
    assert [results.rct_only.std_error] == from_r("ancova_hc2")


def test_the_t_reference_is_welchs_test():
    results = testtwice.run(with_value(unmatched(EXAMPLE_PLAN), "borrowing.reference", "t"))
    assert [results.rct_only.p_value] == from_r("welch_p")


def test_wilsons_limits():
    assert [wilson_limit(56, 70, side * ndtri(0.975)) for side in (1, -1)] == from_r("wilson")
