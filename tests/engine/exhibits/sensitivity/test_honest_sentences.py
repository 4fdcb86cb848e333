"""Every sentence of the verdict is read back, and what it claims is checked against the results.

A sentence that no pattern here reads whole fails the test, so a new one cannot escape being checked.
"""

import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testtwice import GroupSummary
from testtwice.analysis.road import analyse
from testtwice.exhibits.sensitivity.sensitivity import sensitivity
from testtwice.plan.schema import Borrowing, Hypothesis, ModelSettings, Plan, Summary

NUMBER = r"−?\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?"
UNITS = r"(?: percentage points?)?"
WEIGHTS = ("proportional", "proportional", (0.0,), (0.6,), (1.0,), (0.2, 0.5), (1.0, 0.3))
PARTS = {
    "CLAIM": rf"(?:[Ss]uperiority(?: by more than {NUMBER}{UNITS})?|[Nn]on-inferiority)",
    "BOUND": rf"(?P<bound>{NUMBER})",
    "TIPPING": rf"(?P<tipping>{NUMBER}){UNITS}",
    "PVALUE": rf"\(one-sided p (?P<p>[=<>] {NUMBER})\)",
}


def number(printed):
    return float(printed.replace("−", "-").replace(",", ""))


def agrees(printed, value):
    """To the digits that are printed."""
    if printed[0] in "<>":
        return value < number(printed[2:]) if printed[0] == "<" else value > number(printed[2:])
    printed = printed.removeprefix("= ")
    digits, _, exponent = printed.partition("e")
    return abs(number(printed) - value) <= 0.50001 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


class Truth:
    """The results, in the units that people read."""

    def __init__(self, plan, results):
        self.results, self.unit = results, 100 if plan.model.type == "binary" else 1
        self.prespecified, self.bound = plan.hypothesis.prespecified, plan.borrowing.bias_bound
        self.alone, self.combined, self.gap = results.rct_only, results.combined, results.control_gap
        self.tipping = results.combined.tipping_point.value
        self.fails_without_bias = results.combined.tipping_point.kind == "not-significant"
        self.borrowing = [test for test in results.by_weight or [results.borrowing] if test.weight < 1]
        self.passing = [test for test in self.borrowing if test.reject]
        low, high = self.alone.interval
        self.harm = high < 0 if plan.hypothesis.better == "higher" else low > 0
        self.contradicted = self.gap.interval[0] > self.bound
        interval = self.combined.interval
        self.disagree = interval is None or not interval[0] <= self.alone.estimate <= interval[1]

    def shows(self, printed, amount):
        return amount is not None and agrees(printed, self.unit * amount)

    def outcome_agrees(self, words, test):
        """Of one test at the planned bound."""
        if found := re.fullmatch(pattern("(?P<not>not )?significant at the bias bound of BOUND(?: PVALUE)?"), words):
            p_agrees = found["p"] is None or agrees(found["p"], test.p_value)
            return (
                self.bound > 0
                and self.shows(found["bound"], self.bound)
                and p_agrees
                and test.reject != bool(found["not"])
            )
        expected = "significant if there is no bias at all" if test.reject else "not significant, even with no bias"
        return self.bound == 0 and words == expected


def pattern(text):
    return re.sub("|".join(PARTS), lambda part: PARTS[part[0]], text)


# Each piece of a sentence, with what must be true for it to be said. Any bound or tipping point is checked besides.
CLAIMS = {
    rf"The trial points to harm: the treated fared worse than its controls, and the whole \d+% confidence interval "
    rf"\((?P<low>{NUMBER}) to (?P<high>{NUMBER})\) lies on that side": lambda t, m: (
        t.harm and t.shows(m["low"], t.alone.interval[0]) and t.shows(m["high"], t.alone.interval[1])
    ),
    "Significant on the randomised data alone, after the correction for testing twice": lambda t, m: (
        t.results.verdict == "robust"
    ),
    "The trial alone shows CLAIM": lambda t, m: t.alone.reject,
    "The trial alone does not show CLAIM": lambda t, m: not t.alone.reject,
    "The trial alone would have passed": lambda t, m: t.alone.reject and not t.combined.reject,
    "[Tt]he data contradict the bias bound of BOUND: the control gap's whole interval lies above it": lambda t, m: (
        t.contradicted
    ),
    "CLAIM is shown only with the external controls, and only if their bias is below TIPPING": lambda t, m: (
        t.combined.reject and not t.alone.reject
    ),
    "after the correction for testing twice the claim holds only if the external controls' bias is below TIPPING": (
        lambda t, m: t.results.verdict == "depends-on-bias"
    ),
    "The combined test is significant only if the bias is below TIPPING": lambda t, m: t.combined.reject,
    "The combined test is (?P<outcome>significant at .*\\))": lambda t, m: t.outcome_agrees(m["outcome"], t.combined),
    "[Tt]he combined test(?:, which pays for testing twice,)? is not significant, even with no bias": lambda t, m: (
        t.fails_without_bias
    ),
    "[Tt]he combined test(?:, which pays for testing twice,)? is not significant at the bias bound of BOUND: it needs "
    "a bias below TIPPING": lambda t, m: not t.combined.reject and number(m["tipping"]) < number(m["bound"]),
    "(?:The|With a weight of (?P<weights>.*), the) borrowing test is (?P<outcome>.*), but it does not pay for testing "
    "twice, as the combined test does": lambda t, m: (
        not t.combined.reject
        and t.outcome_agrees(m["outcome"], t.passing[0])
        and (
            m["weights"] is None or list(map(number, re.findall(NUMBER, m["weights"]))) == [b.weight for b in t.passing]
        )
    ),
    "The pre-specified combined test governs": lambda t, m: t.prespecified == "combined",
    "The sponsor pre-specified the borrowing test, so that governs: it is (?P<outcome>.*)(?=\\. The others)": (
        lambda t, m: t.prespecified == "borrowing" and t.outcome_agrees(m["outcome"], t.results.borrowing)
    ),
    "The sponsor pre-specified the test of the trial alone, so that governs: it is (?P<not>not )?significant PVALUE": (
        lambda t, m: (
            t.prespecified == "rct-only" and t.alone.reject != bool(m["not"]) and agrees(m["p"], t.alone.p_value)
        )
    ),
    "The others are sensitivity analyses": lambda t, m: t.prespecified in ("rct-only", "borrowing", "combined"),
    rf"The external controls already fare worse than the trial's by (?P<gap>{NUMBER}){UNITS}:": lambda t, m: (
        t.gap.estimate > 0 and t.shows(m["gap"], t.gap.estimate)
    ),
    "more than the bias bound of BOUND, which allows for no bias": lambda t, m: t.gap.estimate > t.bound == 0,
    "more than the bias bound of BOUND": lambda t, m: t.gap.estimate > t.bound > 0,
    "more than the combined test's tipping point of TIPPING": lambda t, m: t.gap.estimate > t.tipping,
    "close to the combined test's tipping point of TIPPING": lambda t, m: 0.75 < t.gap.estimate / t.tipping < 1,
    "about the same as the combined test's tipping point of TIPPING": lambda t, m: (
        abs(t.gap.estimate - t.tipping) < t.alone.std_error / 20
    ),
    "The two control groups disagree: the external controls fare worse, which flatters the treatment": lambda t, m: (
        t.disagree and t.gap.estimate > 0
    ),
    "The two control groups disagree: the external controls fare better, which counts against the treatment": (
        lambda t, m: t.disagree and t.gap.estimate < 0
    ),
    "That is why the combined interval is empty": lambda t, m: t.combined.interval is None,
    "That is why the combined interval leaves out the trial's own estimate. Its narrowness is not precision": (
        lambda t, m: t.combined.interval is not None
    ),
    "The bias bound is 0, so the borrowing and combined p-values assume no bias at all": lambda t, m: t.bound == 0,
    "Only bias in the external controls is assessed here. Other biases are not": lambda t, m: True,
}
STATES = {
    "The trial points to harm": lambda t: t.harm,
    "The trial alone shows superiority": lambda t: t.results.verdict == "robust",
    "The trial alone shows non-inferiority": lambda t: t.results.verdict == "robust",
    "Depends on unverified bias": lambda t: t.results.verdict == "depends-on-bias",
    "The data contradict the bound": lambda t: t.contradicted,
    "Lost to testing twice": lambda t: t.results.verdict == "rct-only",
    "The claim is not shown": lambda t: t.results.verdict == "not-significant",
    "The pre-specified test succeeds": lambda t: getattr(t.results, t.prespecified.replace("-", "_")).reject,
    "The pre-specified test fails": lambda t: not getattr(t.results, t.prespecified.replace("-", "_")).reject,
}


def read(sentence, truth):
    """Checks each claim in turn, and gives those that were made."""
    made, rest = [], sentence
    while rest:
        matches = ((claim, re.match(pattern(claim), rest)) for claim in CLAIMS)
        claim, match = next(((claim, match) for claim, match in matches if match), (None, None))
        assert match, f"Nothing checks “{rest}”"
        assert CLAIMS[claim](truth, match), sentence
        for name in {"bound", "tipping"} & match.groupdict().keys():
            assert truth.shows(match[name], getattr(truth, name)), sentence
        made.append(claim)
        rest = re.sub(r"^(, and |, but |\. ?| )", "", rest[match.end() :])
    return made


def check(plan):
    findings = analyse(plan)
    truth, shown = Truth(plan, findings.results), sensitivity(findings)
    verdict = shown.verdict
    own = [str(caution) for caution in verdict.cautions if caution not in findings.cautions]
    headline = [statement.text for statement in verdict.headline]
    made = [claim for sentence in (*headline, *own) for claim in read(sentence, truth)]
    assert STATES[verdict.state](truth)
    assert verdict.tone != "good" or (truth.alone.reject and not truth.harm)
    check_nothing_is_left_out(" ".join(headline), " ".join(own), truth)
    check_numbers(shown, truth)
    return made


def check_nothing_is_left_out(headline, cautions, truth):
    near_tipping = truth.tipping is not None and truth.gap.estimate > 0.8 * truth.tipping
    assert headline.startswith("The trial points to harm") == truth.harm
    assert ("contradict" in headline) == truth.contradicted
    assert ("bias is below" in headline or "bias below" in headline) == (truth.tipping is not None)
    assert ("borrowing test is significant" in headline) == bool(truth.passing and not truth.combined.reject)
    assert ("governs" in headline) == (truth.prespecified not in (None, "none"))
    assert ("already fare worse" in cautions) == (truth.gap.estimate > truth.bound or near_tipping)
    assert ("disagree" in cautions) == truth.disagree


def check_numbers(shown, truth):
    alone, tipping, gap = shown.verdict.numbers
    assert agrees(alone.value.removeprefix("p "), truth.alone.p_value)
    if truth.tipping is None:
        assert tipping.value == ("Fails at 0" if truth.fails_without_bias else "None")
    else:
        assert truth.shows(tipping.value, truth.tipping)
    assert all(map(truth.shows, [gap.value, *gap.detail.split()[2::2]], [truth.gap.estimate, *truth.gap.interval]))
    assert ("fared better" in gap.explanation) == (truth.gap.estimate < 0)
    tests = [truth.alone, *(truth.results.by_weight or [truth.results.borrowing]), truth.combined]
    for row, test in zip(shown.summary.rows, tests, strict=False):
        cells = dict(zip(shown.summary.header, row, strict=True))
        assert agrees(cells["One-sided p"], test.p_value)
        assert cells["Significant"] == ("Yes" if test.reject else "No")


def random_plan(seed):
    """Effects near the critical value, where the sentences are most easily wrong."""
    generator = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[generator.integers(len(choices))]

    sign, margin, binary = one_of(1, -1), one_of(0, 0, 0.1, -0.3, -0.9), one_of(False, False, False, True)
    effect = margin + one_of(generator.normal(0.33, 0.06), generator.normal(0.2, 0.4))
    means = (sign * effect, 0.0, -sign * generator.normal(0.02, one_of(0.05, 0.15, 0.6)))
    unit = 0.25 if binary else one_of(1.0, 1.0, 500.0, 0.002)
    if binary:
        rates = np.clip(0.5 + 0.4 * np.array(means), 0.05, 0.95)
        groups = (GroupSummary(n, events=round(n * rate)) for n, rate in zip((100, 50, 150), rates, strict=True))
    else:
        groups = (GroupSummary(n, unit * mean, unit) for n, mean in zip((100, 50, 150), means, strict=True))
    return Plan(
        summary=Summary(*groups),
        model=ModelSettings(type="binary" if binary else "continuous"),
        hypothesis=Hypothesis(
            better="higher" if sign > 0 else "lower",
            kind="non-inferiority" if margin < 0 else "superiority",
            margin=round(abs(margin) * unit, 6),
            alpha=one_of(0.025, 0.025, 0.05),
            prespecified=one_of(None, None, "none", "rct-only", "borrowing", "combined"),
        ),
        borrowing=Borrowing(
            one_of(*WEIGHTS) if binary else one_of(*WEIGHTS, "all"),
            round(one_of(0.0, 0.02, 0.1, 0.3) * unit, 6),
        ),
    )


@given(st.integers(0, 2**32))
def test_every_sentences_claims_agree_with_the_results(seed):
    check(random_plan(seed))


def test_every_claim_that_can_be_made_is_put_to_the_test():
    made = Counter(claim for seed in range(200) for claim in check(random_plan(seed)))
    assert [claim for claim in CLAIMS if not made[claim] and not claim.startswith("about the same")] == []


def test_a_false_or_unknown_sentence_is_caught():
    plan = random_plan(0)
    truth = Truth(plan, analyse(plan).results)
    false = "The trial alone does not show superiority." if truth.alone.reject else "The trial alone shows superiority."
    for sentence in (false, "With borrowing the claim still fails."):
        with pytest.raises(AssertionError):
            read(sentence, truth)
