"""Every simulated example, with each way of choosing controls, as a single arm, and with a sponsor's prior."""

import re

import pytest
from msgspec.structs import replace

import testtwice
from testtwice.analysis.workspace import Workspace
from testtwice.core.progress import unwatched
from testtwice.exhibits.presentation import present
from testtwice.plan.drafting import with_single_arm
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Matching, Weighting
from testtwice.plan.sponsor_method import SponsorMethod
from testtwice.report.blocks import texts_in
from testtwice_resources import EXAMPLE_PLAN

EXAMPLES = ["plan", "binary", "time_to_event", "hazard_ratio", "odds_ratio", "risk_ratio", "rate_ratio", "repeated"]


def words_of(workspace, plan):
    shown = present(plan, workspace.evidence(plan, unwatched), workspace.simulations(plan, unwatched))
    assert shown.problems == ()
    words = " ".join(texts_in(shown.sensitivity))
    assert not re.search(r"\b(nan|inf)\b", words)
    return shown.findings.results, words


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_model_works_with_every_choice_and_the_trial_alone_ignores_them_all(example):
    planned, workspace = testtwice.load_plan(EXAMPLE_PLAN.with_name(f"{example}.toml")), Workspace()
    covariates, alone = planned.comparability.covariates[:2], set()
    for matching, weighting in (
        (None, None),
        (Matching(covariates, benchmarks=True), None),
        (None, Weighting(covariates, method="balancing", benchmarks=True)),
    ):
        plan = replace(planned, matching=matching, weighting=weighting)
        borrowing = replace(plan, sponsor_method=SponsorMethod("robust-mixture", weight=0.5))
        results, words = words_of(workspace, with_value(borrowing, "borrowing.weight", (0.3, 0.6)))
        assert "claims a false effect" in words
        alone.add(round(results.rct_only.p_value, 12))

        results, words = words_of(workspace, with_single_arm(plan, True))
        assert results.borrowing.weight == 0
        assert not re.search("three tests|combined test|trial alone|control gap", words, re.IGNORECASE)
    assert len(alone) == 1
