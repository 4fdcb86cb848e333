"""Slips in typed numbers are queried, and their remedies give what the right numbers give."""

import numpy as np
import pytest

import testtwice
from testtwice import GroupSummary
from testtwice.analysis.road import finish
from testtwice.analysis.simulations import Simulations
from testtwice.data.questions.answers import answer
from testtwice.exhibits.read_back import read_back
from testtwice.plan.keys import with_value
from testtwice.plan.schema import Hypothesis, ModelSettings, Plan, Reported, ReportedEstimate, ReportedSizes, Summary

NO_WORSE = Hypothesis("higher", "non-inferiority", 0.15)
MEANS = Plan(
    summary=Summary(GroupSummary(100, 0.5, 1.0), GroupSummary(50, 0.0, 1.1), GroupSummary(150, -0.05, 0.9)),
    hypothesis=Hypothesis("higher"),
)
ERRORS = Plan(
    summary=Summary(GroupSummary(100, 0.5, se=0.1), GroupSummary(50, 0, se=0.15), GroupSummary(150, 0, se=0.08)),
    hypothesis=Hypothesis("higher"),
)
RATES = Plan(
    summary=Summary(GroupSummary(100, events=40), GroupSummary(50, events=20), GroupSummary(150, events=55)),
    model=ModelSettings(type="binary"),
    hypothesis=NO_WORSE,
)
TRIAL, EXTERNAL = ReportedEstimate(0.74, ci=(0.53, 1.03)), ReportedEstimate(0.62, ci=(0.48, 0.8))
HAZARDS = Plan(
    reported=Reported(trial=TRIAL, external=EXTERNAL, sizes=ReportedSizes(140, 70, 210)),
    model=ModelSettings(type="time-to-event", measure="hazard-ratio"),
    hypothesis=Hypothesis("higher"),
)


def changed(plan, edits):
    for key, value in edits.items():
        plan = with_value(plan, key, value)
    return plan


POINTS = changed(
    HAZARDS,
    {
        "model": ModelSettings(type="binary"),
        "reported.trial": ReportedEstimate(0.15, se=0.07),
        "reported.external": ReportedEstimate(0.17, ci=(0.07, 0.27)),
    },
)


def questions(plan):
    draft = finish(plan, None, Simulations())
    assert not draft.problems
    return draft.questions


def as_sd(name, error):
    return {f"summary.{name}.se": None, f"summary.{name}.sd": error}


@pytest.mark.parametrize(
    ("right", "slip", "kind"),
    [
        (ERRORS, as_sd("control", 0.15), "spread-mistaken"),
        (ERRORS, as_sd("treated", 0.1) | as_sd("control", 0.15), "spread-mistaken"),
        (ERRORS, as_sd("treated", 0.1) | as_sd("control", 0.15) | as_sd("external", 0.08), "groups-far-apart"),
        (MEANS, {"summary.external.sd": None, "summary.external.se": 0.9}, "spread-mistaken"),
        (HAZARDS, {"reported.trial": EXTERNAL, "reported.external": TRIAL}, "estimates-swapped"),
        (HAZARDS, {"reported.trial.estimate": 0.62, "reported.external.estimate": 0.74}, "estimates-swapped"),
        (POINTS, {"reported.external": ReportedEstimate(0.0017, ci=(0.0007, 0.0027))}, "estimate-as-fraction"),
        (RATES, {"hypothesis.margin": 0.0015}, "margin-as-fraction"),
    ],
)
def test_a_slip_holds_the_verdict_and_its_remedy_gives_the_right_result(right, slip, kind):
    mended = denied = slipped = changed(right, slip)
    with pytest.raises(testtwice.InputError, match=f'kind = "{kind}"'):
        testtwice.run(slipped)
    for caution in questions(slipped):
        mended, denied = answer(mended, caution, remedy=True), answer(denied, caution, remedy=False)
    assert testtwice.run(mended).combined == testtwice.run(right).combined != testtwice.run(denied).combined


@pytest.mark.parametrize(
    ("plan", "slip", "kind"),
    [
        (MEANS, {"summary.treated": GroupSummary(100, 50, 100)}, "spreads-in-other-units"),
        (
            HAZARDS,
            {"hypothesis.kind": "non-inferiority", "hypothesis.margin_ratio": 20},
            "margin-in-per-cent",
        ),
    ],
)
def test_a_slip_that_only_the_reviewer_can_mend_is_asked_about(plan, slip, kind):
    assert [caution.kind for caution in questions(changed(plan, slip))] == [kind]


def test_a_small_margin_between_rare_events_and_a_one_sided_five_per_cent_run():
    rare = Summary(*(GroupSummary(20_000, events=events) for events in (100, 110, 120)))
    assert not questions(changed(RATES, {"summary": rare, "hypothesis.margin": 0.002, "hypothesis.alpha": 0.05}))


def test_chance_alone_raises_no_question():
    generator = np.random.default_rng(1)
    for _ in range(150):
        samples = [
            generator.normal(mean, generator.uniform(1, 1.5), generator.integers(3, 60)) for mean in (1.5, 0, -0.5)
        ]
        groups = (GroupSummary(len(each), float(each.mean()), float(each.std(ddof=1))) for each in samples)
        assert not questions(with_value(MEANS, "summary", Summary(*groups)))


@pytest.mark.parametrize(
    ("plan", "key", "value", "words", "queried"),
    [
        (MEANS, "hypothesis.alpha", 0.025, "One-sided 2.5%, which matches two-sided 5%.", False),
        (MEANS, "hypothesis.alpha", 0.05, "That is two-sided 10%. For two-sided 5%, type 0.025.", True),
        (MEANS, "summary.treated.sd", 1.0, "Most lie between −1.5 and 2.5.", False),
        (ERRORS, "summary.treated.se", 0.1, "Most lie between −1.5 and 2.5.", False),
        (RATES, "hypothesis.margin", 0.15, "Up to 15 percentage points worse is accepted.", False),
        (RATES, "borrowing.bias_bound", 0.0015, "Under one point? For 15 points, type 15.", True),
        (HAZARDS, "reported.trial.estimate", 0.74, "The treated's hazard is 26% lower.", False),
        (HAZARDS, "hypothesis.margin_ratio", 0.8, "The hazard must be over 20% lower.", False),
        (HAZARDS, "borrowing.bias_ratio", 20.0, "20-fold? For 20% more, type 1.2.", True),
        (POINTS, "reported.trial.estimate", -0.15, "Treated: 15 percentage points lower.", False),
    ],
)
def test_a_number_is_said_back(plan, key, value, words, queried):
    said = read_back(with_value(plan, key, value), key)
    assert (said.text, said.tone == "alarm") == (words, queried)
